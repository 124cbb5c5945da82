"""Choosing among all the arms at once."""

import itertools
import math
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import pandas as pd

from crtcea._arrays import Floats
from crtcea._estimators.estimates import Estimates
from crtcea._inference.contrasts import MOST_DF, contrasts, of_cells, pooled_means
from crtcea._inference.decision import correlation_root

#: 2 to this power of evenly spread points make an error of about 0.001 in a probability.
_POINTS_POWER = 15
#: The t's chi-squared divisor takes this many values, since each is slow to find.
_DIVISORS = 1024


def frontier(labels: Sequence[Hashable], cost: Floats, effect: Floats) -> pd.DataFrame:
    """A row for each arm, cheapest first."""
    order = sorted(range(len(labels)), key=lambda arm: (cost[arm], -effect[arm]))
    dominance, kept = dict.fromkeys(order, ""), list[int]()

    def icer(cheaper: int, dearer: int) -> float:
        return float((cost[dearer] - cost[cheaper]) / (effect[dearer] - effect[cheaper]))

    for arm in order:
        if kept and effect[arm] <= effect[kept[-1]]:
            dominance[arm] = "strict"
            continue
        while len(kept) > 1 and icer(kept[-2], kept[-1]) > icer(kept[-1], arm):
            dominance[kept.pop()] = "extended"
        kept.append(arm)
    before = {dearer: cheaper for cheaper, dearer in itertools.pairwise(kept)}
    columns = {
        "mean_cost": cost[order],
        "mean_effect": effect[order],
        "icer": [icer(before[arm], arm) if arm in before else math.nan for arm in order],
        "against": np.array([labels[before[x]] if x in before else None for x in order], object),
        "dominance": list(dominance.values()),
    }
    return pd.DataFrame(columns, pd.Index([labels[arm] for arm in order], name="arm"))


def best_and_evpi(estimates: Estimates, thresholds: Floats) -> tuple[Floats, Floats]:
    """By threshold: each arm's chance of the highest net benefit, and the value of knowing."""
    arms, chances, values = len(estimates.cells), [], []
    for benefits, means, df in _net_benefits(estimates, thresholds):
        chances.append(np.bincount(benefits.argmax(axis=1), minlength=arms) / len(benefits))
        regret = benefits.max(axis=1) - benefits[:, means.argmax()]
        values.append(regret.mean() if df > 1 else math.inf)
    return np.array(chances), np.array(values)


def _net_benefits(
    estimates: Estimates, thresholds: Floats
) -> Iterator[tuple[Floats, Floats, float]]:
    """By threshold: draws of the arms' net benefits, their means and their degrees of freedom.

    Without a posterior, they follow a multivariate t, with the fewest degrees of freedom of any
    pair. The draws are then Sobol's points, so they need no seed.
    """
    if draws := estimates.posterior:
        for threshold in thresholds:
            benefits = threshold * draws.values[:, 1::2] - draws.values[:, ::2]
            yield benefits, benefits.mean(axis=0), math.inf
        return
    from scipy import special
    from scipy.stats import qmc

    arms = len(estimates.cells)
    points = qmc.Sobol(arms + 1, scramble=False).random_base2(_POINTS_POWER)
    normals = special.ndtri(points[:, 1:] + 0.5 / len(points))
    divisor = (points[:, 0] * _DIVISORS).astype(int)
    outcomes = np.column_stack([-np.ones_like(thresholds), thresholds])
    pairs = (
        of_cells(estimates, {a: -1, b: 1}, outcomes)
        for a, b in itertools.combinations(range(arms), 2)
    )
    fewest = np.min([contrasts(estimates, weights, 0.95)["df"] for weights in pairs], axis=0)
    for outcome, df in zip(outcomes, np.minimum(fewest, MOST_DF), strict=True):
        means, covariance = pooled_means(estimates, np.kron(np.eye(arms), outcome))
        se, root = correlation_root(covariance)
        stretch = np.sqrt(df / special.chdtri(df, (np.arange(_DIVISORS) + 0.5) / _DIVISORS))
        yield means + stretch[divisor, None] * (normals @ root.T) * se, means, df
