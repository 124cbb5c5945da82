"""From a row for each visit to a row for each person."""

from collections import Counter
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
from crtcea._files.columns import Coded, categories, column_name, distinct, ids, loose_key, place
from crtcea._files.numerals import Notation, numbers
from crtcea._files.text import key
from crtcea._messages import keyword, personal
from crtcea._spec.outcomes import CostColumns, Period, Utilities
from crtcea._spec.spec import Spec
from crtcea._trial.rows import set_aside
from crtcea._trial.timing import planned_time
from crtcea._words import and_list, listing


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
    spec: Spec,
    row_ids: Sequence[str],
    groups: Sequence[str],
    notation: Notation,
) -> Wide:
    """`row_ids` are the person and visit columns, and `groups` the arm and any cluster column.
    `frame` is changed."""
    (person, visit), times = row_ids, spec.times or {}
    repeated = [column_name(frame, name, role) for name, role in _repeated(spec)]
    clocks = [column_name(frame, x, "time") for x in map(_clock, times.values()) if x]

    # Cells are read before they move, so that a message names the user's own column and row.
    warnings = []
    for name in repeated:
        frame[name], cautions = numbers(frame[name], notation)
        warnings += cautions
    for name, read in zip(groups, (categories, ids), strict=False):
        if (found := read(frame[name])).cleaned:
            frame[name] = found.as_column(frame[name]).array
    nobody = frame[[person, visit, groups[0], *repeated]].isna().all(axis="columns")
    if repeated and nobody.any():
        frame = frame[~nobody.to_numpy()]
        warnings.append(set_aside(int(nobody.sum())))

    wide, labels = _widen(frame, person, visit, groups, repeated + clocks)
    split = [name for name in frame.columns if name not in wide and name != visit]
    origins = {f"{name}_{label}": (name, label) for name in split for label in labels}
    if repeated:
        return _with_times(wide, spec, repeated, labels, origins, warnings)
    gone = {key(name) for name in frame} - {key(name) for name in wide}
    for given in (spec.cost, spec.effect):
        if isinstance(given, str) and key(given) in gone:
            raise InputError(
                f"Column {given!r} changes between visits. Give each visit's time in years, "
                f"as in {keyword('times', {1: 0, 2: 0.5, 3: 1})}."
            )
    return Wide(wide, spec.cost, spec.effect, warnings, origins)


def already_wide(frame: pd.DataFrame, spec: Spec) -> Wide:
    """For a table that `from_long` made under this spec, and that was then saved."""
    headers, repeated = list(map(str, frame.columns)), [name for name, _ in _repeated(spec)]
    if not repeated:
        parts = {name: name.rpartition("_")[::2] for name in headers}
        stems = Counter(stem for stem, _ in parts.values() if stem)
        split = {name: part for name, part in parts.items() if stems[part[0]] > 1}
        return Wide(frame, spec.cost, spec.effect, [], dict(split))
    visits, stem = set(map(loose_key, spec.times or ())), f"{key(repeated[-1])}_"
    ends = (name[len(stem) :] for name in headers if key(name).startswith(stem))
    labels: list[Hashable] = [end for end in ends if loose_key(end) in visits]
    origins = {
        name: (name.removesuffix(f"_{label}"), label)
        for name in headers
        for label in labels
        if name.endswith(f"_{label}")
    }
    first = next(iter(labels), next(iter(spec.times or ())))
    own = (str(column_name(frame, f"{name}_{first}", role)) for name, role in _repeated(spec))
    return _with_times(frame, spec, [origins[name][0] for name in own], labels, origins, [])


def _repeated(spec: Spec) -> list[tuple[str, str]]:
    """The columns that are added up over the visits, with their roles. The effect comes last."""
    if not spec.times:
        return []
    if isinstance(spec.cost, Mapping) or not isinstance(spec.effect, str):
        raise InputError(
            f"With each visit's time in {keyword('times')}, give cost and effect one column each, "
            "or a list of cost columns."
        )
    costs = _checks.names(keyword("cost"), spec.cost)
    return [*((name, "cost") for name in costs), (spec.effect, "effect")]


def _with_times(
    wide: pd.DataFrame,
    spec: Spec,
    repeated: Sequence[str],
    visits: list[Hashable],
    origins: dict[str, tuple[str, Hashable]],
    warnings: list[str],
) -> Wide:
    times = _visit_times(wide, spec, visits)
    effect = Utilities({f"{repeated[-1]}_{label}": time for label, time in times.items()})
    cost, notes = _visit_costs(wide, repeated[:-1], times)
    return Wide(wide, cost, effect, warnings, origins, notes)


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


def _visit_times(wide: pd.DataFrame, spec: Spec, visits: list[Hashable]) -> dict[Hashable, Any]:
    """By the data's own labels, and with the columns that each visit's own times have become."""
    held = set(map(loose_key, visits))
    times = {
        x: own
        for x, own in (spec.times or {}).items()
        if x not in spec.spare or loose_key(x) in held
    }
    given = {loose_key(label): time for label, time in times.items()}
    if len(given) != len(times) or set(given) != held:
        raise InputError(
            f"{keyword('times')} has the visits {listing(times)}, but the data have "
            f"{personal(listing(visits))}. Give every visit its time in years, or remove the rows "
            "of those you do not want."
        )
    found: dict[Hashable, Any] = {}
    for label in visits:
        time = found[label] = given[loose_key(label)]
        if clock := _clock(time):
            own = column_name(wide, f"{clock.strip()}_{label}", "time")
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


def _complete(series: pd.Series, found: Coded) -> tuple[Codes, list[Hashable]]:
    if (blank := found.codes < 0).any():
        raise InputError(f"{place(series, blank)} is blank. Fill it in, or remove the row.")
    return found.codes, found.names


def _take(series: pd.Series, rows: Any) -> Any:
    """The values at `rows`, where -1 is missing."""
    return series.reset_index(drop=True).reindex(rows).reset_index(drop=True)
