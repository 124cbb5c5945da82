"""The flags that commands share. Most follow from the keys of `Spec` and the options of `Plan`."""

import argparse
import re
from collections.abc import Iterator, Sequence
from typing import Any

from crtcea._exploration.compare import COST_MODELS, MODELS
from crtcea._messages import flag_for, flag_text
from crtcea._options import Option
from crtcea._plan import OPTIONS, Plan
from crtcea._spec.spec import KEYS, READING, Spec
from crtcea._spec.thresholds import THRESHOLDS


class Flag:
    """The arguments of argparse's `add_argument`, and the title of any group in the help."""

    def __init__(self, *names: str, group: str = "", **settings: Any) -> None:
        self.names, self.group, self.settings = names, group, settings


def add_flags(parser: argparse.ArgumentParser, flags: Sequence[Flag]) -> None:
    titles = dict.fromkeys(flag.group for flag in flags)
    if "data" in titles:
        # Before Python 3.14, argparse takes -99 for a value but -99,-98 for an unknown flag.
        parser._negative_number_matcher = re.compile(r"-\.?\d")
    groups = {title: parser.add_argument_group(title) if title else parser for title in titles}
    for flag in flags:
        groups[flag.group].add_argument(*flag.names, **flag.settings)


def output(purpose: str, required: bool = True, **settings: Any) -> Flag:
    return Flag("-o", "--output", required=required, metavar="FILE", help=purpose, **settings)


def tabulating(*own: Flag, analyses: bool = True) -> tuple[Flag, ...]:
    """All the flags of a command that makes tables of one trial."""
    return FILE, *own, *UNITS, *TABLES, *(ANALYSIS if analyses else DATA)


def _thresholds(placeholder: str, usual: Sequence[float]) -> Flag:
    amounts = ",".join(f"{value:g}" for value in usual)
    purpose = f"willingness to pay for a unit of effect (default: {amounts})"
    return Flag("--threshold", dest="thresholds", metavar=placeholder, help=purpose)


def _data_flags() -> Iterator[Flag]:
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    for name in (name for name in READING if KEYS[name].has_flag):
        settings = _settings(KEYS[name], getattr(Spec, name))
        if KEYS[name].placeholder is None:
            settings |= switch
        yield Flag(flag_for(name), group="data", **settings)
        if name == "cluster":
            purpose = "people were randomised one by one"
            yield Flag("--no-cluster", group="data", help=purpose, **switch)


def _plan_flags() -> Iterator[Flag]:
    purpose = "a TOML plan, which the flags below override"
    yield Flag("--plan", group="analysis", metavar="FILE", help=purpose)
    for name, option in OPTIONS.items():
        yield Flag(flag_for(name), group="analysis", **_settings(option, getattr(Plan, name)))
    yield Flag("--threads", group="analysis", type=int, metavar="N", help="default: every core")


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


FILE = Flag(
    "file", help="the trial's data, or an evaluation file (.toml), whose entries the flags override"
)
MANY_THRESHOLDS = _thresholds("AMOUNTS", THRESHOLDS)
ONE_THRESHOLD = _thresholds("AMOUNT", THRESHOLDS[:1])
COMPARED_MODELS = Flag(
    "--models",
    metavar="NAMES",
    help=f"to compare; also {', '.join(MODELS[len(COST_MODELS) :])} "
    f"(default: {','.join(COST_MODELS)})",
)
CURRENCY = Flag("--currency", metavar="SYMBOL", help="such as £ or EUR")
_EFFECT_UNIT = "in the singular (default: QALY, if the effect is one)"
UNITS = (CURRENCY, Flag("--effect-unit", metavar="NAME", help=_EFFECT_UNIT))
TABLES = (
    Flag("--json", action="store_true", help="print one JSON object"),
    output("also save the tables, as .csv, .xlsx or .tex", required=False),
)
#: For a command that reads a trial, and for one that also analyses it.
DATA = tuple(_data_flags())
ANALYSIS = (*DATA, *_plan_flags())
