"""The pieces of a Word document as XML text, which is far quicker than adding them one by one."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls

#: Of a paragraph's layout, in the order in which Word needs them.
WITH_NEXT, NEW_PAGE = "<w:keepNext/>", "<w:pageBreakBefore/>"
CENTRED, RIGHT = '<w:jc w:val="center"/>', '<w:jc w:val="right"/>'


def parsed(blocks: Iterable[str]) -> list[Any]:
    return list(parse_xml(f"<w:body {nsdecls('w', 'wp', 'r')}>{''.join(blocks)}</w:body>"))


def paragraph(runs: str, style: str = "Normal", layout: str = "") -> str:
    return f'<w:p><w:pPr><w:pStyle w:val="{style.replace(" ", "")}"/>{layout}</w:pPr>{runs}</w:p>'


def plain(text: str, style: str = "Normal") -> str:
    return paragraph(run(text), style)


def run(text: str, is_bold: bool = False, points: float = 0) -> str:
    """With no `points`, it has its style's size."""
    lines = (f'<w:t xml:space="preserve">{escape(line)}</w:t>' for line in text.split("\n"))
    return _run("<w:br/>".join(lines), is_bold, points)


def _run(content: str, is_bold: bool = False, points: float = 0) -> str:
    font = "<w:b/>" * is_bold + (f'<w:sz w:val="{round(2 * points)}"/>' if points else "")
    return f"<w:r><w:rPr>{font}</w:rPr>{content}</w:r>" if font else f"<w:r>{content}</w:r>"


def field(instruction: str, value: str, is_bold: bool = False) -> str:
    begin, separate, end = (
        _run(f'<w:fldChar w:fldCharType="{kind}"/>', is_bold)
        for kind in ("begin", "separate", "end")
    )
    code = _run(f"<w:instrText>{instruction}</w:instrText>", is_bold)
    return begin + code + separate + run(value, is_bold) + end


def picture(link: str, number: int, width: int, height: int, description: str) -> str:
    """The sizes are in Word's English Metric Units. A screen reader says the description."""
    size = f'cx="{width}" cy="{height}"'
    return _run(
        f"<w:drawing><wp:inline {nsdecls('a', 'pic')}><wp:extent {size}/>"
        f'<wp:docPr id="{number}" name="Picture {number}" descr="{escape(description)}"/>'
        '<wp:cNvGraphicFramePr><a:graphicFrameLocks noChangeAspect="1"/></wp:cNvGraphicFramePr>'
        '<a:graphic><a:graphicData uri="http://schemas.openxmlformats.org/drawingml/2006/picture">'
        '<pic:pic><pic:nvPicPr><pic:cNvPr id="0" name="image.png"/><pic:cNvPicPr/></pic:nvPicPr>'
        f'<pic:blipFill><a:blip r:embed="{link}"/><a:stretch><a:fillRect/></a:stretch>'
        f'</pic:blipFill><pic:spPr><a:xfrm><a:off x="0" y="0"/><a:ext {size}/></a:xfrm>'
        '<a:prstGeom prst="rect"/></pic:spPr></pic:pic></a:graphicData></a:graphic>'
        "</wp:inline></w:drawing>"
    )


def row(cells: Iterable[str], widths: Sequence[int], edges: Sequence[str], is_header: bool) -> str:
    """Each cell is a paragraph. The `edges` are ruled, and a header repeats on every page."""
    rules = "".join(f'<w:{edge} w:val="single" w:sz="6"/>' for edge in edges)
    rules = rules and f"<w:tcBorders>{rules}</w:tcBorders>"
    content = "".join(
        f'<w:tc><w:tcPr><w:tcW w:type="dxa" w:w="{width}"/>{rules}</w:tcPr>{cell}</w:tc>'
        for cell, width in zip(cells, widths, strict=True)
    )
    return f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' * is_header}</w:trPr>{content}</w:tr>"


def table(rows: Iterable[str], widths: Sequence[int], margin: int) -> str:
    """The widths, and the margin at each side of a cell, are in twentieths of a point."""
    margins = "".join(f'<w:{side} w:w="{margin}" w:type="dxa"/>' for side in ("left", "right"))
    columns = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    return (
        '<w:tbl><w:tblPr><w:tblW w:type="auto" w:w="0"/><w:tblLayout w:type="fixed"/>'
        f'<w:tblCellMar>{margins}</w:tblCellMar><w:tblLook w:firstRow="1" w:firstColumn="1" '
        f'w:noVBand="1" w:val="04A0"/></w:tblPr><w:tblGrid>{columns}</w:tblGrid>{"".join(rows)}'
        "</w:tbl>"
    )
