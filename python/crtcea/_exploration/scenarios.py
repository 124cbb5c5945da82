"""The base case with some changes, as an evaluation file or a report asks for."""

from crtcea._errors import InputError, warn
from crtcea._imputation.imputed import with_trial
from crtcea._inference.analyse import Analysis, prepare
from crtcea._inference.result import Result
from crtcea._messages import keyword
from crtcea._plan import IMPUTATION_OPTIONS, make_plan
from crtcea._spec.spec import Changes
from crtcea._spec.values import Outcome
from crtcea._trial.evaluation import changed_trial, kept_people, scenario_spec
from crtcea._trial.exposure import exposure
from crtcea._trial.trial import (
    Trial,
    doubtful_changes,
    people_of,
    spec_of,
    subgroup,
    with_outcome,
)
from crtcea._trial.variables import covariate_names, suited_to
from crtcea._words import and_list


def run_scenario(base: Analysis, changes: Changes) -> Result:
    """It keeps the base case's imputations unless it changes the people or how they are imputed."""
    spec, held = scenario_spec(base.spec, changes)
    if held:
        warn([f"It keeps the base case's {and_list(held)}, which the table's headings state."])
    trial = changed_trial(base.trial, spec)
    warn(doubtful_changes(changes, trial))
    _check_headings(base.trial, trial)
    if spec.keep:
        trial = subgroup(trial, kept_people(trial))
        if reason := exposure(trial):
            raise InputError(f"{reason} Keep more people.")
    data = (
        with_trial(base.imputed, trial) if base.imputed and _imputes_alike(base, trial) else trial
    )
    analysis = prepare(data, spec.plan, {}, base.threads)
    if spec.departures and not analysis.imputed:
        raise InputError(
            f"A departure changes imputed values, and a {spec.plan.missing} analysis has none."
        )
    return _run(analysis)


def run_outcome(base: Analysis, outcome: Outcome) -> Result:
    """The covariates, direction and any earlier evidence of the main effect are not this one's."""
    adjust = {"cost": base.plan.adjust.get("cost", ()), "effect": outcome.adjust}
    plan = make_plan(base.spec.plan, {"adjust": adjust, "prior_effect": None})
    return _run(prepare(with_outcome(base.trial, outcome), plan, {}, base.threads))


def _imputes_alike(base: Analysis, trial: Trial) -> bool:
    people, spec = people_of(base.trial), spec_of(trial)
    plan = suited_to(people, spec.plan)
    return (
        people_of(trial) is people
        and all(getattr(plan, name) == getattr(base.plan, name) for name in IMPUTATION_OPTIONS)
        and plan.zero_costs != "drop"  # Who has no cost depends on the prices.
        and set(covariate_names(people, plan)) <= set(covariate_names(people, base.plan))
    )


def _check_headings(base: Trial, other: Trial) -> None:
    if str(other.control) != str(base.control):
        raise InputError(
            f"Its control is {other.control!r}, and the table's is {base.control!r}. Give the arms "
            "the same codes in both columns, or make it an evaluation of its own."
        )
    effect, lower = spec_of(other).effect, spec_of(base).lower_is_better
    if spec_of(other).lower_is_better != lower:
        raise InputError(
            f"It changes {keyword('lower_is_better')}, and every row of the table must count the "
            "same thing as a gain. Put its effect under [outcomes], which has a table of its own."
        )
    if effect == spec_of(base).effect:
        return
    remedy = "An effect in other units belongs under [outcomes], which has a table of its own."
    if any(effect == outcome.effect for outcome in spec_of(base).outcomes.values()):
        raise InputError(f"Its effect is a further outcome. {remedy}")
    had_qalys, has_qalys = people_of(base).has_qalys, people_of(other).has_qalys
    if lower and has_qalys and not had_qalys:
        raise InputError(f"Its effect looks like QALYs, and in the table lower is better. {remedy}")
    if lower:
        warn([f"Its effect was taken to be in the base case's units, with lower better. {remedy}"])
    elif had_qalys and not has_qalys:
        warn([f"Its effect {effect!r} was taken to be in the base case's units. {remedy}"])


def _run(analysis: Analysis) -> Result:
    result = analysis.run(checked=False)
    warn(analysis.new_warnings(result))
    return result
