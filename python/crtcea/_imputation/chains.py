"""Handing a `Dataset` to the core's sampler."""

import numpy as np

from crtcea import _core
from crtcea._plan import Plan, uses_ranks
from crtcea._running import progress_bar, thread_count
from crtcea._trial.dataset import ArmVariables, Dataset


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
    roles = {
        name: getattr(_core.Role, x) for x, names in dataset.outcomes.items() for name in names
    }
    arms: list[_core._Arm] = []
    for own in dataset.variables:
        weights = _matching_weights(dataset, own)
        variables = [
            (name, own.arm.of(values), role, number, weights.get(column.name, 1.0))
            for number, column in enumerate(own.columns, start=1)
            for role in [roles.get(column.name, _core.Role.auxiliary)]
            for name, values in zip(column.array_names, column.arrays, strict=True)
        ]
        arms.append((str(own.arm.label), own.arm.clusters, variables))
    return arms


def _matching_weights(dataset: Dataset, own: ArmVariables) -> dict[str, float]:
    """No imputation may depend on a price. So when people are matched on their costs, each count
    weighs as much as the most variable column of money."""
    if not dataset.counts:
        return {}
    spreads = {}
    for column in own.columns[: len(dataset.outcomes["cost"])]:
        values = own.arm.of(column.arrays[0])
        seen = values[~np.isnan(values)]
        spreads[column.name] = float(seen.std()) if len(seen) else 0.0
    money = max((sd for name, sd in spreads.items() if name not in dataset.counts), default=0) or 1
    return {name: money / sd for name, sd in spreads.items() if name in dataset.counts and sd > 0}
