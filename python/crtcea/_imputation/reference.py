"""Departures that tell people apart: those that follow a reference arm, or hold for some only.

Under a common covariance, each reference-based rule moves the values that were imputed as missing
at random by an amount that depends only on the arm, the visit and the last visit seen.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, combinations

import numpy as np

from crtcea import _core
from crtcea._arrays import Codes, Floats, Mask, Rows
from crtcea._errors import InputError
from crtcea._files.columns import categories, loose_key
from crtcea._imputation.arm_means import ArmMeans, arm_means, slopes_on
from crtcea._imputation.chains import core_arms
from crtcea._imputation.completed import Completed
from crtcea._messages import keyword, personal
from crtcea._spec.departure import Departure
from crtcea._trial.dataset import Dataset
from crtcea._trial.design import indicators, renumbered
from crtcea._trial.people import People
from crtcea._trial.valuation import Valuation
from crtcea._words import suggestion

#: A visit's columns, with their prices.
Visit = Mapping[str, float]
#: Keeps these draws apart from those of the bootstrap, which are keyed by arm.
_STREAM = 1000


@dataclass(frozen=True, eq=False)
class Change:
    """A departure, set against the data. Its arrays span the people of every arm, arm by arm."""

    departure: Departure
    dataset: Dataset
    valuation: Valuation

    @cached_property
    def rows(self) -> Rows:
        return np.concatenate([arm.rows for arm in self.dataset.arms])

    @cached_property
    def arm(self) -> Codes:
        return self.dataset.design.arm[self.rows]

    @cached_property
    def strata(self) -> Floats:
        """Indicators of any sites or periods, within which the arms are compared."""
        level = self.dataset.design.site or self.dataset.design.period
        return indicators(level.codes[self.rows]) if level else np.empty((0, len(self.rows)))

    @cached_property
    def reference(self) -> int:
        design, given = self.dataset.design, self.departure.reference
        return design.order[0] if given is None else design.place(given, "The reference")

    @cached_property
    def visits(self) -> list[Visit]:
        """Those after time 0 in order, starting with any history."""
        people, departure = self.dataset.people, self.departure
        found = self.valuation.visits(departure.outcome)
        found.sort(key=lambda visit: float(str(visit[0].visit or 0)))
        own = [{x.column: x.price or 1 for x in visit} for visit in found]
        if departure.history and len(own) > 1:
            raise InputError(
                f"The {departure.outcome} has visits of its own, so it needs no history. Leave "
                "that out."
            )
        return [*({_history_column(x, people): 1.0} for x in departure.history), *own]

    @cached_property
    def last(self) -> Rows:
        """The place of each person's last observed visit, or -1."""
        people, found = self.dataset.people, np.full(len(self.rows), -1)
        dead = people.follow_up.after_death()
        for place, visit in enumerate(self.visits):
            seen = np.all([_answered(people, x) for x in visit], axis=0)
            if visit.keys() <= dead.keys():
                seen &= ~np.all([dead[x] for x in visit], axis=0)
            found[seen[self.rows]] = place
        return found

    @cached_property
    def gaps(self) -> dict[int, dict[str, Mask]]:
        """By visit and column, whose values change. Visits at which nobody's do are left out."""
        departure, people, found = self.departure, self.dataset.people, {}
        arms = self.dataset.design.places(departure.arm, "The departure")
        if departure.rule and arms == [self.reference]:
            raise InputError(
                f"The departure makes arm {departure.arm!r} follow itself. Name another arm, or "
                "another reference."
            )
        chosen = np.isin(self.arm, arms) & _matching(people, departure.where or {})[self.rows]
        for place, visit in list(enumerate(self.visits))[len(departure.history) :]:
            own = chosen
            if departure.rule:
                own = chosen & (self.arm != self.reference) & (self.last < place)
            gaps = {x: own & np.isnan(people.values[x][self.rows]) for x in visit}
            if any(each.any() for each in gaps.values()):
                found[place] = gaps
        return found


def departed(
    completed: Completed, changes: Sequence[Change], covariates: Mapping[str, list[str]], seed: int
) -> _core.Imputations:
    """The same imputations with these changes, for the core to take as if they were supplied."""
    _check_apart(changes)
    for change in changes:
        _check_history(change, completed)
    dataset, count, rows = completed.dataset, completed.imputations.size, changes[0].rows
    cluster = renumbered(dataset.design.units()[rows])
    gaps = [own.gaps() for own in dataset.variables]
    values: list[list[Sequence[float]]] = [[] for _ in gaps]
    for k, normals in enumerate(_normals(seed, count, int(cluster.max()) + 1)):
        version = _Version(completed, k, rows)
        for change in changes:
            adjust = covariates[change.departure.outcome]
            for place in change.gaps:
                moves = _moves(change, place, version, adjust, cluster, normals)
                _apply(change, place, version, moves)
        for index, own in enumerate(gaps):
            values[index].append(version.imputed(index, own))
    return _core.supplied(core_arms(dataset), values, count)


