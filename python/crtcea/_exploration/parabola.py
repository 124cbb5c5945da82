"""The estimates at any size of a departure, from those at three."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from crtcea._inference.contrasts import Comparison

#: In standard errors: more than rounding, and far less than anything that is shown.
_TOLERANCE = 1e-9

Along = Callable[[float], Comparison]


def through_three(run: Along, grid: Sequence[float]) -> Along:
    """Least-squares means are linear in the outcomes, and their covariances quadratic. So three
    runs give all the others, unless something bends them, such as a cost that stops at zero or a
    covariate that changes too. A fourth run finds that out, and `run` itself is then returned."""
    first, test, middle, last = (grid[(len(grid) - 1) * j // 4] for j in (0, 1, 2, 4))
    runs = {value: run(value) for value in (first, test, middle, last)}
    true, usual = runs.pop(test).estimates, runs[middle]

    def along(value: float) -> Comparison:
        weights = [math.prod((value - y) / (x - y) for y in runs if y != x) for x in runs]
        parts = list(zip(weights, (each.estimates for each in runs.values()), strict=True))
        means = np.sum([weight * own.means for weight, own in parts], axis=0)
        covariances = np.sum([weight * own.covariances for weight, own in parts], axis=0)
        estimates = replace(usual.estimates, means=means, covariances=covariances)
        return replace(usual, estimates=estimates)

    for own in (each.estimates for each in runs.values()):
        if own.cells != true.cells or np.any(own.df != true.df):
            return run
    guess, se = along(test).estimates, np.sqrt(true.covariances.diagonal(axis1=1, axis2=2))
    is_exact = np.allclose(guess.means, true.means, 1e-13, _TOLERANCE * se) and np.allclose(
        guess.covariances, true.covariances, 0, _TOLERANCE * se[:, :, None] * se[:, None]
    )
    return along if is_exact else run
