"""The keys of one linked file, guessed from its headers and values."""

import re
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from crtcea._drafting.survey import Found, spaced
from crtcea._errors import InputError
from crtcea._files.numerals import is_number
from crtcea._files.text import as_float, key
from crtcea._trial.eq5d_answers import read_answers
from crtcea._trial.eq5d_wording import DIMENSIONS, dimensions_named, wording

#: A key, its value, and the reason for it.
Guess = tuple[str, Any, str]
#: By the key of each item on the price list, its unit.
Units = Mapping[str, str]

DEATH = r"\b(deaths?|died|do ?d|dead|deceased)\b"
_VISIT = r"^(visit|time ?point|wave|occasion|follow ?up|assessment|month|week)( (no|name|id))?$"
_EVENT_NAME = r"\bevent name$"
_COUNT = r"\b(visits|nights|hours|days|contacts|sessions|calls|appointments|admissions)\b"
_YEARS = {"d": 1 / 365.25, "w": 7 / 365.25, "m": 1 / 12, "y": 1}
_MOST_VISITS = 13


def linked_keys(table: Found, person: str, units: Units) -> list[Guess]:
    """Empty if it is none of the kinds that can be told."""
    visit = table.named(f"{_VISIT}|{_EVENT_NAME}")
    if visit and len(table.levels(visit)) <= _MOST_VISITS:
        return list(_visits(table, person, visit, units))
    if deaths := list(_deaths(table, person)):
        return deaths
    return list(_events(table, person, units)) if table.dates else []


def _deaths(table: Found, person: str) -> Iterator[Guess]:
    is_register = len(table.dates) == 1 and len(table.frame.columns) == 2
    name = table.dates[0] if is_register and re.search(DEATH, spaced(table.title)) else None
    # A file of events may carry the date of death beside its own dates.
    is_own = len(table.dates) == 1 or table.frame.drop_duplicates()[person].is_unique
    if (name := name or table.named(DEATH, table.dates)) and is_own:
        yield "death", name, "dates, with a name like death"
        return
    for name in table.frame.columns if len(table.dates) == 1 else ():
        levels = table.levels(name)
        if len(levels) < 10 and (own := [x for x in levels if re.search(DEATH, spaced(x))]):
            yield "where", {name: own}, "only these rows record a death"
            yield "death", table.dates[0], "its only dates"
            return


def _events(table: Found, person: str, units: Units) -> Iterator[Guess]:
    others = [x for x in table.frame.columns if x != person and x not in table.dates]
    priced = {x: sum(key(each) in units for each in table.levels(x)) for x in others}
    item = max(priced, key=priced.__getitem__) if any(priced.values()) else None
    item = item or table.named(r"\b(item|hrg|drg|drug|medicine|medication|code|type|service)\b")
    cost = table.named(r"\b(cost|price|tariff)\b", table.numbers)
    if not (item or cost) and table.frame[person].is_unique:
        return
    start = table.named(r"\b(start|from|admi)", table.dates) or table.dates[0]
    end = table.named(r"\b(end|stop|to|until|disch)", (x for x in table.dates if x != start))
    daily = table.named(r"\b(per day|daily|a day)\b", table.numbers)
    own = {units.get(key(x), "") for x in table.levels(item)} if item else {""}
    if end and (daily or all(re.search("day|night|dose", unit) for unit in own)):
        yield "start", start, "a row for each spell, which counts by the day"
        yield "end", end, "a blank means that the spell goes on"
        yield from [("per_day", daily, "by its name")] if daily else []
    else:
        yield "date", start, "a row for each event, and no row means that there was none"
        if cost and not any(priced.values()):
            yield "cost", cost, "money already"
        elif count := table.named(r"\b(quantity|qty|number|count|units|nights)\b", table.numbers):
            yield "quantity", count, "by its name"
    if item:
        yield (
            "item",
            item,
            "its values are on the price list" if priced.get(item) else "by its name",
        )


