"""A batch as jobs. Each analyses one trial under one plan, whole or subgroup by subgroup."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from crtcea._batch import rows, sources
from crtcea._batch.work import Columns, Row, Task
from crtcea._disclosure import FEWEST, rare
from crtcea._errors import InputError, reason_for
from crtcea._files.storage import keep_safe
from crtcea._inference.result import against_control
from crtcea._plan import Plan, columns_of
from crtcea._spec.thresholds import Thresholds, checked_thresholds
from crtcea._trial.exposure import exposure
from crtcea._trial.trial import Trial, design_of, subgroup

_MERGE = "Merge the subgroup with another."
_COLUMNS: Columns = {
    "job": "int64",
    **dict.fromkeys(("trial", "subgroup", "plan", "control", "treatment"), "string"),
    **rows.COLUMNS,
}


@dataclass(frozen=True)
class _Shared:
    """What every job of a batch has in common."""

    thresholds: tuple[float, ...]
    #: For `read_trial`.
    keywords: Mapping[str, Any]
    by: str | None


@dataclass(frozen=True)
class _Job:
    number: int
    trial: str
    source: sources.Source
    name: str
    plan: Plan

    def labelled(self, part: str | None, found: list[Row], *analysed: object) -> list[Row]:
        labels = self.number, self.trial, part, self.name, *(analysed or (None, None))
        return [labels + row for row in found]

    def failure(self, reason: str, shared: _Shared) -> list[Row]:
        """A table is for sharing, so it has the trial's name in place of its file's full path."""
        if isinstance(self.source, sources.File):
            reason = reason.replace(str(self.source.path), self.trial)
        return rows.failure_rows(reason, shared.thresholds)


class BatchWork:
    """A trial's plans are consecutive jobs, so a chunk reads it once and shares imputations."""

    kind = "batch"
    most_at_once = 32  # A task carries its trials with it.
    columns = _COLUMNS

    def __init__(
        self,
        trials: dict[str, sources.Source],
        plans: dict[str, Plan],
        thresholds: Thresholds,
        keywords: dict[str, Any],
        by: str | None,
    ) -> None:
        if keywords and not any(sources.was_read_with(keywords, each) for each in trials.values()):
            first = next(iter(keywords))
            raise InputError(
                f"{first} says how to read a file, and none was given. Give it to Trial."
            )
        if by is not None and not isinstance(by, str):
            raise InputError(f"by is {by!r}. Give the name of one column.")
        for source in trials.values():
            if isinstance(source, sources.File):  # It may be read only in another process.
                keep_safe(source.path)
        distinct = tuple(dict.fromkeys(checked_thresholds(thresholds).tolist()))
        self._trials, self._plans = list(trials.items()), list(plans.items())
        self._shared = _Shared(distinct, keywords, by)

    def __len__(self) -> int:
        return len(self._trials) * len(self._plans)

    def task(self, jobs: range) -> Task:
        return partial(_run, [self._job(job) for job in jobs], self._shared)

    def failed(self, job: int, reason: str) -> list[Row]:
        return self._job(job).labelled(None, rows.failure_rows(reason, self._shared.thresholds))

    def inputs(self) -> dict[str, Any]:
        columns = sorted({name for _, plan in self._plans for name in columns_of(plan)})
        keywords = sorted(self._shared.keywords.items())
        return {
            "thresholds": list(self._shared.thresholds),
            "by": self._shared.by,
            "columns": {
                name: repr(sorted(value, key=str) if isinstance(value, set | frozenset) else value)
                for name, value in keywords
                if name != "lower_is_better" or value
            },
            "plans": {name: plan.to_dict() for name, plan in self._plans},
            "trials": {
                name: sources.digest(source, columns, self._shared.by)
                for name, source in self._trials
            },
        }

    def _job(self, number: int) -> _Job:
        trial, plan = divmod(number, len(self._plans))
        return _Job(number, *self._trials[trial], *self._plans[plan])


def _run(jobs: list[_Job], shared: _Shared, threads: int) -> list[Row]:
    table: list[Row] = []
    for _, group in itertools.groupby(jobs, lambda job: job.trial):
        same_trial = list(group)
        source = same_trial[0].source
        if isinstance(source, sources.File):
            source.check_unchanged()  # This is no fault of the job's, so it stops the run.
        parts = list(_parts(source, shared, threads))
        for job in same_trial:
            table += _analyse(job, parts, shared)
    return table


#: A subgroup's name, with its analyst or the reason that it has none.
_Part = tuple[str | None, rows.Analyst | str]


def _parts(source: sources.Source, shared: _Shared, threads: int) -> Iterator[_Part]:
    try:
        trial = source if isinstance(source, Trial) else source.read(shared.keywords)
        groups = None if shared.by is None else sources.subgroups(trial, shared.by)
    except Exception as error:
        yield None, reason_for(error)
        return
    if groups is None:
        yield None, rows.Analyst(trial, threads)
        return
    hidden = (f"(rare value {number})" for number in itertools.count(1))
    for name, members in groups.items():
        if rare(members.sum()):  # Its name may be one person's value.
            reason = f"This subgroup has fewer than {FEWEST} people. {_MERGE}"
            yield name if name == sources.NO_VALUE else next(hidden), reason
            continue
        try:
            part = subgroup(trial, members)
            exposed = exposure(part)
            yield name, f"{exposed} {_MERGE}" if exposed else rows.Analyst(part, threads)
        except Exception as error:
            yield name, reason_for(error)


def _analyse(job: _Job, parts: Iterable[_Part], shared: _Shared) -> Iterator[Row]:
    for name, analyst in parts:
        if isinstance(analyst, str):
            yield from job.labelled(name, job.failure(analyst, shared))
            continue
        control, *others = (arm.label for arm in design_of(analyst.trial).shown_arms)
        try:
            pairs = against_control(analyst.result(job.plan)).values()
            found = [rows.result_rows(pair, shared.thresholds) for pair in pairs]
        except Exception as error:
            found = [job.failure(reason_for(error), shared)] * len(others)
        for label, own in zip(others, found, strict=True):
            yield from job.labelled(name, own, rows.storable(control), rows.storable(label))
