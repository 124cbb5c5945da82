"""A simulation study in one call."""

from typing import Any

from crtcea._batch.running import Setting, run_work
from crtcea._errors import warn
from crtcea._files.storage import FilePath
from crtcea._study.jobs import StudyWork
from crtcea._study.performance import Tally
from crtcea._study.protocol import make_protocol
from crtcea._study.result import Study, failure_message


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
