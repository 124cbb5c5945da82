"""The values of a `Spec` that are more than a word or a number, and their checks."""

import copy
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd

from crtcea import _checks
from crtcea._errors import InputError
from crtcea._messages import keyword
from crtcea._spec.departure import Departure
from crtcea._spec.outcomes import OUTCOMES, Utilities
from crtcea._words import suggestion

#: The user's own paragraphs, with what each is for.
TEXTS = {
    "summary": "the context and your conclusion",
    "background": "the question, and why it matters",
    "analysis_plan": "whether a plan was agreed in advance, and where it is",
    "population": "who took part",
    "setting": "where and when",
    "comparators": "what each arm received, and why",
    "outcomes": "why these outcomes, and how they were measured",
    "costs": "how resource use was collected, and the sources of the unit costs",
    "distribution": "how the effects fall on different groups",
    "engagement": "how patients and others were involved, and what that changed",
    "discussion": "the findings, their limits and how far they generalise",
    "funding": "who paid, and their role",
    "conflicts": "the authors' competing interests",
}


@dataclass(frozen=True)
class Intervention:
    """What an arm's treatment cost. Each amount is a number, or the name of a column.

    These costs are known, so they are never imputed. They fall at time 0.

    Attributes:
        per_person: Paid for each person.
        per_cluster: Paid for each cluster, and shared equally among the people randomised in it.
        total: Paid once for the arm, and shared equally among the people randomised to it.
    """

    per_person: float | str = 0.0
    per_cluster: float | str = 0.0
    total: float | str = 0.0

    def __post_init__(self) -> None:
        for name, amount in vars(self).items():
            if not isinstance(amount, str):
                object.__setattr__(self, name, _checks.number(name, amount, 0))


@dataclass(frozen=True)
class Rule:
    """Who stays in a scenario, in one arm or in all. Somebody with a blank does not."""

    column: str
    values: tuple[Any, ...] = ()
    at_least: float | None = None
    at_most: float | None = None
    arm: Any = None


@dataclass(frozen=True)
class Outcome:
    """A further effect, to set against the same costs."""

    effect: str | Utilities
    unit: str = "unit"
    adjust: tuple[str, ...] = ()
    lower_is_better: bool = False


@dataclass(frozen=True)
class Labels:
    """The user's own words for arms, columns and codes. They change no number."""

    arms: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    levels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


def as_given(name: str, value: Any) -> Any:
    """Only the data can show whether it is right. The caller may go on to change their own copy."""
    return copy.deepcopy(value) if isinstance(value, dict | list | set) else value


def checked_table(name: str, value: object, keys: Collection[str] | None = None) -> dict[Any, Any]:
    if isinstance(value, pd.Series):
        value = value.to_dict()
    if not isinstance(value, Mapping):
        raise InputError(f"{name} is {value!r}. Make it a table of keys with their values.")
    for given in value:
        if keys is not None and given not in keys:
            raise InputError(f"There is no key {given!r} in {name}. {suggestion(given, keys)}")
    return {entry: as_given(name, own) for entry, own in value.items()}


def checked_text(name: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"{name} is {value!r}. Give text, in quotation marks.")
    return str(value)


def checked_effect(name: str, value: object) -> str | Utilities:
    if not isinstance(value, str | Utilities):
        raise InputError(
            f"{name} is {value!r}. Give one column, or utilities with their times, as in "
            "Utilities({'u0': 0, 'u1': 1})."
        )
    return value


def checked_prices(name: str, value: object) -> dict[str, float]:
    if not isinstance(value, Mapping | pd.Series):
        raise InputError(f"{name} is {value!r}. Give it as in {keyword('unit_costs', {'gp': 45})}.")
    prices = checked_table(name, value).items()
    return {item: _checks.number(f"The unit cost of {item!r}", x, 0) for item, x in prices}


def checked_interventions(name: str, value: object) -> dict[Any, Intervention]:
    found = checked_table(name, value)
    for label, amounts in found.items():
        if isinstance(amounts, Mapping):
            _checks.known_keys("cost of an intervention called", amounts, vars(Intervention()))
            found[label] = Intervention(**amounts)
        elif not isinstance(amounts, Intervention):
            example = keyword("intervention", {"treated": {"per_person": 30}})
            raise InputError(f"{name} has {amounts!r}. Give an Intervention, or {example}.")
    return found


def checked_rates(name: str, value: object) -> dict[str, float]:
    """By outcome. One number is the rate of both."""
    rates = value if isinstance(value, Mapping) else dict.fromkeys(OUTCOMES, value)
    _checks.known_keys("outcome to discount called", rates, OUTCOMES)
    what = f"{name} (a yearly rate, such as 0.035)"
    return {outcome: _checks.number(what, rate, 0, 0.5) for outcome, rate in rates.items()}


def checked_rules(name: str, value: object) -> tuple[Rule, ...]:
    return tuple(x if isinstance(x, Rule) else _rule(name, x) for x in several(value))


def _rule(name: str, value: object) -> Rule:
    own = checked_table(name, value, [each.name for each in fields(Rule)])
    limits = {x: _checks.number(x, own[x]) for x in ("at_least", "at_most") if x in own}
    values = tuple(several(own.get("values", [])))
    if "column" not in own or not (limits or values):
        example = keyword("keep", {"column": "sessions", "at_least": 4})
        raise InputError(f"{name} needs a column and a test, as in {example}.")
    return Rule(checked_text("column", own["column"]), values, arm=own.get("arm"), **limits)


def checked_departures(name: str, value: object) -> tuple[Departure, ...]:
    keys = [each.name for each in fields(Departure)]
    blank: dict[str, Any] = {"outcome": None}
    return tuple(
        x if isinstance(x, Departure) else Departure(**blank | checked_table(name, x, keys))
        for x in several(value)
    )


def several(value: object) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]
