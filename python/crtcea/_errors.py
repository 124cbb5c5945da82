"""The errors and the warning that crtcea raises."""

import inspect
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from crtcea._words import marked, unmarked

OUT_OF_MEMORY = (
    "There is not enough memory. Close other programs, keep only the columns that the analysis "
    "needs, or ask for fewer imputations, draws or workers."
)


class _UnmarkedError(Exception):
    """Shows its message without the marks of `personal`, which `shareable` can still find."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(unmarked(each) if isinstance(each, str) else each for each in args))


class InputError(_UnmarkedError, ValueError):
    """The data or options cannot be used. The message names the cause and the remedy."""

    __module__ = "crtcea"


class ConvergenceError(_UnmarkedError, RuntimeError):
    """A numerical method failed on valid input."""

    __module__ = "crtcea"


class CrtceaWarning(UserWarning):
    """A reason for caution about a result."""

    __module__ = "crtcea"


class Caution(str):
    """A warning that quotes figures. Two with one `topic` say the same, whatever their figures."""

    topic: str


def caution(topic: str, text: str) -> Caution:
    made = Caution(text)
    made.topic = topic
    return made


def topic_of(warning: str) -> str:
    return getattr(warning, "topic", warning)


def warn(messages: Iterable[str]) -> None:
    """Issue each message as a warning that points at the caller's own line."""
    for message in messages:
        level, frame = 1, inspect.currentframe()
        while frame and frame.f_globals.get("__name__", "").startswith("crtcea."):
            level, frame = level + 1, frame.f_back
        warnings.warn(unmarked(message), CrtceaWarning, stacklevel=level)


@contextmanager
def naming(subject: object) -> Iterator[None]:
    """Start the message of any of our errors with the file, arm or scenario that it is about."""
    try:
        yield
    except (InputError, ConvergenceError) as error:
        if str(error).startswith(f"{subject}: "):
            raise
        raise type(error)(f"{subject}: {marked(error)}") from None


@contextmanager
def explained_by(warnings: Sequence[str]) -> Iterator[None]:
    """End the message of an `InputError` with earlier warnings that may be the reason for it."""
    try:
        yield
    except InputError as error:
        raise InputError(" ".join(map(marked, [error, *warnings]))) from None


#: Python's warning filters are shared by all threads, and a Dask worker may have several.
_FILTERING = threading.RLock()


@contextmanager
def silenced() -> Iterator[None]:
    with _FILTERING, warnings.catch_warnings(action="ignore"):
        yield
