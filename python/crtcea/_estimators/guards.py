"""Warnings about fitted models."""

from collections.abc import Iterator, Sequence
from statistics import fmean

from crtcea import _core
from crtcea._errors import caution
from crtcea._estimators.common import set_aside_covariate
from crtcea._links import against_identity

#: In standard errors of the sample mean. The two estimates share their data, so this is far.
_FARTHEST = 2.0


def negative_means(fits: Sequence[_core.ArmFit], where: str) -> str | None:
    return against_identity(fmean([fit.negative_mean_probability for fit in fits]), where)


def guards(
    fits: Sequence[_core.ArmFit], mean: float | None, cost_model: str, where: str, adjusted: bool
) -> Iterator[str]:
    """Judges an arm's fits, and any `mean` cost. `where` names the arm, or is empty."""
    if reason := negative_means(fits, where):
        yield caution(f"negative means{where}", f"{reason} Use the log link.")
    if mean is None:
        return

    # A random-effects mean weights clusters somewhere between equally and by their size.
    samples = [fit.sample_cost for fit in fits]
    by_person = fmean([sample.by_person for sample in samples])
    by_cluster = fmean([sample.by_cluster for sample in samples])
    gap = max(min(by_person, by_cluster) - mean, mean - max(by_person, by_cluster))
    if gap > _FARTHEST * fmean([sample.se for sample in samples]) and gap > 0.02 * abs(by_person):
        other = "gamma or normal" if cost_model == "lognormal" else "normal"
        remedy = f"The {cost_model} model may not suit these costs: compare the {other} model."
        if adjusted:
            remedy = (
                "The arms may differ at baseline, or a skewed covariate may be extrapolated: "
                "compare the unadjusted analysis, or use the default estimand."
            )
        elif cost_model == "normal":
            remedy = "Check the costs for outliers."
        yield caution(
            f"far from the data{where}",
            f"The model's mean cost{where}, {mean:.4g}, is far from the data's own mean of "
            f"{by_person:.4g}. {remedy}",
        )


def aliased(fits: Sequence[_core.ArmFit], names: dict[str, list[str]], where: str) -> Iterator[str]:
    """`names` has each outcome's covariates, in the core's order."""
    for outcome, covariates in names.items():
        attribute = f"aliased_{outcome}_covariates"
        for j in sorted({j for fit in fits for j in getattr(fit, attribute)} if covariates else ()):
            yield set_aside_covariate(outcome, covariates[j], where)
