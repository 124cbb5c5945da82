"""The errors and the warning that crtcea raises."""

import difflib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """The data or options cannot be used. The message names the cause and the remedy."""

    __module__ = "crtcea"


class ConvergenceError(RuntimeError):
    """A numerical method failed on valid input."""

    __module__ = "crtcea"


class CrtceaWarning(UserWarning):
    """A reason for caution about a result."""

    __module__ = "crtcea"


def warn(messages: Iterable[str]) -> None:
    """Issue each message as a warning that points at the caller's own line."""
    for message in messages:
        level, frame = 1, inspect.currentframe()
        while frame and frame.f_globals.get("__name__", "").startswith("crtcea."):
            level, frame = level + 1, frame.f_back
        warnings.warn(message, CrtceaWarning, stacklevel=level)


@contextmanager
def naming(subject: object) -> Iterator[None]:
    """Start the message of any of our errors with the file, arm or scenario that it is about."""
    try:
        yield
    except (InputError, ConvergenceError) as error:
        if str(error).startswith(f"{subject}: "):
            raise
        raise type(error)(f"{subject}: {error}") from None


def suggestion(wanted: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest of `known`, or else lists them."""
    names = {str(name).casefold(): name for name in known}
    nearest = difflib.get_close_matches(str(wanted).casefold(), names, n=1)
    if nearest:
        return f"Did you mean {names[nearest[0]]!r}?"
    return f"Choose from {listing(names.values(), most=30)}."


def listing(values: Iterable[object], most: int = 8) -> str:
    shown = [text if len(text) <= 200 else f"{text[:197]}..." for text in map(repr, values)]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"
