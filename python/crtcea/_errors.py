"""The errors and the warning that crtcea raises."""

import importlib
import inspect
import threading
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NoReturn

from crtcea._messages import in_file_keys, shown

OUT_OF_MEMORY = (
    "There is not enough memory. Close other programs, keep only the columns that the analysis "
    "needs, or ask for fewer imputations, draws or workers."
)


class _MessageError(Exception):
    """Reads as its message does in Python, and keeps the marks for other readers."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(shown(each) if isinstance(each, str) else each for each in args))
        self._marked = args[0] if len(args) == 1 and isinstance(args[0], str) else str(self)


class InputError(_MessageError, ValueError):
    """The data or options cannot be used. The message names the cause and the remedy."""

    __module__ = "crtcea"


class ConvergenceError(_MessageError, RuntimeError):
    """A numerical method failed on valid input."""

    __module__ = "crtcea"


class CrtceaWarning(_MessageError, UserWarning):
    """A reason for caution about a result."""

    __module__ = "crtcea"


def marked(raised: BaseException | str) -> str:
    """The message of an error or a warning, with any marks."""
    return raised._marked if isinstance(raised, _MessageError) else str(raised)


def reason_for(error: Exception) -> str:
    """Why one of several analyses failed. Another library's message may quote anybody's cell."""
    if isinstance(error, InputError | ConvergenceError):
        return marked(error)
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY
    return f"An unexpected {type(error).__name__}. Run this analysis alone to see its message."


def warn(messages: Iterable[str]) -> None:
    """Issue each message as a warning that points at the caller's own line."""
    for message in messages:
        level, frame = 1, inspect.currentframe()
        while frame and frame.f_globals.get("__name__", "").startswith("crtcea."):
            level, frame = level + 1, frame.f_back
        warnings.warn(CrtceaWarning(message), stacklevel=level)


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
def in_toml_file(path: object, given_apart: Collection[str] = ()) -> Iterator[None]:
    """As `naming`, with options spelt as that file's keys, but for any `given_apart` from it."""
    try:
        with naming(path):
            yield
    except InputError as error:
        raise InputError(in_file_keys(marked(error), given_apart)) from None


@contextmanager
def explained_by(warnings: Sequence[str]) -> Iterator[None]:
    """End the message of an `InputError` with earlier warnings that may be the reason for it."""
    try:
        yield
    except InputError as error:
        raise InputError(" ".join([marked(error), *warnings])) from None


class _HaltError(Exception):
    """The work cannot go on, for reasons that have been collected."""


_PROBLEMS: ContextVar[list[str] | None] = ContextVar("problems", default=None)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gathers the message of every `InputError`, where the first would otherwise end the work."""
    problems: list[str] = []
    token = _PROBLEMS.set(problems)
    try:
        with tolerated():
            yield problems
    finally:
        _PROBLEMS.reset(token)


@contextmanager
def tolerated() -> Iterator[None]:
    """A check that those after it do not depend on. It raises as usual, unless `collecting`."""
    try:
        yield
    except _HaltError:
        pass
    except InputError as error:
        if (problems := _PROBLEMS.get()) is None:
            raise
        problems.append(marked(error))


@contextmanager
def all_needed() -> Iterator[None]:
    """The work goes no further if any check in here was `tolerated`."""
    before = len(_PROBLEMS.get() or ())
    yield
    if len(_PROBLEMS.get() or ()) > before:
        raise _HaltError


def halt() -> NoReturn:
    """Ends a `tolerated` check that depends on something which was already refused."""
    raise _HaltError


#: Python's warning filters are shared by all threads, and a Dask worker may have several.
_FILTERING = threading.RLock()


@contextmanager
def silenced() -> Iterator[None]:
    with _FILTERING, warnings.catch_warnings(action="ignore"):
        yield


def optional(module: str, purpose: str) -> Any:
    """A module that a plain install may lack. `purpose` starts the message if it does."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed. In crtcea's "
            'folder, run pip install ".[all]".'
        ) from None
