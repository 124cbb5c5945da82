"""crtcea diagnose"""

import argparse

from crtcea._cli import arguments as flags
from crtcea._cli.output import flags as shared
from crtcea._cli.output import tables
from crtcea._exploration.diagnose import PRECISION, diagnose
from crtcea._presentation.explorations import tables_of


def add_flags(parser: argparse.ArgumentParser) -> None:
    shared.add_file(parser)
    parser.add_argument(
        "--precision",
        type=float,
        default=PRECISION,
        metavar="SHARE",
        help="the Monte Carlo error to aim for, over the standard error (default: %(default)s)",
    )
    shared.add_thresholds(parser)
    shared.add_units(parser)
    tables.add_flags(parser)
    shared.finish(parser, run)


def run(arguments: argparse.Namespace) -> None:
    tables.check(arguments)
    trial = flags.trial_from(arguments)
    thresholds = shared.thresholds(trial)
    diagnosis = diagnose(
        trial, precision=arguments.precision, thresholds=thresholds, threads=arguments.threads
    )
    tables.show(
        arguments,
        trial,
        tables_of(diagnosis),
        shared.money_note(trial),
        precision=diagnosis.precision,
    )
