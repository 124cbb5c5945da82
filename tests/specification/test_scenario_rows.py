"""Each row of a report's main table is what its name and the table's headings say."""

import html
import sys

import numpy as np
import pandas as pd
import pytest

import crtcea
from crtcea import _core
from crtcea._imputation.completed import Completed
from crtcea._inference.analyse import Analysis
from properties import in_pandas
from properties.drawing import QUIET
from properties.studies import simulated

pytestmark = QUIET

STUDY = simulated("adjustment", "intervention", "perspective").having(
    analysis={"missing": "complete-case"}
)
OLDER = {"column": "age", "at_least": 68}
#: By name: the rules, and who stays.
KEPT = {
    "Older in one arm": (OLDER | {"arm": 2}, "age >= 68 or arm == 1"),
    "Older": (OLDER, "age >= 68"),
    "Two rules": (
        [{"column": "age", "at_most": 72}, {"column": "sex", "values": [1], "arm": 1}],
        "age <= 72 and (sex == 1 or arm == 2)",
    ),
    "No blanks": ({"column": "attended", "values": [1, 2]}, "attended > 0"),
}
STUDY.people["attended"] = (1 + STUDY.people.index % 2).where(STUDY.people.index % 5 > 0)
STUDY.people["other_arm"] = 5 + STUDY.people.arm
SCENARIOS = {name: {"keep": rules} for name, (rules, _) in KEPT.items()} | {
    "Free": {"intervention": {}},
    "Fares": {"perspective": ["Health", "intervention", "travel"]},
    "Other control": {"control": 2},
    "Eighty": {"confidence": 0.8},
    "Other arms": {"arm": "other_arm", "control": 6},
    "Bootstrap": {"method": "bootstrap"},
    "Plain bootstrap": {"method": "bootstrap", "adjust": {}},
    "First visit": {"cost": {"gp_1": 0.75, "bed_1": 0.75}},
    "Worse": {"departures": {"outcome": "effect", "scale": 0.9}},
}


def rows_and_page(study, folder):
    report = crtcea.report(study.write(folder), threads=1)
    page = report.write(folder / "report.html")[0].read_text(encoding="utf-8")
    return report.tables["analyses"].droplevel(["kind", "treatment"]), html.unescape(page)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return rows_and_page(STUDY.having(scenarios=SCENARIOS), tmp_path_factory.mktemp("study"))


def increments(study, people=None):
    people = in_pandas.totals(study, study.people) if people is None else people
    return pytest.approx(in_pandas.means(study, people).diff().loc[2].tolist())


def row(made, name):
    return made[0].loc[name, ["cost", "effect"]].tolist()


@pytest.mark.parametrize("name", KEPT)
def test_those_who_are_kept_keep_their_share_of_the_intervention(made, name):
    people = in_pandas.totals(STUDY, STUDY.people).query(KEPT[name][1])
    assert row(made, name) == increments(STUDY, people)
    assert made[0].people[name] == (people.cost + people.effect).count()


def test_a_scenario_may_clear_the_intervention_or_widen_the_perspective(made):
    for name in ("Free", "Fares"):
        assert row(made, name) == increments(STUDY.having(costing=SCENARIOS[name]))


def test_a_scenario_may_read_other_columns(made):
    people = in_pandas.totals(STUDY, STUDY.people.assign(gp_2=0, bed_2=0))
    assert row(made, "First visit") == increments(STUDY, people)


@pytest.mark.parametrize(("name", "key"), [("Other control", "control"), ("Eighty", "confidence")])
def test_what_the_headings_state_is_passed_over_with_a_warning(made, name, key):
    rows, page = made
    pd.testing.assert_series_equal(rows.loc[name], rows.loc["Base case"], check_names=False)
    assert f"Warning on the scenario {name}: It keeps the base case's {key}," in page


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("Bootstrap", "The bootstrap method compares unadjusted means"),
        ("Other arms", ""),
        ("Worse", "A departure changes imputed values"),
    ],
)
def test_a_scenario_that_cannot_be_run_has_its_reason_and_no_row(made, name, reason):
    assert name not in made[0].index
    assert f"The scenario {name} could not be made. {reason}" in made[1]


def test_the_unadjusted_rows_are_plain_means(made):
    for name in ("Plain bootstrap", "Unadjusted"):
        assert row(made, name) == increments(STUDY.having(analysis={"adjust": {}}))


