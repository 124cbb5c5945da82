"""The methods of the base case, in words: from what was run, or from what is planned."""

from collections.abc import Iterator, Mapping

import numpy as np

from crtcea._estimators import estimator_for
from crtcea._estimators.telling import Telling, arm_name
from crtcea._imputation.completed import Completed
from crtcea._inference.result import Result, comparison_of
from crtcea._plan import Plan, imputes, uses_ranks
from crtcea._presentation.report import scope
from crtcea._trial.trial import design_of, people_of
from crtcea._trial.variables import covariate_names
from crtcea._words import and_list, level


def methods(t: Telling, plan: Plan, result: Result | None = None) -> dict[str, list[str]]:
    """By heading, its paragraphs. `plan` is resolved, and there is a `result` if there are data."""
    pooled = comparison_of(result).estimates.imputed if result else imputes(plan)
    joint = plan.missing == "joint" and (t.valued is None or bool(t.valued.dataset.whole_arms))
    paragraphs = {
        "The trial": [scope.design(t)],
        "Costs and outcomes": [scope.outcomes(t), scope.costing(t), scope.valuing(t)],
        "Missing data": [_joint(t) if joint else _missing(t, plan, pooled)],
        "Analysis": [estimator_for(plan).methods(t, plan), _inference(t, plan, pooled)],
    }
    return {name: [*filter(None, map(" ".join, own))] for name, own in paragraphs.items()}


def model_paragraph(t: Telling, plan: Plan) -> str:
    """On the bivariate model beside the base case, whose resolved plan is `plan`."""
    opening = f"For comparison only, a model {t.was} fitted to the same data as the base case."
    return " ".join([opening, *estimator_for(plan).methods(t, plan)])


def _joint(t: Telling) -> Iterator[str]:
    given = f"{'the clusters, ' * t.is_clustered}any covariates and the other outcome"
    yield f"Missing costs and effects {t.were} assumed to be missing at random, given {given}."
    yield f"They {t.were} unknowns of the analysis model itself, with no imputation beforehand."


def _missing(t: Telling, plan: Plan, pooled: bool) -> Iterator[str]:
    if plan.missing == "complete-case":
        yield f"Only people with both a cost and an effect {t.were} analysed."
        if _lacks_covariates(t, plan):
            own = "its cluster's value if that is known, and otherwise " * t.is_clustered
            yield f"A missing covariate {t.was} given {own}the trial's mean."
    elif plan.missing == "supplied":
        count = "" if t.trial is None else f"{plan.imputations:,} "
        yield (
            f"The data {t('came', 'come')} with {count}imputations of their missing values, which "
            f"{t.were} analysed as they {t.given('were', 'are')}."
        )
    elif not pooled:
        yield "No value that the analysis uses was missing, so none was imputed."
    elif t.valued is None:
        yield from _as_planned(t, plan)
    else:
        yield from _as_imputed(t, t.valued.completed, plan)


def _lacks_covariates(t: Telling, plan: Plan) -> bool:
    if t.trial is None:
        return bool(plan.adjust)
    people = people_of(t.trial)
    names = covariate_names(people, plan)
    return any(np.isnan(people.encoded(x, "covariate").arrays[0]).any() for x in names)


def _assumption(t: Telling, plan: Plan) -> str:
    return (
        f"Missing values {t.were} assumed to be missing at random, and {t.were} imputed "
        f"{plan.imputations:,} times, in each arm separately."
    )


def _model(t: Telling, plan: Plan) -> Iterator[str]:
    spec = t.spec
    levels = ["site"] * bool(spec.site) + ["cluster"] * t.is_clustered
    levels += map(t.column, spec.subclusters)
    if spec.period:
        followed = spec.person if t.trial is None else design_of(t.trial).person is not None
        levels.append("person" if followed else "cluster-period")
    chained = "chained Bayesian linear regressions"
    if plan.missing != "multilevel" or not levels:
        groups = "clusters" if t.is_clustered else "sites"
        yield f"Imputation {t.was} by {chained}{f' that ignore the {groups}' * bool(levels)}."
        return
    yield (
        f"The imputation model {t.was} a joint Normal model with random {and_list(levels)} effects "
        "(Schafer and Yucel 2002), fitted by Gibbs sampling with weakly informative priors on "
        "standardised data."
    )
    if t.unclustered and not spec.site:
        yield f"An arm with no clusters {t.was} imputed by {chained}."


