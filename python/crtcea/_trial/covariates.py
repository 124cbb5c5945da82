"""A covariate or an auxiliary, as numbers or as a category."""

import itertools
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from crtcea._arrays import Floats, Mask
from crtcea._disclosure import rare
from crtcea._errors import InputError, marked
from crtcea._files.columns import MOST_LEVELS, categories, distinct, lookalikes, usable
from crtcea._files.numerals import Notation, holds_numbers, is_number, numbers, read_cell
from crtcea._files.text import tidy
from crtcea._messages import keyword, personal
from crtcea._trial.design import Arm
from crtcea._trial.missing_codes import labelled_amounts, means_missing, suspected
from crtcea._words import counted, listing

_SAMPLE = 1000


@dataclass(frozen=True)
class Encoded:
    """A column as the models see it: one array of numbers, or an indicator for each level."""

    name: str
    arrays: tuple[Floats, ...]
    #: None for numbers. For scores, their labels; otherwise the reference level comes first.
    levels: tuple[Hashable, ...] | None = None
    ordered: bool = False
    #: Reasons for caution about its values.
    warnings: tuple[str, ...] = ()

    @property
    def array_names(self) -> list[str]:
        if self.levels is None or self.ordered or len(self.levels) < 2:
            return [self.name]
        # The names reach shared outputs, and a rare level may be one person's.
        hidden = (f"(rare level {number})" for number in itertools.count(1))
        return [
            f"{self.name}={next(hidden) if rare((values == 1).sum()) else level}"
            for level, values in zip(self.levels[1:], self.arrays, strict=True)
        ]

    def members(self) -> list[Mask]:
        """For each level of an unordered category, who is known to have it."""
        return [np.asarray(sum(self.arrays) == 0), *(values == 1 for values in self.arrays)]

    def decode(self, arrays: list[Floats]) -> NDArray[np.generic]:
        """The column's own values, from arrays with nothing missing."""
        if self.levels is None:
            return arrays[0]
        codes = sum(values * number for number, values in enumerate(arrays, start=1))
        return np.array(self.levels, dtype=object)[np.asarray(codes).astype(np.intp)]


def encode(
    frame: pd.DataFrame,
    name: str,
    categorical: bool,
    notation: Notation,
    value_labels: Mapping[Hashable, str],
) -> tuple[Encoded, pd.Series | None]:
    """The column for the models, and its cells as they were understood, if that differs."""
    series = frame[name]
    if isinstance(series.dtype, pd.CategoricalDtype):
        usable(series)
        if series.dtype.ordered and not categorical:
            return _scores(name, series), None
        return _indicators(name, series, [])
    if categorical or is_labelled(series, value_labels):
        return _indicators(name, series, [])
    share = _share_of_numbers(series)
    if share <= 0.5:
        mixed = (
            f"Column {name!r} mixes numbers with text, and was read as a category. If it is one, "
            f"name it in {keyword('categorical')}; if not, correct the text or declare it in "
            f"{keyword('missing_values')}."
        )
        return _indicators(name, series, [mixed] if share else [])
    try:
        values, warnings = numbers(series, notation)
        if value_labels and len(distinct(series)[1]) > 2:
            labelled_amounts(name, values, value_labels)  # Labels at a scale's ends need no word.
    except InputError as error:
        if share == 1 and not value_labels:
            raise
        hint = f"If the column is a category, name it in {keyword('categorical')}."
        raise InputError(f"{marked(error)} {hint}") from None
    warnings += suspected(frame, name, values)
    encoded = Encoded(name, (values,), warnings=tuple(warnings))
    return encoded, None if holds_numbers(series) else pd.Series(values, series.index)


def _scores(name: str, series: pd.Series) -> Encoded:
    """An ordered category is 0, 1, 2, ... A level such as "Refused" has no place in the order."""
    unknown = [level for level in series.cat.categories if means_missing(level)]
    lost = counted(count := int(series.isin(unknown).sum()), "value")
    warning = f"In the ordered column {name!r}, read {lost} of {listing(unknown)} as missing."
    series = series.cat.remove_categories(unknown) if unknown else series
    scores = series.cat.codes.to_numpy(dtype=np.float64)
    levels = tuple(series.cat.categories)
    arrays = (np.where(scores < 0, np.nan, scores),)
    return Encoded(name, arrays, levels, ordered=True, warnings=(warning,) if count else ())


def _indicators(
    name: str, series: pd.Series, warnings: list[str]
) -> tuple[Encoded, pd.Series | None]:
    found = categories(series)
    codes, names = found.codes, found.names
    if len(names) > MOST_LEVELS:
        raise InputError(
            f"Column {name!r} has {len(names):,} different labels, and a category may have "
            f"{MOST_LEVELS}. Leave it out if it is an id, or name it in {keyword('site')} if "
            "people were randomised within its levels; otherwise merge some."
        )
    spellings = dict.fromkeys(tidy(str(cell)) for cell in distinct(series)[1])
    if alike := lookalikes([text for text in spellings if not read_cell(text).missing]):
        warnings.append(
            f"Column {name!r} has {personal(listing(alike))}, which were read as one level. If "
            "they are two, rename one."
        )
    order = np.argsort(-np.bincount(codes[codes >= 0]), kind="stable")  # The commonest first.
    blank = np.where(codes < 0, np.nan, 0.0)
    indicators = tuple(blank + (codes == code) for code in order[1:])
    levels = tuple(names[code] for code in order)
    encoded = Encoded(name, indicators or (blank,), levels, warnings=tuple(warnings))
    return encoded, found.as_column(series) if found.cleaned else None


def is_labelled(series: pd.Series, value_labels: Mapping[Hashable, str]) -> bool:
    """Codes that all have labels are a category. Two codes make the same model either way."""
    if not value_labels:
        return False
    codes = distinct(series)[1]
    return 2 < len(codes) <= MOST_LEVELS and all(code in value_labels for code in codes)


def _share_of_numbers(series: pd.Series) -> float:
    """Among the column's first distinct values."""
    if holds_numbers(series) or series.dtype.kind in "mMc":
        return 1
    cells = [cell for cell in distinct(series)[1][:_SAMPLE] if not read_cell(cell).missing]
    return sum(map(is_number, cells)) / max(len(cells), 1)


def from_own_cluster(column: Encoded, arms: Sequence[Arm]) -> Encoded:
    """The column with each blank given its cluster's value, if it never varies within a cluster."""
    seen = ~np.isnan(column.arrays[0])
    if seen.all():
        return column
    donor, repeated = np.arange(len(seen)), False  # For each person, a cluster mate with a value.
    for arm in arms:
        known = seen[arm.rows].nonzero()[0]
        rows, clusters = arm.rows[known], arm.clusters[known]
        example = np.full(arm.cluster_count, -1)
        example[clusters] = rows
        if any((values[rows] != values[example.take(clusters)]).any() for values in column.arrays):
            return column
        donor[arm.rows] = np.where(example[arm.clusters] < 0, arm.rows, example[arm.clusters])
        repeated |= len(rows) > (example >= 0).sum()
    if not repeated:
        return column
    return replace(column, arrays=tuple(values[donor] for values in column.arrays))
