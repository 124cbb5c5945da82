"""Warnings from what the core reports of its imputations."""

from collections.abc import Iterator

from crtcea import _core
from crtcea._plan import Plan, uses_ranks
from crtcea._trial.dataset import Dataset
from crtcea._trial.design_auxiliaries import PERIODS, SINCE
from crtcea._words import listing


def cautions(imputations: _core.Imputations, dataset: Dataset, plan: Plan) -> Iterator[str]:
    outcomes = sum(map(len, dataset.outcomes.values()))  # They are the first variables.
    prorated: dict[str, None] = {}
    for index, variables in enumerate(dataset.variables):
        report = imputations.diagnostics(index)
        names = variables.array_names
        arm = f"arm {variables.arm.label!r}"
        # The design's own auxiliaries are not the user's to mend.
        ours = {j for x in (PERIODS, SINCE) for j in variables.places(x)}
        for j in (j for j in report.set_aside if j not in ours):
            yield (
                f"Set aside the auxiliary {names[j]!r} in {arm}: it is constant there, or the "
                "other auxiliaries determine it."
            )
        for j, target in report.uninformed:
            if j < outcomes or j in ours:  # A complete visit, which still counts in its outcome.
                continue
            yield (
                f"Set aside the auxiliary {names[j]!r} for {names[target]!r} in {arm}: the people "
                "with that observed cannot show its slope. Merge rare levels, or leave it out."
            )
        if not report.converged:
            yield _unconverged(report, arm, plan)
        for each in report.beyond_donors:
            yield _core.describe_beyond(each, f"{names[each.variable]!r} in {arm}")
        prorated |= dict.fromkeys(names[j] for j in report.prorated)
        for cost in report.costs:
            yield from _scale_cautions(cost, f"{names[cost.variable]!r} in {arm}", plan)
    if prorated:
        yield _core.describe_prorated(listing(prorated, most=3))


def _unconverged(report: _core.Diagnostics, whose: str, plan: Plan) -> str:
    worst = min(report.traces, key=lambda trace: trace.ess)
    remedy = "" if uses_ranks(plan) else "the default draws and cost scale, or "
    return (
        f"The imputation chains of {whose} had not converged when they were stopped after "
        f"{report.burn_in:,} iterations. The slowest parameter was {worst.name!r}, with an "
        f"R-hat of {worst.rhat:.2f} and an effective sample size of {worst.ess:.0f}. Use "
        f"{remedy}fewer incomplete columns, such as by adding a rare cost to another."
    )


def _scale_cautions(cost: _core.CostReport, what: str, plan: Plan) -> Iterator[str]:
    remedy = "the default draws, which match on ranks"
    if plan.cost_scale != "auto":
        remedy = f"the 'auto' cost scale, with {remedy}"
    error = cost.replicated_ratio - 1
    if _core.misses_observed_mean(cost):
        yield (
            f"The cost scale does not suit {what}: it would impute the observed costs "
            f"{abs(error):.0%} too {'high' if error > 0 else 'low'} on average. Use {remedy}."
        )
    elif _core.is_often_bounded(cost):
        yield (
            f"{cost.bounded_share:.0%} of the draws for {what} fell far outside the observed "
            f"costs and were brought into range. Use {remedy}."
        )
