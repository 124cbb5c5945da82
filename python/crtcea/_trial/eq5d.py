"""From EQ-5D answers to utilities."""

import os
import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._arrays import Floats, Mask
from crtcea._errors import InputError, naming, warn
from crtcea._files.columns import categories, column_name, loose_key, place, value_at
from crtcea._files.formats.contents import Request
from crtcea._files.formats.opening import read_table
from crtcea._files.numerals import Notation, holds_numbers, numbers
from crtcea._files.source import Source
from crtcea._files.storage import FilePath, keep_safe, local
from crtcea._files.text import key
from crtcea._messages import keyword
from crtcea._spec.outcomes import named_columns
from crtcea._spec.spec import Spec
from crtcea._trial.stacked import layout_of
from crtcea._trial.value_sets import VALUE_SETS
from crtcea._words import counted, listing, suggestion

#: The name of a published set, or the user's own table or its file.
ValueSetGiven = FilePath | pd.DataFrame | pd.Series | Mapping[Any, float]

_PLACES = 10 ** np.arange(4, -1, -1)
_NOT_ANSWERED = 9
#: Allows for a file of single precision.
_ROUNDING = 1e-6
_BAND = re.compile(r"(<?)\s*(\d+)\s*(?:(?:-|–|to)\s*(\d+)|(\+))?")


def eq5d(
    states: pd.DataFrame | pd.Series, value_set: ValueSetGiven, *, age: Any = None, sex: Any = None
) -> pd.Series:
    """The utility of each EQ-5D state. It is missing if any dimension is blank or 9.

    Args:
        states: Five columns, for mobility, self-care, usual activities, pain and anxiety in that
            order; or one Series of five-digit codes.
        value_set: "UK-3L", "UK-5L", "England-5L", "USA-5L", "Germany-5L", "Netherlands-5L" or
            "Ireland-5L". Or your own table, or its file, with the columns `state` and `utility`,
            and perhaps `age` (bands such as 18-34 and 65+) and `sex`.
        age, sex: Each person's, if your table has those columns.
    """
    if not isinstance(states, pd.DataFrame | pd.Series):
        states = pd.Series(states, name="state")
    people = {
        name: pd.Series(values, states.index, name=getattr(values, "name", None) or name)
        for name, values in (("age", age), ("sex", sex))
        if values is not None
    }
    warnings: list[str] = []
    utilities = Tariff(value_set).score(states, people, warnings)[0]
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

    def scored(name: str) -> tuple[Floats, Floats]:
        people = {x: frame[column_name(frame, demographics.get(x, x), x)] for x in tariff.needs}
        if name not in dimensions:
            return tariff.score(frame[column_name(frame, name, "effect")], people, warnings)
        five = [column_name(frame, x, "dimension") for x in _checks.names(name, dimensions[name])]
        return tariff.score(frame[five], people, warnings)

    answers = {}
    for name in utilities:
        is_new = name in dimensions and key(name) not in headers
        own = name if is_new else column_name(frame, name, "effect")
        if layout and not is_new and _holds_utilities(frame[own]):
            expected = scored(name)[0] if name in dimensions else None
            tariff.check_scored(frame[own], (frame[layout[0]] == 0).to_numpy(), expected)
        elif name in dimensions and not is_new:
            raise InputError(
                f"The data already have a column {name!r}. Give another name to the utility that "
                "is scored from its dimensions."
            )
        else:
            frame[own], answers[own] = scored(name)
    any_skipped = any(not np.isnan(each[:, -1]).all() for each in answers.values())
    return tariff.name, answers if any_skipped and not layout else {}


def _holds_utilities(series: pd.Series) -> bool:
    """Rather than states, as in imputations that were saved after they were scored."""
    return holds_numbers(series) and bool(series.max() < _PLACES.sum())


