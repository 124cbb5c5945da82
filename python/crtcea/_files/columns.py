"""One column of a frame: finding it, pointing into it, and reading it as labels."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from crtcea._arrays import Codes, Mask
from crtcea._errors import InputError
from crtcea._files.cells import Unreadable, fault_in
from crtcea._files.text import MISSING_MARKS, as_float, key, tidy
from crtcea._messages import personal
from crtcea._words import listing, suggestion

MOST_LEVELS = 50


def column_name(frame: pd.DataFrame, name: str, role: str, unsuitable: Collection[str] = ()) -> str:
    """The frame's own name for a column. An exact match wins; else case and spaces are ignored.
    An error suggests none of the `unsuitable`."""
    if not isinstance(name, Hashable):
        raise InputError(f"The {role} is {name!r}. Give the name of one column.")
    if (
        type(name) is str
        and name in frame
        and frame.columns.is_unique
        and frame.columns.nlevels < 2
    ):
        return name  # Long forms have thousands of columns, so this must not search them.
    headers = frame.columns.tolist()
    found = [header for header in headers if isinstance(header, type(name)) and header == name]
    found = found or [header for header in headers if key(header) == key(name)]
    if not found:
        suitable = [header for header in headers if header not in unsuitable]
        raise InputError(
            f"There is no column {name!r} for the {role}. {suggestion(name, suitable)}"
            if headers
            else "The data have no columns. Check that they were loaded."
        )
    if len(found) > 1:
        places = listing(i for i, header in enumerate(headers, start=1) if header in found)
        raise InputError(
            f"More than one column is called {name!r} (columns {places}), so the {role} is in "
            "doubt. Rename all but one."
        )
    return found[0]


def place(series: pd.Series, wrong: Mask) -> str:
    """Where the first wrong value is, to start a message. A file's rows keep their numbers."""
    count = int(wrong.sum())
    others = f" (and {count - 1:,} more)" if count > 1 else ""
    return f"Column {series.name!r}, row {row_name(series.index, int(wrong.argmax()))}{others},"


def row_name(index: pd.Index, position: int) -> str:
    """A frame may be indexed by people's ids or names, rather than by numbers of rows."""
    numbered = index.name is None and index.dtype.kind in "iu"
    return str(index[position]) if numbered else personal(index[position])


def value_at(series: pd.Series, wrong: Mask) -> str:
    """The first wrong value, as a message shows it."""
    cell = plain(series.iloc[int(wrong.argmax())])
    shown = repr(cell) if isinstance(cell, str | Unreadable) else str(cell)
    return personal(shown if len(shown) <= 60 else f"{shown[:56]}...{shown[-1]}")


def plain(label: Hashable) -> Hashable:
    """1.0 as 1, since a column of whole numbers turns to floats as soon as one is missing."""
    if isinstance(label, np.generic):
        label = label.item()
    return int(label) if isinstance(label, float) and label.is_integer() else label


def distinct(series: pd.Series) -> tuple[Codes, list[Hashable]]:
    """Codes in order of first appearance, with -1 for NaN or None, and their values."""
    bare = isinstance(series.dtype, np.dtype) and series.dtype.kind not in "mM"
    cells: Any = series.to_numpy() if bare else series.array  # Quicker than the series itself.
    try:
        codes, values = pd.factorize(_truths_apart(cells) if series.dtype == object else cells)
    except (TypeError, NotImplementedError):
        raise InputError(
            f"Column {series.name!r} holds lists or the like. Give each cell one value."
        ) from None
    if isinstance(values, pd.Categorical):  # Its own list takes far longer than the factorising.
        levels = values.categories.tolist()
        return codes.astype(np.int32), [levels[code] for code in values.codes.tolist()]
    return codes.astype(np.int32), values.tolist()


def _truths_apart(cells: Any) -> Any:
    """TRUE and FALSE among other values become text, since Python takes them for 1 and 0."""
    if not set(map(type, cells)) & {bool, np.bool_}:
        return cells
    truths = np.array([isinstance(cell, bool | np.bool_) for cell in cells])
    if all(key(cell) in MISSING_MARKS for cell in cells[~truths & pd.notna(cells)]):
        return cells
    apart = cells.copy()
    apart[truths] = ["TRUE" if cell else "FALSE" for cell in cells[truths]]
    return apart


