"""A further outcome has its own covariates and direction, but the same deaths and discounting."""

import pytest

import crtcea
from crtcea._exploration.scenarios import run_outcome
from crtcea._inference.analyse import prepare
from properties import in_pandas
from properties.drawing import QUIET
from properties.studies import simulated

pytestmark = QUIET

COLUMNS = ["control_mean", "treatment_mean"]


@pytest.fixture(scope="module", params=["supplied", "complete-case"])
def made(request, tmp_path_factory):
    features = "further_outcome", "deaths", "discounting", "adjustment", "supplied_imputations"
    study = simulated(*features).having(
        analysis={"missing": request.param},
        costing={"intervention": {"2": {"per_person": 3000}}},
    )
    for frame in study.imputations[:1]:  # One imputation leaves the dead blank, and two do not.
        frame.loc[frame.died.notna(), "pain_2"] = None
    pain = study.tables["outcomes"]["Pain"]
    study = study.having(
        outcomes={"Higher": pain | {"lower_is_better": False}, "Total": {"effect": "pain_0"}}
    )
    report = crtcea.report(study.write(tmp_path_factory.mktemp("study")), threads=1)
    versions = study.imputations if request.param == "supplied" else [study.people]
    return study, versions, report.tables["further-outcomes"].droplevel("treatment")


def test_its_means_are_those_of_a_plain_calculation(made):
    study, versions, table = made
    own = study.having(analysis={"adjust": {"cost": ["age", "region"], "effect": ["pain_0"]}})
    means = in_pandas.pooled_means(own, versions, effect="pain")
    assert table.loc["Pain", COLUMNS].tolist() == pytest.approx(means.effect.tolist())
    assert table.cost["Pain"] == pytest.approx(means.cost.diff()[2])


def test_a_total_is_not_discounted_or_adjusted_as_the_main_effect_is(made):
    study, versions, table = made
    people = in_pandas.totals(study, versions[0]).dropna(subset="cost")
    expected = people.groupby("arm").pain_0.mean()
    assert table.loc["Total", COLUMNS].tolist() == pytest.approx(expected.tolist())


def test_less_of_a_bad_thing_is_a_gain(made):
    table = made[2]
    cost, effect = table.loc["Pain", ["cost", "effect"]]
    assert cost > 0 > effect
    assert table.verdict["Pain"] == "more costly and more effective"
    assert table.icer["Pain"] == pytest.approx(cost / -effect)
    assert table.verdict["Higher"] == "dominated"


def test_earlier_evidence_on_the_main_effect_does_not_move_it(tmp_path):
    bayes = {"method": "bayes", "posterior_draws": 400, "cost_model": "normal", "estimand": "auto"}
    study = simulated("further_outcome").having(analysis=bayes | {"missing": "complete-case"})
    file, found = study.write(tmp_path), []
    for options in ({}, {"prior_effect": [0.03, 0.02]}):
        base = prepare(file, None, options, 1)
        found.append(run_outcome(base, base.spec.outcomes["Pain"]).increments.estimate["effect"])
    assert found[1] == found[0] < -0.2
