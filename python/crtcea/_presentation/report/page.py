"""The report as one HTML page that needs no other file."""

import base64

import jinja2

from crtcea._files.csv import csv_text
from crtcea._presentation.report.document import Document, with_minus_signs
from crtcea._presentation.table import Table


def page_text(document: Document) -> str:
    """For a document whose images are SVG."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("crtcea._presentation.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"minus": with_minus_signs, "base64": _base64, "csv": _csv}
    return environment.get_template("report.html").render(vars(document))


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _csv(table: Table) -> bytes:
    return csv_text(table.frame).encode(errors="backslashreplace")
