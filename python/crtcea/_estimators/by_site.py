"""The arms' means in each site, and whether their differences vary between sites."""

from dataclasses import dataclass

import numpy as np

from crtcea._arrays import Codes, Floats, Rows
from crtcea._estimators.sandwich import group_means, independent_columns
from crtcea._estimators.shared import versions
from crtcea._imputation.valued import Valued
from crtcea._trial.design import renumbered


@dataclass(frozen=True, eq=False)
class SiteMeans:
    """Over each site's people, or its clusters if those were randomised. The control comes first.

    A site is often too small to show its own variance, so each arm's is pooled over the sites.
    """

    #: data sets × sites × arms × (cost, effect), adjusted by slopes that all sites share
    means: Floats
    #: sites × arms: how many people or clusters are behind each mean
    counts: Rows
    #: data sets × arms × 2 × 2: the covariance of one person or cluster
    covariances: Floats
    #: For each arm, the degrees of freedom of that.
    df: Floats

    def increments(self, treatment: int, mix: Floats) -> tuple[Floats, Floats]:
        """In each site that has both arms: an increment in a `mix` of (cost, effect), and its
        variance by Rubin's rules."""
        pair = [0, treatment]
        both = self.counts[:, pair].all(axis=1)
        own = (self.means[:, both, treatment] - self.means[:, both, 0]) @ mix
        within = (mix @ self.covariances.mean(axis=0)[pair] @ mix / self.counts[both][:, pair]).sum(
            1
        )
        between = own.var(axis=0, ddof=1) * (1 + 1 / len(own)) if len(own) > 1 else 0
        return own.mean(axis=0), within + between

    def p_value(self, treatment: int, mix: Floats) -> float:
        """Of the F test that every site has the same increment. NaN if there can be none."""
        from scipy import special

        increments, variances = self.increments(treatment, mix)
        df, scale = self.df[[0, treatment]], np.abs(self.means @ mix).max()
        if len(increments) < 2 or not df.all() or not (variances > (1e-9 * scale) ** 2).all():
            return np.nan
        gaps = increments - np.average(increments, weights=1 / variances)
        return float(
            special.fdtrc(len(gaps) - 1, df.sum(), (gaps**2 / variances).sum() / (len(gaps) - 1))
        )


def site_means(valued: Valued) -> SiteMeans:
    design = valued.dataset.design
    assert design.site is not None
    rows, arms = np.concatenate([arm.rows for arm in valued.dataset.arms]), len(design.arms)
    cell = (design.site.codes * arms + design.shown_places)[rows].astype(np.int32)
    unit, shape = renumbered(design.cluster[rows]), (len(design.site.names), arms)
    own = cell[np.unique(unit, return_index=True)[1]]
    counts = np.bincount(own, minlength=np.prod(shape)).reshape(shape)
    df = np.maximum(counts - 1, 0).sum(axis=0)
    means, covariances = [], []
    for each in versions(valued):
        adjusted = [
            y - _explained(y, x[:, : len(rows)], cell)
            for y, x in zip(each.outcomes, each.covariates, strict=True)
        ]
        for values in np.stack([group_means(y, unit) for y in adjusted], axis=1):
            centres = np.zeros((2, counts.size))
            centres[:, : own.max() + 1] = group_means(values, own)
            gaps = values - centres[:, own]
            means.append(centres.T.reshape(*shape, 2))
            by_arm = (gaps[:, own % arms == arm] for arm in range(arms))
            covariances.append([np.einsum("an,bn->ab", x, x) for x in by_arm])
    pooled = np.array(covariances) / np.maximum(df, 1)[:, None, None]
    return SiteMeans(np.array(means), counts, pooled, df.astype(float))


def _explained(y: Floats, covariates: Floats, cell: Codes) -> Floats | float:
    """The part of each row of `y` that the covariates explain within the cells."""
    x = covariates - covariates[:, :1]
    if not (kept := independent_columns(x, cell)):
        return 0.0
    x = (x[kept] - x[kept].mean(axis=1, keepdims=True)) / x[kept].std(axis=1, keepdims=True)
    within = x - group_means(x, cell)[:, cell]
    products = np.einsum("pn,qn->pq", within, within)
    slopes = np.linalg.solve(products, np.einsum("pn,bn->pb", within, y))
    return np.asarray(np.einsum("pb,pn->bn", slopes, x))