class _Version:
    """One completed data set, over the people of every arm."""

    def __init__(self, completed: Completed, k: int, rows: Rows) -> None:
        self.dataset, self.k, self.rows = completed.dataset, k, rows
        arms, follow_up = range(len(self.dataset.arms)), self.dataset.people.follow_up
        self.arrays = [completed.imputations.completed(index, k) for index in arms]
        self.deaths: list[Floats] = []
        if follow_up.last_seen is not None:
            self.deaths = [completed.imputations.deaths(index, k) for index in arms]
            death = np.full(len(follow_up.last_seen), np.inf)
            death[rows] = np.concatenate(self.deaths)
            follow_up = replace(follow_up, death=death)
        self.dead = follow_up.after_death()
        #: By column, its values once any departure has reached it.
        self.changed: dict[str, Floats] = {}

    def column(self, name: str) -> Floats:
        """Its arrays × people, as they were imputed under missing at random."""
        variables = self.dataset.variables
        if not variables[0].places(name):  # Supplied imputations pass the core no auxiliaries.
            return np.array([x[self.k, self.rows] for x in self.dataset.people.supplied(name)])
        pairs = zip(variables, self.arrays, strict=True)
        return np.hstack([[arrays[j] for j in own.places(name)] for own, arrays in pairs])

    def alive(self, name: str) -> Mask:
        return ~self.dead[name][self.rows] if name in self.dead else np.ones(len(self.rows), bool)

    def imputed(self, index: int, gaps: Sequence[Mask]) -> Sequence[float]:
        """What the core takes for one arm."""
        arrays, own = list(self.arrays[index]), self.dataset.design.arm[self.rows] == index
        for name, values in self.changed.items():
            arrays[self.dataset.variables[index].places(name)[0]] = values[own]
        parts = [values[gap] for values, gap in zip(arrays, gaps, strict=True)]
        return np.concatenate(parts + self.deaths[index : index + 1]).data


def _moves(
    change: Change,
    place: int,
    version: _Version,
    adjust: list[str],
    cluster: Codes,
    normals: Floats,
) -> Floats:
    """For each person, what the rule adds to an effect at this visit, or multiplies a cost by."""
    departure, is_cost = change.departure, change.departure.outcome == "cost"
    moves = np.zeros((2, len(cluster)))  # The estimate, and its error.
    if departure.rule:
        visits = change.visits[place if departure.rule == "jump" else 0 : place + 1]
        alive = np.any([version.alive(x) for x in visits[-1]], axis=0)
        totals = [sum(version.column(x)[0] * price for x, price in own.items()) for own in visits]
        # A cost at time 0 is one of treatment, whereas a utility then is a baseline.
        baseline = [x.column for x in change.valuation.terms["effect"] if x.baseline]
        names = dict.fromkeys(chain(adjust, () if is_cost else baseline))
        covariates = np.vstack([change.strata, *map(version.column, names)])
        if not (alive & (change.arm == change.reference)).any():
            raise InputError(
                f"Nobody in the reference arm lived to {next(iter(visits[-1]))!r}. Name another "
                "reference, or a shorter horizon."
            )
        arm, arms = change.arm[alive], len(change.dataset.arms)
        values = np.array(totals)[:, alive]
        fit = arm_means(values, arm, covariates[:, alive], cluster[alive], normals, arms)
        if is_cost:
            fit = _relative(fit, arm, change, place, visits)
        levels = np.stack([fit.means, fit.errors])
        differences = levels[:, [change.reference]] - levels  # 2 × arms × visits
        for last in np.unique(change.last[change.last < place]):
            weights = np.zeros(len(visits))
            weights[-1] = 1
            if departure.rule == "increments" and last >= 0:
                weights[last] = -1
            elif departure.rule == "copy" and last >= 0:
                weights[: last + 1] = -slopes_on(fit.residuals[: last + 1], fit.residuals[-1])
            own = change.last == last
            moves[:, own] = (differences @ weights)[:, change.arm[own]]
    # Within the exponential, the error would raise the mean cost.
    found = np.exp(moves[0]) * np.maximum(1 + moves[1], 0) if is_cost else moves.sum(axis=0)
    return np.asarray(found)


def _relative(
    fit: ArmMeans, arm: Codes, change: Change, place: int, visits: Sequence[Visit]
) -> ArmMeans:
    """Costs as shares of their arm's mean, so that a difference is the logarithm of a ratio."""
    means = np.where(fit.means.any(axis=0), fit.means, 1)
    moved = np.any(list(change.gaps[place].values()), axis=0)
    for index in sorted({change.reference, *change.arm[moved]} & {*np.unique(arm)}):
        if (means[index] <= 0).any():
            raise InputError(
                f"Arm {change.dataset.arms[index].label!r} has no positive mean cost at the visit "
                f"of {next(iter(visits[int(means[index].argmin())]))!r}, so the arms' costs have "
                "no ratio there. Give the departure a scale or a shift in place of its rule."
            )
    means = np.where(means > 0, means, 1)
    return ArmMeans(np.log(means), fit.errors / means, fit.residuals / means[arm].T)


