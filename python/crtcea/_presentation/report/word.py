"""The report as a Word document, whose headings, captions and tables can be edited."""

import datetime
import io
import itertools
import re
import zipfile
from collections.abc import Sequence
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from crtcea._presentation.report.document import Document, Part, with_minus_signs
from crtcea._presentation.report.word_widths import CELL_MARGIN, USUAL_SIZE, fitted
from crtcea._presentation.table import Table

#: A4, in millimetres.
_PAGE, _MARGIN, _PICTURE_WIDTH = (210, 297), 20, 118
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
    word = _blank(document.title)
    word.add_heading(document.title, 0)
    if document.verdict:
        _add_summary(word, document)
    for before, section in itertools.pairwise([None, *document.sections]):
        assert section is not None
        heading = word.add_heading(section.heading, 1)
        if section.name == "cheers" or (before and section.is_appendix > before.is_appendix):
            heading.paragraph_format.page_break_before = True
        for part in section.parts:
            _add_part(word, part)
        if section.name == "provenance":
            for name, value in document.provenance.items():
                word.add_paragraph(f"{name}: {value}", "Table Note")
    return _saved(word)


def _add_summary(word: Any, document: Document) -> None:
    word.add_heading("Summary", 1)
    word.add_paragraph().add_run(document.verdict).bold = True
    if document.headlines:
        labels, values, details = zip(*document.headlines.values(), strict=True)
        _add_grid(word, labels, [values, list(map(unbroken, details))], len(labels))
        for cell in word.tables[0].rows[1].cells:
            cell.paragraphs[0].runs[0].font.size = Pt(14)
        word.add_paragraph(style="Table Text")
    for text in document.summary:
        word.add_paragraph(unbroken(text))
    for text in document.warnings:
        word.add_paragraph(f"Warning: {text}", "Remark")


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
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    _add_field(footer, "PAGE", "1")
    about = word.core_properties
    about.title, about.author, about.comments, about.last_modified_by = title[:255], "", "", ""
    about.created = about.modified = datetime.datetime(*_NO_DATE)
    return word


def _add_part(word: Any, part: Part) -> None:
    if part.table:
        _add_caption(word, "Table", part).paragraph_format.keep_with_next = True
        _add_table(word, part.table)
    elif part.image:
        paragraph = word.add_paragraph()
        paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
        paragraph.paragraph_format.keep_with_next = True
        paragraph.paragraph_format.space_before = Pt(10)
        paragraph.add_run().add_picture(io.BytesIO(part.image), Mm(_PICTURE_WIDTH))
        # What a screen reader says of it.
        next(word.element.body[-2].iter(qn("wp:docPr"))).set("descr", part.text)
        _add_caption(word, "Figure", part)
    elif part.kind == "heading":
        word.add_heading(part.text, 2)
    else:
        word.add_paragraph(part.text, {"remark": "Remark", "reference": "Reference"}.get(part.kind))


def _add_caption(word: Any, kind: str, part: Part) -> Any:
    """Its number is a field, so Word can list the captions and renumber them."""
    paragraph = word.add_paragraph(style="Caption")
    paragraph.add_run(f"{kind} ")
    _add_field(paragraph, f"SEQ {kind} \\* ARABIC", str(part.number))
    paragraph.add_run(". ")
    for run in paragraph.runs:
        run.bold = True
    paragraph.add_run(part.text)
    return paragraph


def _add_field(paragraph: Any, instruction: str, value: str) -> None:
    def mark(kind: str) -> None:
        paragraph.add_run().element.append(_element("w:fldChar", fldCharType=kind))

    mark("begin")
    paragraph.add_run().element.append(code := _element("w:instrText"))
    code.text = instruction
    mark("separate")
    paragraph.add_run(value)
    mark("end")


def _add_table(word: Any, table: Table) -> None:
    rows = [
        row[: table.labels] + list(map(_number_cell, row[table.labels :])) for row in table.rows
    ]
    _add_grid(word, table.header, rows, table.labels)
    for note in table.notes or [""]:  # Word joins two tables that have no paragraph between them.
        word.add_paragraph(note, "Table Note")


def _number_cell(text: str) -> str:
    """It may break only before an interval."""
    return re.sub(r"(?<=\d) (?=\(\S*\))", "\xa0", unbroken(with_minus_signs(text)))


def _add_grid(word: Any, header: Sequence[str], rows: Sequence[Sequence[str]], labels: int) -> None:
    grid, style = word.add_table(len(rows) + 1, len(header)), word.styles["Table Text"].style_id
    size, millimetres = fitted(header, rows, _PAGE[0] - 2 * _MARGIN)
    grid.autofit, widths = False, list(map(Mm, millimetres))
    margins, twips = _element("w:tblCellMar"), str(Mm(CELL_MARGIN).twips)
    margins.extend(_element(f"w:{side}", w=twips, type="dxa") for side in ("left", "right"))
    next(word.element.body[-2].iter(qn("w:tblLayout"))).addnext(margins)
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = width
    for i, (row, texts) in enumerate(zip(grid.rows, [header, *rows], strict=True)):
        cells = row.cells
        properties = cells[0].paragraphs[0].paragraph_format.element.getparent().getparent()
        for name in ["w:cantSplit", "w:tblHeader"][: 1 if i else 2]:
            properties.get_or_add_trPr().append(_element(name))
        edges = ["top", "bottom"] if i == 0 else ["bottom"] if i == len(rows) else []
        for j, (cell, text) in enumerate(zip(cells, texts, strict=True)):
            cell.width = widths[j]
            [paragraph] = cell.paragraphs
            layout = paragraph.paragraph_format
            layout.element.style = style  # By its name, each cell would search all the styles.
            run = paragraph.add_run(text)
            run.bold = i == 0 or None
            if size < USUAL_SIZE:
                run.font.size = Pt(size)
            if j >= labels:
                layout.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            if i < (len(rows) if len(rows) <= _MOST_ROWS_TOGETHER else 2):
                layout.keep_with_next = True
            if edges:
                borders = _element("w:tcBorders")
                layout.element.getparent().get_or_add_tcPr().append(borders)
                borders.extend(_element(f"w:{edge}", val="single", sz="6") for edge in edges)


def _element(name: str, **attributes: str) -> Any:
    return OxmlElement(name, {qn(f"w:{key}"): value for key, value in attributes.items()})


def _saved(word: Any) -> bytes:
    dated, undated = io.BytesIO(), io.BytesIO()
    word.save(dated)
    with zipfile.ZipFile(dated) as source, zipfile.ZipFile(undated, "w") as target:
        for name in source.namelist():
            entry = zipfile.ZipInfo(name, _NO_DATE)
            target.writestr(entry, source.read(name), zipfile.ZIP_DEFLATED)
    return undated.getvalue()
