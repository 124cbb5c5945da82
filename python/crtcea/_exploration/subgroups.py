"""Increments within subgroups, and whether they differ."""

import itertools
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _core
from crtcea._arrays import Floats
from crtcea._disclosure import FEWEST, rare
from crtcea._errors import InputError, naming, warn
from crtcea._estimators.estimates import Estimates
from crtcea._estimators.standardised import cell_means
from crtcea._exploration.tables import by_treatment
from crtcea._files.columns import categories
from crtcea._imputation.imputed import Data, chosen_spec, trial_and_imputations
from crtcea._imputation.valued import Valued
from crtcea._inference.analyse import Analysis, prepare
from crtcea._inference.basis import Basis, basis_of, stated_direction
from crtcea._inference.contrasts import EACH_OUTCOME, Comparison
from crtcea._inference.decision import trade_off
from crtcea._inference.result import Result, result_row
from crtcea._inference.shared_designs import with_many_sites
from crtcea._plan import Plan, make_plan, resolved, runs_model
from crtcea._spec.thresholds import THRESHOLDS, checked_threshold
from crtcea._trial.arms import value_labelled
from crtcea._trial.captions import Captions
from crtcea._trial.covariates import Encoded
from crtcea._trial.evaluation import thresholds_for
from crtcea._trial.exposure import exposure
from crtcea._trial.people import People
from crtcea._trial.trial import (
    Trial,
    design_of,
    observed,
    people_of,
    subgroup,
    valuation_of,
    with_categories,
)
from crtcea._trial.variables import covariates_by_outcome
from crtcea._words import counted

_MOST_LEVELS = 12


