"""The report's tables that have a row for each analysis."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from crtcea._estimators.telling import Telling, arm_name
from crtcea._exploration.compare import JOINT, SUPPLIED
from crtcea._exploration.findings import row_name
from crtcea._exploration.sensitivity import Departures, TippingPoint
from crtcea._inference.decision import trade_off
from crtcea._inference.result import (
    Result,
    against_control,
    comparison_of,
    lower_is_better,
    result_row,
)
from crtcea._plan import Plan
from crtcea._presentation.comparisons import (
    icer_cell,
    interaction_notes,
    with_icers,
    with_interval,
)
from crtcea._presentation.formatting import interval, rounded
from crtcea._presentation.report.scope import sentence_case
from crtcea._presentation.table import Record, Table, Writer, chance, key, tabulate
from crtcea._presentation.units import Units
from crtcea._spec.departure import RULES, Departure
from crtcea._spec.values import Outcome
from crtcea._words import and_list, level


def analyses_table(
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
    frame = with_icers(pd.DataFrame(rows), lower_is_better(base))
    frame = frame.set_index(["kind", "analysis", "treatment"])
    names: dict[str, Writer] = {"Analysis": lambda row: analysis_name(row["kind"], row["analysis"])}
    who = arm_name(base.treatment)
    if len(frame.index.unique("treatment")) > 1:  # A scenario may have another treatment.
        names["Arm"], who = key("treatment"), "each arm"
    title = (
        f"Increments per person ({level(base.plan.confidence)}), {who} minus "
        f"{arm_name(base.control)}, at {units.threshold(threshold)}"
    )
    explanation = (
        f"The ICER is the incremental cost per {units.bought}. A treatment is dominant if it is "
        "cheaper and more effective, and dominated if the reverse. The probability is that of a "
        "positive net benefit."
    )
    if (frame["icer"][frame["cost"] < 0] > 0).any():
        explanation += f" An ICER marked as saved is the saving per {units.effect} {units.lost}."
    if any(result.plan.method == "bayes" for result in results.values()):
        explanation += " The intervals of a Bayesian analysis are credible intervals."
    numbers = {"People": key("people", ","), **_increments(frame, units), "ICER": icer_cell}
    numbers["Probability"] = chance()
    return tabulate("analyses", title, frame, names, numbers, [explanation, *notes])


def analysis_name(kind: str, name: str) -> str:
    return row_name(name) if kind == "method" else name


def _increments(frame: pd.DataFrame, units: Units) -> dict[str, Writer]:
    return {
        units.heading("Cost"): with_interval(frame, "cost"),
        sentence_case(units.effects): with_interval(frame, "effect"),
        units.heading("Net benefit"): with_interval(frame, "inb"),
    }


def departure_name(t: Telling, scenario: Departures) -> str:
    """For one of the `usual_scenarios`."""
    parts = []
    for each in [scenario] if isinstance(scenario, Departure) else scenario:
        where = f"all {'other ' * bool(each.rule)}arms" if each.arm is None else t.arm(each.arm)
        change = f"{abs(each.scale - 1):.0%} {'higher' if each.scale > 1 else 'lower'}"
        how = f"by {RULES[each.rule]}" if each.rule else change
        parts.append(f"{each.outcome}s {how} in {where}")
    return sentence_case(" and ".join(parts))


def departures_table(
    frame: pd.DataFrame, names: Mapping[str, str], plan: Plan, units: Units
) -> Table:
    labels: dict[str, Writer] = {"Imputed values": lambda row: names[row["scenario"]]}
    if frame.index.nlevels > 1:
        labels["Arm"] = key("treatment")
    title = (
        f"Increments per person ({level(plan.confidence)}) against the control under departures "
        f"from missing at random, at {units.threshold(frame.attrs['threshold'])}"
    )
    notes = ["The probability is that of a positive net benefit."]
    if any(RULES["jump"] in name for name in names.values()):
        notes.append(
            "Under jump to reference (Carpenter et al. 2013), somebody who dropped out follows the "
            "control after their last observed visit."
        )
    numbers = _increments(frame, units) | {"Probability": chance()}
    return tabulate("scenarios", title, frame, labels, numbers, notes)


def approach_names(is_multilevel: bool) -> dict[str, str]:
    names = {"CC": "Complete cases", SUPPLIED: "Supplied imputations", JOINT: "Joint model"}
    for code, kind in (("SL", "Single-level"), ("ML", "Multilevel")):
        kind = kind if is_multilevel else "Multiple"
        names |= {code: f"{kind} imputation", f"{code}-C": f"{kind} imputation with cluster size"}
    return names


def further_outcomes(
    results: Mapping[str, Result], outcomes: Mapping[str, Outcome], units: Units
) -> Table:
    rows = []
    for name, result in results.items():
        for label, pair in against_control(result).items():
            row: dict[str, Any] = {"outcome": name, "treatment": label}
            row["control_mean"], row["treatment_mean"] = pair.arms["mean_effect"]
            row |= {x: value for x, value in result_row(pair, 0).items() if x[:3] in ("cos", "eff")}
            row["verdict"], row["icer"] = trade_off(
                row["cost"], row["effect"], lower_is_better(pair)
            )
            rows.append(row)

    def ratio(row: Record) -> str:
        if math.isnan(row["icer"]):
            return str(row["verdict"])
        unit, own = (
            outcomes[row["outcome"]].unit,
            units.directed(lower_is_better(results[row["outcome"]])),
        )
        per = f"per {unit} {own.gained}" if row["cost"] > 0 else f"saved per {unit} {own.lost}"
        return f"{units.ratio(row['icer'])} {per}"

    def mean(column: str) -> Writer:
        return lambda row: rounded(row[column], row["effect_se"])

    first = next(iter(results.values()))
    names: dict[str, Writer] = {"Outcome": key("outcome")}
    treatment = f"Mean, {first.treatment}"
    if len(first.arms) > 2:
        names["Arm"], treatment = key("treatment"), "Mean, that arm"
    numbers: dict[str, Writer] = {
        f"Mean, {first.control}": mean("control_mean"),
        treatment: mean("treatment_mean"),
        "Difference": mean("effect"),
        level(first.plan.confidence): lambda row: interval(
            row["effect_lower"], row["effect_upper"], row["effect_se"]
        ),
        "ICER": ratio,
    }
    notes = []
    if first.plan.missing == "complete-case":
        notes.append("Each outcome has its own complete cases, so its incremental cost may differ.")
    elif first.plan.missing != "supplied" and any(
        comparison_of(result).estimates.imputed for result in results.values()
    ):
        notes.append(
            "Each outcome was imputed afresh, so its incremental cost may differ a little."
        )
    if adjusted := [name for name in results if outcomes[name].adjust]:
        notes.append(f"These outcomes have adjusted means: {and_list(adjusted)}.")
    frame = pd.DataFrame(rows).set_index(["outcome", "treatment"])
    return tabulate("further-outcomes", "Further outcomes", frame, names, numbers, notes)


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
