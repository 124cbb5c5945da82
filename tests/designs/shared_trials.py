"""Simulated trials whose arms share sites or clusters."""

from pathlib import Path

import numpy as np
import pandas as pd

REFERENCE = Path(__file__).parent / "reference"


def stored(name):
    return pd.read_csv(REFERENCE / f"{name}.csv")


def from_r(case):
    """Estimates, SEs and degrees of freedom, for cost and then effect."""
    return stored("clubsandwich").query("case == @case")[["estimate", "se", "df"]].to_numpy()


def found(result):
    return result.increments[["estimate", "se", "df"]].to_numpy()


def wedge(clusters=12, periods=5, size=10, seed=0, gain=lambda since: 0.05 * (since > 0)):
    """QALYs rise by 0.03 a period in every cluster. Treatment costs 300."""
    random = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product(map(range, (clusters, periods, size)))
    rows = index.to_frame(index=False, name=["cluster", "period", "place"])
    since, count = (rows.period - rows.cluster % (periods - 1)).clip(0), len(rows)
    level = random.normal(size=clusters)[rows.cluster]
    rows["arm"], rows["since"], rows["x"] = (since > 0) * 1, since, random.normal(size=count)
    rows["cost"] = random.gamma(4, 250 * np.exp(0.1 * level)) + 300 * rows.arm + 50 * rows.period
    noise = 0.02 * level + 0.03 * rows.x + random.normal(0, 0.05, count)
    rows["qaly"] = 0.5 + 0.03 * rows.period + gain(since) + noise
    return rows


def sites(count=20, size=24, seed=0, spread=0.0):
    """Dear sites put more people in treatment, which costs 200. `spread` is the SD of its gain."""
    random = np.random.default_rng(seed)
    rows = pd.DataFrame({"site": np.repeat(np.arange(count), size)})
    level, total = random.normal(size=count)[rows.site], count * size
    rows["arm"] = (rows.index % size < size / 2 + size / 4 * np.tanh(level)) * 1
    rows["x"], rows["sex"] = random.normal(size=total), random.choice(["F", "M"], total)
    rows["cost"] = random.gamma(9, 100, total) + 300 * (level + 4) + 200 * rows.arm
    gain = random.normal(0.04, spread, count)[rows.site] * rows.arm
    rows["qaly"] = 0.6 + 0.05 * level + 0.03 * rows.x + gain + random.normal(0, 0.05, total)
    return rows


def with_gaps(rows, seed=0):
    """A quarter of each outcome is missing, more often where x is low."""
    random, chance = np.random.default_rng(seed), 0.25 - 0.15 * np.tanh(rows.x)
    return rows.assign(
        **{x: rows[x].mask(random.random(len(rows)) < chance) for x in ("cost", "qaly")}
    )
