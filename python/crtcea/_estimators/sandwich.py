"""A regression with CR2 errors, for arms that share sites or clusters.

A unit is what the errors take to be independent: a person, a cluster or a site. The rows of each
are turned into a few that hold all that the regression needs, so no step grows with its size.
docs/sites-and-periods.md has the formulas.

Leading axes run over completed data sets, and have length 1 where all of them agree.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crtcea._arrays import Codes, Floats, Rows

#: A smaller share of a sum of squares is rounding error.
_NEGLIGIBLE = 1e-10
#: Of the variance of a typical cluster's mean, the most that its random intercept may hold.
_MOST_SHARE = 1 - 1e-4
_HALVINGS = 36


@dataclass(frozen=True, eq=False)
class Fit:
    """Of K means. The last four are about the working covariance, and serve `spread`."""

    #: data sets × K
    means: Floats
    #: data sets × units × K. Their products, summed over the units, are the covariance.
    influence: Floats
    #: The means' covariance: data sets × K × K
    variance: Floats
    #: That of each unit's influence if nothing had been fitted: data sets × units × K × K
    own: Floats
    #: What the coefficients take from it, as a factor: data sets × units × K × coefficients
    fitted: Floats
    #: What the level of its site takes: data sets × units × K
    in_site: Floats


def independent_columns(x: Floats, site: Codes | None) -> list[int]:
    """The places of the rows of `x` that neither the sites nor earlier rows determine."""
    within = x if site is None else x - group_means(x, site)[:, site]
    products, sizes, kept = np.einsum("pn,qn->pq", within, within), (x**2).sum(axis=1), []
    for place, size in enumerate(sizes):
        if products[place, place] > _NEGLIGIBLE * size:
            kept.append(place)
            products -= np.outer(products[place], products[place]) / products[place, place]
    return kept


def group_means(values: Floats, group: Codes | Rows) -> Floats:
    """For each row of `values`. A group with nobody in it has 0."""
    sizes = np.maximum(np.bincount(group), 1)
    sums = np.array([np.bincount(group, row) for row in values]).reshape(-1, len(sizes))
    return np.asarray(sums / sizes)


class Regression:
    """On the rows of `x`, which must be independent. With `site`, each site has a level of its own,
    and a unit lies within one site. `unit` counts from 0 to under `units`."""

    def __init__(self, x: Floats, unit: Codes, units: int, site: Codes | None) -> None:
        self._order = np.argsort(unit, kind="stable")
        self._present, self._starts, self._unit, self._sizes = np.unique(
            unit[self._order], return_index=True, return_inverse=True, return_counts=True
        )
        self._units, self._site = units, None if site is None else site[self._order]
        self._scale = np.sqrt((x**2).mean(axis=1))
        self._raw = x[:, self._order] / self._scale[:, None]
        first, self._within = self._split(self._raw)
        #: units × rows × coefficients. A unit's first row is its mean, times the root of its size.
        self._x = first.T[:, None]
        if len(self._sizes) < len(unit):
            spreads, axes = np.linalg.eigh(self._products(self._within).transpose(1, 0, 2))
            roots = np.sqrt(np.where(spreads > _NEGLIGIBLE * self._sizes[:, None], spreads, 0))
            self._to_rows = axes * _inverse(roots)[:, None]
            self._x = np.hstack([self._x, (axes * roots[:, None]).transpose(0, 2, 1)])

    def _split(self, values: Floats) -> tuple[Floats, Floats]:
        """Less any sites' levels: each unit's first row, and what is left within the units."""
        if self._site is not None:
            values = values - group_means(values, self._site)[:, self._site]
        means = np.add.reduceat(values, self._starts, axis=1) / self._sizes
        return means * np.sqrt(self._sizes), values - means[:, self._unit]

    def _products(self, values: Floats) -> Floats:
        """With the regressors within each unit: rows of `values` × units × coefficients."""
        return np.stack(
            [np.add.reduceat(values * x, self._starts, axis=1) for x in self._within], 2
        )

    def _rows(self, y: Floats) -> tuple[Floats, Floats]:
        """data sets × units × rows; and each data set's sum of squares within the units."""
        first, within = self._split(y[:, self._order])
        rows = first[:, :, None]
        if self._x.shape[1] > 1:
            rows = np.dstack(
                [rows, np.einsum("bjp,jpr->bjr", self._products(within), self._to_rows)]
            )
        return rows, (within**2).sum(axis=1)

    def variance_ratios(self, y: Floats) -> Floats:
        """For each row of `y`, the REML estimate of a random intercept's variance over the
        residual variance. The regressors must hold a constant."""
        rows, squares = self._rows(y - y.mean(axis=1, keepdims=True))
        means, first, sizes = self._x[:, 0], rows[:, :, 0], self._sizes
        inner = np.einsum("jrp,jrq->pq", self._x[:, 1:], self._x[:, 1:])
        inner_y = np.einsum("jrp,bjr->bp", self._x[:, 1:], rows[:, :, 1:])
        spare, least = len(self._unit) - len(inner), _NEGLIGIBLE**2 * (y**2).sum(axis=1)
        low, high = np.zeros(len(y)), np.full(len(y), _MOST_SHARE)
        for _ in range(_HALVINGS):  # To the share at which the likelihood's slope is zero.
            share = (low + high) / 2
            weights = 1 / (1 + np.outer(share / (1 - share), sizes / sizes.mean()))
            inverse = np.linalg.inv(inner + (means.T * weights[:, None]) @ means)
            moments = inner_y + np.einsum("bj,jp->bp", weights * first, means)
            slopes = np.einsum("bpq,bq->bp", inverse, moments)
            left = squares + (weights * first**2).sum(axis=1) - (slopes * moments).sum(axis=1)
            gaps = (first - np.einsum("bp,jp->bj", slopes, means)) ** 2
            expected = weights - weights**2 * ((means @ inverse) * means).sum(axis=2)
            rises = spare * (weights**2 * gaps * sizes).sum(1) > left * (expected * sizes).sum(1)
            rises &= left > least
            low, high = np.where(rises, share, low), np.where(rises, high, share)
        return np.asarray(low / (1 - low) / sizes.mean())

    def fit(self, y: Floats, targets: Floats, ratios: Floats, corrected: bool) -> Fit:
        """The means of each row of `y` where the regressors equal each row of `targets`, by
        generalised least squares with these `variance_ratios`."""
        x, rows, count = self._x, self._rows(y)[0], len(self._unit)
        spread = np.ones((len(ratios), *x.shape[:2]))  # The working variance of each row.
        spread[:, :, 0] += np.outer(ratios, self._sizes)
        weighted = x / spread[..., None]
        inverse = np.linalg.inv(np.einsum("bjrp,jrq->bpq", weighted, x))
        slopes = (inverse @ np.einsum("...jrp,...jr->...p", weighted, rows)[..., None])[..., 0]
        targets, of_site = targets / self._scale, np.zeros(len(x))
        if self._site is not None:  # The means are then set about the mean of everybody.
            targets = targets - self._raw.mean(axis=1)
            of_site = self._sizes / np.bincount(self._site)[self._site[self._starts]]
        weights = weighted @ (inverse @ targets.T)[:, None]
        means = np.einsum("bp,kp->bk", slopes, targets)
        if self._site is not None:
            weights[:, :, 0] += (np.sqrt(self._sizes) / count * (of_site < 1))[:, None]
            means += y.mean(axis=1, keepdims=True)
        variance = np.einsum("bjrk,bjrl->bkl", weights * spread[..., None], weights)
        factor = x @ np.linalg.cholesky(inverse)[:, None]
        if corrected:
            weights = _correction(spread, factor, of_site) @ weights
        residuals = rows - np.einsum("jrp,bp->bjr", x, slopes)
        turned = weights.swapaxes(2, 3)
        influence = (turned @ residuals[..., None])[..., 0]
        own, fitted = turned @ (weights * spread[..., None]), turned @ factor
        if self._site is not None:
            # A unit that is a whole site has no residual, so its level is set against the others'.
            share = self._sizes / count
            weight = (of_site == 1) * share * _inverse(np.sqrt(1 - share * corrected))
            levels = y[:, self._order] - np.einsum("bp,pn->bn", slopes, self._raw)
            gaps = group_means(levels - levels.mean(axis=1, keepdims=True), self._unit)
            influence += (weight * gaps)[..., None]
            own += (weight**2 / self._sizes)[:, None, None]
            overall = np.broadcast_to((weight / np.sqrt(count))[:, None], fitted.shape[:3])
            fitted = np.concatenate([fitted, overall[..., None]], axis=3)
            variance += share[of_site == 1].sum() / count
        in_site = weights[:, :, 0] * np.sqrt(of_site)[:, None]
        return Fit(
            means, self._padded(influence), variance, *map(self._padded, (own, fitted, in_site))
        )

    def _padded(self, values: Floats) -> Floats:
        whole = np.zeros((len(values), self._units, *values.shape[2:]))
        whole[:, self._present] = values
        return whole


