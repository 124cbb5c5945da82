"""A decision in words."""

import math
from collections.abc import Callable

import pandas as pd

from crtcea._exploration.sensitivity import TippingPoint
from crtcea._inference.decision import Icer, is_more_effective
from crtcea._inference.result import Result, against_control, comparison_of
from crtcea._presentation.formatting import percent, rounded
from crtcea._presentation.results import choice_sentence
from crtcea._presentation.units import Units
from crtcea._words import amount, level


def headlines(result: Result, threshold: float, units: Units) -> dict[str, tuple[str, str, str]]:
    """The four numbers to remember, each as (label, value, detail)."""
    benefit = result.inb(threshold).iloc[0]
    cost, effect = (row for _, row in result.increments.iterrows())

    def figures(row: pd.Series, write: Callable[[float, float], str]) -> tuple[str, str]:
        estimate, low, high = (write(row[x], row["se"]) for x in ("estimate", "lower", "upper"))
        return estimate, f"{level(result.plan.confidence)} {low} to {high}"

    chance = percent(benefit["probability"]), f"at {units.threshold(threshold)}"
    return {
        "inb": ("Incremental net benefit", *figures(benefit, units.money)),
        "probability": ("Probability cost-effective", *chance),
        "cost": ("Incremental cost", *figures(cost, units.money)),
        "effect": (f"Incremental {units.effects}", *figures(effect, rounded)),
    }


def answer(result: Result, threshold: float, units: Units) -> list[str]:
    """The decision, then the numbers behind it, then the ICER."""
    if len(pairs := against_control(result)) > 1:
        each = (answer(pair, threshold, units) for pair in pairs.values())
        return [choice_sentence(result, threshold, units), *(" ".join(x[:2]) for x in each)]
    benefit = result.inb(threshold).iloc[0]
    inb, chance, cost, effect = (x[1:] for x in headlines(result, threshold, units).values())
    verdict = "cost-effective" if benefit["estimate"] > 0 else "not cost-effective"
    more_effective = is_more_effective(comparison_of(result))
    plan, bayesian = result.plan, result.plan.method == "bayes"
    is_clear = benefit["lower"] > 0 or benefit["upper"] < 0
    return [
        f"At {units.threshold(threshold)}, the treatment (arm '{result.treatment}') is estimated "
        f"to be {verdict} against the control (arm '{result.control}')"
        f"{'' if is_clear else ', but the trial leaves this uncertain'}.",
        f"Per person, treatment minus control, mean cost differs by {cost[0]} ({cost[1]}) and mean "
        f"effect by {effect[0]} {units.effects} ({effect[1]}). That makes a net benefit of "
        f"{inb[0]} ({inb[1]}), and the probability that it is positive is {chance[0]}.",
        " ".join(icer_sentences(result.icer(), more_effective, plan.confidence, units, bayesian)),
    ]


def icer_sentences(
    icer: Icer, more_effective: bool, confidence: float, units: Units, bayesian: bool
) -> list[str]:
    """The estimate, its interval, and what that means by threshold. No ratio is negative."""
    per = f"{units.ratio(icer.ratio)} per {units.effect}"
    if math.isnan(icer.ratio):
        meaning = {
            "dominant": "it costs no more and is at least as effective",
            "dominated": "it costs no less and is no more effective",
            "equivalent": "its cost and effect are those of the control",
        }[icer.verdict]
        estimate = f"On the point estimates the treatment is {icer.verdict}: {meaning}."
    elif more_effective:
        estimate = f"The treatment is {icer.verdict}, with an ICER of {per} {units.gained}."
    else:
        estimate = f"The treatment is {icer.verdict}: it saves {per} {units.lost}."

    whose = "The" if bayesian else "Fieller's"
    name = f"{whose} {level(confidence)} for the ICER"
    if icer.interval != "bounded":
        limits = f"{name} is unbounded, because the difference in effect could be zero."
    else:
        beyond = "dominant" if more_effective else "dominated"
        low, high = (units.ratio(x) if x > 0 else beyond for x in (icer.lower, icer.upper))
        span = f"runs from {low} to {high}" if icer.upper > 0 else f"is {beyond} throughout"
        limits = f"{name} {span}."

    clauses = []
    for start, end, sign in icer.ranges:
        if end == math.inf:
            where = f"above {units.ratio(start)}" if start else "at every threshold"
        elif start:
            where = f"from {units.ratio(start)} to {units.ratio(end)}"
        else:
            where = f"at thresholds below {units.ratio(end)}"
        clauses.append(f"{('includes zero', 'is positive', 'is negative')[sign]} {where}")
    if len(clauses) > 1:
        clauses[-1] = f"and {clauses[-1]}"
    meaning = f"The {level(confidence)} of net benefit {', '.join(clauses)}."
    return [estimate, limits, meaning]


def changed_arms(tip: TippingPoint) -> str:
    if tip.arm is None:
        return "all arms" if "treatment" in tip.curve.attrs else "both arms"
    return f"arm '{tip.arm}'"


def tipping_sentences(tip: TippingPoint) -> str:
    who, against = "the treatment", ""
    if "treatment" in tip.curve.attrs:
        who, against = f"arm '{tip.curve.attrs['treatment']}'", " against the control"
    verb = "multiplied" if tip.by == "scale" else "shifted"
    change = f"imputed {tip.outcome}s in {changed_arms(tip)} are {verb} by"
    per = " per unit avoided" if tip.curve.attrs.get("lower_is_better") else ""
    start = (
        f"At a threshold of {amount(tip.threshold)}{per}, {who} is "
        f"{'' if tip.cost_effective else 'not '}cost-effective{against} if data are missing at "
        "random."
    )
    if tip.value is not None:
        return f"{start} The decision changes when {change} {tip.value:.4g}."
    low, high = tip.curve.index[[0, -1]]
    return f"{start} There is no tipping point when {change} {low:.4g} to {high:.4g}."
