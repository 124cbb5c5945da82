"""Mistakes that leave the data looking sound, and yet change the decision."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from crtcea._arrays import Floats
from crtcea._errors import InputError
from crtcea._files.columns import distinct, place, value_at
from crtcea._files.numerals import holds_numbers
from crtcea._files.text import key
from crtcea._messages import keyword
from crtcea._trial.costing import Costing
from crtcea._trial.design import Design
from crtcea._trial.follow_up import FollowUp
from crtcea._trial.gates import ungated
from crtcea._trial.people import People
from crtcea._words import and_list, listing

#: Few trials follow people for longer than this, or leave so many years between visits.
_LONGEST_USUAL = 5
_LONGEST_GAP = 3
#: The share by which the horizons of costs and of utilities may differ.
_MOST_MISMATCH = 0.1
#: Deaths whose median is this many horizons after randomisation are not in years.
_LATEST_DEATHS = 2
#: No value set goes above 1, but a mapping or a simulation can go a little above.
_HIGHEST_UTILITY = 2
#: A fit whose errors are below this share of an outcome's spread is exact, but for rounding.
_EXACT = 0.01
#: With fewer different values than this beyond its coefficients, a fit can be exact by chance.
_FEWEST_VALUES = 10
#: An id with no telling name is one if it has this share of the repeats of full attendance.
_LEAST_ATTENDANCE = 0.8
#: The median of a count, among those who have any, is seldom above this.
_USUAL_COUNT = 10
_STATE = re.compile(r"[1-59]{5}")
_PERSON = re.compile(
    r"[pu]?id|u?subjid|(person|patient|participant|subject|respondent|pat|pt)[ _.]?(id|no|number)?"
    r"|(study|record)[ _.]?id"
)
_VISIT = re.compile(r"(time|visit|wave|month|week|year|period|occasion|round)[ _.]?(point|no|id)?")
_NUMBERED = re.compile(r"(.*?)(\d+)")


def doubtful_times(follow_up: FollowUp, last_visit: float | None) -> Iterator[str]:
    """`last_visit` is the trial's own, which may be after the horizon."""
    visits = sorted(follow_up.visits.values())
    times = sorted({0, *visits, *(end for _, end in follow_up.periods.values())})
    gap = max((end - start for start, end in itertools.pairwise(times)), default=0)
    if times[-1] > _LONGEST_USUAL or gap >= _LONGEST_GAP:
        yield (
            f"The times {and_list(f'{time:g}' for time in times)} were read as years, but they "
            "look like months or weeks, which would make the QALYs and any discounting far too "
            "large. If so, divide them by 12 or by 52.18."
        )
    if visits and visits[0] > 0:
        yield (
            f"There is no utility at time 0, so the QALYs leave out the first {visits[0]:g} "
            "years, and cover less time than the costs. Add the baseline visit."
        )
    last = max((end for _, end in follow_up.periods.values()), default=0)
    differ = visits and last and abs(last - visits[-1]) > _MOST_MISMATCH * visits[-1]
    if differ and not follow_up.is_shortened:
        yield (
            f"Costs run to {last:g} years and utilities to {visits[-1]:g}, so net benefit sets "
            "unlike periods against each other. Check the times and the columns."
        )
    if follow_up.death is not None and last_visit:
        deaths = follow_up.death[np.isfinite(follow_up.death)]
        if len(deaths) and np.median(deaths) > _LATEST_DEATHS * last_visit:
            yield (
                "Most times of death are long after the last visit, so those people were counted "
                "as living. If the times are in days, weeks or months, give them in years."
            )


def doubtful_utilities(
    follow_up: FollowUp, frame: pd.DataFrame, values: Mapping[str, Floats], is_score: bool
) -> Iterator[str]:
    """Raises for EQ-5D states that were not scored."""
    for column in follow_up.effects:
        high = values[column] > _HIGHEST_UTILITY
        if not high.any():
            continue
        first = values[column][high][:1000]
        if all(_STATE.fullmatch(f"{value:g}") for value in first) and len(set(first)) > 1:
            raise InputError(
                f"{place(frame[column], high)} has {value_at(frame[column], high)}, which is an "
                "EQ-5D state and no utility. Name the value set that scores it, as in "
                f"{keyword('value_set', 'UK-5L')}."
            )
        if follow_up.visits and not is_score:
            yield (
                f"{place(frame[column], high)} has {value_at(frame[column], high)}, but a utility "
                "is at most 1, so the effect is not in QALYs. Divide a scale of 0 to 100 by 100, "
                "or give thresholds for a unit of that scale."
            )


