"""Data that hold their own imputations, one below another."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from crtcea._arrays import Floats, Mask, Rows
from crtcea._errors import InputError
from crtcea._files.columns import column_name, distinct, ids, place
from crtcea._files.numerals import holds_numbers
from crtcea._files.source import Source
from crtcea._files.text import key
from crtcea._messages import keyword

#: By program, the columns that number the imputations and the people. Imputation 0 is the data
#: as they were observed.
LAYOUTS = {
    "mice": (".imp", ".id"),
    "ice": ("_mj", "_mi"),
    "Stata": ("_mi_m", "_mi_id"),
    "SPSS": ("Imputation_", None),
    "SAS": ("_Imputation_", None),
}
#: jomo's column is Imputation. Such a name may mean something else, so the rows must bear it out.
_NUMBERING = re.compile(r"[._]*imp(utation)?[._ ]?(no|nr|num|number|id)?")
#: Text has no value labels. So a column of labels has its codes in another, or the reverse, whose
#: name is its own after one of these.
CODES, LABELS = ".code.", ".label."

_CHANGED = (
    "differs from the value that was observed. Check that the imputations have the same people, in "
    "the same order"
)
_UNFILLED = (
    "is still missing after imputation. Impute that column too, or give "
    f"{keyword('missing', 'multilevel')} to impute afresh"
)


@dataclass(frozen=True, eq=False)
class Stack:
    #: The rows of every imputation, and of the data as they were observed.
    frame: pd.DataFrame
    #: For each of those, observed first, the position in `frame` of each person.
    rows: Rows
    #: The outcomes' columns of `frame`.
    values: Mapping[str, Floats]

    @property
    def imputations(self) -> int:
        return len(self.rows) - 1

    def keeping(self, people: Mask) -> "Stack":
        used, places = np.unique(self.rows[:, people], return_inverse=True)
        values = {name: column[used] for name, column in self.values.items()}
        return Stack(self.frame.iloc[used], places.reshape(len(self.rows), -1), values)

    def with_zeros(self, name: str, people: Mask) -> "Stack":
        column = self.values[name].copy()
        column[self.rows[:, people]] = 0
        return Stack(self.frame, self.rows, {**self.values, name: column})

    def versions(self, name: str, values: Floats) -> Floats:
        """Imputations × people, from a column of `frame`. Raises unless they complete it."""
        observed, imputed = values[self.rows[0]], values[self.rows[1:]]
        changed = ~np.isnan(observed) & ~np.isclose(imputed, observed, rtol=1e-6, atol=0)
        for wrong, fault in ((changed, _CHANGED), (np.isnan(imputed), _UNFILLED)):
            if wrong.any():
                rows = np.isin(np.arange(len(values)), self.rows[1:][wrong])
                raise InputError(f"{place(self.frame[name], rows)} {fault}.")
        return np.asarray(imputed)


def layout_of(frame: pd.DataFrame) -> tuple[str, str | None] | None:
    """The frame's own columns that number its imputations and people, if it has any."""
    headers = frame.columns.tolist()
    names = list(map(key, headers))
    for number, person in LAYOUTS.values():
        if key(number) in names:
            who = column_name(frame, person, "person") if person and key(person) in names else None
            return column_name(frame, number, "imputation"), who
    for header, name in zip(headers, names, strict=True):
        if _NUMBERING.fullmatch(name) and _numbers_copies(frame, header):
            return header, None
    return None


def _numbers_copies(frame: pd.DataFrame, name: str) -> bool:
    """Whether the column parts the rows into equal blocks, in which another column repeats."""
    with suppress(InputError):
        number = frame[column_name(frame, name, "imputation")]
        sizes = number.value_counts(dropna=False)
        if holds_numbers(number) and sizes.nunique() == 1 and (sizes.index > 1).any():
            rows = np.argsort(number.to_numpy(), kind="stable").reshape(len(sizes), -1)
            blocks = (distinct(series)[0][rows] for _, series in frame.items())
            return len(sizes) > 1 and any(np.ptp(x) and (x == x[0]).all() for x in blocks)
    return False


def stacked_from_wide(frame: pd.DataFrame) -> pd.DataFrame:
    """Stata's wide style keeps imputation 2 of cost in the column _2_cost. Any other table is
    returned as it is."""
    if "_mi_miss" not in frame or "_mi_m" in frame:
        return frame
    found = (re.fullmatch(r"_([1-9]\d*)_(.+)", str(name)) for name in frame.columns)
    imputed = {x[0]: (int(x[1]), x[2]) for x in found if x and x[2] in frame}
    observed = frame.drop(columns=[*imputed, "_mi_miss"])
    parts = [
        observed.assign(_mi_m=k, **{name: frame[x] for x, (m, name) in imputed.items() if m == k})
        for k in sorted({0, *(m for m, _ in imputed.values())})
    ]
    return pd.concat(parts) if imputed else frame


