"""Run the validity study, and write its table and plot for docs/validity.md.

    python bench/validity/run.py [--output build/validity] [--trials 2000]

A stopped run resumes from its output folder. Empty the folder after changing the method.
"""

import argparse
from pathlib import Path

import pandas as pd
from grid import AUXILIARY, NEGATIVE_CONTROL, SCENARIOS, TRIALS

import crtcea

COVERAGE = (0.93, 0.975)
MOST_BIAS = 0.03
MOST_FAILURES = 0.001
APPROACHES = ("multilevel", "single-level", "complete-case")


def summary(table: pd.DataFrame, label: str) -> pd.DataFrame:
    """A row for each scenario or method. Its bias is that of the worse arm."""
    benefit = table[table.quantity == "inb"].set_index(label)
    costs = table[table.quantity.str.contains("cost") & (table.quantity != "cost")]
    worst = costs.loc[costs.relative_bias.abs().groupby(costs[label]).idxmax()].set_index(label)
    return benefit.assign(cost_bias=worst.relative_bias, cost_bias_mc=worst.relative_bias_mc)


def markdown(rows: pd.DataFrame, heading: str) -> str:
    """Figures that miss their target are bold."""

    def cell(text: str, met: bool) -> str:
        return text if met else f"**{text}**"

    lines = [
        f"| {heading} | Coverage | Bias of mean cost | Model SE / empirical | Failures | Warned |",
        "|---|--:|--:|--:|--:|--:|",
    ]
    for name, row in rows.iterrows():
        cells = [
            str(name),
            cell(f"{row.coverage:.1%}", COVERAGE[0] <= row.coverage <= COVERAGE[1]),
            cell(f"{row.cost_bias:+.1%}", abs(row.cost_bias) < MOST_BIAS)
            + f" ({row.cost_bias_mc:.1%})",
            f"{row.model_se / row.empirical_se:.2f}",
            cell(f"{row.failures}", row.failure_rate < MOST_FAILURES),
            f"{row.warning_rate:.0%}",
        ]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("build/validity"))
    parser.add_argument("--trials", type=int, default=TRIALS)
    arguments = parser.parse_args()
    shared = {"trials": arguments.trials, "analysis": {"auxiliary": AUXILIARY}}

    grid = crtcea.study(scenarios=SCENARIOS, output=arguments.output / "grid", **shared)
    grid.plot(arguments.output / "validity.png")
    print(markdown(summary(grid.table, "scenario"), "Scenario"), end="\n\n", flush=True)

    controls = crtcea.study(
        common=NEGATIVE_CONTROL,
        methods={name: {"missing": name} for name in APPROACHES},
        output=arguments.output / "controls",
        **shared,
    )
    print(markdown(summary(controls.table, "method"), "Approach"))


if __name__ == "__main__":
    main()
