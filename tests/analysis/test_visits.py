import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import crtcea
from crtcea._trial.trial import observed

TIMES = {"u0": 0, "u1": 0.5, "u2": 2.5}
VISITS = {"cost": {"c1": 0.5, "c2": 2.5}, "effect": crtcea.Utilities(TIMES)}


@pytest.fixture
def wide():
    """Visit costs are often zero, and a person's visits are alike."""
    frame = crtcea.simulate_trial(clusters=20, seed=1).frame
    random = np.random.default_rng(1)
    for name in TIMES:
        frame[name] = frame.qaly + random.normal(0, 0.05, len(frame))
    for name in ("c1", "c2"):
        frame[name] = (
            frame.cost * random.gamma(8, 1 / 8, len(frame)) * (random.random(len(frame)) > 0.3)
        )
    return frame.drop(columns=["cost", "qaly"])


def with_gaps(wide):
    random = np.random.default_rng(2)
    return wide.assign(
        **{
            name: wide[name].mask(random.random(len(wide)) < 0.2)
            for name in ("u1", "u2", "c1", "c2")
        }
    )


def totals(frame):
    return frame.assign(
        cost=frame.c1 + frame.c2, qaly=integrate.trapezoid(frame[list(TIMES)], list(TIMES.values()))
    )


def test_costs_add_up_and_utilities_become_the_area_under_their_curve(wide):
    expected = crtcea.analyse(crtcea.Trial(totals(wide))).arms
    np.testing.assert_allclose(
        crtcea.analyse(crtcea.Trial(wide, **VISITS)).arms, expected, rtol=1e-8
    )
    listed = crtcea.Trial(
        wide, cost=["c1", "c2"], effect=crtcea.Utilities(dict(reversed(TIMES.items())))
    )
    np.testing.assert_allclose(crtcea.analyse(listed).arms, expected, rtol=1e-8)


def test_visits_follow_their_times_and_not_their_names(wide):
    months = wide.rename(columns={"u1": "u6", "u2": "u30", "c1": "c6", "c2": "c30"})
    effect = crtcea.Utilities({"u30": 2.5, "u0": 0, "u6": 0.5})
    trial = crtcea.Trial(months, cost={"c30": 2.5, "c6": 0.5}, effect=effect)
    found = crtcea.analyse(trial, estimand="participant").arms[["mean_cost", "mean_effect"]]
    np.testing.assert_allclose(found, totals(wide).groupby("arm")[["cost", "qaly"]].mean())


def test_discounting_starts_in_the_second_year(wide):
    trial = crtcea.Trial(wide, **VISITS, discount={"cost": 0.05, "effect": 0.03})
    first = wide.iloc[0]

    def utility(t):
        return np.interp(
            t, list(TIMES.values()), first[list(TIMES)].astype(float)
        ) / 1.03 ** np.floor(t)

    assert observed(trial, "effect")[0] == pytest.approx(
        integrate.quad(utility, 0, 2.5, points=[0.5, 1, 2])[0]
    )
    np.testing.assert_allclose(
        observed(trial, "cost"), wide.c1 + wide.c2 * (0.5 + 1 / 1.05 + 0.5 / 1.05**2) / 2
    )
    with pytest.raises(crtcea.InputError, match="period ends"):
        crtcea.Trial(wide, cost=["c1", "c2"], effect=VISITS["effect"], discount=0.035)
    with pytest.raises(crtcea.InputError, match=r"such as 0\.035"):
        crtcea.Trial(wide, **VISITS, discount=3.5)