def restore_labels(frame: pd.DataFrame, source: Source) -> Source:
    """Makes each such pair one column of labelled codes again, unless an edit has parted them."""
    found = dict(source.value_labels)
    for name in frame.columns.drop_duplicates(keep=False):
        for codes, labels in ((f"{CODES}{name}", name), (name, f"{LABELS}{name}")):
            if codes in frame and labels in frame:
                pairs, values = frame[[codes, labels]].drop_duplicates(), frame[codes]
                if pairs[codes].is_unique and pairs[labels].dropna().is_unique:
                    found[name] = {code: str(label) for code, label in pairs.dropna().to_numpy()}
                    frame[name] = values
                del frame[labels if codes == name else codes]
    return replace(source, value_labels=found)


def unstack(
    frame: pd.DataFrame, values: Mapping[str, Floats], groups: Sequence[str], warnings: list[str]
) -> Stack | None:
    """None for ordinary data. `groups` are the arm and cluster columns. It adds to `warnings`."""
    layout = layout_of(frame)
    if layout is None:
        return None
    number = pd.to_numeric(frame[layout[0]].astype(object), errors="coerce").to_numpy(dtype=float)
    if (wrong := ~(number >= 0) | (number % 1 > 0)).any():
        raise InputError(
            f"{place(frame[layout[0]], wrong)} is not the number of an imputation. Give each row "
            "0, 1, 2 and so on, or rename the column if the data are not imputations."
        )
    numbers_used = np.unique(number)
    if len(numbers_used) == 1:
        if numbers_used[0] > 0:
            warnings.append(
                f"Column {layout[0]!r} says that these data are a single imputation, so every "
                "interval is too narrow. Analyse all the imputations together."
            )
        return None
    if (numbers_used > 0).sum() < 2:
        raise InputError(
            f"Column {layout[0]!r} shows one imputation, and pooling needs at least two. Make "
            "more, or keep only the rows of imputation 0."
        )
    has_observed = numbers_used[0] == 0
    parts = [np.flatnonzero(number == k) for k in numbers_used]
    rows = _aligned(frame, parts, layout, has_observed)
    for name in groups:
        codes = distinct(frame[name])[0][rows]
        if (codes != codes[0]).any():
            raise InputError(
                f"Column {name!r} differs between the imputations of one person. Check that every "
                "imputation has the same people, in the same order."
            )
    stack = Stack(frame, rows, values)
    return stack if has_observed else _with_observed(stack)


def _aligned(
    frame: pd.DataFrame, parts: list[Rows], layout: tuple[str, str | None], has_observed: bool
) -> Rows:
    """Each part's rows, in the order of the people of the first."""
    number, person = layout
    if person is None:
        if len(set(map(len, parts))) > 1:
            raise InputError(
                f"The imputations that column {number!r} numbers differ in size. Give each of them "
                "every person, or add a column '.id' that says who is who."
            )
        return np.array(parts)
    people = ids(frame[person]).codes
    place_of = np.full(people.max() + 2, -1)  # The last entry serves a blank id.
    place_of[people[parts[0]]] = np.arange(len(parts[0]))
    # Stata's mlong style leaves out of an imputation the people who lack nothing.
    rows = np.tile(parts[0], (len(parts), 1))
    for aligned, part in zip(rows, parts, strict=True):
        places = place_of[people[part]]
        whole = has_observed or len(part) == len(parts[0])
        known = (people[part] >= 0).all() and places.min() >= 0
        if not (whole and known and len(set(places)) == len(part)):
            raise InputError(
                f"Column {person!r} does not name the same people, once each, in every imputation. "
                "Give each person one id, and one row in each imputation."
            )
        aligned[places] = part
    return rows


def _with_observed(stack: Stack) -> Stack:
    """Adds the observed data: the first imputation, less every cell in which the others differ."""
    frame, rows = stack.frame, stack.rows
    observed, values = frame.iloc[rows[0]].copy(), dict(stack.values)
    for position, name in enumerate(frame.columns):
        with suppress(InputError):  # A column of lists, which nothing can use.
            codes = distinct(frame.iloc[:, position])[0][rows]
            varies = (codes != codes[0]).any(axis=0)
            if varies.any():
                observed.isetitem(position, observed.iloc[:, position].mask(varies).array)
            if name in values:
                values[name] = np.append(
                    values[name], np.where(varies, np.nan, values[name][rows[0]])
                )
    first = len(frame) + np.arange(len(observed))
    return Stack(pd.concat([frame, observed]), np.vstack([first, rows]), values)
