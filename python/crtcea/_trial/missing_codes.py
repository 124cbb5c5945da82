"""Values such as -99 that stand for a missing value: those declared, those suspected, and those
that the file itself labels, such as 9999 for "Refused"."""

import math
import numbers
import re
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from crtcea._arrays import Floats, Mask
from crtcea._errors import InputError
from crtcea._files.columns import column_name, distinct, place, plain, value_at
from crtcea._files.numerals import holds_numbers, read_cell
from crtcea._files.text import as_float, key
from crtcea._messages import keyword, personal
from crtcea._words import and_list, counted

Code = float | str
MissingValues = Code | Iterable[Code] | Mapping[str, Code | Iterable[Code]]

_NINES = [10**digits - 1 for digits in range(2, 10)]
#: 99, 98, 97, 88 and 77, at every length.
_LONG_CODES = [c for n in _NINES for c in (n, n - 1, n - 2, n // 9 * 8, n // 9 * 7)]
#: Castor also uses -95 and -96.
_USUAL_CODES = np.array(
    sorted([9, -1, -7, -8, -9, -95, -96, *_LONG_CODES, *(-x for x in _LONG_CODES)]), np.float64
)
#: Any negative whole number is suspect among values that are not negative, if so many rows have it.
_LEAST_REPEATS = 5

ValueLabels = Mapping[Hashable, str]

#: "Not applicable" and "dead" are not here, since either can mean a cost of zero.
_MISSING = re.compile(
    r"((system|user|item|data|value|cost) )?missing( (data|values?))?|unknown|not known|dk|na|nk"
    r"|refus(ed|al)( to (answer|say))?|declined( to (answer|say))?|prefers? not to (answer|say)"
    r"|(do|does|did)( not|n t|nt) (know|remember|answer|respond)|(can t|cannot) (remember|recall)"
    r"|not (answered|asked|available|collected|completed|given|measured|recorded|reported|stated)"
    r"|no (answer|data|information|reply|response)|non ?response|unanswered|unavailable|blank"
    r"|los[st] to follow ?up|ltfu|not randomi[sz]ed"
)
_PARTS = re.compile(r"[/,;:()]| - | or ")
#: As codes are usually chosen: below zero, or as 98, 997, 9990, 888 and 77.
_LIKE_A_CODE = re.compile(r"-\d+|9+\d|99+\d\d|([678])\1+")


def codes_for(declared: Any, frame: pd.DataFrame) -> Any:
    """Without the codes of columns that this table lacks, since another file may have them."""
    if not isinstance(declared, Mapping):
        return declared
    headers = set(map(key, frame.columns))
    return {name: own for name, own in declared.items() if key(name) in headers}


def blank_declared(
    frame: pd.DataFrame, declared: MissingValues, id_columns: list[str], numbering: list[str]
) -> list[str]:
    """Makes the declared codes missing, in place, and returns cautions.

    Codes that are not tied to a column spare `id_columns`, where 99 can be a real id, and the
    columns that are the `numbering` of imputations.
    """
    if isinstance(declared, Mapping):
        for name, given in declared.items():
            own = column_name(frame, name, "missing values")
            frame[own] = _blanked(frame[own], _is_code(frame[own], _codes(given)))
        return []
    codes, warnings = _codes(declared), []
    for position, (header, series) in enumerate(list(frame.items())):
        try:
            found = _is_code(series, codes)
        except InputError:  # Cells that are lists hold no codes, and may never be used.
            continue
        if found.any() and header in id_columns:
            warnings.append(
                f"{place(series, found)} has {value_at(series, found)}, which was kept as an id. "
                f"If it means missing there too, name the column in {keyword('missing_values')}."
            )
        elif found.any() and header not in numbering:
            frame.isetitem(position, _blanked(series, found).array)
    return warnings


def suspected(frame: pd.DataFrame, name: str, values: Floats) -> list[str]:
    """A warning for each usual code that stands apart from the column's other values."""
    whole = values[values == np.rint(values)]
    if not whole.size:
        return []
    whole.sort()
    nearest = whole.take(whole.searchsorted(_USUAL_CODES), mode="clip")
    present = _USUAL_CODES[nearest == _USUAL_CODES].tolist()
    negative = whole[: whole.searchsorted(0)]
    if len(negative) >= _LEAST_REPEATS and len(negative) == np.count_nonzero(values < 0):
        others = negative[~np.isin(negative, present)]
        if len(others) >= _LEAST_REPEATS and others[0] == others[-1]:
            present.append(others[0])
    return [
        f"{place(frame[name], values == code)} has {personal(code)}, which looks like a code for "
        "a missing value but was read as a number. If it is one, give "
        f"{keyword('missing_values', [code], private=True)}."
        for code in map(round, _standing_apart(present, values, whole))
    ]


def _standing_apart(present: list[float], values: Floats, whole: Floats) -> list[float]:
    others = values[~np.isnan(values) & ~np.isin(values, present)] if present else values[:0]
    if not others.size:
        return []
    low, high = others.min(), others.max()
    apart = []
    for code in present:
        if abs(code) < 10 and low == high:  # One of two codes, such as -1 and 1.
            continue
        far = max(low - code, code - high) > high - low
        lone_negative = code < 0 <= low and (code < -1 or high > 1)
        nines = abs(code) in _NINES
        beyond = nines and abs(code) > 99 and not low <= code <= high
        if far or lone_negative or beyond or (nines and _is_spike(code, whole)):
            apart.append(code)
    return apart


def _is_spike(code: float, whole: Floats) -> bool:
    """Whether it occurs far more often than the whole numbers around it, by a Poisson bound."""
    count = int((whole == code).sum())
    expected = (int((np.abs(whole - code) <= 10).sum()) - count + 0.5) / 20
    log_chance = count * math.log(expected) - expected - math.lgamma(count + 1)
    return count > 3 * expected and log_chance < math.log(1e-3)


def _codes(given: Any) -> list[Code]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    codes: list[Any] = list(given) if several else [given]
    if any(isinstance(code, bool) or not isinstance(code, str | numbers.Real) for code in codes):
        raise InputError(
            f"{keyword('missing_values')} has {given!r}. Give numbers or words, as in "
            "[-99, 'refused'], or such a list for each column."
        )
    return codes


def _is_code(series: pd.Series, codes: list[Code]) -> Mask:
    amounts = [amount for amount in map(as_float, codes) if not math.isnan(amount)]
    if holds_numbers(series):
        # A file of single precision holds 999.9 only roughly.
        with np.errstate(over="ignore"):
            rough = [float(np.float32(amount)) for amount in amounts if amount % 1]
        return np.isin(series.to_numpy(dtype=np.float64, na_value=np.nan), amounts + rough)
    words = {key(code) for code in codes}
    rows, cells = distinct(series)
    found = [key(cell) in words or any(v in amounts for v in read_cell(cell)[:2]) for cell in cells]
    return np.array([*found, False])[rows]


def _blanked(series: pd.Series, found: Mask) -> pd.Series:
    if isinstance(series.dtype, pd.CategoricalDtype):
        return series.cat.remove_categories(series[found].unique().tolist())
    return series.mask(found)


def means_missing(label: object) -> bool:
    """Whether all of a label says so, as in "9. Don't know/refused", or it starts "Missing:"."""
    if key(label) == "n/a":
        return True
    parts = (re.sub(r"[\W\d_]+", " ", part).strip() for part in _PARTS.split(key(label)))
    words = [part for part in parts if part]
    return bool(words) and (words[0] == "missing" or all(map(_MISSING.fullmatch, words)))


def blank_labelled(
    frame: pd.DataFrame, labels: Mapping[str, ValueLabels], spared: Collection[str]
) -> dict[str, str]:
    """Makes missing, in place, the codes labelled so. Gives a warning for each changed column."""
    warnings = {}
    for position, (name, series) in enumerate(list(frame.items()) if labels else ()):
        own = {} if key(name) in map(key, spared) else labels.get(str(name), {})
        codes = [code for code, label in own.items() if means_missing(label)]
        if codes and (found := series.isin(codes)).any():
            present = [code for code in codes if (series[found] == code).any()]
            warnings[str(name)] = (
                f"In column {name!r}, read {counted(int(found.sum()), 'value')} as missing, since "
                f"the file has labels for {_named(present, own)}."
            )
            frame.isetitem(position, series.mask(found).array)
    return warnings


def labelled_amounts(name: str, values: Floats, labels: ValueLabels) -> list[str]:
    """A warning of any labelled values among these. It raises if one seems not to be an amount."""
    numeric = [code for code in labels if isinstance(code, int | float)]
    if not numeric or not (labelled := np.isin(values, numeric)).any():
        return []
    codes: list[float] = np.unique(values[labelled]).tolist()
    others = values[~labelled & ~np.isnan(values)]
    is_scale = not others.size and bool((np.diff(codes) == 1).all())
    if odd := [] if is_scale else [code for code in codes if _stands_apart(code, others)]:
        declared = keyword("missing_values", {name: list(map(plain, odd))})
        raise InputError(
            f"Column {name!r} has {_named(odd, labels)} on "
            f"{counted(int(np.isin(values, odd).sum()), 'row')}, which looks like a code rather "
            f"than an amount. If it means missing, give {declared}. Otherwise put the amount in "
            "its place, or if it is the amount, remove its label."
        )
    return [
        f"In column {name!r}, the file has labels for {_named(codes, labels)}. Each was read as a "
        f"number; declare any that means missing in {keyword('missing_values')}."
    ]


def _stands_apart(code: float, others: Floats) -> bool:
    if _LIKE_A_CODE.fullmatch(str(plain(code))):
        return True
    if code in (0, 1) or not others.size or not np.ptp(others):  # No cost, or full health.
        return False
    return bool(max(others.min() - code, code - others.max()) > np.ptp(others))


def _named(codes: Collection[Hashable], labels: ValueLabels) -> str:
    shown = [f"{plain(code)} ({labels[code]!r})" for code in codes]
    return and_list(shown if len(shown) <= 8 else [*shown[:7], f"{len(shown) - 7} more"])
