"""The grid of approaches by models, and the distribution that each cost model fits."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _checks, _core
from crtcea._arrays import Mask
from crtcea._errors import ConvergenceError, InputError, marked, warn
from crtcea._estimators.fit_arm import fit_options
from crtcea._imputation.imputed import Data, chosen_spec, trial_and_imputations
from crtcea._inference.analyse import Analysis, prepare
from crtcea._inference.basis import stated_direction
from crtcea._inference.result import Result, comparison_of, marked_warnings, result_row
from crtcea._links import first_link, link_for
from crtcea._plan import Plan, make_plan, resolved, without_bayes
from crtcea._running import thread_count
from crtcea._spec.outcomes import OUTCOMES
from crtcea._spec.thresholds import THRESHOLDS, checked_threshold
from crtcea._trial.evaluation import thresholds_for
from crtcea._trial.trial import Trial, design_of, observed, warnings_of

#: By the names of Díaz-Ordaz, Kenward and Grieve: (missing, cluster_size).
APPROACHES = {
    "CC": ("complete-case", False),
    "SL": ("single-level", False),
    "SL-C": ("single-level", True),
    "ML": ("multilevel", False),
    "ML-C": ("multilevel", True),
}
#: For data that hold their own imputations.
SUPPLIED = "Supplied"
#: Only a Bayesian analysis can take it.
JOINT = "Joint"
_EVERY_APPROACH = {**APPROACHES, SUPPLIED: ("supplied", False), JOINT: ("joint", False)}
BAYES = "bayes"
COST_MODELS = ("normal", "lognormal", "gamma")
CROSS_CHECKS = ("bootstrap", "gee")
ESTIMANDS = ("participant", "cluster")
MODELS = (*COST_MODELS, *CROSS_CHECKS, *ESTIMANDS, BAYES)
#: The options that the grid sets, with the keyword that chooses among them.
VARIED = {
    "missing": "approaches",
    "cluster_size": "approaches",
    "cost_model": "models",
    "method": "models",
    "estimand": "models",
}


@dataclass
class Grid:
    """What was run, by approach and then by model."""

    trial: Trial
    plan: Plan
    analyses: dict[str, Analysis] = field(default_factory=dict)
    #: None where the analysis failed.
    results: dict[tuple[str, str], Result | None] = field(default_factory=dict)
    #: Each message, with the analyses that gave it.
    messages: dict[str, list[str]] = field(default_factory=dict)

    @property
    def warnings(self) -> list[str]:
        return [f"{', '.join(cells)}: {text}" for text, cells in self.messages.items()]


def compare(
    trial: Data,
    plan: Plan | None = None,
    *,
    approaches: Sequence[str] = tuple(APPROACHES),
    models: Sequence[str] = COST_MODELS,
    threshold: float = THRESHOLDS[0],
    threads: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Analyse the trial under each approach and each model, imputing once for each approach.

    Args:
        approaches: Of "CC" (complete cases), "SL" (single-level imputation), "ML" (multilevel),
            and "SL-C" and "ML-C", which add cluster size as an auxiliary; or "Joint", for "bayes".
        models: Of the cost models; "participant", which is the default answer of `analyse`, and
            "cluster"; "bayes", with the plan's cost model; and the unadjusted cross-checks
            "bootstrap" and "gee".

    The other arguments are those of `analyse`. Returns a row for each approach and model, with the
    arm means, increments, net benefit and AIC. One that fails is a warning and a row of NaN.
    """
    for name, keyword in VARIED.items():
        if name in options:
            raise InputError(f"compare varies {name} itself. Choose with {keyword} instead.")
    trial, imputed = trial_and_imputations(trial)
    if imputed:
        raise InputError("compare makes its own imputations. Give it the trial.")
    threshold = checked_threshold(thresholds_for(trial, threshold))
    models = usual_models(trial) if models is COST_MODELS else models
    grid = run_grid(trial, chosen_spec(trial, plan, options).plan, approaches, models, threads)
    warn(grid.warnings)
    if len(design_of(trial).arms) > 2:
        pair = f"arm {trial.treatment!r} against arm {trial.control!r}"
        warn([f"These are the increments of {pair}. For another pair, name the trial's treatment."])
    return grid_frame(grid, threshold)


def usual_models(trial: Trial) -> Sequence[str]:
    """No cost model allows for arms that share sites or clusters."""
    return ESTIMANDS[:1] if design_of(trial).shared else COST_MODELS


def run_grid(
    trial: Trial,
    plan: Plan,
    approaches: Sequence[str],
    models: Sequence[str],
    threads: int | None,
    made: Analysis | None = None,
) -> Grid:
    """`made` is the analysis of `plan`, to be used again. Raises if every cell fails."""
    approaches = _chosen("approaches", approaches, _EVERY_APPROACH)
    models = _chosen("models", models, MODELS)
    thread_count(threads)
    grid = Grid(trial, plan)
    errors: list[Exception] = []

    def tell(who: str, messages: Sequence[str], known: Sequence[str] = ()) -> None:
        for text in messages:
            if text not in (*warnings_of(trial), *known):
                grid.messages.setdefault(text, []).append(who)

    for approach in approaches:
        suited = [BAYES] if approach == JOINT else models
        grid.results |= {(approach, model): None for model in suited}
        try:
            shared = plan_for(plan, approach)
            if made is not None and approach == approach_of(plan):
                analysis = made
            else:  # Normal costs may have any sign, so only the models that cannot will fail.
                first = shared if approach == JOINT else _for_model(shared, usual_models(trial)[0])
                analysis = prepare(trial, first, {}, threads)
        except (InputError, ConvergenceError) as error:
            errors.append(error)
            tell(approach, [f"No result. {marked(error)}"])
            continue
        grid.analyses[approach] = analysis
        known = analysis.valued.completed.warnings
        tell(approach, known)
        for model in suited:
            try:
                own = prepare(analysis.data, _for_model(shared, model), {}, threads)
                result = grid.results[approach, model] = own.run(checked=False)
            except (InputError, ConvergenceError) as error:
                errors.append(error)
                tell(f"{approach} {model}", [f"No result. {marked(error)}"])
            else:
                tell(f"{approach} {model}", marked_warnings(result), known)
    if not any(grid.results.values()):
        raise errors[0]
    return grid


