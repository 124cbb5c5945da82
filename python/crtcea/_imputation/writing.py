"""Imputations as one file, for other programs."""

import warnings
from collections.abc import Collection, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from crtcea._errors import InputError, warn
from crtcea._files.columns import distinct, plain
from crtcea._files.csv import csv_text
from crtcea._files.numerals import holds_numbers, is_number
from crtcea._files.storage import FilePath, checked_format, replacing, write_text
from crtcea._files.text import key
from crtcea._trial.arms import value_labelled
from crtcea._trial.covariates import Encoded, is_labelled
from crtcea._trial.stacked import CODES, LABELS, LAYOUTS, layout_of
from crtcea._trial.trial import Trial, design_of, people_of, spec_of
from crtcea._words import listing

FORMATS = (".csv", ".dta")
#: What Stata allows.
_LONGEST_LABEL, _LARGEST_CODE = 80, 2_147_483_620


def write_stacked(
    frames: Sequence[pd.DataFrame], trial: Trial, used: Sequence[Encoded], path: FilePath
) -> None:
    """The first frame is the data as they were observed. `used` are the columns of the model."""
    is_stata = checked_format(path, FORMATS) == ".dta"
    number, person = LAYOUTS["ice" if is_stata else "mice"]
    table = pd.concat(frames, ignore_index=True)
    table = table.drop(columns=[name for name in layout_of(table) or () if name])
    if key(person) in map(key, table.columns):
        raise InputError(
            f"The data have a column {person!r}, a name that the file needs. Rename it."
        )
    labels = _value_labels(table, trial) if is_stata else {}
    beside = _spell_out_categories(table, trial, labels)
    if ordered := {x.name: 0 for x in used if x.ordered and len(x.levels or ()) > 2}:
        lost = f"The file cannot hold the order of the levels of {listing(ordered)}"
        warn([f"{lost}, so an analysis of it will read them as unordered."])
    places = np.arange(len(table))
    table.insert(0, number, places // len(frames[0]))
    table.insert(1, person, places % len(frames[0]) + 1)
    if not is_stata:
        write_text(path, csv_text(pd.concat([table, beside], axis="columns")))
        return
    for name, column in table.items():
        if not types.is_numeric_dtype(column) and not types.is_datetime64_dtype(column):
            table[name] = column.astype(object).map(lambda cell: "" if pd.isna(cell) else str(cell))
        elif isinstance(column.dtype, pd.api.extensions.ExtensionDtype):
            table[name] = column.to_numpy(dtype=float, na_value=np.nan)
    given = people_of(trial).source.variable_labels
    titles: dict[Any, str] = {x: given[x][:_LONGEST_LABEL] for x in table.columns if x in given}
    with replacing(path) as partial, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            table.to_stata(
                partial, write_index=False, version=118, value_labels=labels, variable_labels=titles
            )
        except (ValueError, NotImplementedError) as error:
            raise InputError(
                f"Stata's format cannot hold these data: {error} Write a .csv file."
            ) from None
    warn(" ".join(str(each.message).split()) for each in caught)  # As of a name that had to change.


def _value_labels(table: pd.DataFrame, trial: Trial) -> dict[Any, dict[float, str]]:
    """Those that Stata can hold. If the arms have any, they become codes again in `table`."""
    people, found = people_of(trial), dict[Any, dict[float, str]]()
    for name, labels in people.source.value_labels.items():
        codes: list[Any] = list(map(plain, labels))
        if name not in table or not all(type(x) is int and abs(x) <= _LARGEST_CODE for x in codes):
            continue
        if name == people.arm_column:
            table[name] = _arm_codes(table[name], trial)
        if codes and holds_numbers(table[name]):
            found[name] = dict(zip(codes, labels.values(), strict=True))
    return found


def _arm_codes(arms: pd.Series, trial: Trial) -> pd.Series:
    return arms.map({x: names[-1] for names in design_of(trial).names for x in names[-2:]})


def _spell_out_categories(
    table: pd.DataFrame, trial: Trial, labelled: Collection[str]
) -> pd.DataFrame:
    """Puts words for the codes of any other category, which would be read back as numbers. Returns
    the codes or the value labels that `table` then lacks."""
    people, spec = people_of(trial), spec_of(trial)
    given = chain(*(spec.dimensions or {}).values(), (spec.demographics or {}).values())
    # A long file's answers have become a column for each visit.
    answers = tuple(f"{key(name)}_" for name in given)
    stems = tuple(f"{key(name)}_" for name in (spec.cluster, spec.arm))
    kept, beside = {*labelled, *people.values}, {}
    for name, series in list(table.items()):
        labels = people.source.value_labels.get(str(name), {})
        is_unordered = isinstance(series.dtype, pd.CategoricalDtype) and not series.dtype.ordered
        if labels and name == people.arm_column and name not in kept:
            beside[f"{CODES}{name}"] = _arm_codes(series, trial)
        if name in kept or f"{key(name)}_".startswith(stems):
            continue
        is_answer = name in people.categorical or f"{key(name)}_".startswith(answers)
        if not is_answer and (is_unordered or is_labelled(series, labels)):
            codes = distinct(series)[1]
            words = value_labelled(list(map(plain, codes)), labels)
            if any(map(is_number, words)):
                words = [f"{name} {word}" for word in words]
            table[name] = series.astype(object).map(dict(zip(codes, words, strict=True)))
            beside |= {f"{CODES}{name}": series} if labels else {}
        elif labels:
            beside[f"{LABELS}{name}"] = series.map(labels)
    return pd.DataFrame(beside, table.index)
