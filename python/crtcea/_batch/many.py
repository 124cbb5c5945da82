"""Many trials under many plans, as one table."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from crtcea import _checks
from crtcea._batch.folder import Folder
from crtcea._batch.jobs import BatchWork
from crtcea._batch.plans import named_plans
from crtcea._batch.running import Setting, run_work
from crtcea._batch.sources import named_sources, shared_spec
from crtcea._errors import warn
from crtcea._files.storage import FilePath
from crtcea._plan import OPTIONS, Plan
from crtcea._spec.spec import READING
from crtcea._spec.thresholds import THRESHOLDS, Thresholds
from crtcea._trial.trial import Trial
from crtcea._words import counted

_OneTrial = Trial | str | os.PathLike[str]
_OnePlan = Plan | Mapping[str, Any] | str | os.PathLike[str]


def analyse_many(
    trials: _OneTrial | Iterable[_OneTrial] | Mapping[Any, _OneTrial],
    plans: Plan | FilePath | Iterable[_OnePlan] | Mapping[Any, _OnePlan] | None = None,
    *,
    by: str | None = None,
    thresholds: Thresholds = THRESHOLDS,
    output: FilePath | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Analyse every trial under every plan. Each gives the numbers that `analyse` would.

    The table has a row for each analysis and quantity; docs/batches.md has its columns. An
    analysis that fails keeps its rows, with the reason in the column "error".

    Args:
        trials: A `Trial`, a file or a folder of files; a list of those; or {name: trial or file}.
        plans: A `Plan` or its file; a list of those; or {name: plan, file or options}.
        by: A column. Each of its values is a subgroup, analysed apart from the rest.
        thresholds: For net benefit.
        output: A folder that results stream to. The same call resumes it if the run was stopped.
        workers: How many of this machine's cores to use. By default all.
        client: A Dask client, or a scheduler's address, to run there instead.
        progress: Whether to show a bar. By default only in a terminal or a notebook.
        **options: Attributes of `Plan`, for every plan; and keywords of `read_trial`, for every
            file.
    """
    setting = Setting(output, workers, client, progress)
    _checks.known_keys("option", options, [*OPTIONS, *READING])
    common = {name: value for name, value in options.items() if name in OPTIONS}
    keywords = {name: value for name, value in options.items() if name not in OPTIONS}
    sources = named_sources(trials, keywords)
    if plans is None:
        spec = shared_spec(sources.values())
        plans = spec.plan
        if thresholds is THRESHOLDS:
            thresholds = spec.thresholds or THRESHOLDS
    work = BatchWork(sources, named_plans(plans, common, "plan"), thresholds, keywords, by)
    frames: list[pd.DataFrame] = []
    troubles = Troubles()
    run_work(work, setting, frames.append, troubles.add)
    warn(troubles.messages())
    return pd.concat(frames, ignore_index=True)


def read_batch(folder: FilePath) -> pd.DataFrame:
    """Every row in the output folder of a batch or a study, without running anything.

    An unfinished folder gives the rows so far, and a warning.
    """
    return pd.concat(Folder(folder).frames(), ignore_index=True)


@dataclass
class Troubles:
    """Counts the analyses that failed or have warnings."""

    analyses: int = 0
    failed: int = 0
    warned: int = 0
    first_error: str = ""

    def add(self, table: pd.DataFrame) -> None:
        rows = table[table["quantity"] == "cost"]  # Each analysis has one.
        errors = rows["error"].dropna()
        self.analyses += len(rows)
        self.failed += len(errors)
        self.warned += int(rows["warnings"].count())
        self.first_error = self.first_error or next(iter(errors), "")

    def messages(self) -> list[str]:
        total = counted(self.analyses, "analysis", "analyses")
        messages = []
        if self.failed:
            messages.append(
                f"{self.failed:,} of {total} failed; the column 'error' has each reason. "
                f"The first: {self.first_error}"
            )
        if self.warned:
            messages.append(f"{self.warned:,} of {total} gave warnings: see the column 'warnings'.")
        return messages
