"""Maximum likelihood for one arm with nothing missing."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from crtcea import _checks, _core
from crtcea._arrays import Codes, Floats
from crtcea._errors import InputError, warn
from crtcea._estimators.guards import aliased, guards
from crtcea._links import first_link
from crtcea._messages import shown
from crtcea._plan import checked

_SCALARS = ("beta", "dispersion", "gamma", "alpha", "sigma_q", "sigma_u", "sigma_w", "rho")


@dataclass(frozen=True, eq=False)
class Fit:
    """One arm's fitted model, as `fit_arm` returns it.

    Attributes:
        mean_cost, mean_effect: Means over everyone, in the data's units.
        cov: Their 2 × 2 covariance, with no small-sample correction.
        loglik, aic: Comparable between cost models, unless only one of them is two-part.
        parameters: The estimates, by the names on the methods page.
        boundary: Whether a cluster variance is 0 or |rho| is 1. The means hold all the same.
        two_part: Whether zero costs have a part of their own.
        link: The link that was used.
        warnings: The cautions that the fit raised.
    """

    mean_cost: float
    mean_effect: float
    cov: Floats
    loglik: float
    aic: float
    parameters: Mapping[str, float]
    boundary: bool
    two_part: bool
    link: str
    warnings: tuple[str, ...]


def fit_arm(
    cost: ArrayLike,
    effect: ArrayLike,
    cluster: ArrayLike,
    cost_model: str = "gamma",
    *,
    link: str = "auto",
    nodes: int | None = None,
    adjust: Mapping[str, Any] | None = None,
) -> Fit:
    """Fit the bivariate random-effects model to arrays with one entry a person.

    `cluster` holds labels of any kind. The options are those of `Plan`, except that `adjust` holds
    numbers: {"cost": {name: array}, "effect": {name: array}}, or DataFrames in place of the inner
    mappings. Adjusted means are standardised to these people.
    """
    checked("cost_model", cost_model)
    covariates = {"cost": {}, "effect": {}} if adjust is None else _covariates(adjust)
    adjusted = bool(covariates["cost"])
    link = first_link(cost_model, checked("link", link), adjusted)
    fit = _core.fit_arm(
        _floats("cost", cost),
        _floats("effect", effect),
        _cluster_codes(cluster),
        fit_options(cost_model, link, checked("nodes", nodes)),
        list(covariates["cost"].values()),
        list(covariates["effect"].values()),
    )
    names = {outcome: list(columns) for outcome, columns in covariates.items()}
    warnings = (*aliased([fit], names, ""), *guards([fit], fit.mean_cost, cost_model, "", adjusted))
    warn(warnings)
    return Fit(
        mean_cost=fit.mean_cost,
        mean_effect=fit.mean_effect,
        cov=np.array(fit.covariance),
        loglik=fit.log_likelihood,
        aic=aic(fit),
        parameters=_parameters(fit, names),
        boundary=fit.boundary,
        two_part=fit.zeros > 0,
        link=link,
        warnings=tuple(map(shown, warnings)),
    )


@cache
def fit_options(cost_model: str, link: str, nodes: int | None) -> _core.FitOptions:
    return _core.FitOptions(
        getattr(_core.CostModel, cost_model), getattr(_core.Link, link), nodes or 0
    )


def aic(fit: _core.ArmFit) -> float:
    return 2 * (fit.parameter_count - fit.log_likelihood)


def _parameters(fit: _core.ArmFit, names: dict[str, list[str]]) -> dict[str, float]:
    estimates = fit.parameters
    values = {name: getattr(estimates, name) for name in _SCALARS}
    if fit.zeros:
        values |= {"zeta": estimates.zeta, "sigma_v": estimates.sigma_v}
    for part, covariates in (*names.items(), ("zero", names["cost"] if fit.zeros else [])):
        if covariates:
            slopes = getattr(estimates, f"{part}_slopes")
            values |= {f"{part}:{name}": b for name, b in zip(covariates, slopes, strict=True)}
    return values


def _floats(name: str, values: Any) -> Floats:
    try:
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers with none missing: {error}.") from None
    if array.ndim != 1:
        raise InputError(f"{name} has the shape {array.shape}. Give one value a person.")
    return array


def _cluster_codes(cluster: Any) -> Codes:
    if not isinstance(cluster, np.ndarray | pd.Series | pd.Index):
        cluster = np.array(cluster, dtype=object)
    if cluster.ndim != 1:
        raise InputError(f"cluster has the shape {cluster.shape}. Give one label a person.")
    if isinstance(cluster.dtype, np.dtype) and cluster.dtype.kind in "iu" and cluster.size:
        numbers = np.asarray(cluster)
        least, most = numbers[numbers.argmin()], numbers[numbers.argmax()]  # Quicker than min.
        if least >= 0 and most < len(numbers):  # The core renumbers these itself.
            return numbers.astype(np.int32)
    codes = pd.factorize(cluster)[0]
    if codes.size and codes.min() < 0:
        raise InputError(f"cluster at index {codes.argmin()} is missing. Give everyone a cluster.")
    return np.asarray(codes, dtype=np.int32)


def _covariates(adjust: Mapping[str, Any]) -> dict[str, dict[str, Floats]]:
    if not isinstance(adjust, Mapping) or not all(hasattr(v, "items") for v in adjust.values()):
        raise InputError("Give adjust as {'cost': {name: array}, 'effect': {name: array}}.")
    _checks.known_keys("outcome to adjust called", adjust, ("cost", "effect"))
    return {
        outcome: {str(name): _floats(repr(name), x) for name, x in adjust.get(outcome, {}).items()}
        for outcome in ("cost", "effect")
    }
