"""crtcea auxiliaries"""

import argparse

from crtcea._cli import arguments as flags
from crtcea._cli.output import flags as shared
from crtcea._cli.output import tables
from crtcea._exploration.auxiliaries import LEVEL, choose_auxiliaries
from crtcea._flag_values import items
from crtcea._plan import Plan
from crtcea._presentation.explorations import tables_of


def add_flags(parser: argparse.ArgumentParser) -> None:
    shared.add_file(parser)
    add = parser.add_argument
    add("--candidates", type=items, required=True, metavar="COLUMNS", help="to screen")
    add("--level", type=float, default=LEVEL, help="of the tests (default: %(default)s)")
    add("--write-plan", metavar="FILE", help="save the suggestion as a .toml file for --plan")
    shared.add_units(parser)
    tables.add_flags(parser)
    flags.add_trial_flags(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    tables.check(arguments)
    shared.check_outputs(arguments, [".toml"], arguments.write_plan)
    trial = flags.trial_from(arguments)
    choice = choose_auxiliaries(trial, arguments.candidates, level=arguments.level)
    plan = Plan(auxiliary=choice.auxiliary, cluster_size=choice.cluster_size)
    if arguments.write_plan:
        plan.write(arguments.write_plan)
    suggestion = {name: plan.to_dict()[name] for name in ("auxiliary", "cluster_size")}
    tables.show(
        arguments,
        trial,
        tables_of(choice),
        shared.money_note(trial),
        **suggestion,
        notes=choice.notes,
    )
