"""The report laid out and numbered for any format to set, and set as a page."""

import base64
import itertools
import re
import string
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import jinja2

from crtcea._files.csv import csv_text
from crtcea._presentation.formatting import for_print
from crtcea._presentation.report import opening
from crtcea._presentation.report.cheers import checklist
from crtcea._presentation.report.exhibits import TITLE, Exhibits
from crtcea._presentation.report.gallery import Gallery
from crtcea._presentation.report.references import cited_in
from crtcea._presentation.report.sections import Block, Picture, Subheading
from crtcea._presentation.sentences import headlines
from crtcea._presentation.table import Table
from crtcea._spec.spec import Spec
from crtcea._trial.captions import Captions
from crtcea._trial.trial import design_of, people_of
from crtcea._words import printable


@dataclass(frozen=True)
class Part:
    #: "heading", "text", "remark", "reference", "table" or "picture".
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
    sections: list[Section]
    provenance: Mapping[str, str]
    #: Empty if it has no summary.
    verdict: str = ""
    #: By name: a label, a value and a detail.
    headlines: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    summary: Sequence[str] = ()
    warnings: Sequence[str] = ()


class Layout:
    """Numbers the sections, tables and figures as they are added."""

    def __init__(self, draw: Callable[[str, Picture], bytes | None] = lambda *_: None) -> None:
        self.sections: list[Section] = []
        #: What to call each section and table, by its name.
        self.places: dict[str, str] = {}
        self._draw, self._tables, self._pictures = draw, itertools.count(1), itertools.count(1)

    def add(
        self,
        name: str,
        heading: str,
        blocks: Iterable[Block],
        is_appendix: bool = False,
        remarks: Sequence[str] = (),
    ) -> None:
        """A section with nothing in it is left out."""
        own = list(self._parts(name, blocks))
        own += [Part("remark", printable(text)) for text in remarks]
        if own:
            place = sum(section.is_appendix == is_appendix for section in self.sections)
            label = f"Appendix {string.ascii_uppercase[place]}" if is_appendix else f"{place + 1}"
            self.places[name] = label if is_appendix else f"Section {label}"
            self.sections.append(Section(name, f"{label}. {heading}", own, is_appendix))

    def add_references(self, spec: Spec) -> None:
        """To the works that the sections so far cite, but for the user's own paragraphs."""
        written = {printable(text) for own in spec.paragraphs.values() for text in own}
        parts = [part for section in self.sections for part in section.parts]
        texts = [part.text for part in parts if part.text not in written]
        texts += [note for part in parts if part.table for note in part.table.notes]
        works = [Part("reference", work) for work in cited_in(texts)]
        body = sum(not section.is_appendix for section in self.sections)
        self.sections.insert(body, Section("references", "References", works, False))

    def add_provenance(self) -> None:
        """Each format sets the document's own there."""
        is_appendix = self.sections[-1].is_appendix
        self.sections.append(Section("provenance", "Provenance", [], is_appendix))

    def _parts(self, name: str, blocks: Iterable[Block]) -> Iterator[Part]:
        for block in blocks:
            if isinstance(block, Table):
                self.places[f"table-{block.name}"] = f"Table {(number := next(self._tables))}"
                yield Part("table", printable(block.title), number, block)
            elif isinstance(block, Picture):
                if image := self._draw(name, block):
                    number = next(self._pictures)
                    yield Part("picture", printable(block.caption), number, image=image)
            elif isinstance(block, Subheading):
                yield Part("heading", printable(block.text))
            else:
                yield Part("text", printable(block))


def laid_out(gallery: Gallery, provenance: Mapping[str, str], ending: str) -> Document:
    made, images = gallery.made, gallery.images(is_png=ending == ".docx")
    layout = Layout(lambda name, picture: made.take(images[picture], name))
    for is_appendix, listed in ((False, gallery.body), (True, gallery.appendices)):
        for name, (heading, blocks) in listed.items():
            layout.add(name, heading, blocks, is_appendix, made.remarks.setdefault(name, []))
    layout.add("cheers", "Reporting checklist", [checklist(made, layout.places)], True)
    advice = map(Captions(people_of(made.trial)).explained, made.advice)
    layout.add("advice", "Notes for the analyst", advice, True)
    layout.add_references(made.spec)
    layout.add_provenance()

    result = made.result
    with for_print():
        verdict, *rest = (_as_told(made, text) for text in opening.decision(made))
        figures = headlines(result, made.threshold, made.units) if len(result.arms) == 2 else {}
    about = (" ".join(each(made)) for each in (opening.context, opening.reversals))
    written = made.spec.paragraphs.get("summary", ())
    summary = [*map(with_minus_signs, rest), *filter(None, about), *written]
    title = TITLE if design_of(made.trial).is_clustered else TITLE.replace("cluster ", "")
    return Document(
        title=printable(made.spec.title or title),
        verdict=printable(verdict),
        headlines={x: (label, *map(with_minus_signs, own)) for x, (label, *own) in figures.items()},
        summary=list(map(printable, summary)),
        warnings=list(map(printable, made.warnings)),
        sections=layout.sections,
        provenance={name: printable(value) for name, value in provenance.items()},
    )


def _as_told(made: Exhibits, sentence: str) -> str:
    """An arm that is called after its role is not named twice."""
    roles = "treatment|control" if len(made.result.arms) == 2 else "control"
    return re.sub(rf"(?i)\b({roles}) \(the \1 arm\)", r"\1", made.unquoted(sentence))


def rendered(document: Document, ending: str) -> str | bytes:
    if ending != ".docx":
        return page_text(document)
    from crtcea._presentation.report.word import word_bytes

    return word_bytes(document)


def with_minus_signs(numbers: str) -> str:
    """A word joiner keeps a line from breaking between the sign and a currency symbol."""
    return re.sub(r"−(?!\d)", "−\N{WORD JOINER}", re.sub(r"(?<![^\s(])-", "−", numbers))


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
