"""crtcea init"""

from dataclasses import replace

from crtcea._cli import flags
from crtcea._cli.call import Call
from crtcea._cli.flags import Flag
from crtcea._errors import InputError
from crtcea._files.storage import local, write_text
from crtcea._spec.reading import is_evaluation
from crtcea._spec.thresholds import THRESHOLDS
from crtcea._spec.values import Labels
from crtcea._spec.writing import spec_text
from crtcea._trial.trial import design_of, people_of, spec_of
from crtcea._trial.variables import make_dataset, suited_to
from crtcea._words import printable

_FILES = Flag("file", help="the trial's data"), flags.output("a new .toml file")
FLAGS = (*_FILES, flags.MANY_THRESHOLDS, *flags.UNITS, *flags.ANALYSIS)


def run(call: Call) -> None:
    if is_evaluation(call.file) or call.file == "-":
        raise InputError("An evaluation file must name its data. Give the data file itself.")
    if local(call.output).exists():
        raise InputError(
            f"{call.output} exists, and may hold your own edits. Remove it, or choose another name."
        )
    call.check_outputs([".toml"], call.output)
    trial, path = call.trial, local(call.output)
    spec, people, design = spec_of(trial), people_of(trial), design_of(trial)
    make_dataset(trial, suited_to(people, spec.plan))  # A mistake is best found before it is saved.
    arms = [design.names[place] for place in design.order]
    settled = replace(
        spec,
        file=local(call.file),
        control=arms[0][-1],
        thresholds=spec.thresholds or THRESHOLDS,
        labels=Labels({str(names[-1]): str(names[0]) for names in arms}),
    )
    write_text(path, spec_text(settled, path))
    name = printable(call.output)
    print(f"Wrote {name}. Edit it, and then run: crtcea report {name} -o report.docx")
