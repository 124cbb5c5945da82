"""One analysis as rows of a table, whether it succeeds or fails."""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from crtcea._batch.work import Row
from crtcea._errors import ConvergenceError
from crtcea._imputation.imputed import Imputed
from crtcea._inference.analyse import prepare
from crtcea._inference.basis import LOWER_IS_BETTER
from crtcea._inference.contrasts import EACH_OUTCOME, contrasts, of_cells, probability_positive
from crtcea._inference.result import Result, comparison_of, shared_notes, shared_warnings
from crtcea._messages import shareable
from crtcea._plan import IMPUTATION_OPTIONS, Plan, runs_model
from crtcea._spec.outcomes import OUTCOMES
from crtcea._trial.trial import Trial, people_of
from crtcea._trial.variables import suited_to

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
    "estimand": "string",
}


def quantities(thresholds: Sequence[float]) -> list[tuple[str, float]]:
    """The quantity and the threshold of each row of an analysis."""
    net_benefits = [("inb", threshold) for threshold in thresholds]
    return net_benefits + [(name, math.nan) for name in (*OUTCOMES, *ARM_MEANS)]


class Analyst:
    """Analyses one trial under many plans, and imputes once for those that would impute alike."""

    def __init__(self, trial: Trial, threads: int) -> None:
        self.trial, self._threads = trial, threads
        self._imputed: dict[Hashable, Imputed] = {}

    def result(self, plan: Plan) -> Result:
        plan = suited_to(people_of(self.trial), plan)
        # Covariates join the imputation model, in the order in which they are named.
        key = (*(getattr(plan, name) for name in IMPUTATION_OPTIONS), *plan.adjust.items())
        analysis = prepare(self._imputed.get(key, self.trial), plan, {}, self._threads)
        if analysis.imputed:
            self._imputed[key] = analysis.imputed
        # One caller's NumPy settings must not make a job fail that would succeed elsewhere.
        with np.errstate(all="ignore"):
            return analysis.run()


def result_rows(result: Result, thresholds: Sequence[float]) -> list[Row]:
    """Under `COLUMNS`."""
    pair = comparison_of(result)
    outcomes = np.vstack([pair.net_benefit(thresholds), EACH_OUTCOME])
    means = (of_cells(pair.estimates, {x: 1}, EACH_OUTCOME) for x in (pair.control, pair.treatment))
    weights = np.vstack([pair.weights(outcomes), *means])
    with np.errstate(all="ignore"):
        columns = contrasts(pair.estimates, weights, pair.confidence)
        columns["probability"] = probability_positive(columns)
    columns["probability"][len(outcomes) :] = math.nan
    numbers = np.column_stack([columns[name] for name in _NUMBERS])
    if not np.isfinite(numbers[:, :2]).all():
        raise ConvergenceError("An estimate or its standard error is not finite.")
    link = result.plan.link if runs_model(result.plan) else None
    direction = [LOWER_IS_BETTER] if pair.lower_is_better else []  # A batch may mix the two.
    remarks = direction + shared_notes(result), shared_warnings(result)
    notes, warnings = (storable("\n".join(dict.fromkeys(each))) or None for each in remarks)
    words = link, notes, warnings, None, result.plan.estimand
    return [
        (*quantity, *values, *words)
        for quantity, values in zip(quantities(thresholds), numbers.tolist(), strict=True)
    ]


def failure_rows(reason: str, thresholds: Sequence[float]) -> list[Row]:
    """A failure has every row that a success has, so no filter on quantity can hide it."""
    blank = (*[math.nan] * len(_NUMBERS), None, None, None)
    return [
        (*quantity, *blank, storable(shareable(reason)), None)
        for quantity in quantities(thresholds)
    ]


def storable(text: object) -> str:
    """A file's name may hold bytes that are not UTF-8, and Parquet takes nothing else."""
    return str(text).encode(errors="backslashreplace").decode()
