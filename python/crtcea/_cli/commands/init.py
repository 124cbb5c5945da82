"""crtcea init"""

from dataclasses import replace
from pathlib import Path

from crtcea._cli import console, flags
from crtcea._cli.call import Call
from crtcea._cli.flags import Flag
from crtcea._drafting.draft import Draft
from crtcea._errors import InputError
from crtcea._files.storage import local, write_text
from crtcea._plan import OPTIONS, Plan
from crtcea._spec.changes import laid_over
from crtcea._spec.reading import is_evaluation
from crtcea._spec.spec import READING, Spec, keys_in
from crtcea._spec.thresholds import THRESHOLDS
from crtcea._spec.values import Labels
from crtcea._spec.writing import GUESS, spec_text
from crtcea._trial.trial import design_of, people_of, spec_of
from crtcea._trial.variables import make_dataset, suited_to
from crtcea._words import printable

_FILES = (
    Flag("file", help="the trial's data, or a folder of its files"),
    flags.output("a new .toml file"),
)
#: In pounds for one QALY, since April 2026.
_NICE_THRESHOLDS = (25_000.0, 35_000.0)
FLAGS = (*_FILES, flags.MANY_THRESHOLDS, *flags.UNITS, *flags.ANALYSIS)


def run(call: Call) -> None:
    if is_evaluation(call.file) or call.file == "-":
        raise InputError("An evaluation file must name its data. Give the data file itself.")
    if local(call.output).exists():
        raise InputError(
            f"{call.output} exists, and may hold your own edits. Remove it, or choose another name."
        )
    call.check_outputs([".toml"], call.output)
    path, name = local(call.output), printable(call.output)
    if local(call.file).is_dir():
        write_text(path, _drafted(call, path))
        print(f"Wrote {name}. Confirm each line marked {GUESS}, and then run: crtcea check {name}")
    else:
        write_text(path, spec_text(_settled(call), path))
        print(f"Wrote {name}. Edit it, and then run: crtcea report {name} -o report.docx")


def _drafted(call: Call, path: Path) -> str:
    draft = Draft(local(call.file), call.changes([*READING, *OPTIONS, *keys_in("report")]))
    spec = Spec(plan=Plan.read(call.plan) if call.plan else Plan())
    for remark in draft.remarks[1:]:
        console.tell("note", remark)
    return spec_text(
        _with_thresholds(laid_over(spec, draft.changes)), path, draft.guesses, draft.remarks
    )


def _with_thresholds(spec: Spec) -> Spec:
    usual = _NICE_THRESHOLDS if spec.currency.strip().upper() in ("£", "GBP") else THRESHOLDS
    return replace(spec, thresholds=spec.thresholds or usual)


def _settled(call: Call) -> Spec:
    trial = call.trial
    spec, people, design = spec_of(trial), people_of(trial), design_of(trial)
    make_dataset(trial, suited_to(people, spec.plan))  # A mistake is best found before it is saved.
    arms = [design.names[place] for place in design.order]
    return replace(
        _with_thresholds(spec),
        file=local(call.file),
        control=arms[0][-1],
        labels=Labels({str(names[-1]): str(names[0]) for names in arms}),
    )