class Tariff:
    """A value set as an array of utilities, by state, age band and sex."""

    def __init__(self, given: ValueSetGiven) -> None:
        self.name, table = _table_for(given)
        with naming(f"The value set {self.name}"):
            state, utility = (table[column_name(table, x, x)] for x in ("state", "utility"))
            extra = {key(name).replace("_", " ").removesuffix(" band"): name for name in table}
            #: What it must know of each person.
            self.needs: list[str] = [name for name in ("age", "sex") if name in extra]
            levels, values = _levels(state, 5), numbers(utility, Notation())[0]
            _refuse(state, np.isnan(levels @ _PLACES), "is no whole state")
            _refuse(utility, ~(values <= 1), "is no utility, which is at most 1")
            self._worst = 3 if levels.max(initial=0) <= 3 else 5
            self._states, rows = np.unique(levels @ _PLACES, return_inverse=True)
            self._bands, bands = np.array([[-np.inf, np.inf]]), rows * 0
            self._sexes: dict[Any, int] = {}
            sexes: Any = rows * 0
            if "age" in extra:
                limits = _age_limits(table[extra["age"]])
                self._bands, bands = np.unique(limits, axis=0, return_inverse=True)
            if "sex" in extra:
                found = categories(table[extra["sex"]])
                _refuse(table[extra["sex"]], found.codes < 0, "is no sex")
                self._sexes = {loose_key(name): code for code, name in enumerate(found.names)}
                sexes = found.codes
            shape = len(self._states), len(self._bands), max(len(self._sexes), 1)
            cells = np.ravel_multi_index((rows, bands.ravel(), sexes), shape)
            _refuse(state, pd.Series(cells).duplicated().to_numpy(), "repeats an earlier row")
            self._utilities = np.full(shape, np.nan)
            self._utilities.flat[cells] = values

    def score(
        self, states: pd.DataFrame | pd.Series, people: Mapping[str, pd.Series], warnings: list[str]
    ) -> tuple[Floats, Floats]:
        """The utilities, and the answers. Those are the five levels, and then for somebody who
        skipped just one question, the utility that each level of it would give."""
        if lacking := [name for name in self.needs if name not in people]:
            raise InputError(
                f"The value set {self.name} needs each person's {lacking[0]}. Give it."
            )
        levels = _levels(states, self._worst)
        codes = levels @ _PLACES
        bands, sexes = self._band_of(people, len(codes)), self._sex_of(people, len(codes))
        answered, placed = ~np.isnan(codes), (bands >= 0) & (sexes >= 0)
        known = answered & placed

        def looked_up(wanted: Mask, level: float) -> Floats:
            own = np.nan_to_num(levels, nan=level) @ _PLACES
            rows = np.searchsorted(self._states, own).clip(max=len(self._states) - 1)
            listed = wanted & (self._states[rows] == own)
            return np.where(listed, self._utilities[rows, bands, sexes], np.nan)

        utilities, skipped = looked_up(known, 0), placed & (np.isnan(levels).sum(axis=1) == 1)
        shown = states if isinstance(states, pd.Series) else states.iloc[:, 0]
        if (absent := known & np.isnan(utilities)).any():
            raise InputError(
                f"{place(shown, absent)} has a state that the value set {self.name} lacks for that "
                "person. Add it to the table, or correct the answers."
            )
        if count := int((answered & ~known).sum()):
            warnings.append(
                f"Could not score {counted(count, 'answer')} in {shown.name!r}, for want of the "
                f"person's {' or '.join(self.needs)}. Those utilities are missing."
            )
        possible = [looked_up(skipped, level + 1) for level in range(self._worst)]
        return utilities, np.column_stack([levels, *possible])

    def check_scored(self, series: pd.Series, observed: Mask, expected: Floats | None) -> None:
        """Raises if an `observed` utility is from another value set. One of 0 may follow death."""
        values = series.to_numpy(dtype=np.float64, na_value=np.nan)
        if expected is None:
            known = np.unique(self._utilities[~np.isnan(self._utilities)])
            expected = known[np.searchsorted(known, values - _ROUNDING).clip(max=len(known) - 1)]
        _refuse(
            series,
            observed & (values != 0) & (np.abs(values - expected) > _ROUNDING),
            f"the value set {self.name} did not score",
            "Imputations keep the value set that they were made with: name that one, or impute the "
            "trial's own file afresh",
        )

    def _band_of(self, people: Mapping[str, pd.Series], count: int) -> Any:
        """-1 where the age is missing."""
        if "age" not in self.needs:
            return np.zeros(count, dtype=int)
        ages = numbers(people["age"], Notation())[0]
        bands = np.searchsorted(self._bands[:, 0], ages, side="right") - 1
        outside = ~np.isnan(ages) & ((bands < 0) | (ages >= self._bands[bands, 1]))
        _refuse(people["age"], outside, f"is in no age band of the value set {self.name}")
        return np.where(np.isnan(ages), -1, bands)

    def _sex_of(self, people: Mapping[str, pd.Series], count: int) -> Any:
        """-1 where the sex is missing."""
        if "sex" not in self.needs:
            return np.zeros(count, dtype=int)
        found = categories(people["sex"])
        sexes = np.array([self._sexes.get(loose_key(x), -2) for x in found.names] + [-1])[
            found.codes
        ]
        _refuse(people["sex"], sexes == -2, f"is none of the value set's {listing(self._sexes)}")
        return sexes


