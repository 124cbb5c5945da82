"""Multiple imputation of a trial."""

import copy
import operator
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._arrays import Rows
from crtcea._errors import InputError, warn
from crtcea._files.storage import FilePath
from crtcea._imputation.completed import Completed, complete, supplied
from crtcea._imputation.valued import Valued
from crtcea._imputation.writing import write_stacked
from crtcea._messages import shown
from crtcea._plan import OPTIONS, Plan, imputes, make_plan
from crtcea._spec.changes import laid_over
from crtcea._spec.outcomes import OUTCOMES
from crtcea._spec.reading import is_evaluation
from crtcea._spec.spec import Spec
from crtcea._trial.evaluation import read_evaluation
from crtcea._trial.trial import Trial, as_imputed, design_of, people_of, spec_of, valuation_of
from crtcea._trial.variables import make_dataset, suited_to

_MAKE_ONE = "Make one with Trial(frame, ...) or read_trial(path, ...)."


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
            raise InputError(f"Expected a Trial, not {type(trial).__name__}. {_MAKE_ONE}")
        people = people_of(trial)
        if not imputes(plan):
            raise InputError(
                f"A {plan.missing} analysis has no imputations. Use multilevel or single-level."
            )
        self.trial, self.plan = trial, suited_to(people, plan)
        self._made_from = trial  # Its prices weighed the items, whatever `trial` has become.
        dataset = make_dataset(trial, self.plan)
        if self.plan.missing == "supplied":
            columns = dataset.variables[0].columns
            versions = [each for column in columns for each in people.supplied(column.name)]
            self._completed = supplied(dataset, versions, len(self), people.supplied_deaths())
        else:
            self._completed = complete(dataset, plan, threads)
        self.warnings = tuple(map(shown, self._completed.warnings))

    @property
    def diagnostics(self) -> pd.DataFrame:
        """A row for each arm: how its chains ran, and their worst R-hat and effective sample size.

        An arm with nothing to impute has 0 chains.
        """
        rows = []
        for index in self._completed.dataset.order:
            report = self._completed.imputations.diagnostics(index)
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
        labels = [arm.label for arm in design_of(self.trial).shown_arms]
        return pd.DataFrame(rows, pd.Index(labels, name="arm"))

    def repriced(self, **prices: Any) -> "Imputed":
        """The same imputations under other prices. The keywords are those of `Trial.repriced`."""
        if self.plan.zero_costs == "drop":
            raise InputError(
                "These imputations left out people with no cost, who may have one at other prices. "
                "Reprice the trial, and impute again."
            )
        return with_trial(self, as_imputed(self.trial.repriced(**prices), self.trial))

    def __copy__(self) -> "Imputed":
        """Without it, a copy would impute again, as unpickling does."""
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def __len__(self) -> int:
        return self.plan.imputations

    def __iter__(self) -> Iterator[pd.DataFrame]:
        return (self[k] for k in range(len(self)))

    def __getitem__(self, k: int) -> pd.DataFrame:
        if not -len(self) <= operator.index(k) < len(self):
            raise IndexError(f"There are {len(self)} imputations, numbered from 0, so no {k}.")
        return self._frame(k % len(self))

    def write(self, path: FilePath) -> None:
        """Save the observed data and every imputation, one below another, as .csv or .dta.

        The first is laid out for R's `mice::as.mids`, and the second for Stata's `mi import ice`.
        `read_trial` takes either. The file holds people's own rows.
        """
        used = [column for own in self._completed.dataset.variables for column in own.columns]
        write_stacked([self._frame(None), *self], self.trial, used, path)

    def _frame(self, k: int | None) -> pd.DataFrame:
        """Imputation k, or with None the same people as they were observed."""
        frame, dataset, people = self.trial.frame, self._completed.dataset, people_of(self.trial)
        for name in people.follow_up.partly_seen:  # Other programs impute only what is blank.
            frame[name] = people.values[name]
        if k is not None and people.follow_up.last_seen is not None:
            deaths = np.full(len(frame), np.inf)
            for index, arm in enumerate(dataset.arms):
                deaths[arm.rows] = self._completed.imputations.deaths(index, k)
            frame[people.death_column] = np.where(deaths < np.inf, deaths, np.nan)
        columns = {column.name for own in dataset.variables for column in own.columns}
        for name in columns & set(frame):  # Imputed values will join these cells.
            if (cells := people.understood(name)) is not None:
                frame[name] = cells.array
        for index, own in enumerate(() if k is None else dataset.variables):
            completed = iter(self._completed.imputations.completed(index, k or 0))
            for column in own.columns:
                arrays = [next(completed) for _ in column.arrays]
                observed = people.values.get(column.name, column.arrays[0])
                gaps = np.isnan(observed[own.arm.rows])
                if gaps.any() and column.name in frame:
                    values = column.decode([each[gaps] for each in arrays])
                    frame[column.name] = _filled(
                        frame[column.name], own.arm.rows[gaps], values, column.levels is None
                    )
        kept = np.sort(np.concatenate([arm.rows for arm in dataset.arms]))
        return frame if len(kept) == len(frame) else frame.iloc[kept]

    def __reduce__(self) -> tuple[type["Imputed"], tuple[Trial, Plan], dict[str, Trial]]:
        # The seed makes the imputations again.
        return Imputed, (self._made_from, self.plan), {"trial": self.trial}

    def __repr__(self) -> str:
        return f"<Imputed: {len(self)} {self.plan.missing} imputations of {self.trial!r}>"


