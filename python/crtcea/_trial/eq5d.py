"""From EQ-5D answers to utilities."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._arrays import Floats
from crtcea._errors import InputError, warn
from crtcea._files.columns import column_name
from crtcea._files.numerals import holds_numbers
from crtcea._files.source import Source
from crtcea._files.text import key
from crtcea._messages import keyword
from crtcea._spec.outcomes import named_columns
from crtcea._spec.spec import Spec
from crtcea._trial.eq5d_answers import PLACES, Answers, doubtful_version, read_answers
from crtcea._trial.stacked import layout_of
from crtcea._trial.tariff import Tariff, differs, sex_column
from crtcea._trial.value_tables import ValueSetGiven

__all__ = ["ValueSetGiven", "eq5d", "score_columns"]


def eq5d(
    states: pd.DataFrame | pd.Series, value_set: ValueSetGiven, *, age: Any = None, sex: Any = None
) -> pd.Series:
    """The utility of each EQ-5D state. It is missing if any dimension is blank or 9.

    Args:
        states: Five columns of levels or of the questionnaire's words; or one Series of five-digit
            codes. The columns are mobility, self-care, usual activities, pain and anxiety, in that
            order unless their names or words show another.
        value_set: "UK-3L", "UK-5L", "UK-crosswalk", "England-5L", "USA-5L", "Germany-5L",
            "Netherlands-5L" or "Ireland-5L". Or a dict of your own decrements. Or a table, or its
            file: NICE's mapping table, or one with the columns `state` and `utility`, and perhaps
            `age` (bands such as 18-34 and 65+) and `sex`.
        age, sex: Each person's, if your table has those columns.
    """
    if not isinstance(states, pd.DataFrame | pd.Series):
        states = pd.Series(states, name="state")
    people = {
        name: pd.Series(values, states.index, name=getattr(values, "name", None) or name)
        for name, values in (("age", age), ("sex", sex))
        if values is not None
    }
    tariff = Tariff(value_set)
    answers = read_answers(states, tariff.worst, Source())
    warnings = doubtful_version([answers], tariff.worst, tariff.name)
    utilities = tariff.score(answers, people, Source(), warnings)[0]
    warn(warnings)
    return pd.Series(utilities, states.index, name="utility")


def score_columns(
    frame: pd.DataFrame, utilities: Sequence[str], spec: Spec, source: Source, warnings: list[str]
) -> tuple[str | None, dict[str, Floats]]:
    """Puts utilities in the frame, in place of codes or from five columns each. It adds to
    `warnings`. Returns the value set's name, and if anybody skipped an answer, each utility's
    answers as `Tariff.score` gives them."""
    dimensions, demographics = spec.dimensions or {}, spec.demographics or {}
    if spec.value_set is None:
        if dimensions or demographics:
            raise InputError(
                f"EQ-5D answers need a value set. Name one, as in {keyword('value_set', 'UK-5L')}."
            )
        return None, {}
    tariff, headers = Tariff(spec.value_set), set(map(key, frame.columns))
    _checks.known_keys("demographic called", demographics, ("age", "sex"))
    if wanted := [name for name in dimensions if name not in spec.spare]:
        _checks.known_keys("utility to score called", wanted, named_columns((), spec.effect))
    layout = layout_of(frame)

    demographics = {"age": "age", "sex": sex_column(frame) or "sex", **demographics}
    visits: list[Answers] = []

    def five(name: str) -> list[str]:
        return [column_name(frame, x, "dimension") for x in _checks.names(name, dimensions[name])]

    def people() -> dict[str, pd.Series]:
        return {x: frame[column_name(frame, demographics[x], x)] for x in tariff.needs}

    def rescored(order: list[int]) -> Floats:
        levels = visits[-1].levels[:, order]
        return tariff.score(replace(visits[-1], levels=levels), people(), source, [])[0]

    def scored(name: str) -> tuple[Floats, Floats]:
        states = (
            frame[five(name)] if name in dimensions else frame[column_name(frame, name, "effect")]
        )
        visits.append(read_answers(states, tariff.worst, source))
        return tariff.score(visits[-1], people(), source, warnings)

    answers = {}
    for name in utilities:
        is_new = name in dimensions and key(name) not in headers
        own = name if is_new else column_name(frame, name, "effect")
        if layout and not is_new and _holds_utilities(frame[own]):
            observed, expected = (frame[layout[0]] == 0).to_numpy(), None
            if name in dimensions:
                expected = scored(name)[0]
                if not source.variable_labels:  # Text has lost any that gave the columns' order.
                    orders = permutations(range(len(PLACES)))
                    every = (rescored(list(order)) for order in orders)
                    fitting = (x for x in every if not differs(frame[own], observed, x).any())
                    expected = next(fitting, expected)
            tariff.check_scored(frame[own], observed, expected)
        elif name in dimensions and not is_new:
            raise InputError(
                f"The data already have a column {name!r}. Give another name to the utility that "
                "is scored from its dimensions."
            )
        else:
            frame[own], answers[own] = scored(name)
    warnings += doubtful_version(visits, tariff.worst, tariff.name)
    any_skipped = any(not np.isnan(each[:, -1]).all() for each in answers.values())
    return tariff.name, answers if any_skipped and not layout else {}


def _holds_utilities(series: pd.Series) -> bool:
    """Rather than states, as in imputations that were saved after they were scored."""
    return holds_numbers(series) and bool(series.max() < PLACES.sum())
