"""What a design with sites or periods refuses, and the checks that go beside its answer."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import compress

from crtcea._errors import InputError
from crtcea._estimators.by_site import SiteMeans
from crtcea._estimators.estimates import Estimates
from crtcea._files.columns import MOST_LEVELS, categories, distinct
from crtcea._files.numerals import holds_numbers
from crtcea._imputation.valued import Valued
from crtcea._messages import keyword
from crtcea._plan import Plan, make_plan, runs_model
from crtcea._spec.outcomes import OUTCOMES
from crtcea._trial.trial import Trial, design_of, people_of, with_site
from crtcea._trial.variables import covariates_by_outcome
from crtcea._words import and_list, to_digit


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


def varying_sites(varying: Sequence[bool]) -> Iterator[str]:
    """A warning for fixed sites, if the cost or the effect seems to differ between them."""
    if differing := list(compress(OUTCOMES, varying)):
        yield (
            f"The incremental {and_list(differing)} differ{'' if differing[1:] else 's'} between "
            "sites by more than chance would explain. The intervals are for these sites alone. For "
            f"a decision about other sites, give {keyword('sites', 'random')}."
        )


def between_clusters(estimates: Estimates) -> tuple[list[str], list[str]]:
    """Warnings and notes."""
    warnings, notes = [], []
    for cell, (values, errors, apart) in zip(estimates.cells[1:], estimates.between, strict=False):
        whose = f" for arm {cell.label!r}" if len(estimates.cells) > 2 else ""
        cost, effect = (
            f"{to_digit(x, se, 2)} (SE {to_digit(se, se, 2)})"
            for x, se in zip(values, errors, strict=True)
        )
        notes.append(
            f"Comparing clusters only within each period{whose}, the incremental cost is {cost} "
            f"and the incremental effect {effect}."
        )
        if names := list(compress(OUTCOMES, apart)):
            warnings.append(
                f"The incremental {and_list(names)}{whose} in the answer, which leans on each "
                "cluster's change over time, and in the comparison between clusters are further "
                "apart than chance would explain. An effect that grows or fades with time does "
                "that, and biases the answer. Look at it by time since crossing, with variation."
            )
    return warnings, notes


def beside_the_answer(
    valued: Valued, estimates: Estimates, plan: Plan, threads: int | None
) -> tuple[list[str], list[str]]:
    """Warnings and notes."""
    if valued.dataset.design.site and plan.sites == "fixed":
        return list(varying_sites(SiteMeans(valued, threads).varying())), []
    return between_clusters(estimates)
