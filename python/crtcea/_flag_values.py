"""From the text after a flag to a value. Most functions also take the flag, for their errors."""

import csv
from typing import Any

from crtcea._errors import InputError


def items(text: str) -> list[str]:
    """A list separated by commas. Double quotes protect a comma in a name."""
    line = text.replace("\n", " ").replace("\r", " ")
    parts = next(csv.reader([line], skipinitialspace=True), [])
    return [part.strip() for part in parts if part.strip()]


def words(flag: str, text: str) -> list[str]:
    return items(text)


def number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{flag} has {text!r} where a number should be.") from None


def whole(flag: str, text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise InputError(f"{flag} has {text!r} where a whole number should be.") from None


def numbers(flag: str, text: str) -> list[float]:
    return [number(flag, part) for part in items(text)]


def pairs(flag: str, text: str) -> dict[str, str]:
    """a=x,b=y"""
    values = {}
    for part in items(text):
        name, equals, value = part.rpartition("=")
        if not equals or name.strip() in values:
            raise InputError(f"{flag} has {part!r}. Give each name once, with a number: NAME=1.")
        values[name.strip()] = value.strip()
    return values


def amounts(flag: str, text: str) -> dict[str, float]:
    """a=1,b=2"""
    return {name: number(flag, value) for name, value in pairs(flag, text).items()}


def rates(flag: str, text: str) -> float | dict[str, float]:
    return amounts(flag, text) if "=" in text else number(flag, text)


def times(flag: str, text: str) -> dict[str, Any]:
    """Each is a time or a column, or either of them and then a colon and a time."""
    found: dict[str, Any] = {}
    for name, value in pairs(flag, text).items():
        first, colon, last = value.rpartition(":")
        own = _number_or_column(first if colon else value)
        found[name] = (own, number(flag, last)) if colon else own
    return found


def costs(flag: str, text: str) -> str | list[str] | dict[str, Any]:
    if "=" not in text:
        return names[0] if len(names := items(text)) == 1 else names
    periods = times(flag, text).items()
    return {name: number(flag, end) if isinstance(end, str) else end for name, end in periods}


def interventions(flag: str, texts: list[str]) -> dict[str, dict[str, float | str]]:
    found: dict[str, dict[str, float | str]] = {}
    for text in filter(None, texts):
        label, colon, _ = text.partition("=")[0].rpartition(":")
        if not colon:
            raise InputError(
                f"{flag} has {text!r}. Start with the arm, as in treated:per_person=30."
            )
        given = pairs(flag, text[len(label) + 1 :]).items()
        found.setdefault(label, {}).update(
            {name.replace("-", "_"): _number_or_column(value) for name, value in given}
        )
    return found


def lists(flag: str, texts: list[str]) -> list[str] | dict[str, list[str]]:
    """One list, or one for each key."""
    if any("=" in text for text in texts):
        return lists_by_key(flag, texts)
    return [part for text in texts for part in items(text)]


def lists_by_key(flag: str, texts: list[str]) -> dict[str, list[str]]:
    """key=a,b other=c, or as one: key=a,b,other=c."""
    found: dict[str, list[str]] = {}
    for text in texts:
        key = None
        for part in items(text):
            if "=" in part:
                key, _, part = (piece.strip() for piece in part.rpartition("="))
            if key is None:
                example = "cost=c0" if flag == "--adjust" else f"NAME={part}"
                raise InputError(f"{flag} has {text!r}. Say what each list is for: {example}.")
            found.setdefault(key, []).extend([part] if part else [])
    return found


def _number_or_column(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
