"""Rubin's rules."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from crtcea._data.columns import Floats
from crtcea._errors import InputError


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
    rules = rubin(values, squares, df_complete)
    fmi = missing_information(rules.missing_share, rules.df)
    return Pooled(float(rules.estimate), float(rules.variance), float(rules.df), float(fmi))


@dataclass(frozen=True)
class Rules:
    estimate: Floats
    variance: Floats
    df: Floats
    #: The share of `variance` that comes from the spread of the estimates.
    missing_share: Floats
    #: The degrees of freedom, were `df_complete` infinite.
    large_sample_df: Floats
    #: The variance of `estimate` over seeds.
    monte_carlo_variance: Floats


def rubin(estimates: Floats, variances: Floats, df_complete: float) -> Rules:
    """Pools along the first axis. One estimate alone is an analysis of complete data."""
    count = len(estimates)
    mean, within = estimates.mean(axis=0), variances.mean(axis=0)
    if count == 1:
        zero = np.zeros_like(mean)
        return Rules(mean, within, zero + df_complete, zero, zero + math.inf, zero)
    between = estimates.var(axis=0, ddof=1)
    total = within + (1 + 1 / count) * between
    share = (1 + 1 / count) * between / total
    from_imputations = share**2 / (count - 1)
    # Barnard and Rubin: the observed data's df are (v + 1) / (v + 3) v (1 - share).
    from_data = (1 + 2 / (df_complete + 1)) / df_complete * total / within
    with np.errstate(divide="ignore"):
        df, large_sample_df = 1 / (from_imputations + from_data), 1 / from_imputations
    return Rules(mean, total, df, share, large_sample_df, between / count)


def missing_information(missing_share: Floats, df: Floats) -> Floats:
    return missing_share + (1 - missing_share) * 2 / (df + 3)
