"""Contrasts of the cells' means: each is formed within every imputation, and then pooled by Rubin's
rules, which `pool` applies to any one quantity.

Student's t is the core's, since importing SciPy's takes longer than a whole analysis.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crtcea import _core
from crtcea._arrays import Floats
from crtcea._errors import InputError
from crtcea._estimators.estimates import Draws, Estimates

#: Some SciPy releases mishandle infinite degrees of freedom. At this many, t is Normal to 1e-12.
MOST_DF = 1e13
#: Cost and effect, as combinations of the two.
EACH_OUTCOME = np.eye(2)
#: Contrasts of draws are formed this many at a time, which bounds the memory.
_AT_ONCE = 128


def of_cells(estimates: Estimates, cells: Mapping[int, float], outcomes: Floats) -> Floats:
    """Weights on the 2K means, with a row for each of `outcomes`, a mix of (cost, effect)."""
    weights = np.zeros((len(outcomes), 2 * len(estimates.cells)))
    for index, weight in cells.items():
        weights[:, 2 * index : 2 * index + 2] = weight * outcomes
    return weights


def contrasts(estimates: Estimates, weights: Floats, confidence: float) -> dict[str, Floats]:
    """For each row of `weights`, the columns of a table. docs/methods.md has the formulas."""
    columns = _by_rubins_rules(estimates, weights, confidence)
    if (draws := estimates.posterior) is None:
        return columns
    columns |= _from_draws(draws, weights, confidence)
    return columns | {
        "df": np.full(len(weights), np.inf),
        "fmi": np.full(len(weights), np.nan) if draws.drew_missing else columns["fmi"],
        "mc_error": np.sqrt(columns["mc_error"] ** 2 + columns["se"] ** 2 / draws.ess),
    }


def _from_draws(draws: Draws, weights: Floats, confidence: float) -> dict[str, Floats]:
    """For each row of `weights`: the mean, the SD, an interval with equal tails, and the
    probability of being above zero."""
    parts, by_mean = [], np.ascontiguousarray(draws.values.T)
    for first in range(0, len(weights), _AT_ONCE):
        # Without BLAS, whose rounding can depend on its threads.
        values = np.einsum("ck,kn->cn", weights[first : first + _AT_ONCE], by_mean)
        limits = np.quantile(values, [(1 - confidence) / 2, (1 + confidence) / 2], axis=1)
        parts.append(
            [values.mean(axis=1), values.std(axis=1, ddof=1), *limits, (values > 0).mean(axis=1)]
        )
    names = ("estimate", "se", "lower", "upper", "probability")
    return dict(zip(names, np.hstack(parts), strict=True))


def _by_rubins_rules(estimates: Estimates, weights: Floats, confidence: float) -> dict[str, Floats]:
    count, cells = len(estimates.means), estimates.cells
    by_cell = weights.reshape(len(weights), len(cells), 2)
    # Each cell's part of each contrast: imputations × contrasts × cells.
    parts = np.einsum("cka,mka->mck", by_cell, estimates.means.reshape(count, -1, 2))
    covariance = estimates.covariances.mean(axis=0)
    blocks = np.einsum("kakb->kab", covariance.reshape(len(cells), 2, len(cells), 2))
    own = np.einsum("cka,kab,ckb->ck", by_cell, blocks, by_cell)
    within = _shared_out(own, np.einsum("ci,ij,cj->c", weights, covariance, weights))

    imputed, spare = np.array([cell.imputed for cell in cells]), max(count - 1, 1)
    centres = parts.mean(axis=0)
    deviations = (parts - centres) * imputed
    between = (deviations**2).sum(axis=0) / spare
    if not estimates.independent:
        between = _shared_out(between, (deviations.sum(axis=2) ** 2).sum(axis=0) / spare)
    added = (1 + 1 / count) * between
    total = within + added
    variance = total.sum(axis=1)

    # Welch and Satterthwaite: variance² / df is a sum over the independent sources of variance.
    sources = (total, added)
    if not estimates.independent:
        sources = (variance[:, None], added.sum(axis=1, keepdims=True))
    with np.errstate(divide="ignore", invalid="ignore"):
        if estimates.df is None:
            complete_df = np.array([cell.df for cell in cells], dtype=float)
            observed = np.where(
                imputed, _observed_term(within, total, complete_df), total**2 / complete_df
            )
            df = variance**2 / (np.nansum(observed, axis=1) + (sources[1] ** 2).sum(axis=1) / spare)
        else:
            inverse = _inverse_df(estimates.df, by_cell, covariance)
            df = pooled_df(estimates, added.sum(axis=1) / variance, inverse)
        # Large-sample df make the fraction 0 where nothing is missing, however few the clusters.
        share = sources[1] / sources[0]
        fmi = (
            np.nansum(sources[0] * _missing_information(share, spare / share**2), axis=1) / variance
        )
    # A cost that is known has no variance.
    df, fmi = np.where(variance > 0, df, np.inf), np.where(variance > 0, fmi, 0)
    estimate, se = centres.sum(axis=1), np.sqrt(variance)
    reach = _core.student_reach(confidence, df) * se
    return {
        "estimate": estimate,
        "se": se,
        "df": df,
        "lower": estimate - reach,
        "upper": estimate + reach,
        "fmi": fmi,
        "mc_error": np.sqrt(between.sum(axis=1) / count),
    }


def pooled_df(estimates: Estimates, missing_share: Floats, inverse_df: Floats) -> Floats:
    """The variance that imputation adds rests only in part on the few clusters."""
    on_clusters = 1 if estimates.whole_df else 1 - missing_share
    return 1 / (missing_share**2 / max(len(estimates.means) - 1, 1) + on_clusters * inverse_df)


def pooled_means(estimates: Estimates, weights: Floats) -> tuple[Floats, Floats]:
    """The contrasts that `weights` give, and their covariance by Rubin's rules or from draws."""
    count = len(estimates.means)
    means, covariance = estimates.means.mean(axis=0), estimates.covariances.mean(axis=0)
    if draws := estimates.posterior:
        means = draws.values.mean(axis=0)
        deviations = draws.values - means
        covariance = np.einsum("ni,nj->ij", deviations, deviations) / (len(deviations) - 1)
    elif count > 1:
        deviations = estimates.means - means
        between = np.dot(deviations.T, deviations) * (1 / (count - 1))
        if estimates.independent:
            cell = np.arange(len(means)) // 2
            between *= cell[:, None] == cell
        covariance = covariance + (1 + 1 / count) * between
    return weights @ means, weights @ covariance @ weights.T


