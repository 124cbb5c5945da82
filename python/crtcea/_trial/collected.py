"""One table as it was exported, on its way to numbers."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from crtcea._arrays import Floats, Mask
from crtcea._errors import InputError, tolerated
from crtcea._files.columns import column_name, place, value_at
from crtcea._files.dates import DAYS_A_YEAR, days, holds_dates
from crtcea._files.numerals import Notation, holds_numbers, numbers, usual_mark
from crtcea._files.source import Source
from crtcea._files.text import key
from crtcea._messages import keyword
from crtcea._spec.files import Nights, Quantity
from crtcea._trial.missing_codes import blank_declared, blank_labelled, labelled_amounts, suspected
from crtcea._trial.stacked import layout_of

#: Starts the name of a column that follows the rows through the steps, and that no user sees.
HIDDEN = "\0"
#: Before a saved column's name, it names one that is 1 where the files give something else.
UNLIKE = f"{HIDDEN}unlike "
STALE = "which is not what the evaluation's files give. Impute afresh from those"


class Collected:
    """Its frame is changed in place. An error names the user's own column and row."""

    def __init__(
        self,
        frame: pd.DataFrame,
        source: Source,
        outcomes: list[str],
        decimal: str | None,
        dates: str | None = None,
    ) -> None:
        self.frame, self.source, self.dates = frame, source, dates
        self.warnings, self.notes = list(source.warnings), list[str]()
        usual = None if decimal else source.decimal or usual_mark(frame, outcomes)
        self.notation = Notation(decimal, usual)
        #: The columns that number any imputations, and their people.
        self.numbering = [name for name in layout_of(frame) or () if name]
        #: By column, a warning that is due only if the column is used.
        self.cautions: dict[str, str] = {}
        #: The columns that came from linked files, with one value for each person.
        self.joined: set[str] = set()

    @property
    def hidden(self) -> list[str]:
        """Those that belong to its own rows."""
        return [x for x in self.frame.columns if str(x).startswith(HIDDEN) and x not in self.joined]

    @contextmanager
    def checking(self) -> Iterator[None]:
        """One of several checks of this table, of which none depends on another."""
        with tolerated(), self.source.naming():
            yield

    def has(self, name: str) -> bool:
        return name in self.frame or key(name) in map(key, self.frame.columns)

    def column(self, name: str, role: str) -> pd.Series:
        return self.frame[column_name(self.frame, name, role)]

    def blank_missing_codes(self, codes: Any, ids: list[str], categories: Collection[str]) -> None:
        if codes is not None:
            self.warnings += blank_declared(self.frame, codes, ids, self.numbering)
        self.cautions = blank_labelled(self.frame, self.source.value_labels, spared=categories)

    def numbers(self, name: str, role: str) -> Floats:
        """The column, which is left as numbers. It is missing throughout if that was refused."""
        with self.checking():
            values, cautions = numbers(series := self.column(name, role), self.notation)
            self.warnings += cautions
            if not holds_numbers(series):
                self.frame[series.name] = values.copy()
            return values
        return np.full(len(self.frame), np.nan)

    def amounts(self, name: str, role: str, signed: bool = False) -> Floats:
        """As `numbers`, with a warning of anything that looks like a code."""
        values = self.numbers(name, role)
        with self.checking():
            if self.has(name):
                own = str((series := self.column(name, role)).name)
                self.warnings += labelled_amounts(
                    own, values, self.source.value_labels.get(own, {})
                )
                self.warnings += suspected(self.frame, own, values)
                self.warnings += [self.cautions.pop(own)] if own in self.cautions else []
                if not signed:
                    refuse_negative(series, values)
        return values

    def quantity(self, parts: Quantity) -> Floats:
        """A zero makes a product zero, whatever else is blank."""
        if isinstance(parts, Nights):
            start, end = (self.column(x, "date") for x in (parts.start, parts.end))
            nights = days(end, self.dates) - days(start, self.dates)
            refuse(end, nights < 0, f"which is before the date in {start.name!r}. Correct it")
            return nights
        ones = np.ones(len(self.frame))
        factors = [self.amounts(x, "quantity") if isinstance(x, str) else x * ones for x in parts]
        return np.where(np.equal(factors, 0).any(axis=0), 0.0, np.prod(factors, axis=0))

    def years(self, name: str, role: str, randomised: Floats | None) -> Floats:
        """A column of dates or of years, as years. `randomised` has each row's first day."""
        series = self.column(name, role)
        if not holds_dates(series):
            return self.numbers(name, role)
        if randomised is None:
            raise InputError(
                f"Column {series.name!r} holds dates. Name the column of the date of "
                f"randomisation, as in {keyword('randomised', 'rand_date')}."
            )
        own = days(series, self.dates)
        lacking = np.isnan(randomised) & ~np.isnan(own)
        refuse(series, lacking, "but that person has no date of randomisation. Enter it")
        return (own - randomised) / DAYS_A_YEAR

    def add(self, columns: Mapping[str, Any], measured: Sequence[str] = ()) -> None:
        """Saved imputations have such columns already, and keep their own. Those that were
        `measured` must then agree. A zero or a blank that does not is only marked, since a death
        or censoring may explain it."""
        if not columns:
            return
        headers = set(map(key, self.frame.columns))
        old = [name for name in columns if key(name) in headers]
        if old and not self.numbering:
            raise InputError(
                f"The data have a column {old[0]!r}, and the evaluation makes one of that name. "
                "Rename one of them."
            )
        new = {name: values for name, values in columns.items() if name not in old}
        for name in (x for x in old if x in measured):
            own, series = self.numbers(name, "outcome"), self.column(name, "outcome")
            given = pd.Series(columns[name]).to_numpy(np.float64, na_value=np.nan)
            differs = ~np.isclose(given, own, rtol=1e-6, atol=1e-9, equal_nan=True)
            differs &= (self.frame[self.numbering[0]] == 0).to_numpy()
            refuse(series, differs & (own != 0) & ~np.isnan(own + given), STALE)
            if differs.any():
                new[f"{UNLIKE}{series.name}"] = differs.astype(np.float64)
        if new:
            index = self.frame.index  # It may repeat a label, which would confuse a join.
            parts = [self.frame.reset_index(drop=True), pd.DataFrame(new, range(len(index)))]
            self.frame = pd.concat(parts, axis="columns").set_axis(index)


def refuse(series: pd.Series, wrong: Mask, fault: str) -> None:
    """`fault` follows the first wrong value, and ends with the remedy."""
    if wrong.any():
        raise InputError(f"{place(series, wrong)} has {value_at(series, wrong)}, {fault}.")


def refuse_blank(series: pd.Series, blank: Mask, remedy: str) -> None:
    if blank.any():
        raise InputError(f"{place(series, blank)} is blank. {remedy}.")


def refuse_negative(series: pd.Series, values: Floats) -> None:
    fault = "and a count cannot be negative. Correct it, or declare it in"
    refuse(series, values < 0, f"{fault} {keyword('missing_values')}")
