"""How the columns of cost and of effect are named, with their times."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from crtcea import _checks
from crtcea._errors import InputError
from crtcea._words import listing

OUTCOMES = ("cost", "effect")
LONGEST_YEARS = 150

#: In years: a number, a column of each person's own times, or (column, the planned time).
VisitTime = float | str | tuple[str, float]
#: In years: the end of a cost's period, or (start, end).
Period = float | tuple[float, float]
CostColumns = str | Sequence[str] | Mapping[str, Period]
Discount = float | Mapping[str, float]


class Utilities(Mapping[str, Any]):
    """Utility columns with their times in years. The effect is the area under their curve.

    For example, `Utilities({"u0": 0, "u1": 0.5, "u2": 1})` gives QALYs over one year. A time may
    be ("t1", 0.5): a column of each person's own times, and the planned time for anybody who has
    none. With the column alone, the planned time is its median.
    """

    def __init__(self, times: Mapping[str, VisitTime]) -> None:
        if not isinstance(times, Mapping):
            raise InputError(f"Give each utility column with its time in years, not {times!r}.")
        self._times = {column: _visit_time(column, time) for column, time in times.items()}
        if len(self._times) < 2:
            raise InputError("An area under the curve needs utilities at two times or more.")
        if not any(isinstance(time, str) for time in self._times.values()):
            planned = {x: t[1] if isinstance(t, tuple) else t for x, t in self._times.items()}
            self._times = {column: self._times[column] for column in in_time_order(planned)}

    def __getitem__(self, column: str) -> Any:
        return self._times[column]

    def __iter__(self) -> Iterator[str]:
        return iter(self._times)

    def __len__(self) -> int:
        return len(self._times)

    def __repr__(self) -> str:
        return f"Utilities({self._times})"


def named_columns(cost: object, effect: object) -> list[str]:
    """The columns that the options mention. `Trial` refuses an option that is wrong."""
    lists = (
        each if isinstance(each, list | tuple | set | Mapping) else [each]
        for each in (cost, effect)
    )
    return [name for names in lists for name in names if isinstance(name, str)]


def years(column: object, time: object) -> float:
    return _checks.number(f"The time in years of {column!r}", time, 0, LONGEST_YEARS)


def in_time_order(times: Mapping[str, Any]) -> dict[str, float]:
    if len(set(times.values())) < len(times):
        raise InputError(f"Two of {listing(times)} have the same time. Give each its own.")
    return dict(sorted(times.items(), key=lambda item: item[1]))


def _visit_time(column: str, time: object) -> VisitTime:
    if isinstance(time, tuple | list) and len(time) == 2 and isinstance(time[0], str):
        return time[0], years(column, time[1])
    return time if isinstance(time, str) else years(column, time)
