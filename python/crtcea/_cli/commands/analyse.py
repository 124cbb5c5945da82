"""crtcea analyse"""

import argparse

from crtcea._cli import arguments as flags
from crtcea._cli.output import flags as shared
from crtcea._cli.output import tables
from crtcea._inference.analyse import analyse
from crtcea._presentation.results import result_tables
from crtcea._presentation.summary import summarise
from crtcea._presentation.units import Units


def add_flags(parser: argparse.ArgumentParser) -> None:
    shared.add_file(parser)
    shared.add_thresholds(parser)
    shared.add_units(parser)
    tables.add_flags(parser)
    shared.finish(parser, run)


def run(arguments: argparse.Namespace) -> None:
    tables.check(arguments)
    trial = flags.trial_from(arguments)
    thresholds = shared.thresholds(trial)
    result = analyse(trial, threads=arguments.threads)
    if arguments.output is not None:
        tables.save(arguments, result_tables(result, thresholds, Units.of(trial)))
    if arguments.json:
        print(result.to_json(thresholds))
        return
    if flags.shares_a_terminal():
        result.warnings = []  # They are on the screen already.
    print(summarise(result, thresholds, shared.named_units(trial)).text())
