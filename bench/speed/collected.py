"""A simulated trial as large as a usual evaluation: 2,000 people in 50 clusters, with EQ-5D
answers and counts of eight resources at each of five visits. People drop out, and skip visits."""

import numpy as np
import pandas as pd
from scipy import special

import crtcea

TIMES = (0, 0.25, 0.5, 0.75, 1)
DIMENSIONS = ("mo", "sc", "ua", "pd", "ad")
#: Mean use in a quarter, the Gamma shape of people's own rates, and a made-up price.
RESOURCES = {
    "gp": (1.5, 2, 45),
    "nurse": (1.0, 1, 20),
    "drugs": (4.0, 1, 12),
    "clinic": (0.4, 0.5, 160),
    "therapy": (0.5, 0.2, 70),
    "emergency": (0.1, 0.5, 240),
    "bed": (0.5, 0.05, 480),
    "carer": (7.0, 0.15, 18),
}
_LATER = list(enumerate(TIMES))[1:]
COLUMNS = {
    "cost": {f"{name}{visit}": time for visit, time in _LATER for name in RESOURCES},
    "unit_costs": {name: price for name, (*_, price) in RESOURCES.items()},
    "effect": crtcea.Utilities({f"u{visit}": time for visit, time in enumerate(TIMES)}),
    "value_set": "UK-5L",
    "dimensions": {f"u{j}": [f"{x}{j}" for x in DIMENSIONS] for j in range(len(TIMES))},
}
PLAN = {"adjust": {"cost": ["cost0"], "effect": ["u0"]}, "auxiliary": ["age"]}


def trial(people: int = 1, clusters: int = 1) -> pd.DataFrame:
    """With so many times the people in each cluster, and so many times the clusters."""
    random = np.random.default_rng(0)
    cluster = np.repeat(np.arange(50 * clusters), 40 * people)
    count = len(cluster)
    age = random.normal(70, 8, count).round()
    frailty = 0.04 * (age - 70) + random.normal(0, 0.2, 50 * clusters)[cluster]
    frailty += random.normal(0, 0.9, count)
    columns = {"arm": cluster % 2, "cluster": cluster, "age": age}
    left = np.zeros(count, dtype=bool)
    for visit in range(len(TIMES)):
        state = frailty + random.normal(0, 0.4, count)
        left |= (visit > 0) & (random.random(count) < special.expit(-3 + 0.5 * frailty))
        absent = left | (visit > 0) & (random.random(count) < 0.05)
        for name in DIMENSIONS:
            level = 1 + np.digitize(0.8 * state + random.normal(0, 0.8, count), [0, 1, 2, 2.9])
            columns[f"{name}{visit}"] = np.where(absent, np.nan, level)
        for name, (mean, shape, _) in RESOURCES.items():
            rate = mean * np.exp(0.5 * state) * random.gamma(shape, 1 / shape, count)
            columns[f"{name}{visit}"] = np.where(absent, np.nan, random.poisson(rate))
    columns["cost0"] = sum(columns[f"{x}0"] * price for x, price in COLUMNS["unit_costs"].items())
    return pd.DataFrame(columns)
