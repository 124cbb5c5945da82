"""What a decision maker reads from the increments: their ratio, and the value of information."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from crtcea._data.columns import Floats
from crtcea._results.estimates import MOST_DF, ArmEstimates, contrasts
from crtcea._results.formatting import level
from crtcea._results.units import Units

Arms = tuple[ArmEstimates, ArmEstimates]

#: Odd, so that the direction of the strongest evidence is one of them.
_DIRECTIONS = 721


@dataclass(frozen=True)
class Icer:
    """The incremental cost-effectiveness ratio, from `Result.icer`. `print` gives it in words.

    Attributes:
        verdict: The treatment is "dominant", "dominated", "more costly and more effective",
            "less costly and less effective", or "equivalent".
        ratio: Cost over effect. NaN unless one is traded against the other.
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

    def __str__(self) -> str:
        return " ".join(icer_sentences(self, Units("", "unit of effect")))


def increments_of(arms: Arms) -> tuple[Floats, Floats]:
    """The increments (cost, effect), and their covariance."""
    control, treatment = (arm.means.mean(axis=0) for arm in arms)
    return treatment - control, arms[0].covariance() + arms[1].covariance()


def fieller(arms: Arms, confidence: float) -> Icer:
    (cost, effect), _ = increments_of(arms)
    arcs = _excluded_arcs(arms, confidence)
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
        benefit = contrasts(*arms, np.array([[-1.0, inside]]), confidence)
        ranges.append((start, end, int(benefit["lower"][0] > 0) - int(benefit["upper"][0] < 0)))

    if cost * effect > 0:
        word = "more" if effect > 0 else "less"
        verdict, ratio = f"{word} costly and {word} effective", float(cost / effect)
    elif cost == effect:
        verdict, ratio = "equivalent", math.nan
    else:
        verdict, ratio = "dominant" if effect > cost else "dominated", math.nan
    return Icer(verdict, ratio, lower, upper, interval, tuple(ranges), bool(effect > 0), confidence)


@dataclass(frozen=True)
class _Arc:
    """Thresholds at which net benefit is significant, on a line that wraps round at infinity."""

    ends: tuple[float, float]
    width: float
    holds_infinity: bool


def _excluded_arcs(arms: Arms, confidence: float) -> list[_Arc]:
    """A threshold is a direction in the plane of (cost, effect). Once that plane is whitened, the
    t statistic is a cosine of the direction's angle, so half a turn covers every threshold, and
    nothing depends on units. It starts and ends at the estimated ratio, where t is 0."""
    from scipy import optimize

    estimate, covariance = increments_of(arms)
    se = np.sqrt(covariance.diagonal())
    # The ridge only places the directions, and lets a correlation of 1 through.
    correlation = covariance / np.outer(se, se) + 1e-10 * np.eye(2)
    whiten = np.linalg.inv(np.linalg.cholesky(correlation)) / se
    x, y = whiten @ estimate
    angles = math.atan2(y, x) + np.linspace(-math.pi / 2, math.pi / 2, _DIRECTIONS)

    def weights(at: Floats | list[float]) -> Floats:
        return np.asarray(np.column_stack([np.cos(at), np.sin(at)]) @ whiten)

    def margin(at: Floats | list[float]) -> Floats:
        return contrasts(*arms, weights(at), confidence)["lower"]

    excluded = margin(angles) > 0
    roots = [
        optimize.brentq(lambda at: margin([at])[0], angles[j], angles[j + 1], xtol=1e-15)
        for j in np.flatnonzero(excluded[:-1] != excluded[1:])
    ]
    arcs = []
    for start, end in zip(roots[::2], roots[1::2], strict=True):
        on_cost, on_effect = weights([start, end]).T
        with np.errstate(divide="ignore"):
            first, second = (-on_effect / on_cost).tolist()
        arcs.append(_Arc((first, second), end - start, bool(on_cost.prod() < 0)))
    return arcs


def icer_sentences(icer: Icer, units: Units) -> list[str]:
    """The estimate, its interval, and what that means by threshold. No ratio is negative."""
    per = f"{units.ratio(icer.ratio)} per {units.effect}"
    if math.isnan(icer.ratio):
        meaning = {
            "dominant": "it costs no more and is at least as effective",
            "dominated": "it costs no less and is no more effective",
            "equivalent": "its cost and effect are those of the control",
        }[icer.verdict]
        estimate = f"On the point estimates the treatment is {icer.verdict}: {meaning}."
    elif icer._more_effective:
        estimate = f"The treatment is {icer.verdict}, with an ICER of {per} gained."
    else:
        estimate = f"The treatment is {icer.verdict}: it saves {per} lost."

    name = f"Fieller's {level(icer._confidence)} for the ICER"
    if icer.interval != "bounded":
        limits = f"{name} is unbounded, because the difference in effect could be zero."
    else:
        beyond = "dominant" if icer._more_effective else "dominated"
        low, high = (units.ratio(x) if x > 0 else beyond for x in (icer.lower, icer.upper))
        span = f"runs from {low} to {high}" if icer.upper > 0 else f"is {beyond} throughout"
        limits = f"{name} {span}."

    clauses = []
    for start, end, sign in icer.ranges:
        if end == math.inf:
            where = f"above {units.ratio(start)}" if start else "at every threshold"
        elif start:
            where = f"from {units.ratio(start)} to {units.ratio(end)}"
        else:
            where = f"at thresholds below {units.ratio(end)}"
        clauses.append(f"{('includes zero', 'is positive', 'is negative')[sign]} {where}")
    if len(clauses) > 1:
        clauses[-1] = f"and {clauses[-1]}"
    meaning = f"The {level(icer._confidence)} of net benefit {', '.join(clauses)}."
    return [estimate, limits, meaning]


def perfect_information(estimate: Floats, se: Floats, df: Floats) -> Floats:
    """E[max(B, 0)] - max(E[B], 0), where B = estimate + se × t.

    With z = |estimate| / se, and f and F the density and distribution function of t, it is
    se × ((df + z²) / (df - 1) f(z) - z F(-z)). It is infinite for df <= 1, where t has no mean.
    """
    z = np.abs(estimate) / se
    nu = np.where(df > 1, np.minimum(df, MOST_DF), 2.0)
    density = special.poch(nu / 2, 0.5) / np.sqrt(nu * math.pi)
    density *= np.exp(-(nu + 1) / 2 * np.log1p(z**2 / nu))
    loss = (nu + z**2) / (nu - 1) * density - z * special.stdtr(nu, -z)
    return np.where(df > 1, se * np.maximum(loss, 0), math.inf)


def draw_means(arms: Arms, df: float, count: int, seed: int) -> tuple[Floats, Floats]:
    """Each arm's (cost, effect), count × 2. Both share one chi-squared divisor, which makes every
    contrast a t with `df` degrees of freedom and its own standard error as scale."""
    random = np.random.default_rng(seed)
    nu = min(df, MOST_DF)
    stretch = np.sqrt(nu / random.chisquare(nu, (count, 1)))

    def draw(arm: ArmEstimates) -> Floats:
        covariance = arm.covariance()
        se = np.sqrt(covariance.diagonal())
        rho = np.clip(covariance[0, 1] / se.prod(), -1, 1)
        root = np.array([[1, rho], [0, math.sqrt(1 - rho**2)]]) * se
        return np.asarray(
            arm.means.mean(axis=0) + stretch * (random.standard_normal((count, 2)) @ root)
        )

    return draw(arms[0]), draw(arms[1])
