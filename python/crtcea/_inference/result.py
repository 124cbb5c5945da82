"""The outcome of an analysis."""

import json
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cache
from typing import Any, Self

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._arrays import Floats
from crtcea._errors import InputError, naming
from crtcea._estimators.estimates import Estimates
from crtcea._files.json import strict_json
from crtcea._files.storage import FilePath, read_text
from crtcea._inference.basis import Basis
from crtcea._inference.contrasts import EACH_OUTCOME, Comparison, pooled_means, probability_positive
from crtcea._inference.decision import (
    Icer,
    best_and_evpi,
    correlations,
    draw_means,
    fieller,
    frontier,
    perfect_information,
)
from crtcea._inference.stored import FORMAT, read_basis, read_estimates, stored_estimates
from crtcea._messages import shareable, shown
from crtcea._plan import Plan, make_plan, resolved
from crtcea._spec.outcomes import OUTCOMES
from crtcea._spec.thresholds import THRESHOLDS, Thresholds, checked_thresholds
from crtcea._trial.arms import Names, find_arm
from crtcea._version import __version__

CURVE = range(0, 50001, 500)
DRAWS = 5000
#: The attributes that may hold another result.
_BESIDE = ("model", "participant")


class Result:
    """What `analyse` returns. Every increment is treatment minus control.

    With three arms or more, the treatment is the first after the control, and `against` gives any
    other pair. If the trial says that lower is better, means, increments and draws keep their sign,
    and every decision counts a fall in the effect as the gain.

    Attributes:
        plan: The choices that were run.
        warnings: Reasons for caution, each also raised as a `CrtceaWarning`.
        notes: What was done that the plan alone does not say.
        model: The bivariate random-effects model on the same imputations, if it was fitted beside
            the answer.
        participant: For a Bayesian answer, the mean over participants that is shown beside it.
    """

    def __init__(
        self,
        estimates: Estimates,
        plan: Plan,
        warnings: Sequence[str] = (),
        notes: Sequence[str] = (),
        labels: Mapping[str, str] | None = None,
        model: "Result | None" = None,
        basis: Basis | None = None,
        names: Iterable[Names] = (),
        participant: "Result | None" = None,
    ) -> None:
        self._names = {each[0]: each for each in names}
        self._basis = basis
        lower = basis is not None and basis.lower_is_better
        self._comparison = Comparison(estimates, plan.confidence, lower_is_better=lower)
        self._labels = dict(labels or {})
        self.plan = plan
        self.warnings: list[str] = []
        self.notes: list[str] = []
        #: Each of those with its marks.
        self._marked: dict[str, str] = {}
        remark(self, warnings, notes)
        self.model = model
        self.participant = participant

    @property
    def control(self) -> Hashable:
        """The label of the arm that is subtracted."""
        return self._comparison.estimates.cells[self._comparison.control].label

    @property
    def treatment(self) -> Hashable:
        return self._comparison.estimates.cells[self._comparison.treatment].label

    @property
    def arms(self) -> pd.DataFrame:
        """By arm label, control first: mean_cost, se_cost, mean_effect, se_effect, and corr, the
        correlation of the two estimates."""
        estimates = self._comparison.estimates
        means, covariance = pooled_means(estimates, np.eye(2 * len(estimates.cells)))
        se = np.sqrt(covariance.diagonal())
        correlation = correlations(covariance).diagonal(1)[::2]
        return pd.DataFrame(
            np.column_stack([means[::2], se[::2], means[1::2], se[1::2], correlation]),
            pd.Index([cell.label for cell in estimates.cells], name="arm"),
            ["mean_cost", "se_cost", "mean_effect", "se_effect", "corr"],
        )

    @property
    def increments(self) -> pd.DataFrame:
        """Rows "cost" and "effect": estimate, se, df, lower, upper, fmi (the fraction of missing
        information) and mc_error (the standard error that the seed adds). A Bayesian estimate and
        se are the posterior's mean and SD."""
        columns = self._comparison.increments(EACH_OUTCOME)
        columns.pop("probability", None)
        return _table(columns, list(OUTCOMES))

    def inb(self, thresholds: Thresholds = THRESHOLDS) -> pd.DataFrame:
        """Incremental net benefit, threshold × effect - cost, with a row for each threshold.

        If lower is better, the fall in the effect takes its place. The columns are those of
        `increments`, and the probability that it is above zero.
        """
        values = checked_thresholds(thresholds)
        columns = self._comparison.increments(self._comparison.net_benefit(values))
        columns["probability"] = probability_positive(columns)
        return _table(columns, pd.Index(values, name="threshold"))

    def against(self, control: Hashable, treatment: Hashable) -> "Result":
        """The result for two of the arms, from the same estimates."""
        estimates = self._comparison.estimates
        names = [self._names.get(cell.label, (cell.label,)) for cell in estimates.cells]
        pair = find_arm(control, names, "control"), find_arm(treatment, names, "treatment")
        if pair[0] == pair[1]:
            raise InputError(f"The control and the treatment are both {control!r}. Name two arms.")
        model, means = (x and x.against(control, treatment) for x in (self.model, self.participant))
        words = marked_warnings(self), _marked_notes(self), self._labels
        return Result(estimates.among(pair), self.plan, *words, model, self._basis, names, means)

    def frontier(self) -> pd.DataFrame:
        """By arm, cheapest first: mean_cost, mean_effect, and the "icer" "against" the next best
        arm; or else its "dominance", which is "strict" or "extended"."""
        arms = self.arms
        cost, effect = arms[["mean_cost", "mean_effect"]].to_numpy().T
        return frontier(list(arms.index), cost, effect, self._comparison.lower_is_better)

    def probability_best(self, thresholds: Thresholds = CURVE) -> pd.DataFrame:
        """By threshold, each arm's chance of having the highest net benefit."""
        estimates, values = self._comparison.estimates, checked_thresholds(thresholds)
        if len(estimates.cells) > 2:
            chances = best_and_evpi(self._comparison, values)[0]
        else:
            positive = self.inb(values)["probability"].to_numpy()
            chances = np.column_stack([1 - positive, positive])
        return pd.DataFrame(chances, pd.Index(values, name="threshold"), self.arms.index)

    def icer(self) -> Icer:
        """The incremental cost-effectiveness ratio or the dominance, with Fieller's limits."""
        return fieller(self._comparison)

    def acceptability(self, thresholds: Thresholds = CURVE) -> pd.DataFrame:
        """The acceptability curve: by threshold, the probability that net benefit is positive."""
        return self.inb(thresholds)[["probability"]]

    def evpi(self, thresholds: Thresholds = CURVE) -> pd.DataFrame:
        """The expected value of perfect information for one person, by threshold, in money. It is
        for the choice among all the arms."""
        benefit, estimates = self.inb(thresholds), self._comparison.estimates
        if len(estimates.cells) > 2 or estimates.posterior:
            values = best_and_evpi(self._comparison, benefit.index.to_numpy())[1]
        else:
            values = perfect_information(*benefit[["estimate", "se", "df"]].to_numpy().T)
        return pd.DataFrame({"evpi": values}, benefit.index)

    def draws(
        self, count: int = DRAWS, *, threshold: float = THRESHOLDS[0], seed: int = 0
    ) -> pd.DataFrame:
        """Draws of the increments, "cost" and "effect", and of the arm means behind them.

        They follow a multivariate t, with the degrees of freedom of net benefit at `threshold`.
        A Bayesian result gives its own draws, and repeats them only if `count` exceeds them.
        """
        pair = self._comparison
        means = draw_means(
            pair,
            self.inb([threshold])["df"].iloc[0],
            _checks.whole("count", count, 1, 10_000_000),
            _checks.whole("seed", seed, 0, 2**63 - 1),
        )
        control, treatment = (means[:, 2 * i : 2 * i + 2] for i in (pair.control, pair.treatment))
        return pd.DataFrame(
            np.hstack([treatment - control, control, treatment]),
            pd.RangeIndex(1, count + 1, name="draw"),
            [arm + name for arm in ("", "control_", "treatment_") for name in OUTCOMES],
        )

    def summary(self, thresholds: Thresholds = THRESHOLDS) -> str:
        """The result in words and tables, as `print` shows it."""
        from crtcea._presentation.summary import summarise

        return summarise(self, thresholds).text()

    def to_json(self, thresholds: Thresholds = THRESHOLDS) -> str:
        """Strict JSON, which `Result.read` opens. Infinite degrees of freedom are null."""
        return strict_json(self._document(thresholds))

    def _document(self, thresholds: Thresholds) -> dict[str, Any]:
        stored = stored_estimates(self._comparison.estimates, self.plan, self._basis)
        many = len(self._comparison.estimates.cells) > 2
        return {
            "format": stored["format"],
            "version": __version__,
            "control": str(self.control),
            "treatment": str(self.treatment),
            "arms": {str(label): row for label, row in self.arms.to_dict("index").items()},
            "increments": self.increments.to_dict("index"),
            "inb": self.inb(thresholds).reset_index().to_dict("records"),
            **({"frontier": self.frontier().reset_index().to_dict("records")} if many else {}),
            "plan": stored["plan"],
            "warnings": shared_warnings(self),
            "notes": shared_notes(self),
            **({"labels": self._labels} if self._labels else {}),
            **stored,
            **{x: each._document(thresholds) for x in _BESIDE if (each := getattr(self, x))},
        }

    @classmethod
    def _from_document(cls, document: Any) -> Self:
        _checks.check_format(document["format"], FORMAT)
        plan = resolved(make_plan(None, document["plan"]))
        model, means = (cls._from_document(document[x]) if x in document else None for x in _BESIDE)
        words = document["warnings"], document["notes"], document.get("labels")
        basis = read_basis(document["basis"]) if "basis" in document else None
        return cls(read_estimates(document), plan, *words, model, basis, participant=means)

    @classmethod
    def read(cls, path: FilePath) -> Self:
        """Open what `to_json` or `crtcea analyse --json` wrote."""
        text = read_text(path)
        try:
            document = json.loads(text)
            with naming(path):
                return cls._from_document(document)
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
        from crtcea._presentation.summary import summarise

        return summarise(self, THRESHOLDS).html()


