"""What a decision maker reads from the estimates: the ratio of the increments, the choice among
all the arms, and the value of information."""

import itertools
import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from crtcea import _core
from crtcea._arrays import Floats
from crtcea._inference.contrasts import (
    MOST_DF,
    Comparison,
    contrasts,
    gain_sign,
    of_cells,
    pooled_means,
)

#: Odd, so that the direction of the strongest evidence is one of them.
_DIRECTIONS = 721
#: A known cost has no standard error to scale by, so this share of it stands in.
_KNOWN = 1e-3

#: 2 to this power of evenly spread points make an error of about 0.001 in a probability.
_POINTS_POWER = 15
#: The t's chi-squared divisor takes this many values, since each is slow to find.
_DIVISORS = 1024


@dataclass(frozen=True)
class Icer:
    """The incremental cost-effectiveness ratio, from `Result.icer`. `print` gives it in words.

    Attributes:
        verdict: The treatment is "dominant", "dominated", "more costly and more effective",
            "less costly and less effective", or "equivalent".
        ratio: Cost over effect, or over its fall if lower is better. NaN unless one is traded
            against the other.
        lower, upper: Fieller's limits: the thresholds at which the interval of net benefit
            touches zero. A limit may be negative. They are infinite if there is no such threshold.
        interval: "bounded" if the confidence set lies between the limits, "split" if it lies
            outside them, and "unbounded" if it holds every ratio.
        ranges: (from, to, sign) for thresholds from 0 up. The sign is 1 where the interval of net
            benefit is above zero, -1 where it is below, and 0 where it includes zero.
    """

    verdict: str
    ratio: float
    lower: float
    upper: float
    interval: str
    ranges: tuple[tuple[float, float, int], ...]
    _more_effective: bool = field(repr=False)
    _confidence: float = field(repr=False)
    _bayesian: bool = field(default=False, repr=False)
    _lower_is_better: bool = field(default=False, repr=False)

    def __str__(self) -> str:
        from crtcea._presentation.sentences import icer_sentences
        from crtcea._presentation.units import Units

        units = Units("", "unit of effect", self._lower_is_better)
        found = icer_sentences(self, self._more_effective, self._confidence, units, self._bayesian)
        return " ".join(found)


def trade_off(cost: float, effect: float, lower_is_better: bool) -> tuple[str, float]:
    """`Icer.verdict` and `Icer.ratio` for these increments."""
    gain = gain_sign(lower_is_better) * effect
    if cost * gain > 0:
        word = "more" if gain > 0 else "less"
        return f"{word} costly and {word} effective", float(cost / gain)
    if cost == gain:
        return "equivalent", math.nan
    return "dominant" if gain > cost else "dominated", math.nan


def fieller(comparison: Comparison) -> Icer:
    (cost, effect), _ = comparison.joint()
    arcs = _excluded_arcs(comparison)
    lower, upper, interval = -math.inf, math.inf, "unbounded"
    if arcs:
        # The degrees of freedom vary with the threshold, so a borderline case can exclude two
        # arcs. Limits from one alone are conservative, and `ranges` keeps both.
        chosen = max(arcs, key=lambda arc: (arc.holds_infinity, arc.width))
        lower, upper = sorted(chosen.ends)
        interval = "bounded" if chosen.holds_infinity else "split"

    edges = [0.0, *sorted(end for arc in arcs for end in arc.ends if 0 < end < math.inf), math.inf]
    ranges = []
    for start, end in itertools.pairwise(edges):
        inside = (start + end) / 2 if end < math.inf else 2 * start
        benefit = comparison.increments(comparison.net_benefit([inside]))
        ranges.append((start, end, int(benefit["lower"][0] > 0) - int(benefit["upper"][0] < 0)))

    return Icer(
        *trade_off(cost, effect, comparison.lower_is_better),
        lower,
        upper,
        interval,
        tuple(ranges),
        is_more_effective(comparison),
        comparison.confidence,
        comparison.estimates.posterior is not None,
        comparison.lower_is_better,
    )


def is_more_effective(comparison: Comparison) -> bool:
    return bool((comparison.joint()[0] * comparison.signs)[1] > 0)


@dataclass(frozen=True)
class _Arc:
    """Thresholds at which net benefit is significant, on a line that wraps round at infinity."""

    ends: tuple[float, float]
    width: float
    holds_infinity: bool


def _excluded_arcs(comparison: Comparison) -> list[_Arc]:
    """A threshold is a direction in the plane of (cost, gain). Once that plane is whitened, the
    t statistic is a cosine of the direction's angle, so half a turn covers every threshold, and
    nothing depends on units. It starts and ends at the estimated ratio, where t is 0."""
    from scipy import optimize

    signs = comparison.signs
    estimate, covariance = pooled_means(comparison.estimates, comparison.weights(np.diag(signs)))
    se, root = correlation_root(covariance)
    se = np.where(se > 0, se, _KNOWN * abs(estimate) + (estimate == 0))
    whiten = np.linalg.inv(root) / se
    x, y = whiten @ estimate
    angles = math.atan2(y, x) + np.linspace(-math.pi / 2, math.pi / 2, _DIRECTIONS)

    def weights(at: Floats | list[float]) -> Floats:
        return np.asarray(np.column_stack([np.cos(at), np.sin(at)]) @ whiten)

    def margin(at: Floats | list[float]) -> Floats:
        return comparison.increments(weights(at) * signs)["lower"]

    excluded = margin(angles) > 0
    roots = [
        optimize.brentq(lambda at: margin([at])[0], angles[j], angles[j + 1], xtol=1e-15)
        for j in np.flatnonzero(excluded[:-1] != excluded[1:])
    ]
    arcs = []
    for start, end in zip(roots[::2], roots[1::2], strict=True):
        on_cost, on_gain = weights([start, end]).T
        with np.errstate(divide="ignore"):
            first, second = (-on_gain / on_cost).tolist()
        arcs.append(_Arc((first, second), end - start, bool(on_cost.prod() < 0)))
    return arcs


