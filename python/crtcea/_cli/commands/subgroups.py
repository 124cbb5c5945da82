"""crtcea subgroups"""

import argparse
from dataclasses import replace

from crtcea._cli import arguments as flags
from crtcea._cli.output import flags as shared
from crtcea._cli.output import tables
from crtcea._errors import InputError
from crtcea._exploration.subgroups import subgroups
from crtcea._presentation.comparisons import subgroup_table
from crtcea._presentation.figures.saving import FIGURE_FORMATS, save_figure
from crtcea._presentation.units import Units
from crtcea._trial.trial import spec_of


def add_flags(parser: argparse.ArgumentParser) -> None:
    shared.add_file(parser)
    parser.add_argument(
        "--by",
        metavar="COLUMN",
        help="of people or of clusters (default: those of an evaluation file)",
    )
    parser.add_argument("--plot", metavar="FILE", help="save a forest plot of net benefit")
    shared.add_thresholds(parser, several=False)
    shared.add_units(parser)
    tables.add_flags(parser)
    shared.finish(parser, run)


def run(arguments: argparse.Namespace) -> None:
    tables.check(arguments)
    shared.check_outputs(arguments, FIGURE_FORMATS, arguments.plot)
    trial = flags.trial_from(arguments)
    threshold = shared.one_threshold(arguments, trial)
    units = Units.of(trial)
    columns = [arguments.by] if arguments.by else spec_of(trial).subgroups
    if not columns or (arguments.plot and columns[1:]):
        raise InputError("Name one column with --by, whose levels are the subgroups.")
    frames = [subgroups(trial, x, threshold=threshold, threads=arguments.threads) for x in columns]
    if arguments.plot:
        from crtcea._presentation.figures.analyses import forest

        figure = forest(frames[0], currency=units.currency, effect_unit=units.effect)
        save_figure(figure, arguments.plot, 200)
    shown = [subgroup_table(frame, units) for frame in frames]
    shown[1:] = [replace(x, name=f"{x.name}-{n}") for n, x in enumerate(shown[1:], start=2)]
    tables.show(arguments, trial, shown, [tables.basis(trial)], threshold=threshold)
