"""Two estimators of an arm's means that assume no distribution, as checks on the model."""

from collections.abc import Iterator

import numpy as np

from crtcea._data.arms import Arm
from crtcea._data.columns import Codes, Floats
from crtcea._data.trial import Trial
from crtcea._imputation.impute import Imputed

#: Bootstrap replicates in all. Imputations share them out, since their covariances are averaged.
_REPLICATES = 4000
_LEAST_REPLICATES = 100
_DRAWS_AT_ONCE = 2**18


def outcome_pairs(data: Trial | Imputed, index: int, arm: Arm) -> tuple[int, Iterator[Floats]]:
    """How many versions of `Trial._arms[index]` there are, and each as people × (cost, effect)."""
    trial = data.trial if isinstance(data, Imputed) else data
    observed = np.column_stack([trial._total(outcome)[arm.rows] for outcome in trial._terms])
    if not isinstance(data, Imputed) or not np.isnan(observed).any():
        return 1, iter([observed])
    places = data._variables[index].places

    def completed(k: int) -> Floats:
        values = data._core.completed(index, k)
        totals = [
            sum(term.weight * values[places(term.column)[0]] for term in terms)
            for terms in trial._terms.values()
        ]
        return np.column_stack(totals)

    return len(data), map(completed, range(len(data)))


def gee_covariance(pairs: Floats, clusters: Codes, small_sample: bool) -> Floats:
    """The cluster-robust covariance of the means, which GEE gives under working independence.

    The small-sample correction is Kauermann and Carroll's: each cluster's residual is divided by
    the root of one minus its leverage. With G clusters of one size, that is the factor G / (G - 1).
    """
    sums = _cluster_sums(pairs - pairs.mean(axis=0), clusters) / len(pairs)
    if small_sample:
        sums /= np.sqrt(1 - np.bincount(clusters) / len(pairs))[:, None]
    return sums.T @ sums


def bootstrap_covariance(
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
    means = _cluster_sums(pairs, clusters) / sizes[:, None]
    residuals = (pairs - means[clusters]) * np.sqrt(people / max(people - count, 1))
    means -= means.mean(axis=0)
    spread = (means**2).mean(axis=0)
    between = spread * count / (count - 1) - (residuals**2).mean(axis=0) * (1 / sizes).mean()
    kept = np.divide(between, spread, out=np.zeros(2), where=between > 0)
    return means * np.sqrt(kept), residuals


def _cluster_sums(pairs: Floats, clusters: Codes) -> Floats:
    return np.column_stack([np.bincount(clusters, weights=values) for values in pairs.T])
