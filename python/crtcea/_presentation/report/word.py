"""The report as a Word document, whose headings, captions and tables can be edited."""

import datetime
import io
import re
import struct
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.opc.constants import CONTENT_TYPE, RELATIONSHIP_TYPE
from docx.opc.packuri import PackURI
from docx.opc.part import Part as PackagePart
from docx.shared import Mm, Pt, RGBColor

from crtcea._presentation.report import word_xml as xml
from crtcea._presentation.report.document import Document, Part, with_minus_signs
from crtcea._presentation.report.word_widths import CELL_MARGIN, USUAL_SIZE, fitted
from crtcea._presentation.table import Table

#: A4, in millimetres.
_PAGE, _MARGIN = (210, 297), 20
#: The usual picture is 118 mm wide. A wider one keeps the same size of type, if the page allows.
_MM_A_PIXEL = 118 / 1120
#: A table of up to this many rows is kept on one page.
_MOST_ROWS_TOGETHER = 22
#: The earliest that a zip file can hold. With no real date, the same report has the same bytes.
_NO_DATE = (1980, 1, 1, 0, 0, 0)
#: By name: the size in points, the space before and after, and whether it is bold.
_STYLES = {
    "Normal": (10.5, 0, 6, False),
    "Title": (20, 0, 12, True),
    "Heading 1": (14, 16, 6, True),
    "Heading 2": (11, 10, 3, True),
    "Caption": (9.5, 10, 4, False),
    "Table Text": (USUAL_SIZE, 1.5, 1.5, False),
    "Table Note": (8.5, 3, 3, False),
    "Remark": (9.5, 4, 4, False),
    "Reference": (9.5, 0, 3, False),
}


def word_bytes(document: Document) -> bytes:
    """For a document whose images are PNG."""
    word, images = _blank(document.title), dict[str, bytes]()

    def link_to(image: bytes) -> str:
        """python-docx gets an empty file, since it would spend long on packing a PNG again."""
        images[name := f"word/media/image{len(images) + 1}.png"] = image
        empty = PackagePart(PackURI(f"/{name}"), CONTENT_TYPE.PNG, b"", word.part.package)
        return str(word.part.relate_to(empty, RELATIONSHIP_TYPE.IMAGE))

    word.element.body[:0] = xml.parsed(_blocks(document, link_to))
    return _saved(word, images)


def _blocks(document: Document, link_to: Callable[[bytes], str]) -> Iterator[str]:
    yield xml.plain(document.title, "Title")
    if document.verdict:
        yield from _summary(document)
    for section in document.sections:
        # Journals take the checklist apart. No other break is forced, lest a page be near empty.
        layout = xml.NEW_PAGE * (section.name == "cheers")
        yield xml.paragraph(xml.run(section.heading), "Heading 1", layout)
        for place, part in enumerate(section.parts, start=1):
            leads_to_table = any(x.table for x in section.parts[place : place + 1])
            yield from _part(part, link_to, xml.WITH_NEXT * leads_to_table)
        if section.name == "provenance":
            for name, value in document.provenance.items():
                yield xml.paragraph(xml.run(f"{name}: {value}"), "Table Note", xml.WITH_NEXT)


def _summary(document: Document) -> Iterator[str]:
    yield xml.plain("Summary", "Heading 1")
    yield xml.paragraph(xml.run(document.verdict, is_bold=True))
    if document.headlines:
        labels, values, details = zip(*document.headlines.values(), strict=True)
        yield _grid(labels, [values, list(map(unbroken, details))], len(labels), sizes={1: 14})
        yield xml.plain("", "Table Text")
    yield from (xml.plain(unbroken(text)) for text in document.summary)
    yield from (xml.plain(f"Warning: {text}", "Remark") for text in document.warnings)


def unbroken(text: str) -> str:
    """With spaces that do not break within an interval, and a joiner within a range."""
    text = re.sub(r"(?<=\d) to (?=−?\W{0,2}\d)", "\xa0to\xa0", text)
    return re.sub(r"(?<=\d)–(?=\d)", "–\N{WORD JOINER}", text)


