"""crtcea report"""

import argparse

from crtcea._cli import arguments as flags
from crtcea._cli.output import flags as shared
from crtcea._files.storage import local
from crtcea._presentation.report.report import ENDINGS, report, write_report
from crtcea._words import printable


def add_flags(parser: argparse.ArgumentParser) -> None:
    shared.add_file(parser)
    add = parser.add_argument
    add(
        "-o",
        "--output",
        action="append",
        required=True,
        metavar="FILE",
        help="the report as .docx or .html, or its tables as .xlsx, .tex, .csv or .json; repeat "
        "it for several",
    )
    add("--title", metavar="TEXT", help="of the report")
    add("--baseline", metavar="COLUMNS", help="more to describe")
    shared.add_thresholds(parser)
    shared.add_units(parser)
    shared.add_models(parser)
    shared.finish(parser, run)


def run(arguments: argparse.Namespace) -> None:
    shared.check_outputs(arguments, ENDINGS, *arguments.output)
    trial = flags.trial_from(arguments, check_all=False)
    # A pipe cannot be read again for its checksum.
    is_file = arguments.file != "-" and local(arguments.file).is_file()
    made = report(trial, file=arguments.file if is_file else None, threads=arguments.threads)
    written = [write_report(made, path, *shared.inputs(arguments)) for path in arguments.output]
    print(made)
    for first, *others in written:
        print(f"Wrote {printable(first)}" + (f" and {len(others)} more." if others else "."))
