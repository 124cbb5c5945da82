"""Dates as programs store them and as people type them: 2023-07-27, 27/07/2023 and 27JUL2023."""

import datetime
import math
import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from crtcea._arrays import Floats
from crtcea._errors import InputError
from crtcea._files.columns import distinct, place, plain, usable, value_at
from crtcea._files.text import MISSING_MARKS, key
from crtcea._messages import keyword

ORDERS = ("day-first", "month-first", "year-first")
DAYS_A_YEAR = 365.25

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PART = r"(\d{4}|\d\d?|[a-z]{3,9})"
_BETWEEN = r"(?:[-/., ]+|(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d))"
_DATE = re.compile(rf"{_BETWEEN.join([_PART] * 3)}(?:[t :,]+\d\d?:\d\d.*)?")
_COMPACT = re.compile(r"((?:19|2\d)\d\d)([01]\d)([0-3]\d)")
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b")
#: Databases write a date outside these years, such as 1900-01-01 or 2999-01-01, for none.
_YEARS = range(1901, 2900)
#: A year of two digits is in the 1900s from this one up, as in POSIX.
_PIVOT = 69
_NO_DATE, _BLANK = math.nan, math.inf
#: How many distinct cells are searched for a date.
_SAMPLE = 100


def holds_dates(series: pd.Series) -> bool:
    cells = distinct(series.dropna().iloc[: 100 * _SAMPLE])[1][:_SAMPLE]
    return any(np.isfinite(_readings(cell)).any() for cell in cells)


def days(series: pd.Series, order: str | None) -> Floats:
    """Each date as a whole number of days, or NaN. With no `order`, the column must show it."""
    if series.dtype.kind == "M":
        series = series.dt.tz_localize(None).dt.floor("D")
    codes, cells = usable(series)
    table = np.array([*map(_readings, cells), [_BLANK] * len(ORDERS)])
    unread = np.isnan(table)
    if (wrong := unread.all(axis=1)[codes]).any():
        raise InputError(
            f"{place(series, wrong)} has {value_at(series, wrong)}, which is no date. Write it as "
            f"in 2023-07-27, or leave it blank, or declare it in {keyword('missing_values')}."
        )
    _refuse_half_converted(series, codes, cells)
    best = ORDERS.index(order) if order else int(unread[codes].sum(axis=0).argmin())
    if (wrong := unread[codes, best]).any():
        why = f"{keyword('dates')} says" if order else "the other dates show"
        raise InputError(
            f"{place(series, wrong)} has {value_at(series, wrong)}, which is not {ORDERS[best]}, "
            f"as {why}. Write all the dates one way, or correct that."
        )
    possible = table[:, [best] if order else ~unread.any(axis=0)]
    if (doubtful := (possible != table[:, [best]]).any(axis=1)[codes]).any():
        raise InputError(
            f"{place(series, doubtful)} has {value_at(series, doubtful)}, and the column does not "
            f"show which part is the day. Give {keyword('dates', ORDERS[0])}, or else "
            f"{ORDERS[1]} or {ORDERS[2]}."
        )
    return np.where(np.isinf(table[:, best]), np.nan, table[:, best])[codes]


def _readings(cell: Hashable) -> list[float]:
    """A cell's day under each of `ORDERS`."""
    if isinstance(cell, datetime.date):
        return [_day(cell.year, cell.month, cell.day)] * len(ORDERS)
    text = _ORDINAL.sub("", key(plain(cell)))
    if text in MISSING_MARKS:
        return [_BLANK] * len(ORDERS)
    if not (found := _COMPACT.fullmatch(text) or _DATE.fullmatch(text)):
        return [_NO_DATE] * len(ORDERS)
    a, b, c = found.groups()
    if a.isalpha():
        orders = [(c, a, b)] * len(ORDERS)
    elif len(a) == 4:
        orders = [(a, b, c)] * len(ORDERS)
    elif b.isalpha():
        orders = [(c, b, a)] * len(ORDERS)
    else:
        orders = [(c, b, a), (c, a, b), (a, b, c)]
    return [_typed(*each) for each in orders]


def _typed(year: str, month: str, day: str) -> float:
    try:
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        century = {4: 0, 2: 1900 if int(year) >= _PIVOT else 2000}[len(year)]
        return _day(century + int(year), number, int(day))
    except (ValueError, KeyError):
        return _NO_DATE


def _day(year: int, month: int, day: int) -> float:
    number = datetime.date(year, month, day).toordinal()
    return number if year in _YEARS or (month, day) not in ((1, 1), (12, 30), (12, 31)) else _BLANK


def _refuse_half_converted(series: pd.Series, codes: np.ndarray, cells: list[Hashable]) -> None:
    """A spreadsheet that expects the month first makes 8 March of 03/08, and leaves 22/11 as
    text."""
    stored = [cell for cell in cells if isinstance(cell, datetime.date)]
    if not stored or max(x.day for x in stored) > 12 or all(x.day == x.month for x in stored):
        return
    typed = [isinstance(x, str) and np.isnan(_readings(x)[:2]).sum() == 1 for x in cells]
    if (wrong := np.array([*typed, False])[codes]).any():
        raise InputError(
            f"{place(series, wrong)} has the text {value_at(series, wrong)}, while the dates up to "
            "the 12th of a month are stored as dates. A spreadsheet has probably swapped their "
            "days and months. Use the file as it was exported."
        )
