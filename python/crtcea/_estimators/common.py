"""Checks and sentences that several estimators share."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from crtcea import _core
from crtcea._errors import InputError
from crtcea._estimators.estimates import Estimates
from crtcea._estimators.telling import Telling
from crtcea._imputation.valued import Valued
from crtcea._plan import Plan

CORRECTION = (
    "the CR2 correction for small samples (Bell and McCaffrey 2002), with approximate degrees of "
    "freedom (Satterthwaite 1946)"
)


def without_rounding_error(estimates: Estimates) -> Estimates:
    """A mean that is the same in every cluster has a variance of exactly 0."""
    variances = estimates.covariances.mean(axis=0).diagonal()
    varies = ~_core.is_rounding_error(variances, estimates.means[0])
    if varies.all():
        return estimates
    return replace(estimates, covariances=estimates.covariances * np.outer(varies, varies))


def check_variances(estimates: Estimates, valued: Valued) -> None:
    """For the arms' estimates `without_rounding_error`. A known cost may have no variance."""
    for place, index in enumerate(valued.dataset.order):
        arm = estimates.part(place)
        cost, effect = arm.covariances.mean(axis=0).diagonal()
        if not (effect > 0 and (cost > 0 or valued.has_known_costs(index))):
            raise InputError(
                f"Every cluster of arm {arm.label!r} has the same mean, so a standard error cannot "
                "be found from the clusters. Use the bivariate random-effects model, by naming a "
                "cost model."
            )


def set_aside_covariate(outcome: str, name: str, where: str) -> str:
    return (
        f"Set aside the {outcome} covariate {name!r}{where}: it is constant "
        f"{'there' if where else 'within the arms'}, or the other covariates determine it."
    )


def poor_overlap(valued: Valued, common_slopes: bool) -> Iterator[str]:
    """Warns of each covariate on which adjustment must reach beyond an arm's own data."""
    dataset, names = valued.dataset, set(itertools.chain(*valued.covariates.values()))
    for column in dataset.variables[0].columns:
        if column.name not in names or column.levels is not None:
            continue
        values = [arm.of(column.arrays[0]) for arm in dataset.arms]
        shares = {
            pair: _core.share_outside(*(values[index] for index in pair))
            for pair in itertools.permutations(dataset.order, 2)
        }
        worst = max(shares, key=shares.__getitem__)
        if share := shares[worst]:
            own_label, other_label = (dataset.arms[index].label for index in worst)
            remedy = (
                "The adjustment leans on a straight line there: compare the unadjusted result."
                if common_slopes
                else "Slopes by arm must extrapolate there: prefer the default, with common slopes."
            )
            yield (
                f"The arms overlap poorly on the covariate {column.name!r}: {share:.0%} of arm "
                f"{own_label!r} lies outside the range of arm {other_label!r}. {remedy}"
            )


def adjustment_sentences(t: Telling, plan: Plan) -> Iterator[str]:
    for outcome, names in plan.adjust.items():
        yield f"{outcome.capitalize()} {t.was} adjusted for {t.columns(list(names))}."