def subgroups(
    trial: Data,
    by: str,
    *,
    threshold: float = THRESHOLDS[0],
    plan: Plan | None = None,
    threads: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The increments in each level of a baseline column, of people or of clusters.

    It imputes afresh with that column in each arm's model, so that the treatment's effect may
    differ between levels. The other arguments are those of `analyse`.

    Returns a row for each level: its people and clusters, the columns of `sensitivity`, the "icer"
    with its "verdict", and "p_interaction", which tests whether net benefit is the same in every
    level. "p_interaction_cost" and "p_interaction_effect" do so for the increments.
    """
    trial, imputed = trial_and_imputations(trial)
    threshold = checked_threshold(thresholds_for(trial, threshold))
    plan = chosen_spec(imputed or trial, plan, options).plan
    if runs_model(plan) or plan.method == "bootstrap":
        raise InputError(
            "Subgroups can share clusters, which neither the bivariate random-effects model nor "
            "the bootstrap allows for. Use the participant or the cluster estimand."
        )
    trial, plan, _ = with_many_sites(trial, plan)
    analysis, column, warnings = _prepared(trial, by, plan, threads)
    people, design = people_of(analysis.trial), design_of(analysis.trial)
    plan = resolved(analysis.plan)
    arms, levels = len(design.arms), list(column.levels or ())
    # For each treatment, the gap between its increments in each pair of levels.
    gaps = [_core.subgroup_gaps(len(levels), arms, 0, treatment) for treatment in range(1, arms)]
    estimates, df = cell_means(analysis.valued, plan, threads, [*itertools.chain(*gaps)])
    basis = basis_of(trial)
    whole = Comparison(estimates, plan.confidence, lower_is_better=basis.lower_is_better)
    mixes = np.vstack([whole.net_benefit([threshold]), EACH_OUTCOME])
    tested = dict(zip(("", "_cost", "_effect"), mixes, strict=True))
    tests = [
        {
            f"p_interaction{name}": interaction(estimates, own[: len(levels) - 1], own_df, outcome)
            for name, outcome in tested.items()
        }
        for own, own_df in zip(gaps, np.split(df, arms - 1, axis=1), strict=True)
    ]

    labels = {**people.source.value_labels, **people.level_labels}
    names = value_labelled(levels, labels.get(column.name, {}))
    rows = {}
    for level in _in_order(people, column):
        for treatment, test in enumerate(tests, start=1):
            pair = estimates.among([level * arms, level * arms + treatment])
            rows[names[level], pair.cells[1].label] = level_row(pair, plan, basis, threshold) | test
    warn([*warnings, *analysis.valued.completed.warnings, *estimates.warnings])
    attrs = {"confidence": plan.confidence, "label": Captions(people).column(column.name)}
    attrs |= stated_direction(trial)
    return by_treatment(rows, column.name, design, threshold=threshold, **attrs)


def _prepared(
    trial: Trial, by: str, plan: Plan, threads: int | None
) -> tuple[Analysis, Encoded, list[str]]:
    people = people_of(trial)
    name = people.column_name(by, "subgroups")
    if name in (*people.values, people.arm_column, people.cluster_column):
        raise InputError(
            f"Column {name!r} is the arm, the cluster or an outcome, so it cannot define "
            "subgroups. Give a baseline column of a few levels."
        )
    if name == people.stratum_column:
        raise InputError(
            f"The arms are compared within column {name!r}, so it cannot define subgroups. To see "
            "how the increments vary by site or with time, use variation."
        )
    if not 2 <= (count := len(categories(people.frame[name]).names)) <= _MOST_LEVELS:
        raise InputError(
            f"Column {name!r} has {counted(count, 'level')}, and subgroups need from 2 to "
            f"{_MOST_LEVELS}. Group its values into a new column."
        )
    trial, warnings = with_categories(trial, [name], subgroups=name), []
    blank = np.isnan(people_of(trial).encoded(name, "subgroups").arrays[0])
    if blank.any():
        lacking = f"{counted(int(blank.sum()), 'person', 'people')} with no value of {name!r}"
        if plan.missing == "complete-case":
            trial = subgroup(trial, ~blank)
            warnings.append(f"Left out {lacking}.")
        else:
            warnings.append(f"Imputed the subgroup of {lacking}, who count in no level's size.")
    column = people_of(trial).encoded(name, "subgroups")
    # As a covariate it joins every arm's imputations. Within a level there is nothing to adjust.
    covariates = covariates_by_outcome(people, plan)
    within = {x: [each for each in names if each != name] for x, names in covariates.items()}
    _check_levels(trial, column, plan)
    imputing = make_plan(plan, {"adjust": within | {"cost": [*within["cost"], name]}})
    analysis = prepare(trial, imputing, {}, threads)
    valued = Valued(analysis.valued.completed, valuation_of(trial), within, subgroups=name)
    return replace(analysis, valued=valued), column, warnings


def _check_levels(trial: Trial, column: Encoded, plan: Plan) -> None:
    levels = column.levels or ()
    analysed = np.isfinite(observed(trial, "cost") + observed(trial, "effect"))
    analysed |= plan.missing != "complete-case"
    for level, members in zip(levels, column.members(), strict=True):
        if rare(members.sum()):  # Its name may be one person's value.
            raise InputError(
                f"A level of {column.name!r} has fewer than {FEWEST} people. Merge it with another."
            )
        with naming(f"The subgroup {column.name}={level}"):
            if exposed := exposure(subgroup(trial, members & analysed)):
                raise InputError(f"{exposed} Merge the subgroup with another.")


def _in_order(people: People, column: Encoded) -> list[int]:
    """The levels' places: in the column's own order if it has one, and otherwise sorted."""
    levels, kind = list(column.levels or ()), people.frame[column.name].dtype
    own = list(kind.categories) if isinstance(kind, pd.CategoricalDtype) else []

    def rank(level: Hashable) -> tuple[float, str]:
        if level in own:
            return own.index(level), ""
        return (level, "") if isinstance(level, int | float) else (np.inf, str(level))

    return sorted(range(len(levels)), key=lambda place: rank(levels[place]))


def interaction(estimates: Estimates, gaps: list[Floats], df: Floats, outcome: Floats) -> float:
    """Hotelling's test that the `gaps` in a mix of (cost, effect) are all 0. `df` are those of
    every pair of levels with complete data, for cost and for effect."""
    within = estimates.covariances.mean(axis=0)
    return _core.interaction_p_value(estimates.means, within, gaps, df, outcome)


def level_row(pair: Estimates, plan: Plan, basis: Basis, threshold: float) -> dict[str, Any]:
    result, row = Result(pair, plan, basis=basis), dict[str, Any]()
    for role, cell in zip(("control", "treatment"), pair.cells, strict=True):
        row |= {f"{role}_people": cell.people, f"{role}_clusters": cell.clusters}
    row |= result_row(result, threshold)
    verdict, ratio = trade_off(row["cost"], row["effect"], basis.lower_is_better)
    return row | {"icer": ratio, "verdict": verdict}
