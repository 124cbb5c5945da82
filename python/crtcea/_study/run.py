"""A simulation study in one call, and its outcome."""

from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from crtcea._batch.folder import Folder
from crtcea._batch.running import Setting, run_work
from crtcea._errors import InputError, warn
from crtcea._files.storage import FilePath
from crtcea._study.jobs import StudyWork
from crtcea._study.performance import Tally
from crtcea._study.protocol import make_protocol
from crtcea._words import counted, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
        from crtcea._presentation.export import save_figure
        from crtcea._presentation.figures.study import plot_study

        if (count := self.table["scenario"].nunique()) > MOST_PLOTTED:
            raise InputError(
                f"A plot has room for {MOST_PLOTTED} scenarios, not {count:,}. Use the table."
            )
        figure = plot_study(self.table, self._levels, quantity, threshold)
        if path is not None:
            save_figure(figure, path, 150)
        return figure

    def __repr__(self) -> str:
        """Net benefit at each threshold."""
        from crtcea._presentation.studies import study_text

        return study_text(self.table)


def failure_message(table: pd.DataFrame) -> str | None:
    analyses = table.drop_duplicates(["scenario", "method"])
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


def study(
    file: FilePath | None = None,
    *,
    output: FilePath | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool | None = None,
    **settings: Any,
) -> Study:
    """Simulate trials under each scenario, analyse each by every method, and measure the methods.

    Args:
        file: The study as TOML; docs/simulation.md describes it.
        output: A folder for every estimate. The same call resumes it if the run was stopped.
        workers: How many of this machine's cores to use. By default all.
        client: A Dask client, or a scheduler's address, to run there instead.
        progress: Whether to show a bar. By default only in a terminal or a notebook.
        **settings: Entries of the file, which replace its own: `trials`, `seed`, `thresholds`,
            `common`, `grid`, `scenarios`, `analysis` and `methods`.
    """
    work = StudyWork(make_protocol(file, settings))
    inputs = work.inputs()
    tally = Tally(inputs)
    run_work(work, Setting(output, workers, client, progress), tally.add)
    result = Study(tally.table(), inputs)
    warn(filter(None, [failure_message(result.table)]))
    return result
