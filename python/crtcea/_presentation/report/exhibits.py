"""`Findings` as the report's tables, with remarks on whatever could not be made."""

from collections.abc import Mapping
from typing import Any, TypeVar

from crtcea._exploration.findings import MODEL, Attempt, Findings
from crtcea._messages import shareable, shown
from crtcea._presentation import comparisons
from crtcea._presentation.costs import breakdown_table
from crtcea._presentation.explorations import tables_of
from crtcea._presentation.report.analyses import (
    BASE_CASE,
    every_analysis,
    further_outcomes,
    tipping_points,
)
from crtcea._presentation.report.collected import collected_tables
from crtcea._presentation.results import result_tables
from crtcea._presentation.table import Table
from crtcea._presentation.units import Units
from crtcea._trial.captions import Captions
from crtcea._trial.trial import people_of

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
        results = {("base case", BASE_CASE): self.result}
        for kind, own in (("method", methods), ("scenario", self.scenarios)):
            results |= {(kind, name): result for name, result in own.items()}
        tables = [every_analysis(results, self.subgroups, self.threshold, self.units)]
        if further := self._each(found.outcomes, "The outcome"):
            tables.append(further_outcomes(further, self.spec.outcomes, self.units))
        return tables

    def _comparison(self) -> list[Table]:
        if self.found.has_negative_costs:
            self.remark("comparison", "Some costs are negative, so no skewed model is compared.")
        if not self.found.incomplete:
            self.remark("comparison", "No outcome is missing, so there is one approach to show.")
        if (compared := self.take(self.found.grid, "comparison")) is None:
            return []
        return comparisons.comparison(compared[1], self.units, compared[0].warnings)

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
            tables.append(tipping_points(self.tips, [note] if len(self.result.arms) > 2 else []))
        if (frame := self.take(found.departures, "departures")) is not None:
            tables.append(comparisons.scenarios(frame, self.plan.confidence, self.units))
        return tables
