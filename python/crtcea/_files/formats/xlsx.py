"""The cells of an .xlsx workbook (ECMA-376, part 1, section 18), Transitional or Strict.

openpyxl's own reader cannot open Strict workbooks, cannot tell a formula with no result from one
whose result is "", and stops at one odd cell in any column. So the XML is read here. The two
dialects differ in their namespaces, which are ignored.
"""

import datetime
import functools
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from crtcea._errors import optional
from crtcea._files.cells import Unreadable, uncalculated
from crtcea._files.formats.contents import is_blank
from crtcea._files.formats.sheets import Merged, NumberedRows, Sheet, formatted

_BOOK = re.compile(r"xl/workbook[^/]*\.xml")
#: How a character that XML cannot hold is written, such as _x000D_ for a carriage return.
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_TRUE = ("1", "true")
#: Built-in formats of dates in Chinese, Japanese, Korean and Thai, which a file need not spell out.
_EASTERN_DATES = dict.fromkeys([*range(27, 37), *range(50, 59), *range(71, 82)], "yyyy")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)["']""")


@dataclass(frozen=True)
class _Book:
    """What the cells of every sheet refer to."""

    strings: list[str]
    #: The number format of each style.
    formats: dict[str, str]
    from_1904: bool
    #: A program that cannot calculate stores 0 or "" as each result, and asks Excel to do it.
    awaits_calculation: bool
    #: Excel saved it with results that it knew to be out of date.
    stale: bool


def is_in(archive: ZipFile) -> bool:
    return any(map(_BOOK.fullmatch, archive.namelist()))


def sheets(archive: ZipFile) -> list[Sheet]:
    name = next(filter(_BOOK.fullmatch, archive.namelist()))
    root = fromstring(archive.read(name))
    parts = _parts(archive, name)
    by_kind = dict(parts.values())
    calculation = _attributes(root, "calcPr")
    book = _Book(
        strings=[_text(item) for item in _elements(archive, by_kind.get("sharedStrings"), "si")],
        formats=_formats(archive, by_kind.get("styles")),
        from_1904=_attributes(root, "workbookPr").get("date1904") in _TRUE,
        awaits_calculation=calculation.get("fullCalcOnLoad") in _TRUE,
        stale=calculation.get("calcCompleted", "1") not in _TRUE,
    )
    found = []
    for sheet in root.iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
        kind, part = parts.get(link, ("", ""))
        if kind == "worksheet":
            hidden = sheet.get("state", "visible") != "visible"
            rows = functools.partial(_rows, archive, part, book)
            merged = functools.partial(_merged, archive, part)
            found.append(Sheet(_unescaped(sheet.attrib["name"]), hidden, rows, merged))
    return found


def _parts(archive: ZipFile, book: str) -> dict[str, tuple[str, str]]:
    """The kind and the name of each part that the workbook links to, by the link's id."""
    names = {name.casefold(): name for name in archive.namelist()}
    parts = {}
    for link in fromstring(archive.read(f"xl/_rels/{posixpath.basename(book)}.rels")):
        target = posixpath.normpath(posixpath.join("xl", link.attrib["Target"])).lstrip("/")
        kind = posixpath.basename(link.attrib["Type"])
        # Some programs link to strings or styles that they never wrote.
        if kind == "worksheet" or target.casefold() in names:
            parts[link.attrib["Id"]] = kind, names.get(target.casefold(), target)
    return parts


def _attributes(root: Element, tag: str) -> dict[str, str]:
    return next((each.attrib for each in root.iterfind(f"{{*}}{tag}")), {})


def _elements(archive: ZipFile, part: str | None, tag: str) -> Iterator[Element]:
    """One at a time, so that a large part is never held whole."""
    if part is not None:
        with archive.open(part) as stream:
            for _, element in iterparse(stream):
                if element.tag.rpartition("}")[2] == tag:
                    yield element
                    element.clear()


