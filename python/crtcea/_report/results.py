"""One result as the sentences and tables that a reader meets first."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from crtcea._analysis.sensitivity import TippingPoint
from crtcea._comparing.tables import direction
from crtcea._data.columns import Floats
from crtcea._results.decision import icer_sentences
from crtcea._results.formatting import amount, interval, level, percent, rounded, with_se
from crtcea._results.result import Result
from crtcea._results.tables import Cell, Table, key, tabulate
from crtcea._results.units import Units


def curve_thresholds(thresholds: Floats) -> Floats:
    """From zero to beyond the thresholds of interest: to 50,000 for 20,000 and 30,000."""
    reach = 5 / 3 * float(thresholds.max()) or 50_000
    step = 10.0 ** math.floor(math.log10(reach))
    return np.linspace(0, math.ceil(reach / step - 1e-9) * step, 101)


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
    benefit = result.inb(threshold).iloc[0]
    inb, chance, cost, effect = (x[1:] for x in headlines(result, threshold, units).values())
    verdict = "cost-effective" if benefit["estimate"] > 0 else "not cost-effective"
    is_clear = benefit["lower"] > 0 or benefit["upper"] < 0
    return [
        f"At {units.threshold(threshold)}, the treatment (arm '{result.treatment}') is estimated "
        f"to be {verdict} against the control (arm '{result.control}')"
        f"{'' if is_clear else ', but the trial leaves this uncertain'}.",
        f"Per person, treatment minus control, mean cost differs by {cost[0]} ({cost[1]}) and mean "
        f"effect by {effect[0]} {units.effects} ({effect[1]}). That makes a net benefit of "
        f"{inb[0]} ({inb[1]}), and the probability that it is positive is {chance[0]}.",
        " ".join(icer_sentences(result.icer(), units)),
    ]


def tipping_sentence(tip: TippingPoint) -> str:
    """For a search by scale in one arm."""
    change = f"imputed {tip.outcome}s in arm '{tip.arm}' are multiplied by"
    if tip.value is not None:
        return f"The decision changes if {change} {tip.value:.4g}."
    low, high = tip.curve.index[[0, -1]]
    return f"The decision stays the same if {change} anything from {low:g} to {high:g}."


def result_tables(result: Result, thresholds: Floats, units: Units) -> list[Table]:
    """The arm means, the increments and the net benefit."""
    arms = result.arms
    arms.insert(0, "people", [arm.people for arm in result._arms])
    arms.insert(1, "clusters", [arm.clusters for arm in result._arms])

    def mean(outcome: str) -> Cell:
        se = f"se_{outcome}"
        return lambda row: with_se(row[f"mean_{outcome}"], row[se], arms[se].min())

    means = {
        "People": key("people", ","),
        "Clusters": key("clusters", ","),
        units.heading("Cost"): mean("cost"),
        units.heading("Effect", "effect"): mean("effect"),
        "Correlation": key("corr", "z.2f"),
    }
    estimates: dict[str, Cell] = {
        "Estimate": lambda row: rounded(row["estimate"], row["se"]),
        "SE": lambda row: rounded(row["se"], row["se"]),
        level(result.plan.confidence): lambda row: interval(row["lower"], row["upper"], row["se"]),
    }
    decisions: dict[str, Cell] = {
        "Probability": lambda row: percent(row["probability"]),
        "EVPI": lambda row: rounded(row["evpi"], row["se"]) if row["df"] > 1 else "infinite",
    }
    return [
        tabulate("means", "Means (SE) by arm", arms, {"Arm": key("arm")}, means),
        tabulate(
            "increments",
            direction(result.control, result.treatment),
            result.increments.rename_axis("increment"),
            {"Increment": lambda r: units.heading(r["increment"].capitalize(), r["increment"])},
            estimates | {"df": key("df", ",.1f")},
        ),
        tabulate(
            "net-benefit",
            units.heading("Incremental net benefit per person"),
            decision_frame(result, thresholds),
            {"Threshold": lambda row: amount(row["threshold"])},
            estimates | decisions,
            [
                "The probability is that of a positive net benefit. EVPI is the expected value of "
                "perfect information, per person."
            ],
        ),
    ]


def decision_frame(result: Result, thresholds: Floats) -> pd.DataFrame:
    return result.inb(thresholds).assign(evpi=result.evpi(thresholds)["evpi"].to_numpy())
