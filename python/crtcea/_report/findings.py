"""Every analysis that the report shows, each run once."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._analysis.analyse import prepare, run, trial_of
from crtcea._analysis.sensitivity import TippingPoint, sensitivity, tipping_point
from crtcea._comparing import tables as comparing
from crtcea._comparing.compare import APPROACHES, approach_of, grid_frame, run_grid
from crtcea._data.columns import Floats
from crtcea._data.trial import Trial
from crtcea._describing.auxiliaries import choose_auxiliaries
from crtcea._describing.describe import OUTCOMES, column_names, describe, follow_up_columns
from crtcea._diagnosing.diagnose import diagnosis_of
from crtcea._errors import ConvergenceError, CrtceaWarning, InputError
from crtcea._imputation.impute import Imputed
from crtcea._imputation.variables import auxiliary_names, covariate_names
from crtcea._plan import Plan
from crtcea._report.results import result_tables
from crtcea._results.tables import Table
from crtcea._results.units import Units


class Findings:
    """Only the main analysis can stop a report. If another fails, `remarks` says so."""

    def __init__(
        self,
        data: Trial | Imputed,
        plan: Plan,
        thresholds: Floats,
        units: Units,
        baseline: Sequence[str],
        models: Sequence[str],
        threads: int | None,
    ) -> None:
        self.trial = trial = trial_of(data)
        self.thresholds, self.threshold, self.units = thresholds, float(thresholds[0]), units
        self.source, self.plan = prepare(data, plan, {}, threads)
        self.result = run(self.source, self.plan, threads)
        auxiliaries = [name for each in auxiliary_names(trial, self.plan) for name in each]
        #: Those that the plan names.
        self.columns = column_names(
            trial, "column", auxiliaries + covariate_names(trial, self.plan)
        )
        #: By section.
        self.remarks: dict[str, list[str]] = {}
        #: The outcomes that somebody lacks.
        self.incomplete = [x for x in OUTCOMES if np.isnan(trial._total(x)).any()]
        self.imputed = self.source if isinstance(self.source, Imputed) and self.incomplete else None

        tables = self._describe(baseline)
        tables += result_tables(self.result, thresholds, units)
        tables += self._compare(models, threads)
        self.scenarios: pd.DataFrame | None = None
        self.tips: list[TippingPoint] = []
        tables += self._depart(threads)
        if self.imputed:
            tables += diagnosis_of(self.imputed, self.result, thresholds)._tables()
        self.tables = {table.name: table for table in tables}

    def remark(self, section: str, text: str) -> None:
        known = self.remarks.setdefault(section, [])
        if text not in known:
            known.append(text)

    @contextmanager
    def remarking(self, section: str) -> Iterator[None]:
        """Turns our new warnings, and an error, into remarks on the section."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", CrtceaWarning)
            try:
                yield
            except (InputError, ConvergenceError) as error:
                self.remark(section, f"Part of this section could not be made. {error}")
        for each in caught:
            if each.category is not CrtceaWarning:
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
            elif str(each.message) not in self.result.warnings:
                self.remark(section, f"Warning: {each.message}")

    def _describe(self, baseline: Sequence[str]) -> list[Table]:
        """Only named columns are described, since the others may identify people."""
        trial = self.trial
        named = [*self.columns, *column_names(trial, "baseline", baseline)]
        names = [name for name in named if name not in follow_up_columns(trial)]
        tables = describe(trial, names)._tables(self.units)
        if names and self.incomplete:
            with self.remarking("data"):
                tables += choose_auxiliaries(trial, names)._tables()
        return tables

    def _compare(self, models: Sequence[str], threads: int | None) -> list[Table]:
        plan, trial = self.plan, self.trial
        self.approach = approach_of(plan)
        self.model = plan.cost_model if plan.method == "model" else plan.method
        models = [*_checks.names("models", models), self.model]
        if any((trial._values[term.column] < 0).any() for term in trial._terms["cost"]):
            models = [x for x in ("normal", *models) if x not in ("gamma", "lognormal")]
            self.remark("comparison", "Some costs are negative, so no skewed model is compared.")
        approaches = list(APPROACHES) if self.incomplete else [self.approach]
        if not self.incomplete:
            self.remark("comparison", "No outcome is missing, so there is one approach to show.")
        self.grid = run_grid(trial, plan, approaches, models, threads, self.source)
        self.comparison = grid_frame(self.grid, self.threshold)
        return comparing.comparison(self.comparison, self.units, self.grid.warnings)

    def _depart(self, threads: int | None) -> list[Table]:
        if not self.imputed or self.plan.method != "model":
            reason = "it needs imputation and the random-effects model"
            reason = reason if self.incomplete else "no outcome is missing"
            self.remark("sensitivity", f"There is no such analysis, since {reason}.")
            return []
        shared: dict[str, Any] = {
            "threshold": self.threshold,
            "plan": self.plan,
            "threads": threads,
        }
        with self.remarking("sensitivity"):
            self.scenarios = sensitivity(self.imputed, **shared)
        for outcome in self.incomplete:
            gaps = np.isnan(self.trial._total(outcome))
            arms = self.trial._control_first(self.trial._arms)[::-1]
            label = next(arm.label for arm in arms if gaps[arm.rows].any())
            with self.remarking("sensitivity"):
                self.tips.append(tipping_point(self.imputed, outcome, label, **shared))
        if self.scenarios is None:
            return []
        return [comparing.scenarios(self.scenarios, self.plan.confidence, self.units)]
