"""Each option of simulate_trial does what docs/simulation.md says, measured on large trials."""

import re
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import optimize, special, stats

import crtcea
from crtcea._simulation.scenario import OPTIONS

DISTRIBUTIONS = ["gamma", "lognormal", "normal", "inverse-gaussian"]


def arm(clusters=5000, cluster_size=20, **options):
    """A large control arm."""
    frame = crtcea.simulate_trial(
        clusters=(clusters, 4), cluster_size=cluster_size, **options
    ).frame
    return frame[frame["arm"] == "control"]


def icc(frame, column):
    """By one-way analysis of variance, for clusters of one size."""
    groups = frame.groupby("cluster")[column]
    within = groups.var().mean()
    between = groups.mean().var() - within / groups.size().mean()
    return between / (between + within)


def within(frame, column):
    return frame[column] - frame.groupby("cluster")[column].transform("mean")


def errors_off(frame, column, truth):
    """How far the mean of the clusters' means is from the truth, in standard errors."""
    means = frame.groupby("cluster")[column].mean().dropna()
    return (means.mean() - truth) / means.sem()


def log_odds(outcome, x):
    """The slope of a logistic regression."""
    design, y = np.column_stack([np.ones(len(x)), x]), outcome.to_numpy()
    return optimize.root(lambda b: (y - special.expit(design @ b)) @ design, [0, 0]).x[1]


def test_the_seed_decides_the_trial():
    first, again, other = (crtcea.simulate_trial(seed=s, missing_cost=0.2).frame for s in (1, 1, 2))
    assert_frame_equal(first, again, check_exact=True)
    assert not (first["qaly"] == other["qaly"]).any()
    assert list(first) == ["arm", "cluster", "cost", "qaly", "baseline", "area"]


def test_a_pair_is_control_then_treatment():
    trial = crtcea.simulate_trial(
        clusters=(2000, 3000), cluster_size=(4, 6), mean_cost=(50, 80), mean_effect=(1, 3)
    )
    assert (trial.control, trial.treatment) == ("control", "treatment")
    arms = trial.frame.groupby("arm", observed=True)
    assert arms["cluster"].nunique().tolist() == [2000, 3000]
    assert arms.size().tolist() == [8000, 18000]
    assert trial.true_inb(100) == 170
    means = 100 * arms["qaly"].mean() - arms["cost"].mean()
    assert means["treatment"] - means["control"] == pytest.approx(170, abs=3)


def test_cluster_sizes_have_their_mean_and_cv():
    sizes = arm(20000, 12.5, size_cv=0.6).groupby("cluster").size()
    assert sizes.mean() == pytest.approx(12.5, abs=4 * sizes.sem())
    assert sizes.std() / sizes.mean() == pytest.approx(0.6, abs=0.02)


@pytest.mark.parametrize("tie", [-0.6, 0, 0.6])
def test_informative_size_moves_the_mean_over_people_but_not_over_clusters(tie):
    frame = arm(size_cv=0.8, cost_icc=0.2, informative_size=tie)
    assert abs(errors_off(frame, "cost", 1000)) < 4
    # Size and level are jointly Lognormal, so weighting by size scales by exp(their covariance).
    level_variance = 0.2 * 0.49 / (1 - 0.2 - 0.2 * 0.49)
    shift = np.exp(tie * np.sqrt(np.log(1.64) * np.log1p(level_variance)))
    assert frame["cost"].mean() == pytest.approx(1000 * shift, rel=0.03)


@pytest.mark.parametrize("effects", ["multiplicative", "additive"])
@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_costs_have_their_mean_cv_and_icc(distribution, effects):
    frame = arm(cost_distribution=distribution, cluster_effects=effects, cost_cv=0.6, cost_icc=0.2)
    assert abs(errors_off(frame, "cost", 1000)) < 4
    assert icc(frame, "cost") == pytest.approx(0.2, abs=0.02)
    groups = frame.groupby("cluster")["cost"]
    squared_mean = 1000**2 if distribution == "normal" else (groups.mean() ** 2).mean()
    bias = 0 if distribution == "normal" else groups.var().mean() / 20
    assert np.sqrt(groups.var().mean() / (squared_mean - bias)) == pytest.approx(0.6, abs=0.015)
    assert (frame["cost"] > 0).all() == (distribution != "normal")


