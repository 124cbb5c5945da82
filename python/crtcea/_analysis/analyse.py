"""The whole analysis in one call."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np

from crtcea import _core
from crtcea._data.arms import Arm
from crtcea._data.sample import Sample, check_cost_signs, select
from crtcea._data.trial import Trial
from crtcea._errors import InputError, warn
from crtcea._fitting.cross_checks import bootstrap_covariance, gee_covariance, outcome_pairs
from crtcea._fitting.guards import aliased, guards, negative_means
from crtcea._fitting.trial import Fits, fit_complete, fit_imputed
from crtcea._imputation.impute import Imputed
from crtcea._imputation.variables import auxiliary_names
from crtcea._plan import IMPUTATION_OPTIONS, Plan, make_plan, resolve_link
from crtcea._results.estimates import ArmEstimates
from crtcea._results.result import Result
from crtcea._running import thread_count

#: Intervals over-cover at 6 clusters an arm, and not at 15; see docs/validity.md.
_FEW_CLUSTERS = 8


def analyse(
    data: Trial | Imputed, plan: Plan | None = None, *, threads: int | None = None, **options: Any
) -> Result:
    """Impute, fit each arm, pool by Rubin's rules, and compare the arms.

    Args:
        data: A trial, or its imputations to reuse.
        plan: The choices. By default `Plan()`, or the plan of the imputations.
        threads: By default every core. It changes only the speed.
        **options: Any attribute of `Plan`, such as `auxiliary` or `cost_model`. These override
            `plan`.
    """
    source, plan = prepare(data, plan, options, threads)
    result = run(source, plan, threads)
    warn(result.warnings[len(trial_of(data)._warnings) :])
    return result


def trial_of(data: Trial | Imputed) -> Trial:
    if not isinstance(data, Trial | Imputed):
        raise InputError(
            f"Expected a Trial or its imputations, not {type(data).__name__}. Make one with "
            "Trial(frame, ...) or read_trial(path, ...)."
        )
    return data.trial if isinstance(data, Imputed) else data


def prepare(
    data: Trial | Imputed, plan: Plan | None, options: Mapping[str, Any], threads: int | None
) -> tuple[Trial | Imputed, Plan]:
    """The plan to run, and what to run it on: imputations, or the trial if it is complete-case."""
    trial = trial_of(data)
    thread_count(threads)
    plan = make_plan(data.plan if plan is None and isinstance(data, Imputed) else plan, options)
    check_cost_signs(trial, plan)
    if isinstance(data, Imputed):
        for name in IMPUTATION_OPTIONS:
            if getattr(plan, name) != getattr(data.plan, name):
                raise InputError(
                    f"These imputations were made with {name}={getattr(data.plan, name)!r}, not "
                    f"{getattr(plan, name)!r}. Leave the option out, or analyse the trial itself."
                )
        return data, plan
    if plan.missing != "complete-case":
        return Imputed(trial, plan, threads), plan
    for names in auxiliary_names(trial, plan):  # They go unused, but a mistake is still one.
        for name in names:
            trial._encoded(name, "auxiliary")
    return trial, plan


def run(
    data: Trial | Imputed,
    plan: Plan,
    threads: int | None,
    departures: Sequence[_core.Departure] = (),
) -> Result:
    """Analyses what `prepare` gave, and raises no warning itself."""
    trial = trial_of(data)
    sample = data._sample if isinstance(data, Imputed) else select(data, plan)
    warnings = [*trial._warnings, *(data if isinstance(data, Imputed) else sample).warnings]
    notes = list(sample.notes)
    order = trial._control_first((0, 1))
    if plan.method == "model":
        fits, plan = _fit_model(data, sample, plan, threads, departures)
        notes += fits.notes
        warnings += fits.warnings
        arms = []
        for index in order:
            label, each = sample.arms[index].label, fits.by_arm[index]
            arms.append(ArmEstimates.from_fits(label, each, plan.small_sample))
            where = f" in arm {label!r}"
            warnings += aliased(each, fits.covariates, where)
            warnings += guards(each, plan.cost_model, where, "cost" in plan.adjust)
            if zeros := fmean(fit.zeros / fit.people for fit in each):
                notes.append(
                    f"{zeros:.1%} of costs{where} are zero, so its cost model is two-part. "
                    "Its mean is over everyone."
                )
    else:
        arms = [_cross_check(data, index, sample.arms[index], plan) for index in order]
    if isinstance(data, Imputed) and all(len(arm.means) == 1 for arm in arms):
        notes.append("The data are complete, so no imputation was needed.")
    fewest = min(
        (arm for arm in arms if len(arm.means) > 1), key=lambda arm: arm.clusters, default=None
    )
    if fewest and fewest.clusters < _FEW_CLUSTERS and plan.small_sample:
        warnings.append(
            f"Arm {fewest.label!r} has only {fewest.clusters} clusters. With so few, intervals "
            "after imputation tend to be wider than they need be, and a cluster with no observed "
            "cost can raise the mean cost. Prefer person-level auxiliaries, and do not read a wide "
            "interval as evidence of no difference."
        )
    return Result(arms[0], arms[1], plan, warnings, notes)


def _fit_model(
    data: Trial | Imputed,
    sample: Sample,
    plan: Plan,
    threads: int | None,
    departures: Sequence[_core.Departure],
) -> tuple[Fits, Plan]:
    """The fits, and the plan with the link that they used."""

    def fit(link: str) -> tuple[Fits, Plan]:
        fixed = replace(plan, link=link)
        if isinstance(data, Imputed):
            return fit_imputed(data, fixed, threads, departures), fixed
        return fit_complete(data, sample, fixed), fixed

    fits, used = fit(resolve_link(plan.cost_model, plan.link, "cost" in plan.adjust))
    for arm, each in zip(sample.arms, fits.by_arm, strict=True):
        if plan.link == "auto" and (reason := negative_means(each, f" in arm {arm.label!r}")):
            fits, used = fit("log")
            warning = f"{reason} Both arms use the log link instead."
            return replace(fits, warnings=(*fits.warnings, warning)), used
    return fits, used


def _cross_check(data: Trial | Imputed, index: int, arm: Arm, plan: Plan) -> ArmEstimates:
    versions, completed = outcome_pairs(data, index, arm)
    random = np.random.default_rng([plan.seed, index])
    means, covariances = [], []
    for pairs in completed:
        means.append(pairs.mean(axis=0))
        if plan.method == "gee":
            covariances.append(gee_covariance(pairs, arm.clusters, plan.small_sample))
        else:
            covariances.append(bootstrap_covariance(pairs, arm.clusters, versions, random))
    if not (np.mean(covariances, axis=0).diagonal() > 0).all():
        raise InputError(
            f"Every cluster of arm {arm.label!r} has the same mean, so the {plan.method} method "
            "finds no variance. Use the model."
        )
    clusters = int(arm.clusters.max()) + 1
    df = clusters - 1 if plan.small_sample else math.inf
    return ArmEstimates(
        arm.label, len(arm.rows), clusters, np.array(means), np.array(covariances), df, math.nan
    )
