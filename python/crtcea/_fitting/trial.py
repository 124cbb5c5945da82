"""Fits to both arms of a trial, complete or imputed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crtcea import _core
from crtcea._data.columns import Encoded, Floats
from crtcea._data.limits import check_model_width
from crtcea._data.sample import Sample
from crtcea._data.trial import Trial
from crtcea._errors import InputError, counted, naming
from crtcea._fitting.arm import fit_options
from crtcea._imputation.impute import Imputed
from crtcea._imputation.variables import check_observed, covariate_names, covariates_by_outcome
from crtcea._plan import Plan
from crtcea._running import progress_bar, thread_count


@dataclass(frozen=True)
class Fits:
    #: For each of `Trial._arms`, a fit to each imputation, or one fit if none mattered.
    by_arm: list[list[_core.ArmFit]]
    #: Each outcome's covariates, in the core's order.
    covariates: dict[str, list[str]]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def fit_imputed(
    imputed: Imputed, plan: Plan, threads: int | None, departures: Sequence[_core.Departure] = ()
) -> Fits:
    """`plan.link` is resolved."""
    trial, (first, second) = imputed.trial, imputed._variables
    for name in covariate_names(trial, plan):
        if not first.places(name) or not second.places(name):
            raise InputError(
                f"These imputations were made without {name!r}, and adjusting for it would then "
                "be biased. Give the same adjust to impute."
            )
    places = {
        outcome: [j for name in names for j in first.places(name)]
        for outcome, names in covariates_by_outcome(trial, plan).items()
    }
    cost, effect = (
        [_core.Term(first.places(term.column)[0], term.weight) for term in terms]
        for terms in trial._terms.values()
    )
    analysis = _core.Analysis(
        cost,
        effect,
        places["cost"],
        places["effect"],
        fit_options(plan.cost_model, plan.link, plan.nodes),
        list(departures),
    )
    with progress_bar() as progress:
        fits = _core.fit_imputed(imputed._core, analysis, thread_count(threads), progress)
    names = first.array_names
    return Fits(fits, {outcome: [names[j] for j in each] for outcome, each in places.items()})


def fit_complete(trial: Trial, sample: Sample, plan: Plan) -> Fits:
    """For a sample with no outcome missing. `plan.link` is resolved."""
    rows = np.concatenate([arm.rows for arm in sample.arms])
    columns = {name: trial._encoded(name, "covariate") for name in covariate_names(trial, plan)}
    check_model_width(sum(len(column.arrays) for column in columns.values()))
    notes, arrays = [], {}
    for name, column in columns.items():
        for arm in sample.arms:
            check_observed(column, arm)
        arrays[name] = _mean_filled(column)
        if gaps := int(np.isnan(column.arrays[0][rows]).sum()):
            notes.append(f"Gave {counted(gaps, 'missing value')} of {name!r} the trial's mean.")

    # Means are standardised to everyone randomised, not to the complete cases alone.
    population = np.ones(len(trial), dtype=bool)
    if plan.zero_costs == "drop":
        population = trial._total("cost") != 0
    used = covariates_by_outcome(trial, plan)
    covariates = [[x for name in names for x in arrays[name]] for names in used.values()]
    everyone = [[x[population] for x in group] for group in covariates]
    cost, effect = (trial._total(outcome) for outcome in used)
    options = fit_options(plan.cost_model, plan.link, plan.nodes)
    fits = []
    for arm in sample.arms:
        data = cost[arm.rows], effect[arm.rows], arm.clusters
        own = [[x[arm.rows] for x in group] for group in covariates]
        with naming(f"Arm {str(arm.label)!r}"):
            fits.append([_core.fit_arm(*data, options, *own, *everyone)])
    labels = {
        outcome: [label for name in names for label in columns[name].array_names]
        for outcome, names in used.items()
    }
    warnings = tuple(text for column in columns.values() for text in column.warnings)
    return Fits(fits, labels, tuple(notes), warnings)


def _mean_filled(column: Encoded) -> list[Floats]:
    """Randomisation makes a baseline value independent of the arm, so its overall mean is a valid
    stand-in: it costs a little precision and adds no bias."""
    return [np.where(np.isnan(values), np.nanmean(values), values) for values in column.arrays]
