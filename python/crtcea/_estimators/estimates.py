"""What every estimator gives."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from crtcea._arrays import Floats


@dataclass(frozen=True)
class Cell:
    """A group of people with a mean cost and a mean effect, such as an arm."""

    label: Hashable
    people: int
    clusters: int
    #: The degrees of freedom that complete data would give its means.
    df: float
    #: Whether its means depend on any imputed value.
    imputed: bool
    #: Of its model, averaged over imputations; NaN if it has none.
    aic: float = math.nan


@dataclass(frozen=True, eq=False)
class Draws:
    """A sample from the posterior of the cells' means."""

    #: draws × 2K, in the order of `Estimates.means`.
    values: Floats
    #: The worst split R-hat, and the least effective sample size of any mean.
    rhat: float
    ess: float
    #: Whether the chains dealt with missing values themselves, in place of imputation.
    drew_missing: bool


@dataclass(frozen=True, eq=False)
class Estimates:
    """The means of K cells in each of m completed data sets. With complete data m is 1.

    The 2K means run cell by cell, cost before effect. The control comes first.
    """

    cells: tuple[Cell, ...]
    #: m × 2K
    means: Floats
    #: m × 2K × 2K, after any small-sample correction.
    covariances: Floats
    #: Whether no imputed value reaches two cells. Their means then have no covariance across
    #: imputations, and what a finite sample of imputations shows of one is noise.
    independent: bool = True
    #: For cost and for effect, K × K: the complete-data degrees of freedom of each cell's mean on
    #: the diagonal, and of each difference off it. None if they follow from the cells' own.
    df: Floats | None = None
    #: Whether `df` bound the pooled degrees of freedom, as in stored results of format 2.
    whole_df: bool = False
    #: Of a Bayesian analysis, whose inference rests on these. `means` and `covariances` are then
    #: those of each imputation's posterior, before any prior for the increments.
    posterior: Draws | None = None
    #: The options that the plan left to the estimator, as it settled them.
    settled: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    #: With periods, for each treatment: the increments (cost, effect) from comparing clusters only
    #: within each period, their SEs, and whether each is too far from these.
    between: tuple[tuple[Sequence[float], Sequence[float], Sequence[bool]], ...] = ()

    @property
    def imputed(self) -> bool:
        return len(self.means) > 1

    def among(self, chosen: Sequence[int]) -> "Estimates":
        """Only these cells, in this order."""
        places = [2 * index + outcome for index in chosen for outcome in (0, 1)]
        cells = tuple(self.cells[index] for index in chosen)
        versions = slice(None if any(cell.imputed for cell in cells) else 1)
        draws = self.posterior
        return replace(
            self,
            posterior=replace(draws, values=draws.values[:, places]) if draws else None,
            cells=cells,
            between=(),
            means=self.means[versions, places],
            covariances=self.covariances[versions][:, places][:, :, places],
            df=None if self.df is None else self.df[:, chosen][:, :, chosen],
        )

    def part(self, index: int) -> "CellEstimates":
        cell, own = self.cells[index], slice(2 * index, 2 * index + 2)
        versions = slice(None if cell.imputed else 1)
        means, covariances = self.means[versions, own], self.covariances[versions, own, own]
        return CellEstimates(
            cell.label, cell.people, cell.clusters, means, covariances, cell.df, cell.aic
        )


@dataclass(frozen=True, eq=False)
class CellEstimates:
    """One cell's estimates, with one row if they depend on no imputed value."""

    label: Hashable
    people: int
    clusters: int
    #: m × 2
    means: Floats
    #: m × 2 × 2
    covariances: Floats
    df: float
    aic: float = math.nan


def side_by_side(parts: Sequence[CellEstimates], **rest: Any) -> Estimates:
    """Joins cells that were estimated apart, so that the covariances are block-diagonal."""
    count, size = max(len(part.means) for part in parts), 2 * len(parts)
    means, covariances = np.empty((count, size)), np.zeros((count, size, size))
    for index, part in enumerate(parts):
        own = slice(2 * index, 2 * index + 2)
        means[:, own], covariances[:, own, own] = part.means, part.covariances
    cells = (Cell(x.label, x.people, x.clusters, x.df, len(x.means) > 1, x.aic) for x in parts)
    return Estimates(tuple(cells), means, covariances, **rest)
