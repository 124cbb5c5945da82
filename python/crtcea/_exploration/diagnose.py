"""Convergence of the chains, and the error that a finite number of imputations leaves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._arrays import Floats
from crtcea._errors import InputError, warn
from crtcea._exploration.tabular import Tabular, labelled
from crtcea._imputation.imputed import Data, Imputed, completed_of, opened, trial_of
from crtcea._inference.analyse import prepare
from crtcea._inference.result import Result
from crtcea._messages import keyword
from crtcea._plan import Plan
from crtcea._spec.thresholds import THRESHOLDS, Thresholds, checked_thresholds
from crtcea._trial.captions import Captions
from crtcea._trial.evaluation import thresholds_for
from crtcea._trial.trial import people_of
from crtcea._words import amount

PRECISION = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis(Tabular):
    """What `diagnose` returns.

    Attributes:
        chains: By arm, how its chains ran, as in `Imputed.diagnostics`.
        parameters: By arm and parameter of the imputation model: split "rhat", and "ess".
        estimates: For each increment and net benefit: "se", "fmi", "mc_error", and
            "imputations_needed" to bring that error down to `precision` times the standard error.
    """

    chains: pd.DataFrame
    parameters: pd.DataFrame
    estimates: pd.DataFrame
    precision: float


def diagnose(
    data: Data,
    plan: Plan | None = None,
    *,
    precision: float = PRECISION,
    thresholds: Thresholds = THRESHOLDS,
    threads: int | None = None,
    **options: Any,
) -> Diagnosis:
    """Check the imputations behind an analysis.

    Args:
        precision: The Monte Carlo error to aim for, as a share of the standard error.

    The other arguments are those of `analyse`.
    """
    precision = _checks.number(keyword("precision"), precision, 0.001, 0.5)
    values = checked_thresholds(thresholds_for(trial_of(data := opened(data)), thresholds))
    analysis = prepare(data, plan, options, threads)
    if not analysis.imputed:
        raise InputError(
            f"A {analysis.plan.missing} analysis has no imputations to diagnose. Use multilevel or "
            "single-level imputation."
        )
    result = analysis.run()
    warn(analysis.new_warnings(result))
    return diagnosis_of(analysis.imputed, result, values, precision)


def diagnosis_of(
    imputed: Imputed, result: Result, thresholds: Floats, precision: float = PRECISION
) -> Diagnosis:
    completed = completed_of(imputed)
    parameters = pd.DataFrame(
        [
            (completed.dataset.arms[index].label, trace.name, trace.rhat, trace.ess)
            for index in completed.dataset.order
            for trace in completed.imputations.diagnostics(index).traces
        ],
        columns=["arm", "parameter", "rhat", "ess"],
    ).set_index(["arm", "parameter"])
    captions = Captions(people_of(imputed.trial))
    terms = [name for own in completed.dataset.variables for name in own.array_names]
    parameters = labelled(parameters, [captions.parameter(x, terms) for _, x in parameters.index])

    names = ["cost", "effect", *(f"net benefit at {amount(value)}" for value in thresholds)]
    estimates = pd.concat([result.increments, result.inb(thresholds)])[["se", "fmi", "mc_error"]]
    estimates = estimates.set_axis(pd.Index(names, name="quantity"))
    # With m imputations the Monte Carlo variance is B / m and the total W + B + B / m. Solve
    # B / m = precision² × total for m. A cost that is known has neither.
    noise = estimates["mc_error"] ** 2
    needed = len(imputed) * noise / (estimates["se"] ** 2 - noise) * (precision**-2 - 1)
    estimates["imputations_needed"] = np.ceil(needed).clip(lower=2).where(noise > 0, 0).astype(int)
    return Diagnosis(imputed.diagnostics, parameters, estimates, precision)
