"""Multiple imputation of a trial."""

import operator
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _core
from crtcea._data.columns import Rows
from crtcea._data.sample import select
from crtcea._data.trial import Trial
from crtcea._errors import InputError, warn
from crtcea._imputation.cautions import cautions
from crtcea._imputation.variables import choose_variables
from crtcea._plan import Plan, make_plan
from crtcea._running import progress_bar, thread_count


class Imputed:
    """A trial's imputations, as `impute` returns them. `analyse` can reuse them.

    `imputed[k]` is the trial's frame, completed, in its own row order. Each is made when asked
    for, so memory does not grow with their number.

    Attributes:
        trial: What was imputed.
        plan: How.
        warnings: The cautions that imputation raised.
    """

    def __init__(self, trial: Trial, plan: Plan, threads: int | None = None) -> None:
        if not isinstance(trial, Trial):
            raise InputError(
                f"Expected a Trial, not {type(trial).__name__}. Make one with Trial(frame, ...) "
                "or read_trial(path, ...)."
            )
        if plan.missing == "complete-case":
            raise InputError(
                "A complete-case analysis has no imputations. Use multilevel or single-level."
            )
        self.trial, self.plan = trial, plan
        self._sample = select(trial, plan)
        self._variables, set_aside = choose_variables(trial, self._sample.arms, plan)
        options = _core.ImputationOptions(
            multilevel=plan.missing == "multilevel",
            cost_scale=getattr(_core.CostScale, plan.cost_scale),
            matching=plan.draws == "pmm",
            imputations=plan.imputations,
            seed=plan.seed,
        )
        arms = [variables.for_core(trial) for variables in self._variables]
        with progress_bar() as progress:
            self._core = _core.impute(arms, options, thread_count(threads), progress)
        self.warnings = (
            *self._sample.warnings,
            *set_aside,
            *cautions(self._core, self._variables, plan),
        )

    @property
    def diagnostics(self) -> pd.DataFrame:
        """A row for each arm: how its chains ran, and their worst R-hat and effective sample size.

        An arm with nothing to impute has 0 chains.
        """
        rows = []
        for index in self.trial._control_first((0, 1)):
            report = self._core.diagnostics(index)
            traces = report.traces
            powers = [cost.power for cost in report.costs]
            rows.append(
                {
                    "converged": report.converged,
                    "chains": report.chains,
                    "burn_in": report.burn_in,
                    "spacing": report.spacing,
                    "rhat": max((trace.rhat for trace in traces), default=np.nan),
                    "ess": min((trace.ess for trace in traces), default=np.nan),
                    "cost_power": np.mean(powers) if powers else np.nan,
                }
            )
        return pd.DataFrame(rows, pd.Index([self.trial.control, self.trial.treatment], name="arm"))

    def __len__(self) -> int:
        return self.plan.imputations

    def __iter__(self) -> Iterator[pd.DataFrame]:
        return (self[k] for k in range(len(self)))

    def __getitem__(self, k: int) -> pd.DataFrame:
        if not -len(self) <= operator.index(k) < len(self):
            raise IndexError(f"There are {len(self)} imputations, numbered from 0, so no {k}.")
        frame = self.trial.frame
        for index, variables in enumerate(self._variables):
            completed = self._core.completed(index, k % len(self))
            for column in variables.columns:
                gaps = np.isnan(column.arrays[0][variables.arm.rows])
                if gaps.any():
                    values = column.decode(
                        [completed[j][gaps] for j in variables.places(column.name)]
                    )
                    rows = variables.arm.rows[gaps]
                    frame[column.name] = _filled(
                        frame[column.name], rows, values, column.levels is None
                    )
        kept = np.sort(np.concatenate([arm.rows for arm in self._sample.arms]))
        return frame if len(kept) == len(frame) else frame.iloc[kept]

    def __reduce__(self) -> tuple[type["Imputed"], tuple[Trial, Plan]]:
        # The seed makes the imputations again.
        return Imputed, (self.trial, self.plan)

    def __repr__(self) -> str:
        return f"<Imputed: {len(self)} {self.plan.missing} imputations of {self.trial!r}>"


def impute(
    trial: Trial, plan: Plan | None = None, *, threads: int | None = None, **options: Any
) -> Imputed:
    """Impute each arm's missing costs, effects, covariates and auxiliaries.

    The keywords are those of `Plan`, and override `plan`. `threads` changes only the speed.
    """
    imputed = Imputed(trial, make_plan(plan, options), threads)
    warn(imputed.warnings)
    return imputed


def _filled(series: pd.Series, rows: Rows, values: Any, numeric: bool) -> Any:
    """The series' values with those at `rows` replaced, in its own type if that can hold them."""
    if numeric and not (series.dtype.kind in "iub" and (values == np.round(values)).all()):
        result = pd.to_numeric(series.astype(object)) if series.dtype.kind == "O" else series
        result = result.astype("float64" if isinstance(result.dtype, np.dtype) else "Float64")
    else:
        result = series.copy()
    result.iloc[rows] = pd.Series(values).astype(result.dtype).array
    return result.array
