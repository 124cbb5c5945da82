"""crtcea subgroups"""

import argparse
from dataclasses import replace
from typing import Any

from crtcea._cli import arguments as flags
from crtcea._cli.output import flags as shared
from crtcea._cli.output import tables
from crtcea._errors import InputError
from crtcea._exploration.subgroups import subgroups
from crtcea._presentation.comparisons import subgroup_table
from crtcea._presentation.figures.saving import FIGURE_FORMATS, save_figure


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
    threshold, plan = shared.one_threshold(arguments), flags.plan_from(arguments)
    trial = flags.trial_from(arguments)
    units = shared.units(arguments, trial)
    columns = [arguments.by] if arguments.by else flags.statement_from(arguments).subgroups
    if not columns or (arguments.plot and columns[1:]):
        raise InputError("Name one column with --by, whose levels are the subgroups.")
    options: dict[str, Any] = {"threshold": threshold, "plan": plan, "threads": arguments.threads}
    frames = [subgroups(trial, column, **options) for column in columns]
    if arguments.plot:
        from crtcea._presentation.figures.analyses import forest

        figure = forest(frames[0], currency=units.currency, effect_unit=units.effect)
        save_figure(figure, arguments.plot, 200)
    shown = [subgroup_table(frame, units) for frame in frames]
    shown[1:] = [replace(x, name=f"{x.name}-{n}") for n, x in enumerate(shown[1:], start=2)]
    tables.show(arguments, trial, shown, [tables.basis(trial)], threshold=threshold)
