"""CSV, TSV and their like.

pandas reads the cells, but it pads a short row and shifts a long one without a word. So the csv
module first checks that every row has the same number of fields.
"""

import contextlib
import csv
import io
import itertools
import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from crtcea._arrays import Rows
from crtcea._errors import InputError
from crtcea._files import limits
from crtcea._files.columns import distinct
from crtcea._files.formats import contents
from crtcea._files.formats.contents import HEADER_ROWS, Contents, Header, Request
from crtcea._files.formats.decoding import as_utf8, rough_utf8
from crtcea._files.numerals import SAMPLE_ROWS, Notation, is_number, marks_shown, numbers
from crtcea._files.source import Source
from crtcea._files.text import MISSING_MARKS, key
from crtcea._words import counted

_SEPARATORS = ",;\t|"
_MISSING = sorted({"NaN", *MISSING_MARKS, *(mark.upper() for mark in MISSING_MARKS)})
#: Before 3.1, pandas loses a number's last digit unless asked not to. Since then, asking warns.
_EXACT: dict[str, Any] = (
    {"float_precision": "round_trip"}
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    else {}
)
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,14}")
_LONGEST_CELL = 2**24
_OPEN_QUOTE = "opens a quotation mark that is not closed in the same cell. Remove it or close it"


def read(path: Path, request: Request) -> Contents:
    if csv.field_size_limit() < _LONGEST_CELL:  # Free text can pass the module's own limit.
        csv.field_size_limit(_LONGEST_CELL)
    lines = _count_lines(path)
    if path.stat().st_size > limits.MOST_CELLS:  # Every cell takes a byte at least.
        _check_width(path, lines, request)
    data, warnings = as_utf8(path.read_bytes(), request.encoding)
    separator, header = _layout(data, request)
    limits.check_table_size(lines - header.row - 1, len(header.names))
    start = _first_rows(data, separator, header.row + 1 + SAMPLE_ROWS)
    contents.check_header(header, start, request)
    outcomes = header.places(request.outcomes)
    marks = marks_shown(row[i] for row in start for i in outcomes if i < len(row))
    if not marks and separator == ",":
        marks = {"."}
    mark = request.decimal or (marks.pop() if len(marks) == 1 else None)

    cells, rows, width = _checked_rows(data, separator, header, request)
    del data
    ids = header.places(request.ids)
    # pandas takes 1.234 for a fraction, so it may read numbers only if that is what it is.
    as_text = ids if mark == "." else range(width)
    frame = _parse(cells, separator, width, as_text, ids)
    frame.index = pd.Index(rows)
    _refuse_unnamed_values(frame, header)
    notation = Notation(request.decimal, mark)
    for i in as_text:
        frame[i] = _ids(frame[i]) if i in ids else _numbers(frame[i], notation)
    return Contents(
        contents.with_names(frame, header), Source(request.name, mark, warnings=tuple(warnings))
    )


def _count_lines(path: Path) -> int:
    """Refuses a file that is too large before it is loaded."""
    limits.check_bytes(path.stat().st_size, limits.MOST_TEXT_BYTES, "The file")
    feeds = returns = 0
    with path.open("rb") as file:
        while block := file.read(2**20):
            feeds, returns = feeds + block.count(b"\n"), returns + block.count(b"\r")
            limits.check_table_size(max(feeds, returns) - HEADER_ROWS)
    return max(feeds, returns)


def _check_width(path: Path, lines: int, request: Request) -> None:
    """Refuses too many cells from the file's start alone."""
    with path.open("rb") as file:
        _, header = _layout(rough_utf8(file.read(2**22), request.encoding), request)
    limits.check_table_size(lines - header.row - 1, len(header.names))


def _records(stream: io.BytesIO, separator: str) -> Iterator[list[str]]:
    """Takes no more from `stream` than the rows that it has given."""
    given = 0
    try:
        for row in csv.reader(
            map(bytes.decode, stream), delimiter=separator, skipinitialspace=True
        ):
            given += 1
            yield row
    except csv.Error:
        raise InputError(f"Row {given + 1} has a huge cell, or {_OPEN_QUOTE}.") from None


def _first_rows(data: bytes, separator: str, count: int) -> list[list[str]]:
    rows: list[list[str]] = []
    # Under the wrong separator quotes do not pair up. Under the right one, the full pass says so.
    with contextlib.suppress(InputError):
        rows.extend(itertools.islice(_records(io.BytesIO(data), separator), count))
    return rows


def _layout(data: bytes, request: Request) -> tuple[str, Header]:
    """The separator is the one that gives the best header."""
    headers = {
        s: contents.find_header(_first_rows(data, s, HEADER_ROWS), request) for s in _SEPARATORS
    }
    separator = max(headers, key=lambda s: headers[s].rank)
    if not any(headers[separator].names):
        raise InputError("The file is empty, or has no header near its top. Export the data again.")
    return separator, headers[separator]