def perfect_information(estimate: Floats, se: Floats, df: Floats) -> Floats:
    """E[max(B, 0)] - max(E[B], 0), where B = estimate + se × t.

    With z = |estimate| / se, and f and F the density and distribution function of t, it is
    se × ((df + z²) / (df - 1) f(z) - z F(-z)). It is infinite for df <= 1, where t has no mean.
    """
    from scipy import special

    z = np.abs(estimate) / np.where(se > 0, se, np.inf)
    nu = np.where(df > 1, np.minimum(df, MOST_DF), 2.0)
    density = special.poch(nu / 2, 0.5) / np.sqrt(nu * math.pi)
    density *= np.exp(-(nu + 1) / 2 * np.log1p(z**2 / nu))
    loss = (nu + z**2) / (nu - 1) * density - z * _core.student_probability(-z, nu)
    return np.where(df > 1, se * np.maximum(loss, 0), math.inf)


def draw_means(comparison: Comparison, df: float, count: int, seed: int) -> Floats:
    """count × 2K. Without a posterior, all share one chi-squared divisor, which makes every
    contrast a t with `df` degrees of freedom and its own standard error as scale."""
    estimates, random = comparison.estimates, np.random.default_rng(seed)
    if draws := estimates.posterior:  # None is repeated until all have been taken.
        return draws.values[np.resize(random.permutation(len(draws.values)), count)]
    nu = min(df, MOST_DF)
    stretch = np.sqrt(nu / random.chisquare(nu, (count, 1)))
    normals = np.hstack(
        [random.standard_normal((count, 2)) * comparison.signs for _ in estimates.cells]
    )
    means, covariance = pooled_means(estimates, np.eye(normals.shape[1]))
    se, root = correlation_root(covariance)
    return np.asarray(means + stretch * (normals @ root.T) * se)


def correlations(covariance: Floats) -> Floats:
    """They are 0 for a quantity that does not vary."""
    se = np.sqrt(covariance.diagonal())
    scale = np.where(se > 0, se, 1)
    return np.asarray(covariance / np.outer(scale, scale) + np.diag(se == 0))


def correlation_root(covariance: Floats) -> tuple[Floats, Floats]:
    """The standard errors, and the Cholesky factor of the correlations. A ridge lets a correlation
    of 1 through."""
    root = np.linalg.cholesky(correlations(covariance) + 1e-10 * np.eye(len(covariance)))
    return np.sqrt(covariance.diagonal()), np.asarray(root, np.float64)


def frontier(
    labels: Sequence[Hashable], cost: Floats, effect: Floats, lower_is_better: bool = False
) -> pd.DataFrame:
    """A row for each arm, cheapest first."""
    gain = gain_sign(lower_is_better) * effect
    order = sorted(range(len(labels)), key=lambda arm: (cost[arm], -gain[arm]))
    dominance, kept = dict.fromkeys(order, ""), list[int]()

    def icer(cheaper: int, dearer: int) -> float:
        return float((cost[dearer] - cost[cheaper]) / (gain[dearer] - gain[cheaper]))

    for arm in order:
        if kept and gain[arm] <= gain[kept[-1]]:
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


def best_and_evpi(comparison: Comparison, thresholds: Floats) -> tuple[Floats, Floats]:
    """By threshold: each arm's chance of the highest net benefit, and the value of knowing."""
    arms, chances, values = len(comparison.estimates.cells), [], []
    for benefits, means, df in _net_benefits(comparison, thresholds):
        chances.append(np.bincount(benefits.argmax(axis=1), minlength=arms) / len(benefits))
        regret = benefits.max(axis=1) - benefits[:, means.argmax()]
        values.append(regret.mean() if df > 1 else math.inf)
    return np.array(chances), np.array(values)


def _net_benefits(
    comparison: Comparison, thresholds: Floats
) -> Iterator[tuple[Floats, Floats, float]]:
    """By threshold: draws of the arms' net benefits, their means and their degrees of freedom.

    Without a posterior, they follow a multivariate t, with the fewest degrees of freedom of any
    pair. The draws are then Sobol's points, so they need no seed.
    """
    estimates, outcomes = comparison.estimates, comparison.net_benefit(thresholds)
    if draws := estimates.posterior:
        for on_cost, on_effect in outcomes:
            benefits = on_effect * draws.values[:, 1::2] + on_cost * draws.values[:, ::2]
            yield benefits, benefits.mean(axis=0), math.inf
        return
    from scipy import special
    from scipy.stats import qmc

    arms = len(estimates.cells)
    points = qmc.Sobol(arms + 1, scramble=False).random_base2(_POINTS_POWER)
    normals = special.ndtri(points[:, 1:] + 0.5 / len(points))
    divisor = (points[:, 0] * _DIVISORS).astype(int)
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
