"""Options that are declared once. Their checks, flags and documentation follow from that."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

from crtcea import _checks

#: Takes an option's name and value, and returns the value in its plain form.
Check = Callable[[str, Any], Any]


@dataclass(frozen=True)
class Option:
    purpose: str
    check: Check
    choices: tuple[str, ...] | None
    #: The first stage whose output it changes: "reading", "valuation", "selection", "imputation",
    #: "estimation", "inference" or "report".
    stage: str
    #: What stands for its value in the help of its flag.
    placeholder: str | None
    #: Where an evaluation file has it.
    table: str = "analysis"
    #: Takes its flag and the text after it, or a list of texts if the flag `repeats`.
    from_text: Check | None = None
    repeats: bool = False
    #: Whether a change to it is merged with the earlier table, entry by entry.
    merges: bool = False
    has_flag: bool = True
    #: For the help of its flag, and for a new evaluation file.
    example: Any = None


def option(
    default: Any,
    purpose: str,
    stage: str,
    check: Check | tuple[str, ...],
    placeholder: str | None = None,
    **more: Any,
) -> Any:
    """A field of a dataclass. `check` is a function, or the choices."""
    choices = check if isinstance(check, tuple) else None
    checker = partial(_checks.choice, choices=check) if isinstance(check, tuple) else check
    declaration = Option(purpose, checker, choices, stage, placeholder, **more)
    return field(default=default, metadata={"option": declaration})


def declared(holder: type[Any]) -> dict[str, Option]:
    return {each.name: each.metadata["option"] for each in fields(holder) if each.metadata}


def whole(least: int, most: int) -> Check:
    return partial(_checks.whole, least=least, most=most)


def number(least: float, most: float) -> Check:
    return partial(_checks.number, least=least, most=most)


def or_none(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)