def remark(result: Result, warnings: Iterable[str] = (), notes: Iterable[str] = ()) -> None:
    """Adds to a result's warnings and notes."""
    for held, messages in ((result.warnings, warnings), (result.notes, notes)):
        for message in messages:
            held.append(shown(message))
            result._marked[held[-1]] = message


def marked_warnings(result: Result) -> list[str]:
    return [result._marked.get(text, text) for text in result.warnings]


def _marked_notes(result: Result) -> list[str]:
    return [result._marked.get(text, text) for text in result.notes]


def shared_warnings(result: Result) -> list[str]:
    return list(map(shareable, marked_warnings(result)))


def shared_notes(result: Result) -> list[str]:
    return list(map(shareable, _marked_notes(result)))


def comparison_of(result: Result) -> Comparison:
    """How the later stages read a result."""
    return result._comparison


def lower_is_better(result: Result) -> bool:
    return result._comparison.lower_is_better


def stated_basis(result: Result) -> Basis | None:
    """None for a stored result of format 1 or 2."""
    return result._basis


def against_control(result: Result) -> dict[Hashable, Result]:
    """By the label of each other arm."""
    control, *others = (cell.label for cell in result._comparison.estimates.cells)
    return {x: result.against(control, x) if len(others) > 1 else result for x in others}


def labels_of(result: Result) -> Mapping[str, str]:
    """The file's labels for the covariates, by the names that the plan gives them."""
    return result._labels


def result_row(result: Result, threshold: float) -> dict[str, float]:
    """The increments and the net benefit, for a table with a row for each analysis."""
    benefit, row = result.inb(threshold).iloc[0], {}
    for name, estimates in (*result.increments.iterrows(), ("inb", benefit)):
        row[str(name)] = estimates["estimate"]
        row |= {f"{name}_{part}": estimates[part] for part in ("se", "lower", "upper")}
    return {**row, "probability": benefit["probability"]}


@cache
def _header(names: tuple[str, ...]) -> pd.Index:
    """An index of text takes longer to build than the rest of a table."""
    return pd.Index(names)


def _table(columns: dict[str, Floats], index: Any) -> pd.DataFrame:
    return pd.DataFrame(
        np.column_stack(list(columns.values())), index, _header(tuple(columns)).view()
    )
