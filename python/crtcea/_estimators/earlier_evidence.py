"""A Normal prior for an increment, applied to posterior draws by resampling them.

Given an imputation, the arms' posteriors are independent, so any draw of one arm may be paired with
any of the other. That gives a narrow prior far more pairs to choose from than there are draws. The
weights also run across imputations, since the evidence bears on the missing values too.
"""

from dataclasses import replace

import numpy as np

from crtcea._arrays import Floats
from crtcea._errors import InputError
from crtcea._estimators.estimates import Draws
from crtcea._messages import detail, keyword
from crtcea._plan import Plan

#: How many of the treatment's draws are paired with each of the control's.
_PARTNERS = 100
#: With fewer effective draws than the first the answer is refused, and than the second, doubted.
_LEAST_ESS, _ENOUGH_ESS = 100, 400
#: The same for imputations, as a share of their number.
_LEAST_SHARE = 0.2


def with_earlier_evidence(draws: Draws, versions: int, plan: Plan) -> tuple[Draws, list[str]]:
    """The draws once the plan's priors for the increments are applied, and any warning."""
    count = len(draws.values)
    length = count // versions
    control, treatment = draws.values[:, :2], draws.values[:, 2:]
    shifts = np.linspace(0, length, min(_PARTNERS, length), endpoint=False).astype(int)
    version, place = np.divmod(np.arange(count), length)
    partners = (version * length)[:, None] + (place[:, None] + shifts) % length

    log_weights = np.zeros(partners.shape)
    for j, prior in enumerate((plan.prior_cost, plan.prior_effect)):
        if prior:
            increments = treatment[:, j][partners] - control[:, j, None]
            log_weights -= ((increments - prior[0]) / prior[1]) ** 2 / 2
    weights = np.exp(log_weights - log_weights.max()).ravel()
    weights /= weights.sum()

    of_control = weights.reshape(partners.shape).sum(axis=1)
    of_treatment = np.bincount(partners.ravel(), weights, count).astype(np.float64)
    ess = draws.ess / count * min(_effective(of_control), _effective(of_treatment))
    imputations = _effective(of_control.reshape(versions, length).sum(axis=1))
    cause = (
        "The prior for the increment is far from the trial's own result, or very narrow, so few "
        "draws of the posterior agree with it"
    )
    remedy = "Check its sign and units, which are treatment minus control per person"
    if not ess >= _LEAST_ESS or imputations < _LEAST_SHARE * versions:
        raise InputError(
            f"{cause}. {remedy}. If they are right, the two sources conflict: widen the prior, or "
            "report the trial without it."
        )
    warnings: list[str] = []
    if ess < _ENOUGH_ESS:
        size, more = detail(f"{ess:.0f}"), keyword("posterior_draws")
        warnings.append(f"{cause}: an effective {size}. {remedy}, and then raise {more}.")

    # Stratified resampling.
    points = (np.arange(count) + np.random.default_rng(plan.seed).random(count)) / count
    chosen = np.minimum(np.searchsorted(np.cumsum(weights), points), len(weights) - 1)
    values = np.hstack([control[chosen // len(shifts)], treatment[partners.ravel()[chosen]]])
    return replace(draws, values=values, ess=ess), warnings


def _effective(weights: Floats) -> float:
    """Kish's effective number, for weights that sum to 1."""
    return float(1 / (weights**2).sum())
