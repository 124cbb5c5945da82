"""The methods, in words, from what was run."""

from collections.abc import Iterator, Sequence

import numpy as np

from crtcea._analysis.analyse import trial_of
from crtcea._comparing.compare import has_zero_costs
from crtcea._data.trial import Trial
from crtcea._imputation.impute import Imputed
from crtcea._imputation.variables import CLUSTER_SIZE, covariate_names
from crtcea._plan import Plan
from crtcea._results.formatting import level
from crtcea._results.result import Result


def methods(source: Trial | Imputed, result: Result) -> list[str]:
    """Paragraphs on the outcomes and missing data, the model, and the inference."""
    trial, plan = trial_of(source), result.plan
    pooled = any(len(arm.means) > 1 for arm in result._arms)
    handling = list(_outcomes(trial, plan))
    if not isinstance(source, Imputed):
        handling.append("Only people with both a cost and an effect were analysed.")
    elif pooled:
        handling += _imputation(source)
    else:
        handling.append("No value that the analysis uses was missing, so none was imputed.")
    paragraphs = [handling, _model(source, plan), _inference(plan, pooled)]
    return [" ".join(sentences) for sentences in paragraphs]


def _and(names: Sequence[object]) -> str:
    *rest, last = map(str, names)
    return f"{', '.join(rest)} and {last}" if rest else last


def _outcomes(trial: Trial, plan: Plan) -> Iterator[str]:
    cost, effect = ([f"'{t.column}'" for t in trial._terms[x]] for x in ("cost", "effect"))
    yield (
        f"Cost was {'the sum of columns' if len(cost) > 1 else 'column'} {_and(cost)}, and effect "
        f"was {'the area under the utilities in columns' if len(effect) > 1 else 'column'} "
        f"{_and(effect)}. Clusters were defined by column '{trial._cluster_column}'."
    )
    for outcomes, rate in zip(("Costs", "Effects"), trial._discount, strict=True):
        if rate:
            yield f"{outcomes} after the first year were discounted at {100 * rate:g}% a year."
    if plan.zero_costs == "drop" and (trial._total("cost") == 0).any():
        yield "People whose cost was zero were left out."


def _imputation(imputed: Imputed) -> Iterator[str]:
    trial, plan = imputed.trial, imputed.plan
    how = (
        "from a joint Normal model with random cluster effects, fitted by Gibbs sampling with "
        "weakly informative priors on standardised data"
        if plan.missing == "multilevel"
        else "by chained Bayesian linear regressions that ignore the clusters"
    )
    yield (
        f"Missing values were assumed to be missing at random, and were imputed {len(imputed):,} "
        f"times, in each arm separately, {how}."
    )
    if len(trial._outcome_columns) > 2:
        yield "Each outcome column was imputed, and the totals were formed afterwards."

    used, powers, chains, stuck = {}, {}, 0, []
    between = False  # Whether any power lies between the logarithm and the identity.
    for index in trial._control_first((0, 1)):
        report, variables = imputed._core.diagnostics(index), imputed._variables[index]
        if not report.chains:
            continue
        label, chains = variables.arm.label, report.chains
        used[label] = [
            CLUSTER_SIZE if column.name == CLUSTER_SIZE else f"'{column.name}'"
            for column in variables.columns[len(trial._outcome_columns) :]
            if not set(variables.places(column.name)) <= set(report.set_aside)
        ]
        if report.costs:
            powers[label] = _and([f"{cost.power:g}" for cost in report.costs])
            between |= any(0 < cost.power < 1 for cost in report.costs)
        if not report.converged:
            stuck.append(f"'{label}'")
    lists = [_and(names) if names else "no other variable" for names in used.values()]
    if len(set(lists)) > 1:
        lists = [f"{names} in arm '{label}'" for label, names in zip(used, lists, strict=True)]
    yield f"Beside the outcomes, the imputation model held {', and '.join(dict.fromkeys(lists))}."

    if powers:
        parts = [trial._values[term.column] for term in trial._terms["cost"]]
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
        rows = [arm.rows for arm in imputed._sample.arms]
        if any(_has_zero_part(values[own]) for values in parts for own in rows):
            yield "Whether a cost was zero was imputed jointly with its amount."
    if plan.draws == "pmm":
        yield "Outcomes were drawn by predictive mean matching, from the observed values."
    elif powers:
        yield "A drawn cost far outside the observed range was brought back into it."
    if stuck:
        yield f"The {chains} chains had not converged in arm {_and(stuck)} when they were stopped."
    else:
        yield (
            f"In each arm that needed them, {chains} chains ran until split R-hat and the "
            "effective sample size showed convergence."
        )


