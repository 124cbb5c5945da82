"""The cells of an .xls workbook, as Excel saved them until 2003 ([MS-XLS])."""

import functools
import io
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from crtcea._errors import InputError, optional
from crtcea._files import limits
from crtcea._files.cells import uncalculated
from crtcea._files.formats.contents import Contents, Request, damage_reported
from crtcea._files.formats.sheets import NumberedRows, Sheet, formatted, read_sheets

_FORMULA, _END, _PASSWORD, _SHEET, _START = 0x0006, 0x000A, 0x002F, 0x0085, 0x0809


def read(path: Path, request: Request) -> Contents:
    limits.check_bytes(path.stat().st_size, limits.MOST_WORKBOOK_BYTES, "The workbook")
    xlrd = optional("xlrd", "Reading an .xls workbook")
    with damage_reported(".xls workbook"):
        stream = _stream(xlrd, path.read_bytes())
        book = xlrd.open_workbook(
            file_contents=stream,
            formatting_info=True,
            ragged_rows=True,
            encoding_override=request.encoding,
            logfile=io.StringIO(),
        )
        # A sheet's record has its place in the stream, and a type that is 0 for a sheet of cells.
        entries = [data for kind, data in _records(stream, 0) if kind == _SHEET and not data[5]]
        sheets = []
        for sheet, entry in zip(book.sheets(), entries, strict=True):
            pending = _uncalculated(sheet, stream, int.from_bytes(entry[:4], "little"))
            rows = functools.partial(_rows, xlrd, sheet, pending)
            merged = [(range(a + 1, b + 1), range(c, d)) for a, b, c, d in sheet.merged_cells]
            sheets.append(Sheet(sheet.name, bool(sheet.visibility), rows, merged.copy))
        return read_sheets(sheets, request)


def _stream(xlrd: Any, content: bytes) -> bytes:
    """The workbook's records, out of the container that all of Office used."""
    container = xlrd.compdoc.CompDoc(content, logfile=io.StringIO())
    stream: bytes = container.get_named_stream("Workbook") or container.get_named_stream("Book")
    if not stream or any(kind == _PASSWORD for kind, _ in _records(stream, 0)):
        raise InputError(
            "The file is protected by a password, or is no workbook. Save it as plain .xlsx."
        )
    return stream


def _records(stream: bytes, place: int) -> Iterator[tuple[int, bytes]]:
    """From a start to its end. A chart has a start and an end of its own, inside its sheet's."""
    depth = 0
    while True:
        kind, size = struct.unpack_from("<HH", stream, place)
        yield kind, stream[place + 4 : place + 4 + size]
        place += 4 + size
        depth += (kind == _START) - (kind == _END)
        if depth <= 0:
            return


def _uncalculated(sheet: Any, stream: bytes, start: int) -> set[tuple[int, int]]:
    """The formulas, if every result is the 0 or "" of a program that cannot calculate.

    xlrd gives results without saying which cells are formulas.
    """
    records = _records(stream, start)
    places = {struct.unpack_from("<HH", data) for kind, data in records if kind == _FORMULA}
    return set() if any(sheet.cell_value(*place) for place in places) else places


def _rows(xlrd: Any, sheet: Any, pending: set[tuple[int, int]]) -> NumberedRows:
    for number, cells in enumerate(sheet.get_rows()):
        row = [
            uncalculated("=...") if (number, i) in pending else _value(xlrd, sheet.book, cell)
            for i, cell in enumerate(cells)
        ]
        while row and row[-1] is None:
            row.pop()
        yield number + 1, row


def _value(xlrd: Any, book: Any, cell: Any) -> object:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return cell.value or None
    number = int(cell.value) if cell.value.is_integer() and abs(cell.value) < 2**53 else cell.value
    style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    # The date formats of some languages are built in, and have no text.
    unwritten = "yyyy" if cell.ctype == xlrd.XL_CELL_DATE else ""
    return formatted(number, (style and style.format_str) or unwritten, bool(book.datemode))
