"""The report as one HTML page that needs no other file."""

import base64

import jinja2

from crtcea._files.csv import csv_text
from crtcea._presentation.report.document import Document, with_minus_signs


def page_text(document: Document) -> str:
    """For a document whose images are SVG."""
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
