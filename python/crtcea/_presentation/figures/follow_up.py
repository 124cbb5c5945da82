"""Figures of the follow-up, for a report."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from crtcea._presentation.figures import canvas as c


@c.styled
def flow(counts: pd.DataFrame) -> Figure:
    """A column of boxes for each arm. `counts` has a row for each stage and group of people."""
    stages = [own.droplevel("stage") for _, own in counts.groupby(level="stage", sort=False)]
    names = [c.plain(arm, 70 // len(counts.columns)) for arm in counts]
    extra = max(name.count("\n") for name in names) + 1
    heights = [len(own) + 0.8 + extra * (not j) for j, own in enumerate(stages)]
    gap, arms = 1.3, len(names)
    total = sum(heights) + gap * (len(stages) - 1)
    figure, [[axes]] = c.canvas(0.19 * total + 0.2)
    figure.set_figwidth(c.WIDTH * max(1, arms / 2.6))
    axes.set(xlim=(0, arms), ylim=(total + 0.1, -0.1))
    axes.axis("off")
    for x, (arm, name) in enumerate(zip(counts, names, strict=True)):
        top = 0.0
        for j, (own, height) in enumerate(zip(stages, heights, strict=True)):
            lines = [name] * (not j) + [f"{who}: {count:,}" for who, count in own[arm].items()]
            edges = [top, top, top + height, top + height]
            axes.fill(x + np.array([0.05, 0.95, 0.95, 0.05]), edges, fc="white", ec=c.GREY, lw=0.8)
            axes.text(x + 0.5, top + height / 2, "\n".join(lines), ha="center", va="center", size=9)
            if j:
                arrow = {"arrowstyle": "->", "color": c.GREY, "shrinkA": 0, "shrinkB": 0}
                axes.annotate("", (x + 0.5, top), (x + 0.5, top - gap), arrowprops=arrow)
            top += height + gap
    return figure


@c.styled
def differences(table: pd.DataFrame, measure: str) -> Figure:
    """Each treatment's difference from the control at each visit, from `effects_by_visit`."""
    figure, [[axes]] = c.canvas(3.2)
    axes.axhline(0, color=c.GREY, linewidth=0.8)
    times, arms = (table.index.unique(name) for name in ("time", "treatment"))
    scale, unit = (12, "Months") if times.max() <= 2 else (1, "Years")
    entries = []
    for j, arm in enumerate(arms):
        own = table.xs(arm, level="treatment")
        along = scale * (own.index.to_numpy() + 0.02 * times.max() * (j - (len(arms) - 1) / 2))
        colour = c.COLOURS[j % len(c.COLOURS)]
        axes.vlines(along, own["lower"], own["upper"], color=colour, linewidth=1.5)
        [line] = axes.plot(along, own["difference"], "osD^v"[j % 5], color=colour, ms=5)
        entries.append((line, arm))
    ticks = [0, *(scale * times)]
    axes.set_xticks(ticks, [f"{x:.3g}" for x in ticks])
    axes.set(xlabel=f"{unit} since randomisation", xlim=(0, 1.08 * ticks[-1]))
    c.number_axis(axes.yaxis, f"Difference in mean {measure}", width=30)
    if entries[1:]:
        c.legend(figure, entries)
    return figure
