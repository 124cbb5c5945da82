"""What a Bayesian result reads from its draws, where others use the t distribution."""

import numpy as np

from crtcea._arrays import Floats
from crtcea._estimators.estimates import Draws

#: Contrasts are formed this many at a time, which bounds the memory.
_AT_ONCE = 128


def summaries(draws: Draws, weights: Floats, confidence: float) -> dict[str, Floats]:
    """For each row of `weights`: the mean, the SD, an interval with equal tails, and the
    probability of being above zero."""
    parts = []
    for first in range(0, len(weights), _AT_ONCE):
        values = _combined(draws, weights[first : first + _AT_ONCE])
        limits = np.quantile(values, [(1 - confidence) / 2, (1 + confidence) / 2], axis=1)
        parts.append(
            [values.mean(axis=1), values.std(axis=1, ddof=1), *limits, (values > 0).mean(axis=1)]
        )
    names = ("estimate", "se", "lower", "upper", "probability")
    return dict(zip(names, np.hstack(parts), strict=True))


def best_and_regret(draws: Draws, thresholds: Floats) -> tuple[Floats, Floats]:
    """By threshold: each arm's share of the draws in which it is best, and the mean loss from
    choosing the arm that is best on average."""
    arms = draws.values.shape[1] // 2
    chances, regrets = [], []
    for threshold in thresholds:
        benefits = threshold * draws.values[:, 1::2] - draws.values[:, ::2]
        chances.append(np.bincount(benefits.argmax(axis=1), minlength=arms) / len(benefits))
        regrets.append((benefits.max(axis=1) - benefits[:, benefits.mean(axis=0).argmax()]).mean())
    return np.array(chances), np.array(regrets)


def chosen(draws: Draws, count: int, seed: int) -> Floats:
    """In a random order. None is repeated until all have been taken."""
    order = np.random.default_rng(seed).permutation(len(draws.values))
    return draws.values[np.resize(order, count)]


def _combined(draws: Draws, weights: Floats) -> Floats:
    """Without BLAS, whose rounding can depend on its threads."""
    return np.asarray(np.einsum("ck,kn->cn", weights, np.ascontiguousarray(draws.values.T)))
