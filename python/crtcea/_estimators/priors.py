"""The priors in words, for a report. cpp/src/bayes/priors.cpp has them in numbers."""

from collections.abc import Iterator

from crtcea._plan import Plan
from crtcea._words import amount


def prior_sentences(plan: Plan, two_part: bool) -> Iterator[str]:
    yield (
        "The priors were weakly informative, in units of each outcome's standard deviation (SD) in "
        "the arm. Intercepts were Normal about the arm's mean, and slopes about zero, with an SD "
        "of 2.5; a slope was for one SD of its covariate, or for the step between its two values."
    )
    if plan.link == "log":
        yield "On the log scale, the mean cost and the slopes of cost had priors with an SD of 1."
    yield (
        "The log of each variance within clusters, or of a Gamma shape, was Normal about the arm's "
        "own value, with an SD of 2. Each SD between clusters was half-t, with 3 degrees of "
        f"freedom and a scale of {plan.prior_scale:g}, and the clusters' correlation was uniform."
    )
    if two_part:
        yield "The coefficients of the log odds of any cost were Normal about zero, with SD 2.5."
    yield from earlier_evidence_sentences(plan)


def earlier_evidence_sentences(plan: Plan) -> Iterator[str]:
    for outcome, prior in (("cost", plan.prior_cost), ("effect", plan.prior_effect)):
        if prior:
            yield (
                f"Earlier evidence gave the incremental {outcome} a Normal prior, with a mean of "
                f"{amount(prior[0])} and an SD of {amount(prior[1])}."
            )
