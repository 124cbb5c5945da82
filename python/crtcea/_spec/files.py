"""The files that an evaluation names beside its main one, and the columns that it derives."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from itertools import pairwise
from typing import Any

import pandas as pd

from crtcea import _checks
from crtcea._errors import InputError, naming
from crtcea._files.dates import ORDERS
from crtcea._messages import keyword
from crtcea._options import Check, or_none
from crtcea._spec.outcomes import VisitTime, years
from crtcea._spec.values import checked_table, checked_text, several


@dataclass(frozen=True, eq=False)
class Held:
    """A frame in place of a file. It equals only itself."""

    frame: pd.DataFrame


@dataclass(frozen=True)
class Nights:
    """From one column's date to another's."""

    start: str
    end: str


#: The columns and numbers to multiply, or two dates.
Quantity = tuple[str | float, ...] | Nights


@dataclass(frozen=True)
class Recode:
    """A category made from another column: by the least value of each band but the first, or by the
    old levels of each new one."""

    column: str
    bands: tuple[float, ...] = ()
    levels: Mapping[str, list[Any]] = field(default_factory=dict)


def checked_gates(name: str, value: object) -> dict[str, str]:
    gates = checked_table(name, value).items()
    return {count: checked_text(f"The gate of {count!r}", gate) for count, gate in gates}


def checked_quantities(name: str, value: object) -> dict[str, Quantity]:
    return {
        x: _quantity(f"The quantity {x!r}", own) for x, own in checked_table(name, value).items()
    }


def _quantity(name: str, value: object) -> Quantity:
    if isinstance(value, Nights):
        return value
    if isinstance(value, Mapping) and set(value) == {"start", "end"}:
        return Nights(checked_text(name, value["start"]), checked_text(name, value["end"]))
    if isinstance(value, list | tuple) and any(isinstance(x, str) for x in value):
        return tuple(x if isinstance(x, str) else _checks.number(name, x, 0) for x in value)
    example = {"care": ["weeks", "hours"], "nights": {"start": "admitted", "end": "discharged"}}
    raise InputError(
        f"{name} is {value!r}. Give columns to multiply, or two dates, as in "
        f"{keyword('quantities', example)}."
    )


def checked_recodes(name: str, value: object) -> dict[str, Recode]:
    found = checked_table(name, value).items()
    return {x: own if isinstance(own, Recode) else _recode(f"{name}.{x}", own) for x, own in found}


def _recode(name: str, value: object) -> Recode:
    own = checked_table(name, value, [each.name for each in fields(Recode)])
    bands = tuple(_checks.number(f"A limit in {name}", x) for x in several(own.get("bands", [])))
    levels = checked_table(f"The levels of {name}", own.get("levels", {}))
    if "column" not in own or bool(bands) == bool(levels):
        example = keyword("recode", {"age_band": {"column": "age", "bands": [65, 80]}})
        raise InputError(f"{name} needs a column, and either bands or levels, as in {example}.")
    if any(low >= high for low, high in pairwise(bands)):
        raise InputError(f"The bands of {name} are {list(bands)}. Give them in rising order.")
    merged = {str(new): several(old) for new, old in levels.items()}
    return Recode(checked_text("column", own["column"]), bands, merged)


def _key(default: Any, check: Check, *kinds: str) -> Any:
    """A key of a file's table. `kinds` are the files that may have it, if not all may."""
    return field(default=default, metadata={"check": check, "kinds": kinds})


def _file(name: str, value: object) -> Any:
    if isinstance(value, pd.DataFrame):
        return Held(value.copy())
    if not isinstance(value, str | os.PathLike | Held):
        raise InputError(f"{name} is {value!r}. Give a path, or a DataFrame.")
    return value


def _where(name: str, value: object) -> dict[str, list[Any]]:
    return {column: several(own) for column, own in checked_table(name, value).items()}


def _factors(name: str, value: object) -> Quantity:
    return _quantity(name, [value] if isinstance(value, str) else value)


_PERSON, _VISIT, _EVENT, _SPELL = "person", "visit", "event", "spell"


