"""crtcea breakdown"""

import argparse

from crtcea._cli import arguments as flags
from crtcea._cli.output import flags as shared
from crtcea._cli.output import tables
from crtcea._exploration.breakdown import breakdown
from crtcea._presentation.costs import breakdown_table
from crtcea._presentation.units import Units
from crtcea._trial.captions import Captions
from crtcea._trial.trial import people_of


def add_flags(parser: argparse.ArgumentParser) -> None:
    shared.add_file(parser)
    parser.add_argument(
        "--by-visit",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="split each category by visit (default: yes)",
    )
    shared.add_units(parser)
    tables.add_flags(parser)
    shared.finish(parser, run)


def run(arguments: argparse.Namespace) -> None:
    tables.check(arguments)
    trial = flags.trial_from(arguments)
    frame = breakdown(trial, by_visit=arguments.by_visit, threads=arguments.threads)
    shown = [breakdown_table(frame, Units.of(trial), Captions(people_of(trial)))]
    tables.show(arguments, trial, shown, [tables.basis(trial)])
