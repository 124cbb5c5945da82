"""Refusing a model whose mean cost the data contradict."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from crtcea import _core
from crtcea._errors import InputError
from crtcea._estimators import standardised
from crtcea._estimators.estimates import Estimates
from crtcea._imputation.valued import Valued
from crtcea._plan import Plan, make_plan, resolved
from crtcea._words import four_figures

_Estimate = Callable[[Valued, Plan, int | None], Estimates]


class RunawayError(InputError):
    """A model's predictions ran away at a covariate's extreme values."""


def taming(estimate: _Estimate) -> _Estimate:
    """Where a model would run away, it is fitted again with its skewed covariates tamed."""

    def tried_twice(valued: Valued, plan: Plan, threads: int | None) -> Estimates:
        try:
            return estimate(valued, plan, threads)
        except RunawayError:
            scales = zip(
                valued.covariate_names("cost"), valued.for_core().tame_scales(), strict=True
            )
            if said := [_core.describe_tamed(repr(name)) for name, scale in scales if scale]:
                with suppress(RunawayError):
                    found = estimate(replace(valued, tame=True), plan, threads)
                    return replace(found, warnings=(*said, *found.warnings))
            raise

    return tried_twice


def refuse_absurd_mean(
    fits: Sequence[_core.ArmFit], mean: float, valued: Valued, plan: Plan, index: int
) -> None:
    """`fits` and the `mean` cost are those of one arm."""
    dataset, adjusted = valued.dataset, "cost" in plan.adjust
    can_run_away = adjusted and plan.cost_model != "normal"
    verdict = _core.judge_mean(fits, mean, can_run_away, math.nan)
    if not verdict.is_absurd:
        return
    cause = f"The {plan.cost_model} model does not suit these costs."
    remedy = "the normal cost model" if plan.cost_model != "normal" else "correct any outlier"
    if adjusted:  # The arms may truly differ at baseline, which a straight line allows for.
        means = make_plan(plan, {"estimand": "participant"})
        linear = standardised.estimate(valued, resolved(means), 1)
        straight = float(linear.part(dataset.order.index(index)).means[:, 0].mean())
        if not _core.judge_mean(fits, mean, can_run_away, straight).is_absurd:
            return
        name = _most_extrapolated(fits, valued)
        cause = f"Its predictions run away at the extreme values of the covariate {name!r}."
        remedy = "leave that covariate out"
    raise (RunawayError if can_run_away else InputError)(
        f"The model's mean cost in arm {dataset.arms[index].label!r} would be "
        f"{four_figures(mean)}, where the data's own mean is {four_figures(verdict.own_mean)}. "
        f"{cause} Use the default estimand, which is the mean over participants, or {remedy}."
    )


def _most_extrapolated(fits: Sequence[_core.ArmFit], valued: Valued) -> str:
    arrays = [values for column in valued.dataset.variables[0].columns for values in column.arrays]
    ranges = [np.nanmax(arrays[j]) - np.nanmin(arrays[j]) for j in valued.covariate_places("cost")]
    return valued.covariate_names("cost")[_core.most_extrapolated(fits, ranges)]
