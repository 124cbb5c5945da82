"""crtcea impute"""

import argparse

from crtcea._cli import arguments as flags
from crtcea._cli.output import flags as shared
from crtcea._imputation.imputed import impute
from crtcea._imputation.writing import FORMATS
from crtcea._words import printable


def add_flags(parser: argparse.ArgumentParser) -> None:
    shared.add_file(parser)
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help=".csv for mice's as.mids, or .dta for Stata's mi import ice",
    )
    shared.finish(parser, run)


def run(arguments: argparse.Namespace) -> None:
    shared.check_outputs(arguments, FORMATS, arguments.output)
    imputed = impute(flags.trial_from(arguments), threads=arguments.threads)
    imputed.write(arguments.output)
    print(
        f"Wrote the observed data and {len(imputed)} imputations to {printable(arguments.output)}."
    )
