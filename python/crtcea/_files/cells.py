"""Cells that hold no value. They stop an analysis only if it uses their column."""

import re
from dataclasses import dataclass

from crtcea._files.text import MISSING_MARKS
from crtcea._messages import keyword

#: #REF!, #DIV/0! and #NAME? in any language, LibreOffice's Err:502, and too narrow a column.
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/]*[!?]|#GETTING_DATA|#{3,}|Err:\d{3}")
_FORMULA = re.compile(r"=(?:[\w.]+\(.*\)|\$?[A-Z]{1,3}\$?\d).*", re.DOTALL)


@dataclass(frozen=True, repr=False)
class Unreadable:
    """What a reader leaves in place of a cell whose value the file does not give."""

    #: As near as can be to what the file's own program shows.
    shown: str
    #: Follows "Column 'cost', row 2, has '=F2*2', ", and ends with the remedy.
    reason: str

    def __str__(self) -> str:
        return self.shown

    def __repr__(self) -> str:
        return repr(self.shown)


def uncalculated(formula: str) -> Unreadable:
    return Unreadable(
        formula,
        "a formula whose result was never calculated. Open the file in Excel and save it as "
        ".xlsx, which stores each result",
    )


def undecodable(text: bytes, encoding: str) -> Unreadable:
    return Unreadable(
        text.decode(encoding, errors="replace"),
        f"which is not {encoding} text. Give the file's encoding, as in "
        + keyword("encoding", "cp1252"),
    )


def fault_in(cell: object) -> str | None:
    """Why a cell is neither a number nor a label. A spreadsheet's faults outlive it, as text."""
    if isinstance(cell, Unreadable):
        return cell.reason
    if not isinstance(cell, str) or (text := cell.strip())[:1] not in "#=E":
        return None
    if _ERROR.fullmatch(text) and text.casefold() not in MISSING_MARKS:
        return (
            "a spreadsheet's error. Correct it. If it means missing, leave it blank or declare it "
            f"in {keyword('missing_values')}"
        )
    return uncalculated(text).reason if _FORMULA.fullmatch(text) else None