def probability_positive(columns: Mapping[str, Floats]) -> Floats:
    if "probability" in columns:  # From a posterior's draws.
        return columns["probability"]
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = np.where(columns["estimate"] == 0, 0, columns["estimate"] / columns["se"])
    return np.asarray(_core.student_probability(statistic, columns["df"]))


def _inverse_df(df: Floats, by_cell: Floats, covariance: Floats) -> Floats:
    """1 / df of complete data: the mean of the cost's and the effect's, weighted by the variance
    that each brings. A contrast of more than two cells takes the least of its pairs'."""
    used = np.asarray(by_cell.any(axis=2))
    pairs = used[:, :, None] & used[:, None, :]
    pairs &= (used.sum(axis=1) == 1)[:, None, None] | ~np.eye(used.shape[1], dtype=bool)
    inverse = np.where(pairs[:, None], 1 / df, 0).max(axis=(2, 3))
    blocks = covariance.reshape(used.shape[1], 2, used.shape[1], 2)
    variances = np.einsum("cka,kala,cla->ca", by_cell, blocks, by_cell)
    return np.asarray((inverse * variances).sum(axis=1) / variances.sum(axis=1))


def _shared_out(parts: Floats, whole: Floats) -> Floats:
    """Each contrast's variance, shared among the cells in proportion to their own."""
    sums = parts.sum(axis=1)
    ratio = np.divide(whole, sums, out=np.zeros_like(sums), where=sums > 0)
    return np.asarray(parts * ratio[:, None])


