"""When each outcome column was measured, who had died by then, and the weights that follow."""

import itertools
import math
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from crtcea._arrays import Floats, Mask
from crtcea._errors import InputError
from crtcea._messages import keyword
from crtcea._trial.terms import Term

_MOST_NUMBERED_VISITS = 13


@dataclass(frozen=True, eq=False)
class FollowUp:
    """Times are in years from randomisation."""

    #: The cost columns in order of time, each with its planned (start, end) if that is known.
    costs: Mapping[str, tuple[float, float] | None]
    #: The utility columns in order, with their planned times; or one column of effects, with None.
    effects: Mapping[str, float | None]
    #: By planned time, each person's own time of that visit.
    own: Mapping[float, Floats] = field(default_factory=dict)
    #: Infinite for the living. None if deaths were not given.
    death: Floats | None = None
    #: Infinite unless the person's survival to their last visit is unknown. None if nobody's is.
    last_seen: Floats | None = None
    #: By cost column, what was recorded for a period that ran on after that; NaN for the others.
    partly_seen: Mapping[str, Floats] = field(default_factory=dict)
    #: The horizon, if that falls within a period, of which only the part before it counts.
    cut: float | None = None
    #: Whether the horizon is before the last visit that the trial made.
    is_shortened: bool = False

    @property
    def visits(self) -> dict[str, float]:
        """The utility columns with their planned times; none if the effect is a total."""
        return {column: time for column, time in self.effects.items() if time is not None}

    @property
    def periods(self) -> dict[str, tuple[float, float]]:
        """The cost columns whose periods are known."""
        return {column: period for column, period in self.costs.items() if period}

    @property
    def horizon(self) -> float | None:
        """The last time that is used, which is later than any `cut`."""
        ends = [*self.visits.values(), *(end for _, end in self.periods.values())]
        return max(ends, default=None)

    def visit_of(self, cost: str) -> Hashable:
        """The same for the costs of one visit. Without times, the last number in a column's name
        tells its visit, unless there are so many that they must number the items."""
        return self.costs[cost] or self._numbers.get(cost)

    @cached_property
    def _numbers(self) -> dict[str, str]:
        found = {x: "".join(re.findall(r"\d+", str(x))[-1:]) for x in self.costs}
        return found if len(set(found.values())) <= _MOST_NUMBERED_VISITS else {}

    def at(self, planned: float) -> Any:
        """Everybody's time of a visit, or each person's own."""
        return self.own.get(planned, planned)

    def died(self) -> Mask | None:
        """Who died by their last visit. None if nobody did."""
        if self.death is None:
            return None
        dead = np.isfinite(self.death)
        if self.horizon is not None:
            dead &= self.death <= self.at(self.horizon)
        return dead if dead.any() else None

    def after_death(self) -> dict[str, Mask]:
        """By column, the people who were dead at its visit, or before its period began."""
        if self.death is None:
            return {}
        starts = {column: start for column, (start, end) in self.periods.items() if end > 0}
        starts |= {column: time for column, time in self.visits.items() if time > 0}
        return {column: np.asarray(self.death <= self.at(x)) for column, x in starts.items()}

    def keeping(self, people: Mask) -> "FollowUp":
        own = {planned: times[people] for planned, times in self.own.items()}
        seen = {column: amounts[people] for column, amounts in self.partly_seen.items()}
        death, last_seen = (None if x is None else x[people] for x in (self.death, self.last_seen))
        return replace(self, own=own, death=death, last_seen=last_seen, partly_seen=seen)

    def cost_terms(self, rate: float) -> tuple[Term, ...]:
        """A cost accrues evenly over its period, or over the part of it before death."""
        if rate > 0 and not self.periods:
            raise InputError(
                "Discounting needs the time at which each cost's period ends, as in "
                f"{keyword('cost', {'c1': 1, 'c2': 2})}. To discount effects alone, give "
                f"{keyword('discount', {'effect': rate})}."
            )
        terms, cut = [], self.cut or math.inf
        for column, period in self.costs.items():
            start, end = period or (0, None)
            if not end:
                terms.append(Term(column, 1.0, end == 0, end, self.visit_of(column)))
                continue
            own = None
            if (rate > 0 or end > cut) and self._is_personal:
                own = _mean_discount(self.at(start), self._alive_until(start, end), rate, cut)
                own = own if np.ndim(own) else None
            weight = float(_mean_discount(start, end, rate, cut))
            terms.append(Term(column, weight, False, end, end, own=own))
        return tuple(terms)

    def effect_terms(self, rate: float) -> tuple[Term, ...]:
        """Utility runs in a straight line from visit to visit, or from a visit to 0 at death."""
        visits = self.visits
        if not visits:
            if rate > 0:
                raise InputError(
                    "Discounting needs the effect as utilities with their times. To discount costs "
                    f"alone, give {keyword('discount', {'cost': rate})}."
                )
            return tuple(map(Term, self.effects))
        planned, cut = dict.fromkeys(visits, 0.0), self.cut or math.inf
        own: dict[str, Any] = dict.fromkeys(visits, 0.0)
        people = next((len(x) for x in (*self.own.values(), self.death) if x is not None), 0)
        for (before, start), (after, end) in itertools.pairwise(visits.items()):
            early, late = _shares(start, end, rate, cut)
            planned[before] += float(early)
            planned[after] += float(late)
            if self._is_personal:  # After a death the later utility is 0, so its weight is idle.
                early, late = _shares(self.at(start), self._alive_until(start, end), rate, cut)
                own[before] = own[before] + early + np.zeros(people)
                own[after] = own[after] + late + np.zeros(people)
        return tuple(
            Term(x, planned[x], time == 0, time, time, own=own[x] if self._is_personal else None)
            for x, time in visits.items()
        )

    @property
    def _is_personal(self) -> bool:
        return bool(self.own) or self.death is not None

    def _alive_until(self, start: float, end: float) -> Any:
        last = self.at(end) if self.death is None else np.minimum(self.at(end), self.death)
        return np.maximum(last, self.at(start))


def _mean_discount(start: Any, end: Any, rate: float, cut: float) -> Any:
    """The mean discount factor over a period, which is the factor at its start if it is empty."""
    length = np.asarray(end - start)
    area = sum(_shares(start, end, rate, cut))
    mean = np.where(length > 0, area / np.where(length > 0, length, 1), (1 + rate) ** -(start // 1))
    return mean if mean.ndim else float(mean)


def _shares(start: Any, end: Any, rate: float, cut: float) -> tuple[Any, Any]:
    """The weights of a line's two ends in its discounted area, up to `cut`. The first year is not
    discounted."""
    early = late = 0.0
    length = np.where(end > start, end - start, 1)
    for year in range(math.floor(np.min(start)), math.ceil(np.max(end))):
        low, high = (np.minimum(np.maximum(min(x, cut), start), end) for x in (year, year + 1))
        area = (high - low) / (1 + rate) ** year
        along = ((low + high) / 2 - start) / length
        early = early + area * (1 - along)
        late = late + area * along
    return early, late