def plan_for(plan: Plan, approach: str) -> Plan:
    missing, cluster_size = _EVERY_APPROACH[_checks.choice("approaches", approach, _EVERY_APPROACH)]
    if approach == JOINT:
        plan = _for_model(plan, BAYES)
    return replace(plan, missing=missing, cluster_size=cluster_size)


def approach_of(plan: Plan) -> str:
    choice = plan.missing, plan.cluster_size and plan.missing.endswith("level")
    return next(name for name, each in _EVERY_APPROACH.items() if each == choice)


def grid_frame(grid: Grid, threshold: float) -> pd.DataFrame:
    index = pd.MultiIndex.from_tuples(list(grid.results), names=["approach", "model"])
    rows = [_row(result, threshold) if result else {} for result in grid.results.values()]
    table = pd.DataFrame(rows, index)
    # A two-part likelihood has a mass at zero where the Normal one has a density.
    comparable = table["aic"].copy()
    for (approach, model), result in grid.results.items():
        if model == "normal" and result and grid.analyses[approach].valued.has_zero_costs():
            comparable[approach, model] = math.nan
    table["delta_aic"] = comparable - comparable.groupby(level="approach").transform("min")
    table.attrs = {
        "control": grid.trial.control,
        "treatment": grid.trial.treatment,
        "threshold": threshold,
        "confidence": grid.plan.confidence,
    }
    table.attrs.update(stated_direction(grid.trial).items())
    return table


def _row(result: Result, threshold: float) -> dict[str, float]:
    row = {}
    for role, (_, arm) in zip(("control", "treatment"), result.arms.iterrows(), strict=False):
        for outcome in OUTCOMES:
            row[f"{role}_{outcome}"] = arm[f"mean_{outcome}"]
            row[f"{role}_{outcome}_se"] = arm[f"se_{outcome}"]
        row[f"{role}_corr"] = arm["corr"]
    aic = sum(cell.aic for cell in comparison_of(result).estimates.cells)
    return {**row, **result_row(result, threshold), "aic": aic}


def _for_model(plan: Plan, model: str) -> Plan:
    if model == BAYES:
        return make_plan(plan, {"method": BAYES, "estimand": "model", "slopes": "auto"})
    plan = without_bayes(plan)
    if model in ESTIMANDS:
        return make_plan(plan, {"estimand": model, "method": "auto"})
    if model in CROSS_CHECKS:
        return replace(plan, estimand="auto", method=model, adjust={})
    link = link_for(model, plan.link, "cost" in plan.adjust)
    return replace(
        plan, estimand="model", method="model", cost_model=model, link=link, slopes="auto"
    )


def model_of(plan: Plan) -> str:
    """The row of the grid that gives the plan's own answer."""
    plan = resolved(plan)
    if plan.estimand == "model":
        return BAYES if plan.method == BAYES else str(plan.cost_model)
    is_plain = not plan.adjust and plan.estimand == "participant"
    return plan.method if plan.method in CROSS_CHECKS and is_plain else plan.estimand


def _chosen(name: str, given: Sequence[str], choices: Collection[str]) -> list[str]:
    values = [given] if isinstance(given, str) or not isinstance(given, Collection) else given
    if not len(values):
        raise InputError(f"{name} is empty. Choose from {', '.join(choices)}.")
    return list(dict.fromkeys(_checks.choice(name, value, choices) for value in values))


@dataclass(frozen=True, eq=False)
class CostFits:
    """Each cost model, fitted to the costs of complete cases for a figure."""

    complete: Mask
    #: The complete cases who were fitted. Zeros are left out, unless some costs are negative.
    fitted: Mask
    #: For each arm as they are shown, by cost model, its link and its estimates.
    arms: list[dict[str, tuple[str, _core.Parameters]]]


def fit_costs(trial: Trial, link: str) -> CostFits:
    """With negative costs there is only the Normal model. `link` is that of the other two."""
    cost, effect = (observed(trial, outcome) for outcome in OUTCOMES)
    complete = ~np.isnan(cost + effect)
    signed = bool((cost[complete] < 0).any())
    found = CostFits(complete, complete & (signed | (cost > 0)), [])
    if not found.fitted.any():
        raise InputError("Nobody has both a cost above zero and an effect, so nothing can be fit.")
    for arm in (whole.keeping(found.fitted) for whole in design_of(trial).shown_arms):
        found.arms.append({})
        for model in () if not len(arm.rows) else COST_MODELS[:1] if signed else COST_MODELS:
            own = first_link(model, link_for(model, link, False), False)
            try:
                options = fit_options(model, own, None)
                fit = _core.fit_arm(cost[arm.rows], effect[arm.rows], arm.clusters, options, [], [])
                found.arms[-1][model] = own, fit.parameters
            except (InputError, ConvergenceError) as error:
                absent = f"The figure of costs has no {model} curve for arm {arm.label!r}."
                warn([f"{absent} {marked(error)}"])
    return found
