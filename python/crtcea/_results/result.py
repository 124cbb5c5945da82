"""The outcome of an analysis."""

import json
import math
from collections.abc import Hashable, Iterable, Sequence
from functools import cache
from typing import Any, Self

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._data.columns import Floats
from crtcea._errors import InputError, naming
from crtcea._files import FilePath, read_text
from crtcea._plan import Plan, check_format, make_plan
from crtcea._results.decision import Icer, draw_means, fieller, perfect_information
from crtcea._results.estimates import ArmEstimates, contrasts, probability_positive
from crtcea._results.summary import Summary, as_html, as_text, summarise
from crtcea._version import __version__

FORMAT = 1
THRESHOLDS = (20000, 30000)
CURVE = range(0, 50001, 500)
DRAWS = 5000

Thresholds = float | Iterable[float]


class Result:
    """What `analyse` returns. Every increment is treatment minus control.

    Attributes:
        plan: The choices that were run.
        warnings: Reasons for caution, each also raised as a `CrtceaWarning`.
        notes: What was done that the plan alone does not say.
    """

    def __init__(
        self,
        control: ArmEstimates,
        treatment: ArmEstimates,
        plan: Plan,
        warnings: Sequence[str] = (),
        notes: Sequence[str] = (),
    ) -> None:
        self._arms = control, treatment
        self.plan = plan
        self.warnings = list(warnings)
        self.notes = list(notes)

    @property
    def control(self) -> Hashable:
        """The label of the arm that is subtracted."""
        return self._arms[0].label

    @property
    def treatment(self) -> Hashable:
        return self._arms[1].label

    @property
    def arms(self) -> pd.DataFrame:
        """By arm label, control first: mean_cost, se_cost, mean_effect, se_effect, and corr, the
        correlation of the two estimates."""
        rows = []
        for arm in self._arms:
            means, covariance = arm.means.mean(axis=0), arm.covariance()
            se = np.sqrt(np.diag(covariance))
            rows.append((means[0], se[0], means[1], se[1], covariance[0, 1] / se.prod()))
        return pd.DataFrame(
            np.array(rows),
            pd.Index([self.control, self.treatment], name="arm"),
            ["mean_cost", "se_cost", "mean_effect", "se_effect", "corr"],
        )

    @property
    def increments(self) -> pd.DataFrame:
        """Rows "cost" and "effect": estimate, se, df, lower, upper, fmi (the fraction of missing
        information) and mc_error (the standard error that the seed adds)."""
        return _table(contrasts(*self._arms, np.eye(2), self.plan.confidence), ["cost", "effect"])

    def inb(self, thresholds: Thresholds = THRESHOLDS) -> pd.DataFrame:
        """Incremental net benefit, threshold × effect - cost, with a row for each threshold.

        The columns are those of `increments`, and the probability that it is above zero.
        """
        values = checked_thresholds(thresholds)
        return _table(self._net_benefit(values), pd.Index(values, name="threshold"))

    def icer(self) -> Icer:
        """The incremental cost-effectiveness ratio or the dominance, with Fieller's limits."""
        return fieller(self._arms, self.plan.confidence)

    def acceptability(self, thresholds: Thresholds = CURVE) -> pd.DataFrame:
        """The acceptability curve: by threshold, the probability that net benefit is positive."""
        return self.inb(thresholds)[["probability"]]

    def evpi(self, thresholds: Thresholds = CURVE) -> pd.DataFrame:
        """The expected value of perfect information for one person, by threshold, in money."""
        benefit = self.inb(thresholds)
        values = perfect_information(*benefit[["estimate", "se", "df"]].to_numpy().T)
        return pd.DataFrame({"evpi": values}, benefit.index)

    def draws(
        self, count: int = DRAWS, *, threshold: float = THRESHOLDS[0], seed: int = 0
    ) -> pd.DataFrame:
        """Draws of the increments, "cost" and "effect", and of the arm means behind them.

        They follow a multivariate t, with the degrees of freedom of net benefit at `threshold`.
        """
        control, treatment = draw_means(
            self._arms,
            self.inb([threshold])["df"].iloc[0],
            _checks.whole("count", count, 1, 10_000_000),
            _checks.whole("seed", seed, 0, 2**63 - 1),
        )
        outcomes = ("cost", "effect")
        return pd.DataFrame(
            np.hstack([treatment - control, control, treatment]),
            pd.RangeIndex(1, count + 1, name="draw"),
            [arm + name for arm in ("", "control_", "treatment_") for name in outcomes],
        )

    def summary(self, thresholds: Thresholds = THRESHOLDS) -> str:
        """The result in words and tables, as `print` shows it."""
        return as_text(self._summary(thresholds))

    def to_json(self, thresholds: Thresholds = THRESHOLDS) -> str:
        """Strict JSON, which `Result.read` opens. Infinite degrees of freedom are null."""
        document = {
            "format": FORMAT,
            "version": __version__,
            "control": str(self.control),
            "treatment": str(self.treatment),
            "arms": {str(label): row for label, row in self.arms.to_dict("index").items()},
            "increments": self.increments.to_dict("index"),
            "inb": self.inb(thresholds).reset_index().to_dict("records"),
            "plan": self.plan.to_dict(),
            "warnings": self.warnings,
            "notes": self.notes,
            "estimates": [vars(arm) for arm in self._arms],
        }
        return strict_json(document)

    @classmethod
    def read(cls, path: FilePath) -> Self:
        """Open what `to_json` or `crtcea analyse --json` wrote."""
        text = read_text(path)
        try:
            document = json.loads(text)
            with naming(path):
                check_format(document["format"], FORMAT)
                plan = make_plan(None, document["plan"])
            control, treatment = (_stored_arm(**arm) for arm in document["estimates"])
            return cls(control, treatment, plan, document["warnings"], document["notes"])
        except InputError:
            raise
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{path} is not a whole crtcea result ({type(error).__name__}: {error}). "
                "Give a file that crtcea analyse --json wrote."
            ) from None

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return as_html(self._summary(THRESHOLDS))

    def _net_benefit(self, thresholds: Floats) -> dict[str, Floats]:
        weights = np.column_stack([-np.ones_like(thresholds), thresholds])
        columns = contrasts(*self._arms, weights, self.plan.confidence)
        chance = probability_positive(columns["estimate"], columns["se"], columns["df"])
        return {**columns, "probability": chance}

    def _summary(self, thresholds: Thresholds) -> Summary:
        return summarise(
            self._arms, self.increments, self.inb(thresholds), self.plan, self.notes, self.warnings
        )


