"""What a funder is willing to pay for a unit of effect."""

from collections.abc import Iterable

import numpy as np

from crtcea import _checks
from crtcea._arrays import Floats
from crtcea._errors import InputError

#: A function knows these very objects for its defaults, which an evaluation's own then replace.
THRESHOLDS = tuple(map(float, (20000, 30000)))

Thresholds = float | Iterable[float]


def checked_threshold(threshold: float) -> float:
    return float(checked_thresholds([threshold])[0])


def checked_thresholds(thresholds: Thresholds) -> Floats:
    if isinstance(thresholds, np.ndarray):
        thresholds = thresholds.tolist()
    several = isinstance(thresholds, Iterable) and not isinstance(thresholds, str)
    values = list(thresholds) if several else [thresholds]  # type: ignore[arg-type]
    if not values:
        raise InputError("No threshold was given. Give one or more, such as 20000.")
    return np.array([_checks.number("threshold", value, 0, 1e100) for value in values])
