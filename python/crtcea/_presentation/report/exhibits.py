"""`Findings` as the report's tables, with remarks on whatever could not be made."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import pandas as pd

from crtcea._exploration.findings import MODEL, Attempt, Findings
from crtcea._exploration.sensitivity import TippingPoint
from crtcea._inference.decision import trade_off
from crtcea._inference.result import (
    Result,
    against_control,
    comparison_of,
    lower_is_better,
    result_row,
)
from crtcea._messages import shareable, shown
from crtcea._presentation.comparisons import (
    comparison,
    decision_cells,
    interaction_notes,
    scenarios,
    variation_table,
    with_icers,
)
from crtcea._presentation.costs import breakdown_table
from crtcea._presentation.explorations import tables_of
from crtcea._presentation.formatting import interval, rounded
from crtcea._presentation.report.collected import collected_tables
from crtcea._presentation.results import result_tables
from crtcea._presentation.table import Record, Table, Writer, key, tabulate
from crtcea._presentation.units import Units
from crtcea._spec.values import Outcome
from crtcea._trial.captions import Captions
from crtcea._trial.trial import people_of
from crtcea._words import level

TITLE = "Cost-effectiveness of a cluster randomised trial"

_Value = TypeVar("_Value")


class Exhibits:
    def __init__(self, found: Findings) -> None:
        self.found, self.result = found, found.result
        self.trial, self.spec, self.plan = found.base.trial, found.base.spec, found.base.plan
        self.units = units = Units.of(self.trial, self.spec)
        self.threshold = float(found.thresholds[0])
        #: By section.
        self.remarks: dict[str, list[str]] = {}
        #: The remarks on those that the user asked for by name, and that failed.
        self.failures: list[str] = []

        for column in found.baseline:
            self.take(column, "data", "A column's description", asked=True)
        tables = self._tables_of(found.description, "data")
        tables += self._tables_of(found.screening, "screening")
        tables += result_tables(self.result, found.thresholds, units)
        tables += collected_tables(self.trial, units)
        if (parts := self.take(found.costs, "costs")) is not None:
            note = "Missing values and covariates are handled as in the base case."
            tables.append(breakdown_table(parts, units, Captions(people_of(self.trial)), [note]))
        tables += self._every_analysis()
        self.variation = self.take(found.variation, "results", "The table by site or by time")
        if self.variation is not None:
            tables.append(variation_table(self.variation, units))
        tables += self._comparison()
        tables += self._departures()
        tables += self._tables_of(found.diagnosis, "diagnostics")
        self.tables = {table.name: table for table in tables}

    def remark(self, section: str, text: str) -> None:
        known = self.remarks.setdefault(section, [])
        if text not in known:
            known.append(text)

    def take(
        self, tried: Attempt[_Value] | None, section: str, subject: str = "", asked: bool = False
    ) -> _Value | None:
        """Its result, if it has one. Its failure and its new warnings become remarks."""
        if tried is None:
            return None
        if tried.failure:
            text = f"{subject or 'Part of this section'} could not be made. {tried.failure}"
            self.remark(section, shareable(text))
            if asked:
                self.failures.append(text)
        about = f" on {subject[0].lower()}{subject[1:]}" if subject else ""
        for text in tried.warnings:
            if shown(text) not in self.result.warnings:
                self.remark(section, f"Warning{about}: {shareable(text)}")
        return tried.value

    def _each(self, tried: Mapping[str, Attempt[_Value]], kind: str) -> dict[str, _Value]:
        asked = tried is not self.found.methods
        found = {x: self.take(own, "results", f"{kind} '{x}'", asked) for x, own in tried.items()}
        return {name: value for name, value in found.items() if value is not None}

    def _tables_of(self, tried: Attempt[Any] | None, section: str) -> list[Table]:
        answer = self.take(tried, section)
        return [] if answer is None else tables_of(answer, self.units)

    def _every_analysis(self) -> list[Table]:
        found = self.found
        methods = self._each(found.methods, "The row")
        if self.result.model:
            methods[MODEL] = self.result.model
        self.scenarios = self._each(found.scenarios, "The scenario")
        self.subgroups = list(self._each(found.subgroups, "The subgroups of").values())
        if self.subgroups and found.subgroup_plan is not self.plan:
            self.remark("results", "The subgroups are means over participants, with robust errors.")
        results = {("base case", "Base case"): self.result}
        for kind, own in (("method", methods), ("scenario", self.scenarios)):
            results |= {(kind, name): result for name, result in own.items()}
        tables = [_analyses_table(results, self.subgroups, self.threshold, self.units)]
        if further := self._each(found.outcomes, "The outcome"):
            tables.append(_further_outcomes(further, self.spec.outcomes, self.units))
        return tables

    def _comparison(self) -> list[Table]:
        if self.found.has_negative_costs:
            self.remark("comparison", "Some costs are negative, so no skewed model is compared.")
        if not self.found.incomplete:
            self.remark("comparison", "No outcome is missing, so there is one approach to show.")
        if (compared := self.take(self.found.grid, "comparison")) is None:
            return []
        return comparison(compared[1], self.units, compared[0].warnings)

    def _departures(self) -> list[Table]:
        found, tables = self.found, []
        if not found.imputed:
            reason = "it needs imputation" if found.incomplete else "no outcome is missing"
            self.remark("sensitivity", f"There is no such analysis, since {reason}.")
        self.tips = [tip for each in found.tips if (tip := self.take(each, "sensitivity"))]
        if self.tips:
            note = (
                "Each decision is between that arm and the control. For the control's own values "
                f"it is between the control and '{self.trial.treatment}'."
            )
            tables.append(_tipping_points(self.tips, [note] if len(self.result.arms) > 2 else []))
        if (frame := self.take(found.departures, "departures")) is not None:
            tables.append(scenarios(frame, self.plan.confidence, self.units))
        return tables


def _analyses_table(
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
    names: dict[str, Writer] = {"Analysis": key("analysis")}
    who = f"'{base.treatment}'"
    if len(frame.index.unique("treatment")) > 1:  # A scenario may have another treatment.
        names["Arm"], who = key("treatment"), "each arm"
    title = f"Increments per person, {who} minus '{base.control}', at {units.threshold(threshold)}"
    explanation = (
        f"The ICER is the incremental cost per {units.bought}. A treatment is dominant if it is "
        "cheaper and more effective, and dominated if the reverse. The probability is that of a "
        "positive net benefit."
    )
    if (frame["icer"][frame["cost"] < 0] > 0).any():
        explanation += f" An ICER marked as saved is the saving per {units.effect} {units.lost}."
    numbers = {"People": key("people", ",")} | decision_cells(frame, base.plan.confidence, units)
    return tabulate("analyses", title, frame, names, numbers, [explanation, *notes])


def _further_outcomes(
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
    notes = []
    if first.plan.missing == "complete-case":
        notes.append("Each outcome has its own complete cases, so its incremental cost may differ.")
    elif first.plan.missing != "supplied" and any(
        comparison_of(result).estimates.imputed for result in results.values()
    ):
        notes.append(
            "Each outcome was imputed afresh, so its incremental cost may differ a little."
        )
    frame = pd.DataFrame(rows).set_index(["outcome", "treatment"])
    return tabulate("further-outcomes", "Further outcomes", frame, names, numbers, notes)


def _tipping_points(tips: Sequence[TippingPoint], notes: Sequence[str]) -> Table:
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