def _apply(change: Change, place: int, version: _Version, moves: Floats) -> None:
    """The scale and the shift mean what they do in the core."""
    departure, people, visit = change.departure, change.dataset.people, change.visits[place]
    gaps = np.array([own & version.alive(x) for x, own in change.gaps[place].items()])
    before = np.array([version.changed.get(x, version.column(x)[0]) for x in visit])
    partly = people.follow_up.partly_seen
    seen = np.array([partly[x][change.rows] if x in partly else 0 * moves for x in visit])
    seen = np.nan_to_num(seen)
    values, prices = (before - seen) * gaps, np.array([*visit.values()])[:, None]
    if departure.outcome == "cost":
        values *= moves
    else:
        top = 1 if not any((people.values[x] > 1).any() for x in people.follow_up.effects) else None
        for own in (gaps[0] & (change.arm == index) for index in range(len(change.dataset.arms))):
            values[0, own] = _capped(values[0, own], moves[own], top)
    values *= departure.scale
    stops = departure.outcome == "cost" and not any((people.values[x] < 0).any() for x in visit)
    if stops and departure.shift < 0:
        values *= 1 + departure.shift / np.maximum((values * prices).sum(axis=0), -departure.shift)
    else:
        values += departure.shift / np.maximum(gaps.sum(axis=0), 1) / prices
    version.changed.update(zip(visit, np.where(gaps, seen + values, before), strict=True))


def _capped(values: Floats, moves: Floats, top: float | None) -> Floats:
    """What would take anybody above `top` is shared among the others, which keeps the mean."""
    found = values + moves
    limits = np.maximum(values, np.inf if top is None else top)
    while (found > limits).any():
        excess, found = np.maximum(found - limits, 0).sum(), np.minimum(found, limits)
        below = found < limits
        found[below] += excess / max(below.sum(), 1)
    return found


def _normals(seed: int, count: int, clusters: int) -> Iterator[Floats]:
    """Centred over the imputations, so that they widen the interval but leave the estimate."""

    def draws() -> Iterator[Floats]:
        random = np.random.default_rng([seed, _STREAM])
        return (random.standard_normal(clusters) for _ in range(count))

    centre = sum(draws()) / count
    return (each - centre for each in draws())


def _answered(people: People, name: str) -> Mask:
    """Somebody who gave part of an EQ-5D, or said that they used a resource, had not left."""
    found = ~np.isnan(people.encoded(name, "history").arrays[0])
    if name in people.answers:
        found |= ~np.isnan(people.answers[name][:5]).all(axis=0)
    return found | people.users.get(name, False)


def _matching(people: People, where: Mapping[str, Sequence[object]]) -> Mask:
    found = np.ones(len(people.frame), dtype=bool)
    for name, wanted in where.items():
        column = categories(people.frame[people.column_name(name, "departure's people")])
        keys = list(map(loose_key, column.names))
        for value in (x for x in wanted if loose_key(x) not in keys):
            raise InputError(
                f"The departure is for people whose {name!r} is {value!r}, and nobody's is. "
                f"Correct it or leave it out. {personal(suggestion(value, column.names))}"
            )
        found &= np.isin(column.codes, [keys.index(loose_key(x)) for x in wanted])
    return found


def _history_column(given: str, people: People) -> str:
    column = people.encoded(given, "history")
    if column.levels is not None or column.name in people.outcome_columns:
        raise InputError(
            f"The history has {column.name!r}, which is not an earlier measurement. Give columns "
            "of numbers that are no part of the cost or the effect."
        )
    return column.name


def _check_history(change: Change, completed: Completed) -> None:
    dataset, arms = completed.dataset, range(len(completed.dataset.arms))
    if dataset.people.stack and not any(completed.imputations.diagnostics(x).chains for x in arms):
        return  # The imputations came with the data, and hold every column.
    for name in chain(*change.visits[: len(change.departure.history)]):
        if not all(own.places(name) for own in dataset.variables):
            raise InputError(
                f"The history has {name!r}, which was not imputed in every arm. Add it to "
                f"{keyword('auxiliary')}."
            )


def _check_apart(changes: Sequence[Change]) -> None:
    for first, second in combinations((x for x in changes if x.departure.rule), 2):
        one, other = (
            {x: gap for own in each.gaps.values() for x, gap in own.items()}
            for each in (first, second)
        )
        if any((one[x] & other[x]).any() for x in one.keys() & other.keys()):
            raise InputError(
                f"Some people fall under two rules: '{first.departure}' and '{second.departure}'. "
                "Give each person one, or make them two scenarios."
            )
