"""From the sheets of a workbook, of whichever format, to the trial's table."""

import functools
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from crtcea._errors import InputError, optional
from crtcea._files import limits
from crtcea._files.cells import Unreadable
from crtcea._files.formats import contents
from crtcea._files.formats.contents import HEADER_ROWS, Contents, Header, Request, Row, is_blank
from crtcea._files.numerals import CURRENCY, read_cell
from crtcea._files.source import Source
from crtcea._files.text import MISSING_MARKS, key
from crtcea._messages import keyword
from crtcea._words import listing

#: Each row with its number, from 1. Empty rows may be left out, and so may empty cells at the end.
NumberedRows = Iterable[tuple[int, list[object]]]
#: The rows, from 1, and the columns, from 0, of cells that are shown as one.
Merged = tuple[range, range]

_SAME_CURRENCY = {"GBP": "£", "EUR": "€", "USD": "$", "US$": "$", "JPY": "¥", "INR": "₹"}
#: In a number format: [$€-2] names a currency, while [Red] and the padding _€ show nothing.
_BRACKETED_CURRENCY = re.compile(r"\[\$([^\]-]+)")
_NOT_SHOWN = re.compile(r'\[[^\]]*\]|[_*].|["\\]')


@dataclass(frozen=True)
class Sheet:
    title: str
    hidden: bool
    rows: Callable[[], NumberedRows]
    merged: Callable[[], Iterable[Merged]] = tuple


class Money(NamedTuple):
    """A spreadsheet keeps a typed currency sign in the cell's format, apart from the number."""

    amount: float
    currency: str

    def __str__(self) -> str:
        return str(self.amount)


def formatted(number: float, number_format: str, from_1904: bool) -> object:
    """A number as what Excel's format makes of it: a date, `Money`, or itself."""
    is_date, currency = _meaning(number_format)
    if not is_date:
        return Money(number, currency) if currency else number
    dates = optional("openpyxl.utils.datetime", "Reading a workbook")
    try:
        return dates.from_excel(number, dates.MAC_EPOCH if from_1904 else dates.WINDOWS_EPOCH)
    except (OverflowError, ValueError):
        return Unreadable(str(number), "but is formatted as a date. Correct it, or its format")


@functools.lru_cache(maxsize=1024)
def _meaning(number_format: str) -> tuple[bool, str]:
    """Whether a format is a date's, and its currency if it has one."""
    if named := _BRACKETED_CURRENCY.search(number_format):
        return False, named[1].strip()
    if sign := CURRENCY.search(_NOT_SHOWN.sub("", number_format)):
        return False, sign[1]
    formats = optional("openpyxl.styles.numbers", "Reading a workbook")
    return formats.is_date_format(number_format), ""


def read_sheets(sheets: Sequence[Sheet], request: Request) -> Contents:
    sheet, header, warnings = _choose(sheets, request)
    contents.check_header(header, _top(sheet), request)
    ids = header.places(request.ids)
    # Only the cells that hold something are kept, since a stray one may be 16,000 columns away.
    cells: dict[int, dict[int, object]] = {i: {} for i, name in enumerate(header.names) if name}
    numbers: dict[int, None] = {}
    for number, row in sheet.rows():
        if number > header.row + 1 and not all(map(is_blank, row)):
            if number in numbers:
                raise InputError(f"Row {number} is stored twice. Save the workbook again.")
            numbers[number] = None
            for i, cell in enumerate(row):
                if cell is not None and (i in ids or not _marks_missing(cell)):
                    cells.setdefault(i, {})[number] = cell
            limits.check_table_size(len(numbers), len(cells))
    if not numbers:
        raise InputError(
            f"Sheet {sheet.title!r} has a header but no rows of data. Check the sheet."
        )
    _uncover(cells, sheet.merged())
    columns = {i: _in_one_currency(list(map(cells[i].get, numbers))) for i in sorted(cells)}
    frame = contents.with_names(
        pd.DataFrame(columns, list(numbers), dtype=object).infer_objects(), header
    )
    name = f"{request.name}: sheet {sheet.title!r}" if len(sheets) > 1 else request.name
    return Contents(frame, Source(name, warnings=warnings))


def _uncover(cells: dict[int, dict[int, object]], merged: Iterable[Merged]) -> None:
    """A cell under a merged one may keep an old value, which nobody can see."""
    for rows, columns in merged:
        for i in cells.keys() & columns:
            for number in rows if len(rows) < len(cells[i]) else list(cells[i]):
                if number in rows and (number, i) != (rows[0], columns[0]):
                    cells[i].pop(number, None)


def _marks_missing(cell: object) -> bool:
    return isinstance(cell, str) and key(cell) in MISSING_MARKS


def _top(sheet: Sheet) -> list[Row]:
    rows = dict(itertools.takewhile(lambda each: each[0] <= HEADER_ROWS, sheet.rows()))
    return [rows.get(number, []) for number in range(1, HEADER_ROWS + 1)]


def _choose(sheets: Sequence[Sheet], request: Request) -> tuple[Sheet, Header, tuple[str, ...]]:
    """A hidden sheet is often an old copy, so it is read only by name."""
    by_title = {sheet.title: sheet for sheet in sheets}
    if request.sheet is not None:
        titles, hidden = [contents.named_table(request.sheet, by_title, "sheet")], []
    else:
        titles = [sheet.title for sheet in sheets if not sheet.hidden]
        hidden = [sheet.title for sheet in sheets if sheet.hidden]
    headers = {
        title: contents.find_header(_top(by_title[title]), request) for title in titles + hidden
    }
    most = max((headers[title].matches for title in titles), default=-1)
    if better := [title for title in hidden if headers[title].matches > most]:
        raise InputError(
            f"The hidden sheet {better[0]!r} has more of the trial's columns than any that is "
            f"shown. Check the columns' names, or ask for it with {keyword('sheet', better[0])}."
        )
    if not titles:
        raise InputError("The workbook has no sheet of cells. Check that it is the right file.")
    best = contents.best_table({title: headers[title] for title in titles}, "sheet")
    if not any(headers[best].names):
        raise InputError(
            f"Sheet {best!r} is empty, or has no header near its top. Check the sheet."
        )
    rivals = [title for title in hidden if headers[title].matches == most]
    warning = (
        f"Read sheet {best!r}, though the trial's columns are also in the hidden "
        f"{listing(rivals)}. To confirm it, give {keyword('sheet', best)}."
    )
    return by_title[best], headers[best], (warning,) if rivals else ()


def _in_one_currency(cells: Sequence[Any]) -> list[object]:
    """Plain numbers for `Money`, but no value for an amount in any currency but the commonest."""
    if Money not in set(map(type, cells)):
        return list(cells)
    signs = [cell.currency if type(cell) is Money else read_cell(cell).currency for cell in cells]
    signs = [_SAME_CURRENCY.get(sign, sign) for sign in signs]
    usual = Counter(filter(None, signs)).most_common(1)[0][0]
    return [
        Unreadable(
            str(cell),
            f"shown in {sign}, but other rows are in {usual}. Convert them to one currency, and "
            "give the column one format",
        )
        if sign not in ("", usual)
        else getattr(cell, "amount", cell)
        for cell, sign in zip(cells, signs, strict=True)
    ]
