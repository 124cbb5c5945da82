"""A command's tables: as text, as JSON, and in files."""

import argparse
from collections.abc import Sequence
from typing import Any

from crtcea._cli.output.flags import check_outputs, inputs
from crtcea._inference.basis import basis_of
from crtcea._presentation.basis import basis_sentences
from crtcea._presentation.export import FORMATS, tables_json, write_tables
from crtcea._presentation.formatting import paragraph
from crtcea._presentation.table import Table
from crtcea._trial.trial import Trial


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="also save the tables, as .csv, .xlsx or .tex"
    )


def check(arguments: argparse.Namespace) -> None:
    check_outputs(arguments, FORMATS, arguments.output)


def save(arguments: argparse.Namespace, tables: Sequence[Table]) -> None:
    if arguments.output is not None:
        write_tables(tables, arguments.output, *inputs(arguments))


def basis(trial: Trial) -> str:
    """The horizon, the visits and the discount rate, in words."""
    return basis_sentences(basis_of(trial))


def show(
    arguments: argparse.Namespace,
    trial: Trial,
    tables: Sequence[Table],
    opening: Sequence[str] = (),
    **members: Any,
) -> None:
    """The sentences of `opening` are for the text, and `members` for the JSON."""
    save(arguments, tables)
    if not arguments.json:
        print("\n\n".join([*map(paragraph, opening), *(table.text() for table in tables)]))
        return
    print(tables_json(trial, tables, **members, warnings=arguments.warnings))
