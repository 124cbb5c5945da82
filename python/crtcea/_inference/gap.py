"""Saying when the paper's model and the mean over participants disagree."""

from collections.abc import Iterator
from dataclasses import replace

from crtcea import _core
from crtcea._arrays import Floats
from crtcea._inference.contrasts import EACH_OUTCOME
from crtcea._inference.result import Result, against_control, comparison_of
from crtcea._messages import detail
from crtcea._spec.outcomes import OUTCOMES


def gap_note(means: Result, model: Result) -> Iterator[str]:
    for gap in _gap(means, model):
        yield f"{gap} A funder pays for people, so the mean over participants is the one to use."


def gap_warning(means: Result, model: Result) -> Iterator[str]:
    for gap in _gap(means, model):
        advice = "A funder pays for people: for their mean, use the participant estimand."
        yield f"{detail(gap)} {advice}"


def _gap(means: Result, model: Result) -> Iterator[str]:
    pairs, increments = against_control(means), []
    for (label, mine), other in zip(pairs.items(), against_control(model).values(), strict=True):
        ours, theirs = _increments(mine), _increments(other)
        where = f" for arm {label!r}" if len(pairs) > 1 else ""
        increments += [
            _core.TwoEstimates(x + where, theirs["estimate"][j], ours["estimate"][j], ours["se"][j])
            for j, x in enumerate(OUTCOMES)
        ]
    if gap := _core.describe_gap(increments, bool(model.plan.adjust)):
        has_prior = model.plan.prior_cost or model.plan.prior_effect
        yield f"Before the earlier evidence, t{gap[1:]}" if has_prior else gap


def _increments(result: Result) -> dict[str, Floats]:
    """Those of the trial alone, since a prior for an increment is meant to move it."""
    pair = comparison_of(result)
    return replace(pair, estimates=replace(pair.estimates, posterior=None)).increments(EACH_OUTCOME)
