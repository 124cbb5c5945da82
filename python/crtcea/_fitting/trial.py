"""Fits to both arms of a trial, complete or imputed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crtcea import _core
from crtcea._data.columns import Encoded, Floats
from crtcea._data.sample import Sample
from crtcea._data.trial import Trial
from crtcea._errors import InputError, counted, naming
from crtcea._fitting.arm import fit_options
from crtcea._imputation.impute import Imputed
from crtcea._imputation.variables import check_observed, covariate_names
from crtcea._plan import Plan
from crtcea._running import progress_bar, thread_count

_OUTCOMES = ("cost", "effect")


@dataclass(frozen=True)
class Fits:
    #: For each of `Trial._arms`, a fit to each imputation, or one fit if none mattered.
    by_arm: list[list[_core.ArmFit]]
    #: Each outcome's covariates, in the core's order.
    covariates: dict[str, list[str]]
    notes: tuple[str, ...] = ()


def fit_imputed(
    imputed: Imputed, plan: Plan, threads: int | None, departures: Sequence[_core.Departure] = ()
) -> Fits:
    """`plan.link` is resolved."""
    trial, (first, second) = imputed.trial, imputed._variables
    for name in covariate_names(trial, plan):
        trial._encoded(name, "covariate")
        if not first.places(name) or not second.places(name):
            raise InputError(
                f"These imputations were made without {name!r}, and adjusting for it would then "
                "be biased. Give the same adjust to impute."
            )
    places = {
        outcome: [
            j for name in dict.fromkeys(plan.adjust.get(outcome, ())) for j in first.places(name)
        ]
        for outcome in _OUTCOMES
    }
    cost, effect = (
        [_core.Term(first.places(term.column)[0], term.weight) for term in trial._terms[outcome]]
        for outcome in _OUTCOMES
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
    return Fits(fits, {outcome: [names[j] for j in places[outcome]] for outcome in _OUTCOMES})


def fit_complete(trial: Trial, sample: Sample, plan: Plan) -> Fits:
    """For a sample with no outcome missing. `plan.link` is resolved."""
    rows = np.concatenate([arm.rows for arm in sample.arms])
    columns = {name: trial._encoded(name, "covariate") for name in covariate_names(trial, plan)}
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
    used = {outcome: list(dict.fromkeys(plan.adjust.get(outcome, ()))) for outcome in _OUTCOMES}
    covariates = [[x for name in used[outcome] for x in arrays[name]] for outcome in _OUTCOMES]
    cost, effect = (trial._total(outcome) for outcome in _OUTCOMES)
    options = fit_options(plan.cost_model, plan.link, plan.nodes)
    fits = []
    for arm in sample.arms:
        own = [[x[arm.rows] for x in group] for group in covariates]
        everyone = [[x[population] for x in group] for group in covariates]
        with naming(f"Arm {str(arm.label)!r}"):
            fits.append(
                [
                    _core.fit_arm(
                        cost[arm.rows], effect[arm.rows], arm.clusters, options, *own, *everyone
                    )
                ]
            )
    names = {
        o: [label for name in used[o] for label in columns[name].array_names] for o in _OUTCOMES
    }
    return Fits(fits, names, tuple(notes))


def _mean_filled(column: Encoded) -> list[Floats]:
    """Randomisation makes a baseline value independent of the arm, so its overall mean is a valid
    stand-in: it costs a little precision and adds no bias."""
    return [np.where(np.isnan(values), np.nanmean(values), values) for values in column.arrays]
