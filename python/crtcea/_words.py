"""The pieces from which messages are made."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

_START, _END = "\u2063", "\u2064"
_NO_MARKS = str.maketrans("", "", _START + _END)
_PERSONAL = re.compile(f"{_START}[^{_END}]*{_END}?")
#: The spaces and joiners that repr escapes in a quoted name, though they are part of its spelling.
_ESCAPED_TEXT = re.compile(r"\\\\|\\(xa0|u200[cd]|u202f|u3000)")


class Message(str):
    """A message as its user sees it, which remembers the pieces that were `personal`.

    A text that is built from it forgets them, so build from `marked` or `shareable` instead.
    """

    marked: str


def personal(text: object) -> str:
    """Marks a piece of a message as one person's value, which no shared output may hold."""
    return f"{_START}{str(text).translate(_NO_MARKS)}{_END}"


def marked(message: object) -> str:
    """The text of a message, error or warning with its marks, to go into a longer message."""
    if isinstance(message, BaseException) and len(message.args) == 1:
        message = message.args[0] if isinstance(message.args[0], Message) else message
    return message.marked if isinstance(message, Message) else str(message)


def unmarked(message: str) -> str:
    """The message for the user's own eyes. `shareable` still works on it."""
    if _START not in message:
        return message
    shown = Message(message.translate(_NO_MARKS))
    shown.marked = message
    return shown


def shareable(message: object) -> str:
    """The text of a message, error or warning, without any person's value."""
    text = _PERSONAL.sub("[a value]", marked(message))
    return _ESCAPED_TEXT.sub(
        lambda found: chr(int(found[1][1:], 16)) if found[1] else found[0], text
    )


def suggestion(wanted: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest of `known`, or else lists them."""
    names = {str(name).casefold(): name for name in known}
    text = str(wanted).casefold()
    if close := difflib.get_close_matches(text, names, n=max(len(names), 1)):
        # Of several that are as near, the first is likeliest to be a baseline visit.
        ties = (name for name in names if name in close)
        nearest = max(ties, key=lambda name: difflib.SequenceMatcher(None, name, text).ratio())
        return f"Did you mean {names[nearest]!r}?"
    return f"Choose from {listing(names.values(), most=30)}."


def listing(values: Iterable[object], most: int = 8) -> str:
    shown = [text if len(text) <= 200 else f"{text[:197]}..." for text in map(repr, values)]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def amount(value: float) -> str:
    """A number that the user gave, such as a threshold."""
    return f"{value:,.15g}"


def when(years: float) -> str:
    """The time of a visit."""
    if years == 0:
        return "baseline"
    if years < 2 and abs(12 * years - round(12 * years)) < 0.05:
        return counted(round(12 * years), "month")
    return f"{years:.3g} years"


def level(confidence: float) -> str:
    return f"{100 * confidence:g}% interval"


def printable(text: object) -> str:
    """A user's label on one line, with nothing in it that a terminal would obey."""
    return "".join(c if c.isprintable() or _is_text(c) else repr(c)[1:-1] for c in str(text))


def _is_text(character: str) -> bool:
    """Spaces and joiners are part of many scripts. Overrides would reorder the rest of a line."""
    reorders = "\u202a" <= character <= "\u202e" or "\u2066" <= character <= "\u2069"
    return unicodedata.category(character) in ("Zs", "Cf", "Co") and not reorders


def and_list(names: Iterable[object]) -> str:
    *rest, last = map(str, names)
    return f"{', '.join(rest)} and {last}" if rest else last
