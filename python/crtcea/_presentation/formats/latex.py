"""Tables as one LaTeX file, to be put in a document that needs no package for them."""

import re
import textwrap
from collections.abc import Sequence

from crtcea._presentation.formats.latex_text import DEFINITION, EITHER, latex_text
from crtcea._presentation.table import Table

#: A float cannot run over a page, so a longer table is continued in another.
_MOST_LINES = 36
#: In characters. A label that is longer wraps.
_WIDEST_LABEL = 26
#: The fewest characters that a line of a wrapped label is likely to take.
_WRAPPED_LINE = 16


def latex_file(tables: Sequence[Table]) -> str:
    text = "\n".join(map(_floats, tables))
    return f"{DEFINITION}\n\n{text}" if EITHER in text else text


def _floats(table: Table) -> str:
    columns = [[row[j] for row in table.rows] for j in range(len(table.header))]
    widths = [max(map(_width, cells), default=0) for cells in columns]
    layout = ("l" * table.labels).ljust(len(columns), "r")
    header = [
        _heading(text, width, "l" if j < table.labels else "r")
        for j, (text, width) in enumerate(zip(table.header, widths, strict=True))
    ]
    pages, lines = _pages(table), []
    for page, rows in enumerate(pages):
        title = latex_text(table.title)
        notes = table.notes if page == len(pages) - 1 else ()
        lines += [
            *([r"\clearpage"] if page else []),
            r"\begin{table}[htbp]",
            r"\centering\small\setlength{\tabcolsep}{4pt}",
            rf"{title} (continued)\par" if page else rf"\caption{{{title}}}",
            r"\smallskip",
            # The box centres a table that is wider than the text.
            rf"\makebox[\linewidth]{{\begin{{tabular}}{{{layout}}}",
            r"\hline",
            " & ".join(header) + r" \\",
            r"\hline",
            *(_row(row, table.labels) for row in rows),
            r"\hline",
            r"\end{tabular}}",
            *(rf"\par\smallskip{{\footnotesize {latex_text(note)}\par}}" for note in notes),
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"


def _width(cell: str) -> int:
    """In characters, of which a code point takes seven."""
    return len(cell) + (0 if cell.isascii() else 6 * latex_text(cell).count("U+"))


def _pages(table: Table) -> list[list[list[str]]]:
    pages: list[list[list[str]]] = [[]]
    used, names = 0, [""] * table.labels
    for row in table.rows:
        names = [cell or above for cell, above in zip(row, names, strict=False)]
        width = max(map(_width, row[: table.labels]), default=0)
        height = 1 if width <= _WIDEST_LABEL else 1 + width // _WRAPPED_LINE
        if used and used + height > _MOST_LINES:
            pages.append([])
            used = 0
        pages[-1].append(names + row[table.labels :] if table.grouped and not used else row)
        used += height
    return pages


def _heading(text: str, width: int, side: str) -> str:
    """On several lines, if it would otherwise widen its column."""
    room = max(min(width, _WIDEST_LABEL), 10)
    lines = textwrap.wrap(text, room, break_long_words=False, break_on_hyphens=False)
    shown = [_label(line, "b") for line in lines]
    if len(lines) < 2:
        return "".join(shown)
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}" + r"\\".join(shown) + r"\end{tabular}"


def _label(text: str, anchor: str = "t") -> str:
    if _width(text) <= _WIDEST_LABEL:
        return latex_text(text)
    return rf"\parbox[{anchor}]{{11em}}{{\raggedright\strut {latex_text(text)}\strut}}"


def _row(cells: Sequence[str], labels: int) -> str:
    numbers = [re.sub(r"(?<!e)-(?=\d)", "$-$", latex_text(cell)) for cell in cells[labels:]]
    return " & ".join([*map(_label, cells[:labels]), *numbers]) + r" \\"
