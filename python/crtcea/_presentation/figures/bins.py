"""Histograms."""

import math

import numpy as np
from matplotlib import ticker
from matplotlib.axis import Axis

from crtcea._arrays import Floats
from crtcea._disclosure import blurred, merged_bins
from crtcea._errors import InputError
from crtcea._presentation.figures.canvas import percent_axis

_BINS = 30
#: The outermost group is left out if it lies this many times the others' range beyond them.
_FURTHEST = 2
_LEAST_GROUPS = 5


def anonymous(values: Floats, observed: Floats, outcome: str) -> Floats:
    """What a figure may draw for `values`, any of which may be a copy of one that was observed."""
    if not np.ptp(blurred(observed, observed)) > 0:
        raise InputError(
            f"Too few people have an observed {outcome} for a figure to hide each one's. It needs "
            "ten, with values that differ. Use the tables instead."
        )
    return blurred(values, observed)


def bin_edges(outcome: str, observed: Floats, *others: Floats) -> Floats:
    """Round edges. They may leave out 1% of each sample on each side, lest one outlier set the
    scale, and they never follow the most extreme person."""
    samples = [anonymous(x, observed, outcome) for x in (observed, *others) if len(x)]
    ends = np.array([np.quantile(values, [0.01, 0.99]) for values in samples])
    low, high = ends.min(), ends.max()
    # In a small trial an outlier's group of five is more than 1%, so it must be told by its gap.
    groups = np.unique(samples[0])
    if len(groups) >= _LEAST_GROUPS:
        reach = _FURTHEST * (groups[-2] - groups[1])
        low = groups[1] if low < groups[1] - reach else low
        high = groups[-2] if high > groups[-2] + reach else high
    if low == high:  # Nearly everybody has one value.
        low, high = samples[0].min(), samples[0].max()
    low = 0 if 0 < low < high / 4 else low
    bins = min(_BINS, max(8, 2 * math.isqrt(len(observed))))
    return np.asarray(ticker.MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))


def shares(values: Floats, edges: Floats, observed: Floats) -> Floats:
    """Neighbouring bins share one height until they hold five of `observed` between them."""
    runs = merged_bins(np.histogram(observed, edges)[0])
    counts = np.bincount(runs, np.histogram(values, edges)[0]) / np.bincount(runs)
    return np.asarray(counts[runs] / max(len(values), 1))


def outside(values: Floats, edges: Floats) -> int:
    return int(((values < edges[0]) | (values > edges[-1])).sum())


def share_axis(axis: Axis) -> None:
    axis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]))
    percent_axis(axis, "Share of people")
