"""From a row for each visit to a row for each person."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from crtcea._data.columns import Codes, column, labels, place, plain
from crtcea._data.outcomes import CostColumns, Utilities
from crtcea._errors import InputError, listing

_MOST_VISITS = 64


def widen(
    frame: pd.DataFrame, person: str, visit: str, fixed: list[str], repeated: list[str]
) -> tuple[pd.DataFrame, list[Hashable]]:
    """The wide frame and the visits' labels.

    A column that changes within a person, or is in `repeated`, becomes `column_visit` for each
    visit. A visit with no row is missing. The columns in `fixed` must not change.
    """
    people, ids = _complete_labels(column(frame, person, "person"))
    visits, visit_labels = _complete_labels(column(frame, visit, "visit"))
    if len(visit_labels) > _MOST_VISITS:
        raise InputError(
            f"Column {visit!r} has {len(visit_labels):,} different visits, and the limit is "
            f"{_MOST_VISITS}. Give the scheduled visit, not its date."
        )
    twice = pd.Series(people.astype(np.int64) * len(visit_labels) + visits).duplicated().to_numpy()
    if twice.any():
        row = int(twice.argmax())
        raise InputError(
            f"{place(frame[person], twice)} repeats visit {visit_labels[visits[row]]!r} of person "
            f"{ids[people[row]]!r}. Keep one row a visit, and give each person an id of their own."
        )
    source = np.full((len(visit_labels), len(ids)), -1)
    source[visits, people] = np.arange(len(frame))

    wide: list[tuple[Hashable, Any]] = []
    for name, series in frame.items():
        if name == visit:
            continue
        codes = pd.factorize(series)[0]
        known = np.flatnonzero(codes >= 0)
        first = np.full(len(ids), -1)
        first[people[known[::-1]]] = known[::-1]
        changes = (codes >= 0) & (codes != codes[first[people]])
        if name in fixed and changes.any():
            raise InputError(
                f"{place(series, changes)} differs from the same person's other visits. Correct "
                "it, or give each person an id of their own."
            )
        if name in repeated or changes.any():
            wide += [
                (f"{name}_{v}", _take(series, rows))
                for v, rows in zip(visit_labels, source, strict=True)
            ]
        else:
            wide.append((name, _take(series, first)))
    result = pd.DataFrame(dict(enumerate(values for _, values in wide)))
    result.columns = pd.Index([name for name, _ in wide])
    result.index = frame.index[np.unique(people, return_index=True)[1]]
    return result, visit_labels


def visit_outcomes(
    cost: str, effect: str, times: Mapping[Any, float], visits: list[Hashable]
) -> tuple[CostColumns, Utilities]:
    """Costs after time 0, and utilities at every time."""
    years = {str(plain(label)): time for label, time in times.items()}
    if set(years) != {str(label) for label in visits}:
        raise InputError(
            f"times has the visits {listing(times)}, but the data have {listing(visits)}. Give "
            "every visit its time in years, or remove the rows of those you do not want."
        )
    utilities = Utilities({f"{effect}_{label}": time for label, time in years.items()})
    return {f"{cost}_{label}": time for label, time in years.items() if time > 0}, utilities


def _complete_labels(series: pd.Series) -> tuple[Codes, list[Hashable]]:
    codes, found = labels(series)
    if (codes < 0).any():
        raise InputError(f"{place(series, codes < 0)} is blank. Fill it in, or remove the row.")
    return codes, found


def _take(series: pd.Series, rows: Any) -> Any:
    """The values at `rows`, where -1 is missing."""
    return series.reset_index(drop=True).reindex(rows).reset_index(drop=True)
