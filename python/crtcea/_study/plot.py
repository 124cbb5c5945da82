"""A study's measures side by side: a row for each scenario, and a marker for each method."""

import itertools
import textwrap
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crtcea import _checks
from crtcea._batch.rows import ARM_MEANS
from crtcea._errors import InputError, listing
from crtcea._files import FilePath, replacing
from crtcea._results.formatting import amount, printable

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osD^vP"
_MOST_SCENARIOS = 200
_TITLES = {"inb": "Net benefit", "cost": "Incremental cost", "effect": "Incremental effect"}


def plot_study(
    table: pd.DataFrame,
    levels: Mapping[str, float],
    quantity: str,
    threshold: float | None,
    path: FilePath | None,
) -> Figure:
    """`levels` is each method's nominal coverage."""
    rows, title = _chosen(table, quantity, threshold)
    scenarios, methods = (list(rows[name].unique()) for name in ("scenario", "method"))
    if len(scenarios) > _MOST_SCENARIOS:
        raise InputError(
            f"{len(scenarios):,} scenarios are too many to plot; {_MOST_SCENARIOS} fit. "
            "Use the table."
        )
    names = [textwrap.fill(printable(name), 48, max_lines=3) for name in scenarios]
    lines = max(name.count("\n") + 1 for name in names)
    pitch = max(0.3, 0.16 * lines + 0.06, min(0.085 * len(methods) + 0.08, 0.8))
    panels = _panels(rows, sorted({100 * levels[method] for method in methods}), quantity)
    legend_rows = -(-len(methods) // 4)
    figure = Figure(
        figsize=(
            2.2 * len(panels) + 0.07 * max(len(x) for name in names for x in name.split("\n")) + 1,
            pitch * len(scenarios) + 1.6 + 0.22 * legend_rows,
        ),
        layout="constrained",
    )
    axes = figure.subplots(1, len(panels), sharey=True)
    place = rows["scenario"].map({name: i for i, name in enumerate(scenarios)}).to_numpy(float)
    styles = list(zip(methods, itertools.cycle(_COLOURS), itertools.cycle(_MARKERS)))
    for axis, (label, value, error, references) in zip(axes, panels, strict=True):
        _frame(axis, label, references, len(scenarios))
        for number, (method, colour, marker) in enumerate(styles):
            own = (rows["method"] == method).to_numpy()
            y = place[own] + 0.8 * ((number + 0.5) / len(methods) - 0.5)
            reach = np.nan_to_num(1.96 * error[own])
            axis.errorbar(value[own], y, xerr=reach, fmt=marker, color=colour, ms=3.5, lw=1)
    axes[0].set_yticks(range(len(names)), names, parse_math=False, fontsize=8.5)
    axes[0].set_ylim(len(names) - 0.5, -0.5)
    legend = figure.legend(
        axes[0].containers,
        [textwrap.shorten(printable(method), 60, placeholder="...") for method in methods],
        loc="outside lower center",
        ncols=min(len(methods), 4),
        frameon=False,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    figure.suptitle(f"{title} in simulated trials, with 95% Monte Carlo intervals", fontsize=11)
    if path is not None:
        with replacing(path) as partial:
            figure.savefig(partial, dpi=150, format=Path(path).suffix[1:])
    return figure


def _chosen(
    table: pd.DataFrame, quantity: str, threshold: float | None
) -> tuple[pd.DataFrame, str]:
    rows = table[table["quantity"] == _checks.choice("quantity", quantity, [*_TITLES, *ARM_MEANS])]
    if quantity != "inb":
        if threshold is not None:
            raise InputError("Only net benefit has a threshold. Leave it out.")
        return rows, _TITLES.get(quantity) or "Mean {1} of the {0} arm".format(*quantity.split("_"))
    known = rows["threshold"].unique().tolist()
    threshold = known[0] if threshold is None else _checks.number("threshold", threshold)
    if threshold not in known:
        raise InputError(f"The study has no threshold {threshold:g}. Choose from {listing(known)}.")
    return rows[rows["threshold"] == threshold], f"Net benefit at {amount(threshold)}"


def _panels(
    rows: pd.DataFrame, nominal: list[float], quantity: str
) -> list[tuple[str, np.ndarray, np.ndarray, list[float]]]:
    """Each panel's label, values, their Monte Carlo errors, and where they should lie."""

    def pair(name: str, scale: float = 100) -> tuple[np.ndarray, np.ndarray]:
        return scale * rows[name].to_numpy(), scale * rows[f"{name}_mc"].to_numpy()

    (model, model_mc), (empirical, empirical_mc) = pair("model_se"), pair("empirical_se")
    with np.errstate(all="ignore"):  # The two errors are taken to be independent.
        ratio = model / empirical
        ratio_mc = ratio * np.hypot(model_mc / model, empirical_mc / empirical)
    is_mean = quantity in ARM_MEANS
    bias = ("Bias, %", *pair("relative_bias")) if is_mean else ("Bias", *pair("bias", 1))
    panels = [
        (*bias, [0.0]),
        ("Model SE / empirical SE", ratio, ratio_mc, [1.0]),
        ("Coverage, %", *pair("coverage"), nominal),
    ]
    if not is_mean:
        panels.append(("Power, %", *pair("power"), []))
    if rows["failures"].any():
        panels.append(("Failures, %", *pair("failure_rate"), [0.0]))
    return panels


def _frame(axis: Axes, label: str, references: list[float], scenarios: int) -> None:
    for row in range(0, scenarios, 2):
        axis.axhspan(row - 0.5, row + 0.5, color="0.95", lw=0)
    for reference in references:
        axis.axvline(reference, color="0.35", lw=0.8)
    axis.set_title(label, fontsize=10)
    axis.spines[["top", "right", "left"]].set_visible(False)
    axis.tick_params(left=False, labelsize=8.5, labeltop=scenarios > 12)
    axis.locator_params(axis="x", nbins=5)