def test_a_change_outside_the_perspective_warns_and_is_not_counted(tmp_path):
    fee, price = {"intervention": {"2": {"per_person": 500}}}, {"unit_costs": {"bed": 999}}
    study = simulated().having(
        analysis={"missing": "complete-case"},
        costing={"perspective": ["gp"]},
        scenarios={
            "Fee": fee,
            "Beds": price,
            "Paid": fee | {"perspective": ["gp", "intervention"]},
        },
    )
    rows, page = rows_and_page(study, tmp_path)
    changes = rows.cost[["Fee", "Beds", "Paid"]] - rows.cost["Base case"]
    assert changes.tolist() == pytest.approx([0, 0, 500])
    for name, category, keys in (("Fee", "intervention", fee), ("Beds", "bed", price)):
        said = f"The change to '{category}' makes no difference"
        assert f"Warning on the scenario {name}: {said}" in page
        with pytest.warns(crtcea.CrtceaWarning, match=said):
            crtcea.read_evaluation(tmp_path / "evaluation.toml").repriced(**keys)
    assert "Warning on the scenario Paid" not in page


def test_a_scenario_with_another_imputation_model_imputes_afresh(tmp_path):
    """The best utilities of arm 2 are lost at the last visit, and only a carer's rating says so."""
    study = simulated()
    people = study.people = study.people.dropna().reset_index(drop=True)
    people["u_2"] = np.random.default_rng(0).uniform(0, 1, len(people)).round(3)
    people["rating"] = people.u_2 + np.random.default_rng(1).normal(0, 0.1, len(people))
    whole = in_pandas.pooled_means(study, [people]).effect.diff()[2]
    people.loc[(people.arm == 2) & (people.rating > 0.5) & (people.index % 4 > 0), "u_2"] = np.nan
    study = study.having(scenarios={"Rated": {"auxiliary": ["rating"]}})
    effect = rows_and_page(study, tmp_path)[0].effect
    assert abs(effect["Rated"] - whole) < 0.5 * abs(effect["Base case"] - whole)
    afresh = crtcea.analyse(tmp_path / "evaluation.toml", auxiliary=["rating"])
    assert effect["Rated"] == pytest.approx(afresh.increments.estimate["effect"])


def test_a_cost_that_is_wholly_known_has_a_report_and_a_diagnosis(tmp_path):
    costing = {"intervention": {"2": {"per_person": 200}}, "perspective": ["intervention"]}
    study = simulated("supplied_imputations").having(costing=costing)
    rows, page = rows_and_page(study, tmp_path)
    assert rows.loc["Base case", ["cost", "cost_se"]].tolist() == pytest.approx([200, 0])
    assert "An unexpected" not in page
    needed = crtcea.diagnose(tmp_path / "evaluation.toml").estimates.imputations_needed
    assert needed["cost"] == 0 < needed["effect"]


def test_a_cost_that_is_wholly_known_has_no_skewness(tmp_path):
    """Rounding can give copies of one price a standard deviation."""
    costing = {"intervention": {"2": {"per_person": 199.99}}, "perspective": ["intervention"]}
    file = simulated("supplied_imputations").having(costing=costing).write(tmp_path)
    skewness = crtcea.describe(file).outcomes["skewness"]
    assert skewness["cost"].isna().all()
    assert skewness["effect"].notna().all()


def test_one_pair_of_three_arms_needs_no_change_to_the_file(tmp_path):
    study = simulated("three_arms", "labels", "intervention")
    file = study.having(analysis={"missing": "complete-case"}).write(tmp_path)
    result = crtcea.analyse(crtcea.read_evaluation(file, treatment=3))
    means = in_pandas.pooled_means(study, [study.people])
    assert list(result.arms.index) == ["Usual care", 3]
    assert result.increments.estimate.tolist() == pytest.approx(list(means.loc[3] - means.loc[1]))


def test_showing_a_report_runs_no_analysis(tmp_path, monkeypatch):
    study = simulated("subgroups", "further_outcome").having(scenarios={"Same": {"discount": 0}})
    presentation = sys.modules[crtcea.report.__module__]
    findings, ran = presentation.Findings, []

    def then_watch(base):
        found = findings(base)
        for owner, name in (
            (Analysis, "__init__"),
            (Analysis, "run"),
            (Completed, "__init__"),
            (_core, "standardised_means"),
        ):
            monkeypatch.setattr(owner, name, lambda *_, name=name, **__: ran.append(name))
        return found

    monkeypatch.setattr(presentation, "Findings", then_watch)
    report = crtcea.report(study.write(tmp_path), threads=1)
    for name in ("report.html", "report.json"):
        report.write(tmp_path / name)
    assert "imputation" in report.methods
    assert ran == []