def checked_thresholds(thresholds: Thresholds) -> Floats:
    if isinstance(thresholds, np.ndarray):
        thresholds = thresholds.tolist()
    several = isinstance(thresholds, Iterable) and not isinstance(thresholds, str)
    values = list(thresholds) if several else [thresholds]  # type: ignore[arg-type]
    if not values:
        raise InputError("No threshold was given. Give one or more, such as 20000.")
    return np.array([_checks.number("threshold", value, 0, 1e100) for value in values])


def strict_json(document: object) -> str:
    """JSON that any parser takes: a number that is not finite is null."""
    return json.dumps(_plain(document), indent=1, allow_nan=False, default=str)


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _stored_arm(
    means: Any, covariances: Any, df: float | None, aic: float | None, **rest: Any
) -> ArmEstimates:
    return ArmEstimates(
        means=np.array(means, dtype=np.float64).reshape(len(means), 2),
        covariances=np.array(covariances, dtype=np.float64).reshape(len(means), 2, 2),
        df=math.inf if df is None else df,
        aic=math.nan if aic is None else aic,
        **rest,
    )


@cache
def _header(names: tuple[str, ...]) -> pd.Index:
    """An index of text takes longer to build than the rest of a table."""
    return pd.Index(names)


def _table(columns: dict[str, Floats], index: Any) -> pd.DataFrame:
    return pd.DataFrame(
        np.column_stack(list(columns.values())), index, _header(tuple(columns)).view()
    )
