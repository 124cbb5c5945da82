"""Threads and the progress bar for a call into the core."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from crtcea import _checks
from crtcea._messages import keyword

_QUIET_SECONDS = 0.5


def thread_count(threads: int | None) -> int:
    """By default, the cores that this process may use."""
    if threads is not None:
        return _checks.whole(keyword("threads"), threads, 1, 4096)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None] | None]:
    """Yield a callback for (stage, share done), or None if standard error is no terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    shown_from = time.monotonic() + _QUIET_SECONDS
    bar: Any = None

    def update(stage: str, done: float) -> None:
        nonlocal bar
        if time.monotonic() < shown_from:
            return
        if bar is None:
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
            bar = stack.enter_context(tqdm(total=1.0, desc=stage, leave=False, bar_format=layout))
        bar.n = done
        bar.set_description_str(stage)

    with ExitStack() as stack:
        yield update
