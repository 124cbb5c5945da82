"""Figures of the imputations."""

import itertools
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from crtcea import _checks
from crtcea._arrays import Floats
from crtcea._errors import InputError
from crtcea._exploration.describe import cluster_table
from crtcea._imputation.imputed import Imputed, completed_of, valued_of
from crtcea._presentation.figures import canvas as c
from crtcea._presentation.units import Units
from crtcea._spec.outcomes import OUTCOMES
from crtcea._trial.captions import Captions
from crtcea._trial.trial import design_of, observed, people_of, spec_of

#: A figure uses the first imputations, up to this many.
_MOST_IMPUTATIONS = 50
_MEANS_SHOWN = 10
#: The axis leaves out what is beyond this many typical upper quartiles, lest one huge bill
#: flatten the boxes.
_MOST_QUARTILES = 6


@c.styled
def imputed_costs(
    imputations: Imputed | Mapping[Any, Imputed],
    arm: Hashable | None = None,
    *,
    clusters: int = 6,
    currency: str = "",
) -> Figure:
    """Imputed costs in the clusters that lack the most, side by side for {name: imputations}.

    A box holds the middle half of a cluster's imputed costs, and its whiskers the middle 90%. The
    dots are their mean in each of the first ten imputations, which varies too little if clusters
    are ignored. `arm` is by default the one with more costs missing.

    Matching copies people's costs, so each imputed cost counts as the mean of the five or more
    observed ones that are nearest to it.
    """
    units, items = Units(currency), c.named(imputations, Imputed)
    trial = next(iter(items.values())).trial
    people, design = people_of(trial), design_of(trial)
    if not all(people_of(each.trial).frame.equals(people.frame) for each in items.values()):
        raise InputError("These are imputations of different trials. Give those of one trial.")
    cost = observed(trial, "cost")
    gaps = np.isnan(cost)
    if arm is None:
        index = max(design.order, key=lambda i: gaps[design.arms[i].rows].sum())
    else:
        index = design.place(arm, "arm")
    whole = design.arms[index]
    if not whole.is_clustered:
        raise InputError(
            f"Arm {whole.label!r} has no clusters to show. Name another, or plot the observed and "
            "imputed values."
        )
    table = cluster_table(trial)
    table = table[table.index.get_level_values("arm") == whole.label].reset_index()
    most = _checks.whole("clusters", clusters, 1, 30)
    table = table[table["missing_cost"] > 0].nlargest(most, "missing_cost")
    if table.empty:
        raise InputError(f"No cost is missing in arm {whole.label!r}, so none was imputed.")

    figure, [[axes]] = c.canvas(1.7 + len(table) * max(0.5, 0.24 * len(items)))
    codes, step = whole.clusters[gaps[whole.rows]], 0.75 / len(items)
    entries, quartiles, drawn = [], [], []
    for j, (name, imputed) in enumerate(items.items()):
        costs = c.anonymous(_imputed_totals(imputed, index)[0], cost[~gaps], "cost")
        low, first, median, third, high = np.transpose(
            [np.quantile(costs[:, codes == i], [0.05, 0.25, 0.5, 0.75, 0.95]) for i in table.index]
        )
        quartiles += list(third)
        places = np.arange(len(table)) + (j - (len(items) - 1) / 2) * step
        face = to_rgba(c.COLOURS[j], 0.3) if j % 2 == 0 else "white"
        boxes = axes.barh(places, third - first, 0.75 * step, first, color=face, ec=c.COLOURS[j])
        for start, end in ((low, first), (third, high)):
            axes.hlines(places, start, end, color=c.COLOURS[j], linewidth=1.2)
        axes.vlines(median, places - 0.375 * step, places + 0.375 * step, color=c.COLOURS[j])
        means = np.array([costs[:_MEANS_SHOWN, codes == i].mean(axis=1) for i in table.index])
        drawn += [*third, *high, *means.ravel()]
        [dots] = axes.plot(means.ravel(), places.repeat(means.shape[1]), "k.", markersize=3)
        entries.append((boxes[0], name or f"{imputed.plan.missing.capitalize()} imputation"))
    name_of = partial(Captions(people).level, people.cluster_column or "")
    labels = [
        f"{c.plain(name_of(row['cluster']), 16)} ({row['missing_cost']:,} of {row['people']:,})"
        for row in table.to_dict("records")
    ]
    axes.set_yticks(range(len(table)), labels)
    axes.set(ylim=(len(table) - 0.5, -0.5), ylabel="Cluster (costs missing)")
    axes.set_title(c.plain(f"Arm '{whole.label}'", 34))
    label, furthest = f"Imputed cost ({c.money(units)})", _MOST_QUARTILES * np.median(quartiles)
    if 0 < furthest < max(drawn):
        last = max(x for x in drawn if x <= furthest) or furthest
        axes.set_xlim(max(axes.get_xlim()[0], -last / 20), 1.05 * last)
        label += "; the largest are off the axis"
    c.number_axis(axes.xaxis, label, 4, 36)
    c.legend(figure, [*entries, (dots, "Mean in one imputation")])
    return figure


