"""Every analysis that the report shows, each run once."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._arrays import Floats
from crtcea._errors import ConvergenceError, CrtceaWarning, InputError, marked
from crtcea._evaluation.evaluation import Scenario, stated
from crtcea._exploration.auxiliaries import choose_auxiliaries
from crtcea._exploration.breakdown import cost_parts
from crtcea._exploration.compare import (
    APPROACHES,
    SUPPLIED,
    approach_of,
    grid_frame,
    model_of,
    run_grid,
)
from crtcea._exploration.describe import describe
from crtcea._exploration.diagnose import diagnosis_of
from crtcea._exploration.scenarios import run_outcome, run_scenario
from crtcea._exploration.sensitivity import TippingPoint, sensitivity, tipping_point
from crtcea._exploration.subgroups import subgroups
from crtcea._inference.analyse import Analysis
from crtcea._messages import shareable
from crtcea._plan import make_plan, runs_model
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
from crtcea._trial.outcomes import OUTCOMES
from crtcea._trial.variables import auxiliary_names, covariate_names

_MODEL = "The paper's model"


class Findings:
    """Only the main analysis can stop a report. If another fails, `remarks` says so."""

    def __init__(
        self,
        analysis: Analysis,
        thresholds: Floats,
        units: Units,
        baseline: Sequence[str],
        models: Sequence[str],
    ) -> None:
        self.analysis, self.trial, self.plan = analysis, analysis.trial, analysis.plan
        self.thresholds, self.threshold, self.units = thresholds, float(thresholds[0]), units
        self.result, records = analysis.run(), analysis.records
        self.statement = stated(self.trial)
        auxiliaries = [name for each in auxiliary_names(records, self.plan) for name in each]
        #: Those that the plan names.
        self.columns = list(dict.fromkeys(auxiliaries + covariate_names(records, self.plan)))
        #: By section.
        self.remarks: dict[str, list[str]] = {}
        #: The outcomes that somebody lacks.
        self.incomplete = [x for x in OUTCOMES if np.isnan(records.total(x)).any()]
        self.imputed = analysis.imputed if self.incomplete else None

        tables = self._describe(baseline)
        tables += result_tables(self.result, thresholds, units)
        tables += self._collected()
        #: A table for each column that defines any.
        self.subgroups: list[pd.DataFrame] = []
        tables += self._every_analysis()
        tables += self._compare(models)
        self.scenarios: pd.DataFrame | None = None
        self.tips: list[TippingPoint] = []
        tables += self._depart()
        if self.imputed:
            tables += tables_of(diagnosis_of(self.imputed, self.result, thresholds))
        self.tables = {table.name: table for table in tables}

    def remark(self, section: str, text: str) -> None:
        known = self.remarks.setdefault(section, [])
        if text not in known:
            known.append(text)

    @contextmanager
    def remarking(self, section: str, subject: str | None = None) -> Iterator[None]:
        """Turns our new warnings, and an error, into remarks on the section or a part of it."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", CrtceaWarning)
            try:
                yield
            except (InputError, ConvergenceError) as error:
                what, reason = subject or "Part of this section", shareable(marked(error))
                self.remark(section, f"{what} could not be made. {reason}")
        for each in caught:
            if each.category is not CrtceaWarning:
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
            elif str(each.message) not in self.result.warnings:
                about = f" on {subject[0].lower()}{subject[1:]}" if subject else ""
                self.remark(section, f"Warning{about}: {shareable(marked(each.message))}")

    def _describe(self, baseline: Sequence[str]) -> list[Table]:
        """Only named columns are described, since the others may identify people."""
        trial, records = self.trial, self.analysis.records
        named = [*self.columns, *records.column_names(baseline, "baseline")]
        named += records.column_names(self.statement.subgroups, "subgroups")
        names = [name for name in dict.fromkeys(named) if name not in records.follow_up_columns]
        tables = tables_of(describe(trial, names), self.units)
        if names and self.incomplete:
            with self.remarking("screening"):
                tables += tables_of(choose_auxiliaries(trial, names))
        return tables

    def _collected(self) -> list[Table]:
        records = self.analysis.records
        tables = collected_tables(records, self.units)
        if len(records.terms["cost"]) > 1 or records.known_cost is not None:
            by_visit = len(records.costing.category_names) == 1
            note = "Missing values and covariates are handled as in the base case."
            with self.remarking("costs"):
                parts = cost_parts(self.analysis, by_visit)
                tables.append(breakdown_table(parts, self.units, Captions(records), [note]))
        return tables

    def _every_analysis(self) -> list[Table]:
        base, result, statement = self.analysis, self.result, self.statement
        results = {("base case", BASE_CASE): result}
        variants: dict[str, dict[str, Any]] = {}
        if self.plan.adjust:
            variants["Unadjusted"] = {"adjust": {}}
        if self.incomplete and self.plan.missing != "complete-case":
            variants["Complete cases"] = {"missing": "complete-case"}
        if self.plan.prior_cost or self.plan.prior_effect:
            variants["Without the earlier evidence"] = {"prior_cost": None, "prior_effect": None}
        if self.plan.method == "bayes":
            variants["Maximum likelihood"] = {"method": "model"}
        if runs_model(self.plan):
            variants["Mean over participants"] = {"estimand": "participant"}
        elif not result.model:
            variants[_MODEL] = {"estimand": "model", "method": "auto", "slopes": "auto"}
        for name, options in variants.items():
            with self.remarking("results", f"The row '{name}'"):
                results["method", name] = run_scenario(base, Scenario(options=options))
        if result.model:
            results["method", _MODEL] = result.model
        for name, scenario in statement.scenarios.items():
            with self.remarking("results", f"The scenario '{name}'"):
                results["scenario", name] = run_scenario(base, scenario)
        plan = self.plan
        if runs_model(plan) or plan.method == "bootstrap":
            plan = make_plan(plan, {"estimand": "participant", "method": "auto"})
        for column in statement.subgroups:
            with self.remarking("results", f"The subgroups of '{column}'"):
                shared: dict[str, Any] = {"threshold": self.threshold, "threads": base.threads}
                self.subgroups.append(subgroups(self.trial, column, plan=plan, **shared))
        if self.subgroups and plan is not self.plan:
            self.remark("results", "The subgroups are means over participants, with robust errors.")
        further = {}
        for name, outcome in statement.outcomes.items():
            with self.remarking("results", f"The outcome '{name}'"):
                further[name] = run_outcome(base, outcome)
        tables = [every_analysis(results, self.subgroups, self.threshold, self.units)]
        if further:
            tables.append(further_outcomes(further, statement.outcomes, self.units))
        return tables

    def _compare(self, models: Sequence[str]) -> list[Table]:
        plan, records = self.plan, self.analysis.records
        self.approach = approach_of(plan)
        self.model = model_of(plan)
        models = [*_checks.names("models", models), self.model]
        if any((records.values[term.column] < 0).any() for term in records.terms["cost"]):
            models = [x for x in ("normal", *models) if x not in ("gamma", "lognormal")]
            self.remark("comparison", "Some costs are negative, so no skewed model is compared.")
        approaches = [*APPROACHES, self.approach] if self.incomplete else [self.approach]
        if not any(arm.is_clustered for arm in records.arms):  # The others would only repeat these.
            approaches = [x for x in approaches if x in ("CC", "SL", self.approach)]
        if self.approach == SUPPLIED and self.incomplete:
            approaches = ["CC", SUPPLIED]
        if not self.incomplete:
            self.remark("comparison", "No outcome is missing, so there is one approach to show.")
        self.grid = run_grid(
            self.trial, plan, approaches, models, self.analysis.threads, self.analysis
        )
        self.comparison = grid_frame(self.grid, self.threshold)
        return comparisons.comparison(self.comparison, self.units, self.grid.warnings)

    def _depart(self) -> list[Table]:
        if not self.imputed:
            reason = "it needs imputation" if self.incomplete else "no outcome is missing"
            self.remark("sensitivity", f"There is no such analysis, since {reason}.")
            return []
        shared: dict[str, Any] = {
            "threshold": self.threshold,
            "plan": self.plan,
            "threads": self.analysis.threads,
        }
        with self.remarking("departures"):
            self.scenarios = sensitivity(self.imputed, **shared)
        records, tables = self.analysis.records, []
        for outcome in self.incomplete:
            gaps = np.isnan(records.total(outcome))
            for arm in (arm for arm in records.shown_arms if gaps[arm.rows].any()):
                with self.remarking("sensitivity"):
                    self.tips.append(tipping_point(self.imputed, outcome, arm.label, **shared))
        if self.tips:
            note = (
                "Each decision is between that arm and the control. For the control's own values "
                f"it is between the control and '{self.trial.treatment}'."
            )
            tables.append(tipping_points(self.tips, [note] * (len(records.arms) > 2)))
        if self.scenarios is not None:
            tables.append(comparisons.scenarios(self.scenarios, self.plan.confidence, self.units))
        return tables
