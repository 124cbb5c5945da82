"""What was asked at each visit, in whichever file, and the periods that the answers cover."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from crtcea._files.columns import column_name
from crtcea._messages import keyword
from crtcea._spec.outcomes import VisitTime, years
from crtcea._trial.collected import Collected
from crtcea._trial.timing import planned_time
from crtcea._words import and_list

#: A cost that never changes between visits is noticed if so many people have it.
_FEWEST_UNCHANGED = 10


def clock(time: object) -> str | None:
    """The column of each person's own time that a visit names, if it names one."""
    first = time[0] if isinstance(time, tuple | list) and len(time) == 2 else time
    return first if isinstance(first, str) else None


def clocks(times: Iterable[object]) -> list[str]:
    return list(dict.fromkeys(filter(None, map(clock, times))))


@dataclass
class Schedule:
    #: By item and planned time, the column that holds it.
    costs: dict[str, dict[float, str]] = field(default_factory=dict)
    utilities: dict[str, VisitTime] = field(default_factory=dict)
    #: For each column of one visit, the column and the visit that it came from.
    origins: dict[str, tuple[str, Hashable]] = field(default_factory=dict)
    #: The columns that were filled with a total from each person's other visits.
    totals: set[str] = field(default_factory=set)

    def add_visit(
        self,
        table: Collected,
        label: Hashable,
        time: Any,
        costs: Sequence[str],
        utility: str | None,
    ) -> None:
        """Its columns are in the wide `table`, each as `column_label`."""
        if (name := clock(time)) is None:
            time = planned = years(label, time)
        else:
            own = column_name(table.frame, f"{name.strip()}_{label}", "time")
            if isinstance(time, str):
                time, planned = own, planned_time(table.frame[own], table.numbers(own, "time"))
            else:
                time = own, (planned := years(label, time[1]))
        for item in costs:
            self.costs.setdefault(item, {})[planned] = f"{item}_{label}"
        if utility is not None:
            self.utilities[f"{utility}_{label}"] = time

    def periods(self, table: Collected) -> tuple[dict[str, tuple[float, float]], list[str]]:
        """Each cost at the visits after time 0, and the columns of those at time 0. A cost that
        nobody has at a visit was not asked then, so its next period is the longer."""
        periods: dict[str, tuple[float, float]] = {}
        baseline = []
        for item, columns in self.costs.items():
            values = {time: table.numbers(columns[time], "cost") for time in sorted(columns)}
            later = [time for time in values if time > 0]
            if later[1:] and _is_one_total(item, np.array(list(values.values())), table):
                table.frame[columns[later[-1]]] = np.fmax.reduce(list(values.values()))
                periods[columns[later[-1]]] = 0, later[-1]
                self.totals.add(columns[later[-1]])
                continue
            asked = [time for time in later if not np.isnan(values[time]).all()] or later
            periods |= {columns[end]: (start, end) for start, end in pairwise([0.0, *asked])}
            if unasked := [self.origins[columns[x]][1] for x in later if x not in asked]:
                table.notes.append(
                    f"Nobody has a value of {item!r} at visit {and_list(unasked)}, so it was taken "
                    "to be asked only at the others, each time for the whole period since the last."
                )
            if 0 in values and not np.isnan(values[0]).all():
                baseline.append(columns[0])
                used = [time for time, own in values.items() if np.nan_to_num(own).any()]
                if later and used == [0]:
                    table.warnings.append(_only_at_baseline(item, columns[0]))
        return periods, baseline


def _only_at_baseline(item: str, column: str) -> str:
    example = keyword("intervention", {"treated": {"per_person": column}})
    return (
        f"Column {item!r} has costs only at time 0, which count as before randomisation and are no "
        f"part of the total. If they were the treatment's own, give {example}."
    )


def _is_one_total(item: str, values: np.ndarray, table: Collected) -> bool:
    """Whether a join has put each person's total on all of their rows. `values` is visits ×
    people. Few different amounts may be a standing charge."""
    several = (~np.isnan(values)).sum(axis=0) > 1
    amounts = np.fmax.reduce(values[:, several])
    if (amounts != np.fmin.reduce(values[:, several])).any():
        return False
    amounts = amounts[amounts != 0]
    if len(amounts) < _FEWEST_UNCHANGED or (kinds := len(np.unique(amounts))) == 1:
        return False
    is_total = kinds >= _FEWEST_UNCHANGED
    table.warnings.append(
        f"Column {item!r} is the same at every visit, for each person. It was "
        + (
            "taken for their total, and counted once."
            if is_total
            else "counted at each. If it is their total, keep it on their last visit's row alone."
        )
    )
    return is_total
