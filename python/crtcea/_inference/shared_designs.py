"""What a design with sites or periods refuses, and the checks that go beside its answer."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from crtcea._errors import InputError
from crtcea._estimators import shared
from crtcea._estimators.by_site import site_means
from crtcea._estimators.estimates import Estimates
from crtcea._files.columns import MOST_LEVELS, categories, distinct
from crtcea._files.numerals import holds_numbers
from crtcea._imputation.valued import Valued
from crtcea._inference.contrasts import (
    EACH_OUTCOME,
    Comparison,
    contrasts,
    of_cells,
    probability_positive,
)
from crtcea._messages import keyword
from crtcea._plan import Plan, make_plan, runs_model
from crtcea._spec.outcomes import OUTCOMES
from crtcea._trial.trial import Trial, design_of, people_of, with_site
from crtcea._trial.variables import covariates_by_outcome
from crtcea._words import and_list, to_digit

#: The chance of a warning when nothing is amiss, over cost and effect together.
_FALSE_ALARMS = 0.05


def check_plan(trial: Trial, plan: Plan) -> None:
    within = design_of(trial).shared
    if plan.sites == "random" and within != "sites":
        raise InputError(
            f"{keyword('sites', 'random')} needs sites. Name their column in {keyword('site')}."
        )
    unsuited = {
        "A Bayesian analysis": plan.method == "bayes",
        "The bivariate random-effects model": runs_model(plan),
        "The mean over clusters": plan.estimand == "cluster",
        "The bootstrap": plan.method == "bootstrap",
    }
    if within and (name := next(filter(unsuited.get, unsuited), None)):
        raise InputError(
            f"{name} takes the arms to be independent, and here they are compared within {within}. "
            "Use the default analysis, which allows for that."
        )


def with_many_sites(trial: Trial, plan: Plan) -> tuple[Trial, Plan, tuple[str, ...]]:
    """A category that adjusts both outcomes, but has too many levels for a covariate, is taken for
    the sites if it can be. A note says so."""
    people = people_of(trial)
    adjust = covariates_by_outcome(people, plan)
    both = [x for x in adjust["cost"] if x in adjust["effect"] and not design_of(trial).shared]
    for name in both:
        series = people.frame[name]
        is_category = name in people.categorical or not holds_numbers(series)
        if not is_category or not MOST_LEVELS < len(distinct(series)[1]) <= len(series) / 2:
            continue
        with suppress(InputError):
            people.encoded(name, "covariate")
            continue
        with suppress(InputError):
            other = with_site(trial, name)
            rest = {outcome: [x for x in own if x != name] for outcome, own in adjust.items()}
            note = (
                f"Column {name!r} has {len(categories(series).names):,} levels, so they were "
                f"analysed as sites, as with {keyword('site', name)}."
            )
            return other, make_plan(plan, {"adjust": rest}), (note,)
    return trial, plan, ()


def varying_sites(valued: Valued) -> Iterator[str]:
    """A warning for fixed sites, if they seem to differ."""
    found, arms = site_means(valued), range(1, len(valued.dataset.arms))
    level = _FALSE_ALARMS / (len(OUTCOMES) * len(arms))
    differing = [
        outcome
        for outcome, mix in zip(OUTCOMES, EACH_OUTCOME, strict=True)
        if any(found.p_value(arm, mix) < level for arm in arms)
    ]
    if differing:
        yield (
            f"The incremental {and_list(differing)} differ{'' if differing[1:] else 's'} between "
            "sites by more than chance would explain. The intervals are for these sites alone. For "
            f"a decision about other sites, give {keyword('sites', 'random')}."
        )


def between_clusters(both: Estimates, confidence: float) -> tuple[list[str], list[str]]:
    """Warnings and notes, from estimates that `shared.cell_means` made with `between`."""
    arms, warnings, notes = len(both.cells) // 2, [], []
    # The two fits may be the same, and rounding must not make their gap's variance negative.
    both = replace(both, covariances=both.covariances * (1 + 1e-9 * np.eye(4 * arms)))
    for arm in range(1, arms):
        whose = f" for arm {both.cells[arm].label!r}" if arms > 2 else ""
        other = Comparison(both, confidence, arms, arms + arm).increments(EACH_OUTCOME)
        cost, effect = (
            f"{to_digit(x, se, 2)} (SE {to_digit(se, se, 2)})"
            for x, se in zip(other["estimate"], other["se"], strict=True)
        )
        notes.append(
            f"Comparing clusters only within each period{whose}, the incremental cost is {cost} "
            f"and the incremental effect {effect}."
        )
        weights = of_cells(both, {0: -1, arm: 1, arms: 1, arms + arm: -1}, EACH_OUTCOME)
        gap = contrasts(both, weights, confidence)
        chance = probability_positive(gap)
        apart = np.minimum(chance, 1 - chance) < _FALSE_ALARMS / (2 * len(OUTCOMES) * (arms - 1))
        apart &= np.abs(gap["estimate"]) > other["se"] / 2  # Otherwise it is sure, but too small.
        if names := [outcome for outcome, own in zip(OUTCOMES, apart, strict=True) if own]:
            warnings.append(
                f"The incremental {and_list(names)}{whose} in the answer, which leans on each "
                "cluster's change over time, and in the comparison between clusters are further "
                "apart than chance would explain. An effect that grows or fades with time does "
                "that, and biases the answer. Look at it by time since crossing, with variation."
            )
    return warnings, notes


def beside_the_answer(valued: Valued, plan: Plan) -> tuple[list[str], list[str]]:
    """Warnings and notes."""
    if valued.dataset.design.site:
        return list(varying_sites(valued)) if plan.sites == "fixed" else [], []
    return between_clusters(shared.cell_means(valued, plan, between=True)[0], plan.confidence)
