"""crtcea compare"""

import argparse

from crtcea._cli import arguments as flags
from crtcea._cli.output import flags as shared
from crtcea._cli.output import tables
from crtcea._errors import InputError
from crtcea._exploration.compare import APPROACHES, VARIED, compare
from crtcea._flag_values import items
from crtcea._messages import flag_for
from crtcea._presentation.comparisons import comparison
from crtcea._presentation.units import Units


def add_flags(parser: argparse.ArgumentParser) -> None:
    shared.add_file(parser)
    parser.add_argument(
        "--approaches",
        type=items,
        default=",".join(APPROACHES),
        metavar="NAMES",
        help="default: %(default)s",
    )
    shared.add_models(parser)
    shared.add_thresholds(parser, several=False)
    shared.add_units(parser)
    tables.add_flags(parser)
    shared.finish(parser, run)


def run(arguments: argparse.Namespace) -> None:
    tables.check(arguments)
    for name, keyword in VARIED.items():
        if getattr(arguments, name) is not None:
            raise InputError(
                f"crtcea compare varies {flag_for(name)} itself. Choose with --{keyword}."
            )
    trial = flags.trial_from(arguments)
    threshold = shared.one_threshold(arguments, trial)
    frame = compare(
        trial,
        approaches=arguments.approaches,
        models=shared.models(arguments, trial),
        threshold=threshold,
        threads=arguments.threads,
    )
    shown = comparison(frame, Units.of(trial))
    tables.show(arguments, trial, shown, [tables.basis(trial)], threshold=threshold)
