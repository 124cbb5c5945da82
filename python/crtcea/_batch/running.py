"""Runs a batch or a study from start to finish, or from where it stopped."""

import os
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Any

import pandas as pd

from crtcea import _checks
from crtcea._batch.folder import writing
from crtcea._batch.pools import Pool, WorkerDied, check_where, open_pool
from crtcea._batch.work import Row, Work, as_frame
from crtcea._errors import InputError
from crtcea._files.storage import FilePath

_MOST_ROWS = 5000
#: Between saves. Within these limits, a kill wastes at most a twentieth of the time so far.
_SAVE_SECONDS = (1.0, 30.0)

Receiver = Callable[[pd.DataFrame], object]
_WAIT_SECONDS = 0.5
_TRIES_ALONE = 2
_DIED = (
    "The worker process died each time that it ran this job. It may have run out of memory: "
    "use fewer workers, or analyse it alone."
)


@dataclass(frozen=True)
class Setting:
    """How to run. None of this changes a result."""

    output: FilePath | None = None
    workers: int | None = None
    client: Any = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        check_where(self.workers, self.client)
        if self.progress is not None:
            _checks.flag("progress", self.progress)
        if self.output is not None and not (
            isinstance(self.output, str | os.PathLike) and str(self.output)
        ):
            raise InputError(f"output is {self.output!r}. Give the path of a folder.")


def run_work(work: Work, setting: Setting, *receivers: Receiver) -> None:
    """Gives each receiver every job's rows once, in order, whether they are stored or new."""
    from tqdm import tqdm

    with ExitStack() as stack:
        folder = None
        if setting.output is not None:
            folder = stack.enter_context(writing(setting.output, work))
        stored = {jobs.start: (jobs, file) for jobs, file in (folder.parts() if folder else [])}
        done = sum(len(jobs) for jobs, _ in stored.values())
        if done < len(work):
            pool = stack.enter_context(open_pool(setting.workers, setting.client, len(work) - done))
        bar = stack.enter_context(
            tqdm(total=len(work), initial=done, unit="job", disable=not _shows(setting.progress))
        )

        def receive(frame: pd.DataFrame) -> None:
            for receiver in receivers:
                receiver(frame)

        def save(jobs: range, rows: list[Row]) -> None:
            frame = as_frame(rows, work.columns)
            if folder:
                folder.write(jobs, frame)
            receive(frame)

        for jobs in _stretches([jobs for jobs, _ in stored.values()], len(work)):
            if folder and jobs.start in stored:
                receive(folder.read(*stored[jobs.start]))
            else:
                with closing(_dispatch(work, jobs, pool)) as chunks:
                    _gather(chunks, jobs.start, save, bar.update)


def _stretches(stored: list[range], total: int) -> Iterator[range]:
    """The stored runs of jobs and the gaps between them."""
    reached = 0
    for jobs in stored:
        if reached < jobs.start:
            yield range(reached, jobs.start)
        yield jobs
        reached = jobs.stop
    if reached < total:
        yield range(reached, total)


def _gather(
    chunks: Iterator[tuple[range, list[Row]]],
    start: int,
    save: Callable[[range, list[Row]], None],
    advance: Callable[[int], object],
) -> None:
    """Joins chunks into parts. Whatever stops the run, the rows in hand are saved first."""
    held: list[tuple[range, list[Row]]] = []

    def flush() -> None:
        nonlocal start
        taken = held[:]
        held.clear()  # First, so that Ctrl-C during a save cannot lead to a second one.
        if taken:
            jobs, start = range(start, taken[-1][0].stop), taken[-1][0].stop
            save(jobs, [row for _, rows in taken for row in rows])

    began = saved = time.monotonic()
    try:
        for jobs, rows in chunks:
            if jobs:
                held.append((jobs, rows))
            advance(len(jobs))
            now = time.monotonic()
            due = saved + min(max((now - began) / 20, _SAVE_SECONDS[0]), _SAVE_SECONDS[1])
            if held and (now >= due or sum(len(rows) for _, rows in held) >= _MOST_ROWS):
                flush()
                saved = now
    finally:
        flush()


def _shows(progress: bool | None) -> bool:
    if sys.stderr is None:
        return False
    return (sys.stderr.isatty() or "ipykernel" in sys.modules) if progress is None else progress


def _dispatch(
    work: Work, jobs: range, pool: Pool
) -> Generator[tuple[range, list[Row]], None, None]:
    """Hands jobs to a pool in chunks, and yields them in order with their rows. It also yields an
    empty run now and then while it waits.

    Only a few chunks a worker exist at any time, so memory does not grow with the jobs.
    """
    submitted: deque[tuple[range, Any]] = deque()
    waiting, seconds_each = jobs, None
    try:
        while waiting or submitted:
            while waiting and len(submitted) < pool.ahead():
                size = min(chunk_size(len(waiting), pool.size(), seconds_each), work.most_at_once)
                chunk, waiting = waiting[:size], waiting[size:]
                submitted.append((chunk, pool.submit(work.task(chunk))))
            chunk, future = submitted[0]
            try:
                rows, seconds = pool.result(future, _WAIT_SECONDS)
            except TimeoutError:
                yield chunk[:0], []
            except WorkerDied:
                _abandon(submitted, pool)
                yield from _one_at_a_time(work, chunk, pool, submitted)
                waiting = range(chunk.stop, jobs.stop)
            else:
                submitted.popleft()
                latest = seconds / len(chunk)
                seconds_each = latest if seconds_each is None else (3 * seconds_each + latest) / 4
                yield chunk, rows
    finally:
        _abandon(submitted, pool)


def chunk_size(left: int, workers: int, seconds_each: float | None) -> int:
    """Long enough to hide the cost of a message, and short enough for all to finish together.

    Every message passes through this one process, so more workers need longer chunks.
    """
    if seconds_each is None:
        return 1
    seconds = max(0.4, 0.02 * workers)
    return max(1, min(int(seconds / max(seconds_each, 1e-6)), left // (2 * workers)))


def _one_at_a_time(
    work: Work, jobs: Sequence[int], pool: Pool, submitted: deque[tuple[range, Any]]
) -> Iterator[tuple[range, list[Row]]]:
    """With nothing else running, a job that still kills its worker is to blame."""
    for job in jobs:
        alone, rows, deaths = range(job, job + 1), None, 0
        while rows is None and deaths < _TRIES_ALONE:
            if not submitted:
                submitted.append((alone, pool.submit(work.task(alone))))
            try:
                rows, _ = pool.result(submitted[0][1], _WAIT_SECONDS)
                submitted.clear()
            except TimeoutError:
                yield alone[:0], []
            except WorkerDied:
                _abandon(submitted, pool)
                deaths += 1
        yield alone, work.failed(job, _DIED) if rows is None else rows


def _abandon(submitted: deque[tuple[range, Any]], pool: Pool) -> None:
    pool.abandon([future for _, future in submitted])
    submitted.clear()
