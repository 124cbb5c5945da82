"""The arms' adjusted means in one completed data set, for reference-based imputation.

Sums over people use einsum, whose order of addition does not depend on the number of threads.
"""

from dataclasses import dataclass

import numpy as np

from crtcea._arrays import Codes, Floats

_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class ArmMeans:
    #: arms × visits, at the mean covariates of everybody.
    means: Floats
    #: The same shape: one draw of their sampling error.
    errors: Floats
    #: visits × people
    residuals: Floats


def arm_means(
    values: Floats, arm: Codes, covariates: Floats, cluster: Codes, normals: Floats, arms: int
) -> ArmMeans:
    """By least squares with common slopes. `values` and `covariates` have a column for each person.

    `normals` has a standard Normal draw for each cluster. Multiplying the residuals by these gives
    errors with the cluster-robust covariance, across arms, visits and outcomes alike.
    """
    members = (arm == np.arange(arms)[:, None]).astype(float)
    sizes = np.maximum(members.sum(axis=1), 1)[:, None]
    centred = covariates - covariates.mean(axis=1, keepdims=True)
    centres = np.einsum("pn,an->pa", centred, members / sizes)
    within = centred - centres[:, arm]
    to_basis = _whitening(within, centred)
    slopes = np.einsum("qp,pn->qn", to_basis, within)
    basis = np.vstack([members / np.sqrt(sizes), slopes])
    weights = members / sizes - np.einsum("qa,qn->an", to_basis @ centres, slopes)
    residuals = values - np.einsum("jq,qn->jn", np.einsum("jn,qn->jq", values, basis), basis)
    # A cluster pulls the fit towards itself, which shrinks its residuals.
    sums = np.array([np.bincount(cluster, x) for x in basis])
    leverage = (sums**2).sum(axis=0)[cluster] / np.bincount(cluster)[cluster]
    drawn = residuals * normals[cluster] / np.sqrt(np.maximum(1 - leverage, _NEGLIGIBLE))
    means, errors = (np.einsum("an,jn->aj", weights, x) for x in (values, drawn))
    return ArmMeans(means, errors, residuals)


def slopes_on(earlier: Floats, later: Floats) -> Floats:
    """Of one visit's residuals on those of earlier visits."""
    to_basis = _whitening(earlier, np.abs(earlier) + np.abs(later))
    return np.asarray(to_basis.T @ to_basis @ np.einsum("jn,n->j", earlier, later))


def _whitening(rows: Floats, sizes: Floats) -> Floats:
    """What makes `rows` orthonormal, less any direction that is negligible beside `sizes`."""
    scale = np.sqrt(np.einsum("pn,pn->p", sizes, sizes))
    scale[scale == 0] = 1
    spreads, axes = np.linalg.eigh(np.einsum("pn,qn->pq", rows, rows) / np.outer(scale, scale))
    kept = spreads > _NEGLIGIBLE
    return np.asarray((axes[:, kept] / np.sqrt(spreads[kept])).T / scale)
