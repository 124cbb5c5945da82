"""Warnings about fitted models."""

import math
from collections.abc import Iterator, Sequence

from crtcea import _core
from crtcea._estimators.common import set_aside_covariate
from crtcea._messages import detail
from crtcea._words import four_figures


def negative_means(fits: Sequence[_core.ArmFit], where: str) -> str | None:
    """Why the identity link does not suit an arm, if it does not. "auto" then takes the log."""
    if not (share := _core.negative_mean_share(fits)):
        return None
    return (
        f"Costs vary so much between clusters{where} that the identity link gives "
        f"{detail(f'{share:.1%}')} of clusters a negative mean cost, which biases the arm's mean."
    )


def guards(
    fits: Sequence[_core.ArmFit], mean: float | None, cost_model: str, where: str, adjusted: bool
) -> Iterator[str]:
    """Judges an arm's fits, and any `mean` cost. `where` names the arm, or is empty."""
    if reason := negative_means(fits, where):
        yield f"{reason} Use the log link."
    if mean is not None and (verdict := _core.judge_mean(fits, mean, False, math.nan)).is_far:
        other = "gamma or normal" if cost_model == "lognormal" else "normal"
        remedy = f"The {cost_model} model may not suit these costs: compare the {other} model."
        if adjusted:
            remedy = (
                "The arms may differ at baseline, or a skewed covariate may be extrapolated: "
                "compare the unadjusted analysis, or use the default estimand."
            )
        elif cost_model == "normal":
            remedy = "Check the costs for outliers."
        figures = (
            f"{four_figures(mean)}, is far from the data's own mean of "
            f"{four_figures(verdict.own_mean)}"
        )
        yield f"The model's mean cost{where}, {detail(figures)}. {remedy}"


def aliased(fits: Sequence[_core.ArmFit], names: dict[str, list[str]], where: str) -> Iterator[str]:
    """`names` has each outcome's covariates, in the core's order."""
    for outcome, covariates in names.items():
        attribute = f"aliased_{outcome}_covariates"
        for j in sorted({j for fit in fits for j in getattr(fit, attribute)} if covariates else ()):
            yield set_aside_covariate(outcome, covariates[j], where)