def _checked_rows(
    data: bytes, separator: str, header: Header, request: Request
) -> tuple[bytes, Rows, int]:
    """The text of the rows that hold something, their numbers, and their number of fields."""
    stream = io.BytesIO(data)
    counts, ends = array("q"), array("q")
    arm, arms, broken = header.places(request.groups[:1]), set(), []
    for row in _records(stream, separator):
        text = "".join(row)
        if "\n" in text and len(counts) >= header.row:
            broken.append(len(counts))
        if arm and arm[0] < len(row) and len(counts) > header.row:
            arms.add(row[arm[0]])
        counts.append(len(row) if text.strip() else 0)
        ends.append(stream.tell())
    is_person = _person_test(separator, header, request, set(map(key, arms)))
    for i in broken:
        # Two stray quotes in one column make a single cell of all the rows between them.
        lines = data[ends[i - 1] if i else 0 : ends[i]].decode().split("\n")
        if sum(map(is_person, lines)) > (i > header.row):
            raise InputError(f"Row {i + 1} {_OPEN_QUOTE}.")
    fields = np.array(counts[header.row + 1 :])
    rows = np.flatnonzero(fields) + header.row + 1
    if not rows.size:
        raise InputError("The file has a header but no rows of data. Export the data again.")

    # Separators at the end of the header, or of every row, are harmless.
    commonest = int(np.bincount(fields[fields > 0]).argmax())
    fits = commonest >= header.named and len(header.names) not in fields
    width = commonest if fits else len(header.names)
    if (odd := rows[fields[fields > 0] != width]).size:
        first = int(odd[0])
        line = data[ends[first - 1] : ends[first]].decode().strip("\n")
        raise InputError(_ragged(first + 1, line, counts[first], width, first == rows[-1]))

    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    return b"".join(data[ends[run[0] - 1] : ends[run[-1]]] for run in runs), rows + 1, width


def _person_test(
    separator: str, header: Header, request: Request, arms: set[str]
) -> Callable[[str], bool]:
    """Tells the lines of a long note from people's rows that a stray quotation mark swallowed.

    A person's line has every field, and one of `arms` or a number where those belong.
    """
    width, arm = header.named, header.places(request.groups[:1])
    outcomes = header.places(request.outcomes)

    def is_person(line: str) -> bool:
        # With its quotation marks obeyed, and ignored: any one of them may be the stray.
        obeyed = csv.reader([line], delimiter=separator, skipinitialspace=True)
        return any(
            any(key(fields[i]) in arms for i in arm) or any(is_number(fields[i]) for i in outcomes)
            for fields in (*obeyed, line.replace('"', "").split(separator))
            if len(fields) >= width
        )

    return is_person


def _ragged(number: int, line: str, fields: int, width: int, last: bool) -> str:
    """The line is not quoted, since it may hold a name or a date of birth."""
    if line.count('"') % 2 and "\n" in line:
        remedy = f"It {_OPEN_QUOTE}"
    elif fields > width:
        remedy = "Put quotation marks around any value that holds the separator, such as 1,234"
    elif last:
        remedy = (
            "If the file is truncated, export it again; if the row is a note or totals, remove it"
        )
    else:
        remedy = "Give it a field for every column, or remove it if it is a note"
    return f"Row {number} has {counted(fields, 'field')}, not {width}. {remedy}."


def _parse(
    cells: bytes, separator: str, width: int, as_text: Sequence[int], ids: list[int]
) -> pd.DataFrame:
    missing: dict[Any, list[str]] = {i: [""] if i in ids else _MISSING for i in range(width)}
    try:
        frame: pd.DataFrame = pd.read_csv(
            io.BytesIO(cells),
            sep=separator,
            header=None,
            names=range(width),
            dtype=dict.fromkeys(as_text, object),
            keep_default_na=False,
            na_values=missing,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            **_EXACT,
        )
    except pd.errors.ParserError:
        raise InputError(
            f"The last row {_OPEN_QUOTE}. If the file is truncated, export it again."
        ) from None
    return frame


def _refuse_unnamed_values(frame: pd.DataFrame, header: Header) -> None:
    for i in range(len(header.names), frame.shape[1]):
        if (filled := frame[i].notna().to_numpy()).any():
            raise InputError(
                f"Row {frame.index[filled][0]} has a value in field "
                f"{i + 1}, but the header has only {len(header.names)}. Name every column (in R, "
                "write with row.names=FALSE), and quote any value that holds the separator."
            )


def _ids(series: pd.Series) -> pd.Series:
    """As whole numbers, if that merges none of them."""
    others = [cell for cell in distinct(series)[1] if not _PLAIN_INTEGER.fullmatch(str(cell))]
    if set(others) <= set(_MISSING):
        series = series.mask(series.isin(others))
        return series.astype(np.float64 if series.hasnans else np.int64)
    return series.infer_objects()


def _numbers(series: pd.Series, notation: Notation) -> pd.Series:
    """As numbers, if that is beyond doubt. `Trial` reports on the others if they are used."""
    with contextlib.suppress(InputError):
        if all(map(is_number, series.dropna().iloc[:10])):
            values, cautions = numbers(series, notation)
            whole = bool(((values == np.rint(values)) & (np.abs(values) < 2**53)).all())
            if not cautions:
                return pd.Series(values.astype(np.int64) if whole else values, series.index)
    return series.infer_objects()
