"""Linked files with a row for each person, or for each visit."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from crtcea._arrays import Floats, Mask
from crtcea._errors import InputError, all_needed
from crtcea._files.columns import loose_key
from crtcea._files.text import key
from crtcea._messages import keyword
from crtcea._spec.files import LinkedFile
from crtcea._spec.outcomes import years
from crtcea._spec.spec import Spec
from crtcea._trial.collected import HIDDEN, refuse, refuse_blank
from crtcea._trial.gates import make_counts
from crtcea._trial.linked.records import Fate, Records
from crtcea._trial.schedule import Schedule, clock, clocks
from crtcea._trial.scoring import demographics, score
from crtcea._trial.timing import check_years, death_times, from_randomisation
from crtcea._trial.widening import Visits, refuse_repeated_visits, take, visits_of, widen

#: The columns that a linked file's `death`, `last_seen` and utilities become.
TIMES = {"death": "years_to_death", "last_seen": "years_last_seen"}
UTILITY = "utility"
_DEAD = ("death", "dead", "died", "deceased")
#: A file with rows for this share of the people is no register of deaths alone.
_NEARLY_ALL = 0.9


def join_people(records: Records) -> None:
    given, ids = records.given, records.column(records.id_column, "person")
    with records.checking():
        fault = "as an earlier row does. Keep one row a person, or choose them with"
        refuse(ids, pd.Series(records.people).duplicated().to_numpy(), f"{fault} where")
    times = {role: name for role in TIMES if (name := getattr(given, role))}
    spent = set(map(key, [ids.name, *times.values(), *(given.where or ())]))
    frame = records.frame.loc[:, [key(name) not in spent for name in records.frame.columns]].copy()
    for role, name in times.items():
        frame[TIMES[role]] = np.nan
        with records.checking():
            with all_needed():
                values, series = records.time(name, "time"), records.column(name, "time")
            check_years(series, values)
            if role == "death":
                death_times(series, values)
                _refuse_undated_deaths(records, series, np.isnan(values))
                records.starts = np.nextafter(values, -np.inf)
            frame[TIMES[role]] = values
    rows = np.full(len(records.roster), -1)
    rows[records.people] = np.arange(len(frame))
    wide = frame.reset_index(drop=True).reindex(rows).reset_index(drop=True)
    records.join(wide, {}, [TIMES[role] for role in times])


def _refuse_undated_deaths(records: Records, series: pd.Series, blank: Mask) -> None:
    """A blank means that the person lived, unless the file gives a sign that they did not."""
    if not blank.any():
        return
    remedy = "so enter the date or your estimate"
    refuse_blank(
        series, blank & _picks_deaths(records), f"The filter says that this person died, {remedy}"
    )
    for name, column in records.frame.items():
        labels = records.source.value_labels.get(str(name), {})
        cells = (labels.get(x, x) if isinstance(x, Hashable) else "" for x in column)
        dead = np.array([key(x).lstrip("0123456789. ") in _DEAD for x in cells])
        refuse_blank(series, blank & dead, f"Column {name!r} says that this person died, {remedy}")
    is_partial = len(blank) < _NEARLY_ALL * len(records.roster) and not records.given.last_seen
    if is_partial and (blank.mean() <= 0.5 or len(records.frame.columns) == 2):
        remedy += "; or if this person lived, remove the row"
        refuse_blank(series, blank, f"The file seems to list only those who died, {remedy}")


def _picks_deaths(records: Records) -> bool:
    """A filter may instead pick one of REDCap's forms, on which the living have a blank."""
    words: list[Hashable] = []
    for name, own in (records.given.where or {}).items():
        labels = records.source.value_labels.get(str(records.column(name, "filter").name), {})
        words += [name, *own]
        words += (x for code, x in labels.items() if loose_key(code) in map(loose_key, own))
    return any(start in key(word) for word in words for start in _DEAD)


def visit_numbers(files: Iterable[LinkedFile]) -> dict[float, int]:
    """By planned time, in whichever file. Baseline is 0, and the first visit after it is 1."""
    times = sorted({0.0, *(time for own in files for time in planned_times(own).values())})
    return {time: number for number, time in enumerate(times)}


def planned_times(given: LinkedFile) -> dict[Hashable, float]:
    """By the label of the visit."""
    found = {}
    for label, time in (given.times or ({} if given.time is None else {"": given.time})).items():
        if isinstance(time, str):
            raise InputError(
                f"The visit {label!r} has a column of dates and no planned time. Give both, as in "
                f"{keyword('times', {label: [time, 0.5]})}."
            )
        found[label] = years(label, time[1] if clock(time) else time)  # type: ignore[index]
    return found


