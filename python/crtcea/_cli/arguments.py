"""The flags that commands share: those of `Trial` and those of `Plan`."""

import argparse
import csv
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from crtcea._errors import InputError
from crtcea._evaluation.evaluation import Statement, stated
from crtcea._evaluation.reading import is_evaluation, read_evaluation
from crtcea._messages import flag_for
from crtcea._plan import OPTIONS, Plan, make_plan
from crtcea._trial.outcomes import Utilities
from crtcea._trial.read import read_trial
from crtcea._trial.trial import Trial


@dataclass(frozen=True)
class _Flag:
    """One of `read_trial`'s keywords on the command line."""

    #: None for a switch.
    placeholder: str | None
    purpose: str
    read: Callable[[Any], Any] = str
    repeats: bool = False


_LONG = "for a file with a row for each visit"
_TRIAL_FLAGS = {
    "arm": _Flag("COLUMN", "default: arm"),
    "cluster": _Flag("COLUMN", "default: cluster"),
    "no_cluster": _Flag(None, "people were randomised one by one", bool),
    "unclustered": _Flag("LABELS", "arms whose people have no clusters", lambda text: items(text)),
    "cost": _Flag(
        "COLUMNS",
        "one column (default: cost); c1,c2 to add up; or with times in years, c1=0.5,c2=1",
        lambda text: _times("--cost", text) if "=" in text else items(text),
    ),
    "effect": _Flag(
        "COLUMNS",
        "one column (default: qaly), or utilities with times in years, u0=0,u1=1; u1=t1:1 takes "
        "each person's time from the column t1, and 1 where that is blank",
        lambda text: _effect(text),
    ),
    "unit_costs": _Flag(
        "PRICES",
        "for costs that are counts: gp=45,stay=900",
        lambda text: timed("--unit-costs", text),
    ),
    "cost_categories": _Flag(
        "NAME=COLUMNS",
        "groups of costs: Hospital=stay,clinic",
        lambda texts: _lists_by_key("--cost-categories", texts, "Hospital=stay,clinic"),
        repeats=True,
    ),
    "perspective": _Flag(
        "NAMES", "the categories to count (default: all)", lambda text: items(text)
    ),
    "intervention": _Flag(
        "LABEL:AMOUNTS",
        "an arm's own costs, as numbers or columns: treated:per_person=30,per_cluster=900,total=0",
        lambda texts: _interventions(texts),
        repeats=True,
    ),
    "value_set": _Flag(
        "NAME", "to score EQ-5D answers with, such as UK-5L, or your own table's file"
    ),
    "dimensions": _Flag(
        "UTILITY=COLUMNS",
        "a utility's five columns of EQ-5D answers: u0=mo0,sc0,ua0,pd0,ad0",
        lambda texts: _lists_by_key("--dimensions", texts, "u0=mo0,sc0,ua0,pd0,ad0"),
        repeats=True,
    ),
    "demographics": _Flag(
        "COLUMNS",
        "for a value set that needs them: age=COLUMN,sex=COLUMN",
        lambda text: dict(_pairs("--demographics", text)),
    ),
    "death": _Flag("COLUMN", "years from randomisation to death, blank for the living"),
    "control": _Flag("LABEL", "the arm to subtract"),
    "treatment": _Flag("LABEL", "one arm to compare with it, leaving out any others"),
    "clusters_restart": _Flag(
        None, "the same cluster id in each arm is two different clusters", bool
    ),
    "drop_missing_arm": _Flag(None, "leave out rows that have no arm, and count them", bool),
    "missing_values": _Flag(
        "CODES",
        "codes for a missing value: -99,999, or for one column, age=99",
        lambda texts: _lists("--missing-values", texts, "age=99,-1"),
        repeats=True,
    ),
    "decimal": _Flag("MARK", "the decimal mark, . or , (default: as the numbers show)"),
    "sheet": _Flag(
        "NAME", "of a workbook, or a data frame in R data (default: the one with the columns)"
    ),
    "encoding": _Flag("NAME", "of the file's text (default: Unicode or cp1252)"),
    "categorical": _Flag(
        "COLUMNS", "columns of numbers that stand for categories", lambda text: items(text)
    ),
    "discount": _Flag(
        "RATE",
        "yearly: 0.035, or cost=0.035,effect=0.015",
        lambda text: timed("--discount", text) if "=" in text else number("--discount", text),
    ),
    "person": _Flag("COLUMN", _LONG),
    "visit": _Flag("COLUMN", _LONG),
    "times": _Flag(
        "VISITS", "each visit's time in years: 1=0,2=0.5,3=1", lambda text: _times("--times", text)
    ),
}


#: Each takes two numbers.
_PRIORS = frozenset({"prior_cost", "prior_effect"})


def add_trial_flags(parser: argparse.ArgumentParser) -> None:
    """The caller adds the file or files."""
    # Before Python 3.14, argparse takes -99 for a value but -99,-98 for an unknown flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument_group("data").add_argument
    for name, flag in _TRIAL_FLAGS.items():
        if flag.placeholder is None:
            add(flag_for(name), action="store_true", default=None, help=flag.purpose)
        else:
            action = "append" if flag.repeats else "store"
            add(flag_for(name), action=action, metavar=flag.placeholder, help=flag.purpose)


