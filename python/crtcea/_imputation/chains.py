"""Handing a `Dataset` to the core's sampler."""

import numpy as np

from crtcea import _core
from crtcea._plan import Plan, uses_ranks
from crtcea._running import progress_bar, thread_count
from crtcea._trial.dataset import ArmVariables, Dataset
from crtcea._trial.outcomes import OUTCOMES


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
    roles = {t.column: getattr(_core.Role, x) for x in OUTCOMES for t in dataset.terms[x]}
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
    terms = dataset.terms["cost"]
    if all(term.price is None for term in terms):
        return {}
    seen = (x[~np.isnan(x)] for x in (own.arm.of(each.arrays[0]) for each in own.columns))
    spreads = [float(x.std()) if len(x) else 0.0 for _, x in zip(terms, seen, strict=False)]
    pairs = list(zip(terms, spreads, strict=True))
    money = max((sd for term, sd in pairs if term.price is None), default=0) or 1
    return {term.column: money / sd for term, sd in pairs if term.price is not None and sd > 0}
