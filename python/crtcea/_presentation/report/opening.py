"""The summary: the answer at every threshold, what it covers, and whatever reverses it."""

from collections.abc import Hashable, Iterator, Mapping

import pandas as pd

from crtcea._estimators.telling import arm_name
from crtcea._exploration.compare import COST_MODELS, ESTIMANDS, approach_of, model_of
from crtcea._inference.decision import is_more_effective
from crtcea._inference.result import against_control, comparison_of
from crtcea._presentation.comparisons import model_name
from crtcea._presentation.formatting import percent
from crtcea._presentation.report import scope
from crtcea._presentation.report.analyses import analysis_name
from crtcea._presentation.report.exhibits import Exhibits
from crtcea._presentation.results import choice_sentence
from crtcea._presentation.sentences import answer, headlines, icer_sentences
from crtcea._trial.trial import people_of
from crtcea._trial.variables import covariates_by_outcome
from crtcea._words import and_list, when


def decision(made: Exhibits) -> list[str]:
    """The verdict, and then paragraphs of the numbers behind it."""
    result, units, plan = made.result, made.units, made.result.plan
    paragraphs = answer(result, made.threshold, units)
    if len(pairs := against_control(result)) > 1:
        for place, pair in enumerate(pairs.values(), start=1):
            better, bayesian = is_more_effective(comparison_of(pair)), plan.method == "bayes"
            ratio = icer_sentences(pair.icer(), better, plan.confidence, units, bayesian)
            paragraphs[place] += f" {ratio[0]} {ratio[1]}"
    others = " ".join(_at(made, float(x)) for x in made.found.thresholds[1:])
    return [*paragraphs, others] if others else paragraphs


def _at(made: Exhibits, threshold: float) -> str:
    result, units = made.result, made.units
    if len(result.arms) > 2:
        return choice_sentence(result, threshold, units)
    first, own = (row for _, row in result.inb([made.threshold, threshold]).iterrows())
    _, value, limits = headlines(result, threshold, units)["inb"]
    text = (
        f"At {units.threshold(threshold)}, net benefit is {value} ({limits}), and the probability "
        f"that it is positive is {percent(own['probability'])}."
    )
    if (favoured := own["estimate"] > 0) != (first["estimate"] > 0):
        verdict = "cost-effective" if favoured else "not cost-effective"
        text += f" The decision is reversed there: the treatment is estimated to be {verdict}."
    return text


def context(made: Exhibits) -> Iterator[str]:
    """Whose costs, over how long, at what prices, and how they were analysed."""
    t, spec, length = made.told, made.spec, scope.horizon(made.told)
    facts = {
        "perspective": spec.perspective_name and f"that of {spec.perspective_name}",
        "horizon": length and when(length),
        "price year": spec.price_year,
    }
    if given := [f"the {name} is {value}" for name, value in facts.items() if value]:
        yield f"{scope.sentence_case(and_list(given))}."
    by_outcome = covariates_by_outcome(people_of(made.trial), made.plan)
    covariates = {f"{x}s": own for x, own in by_outcome.items()}
    if covariates["costs"] == covariates["effects"]:
        covariates = {"costs and effects": covariates["costs"]}
    adjusted = [f"{x} are adjusted for {t.columns(own)}" for x, own in covariates.items() if own]
    adjusted = adjusted or ["the results are not adjusted for covariates"]
    yield f"{scope.sentence_case(', and '.join(adjusted))}."
    if spec.site or spec.period:
        yield f"The comparison allows for the {'sites' if spec.site else 'periods'}."
    if comparison_of(made.result).estimates.imputed:
        supplied = made.plan.missing == "supplied"
        yield f"Missing values were imputed{'' if supplied else ', as if missing at random'}."
    elif made.found.incomplete and made.plan.missing == "joint":
        yield "Missing values were drawn from the model, as if missing at random."
    elif made.found.incomplete and made.plan.missing == "complete-case":
        yield "People with a missing cost or effect were left out."


