"""From a row for each visit to a row for each person."""

import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from crtcea._arrays import Codes, Mask
from crtcea._errors import InputError
from crtcea._files import limits
from crtcea._files.columns import categories, distinct, loose_key, place
from crtcea._files.text import key
from crtcea._messages import keyword, personal
from crtcea._trial.collected import Collected, refuse_blank
from crtcea._words import listing

#: REDCap ends the name of each event with its arm, and gives a repeating form rows of its own.
_ARM = re.compile(r"_arm_\d+$| ?\(arm \d+.*\)$")
_FORM = ("redcap_repeat_instrument", "repeat instrument")
_INSTANCE = ("redcap_repeat_instance", "repeat instance")


@dataclass(frozen=True)
class Visits:
    #: Each row's place in `labels`, or -1 if it is of no visit.
    codes: Codes
    labels: list[Hashable]
    #: One for each label, as the user gave it. There are none if the user gave none.
    times: list[Any]


def visits_of(
    table: Collected,
    visit: str,
    times: Mapping[Any, Any],
    measured: Sequence[str],
    spare: Collection[Hashable] = (),
) -> Visits:
    """Labels with the same time are one visit. A row with nothing `measured` is of no visit if its
    label has no time, or if it is of a repeating form. The `spare` times need have no rows."""
    series = table.column(visit, "visit")
    found, words = categories(series), table.source.value_labels.get(str(series.name), {})
    empty = table.frame[[*measured, *table.hidden]].isna().all(axis="columns").to_numpy()
    refuse_blank(series, found.codes < 0, "Fill it in, or remove the row")
    visits = Visits(found.codes, found.names, [])
    if times:
        keys = [_timed_as(times, name, words.get(name, name)) for name in found.names]
        has_time = np.array([x is not None for x in keys])[found.codes]
        moments = _moments(times)
        held = {moments[x] for x in keys if x is not None}
        unheld = [x for x in times if moments[x] not in held and x not in spare]
        if unheld or (~has_time & ~empty).any():
            raise InputError(
                f"{keyword('times')} has the visits {listing(times)}, but the data have "
                f"{personal(listing(found.names))}. Give every visit its time in years, or remove "
                "the rows of those you do not want."
            )
        visits = _merged(found.codes, found.names, keys, times)
        visits = replace(visits, codes=np.where(empty & (_forms(table) >= 0), -1, visits.codes))
    if len(visits.labels) > limits.MOST_VISITS:
        raise InputError(
            f"Column {series.name!r} has {len(visits.labels):,} different visits, and the limit is "
            f"{limits.MOST_VISITS}. Give the scheduled visit, not its date."
        )
    return visits


def _timed_as(times: Mapping[Any, Any], *spellings: Hashable) -> Any:
    """The key in `times` of a visit's code or label, or else of that event in any arm."""
    for same in (loose_key, lambda label: _ARM.sub("", key(label))):
        for given in times:
            if same(given) in map(same, spellings):
                return given
    return None


def _merged(
    codes: Codes, names: list[Hashable], keys: list[Any], times: Mapping[Any, Any]
) -> Visits:
    """A visit is called after the first of its labels in `times`, as the data spell that."""
    moments = _moments(times)
    held = list(dict.fromkeys(moments[x] for x in keys if x is not None))
    firsts = [next(x for x in times if moments[x] == time) for time in held]
    spellings = {loose_key(name): name for name in names}
    places = np.array([-1 if x is None else held.index(moments[x]) for x in keys], np.int32)
    labels = [spellings.get(loose_key(x), x) for x in firsts]
    return Visits(places[codes], labels, [times[x] for x in firsts])


def _moments(times: Mapping[Any, Any]) -> dict[Any, str]:
    """The same for the labels of one visit. A column alone does not say which visit it times."""
    return {x: repr((x, time) if isinstance(time, str) else time) for x, time in times.items()}


def _forms(table: Collected) -> Codes:
    """For each row, a number for its repeating form, or -1."""
    name = next(filter(table.has, _FORM), None)
    return categories(table.column(name, "form")).codes if name else np.full(len(table.frame), -1)


def refuse_repeated_visits(
    table: Collected, person: pd.Series, people: Codes, visits: Visits
) -> None:
    rows = pd.DataFrame({"person": people, "visit": visits.codes, "form": _forms(table)})
    if (twice := rows.duplicated().to_numpy() & (visits.codes >= 0)).any():
        row = int(twice.argmax())
        when, who = personal(repr(visits.labels[visits.codes[row]])), person.iloc[[row]].tolist()[0]
        remedy = "Keep one row a visit, and give each person an id of their own"
        if rows["form"][row] >= 0:
            remedy = "To count a repeating form, list its rows under [files] as events"
        raise InputError(
            f"{place(person, twice)} repeats visit {when} of person {personal(repr(who))}. "
            f"{remedy}."
        )


def widen(
    frame: pd.DataFrame,
    people: Codes,
    count: int,
    visits: Visits,
    repeated: Collection[str],
    fixed: Collection[str] = (),
) -> tuple[pd.DataFrame, dict[str, tuple[str, Hashable]]]:
    """A row for each of `count` people; and for each column of one visit, its column and label.

    A column that changes within a person, or is in `repeated`, becomes `column_visit` for each
    visit. A visit with no row is missing. The columns in `fixed` must not change.
    """
    limits.check_table_size(count, len(visits.labels) * frame.shape[1])
    split, wide, origins = set(repeated), list[tuple[Hashable, Any]](), {}
    for name, series in frame.items():
        if key(name) in (*_FORM, *_INSTANCE) and visits.times:
            continue
        try:
            codes = distinct(series)[0]
        except InputError:  # Cells that are lists cannot be compared, and may never be used.
            codes = distinct(series.map(repr))[0]
        first = _first_rows(people, count, codes >= 0)
        changes = (codes >= 0) & (codes != codes[first[people]])
        if name in fixed and changes.any():
            raise InputError(
                f"{place(series, changes)} differs from the same person's other visits. Correct "
                "it, or give each person an id of their own."
            )
        if name not in split and not changes.any():
            wide.append((name, take(series, first)))
            continue
        for number, label in enumerate(visits.labels):
            rows = _first_rows(people, count, (codes >= 0) & (visits.codes == number))
            wide.append((f"{name}_{label}", take(series, rows)))
            origins[f"{name}_{label}"] = str(name), label
    result = pd.DataFrame(dict(enumerate(values for _, values in wide)), range(count))
    result.columns = pd.Index([name for name, _ in wide])
    return result, origins


def _first_rows(people: Codes, count: int, among: Mask) -> Any:
    """Each person's, or -1."""
    rows, first = np.flatnonzero(among)[::-1], np.full(count, -1)
    first[people[rows]] = rows
    return first


def take(series: pd.Series, rows: Any) -> pd.Series:
    """The values at `rows`, where -1 is missing."""
    return series.reset_index(drop=True).reindex(rows).reset_index(drop=True)
