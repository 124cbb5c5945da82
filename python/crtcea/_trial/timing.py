"""Reading a `FollowUp` from the options and columns that give times."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._arrays import Floats
from crtcea._errors import InputError
from crtcea._files.columns import column_name, place, value_at
from crtcea._messages import keyword
from crtcea._spec.outcomes import LONGEST_YEARS, CostColumns, Utilities, in_time_order, years
from crtcea._trial.follow_up import FollowUp
from crtcea._words import and_list

#: A column's own name and its numbers, from the name that the user gave and its role.
Reader = Callable[[str, str], tuple[pd.Series, Floats]]

#: Own times whose median is this many times the planned one, or as much less, are in other units.
_MOST_DRIFT = 3
#: A baseline visit up to so many years before randomisation counts as being at it.
_EARLIEST_BASELINE = 0.25
#: A column in which so many people have a value, and all have one of these, holds answers.
_FLAGS, _FEWEST_FLAGS = (0, 1, 2, 9), 5


#: By column, the planned (start, end) of its period, if that is known.
Periods = dict[str, tuple[float, float] | None]


def read_follow_up(
    frame: pd.DataFrame, costs: Periods, effect: str | Utilities, death: str | None, read: Reader
) -> FollowUp:
    if isinstance(effect, str):
        found = FollowUp(costs, {column_name(frame, effect, "effect"): None})
    else:
        given = {column_name(frame, name, "effect"): time for name, time in effect.items()}
        found = FollowUp(costs, *_visit_times(given, read))
    return (
        found if death is None else replace(found, death=death_times(*read(death, "time of death")))
    )


def timed_by_name(costs: Periods, visits: Mapping[str, float], notes: list[str]) -> Periods:
    """Each cost's time, if its name ends in the number of just one utility: gp2 goes with u2."""

    def number(name: str) -> str:
        return "".join(re.findall(r"\d+$", str(name)))

    times = {number(column): time for column, time in visits.items()}
    ends = {x: times[number(x)] for x in costs if number(x) in times}
    if len(costs) < 2 or any(costs.values()) or len(ends) < len(costs):
        return costs
    if len(times) < len(visits) or "" in times:
        return costs
    pairs = and_list(f"{column!r} at {end:g}" for column, end in ends.items())
    notes.append(f"Going by their names, the costs' periods end at these times in years: {pairs}.")
    return cost_periods(ends)


def cost_periods(cost: CostColumns) -> Periods:
    """Unless its start is given, a period runs from the latest earlier time of any cost."""
    if not isinstance(cost, Mapping):
        names = _checks.names(keyword("cost"), cost)
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Column {repeated[0]!r} is named twice. Give each cost once.")
        return dict.fromkeys(names)
    given = {column: [years(column, x) for x in _one_or_two(time)] for column, time in cost.items()}
    ends = {times[-1] for times in given.values()}
    periods: Periods = {}
    for column, (*start, end) in sorted(given.items(), key=lambda item: item[1][-1]):
        if start and start[0] >= end:
            raise InputError(f"The period of {column!r} must end after it starts. Correct it.")
        periods[column] = max(start or [x for x in ends if x < end], default=0.0), end
    return periods


def _one_or_two(time: object) -> list[object]:
    return list(time) if isinstance(time, tuple | list) and len(time) == 2 else [time]


def _visit_times(
    given: Mapping[str, float | str | tuple[str, float]], read: Reader
) -> tuple[dict[str, float], dict[float, Floats]]:
    planned, recorded = {}, {}
    for column, time in given.items():
        if isinstance(time, float):
            planned[column] = time
            continue
        series, values = read(time if isinstance(time, str) else time[0], "time")
        if (planned_time(series, values) if isinstance(time, str) else time[1]) == 0:
            values = from_randomisation(values)
        recorded[column] = series, values
        check_years(series, values)
        if isinstance(time, str):
            planned[column] = planned_time(series, values)
            continue
        planned[column] = time[1]
        usual = time[1] if np.isnan(values).all() else planned_time(series, values)
        if time[1] and not 1 / _MOST_DRIFT < usual / time[1] < _MOST_DRIFT:
            raise InputError(
                f"Column {series.name!r} has a median of {usual:.2g}, for a visit planned at "
                f"{time[1]:g} years. Give each person's time in years from randomisation."
            )
    planned = in_time_order(planned)
    return planned, _own_times(planned, recorded) if recorded else {}