def reversals(made: Exhibits) -> Iterator[str]:
    """Of the decision at the first threshold, by every analysis in the report that bears on it."""
    table = made.tables["analyses"].frame["inb"]
    base = _by_analysis(table, "base case")["Base case"]
    models = "" if made.is_shared else " and models"
    pair = f" for {arm_name(made.result.treatment)} against the control" * (len(base) > 1)
    kinds = {
        "other analyses and scenarios": _by_analysis(table, "method", "scenario"),
        "subgroups": _by_analysis(table, "subgroup"),
        "standard departures from missing at random": _departures(made),
        f"other approaches to missing data{models}{pair}": _grid(made),
    }
    held, overturned = [], []
    for kind, analyses in kinds.items():
        if names := [name for name, own in analyses.items() if _differs(own, base)]:
            overturned.append(f"the {kind} ({len(names)} of {len(analyses)}: {'; '.join(names)})")
        elif analyses:
            held.append(f"the {kind} ({len(analyses)} of {len(analyses)})")
    subject = f"The decision at {made.units.threshold(made.threshold)}"
    if overturned:
        yield f"{subject} was reversed among {', and among '.join(overturned)}."
    if held:
        yield f"{'It' if overturned else subject} held in {and_list(held)}."
    tips = [
        f"imputed {x.outcome}s in {arm_name(x.arm)} were multiplied by {x.value:.3g}"
        for x in made.tips
        if x.value is not None
    ]
    if tips:
        whose = "The decision" if len(base) == 1 else "A comparison with the control"
        yield f"{whose} would change if {', or if '.join(tips)}."


#: By treatment, its net benefit against the control.
_Benefits = Mapping[Hashable, float]


def _by_analysis(table: pd.Series, *kinds: str) -> dict[str, _Benefits]:
    found: dict[tuple[str, str], dict[Hashable, float]] = {}
    for (kind, name, treatment), benefit in zip(table.index, table, strict=True):
        if kind in kinds:
            found.setdefault((kind, analysis_name(kind, name)), {})[treatment] = benefit
    names = [name for _, name in found]
    return {x if names.count(x) == 1 else f"{x} ({kind})": own for (kind, x), own in found.items()}


def _departures(made: Exhibits) -> dict[str, _Benefits]:
    found: dict[str, dict[Hashable, float]] = {}
    if "scenarios" in made.tables:
        table = made.tables["scenarios"].frame["inb"]
        for place, benefit in zip(table.index, table, strict=True):
            name, arm = place if isinstance(place, tuple) else (place, made.result.treatment)
            found.setdefault(made.departure_names[name], {})[arm] = benefit
    return dict(list(found.items())[1:])


def _grid(made: Exhibits) -> dict[str, _Benefits]:
    if "comparison" not in made.tables:
        return {}
    table = made.tables["comparison"].frame["inb"].dropna()
    return {
        made.approaches[approach] + f" with {_model(model)}" * (not made.is_shared): {
            made.result.treatment: benefit
        }
        for (approach, model), benefit in zip(table.index, table, strict=True)
        if (approach, model) != (approach_of(made.plan), model_of(made.plan))
    }


def _model(name: str) -> str:
    if name in COST_MODELS:
        return f"{model_name(name)} costs"
    others = {"gee": "estimating equations", "bayes": "the Bayesian model"}
    return f"the mean over {name}s" if name in ESTIMANDS else others.get(name, f"the {name}")


def _differs(own: _Benefits, base: _Benefits) -> bool:
    """Whether another arm is best, of those that both compare."""

    def best(benefits: _Benefits) -> Hashable:
        arm = max(benefits, key=benefits.__getitem__)
        return arm if benefits[arm] > 0 else None

    if own.keys() <= base.keys():
        return best(own) != best({arm: base[arm] for arm in own})
    return (best(own) is None) != (best(base) is None)
