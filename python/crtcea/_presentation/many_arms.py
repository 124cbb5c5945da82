"""The tables for a choice among three arms or more."""

import itertools
import math
from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from crtcea._arrays import Floats
from crtcea._inference.result import Result, result_row
from crtcea._presentation.comparisons import decision_cells, with_icers
from crtcea._presentation.formatting import percent, rounded, significant
from crtcea._presentation.table import Table, Writer, key, tabulate
from crtcea._presentation.units import Units
from crtcea._words import amount


def choice_tables(result: Result, thresholds: Floats, units: Units) -> list[Table]:
    return [_pairs(result, thresholds[0], units), _frontier(result), _best(result, thresholds)]


def choice_sentence(result: Result, threshold: float, units: Units) -> str:
    arms, chances = result.arms, result.probability_best([threshold]).iloc[0]
    best = int((threshold * arms["mean_effect"] - arms["mean_cost"]).argmax())
    return (
        f"At {units.threshold(threshold)}, arm '{arms.index[best]}' has the highest estimated net "
        f"benefit of the {len(arms)} arms, and its chance of being best is "
        f"{percent(chances.iloc[best])}."
    )


def _pairs(result: Result, threshold: float, units: Units) -> Table:
    pairs = list(itertools.combinations(result.arms.index, 2))
    frame = pd.DataFrame(
        [result_row(result.against(*pair), threshold) for pair in pairs],
        pd.MultiIndex.from_tuples([pair[::-1] for pair in pairs], names=["treatment", "control"]),
    )
    frame = with_icers(frame)
    labels: dict[str, Writer] = {"Comparison": lambda r: f"{r['treatment']} minus {r['control']}"}
    title = f"Every pair of arms, at {units.threshold(threshold)}"
    return tabulate(
        "pairs", title, frame, labels, decision_cells(frame, result.plan.confidence, units)
    )


def _frontier(result: Result) -> Table:
    arms = result.arms

    def mean(outcome: str) -> Writer:
        return lambda row: rounded(row[f"mean_{outcome}"], arms[f"se_{outcome}"].median())

    def standing(row: Mapping[Any, Any]) -> str:
        if row["dominance"]:
            return f"{row['dominance']} dominance"
        if math.isnan(row["icer"]):
            return "cheapest"
        return f"{significant(row['icer'])} against {row['against']}"

    numbers = {"Mean cost": mean("cost"), "Mean effect": mean("effect"), "ICER": standing}
    note = (
        "An arm is ruled out by strict dominance if another costs no more and does no worse, and "
        "by extended dominance if a mix of two others does so."
    )
    frame = result.frontier()
    return tabulate("frontier", "The frontier", frame, {"Arm": key("arm")}, numbers, [note])


def best_frame(result: Result, thresholds: Floats) -> pd.DataFrame:
    """By threshold, each arm's chance of being best, and the EVPI of the choice among them all."""
    chances = result.probability_best(thresholds).rename(columns="best: {}".format)
    return chances.rename_axis(columns=None).assign(evpi=result.evpi(thresholds)["evpi"].to_numpy())


def _best(result: Result, thresholds: Floats) -> Table:
    def chance(label: Hashable) -> Writer:
        return lambda row: percent(row[f"best: {label}"])

    numbers: dict[str, Writer] = {f"{label} is best": chance(label) for label in result.arms.index}
    numbers["EVPI"] = lambda row: significant(row["evpi"]) if row["evpi"] < math.inf else "infinite"
    note = "EVPI is the expected value of perfect information about all the arms, per person."
    title = "Each arm's chance of having the highest net benefit"
    labels: dict[str, Writer] = {"Threshold": lambda row: amount(row["threshold"])}
    return tabulate("best", title, best_frame(result, thresholds), labels, numbers, [note])
