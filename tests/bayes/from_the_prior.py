"""Arms drawn from the priors that docs/bayes.md states, for simulation-based calibration."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from crtcea import _core
from crtcea._estimators.fit_arm import fit_options

CLUSTERS, SIZES = 8, (2, 3, 4, 5, 6, 8, 10, 14)
#: The units of the priors: the mean and SD of cost, then those of effect.
COST_MEAN, COST_SD, EFFECT_MEAN, EFFECT_SD = SCALES = (300.0, 200.0, 0.7, 0.2)
PRIOR_SCALE = 0.25
QUANTITIES = ("cost", "effect", "sigma_u", "sigma_w", "rho", "alpha", "dispersion")
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(60)


@dataclass(frozen=True)
class Model:
    cost_model: str
    link: str
    adjusted: bool = False
    zeros: bool = False
    gaps: bool = False


def draw_arm(model, random):
    """The true `QUANTITIES`, and the arrays for the core. None if the data cannot be analysed:
    a choice that looks only at the data leaves calibration exact."""
    normal, cluster = random.normal, np.repeat(np.arange(CLUSTERS, dtype=np.int32), SIZES)
    x = normal(size=len(cluster))
    x = model.adjusted * (x - x.mean()) / x.std()
    cv, log_link = COST_SD / COST_MEAN, model.link == "log"
    unit = np.sqrt(np.log1p(cv**2)) if log_link else COST_SD
    sigma_u, sigma_w, sigma_v = (
        PRIOR_SCALE * abs(random.standard_t(3, 3)) * [unit, EFFECT_SD, np.pi / np.sqrt(3)]
    )
    rho = random.uniform(-1, 1)
    z, other, v = normal(size=(3, CLUSTERS))[:, cluster]

    if log_link:
        levels = np.exp(normal(np.log(COST_MEAN), 1) + normal(0, 1) * x)
        means = levels * np.exp(sigma_u * z - sigma_u**2 / 2)
    else:
        levels = normal(COST_MEAN, 2.5 * COST_SD) + normal(0, 2.5 * COST_SD) * x
        means = levels + sigma_u * z
    if model.cost_model == "normal":
        dispersion = COST_SD * np.exp(normal(0, 2) / 2)
        cost = normal(means, dispersion)
    elif means.min() <= 0:
        return None
    elif model.cost_model == "gamma":
        dispersion = cv * np.exp(normal(0, 2) / 2)
        cost = random.gamma(dispersion**-2, means * dispersion**2)
    else:
        s = np.log1p(cv**2) * np.exp(normal(0, 2))
        dispersion = np.sqrt(np.expm1(min(s, 700)))
        cost = random.lognormal(np.log(means) - s / 2, np.sqrt(s))
    if model.zeros:
        log_odds = normal(0, 2.5) + normal(0, 2.5) * x
        is_positive = random.random(len(x)) < special.expit(log_odds + sigma_v * v)
        levels = levels * (
            special.expit(log_odds[:, None] + sigma_v * NODES) @ WEIGHTS / sum(WEIGHTS)
        )
    else:
        is_positive = np.ones(len(x), dtype=bool)

    gamma, alpha = normal(EFFECT_MEAN, 2.5 * EFFECT_SD), normal(0, 2.5 * EFFECT_SD / COST_SD)
    effect = gamma + alpha * (cost * is_positive - COST_MEAN) + normal(0, 2.5 * EFFECT_SD) * x
    effect += sigma_w * (rho * z + np.sqrt(1 - rho**2) * other)
    effect += normal(0, EFFECT_SD * np.exp(normal(0, 2) / 2), len(x))
    if model.gaps:  # One cluster has no cost, and another no effect.
        cost[(random.random(len(x)) < 0.2) | (cluster == 1)] = np.nan
        effect[(random.random(len(x)) < 0.2) | (cluster == 2)] = np.nan
    seen = ~np.isnan(cost)
    if (seen & is_positive).sum() < 15 or np.abs(cost[seen & is_positive]).min() < 1e-12:
        return None
    if model.zeros and is_positive[seen].all():
        return None

    mean_effect = gamma + alpha * (levels.mean() - COST_MEAN)
    covariates = ([x], []) if model.adjusted else ([], [])
    truth = levels.mean(), mean_effect, sigma_u, sigma_w, rho, alpha, dispersion
    return np.array(truth), (cost * is_positive, effect, cluster, covariates, covariates)


def sampler(model, prior_scale=PRIOR_SCALE, thin=2):
    """A function from an arm's arrays and a seed to 99 draws. With nothing missing, it warms up
    only as long as a chain for one imputation does."""
    fit = fit_options(model.cost_model, model.link, None)

    def sample(arrays, seed):
        warm_up = 200 if model.gaps else 40
        options = _core.PosteriorOptions(fit, prior_scale, 1, warm_up, 100 * thin, seed, SCALES)
        return _core.sample_jointly([arrays], options, 1, None)[0].draws[thin::thin]

    return sample


def calibration(model, sample, arms):
    """By quantity, the p-value for uniform ranks of the truth among the draws. It is Neyman's
    smooth test, on the mean and spread of the ranks and the two shapes that come next."""
    random, ranks = np.random.default_rng(0), []
    while len(ranks) < arms:
        if drawn := draw_arm(model, random):
            truth, arrays = drawn
            ranks.append((sample(arrays, len(ranks)) < truth).sum(axis=0))
    places = (np.array(ranks) + 0.5) / 50 - 1
    squares = sum(
        (2 * degree + 1) * arms * special.eval_legendre(degree, places).mean(axis=0) ** 2
        for degree in range(1, 5)
    )
    return dict(zip(QUANTITIES, stats.chi2.sf(squares, 4), strict=True))