@pytest.mark.parametrize("options", [{}, {"draws": "pmm"}, {"missing": "single-level"}])
def test_a_person_who_missed_one_visit_keeps_the_others(wide, options):
    gaps = with_gaps(wide)
    imputed = crtcea.impute(crtcea.Trial(gaps, **VISITS), imputations=20, **options)
    pd.testing.assert_frame_equal(imputed[0].mask(gaps.isna()), gaps, check_exact=True)
    assert np.mean([(f.c1[gaps.c1.isna()] == 0).mean() for f in imputed]) == pytest.approx(
        0.3, abs=0.05
    )

    by_visit = crtcea.analyse(imputed)
    by_total = crtcea.analyse(crtcea.Trial(totals(gaps)), imputations=20, **options)
    whole = crtcea.analyse(crtcea.Trial(wide, **VISITS)).increments
    assert (np.abs(by_visit.increments.estimate - whole.estimate) < 0.8 * whole.se).all()
    assert by_visit.increments.fmi["effect"] < by_total.increments.fmi["effect"] / 3
    each = [
        crtcea.analyse(crtcea.Trial(totals(f)), link=by_visit.plan.link).arms.mean_cost
        for f in imputed
    ]
    np.testing.assert_allclose(by_visit.arms.mean_cost, np.mean(each, axis=0), rtol=1e-8)


@pytest.mark.parametrize("value", [0, 150])
def test_a_visit_whose_cost_is_always_the_same(wide, value):
    frame = with_gaps(wide).assign(fee=np.where(wide.index % 4 == 0, np.nan, value))
    trial = crtcea.Trial(frame, cost=["c1", "c2", "fee"], effect=VISITS["effect"])
    assert (crtcea.impute(trial, imputations=2)[0].fee == value).all()


@pytest.mark.filterwarnings("ignore:The arms overlap poorly")
def test_long_pbs_equals_wide_pbs(shared, pbs_frame):
    design = {"arm": "trt", "cluster": "site", "control": 1}
    long = crtcea.read_trial(
        shared / "data" / "pbs_long.csv",
        person="id",
        visit="time",
        cost="c",
        effect="e",
        times={1: 0, 2: 0.5, 3: 1},
        **design,
    )
    wide = crtcea.Trial(
        pbs_frame,
        cost=["c1", "c2"],
        effect=crtcea.Utilities({"u0": 0, "u1": 0.5, "u2": 1}),
        **design,
    )
    results = [
        crtcea.analyse(
            trial, adjust={"cost": [cost], "effect": [effect]}, auxiliary=["age"], imputations=5
        ).arms
        for trial, cost, effect in ((long, "c_1", "e_1"), (wide, "c0", "u0"))
    ]
    np.testing.assert_allclose(*results, rtol=1e-6)


def test_in_long_data_an_absent_row_is_a_missed_visit(wide):
    wide.loc[::5, ["u1", "c1"]] = np.nan
    long = pd.wide_to_long(wide.reset_index(names="id"), ["u", "c"], "id", "visit").reset_index()
    long = long.dropna(subset=["u"])
    keywords = {
        "person": "id",
        "visit": "visit",
        "cost": "c",
        "effect": "u",
        "times": {0: 0, 1: 0.5, 2: 2.5},
    }
    expected = crtcea.analyse(crtcea.Trial(wide, **VISITS), imputations=3).arms
    np.testing.assert_allclose(
        crtcea.analyse(crtcea.Trial(long, **keywords), imputations=3).arms, expected
    )

    for frame, change, message in [
        (pd.concat([long, long.tail(1)]), {}, "repeats visit 2"),
        (long.assign(cluster=long.cluster + long.visit), {}, "other visits"),
        (long, {"times": {0: 0, 1: 1}}, "every visit its time"),
        (long, {"times": None}, "time in years"),
    ]:
        with pytest.raises(crtcea.InputError, match=message):
            crtcea.Trial(frame, **keywords | change)


def test_only_a_baseline_visit_may_be_adjusted_for(wide):
    trial = crtcea.Trial(with_gaps(wide), **VISITS)
    plain, adjusted = (
        crtcea.analyse(trial, adjust=a, imputations=5) for a in ({}, {"effect": ["u0"]})
    )
    assert adjusted.increments.se["effect"] < plain.increments.se["effect"] / 2
    with pytest.raises(crtcea.InputError, match="'u1' is part of the effect"):
        crtcea.analyse(trial, adjust={"effect": ["u1"]})
    with pytest.raises(crtcea.InputError, match="visit by visit"):
        crtcea.analyse(trial, zero_costs="drop")
