"""Survival after somebody was last seen."""

import pickle

import numpy as np
import pandas as pd
import pytest

import crtcea

NAN = np.nan
TIMES = {"cost": {"c1": 0.5, "c2": 1}, "effect": crtcea.Utilities({"u0": 0, "u1": 0.5, "u2": 1})}
RATE = 1000  # Of cost, a year.
MEANS = {"estimand": "participant", "imputations": 10}


def simulated(people=4000, seed=1):
    """Before and after censoring. The ill die three times as fast, and leave far more often. Those
    who leave do so a quarter of the way through the first period or the second."""
    random = np.random.default_rng(seed)
    ill = random.random(people) < 0.4
    death = random.exponential(size=people) / np.where(ill, 0.9, 0.3)
    full = pd.DataFrame({"arm": np.arange(people) % 2, "cluster": np.arange(people) % 40})
    full["died"], full["seen"] = np.where(death < 1, death, NAN), NAN
    rate = RATE * random.gamma(20, 1 / 20, people)
    for visit in range(3):
        full[f"u{visit}"] = random.normal(np.where(ill, 0.4, 0.8), 0.05) * (death > visit / 2)
        if visit:
            full[f"c{visit}"] = rate * np.clip(death - (visit - 1) / 2, 0, 0.5)
    left = random.choice([0.125, 0.625], people)
    gone = (random.random(people) < np.where(ill, 0.5, 0.1)) & (death > left)
    seen = full.copy()
    seen.loc[gone, ["died", "u2", "c2"]], seen["seen"] = NAN, np.where(gone, left, NAN)
    seen.loc[seen.seen < 0.5, "u1"] = NAN
    seen["c1"] = seen.c1.mask(seen.seen < 0.5, rate / 8)
    seen["c2"] = seen.c2.mask(seen.seen > 0.5, rate / 8)
    return full, seen


def trial(frame, **more):
    given = {**TIMES, "death": "died", "last_seen": "seen", "control": 0}
    return crtcea.Trial(frame, **given | more)


@pytest.fixture(scope="module")
def frames():
    return simulated()


@pytest.fixture(scope="module")
def small():
    return simulated(400)[1]


@pytest.mark.parametrize("cluster", ["cluster", None])
def test_the_censored_die_as_often_and_as_soon_as_they_really_did(frames, cluster):
    full, seen = frames
    gone = seen.seen.notna()
    drawn = pd.concat(x[gone] for x in crtcea.impute(trial(seen, cluster=cluster), imputations=10))
    truth = full[gone].assign(seen=seen.seen)
    for group in (lambda x: x.u0 < 0.6, lambda x: x.u0 > 0.6, lambda x: x.seen > 0.5):
        own, real = (x.died[group(x)] for x in (drawn, truth))
        assert own.notna().mean() == pytest.approx(real.notna().mean(), abs=0.05)
        assert own.mean() == pytest.approx(real.mean(), abs=0.06)
    assert (drawn.died.dropna() > drawn.seen[drawn.died.notna()]).all()
    assert (drawn.died.dropna() <= 1).all()


@pytest.mark.filterwarnings("ignore:Of the people who lack")
def test_the_means_are_those_before_censoring(frames):
    before, after = (crtcea.analyse(trial(x), **MEANS).arms for x in frames)
    alive = crtcea.analyse(trial(frames[1], last_seen=None), **MEANS).arms
    for name in ("mean_cost", "mean_effect"):
        assert list(after[name]) == pytest.approx(list(before[name]), rel=0.015)
    assert (alive.mean_effect > 1.02 * before.mean_effect).all()


def test_a_period_that_was_partly_seen_keeps_that_and_gains_the_rest(frames):
    seen = frames[1]
    early = seen.seen < 0.5
    for own in crtcea.impute(trial(seen), imputations=3):
        assert (own.c1[early] >= seen.c1[early]).all()
        lived = early & ~(own.died < 0.5)
        assert (own.c1 - seen.c1)[lived].mean() == pytest.approx(0.375 * RATE, rel=0.04)
        dying = early & ~lived
        rest = RATE * (own.died - own.seen)[dying].mean()
        assert (own.c1 - seen.c1)[dying].mean() == pytest.approx(rest, rel=0.15)
        assert (own.loc[own.died < 0.5, ["u1", "u2", "c2"]] == 0).all(axis=None)
        assert (own.u2[own.died.isna()] > 0).all()


