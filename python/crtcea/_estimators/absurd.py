"""Refusing a model whose mean cost the data contradict."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np

from crtcea import _core
from crtcea._errors import InputError
from crtcea._estimators import standardised
from crtcea._imputation.completed import Completed
from crtcea._plan import Plan, make_plan, resolved
from crtcea._trial.dataset import Dataset

#: A mean is absurd if it is this many robust standard errors beyond every plain average of the
#: data, and also beyond these multiples of them. The log link can blow a covariate up without
#: limit, so there the ceiling is nearer.
_STANDARD_ERRORS = 2.0
_FLOOR, _CEILING, _ADJUSTED_CEILING = 1 / 3, 3.0, 1.25


def refuse_absurd_mean(
    fits: Sequence[_core.ArmFit], mean: float, completed: Completed, plan: Plan, index: int
) -> None:
    """`fits` and the `mean` cost are those of one arm."""
    dataset, adjusted = completed.dataset, "cost" in plan.adjust
    samples = [fit.sample_cost for fit in fits]
    averages = [fmean(x.by_person for x in samples), fmean(x.by_cluster for x in samples)]
    slack = _STANDARD_ERRORS * fmean(x.se for x in samples)
    ceiling = _ADJUSTED_CEILING if adjusted and plan.cost_model != "normal" else _CEILING

    def is_plausible() -> bool:
        low, high = min(averages), max(averages)
        return min(_FLOOR * low, low - slack) <= mean <= max(ceiling * high, high + slack)

    if is_plausible():
        return
    cause = f"The {plan.cost_model} model does not suit these costs."
    remedy = "the normal cost model" if plan.cost_model != "normal" else "correct any outlier"
    if adjusted:  # The arms may truly differ at baseline, which a straight line allows for.
        means = make_plan(plan, {"estimand": "participant"})
        linear = standardised.estimate(completed, resolved(means), 1).part(
            dataset.order.index(index)
        )
        averages.append(float(linear.means[:, 0].mean()))
        if is_plausible():
            return
        name = _most_extrapolated(fits, dataset)
        cause = f"Its predictions run away at the extreme values of the covariate {name!r}."
        remedy = "adjust for a less skewed form of that covariate, such as its logarithm"
    raise InputError(
        f"The model's mean cost in arm {dataset.arms[index].label!r} would be {mean:.4g}, where "
        f"the data's own mean is {averages[0]:.4g}. {cause} Use the default estimand, which is the "
        f"mean over participants, or {remedy}."
    )


def _most_extrapolated(fits: Sequence[_core.ArmFit], dataset: Dataset) -> str:
    """The cost covariate whose slope, over its range, moves the predictions most."""
    arrays = [values for column in dataset.variables[0].columns for values in column.arrays]
    ranges = [np.nanmax(arrays[j]) - np.nanmin(arrays[j]) for j in dataset.covariate_places("cost")]
    slopes = np.abs([fit.parameters.cost_slopes for fit in fits]).max(axis=0)
    return dataset.covariate_names("cost")[int(np.argmax(slopes * ranges))]