def _correction(spread: Floats, factor: Floats, of_site: Floats) -> Floats:
    """CR2's matrices, which give each unit's residuals the working covariance of its errors."""
    left = spread[..., None] * np.eye(spread.shape[2]) - factor @ factor.swapaxes(2, 3)
    left[:, :, 0, 0] -= of_site
    root = np.sqrt(spread)[..., None]
    values, axes = np.linalg.eigh(root * left * root.swapaxes(2, 3))
    values = np.where(values > _NEGLIGIBLE * spread[..., :1], values, 0)
    half = root * axes * _inverse(values**0.25)[:, :, None]
    return np.asarray(half @ half.swapaxes(2, 3))


def _inverse(values: Floats) -> Floats:
    return np.asarray(np.divide(1, values, out=np.zeros_like(values), where=values > 0))


def spread(parts: Sequence[tuple[Fit, Floats]], site: Codes) -> tuple[Floats, Floats]:
    """For a sum of contrasts of fits to different people: Satterthwaite's degrees of freedom, and
    the share of its variance that the residuals can show. `site` is that of each unit."""
    own = sum(np.einsum("bjkl,k,l->bj", fit.own, c, c) for fit, c in parts)
    fitted = np.dstack([np.einsum("bjkp,k->bjp", fit.fitted, c) for fit, c in parts])
    in_site = np.dstack([np.einsum("bjk,k->bj", fit.in_site, c) for fit, c in parts])
    taken = (fitted**2).sum(axis=2) + (in_site**2).sum(axis=2)
    trace = (own - taken).sum(axis=1)
    squares = (own * (own - 2 * taken)).sum(axis=1)
    squares += (np.einsum("bjp,bjq->bpq", fitted, fitted) ** 2).sum(axis=(1, 2))
    if in_site.any():  # Sites have no variance ratio, so one data set stands for all.
        for column in in_site[0].T:
            for others, times in ((fitted[0].T, 2), (in_site[0].T, 1)):
                squares += times * sum((np.bincount(site, column * x) ** 2).sum() for x in others)
    variance = sum(np.einsum("bkl,k,l->b", fit.variance, c, c) for fit, c in parts)
    return trace**2 * _inverse(squares), trace / variance
