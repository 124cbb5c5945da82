"""Numbers as people write them: 1234.5, £1,234.50, 1.234,5 € and (12.50)."""

import decimal
import math
import numbers as number_types
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from crtcea._arrays import Floats, Mask
from crtcea._errors import InputError
from crtcea._files.columns import place, usable, value_at
from crtcea._files.text import MISSING_MARKS, key, tidy
from crtcea._messages import keyword, personal

MARKS = (".", ",")
#: How many rows are searched for a sign of the decimal mark.
SAMPLE_ROWS = 1000
#: A float's exponent and the bit after it. Infinity and a signalling NaN set the exponent alone.
_TOP_BITS, _EXPONENT = np.uint64(0xFFF << 51), np.uint64(0xFFE << 51)

_SIGNS = "".join(
    chr(code)
    for code in (*range(0x100), 0xE3F, *range(0x20A0, 0x20C1), *range(0xFFE0, 0xFFE7))
    if unicodedata.category(chr(code)) == "Sc"
)
_CODES = "AUD|BRL|CAD|CHF|CNY|DKK|EUR|GBP|INR|JPY|NOK|NZD|SEK|USD|ZAR|kr\\.?"
CURRENCY = re.compile(rf" ?([A-Z]{{0,2}}[{re.escape(_SIGNS)}]|{_CODES}) ?")
#: A mark that is not followed by exactly three digits cannot be between thousands.
_FRACTION = re.compile(r"-?[0-9]+([.,])(?:[0-9]{1,2}|[0-9]{4,})")
_MINUS = str.maketrans("\u2212\u2013\u2019", "--'")


def _numeral(mark: str, separators: str) -> re.Pattern[str]:
    # Groups of three, or the lakhs and crores of 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?P<sep>[{separators}])(?:(?:\d{{3}}(?P=sep))*|(?:\d\d,)+)\d{{3}}"
    return re.compile(
        rf"[+-]?(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?|[+-]?inf(?:inity)?",
        re.IGNORECASE,
    )


_NUMERALS = {".": _numeral(".", ", '"), ",": _numeral(",", ". '")}


class Reading(NamedTuple):
    """A cell's value under each decimal mark; NaN where it cannot be read with that mark."""

    point: float = math.nan
    comma: float = math.nan
    missing: bool = False
    #: Written with thousands separators, under the only mark that can read it.
    grouped: bool = False
    currency: str = ""


def read_cell(cell: object) -> Reading:
    if not isinstance(cell, str):
        if not isinstance(cell, number_types.Real | decimal.Decimal | np.bool_):
            return Reading()
        try:
            return Reading(float(cell), float(cell), math.isnan(cell))
        except OverflowError:
            return Reading(math.inf, math.inf)
    if fraction := _FRACTION.fullmatch(cell):  # Most cells, so worth a short cut.
        value = float(cell.replace(",", "."))
        return Reading(value) if fraction[1] == "." else Reading(math.nan, value)
    text, currency = tidy(cell), ""
    if text.casefold() in MISSING_MARKS:
        return Reading(missing=True)
    if not text.isascii():
        text = text.translate(_MINUS)
    if sign := CURRENCY.search(text):
        before, after = text[: sign.start()], text[sign.end() :]
        if not before.strip("+-(") or not after.strip(")"):
            text, currency = before + after, sign[1]
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-") and text[-2:-1].isdigit():
        text = "-" + text[:-1]
    (point, point_groups), (comma, comma_groups) = _value(text, "."), _value(text, ",")
    one_mark = math.isnan(point) != math.isnan(comma)
    return Reading(point, comma, False, one_mark and (point_groups or comma_groups), currency)


def _value(text: str, mark: str) -> tuple[float, bool]:
    match = _NUMERALS[mark].fullmatch(text)
    if not match:
        return math.nan, False
    digits = text.replace(match["sep"], "") if match["sep"] else text
    return float(digits.replace(",", ".")), bool(match["sep"])


def is_number(cell: object) -> bool:
    reading = read_cell(cell)
    return not (math.isnan(reading.point) and math.isnan(reading.comma))


def marks_shown(cells: Iterable[object]) -> set[str]:
    """The decimal marks that some cell cannot be read without."""
    readings = (read_cell(cell) for cell in cells if isinstance(cell, str))
    return {
        "." if math.isnan(reading.comma) else ","
        for reading in readings
        if math.isnan(reading.point) != math.isnan(reading.comma)
    }


def usual_mark(frame: pd.DataFrame, outcomes: list[str]) -> str | None:
    """The decimal mark of the outcomes that are held as text, if their first rows show just one."""
    wanted, marks = set(map(key, outcomes)), set()
    for header in frame.columns.tolist():
        if key(header) in wanted:
            cells = frame[header]
            if isinstance(cells, pd.Series) and not holds_numbers(cells):
                marks |= marks_shown(cells.iloc[:SAMPLE_ROWS])
    return marks.pop() if len(marks) == 1 else None


@dataclass(frozen=True)
class Notation:
    #: The decimal mark that the user declared.
    declared: str | None = None
    #: The one that the outcomes show, for a column that shows none itself.
    usual: str | None = None


