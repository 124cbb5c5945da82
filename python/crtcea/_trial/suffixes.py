"""Columns that are named after an item and a visit, as gp2, gp_6m and t1_gp are."""

import re
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from functools import lru_cache

from crtcea._files.columns import loose_key
from crtcea._files.text import key

_UNIT = r"(?:m|mos?|mths?|months?|w|wks?|weeks?|y|yrs?|years?|d|days?)"
_VISIT = rf"\d+_?{_UNIT}?|(?:{_UNIT}|t|v|visit|fu|wave)_?\d+|bl|base|baseline"
_SUFFIXED = re.compile(
    rf"(?P<stem>.+?)(?:[ _.-]+|(?<=[^\W\d_])(?=\d))(?P<visit>{_VISIT})", re.IGNORECASE
)
_PREFIXED = re.compile(rf"(?P<visit>{_VISIT})[ _.-]+(?P<stem>.+)", re.IGNORECASE)
_NUMBERED = re.compile(r"(?P<stem>.*[^\W\d_])[ _.-]?(?P<visit>\d+)")


@lru_cache(maxsize=2**14)
def splits(column: str) -> tuple[re.Match[str], ...]:
    """Each way of reading a name as a "stem" and a "visit"."""
    found = (pattern.fullmatch(column) for pattern in (_NUMBERED, _SUFFIXED, _PREFIXED))
    return tuple(filter(None, found))


def at_each_visit(
    columns: Iterable[Hashable], name: str, visits: Collection[Hashable] = ()
) -> dict[Hashable, str]:
    """By visit, the columns that a name stands for. A column of that very name has the visit None.
    `visits` are further labels that may follow an underscore."""
    headers, labels = [x for x in columns if isinstance(x, str)], set(map(loose_key, visits))
    if same := [x for x in headers if key(x) == key(name)]:
        return {None: name if name in same else same[0]}
    return {visit: x for x in headers for visit in _visits_in(x, key(name), labels)}


def _visits_in(column: str, stem: str, labels: Collection[Hashable]) -> Iterator[Hashable]:
    if key(column).startswith(f"{stem}_") and loose_key(column[len(stem) + 1 :]) in labels:
        yield loose_key(column[len(stem) + 1 :])
    elif own := [found for found in splits(column) if key(found["stem"]) == stem]:
        yield loose_key(own[0]["visit"])


def renamed(column: str, stem: str, other: str) -> str:
    """The name of another item at that column's visit."""
    start = key(column).find(key(stem))
    return column[:start] + other + column[start + len(stem) :]


def item_names(
    columns: Iterable[str], origins: Mapping[str, tuple[str, Hashable]], mentioned: Collection[str]
) -> dict[str, str]:
    """By cost column: gp1 and GP2 are "gp". So is gp_6m, if the key of that is `mentioned`.
    `origins` has the columns that were made from a row for each visit."""
    columns, items, spellings = list(columns), {}, dict[str, str]()
    has_twins = len(set(map(key, columns))) < len(columns)
    for column in columns:
        stems = [found["stem"] for found in splits(str(column))]
        usual = found["stem"] if (found := _NUMBERED.fullmatch(str(column))) else str(column)
        stem = next((x for x in stems if key(x) in mentioned), usual)
        stem = stem if has_twins else spellings.setdefault(key(stem), stem)
        items[column] = origins[column][0] if column in origins else stem
    return items


def plain_name(text: object) -> str:
    """For a column that is made here. Stata takes it too, with a visit's number after it."""
    name = re.sub(r"\W+", "_", str(text)).strip("_")[:24]
    return name if name[:1].isalpha() else f"item_{name}"[:24]