def _levels(states: pd.DataFrame | pd.Series, worst: int) -> Floats:
    """People × 5, with NaN for a dimension that was not answered."""
    allowed = [*range(1, worst + 1), _NOT_ANSWERED]
    advice = f"Levels run from 1 to {worst} under this value set, with 9 or a blank for no answer"
    if isinstance(states, pd.Series):
        states = states if states.name is not None else states.rename("state")
        codes = numbers(states, Notation())[0]
        codes = np.where(np.isnan(codes) | (codes == _NOT_ANSWERED), 99999, codes)
        levels = codes[:, None] // _PLACES % 10
        wrong = (levels @ _PLACES != codes) | ~np.isin(levels, allowed).all(axis=1)
        _refuse(states, wrong, "is no EQ-5D state of five digits", advice)
    else:
        if states.shape[1] != len(_PLACES):
            raise InputError(
                f"EQ-5D has five dimensions, and {listing(states.columns)} are {states.shape[1]}. "
                "Give mobility, self-care, usual activities, pain and anxiety, in that order."
            )
        levels = np.column_stack([numbers(own, Notation())[0] for _, own in states.items()])
        levels[np.isnan(levels)] = _NOT_ANSWERED
        for (_, own), found in zip(states.items(), levels.T, strict=True):
            _refuse(own, ~np.isin(found, allowed), "is no EQ-5D level", advice)
    return np.where(levels == _NOT_ANSWERED, np.nan, levels)


def _age_limits(series: pd.Series) -> Floats:
    """Each row's least age, and the age from which its band no longer holds."""
    limits = {}
    for cell in series.unique():
        found = _BAND.fullmatch(str(cell).strip())
        if not found:
            wrong = (series == cell).to_numpy() | series.isna().to_numpy()
            _refuse(series, wrong, "is no age band", "Write it as <35, 35-44, 65+ or one age")
            continue
        under, first, last, over = found.groups()
        end = np.inf if over else int(last or first) + 1
        limits[cell] = (0, int(first)) if under else (int(first), end)
    return np.array([limits[cell] for cell in series], dtype=float)


def _table_for(given: ValueSetGiven) -> tuple[str, pd.DataFrame]:
    if isinstance(given, Mapping | pd.Series):
        given = pd.DataFrame(list(given.items()), columns=["state", "utility"])
    if isinstance(given, pd.DataFrame) and len(given):
        return "of your own", given
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"{keyword('value_set')} must be a published set's name, or a table of states with "
            "rows."
        )
    for name in VALUE_SETS:
        if key(name) == key(given):
            return name, _published(name)
    if not local(given).is_file():
        raise InputError(
            f"There is no value set or file {os.fspath(given)!r}. {suggestion(given, VALUE_SETS)}"
        )
    keep_safe(given)
    with naming(given):
        request = Request(os.fspath(given), [], ["state", "utility"], [])
        return f"in {local(given).name}", read_table(given, request).frame


@cache
def _published(name: str) -> pd.DataFrame:
    return VALUE_SETS[name].table()


def _refuse(series: pd.Series, wrong: Mask, fault: str, advice: str = "Correct it") -> None:
    if wrong.any():
        cell = value_at(series, wrong)
        raise InputError(f"{place(series, wrong)} has {cell}, which {fault}. {advice}.")