def usable(series: pd.Series) -> tuple[Codes, list[Hashable]]:
    """As `distinct`, for a column that is in use. It raises if any cell holds no value."""
    codes, found = distinct(series)
    faults = [] if series.dtype.kind in "iufbmM" else list(map(fault_in, found))
    if fault := next(filter(None, faults), None):
        wrong = np.array([*(each == fault for each in faults), False])[codes]
        raise InputError(f"{place(series, wrong)} has {value_at(series, wrong)}, {fault}.")
    return codes, found


@dataclass(frozen=True)
class Coded:
    #: In order of first appearance, with -1 for a missing value.
    codes: Codes
    names: list[Hashable]
    #: Whether any cell was tidied, merged with another spelling, or found to mark a missing value.
    cleaned: bool = False

    def rows_of(self, code: int) -> Mask:
        return np.asarray(self.codes == code)

    def as_column(self, like: pd.Series) -> pd.Series:
        names = np.fromiter([*self.names, None], dtype=object)
        return pd.Series(names[self.codes], like.index, name=like.name).infer_objects()


def categories(series: pd.Series) -> Coded:
    """Spellings that differ in case, or are the same number, are one label: the commonest."""
    codes, found = usable(series)
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iubf":
        return Coded(codes, [plain(label) for label in found])
    keys = [None if key(label) in MISSING_MARKS else loose_key(label) for label in found]
    return _grouped(codes, found, keys)


def ids(series: pd.Series) -> Coded:
    """Only stray spaces are ignored, so 01 and 1, or a and A, are different ids."""
    codes, found = usable(series)
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iub":
        return Coded(codes, found)
    texts = [tidy(str(plain(label))) for label in found]
    keys = [None if text.casefold() in MISSING_MARKS else text for text in texts]
    truths = np.array([*(text.upper() in ("TRUE", "FALSE") for text in texts), False])
    if truths.any():  # As =IF(test, id) gives when the test fails.
        raise InputError(
            f"{place(series, truths[codes])} has {value_at(series, truths[codes])}, which is no "
            "id. Fill in the id, or remove the row."
        )
    # Among names, NA on several rows may be a site's initials. The caller cautions.
    if (
        "NA" in texts
        and (codes == texts.index("NA")).sum() > 1
        and np.isnan([as_float(text) for text in texts]).all()
    ):
        keys = ["NA" if text == "NA" else each for text, each in zip(texts, keys, strict=True)]
    return _grouped(codes, found, keys)


def loose_key(label: Hashable) -> Hashable:
    text = key(label)
    number = as_float(text) if text[-1:].isdigit() and not text[0].isalpha() else np.nan
    return number if abs(number) < 2**53 else text


def lookalikes(names: Sequence[Hashable]) -> list[Hashable]:
    """The first two names that differ only in case or in how a number is written, if any do."""
    seen: dict[Hashable, Hashable] = {}
    if any(isinstance(name, str) for name in names):
        for name in names:
            if (other := seen.setdefault(loose_key(name), name)) is not name:
                return [other, name]
    return []


def _grouped(codes: Codes, found: list[Hashable], keys: Sequence[Hashable | None]) -> Coded:
    spellings = [tidy(label) if isinstance(label, str) else plain(label) for label in found]
    groups = {
        each: code for code, each in enumerate(dict.fromkeys(k for k in keys if k is not None))
    }
    if len(groups) == len(found):
        return Coded(codes, spellings, spellings != found)
    recoded = np.array([groups.get(each, -1) for each in keys] + [-1], dtype=np.int32)
    commonest: dict[int, Hashable] = {}
    for code in np.argsort(-np.bincount(codes[codes >= 0]), kind="stable"):
        commonest.setdefault(int(recoded[code]), spellings[code])
    return Coded(recoded[codes], [commonest[code] for code in range(len(groups))], cleaned=True)