@c.styled
def observed_imputed(imputed: Imputed, *, currency: str = "", effect_unit: str = "QALY") -> Figure:
    """The distributions of observed and of imputed costs and effects, in each arm."""
    c.require(imputed, Imputed)
    trial = imputed.trial
    units = Units(currency, effect_unit).directed(spec_of(trial).lower_is_better)
    design = design_of(trial)
    drawn = [_imputed_totals(imputed, index) for index in design.order]
    figure, grid = c.canvas(5.3, 2, len(drawn), sharex="row", sharey="row")
    entries = {}
    for j, outcome in enumerate(OUTCOMES):
        totals, unit = observed(trial, outcome), (c.money(units), units.effects)[j]
        edges = c.bin_edges(outcome, totals[~np.isnan(totals)], *(x[j].ravel() for x in drawn))
        for axes, index, values in zip(grid[j], design.order, drawn, strict=True):
            own, fresh = totals[completed_of(imputed).dataset.arms[index].rows], values[j].ravel()
            seen = own[~np.isnan(own)]
            heights = c.shares(seen, edges, seen)
            entries["Observed"] = axes.stairs(heights, edges, fill=True, color=c.PALE)
            note = "none imputed"
            if len(fresh):
                heights = c.shares(fresh, edges, seen)
                entries["Imputed"] = axes.stairs(heights, edges, color=c.COLOURS[1], linewidth=1.5)
                note = f"{len(own) - len(seen):,} imputed"
                if (beyond := c.outside(fresh, edges) / len(fresh)) >= 0.005:
                    note += f", {beyond:.0%} off the axis"
            if count := c.outside(seen, edges):
                note += f"\n{count:,} observed off the axis"
            title = c.plain(f"Arm '{design.arms[index].label}'", 27)
            axes.set_title(f"{title}\n{note}" if j == 0 else note)
            c.number_axis(axes.xaxis, f"{outcome.capitalize()} ({unit})", 3, 28)
        c.share_axis(grid[j, 0].yaxis)
    c.legend(figure, [(handle, name) for name, handle in entries.items()])
    return figure


@c.styled
def traces(imputed: Imputed, *, parameters: int = 3) -> Figure:
    """The chains of the parameters with the smallest effective sample size, in each arm."""
    c.require(imputed, Imputed)
    trial, most = imputed.trial, _checks.whole("parameters", parameters, 1, 50)
    design = design_of(trial)
    reports = {
        design.arms[index].label: report
        for index in design.order
        if (report := completed_of(imputed).imputations.diagnostics(index)).chains
    }
    if not reports:
        raise InputError("The imputations needed no model, so there are no chains to show.")
    rows = min(most, max(len(report.traces) for report in reports.values()))
    captions, variables = Captions(people_of(trial)), completed_of(imputed).dataset.variables
    terms = [name for own in variables for name in own.array_names]
    # Labels are longer than names, and take more lines.
    figure, grid = c.canvas(
        1 + (1.9 if captions.columns else 1.55) * rows, rows, len(reports), sharex="col"
    )
    for column, (label, report) in zip(grid.T, reports.items(), strict=True):
        slowest = sorted(report.traces, key=lambda trace: trace.ess)[:rows]
        for axes in column[len(slowest) :]:
            axes.set_axis_off()
        for axes, trace in zip(column, slowest, strict=False):
            chains = trace.draws.reshape(report.chains, -1)
            iterations = report.burn_in - report.thinning * np.arange(chains.shape[1])[::-1]
            for draws, colour in zip(chains, itertools.cycle(c.COLOURS)):
                axes.plot(iterations, draws, color=colour, linewidth=0.5, alpha=0.8)
            lines = [f"Arm '{label}'"] if axes is column[0] else []
            lines += [
                captions.parameter(trace.name, terms),
                f"R-hat {trace.rhat:.2f}, ESS {trace.ess:,.0f}",
            ]
            axes.set_title("\n".join(c.plain(line, 31) for line in lines), fontsize=9)
            c.number_axis(axes.yaxis, ticks=3)
        c.number_axis(column[-1].xaxis, "Iteration", 3)
    figure.supylabel("Value on the standardised scale", fontsize=10)
    return figure


def _imputed_totals(imputed: Imputed, index: int) -> list[Floats]:
    """For cost and for effect: imputations × the people of an arm who lack it."""
    arm = completed_of(imputed).dataset.arms[index]
    gaps = [np.isnan(observed(imputed.trial, outcome)[arm.rows]) for outcome in OUTCOMES]
    versions = itertools.islice(valued_of(imputed).totals(index), _MOST_IMPUTATIONS)
    parts = [[pairs[gap, j] for j, gap in enumerate(gaps)] for pairs in versions]
    return [np.array(outcome) for outcome in zip(*parts, strict=True)]