def test_additive_cluster_effects_are_symmetric_and_multiplicative_ones_skewed():
    def skew(effects):
        frame = arm(cost_distribution="normal", cost_icc=0.3, cluster_effects=effects)
        return frame.groupby("cluster")["cost"].mean().skew()

    assert abs(skew("additive")) < 0.15
    assert skew("multiplicative") > 0.9


def test_costs_follow_their_distribution_and_no_other():
    variance = 0.8**2
    laws = {
        "gamma": stats.gamma(1 / variance, scale=variance),
        "lognormal": stats.lognorm(np.log1p(variance) ** 0.5, scale=(1 + variance) ** -0.5),
        "normal": stats.norm(1, 0.8),
        "inverse-gaussian": stats.invgauss(variance, scale=1 / variance),
    }
    for name in DISTRIBUTIONS:
        costs = arm(2500, cost_distribution=name, cost_cv=0.8, cost_icc=0, prognostic=0)["cost"]
        fits = [law for law in laws if stats.kstest(costs / 1000, laws[law].cdf).pvalue > 1e-4]
        assert fits == [name]


def test_effects_have_their_mean_sd_and_icc():
    frame = arm(mean_effect=-3, effect_sd=2, effect_icc=0.3, correlation=0.5)
    assert abs(errors_off(frame, "qaly", -3)) < 4
    assert frame["qaly"].std() == pytest.approx(2, rel=0.02)
    assert icc(frame, "qaly") == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_cost_and_effect_are_correlated_within_clusters(distribution):
    frame = arm(cost_distribution=distribution, cost_icc=0, correlation=-0.4, prognostic=0)
    assert within(frame, "cost").corr(within(frame, "qaly")) == pytest.approx(-0.4, abs=0.015)


def test_cost_and_effect_are_correlated_between_clusters():
    options = {"cost_distribution": "normal", "cluster_effects": "additive", "prognostic": 0}
    frame = arm(cost_icc=0.5, effect_icc=0.5, correlation=0, cluster_correlation=0.6, **options)
    means = frame.groupby("cluster")[["cost", "qaly"]].mean()
    assert means["cost"].corr(means["qaly"]) == pytest.approx(0.6 * 20 / 21, abs=0.04)


def test_the_covariates_are_prognostic():
    frame = arm(cost_distribution="lognormal", cost_icc=0.3, prognostic=0.6)
    frame = frame.assign(cost=np.log(frame["cost"]))
    baseline = within(frame, "baseline")
    assert baseline.corr(within(frame, "cost")) == pytest.approx(0.6, abs=0.01)
    assert baseline.corr(within(frame, "qaly")) == pytest.approx(-0.6, abs=0.01)
    assert (frame.groupby("cluster")["area"].nunique() == 1).all()
    area = frame["area"].corr(frame["cost"]) / np.sqrt(icc(frame, "cost"))
    assert area == pytest.approx(0.6, abs=0.04)


@pytest.mark.parametrize("tie", [-0.9, 0, 0.9])
def test_zeros_leave_the_mean_cost_as_it_is(tie):
    frame = arm(zeros=0.3, zero_sd=1.5, zero_correlation=tie, cost_icc=0.3)
    frame = frame.assign(zero=frame["cost"] == 0, positive=frame["cost"].replace(0, np.nan))
    assert abs(errors_off(frame, "cost", 1000)) < 4
    assert abs(errors_off(frame, "zero", 0.3)) < 4
    means = frame.groupby("cluster")[["zero", "positive"]].mean()
    assert round(means["zero"].corr(means["positive"]) / 0.6) == np.sign(tie)


