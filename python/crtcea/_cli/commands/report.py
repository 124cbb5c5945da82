"""crtcea report"""

import argparse

from crtcea._cli import arguments as flags
from crtcea._cli.output import flags as shared
from crtcea._files.storage import local
from crtcea._presentation.report.report import ENDINGS, TITLE, report, write_report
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
    add("--title", default=TITLE, metavar="TEXT", help="of the report")
    add("--baseline", type=flags.items, default=(), metavar="COLUMNS", help="more to describe")
    shared.add_thresholds(parser)
    shared.add_units(parser)
    shared.add_models(parser)
    shared.finish(parser, run)


def run(arguments: argparse.Namespace) -> None:
    shared.check_outputs(arguments, ENDINGS, *arguments.output)
    thresholds, plan = shared.thresholds(arguments), flags.plan_from(arguments)
    # A pipe cannot be read again for its checksum.
    is_file = arguments.file != "-" and local(arguments.file).is_file()
    made = report(
        flags.trial_from(arguments),
        plan,
        thresholds=thresholds,
        currency=arguments.currency,
        effect_unit=arguments.effect_unit,
        title=arguments.title,
        baseline=arguments.baseline,
        models=arguments.models,
        file=arguments.file if is_file else None,
        threads=arguments.threads,
    )
    written = [write_report(made, path, *shared.inputs(arguments)) for path in arguments.output]
    print(made)
    for first, *others in written:
        print(f"Wrote {printable(first)}" + (f" and {len(others)} more." if others else "."))