def _formats(archive: ZipFile, part: str | None) -> dict[str, str]:
    if part is None:
        return {}
    root = fromstring(archive.read(part))
    codes = (
        _EASTERN_DATES | optional("openpyxl.styles.numbers", "Reading a workbook").BUILTIN_FORMATS
    )
    for each in root.iterfind("{*}numFmts/{*}numFmt"):
        codes[int(each.attrib["numFmtId"])] = each.get("formatCode", "")
    styles = enumerate(root.iterfind("{*}cellXfs/{*}xf"))
    return {str(i): codes.get(int(style.get("numFmtId", 0)), "") for i, style in styles}


def _text(item: Element) -> str:
    """Plain, or in runs of different fonts. A phonetic guide is no part of it."""
    pieces = [*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t")]
    return _unescaped("".join(piece.text or "" for piece in pieces))


def _unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    halves = _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)
    return halves.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _rows(archive: ZipFile, part: str, book: _Book) -> NumberedRows:
    """The size that a sheet declares is ignored, since some programs declare too few rows."""
    number = 0
    for element in _elements(archive, part, "row"):
        number = int(float(element.get("r", number + 1)))
        space = element.tag.removesuffix("row")
        cells: dict[int, object] = {}
        column = -1
        for cell in element.findall(f"{space}c"):
            column = _column(cell.attrib["r"]) if "r" in cell.attrib else column + 1
            formula = cell.find(f"{space}f")
            if formula is not None and not _is_calculated(cell, space, book):
                # An array formula is stored in the first of the columns that it fills.
                last = formula.get("ref", "") if formula.get("t") == "array" else ""
                span = range(column, max(column, _column(last.rpartition(":")[2])) + 1)
                cells |= dict.fromkeys(span, uncalculated(f"={formula.text or '...'}"))
            elif not is_blank(value := _value(cell, space, book)):
                cells.setdefault(column, value)
        if cells:
            yield number, [cells.get(i) for i in range(max(cells) + 1)]


def _merged(archive: ZipFile, part: str) -> Iterator[Merged]:
    """They are listed after the cells. Searching the text is far quicker than parsing it again."""
    with archive.open(part) as stream:
        text = b""
        while block := stream.read(2**20):
            text = text[-100:] + block
            for left, top, right, bottom in _MERGED.findall(text):
                columns = range(_column(left.decode()), _column(right.decode()) + 1)
                yield range(int(top), int(bottom) + 1), columns


def _column(reference: str) -> int:
    """0 for A7, and 26 for AA7."""
    return _column_of(reference.rstrip("0123456789"))


@functools.lru_cache(maxsize=2**14)
def _column_of(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{0,3}", letters):
        raise ValueError("a cell has no valid address")
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(letters.upper()[::-1])) - 1


def _is_calculated(cell: Element, space: str, book: _Book) -> bool:
    result = cell.findtext(f"{space}v")
    if (inline := cell.find(f"{space}is")) is not None:
        result = _text(inline)
    if book.stale or result is None or (not result and cell.get("t") not in ("str", "inlineStr")):
        return False
    return not (book.awaits_calculation and result in ("", "0", "0.0"))


def _value(cell: Element, space: str, book: _Book) -> object:
    kind = cell.get("t", "n")
    if (inline := cell.find(f"{space}is")) is not None:
        return _text(inline) or None
    if not (stored := cell.findtext(f"{space}v")):
        return None
    if kind == "s":
        return book.strings[int(stored)] or None
    if kind == "b":
        return stored in _TRUE
    if kind not in ("n", "d"):  # A formula's text, or an error such as #REF!.
        return _unescaped(stored)
    try:
        if kind == "d":
            return datetime.datetime.fromisoformat(stored)
        number = int(stored) if stored.lstrip("-").isdigit() else float(stored)
    except ValueError:
        return Unreadable(stored, "which is neither a number nor a date. Type it again")
    return formatted(number, book.formats.get(cell.get("s", "0"), ""), book.from_1904)
