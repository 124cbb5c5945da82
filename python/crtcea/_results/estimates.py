"""An arm's estimates from each imputation, and contrasts between two arms."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np
from scipy import special

from crtcea import _core
from crtcea._data.columns import Floats
from crtcea._fitting.arm import aic
from crtcea._results.pooling import Rules, missing_information, rubin


@dataclass(frozen=True, eq=False)
class ArmEstimates:
    label: Hashable
    people: int
    clusters: int
    #: Imputations × (cost, effect); one row for complete data.
    means: Floats
    #: Imputations × 2 × 2, after any small-sample correction.
    covariances: Floats
    #: Of complete data.
    df: float
    #: Averaged over imputations.
    aic: float

    @classmethod
    def from_fits(
        cls, label: Hashable, fits: Sequence[_core.ArmFit], small_sample: bool
    ) -> "ArmEstimates":
        clusters = fits[0].clusters
        df = clusters - 1 - max(fit.cluster_covariates for fit in fits)
        return cls(
            label=label,
            people=fits[0].people,
            clusters=clusters,
            means=np.array([(fit.mean_cost, fit.mean_effect) for fit in fits]),
            covariances=np.array([fit.covariance for fit in fits])
            * (clusters / df if small_sample else 1),
            df=df if small_sample else math.inf,
            aic=fmean(map(aic, fits)),
        )

    def pooled(self, weights: Floats) -> Rules:
        """Rubin's rules for each row of `weights`, a combination of (cost, effect)."""
        variances = np.einsum("ca,mab,cb->mc", weights, self.covariances, weights)
        return rubin(self.means @ weights.T, variances, self.df)

    def covariance(self) -> Floats:
        """Of the pooled (mean cost, mean effect)."""
        count = len(self.means)
        between = np.cov(self.means, rowvar=False) * (1 + 1 / count) if count > 1 else 0
        return np.asarray(self.covariances.mean(axis=0) + between)


def contrasts(
    control: ArmEstimates, treatment: ArmEstimates, weights: Floats, confidence: float
) -> dict[str, Floats]:
    """Treatment minus control, for each row of `weights`, as the columns of a table."""
    arms = control.pooled(weights), treatment.pooled(weights)
    estimate = arms[1].estimate - arms[0].estimate
    variance = arms[0].variance + arms[1].variance
    with np.errstate(divide="ignore"):  # Welch and Satterthwaite.
        df = np.asarray(1 / sum((arm.variance / variance) ** 2 / arm.df for arm in arms))
    # The large-sample df make the fraction 0 where nothing is missing, however few the clusters.
    fmi = sum(
        arm.variance / variance * missing_information(arm.missing_share, arm.large_sample_df)
        for arm in arms
    )
    se = np.sqrt(variance)
    reach = critical_value(df, confidence) * se
    return {
        "estimate": estimate,
        "se": se,
        "df": df,
        "lower": estimate - reach,
        "upper": estimate + reach,
        "fmi": np.asarray(fmi),
        "mc_error": np.sqrt(arms[0].monte_carlo_variance + arms[1].monte_carlo_variance),
    }


#: Some SciPy releases mishandle infinite degrees of freedom. At this many, t is Normal to 1e-12.
MOST_DF = 1e13


def critical_value(df: Floats, confidence: float) -> Floats:
    return np.asarray(special.stdtrit(np.minimum(df, MOST_DF), (1 + confidence) / 2))


def probability_positive(estimate: Floats, se: Floats, df: Floats) -> Floats:
    return np.asarray(special.stdtr(np.minimum(df, MOST_DF), estimate / se))
