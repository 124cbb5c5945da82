"""Sample means, with a covariance from the two-stage cluster bootstrap."""

import math
from collections.abc import Iterator

import numpy as np

from crtcea._arrays import Codes, Floats
from crtcea._estimators.common import check_variances, without_rounding_error
from crtcea._estimators.estimates import CellEstimates, Estimates, side_by_side
from crtcea._estimators.telling import Telling
from crtcea._imputation.valued import Valued
from crtcea._plan import Plan

#: Bootstrap replicates in all. Imputations share them out, since their covariances are averaged.
_REPLICATES = 4000
_LEAST_REPLICATES = 100
_DRAWS_AT_ONCE = 2**18


def estimate(valued: Valued, plan: Plan, threads: int | None) -> Estimates:
    parts = []
    for index in valued.dataset.order:
        arm, versions = valued.dataset.arms[index], valued.versions(index)
        random = np.random.default_rng([plan.seed, index])
        found = [
            (pairs.mean(axis=0), _covariance(pairs, arm.clusters, versions, random))
            for pairs in valued.totals(index)
        ]
        means, covariances = map(np.array, zip(*found, strict=True))
        clusters = arm.cluster_count
        df = clusters - 1 if plan.small_sample else math.inf
        parts.append(CellEstimates(arm.label, len(arm.rows), clusters, means, covariances, df))
    estimates = without_rounding_error(
        side_by_side(parts, independent=not valued.follows_reference())
    )
    check_variances(estimates, valued)
    return estimates


def title(plan: Plan) -> str:
    return "Two-stage cluster bootstrap"


def methods(t: Telling, plan: Plan) -> Iterator[str]:
    kind = "the two-stage cluster bootstrap with shrunken cluster means"
    yield (
        f"Each arm's mean cost and mean effect {t.were} its sample means, with a covariance from "
        f"{kind if t.is_clustered else 'the bootstrap'} (Davison and Hinkley 1997)."
    )
    if plan.small_sample:
        units = "clusters" if t.is_clustered else "people"
        yield f"Each arm {t.had} one degree of freedom fewer than its {units}."


def _covariance(
    pairs: Floats, clusters: Codes, versions: int, random: np.random.Generator
) -> Floats:
    """The covariance of the means under the two-stage bootstrap.

    Each replicate gives every cluster a resampled cluster mean, and every person a resampled
    residual. Cost and effect are drawn as pairs at both stages.
    """
    means, residuals = shrunken_parts(pairs, clusters)
    people, shares = len(pairs), np.bincount(clusters) / len(pairs)
    # As complex numbers, a pair is fetched and added in one step.
    mean_pairs, residual_pairs = (part[:, 0] + 1j * part[:, 1] for part in (means, residuals))
    replicates = np.empty(max(_LEAST_REPLICATES, _REPLICATES // versions), dtype=np.complex128)
    step = max(1, _DRAWS_AT_ONCE // people)
    for start in range(0, len(replicates), step):
        count = len(replicates[start : start + step])
        first = mean_pairs[random.integers(len(means), size=(count, len(means)))] * shares
        second = residual_pairs[random.integers(people, size=(count, people))]
        replicates[start : start + step] = first.sum(axis=1) + second.mean(axis=1)
    return np.asarray(np.cov(replicates.real, replicates.imag), dtype=np.float64)


def shrunken_parts(pairs: Floats, clusters: Codes) -> tuple[Floats, Floats]:
    """Centred cluster means and residuals whose variances estimate the two variance components.

    Raw cluster means carry their people's noise, which the second stage would count again, so they
    are shrunk. The residuals are about the raw means, and stretched for the df that those use.
    """
    sizes = np.bincount(clusters)
    people, count = len(pairs), len(sizes)
    means = np.column_stack([np.bincount(clusters, values) for values in pairs.T]) / sizes[:, None]
    residuals = (pairs - means[clusters]) * np.sqrt(people / max(people - count, 1))
    means -= means.mean(axis=0)
    spread = (means**2).mean(axis=0)
    between = spread * count / (count - 1) - (residuals**2).mean(axis=0) * (1 / sizes).mean()
    kept = np.divide(between, spread, out=np.zeros(2), where=between > 0)
    return means * np.sqrt(kept), residuals