def _blank(title: str) -> Any:
    word: Any = docx.Document()
    [page] = word.sections
    page.page_width, page.page_height = map(Mm, _PAGE)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(_MARGIN)
    for name, (size, before, after, bold) in _STYLES.items():
        if name not in word.styles:
            word.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = word.styles["Normal"]
        style = word.styles[name]
        style.font.name, style.font.size, style.font.bold = "Calibri", Pt(size), bold
        style.font.color.rgb = RGBColor(0, 0, 0)
        layout = style.paragraph_format
        layout.space_before, layout.space_after, layout.line_spacing = Pt(before), Pt(after), 1.05
    word.styles["Remark"].font.italic = True
    word.styles["Caption"].paragraph_format.keep_together = True
    [empty] = page.footer.paragraphs
    footer = empty.paragraph_format.element.getparent()
    footer[:] = xml.parsed([xml.paragraph(xml.field("PAGE", "1"), "Footer", xml.CENTRED)])
    about = word.core_properties
    about.title, about.author, about.comments, about.last_modified_by = title[:255], "", "", ""
    about.created = about.modified = datetime.datetime(*_NO_DATE)
    return word


def _part(part: Part, link_to: Callable[[bytes], str], text_layout: str) -> Iterator[str]:
    if part.table:
        yield _caption("Table", part, xml.WITH_NEXT)
        yield from _table(part.table)
    elif part.image:
        across, down = struct.unpack_from(">2I", part.image, 16)  # In a PNG's header.
        width = Mm(min(across * _MM_A_PIXEL, _PAGE[0] - 2 * _MARGIN))
        height = width * down // across
        run = xml.picture(link_to(part.image), part.number, width, height, part.text)
        layout = xml.WITH_NEXT + '<w:spacing w:before="200"/>' + xml.CENTRED
        yield xml.paragraph(run, "Normal", layout)
        yield _caption("Figure", part)
    else:
        styles = {"heading": "Heading 2", "remark": "Remark", "reference": "Reference"}
        yield xml.paragraph(xml.run(part.text), styles.get(part.kind, "Normal"), text_layout)


def _caption(kind: str, part: Part, layout: str = "") -> str:
    """Its number is a field, so Word can list the captions and renumber them."""
    number = xml.field(f"SEQ {kind} \\* ARABIC", str(part.number), is_bold=True)
    label = xml.run(f"{kind} ", is_bold=True) + number + xml.run(". ", is_bold=True)
    return xml.paragraph(label + xml.run(part.text), "Caption", layout)


def _table(table: Table) -> Iterator[str]:
    rows = [
        row[: table.labels] + list(map(_number_cell, row[table.labels :])) for row in table.rows
    ]
    if any(sum(" (" in cell for cell in row[table.labels :]) > 1 for row in rows):
        # Left to wrap, some intervals would go below their estimates and others beside them.
        for row in rows:
            row[table.labels :] = [x.replace(" (", "\n(") for x in row[table.labels :]]
    yield _grid(table.header, rows, table.labels, has_notes=bool(table.notes))
    # Word joins two tables that have no paragraph between them.
    *notes, last = table.notes or [""]
    yield from (xml.paragraph(xml.run(note), "Table Note", xml.WITH_NEXT) for note in notes)
    yield xml.plain(last, "Table Note")


def _number_cell(text: str) -> str:
    """It may break only before an interval."""
    return re.sub(r"(?<=\w) (?=\(\S*\))", "\xa0", unbroken(with_minus_signs(text)))


def _grid(
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    labels: int,
    has_notes: bool = False,
    sizes: Mapping[int, float] | None = None,
) -> str:
    """`sizes` are those of any rows in larger type, where the header is row 0."""
    fitting, millimetres = fitted(header, rows, _PAGE[0] - 2 * _MARGIN)
    widths, last, lines = [Mm(x).twips for x in millimetres], len(rows), []
    for i, texts in enumerate([header, *rows]):
        edges = ["top", "bottom"] if i == 0 else ["bottom"] if i == last else []
        size = (sizes or {}).get(i, fitting if fitting < USUAL_SIZE else 0)
        # A long table may break, but not so as to leave a row or its notes alone.
        is_held = last <= _MOST_ROWS_TOGETHER or i < 2 or i > last - 3
        layout = xml.WITH_NEXT * (has_notes if i == last else is_held)
        cells = (
            xml.paragraph(
                xml.run(x, i == 0, size), "Table Text", layout + xml.RIGHT * (j >= labels)
            )
            for j, x in enumerate(texts)
        )
        lines.append(xml.row(cells, widths, edges, is_header=i == 0))
    return xml.table(lines, widths, Mm(CELL_MARGIN).twips)


def _saved(word: Any, images: Mapping[str, bytes]) -> bytes:
    dated, undated = io.BytesIO(), io.BytesIO()
    word.save(dated)
    with zipfile.ZipFile(dated) as source, zipfile.ZipFile(undated, "w") as target:
        for name in source.namelist():
            entry = zipfile.ZipInfo(name, _NO_DATE)
            if name in images:
                target.writestr(entry, images[name])
            else:
                target.writestr(entry, source.read(name), zipfile.ZIP_DEFLATED)
    return undated.getvalue()
