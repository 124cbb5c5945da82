"""The pieces from which messages are made."""

import difflib
import math
import unicodedata
from collections.abc import Iterable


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


def four_figures(value: float) -> str:
    return amount(float(f"{value:.4g}"))


def to_digit(value: float, se: float, digit: int) -> str:
    """Its decimals end at that digit of the standard error."""
    places = 2 - math.floor(math.log10(se)) if 0 < se < math.inf else 2
    if places > 0 and 0 < se < math.inf:
        places -= 3 - digit
    if places > 9 or abs(value) >= 1e15:
        return f"{value:.3e}"
    if places < -1:  # Small sums keep their last digit, which costs no room.
        value = round(value, places)
    return f"{value:z,.{max(places, 0)}f}"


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
