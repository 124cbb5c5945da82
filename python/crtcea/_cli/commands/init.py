"""crtcea init"""

import argparse
from dataclasses import replace

from crtcea._cli import arguments as flags
from crtcea._cli.output import flags as shared
from crtcea._errors import InputError
from crtcea._files.storage import local, write_text
from crtcea._spec.reading import is_evaluation
from crtcea._spec.thresholds import THRESHOLDS
from crtcea._spec.values import Labels
from crtcea._spec.writing import spec_text
from crtcea._trial.trial import design_of, people_of, spec_of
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
    trial, path = flags.trial_from(arguments), local(arguments.output)
    spec, people, design = spec_of(trial), people_of(trial), design_of(trial)
    make_dataset(trial, suited_to(people, spec.plan))  # A mistake is best found before it is saved.
    arms = [design.names[place] for place in design.order]
    settled = replace(
        spec,
        file=local(arguments.file),
        control=arms[0][-1],
        thresholds=spec.thresholds or THRESHOLDS,
        labels=Labels({str(names[-1]): str(names[0]) for names in arms}),
    )
    write_text(path, spec_text(settled, path))
    name = printable(arguments.output)
    print(f"Wrote {name}. Edit it, and then run: crtcea report {name} -o report.docx")
