"""`Findings` as the report's tables, with remarks on whatever could not be made."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from crtcea._estimators.telling import Telling, arm_name
from crtcea._exploration.findings import MODEL, Attempt, Findings
from crtcea._exploration.sensitivity import AT_RANDOM
from crtcea._inference.result import marked_warnings, shared_warnings
from crtcea._messages import shareable, shown
from crtcea._presentation.comparisons import (
    comparison,
    model_name,
    variation_table,
)
from crtcea._presentation.costs import breakdown_table
from crtcea._presentation.explorations import tables_of
from crtcea._presentation.formatting import for_print
from crtcea._presentation.report.analyses import (
    analyses_table,
    approach_names,
    departure_name,
    departures_table,
    further_outcomes,
    tipping_points,
)
from crtcea._presentation.report.collected import collected_tables, differences_table
from crtcea._presentation.report.flow import flow_table
from crtcea._presentation.report.further import Further
from crtcea._presentation.report.methods import model_paragraph
from crtcea._presentation.report.reader import Unquoter, without_advice
from crtcea._presentation.report.tidying import SUGGESTIONS, tidied
from crtcea._presentation.results import result_tables
from crtcea._presentation.table import Table
from crtcea._presentation.units import Units
from crtcea._trial.captions import Captions
from crtcea._trial.trial import design_of, people_of
from crtcea._words import and_list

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

        #: In full, the messages whose advice the reader was spared.
        self.advice: list[str] = []
        self.told = Telling(self.spec, self.trial, found.base.valued)
        self.unquoted, self.is_shared = Unquoter(self.trial), bool(design_of(self.trial).shared)

        for column in found.baseline:
            subject = "A column's description"
            self.take(column, "data", subject, asked=subject)
        tables = [flow_table(found.base), *self._tables_of(found.description, "data")]
        tables += self._tables_of(found.screening, "screening")
        tables += collected_tables(self.trial, units)
        with for_print():
            tables += self._estimates()
        tables += self._tables_of(found.diagnosis, "diagnostics")
        self.tables = {x.name: self.unquoted.table(self._tidied(x)) for x in tables}
        self.warnings = list(map(self.for_reader, shared_warnings(self.result)))

    def _estimates(self) -> list[Table]:
        found, units = self.found, self.units
        tables = result_tables(self.result, found.thresholds, units)
        if (parts := self.take(found.costs, "costs")) is not None:
            note = "Missing values and covariates are handled as in the base case."
            tables.append(breakdown_table(parts, units, Captions(people_of(self.trial)), [note]))
        if (visits := self.take(found.by_visit, "utilities")) is not None:
            tables.append(differences_table(visits, self.trial, self.plan, units))
        tables += self._every_analysis()
        self.variation = self.take(found.variation, "results", "The table by site or by time")
        if self.variation is not None:
            tables.append(variation_table(self.variation, units))
        return [*tables, *self._comparison(), *self._departures()]

    def _tidied(self, table: Table) -> Table:
        if table.name == "auxiliaries":
            self.advice += [x for x in table.notes if x.startswith(SUGGESTIONS)]
        return tidied(table, self.trial, self.plan, self.units)

    def for_reader(self, message: str) -> str:
        """Any advice in it is kept for the analyst."""
        plain = without_advice(message)
        if plain != message and message not in self.advice:
            self.advice.append(message)
        return self.unquoted(plain)

    def remark(self, section: str, text: str) -> None:
        known = self.remarks.setdefault(section, [])
        if text not in known:
            known.append(text)

    def take(
        self, tried: Attempt[_Value] | None, section: str, subject: str = "", asked: str = ""
    ) -> _Value | None:
        """Its result, if it has one. Its failure and its new warnings become remarks. `asked` is
        what to call it for the analyst, if they asked for it by name."""
        if tried is None:
            return None
        if tried.failure:
            opening = f"{subject or 'Part of this section'} could not be made."
            self.remark(section, f"{opening} {self.for_reader(shareable(tried.failure))}")
            if asked:
                self.failures.append(f"{asked} could not be made. {tried.failure}")
        about = f" on {subject[0].lower()}{subject[1:]}" if subject else ""
        for text in tried.warnings:
            if shown(text) not in self.result.warnings:
                self.remark(section, f"Warning{about}: {self.for_reader(shareable(text))}")
        return tried.value

    @property
    def model_methods(self) -> str:
        """Empty unless the bivariate model was fitted beside the base case."""
        return model_paragraph(self.told, self.methods[MODEL].plan) if MODEL in self.methods else ""

    @property
    def further(self) -> Further:
        return Further(
            methods=list(self.methods),
            scenarios={name: result.plan for name, result in self.scenarios.items()},
            subgroups=[x for x, own in self.found.subgroups.items() if own.value is not None],
            outcomes=list(self.outcomes),
            varies=self.variation is not None,
            incomplete=bool(self.found.incomplete),
            departs=bool(self.tips),
            jumps="scenarios" in self.tables
            and any(getattr(x, "rule", None) for x in self.found.usual),
        )

    def _each(self, tried: Mapping[str, Attempt[_Value]], kind: str) -> dict[str, _Value]:
        asked = tried is not self.found.methods
        label = self.told.column if tried is self.found.subgroups else str
        found = {
            x: self.take(own, "results", f"{kind} {label(x)}", f"{kind} '{x}'" * asked)
            for x, own in tried.items()
        }
        return {name: value for name, value in found.items() if value is not None}

    def _tables_of(self, tried: Attempt[Any] | None, section: str) -> list[Table]:
        answer = self.take(tried, section)
        return [] if answer is None else tables_of(answer, self.units)

    def _every_analysis(self) -> list[Table]:
        found = self.found
        self.methods = methods = self._each(found.methods, "The row")
        if self.result.model:
            methods[MODEL] = self.result.model
        self.scenarios = self._each(found.scenarios, "The scenario")
        self.subgroups = list(self._each(found.subgroups, "The subgroups of").values())
        results = {("base case", "Base case"): self.result}
        for kind, own in (("method", methods), ("scenario", self.scenarios)):
            results |= {(kind, name): result for name, result in own.items()}
        tables = [analyses_table(results, self.subgroups, self.threshold, self.units)]
        self.outcomes = self._each(found.outcomes, "The outcome")
        if self.outcomes:
            tables.append(further_outcomes(self.outcomes, self.spec.outcomes, self.units))
        return tables

    def _comparison(self) -> list[Table]:
        #: By their codes.
        self.approaches = approach_names(design_of(self.trial).is_multilevel)
        if self.found.has_negative_costs and not self.is_shared:
            self.remark("comparison", "Some costs are negative, so no skewed model is compared.")
        if not self.found.incomplete:
            self.remark("comparison", "No outcome is missing, so there is one approach to show.")
        if (compared := self.take(self.found.grid, "comparison")) is None:
            return []

        def rows(cells: Sequence[str]) -> str:
            """Approaches that share their models are named together."""
            models, approaches = dict[str, list[str]](), dict[str, list[str]]()
            for approach, _, model in (cell.partition(" ") for cell in cells):
                models.setdefault(approach, []).extend([model_name(model)] if model else [])
            for approach, own in models.items():
                listed = f" ({and_list(own)})" if own and not self.is_shared else ""
                approaches.setdefault(listed, []).append(self.approaches[approach].lower())
            count = len(compared[1].index.unique("approach"))
            return "; ".join(
                ("every approach" if 1 < len(own) == count else and_list(own)) + listed
                for listed, own in approaches.items()
            )

        known = set(map(shareable, marked_warnings(self.result)))
        warnings = [
            f"This concerns {rows(cells)}. {self.for_reader(shareable(text))}"
            for text, cells in compared[0].messages.items()
            if shareable(text) not in known
        ]
        return comparison(compared[1], self.units, warnings, self.approaches)

    def _departures(self) -> list[Table]:
        found, tables = self.found, []
        if not found.imputed:
            reason = "it needs imputation" if found.incomplete else "no outcome is missing"
            self.remark("sensitivity", f"There is no such analysis, since {reason}.")
        self.tips = [tip for each in found.tips if (tip := self.take(each, "sensitivity"))]
        if self.tips:
            note = (
                "Each decision is between that arm and the control. For the control's own values "
                f"it is between the control and {arm_name(self.trial.treatment)}."
            )
            tables.append(tipping_points(self.tips, [note] if len(self.result.arms) > 2 else []))
        if (frame := self.take(found.departures, "departures")) is not None:
            words = [AT_RANDOM, *(departure_name(self.told, each) for each in found.usual)]
            #: By the keys of its table.
            self.departure_names = dict(zip(frame.index.unique(0), words, strict=True))
            tables.append(departures_table(frame, self.departure_names, self.plan, self.units))
        return tables
