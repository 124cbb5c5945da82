"""Convergence of the chains, and the error that a finite number of imputations leaves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._analysis.analyse import analyse, prepare
from crtcea._data.columns import Floats
from crtcea._data.trial import Trial
from crtcea._errors import InputError
from crtcea._imputation.impute import Imputed
from crtcea._plan import Plan
from crtcea._results.formatting import amount, significant
from crtcea._results.result import THRESHOLDS, Result, Thresholds, checked_thresholds
from crtcea._results.tables import Cell, Table, Tabular, key, tabulate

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

    def _tables(self) -> list[Table]:
        mixing = {"R-hat": key("rhat", ".3f"), "Effective size": key("ess", ",.0f")}
        chains: dict[str, Cell] = {
            "Converged": lambda row: ("yes" if row["converged"] else "NO") if row["chains"] else "",
            "Chains": key("chains"),
            "Burn-in": key("burn_in", ","),
            "Spacing": key("spacing", ","),
            **mixing,
            "Cost power": key("cost_power", ".2f"),
        }
        errors: dict[str, Cell] = {
            "SE": lambda row: significant(row["se"]),
            "Missing information": key("fmi", ".0%"),
            "Monte Carlo error": lambda row: significant(row["mc_error"]),
            "Imputations needed": key("imputations_needed", ","),
        }
        worst = (
            "Split R-hat and effective sample size are the worst over all parameters. The cost "
            "power is that of Box and Cox: 0 is the logarithm and 1 no transformation."
        )
        needed = (
            f"The imputations needed bring the Monte Carlo error down to {100 * self.precision:g}% "
            "of the standard error."
        )
        arm, quantity = {"Arm": key("arm")}, {"Estimate": key("quantity")}
        parameter = arm | {"Parameter": key("parameter")}
        return [
            tabulate("chains", "Imputation chains", self.chains, arm, chains, [worst]),
            tabulate("precision", "Monte Carlo error", self.estimates, quantity, errors, [needed]),
            tabulate("parameters", "Mixing by parameter", self.parameters, parameter, mixing),
        ]


def diagnose(
    data: Trial | Imputed,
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
    precision = _checks.number("precision", precision, 0.001, 0.5)
    values = checked_thresholds(thresholds)
    source, plan = prepare(data, plan, options, threads)
    if not isinstance(source, Imputed):
        raise InputError(
            "A complete-case analysis has no imputations to diagnose. Use multilevel or "
            "single-level imputation."
        )
    return diagnosis_of(source, analyse(source, plan, threads=threads), values, precision)


def diagnosis_of(
    imputed: Imputed, result: Result, thresholds: Floats, precision: float = PRECISION
) -> Diagnosis:
    trial = imputed.trial
    parameters = pd.DataFrame(
        [
            (trial._arms[index].label, trace.name, trace.rhat, trace.ess)
            for index in trial._control_first((0, 1))
            for trace in imputed._core.diagnostics(index).traces
        ],
        columns=["arm", "parameter", "rhat", "ess"],
    ).set_index(["arm", "parameter"])

    names = ["cost", "effect", *(f"net benefit at {amount(value)}" for value in thresholds)]
    estimates = pd.concat([result.increments, result.inb(thresholds)])[["se", "fmi", "mc_error"]]
    estimates = estimates.set_axis(pd.Index(names, name="quantity"))
    # With m imputations the Monte Carlo variance is B / m and the total W + B + B / m. Solve
    # B / m = precision² × total for m.
    noise = estimates["mc_error"] ** 2
    needed = len(imputed) * noise / (estimates["se"] ** 2 - noise) * (precision**-2 - 1)
    estimates["imputations_needed"] = np.maximum(np.ceil(needed), 2 * (noise > 0)).astype(int)
    return Diagnosis(imputed.diagnostics, parameters, estimates, precision)
