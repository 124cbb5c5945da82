"""The one table of every analysis, and the tables of further outcomes and tipping points."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from crtcea._exploration.sensitivity import TippingPoint
from crtcea._inference.decision import trade_off
from crtcea._inference.result import Result, against_control, comparison_of, result_row
from crtcea._presentation.comparisons import decision_cells, interaction_notes, with_icers
from crtcea._presentation.formatting import interval, rounded
from crtcea._presentation.table import Record, Table, Writer, key, tabulate
from crtcea._presentation.units import Units
from crtcea._spec.values import Outcome
from crtcea._words import level

BASE_CASE = "Base case"


def every_analysis(
    results: Mapping[tuple[str, str], Result],
    subgroups: Sequence[pd.DataFrame],
    threshold: float,
    units: Units,
) -> Table:
    """`results` are by their kind and name, with the base case first."""
    rows = []
    for (kind, name), result in results.items():
        for label, pair in against_control(result).items():
            people = sum(cell.people for cell in comparison_of(pair).estimates.cells)
            labels = {"kind": kind, "analysis": name, "treatment": label, "people": people}
            rows.append(labels | result_row(pair, threshold))
    columns, notes = list(rows[0]), list[str]()
    for table in subgroups:
        for place, row in zip(table.index, table.to_dict("records"), strict=True):
            value, label = place if table.index.nlevels > 1 else (place, table.attrs["treatment"])
            people = row["control_people"] + row["treatment_people"]
            name = f"{table.attrs['label']}: {value}"
            labels = {"kind": "subgroup", "analysis": name, "treatment": label, "people": people}
            rows.append({column: (row | labels)[column] for column in columns})
        notes += interaction_notes(table, f" with {table.attrs['label']}")

    base = next(iter(results.values()))
    frame = with_icers(pd.DataFrame(rows)).set_index(["kind", "analysis", "treatment"])
    names: dict[str, Writer] = {"Analysis": key("analysis")}
    who = f"'{base.treatment}'"
    if len(frame.index.unique("treatment")) > 1:  # A scenario may have another treatment.
        names["Arm"], who = key("treatment"), "each arm"
    title = f"Increments per person, {who} minus '{base.control}', at {units.threshold(threshold)}"
    explanation = (
        f"The ICER is the incremental cost per {units.effect}. A treatment is dominant if it is "
        "cheaper and more effective, and dominated if the reverse. The probability is that of a "
        "positive net benefit."
    )
    if (frame["icer"][frame["effect"] < 0] > 0).any():
        explanation += f" An ICER marked as saved is the saving per {units.effect} lost."
    numbers = {"People": key("people", ",")} | decision_cells(frame, base.plan.confidence, units)
    return tabulate("analyses", title, frame, names, numbers, [explanation, *notes])


def further_outcomes(
    results: Mapping[str, Result], outcomes: Mapping[str, Outcome], units: Units
) -> Table:
    rows = []
    for name, result in results.items():
        sign = -1 if outcomes[name].lower_is_better else 1
        for label, pair in against_control(result).items():
            row: dict[str, Any] = {"outcome": name, "treatment": label}
            row["control_mean"], row["treatment_mean"] = pair.arms["mean_effect"]
            row |= {x: value for x, value in result_row(pair, 0).items() if x[:3] in ("cos", "eff")}
            row["verdict"], row["icer"] = trade_off(row["cost"], sign * row["effect"])
            rows.append(row)

    def ratio(row: Record) -> str:
        if math.isnan(row["icer"]):
            return str(row["verdict"])
        outcome = outcomes[row["outcome"]]
        words = "saved per {} lost", "per {} gained"
        if outcome.lower_is_better:
            words = "saved per {} more", "per {} avoided"
        return f"{units.ratio(row['icer'])} {words[row['cost'] > 0].format(outcome.unit)}"

    def mean(column: str) -> Writer:
        return lambda row: rounded(row[column], row["effect_se"])

    first = next(iter(results.values()))
    names: dict[str, Writer] = {"Outcome": key("outcome")}
    treatment = f"Mean in '{first.treatment}'"
    if len(first.arms) > 2:
        names["Arm"], treatment = key("treatment"), "Mean in that arm"
    numbers: dict[str, Writer] = {
        f"Mean in '{first.control}'": mean("control_mean"),
        treatment: mean("treatment_mean"),
        "Difference": mean("effect"),
        level(first.plan.confidence): lambda row: interval(
            row["effect_lower"], row["effect_upper"], row["effect_se"]
        ),
        "ICER": ratio,
    }
    note = "Each outcome was imputed afresh, so its incremental cost may differ a little."
    frame = pd.DataFrame(rows).set_index(["outcome", "treatment"])
    return tabulate("further-outcomes", "Further outcomes", frame, names, numbers, [note])


def tipping_points(tips: Sequence[TippingPoint], notes: Sequence[str]) -> Table:
    frame = pd.DataFrame(
        [(tip.outcome, tip.arm, tip.value, *tip.curve.index[[0, -1]]) for tip in tips],
        columns=["outcome", "arm", "multiplier", "lowest", "highest"],
    ).astype({"multiplier": float})

    def multiplier(row: Record) -> str:
        if math.isnan(row["multiplier"]):
            return f"none from {row['lowest']:g} to {row['highest']:g}"
        return f"{row['multiplier']:.3g}"

    labels = {"Imputed": lambda row: f"{row['outcome']}s".capitalize(), "Arm": key("arm")}
    title = "Tipping points: the multiplier of one arm's imputed values that changes the decision"
    frame = frame.set_index(["outcome", "arm"])
    return tabulate("tipping-points", title, frame, labels, {"Multiplier": multiplier}, notes)