@pytest.mark.parametrize("sd", [0, 1.2])
def test_the_cluster_sds_are_on_the_log_odds_scale(sd):
    frame = arm(zeros=0.5, zero_sd=sd, missing_effect=0.5, missing_sd=sd, mechanism="mcar")
    frame = frame.assign(zero=frame["cost"] == 0, gap=frame["qaly"].isna())
    expected = stats.norm.expect(lambda z: (special.expit(sd * z) - 0.5) ** 2) / 0.25
    assert [icc(frame, "zero"), icc(frame, "gap")] == pytest.approx([expected] * 2, abs=0.015)


@pytest.mark.parametrize(
    ("mechanism", "slopes"),
    [("mcar", (0, 0)), ("mar", (0.8, 0)), ("mar-cluster", (0, 0.8)), ("mnar", (0, 0))],
)
def test_each_mechanism_depends_on_what_it_should(mechanism, slopes):
    options = {"missing_slope": 0.8, "missing_sd": 0, "prognostic": 0}
    frame = arm(mechanism=mechanism, missing_cost=0.4, missing_effect=0.15, **options)
    for column, share, truth, way in [("cost", 0.4, 1000, -1), ("qaly", 0.15, 0.7, 1)]:
        gaps = frame[column].isna()
        assert gaps.mean() == pytest.approx(share, abs=0.007)
        found = [log_odds(gaps, frame[covariate]) for covariate in ("baseline", "area")]
        assert found == pytest.approx(slopes, abs=0.04)
        off = errors_off(frame, column, truth)
        # Not at random, high costs and low effects go missing.
        assert way * off > 10 if mechanism == "mnar" else abs(off) < 4


def test_complete_cases_are_biased_only_by_a_prognostic_covariate():
    assert errors_off(arm(missing_cost=0.4), "cost", 1000) < -10
    assert abs(errors_off(arm(missing_cost=0.4, mechanism="mcar"), "cost", 1000)) < 4


def test_whole_clusters_count_towards_the_missing_share():
    frame = arm(1000, 50, missing_cost=0.4, missing_clusters=0.25)
    assert (frame.groupby("cluster")["cost"].count() == 0).sum() == 250
    assert frame["cost"].isna().mean() == pytest.approx(0.4, abs=0.007)
    assert frame["qaly"].notna().all()
    few = arm(4, missing_clusters=0.9)
    assert (few.groupby("cluster")["cost"].count() > 0).sum() == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cluster": 5}, "Did you mean 'clusters'"),
        ({"clusters": 1}, "clusters is 1"),
        ({"clusters": 5.5}, "whole number"),
        ({"clusters": (5, 6, 7)}, r"\(control, treatment\)"),
        ({"clusters": 10**6, "cluster_size": 100}, "fewer or smaller clusters"),
        ({"cost_icc": float("nan")}, "cost_icc is nan"),
        ({"cost_icc": 0.5, "cost_cv": 1.5}, "below 0.308"),
        ({"cost_icc": 0.4, "cluster_effects": "additive"}, "mean costs negative"),
        ({"mechanism": "MAR"}, "Did you mean 'mar'"),
        ({"seed": -1}, "seed is -1"),
    ],
)
def test_impossible_options_are_refused(options, message):
    with pytest.raises(crtcea.InputError, match=message):
        crtcea.simulate_trial(**options)


def test_the_manual_has_every_option():
    page = (Path(__file__).parents[2] / "docs" / "simulation.md").read_text(encoding="utf-8")
    assert set(OPTIONS) <= set(re.findall(r"^\| `(\w+)`", page, re.MULTILINE))


@pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")
@pytest.mark.parametrize("options", [{}, {"zeros": 0.3, "missing_clusters": 0.2, "size_cv": 1}])
def test_it_is_the_trial_that_its_frame_would_make(options):
    simulated = crtcea.simulate_trial(clusters=(7, 9), missing_cost=0.4, **options)
    read = crtcea.Trial(simulated.frame)
    assert repr(simulated) == repr(read)
    plan = {"imputations": 4, "auxiliary": ["area"], "adjust": {"effect": ["baseline"]}}
    assert crtcea.analyse(simulated, **plan).to_json() == crtcea.analyse(read, **plan).to_json()
