"""The methods, in words, from what was run."""

from collections.abc import Iterator

import numpy as np

from crtcea._estimators import estimator_for
from crtcea._imputation.completed import Completed
from crtcea._inference.analyse import Analysis
from crtcea._inference.basis import basis_of
from crtcea._inference.result import Result, comparison_of, lower_is_better
from crtcea._plan import Plan, uses_ranks
from crtcea._presentation.basis import basis_sentences
from crtcea._trial.captions import Captions
from crtcea._trial.trial import Trial, design_of, observed, people_of, spec_of, valuation_of
from crtcea._trial.variables import covariate_names
from crtcea._words import and_list, level

_NET_BENEFIT = (
    "Incremental net benefit is the threshold times the difference in mean effect, less the "
    "difference in mean cost, each being treatment minus control."
)
_NET_BENEFIT_OF_A_FALL = (
    "Each difference is treatment minus control, so a negative difference in effect favours the "
    "treatment. Incremental net benefit is the threshold times the fall in mean effect, less the "
    "difference in mean cost, and the ICER is the cost of each unit avoided."
)


def methods(analysis: Analysis, result: Result) -> list[str]:
    """Paragraphs on the outcomes, on missing data, the estimator, the inference, and any model that
    was fitted beside the answer."""
    plan, pooled = result.plan, comparison_of(result).estimates.imputed
    people, handling = people_of(analysis.trial), list[str]()
    if analysis.valued.dataset.whole_arms:
        handling.append(
            "Missing costs and effects were assumed to be missing at random, given the clusters, "
            "the covariates and the other outcome. They were not imputed beforehand, but were "
            "unknowns of the analysis model itself."
        )
    elif plan.missing == "complete-case":
        handling.append("Only people with both a cost and an effect were analysed.")
        covariates = covariate_names(people, plan)
        if any(np.isnan(people.encoded(x, "covariate").arrays[0]).any() for x in covariates):
            handling.append(
                "A missing covariate was given its cluster's value if it had one, and otherwise "
                "the trial's mean."
            )
    elif plan.missing == "supplied":
        handling.append(
            f"The data came with {plan.imputations:,} imputations of their missing values, which "
            "were analysed as they were. The author must say how they were made."
        )
    elif pooled:
        handling += _imputation(analysis.trial, analysis.valued.completed, plan)
    else:
        handling.append("No value that the analysis uses was missing, so none was imputed.")
    paragraphs = [
        _outcomes(analysis.trial, plan),
        handling,
        estimator_for(plan).methods(analysis.valued, plan),
        _inference(result),
    ]
    if model := result.model:
        opening = "For comparison only, the paper's model was fitted to the same data."
        sentences = estimator_for(model.plan).methods(analysis.valued, model.plan)
        paragraphs.append([opening, *sentences])
    captions = Captions(people)
    return [captions.explained(" ".join(each), for_readers=True) for each in paragraphs]


def _outcomes(trial: Trial, plan: Plan) -> Iterator[str]:
    people = people_of(trial)
    if not people.column_labels:  # Otherwise the report's tables have the user's words for them.
        cost, effect = ([f"'{x}'" for x in names] for names in people.outcomes.values())
        measures = "scores" if spec_of(trial).lower_is_better else "utilities"
        area = f"the area under the {measures} in columns"
        yield (
            f"Cost was {'the sum of columns' if len(cost) > 1 else 'column'} {and_list(cost)}, and "
            f"effect was {area if effect[1:] else 'column'} {and_list(effect)}."
        )
        if people.cluster_column is not None:
            yield f"Clusters were defined by column '{people.cluster_column}'."
    yield basis_sentences(basis_of(trial))
    for outcomes, rate in zip(("Costs", "Effects"), valuation_of(trial).discount, strict=True):
        if rate:
            yield f"{outcomes} after the first year were discounted at {100 * rate:g}% a year."
    if plan.zero_costs == "drop" and (observed(trial, "cost") == 0).any():
        yield "People whose cost was zero were left out."


def _levels(trial: Trial) -> str:
    design, spec = design_of(trial), spec_of(trial)
    names = ["site"] * bool(design.site) + ["cluster"] * (spec.cluster is not None)
    names += (f"'{name}'" for name in spec.subclusters)
    if design.period:
        names.append("cluster-period" if design.person is None else "person")
    return and_list(names)