def _matching(t: Telling, plan: Plan, has_model: bool) -> Iterator[str]:
    matching = "by predictive mean matching (Little 1988)"
    if uses_ranks(plan) and has_model:
        yield (
            f"Each incomplete outcome, and each skewed predictor, {t('entered', 'enter')} the "
            f"model as the Normal scores of its ranks. Missing outcomes {t.were} filled with "
            f"observed values from the same arm, {matching}"
            f"{', visit by visit' * scope.has_visits(t)}. The matched values {t.were} calibrated "
            "to a regression on the outcome's own scale."
        )
    elif uses_ranks(plan) or plan.draws == "pmm":
        yield f"Missing outcomes {t.were} drawn from the observed values, {matching}."


def _deaths(t: Telling) -> Iterator[str]:
    if scope.has_deaths(t):
        died = t.given("died", "dies")
        yield f"Imputation {t('allowed', 'allow')} for who {died}, and when."
    named = t.spec.last_seen or any(x.last_seen for x in (t.spec.files or {}).values())
    if named if t.trial is None else people_of(t.trial).follow_up.last_seen is not None:
        yield (
            f"Whether and when somebody died after they were last seen {t.was} imputed first, in "
            "each arm, from a hazard that depends on the covariates and on their last visit."
        )


_SCALES = {
    "auto": "a Box-Cox scale chosen from the data",
    "log": "the log scale",
    "identity": "their own scale",
}


def _as_planned(t: Telling, plan: Plan) -> Iterator[str]:
    yield _assumption(t, plan)
    yield from _model(t, plan)
    by_arm = plan.auxiliary if isinstance(plan.auxiliary, Mapping) else {}
    held = [x for names in plan.adjust.values() for x in names] + [
        *(() if by_arm else plan.auxiliary)
    ]
    held = [*dict.fromkeys(map(t.column, held)), *["cluster size"] * plan.cluster_size]
    held += ["the periods", "the time since crossing"] if t.spec.period else []
    held += [f"{t.columns(x)} in {t.arm(arm)}" for arm, x in by_arm.items() if x]
    if held:
        yield f"Beside the outcomes, the imputation model will hold {and_list(held)}."
    if not uses_ranks(plan):
        yield f"Costs will be imputed on {_SCALES[plan.cost_scale]}."
    yield from _matching(t, plan, True)
    yield from _deaths(t)
    yield "Convergence will be judged by split R-hat and the effective sample size."


