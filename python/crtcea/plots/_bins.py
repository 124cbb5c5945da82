"""Histograms."""

import math

import numpy as np
from matplotlib import ticker
from matplotlib.axis import Axis

from crtcea._data.columns import Floats
from crtcea.plots._canvas import percent_axis

_BINS = 30


def bin_edges(values: Floats) -> Floats:
    """Round edges that leave out the farthest 1% on each side, lest one outlier set the scale."""
    low, high = np.quantile(values, [0.01, 0.99])
    low = 0 if values.min() >= 0 and low < high / 4 else low
    bins = min(_BINS, max(8, 2 * math.isqrt(len(values))))
    return np.asarray(ticker.MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))


def shares(values: Floats, edges: Floats) -> Floats:
    return np.asarray(np.histogram(values, edges)[0] / max(len(values), 1))


def outside(values: Floats, edges: Floats) -> int:
    return int(((values < edges[0]) | (values > edges[-1])).sum())


def share_axis(axis: Axis) -> None:
    axis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]))
    percent_axis(axis, "Share of people")
