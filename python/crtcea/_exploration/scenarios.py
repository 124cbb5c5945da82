"""The further analyses that an evaluation file asks for."""

import numpy as np

from crtcea._errors import InputError, warn
from crtcea._evaluation.evaluation import Evaluation, Outcome, Scenario, stated
from crtcea._exploration.sensitivity import departed
from crtcea._imputation.imputed import Imputed
from crtcea._inference.analyse import Analysis, prepare
from crtcea._inference.result import Result
from crtcea._plan import IMPUTATION_OPTIONS, make_plan
from crtcea._trial.exposure import exposure
from crtcea._trial.trial import Trial, records_of, subgroup, with_effect
from crtcea._trial.variables import covariate_names


def run_scenario(base: Analysis, scenario: Scenario) -> Result:
    """It keeps the base case's imputations unless it changes the people or how they are imputed."""
    plan = make_plan(base.plan, scenario.options)
    data: Trial | Imputed
    alike = all(getattr(plan, x) == getattr(base.plan, x) for x in IMPUTATION_OPTIONS)
    if (
        base.imputed
        and alike
        and not (scenario.data or scenario.keep)
        and plan.zero_costs != "drop"
    ):
        wanted, held = (set(covariate_names(base.records, each)) for each in (plan, base.plan))
        data = base.imputed if wanted <= held else base.trial
    else:
        data = Evaluation(stated(base.trial), **scenario.data) if scenario.data else base.trial
    data = data.repriced(**scenario.prices)
    if scenario.keep:
        assert isinstance(data, Trial)
        data = subgroup(data, np.all([x.kept(records_of(data)) for x in scenario.keep], axis=0))
        if reason := exposure(records_of(data)):
            raise InputError(f"{reason} Keep more people.")
    analysis = prepare(data, plan, {}, base.threads)
    if scenario.departures and not analysis.imputed:
        raise InputError(
            f"A departure changes imputed values, and a {plan.missing} analysis has none."
        )
    return _run(departed(analysis, scenario.departures))


def run_outcome(base: Analysis, outcome: Outcome) -> Result:
    adjust = {"cost": base.plan.adjust.get("cost", ()), "effect": outcome.adjust}
    trial = with_effect(base.trial, outcome.effect)
    return _run(prepare(trial, base.plan, {"adjust": adjust}, base.threads))


def _run(analysis: Analysis) -> Result:
    result = analysis.run(checked=False)
    warn(analysis.new_warnings(result))
    return result
