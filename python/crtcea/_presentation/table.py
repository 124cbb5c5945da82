"""A table twice over: as numbers for programs, and as rounded text for people."""

import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from itertools import starmap
from typing import Any

import pandas as pd

from crtcea._presentation.formatting import paragraph, percent, rounded, with_se
from crtcea._words import printable

#: A row of a frame, whose index levels are among its keys.
Record = Mapping[Any, Any]
#: Makes a cell.
Writer = Callable[[Record], str]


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
    #: Whether a blank label stands for the one above it.
    grouped: bool = False

    def text(self) -> str:
        return "\n".join([paragraph(self.title), self.body(), *map(paragraph, self.notes)])

    def body(self) -> str:
        """The header and rows, with labels to the left and numbers to the right."""
        cells = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

        def padded(j: int, cell: str) -> str:
            gap = " " * (widths[j] - _width(cell))
            return cell + gap if j < max(self.labels, 1) else gap + cell

        return "\n".join("  ".join(starmap(padded, enumerate(row))).rstrip() for row in cells)

    def html(self) -> str:
        """The header and rows, for a notebook."""

        def line(cells: Sequence[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        rows = "".join(line(cells, "td") for cells in self.rows)
        return f"<table><thead>{line(self.header, 'th')}</thead><tbody>{rows}</tbody></table>"


def tabulate(
    name: str,
    title: str,
    frame: pd.DataFrame,
    labels: Mapping[str, Writer],
    numbers: Mapping[str, Writer],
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
    return Table(name, title, frame, header, rows, len(labels), list(map(printable, notes)), True)


def key(column: str, layout: str = "") -> Writer:
    """A cell that holds one column, in a layout of `format`. A missing value is blank."""
    return lambda row: "" if pd.isna(row[column]) else format(row[column], layout)


def point(column: str, precision: float) -> Writer:
    """An estimate, rounded by a standard error that the whole column shares."""
    return lambda row: rounded(row[column], precision)


def point_and_se(column: str, se: str, precision: float) -> Writer:
    return lambda row: with_se(row[column], row[se], precision)


def chance(column: str = "probability") -> Writer:
    return lambda row: percent(row[column])


def label_or(column: str) -> Writer:
    """A cell that holds the file's own words for a row, if there are any."""
    return lambda row: str(row.get("label", row[column]))


def _width(text: str) -> int:
    """In a terminal, where a joiner or an accent takes no room and a Chinese character two."""
    shown = [c for c in text if unicodedata.category(c) not in ("Mn", "Cf")]
    return len(shown) + sum(unicodedata.east_asian_width(c) in "WF" for c in shown)