def add_plan_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("analysis").add_argument
    add("--plan", metavar="FILE", help="a TOML plan, which the flags below override")
    for name, option in OPTIONS.items():
        default, purpose = getattr(Plan, name), option.purpose
        settings: dict[str, Any] = {"metavar": option.placeholder, "choices": option.choices}
        if isinstance(default, bool):
            settings = {"action": argparse.BooleanOptionalAction}
            purpose += " (default: yes)" * default
        elif isinstance(default, tuple | Mapping):
            settings["action"] = "append"
        elif default is None:
            settings["type"] = str if name in _PRIORS else int
        else:
            settings["type"] = str if isinstance(default, str) else type(default)
            purpose += f" (default: {default})"
        add(flag_for(name), help=purpose, **settings)
    add("--threads", type=int, metavar="N", help="default: every core")


def trial_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `read_trial` that were given."""
    given = {name: getattr(arguments, name) for name in _TRIAL_FLAGS}
    keywords: dict[str, Any] = {
        name: _TRIAL_FLAGS[name].read(text) for name, text in given.items() if text is not None
    }
    if isinstance(keywords.get("cost"), list) and len(keywords["cost"]) == 1:
        keywords["cost"] = keywords["cost"][0]
    if keywords.pop("no_cluster", False):
        if "cluster" in keywords:
            raise InputError("--cluster and --no-cluster disagree. Give one of them.")
        keywords["cluster"] = None
    return keywords


def trial_from(arguments: argparse.Namespace) -> Trial:
    """Reads the file once, however often it is asked for."""
    if "trial" not in vars(arguments):
        keywords = trial_keywords(arguments)
        read = read_evaluation if is_evaluation(arguments.file) else read_trial
        try:
            arguments.trial = read(arguments.file, **keywords)
        except InputError as error:
            effect = keywords.get("effect")
            if isinstance(effect, str) and "," in effect and f"no column {effect!r}" in str(error):
                example = ",".join(f"{name}={i / 2:g}" for i, name in enumerate(items(effect)))
                raise InputError(
                    "--effect names several columns, so it needs the time of each in years. Give "
                    f"them as in --effect {example}."
                ) from None
            raise
    trial: Trial = arguments.trial
    return trial


def statement_from(arguments: argparse.Namespace) -> Statement:
    """What the command's evaluation file states, if it was given one."""
    given = is_evaluation(getattr(arguments, "file", None))
    return stated(trial_from(arguments)) if given else Statement()


def plan_from(arguments: argparse.Namespace, base: Plan | None = None) -> Plan:
    """The flags, laid over --plan, or else over the plan of an evaluation file or `base`."""
    options = {name: value for name in OPTIONS if (value := getattr(arguments, name)) is not None}
    if "adjust" in options:
        options["adjust"] = _lists_by_key("--adjust", options["adjust"], "cost=c0")
    if "auxiliary" in options:
        options["auxiliary"] = _lists("--auxiliary", options["auxiliary"], "LABEL=age,sex")
    for name in _PRIORS & options.keys():
        options[name] = [number(flag_for(name), part) for part in items(options[name])]
    base = Plan.read(arguments.plan) if arguments.plan else statement_from(arguments).plan or base
    return make_plan(base, options)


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
    return {name: number(flag, value) for name, value in _pairs(flag, text).items()}


def _pairs(flag: str, text: str) -> dict[str, str]:
    values = {}
    for part in items(text):
        name, equals, value = part.rpartition("=")
        if not equals or name.strip() in values:
            raise InputError(f"{flag} has {part!r}. Give each name once, with a number: NAME=1.")
        values[name.strip()] = value.strip()
    return values


def _number_or_column(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _times(flag: str, text: str) -> dict[str, Any]:
    """Each is a time or a column, or either of them and then a colon and a time."""
    times: dict[str, Any] = {}
    for name, value in _pairs(flag, text).items():
        first, colon, last = value.rpartition(":")
        if colon:
            times[name] = _number_or_column(first), number(flag, last)
        else:
            times[name] = number(flag, value) if flag == "--cost" else _number_or_column(value)
    return times


def _effect(text: str) -> str | Utilities:
    return Utilities(_times("--effect", text)) if "=" in text else text


def _interventions(texts: list[str]) -> dict[str, dict[str, float | str]]:
    found: dict[str, dict[str, float | str]] = {}
    for text in texts:
        label, colon, _ = text.partition("=")[0].rpartition(":")
        if not colon:
            raise InputError(
                f"--intervention has {text!r}. Start with the arm, as in treated:per_person=30."
            )
        amounts = _pairs("--intervention", text[len(label) + 1 :]).items()
        found.setdefault(label, {}).update(
            {name.replace("-", "_"): _number_or_column(value) for name, value in amounts}
        )
    return found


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
