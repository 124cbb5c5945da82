"""`Estimates` in a result's JSON.

In format 1 the key "estimates" has each arm's own means and covariances, and the arms are
independent. Format 2 adds "joint", for what the arms share, "model", for the bivariate model beside
the answer, and the options of a plan of format 2. Format 3 adds "basis", for the horizon and
discounting, "whole_df" in "joint", so that each result keeps the intervals that it was made with,
"frontier" for three arms or more, and for a Bayesian result "posterior" and "participant".
Format 4 adds "lower_is_better", "within" and "cut" to "basis", and a plan of format 4. It is
written only if one of those applies, so that a release which would misread the file refuses it, and
still opens every other.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from crtcea._estimators.estimates import CellEstimates, Draws, Estimates, side_by_side
from crtcea._inference.basis import Basis
from crtcea._plan import Plan

FORMAT = 4
_SINCE_4 = {"lower_is_better", "within", "cut"}


def stored_estimates(estimates: Estimates, plan: Plan, basis: Basis | None) -> dict[str, Any]:
    """The keys of a document. One that came from an earlier format has no basis, and goes back."""
    parts = [vars(estimates.part(index)) for index in range(len(estimates.cells))]
    document: dict[str, Any] = {"format": 2, "plan": plan.to_dict(), "estimates": parts}
    if not estimates.independent or estimates.df is not None:
        names = ("covariances", "independent", "df", "whole_df")
        document["joint"] = {name: getattr(estimates, name) for name in names}
    if estimates.posterior:
        document["posterior"] = vars(estimates.posterior)
    if basis:
        stated = {name: x for name, x in vars(basis).items() if x or name not in _SINCE_4}
        return document | {"format": FORMAT if stated.keys() & _SINCE_4 else 3, "basis": stated}
    if "joint" not in document and plan.draws != "auto":
        options = {name: getattr(plan, name) for name in ("cost_model", "link")}
        options = {
            x: y for x, y in (document["plan"] | options).items() if x not in ("estimand", "slopes")
        }
        document |= {"format": 1, "plan": options}
    return document


def read_estimates(document: Mapping[str, Any]) -> Estimates:
    first, second, *others = (_part(**each) for each in document["estimates"])
    estimates = side_by_side([first, second, *others])
    if "posterior" in document:
        estimates = replace(estimates, posterior=_draws(estimates, **document["posterior"]))
    if "joint" not in document:
        return estimates
    joint, cells = document["joint"], len(estimates.cells)
    covariances = np.array(joint["covariances"], np.float64).reshape(estimates.covariances.shape)
    df = np.array(joint["df"], np.float64).reshape(2, cells, cells) if joint["df"] else None
    return replace(
        estimates,
        covariances=covariances,
        independent=bool(joint["independent"]),
        whole_df=bool(joint.get("whole_df", True)),
        df=None if df is None else np.nan_to_num(df, nan=math.inf, posinf=math.inf),
    )


def read_basis(stored: dict[str, Any]) -> Basis:
    plain: dict[str, Any] = {x: tuple(v) if isinstance(v, list) else v for x, v in stored.items()}
    return Basis(**plain)


def _draws(estimates: Estimates, values: Any, rhat: float | None, ess: float, **rest: Any) -> Draws:
    values = np.array(values, np.float64).reshape(len(values), estimates.means.shape[1])
    return Draws(values, math.inf if rhat is None else rhat, float(ess), **rest)


def _part(
    means: Any, covariances: Any, df: float | None, aic: float | None, **rest: Any
) -> CellEstimates:
    return CellEstimates(
        means=np.array(means, dtype=np.float64).reshape(len(means), 2),
        covariances=np.array(covariances, dtype=np.float64).reshape(len(means), 2, 2),
        df=math.inf if df is None else df,
        aic=math.nan if aic is None else aic,
        **rest,
    )
