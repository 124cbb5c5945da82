"""The flags that commands share: those of `Trial` and those of `Plan`."""

import argparse
import csv
import re
import sys
from collections.abc import Callable
from typing import Any, TypeAlias

from crtcea._data.outcomes import Utilities
from crtcea._data.read import read_trial
from crtcea._data.trial import Trial
from crtcea._errors import InputError
from crtcea._plan import CHOICES, OPTIONS, Plan, make_plan

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def new_command(commands: Commands, name: str, purpose: str) -> argparse.ArgumentParser:
    # A flag added later must not change what an abbreviation in someone's script means.
    return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)


def add_trial_flags(parser: argparse.ArgumentParser) -> None:
    """The caller adds the file or files."""
    # Before Python 3.14, argparse takes -99 for a value but -99,-98 for an unknown flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    group = parser.add_argument_group("data")
    add = group.add_argument
    add("--arm", metavar="COLUMN", help="default: arm")
    add("--cluster", metavar="COLUMN", help="default: cluster")
    add(
        "--cost",
        metavar="COLUMNS",
        help="one column (default: cost); c1,c2 to add up; or with times in years, c1=0.5,c2=1",
    )
    add(
        "--effect",
        metavar="COLUMNS",
        help="one column (default: qaly), or utilities with times in years, u0=0,u1=1",
    )
    add("--control", metavar="LABEL", help="the arm to subtract")
    add("--treatment", metavar="LABEL", help="the arm to compare with it, if there are several")
    add(
        "--clusters-restart",
        action="store_true",
        default=None,
        help="the same cluster id in each arm is two different clusters",
    )
    add(
        "--missing-values",
        metavar="CODES",
        action="append",
        help="codes for a missing value: -99,999, or for one column, age=99",
    )
    add("--decimal", metavar="MARK", help="the decimal mark, . or , (default: as the numbers show)")
    add("--sheet", metavar="NAME", help="of a workbook (default: the one with the columns)")
    add("--encoding", metavar="NAME", help="of the file's text (default: Unicode or cp1252)")
    add("--categorical", metavar="COLUMNS", help="columns of numbers that stand for categories")
    add("--discount", metavar="RATE", help="yearly: 0.035, or cost=0.035,effect=0.015")
    add("--person", metavar="COLUMN", help="for a file with a row for each visit")
    add("--visit", metavar="COLUMN", help="for a file with a row for each visit")
    add("--times", metavar="VISITS", help="each visit's time in years: 1=0,2=0.5,3=1")


def add_plan_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("analysis")
    defaults = Plan()
    group.add_argument("--plan", metavar="FILE", help="a TOML plan, which the flags below override")

    def add(name: str, purpose: str, **settings: Any) -> None:
        if default := getattr(defaults, name):
            purpose += f" (default: {'yes' if default is True else default})"
        group.add_argument(
            "--" + name.replace("_", "-"), help=purpose, choices=CHOICES.get(name), **settings
        )

    switch = argparse.BooleanOptionalAction
    add("missing", "how to handle missing values")
    add(
        "auxiliary",
        "columns that inform the imputations; LABEL=COLUMNS for one arm",
        metavar="COLUMNS",
        action="append",
    )
    add("cluster_size", "use cluster size as an auxiliary", action=switch)
    add(
        "adjust",
        "baseline covariates: cost=c0,age or effect=u0",
        metavar="OUTCOME=COLUMNS",
        action="append",
    )
    add("method", "the random-effects model, or a cross-check on it")
    add("cost_model", "the distribution of costs")
    add("link", "how clusters and covariates act on the mean cost")
    add("zero_costs", "model people with no cost, or leave them out")
    add("cost_scale", "the scale on which costs are imputed")
    add("draws", "Normal draws, or predictive mean matching")
    add("imputations", "how many", type=int, metavar="N")
    add("small_sample", "correct for few clusters", action=switch)
    add("confidence", "the level of the intervals", type=float, metavar="LEVEL")
    add("nodes", "fix the number of Gauss-Hermite nodes", type=int, metavar="N")
    add("seed", "for the imputations (default: 0)", type=int, metavar="N")
    group.add_argument("--threads", type=int, metavar="N", help="default: every core")


