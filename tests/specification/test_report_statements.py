"""What a report says of its data and its analyses is true of them."""

import html
import re

import pytest

import crtcea
from properties import in_pandas
from properties.drawing import QUIET
from properties.studies import simulated

pytestmark = QUIET

#: By scenario, the intervention's cost for each person.
FEES = {"Free": 0, "Dear": 40_000, "Dearer": 50_000}


def fee(amount):
    return {"intervention": {"2": {"per_person": amount}}}


def tables_and_page(study, folder):
    report = crtcea.report(study.write(folder), threads=1)
    page = report.write(folder / "report.html")[0].read_text(encoding="utf-8")
    return report.tables, " ".join(html.unescape(page).split())


@pytest.fixture(scope="module")
def study():
    """The treatment is not worth its fee, and adds to the costs of one sex far more."""
    study = simulated("deaths", "subgroups", "further_outcome").having(
        analysis={"missing": "complete-case"},
        costing=fee(30_000),
        scenarios={name: fee(amount) for name, amount in FEES.items()},
    )
    study.people["bed_1"] += 20 * (study.people.arm == 2) * (study.people.sex == 1)
    return study


@pytest.fixture(scope="module")
def made(study, tmp_path_factory):
    return tables_and_page(study, tmp_path_factory.mktemp("study"))


def test_the_summary_counts_the_analyses_that_agree_with_a_loss(study, made):
    tables, page = made
    others = tables["analyses"].drop(["base case", "subgroup"], level="kind")
    means = in_pandas.pooled_means(study, [study.people])
    assert (20_000 * means.effect - means.cost).diff()[2] < 0
    losses = (others.inb < 0).sum()
    assert losses > len(others) / 2
    assert f"held in the other analyses and scenarios ({losses} of {len(others)})" in page


@pytest.mark.parametrize(
    ("name", "columns"),
    [("utilities", ["u_0", "u_1", "u_2"]), ("resource-use", ["gp_1", "gp_2", "bed_1", "bed_2"])],
)
def test_the_tables_by_visit_leave_out_the_dead(study, made, name, columns):
    table = made[0][name]
    assert list(table.index.unique("column")) == columns
    for column in columns:
        expected = study.people.groupby("arm")[column].agg(["count", "mean", "std"])
        assert table.loc[column].to_numpy() == pytest.approx(expected.to_numpy())


def test_each_test_of_interaction_is_given_for_its_own_outcome(study, made, tmp_path):
    said = re.search(r"for net benefit, (.+?) for cost, and p = ([\d.]+) for effect", made[1])
    assert said
    assert said[1] == "p < 0.001"
    expected = crtcea.subgroups(study.write(tmp_path), "sex").p_interaction_effect.iloc[0]
    assert float(said[2]) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("missing", ["multilevel", "supplied", "complete-case"])
def test_it_claims_only_the_imputation_that_it_did(missing, tmp_path):
    supplied = ["supplied_imputations"] if missing == "supplied" else []
    study = simulated("deaths", "further_outcome", *supplied).having(analysis={"missing": missing})
    page = tables_and_page(study, tmp_path)[1]
    assert "to zero at death" in page
    for claim in ("Imputation allowed for who died", "Each outcome was imputed afresh"):
        assert (claim in page) == (missing == "multilevel")
    assert ("Each outcome has its own complete cases" in page) == (missing == "complete-case")


def test_an_effect_that_is_a_total_is_not_said_to_fall_at_death(tmp_path):
    study = simulated("deaths").having(
        data={"effect": "u_0"}, analysis={"missing": "complete-case"}
    )
    page = tables_and_page(study, tmp_path)[1]
    assert "to zero at death" not in page
    assert "Costs were zero in any period that began after a person's death." in page