def planned_time(series: pd.Series, times: Floats) -> float:
    """Stands in for a visit's planned time, where only people's own times were given."""
    if np.isnan(times).all():
        raise InputError(f"Column {series.name!r} is blank throughout. Give the visit a time.")
    return float(np.nanmedian(from_randomisation(times)))


def from_randomisation(times: Floats) -> Floats:
    """For a baseline visit, which usually comes a little before it."""
    return np.where((times < 0) & (times >= -_EARLIEST_BASELINE), 0.0, times)


def _own_times(
    planned: Mapping[str, float], recorded: Mapping[str, tuple[pd.Series, Floats]]
) -> dict[float, Floats]:
    """A blank takes the planned time, or the nearest to it that keeps the visits in order."""
    people = len(next(iter(recorded.values()))[1])
    times = np.array(
        [recorded[x][1] if x in recorded else np.full(people, time) for x, time in planned.items()]
    )
    latest = np.fmax.accumulate(np.nan_to_num(times, nan=0), axis=0)
    columns = list(planned)
    for j in range(1, len(times)):
        if (wrong := times[j] < latest[j - 1]).any():
            culprit = next(x for x in columns[j::-1] if x in recorded)
            series = recorded[culprit][0]
            raise InputError(
                f"{place(series, wrong)} has {value_at(series, wrong)}, which puts the visit of "
                f"{columns[j]!r} before an earlier one. Correct it, or give each visit a column of "
                "times."
            )
    earliest = np.fmin.accumulate(np.nan_to_num(times, nan=np.inf)[::-1], axis=0)[::-1]
    return {
        time: np.clip(time, latest[j], earliest[j])
        for j, (column, time) in enumerate(planned.items())
        if column in recorded
    }


def death_times(series: pd.Series, values: Floats) -> Floats:
    check_years(series, values)
    seen = values[~np.isnan(values)]
    is_coded = len(seen) >= _FEWEST_FLAGS and np.isin(seen, _FLAGS).all()
    if (seen == 0).sum() > len(values) / 2 or is_coded or (series.dtype.kind == "b" and len(seen)):
        raise InputError(
            f"Column {series.name!r} seems to say whether people died, and not when. Give the "
            "date of death or the years from randomisation to it, and leave it blank for the "
            "living."
        )
    return np.where(np.isnan(values), np.inf, values)


def check_years(series: pd.Series, values: Floats) -> None:
    if (wrong := (values < 0) | (values > LONGEST_YEARS)).any():
        raise InputError(
            f"{place(series, wrong)} has {value_at(series, wrong)}, which cannot be a time in "
            "years from randomisation, or a date after it. Correct it, or divide days by 365.25."
        )


def settle_deaths(
    follow_up: FollowUp, frame: pd.DataFrame, values: Mapping[str, Floats], warnings: list[str]
) -> dict[str, np.ndarray]:
    """By column, the people whose value is zero because they had died. It adds to `warnings`."""
    died = follow_up.died()
    if died is None:
        return {}
    zeros = follow_up.after_death()
    for column, gone in zeros.items():
        if (wrong := gone & (np.nan_to_num(values[column]) != 0)).any():
            warnings.append(
                f"{place(frame[column], wrong)} has {value_at(frame[column], wrong)} after the "
                "person's death, which was counted as 0. Check the time of death, and that of the "
                "visit or of the cost's period."
            )
    for column in () if follow_up.periods or len(follow_up.costs) == 1 else follow_up.costs:
        if (blank := died & np.isnan(values[column])).any():
            raise InputError(
                f"{place(frame[column], blank)} is blank for somebody who died, and it is not "
                "known whether that was before or after. Give each cost the time at which its "
                f"period ends, as in {keyword('cost', {'c1': 0.5, 'c2': 1})}."
            )
    return zeros
