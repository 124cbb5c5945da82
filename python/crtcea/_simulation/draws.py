"""The parts from which trials are made up."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from crtcea._arrays import Floats, Mask, Rows

ARMS = ("control", "treatment")
_ARM_TYPE = pd.CategoricalDtype(list(ARMS))
#: Points and weights for the mean over a standard Normal.
GRID = np.linspace(-8, 8, 161)
WEIGHTS = np.exp(-(GRID**2) / 2) / np.exp(-(GRID**2) / 2).sum()


def unrounded_sizes(arm: Mapping[str, Any], z: Floats) -> Floats:
    """Lognormal, from standard Normal `z`."""
    return np.asarray(
        arm["cluster_size"] * unit_lognormal(z, math.sqrt(math.log1p(arm["size_cv"] ** 2)))
    )


def rounded_sizes(sizes: Floats, random: np.random.Generator) -> Rows:
    """They are rounded at random, and are at least 1."""
    return np.asarray(np.maximum(1, np.floor(sizes + random.random(len(sizes)))), dtype=int)


def clusters_of_people(arm: Mapping[str, Any], z: Floats, random: np.random.Generator) -> Rows:
    """Each person's cluster."""
    return np.repeat(np.arange(len(z)), rounded_sizes(unrounded_sizes(arm, z), random))


def tied(z: Floats, fresh: Floats, correlation: float) -> Floats:
    """A standard Normal that has this correlation with `z`."""
    return correlation * z + math.sqrt(1 - correlation**2) * fresh


def lost_clusters(arm: Mapping[str, Any], random: np.random.Generator) -> Mask:
    """Those in which nobody has a cost. Two are always spared."""
    count = int(arm["clusters"])
    lost = np.zeros(count, dtype=bool)
    lost[random.permutation(count)[: min(round(arm["missing_clusters"] * count), count - 2)]] = True
    return lost


def unit_lognormal(z: Floats, sd: float) -> Floats:
    return np.exp(sd * z - sd**2 / 2)


def cluster_level(z: Floats, additive: bool, cv: float) -> Floats:
    if additive:  # Clipping both tails alike keeps the mean at 1 and every level positive.
        return 1 + np.clip(cv * z, -0.95, 0.95)
    return unit_lognormal(z, math.sqrt(math.log1p(cv**2)))


@lru_cache(maxsize=256)
def zero_terms(
    share: float, sd: float, correlation: float, additive: bool, cv: float
) -> tuple[float, float, Floats]:
    """The log odds that give this share of zeros, the share of the mean cost that is left, and the
    chance of a cost at each point of `GRID`."""
    z, weights = GRID, WEIGHTS
    intercept = intercept_for(share, sd * z, weights)
    tendency = correlation * z[:, None] + math.sqrt(1 - correlation**2) * z
    positive = logistic(-intercept - sd * tendency) @ weights
    return intercept, float(weights @ (positive * cluster_level(z, additive, cv))), positive


def logistic(log_odds: Floats) -> Floats:
    """Importing SciPy's would take each worker of a study as long as several trials."""
    with np.errstate(over="ignore"):
        return np.asarray(1 / (1 + np.exp(-log_odds)))


def intercept_for(share: float, log_odds: Floats, weights: Floats) -> float:
    intercept = math.log(share / (1 - share))
    for _ in range(100):
        chance = logistic(intercept + log_odds)
        step = float((share - weights @ chance) / (weights @ (chance * (1 - chance)) + 1e-12))
        intercept += min(max(step, -1), 1)
        if abs(step) < 1e-7:
            break
    return intercept


def missing_people(share: float, log_odds: Floats, lost: Mask, random: np.random.Generator) -> Mask:
    """The `lost`, and enough others to make up the share, chosen with these relative log odds."""
    count = np.count_nonzero(lost)
    rest = (share - count / len(lost)) / (1 - count / len(lost))
    if rest <= 0:
        return lost
    intercept = intercept_for(rest, log_odds, ~lost / (len(lost) - count))
    return lost | (random.random(len(lost)) < logistic(intercept + log_odds))


def joined(arms: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The trial's columns from each arm's."""
    control, treatment = arms
    codes = np.repeat(np.arange(2, dtype=np.int8), [len(next(iter(arm.values()))) for arm in arms])
    columns = {name: np.concatenate([control[name], treatment[name]]) for name in control}
    return {"arm": pd.Categorical.from_codes(codes, dtype=_ARM_TYPE, validate=False), **columns}
