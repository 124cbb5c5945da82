"""A value set's utility for each person's answers, age and sex."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from crtcea._arrays import Floats, Mask
from crtcea._errors import InputError, naming
from crtcea._files.columns import categories, column_name, loose_key, place
from crtcea._files.numerals import Notation, is_number, numbers
from crtcea._files.source import Source
from crtcea._files.text import key
from crtcea._trial.eq5d_answers import PLACES, Answers, refuse, state_levels
from crtcea._trial.eq5d_wording import name_parts, words_in
from crtcea._trial.missing_codes import means_missing
from crtcea._trial.value_tables import ValueSetGiven, from_nice_layout, table_for
from crtcea._words import counted, listing

#: Allows for a file of single precision.
_ROUNDING = 1e-6
_BAND = re.compile(r"(<?)\s*(\d+)\s*(?:(?:-|–|to)\s*(\d+)|(\+))?")
_SEXES = {
    **dict.fromkeys(["male", "m", "man", "men"], "male"),
    **dict.fromkeys(["female", "f", "woman", "women"], "female"),
}
_TRUTHS: dict[Hashable, bool] = {
    1: True,
    "true": True,
    "yes": True,
    0: False,
    "false": False,
    "no": False,
}


class Tariff:
    """A value set as an array of utilities, by state, age band and sex."""

    def __init__(self, given: ValueSetGiven) -> None:
        self.name, table = table_for(given)
        with naming(f"The value set {self.name}"):
            table = from_nice_layout(table)
            state, utility = (table[column_name(table, x, x)] for x in ("state", "utility"))
            extra = {key(name).replace("_", " ").removesuffix(" band"): name for name in table}
            if (sex := sex_column(table)) is not None:
                extra["sex"] = sex
            #: What it must know of each person.
            self.needs: list[str] = [name for name in ("age", "sex") if name in extra]
            levels, values = state_levels(state, 5), numbers(utility, Notation())[0]
            refuse(state, np.isnan(levels @ PLACES), "is no whole state")
            refuse(utility, ~(values <= 1), "is no utility, which is at most 1")
            #: The number of levels of the answers that it scores.
            self.worst: int = 3 if levels.max(initial=0) <= 3 else 5
            self._states, rows = np.unique(levels @ PLACES, return_inverse=True)
            self._bands, bands = np.array([[-np.inf, np.inf]]), rows * 0
            self._sexes: dict[Any, int] = {}
            sexes: Any = rows * 0
            if "age" in extra:
                limits = _age_limits(table[extra["age"]])
                self._bands, bands = np.unique(limits, axis=0, return_inverse=True)
            if "sex" in extra:
                found = categories(table[extra["sex"]])
                refuse(table[extra["sex"]], found.codes < 0, "is no sex")
                meant = [_sex_meant(name, extra["sex"]) for name in found.names]
                self._sexes = {name: code for code, name in enumerate(dict.fromkeys(meant))}
                sexes = np.array([self._sexes[name] for name in meant])[found.codes]
            shape = len(self._states), len(self._bands), max(len(self._sexes), 1)
            cells = np.ravel_multi_index((rows, bands.ravel(), sexes), shape)
            refuse(state, pd.Series(cells).duplicated().to_numpy(), "repeats an earlier row")
            self._utilities = np.full(shape, np.nan)
            self._utilities.flat[cells] = values

    def score(
        self, answers: Answers, people: Mapping[str, pd.Series], source: Source, warnings: list[str]
    ) -> tuple[Floats, Floats]:
        """The utilities, and the answers. Those are the five levels, and then for somebody who
        skipped just one question, the utility that each level of it would give."""
        if lacking := [name for name in self.needs if name not in people]:
            raise InputError(
                f"The value set {self.name} needs each person's {lacking[0]}. Give it."
            )
        levels, shown = answers.levels, answers.shown
        codes = levels @ PLACES
        bands, sexes = self._band_of(people, len(codes)), self._sex_of(people, source, len(codes))
        answered, placed = ~np.isnan(codes), (bands >= 0) & (sexes >= 0)
        known = answered & placed

        def looked_up(wanted: Mask, level: float) -> Floats:
            own = np.nan_to_num(levels, nan=level) @ PLACES
            rows = np.searchsorted(self._states, own).clip(max=len(self._states) - 1)
            listed = wanted & (self._states[rows] == own)
            return np.where(listed, self._utilities[rows, bands, sexes], np.nan)

        utilities, skipped = looked_up(known, 0), placed & (np.isnan(levels).sum(axis=1) == 1)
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
        possible = [looked_up(skipped, level + 1) for level in range(self.worst)]
        return utilities, np.column_stack([levels, *possible])

    def check_scored(self, series: pd.Series, observed: Mask, expected: Floats | None) -> None:
        """Raises if an `observed` utility is from another value set."""
        values = series.to_numpy(dtype=np.float64, na_value=np.nan)
        if expected is None:
            known = np.unique(self._utilities[~np.isnan(self._utilities)])
            expected = known[np.searchsorted(known, values - _ROUNDING).clip(max=len(known) - 1)]
        refuse(
            series,
            differs(series, observed, expected),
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
        refuse(people["age"], outside, f"is in no age band of the value set {self.name}")
        return np.where(np.isnan(ages), -1, bands)

    def _sex_of(self, people: Mapping[str, pd.Series], source: Source, count: int) -> Any:
        """-1 where the sex is missing."""
        if "sex" not in self.needs:
            return np.zeros(count, dtype=int)
        series, found = people["sex"], categories(people["sex"])
        labels = {
            loose_key(x): own for x, own in source.value_labels.get(str(series.name), {}).items()
        }

        def position(cell: Hashable) -> int:
            label = labels.get(loose_key(cell), cell)
            if means_missing(label):
                return self._sexes.get(loose_key(label), -1)
            meant = _sex_meant(label, series.name), _sex_meant(cell, series.name), loose_key(cell)
            return next((self._sexes[x] for x in meant if x in self._sexes), -2)

        sexes = np.array([*map(position, found.names), -1])[found.codes]
        advice = "Write each sex as the value set does, or leave it blank"
        if {"male", "female"} <= self._sexes.keys():
            advice = (
                "A bare code does not say which is which: write male or female, give the codes "
                "value labels, or use a column of 0 and 1 that is named male or female"
                if any(map(is_number, found.names))
                else "Write male or female, or leave it blank"
            )
        refuse(series, sexes == -2, f"is none of the value set's {listing(self._sexes)}", advice)
        return sexes


def differs(series: pd.Series, observed: Mask, expected: Floats) -> Mask:
    """Which observed utilities are not those expected. One of 0 may follow a death."""
    values = series.to_numpy(dtype=np.float64, na_value=np.nan)
    return np.asarray(observed & (values != 0) & (np.abs(values - expected) > _ROUNDING))


def _age_limits(series: pd.Series) -> Floats:
    """Each row's least age, and the age from which its band no longer holds."""
    limits = {}
    for cell in series.unique():
        found = _BAND.fullmatch(str(cell).strip())
        if not found:
            wrong = (series == cell).to_numpy() | series.isna().to_numpy()
            refuse(series, wrong, "is no age band", "Write it as <35, 35-44, 65+ or one age")
            continue
        under, first, last, over = found.groups()
        end = np.inf if over else int(last or first) + 1
        limits[cell] = (0, int(first)) if under else (int(first), end)
    return np.array([limits[cell] for cell in series], dtype=float)


def sex_column(frame: pd.DataFrame) -> str | None:
    """The one that its name shows to hold the sex, if any."""
    headers = {key(name): name for name in frame.columns}
    return next((headers[x] for x in ("sex", "male", "female") if x in headers), None)


def _sex_meant(cell: Hashable, column: Hashable) -> Hashable:
    """Male or female if the cell or its column's name says which, and otherwise the cell's key."""
    named = {"male", "female"} & set(name_parts(column))
    if len(named) == 1 and loose_key(cell) in _TRUTHS:
        return "male" if _TRUTHS[loose_key(cell)] == ("male" in named) else "female"
    return _SEXES.get(" ".join(words_in(cell)), loose_key(cell))
