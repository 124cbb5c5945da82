"""What a batch or a study must provide in order to be run."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import pandas as pd

Row = tuple[Any, ...]
#: Each column's type: "int64", "float64" or "string".
Columns = Mapping[str, str]
#: Gives its jobs' rows, using so many threads. It can be pickled.
Task = Callable[[int], list[Row]]


class Work(Protocol):
    """Jobs numbered from 0. A job's rows depend on nothing but its number."""

    #: "batch" or "study".
    kind: str
    #: The first is "job".
    columns: Columns
    #: How many jobs one task may hold.
    most_at_once: int

    def __len__(self) -> int: ...

    def task(self, jobs: range) -> Task: ...

    def failed(self, job: int, reason: str) -> list[Row]:
        """The rows of a job that could not report its own failure."""

    def inputs(self) -> dict[str, Any]:
        """Everything that decides the rows, as JSON values."""


def as_frame(rows: list[Row], columns: Columns) -> pd.DataFrame:
    values = zip(*rows, strict=True) if rows else [()] * len(columns)
    return pd.DataFrame(
        {
            name: pd.Series(column, dtype=kind)
            for (name, kind), column in zip(columns.items(), values, strict=True)
        }
    )