def doubtful_counts(people: People, costing: Costing) -> Iterator[str]:
    follow_up, items, resources = people.follow_up, people.items, people.resources
    later = {items[x] for x, (_, end) in follow_up.periods.items() if end > 0}
    earlier = [x for x, (_, end) in follow_up.periods.items() if end == 0 and items[x] in later]
    if earlier := [x for x in earlier if x not in resources.spending]:
        yield (
            f"The total counts {listing(earlier)} at time 0. If that is use from before "
            f"randomisation, move it from {keyword('cost')} to {keyword('baseline_costs')}."
        )
    costs = {x: people.values[x] for x in items if x not in resources.spending}
    unpriced = (x for x in costs if x not in costing.prices and x not in resources.amounts)
    if costing.prices and (counts := [x for x in unpriced if _look_like_counts(costs[x])]):
        yield (
            f"The small whole numbers in {listing(counts)} look like counts, but have no price and "
            f"were added as money. Price them in {keyword('unit_costs')}, at 1 if they are money."
        )
    dead = follow_up.died()
    stayed = np.all([~np.isnan(people.values[x]) for x in follow_up.effects], axis=0)
    own = {x: values for x, values in costs.items() if x not in people.users}
    labels = people.source.value_labels
    yield from ungated(
        people.frame, labels, own, costing.prices, stayed if dead is None else stayed & ~dead
    )


def _look_like_counts(values: Floats) -> bool:
    used = values[values > 0]
    return bool(used.size and (used == np.rint(used)).all() and np.median(used) <= _USUAL_COUNT)


def repeated_people(frame: pd.DataFrame, design: Design, spared: Sequence[str]) -> Iterator[str]:
    """Finds a column that seems to be each person's id, and repeats within a cluster, or within an
    arm that has none."""
    headers = frame.columns.tolist()
    names = [name for name in headers if name not in spared and headers.count(name) == 1]
    visit = next((name for name in names if _VISIT.fullmatch(key(name))), None)
    for name in names:
        is_named = bool(_PERSON.fullmatch(key(name)))
        if not is_named and (visit is None or name == visit or frame[name].dtype.kind == "f"):
            continue
        with suppress(InputError):
            codes = distinct(frame[name])[0]
            alone = np.isin(design.arm, list(design.unclustered))
            clusters = np.where(alone, -1 - design.arm, design.cluster)
            rows = pd.DataFrame({"id": codes, "cluster": clusters})
            again = rows.duplicated().to_numpy() & (codes >= 0)
            if not is_named:  # Then most of its values must have each visit, once.
                rows["visit"] = distinct(frame[visit])[0]
                most = (1 - 1 / max(rows["visit"].max() + 1, 2)) * _LEAST_ATTENDANCE
                if rows.duplicated().any() or again.mean() < most:
                    continue
            if again.any() and design.period:
                yield (
                    f"{place(frame[name], again)} repeats an id. If people were followed through "
                    f"the periods, give {keyword('person', name)}. Otherwise remove the repeats."
                )
            elif again.any():
                when = "COLUMN" if visit is None else visit
                yield (
                    f"{place(frame[name], again)} repeats an id, but every row was taken for a "
                    "different person. If the data have a row for each visit, name the person and "
                    f"the visit, as in {keyword('person', name)} and {keyword('visit', when)}, and "
                    "give the visits' times. Otherwise remove the repeats."
                )
                return


def refuse_own_outcome(
    frame: pd.DataFrame, name: str, values: Floats, totals: Mapping[str, Floats]
) -> None:
    """Raises if the covariate is a copy of an outcome, or a later visit that is part of one."""
    numbered = _NUMBERED.fullmatch(str(name))
    siblings = {
        int(found[2]): header
        for header in (frame.columns.tolist() if numbered else ())
        if (found := _NUMBERED.fullmatch(str(header))) and numbered and found[1] == numbered[1]
    }
    for outcome, total in totals.items():
        if _determine([values], total):
            raise InputError(
                f"Column {name!r} is the {outcome} itself, so adjusting for it would remove the "
                "effect of the treatment. Adjust only for baseline values."
            )
        if numbered and int(numbered[2]) > min(siblings):
            others = [frame[x] for x in siblings.values() if x != name and frame[x].ndim == 1]
            arrays = [x.to_numpy(float, na_value=np.nan) for x in others if holds_numbers(x)]
            if _determine([values, *arrays], total) and not _determine(arrays, total):
                raise InputError(
                    f"Column {name!r} is a later visit that is part of the {outcome}, so adjusting "
                    "for it would remove the effect of the treatment. Adjust only for baseline "
                    f"values, such as {siblings[min(siblings)]!r}."
                )


def _determine(columns: Sequence[Floats], total: Floats) -> bool:
    """Whether `total` is a weighted sum of the columns, in enough people to rule out chance."""
    table = np.column_stack([*columns, total])
    table = table[np.isfinite(table).all(axis=1)]
    if not columns or len(np.unique(table[:, -1])) < _FEWEST_VALUES + len(columns):
        return False
    table -= table.mean(axis=0)
    table /= np.maximum(np.abs(table).max(axis=0), np.finfo(float).tiny)
    x, y = table[:, :-1], table[:, -1]
    residuals = y - x @ np.linalg.lstsq(x, y, rcond=None)[0]
    # Quartiles as well, since one huge bill that recurs would make any fit look close.
    spreads = [np.subtract(*np.percentile(each, [75, 25])) for each in (residuals, y)]
    return bool(residuals.std() < _EXACT * y.std() and spreads[0] <= _EXACT * spreads[1] + 1e-12)
