"""Flags for thresholds, units and output files."""

import argparse
import os
from collections.abc import Callable, Sequence

from crtcea._arrays import Floats
from crtcea._cli import arguments as flags
from crtcea._errors import InputError
from crtcea._exploration.compare import COST_MODELS, MODELS
from crtcea._files.storage import FilePath, checked_format, place_of, refuse_overwriting
from crtcea._presentation.units import Units
from crtcea._spec.thresholds import THRESHOLDS, checked_thresholds
from crtcea._trial.evaluation import thresholds_for
from crtcea._trial.trial import Trial, spec_of

FILE_HELP = "the trial's data, or an evaluation file (.toml), whose entries the flags override"


def add_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help=FILE_HELP)


def finish(parser: argparse.ArgumentParser, run: Callable[[argparse.Namespace], None]) -> None:
    """Completes a command that analyses its trial."""
    flags.add_trial_flags(parser)
    flags.add_plan_flags(parser)
    parser.set_defaults(run=run)


def add_thresholds(parser: argparse.ArgumentParser, several: bool = True) -> None:
    usual = ",".join(f"{value:g}" for value in (THRESHOLDS if several else THRESHOLDS[:1]))
    parser.add_argument(
        "--threshold",
        dest="thresholds",
        metavar="AMOUNTS" if several else "AMOUNT",
        help=f"willingness to pay for a unit of effect (default: {usual})",
    )


def thresholds(trial: Trial) -> Floats:
    return checked_thresholds(thresholds_for(trial, THRESHOLDS))


def one_threshold(arguments: argparse.Namespace, trial: Trial) -> float:
    first, *others = thresholds(trial)
    if others and arguments.thresholds is not None:
        raise InputError(f"crtcea {arguments.command} takes one --threshold. Run it once for each.")
    return float(first)


def add_units(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--currency", metavar="SYMBOL", help="such as £ or EUR")
    parser.add_argument(
        "--effect-unit",
        metavar="NAME",
        help="in the singular (default: QALY, if the effect is one)",
    )


def named_units(trial: Trial) -> Units | None:
    """None if the user named none, for a command whose numbers are otherwise bare."""
    return Units.of(trial) if spec_of(trial).currency or spec_of(trial).effect_unit else None


def money_note(trial: Trial) -> list[str]:
    """For a table whose rows have different units."""
    if found := named_units(trial):
        return [f"Costs are in {found.currency or 'money'}, and effects in {found.effects}."]
    return []


def add_models(parser: argparse.ArgumentParser) -> None:
    others, usual = ", ".join(MODELS[len(COST_MODELS) :]), ",".join(COST_MODELS)
    parser.add_argument(
        "--models", metavar="NAMES", help=f"to compare; also {others} (default: {usual})"
    )


def models(arguments: argparse.Namespace, trial: Trial) -> Sequence[str]:
    return spec_of(trial).models or (COST_MODELS if arguments.models is None else ())


def inputs(arguments: argparse.Namespace) -> tuple[str, str | None]:
    return arguments.file, getattr(arguments, "plan", None)


def check_outputs(
    arguments: argparse.Namespace, formats: Sequence[str], *paths: FilePath | None
) -> None:
    """Finds a bad path before any work is done."""
    given = [path for path in paths if path is not None]
    places = [place_of(path) for path in given]
    for path, place in zip(given, places, strict=True):
        refuse_overwriting(path, *inputs(arguments))
        checked_format(path, formats)
        if not os.path.isdir(os.path.dirname(place)):
            raise InputError(f"Cannot write {path}: its folder does not exist. Make it first.")
        if os.path.isdir(place):
            raise InputError(f"Cannot write {path}: it is a folder. Give the name of a file.")
        if places.count(place) > 1:
            raise InputError(f"{path} is named for two outputs. Give each its own file.")
