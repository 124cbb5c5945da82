import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import crtcea
from crtcea._imputation.imputed import completed_of

APPROACHES = ["multilevel", "single-level"]


def stack(imputed, column):
    return np.array([completed[column] for completed in imputed])


@pytest.mark.parametrize("missing", APPROACHES)
def test_frames_come_back_completed_with_all_else_untouched(frame, missing):
    frame = frame.sample(frac=1, random_state=0).assign(note="text")
    frame.index = [f"p{i % 50}" for i in range(len(frame))]
    before = frame.copy()
    imputed = crtcea.impute(
        crtcea.Trial(frame), missing=missing, auxiliary=["baseline"], imputations=3
    )
    assert len(imputed) == len(list(imputed)) == 3
    pd.testing.assert_frame_equal(frame, before)
    for completed in imputed:
        assert not completed.isna().any(axis=None)
        pd.testing.assert_frame_equal(
            completed.mask(frame.isna().to_numpy()), frame, check_exact=True
        )
    assert not imputed[0].equals(imputed[1])
    assert imputed[-1].equals(imputed[2])
    assert pickle.loads(pickle.dumps(imputed))[1].equals(imputed[1])
    with pytest.raises(IndexError):
        imputed[3]


def test_single_level_draws_follow_the_closed_form_predictive_t():
    random = np.random.default_rng(0)
    x, cost = random.standard_normal(28), random.normal(100, 10, 28)
    qaly = 0.5 * x + 0.02 * cost + random.standard_normal(28)
    qaly[:4] = np.nan
    frame = pd.DataFrame(
        {
            "arm": np.arange(28) // 14,
            "cluster": np.arange(28) // 7,
            "cost": cost,
            "qaly": qaly,
            "x": x,
        }
    )
    imputed = crtcea.impute(
        crtcea.Trial(frame),
        missing="single-level",
        auxiliary=["x"],
        cost_scale="identity",
        imputations=4000,
    )
    draws = [completed_of(imputed).imputations.completed(0, k)[1][0] for k in range(4000)]

    design = np.column_stack([np.ones(14), x[:14], cost[:14]])
    coefficients, squares = np.linalg.lstsq(design[4:], qaly[4:14], rcond=None)[:2]
    leverage = design[0] @ np.linalg.solve(design[4:].T @ design[4:], design[0])
    predictive = stats.t(7, design[0] @ coefficients, np.sqrt(squares[0] / 7 * (1 + leverage)))
    assert stats.kstest(draws, predictive.cdf).pvalue > 0.01


