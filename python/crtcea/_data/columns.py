"""One column of a frame, as numbers or as labels."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api import types

from crtcea._errors import InputError, suggestion

Floats = NDArray[np.float64]
Codes = NDArray[np.int32]
Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]

MOST_LEVELS = 50


def column(frame: pd.DataFrame, name: str, role: str) -> pd.Series:
    if not isinstance(name, Hashable):
        raise InputError(f"The {role} is {name!r}. Give the name of one column.")
    if name not in frame.columns:
        raise InputError(f"There is no column {name!r} for the {role}. {suggestion(name, frame)}")
    series = frame[name]
    if isinstance(series, pd.DataFrame):
        raise InputError(f"More than one column is called {name!r}. Rename all but one.")
    return series


def place(series: pd.Series, wrong: Mask) -> str:
    """Where the first wrong value is, to start a message."""
    count = int(wrong.sum())
    others = f" (and {count - 1:,} more)" if count > 1 else ""
    return f"Column {series.name!r}, row {series.index[int(wrong.argmax())]}{others},"


def numbers(series: pd.Series) -> Floats:
    """Finite numbers, with NaN for a missing value."""
    if series.dtype.kind in "mMc":
        raise InputError(f"Column {series.name!r} holds {series.dtype} values. Make them numbers.")
    if not types.is_numeric_dtype(series):
        parsed = pd.to_numeric(series.astype(object), errors="coerce")
        text = (parsed.isna() & series.notna()).to_numpy()
        if text.any():
            raise InputError(
                f"{place(series, text)} has the text {series.iloc[int(text.argmax())]!r}. "
                "Make it a number, or leave it blank if it is missing."
            )
        series = parsed
    values = series.to_numpy(dtype=np.float64, na_value=np.nan)
    infinite = np.isinf(values)
    if infinite.any():
        raise InputError(
            f"{place(series, infinite)} is infinite. Correct it, or leave it blank if missing."
        )
    return values


def labels(series: pd.Series) -> tuple[Codes, list[Hashable]]:
    """Codes in order of first appearance, with -1 for a missing value, and their labels."""
    codes, uniques = pd.factorize(series)
    return codes.astype(np.int32), [plain(label) for label in uniques.tolist()]


def plain(label: Hashable) -> Hashable:
    """1.0 as 1, since a column of whole numbers turns to floats as soon as one is missing."""
    if isinstance(label, np.generic):
        label = label.item()
    return int(label) if isinstance(label, float) and label.is_integer() else label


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
    def is_nominal(self) -> bool:
        return self.levels is not None and not self.ordered

    @property
    def array_names(self) -> list[str]:
        if self.levels is None or self.ordered or len(self.levels) < 2:
            return [self.name]
        return [f"{self.name}={level}" for level in self.levels[1:]]

    def decode(self, arrays: list[Floats]) -> NDArray[np.generic]:
        """The column's own values, from arrays with nothing missing."""
        if self.levels is None:
            return arrays[0]
        codes = sum(values * number for number, values in enumerate(arrays, start=1))
        return np.array(self.levels, dtype=object)[np.asarray(codes).astype(np.intp)]


def encode(series: pd.Series, categorical: bool) -> Encoded:
    """A covariate or an auxiliary. An ordered category becomes the scores 0, 1, 2, ..."""
    name = str(series.name)
    if isinstance(series.dtype, pd.CategoricalDtype):
        if series.dtype.ordered and not categorical:
            scores = series.cat.codes.to_numpy(dtype=np.float64)
            levels = tuple(series.cat.categories)
            return Encoded(name, (np.where(scores < 0, np.nan, scores),), levels, ordered=True)
    elif not categorical and _is_mostly_numbers(series):
        return Encoded(name, (numbers(series),))

    codes, found = labels(series)
    if len(found) > MOST_LEVELS:
        raise InputError(
            f"Column {name!r} has {len(found):,} different labels, and a category may have "
            f"{MOST_LEVELS}. Leave it out if it is an id; otherwise merge some levels."
        )
    order = np.argsort(-np.bincount(codes[codes >= 0]), kind="stable")  # The commonest first.
    blank = np.where(codes < 0, np.nan, 0.0)
    indicators = tuple(blank + (codes == code) for code in order[1:])
    return Encoded(name, indicators or (blank,), tuple(found[code] for code in order))


def _is_mostly_numbers(series: pd.Series) -> bool:
    if types.is_numeric_dtype(series) or series.dtype.kind in "mM":
        return True
    distinct = pd.Series(series.dropna().unique(), dtype=object)
    return bool(pd.to_numeric(distinct, errors="coerce").notna().sum() * 2 > len(distinct))