def _as_imputed(t: Telling, completed: Completed, plan: Plan) -> Iterator[str]:
    assert t.trial is not None
    people, design = people_of(t.trial), design_of(t.trial)
    costs = people.outcomes["cost"]
    used, powers, chains, stuck = {}, {}, 0, []
    between = False  # Whether any power lies between the logarithm and the identity.
    for index in design.order:
        report = completed.imputations.diagnostics(index)
        variables = completed.dataset.variables[index]
        if not report.chains:
            continue
        arm, chains = arm_name(variables.arm.label), report.chains
        used[arm] = [
            t.column(column.name)
            for column in variables.columns[len(people.outcome_columns) :]
            if not set(variables.places(column.name)) <= set(report.set_aside)
        ]
        if report.costs:
            powers[arm] = and_list([f"{cost.power:g}" for cost in report.costs])
            between |= any(0 < cost.power < 1 for cost in report.costs)
        if not report.converged:
            stuck.append(arm)

    yield _assumption(t, plan)
    if chains:
        yield from _model(t, plan)
    if len(people.outcome_columns) > 2:
        yield "The parts of each outcome were imputed, and the totals were formed afterwards."
    if any(used.values()):
        lists = [and_list(names) if names else "no other variable" for names in used.values()]
        if len(set(lists)) > 1:
            lists = [f"{names} in {arm}" for arm, names in zip(used, lists, strict=True)]
        held = "; and ".join(dict.fromkeys(lists))
        yield f"Beside the outcomes, the imputation model held {held}."
    if powers:
        parts, scale = [people.values[name] for name in costs], _SCALES[plan.cost_scale]
        if plan.cost_scale == "auto":
            scale += f" (power {'; '.join(f'{x} in {arm}' for arm, x in powers.items())})"
            if plan.draws != "pmm" and not all((values < 0).any() for values in parts):
                scale += ", with a spread that grew with the predicted cost" if between else ""
                scale += ", and were scaled so that the model reproduced the observed mean"
        yield f"Costs were imputed on {scale}."
        rows = [arm.rows for arm in completed.dataset.arms]
        if any(_has_zero_part(values[own]) for values in parts for own in rows):
            yield "Whether a cost was zero was imputed jointly with its amount."
        if plan.draws != "pmm":
            yield "A drawn cost far outside the observed range was brought back into it."
    yield from _matching(t, plan, bool(chains))
    if uses_ranks(plan):
        has_gaps = any(np.isnan(people.values[name]).any() for name in costs)
        if has_gaps and len(set(map(people.follow_up.visit_of, costs))) < len(costs):
            if chains:
                yield (
                    "A visit's items of cost entered the model as priced totals. Somebody who "
                    "lacked a whole form took that of a donor with the imputed total."
                )
            yield "Any blanks in a form that was returned were matched item by item."
        if people.answers:
            yield "A single skipped EQ-5D answer was matched on the person's other answers."
    if any(np.isnan(people.values[name][users]).any() for name, users in people.users.items()):
        yield "Somebody who had used a resource, but gave no amount, took that of another user."
    if people.resources.spending:
        yield "Blanks in the cost of the intervention were imputed with the other costs."
    yield from _deaths(t)
    if stuck:
        yield f"The {chains} chains in {and_list(stuck)} had not converged when stopped."
    elif chains:
        yield (
            f"In each arm that needed them, {chains} chains ran until split R-hat and the "
            "effective sample size showed convergence."
        )


def _has_zero_part(costs: np.ndarray) -> bool:
    return bool(np.isnan(costs).any() and np.nanmin(costs) == 0 < np.nanmax(costs))


def intervals(t: Telling, plan: Plan, pooled: bool) -> Iterator[str]:
    """How the imputations are combined, and where the intervals come from."""
    named = f"The {level(plan.confidence)}s"
    if plan.method == "bayes":
        if pooled:
            yield f"The draws from every imputation's posterior {t.were} mixed into one sample."
        yield f"{named} {t.were} credible intervals with equal tails."
        return
    if pooled:
        yield (
            f"Each difference {t.was} formed within every imputation, then pooled by Rubin's "
            "rules (Rubin 1987)."
        )
    if not plan.small_sample:
        yield f"No correction {t.was} made for small samples."
    used, by_arm = t("used", "use"), plan.method in ("model", "bootstrap")
    if not (pooled or plan.small_sample):
        yield f"{named} {used} the Normal distribution."
    elif by_arm:
        whose = " (Barnard and Rubin 1999)" * (pooled and plan.small_sample)
        yield (
            f"{named} {used} the t distribution, with the degrees of freedom of each arm{whose} "
            "joined by an approximation (Satterthwaite 1946)."
        )
    else:
        fewer = ", with degrees of freedom that allow for the number of imputations" * pooled
        yield f"{named} {used} the t distribution{fewer}."


def _inference(t: Telling, plan: Plan, pooled: bool) -> Iterator[str]:
    yield from intervals(t, plan, pooled)
    is_fall = t.spec.lower_is_better
    yield (
        "Each difference is treatment minus control. Incremental net benefit is the threshold "
        f"times the {'fall' if is_fall else 'difference'} in mean effect, less the difference in "
        "mean cost (Stinnett and Mullahy 1998)."
    )
    if is_fall:
        yield "The ICER is the cost of each unit avoided."
    bayesian = plan.method == "bayes"
    source = "the posterior draws" if bayesian else "the same distribution as its interval"
    yield (
        "The probability of being cost-effective and the value of perfect information "
        f"{t('came', 'come')} from {source}. The limits of the incremental cost-effectiveness "
        f"ratio (ICER) {t.were} the thresholds at which the interval of net benefit touches zero"
        f"{'' if bayesian else ' (Fieller 1954)'}."
    )