def gain_sign(lower_is_better: bool) -> float:
    """An effect times this is a gain. Means and increments keep their own sign, and every decision
    is about the gain."""
    return -1.0 if lower_is_better else 1.0


@dataclass(frozen=True, eq=False)
class Comparison:
    """One cell minus another."""

    estimates: Estimates
    confidence: float
    control: int = 0
    treatment: int = 1
    lower_is_better: bool = False

    @property
    def signs(self) -> Floats:
        """They turn (cost, effect) into (cost, gain), and back."""
        return np.array([1.0, gain_sign(self.lower_is_better)])

    def net_benefit(self, thresholds: ArrayLike) -> Floats:
        """Net benefit as a mix of (cost, effect), with a row for each threshold."""
        values = np.asarray(thresholds, np.float64)
        mixes = np.full((values.size, 2), -1.0)
        mixes[:, 1] = values * gain_sign(self.lower_is_better)
        return mixes

    def increments(self, outcomes: Floats) -> dict[str, Floats]:
        """`contrasts` for each row of `outcomes`, a mix of (cost, effect)."""
        return contrasts(self.estimates, self.weights(outcomes), self.confidence)

    def means(self, index: int) -> dict[str, Floats]:
        """`contrasts` for one cell's cost and effect."""
        weights = of_cells(self.estimates, {index: 1}, EACH_OUTCOME)
        return contrasts(self.estimates, weights, self.confidence)

    def joint(self) -> tuple[Floats, Floats]:
        """The increments (cost, effect), and their covariance."""
        return pooled_means(self.estimates, self.weights(EACH_OUTCOME))

    def weights(self, outcomes: Floats) -> Floats:
        return of_cells(self.estimates, {self.control: -1, self.treatment: 1}, outcomes)


@dataclass(frozen=True)
class Pooled:
    """What `pool` returns.

    Attributes:
        estimate: The mean of the estimates.
        variance: The mean of the variances, plus 1 + 1/m times the variance of the m estimates.
        df: Barnard and Rubin's degrees of freedom.
        fmi: The fraction of missing information, corrected for `df`.
    """

    estimate: float
    variance: float
    df: float
    fmi: float


def pool(estimates: ArrayLike, variances: ArrayLike, df_complete: float = math.inf) -> Pooled:
    """Combine one quantity's estimates and squared standard errors over two or more imputations.

    `df_complete` is the degrees of freedom that complete data would have given.
    """
    try:
        values, squares = np.asarray(estimates, np.float64), np.asarray(variances, np.float64)
        df_complete = float(df_complete)
    except (TypeError, ValueError) as error:
        raise InputError(f"pool takes numbers only: {error}.") from None
    if values.ndim != 1 or values.shape != squares.shape or len(values) < 2:
        raise InputError(
            f"The estimates have the shape {values.shape} and the variances {squares.shape}. "
            "Give one of each for every imputation, and at least two imputations."
        )
    if not (np.isfinite(values).all() and np.isfinite(squares).all() and (squares > 0).all()):
        raise InputError("Every estimate must be finite, and every variance finite and positive.")
    if not df_complete > 0:
        raise InputError(f"df_complete is {df_complete}. Give a positive number, or infinity.")
    count, within, between = len(values), squares.mean(), values.var(ddof=1)
    added = (1 + 1 / count) * between
    variance = within + added
    with np.errstate(divide="ignore"):
        df = variance**2 / (added**2 / (count - 1) + _observed_term(within, variance, df_complete))
    fmi = _missing_information(added / variance, df)
    return Pooled(float(values.mean()), float(variance), float(df), float(fmi))


def _observed_term(within: Any, total: Any, df_complete: Any) -> Any:
    """total² over Barnard and Rubin's observed-data df, (v + 1) / (v + 3) v within / total."""
    return (1 + 2 / (df_complete + 1)) / df_complete * total**3 / within


def _missing_information(missing_share: Any, df: Any) -> Any:
    return missing_share + (1 - missing_share) * 2 / (df + 3)
