"""One analysis as rows of a table, whether it succeeds or fails."""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from crtcea._analysis.analyse import prepare, run
from crtcea._batch.work import Row
from crtcea._data.trial import Trial
from crtcea._errors import ConvergenceError, InputError
from crtcea._imputation.impute import Imputed
from crtcea._plan import IMPUTATION_OPTIONS, Plan
from crtcea._results.estimates import ArmEstimates, contrasts, critical_value, probability_positive
from crtcea._results.pooling import missing_information
from crtcea._results.result import Result

INCREMENTS = ("cost", "effect")
ARM_MEANS = ("control_cost", "control_effect", "treatment_cost", "treatment_effect")
_NUMBERS = ("estimate", "se", "df", "lower", "upper", "fmi", "mc_error", "probability")

COLUMNS = {
    "quantity": "string",
    "threshold": "float64",
    **dict.fromkeys(_NUMBERS, "float64"),
    "link": "string",
    "notes": "string",
    "warnings": "string",
    "error": "string",
}


def quantities(thresholds: Sequence[float]) -> list[tuple[str, float]]:
    """The quantity and the threshold of each row of an analysis."""
    net_benefits = [("inb", threshold) for threshold in thresholds]
    return net_benefits + [(name, math.nan) for name in (*INCREMENTS, *ARM_MEANS)]


class Analyst:
    """Analyses one trial under many plans, and imputes once for those that would impute alike."""

    def __init__(self, trial: Trial, threads: int) -> None:
        self.trial, self._threads = trial, threads
        self._imputed: dict[Hashable, Imputed] = {}

    def result(self, plan: Plan) -> Result:
        # Covariates join the imputation model, in the order in which they are named.
        key = (*(getattr(plan, name) for name in IMPUTATION_OPTIONS), *plan.adjust.items())
        data, _ = prepare(self._imputed.get(key, self.trial), plan, {}, self._threads)
        if isinstance(data, Imputed):
            self._imputed[key] = data
        # One caller's NumPy settings must not make a job fail that would succeed elsewhere.
        with np.errstate(all="ignore"):
            return run(data, plan, self._threads)


def result_rows(result: Result, thresholds: Sequence[float]) -> list[Row]:
    """Under `COLUMNS`."""
    confidence = result.plan.confidence
    weights = np.array([*((-1.0, threshold) for threshold in thresholds), (1.0, 0.0), (0.0, 1.0)])
    with np.errstate(all="ignore"):
        columns = contrasts(*result._arms, weights, confidence)
        chance = probability_positive(columns["estimate"], columns["se"], columns["df"])
        increments = np.column_stack([*(columns[name] for name in _NUMBERS[:-1]), chance])
        numbers = np.vstack([increments, *(_arm_means(arm, confidence) for arm in result._arms)])
    if not np.isfinite(numbers[:, :2]).all():
        raise ConvergenceError("An estimate or its standard error is not finite.")
    link = result.plan.link if result.plan.method == "model" else None
    words = link, _lines(result.notes), _lines(result.warnings), None
    return [
        (*quantity, *values, *words)
        for quantity, values in zip(quantities(thresholds), numbers.tolist(), strict=True)
    ]


def failure_rows(reason: str, thresholds: Sequence[float]) -> list[Row]:
    """A failure has every row that a success has, so no filter on quantity can hide it."""
    blank = (*[math.nan] * len(_NUMBERS), None, None, None)
    return [(*quantity, *blank, storable(reason)) for quantity in quantities(thresholds)]


def reason_for(error: Exception) -> str:
    expected = isinstance(error, InputError | ConvergenceError)
    return str(error) if expected else f"{type(error).__name__}: {error}"


def _lines(messages: Sequence[str]) -> str | None:
    return storable("\n".join(dict.fromkeys(messages))) or None


def storable(text: object) -> str:
    """A file's name may hold bytes that are not UTF-8, and Parquet takes nothing else."""
    return str(text).encode(errors="backslashreplace").decode()


def _arm_means(arm: ArmEstimates, confidence: float) -> np.ndarray:
    rules = arm.pooled(np.eye(2))
    se = np.sqrt(rules.variance)
    reach = critical_value(rules.df, confidence) * se
    return np.column_stack(
        [
            rules.estimate,
            se,
            rules.df,
            rules.estimate - reach,
            rules.estimate + reach,
            missing_information(rules.missing_share, rules.large_sample_df),
            np.sqrt(rules.monte_carlo_variance),
            np.full(2, math.nan),
        ]
    )
