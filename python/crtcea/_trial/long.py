"""From a row for each visit to a row for each person."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._arrays import Codes
from crtcea._errors import InputError
from crtcea._files import limits
from crtcea._files.columns import Labels, categories, column_name, distinct, ids, loose_key, place
from crtcea._files.numerals import Notation, numbers
from crtcea._files.text import key
from crtcea._messages import keyword, personal
from crtcea._trial.outcomes import CostColumns, Period, Utilities, VisitTime
from crtcea._trial.rows import set_aside
from crtcea._trial.timing import planned_time
from crtcea._words import and_list, listing


@dataclass(frozen=True)
class Visits:
    """The options of `Trial` for data with a row for each visit."""

    person: str
    visit: str
    times: Mapping[Any, VisitTime] | None


@dataclass(frozen=True)
class Wide:
    frame: pd.DataFrame
    cost: CostColumns
    effect: str | Utilities
    warnings: list[str]
    #: For each column of one visit, the column and the visit that it came from.
    origins: dict[str, tuple[str, Hashable]]
    notes: tuple[str, ...] = ()


def from_long(
    frame: pd.DataFrame,
    visits: Visits,
    groups: Sequence[str],
    outcomes: tuple[CostColumns, str | Utilities],
    notation: Notation,
) -> Wide:
    """`groups` are the arm column and any cluster column. `frame` is changed."""
    cost, effect = outcomes
    repeated, clocks = [], []
    if visits.times is not None:
        times = visits.times
        if (
            isinstance(cost, Mapping)
            or not isinstance(effect, str)
            or not isinstance(times, Mapping)
        ):
            raise InputError(
                f"With each visit's time in {keyword('times')}, give cost and effect one column "
                "each, or a list of cost columns."
            )
        repeated = [column_name(frame, name, "cost") for name in _checks.names("cost", cost)]
        repeated.append(column_name(frame, effect, "effect"))
        clocks = [column_name(frame, x, "time") for x in map(_clock, times.values()) if x]

    # Cells are read before they move, so that a message names the user's own column and row.
    warnings = []
    for name in repeated:
        frame[name], cautions = numbers(frame[name], notation)
        warnings += cautions
    for name, read in zip(groups, (categories, ids), strict=False):
        if (found := read(frame[name])).cleaned:
            frame[name] = found.as_column(frame[name]).array
    nobody = frame[[visits.person, visits.visit, groups[0], *repeated]].isna().all(axis="columns")
    if repeated and nobody.any():
        frame = frame[~nobody.to_numpy()]
        warnings.append(set_aside(int(nobody.sum())))

    wide, visit_labels = _widen(frame, visits.person, visits.visit, groups, repeated + clocks)
    split = [name for name in frame.columns if name not in wide and name != visits.visit]
    origins = {f"{name}_{label}": (name, label) for name in split for label in visit_labels}
    if visits.times is not None:
        times = _visit_times(frame, visits.times, visit_labels)
        effect = Utilities({f"{repeated[-1]}_{label}": time for label, time in times.items()})
        cost, notes = _visit_costs(wide, repeated[:-1], times)
        return Wide(wide, cost, effect, warnings, origins, notes)
    gone = {key(name) for name in frame} - {key(name) for name in wide}
    for given in outcomes:
        if isinstance(given, str) and key(given) in gone:
            raise InputError(
                f"Column {given!r} changes between visits. Give each visit's time in years, "
                f"as in {keyword('times', {1: 0, 2: 0.5, 3: 1})}."
            )
    return Wide(wide, cost, effect, warnings, origins)


def _widen(
    frame: pd.DataFrame, person: str, visit: str, fixed: Sequence[str], repeated: list[str]
) -> tuple[pd.DataFrame, list[Hashable]]:
    """The wide frame and the visits' labels.

    A column that changes within a person, or is in `repeated`, becomes `column_visit` for each
    visit. A visit with no row is missing. The columns in `fixed` must not change.
    """
    people, names = _complete(frame[person], ids(frame[person]))
    visits, visit_labels = _complete(frame[visit], categories(frame[visit]))
    if len(visit_labels) > limits.MOST_VISITS:
        raise InputError(
            f"Column {visit!r} has {len(visit_labels):,} different visits, and the limit is "
            f"{limits.MOST_VISITS}. Give the scheduled visit, not its date."
        )
    twice = pd.Series(people.astype(np.int64) * len(visit_labels) + visits).duplicated().to_numpy()
    if twice.any():
        row = int(twice.argmax())
        when, who = personal(repr(visit_labels[visits[row]])), personal(repr(names[people[row]]))
        raise InputError(
            f"{place(frame[person], twice)} repeats visit {when} of person {who}. Keep one row a "
            "visit, and give each person an id of their own."
        )
    limits.check_table_size(len(names), len(visit_labels) * frame.shape[1])
    source = np.full((len(visit_labels), len(names)), -1)
    source[visits, people] = np.arange(len(frame))

    wide: list[tuple[Hashable, Any]] = []
    for name, series in frame.items():
        if name == visit:
            continue
        try:
            codes = distinct(series)[0]
        except InputError:  # Cells that are lists cannot be compared, and may never be used.
            codes = distinct(series.map(repr))[0]
        known = np.flatnonzero(codes >= 0)
        first = np.full(len(names), -1)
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


def _clock(time: object) -> str | None:
    """The column of each person's own time that a visit names, if it names one."""
    first = time[0] if isinstance(time, tuple | list) and len(time) == 2 else time
    return first if isinstance(first, str) else None


