"""crtcea decide"""

import argparse

from crtcea._cli import arguments as flags
from crtcea._cli.output import flags as shared
from crtcea._cli.output import tables
from crtcea._inference.analyse import analyse
from crtcea._inference.result import DRAWS, shared_notes
from crtcea._presentation.export import FORMATS, export, table_paths
from crtcea._presentation.results import curve_thresholds, decision_frame, result_tables
from crtcea._presentation.sentences import answer
from crtcea._presentation.units import Units


def add_flags(parser: argparse.ArgumentParser) -> None:
    shared.add_file(parser)
    add = parser.add_argument
    shared.add_thresholds(parser)
    shared.add_units(parser)
    add("--write-curve", metavar="FILE", help="save the decision at 101 thresholds")
    add("--write-draws", metavar="FILE", help="save draws of the increments and the arm means")
    add("--count", type=int, default=DRAWS, metavar="N", help="of draws (default: %(default)s)")
    tables.add_flags(parser)
    shared.finish(parser, run)


def run(arguments: argparse.Namespace) -> None:
    shared.check_outputs(
        arguments, FORMATS, arguments.output, arguments.write_curve, arguments.write_draws
    )
    trial = flags.trial_from(arguments)
    thresholds = shared.thresholds(trial)
    units = Units.of(trial)
    result = analyse(trial, threads=arguments.threads)
    shown = result_tables(result, thresholds, units)
    if arguments.output is not None:  # Several tables in CSV are several files.
        others = arguments.write_curve, arguments.write_draws
        shared.check_outputs(arguments, FORMATS, *table_paths(shown, arguments.output), *others)
    if arguments.write_draws:
        draws = result.draws(arguments.count, threshold=thresholds[0], seed=result.plan.seed)
        export({"draws": draws}, arguments.write_draws)
    if arguments.write_curve:
        export(
            {"curve": decision_frame(result, curve_thresholds(thresholds))}, arguments.write_curve
        )
    notes = shared_notes(result)
    tables.show(
        arguments,
        trial,
        shown,
        [
            *answer(result, thresholds[0], units),
            tables.basis(trial),
            *(f"Note: {note}" for note in notes),
        ],
        icer={name: x for name, x in vars(result.icer()).items() if not name.startswith("_")},
        plan=result.plan.to_dict(),
        notes=notes,
    )