def test_each_imputation_is_valued_by_its_own_deaths(small):
    later = {"cost": {"c1": 1, "c2": 2}, "effect": crtcea.Utilities({"u0": 0, "u1": 1, "u2": 2})}
    options = {**later, "discount": {"cost": 0.3, "effect": 0.2}}
    made = trial(small.assign(died=2 * small.died, seen=2 * small.seen), **options)
    imputed = crtcea.impute(made, imputations=3)
    by_hand = []
    for x in imputed:
        first, second = x.died.fillna(2).clip(upper=1), (x.died.fillna(2) - 1).clip(lower=0)
        qalys = first * (x.u0 + x.u1) / 2 + second * (x.u1 + x.u2) / 2 / 1.2
        by_hand.append(pd.concat([x.c1 + x.c2 / 1.3, qalys], axis=1).groupby(x.arm).mean())
    found = crtcea.analyse(imputed, estimand="participant").arms[["mean_cost", "mean_effect"]]
    np.testing.assert_allclose(found, np.mean(by_hand, axis=0), rtol=1e-10)


@pytest.mark.parametrize("name", ["imputed.csv", "imputed.dta"])
def test_written_imputations_keep_their_deaths(small, name, tmp_path):
    imputed = crtcea.impute(trial(small), imputations=4)
    imputed.write(tmp_path / name)
    again = crtcea.read_trial(tmp_path / name, **TIMES, death="died", last_seen="seen", control=0)
    found, expected = (crtcea.analyse(x, estimand="participant") for x in (again, imputed))
    pd.testing.assert_frame_equal(found.increments, expected.increments)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(imputed))[3], imputed[3])


def test_imputations_that_left_a_partial_cost_as_it_was_are_refused(small):
    stacked = pd.concat(
        (small.fillna({"u1": 0.5, "u2": 0.5, "c2": 400}) if k else small).assign(**{".imp": k})
        for k in range(3)
    )
    with pytest.raises(crtcea.InputError, match="ran on after last_seen"):
        crtcea.analyse(trial(stacked))


def test_a_departure_spares_the_dead_and_what_was_seen(small):
    imputed = crtcea.impute(trial(small), imputations=3)
    changes = {
        "none": [crtcea.Departure("cost", 1, scale=0)],
        "ill": [crtcea.Departure("effect", 1, shift=-0.1)],
    }
    table = crtcea.sensitivity(imputed, changes, estimand="participant")
    treated = small.arm == 1
    added = np.mean(
        [(x.c1 + x.c2 - small.c1 - small.c2.fillna(0))[treated].mean() for x in imputed]
    )
    assert table.cost.iloc[0] - table.cost["none"] == pytest.approx(added)

    def weight(x):
        second = (x.died.fillna(1) - 0.5).clip(lower=0)
        return (
            small.u1.isna() * (second > 0) * (0.25 + second / 2)
            + small.u2.isna() * x.died.isna() / 4
        )

    lost = 0.1 * np.mean([weight(x)[treated].mean() for x in imputed])
    assert table.effect.iloc[0] - table.effect["ill"] == pytest.approx(lost)


def test_the_censored_are_no_complete_cases_and_a_note_counts_them(small):
    result = crtcea.analyse(trial(small), missing="complete-case", estimand="participant")
    kept = small[small.seen.isna()]
    assert list(result.arms.mean_cost) == pytest.approx(
        list((kept.c1 + kept.c2).groupby(kept.arm).mean())
    )
    assert any(
        f"survival of {small.seen.notna().sum()} people is unknown" in x for x in result.notes
    )


def test_a_later_utility_or_a_death_overrules_the_time_last_seen():
    full = simulated(400)[0]
    early = full.assign(seen=np.where(full.died.isna(), 0.98, full.died / 2))
    pd.testing.assert_frame_equal(
        *(crtcea.analyse(trial(x), **MEANS).increments for x in (early, full))
    )


def test_it_meets_subgroups_the_long_layout_and_the_report(small, tmp_path):
    frame = small.assign(id=small.index, odd=small.index % 4 < 2)
    assert crtcea.subgroups(trial(frame), "odd", imputations=3).inb.notna().all()
    long = pd.wide_to_long(frame, ["u", "c"], "id", "visit").reset_index().sort_values("id")
    visits = {"person": "id", "visit": "visit", "times": {0: 0, 1: 0.5, 2: 1}}
    made = trial(long, cost="c", effect="u", **visits)
    pd.testing.assert_frame_equal(
        *(crtcea.analyse(x, **MEANS).increments for x in (made, trial(frame)))
    )
    crtcea.report(made, imputations=3, models=["normal"]).write(tmp_path / "report.html")
    assert "after they were last seen was imputed" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("change", "keywords", "options", "message"),
    [
        ({}, {"death": None}, {}, "give death too"),
        ({}, {"cost": "c1"}, {}, "each cost's period ends"),
        ({"c2": 5.0}, {}, {}, "before the period of a cost in 'c2'"),
        ({"seen": 400}, {}, {}, "divide days by 365.25"),
        ({}, {}, {"draws": "normal"}, "only by the default draws"),
    ],
)
@pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")
def test_what_it_cannot_use_is_refused(small, change, keywords, options, message):
    with pytest.raises(crtcea.InputError, match=message):
        crtcea.impute(trial(small.assign(**change), **keywords), imputations=2, **options)
