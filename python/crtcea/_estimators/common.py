"""Checks and sentences that several estimators share."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from crtcea._errors import InputError
from crtcea._estimators.estimates import CellEstimates, Estimates
from crtcea._plan import Plan
from crtcea._trial.dataset import Dataset
from crtcea._words import and_list

#: A standard error below this share of its mean is rounding error.
_ROUNDING = 1e-14
#: Ranges fail to overlap if over this share of an arm lies outside the other's, at so many
#: different values that chance would seldom do it.
_MOST_OUTSIDE = 0.25
_LEAST_VALUES = 10
_LEAST_VALUES_IF_ALL = 5


def without_rounding_error(estimates: Estimates) -> Estimates:
    """A mean that is the same in every cluster has a variance of exactly 0."""
    variances = estimates.covariances.mean(axis=0).diagonal()
    varies = variances > (_ROUNDING * estimates.means[0]) ** 2
    if varies.all():
        return estimates
    return replace(estimates, covariances=estimates.covariances * np.outer(varies, varies))


def check_variance(arm: CellEstimates, known_costs: bool) -> None:
    """For estimates `without_rounding_error`. A cost that is known may have no variance."""
    cost, effect = arm.covariances.mean(axis=0).diagonal()
    if not (effect > 0 and (cost > 0 or known_costs)):
        raise InputError(
            f"Every cluster of arm {arm.label!r} has the same mean, so a standard error cannot be "
            "found from the clusters. Use the paper's model, by naming a cost model."
        )


def set_aside_covariate(outcome: str, name: str, where: str) -> str:
    return (
        f"Set aside the {outcome} covariate {name!r}{where}: it is constant "
        f"{'there' if where else 'within the arms'}, or the other covariates determine it."
    )


def poor_overlap(dataset: Dataset, common_slopes: bool) -> Iterator[str]:
    """Warns of each covariate on which adjustment must reach beyond an arm's own data."""
    names = set(itertools.chain(*dataset.covariates.values()))
    for column in dataset.variables[0].columns:
        if column.name not in names or column.levels is not None:
            continue
        values = [x[~np.isnan(x)] for x in (arm.of(column.arrays[0]) for arm in dataset.arms)]
        found = []
        for own, other in itertools.permutations(dataset.order, 2):
            outside = values[own][
                (values[own] < values[other].min()) | (values[own] > values[other].max())
            ]
            share = len(outside) / len(values[own])
            if share > _MOST_OUTSIDE and len(np.unique(outside)) >= (
                _LEAST_VALUES if share < 1 else _LEAST_VALUES_IF_ALL
            ):
                found.append((share, dataset.arms[own].label, dataset.arms[other].label))
        if found:
            share, own_label, other_label = max(found, key=lambda each: each[0])
            remedy = (
                "The adjustment leans on a straight line there: compare the unadjusted result."
                if common_slopes
                else "Slopes by arm must extrapolate there: prefer the default, with common slopes."
            )
            yield (
                f"The arms overlap poorly on the covariate {column.name!r}: {share:.0%} of arm "
                f"{own_label!r} lies outside the range of arm {other_label!r}. {remedy}"
            )


def adjustment_sentences(plan: Plan) -> Iterator[str]:
    for outcome, names in plan.adjust.items():
        yield f"{outcome.capitalize()} was adjusted for {and_list(map(repr, names))}."
