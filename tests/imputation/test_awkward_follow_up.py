"""Small trials in which forms, deaths, censoring and own visit times meet in every way."""

import numpy as np
import pandas as pd
import pytest

import crtcea

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")


def simulated(seed):
    random = np.random.default_rng(seed)
    people, visits, items = (
        random.choice([24, 60, 150]),
        random.integers(1, 4),
        random.choice([1, 2, 7]),
    )
    row, arms = np.arange(people), random.choice([2, 3])
    death = random.exponential(random.choice([0.8, 3, 50]), people)
    frame = pd.DataFrame({"arm": row % arms, "cluster": row % 12, "u0": random.random(people)})
    frame["died"] = np.where(death < 1, death, np.nan)
    frame["age"] = pd.Series(random.normal(70, 9, people)).mask(random.random(people) < 0.05)
    left = np.where(random.random(people) < random.choice([0, 0.3]), random.random(people), np.inf)
    frame["seen"] = np.where(left < death, left, np.nan)
    frame["died"] = frame.died.mask(frame.seen.notna())
    cost, effect, rates = {}, {"u0": 0}, random.choice([0, 0.1, 0.4], 3)
    for visit in range(1, visits + 1):
        start, end = (visit - 1) / visits, visit / visits
        absent = random.random(people) < rates[0]
        frame[f"t{visit}"] = end + random.uniform(-0.02, 0.02, people)
        effect[f"u{visit}"] = (f"t{visit}", end) if seed % 3 == 0 else end
        frame[f"u{visit}"] = np.where(
            absent | (np.minimum(left, death) < end + 0.02), np.nan, random.random(people)
        )
        for item in "abcdefg"[:items]:
            blank = (
                absent
                | (random.random(people) < rates[1])
                | (np.minimum(left, death) < start + 0.02)
            )
            blank |= (death < end) & (random.random(people) < 2.5 * rates[2])
            frame[f"{item}{visit}"] = np.where(
                blank, np.nan, random.poisson(random.choice([0.2, 3]), people)
            )
            cost[f"{item}{visit}"] = end
    cluster = random.choice(["cluster", None])
    return frame, {"cost": cost, "effect": crtcea.Utilities(effect), "cluster": cluster}


def trial(frame, keywords):
    return crtcea.Trial(frame, control=0, death="died", last_seen="seen", **keywords)


def test_each_is_completed_with_possible_values_or_refused_for_want_of_data():
    answered = 0
    for seed in range(60):
        frame, keywords = simulated(seed)
        try:
            imputed = crtcea.impute(trial(frame, keywords), auxiliary=["age"], imputations=2)
        except crtcea.InputError as error:
            assert any(x in str(error) for x in ("never observed", "only one", "is constant")), seed  # noqa: PT017
            continue
        answered += 1
        costs, own = list(keywords["cost"]), imputed[1]
        assert ((own[costs] >= 0) & (own[costs] % 1 == 0)).all(axis=None), seed
        assert own[list(keywords["effect"])].stack().between(0, 1).all(), seed
        assert own[list(keywords["effect"])].notna().all(axis=None), seed
        kept = frame.seen.isna() & frame.died.isna()
        assert own[costs][kept].where(frame[costs].notna()).equals(frame[costs][kept]), seed
        found = crtcea.analyse(imputed, estimand="participant").arms.mean_cost
        means = [x[costs].sum(axis=1).groupby(x.arm).mean() for x in imputed]
        assert list(found) == pytest.approx(list(np.mean(means, axis=0))), seed
    assert answered > 45


def test_a_report_claims_no_chains_where_only_gaps_were_filled(tmp_path):
    frame = crtcea.simulate_trial(seed=1).frame
    costs = {name: frame.cost.mask(frame.index % 20 == j) for j, name in enumerate("abcde")}
    made = crtcea.Trial(frame.assign(**costs), cost=list(costs))
    assert not crtcea.impute(made, imputations=2).diagnostics.chains.any()
    crtcea.report(made, imputations=2, models=["normal"]).write(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "matched item by item" in page
    assert "chains ran" not in page
    assert "could not be" not in page
