"""The flags that commands share, which follow from the keys of `Spec` and the options of `Plan`."""

import argparse
import re
import sys
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from crtcea._cli import console
from crtcea._errors import InputError
from crtcea._flag_values import items
from crtcea._messages import flag_for, flag_text, shown
from crtcea._options import Option
from crtcea._plan import OPTIONS, Plan
from crtcea._spec.changes import laid_over
from crtcea._spec.reading import is_evaluation, read_spec
from crtcea._spec.spec import KEYS, READING, Spec, keys_in
from crtcea._trial.evaluation import evaluation_from
from crtcea._trial.read import read_file
from crtcea._trial.trial import Trial

_NO_CLUSTER = "people were randomised one by one"


def add_trial_flags(parser: argparse.ArgumentParser) -> None:
    """The caller adds the file or files."""
    # Before Python 3.14, argparse takes -99 for a value but -99,-98 for an unknown flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument_group("data").add_argument
    for name in READING:
        settings = _settings(KEYS[name], getattr(Spec, name))
        if KEYS[name].placeholder is None:
            settings |= {"action": "store_true", "default": None}
        add(flag_for(name), **settings)
        if name == "cluster":
            add("--no-cluster", action="store_true", default=None, help=_NO_CLUSTER)


def add_plan_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("analysis").add_argument
    add("--plan", metavar="FILE", help="a TOML plan, which the flags below override")
    for name, option in OPTIONS.items():
        add(flag_for(name), **_settings(option, getattr(Plan, name)))
    add("--threads", type=int, metavar="N", help="default: every core")


def _settings(option: Option, default: Any) -> dict[str, Any]:
    purpose = option.purpose
    if isinstance(default, bool):
        purpose += " (default: yes)" if default else ""
        return {"action": argparse.BooleanOptionalAction, "help": purpose}
    if isinstance(default, str | int | float):
        purpose += f" (default: {default})"
    if option.example is not None:
        purpose += f"; as in {flag_text(option.example)}"
    settings = {"metavar": option.placeholder, "choices": option.choices, "help": purpose}
    if option.table == "analysis" and not (option.from_text or option.choices):
        return settings | {"type": float if isinstance(default, float) else int}
    return settings | {"action": "append" if option.repeats else "store"}


def changes_from(arguments: argparse.Namespace, names: Collection[str]) -> dict[str, Any]:
    """Those of these keys and options that were given as flags."""
    changes = {}
    for name in names:
        from_text = (KEYS | OPTIONS)[name].from_text
        if (given := getattr(arguments, name, None)) is not None:
            changes[name] = from_text(flag_for(name), given) if from_text else given
    if "cluster" in names and arguments.no_cluster:
        if "cluster" in changes:
            raise InputError("--cluster and --no-cluster disagree. Give one of them.")
        changes["cluster"] = None
    return changes


def trial_from(arguments: argparse.Namespace, check_all: bool = True) -> Trial:
    """The command's trial, whose spec has every flag laid over any evaluation file or --plan."""
    changes = changes_from(arguments, [*READING, *OPTIONS, *keys_in("report")])
    spec = read_spec(arguments.file) if is_evaluation(arguments.file) else Spec()
    if getattr(arguments, "plan", None):
        spec = replace(spec, plan=Plan.read(arguments.plan))
    changed = laid_over(spec, changes)  # A mistake in a flag is no fault of the file's.
    try:
        if spec.path is None:
            trial = read_file(Trial, arguments.file, changed)
        else:
            trial = evaluation_from(spec, changes, check_all)
    except InputError as error:
        effect = changes.get("effect")
        if isinstance(effect, str) and "," in effect and f"no column {effect!r}" in str(error):
            example = ",".join(f"{name}={i / 2:g}" for i, name in enumerate(items(effect)))
            raise InputError(
                "--effect names several columns, so it needs the time of each in years. Give "
                f"them as in --effect {example}."
            ) from None
        raise
    for note in changed.notes:
        console.tell("note", shown(note, "flags"))
    return trial


def shares_a_terminal() -> bool:
    return sys.stdout.isatty() and sys.stderr.isatty()
