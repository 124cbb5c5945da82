"""The report laid out and numbered for any format to set, and set as a page."""

import base64
import io
import itertools
import re
import string
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import jinja2
import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from crtcea._exploration.findings import attempt
from crtcea._files.csv import csv_text
from crtcea._inference.result import shared_warnings
from crtcea._presentation.report.cheers import checklist
from crtcea._presentation.report.exhibits import TITLE, Exhibits
from crtcea._presentation.report.scope import context
from crtcea._presentation.report.sections import Block, Picture, Subheading, appendices, body
from crtcea._presentation.sentences import answer, headlines
from crtcea._presentation.table import Table
from crtcea._trial.captions import Captions
from crtcea._trial.trial import design_of, people_of
from crtcea._words import printable

_DOTS_PER_INCH = 200


@dataclass(frozen=True)
class Part:
    #: "heading", "text", "remark", "table" or "picture".
    kind: str
    #: The words, or a caption.
    text: str
    #: Of a table or a picture.
    number: int = 0
    table: Table | None = None
    image: bytes = b""


@dataclass(frozen=True)
class Section:
    name: str
    heading: str
    parts: list[Part]
    is_appendix: bool


@dataclass(frozen=True)
class Document:
    """All its text is `printable`."""

    title: str
    verdict: str
    #: By name: a label, a value and a detail.
    headlines: Mapping[str, tuple[str, ...]]
    summary: list[str]
    warnings: list[str]
    sections: list[Section]
    provenance: Mapping[str, str]


def laid_out(made: Exhibits, provenance: Mapping[str, str], image_format: str) -> Document:
    captions, places, sections = Captions(people_of(made.trial)), dict[str, str](), list[Section]()
    counters = {"table": itertools.count(1), "picture": itertools.count(1)}

    def parts(name: str, blocks: list[Block]) -> Iterator[Part]:
        for block in blocks:
            if isinstance(block, Table):
                places[f"table-{block.name}"] = f"Table {(number := next(counters['table']))}"
                yield Part("table", printable(block.title), number, block)
            elif isinstance(block, Picture):
                if image := made.take(attempt(_image, block, image_format), name):
                    number = next(counters["picture"])
                    yield Part("picture", printable(block.caption), number, image=image)
            elif isinstance(block, Subheading):
                yield Part("heading", printable(block.text))
            else:
                yield Part("text", printable(block))

    def add(name: str, heading: str, blocks: list[Block], is_appendix: bool) -> None:
        own = list(parts(name, blocks))
        for text in made.remarks.get(name, []):
            own.append(Part("remark", printable(captions.explained(text))))
        if own:
            place = sum(section.is_appendix == is_appendix for section in sections)
            label = f"Appendix {string.ascii_uppercase[place]}" if is_appendix else f"{place + 1}"
            places[name] = label if is_appendix else f"Section {label}"
            sections.append(Section(name, f"{label}. {heading}", own, is_appendix))

    for is_appendix, listed in ((False, body(made)), (True, appendices(made))):
        for name, (heading, blocks) in listed.items():
            add(name, heading, blocks, is_appendix)
    add("cheers", "Reporting checklist", [checklist(made, places)], True)

    result, units = made.result, made.units
    verdict, *rest = answer(result, made.threshold, units)
    figures = headlines(result, made.threshold, units) if len(result.arms) == 2 else {}
    written = made.spec.paragraphs.get("summary", ())
    summary = [*map(with_minus_signs, rest), context(made), *written]
    title = TITLE if design_of(made.trial).is_clustered else TITLE.replace("cluster ", "")
    return Document(
        title=printable(made.spec.title or title),
        verdict=printable(verdict),
        headlines={x: (label, *map(with_minus_signs, own)) for x, (label, *own) in figures.items()},
        summary=list(map(printable, summary)),
        warnings=[printable(captions.explained(text)) for text in shared_warnings(result)],
        sections=sections,
        provenance={name: printable(value) for name, value in provenance.items()},
    )


def with_minus_signs(numbers: str) -> str:
    """A word joiner keeps a line from breaking between the sign and a currency symbol."""
    return re.sub(r"−(?!\d)", "−\N{WORD JOINER}", re.sub(r"(?<![^\s(])-", "−", numbers))


def _image(picture: Picture, image_format: str) -> bytes:
    """The same data give the same bytes. In SVG text stays text, so a browser draws any script."""
    figure, image = picture.draw(), io.BytesIO()
    style: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "crtcea"}
    metadata = {"Date": None, "Creator": None} if image_format == "svg" else {"Software": None}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        _settle_layout(figure)
        figure.savefig(image, format=image_format, metadata=metadata, dpi=_DOTS_PER_INCH)
    return image.getvalue()


def _settle_layout(figure: Figure) -> None:
    """Left to `savefig`, the layout would cost a second drawing of the whole figure."""
    if engine := figure.get_layout_engine():
        FigureCanvasAgg(figure)  # It measures the text.
        engine.execute(figure)
        figure.set_layout_engine(None)


def page_text(document: Document) -> str:
    """One HTML page that needs no other file, for a document whose images are SVG."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("crtcea._presentation.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "minus": with_minus_signs,
        "base64": lambda data: base64.b64encode(data).decode(),
        "csv": lambda table: csv_text(table.frame).encode(errors="backslashreplace"),
    }
    return environment.get_template("report.html").render(vars(document))
