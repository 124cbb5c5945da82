"""The validity study's measures against its targets, as a table and a plot."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from grid import SCENARIOS
from matplotlib.figure import Figure

import crtcea

LEAST_COVERAGE, MOST_COVERAGE, MOST_IF_HARD = 0.93, 0.97, 0.975
MOST_BIAS_IN_SES = 0.1
MOST_BIAS_OF_MEAN = 0.03
MOST_RMSE_RATIO = 1.25
INCREMENTS = ("cost", "effect")
MEANS = [f"{arm}_{outcome}" for arm in ("control", "treatment") for outcome in INCREMENTS]


def scores(study: crtcea.Study, folders: list[Path]) -> pd.DataFrame:
    """By method and scenario, over the trials of all `folders`, which differ only in their seed.
    Every method is judged against the mean over participants."""
    table = study.table[study.table.method == "before deletion"]
    truths = table.set_index(["scenario", "quantity"]).truth
    found = {}
    for scenario, rows in pd.concat(map(crtcea.read_batch, folders)).groupby(
        "scenario", sort=False
    ):
        wide = rows.set_index(["method", "trial_seed", "quantity"])[["estimate", "lower", "upper"]]
        wide, truth = wide.unstack("quantity"), truths[scenario]
        before = wide.loc["before deletion"]
        for method in rows.method.unique():
            own = wide.loc[method]
            found[method, scenario] = measures(own, before.loc[own.index], truth)
    return pd.DataFrame(found).T.rename_axis(["method", "scenario"])


def measures(own: pd.DataFrame, before: pd.DataFrame, truth: pd.Series) -> dict[str, float]:
    failed = own.estimate.inb.isna()
    own, before = own[~failed], before[~failed]
    errors, yardstick = own.estimate - truth, before.estimate - truth
    covered, covered_before = (
        (x.lower - truth <= 0) & (x.upper - truth >= 0) for x in (own, before)
    )
    biases = (errors.mean() / errors.std())[list(INCREMENTS)]
    shifts = own.estimate[MEANS].mean() / before.estimate[MEANS].mean() - 1
    return {
        **{name: covered[name].mean() for name in ("inb", "cost")},
        **{f"{name}_before": covered_before[name].mean() for name in ("inb", "cost")},
        "bias": max(biases, key=abs),
        "shift": max(shifts, key=abs),
        "rmse": np.sqrt((errors**2).mean() / (yardstick**2).mean())[list(INCREMENTS)].max(),
        "failures": failed.sum(),
    }


def markdown(default: pd.DataFrame, model: pd.DataFrame | None = None, share: float = 0.25) -> str:
    """Figures of the default that miss their target are bold. `share` is that of values missing,
    in any scenario that `SCENARIOS` lacks."""

    def cell(text: str, met: bool) -> str:
        return text if met else f"**{text}**"

    header = ["Scenario", "Covers net benefit", "Covers cost", "Bias", "Arm mean", "RMSE", "Failed"]
    header += [] if model is None else ["Gamma: covers cost", "Bias", "Arm mean", "Failed"]
    lines = [header, ["---"] + ["--:"] * (len(header) - 1)]
    for name, row in default.iterrows():
        cells = [str(name)]
        for quantity in ("inb", "cost"):
            hard = re.search(r"\b6 (cl|ag)", str(name)) or row[f"{quantity}_before"] > MOST_COVERAGE
            met = LEAST_COVERAGE <= row[quantity] <= (MOST_IF_HARD if hard else MOST_COVERAGE)
            cells.append(cell(f"{row[quantity]:.1%} ({row[f'{quantity}_before']:.1%})", met))
        options = SCENARIOS.get(str(name), {"missing_cost": share})
        quarter = np.max(options["missing_cost"]) <= 0.25
        cells += [
            cell(f"{row.bias:+z.2f}", abs(row.bias) < MOST_BIAS_IN_SES),
            cell(f"{row['shift']:+z.1%}", abs(row["shift"]) <= MOST_BIAS_OF_MEAN),
            cell(f"{row.rmse:.2f}", row.rmse <= MOST_RMSE_RATIO)
            if quarter
            else f"({row.rmse:.2f})",
            cell(f"{row.failures:.0f}", row.failures == 0),
        ]
        if model is not None:
            other = model.loc[name]
            cells += [f"{other.cost:.1%}", f"{other.bias:+z.2f}", f"{other['shift']:+z.1%}"]
            cells.append(f"{other.failures:.0f}")
        lines.append(cells)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def plot(default: pd.DataFrame, model: pd.DataFrame, path: Path) -> None:
    figure = Figure((11, 0.21 * len(default) + 1.4), layout="constrained")
    panels = {
        "cost": ("Coverage of incremental cost, %", 100, (LEAST_COVERAGE, MOST_COVERAGE)),
        "bias": ("Bias of an increment, in SEs", 1, (-MOST_BIAS_IN_SES, MOST_BIAS_IN_SES)),
        "shift": ("Error of an arm's mean, %", 100, (-MOST_BIAS_OF_MEAN, MOST_BIAS_OF_MEAN)),
    }
    grid, places = figure.subplots(1, len(panels), sharey=True), range(len(default))
    for axes, (column, (title, scale, target)) in zip(grid, panels.items(), strict=True):
        axes.axvspan(*np.multiply(scale, target), color="0.92", label="Target")
        axes.plot(scale * model[column], places, "x", color="#D55E00", label="The Gamma model")
        axes.plot(scale * default[column], places, "o", color="#0072B2", ms=4, label="The default")
        axes.set_title(title, fontsize=10)
    grid[0].set_yticks(places, default.index, fontsize=8)
    grid[0].set_ylim(len(default) - 0.5, -0.5)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.savefig(path, dpi=110)
