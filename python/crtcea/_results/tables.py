"""A table twice over: as numbers for programs, and as rounded text for people."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import pandas as pd

from crtcea._results.formatting import printable, text_table
from crtcea._results.summary import paragraph

#: Makes a cell from a row of the frame, whose index levels are among its keys.
Cell = Callable[[Mapping[Any, Any]], str]


@dataclass(frozen=True, eq=False)
class Table:
    #: Short, for a sheet or a file.
    name: str
    title: str
    frame: pd.DataFrame
    header: list[str]
    rows: list[list[str]]
    #: How many columns at the left hold labels. The others hold numbers.
    labels: int
    notes: Sequence[str] = ()

    def text(self) -> str:
        cells = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        for j in range(self.labels):
            width = max(len(row[j]) for row in cells)
            for row in cells:
                row[j] = row[j].ljust(width)
        return "\n".join([paragraph(self.title), text_table(cells), *map(paragraph, self.notes)])


def tabulate(
    name: str,
    title: str,
    frame: pd.DataFrame,
    labels: Mapping[str, Cell],
    numbers: Mapping[str, Cell],
    notes: Iterable[str] = (),
) -> Table:
    """`labels` and `numbers` map each heading to what makes its cells. A label that repeats the
    one above it is left blank, if those to its left do too."""
    rows: list[list[str]] = []
    above: list[str] = []
    for record in frame.reset_index().to_dict("records"):
        names = [printable(cell(record)) for cell in labels.values()]
        same = [names[: j + 1] == above[: j + 1] for j in range(len(names) - 1)] + [False]
        shown = ["" if repeats else text for text, repeats in zip(names, same, strict=True)]
        rows.append(shown + [cell(record) for cell in numbers.values()])
        above = names
    header = [printable(heading) for heading in (*labels, *numbers)]
    return Table(name, title, frame, header, rows, len(labels), [printable(n) for n in notes])


def key(column: str, layout: str = "") -> Cell:
    """A cell that holds one column, in a layout of `format`. A missing value is blank."""
    return lambda row: "" if pd.isna(row[column]) else format(row[column], layout)


class Tabular(ABC):
    """Something that shows itself as its tables, in a terminal and in a notebook."""

    @abstractmethod
    def _tables(self) -> list[Table]: ...

    def __repr__(self) -> str:
        return "\n\n".join(table.text() for table in self._tables())

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore mathjax_ignore">{escape(repr(self))}</pre>'
