"""People whose survival is unknown after they were last seen."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from crtcea._arrays import Floats
from crtcea._errors import InputError
from crtcea._files.columns import place
from crtcea._messages import keyword
from crtcea._trial.follow_up import FollowUp
from crtcea._trial.timing import check_years


def last_known(
    follow_up: FollowUp, series: pd.Series, times: Floats, values: Mapping[str, Floats]
) -> Floats:
    """From the column of times last seen. It is infinite if the person's fate is known."""
    check_years(series, times)
    if np.isin(times, (0, 1)).all() and (times == 0).mean() > 0.5:
        raise InputError(
            f"Column {series.name!r} seems to say whether people left, and not when. Give the date "
            "or the years to which each is known to have lived."
        )
    died = follow_up.death is not None and np.isfinite(follow_up.death)
    times = np.where(np.isnan(times) | died, np.inf, times)
    for column, time in follow_up.visits.items():  # A utility shows that the person lived to it.
        times = np.where(np.isnan(values[column]), times, np.maximum(times, follow_up.at(time)))
    return times


def censored(
    follow_up: FollowUp, series: pd.Series, times: Floats, values: dict[str, Floats]
) -> FollowUp:
    """From the column of times last seen. In `values`, it makes a cost missing wherever its period
    ran on after that."""
    if follow_up.death is None or follow_up.horizon is None or not follow_up.periods:
        raise InputError(
            f"With {keyword('last_seen')}, deaths are imputed from those that are known. So give "
            f"{keyword('death')} too, and the time at which each cost's period ends, as in "
            f"{keyword('cost', {'c1': 0.5, 'c2': 1})}."
        )
    times = last_known(follow_up, series, times, values)
    times[times >= follow_up.at(follow_up.horizon)] = np.inf
    seen = {}
    for column, (start, end) in follow_up.periods.items():
        cut = (times < follow_up.at(end)) & ~np.isnan(values[column]) & (end > 0)
        if (wrong := cut & (times <= follow_up.at(start)) & (values[column] != 0)).any():
            raise InputError(
                f"{place(series, wrong)} is before the period of a cost in {column!r}. Give the "
                "latest time at which the person is known to have lived, from any record."
            )
        if cut.any():
            seen[column] = np.where(cut, values[column], np.nan)
            values[column] = np.where(cut, np.nan, values[column])
    return (
        replace(follow_up, last_seen=times, partly_seen=seen) if min(times) < np.inf else follow_up
    )
