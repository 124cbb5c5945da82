"""The posterior of the bivariate random-effects model in each arm, mixed over imputations."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from crtcea import _core
from crtcea._arrays import Floats
from crtcea._errors import ConvergenceError
from crtcea._estimators import model
from crtcea._estimators.absurd import taming
from crtcea._estimators.earlier_evidence import with_earlier_evidence
from crtcea._estimators.estimates import CellEstimates, Draws, Estimates, side_by_side
from crtcea._estimators.fit_arm import fit_options
from crtcea._estimators.priors import prior_sentences
from crtcea._estimators.telling import Telling
from crtcea._imputation.valued import Valued
from crtcea._messages import detail, keyword
from crtcea._plan import Plan
from crtcea._running import progress_bar, thread_count
from crtcea._spec.outcomes import OUTCOMES


@taming
def estimate(valued: Valued, plan: Plan, threads: int | None) -> Estimates:
    dataset, fitted = valued.dataset, model.fit_arms(valued, plan, threads)
    posteriors = sample(valued, plan, fitted.link, threads)
    parts, warnings = [], list[str]()
    for index in dataset.order:
        arm, own = (dataset.whole_arms or dataset.arms)[index], posteriors[index]
        if not np.isfinite(own.draws).all():
            raise ConvergenceError(
                f"The posterior of arm {arm.label!r} has no finite mean. Use fewer covariates, or "
                "the normal cost model."
            )
        by_version = own.draws[:, :2].reshape(len(fitted.fits[index]), -1, 2)
        means, covariances = by_version.mean(axis=1), np.array([np.cov(x.T) for x in by_version])
        people, clusters = len(arm.rows), arm.cluster_count
        parts.append(CellEstimates(arm.label, people, clusters, means, covariances, math.inf))
        warnings += _short_of_convergence(own, f" in arm {arm.label!r}")
    notes, guarded = model.judge(valued, plan, fitted, [x.draws[:, 0].mean() for x in posteriors])
    draws = Draws(
        values=np.hstack([posteriors[index].draws[:, :2] for index in dataset.order]),
        rhat=max(max(each.rhat) for each in posteriors),
        ess=min(min(each.ess[:2]) for each in posteriors),
        drew_missing=bool(dataset.whole_arms),
    )
    estimates = side_by_side(
        parts,
        independent=not valued.shares_covariates(),
        settled={"link": fitted.link},
        notes=tuple(notes),
        warnings=(*guarded, *warnings),
        posterior=draws,
    )
    if not (plan.prior_cost or plan.prior_effect):
        return estimates
    draws, more = with_earlier_evidence(draws, len(estimates.means), plan)
    return replace(estimates, posterior=draws, warnings=(*estimates.warnings, *more))


def sample(valued: Valued, plan: Plan, link: str, threads: int | None) -> list[_core.ArmPosterior]:
    """For each of the dataset's arms."""
    dataset = valued.dataset
    chains, warm_up, length = _schedule(valued, plan)
    fit = fit_options(plan.cost_model, link, plan.nodes)
    options = _core.PosteriorOptions(fit, plan.prior_scale, chains, warm_up, length, plan.seed)
    with progress_bar() as progress:
        if dataset.whole_arms:
            arms = list(_with_gaps(valued))
            return _core.sample_jointly(arms, options, thread_count(threads), progress)
        core = valued.for_core()
        return _core.sample_completed(core, options, thread_count(threads), progress)


def _schedule(valued: Valued, plan: Plan) -> tuple[int, int, int]:
    """Each arm's chains, and each chain's iterations before and after it starts to keep draws."""
    varies = any(valued.versions(index) > 1 for index in valued.dataset.order)
    imputations = valued.completed.imputations.size if varies or valued.shares_covariates() else 0
    return _core.schedule_chains(plan.posterior_draws, imputations)


def _with_gaps(valued: Valued) -> Iterator["_core._ArmArrays"]:
    dataset = valued.dataset
    arrays = [values for column in dataset.variables[0].columns for values in column.arrays]
    everyone = dataset.population()

    def covariates(outcome: str, rows: Sequence[int]) -> tuple[list[Floats], list[Floats]]:
        own = [arrays[place] for place in valued.covariate_places(outcome)]
        if valued.tame and outcome == "cost":
            scales = valued.for_core().tame_scales()
            own = [scale(x) if scale else x for scale, x in zip(scales, own, strict=True)]
        return [values[rows] for values in own], [values[everyone] for values in own]

    for arm in dataset.whole_arms:
        cost, effect = (arm.of(valued.observed(outcome)) for outcome in OUTCOMES)
        rows = arm.rows.tolist()
        yield cost, effect, arm.clusters, covariates("cost", rows), covariates("effect", rows)


def _short_of_convergence(posterior: _core.ArmPosterior, where: str) -> Iterator[str]:
    if fault := _core.describe_unmixed(posterior):
        yield (
            f"The posterior's chains{where} {detail(fault)}. Raise {keyword('posterior_draws')}, "
            "and do not rely on the result until this warning has gone."
        )


def title(plan: Plan) -> str:
    return f"Bayesian model with {plan.cost_model.capitalize()} costs, {plan.link} link"


def methods(t: Telling, plan: Plan) -> Iterator[str]:
    yield from model.model_sentences(t, plan)
    if two_part := plan.cost_model != "normal" and t.may_have_zero_costs:
        effect = " with an independent cluster effect" * t.is_clustered
        yield model.two_part_sentence(t, f"a logistic regression{effect}")
    yield from model.standardising_sentences(t, plan)
    yield from prior_sentences(t, plan, two_part)
    integrated = ", with the cluster effects integrated out" * t.is_clustered
    yield f"The posterior {t.was} sampled by Hamiltonian Monte Carlo{integrated}."
    if t.valued is None:
        yield f"At least {plan.posterior_draws:,} draws {t.were} kept."
        return
    chains, warm_up, length = _schedule(t.valued, plan)
    yield (
        f"Each arm had {chains:,} chains, which kept {length:,} draws each after a warm-up of at "
        f"least {warm_up}."
    )
