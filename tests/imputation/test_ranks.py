"""The default draws, on columns as real trials have them."""

import numpy as np
import pandas as pd
import pytest

import crtcea

MEANS = {"estimand": "participant"}
LATER = [f"{name}{year}" for year in (2, 3) for name in ("outpatient", "drugs", "inpatient")]
FIRST = ["outpatient1", "drugs1", "inpatient1"]


@pytest.fixture
def rand(shared):
    people = pd.read_csv(shared / "data" / "rand_costs.csv")
    return people.assign(qaly=people.mental_health / 100)


def resampled(people, seed, count=1200):
    """Whole, and with a fifth of each later year missing at random given the first."""
    random = np.random.default_rng(seed)
    whole = people.sample(count, random_state=seed).reset_index(drop=True)
    whole = whole.assign(arm=whole.index // (count // 2), cluster=whole.index // 24)
    gaps, chance = whole.copy(), 0.4 * whole[FIRST].sum(axis=1).rank(pct=True)
    for year in "23":
        gaps.loc[random.random(count) < chance, [x for x in LATER if x.endswith(year)]] = np.nan
    return whole, gaps


def test_nine_real_cost_columns_converge_and_keep_their_mean(rand):
    found, wanted, complete = [], [], []
    for seed in range(12):
        whole, gaps = resampled(rand, seed)
        imputed = crtcea.impute(crtcea.Trial(gaps, cost=FIRST + LATER), imputations=4)
        assert imputed.diagnostics.converged.all()
        assert imputed.diagnostics.burn_in.max() < 2500
        found.append(crtcea.analyse(imputed, **MEANS).arms.mean_cost.mean())
        wanted.append(whole[FIRST + LATER].sum(axis=1).mean())
        complete.append(gaps[FIRST + LATER].dropna().sum(axis=1).mean())
    assert np.mean(found) == pytest.approx(np.mean(wanted), rel=0.03)
    assert np.mean(complete) < 0.85 * np.mean(wanted)


def test_a_skewed_auxiliary_does_not_inflate_the_mean(rand):
    ratios = []
    for seed in range(60):
        whole, gaps = (
            x.assign(cost=x[LATER[:3]].sum(axis=1, skipna=False), before=x[FIRST].sum(axis=1))
            for x in resampled(rand, seed)
        )
        result = crtcea.analyse(crtcea.Trial(gaps), auxiliary=["before"], imputations=4, **MEANS)
        ratios.append((result.arms.mean_cost.mean(), whole.cost.mean()))
    assert np.divide(*np.mean(ratios, axis=0)) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("missing", ["multilevel", "single-level"])
def test_pbs_by_visits_gets_only_values_that_were_seen_in_the_arm(pbs_frame, missing):
    utilities = crtcea.Utilities({"u0": 0, "u1": 0.5, "u2": 1})
    trial = crtcea.Trial(
        pbs_frame, arm="trt", cluster="site", control=1, cost=["c1", "c2"], effect=utilities
    )
    for completed in crtcea.impute(trial, auxiliary=["c0"], missing=missing, imputations=5):
        for label, arm in completed.groupby("trt"):
            for name in ("u0", "u1", "u2", "c1", "c2"):
                assert arm[name].isin(pbs_frame[name][pbs_frame.trt == label].dropna()).all()


@pytest.mark.parametrize(
    "outcome",
    [
        lambda health, random: (health > 0.8) * 1.0,
        lambda health, random: random.poisson(np.exp(2 * health - 1)) * 1.0,
        lambda health, random: np.minimum(health + 0.2, 1),
    ],
    ids=["binary", "count", "spike at 1"],
)
def test_discrete_and_bounded_effects_keep_their_values_and_their_mean(outcome):
    random = np.random.default_rng(1)
    frame = crtcea.simulate_trial(clusters=100, cluster_size=40, prognostic=0.7, seed=1).frame
    whole = outcome(frame.qaly, random)
    frame["qaly"] = pd.Series(whole).mask(
        random.random(len(frame)) < 0.15 + 0.45 * (frame.baseline > 0)
    )
    imputed = crtcea.impute(crtcea.Trial(frame), auxiliary=["baseline"], imputations=8)
    assert imputed[0].qaly.isin(frame.qaly.dropna()).all()
    error = np.mean([each.qaly.mean() for each in imputed]) - whole.mean()
    assert abs(error) < 0.3 * abs(frame.qaly.mean() - whole.mean())


def test_a_form_comes_from_one_donor_and_zeros_that_go_together_stay_together(frame):
    random = np.random.default_rng(2)
    whole = frame.dropna().reset_index(drop=True)
    whole["part"] = (whole.cost * random.random(len(whole))).round(2)
    whole["used"] = 1.0
    columns = ["cost", "part", "qaly", "used"]
    whole.loc[whole.index % 7 == 0, columns] = 0  # As for a death.
    gaps = whole.copy()
    gaps.loc[random.random(len(gaps)) < 0.3, columns] = np.nan
    observed = set(map(tuple, gaps[["cost", "part"]].dropna().to_numpy()))
    trial = crtcea.Trial(gaps, cost=["cost", "part"])
    for completed in crtcea.impute(trial, auxiliary=["used", "baseline"], imputations=5):
        assert set(map(tuple, completed[["cost", "part"]].to_numpy())) == observed
        assert set((completed[columns] == 0).sum(axis=1)) == {0, len(columns)}


def test_one_donor_is_matched_on_both_the_cost_and_the_effect():
    frame = crtcea.simulate_trial(clusters=40, prognostic=0.7, seed=3).frame
    random = np.random.default_rng(3)
    frame["health"] = random.normal(size=len(frame))
    frame["qaly"] = 0.7 + 0.2 * frame.health + random.normal(0, 0.1, len(frame))
    gone = random.random(len(frame)) < 0.3
    gaps = frame.assign(cost=frame.cost.mask(gone), qaly=frame.qaly.mask(gone))
    filled = crtcea.impute(crtcea.Trial(gaps), auxiliary=["baseline", "health"], imputations=2)[0]
    for outcome, predictor in (("cost", "baseline"), ("qaly", "health")):
        found, wanted = (x[outcome][gone].corr(x[predictor][gone]) for x in (filled, frame))
        assert found == pytest.approx(wanted, abs=0.1)


@pytest.mark.parametrize("adjust", [{}, {"cost": ["before"]}])
def test_a_price_in_one_arm_adds_itself_to_the_increment(rand, adjust):
    gaps = resampled(rand, 1)[1].assign(before=lambda f: f[FIRST].sum(axis=1))
    priced = gaps.assign(outpatient2=gaps.outpatient2 + 2000 * gaps.arm)
    options = {"adjust": adjust, "imputations": 5, **MEANS}
    plain, dearer = (
        crtcea.analyse(crtcea.Trial(x, cost=LATER[:3]), **options).increments
        for x in (gaps, priced)
    )
    assert dearer.estimate["cost"] - plain.estimate["cost"] == pytest.approx(2000, abs=1e-6)
    assert dearer.se["cost"] == pytest.approx(plain.se["cost"])


@pytest.mark.parametrize("draws", ["auto", "normal", "pmm"])
@pytest.mark.parametrize("kind", ["one death", "deaths", "nested", "flag", "other gaps"])
def test_zeros_that_coincide_leave_the_mean_alone(draws, kind):
    random = np.random.default_rng(4)
    frame = crtcea.simulate_trial(clusters=30, cost_icc=0.02, seed=4).frame
    frame["c1"], frame["c2"] = (frame.cost * random.gamma(4, 1 / 8, len(frame)) for _ in "12")
    dead = frame.index % 750 == 1 if kind == "one death" else random.random(len(frame)) < 0.2
    frame.loc[dead, ["c1", "c2"]] = 0
    if kind == "nested":
        frame.loc[random.random(len(frame)) < 0.2, "c2"] = 0
    frame["alive"] = 1.0 - dead
    wanted = (frame.c1 + frame.c2).mean()
    frame.loc[
        (random.random(len(frame)) < 0.2) & (frame.index % 750 != 1), ["c1", "c2", "alive"]
    ] = np.nan
    if kind == "other gaps":
        frame.loc[random.random(len(frame)) < 0.1, "c2"] = np.nan
    options = {"draws": draws, "auxiliary": ["alive"] * (kind == "flag"), "imputations": 10}
    result = crtcea.analyse(crtcea.Trial(frame, cost=["c1", "c2"]), **options, **MEANS)
    assert result.arms.mean_cost.mean() == pytest.approx(wanted, rel=0.04)


def test_chains_that_cannot_converge_stop_early_and_name_the_column():
    frame = crtcea.simulate_trial(clusters=15, cluster_size=40, seed=5).frame
    frame["stay"] = np.where(frame.index % 200 == 3, 3000 + frame.index, 0.0)
    frame.loc[frame.index % 7 == 0, ["cost", "stay"]] = np.nan
    trial = crtcea.Trial(frame, cost=["cost", "stay"])
    with pytest.warns(crtcea.CrtceaWarning, match="had not converged.*slowest.*stay"):
        table = crtcea.impute(trial, draws="normal", imputations=2).diagnostics
    assert not table.converged.all()
    assert table.burn_in[~table.converged].max() < 10_000  # Every window would take 19,080.
    assert crtcea.impute(trial, imputations=2).diagnostics.converged.all()


def test_clusters_of_one_are_imputed_without_cluster_effects():
    trial = crtcea.simulate_trial(clusters=100, cluster_size=1, missing_cost=0.2)
    single = crtcea.impute(trial, missing="single-level", imputations=2)
    assert crtcea.impute(trial, imputations=2)[1].equals(single[1])


def test_a_cost_that_a_cluster_shares_comes_from_the_cluster(frame):
    share = 2500 / frame.groupby("cluster").cost.transform("size")
    rare = np.where(frame.index == frame.cost.first_valid_index(), 900.0, 0)
    gaps = frame.assign(training=share, rare=rare)
    gaps.loc[gaps.cost.isna(), "training"] = np.nan
    imputed = crtcea.impute(crtcea.Trial(gaps, cost=["cost", "training", "rare"]), imputations=2)
    np.testing.assert_array_equal(imputed[0].training, share)
    assert "'training' the cluster's own value" in crtcea.analyse(imputed, **MEANS).notes[0]
