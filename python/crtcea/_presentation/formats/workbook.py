"""Tables as the sheets of an Excel workbook."""

import errno
import gc
import io
import math
import numbers
import os
import re
import sys
import traceback
from collections.abc import Sequence

import pandas as pd

from crtcea._errors import InputError
from crtcea._files.csv import flat
from crtcea._presentation.table import Table
from crtcea._words import printable

_MOST_ROWS = 1_048_575
_MOST_CHARACTERS = 32_767
#: Excel keeps 15 digits of a number.
_LARGEST_WHOLE = 10**15 - 1


def workbook_bytes(tables: Sequence[Table]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    book.remove(book.worksheets[0])
    for table in tables:
        frame = flat(table.frame)
        if len(frame) > _MOST_ROWS:
            raise InputError(f"A sheet cannot hold {len(frame):,} rows. Write a .csv file.")
        sheet = book.create_sheet(table.name)
        sheet.freeze_panes = "A2"
        widths = [12] * frame.shape[1]
        for i, row in enumerate([list(frame), *frame.itertuples(index=False)], start=1):
            for j, value in enumerate(row):
                if pd.isna(value):
                    continue
                cell = sheet.cell(i, j + 1)
                if _fits_a_number(value):
                    cell.value = float(value)
                    continue
                # The type keeps =1+1 from being a formula now, and the prefix once it is edited.
                cell.value = text = _text(value)
                cell.data_type, cell.quotePrefix, cell.font = "s", True, Font(bold=i == 1)
                widths[j] = max(widths[j], min(len(text) + 2, 60))
        for j, width in enumerate(widths, start=1):
            sheet.column_dimensions[get_column_letter(j)].width = width
    content = io.BytesIO()
    try:
        book.save(content)
    except Exception as error:
        # openpyxl writes through lxml where it can, which has errors of its own, such as IO_ENOSPC.
        code = getattr(error, "errno", None) or vars(errno).get(str(error).removeprefix("IO_"))
        if not isinstance(code, int):
            raise
        _let_go(error)
        raise InputError(
            f"Cannot write the workbook's temporary files: {os.strerror(code)}. Free some space, "
            "or set TMPDIR to another folder."
        ) from None
    return content.getvalue()


def _let_go(error: Exception) -> None:
    """openpyxl's unfinished writer fails again when it is freed, and Python would print that."""
    usual, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        traceback.clear_frames(error.__traceback__)
        gc.collect()
    finally:
        sys.unraisablehook = usual


def _fits_a_number(value: object) -> bool:
    if isinstance(value, numbers.Integral):
        return abs(int(value)) <= _LARGEST_WHOLE
    return isinstance(value, numbers.Real) and math.isfinite(value)


def _text(value: object) -> str:
    text = re.sub(r"[^\n\t]+", lambda line: printable(line[0]), str(value))
    text = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)  # Or Excel would see an escape.
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"A cell cannot hold {len(text):,} characters. Write a .csv file.")
    return text
