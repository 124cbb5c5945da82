"""The bivariate random-effects model, fitted to each arm by maximum likelihood."""

import math
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from crtcea import _core
from crtcea._errors import InputError
from crtcea._estimators.absurd import refuse_absurd_mean, taming
from crtcea._estimators.common import adjustment_sentences, poor_overlap
from crtcea._estimators.estimates import CellEstimates, Estimates, side_by_side
from crtcea._estimators.fit_arm import aic, fit_options
from crtcea._estimators.guards import aliased, guards, negative_means
from crtcea._estimators.telling import Telling
from crtcea._imputation.valued import Valued
from crtcea._links import first_link
from crtcea._plan import Plan
from crtcea._running import progress_bar, thread_count
from crtcea._spec.outcomes import OUTCOMES
from crtcea._words import and_list


@dataclass(frozen=True)
class Fitted:
    #: For each of the dataset's arms, a fit to each of its versions.
    fits: list[list[_core.ArmFit]]
    link: str
    warnings: tuple[str, ...] = ()


@taming
def estimate(valued: Valued, plan: Plan, threads: int | None) -> Estimates:
    dataset, fitted = valued.dataset, fit_arms(valued, plan, threads)
    mean_costs = [fmean([fit.mean_cost for fit in each]) for each in fitted.fits]
    notes, warnings = judge(valued, plan, fitted, mean_costs)
    parts = [_part(dataset.arms[i].label, fitted.fits[i], plan.small_sample) for i in dataset.order]
    warnings += _few_clusters(parts) if plan.small_sample else ()
    return side_by_side(
        parts,
        independent=not valued.shares_covariates(),
        settled={"link": fitted.link},
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


@contextmanager
def awaiting(valued: Valued, plan: Plan) -> Iterator[None]:
    """For finding the means and then the plan's model, in one pass over the imputations."""
    link = first_link(plan.cost_model, plan.link, "cost" in plan.adjust)
    valued.awaited[link] = _unfitted(valued, plan, link)
    try:
        yield
    finally:
        valued.awaited.clear()


def _unfitted(valued: Valued, plan: Plan, link: str) -> _core.ModelFits:
    return _core.ModelFits(valued.for_core(), fit_options(plan.cost_model, link, plan.nodes))


def fit_arms(valued: Valued, plan: Plan, threads: int | None) -> Fitted:
    """Settles the link, which is the same for every arm."""
    dataset = valued.dataset
    for index, arm in enumerate(dataset.arms):
        if valued.has_known_costs(index):
            raise InputError(
                "The bivariate random-effects model needs costs that vary from person to person, "
                f"and arm {arm.label!r} has none. Use the default estimand, the mean over "
                "participants."
            )

    def fit(link: str) -> list[list[_core.ArmFit]]:
        fits = valued.awaited.pop(link, None) or _unfitted(valued, plan, link)
        with progress_bar() as progress:
            return fits.finish(thread_count(threads), progress)

    link = first_link(plan.cost_model, plan.link, "cost" in plan.adjust)
    fits = fit(link)
    for arm, each in zip(dataset.arms, fits, strict=True):
        if plan.link == "auto" and (reason := negative_means(each, f" in arm {arm.label!r}")):
            change = f"{'Both' if len(fits) == 2 else 'All'} arms use the log link instead."
            return Fitted(fit("log"), "log", (f"{reason} {change}",))
    return Fitted(fits, link)


def judge(
    valued: Valued, plan: Plan, fitted: Fitted, mean_costs: Sequence[float]
) -> tuple[list[str], list[str]]:
    """Notes and warnings on the arms' estimates of mean cost. Raises if one is absurd."""
    dataset, adjusted = valued.dataset, "cost" in plan.adjust
    names = {outcome: valued.covariate_names(outcome) for outcome in OUTCOMES}
    notes, warnings = [], list(fitted.warnings)
    for index in dataset.order:
        each, mean = fitted.fits[index], mean_costs[index]
        where = f" in arm {dataset.arms[index].label!r}"
        refuse_absurd_mean(each, mean, valued, plan, index)
        warnings += aliased(each, names, where)
        # The joint model's mean may rightly be far from that of the complete cases.
        comparable = None if dataset.whole_arms else mean
        warnings += guards(each, comparable, plan.cost_model, where, adjusted)
        if zeros := fmean([fit.zeros for fit in each]) / each[0].people:
            notes.append(
                f"{zeros:.1%} of costs{where} are zero, so its cost model is two-part. "
                "Its mean is over everyone."
            )
    return notes, [*warnings, *poor_overlap(valued, common_slopes=False)]


def _part(label: Hashable, fits: Sequence[_core.ArmFit], small_sample: bool) -> CellEstimates:
    clusters = fits[0].clusters
    df = clusters - 1 - max(fit.cluster_covariates for fit in fits)
    # NumPy reads one flat list far sooner than a list of lists.
    means = [x for fit in fits for x in (fit.mean_cost, fit.mean_effect)]
    covariances = [x for fit in fits for row in fit.covariance for x in row]
    return CellEstimates(
        label=label,
        people=fits[0].people,
        clusters=clusters,
        means=np.array(means).reshape(-1, 2),
        covariances=np.array(covariances).reshape(-1, 2, 2)
        * (clusters / df if small_sample else 1),
        df=df if small_sample else math.inf,
        aic=fmean([aic(fit) for fit in fits]),
    )


def _few_clusters(parts: Sequence[CellEstimates]) -> Iterator[str]:
    imputed = (part for part in parts if len(part.means) > 1)
    fewest = min(imputed, key=lambda part: part.clusters, default=None)
    if fewest and _core.has_few_clusters(fewest.clusters):
        yield (
            f"Arm {fewest.label!r} has only {fewest.clusters} clusters. With so few, the model's "
            "intervals after imputation tend to be wider than they need be. Do not read a wide "
            "interval as evidence of no difference, and compare the default estimand."
        )


def title(plan: Plan) -> str:
    return f"{plan.cost_model.capitalize()} costs, {plan.link} link"


def model_sentences(t: Telling, plan: Plan) -> Iterator[str]:
    link = first_link(plan.cost_model, plan.link, "cost" in plan.adjust)
    yield (
        f"Each arm {t.was} analysed with the bivariate random-effects model (Díaz-Ordaz, Kenward "
        f"and Grieve). Cost {t.was} {plan.cost_model.capitalize()}, with the {link} link, and "
        f"effect {t.was} Normal, with a linear regression on cost."
    )
    if t.trial is None and plan.link == "auto" and link != "log" and plan.cost_model != "normal":
        yield "The log link will be used if the identity link does not suit the data."
    if not t.is_clustered:
        yield f"With no clusters, the model {t.had} no random effects."
        return
    yield f"The two {t.had} correlated Normal cluster effects."
    if t.unclustered:
        yield f"The cluster effects {t.were} left out in {and_list(t.unclustered)}."


def standardising_sentences(t: Telling, plan: Plan) -> Iterator[str]:
    yield from adjustment_sentences(t, plan)
    if plan.adjust:
        yield f"Each arm's means {t.were} standardised to the covariates of all arms together."


def two_part_sentence(t: Telling, regression: str) -> str:
    return (
        f"In any arm with zero costs the model {t.was} two-part: {regression} "
        f"{t('gave', 'give')} the chance of any cost, and the means {t.were} over everyone."
    )


def methods(t: Telling, plan: Plan) -> Iterator[str]:
    yield from model_sentences(t, plan)
    if plan.cost_model == "normal":
        yield f"The likelihood, which has a closed form, {t.was} maximised."
    elif not t.is_clustered:
        yield f"The likelihood {t.was} maximised."
    else:
        rule = (
            f"adaptive Gauss-Hermite quadrature with {plan.nodes} nodes"
            if plan.nodes
            else "adaptive quadrature with error control"
        )
        yield f"The likelihood {t.was} integrated by {rule}, and maximised."
    if plan.cost_model != "normal" and t.may_have_zero_costs:
        effect = " with a cluster effect" * t.is_clustered
        yield two_part_sentence(t, f"a lightly penalised logistic regression{effect}")
    yield from standardising_sentences(t, plan)
    if plan.small_sample and t.is_clustered:
        yield (
            f"To allow for few clusters, each arm's covariance {t.was} multiplied by its number of "
            f"clusters over its degrees of freedom, which {t.were} that number less one"
            + (" and less any cluster-level covariates." if plan.adjust else ".")
        )
