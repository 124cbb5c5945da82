"""Figures of many analyses of one trial."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crtcea import _checks
from crtcea._arrays import Floats
from crtcea._errors import InputError
from crtcea._exploration.sensitivity import TippingPoint
from crtcea._presentation.comparisons import model_name, p_value
from crtcea._presentation.figures import canvas as c
from crtcea._presentation.sentences import changed_arms
from crtcea._presentation.units import Units

_MARKERS = "osD^vPX"
#: A forest plot reaches at most this many typical intervals either side of the typical estimate.
_MOST_WIDTHS = 2.5


@c.styled
def forest(
    table: pd.DataFrame, quantity: str = "inb", *, currency: str = "", effect_unit: str = "QALY"
) -> Figure:
    """The "inb", "cost" or "effect" and its interval, by row of `compare`, `sensitivity` or
    `subgroups`."""
    _checks.choice("quantity", quantity, ("inb", "cost", "effect"))
    columns = [quantity, f"{quantity}_lower", f"{quantity}_upper"]
    c.require(table, pd.DataFrame)
    if table.empty or not set(columns) <= set(table) or "threshold" not in table.attrs:
        raise InputError(
            "A forest plot takes rows of the table from subgroups, compare or sensitivity."
        )
    units = Units(currency, effect_unit).directed("lower_is_better" in table.attrs)
    grouped = table.index.nlevels == 2
    by_arm = grouped and table.index.names[1] == "treatment"
    groups, group_names = pd.factorize(table.index.get_level_values(0))
    series, series_names = pd.factorize(table.index.get_level_values(-1) if grouped else groups * 0)

    step = 0.75 / len(series_names)
    places = groups + (series - (len(series_names) - 1) / 2) * step
    height = len(group_names) * max(0.42, 0.19 * len(series_names))
    height = min(height, max(7, height / 3))  # Many sites must still fit on a page.
    figure, [[axes]] = c.canvas(height + 1.4)
    entries = []
    for j, name in enumerate(series_names):
        estimate, lower, upper = table[columns].to_numpy()[series == j].T
        colour = c.COLOURS[j % len(c.COLOURS)]
        axes.hlines(places[series == j], lower, upper, color=colour, linewidth=1.5)
        [points] = axes.plot(estimate, places[series == j], _MARKERS[j], color=colour, ms=5)
        entries.append((points, name if by_arm else model_name(str(name))))
    for j in range(0, len(group_names), 2):
        axes.axhspan(j - 0.5, j + 0.5, color="#F4F4F4", zorder=0, linewidth=0)
    axes.axvline(0, color=c.GREY, linewidth=0.8)
    _cut_short(axes, table[columns].to_numpy(float), places)
    axes.set_yticks(range(len(group_names)), [c.plain(name, 28) for name in group_names])
    axes.set_ylim(len(group_names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    label = {
        "inb": f"Incremental net benefit ({c.money(units)}) at "
        + units.threshold(table.attrs["threshold"]),
        "cost": f"Incremental cost ({c.money(units)})",
        "effect": c.effect_label(units),
    }[quantity]
    width = 52 if grouped else 32
    c.number_axis(axes.xaxis, label, 5 if grouped else 4, width)
    title = c.versus(table.attrs["control"], table.attrs["treatment"], width)
    if by_arm:
        title = c.plain(f"Each arm against arm '{table.attrs['control']}'", width)
    if "p_interaction" in table:
        p = table["p_interaction" if quantity == "inb" else f"p_interaction_{quantity}"].iloc[0]
        test = "" if by_arm else f"; interaction {p_value(p)}"
        title += "\n" + c.plain(f"By {table.attrs['label']}{test}", 48)
    axes.set_title(title)
    if grouped:
        c.legend(figure, entries)
    return figure


def _cut_short(axes: Axes, rows: Floats, places: np.ndarray) -> None:
    """Keeps a few far or wide intervals from flattening the rest. An arrow marks each that is cut.
    `rows` have the estimate and its limits."""
    estimate, lower, upper = rows.T
    reach = _MOST_WIDTHS * np.nanmedian(upper - lower)
    left, right = min(np.nanmedian(estimate) - reach, 0), max(np.nanmedian(estimate) + reach, 0)
    if not reach > 0 or not ((lower < left) | (upper > right)).any():
        return
    axes.set_xlim(max(left, axes.get_xlim()[0]), min(right, axes.get_xlim()[1]))
    for end, cut, arrow in ((left, lower < left, "<"), (right, upper > right, ">")):
        axes.plot(np.full(cut.sum(), end), places[cut], arrow, color=c.GREY, ms=5, clip_on=False)


def tipping_point(tip: TippingPoint, *, currency: str = "", effect_unit: str = "QALY") -> Figure:
    """Net benefit and its interval as the imputed values depart from missing at random."""
    c.require(tip, TippingPoint)
    return tipping_points([tip], currency=currency, effect_unit=effect_unit)


@c.styled
def tipping_points(tips: Sequence[TippingPoint], *, currency: str, effect_unit: str) -> Figure:
    """For searches that differ only in their arm."""
    first = tips[0]
    units = Units(currency, effect_unit).directed("lower_is_better" in first.curve.attrs)
    figure, [[axes]] = c.canvas(3.9)
    axes.axhline(0, color=c.GREY, linewidth=0.8)
    neutral = axes.axvline(1 if first.by == "scale" else 0, color=c.GREY, linestyle=":")
    entries = [(neutral, "Missing at random")]
    for tip, colour, dash in zip(tips, c.COLOURS, c.DASHES, strict=False):
        along, curve = np.asarray(tip.curve.index), tip.curve
        axes.fill_between(along, curve["lower"], curve["upper"], color=colour, alpha=0.12, lw=0)
        [line] = axes.plot(along, curve["estimate"], color=colour, linestyle=dash, linewidth=2)
        if len(tips) > 1:
            entries.append((line, f"Arm '{tip.arm}'"))
        if tip.value is not None:
            [point] = axes.plot(tip.value, 0, "D", color=colour if tips[1:] else c.COLOURS[1])
            entries.append((point, f"Tipping point, {tip.value:.{3 if tips[1:] else 4}g}"))
    axes.set_xlim(along[0], along[-1])
    where = "one arm" if tips[1:] else changed_arms(first)
    unit = c.money(units) if first.outcome == "cost" else units.effects
    change = "Multiplier of" if first.by == "scale" else f"Shift ({unit}) in"
    c.number_axis(axes.xaxis, f"{change} imputed {first.outcome}s in {where}", width=52)
    c.number_axis(axes.yaxis, f"Incremental net benefit ({c.money(units)})", width=30)
    axes.set_title(c.plain(f"At {units.threshold(first.threshold)}"))
    c.legend(figure, entries)
    return figure
