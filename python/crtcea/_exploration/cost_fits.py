"""The distribution that each cost model fits to the costs of complete cases, for a figure."""

from dataclasses import dataclass

import numpy as np

from crtcea import _core
from crtcea._arrays import Mask
from crtcea._errors import ConvergenceError, InputError, marked, warn
from crtcea._estimators.fit_arm import fit_options
from crtcea._exploration.compare import COST_MODELS
from crtcea._links import first_link, link_for
from crtcea._spec.outcomes import OUTCOMES
from crtcea._trial.trial import Trial, design_of, observed


@dataclass(frozen=True, eq=False)
class CostFits:
    complete: Mask
    #: The complete cases who were fitted. Zeros are left out, unless some costs are negative.
    fitted: Mask
    #: For each arm as they are shown, by cost model, its link and its estimates.
    arms: list[dict[str, tuple[str, _core.Parameters]]]


def fit_costs(trial: Trial, link: str) -> CostFits:
    """With negative costs there is only the Normal model. `link` is that of the other two."""
    cost, effect = (observed(trial, outcome) for outcome in OUTCOMES)
    complete = ~np.isnan(cost + effect)
    signed = bool((cost[complete] < 0).any())
    found = CostFits(complete, complete & (signed | (cost > 0)), [])
    if not found.fitted.any():
        raise InputError("Nobody has both a cost above zero and an effect, so nothing can be fit.")
    for arm in (whole.keeping(found.fitted) for whole in design_of(trial).shown_arms):
        found.arms.append({})
        for model in () if not len(arm.rows) else COST_MODELS[:1] if signed else COST_MODELS:
            own = first_link(model, link_for(model, link, False), False)
            try:
                options = fit_options(model, own, None)
                fit = _core.fit_arm(cost[arm.rows], effect[arm.rows], arm.clusters, options, [], [])
                found.arms[-1][model] = own, fit.parameters
            except (InputError, ConvergenceError) as error:
                absent = f"The figure of costs has no {model} curve for arm {arm.label!r}."
                warn([f"{absent} {marked(error)}"])
    return found
