"""The priors in words, for a report. cpp/src/bayes/priors.cpp has them in numbers."""

from collections.abc import Iterator

from crtcea._estimators.telling import Telling
from crtcea._links import first_link
from crtcea._plan import Plan
from crtcea._words import amount


def prior_sentences(t: Telling, plan: Plan, two_part: bool) -> Iterator[str]:
    yield (
        f"The priors {t.were} weakly informative, in units of each outcome's standard deviation "
        f"(SD) in the arm. Intercepts {t.were} Normal about the arm's mean, and slopes about zero, "
        f"with an SD of 2.5; a slope {t.was} for one SD of its covariate, or for the step between "
        "its two values."
    )
    if first_link(plan.cost_model, plan.link, "cost" in plan.adjust) == "log":
        yield (
            f"On the log scale, the mean cost and the slopes of cost {t.had} priors with an SD "
            "of 1."
        )
    yield (
        f"The log of each variance{' within clusters' * t.is_clustered}, or of a Gamma shape, "
        f"{t.was} Normal about the arm's own value, with an SD of 2."
    )
    if t.is_clustered:
        yield (
            f"Each SD between clusters {t.was} half-t, with 3 degrees of freedom and a scale of "
            f"{plan.prior_scale:g}, and the clusters' correlation {t.was} uniform."
        )
    if two_part:
        yield (
            f"The coefficients of the log odds of any cost {t.were} Normal about zero, with an SD "
            "of 2.5."
        )
    yield from earlier_evidence_sentences(plan, t("gave", "give"))


def earlier_evidence_sentences(plan: Plan, gave: str = "gave") -> Iterator[str]:
    for outcome, prior in (("cost", plan.prior_cost), ("effect", plan.prior_effect)):
        if prior:
            yield (
                f"Earlier evidence {gave} the incremental {outcome} a Normal prior, with a mean of "
                f"{amount(prior[0])} and an SD of {amount(prior[1])}."
            )
