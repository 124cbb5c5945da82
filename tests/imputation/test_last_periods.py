"""Costs that are blank for the period in which somebody died."""

import numpy as np
import pandas as pd
import pytest

import crtcea

COSTS = {"visits1": 0.5, "bill1": 0.5, "visits2": 1, "bill2": 1}
PRORATED = "Too few people have 'visits1', 'visits2' for the period in which they died"


def simulated(people=3000):
    """Visits accrue steadily at 40 a year. A death brings a bill of 5,000, beside 1,000 a year."""
    random = np.random.default_rng(1)
    death = random.exponential(2, people)
    frame = pd.DataFrame({"arm": np.arange(people) % 2, "cluster": np.arange(people) % 30})
    frame["died"] = np.where(death < 1, death, np.nan)
    for visit in range(3):
        frame[f"u{visit}"] = random.normal(0.6, 0.1, people) * (death > visit / 2)
    for visit in (1, 2):
        years = np.clip(death - (visit - 1) / 2, 0, 0.5)
        frame[f"last{visit}"] = (years > 0) & (years < 0.5)
        frame[f"years{visit}"] = years
        frame[f"visits{visit}"] = random.poisson(40 * years).astype(float)
        frame[f"bill{visit}"] = (1000 * years + 5000 * frame[f"last{visit}"]) * random.gamma(
            50, 1 / 50, people
        )
    return frame


def blanked(frame, item, who=True):
    return frame.assign(
        **{f"{item}{v}": frame[f"{item}{v}"].mask(frame[f"last{v}"] & who) for v in (1, 2)}
    )


def last_periods(frame, **options):
    """The imputed ones, one below another."""
    effect = crtcea.Utilities({"u0": 0, "u1": 0.5, "u2": 1})
    trial = crtcea.Trial(
        frame, control=0, cost=COSTS, effect=effect, death="died", unit_costs={"visits": 30}
    )
    return pd.concat(
        own.rename(columns={f"{x}{v}": x for x in ("visits", "bill", "years")})[
            frame[f"last{v}"] & frame[[f"visits{v}", f"bill{v}"]].isna().any(axis=1)
        ]
        for own in crtcea.impute(trial, imputations=10, **options)
        for v in (1, 2)
    )


@pytest.mark.parametrize("draws", ["auto", "pmm"])
def test_an_item_that_nobody_has_then_is_a_survivors_for_the_time_lived(draws):
    with pytest.warns(crtcea.CrtceaWarning, match=PRORATED):
        found = last_periods(blanked(simulated(), "visits"), draws=draws)
    assert (found.visits % 1 == 0).all()
    for group in (found.years < 0.1, found.years > 0.4):
        assert found.visits[group].mean() == pytest.approx(40 * found.years[group].mean(), rel=0.06)


@pytest.mark.parametrize("draws", ["auto", "normal"])
def test_an_item_that_enough_have_then_comes_from_last_periods(draws):
    frame = simulated()
    found = last_periods(blanked(frame, "bill", frame.index % 4 < 2), draws=draws)
    assert found.bill.mean() == pytest.approx(5000 + 1000 * found.years.mean(), rel=0.04)


def test_donors_are_matched_on_the_time_lived():
    frame = simulated()
    found = last_periods(blanked(frame, "visits", frame.index % 4 < 2))
    assert (found.visits % 1 == 0).all()
    for group in (found.years < 0.1, found.years > 0.4):
        assert found.visits[group].mean() == pytest.approx(40 * found.years[group].mean(), rel=0.12)


def test_each_item_goes_its_own_way():
    frame = simulated()
    with pytest.warns(crtcea.CrtceaWarning, match=PRORATED):
        found = last_periods(blanked(blanked(frame, "visits"), "bill", frame.index % 4 < 2))
    assert found.visits.mean() == pytest.approx(40 * found.years.mean(), rel=0.04)
    assert found.bill.mean() == pytest.approx(5000 + 1000 * found.years.mean(), rel=0.04)


def test_an_arm_with_no_last_periods_borrows_the_others():
    frame = simulated()
    found = last_periods(blanked(frame, "bill", frame.arm == 1))
    assert found.bill.mean() == pytest.approx(5000 + 1000 * found.years.mean(), rel=0.04)


def test_zeros_for_everybody_who_died_are_no_donors():
    frame = simulated()
    frame = blanked(
        blanked(frame, "visits").fillna({"visits1": 0, "visits2": 0}), "visits", frame.index % 4 < 2
    )
    with pytest.warns(crtcea.CrtceaWarning, match=PRORATED):
        found = last_periods(frame)
    assert found.visits.mean() == pytest.approx(40 * found.years.mean(), rel=0.05)


def test_a_clusters_covariate_has_one_value_for_its_living_and_its_dead():
    frame = crtcea.simulate_trial(clusters=12, cluster_size=20, missing_effect=0.1, seed=1).frame
    frame["rural"] = (frame.cluster % 2).astype(float).mask(frame.cluster.isin([3, 16]))
    trial = crtcea.Trial(frame.assign(died=np.where(frame.index % 5, np.nan, 0.5)), death="died")
    for own in crtcea.impute(trial, adjust={"cost": ["rural"]}, imputations=20):
        assert (own.groupby("cluster").rural.nunique() == 1).all()