#: A path is that of an evaluation file.
Data = Trial | Imputed | FilePath


def impute(
    trial: Trial | FilePath, plan: Plan | None = None, *, threads: int | None = None, **options: Any
) -> Imputed:
    """Impute each arm's missing costs, effects, covariates and auxiliaries.

    The keywords are those of `Plan`, and override `plan`. `threads` changes only the speed.
    """
    imputed = Imputed(trial := trial_of(trial), chosen_spec(trial, plan, options).plan, threads)
    warn(imputed._completed.warnings)
    return imputed


def completed_of(imputed: Imputed) -> Completed:
    """How the later stages read imputations."""
    return imputed._completed


def with_trial(imputed: Imputed, trial: Trial) -> Imputed:
    """The imputations of the same people under another valuation."""
    other = copy.copy(imputed)
    other.trial = trial
    return other


def valued_of(imputed: Imputed) -> Valued:
    """With no covariates."""
    return Valued(imputed._completed, valuation_of(imputed.trial), {x: [] for x in OUTCOMES})


def opened(data: Data) -> Trial | Imputed:
    """The first argument of a public call, once any evaluation file has been read."""
    if isinstance(data, str | os.PathLike) and is_evaluation(data):
        return read_evaluation(data)
    return cast(Trial | Imputed, data)


def chosen_spec(data: Trial | Imputed, plan: Plan | None, options: Mapping[str, Any]) -> Spec:
    """Without `plan`, the options are laid over that of the imputations or of an evaluation."""
    _checks.known_keys("option", options, OPTIONS)
    if plan is None and isinstance(data, Imputed):
        plan = data.plan
    spec = spec_of(data.trial if isinstance(data, Imputed) else data)
    return laid_over(spec if plan is None else replace(spec, plan=make_plan(plan, {})), options)


def trial_and_imputations(data: Data) -> tuple[Trial, Imputed | None]:
    """Takes apart the first argument of a public call."""
    data = opened(data)
    if isinstance(data, Imputed):
        return data.trial, data
    if not isinstance(data, Trial):
        raise InputError(
            f"Expected a Trial or its imputations, not {type(data).__name__}. {_MAKE_ONE}"
        )
    return data, None


def trial_of(data: Data) -> Trial:
    return trial_and_imputations(data)[0]


def _filled(series: pd.Series, rows: Rows, values: Any, numeric: bool) -> Any:
    """The series' values with those at `rows` replaced, in its own type if that can hold them."""
    if numeric and not (series.dtype.kind in "iub" and (values == np.round(values)).all()):
        result = pd.to_numeric(series.astype(object)) if series.dtype.kind == "O" else series
        result = result.astype("float64" if isinstance(result.dtype, np.dtype) else "Float64")
    else:
        result = series.copy()
    result.iloc[rows] = pd.Series(values).astype(result.dtype).array
    return result.array
