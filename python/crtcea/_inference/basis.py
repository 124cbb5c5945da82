"""What a result's costs and effects cover."""

import math
from dataclasses import dataclass

from crtcea._trial.trial import Trial, design_of, people_of, spec_of, valuation_of

LOWER_IS_BETTER = "A lower effect is better, so a fall in it counts as the gain."


@dataclass(frozen=True)
class Basis:
    """Times are the planned ones, in years. There are none for an outcome that came as a total."""

    visits: tuple[float, ...]
    #: The ends of the costs' periods.
    cost_times: tuple[float, ...]
    #: The yearly rates for cost and for effect.
    discount: tuple[float, ...]
    #: Whether each person's own visit times were used.
    own_times: bool
    #: How many died within the horizon; None if deaths were not given.
    deaths: int | None
    value_set: str | None
    #: The categories of cost that the perspective leaves out.
    left_out: tuple[str, ...]
    lower_is_better: bool = False
    #: "sites" or "periods", if the arms were compared within those.
    within: str | None = None
    #: The horizon, if it falls between the last two `visits`.
    cut: float | None = None

    @property
    def horizon(self) -> float | None:
        return self.cut or max((*self.visits, *self.cost_times), default=None)


def basis_of(trial: Trial) -> Basis:
    people, valuation = people_of(trial), valuation_of(trial)
    follow_up, costing, died = people.follow_up, valuation.costing, people.follow_up.died()
    cut = follow_up.cut or math.inf
    if died is not None and follow_up.death is not None:
        died = died & (follow_up.death <= cut)
    return Basis(
        visits=tuple(follow_up.visits.values()),
        cost_times=tuple(sorted({min(end, cut) for _, end in follow_up.periods.values()})),
        discount=valuation.discount,
        own_times=bool(follow_up.own),
        deaths=None if follow_up.death is None else 0 if died is None else int(died.sum()),
        value_set=people.value_set,
        left_out=tuple(name for name in costing.category_names if not costing.counts(name)),
        lower_is_better=spec_of(trial).lower_is_better,
        within=design_of(trial).shared,
        cut=cut if any(time > cut for time in follow_up.visits.values()) else None,
    )


def stated_direction(trial: Trial) -> dict[str, bool]:
    """For a table's attrs and for JSON, which say nothing if more of the effect is better."""
    return {"lower_is_better": True} if spec_of(trial).lower_is_better else {}
