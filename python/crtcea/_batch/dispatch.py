"""Hands jobs to a pool in chunks, and gives their rows back in order."""

from collections import deque
from collections.abc import Generator, Iterator, Sequence
from typing import Any

from crtcea._batch.pools import Pool, WorkerDied
from crtcea._batch.work import Row, Work

_WAIT_SECONDS = 0.5
_TRIES_ALONE = 2
_DIED = (
    "The worker process died each time that it ran this job. It may have run out of memory: "
    "use fewer workers, or analyse it alone."
)


def dispatch(work: Work, jobs: range, pool: Pool) -> Generator[tuple[range, list[Row]], None, None]:
    """Yields runs of jobs with their rows, and an empty run now and then while it waits.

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
