"""The whole analysis in one call."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

from crtcea import _core
from crtcea._arrays import Floats
from crtcea._errors import ConvergenceError, InputError, marked, warn
from crtcea._estimators import estimator_for
from crtcea._estimators.model import awaiting
from crtcea._imputation.completed import supplied
from crtcea._imputation.imputed import (
    Data,
    Imputed,
    chosen_spec,
    completed_of,
    trial_and_imputations,
)
from crtcea._imputation.valued import Valued
from crtcea._inference.basis import basis_of
from crtcea._inference.result import Result, against_control, comparison_of, marked_warnings, remark
from crtcea._inference.shared_designs import beside_the_answer, check_plan, with_many_sites
from crtcea._messages import detail
from crtcea._plan import (
    IMPUTATION_OPTIONS,
    Plan,
    imputes,
    make_plan,
    named_for_model,
    named_options,
    resolved,
    runs_model,
)
from crtcea._running import thread_count
from crtcea._spec.outcomes import OUTCOMES
from crtcea._spec.spec import Spec
from crtcea._trial.captions import covariate_labels
from crtcea._trial.selection import check_cost_signs
from crtcea._trial.trial import Trial, design_of, people_of, spec_of, valuation_of, warnings_of
from crtcea._trial.variables import covariates_by_outcome, make_dataset, suited_to
from crtcea._words import and_list


def analyse(
    data: Data, plan: Plan | None = None, *, threads: int | None = None, **options: Any
) -> Result:
    """Impute, estimate each arm's means, and pool their differences by Rubin's rules.

    By default the answer is the mean over participants, with the bivariate random-effects model
    fitted beside it.

    Args:
        data: A trial, its imputations to reuse, or an evaluation file.
        plan: The choices. By default `Plan()`, or the plan of the imputations or of the file.
        threads: By default every core. It changes only the speed.
        **options: Any attribute of `Plan`, such as `auxiliary` or `cost_model`. These override
            `plan`.
    """
    analysis = prepare(data, plan, options, threads)
    result = analysis.run()
    warn(analysis.new_warnings(result))
    return result


@dataclass(frozen=True, eq=False)
class Analysis:
    """A plan, with the completed data sets that it is to be run on."""

    trial: Trial
    #: The trial's, with the plan as it was asked for.
    spec: Spec
    #: That plan, `suited_to` the data.
    plan: Plan
    valued: Valued
    #: None for complete cases, and for the joint model.
    imputed: Imputed | None
    threads: int | None

    @property
    def data(self) -> Trial | Imputed:
        """What to give another call, so that it does not impute again."""
        return self.imputed or self.trial

    def run(self, checked: bool = True) -> Result:
        """The answer, which with `checked` is set against the other kind of mean. Raises no
        warning itself."""
        plan = resolved(self.plan)
        if design_of(self.trial).shared:
            result = self._estimate(plan)
            if checked:
                found = comparison_of(result).estimates
                remark(result, *beside_the_answer(self.valued, found, result.plan, self.threads))
            return result
        if runs_model(plan):
            return self._model_beside_means(plan) if checked else self._estimate(plan)
        unused = []
        if self.plan.method in ("auto", "model"):
            unused = ["method"] * (self.plan.method == "model") + named_for_model(self.plan)
            if checked and not unused and "estimand" not in named_options(plan):
                return self._means_beside_model(plan)
        result = self._estimate(plan)
        if unused:
            result.notes.append(
                f"The bivariate random-effects model was not fitted, so {and_list(unused)} "
                "made no difference."
            )
        return result

    def for_means(self) -> "Analysis":
        """One with data sets from which plain means can be taken. The joint model has none."""
        if self.plan.missing != "joint":
            return self
        return prepare(self.trial, self.plan, {"estimand": "participant"}, self.threads)

    def _estimate(self, plan: Plan) -> Result:
        people, completed = people_of(self.trial), self.valued.completed
        estimates = estimator_for(plan).estimate(self.valued, plan, self.threads)
        notes = [*self.spec.notes, *people.notes, *completed.dataset.notes, *estimates.notes]
        if self.imputed and not estimates.imputed:
            notes.append("The data are complete, so no imputation was needed.")
        basis = basis_of(self.trial)
        warnings = [*warnings_of(self.trial), *completed.warnings, *estimates.warnings]
        if basis.lower_is_better and basis.visits and basis.deaths:
            warnings.append(
                "The effect is 0 after a death, and lower is better, so each death counts as a "
                "gain. Give the effect as a total that values a death as you intend."
            )
        return Result(
            estimates,
            make_plan(plan, estimates.settled),
            warnings,
            notes,
            covariate_labels(people, plan),
            basis=basis,
            names=design_of(self.trial).names,
        )

    def _model_beside_means(self, plan: Plan) -> Result:
        is_shown = plan.method == "bayes"
        means, notes = None, []
        with nullcontext() if is_shown else awaiting(self.valued, plan):
            try:
                means = self.for_means()._estimate(self._plan_for("participant"))
            except (InputError, ConvergenceError) as error:  # The model needs no robust errors.
                opening = "The mean over participants could not be found for comparison."
                notes = [f"{opening} {marked(error)}"] * is_shown
            result = self._estimate(plan)
        remark(result, notes=notes)
        if means and (gap := _gap(means, result)):
            advice = "A funder pays for people: for their mean, use the participant estimand."
            remark(result, [f"{detail(gap)} {advice}"])
        result.participant = means if is_shown else None
        return result

    def _means_beside_model(self, plan: Plan) -> Result:
        for_model = self._plan_for("model")
        with awaiting(self.valued, for_model):
            result = self._estimate(plan)
            try:
                check_cost_signs(self.trial, for_model)
                result.model = self._estimate(for_model)
            except (InputError, ConvergenceError) as error:
                opening = (
                    "The bivariate random-effects model could not be fitted, which does not affect "
                    "the answer."
                )
                remark(result, notes=[f"{opening} {marked(error)}"])
        if result.model and (gap := _gap(result, result.model)):
            advice = "A funder pays for people, so the mean over participants is the one to use"
            remark(result, notes=[f"{gap} {advice}."])
        return result

    def _plan_for(self, estimand: str) -> Plan:
        return resolved(make_plan(self.plan, {"estimand": estimand}))

    def new_warnings(self, result: Result) -> list[str]:
        """Those that the trial did not raise when it was made."""
        return marked_warnings(result)[len(warnings_of(self.trial)) :]


def prepare(
    data: Data, plan: Plan | None, options: Mapping[str, Any], threads: int | None
) -> Analysis:
    """Checks the plan against the data, and imputes unless that is done or not wanted."""
    trial, imputed = trial_and_imputations(data)
    thread_count(threads)
    spec = chosen_spec(imputed or trial, plan, options)
    if not imputed:
        trial, plan, notes = with_many_sites(trial, spec.plan)
        if notes:
            spec = replace(spec, site=spec_of(trial).site, plan=plan, notes=spec.notes + notes)
    people, arms = people_of(trial), len(design_of(trial).arms)
    plan = suited_to(people, spec.plan)
    check_plan(trial, plan)
    check_cost_signs(trial, plan)
    if (plan.prior_cost or plan.prior_effect) and arms > 2:
        raise InputError(
            f"A prior for an increment is about two arms, and the trial has {arms}. "
            "Name the control and the treatment."
        )
    if imputed:
        for name in IMPUTATION_OPTIONS:
            made, wanted = getattr(imputed.plan, name), getattr(plan, name)
            if made != wanted:
                raise InputError(
                    f"These imputations were made with {name}={made!r}, not {wanted!r}. Leave the "
                    "option out, or analyse the trial itself."
                )
    elif imputes(plan):
        imputed = Imputed(trial, plan, threads)
    completed = completed_of(imputed) if imputed else supplied(make_dataset(trial, plan), (), 1)
    valued = Valued(
        completed, valuation_of(trial), covariates_by_outcome(people, plan), seed=plan.seed
    )
    return Analysis(trial, spec, plan, valued, imputed, threads)


def _gap(means: Result, model: Result) -> str:
    """Says how the bivariate model and the mean over participants disagree, if they do."""
    pairs, increments = against_control(means), []
    for (label, mine), other in zip(pairs.items(), against_control(model).values(), strict=True):
        (ours, covariance), (theirs, _) = _increments(mine), _increments(other)
        where = f" for arm {label!r}" if len(pairs) > 1 else ""
        increments += [
            _core.TwoEstimates(x + where, theirs[j], ours[j], covariance[j, j] ** 0.5)
            for j, x in enumerate(OUTCOMES)
        ]
    gap = _core.describe_gap(increments, bool(model.plan.adjust))
    has_prior = model.plan.prior_cost or model.plan.prior_effect
    return f"Before the earlier evidence, t{gap[1:]}" if gap and has_prior else gap


def _increments(result: Result) -> tuple[Floats, Floats]:
    """Those of the trial alone, since a prior for an increment is meant to move it."""
    pair = comparison_of(result)
    if pair.estimates.posterior:
        pair = replace(pair, estimates=replace(pair.estimates, posterior=None))
    return pair.joint()
