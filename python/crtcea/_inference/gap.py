"""Saying when the paper's model and the mean over participants disagree."""

from collections.abc import Iterator
from dataclasses import replace

from crtcea._arrays import Floats
from crtcea._errors import caution
from crtcea._inference.contrasts import EACH_OUTCOME
from crtcea._inference.result import Result, against_control, comparison_of
from crtcea._trial.outcomes import OUTCOMES
from crtcea._words import amount

#: In standard errors of the mean over participants.
_WIDEST = 0.5
_WHY = (
    "The model weights clusters nearly equally and leans on the shape that it assumes for costs, "
    "so it differs when small clusters are unlike large ones, when costs have another shape, or "
    "by chance."
)
_WHY_ADJUSTED = " It also has a slope for each arm, which can extrapolate."


def gap_note(means: Result, model: Result) -> Iterator[str]:
    for gap in _gap(means, model):
        yield f"{gap} A funder pays for people, so the mean over participants is the one to use."


def gap_warning(means: Result, model: Result) -> Iterator[str]:
    for gap in _gap(means, model):
        advice = "A funder pays for people: for their mean, use the participant estimand."
        yield caution("gap", f"{gap} {advice}")


def _gap(means: Result, model: Result) -> Iterator[str]:
    pairs, parts = against_control(means), []
    for (label, mine), other in zip(pairs.items(), against_control(model).values(), strict=True):
        ours, theirs = _increments(mine), _increments(other)
        sizes = abs(theirs["estimate"] - ours["estimate"]) / ours["se"]
        where = f" for arm {label!r}" * (len(pairs) > 1)
        parts += [
            f"its incremental {outcome}{where} is {_figure(theirs['estimate'][j])} against "
            f"{_figure(ours['estimate'][j])}, a gap of {sizes[j]:.1f} standard errors"
            for j, outcome in enumerate(OUTCOMES)
            if sizes[j] > _WIDEST
        ]
    if parts:
        has_prior = model.plan.prior_cost or model.plan.prior_effect
        before = "Before the earlier evidence, the" if has_prior else "The"
        yield (
            f"{before} paper's model differs from the mean over participants: "
            f"{', and '.join(parts)}. {_WHY}{_WHY_ADJUSTED * bool(model.plan.adjust)}"
        )


def _increments(result: Result) -> dict[str, Floats]:
    """Those of the trial alone, since a prior for an increment is meant to move it."""
    pair = comparison_of(result)
    return replace(pair, estimates=replace(pair.estimates, posterior=None)).increments(EACH_OUTCOME)


def _figure(value: float) -> str:
    return amount(float(f"{value:.3g}"))
