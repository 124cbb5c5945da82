"""What every reader is asked and gives, and the layout of a table that a person made."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crtcea._errors import InputError
from crtcea._files.numerals import is_number
from crtcea._files.source import Source
from crtcea._files.text import key, tidy
from crtcea._messages import keyword, personal
from crtcea._words import listing, suggestion

#: The header must be among this many rows.
HEADER_ROWS = 100

Row = Sequence[object]


@dataclass(frozen=True)
class Request:
    #: The file's, for messages.
    name: str
    #: The columns that every row fills in, such as the arm and the cluster.
    groups: list[str]
    outcomes: list[str]
    #: Columns in which 01 and 1 must stay apart.
    ids: list[str]
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    #: What each of `groups` is.
    roles: tuple[str, ...] = ("arm", "cluster")


@dataclass(frozen=True)
class Contents:
    #: Indexed by the row numbers that the file's own program shows.
    frame: pd.DataFrame
    source: Source


@dataclass(frozen=True)
class Header:
    #: Counting from 0.
    row: int
    names: list[str]
    #: How many of the requested columns it has.
    matches: int

    @property
    def rank(self) -> tuple[int, int]:
        """The greater, the likelier to be the real header."""
        return self.matches, sum(any(map(str.isalpha, name)) for name in self.names)

    @property
    def named(self) -> int:
        """How many columns there are, up to the last that has a name."""
        return max(i for i, name in enumerate(self.names, start=1) if name)

    def places(self, names: list[str]) -> list[int]:
        wanted = set(map(key, names))
        return [i for i, name in enumerate(self.names) if key(name) in wanted]


def find_header(rows: Sequence[Row], request: Request) -> Header:
    """The first row that names most of the requested columns. Those above it are titles."""
    wanted = set(map(key, request.groups + request.outcomes))
    best = Header(0, [], 0)
    for number, row in enumerate(rows[:HEADER_ROWS]):
        names = ["" if cell is None else tidy(str(cell)) for cell in row]
        header = Header(number, names, len(wanted.intersection(map(key, names))))
        likelier = header.matches > best.matches or not best.matches
        if likelier and header.rank > best.rank:
            best = header
    return best


def named_table(wanted: str, titles: Collection[str], kind: str) -> str:
    """The sheet or data frame that the user asks for. An exact match wins."""
    found = [title for title in titles if key(title) == key(wanted)]
    if not found:
        raise InputError(f"There is no {kind} {wanted!r}. {suggestion(wanted, titles)}")
    return wanted if wanted in found else found[0]


def best_table(headers: Mapping[str, Header], kind: str) -> str:
    """The one sheet or data frame that has the trial's columns."""
    best = max(headers, key=lambda title: headers[title].rank)
    rivals = [title for title, header in headers.items() if header.matches == headers[best].matches]
    if len(rivals) > 1 and headers[best].matches > 1:
        raise InputError(
            f"The {kind}s {listing(rivals)} all have the trial's columns. Choose one, as in "
            f"{keyword('sheet', best)}."
        )
    return best


def check_header(header: Header, rows: Sequence[Row], request: Request) -> None:
    """Raises if the header itself is in doubt, since any other message would mislead."""
    names = [name for name in header.names if name]
    for wanted, role in zip(request.groups, request.roles, strict=False):
        if header.places([wanted]):
            continue
        # With no header, the row that was taken for one is a person's.
        if header.matches:
            hint = suggestion(wanted, names)
        elif any(re.fullmatch(r"[\W\d]*\d[\W\d]*", name) for name in names):
            hint = (
                f"Row {header.row + 1} looks like data rather than a header. Put the columns' "
                f"names above the data, or name the columns with "
                f"{' and '.join(map(keyword, request.roles))}."
            )
        else:
            hint = personal(suggestion(wanted, names))
        raise InputError(f"There is no column {wanted!r} for the {role}. {hint}")
    # Sorting a sheet can carry its header down among the people.
    for number, row in enumerate(rows[: header.row], start=1):
        groups, outcomes = (
            [row[i] for i in header.places(names) if i < len(row) and not is_blank(row[i])]
            for names in (request.groups, request.outcomes)
        )
        if len(groups) > 1 and any(map(is_number, outcomes)):
            raise InputError(
                f"Row {number} looks like data, but is above the header in row {header.row + 1}. "
                "Move the header to the top, or remove the row."
            )


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def with_names(frame: pd.DataFrame, header: Header) -> pd.DataFrame:
    """Names the columns, which are numbered. One with neither a name nor a value is no column."""
    names = dict(enumerate(header.names))
    kept = [i for i in map(int, frame.columns) if names.get(i) or frame[i].notna().any()]
    if len(kept) < frame.shape[1]:
        frame = frame[kept]
    frame.columns = pd.Index([names.get(i) or f"column {i + 1}" for i in kept])
    return frame


def numbered_from_one(frame: pd.DataFrame) -> pd.DataFrame:
    frame.index = pd.Index(np.arange(1, len(frame) + 1))
    return frame


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """The libraries raise errors of many types for a damaged file, and document few of them."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # What follows a colon or a quotation mark may be a cell.
        cause = re.split("[:'\"]", str(error))[0].strip() or type(error).__name__
        raise InputError(
            f"This {kind} is truncated or damaged ({cause}). Copy or save it again."
        ) from None
