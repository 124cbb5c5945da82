"""Sites, periods and subclusters, each with any mix of the other features."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import optimize

import crtcea
from properties import in_pandas
from properties.comparing import assert_same
from properties.drawing import QUIET, SEEDS, drawn, every_feature, features
from properties.studies import simulated

pytestmark = QUIET
#: Each of these settles the clusters or the average in a way of its own.
OTHERS = "no_clusters", "cluster_average"
DESIGNS = {
    "sites": {"cluster": False, "site": "place"},
    "stratified": {"site": "place", "subclusters": ["doctor"]},
    "periods": {"cluster": "place", "period": "step"},
    "subclusters": {"subclusters": ["doctor"]},
}


def study_of(design, names, seed):
    """Each of six places has a cluster of every arm, and takes them in an order of its own."""
    study = simulated(*names, seed=seed).having(data=DESIGNS[design])
    for people in (study.people, *study.imputations):
        people["place"], people["doctor"] = people.cluster % 10, people.id % 2
        people["step"] = (people.place + people.arm) % people.arm.max()
    if design in ("sites", "periods"):  # in_pandas shares this cost by the cluster.
        study.tables["costing"].get("intervention", {}).get("2", {}).pop("per_cluster", None)
    return study


def increments(study, design, people, outcome):
    """By generalised least squares with a matrix for everybody, against arm 1."""
    people = people.dropna(subset=["cost", "effect"])
    names = study.tables["analysis"].get("adjust", {}).get(outcome, [])
    stratum = {"periods": people.step, "subclusters": people.step * 0}.get(design, people.place)
    terms = [
        pd.get_dummies(people[x], drop_first=True) if x == "region" else people[x] for x in names
    ]
    arms = pd.get_dummies(people.arm, drop_first=True)
    x, y = np.column_stack([arms, pd.get_dummies(stratum), *terms]).astype(float), people[outcome]
    together = np.equal.outer(*[people.place.to_numpy()] * 2)

    def fit(ratio):
        weights = np.linalg.inv(np.eye(len(y)) + ratio * together)
        slopes = np.linalg.solve(x.T @ weights @ x, x.T @ weights @ y)
        gaps, sizes = (
            y - x @ slopes,
            (np.linalg.slogdet(z)[1] for z in (weights, x.T @ weights @ x)),
        )
        deviance = (len(y) - x.shape[1]) * np.log(gaps @ weights @ gaps) - next(sizes) + next(sizes)
        return deviance, slopes[: arms.shape[1]]

    if design != "periods":
        return fit(0)[1]
    limits = {"bounds": (0, 5), "options": {"xatol": 1e-8}}
    return fit(optimize.minimize_scalar(lambda ratio: fit(ratio)[0], **limits).x)[1]


@drawn(16)
@given(st.sampled_from(list(DESIGNS)), features(*OTHERS), SEEDS)
@example("periods", every_feature(*OTHERS), 0)
@example("stratified", every_feature(*OTHERS), 0)
def test_complete_cases(tmp_path_factory, design, names, seed):
    study = study_of(design, names, seed).having(analysis={"missing": "complete-case"})
    result = crtcea.analyse(study.write(tmp_path_factory.mktemp("study")), threads=1)
    people = in_pandas.totals(study, study.people)
    for outcome in ("cost", "effect"):
        means = result.arms[f"mean_{outcome}"].to_numpy()
        expected = increments(study, design, people, outcome)
        assert means[1:] - means[0] == pytest.approx(expected, abs=1e-5 * means[0])


@drawn(4)
@given(st.sampled_from(list(DESIGNS)), features(*OTHERS), SEEDS)
@example("periods", every_feature(*OTHERS, "supplied_imputations"), 0)
@example("stratified", every_feature(*OTHERS, "supplied_imputations"), 0)
def test_written_imputations_read_back_and_their_parts_add_up(
    tmp_path_factory, design, names, seed
):
    study, folder = study_of(design, names, seed), tmp_path_factory.mktemp("study")
    imputed = crtcea.impute(study.write(folder), threads=1)
    imputed.write(folder / "imputed.csv")
    again = crtcea.read_evaluation(study.write(folder, "again", data="imputed.csv"))
    assert_same(result := crtcea.analyse(again, threads=1), crtcea.analyse(imputed, threads=1))
    parts = crtcea.breakdown(again, by_visit=False, threads=1)["mean"].xs("all", level="visit")
    np.testing.assert_allclose(parts["all"], result.arms.mean_cost)
    if len(categories := parts.drop("all")):
        np.testing.assert_allclose(categories.groupby("arm", sort=False).sum(), parts["all"])


@pytest.mark.parametrize("design", ["sites", "periods"])
def test_every_part_of_the_report_is_made(tmp_path, design):
    scenarios = {
        "Dearer": {"unit_costs": {"bed": 400}},
        "Older": {"keep": {"column": "age", "at_least": 62}},
        "Jump": {"departures": [{"outcome": "effect", "rule": "jump"}]},
        "Gamma": {"cost_model": "gamma"},
    }
    names = every_feature(*OTHERS, "supplied_imputations", "three_arms", "eq5d_answers")
    study = study_of(design, names, 0).having(scenarios=scenarios)
    report = crtcea.report(study.write(tmp_path), threads=1)
    page = report.write(tmp_path / "report.html")[0].read_text(encoding="utf-8")
    failures = re.findall(r"could not be made\. (.{80})", " ".join(page.split()))
    assert failures
    assert all("takes the arms to be independent" in reason for reason in failures)
    table = report.tables["analyses"]
    assert {"Dearer", "Older", "Jump"} <= set(table.index.unique("analysis"))
    assert "subgroup" in table.index.unique("kind")
    for name in ("analyses", "variation"):
        assert np.isfinite(report.tables[name][["cost", "inb_lower"]]).all(axis=None)
