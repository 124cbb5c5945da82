"""Figures of the observed data. They show counts and bins, and no point for a person."""

import math

import numpy as np
from matplotlib import ticker
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy import special

from crtcea import _core
from crtcea._arrays import Floats
from crtcea._exploration.compare import COST_MODELS, CostFits, fit_costs
from crtcea._exploration.describe import cluster_table
from crtcea._imputation.imputed import trial_of
from crtcea._plan import checked
from crtcea._presentation.figures import canvas as c
from crtcea._presentation.units import Units
from crtcea._spec.outcomes import OUTCOMES
from crtcea._trial.trial import Trial, design_of, observed


@c.styled
def periods(trial: Trial) -> Figure:
    """Each cluster's arm in each period, with those that cross first at the top."""
    design = design_of(trial)
    assert design.period is not None
    assert design.whole is not None
    arms = np.full((len(design.whole.names), len(design.period.names)), np.nan)
    arms[design.whole.codes, design.period.codes] = design.shown_places
    arms = arms[~np.isnan(arms).all(axis=1)]
    arms = arms[np.lexsort(-np.nan_to_num(arms, nan=0.5).T[::-1])]
    figure, [[axes]] = c.canvas(min(1.6 + 0.14 * len(arms), 6))
    colours = ["#D9D9D9", *c.COLOURS[: len(design.arms) - 1]]
    shades, line = ListedColormap(colours), min(1, 40 / len(arms))
    axes.pcolormesh(arms, cmap=shades, vmin=0, vmax=len(colours) - 1, ec="white", lw=line)
    shown = range(0, arms.shape[1], math.ceil(arms.shape[1] / 12))
    names = [c.plain(design.period.names[x], 10) for x in shown]
    axes.set_xticks([x + 0.5 for x in shown], names, rotation=45 * (sum(map(len, names)) > 50))
    axes.set(yticks=[], ylim=(len(arms), 0), xlabel="Period", ylabel=f"{len(arms):,} clusters")
    axes.grid(visible=False)
    entries = [
        (Patch(color=x), arm.label) for x, arm in zip(colours, design.shown_arms, strict=True)
    ]
    if np.isnan(arms).any():
        entries.append((Patch(facecolor="white", edgecolor=c.GREY), "not analysed"))
    c.legend(figure, entries)
    return figure


@c.styled
def missingness(trial: Trial) -> Figure:
    """Each cluster as a bar of its people, split into those with and without the outcome."""
    trial = trial_of(trial)
    table, arms = cluster_table(trial), design_of(trial).shown_arms
    figure, grid = c.canvas(4.4, 2, len(arms), sharex="col", sharey=True)
    by_arm = table.groupby(level="arm", sort=False)
    for column, arm, (label, own) in zip(grid.T, arms, by_arm, strict=True):
        clusters = own.sort_values("people", ascending=False, kind="stable")
        edges = np.arange(len(clusters) + 1) + 0.5
        for axes, outcome in zip(column, OUTCOMES, strict=True):
            everyone = axes.stairs(clusters["people"], edges, fill=True, color=c.PALE)
            gaps = axes.stairs(clusters[f"missing_{outcome}"], edges, fill=True, color=c.COLOURS[1])
            if len(clusters) <= 70:
                axes.vlines(edges, 0, table["people"].max(), color="white", linewidth=0.6)
        column[0].set_title(c.plain(f"Arm '{label}'", 27))
        along = "People" if arm.unclustered else "Clusters, largest first"
        column[1].set(xlim=edges[[0, -1]], xlabel=along)
        column[1].xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True, steps=[1, 2, 5]))
    for axes, outcome in zip(grid[:, 0], OUTCOMES, strict=True):
        axes.set_ylabel(f"{outcome.capitalize()} (people)")
        axes.yaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
    c.legend(figure, [(gaps, "Missing"), (everyone, "Observed")])
    return figure


def cost_fit(trial: Trial, *, link: str = "auto", currency: str = "") -> Figure:
    """The complete cases' costs, with the distribution that each unadjusted cost model fits.

    Zeros are left out, as from the amounts of a two-part model, and counted in the title. With
    negative costs there is only the Normal model. `link` is that of the other two, and
    "auto" is the identity.
    """
    trial = trial_of(trial)
    return cost_curves(trial, fit_costs(trial, checked("link", link)), Units(currency))


@c.styled
def cost_curves(trial: Trial, fits: CostFits, units: Units) -> Figure:
    cost, shown, arms = observed(trial, "cost"), fits.fitted, design_of(trial).shown_arms
    edges = c.bin_edges("cost", cost[shown])
    # Each curve is the share of people in a bin centred on that cost, as the bars are.
    half = (edges[1] - edges[0]) / 2
    centres = np.linspace(edges[0] + half, edges[-1] - half, 120)

    figure, grid = c.canvas(1 + 2 * len(arms), len(arms), sharex=True)
    entries = {}
    for axes, whole, models in zip(grid[:, 0], arms, fits.arms, strict=True):
        arm = whole.keeping(shown)
        own_costs = cost[arm.rows]
        if not len(own_costs):
            axes.set_title(c.plain(f"Arm '{arm.label}' has no costs above zero", 56))
            continue
        bars = axes.stairs(c.shares(own_costs, edges, own_costs), edges, fill=True, color=c.PALE)
        entries["Observed"] = bars
        for model, (link, fitted) in models.items():
            below, above = (_cdf(centres + x, fitted, model, link) for x in (-half, half))
            j = COST_MODELS.index(model)
            [line] = axes.plot(centres, above - below, color=c.COLOURS[j], linestyle=c.DASHES[j])
            entries[model.capitalize()] = line
        zeros = int(fits.complete[whole.rows].sum()) - len(arm.rows)
        omitted = {"at zero": zeros, "beyond the axis": c.outside(cost[arm.rows], edges)}
        counts = " and ".join(f"{count:,} {where}" for where, count in omitted.items() if count)
        title = f"Arm '{arm.label}'; not shown: {counts}" if counts else f"Arm '{arm.label}'"
        axes.set_title(c.plain(title, 56))
        axes.set(xlim=edges[[0, -1]], ylim=(0, None))
        c.share_axis(axes.yaxis)
    c.number_axis(axes.xaxis, f"Cost ({c.money(units)})")
    c.legend(figure, [(handle, name) for name, handle in entries.items()])
    return figure


def _cdf(costs: Floats, fitted: _core.Parameters, model: str, link: str) -> Floats:
    """P(cost <= each of `costs`) for a person from a new cluster."""
    beta, spread = fitted.beta, fitted.dispersion
    if model == "normal":
        return np.asarray(special.ndtr((costs - beta) / math.hypot(spread, fitted.sigma_u)))
    # Equally likely cluster effects. A mean that is not positive has no costs, as in the fit.
    effects = beta + fitted.sigma_u * special.ndtri((np.arange(200) + 0.5) / 200)
    means = np.exp(effects) if link == "log" else effects[effects > 0]
    relative = np.maximum(costs[:, None] / means, 1e-300)
    if model == "gamma":
        chances = special.gammainc(spread**-2, relative / spread**2)
    else:
        variance = math.log1p(spread**2)
        chances = special.ndtr((np.log(relative) + variance / 2) / math.sqrt(variance))
    return np.asarray(chances.sum(axis=1) / len(effects))
