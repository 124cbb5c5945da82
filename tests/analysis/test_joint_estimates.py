"""What the arms share must reach the standard error of their difference."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import crtcea
from crtcea._estimators.estimates import Cell, Estimates
from crtcea._inference.contrasts import EACH_OUTCOME, Comparison, contrasts

OPTIONS = {"cost_model": "normal", "draws": "normal", "adjust": {"effect": ["baseline"]}}


@pytest.fixture(scope="module")
def opposed():
    """The baseline is often missing, and its slope has opposite signs in the two arms."""
    frame = crtcea.simulate_trial(clusters=12, cluster_size=12, seed=4).frame
    random = np.random.default_rng(4)
    slope = np.where(frame.arm == "control", -0.05, 0.05)
    frame["qaly"] = 0.7 + slope * frame.baseline + random.normal(0, 0.05, len(frame))
    gone = random.random(len(frame)) < 0.5
    return crtcea.Trial(
        frame.assign(baseline=frame.baseline.mask(gone), qaly=frame.qaly.mask(gone))
    )


def test_with_an_imputed_covariate_the_increment_is_pooled_and_not_the_arms(opposed):
    imputed = crtcea.impute(opposed, imputations=12, **OPTIONS)
    each = [crtcea.analyse(crtcea.Trial(frame), **OPTIONS) for frame in imputed]
    rows = pd.DataFrame([result.increments.loc["effect"] for result in each])
    pooled = crtcea.pool(rows.estimate, rows.se**2)
    row = crtcea.analyse(imputed).increments.loc["effect"]
    assert (row.estimate, row.se**2, row.fmi) == pytest.approx(
        (pooled.estimate, pooled.variance, pooled.fmi), rel=1e-6
    )
    assert row.mc_error == pytest.approx(rows.estimate.sem(), rel=1e-6)
    apart = np.var([result.arms.mean_effect for result in each], axis=0, ddof=1).sum()
    assert abs(apart / rows.estimate.var() - 1) > 0.1  # Or this trial would show nothing.


def test_the_monte_carlo_error_is_the_spread_over_seeds():
    """Only the baseline is missing, and only in people whose outcomes say nothing of it."""
    frame = crtcea.simulate_trial(clusters=10, cluster_size=10, seed=5).frame
    random = np.random.default_rng(5)
    treated = frame.arm == "treatment"
    frame["qaly"] = 0.1 * treated * frame.baseline + random.normal(0, 0.01, len(frame))
    frame["baseline"] = frame.baseline.mask(~treated & (frame.index % 2 == 0))
    frame["qaly"] += 0.1 * ~treated * frame.baseline.fillna(0)
    frame["qaly"] = frame.qaly.mask(frame.baseline.isna())
    trial = crtcea.Trial(frame)
    rows = pd.DataFrame(
        crtcea.analyse(trial, seed=seed, imputations=5, **OPTIONS).increments.loc["effect"]
        for seed in range(100)
    )
    assert np.sqrt((rows.mc_error**2).mean()) == pytest.approx(rows.estimate.std(), rel=0.2)


def test_draws_and_a_stored_result_keep_what_the_arms_share(opposed, tmp_path):
    result = crtcea.analyse(opposed, imputations=12, **OPTIONS)
    row = result.increments.loc["effect"]
    spread = stats.t(result.inb(20000).df.item(), scale=row.se).std()
    assert result.draws(200_000).effect.std() == pytest.approx(spread, rel=0.01)
    (tmp_path / "result.json").write_text(result.to_json())
    assert json.loads(result.to_json())["format"] == 3
    assert crtcea.Result.read(tmp_path / "result.json").increments.equals(result.increments)


def test_any_number_of_cells_and_any_contrast_follow_rubins_rules():
    random = np.random.default_rng(1)
    roots = random.normal(size=(9, 6, 6))
    cells = tuple(Cell(label, 50, 10, np.inf, True) for label in "abc")
    means = random.normal(size=(9, 6)) @ roots[0]
    estimates = Estimates(cells, means, roots @ roots.transpose(0, 2, 1), independent=False)
    weights = random.normal(size=6)
    pooled = crtcea.pool(means @ weights, estimates.covariances @ weights @ weights)
    found = contrasts(estimates, weights[None], 0.95)
    assert [found[name].item() for name in ("estimate", "se", "df", "fmi")] == pytest.approx(
        [pooled.estimate, np.sqrt(pooled.variance), pooled.df, pooled.fmi]
    )
    ab, ac, bc = (
        Comparison(estimates, 0.95, *pair).increments(EACH_OUTCOME)["estimate"]
        for pair in itertools.combinations(range(3), 2)
    )
    np.testing.assert_allclose(ab + bc, ac)


def test_no_call_changes_its_trial(frame):
    frame["age"] = [f" {40 + i % 30}" if i % 7 else "NA" for i in range(len(frame))]
    frame["smoker"] = np.resize(["yes", "no", " no", "."], len(frame))
    trial = crtcea.Trial(frame)
    crtcea.analyse(trial, auxiliary=["smoker"], adjust={"effect": ["age"]}, imputations=2)
    crtcea.describe(trial)
    completed = crtcea.impute(trial, auxiliary=["age", "smoker"], imputations=2)[0]
    pd.testing.assert_frame_equal(trial.frame, frame)
    assert completed.age.between(40, 69).all()
    assert set(completed.smoker) == {"yes", "no"}


@pytest.mark.parametrize("name", ["area", "region"])
def test_a_blank_in_a_cluster_level_covariate_takes_its_own_clusters_value(frame, name):
    frame["region"] = np.array(["north", "south", "west"])[frame.cluster % 3]
    gaps = frame.assign(
        **{name: frame[name].mask(frame.cluster.duplicated() & (frame.index % 4 == 0))}
    )
    options = {"missing": "complete-case", "cost_model": "normal", "adjust": {"effect": [name]}}
    whole, filled = (crtcea.analyse(crtcea.Trial(rows), **options) for rows in (frame, gaps))
    assert filled.increments.equals(whole.increments)
    assert "the cluster's own value" in filled.notes[1]
    whole, filled = (crtcea.choose_auxiliaries(crtcea.Trial(x), [name]) for x in (frame, gaps))
    assert filled.table.equals(whole.table)


def test_every_scenario_keeps_its_own_warning():
    frame = crtcea.simulate_trial(clusters=20, cost_cv=0.4, missing_clusters=0.3, seed=2).frame
    dearer = {arm: crtcea.Departure("cost", arm, scale=8) for arm in ("control", "treatment")}
    with pytest.warns(crtcea.CrtceaWarning) as caught:
        crtcea.sensitivity(crtcea.Trial(frame), dearer, link="identity", imputations=3)
    for arm in dearer:
        start = f"Scenario '{arm}': Costs vary so much between clusters in arm '{arm}'"
        assert sum(str(each.message).startswith(start) for each in caught) == 1
