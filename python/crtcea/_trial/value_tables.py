"""Whatever is given as a value set, as a table of states and their utilities."""

import os
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from crtcea._errors import InputError, naming
from crtcea._files.formats.contents import Request
from crtcea._files.formats.opening import read_table
from crtcea._files.numerals import Notation, is_number, numbers
from crtcea._files.storage import FilePath, keep_safe, local
from crtcea._files.text import as_float, key
from crtcea._messages import keyword
from crtcea._trial.eq5d_answers import PLACES, refuse
from crtcea._trial.value_sets import VALUE_SETS, own_decrements
from crtcea._words import and_list, suggestion

#: The name of a published set, or the user's own decrements, table or file.
ValueSetGiven = FilePath | pd.DataFrame | pd.Series | Mapping[Any, Any]

#: The age groups of NICE's mapping tables, by the codes that a copy for Stata may have.
_NICE_BANDS = {1.0: "18-34", 2.0: "35-44", 3.0: "45-54", 4.0: "55-64", 5.0: "65+"}


def table_for(given: ValueSetGiven) -> tuple[str, pd.DataFrame]:
    """Its name, and a table that should have `state` and `utility`, and may have age and sex."""
    if isinstance(given, Mapping) and any(isinstance(x, str) and not is_number(x) for x in given):
        with naming("The value set of your own"):
            name, own = own_decrements(given)
        return name, own.table()
    if isinstance(given, Mapping | pd.Series):
        given = pd.DataFrame(list(given.items()), columns=["state", "utility"])
    if isinstance(given, pd.DataFrame) and len(given):
        return "of your own", given
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"{keyword('value_set')} must be a published set's name, your own decrements, or a "
            "table of states with rows."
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


def from_nice_layout(table: pd.DataFrame) -> pd.DataFrame:
    """A mapping table of NICE's Decision Support Unit, in our columns. Any other is left alone."""
    # R's read.csv puts X before a name that starts with an underscore.
    columns = {key(name).removeprefix("x"): series for name, series in table.items()}
    version = next((x for x in (5, 3) if f"_y{x}_1" in columns), None)
    if version is None or {"state", "utility"} <= columns.keys():
        return table
    # Its column _U5UK or _U3UK is the utility before mapping.
    wanted = [*(f"_Y{version}_{x}" for x in range(1, 6)), "_age5grp", "_male", "_EUUKcopula"]
    if lacking := [name for name in wanted if key(name) not in columns]:
        raise InputError(
            f"It looks like NICE's mapping table, but lacks {and_list(lacking)}. Give the table "
            "with all the columns that it was published with."
        )
    *five, ages, male, utility = (columns[key(name)] for name in wanted)
    levels = np.column_stack([numbers(own, Notation())[0] for own in five])
    for own, found in zip(five, levels.T, strict=True):
        refuse(own, ~np.isin(found, range(1, version + 1)), f"is no level from 1 to {version}")
    bands = {cell: _NICE_BANDS.get(as_float(cell), cell) for cell in ages.unique()}
    age = ages.astype(object).map(bands)
    return pd.DataFrame({"state": levels @ PLACES, "age": age, "male": male, "utility": utility})