def trial_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `read_trial` that were given."""
    parsers: dict[str, Callable[[Any], Any]] = {
        "arm": str,
        "cluster": str,
        "cost": lambda text: timed("--cost", text) if "=" in text else items(text),
        "effect": lambda text: Utilities(timed("--effect", text)) if "=" in text else text,
        "control": str,
        "treatment": str,
        "clusters_restart": bool,
        "missing_values": lambda texts: _lists("--missing-values", texts, "age=99,-1"),
        "decimal": str,
        "sheet": str,
        "encoding": str,
        "categorical": items,
        "discount": lambda text: (
            timed("--discount", text) if "=" in text else number("--discount", text)
        ),
        "person": str,
        "visit": str,
        "times": lambda text: timed("--times", text),
    }
    given = {name: getattr(arguments, name) for name in parsers}
    keywords: dict[str, Any] = {
        name: parsers[name](text) for name, text in given.items() if text is not None
    }
    if isinstance(keywords.get("cost"), list) and len(keywords["cost"]) == 1:
        keywords["cost"] = keywords["cost"][0]
    return keywords


def trial_from(arguments: argparse.Namespace) -> Trial:
    return read_trial(arguments.file, **trial_keywords(arguments))


def plan_from(arguments: argparse.Namespace) -> Plan:
    options = {name: value for name in OPTIONS if (value := getattr(arguments, name)) is not None}
    if "adjust" in options:
        options["adjust"] = _lists_by_key("--adjust", options["adjust"], "cost=c0")
    if "auxiliary" in options:
        options["auxiliary"] = _lists("--auxiliary", options["auxiliary"], "LABEL=age,sex")
    return make_plan(Plan.read(arguments.plan) if arguments.plan else None, options)


def items(text: str) -> list[str]:
    """A list separated by commas. Double quotes protect a comma in a name."""
    parts = next(
        csv.reader([text.replace("\n", " ").replace("\r", " ")], skipinitialspace=True), []
    )
    return [part.strip() for part in parts if part.strip()]


def number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{flag} has {text!r} where a number should be.") from None


def thresholds_from(text: str) -> list[float]:
    parts = items(text)
    if any(len(part) == 3 and part.startswith("0") and part.isdigit() for part in parts):
        raise InputError(
            f"--threshold is {text!r}, but commas separate thresholds. Write 20000, not 20,000."
        )
    return [number("--threshold", part) for part in parts]


def timed(flag: str, text: str) -> dict[str, float]:
    """a=1,b=2"""
    values = {}
    for part in items(text):
        name, equals, value = part.rpartition("=")
        if not equals or name.strip() in values:
            raise InputError(f"{flag} has {part!r}. Give each name once, with a number: NAME=1.")
        values[name.strip()] = number(flag, value)
    return values


def _lists(flag: str, texts: list[str], example: str) -> list[str] | dict[str, list[str]]:
    """One list, or one for each key."""
    if any("=" in text for text in texts):
        return _lists_by_key(flag, texts, example)
    return [part for text in texts for part in items(text)]


def _lists_by_key(flag: str, texts: list[str], example: str) -> dict[str, list[str]]:
    """key=a,b other=c, or as one: key=a,b,other=c."""
    lists: dict[str, list[str]] = {}
    for text in texts:
        key = None
        for part in items(text):
            if "=" in part:
                key, _, part = (piece.strip() for piece in part.rpartition("="))
            if key is None:
                raise InputError(f"{flag} has {text!r}. Say what each list is for: {example}.")
            lists.setdefault(key, []).extend([part] if part else [])
    return lists


def shares_a_terminal() -> bool:
    return sys.stdout.isatty() and sys.stderr.isatty()