def _imputation(trial: Trial, completed: Completed, plan: Plan) -> Iterator[str]:
    people, design = people_of(trial), design_of(trial)
    costs = people.outcomes["cost"]
    how = (
        f"from a joint Normal model with random {_levels(trial)} effects, fitted by Gibbs sampling "
        "with weakly informative priors on standardised data"
        if plan.missing == "multilevel" and design.is_multilevel
        else "by chained Bayesian linear regressions that ignore the clusters"
    )
    yield (
        "Missing values were assumed to be missing at random, and were imputed "
        f"{plan.imputations:,} times, in each arm separately, {how}."
    )
    is_mixed = 0 < len(design.unclustered) < len(design.arms) and not design.site
    if plan.missing == "multilevel" and is_mixed:
        yield "An arm with no clusters was imputed by chained Bayesian linear regressions."
    if len(people.outcome_columns) > 2:
        yield "Each outcome column was imputed, and the totals were formed afterwards."

    used, powers, chains, stuck = {}, {}, 0, []
    between = False  # Whether any power lies between the logarithm and the identity.
    for index in design.order:
        report, variables = (
            completed.imputations.diagnostics(index),
            completed.dataset.variables[index],
        )
        if not report.chains:
            continue
        label, chains = variables.arm.label, report.chains
        used[label] = [
            f"'{column.name}'" if column.name in people.frame else column.name
            for column in variables.columns[len(people.outcome_columns) :]
            if not set(variables.places(column.name)) <= set(report.set_aside)
        ]
        if report.costs:
            powers[label] = and_list([f"{cost.power:g}" for cost in report.costs])
            between |= any(0 < cost.power < 1 for cost in report.costs)
        if not report.converged:
            stuck.append(f"'{label}'")
    lists = [and_list(names) if names else "no other variable" for names in used.values()]
    if len(set(lists)) > 1:
        lists = [f"{names} in arm '{label}'" for label, names in zip(used, lists, strict=True)]
    if held := ", and ".join(dict.fromkeys(lists)):
        yield f"Beside the outcomes, the imputation model held {held}."

    if powers:
        parts = [people.values[name] for name in costs]
        negative = all((values < 0).any() for values in parts)
        found = "; ".join(f"{power} in arm '{label}'" for label, power in powers.items())
        scale = {
            "auto": f"a Box-Cox scale chosen from the data (power {found})",
            "log": "the log scale",
            "identity": "their own scale",
        }[plan.cost_scale]
        if plan.cost_scale == "auto" and plan.draws != "pmm" and not negative:
            scale += ", with a spread that grew with the predicted cost" if between else ""
            scale += ", and were scaled so that the model reproduced the observed mean"
        yield f"Costs were imputed on {scale}."
        rows = [arm.rows for arm in completed.dataset.arms]
        if any(_has_zero_part(values[own]) for values in parts for own in rows):
            yield "Whether a cost was zero was imputed jointly with its amount."
    if uses_ranks(plan):
        yield (
            "Each incomplete outcome, and each skewed predictor, entered the model as the Normal "
            "scores of its ranks. Missing outcomes were then filled with observed values from the "
            "same arm, by predictive mean matching, visit by visit. The matched values were "
            "calibrated to a regression on the outcome's own scale."
        )
        if len(set(map(people.follow_up.visit_of, costs))) < len(costs):
            yield (
                "A visit's items of cost entered the model as priced totals. Somebody who lacked a "
                "whole form took that of a donor with the imputed total, and a blank in a form "
                "that was returned was matched item by item."
            )
        if people.answers:
            yield "A single skipped EQ-5D answer was matched on the person's other answers."
    elif plan.draws == "pmm":
        yield "Outcomes were drawn by predictive mean matching, from the observed values."
    elif powers:
        yield "A drawn cost far outside the observed range was brought back into it."
    if any(np.isnan(people.values[name][users]).any() for name, users in people.users.items()):
        yield "Somebody who had used a resource, but gave no amount, took that of another user."
    if people.resources.spending:
        yield "Blanks in the cost of the intervention were imputed with the other costs."
    if stuck:
        yield f"The {chains} chains of arm {and_list(stuck)} had not converged when stopped."
    elif chains:
        yield (
            f"In each arm that needed them, {chains} chains ran until split R-hat and the "
            "effective sample size showed convergence."
        )


def _has_zero_part(costs: np.ndarray) -> bool:
    return bool(np.isnan(costs).any() and np.nanmin(costs) == 0 < np.nanmax(costs))


def _inference(result: Result) -> Iterator[str]:
    plan, estimates = result.plan, comparison_of(result).estimates
    pooled = estimates.imputed
    net_benefit = _NET_BENEFIT_OF_A_FALL if lower_is_better(result) else _NET_BENEFIT
    if estimates.posterior:
        if pooled:
            yield "The draws from every imputation's posterior were mixed into one sample."
        yield (
            f"{net_benefit} The {level(plan.confidence)}s are credible intervals with equal "
            "tails. They, the probability of being cost-effective and the value of perfect "
            "information come from the posterior draws. The ICER's limits are the thresholds at "
            "which the interval of net benefit touches zero."
        )
        return
    if pooled:
        yield "Each difference was formed within every imputation, then pooled by Rubin's rules."
    intervals = f"{level(plan.confidence)}s"
    if not plan.small_sample:
        yield "No correction was made for the number of clusters."
    if estimates.df is not None and (pooled or plan.small_sample):
        fewer = ", whose degrees of freedom also allow for the number of imputations"
        fewer = fewer if pooled else ""
        yield f"The {intervals} use the t distribution{fewer}."
    elif pooled or plan.small_sample:
        whose = "Barnard and Rubin's " if plan.small_sample else "Rubin's "
        yield (
            f"The {intervals} use the t distribution, with {whose if pooled else 'the '}degrees "
            "of freedom of the two arms joined by Satterthwaite's formula."
        )
    else:
        yield f"The {intervals} use the Normal distribution."
    yield (
        f"{net_benefit} The probability of being cost-effective and the value of perfect "
        "information come from the same distribution as its interval, and Fieller's limits are the "
        "thresholds at which that interval touches zero."
    )
