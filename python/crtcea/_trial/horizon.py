"""Ending an evaluation before its last visit."""

from dataclasses import replace

from crtcea._errors import InputError
from crtcea._messages import keyword
from crtcea._trial.follow_up import FollowUp

#: A horizon within two days of a visit, as 0.333 is of a third, is that visit.
_ROUNDING = 2 / 365


def horizon_for(follow_up: FollowUp, given: float | None) -> float | None:
    if given is None:
        return follow_up.horizon
    times = {*follow_up.visits.values(), *(end for _, end in follow_up.periods.values())}
    return next((x for x in sorted(times) if x and abs(x - given) < _ROUNDING), given)


def shortened(follow_up: FollowUp, horizon: float, notes: list[str]) -> FollowUp:
    """With the visits up to the first that is not before the horizon, and the periods that begin
    before it. It adds to `notes`."""
    visits, periods = follow_up.visits, follow_up.periods
    lasts = [max(x) for x in (visits.values(), [end for _, end in periods.values()]) if x]
    if not lasts or horizon > min(lasts):
        known = f"The trial's costs or utilities end at {min(lasts):g} years" if lasts else ""
        raise InputError(
            f"{keyword('horizon')} is {horizon:g}. {known or 'No cost or utility has a time'}, and "
            "nothing is extrapolated. Give a horizon in years that they both reach."
        )
    if horizon == max(lasts):
        return follow_up
    if not (visits and periods):
        raise InputError(
            f"The {'cost' if visits else 'effect'} came as a total, which cannot be cut at the "
            f"horizon. Give its columns with their times, or leave out {keyword('horizon')}."
        )
    last = min(time for time in visits.values() if time >= horizon)
    effects = {name: time for name, time in visits.items() if time <= last}
    costs = {name: period for name, period in periods.items() if period[0] < horizon}
    is_cut = last > horizon or any(end > horizon for _, end in costs.values())
    if len(effects) < 2 or (is_cut and follow_up.own):
        raise InputError(
            f"{keyword('horizon')} is {horizon:g}, which needs a utility before it; and with "
            "people's own visit times, it must be a visit at which every cost's period ends. Give "
            "another."
        )
    if is_cut:
        notes.append(
            f"The horizon of {horizon:g} years falls within a period. Utility was read from the "
            "straight line between its visits, and its costs count in proportion to the time."
        )
    return replace(
        follow_up, costs=costs, effects=effects, cut=horizon if is_cut else None, is_shortened=True
    )
