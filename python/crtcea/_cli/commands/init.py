"""crtcea init"""

import argparse
from typing import Any

from crtcea._cli import arguments as flags
from crtcea._cli.output import flags as shared
from crtcea._errors import InputError
from crtcea._evaluation.reading import is_evaluation
from crtcea._evaluation.writing import evaluation_text
from crtcea._files.storage import local, write_text
from crtcea._trial.trial import records_of
from crtcea._trial.variables import make_dataset, suited_to
from crtcea._words import printable


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="the trial's data")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="a new .toml file")
    shared.add_thresholds(parser)
    shared.add_units(parser)
    shared.finish(parser, run)


def run(arguments: argparse.Namespace) -> None:
    if is_evaluation(arguments.file) or arguments.file == "-":
        raise InputError("An evaluation file must name its data. Give the data file itself.")
    if local(arguments.output).exists():
        raise InputError(
            f"{arguments.output} exists, and may hold your own edits. Remove it, or choose another "
            "name."
        )
    shared.check_outputs(arguments, [".toml"], arguments.output)
    plan, records = flags.plan_from(arguments), records_of(flags.trial_from(arguments))
    make_dataset(records, suited_to(records, plan))  # A mistake is best found before it is saved.
    report: dict[str, Any] = {"thresholds": shared.thresholds(arguments).tolist()}
    report |= {x: text for x in ("currency", "effect_unit") if (text := getattr(arguments, x))}
    path = local(arguments.output)
    write_text(path, evaluation_text(path, records, flags.trial_keywords(arguments), plan, report))
    name = printable(arguments.output)
    print(f"Wrote {name}. Edit it, and then run: crtcea report {name} -o report.docx")