def join_visits(
    records: Records, spec: Spec, numbers: dict[float, int], schedule: Schedule
) -> tuple[str | None, list[str]]:
    """Returns the name of any value set that scored it, and the items that are counts."""
    given, ids = records.given, records.column(records.id_column, "person")
    make_counts(records, given.quantities or {}, given.gates or {})
    for name in (*given.counts, *given.costs):
        records.amounts(name, "cost", signed=name in given.costs)
    value_set, borrowed = _score(records, spec)
    own_times = [x for x in clocks((given.times or {}).values()) if records.has(x)]

    counts, costs = (
        [str(records.column(x, "cost").name) for x in names if records.has(x)]
        for names in (given.counts, given.costs)
    )
    utility = UTILITY if given.eq5d or given.utility else None
    measured = [*counts, *costs, *filter(None, [utility])]
    if given.visit is None:
        visits = Visits(records.people * 0, [given.time], [given.time])
    else:
        visits = visits_of(records, given.visit, given.times or {}, measured)
    refuse_repeated_visits(records, ids, records.people, visits)
    planned = [float(time[1] if clock(time) else time) for time in visits.times]
    for name in own_times:
        _read_own_times(records, name, np.array([*planned, np.nan])[visits.codes])
    records.befall(Fate.NO_VISIT, visits.codes < 0)
    before = [
        max((x for x in planned if x < time), default=0 if time else np.nan) for time in planned
    ]
    records.starts = np.array([*before, np.nan])[visits.codes]
    asked = before if counts or costs else [time or np.nan for time in planned]
    records.lived = np.nextafter([*asked, np.nan], np.inf)[visits.codes]

    spent = set(map(key, [ids.name, given.visit, *borrowed, *(given.where or ())]))
    frame = records.frame.loc[:, [key(name) not in spent for name in records.frame.columns]]
    repeated = [
        *measured,
        *records.hidden,
        *(str(records.column(x, "time").name) for x in own_times),
    ]
    numbered = replace(visits, labels=[numbers[time] for time in planned])
    wide, origins = widen(
        frame,
        records.people,
        len(records.roster),
        numbered,
        frame.columns if given.time else repeated,
    )
    columns = [x for x, (name, _) in origins.items() if name in measured or name[:1] == HIDDEN]
    records.join(wide, origins, columns)
    schedule.origins |= origins
    for number, time in zip(numbered.labels, visits.times, strict=True):
        schedule.add_visit(records.roster.table, number, time, [*counts, *costs], utility)
    return value_set, counts


def _read_own_times(records: Records, name: str, planned: Floats) -> None:
    """They are checked here, while an error can still give the user's own column and cell."""
    series, found = records.column(name, "time"), np.full(len(planned), np.nan)
    with records.checking():
        values = records.time(name, "time")
        values = np.where(planned == 0, from_randomisation(values), values)
        check_years(series, np.where(np.isnan(planned), np.nan, values))
        found = values
    records.frame[series.name] = found


def _score(records: Records, spec: Spec) -> tuple[str | None, list[Any]]:
    """Makes the column `UTILITY`. Also returns the columns that it took from the main table."""
    given, table = records.given, records.roster.table
    if given.utility:
        records.frame[UTILITY] = records.amounts(given.utility, "utility", signed=True)
    if not given.eq5d:
        return None, []
    borrowed = [name for name in demographics(table, spec) if not records.has(name)]
    rows = np.arange(len(table.frame))
    for name in borrowed:
        known = table.frame[name].notna().to_numpy()
        places = np.full(len(records.roster) + 1, -1)
        places[records.roster.rows()[known]] = rows[known]
        records.frame[name] = take(table.frame[name], places[records.people]).array
    records.source = records.source.joined(table.source, {name: name for name in borrowed})
    if records.has(UTILITY) and key(given.eq5d[0]) != UTILITY:  # The answers take its place.
        records.frame = records.frame.rename(
            columns={records.column(UTILITY, "").name: "recorded_utility"}
        )
    dimensions = {UTILITY: given.eq5d}
    if len(given.eq5d) == 1:
        dimensions = {}
        records.frame[UTILITY] = records.column(given.eq5d[0], "EQ-5D state")
    if spec.value_set is None:
        dimensions = {UTILITY: given.eq5d}  # Which is refused, with the remedy.
    own = replace(spec, effect=UTILITY, dimensions=dimensions, spare=frozenset())
    return score(records, [UTILITY], own), borrowed
