"""Figures of one or several results."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crtcea import _checks
from crtcea._arrays import Floats
from crtcea._errors import InputError
from crtcea._inference.contrasts import MOST_DF, gain_sign
from crtcea._inference.decision import correlations, trade_off
from crtcea._inference.result import CURVE, Result, against_control, comparison_of, lower_is_better
from crtcea._presentation.figures import canvas as c
from crtcea._presentation.formatting import percent
from crtcea._presentation.results import quadrant_shares
from crtcea._presentation.units import Units
from crtcea._spec.thresholds import THRESHOLDS, Thresholds, checked_threshold, checked_thresholds
from crtcea._words import level

Results = Result | Mapping[Any, Result]


@c.styled
def net_benefit(
    results: Results,
    thresholds: Thresholds = CURVE,
    *,
    currency: str = "",
    effect_unit: str = "QALY",
) -> Figure:
    """Net benefit against the threshold, with its interval, for a result or {name: result}."""
    units, results = _units(results, currency, effect_unit), _pairs(results)
    figure, axes = _curves(results, thresholds, units, Result.inb)
    axes.axhline(0, color=c.GREY, linewidth=0.8)
    levels = {level(result.plan.confidence) for result in c.named(results, Result).values()}
    label = f"Incremental net benefit ({c.money(units)}), with {' or '.join(sorted(levels))}"
    c.number_axis(axes.yaxis, label, 8, 34)
    return figure


@c.styled
def acceptability(
    results: Results,
    thresholds: Thresholds = CURVE,
    *,
    currency: str = "",
    effect_unit: str = "QALY",
    marked: Iterable[float] = (),
) -> Figure:
    """The cost-effectiveness acceptability curve, for a result or {name: result}. For one result
    with three arms or more, it is each arm's chance of being best. Dotted lines show the
    `marked` thresholds."""
    units = _units(results, currency, effect_unit)
    first, *others = c.named(results, Result).values()
    if len(first.arms) > 2 and not others:
        chances = first.probability_best(_along(thresholds))
        figure, axes = _lines({x: own.to_frame("chance") for x, own in chances.items()}, units)
        axes.set_title("Each arm's chance of having the highest net benefit")
    else:
        figure, axes = _curves(results, thresholds, units, Result.acceptability)
    for threshold in map(checked_threshold, marked):
        axes.axvline(threshold, color=c.GREY, linestyle=":", linewidth=1)
        if len(first.arms) == 2 and not others:
            chance = first.inb(threshold)["probability"].iloc[0]
            axes.plot(threshold, chance, "o", color=c.COLOURS[0])
            shift = (4, -13 if chance > 0.1 else 6)
            axes.annotate(percent(chance), (threshold, chance), shift, textcoords="offset points")
    axes.set_ylim(-0.01, 1.01)
    axes.grid(axis="y", color="#EEEEEE")
    c.percent_axis(axes.yaxis, "Probability cost-effective")
    return figure


@c.styled
def evpi(
    results: Results,
    thresholds: Thresholds = CURVE,
    *,
    currency: str = "",
    effect_unit: str = "QALY",
) -> Figure:
    """The expected value of perfect information per person, for a result or {name: result}."""
    units = _units(results, currency, effect_unit)
    figure, axes = _curves(results, thresholds, units, Result.evpi)
    if any(len(result.arms) > 2 for result in c.named(results, Result).values()):
        axes.set_title("The choice among all arms")
    axes.set_ylim(bottom=0)
    c.number_axis(axes.yaxis, f"Value of perfect information ({c.money(units)} per person)", 5, 28)
    return figure


@c.styled
def plane(
    results: Results,
    threshold: float = THRESHOLDS[0],
    *,
    levels: Sequence[float] = (0.5, 0.95),
    currency: str = "",
    effect_unit: str = "QALY",
    draws: int = 0,
) -> Figure:
    """The cost-effectiveness plane. Each ellipse holds one of `levels` of `Result.draws`. With
    `draws`, so many are shown, and for one result each quadrant's share."""
    units, items = _units(results, currency, effect_unit), _pairs(results)
    threshold = checked_threshold(threshold)
    shares = sorted(_checks.number("A level", x, 0.01, 0.9999) for x in np.ravel(levels).tolist())
    if not shares:
        raise InputError("levels is empty. Give one or more, such as 0.95.")
    sizes = " and ".join(f"{100 * x:g}%" for x in shares)
    regions = f"{sizes} region{'s' if len(shares) > 1 else ''}"
    figure, [[axes]] = c.canvas(4 + 0.2 * len(items))
    entries = []
    for (name, result), colour, dash in zip(items.items(), c.COLOURS, c.DASHES, strict=False):
        for share in shares:
            cost, effect = _ellipse(result, threshold, share)
            axes.fill(effect, cost, color=colour, alpha=0.1, linewidth=0)
            [line] = axes.plot(effect, cost, color=colour, linestyle=dash, linewidth=1.2)
        axes.plot(*result.increments["estimate"].iloc[::-1], "o", color=colour, markersize=5)
        entries.append((line, f"{name}: {regions}" if name else regions))
    axes.update_datalim([(0, 0)])
    axes.margins(0.25 if _checks.whole("draws", draws, 0, 100_000) else 0.08)
    across = np.array(axes.get_xlim())
    axes.set(xlim=across, ylim=axes.get_ylim())
    if draws:  # After the limits are set, so that a far draw cannot flatten the rest.
        _add_draws(axes, list(items.values()), threshold, draws)
    axes.axhline(0, color=c.GREY, linewidth=0.8)
    axes.axvline(0, color=c.GREY, linewidth=0.8)
    slope = threshold * gain_sign(units.lower_is_better)
    [line] = axes.plot(across, slope * across, color="black", linestyle=":", linewidth=1.2)
    c.number_axis(axes.xaxis, c.effect_label(units))
    c.number_axis(axes.yaxis, f"Incremental cost ({c.money(units)})", width=36)
    _title(axes, items)
    c.legend(figure, [*entries, (line, units.threshold(threshold))])
    return figure


