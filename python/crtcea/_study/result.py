"""The outcome of a study."""

import math
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from crtcea._batch.folder import Folder
from crtcea._errors import InputError, counted
from crtcea._files import FilePath, replacing
from crtcea._report.export import checked_format
from crtcea._results.formatting import amount, printable, rounded, text_table
from crtcea._study.performance import Tally

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_FORMATS = (".png", ".pdf", ".svg")
MOST_PLOTTED = 200


class Study:
    """What `study` returns.

    Attributes:
        table: A row for each scenario, method and quantity. docs/simulation.md has its columns.
    """

    def __init__(self, table: pd.DataFrame, inputs: dict[str, Any]) -> None:
        self.table = table
        self._levels = {name: plan["confidence"] for name, plan in inputs["methods"].items()}

    @classmethod
    def read(cls, folder: FilePath) -> Self:
        """Summarise a study's output folder, finished or not, without running anything."""
        stored = Folder(folder)
        if stored.kind != "study":
            raise InputError(f"{folder} holds a {stored.kind}, not a study. Read it as a batch.")
        tally = Tally(stored.inputs)
        for frame in stored.frames():
            tally.add(frame)
        return cls(tally.table(), stored.inputs)

    def plot(
        self, path: FilePath | None = None, *, quantity: str = "inb", threshold: float | None = None
    ) -> "Figure":
        """Bias, the ratio of standard errors, coverage and power, for each scenario and method.

        Args:
            path: Where to save it, if anywhere, as .png, .pdf or .svg.
            quantity: One of the table's.
            threshold: For net benefit; by default the study's first.
        """
        from crtcea._study.plot import plot_study

        if (count := self.table["scenario"].nunique()) > MOST_PLOTTED:
            raise InputError(
                f"A plot has room for {MOST_PLOTTED} scenarios, not {count:,}. Use the table."
            )
        figure = plot_study(self.table, self._levels, quantity, threshold)
        if path is not None:
            checked_format(path, FIGURE_FORMATS)
            with replacing(path) as partial:
                figure.savefig(partial, dpi=150)
        return figure

    def __repr__(self) -> str:
        """Net benefit at each threshold."""
        rows = self.table[self.table["quantity"] == "inb"]
        blocks = []
        for threshold in rows["threshold"].unique():
            chosen = rows[rows["threshold"] == threshold]
            lines = text_table([_HEADER, *map(_cells, chosen.to_dict("records"))])
            blocks.append(
                f"Net benefit at {amount(threshold)}, treatment minus control, in simulated trials"
                f"\n\n{lines}"
            )
        notes = ["Monte Carlo errors are in brackets."]
        if failures := self._failures():
            notes.append(failures)
        return "\n\n".join([*blocks, "\n".join(notes)])

    def _failures(self) -> str | None:
        analyses = self.table.drop_duplicates(["scenario", "method"])
        failed = analyses[analyses["failures"] > 0]
        if failed.empty:
            return None
        first = failed.iloc[0]
        return printable(
            f"{failed['failures'].sum():,} of "
            f"{counted(int(analyses['trials'].sum()), 'analysis', 'analyses')} failed, and the "
            f"other measures leave them out. The first, of {first['method']!r} in "
            f"{first['scenario']!r}: {first['first_error']}"
        )


_HEADER = (
    *("Scenario", "Method", "Trials", "Truth", "Bias", "Empirical SE", "Model SE"),
    *("Coverage %", "Power %", "Warned %", "Failed"),
)


def _cells(row: dict[Any, Any]) -> list[str]:
    def shown(name: str, percent: bool) -> str:
        value, error = (
            ("-" if math.isnan(x) else f"{100 * x:.1f}" if percent else rounded(x, row["model_se"]))
            for x in (row[name], row[f"{name}_mc"])
        )
        return value if value == "-" else f"{value} ({error})"

    return [
        *(row["scenario"], row["method"], f"{row['trials']:,}"),
        rounded(row["truth"], row["model_se"]),
        *(shown(name, False) for name in ("bias", "empirical_se", "model_se")),
        *(shown(name, True) for name in ("coverage", "power", "warning_rate")),
        f"{row['failures']:,}",
    ]