@dataclass(frozen=True, kw_only=True)
class TableFile:
    file: Any = _key(None, _file)
    sheet: str | None = _key(None, checked_text)
    encoding: str | None = _key(None, checked_text)
    decimal: str | None = _key(None, lambda name, x: _checks.choice(name, x, (".", ",")))
    #: By column, the values of the rows to keep.
    where: Mapping[str, list[Any]] | None = _key(None, _where)


@dataclass(frozen=True, kw_only=True)
class LinkedFile(TableFile):
    """docs/files.md describes each key."""

    person: str | None = _key(None, checked_text)
    dates: str | None = _key(None, lambda name, x: _checks.choice(name, x, ORDERS))

    death: str | None = _key(None, checked_text, _PERSON)
    last_seen: str | None = _key(None, checked_text, _PERSON)

    visit: str | None = _key(None, checked_text, _VISIT)
    times: Mapping[Any, VisitTime] | None = _key(None, checked_table, _VISIT)
    time: float | None = _key(None, years, _VISIT)
    eq5d: tuple[str, ...] = _key((), _checks.names, _VISIT)
    utility: str | None = _key(None, checked_text, _VISIT)
    counts: tuple[str, ...] = _key((), _checks.names, _VISIT)
    costs: tuple[str, ...] = _key((), _checks.names, _VISIT)
    gates: Mapping[str, str] | None = _key(None, checked_gates, _VISIT)
    quantities: Mapping[str, Quantity] | None = _key(None, checked_quantities, _VISIT)

    date: str | None = _key(None, checked_text, _EVENT)
    quantity: Quantity | None = _key(None, _factors, _EVENT)
    cost: str | None = _key(None, checked_text, _EVENT)
    start: str | None = _key(None, checked_text, _SPELL)
    end: str | None = _key(None, checked_text, _SPELL)
    per_day: Quantity | None = _key(None, _factors, _SPELL)
    item: str | None = _key(None, checked_text, _EVENT, _SPELL)
    linked: str | None = _key(None, checked_text, _EVENT, _SPELL)

    @property
    def kind(self) -> str:
        """What it has a row for."""
        if self.visit is not None or self.time is not None:
            return _VISIT
        return _EVENT if self.date else _SPELL if self.start else _PERSON


def checked_table_file(name: str, value: object) -> TableFile:
    return value if isinstance(value, TableFile) else TableFile(**_entries(name, value, TableFile))


def checked_files(name: str, value: object) -> dict[str, LinkedFile]:
    files = checked_table(name, value).items()
    return {
        x: own if isinstance(own, LinkedFile) else _linked(f"files.{x}", own) for x, own in files
    }


def _entries(name: str, value: object, holder: type[TableFile]) -> dict[str, Any]:
    checks = {each.name: or_none(each.metadata["check"]) for each in fields(holder)}
    given = checked_table(name, value if isinstance(value, Mapping) else {"file": value}, checks)
    if given.get("file") is None:
        raise InputError(f'{name} names no file. Give it a line such as file = "records.csv".')
    with naming(name):
        return {x: checks[x](x, own) for x, own in given.items() if own is not None}


def _linked(name: str, value: object) -> LinkedFile:
    own = LinkedFile(**(given := _entries(name, value, LinkedFile)))
    marks = {_VISIT: "visit and times", _EVENT: "date", _SPELL: "start"}
    for each in fields(LinkedFile):
        if each.name in given and (kinds := each.metadata["kinds"]) and own.kind not in kinds:
            remedy = f"give {marks[kinds[0]]}" if own.kind == _PERSON else "list the file twice"
            raise InputError(
                f"{name} has a row for each {own.kind}, and {each.name} is a key of a file with a "
                f"row for each {kinds[0]}. Remove it, or {remedy}."
            )
    if own.kind == _VISIT and ((own.time is None) != bool(own.times and own.visit)):
        raise InputError(
            f"{name} needs visit with each visit's time in years, as in "
            f"{keyword('times', {'Baseline': 0, 'Month 6': 0.5})}; or for one visit, time alone."
        )
    for pair in (("eq5d", "utility"), ("quantity", "cost")):
        if all(x in given for x in pair):
            raise InputError(f"{name} has both {pair[0]} and {pair[1]}. Give one of them.")
    return own