def _add_draws(axes: Axes, results: Sequence[Result], threshold: float, count: int) -> None:
    for result, colour in zip(results, c.COLOURS, strict=False):
        points = result.draws(count, threshold=threshold)
        axes.plot(points["effect"], points["cost"], ".", color=colour, ms=3, alpha=0.35, mew=0)
    shares = quadrant_shares(results[0], threshold).values() if len(results) == 1 else ()
    for share, (better, top) in zip(shares, ((1, 1), (1, 0), (0, 0), (0, 1)), strict=False):
        right = better != lower_is_better(results[0])
        place: dict[str, Any] = {"ha": ("left", "right")[right], "va": ("bottom", "top")[top]}
        x, y = 0.01 + 0.98 * right, 0.01 + 0.98 * top
        axes.text(x, y, percent(share), transform=axes.transAxes, weight="bold", **place)


def _ellipse(result: Result, threshold: float, share: float) -> Floats:
    """2 × points, cost first. Half the squared radius of a bivariate t follows F(2, df)."""
    centre, covariance = comparison_of(result).joint()
    df = min(result.inb(threshold)["df"].iloc[0], MOST_DF)
    radius = math.sqrt(df * math.expm1(-2 / df * math.log1p(-share)))
    if draws := comparison_of(result).estimates.posterior:  # The radius that holds that share.
        deviations = result.draws(len(draws.values))[["cost", "effect"]].to_numpy() - centre
        squares = (deviations * np.linalg.solve(covariance, deviations.T).T).sum(axis=1)
        radius = math.sqrt(np.quantile(squares, share))
    se = np.sqrt(covariance.diagonal())
    phase = np.arccos(np.clip(correlations(covariance)[0, 1], -1, 1))
    turn = np.linspace(0, 2 * math.pi, 181)
    return np.asarray(centre[:, None] + radius * se[:, None] * np.cos([turn, turn + phase]))


def _units(results: Results, currency: str, effect_unit: str) -> Units:
    directions = set(map(lower_is_better, c.named(results, Result).values()))
    if len(directions) > 1:
        raise InputError(
            "Lower is better in only some of these results, so a threshold is not the price of "
            "the same thing in each. Draw them apart."
        )
    return Units(currency, effect_unit).directed(directions.pop())


def _pairs(results: Results) -> dict[str, Result]:
    """One result of three arms or more stands for each of its treatments against the control."""
    items = c.named(results, Result)
    first, *others = items.values()
    return items if others or len(first.arms) == 2 else c.named(against_control(first), Result)


def _along(thresholds: Thresholds) -> Floats:
    values = np.unique(checked_thresholds(thresholds))
    if len(values) < 2:
        raise InputError("A curve needs two thresholds or more, such as range(0, 50001, 500).")
    return values


def _curves(
    results: Results,
    thresholds: Thresholds,
    units: Units,
    method: Callable[[Result, Thresholds], pd.DataFrame],
) -> tuple[Figure, Axes]:
    items, values = c.named(results, Result), _along(thresholds)
    tables = {}
    for name, result in items.items():
        # The value of information has a corner at the ICER, which a grid would cut off.
        cost, effect = result.increments["estimate"]
        ratio = trade_off(cost, effect, units.lower_is_better)[1]
        along = np.union1d(values, [ratio]) if values[0] < ratio < values[-1] else values
        tables[name] = method(result, along)
    figure, axes = _lines(tables, units)
    _title(axes, items)
    return figure, axes


def _lines(tables: Mapping[Any, pd.DataFrame], units: Units) -> tuple[Figure, Axes]:
    """Each table's first column against the threshold, with any interval."""
    figure, [[axes]] = c.canvas(3.5 if len(tables) == 1 else 4)
    entries = []
    for (name, table), colour, dash in zip(tables.items(), c.COLOURS, c.DASHES, strict=False):
        along, style = table.index.to_numpy(), {"color": colour, "linestyle": dash}
        entries.append((axes.plot(along, table.iloc[:, 0], linewidth=2, **style)[0], name))
        if "lower" in table:
            axes.fill_between(along, table["lower"], table["upper"], color=colour, alpha=0.1, lw=0)
            axes.plot(along, table[["lower", "upper"]], linewidth=0.7, **style)
    axes.set_xlim(along[0], along[-1])
    c.number_axis(axes.xaxis, f"Threshold ({c.money(units)} per {units.bought})", 5)
    if any(tables):
        c.legend(figure, entries)
    return figure, axes


def _title(axes: Axes, items: Mapping[str, Result]) -> None:
    pairs = {(str(result.control), str(result.treatment)) for result in items.values()}
    controls = {control for control, _ in pairs}
    if len(pairs) > 1 and len(controls) == 1:
        axes.set_title(c.plain(f"Each arm against arm '{controls.pop()}'", 48))
    else:
        axes.set_title(c.versus(*pairs.pop()) if len(pairs) == 1 else "Treatment against control")
