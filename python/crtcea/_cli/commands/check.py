"""crtcea check"""

from crtcea._cli import flags
from crtcea._cli.call import Call
from crtcea._cli.flags import Flag
from crtcea._errors import InputError, collecting, warn
from crtcea._exploration.audit import audit_trail
from crtcea._files.csv import csv_text
from crtcea._files.storage import read_text, replacing
from crtcea._messages import in_file_keys, shown
from crtcea._presentation.formatting import paragraph
from crtcea._spec.reading import is_evaluation
from crtcea._spec.spec import KEYS
from crtcea._spec.writing import GUESS
from crtcea._trial.selection import check_cost_signs
from crtcea._trial.trial import Trial, design_of, people_of, spec_of
from crtcea._trial.variables import make_dataset, suited_to
from crtcea._words import and_list, counted, printable

_PEOPLE = "write each person's counts, costs and QALYs to this .csv, which holds personal data"
FLAGS = (flags.FILE, Flag("--people", metavar="FILE", help=_PEOPLE), *flags.ANALYSIS)


def run(call: Call) -> None:
    call.check_outputs([".csv"], call.people)
    with collecting() as problems:
        trial = call.trial
        if not problems:
            plan = suited_to(people_of(trial), spec_of(trial).plan)
            check_cost_signs(trial, plan)
            warn(make_dataset(trial, plan).warnings)
    if problems:
        _refuse(problems, call)
    print("\n".join(map(paragraph, _summary(trial, call))))
    if call.people is not None:
        with replacing(call.people) as partial:
            partial.chmod(0o600)
            partial.write_bytes(csv_text(audit_trail(trial)).encode(errors="backslashreplace"))
        print(f"Wrote {printable(call.people)}. It holds personal data, so do not share it.")


def _refuse(problems: list[str], call: Call) -> None:
    if is_evaluation(call.file):
        problems = [in_file_keys(text, call.changes(KEYS)) for text in problems]
    texts = dict.fromkeys(shown(x, "flags").removeprefix(f"{call.file}: ") for x in problems)
    for number, text in enumerate(texts, start=1):
        print(paragraph(f"{number}. {text}"))
    raise InputError(
        f"Found {counted(len(texts), 'problem')}. Correct {'each' if len(texts) > 1 else 'it'}, "
        "and check again, since one problem can hide another."
    )


def _summary(trial: Trial, call: Call) -> list[str]:
    arms = (f"{len(arm.rows):,} in {arm.label!r}" for arm in design_of(trial).shown_arms)
    lines = [f"Read {len(trial):,} people: {and_list(arms)}.", call.basis()]
    lines += map(shown, people_of(trial).notes)
    if guesses := is_evaluation(call.file) and read_text(call.file).count(f"  # {GUESS}:"):
        lines.append(f"The file still has {counted(guesses, 'line')} marked {GUESS}.")
    caution = f", but see the {counted(len(call.warnings), 'warning')}" if call.warnings else ""
    return [*lines, f"Found nothing that stops an analysis{caution}."]