def _visit_times(
    frame: pd.DataFrame, times: Mapping[Any, VisitTime], visits: list[Hashable]
) -> dict[Hashable, Any]:
    """By the data's own labels, and with the columns that each visit's own times have become."""
    given = {loose_key(label): time for label, time in times.items()}
    if len(given) != len(times) or set(given) != set(map(loose_key, visits)):
        raise InputError(
            f"{keyword('times')} has the visits {listing(times)}, but the data have "
            f"{personal(listing(visits))}. Give every visit its time in years, or remove the rows "
            "of those you do not want."
        )
    found: dict[Hashable, Any] = {}
    for label in visits:
        time = found[label] = given[loose_key(label)]
        if clock := _clock(time):
            own = f"{column_name(frame, clock, 'time')}_{label}"
            found[label] = (own, time[1]) if isinstance(time, tuple | list) else own
    return found


def _visit_costs(
    wide: pd.DataFrame, costs: Sequence[str], times: Mapping[Hashable, Any]
) -> tuple[dict[str, Period], tuple[str, ...]]:
    """Each cost at the visits after time 0, and notes. A cost that nobody has at a visit was not
    asked then, so its next period is the longer."""
    planned = {}
    for label, time in times.items():
        if isinstance(time, str):
            time = planned_time(wide[time], numbers(wide[time], Notation())[0])
        planned[label] = time[1] if isinstance(time, tuple) else time
    later = sorted((label for label in times if planned[label] > 0), key=planned.__getitem__)
    periods: dict[str, Period] = {}
    notes = []
    for cost in costs:
        asked = [label for label in later if wide[f"{cost}_{label}"].notna().any()] or later
        ends = [planned[label] for label in asked]
        periods |= {f"{cost}_{x}": own for x, own in zip(asked, pairwise([0, *ends]), strict=True)}
        if unasked := [label for label in later if label not in asked]:
            notes.append(
                f"Nobody has a value of {cost!r} at visit {and_list(unasked)}, so it was taken to "
                "be asked only at the others, each time for the whole period since the last."
            )
    return periods, tuple(notes)


def _complete(series: pd.Series, found: Labels) -> tuple[Codes, list[Hashable]]:
    if (blank := found.codes < 0).any():
        raise InputError(f"{place(series, blank)} is blank. Fill it in, or remove the row.")
    return found.codes, found.names


def _take(series: pd.Series, rows: Any) -> Any:
    """The values at `rows`, where -1 is missing."""
    return series.reset_index(drop=True).reindex(rows).reset_index(drop=True)