def holds_numbers(series: pd.Series) -> bool:
    """By its type, as opposed to text that can be read as numbers."""
    return series.dtype.kind in "iufb"


def numbers(series: pd.Series, notation: Notation) -> tuple[Floats, list[str]]:
    """Finite numbers, with NaN for a missing value, and any cautions about how they were read."""
    if series.dtype.kind in "mMc":
        raise InputError(f"Column {series.name!r} holds {series.dtype} values. Make them numbers.")
    warnings: list[str] = []
    if isinstance(series.dtype, np.dtype) and holds_numbers(series):
        values = series.to_numpy().astype(np.float64, copy=False)
    elif holds_numbers(series):
        values = series.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    else:
        values, warnings = _TextColumn(series).read(notation)
    # R's NA is a NaN that signals, which makes NumPy warn of any arithmetic with it.
    if not ((values.view(np.uint64) & _TOP_BITS) == _EXPONENT).any():
        return values, warnings
    values = np.where(np.isnan(values), np.nan, values)
    if (infinite := np.isinf(values)).any():
        raise InputError(
            f"{place(series, infinite)} is infinite. Correct it, or leave it blank if missing."
        )
    return values, warnings


class _TextColumn:
    """Every array has an entry for each distinct cell, and a last one for NaN or None."""

    def __init__(self, series: pd.Series) -> None:
        self.series = series
        self.codes, cells = usable(series)
        fields = [("point", "f8"), ("comma", "f8"), ("missing", "?"), ("grouped", "?")]
        table = np.fromiter(map(read_cell, [*cells, ""]), dtype=[*fields, ("currency", "O")])
        self.values: dict[str, Floats] = {".": table["point"], ",": table["comma"]}
        self.missing, self.grouped = table["missing"], table["grouped"]
        self.currency = table["currency"]
        self.readable = {mark: ~np.isnan(values) for mark, values in self.values.items()}

    def read(self, notation: Notation) -> tuple[Floats, list[str]]:
        point, comma = self.readable["."], self.readable[","]
        if (text := ~(point | comma | self.missing)).any():
            raise InputError(
                f"{self._cell(text, 'has the text')}. Make it a number. If it means missing, leave "
                f"it blank or declare it in {keyword('missing_values')}."
            )
        self._check_currency()
        if notation.declared:
            if (wrong := ~(self.readable[notation.declared] | self.missing)).any():
                raise InputError(
                    f"{self._cell(wrong)}, which is no number if the decimal mark is "
                    f"{notation.declared!r}. Correct it, or the decimal option."
                )
            return self.values[notation.declared][self.codes], []
        needs = {".": point & ~comma, ",": comma & ~point}
        if needs["."].any() and needs[","].any():
            rare, common = sorted(needs.values(), key=lambda cells: cells[self.codes].sum())
            raise InputError(
                f"{self._cell(rare)}, but other rows have the other decimal mark, as in "
                f"{value_at(self.series, common[self.codes])}. Write them all one way."
            )
        doubtful = point & comma & (self.values["."] != self.values[","])
        mark = next((each for each in MARKS if needs[each].any()), notation.usual)
        warnings = self._settle(doubtful, mark) if doubtful.any() else []
        return self.values[mark or "."][self.codes], warnings

    def _settle(self, doubtful: Mask, mark: str | None) -> list[str]:
        """Raises unless the column makes it safe to read the likes of 1,234 with `mark`."""
        if mark is not None:
            size = np.abs(self.values[mark])
            thousands = doubtful & (size >= 1000)
            if not thousands.any() or self.grouped.any():
                return []
            # Among 0.75 and 2933.5, 1,025 may be a slip. Among 12 and 987, it is a thousand.
            others = size[~doubtful & ~self.missing]
            if ((others < 1000) & (others == np.rint(others))).all():
                if self.currency[thousands].astype(bool).all():
                    return []
                read = self.values[mark][self.codes][thousands[self.codes]][0]
                return [
                    f"{self._cell(thousands)}, which was read as {personal(round(read))} since "
                    f"the data's decimal mark seems to be {mark!r}. To confirm it, give "
                    f"{keyword('decimal', mark)}."
                ]
            doubtful = thousands
        first = self.codes[doubtful[self.codes].argmax()]
        point, comma = (personal(f"{self.values[each][first]:g}") for each in MARKS)
        raise InputError(
            f"{self._cell(doubtful)}, which could be {point} or {comma}. Correct it, or name the "
            f"decimal mark: {keyword('decimal', '.')} for the first and {keyword('decimal', ',')} "
            "for the second."
        )

    def _check_currency(self) -> None:
        signs = [sign for sign in dict.fromkeys(self.currency) if sign]
        if len(signs) > 1:
            raise InputError(
                f"{self._cell(self.currency == signs[1])}, but other rows are in {signs[0]}. "
                "Convert them to one currency."
            )

    def _cell(self, marked: Mask, verb: str = "has") -> str:
        rows = marked[self.codes]
        return f"{place(self.series, rows)} {verb} {value_at(self.series, rows)}"
