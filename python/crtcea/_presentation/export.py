"""Saving tables and figures, in the format that a path's ending names."""

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from pandas.api import types

from crtcea._errors import InputError
from crtcea._files.csv import csv_text, flat
from crtcea._files.json import strict_json
from crtcea._files.storage import FilePath, checked_format, local, refuse_overwriting, write_files
from crtcea._inference.basis import stated_direction
from crtcea._presentation.formats.latex import latex_file
from crtcea._presentation.formats.workbook import workbook_bytes
from crtcea._presentation.table import Table
from crtcea._trial.trial import Trial, design_of
from crtcea._words import printable

FORMATS = (".csv", ".xlsx", ".tex")
#: Of tables as JSON. Format 2 has plans of format 2, and the bivariate model beside the
#: increments.
#: Format 3 has rows, columns and tables for a third arm, and those of subgroups, costs and reports.
#: Format 4 adds "lower_is_better", and the plans and tables of sites and periods. It is written
#: only for a trial that has one of those.
JSON_FORMAT = 4
_NAME = re.compile(r"\w([\w -]{0,29}\w)?")
if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_FORMATS = (".png", ".pdf", ".svg")


def export(tables: pd.DataFrame | Mapping[str, pd.DataFrame], path: FilePath) -> list[Path]:
    """Save a table, or {name: table}, in the format of the path's ending: .csv, .xlsx or .tex.

    Several tables become the sheets of one workbook, one LaTeX file, or a CSV file each, with the
    name before the ending. Returns the files written.
    """
    frames = tables if isinstance(tables, Mapping) else {"table": tables}
    if not frames or not all(isinstance(frame, pd.DataFrame) for frame in frames.values()):
        raise InputError("export takes a DataFrame, or {name: DataFrame}.")
    for name in frames:
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise InputError(f"A table is called {name!r}. Use up to 31 letters, digits, - and _.")
    if len({name.casefold() for name in frames}) < len(frames):
        raise InputError("Two tables have names that differ only in case. Rename one.")
    return write_tables([_as_table(name, frame) for name, frame in frames.items()], path)


def json_opening(trial: Trial) -> dict[str, Any]:
    """The members that every command's JSON starts with."""
    arms = {"control": str(trial.control), "treatment": str(trial.treatment)}
    direction = stated_direction(trial)
    is_new = direction or design_of(trial).shared
    return {"format": JSON_FORMAT if is_new else 3, **arms, **direction}


def tables_json(trial: Trial, tables: Iterable[Table], **members: Any) -> str:
    rows = {table.name: table.frame.reset_index().to_dict("records") for table in tables}
    return strict_json({**json_opening(trial), "tables": rows, **members})


def table_paths(tables: Sequence[Table], path: FilePath) -> list[Path]:
    target = local(path)
    if checked_format(path, FORMATS) == ".csv" and len(tables) > 1:
        return [target.with_stem(f"{target.stem}-{table.name}") for table in tables]
    return [target]


def write_tables(tables: Sequence[Table], path: FilePath, *inputs: FilePath | None) -> list[Path]:
    """Writes nothing if any file would replace one of `inputs`, or cannot be written."""
    suffix, paths = checked_format(path, FORMATS), table_paths(tables, path)
    for each in paths:
        refuse_overwriting(each, *inputs)
    contents: list[str | bytes]
    if suffix == ".xlsx":
        contents = [workbook_bytes(tables)]
    elif suffix == ".tex":
        contents = [latex_file(tables)]
    else:
        contents = [csv_text(table.frame) for table in tables]
    write_files(dict(zip(paths, contents, strict=True)))
    return paths


def _as_table(name: str, frame: pd.DataFrame) -> Table:
    def cell(value: Any) -> str:
        if pd.isna(value):
            return ""
        if isinstance(value, float):
            return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:,.4g}"
        return printable(value)

    table = flat(frame)
    numeric = [types.is_numeric_dtype(kind) for kind in table.dtypes]
    labels = max((j + 1 for j, is_number in enumerate(numeric) if not is_number), default=0)
    rows = [list(map(cell, row)) for row in table.itertuples(index=False)]
    return Table(name, name, frame, list(map(printable, table)), rows, labels)


def save_figure(figure: "Figure", path: FilePath, dpi: int) -> None:
    """It is drawn in memory, since matplotlib's writers do not stop cleanly on a full disk."""
    image = io.BytesIO()
    figure.savefig(image, format=checked_format(path, FIGURE_FORMATS)[1:], dpi=dpi)
    write_files({local(path): image.getvalue()})
