"""Where tasks run: in this process, in loky's worker processes, or on a Dask cluster."""

import gc
import io
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import contextmanager, suppress
from typing import Any, Protocol

from crtcea import _checks
from crtcea._batch.work import Row, Task
from crtcea._errors import InputError, optional, warn
from crtcea._messages import keyword
from crtcea._version import __version__

#: A task's rows, and the seconds that it took.
Done = tuple[list[Row], float]

_ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "BLIS_NUM", "VECLIB_MAXIMUM")
}
_RECOUNT_SECONDS = 5.0
#: Windows can wait on few more processes than this at once. Further cores run threads.
_MOST_ON_WINDOWS = 60


class WorkerDied(Exception):
    """The task was lost with its worker. It may or may not be to blame."""


class Pool(Protocol):
    def size(self) -> int:
        """How many tasks can run at once."""

    def ahead(self) -> int:
        """How many tasks to keep submitted, so that a slow one leaves no worker idle."""
        return 4 * self.size()

    def submit(self, task: Task) -> Any: ...

    def result(self, future: Any, seconds: float) -> Done:
        """Raises TimeoutError if the task needs longer, or `WorkerDied`."""

    def abandon(self, futures: list[Any]) -> None:
        """Gives up all that was submitted, and frees what it holds. More may be submitted."""


def check_where(workers: int | None, client: Any) -> None:
    if workers is not None:
        _checks.whole(keyword("workers"), workers, 1, 4096)
    if client is None:
        return
    if workers is not None:
        raise InputError("A Dask cluster sets its own number of workers. Leave out workers.")
    distributed = optional("distributed", "Running on a cluster")
    if not isinstance(client, str | distributed.Client) or getattr(client, "asynchronous", False):
        raise InputError(
            f"client is {client!r}. Give a synchronous dask.distributed.Client, or the address "
            "of a scheduler."
        )


@contextmanager
def open_pool(workers: int | None, client: Any, jobs: int) -> Iterator[Pool]:
    """`workers` counts cores: with fewer jobs than that, each job gets several threads."""
    if isinstance(client, str):
        with _connect(client) as connected:
            yield Cluster(connected)
    elif client is not None:
        yield Cluster(client)
    else:
        cores = int(workers or _loky().cpu_count())
        count = min(cores, jobs, _MOST_ON_WINDOWS if sys.platform == "win32" else cores)
        yield Processes(count, cores // count) if count > 1 else ThisProcess(cores)


def perform(task: Task, threads: int, version: str) -> Done:
    if version != __version__:
        raise InputError(
            f"A worker has crtcea {__version__}, and this is {version}. Install one version on all."
        )
    start = time.perf_counter()
    return task(threads), time.perf_counter() - start


class ThisProcess(Pool):
    def __init__(self, threads: int) -> None:
        self._threads = threads

    def size(self) -> int:
        return 1

    def ahead(self) -> int:
        return 1

    def submit(self, task: Task) -> Task:
        return task

    def result(self, future: Task, seconds: float) -> Done:
        return perform(future, self._threads, __version__)

    def abandon(self, futures: list[Task]) -> None:
        """Nothing runs until its result is asked for."""


class Processes(Pool):
    """loky starts clean interpreters without importing the caller's script, so a script needs no
    main guard and a notebook works too."""

    def __init__(self, count: int, threads: int) -> None:
        self._count, self._threads = count, threads
        self._executor: Any = None

    def size(self) -> int:
        return self._count

    def submit(self, task: Task) -> Future[Done]:
        if self._executor is None:
            self._start()
        try:
            future: Future[Done] = self._executor.submit(perform, task, self._threads, __version__)
        except BrokenExecutor as error:  # Earlier tasks may have finished, and keep their turn.
            future = Future()
            future.set_exception(error)
        return future

    def result(self, future: Future[Done], seconds: float) -> Done:
        try:
            return future.result(seconds)
        except _loky().process_executor.TerminatedWorkerError:
            raise WorkerDied from None
        except BrokenExecutor as error:
            raise InputError(
                f"A worker process could not load its job ({error.__cause__ or error}). "
                f"Use {keyword('workers', 1)}, which runs in this process."
            ) from None

    def abandon(self, futures: list[Future[Done]]) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=bool(futures))
            self._executor = None

    def _start(self) -> None:
        self._executor = _loky().ProcessPoolExecutor(
            self._count, initializer=_become_worker, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        with _deaf_children():
            greeting = self._executor.submit(os.getpid)
        try:
            greeting.result()
        except BrokenExecutor:  # Otherwise every job would be blamed in turn.
            raise InputError(
                f"Worker processes could not start. Use {keyword('workers', 1)}, which "
                "runs in this process."
            ) from None


class Cluster(Pool):
    """Dask itself runs a task again when its worker dies, and gives up after a few deaths."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._killed = optional("distributed", "Running on a cluster").KilledWorker
        self._count()
        if not self._threads:
            warn(["The Dask cluster has no workers yet. The jobs will wait for one."])

    def size(self) -> int:
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            self._count()
        return max(1, self._threads)

    def submit(self, task: Task) -> Any:
        with self._explaining():
            return self._client.submit(perform, task, 1, __version__, pure=False)

    def result(self, future: Any, seconds: float) -> Done:
        with self._explaining():
            # Only the wait is timed: a slow network must not cut a fetch.
            future.exception(seconds)
            done: Done = future.result()
        future.release()
        return done

    def abandon(self, futures: list[Any]) -> None:
        for future in futures:
            future.release()

    def _count(self) -> None:
        with self._explaining():
            self._threads: int = sum(self._client.nthreads().values())
        self._counted = time.monotonic()

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except self._killed:
            raise WorkerDied from None
        except Exception as error:
            if self._client.status != "running" or isinstance(error, CancelledError):
                raise InputError(
                    "The Dask cluster was lost, or cancelled the jobs. Check that it is running, "
                    "and run again: an output folder resumes."
                ) from None
            if isinstance(error, TimeoutError):
                raise
            raise InputError(
                f"The Dask cluster could not run the jobs ({type(error).__name__}: {error}). Its "
                f"scheduler and every worker need crtcea {__version__}."
            ) from None


def _connect(address: str) -> Any:
    distributed = optional("distributed", "Running on a cluster")
    if not address.strip():  # Dask would start a cluster of its own.
        raise InputError("The scheduler's address is empty. Give it as tcp://HOST:PORT.")
    try:
        return distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r}: {error}. Check that it is running, "
            "and give its address as tcp://HOST:PORT."
        ) from None


def _loky() -> Any:
    import loky  # type: ignore[import-untyped]

    return loky


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Ctrl-C reaches the whole process group. Processes started here never hear it, even while
    they are importing, so the caller alone decides what happens."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _NoTerminal(io.TextIOWrapper):
    def isatty(self) -> bool:
        return False


def _become_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The caller waits for a worker to end, and most of that wait is a search for garbage among
    # the objects of its imports.
    gc.freeze()
    if sys.stderr is not None and sys.stderr.isatty():  # Or each analysis would draw its own bar.
        sys.stderr = _NoTerminal(sys.stderr.buffer, line_buffering=True)

    def follow_parent() -> None:
        _wait_for_end(parent)
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


def _wait_for_end(parent: int) -> None:
    if sys.platform == "win32":  # There an orphan keeps its parent's number.
        import _winapi

        with suppress(OSError):  # It has ended already.
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.2)
