"""crtcea describe"""

import argparse

from crtcea._cli import arguments as flags
from crtcea._cli.output import flags as shared
from crtcea._cli.output import tables
from crtcea._exploration.describe import describe
from crtcea._presentation.descriptions import clusters
from crtcea._presentation.explorations import tables_of
from crtcea._trial.trial import spec_of


def add_flags(parser: argparse.ArgumentParser) -> None:
    shared.add_file(parser)
    add = parser.add_argument
    add("--baseline", metavar="COLUMNS", help="default: all but the outcomes")
    add("--by-cluster", action="store_true", help="add a table with a row for each cluster")
    shared.add_units(parser)
    tables.add_flags(parser)
    flags.add_trial_flags(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    tables.check(arguments)
    trial = flags.trial_from(arguments)
    own = spec_of(trial).baseline
    description = describe(trial, own if own or arguments.baseline is not None else None)
    shown = tables_of(description, shared.named_units(trial))
    if arguments.by_cluster:
        shown.append(clusters(description.clusters))
    tables.show(arguments, trial, shown, notes=description.notes)
