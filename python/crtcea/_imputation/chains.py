"""Handing a `Dataset` to the core's sampler."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from crtcea import _core
from crtcea._plan import Plan, uses_ranks
from crtcea._running import progress_bar, thread_count
from crtcea._trial.dataset import Dataset

#: The weight in its visit's total of an item that costs nothing, but must still be imputed.
_FREE = 1e-9


def run_chains(dataset: Dataset, plan: Plan, threads: int | None) -> _core.Imputations:
    with progress_bar() as progress:
        return _core.impute(
            core_arms(dataset), chain_options(plan), thread_count(threads), progress
        )


def chain_options(plan: Plan) -> _core.ImputationOptions:
    options = _core.ImputationOptions(
        multilevel=plan.missing == "multilevel",
        cost_scale=getattr(_core.CostScale, plan.cost_scale),
        matching=plan.draws == "pmm",
        imputations=plan.imputations,
        seed=plan.seed,
    )
    options.ranks = uses_ranks(plan)
    return options


def core_arms(dataset: Dataset) -> list["_core._Arm"]:
    follow_up, fields = dataset.people.follow_up, _fields(dataset)
    plain = 1.0, -1, -1, None
    arms: list[_core._Arm] = []
    for own in dataset.variables:
        variables: list[_core._Variable] = []
        for number, column in enumerate(own.columns, start=1):
            role, *more = fields.get(column.name, (_core.Role.auxiliary, *plain))
            seen = follow_up.partly_seen.get(column.name)
            answers = list(map(own.arm.of, dataset.people.answers.get(column.name, ())))
            more += [column.name == dataset.people.subgroups, (answers[:5], answers[5:])]
            users = dataset.people.users.get(column.name)
            more.append(np.empty(0) if users is None else own.arm.of(users.astype(float)))
            for name, values in zip(column.array_names, column.arrays, strict=True):
                given = values if seen is None else np.where(np.isnan(values), seen, values)
                variables.append((name, own.arm.of(given), role, number, *more))
        death, last_seen = (
            np.empty(0) if x is None else own.arm.of(x)
            for x in (follow_up.death, follow_up.last_seen if dataset.imputes else None)
        )
        times = [(planned, own.arm.of(values)) for planned, values in follow_up.own.items()]
        largest, *smaller = own.arm.levels
        arms.append((str(own.arm.label), largest, variables, death, last_seen, times, smaller))
    return arms


def _fields(dataset: Dataset) -> dict[str, tuple[Any, ...]]:
    """For each outcome column: its role, price, visit, item and period."""
    follow_up, costs = dataset.people.follow_up, dataset.people.follow_up.costs
    visits = [follow_up.visit_of(x) for x in costs]
    # In gp_6m the number is the visit's, unless that would make two items of one visit the same.
    items = [re.sub(r"\d+(?=\D*$)", "", dataset.people.items[x]) for x in costs]
    if len(set(zip(visits, items, strict=True))) < len(costs):
        items = [dataset.people.items[x] for x in costs]
    if len(set(visits)) == len(costs):  # One cost a visit is one item, whatever it is called.
        items = [""] * len(costs)
    numbers = (_numbered(visits), _numbered(items))
    found: dict[str, tuple[Any, ...]] = {
        name: (_core.Role.cost, dataset.prices.get(name, 1) or _FREE, visit, item, costs[name])
        for name, visit, item in zip(costs, *numbers, strict=True)
    }
    for name, time in follow_up.effects.items():
        found[name] = _core.Role.effect, 1.0, -1, -1, None if time is None else (time, time)
    return found


def _numbered(labels: Sequence[Hashable]) -> list[int]:
    """In order of first appearance, with -1 for None."""
    known = [label for label in dict.fromkeys(labels) if label is not None]
    return [-1 if label is None else known.index(label) for label in labels]