def test_multilevel_draws_follow_the_true_conditional_distribution():
    """With this many clusters the parameters are all but known."""
    random = np.random.default_rng(1)
    count, size = 3000, 3
    within, between = np.array([[1, 0.5], [0.5, 1]]), np.array([[0.6, -0.3], [-0.3, 0.5]])
    joint = np.kron(np.eye(size), within) + np.kron(np.ones((size, size)), between)
    values = random.multivariate_normal(np.zeros(6), joint, count)
    gaps = np.array([True, False, True, True, False, False])
    partial = np.arange(count) % 2 == 0
    seen = np.where(gaps & partial[:, None], np.nan, values).reshape(-1, 2)
    cluster = np.repeat(np.arange(count), size)
    frame = pd.DataFrame(
        {"arm": cluster // 1500, "cluster": cluster, "cost": seen[:, 0], "qaly": seen[:, 1]}
    )
    imputed = crtcea.impute(crtcea.Trial(frame), imputations=4)

    slopes = np.linalg.solve(joint[np.ix_(~gaps, ~gaps)], joint[np.ix_(~gaps, gaps)])
    expected = values[partial][:, ~gaps] @ slopes
    draws = [f[["cost", "qaly"]].to_numpy().reshape(count, 6)[partial][:, gaps] for f in imputed]
    residuals = np.concatenate([draw - expected for draw in draws])
    conditional = joint[np.ix_(gaps, gaps)] - joint[np.ix_(gaps, ~gaps)] @ slopes
    np.testing.assert_allclose(np.cov(residuals.T), conditional, atol=0.12)
    leftover = np.linalg.lstsq(np.tile(values[partial][:, ~gaps], (4, 1)), residuals, rcond=None)[0]
    assert np.abs(leftover).max() < 0.07


def test_only_multilevel_imputation_keeps_wholly_missing_clusters_clustered():
    trial = crtcea.simulate_trial(
        clusters=60, cost_icc=0.3, cost_cv=0.4, missing_clusters=0.4, seed=2
    )
    lost = trial.frame.cost.isna()

    def icc(frame):
        clusters = frame.groupby("cluster").cost
        return 1 - clusters.var().mean() / frame.cost.var()

    multilevel, single = (
        np.mean(
            [
                icc(f[lost & (f.arm == "control")])
                for f in crtcea.impute(trial, missing=m, imputations=10)
            ]
        )
        for m in APPROACHES
    )
    assert multilevel == pytest.approx(0.3, abs=0.1)
    assert single == pytest.approx(0, abs=0.03)


def test_tiny_effects_are_not_inflated_by_the_prior():
    trial = crtcea.simulate_trial(
        effect_sd=0.02,
        effect_icc=0.0,
        mean_effect=0.03,
        missing_effect=0.3,
        mechanism="mcar",
        seed=3,
    )
    lost = trial.frame.qaly.isna().to_numpy()
    assert stack(crtcea.impute(trial, imputations=10), "qaly")[:, lost].std() == pytest.approx(
        trial.frame.qaly.std(), rel=0.04
    )


@pytest.mark.parametrize(
    ("distribution", "cv", "options"),
    [
        ("gamma", 0.7, {}),
        ("gamma", 1.5, {}),
        ("lognormal", 1.5, {}),
        ("lognormal", 1.5, {"cost_scale": "log"}),
        ("gamma", 1.5, {"draws": "pmm"}),
    ],
)
def test_the_completed_mean_cost_is_unbiased_where_the_observed_one_is_not(
    distribution, cv, options
):
    shape = {
        "clusters": 400,
        "cluster_size": 50,
        "cost_distribution": distribution,
        "cost_cv": cv,
        "cost_icc": 0.02,
        "seed": 4,
    }
    whole, trial = crtcea.simulate_trial(**shape), crtcea.simulate_trial(missing_cost=0.4, **shape)
    control = (trial.frame.arm == "control").to_numpy()[: (whole.frame.arm == "control").sum()]
    truth = whole.frame.cost[: len(control)].mean()
    completed = stack(
        crtcea.impute(trial, auxiliary=["baseline"], imputations=4, **options), "cost"
    )
    assert trial.frame.cost[: len(control)].mean() < 0.93 * truth
    assert completed[:, : len(control)].mean() == pytest.approx(truth, rel=0.03)


@pytest.mark.parametrize("cost_scale", ["log", "identity"])
def test_a_scale_that_does_not_suit_draws_a_warning_and_still_gives_usable_costs(cost_scale):
    trial = crtcea.simulate_trial(clusters=40, cost_cv=1.5, missing_cost=0.4, seed=5)
    with pytest.warns(crtcea.CrtceaWarning, match="Use the 'auto' cost scale"):
        imputed = crtcea.impute(trial, cost_scale=cost_scale, imputations=5)
    observed, costs = trial.frame.cost, stack(imputed, "cost")
    assert observed.min() / 2 <= costs.min()
    assert costs.max() <= 10 * observed.max()
    assert np.mean(costs <= observed.quantile(0.001)) < 0.005
    assert list(imputed.diagnostics.cost_power) == [0 if cost_scale == "log" else 1] * 2


def test_diagnostics_match_a_numpy_split_rhat(frame):
    imputed = crtcea.impute(crtcea.Trial(frame), auxiliary=["baseline"], imputations=2)
    table = imputed.diagnostics
    assert list(table.index) == ["control", "treatment"]
    assert table.converged.all()
    assert (table.ess >= 100).all()
    rhats = []
    for trace in completed_of(imputed).imputations.diagnostics(0).traces:
        halves = trace.draws.reshape(2 * table.chains.iloc[0], -1)
        within, n = halves.var(axis=1, ddof=1).mean(), halves.shape[1]
        rhats.append(np.sqrt(((n - 1) / n * within + halves.mean(axis=1).var(ddof=1)) / within))
    assert table.rhat.iloc[0] == pytest.approx(max(rhats))
    assert max(rhats) < 1.05


def test_successive_imputations_of_a_chain_are_nearly_independent():
    trial = crtcea.simulate_trial(clusters=8, missing_effect=0.8, mechanism="mcar", seed=6)
    imputed = crtcea.impute(trial, imputations=2000)
    spreads = np.array(
        [completed_of(imputed).imputations.completed(0, k)[1].std() for k in range(2000)]
    )
    chains = imputed.diagnostics.chains.iloc[0]
    assert abs(np.corrcoef(spreads[:-chains], spreads[chains:])[0, 1]) < 0.08


@pytest.mark.parametrize("missing", APPROACHES)
def test_matching_gives_only_observed_values_and_keeps_a_spike(missing):
    frame = crtcea.simulate_trial(
        clusters=40, mean_effect=0.9, effect_icc=0.2, missing_cost=0.2, seed=7
    ).frame
    frame["qaly"] = whole = frame.qaly.clip(upper=1)
    lost = np.random.default_rng(7).random(len(frame)) < np.where(frame.baseline > 0, 0.6, 0.1)
    frame.loc[lost, "qaly"] = np.nan
    imputed = crtcea.impute(
        crtcea.Trial(frame), missing=missing, auxiliary=["baseline"], draws="pmm", imputations=20
    )
    effects = stack(imputed, "qaly")[:, lost]
    assert np.isin(effects, frame.qaly).all()
    assert np.isin(stack(imputed, "cost"), frame.cost).all()
    assert np.mean(effects == 1) == pytest.approx(np.mean(whole[lost] == 1), abs=0.04)
    assert effects.mean() == pytest.approx(whole[lost].mean(), abs=0.015)
    by_cluster = (
        pd.DataFrame({"imputed": effects.mean(axis=0), "true": whole[lost]})
        .groupby(frame.cluster[lost])
        .mean()
    )
    assert (by_cluster.corr().iloc[0, 1] > 0.7) == (missing == "multilevel")


@pytest.mark.parametrize("draws", ["normal", "pmm"])
def test_imputed_zeros_follow_clusters_and_auxiliaries(draws):
    frame = crtcea.simulate_trial(clusters=50, cluster_size=40, seed=8).frame
    random = np.random.default_rng(8)
    chance = np.where(frame.cluster % 2, 0.05, 0.45) + np.where(frame.baseline > 0, 0, 0.2)
    frame["well"] = frame.baseline <= 0
    frame.loc[random.random(len(frame)) < chance, "cost"] = 0
    whole = frame.cost.copy()
    lost = random.random(len(frame)) < np.where(frame.well, 0.5, 0.2)
    frame.loc[lost, "cost"] = np.nan
    costs = stack(
        crtcea.impute(
            crtcea.Trial(frame), auxiliary=["well", "baseline"], draws=draws, imputations=100
        ),
        "cost",
    )
    for level in np.unique(chance):
        assert np.mean(costs[:, lost & (chance == level)] == 0) == pytest.approx(level, abs=0.06)
    assert costs[:, lost].mean() == pytest.approx(whole[lost].mean(), rel=0.06)
