"""crtcea analyse"""

import argparse

from crtcea._analysis.analyse import analyse
from crtcea._cli import arguments as flags
from crtcea._results.result import THRESHOLDS, checked_thresholds


def add_command(commands: flags.Commands) -> None:
    parser = flags.new_command(
        commands, "analyse", "Estimate arm means, increments and net benefit."
    )
    parser.add_argument("file", help="the trial's data")
    parser.add_argument(
        "--threshold",
        default=",".join(map(str, THRESHOLDS)),
        metavar="AMOUNTS",
        help="willingness to pay for a unit of effect (default: %(default)s)",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    flags.add_trial_flags(parser)
    flags.add_plan_flags(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    thresholds = checked_thresholds(flags.thresholds_from(arguments.threshold))
    plan = flags.plan_from(arguments)
    result = analyse(flags.trial_from(arguments), plan, threads=arguments.threads)
    if arguments.json:
        print(result.to_json(thresholds))
        return
    if flags.shares_a_terminal():
        result.warnings = []  # They are on the screen already.
    print(result.summary(thresholds))
