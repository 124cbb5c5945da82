"""Parquet files."""

from pathlib import Path
from typing import Any

import pandas as pd

from crtcea._errors import optional
from crtcea._files import limits
from crtcea._files.cells import Unreadable
from crtcea._files.formats.contents import Contents, Request, damage_reported, numbered_from_one
from crtcea._files.source import Source

_NOT_CONVERTED = (ValueError, TypeError, OverflowError, NotImplementedError)


def read(path: Path, request: Request) -> Contents:
    parquet = optional("pyarrow.parquet", "Reading a Parquet file")
    with damage_reported("Parquet file"), parquet.ParquetFile(path) as file:
        limits.check_table_size(file.metadata.num_rows, file.metadata.num_columns)
        frame = _frame(file.read(use_pandas_metadata=True))
    # pandas may have saved an id, or the cluster, as the index.
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    if levels:
        frame = frame.reset_index(levels)
    return Contents(numbered_from_one(frame), Source(request.name))


def _frame(table: Any) -> pd.DataFrame:
    """Column by column if need be, so that one that pandas cannot hold spares the rest."""
    try:
        frame: pd.DataFrame = table.to_pandas()
    except _NOT_CONVERTED:
        frame = pd.DataFrame(dict(enumerate(map(_column, table.columns))))
        frame.columns = pd.Index(table.column_names)
    return frame


def _column(stored: Any) -> Any:
    try:
        return stored.to_pandas()
    except _NOT_CONVERTED:
        reason = f"in a column of {stored.type} values that cannot all be read. Correct them"
        return pd.Series([Unreadable("...", reason)] * len(stored), dtype=object)