def _has_zero_part(costs: np.ndarray) -> bool:
    return bool(np.isnan(costs).any() and np.nanmin(costs) == 0 < np.nanmax(costs))


def _model(source: Trial | Imputed, plan: Plan) -> Iterator[str]:
    if plan.method != "model":
        spread = {
            "gee": "the cluster-robust covariance of generalised estimating equations with an "
            "independence working correlation",
            "bootstrap": "a covariance from the two-stage cluster bootstrap, with shrunken "
            "cluster means",
        }[plan.method]
        yield f"Each arm's mean cost and mean effect were its sample means, with {spread}."
        return
    yield (
        "Each arm was analysed with a bivariate random-effects model (Díaz-Ordaz, Kenward and "
        f"Grieve): cost was {plan.cost_model.capitalize()}, with the {plan.link} link; effect was "
        "Normal, with a linear regression on cost; and the two had correlated Normal cluster "
        "effects."
    )
    if plan.cost_model == "normal":
        yield "The likelihood, which has a closed form, was maximised."
    else:
        rule = (
            f"adaptive Gauss-Hermite quadrature with {plan.nodes} nodes"
            if plan.nodes
            else "adaptive quadrature with error control"
        )
        yield f"The likelihood was integrated by {rule}, and maximised."
        if has_zero_costs(source, plan):
            yield (
                "Where an arm had zero costs the model was two-part: a lightly penalised logistic "
                "regression with a cluster effect gave the chance of any cost, and means are over "
                "everyone."
            )
    for outcome, names in plan.adjust.items():
        yield f"{outcome.capitalize()} was adjusted for {_and([repr(name) for name in names])}."
    if plan.adjust:
        yield "Each arm's means were standardised to the covariates of both arms together."
        trial = trial_of(source)
        covariates = (trial._encoded(name, "covariate") for name in covariate_names(trial, plan))
        if source is trial and any(np.isnan(each.arrays[0]).any() for each in covariates):
            yield "A missing covariate was given the trial's mean."


def _inference(plan: Plan, pooled: bool) -> Iterator[str]:
    if pooled:
        yield "Estimates and their covariances were pooled by Rubin's rules."
    intervals = f"{level(plan.confidence)}s"
    if plan.small_sample:
        yield {
            "model": "To allow for few clusters, each arm's covariance was multiplied by its "
            "number of clusters over its degrees of freedom, which were that number less one"
            + (" and less any cluster-level covariates." if plan.adjust else "."),
            "gee": "To allow for few clusters, the covariance had Kauermann and Carroll's "
            "correction, and each arm had one degree of freedom fewer than its clusters.",
            "bootstrap": "Each arm had one degree of freedom fewer than its clusters.",
        }[plan.method]
    else:
        yield "No correction was made for the number of clusters."
    if pooled or plan.small_sample:
        whose = "Barnard and Rubin's " if plan.small_sample else "Rubin's "
        yield (
            f"The {intervals} use the t distribution, with {whose if pooled else 'the '}degrees "
            "of freedom of the two arms joined by Satterthwaite's formula."
        )
    else:
        yield f"The {intervals} use the Normal distribution."
    yield (
        "Incremental net benefit is the threshold times the difference in mean effect, less the "
        "difference in mean cost, each being treatment minus control. The probability of being "
        "cost-effective and the value of perfect information come from the same distribution as "
        "its interval, and Fieller's limits are the thresholds at which that interval touches zero."
    )