def _visits(table: Found, person: str, visit: str, units: Units) -> Iterator[Guess]:
    yield "visit", visit, "a row for each visit"
    labels = table.levels(visit)
    times = {str(x): time for x in labels if (time := _years(x, visit)) is not None}
    why = "in years, from the labels"
    if len(times) < 2:
        order = sorted(labels, key=as_float) if all(map(is_number, labels)) else labels
        times = {str(x): round(i / max(len(order) - 1, 1), 4) for i, x in enumerate(order)}
        why = "THE LABELS GIVE NO TIMES, so these are spread over a year"
    yield "times", dict(sorted(times.items(), key=lambda entry: entry[1])), why
    five = eq5d_columns(table)
    if five:
        yield "eq5d", five, "the five answers of the EQ-5D"
    elif utility := table.named(r"\b(utility|eq ?5d.*(index|score))\b", table.numbers):
        yield "utility", utility, "by its name"
    questions = dict(table.questions())
    numbers = [x for x in table.numbers if x not in (person, visit, *five)]
    gates = {x: gate for x in numbers if (gate := _gate(table, x, questions))}
    costs = [x for x in numbers if re.search(r"\bcosts?\b", spaced(x)) and key(x) not in units]
    counts = [
        x
        for x in numbers
        if key(x) in units or (x not in costs and (x in gates or re.search(_COUNT, spaced(x))))
    ]
    if counts := [x for x in counts if x not in gates.values()]:
        yield "counts", counts, "each needs a price"
    if costs:
        yield "costs", costs, "money already"
    if gates := {x: gate for x, gate in gates.items() if x in (*counts, *costs)}:
        yield "gates", gates, "each count is blank where its question says no"


def _years(label: Hashable, column: str) -> float | None:
    # A decimal mark is spelt out, since `spaced` would part the number at it.
    text = re.sub(r"(?<=\d)[.,](?=\d)|(?<!\w)\.(?=\d)", "point", str(label))
    text = re.sub(r"\barm \d+.*", "", spaced(text)).strip()
    if re.search(r"\b(baseline|bl|base)\b", text):
        return 0
    text = f"{spaced(column)} {text}" if is_number(label) else text
    unit = r"(d|days?|w|wks?|weeks?|m|mos?|mths?|months?|y|yrs?|years?)"
    number = r"(\d*point\d+|\d+)"
    if found := re.search(rf"\b(?:{number} ?{unit}|{unit} ?{number})\b", text):
        count = float((found[1] or found[4]).replace("point", "."))
        return round(count * _YEARS[(found[2] or found[3])[0]], 4)
    return None


def _gate(table: Found, count: str, questions: Mapping[str, np.ndarray]) -> str | None:
    blank = table.frame[count].isna().to_numpy()
    fits = {
        name: int((said == 0).sum())
        for name, said in questions.items()
        if name != count and (said == 0).any() and (said == 1).any()
        if blank[said == 0].mean() > 0.98 and blank[said == 1].mean() < 0.5
    }
    return max(fits, key=fits.__getitem__, default=None)


def eq5d_columns(table: Found) -> list[str]:
    """In the questionnaire's order. Empty unless each dimension has a column of a few levels."""
    found: dict[int, str] = {}
    for name in table.frame.columns:
        levels = table.levels(name)
        said = {own.dimension for x in levels if (own := wording(x))} - {None}
        named = dimensions_named(name) or dimensions_named(table.source.variable_labels.get(name))
        is_answer = any(x in (2, 3) or (wording(x) and key(x) != "no") for x in levels)
        if len(levels) <= 7 and is_answer and len(clues := said or set(named)) == 1:
            found.setdefault(clues.pop() or 0, name)
    return [found[x] for x in range(len(DIMENSIONS))] if len(found) == len(DIMENSIONS) else []


def value_set_for(table: Found, five: list[str]) -> str:
    with suppress(InputError):
        read_answers(table.frame[five], 3, table.source)
        return "UK-3L"
    return "UK-5L"
