"""Flags for thresholds, units and output files."""

import argparse
import os
from collections.abc import Callable, Sequence

from crtcea._arrays import Floats
from crtcea._cli import arguments as flags
from crtcea._errors import InputError
from crtcea._exploration.compare import COST_MODELS
from crtcea._files.storage import FilePath, checked_format, place_of, refuse_overwriting
from crtcea._inference.result import THRESHOLDS, checked_thresholds
from crtcea._options import Implied
from crtcea._presentation.units import Units
from crtcea._trial.trial import Trial

FILE_HELP = "the trial's data, or an evaluation file (.toml), whose entries the flags override"


def add_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help=FILE_HELP)


def finish(parser: argparse.ArgumentParser, run: Callable[[argparse.Namespace], None]) -> None:
    """Completes a command that analyses its trial."""
    flags.add_trial_flags(parser)
    flags.add_plan_flags(parser)
    parser.set_defaults(run=run)


def add_thresholds(parser: argparse.ArgumentParser, several: bool = True) -> None:
    parser.add_argument(
        "--threshold",
        default=Implied(",".join(map(str, THRESHOLDS if several else THRESHOLDS[:1]))),
        metavar="AMOUNTS" if several else "AMOUNT",
        help="willingness to pay for a unit of effect (default: %(default)s)",
    )


def thresholds(arguments: argparse.Namespace) -> Floats:
    given = flags.thresholds_from(arguments.threshold)
    if isinstance(arguments.threshold, Implied) and (
        own := flags.statement_from(arguments).thresholds
    ):
        return checked_thresholds(own if len(given) > 1 else own[0])
    return checked_thresholds(given)


def one_threshold(arguments: argparse.Namespace) -> float:
    first, *others = thresholds(arguments)
    if others:
        raise InputError(f"crtcea {arguments.command} takes one --threshold. Run it once for each.")
    return float(first)


def add_units(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--currency", default="", metavar="SYMBOL", help="such as £ or EUR")
    parser.add_argument(
        "--effect-unit",
        metavar="NAME",
        help="in the singular (default: QALY, if the effect is one)",
    )


def units(arguments: argparse.Namespace, trial: Trial) -> Units:
    return Units.of(trial, arguments.currency, arguments.effect_unit)


def named_units(arguments: argparse.Namespace, trial: Trial) -> Units | None:
    """None if the user named none, for a command whose numbers are otherwise bare."""
    found = units(arguments, trial)
    return found if found.currency or arguments.effect_unit else None


def money_note(arguments: argparse.Namespace, trial: Trial) -> list[str]:
    """For a table whose rows have different units."""
    found = named_units(arguments, trial)
    return (
        [f"Costs are in {found.currency or 'money'}, and effects in {found.effects}."]
        if found
        else []
    )


def add_models(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--models",
        type=lambda text: COST_MODELS if isinstance(text, Implied) else flags.items(text),
        default=Implied(",".join(COST_MODELS)),
        metavar="NAMES",
        help="to compare; also participant, cluster, bayes, bootstrap, gee (default: %(default)s)",
    )


def models(arguments: argparse.Namespace) -> Sequence[str]:
    own = flags.statement_from(arguments).models
    return own if own and arguments.models is COST_MODELS else list(arguments.models)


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
