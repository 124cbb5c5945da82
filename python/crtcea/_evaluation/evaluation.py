"""What an evaluation file states, and the trial that carries it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from crtcea._arrays import Mask
from crtcea._evaluation.labels import Labels, labelled
from crtcea._files.columns import categories, loose_key
from crtcea._files.numerals import numbers
from crtcea._options import Usual
from crtcea._plan import Plan
from crtcea._trial.departure import Departure
from crtcea._trial.outcomes import Utilities
from crtcea._trial.read import read_trial
from crtcea._trial.records import Records
from crtcea._trial.trial import Trial, records_of


@dataclass(frozen=True)
class Rule:
    """Who stays in a scenario, in one arm or in all. Somebody with a blank does not."""

    column: str
    values: tuple[Any, ...] = ()
    at_least: float | None = None
    at_most: float | None = None
    arm: Any = None

    def kept(self, records: Records) -> Mask:
        series = records.frame[records.column_name(self.column, "rule of who to keep")]
        kept = np.ones(len(series), dtype=bool)
        if self.values:
            found, wanted = categories(series), set(map(loose_key, self.values))
            kept &= np.array([loose_key(x) in wanted for x in found.names] + [False])[found.codes]
        for limit, sign in ((self.at_least, 1), (self.at_most, -1)):
            if limit is not None:
                kept &= sign * numbers(series, records.notation)[0] >= sign * limit
        if self.arm is not None:
            others = np.ones_like(kept)
            others[records.arms[records.arm_place(self.arm, "keep")].rows] = False
            kept |= others
        return kept


@dataclass(frozen=True)
class Scenario:
    """Changes to the base case."""

    #: Keywords of `read_trial`, of `Trial.repriced` and of `Plan`.
    data: Mapping[str, Any] = field(default_factory=dict)
    prices: Mapping[str, Any] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    keep: tuple[Rule, ...] = ()
    departures: tuple[Departure, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """A further effect, to set against the same costs."""

    effect: str | Utilities
    unit: str
    adjust: tuple[str, ...]
    lower_is_better: bool


@dataclass(frozen=True)
class Statement:
    """An ordinary trial has the defaults."""

    path: Path | None = None
    data_file: Path | None = None
    #: For `read_trial`.
    keywords: Mapping[str, Any] = field(default_factory=dict)
    plan: Plan | None = None
    labels: Labels = field(default_factory=Labels)
    title: str | None = None
    thresholds: tuple[float, ...] = ()
    currency: str = ""
    effect_unit: str | None = None
    perspective_name: str | None = None
    price_year: str | None = None
    baseline: tuple[str, ...] = ()
    models: tuple[str, ...] = ()
    subgroups: tuple[str, ...] = ()
    outcomes: Mapping[str, Outcome] = field(default_factory=dict)
    scenarios: Mapping[str, Scenario] = field(default_factory=dict)
    #: The user's paragraphs, by the keys of `TEXTS`.
    text: Mapping[str, Sequence[str]] = field(default_factory=dict)


class Evaluation(Trial):
    """A `Trial` with the plan, thresholds and report that its file states, as `read_evaluation`
    returns it. Any function that takes a trial uses those unless it is given others."""

    def __init__(self, statement: Statement, **keywords: Any) -> None:
        assert statement.data_file is not None
        records = records_of(read_trial(statement.data_file, **{**statement.keywords, **keywords}))
        self._records, self._source = labelled(records, statement.labels), records.source
        self._statement = statement

    @property
    def plan(self) -> Plan:
        return self._statement.plan or Plan()

    @property
    def thresholds(self) -> tuple[float, ...]:
        """Empty if the file gives none."""
        return self._statement.thresholds


def stated(trial: Trial) -> Statement:
    return trial._statement if isinstance(trial, Evaluation) else Statement()


def stated_thresholds(trial: Trial, given: Any) -> Any:
    """The file's thresholds, or its first, in place of a default."""
    own = stated(trial).thresholds
    if isinstance(given, Usual):
        return own[0] if own else given
    is_default = (
        isinstance(given, tuple) and len(given) > 1 and all(type(x) is Usual for x in given)
    )
    return own if own and is_default else given
