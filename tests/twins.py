"""Plain NumPy versions of the likelihoods: row by row, on dense grids, with no shortcut."""

import numpy as np
from scipy import special, stats


def cost_log_density(model, cost, mean, dispersion):
    if model == "normal":
        return stats.norm.logpdf(cost, mean, dispersion)
    if model == "gamma":
        return stats.gamma.logpdf(cost, dispersion**-2, scale=mean * dispersion**2)
    variance = np.log1p(dispersion**2)
    return stats.lognorm.logpdf(cost, np.sqrt(variance), scale=mean * np.exp(-variance / 2))


def normal_grid(step, reach=10):
    z = np.arange(-reach, reach + step / 2, step)
    return z, stats.norm.logpdf(z) + np.log(step)


def cost_effect_grid(model, link, p):
    """Nodes and log weights for u / sigma_u."""
    if model == "normal" or link == "log" or p["beta"] > 12 * p["sigma_u"]:
        return normal_grid(0.04)
    # Even in the log of the mean, so as to see a spike beside a tiny cost.
    step = min(0.02, 0.2 * p["sigma_u"] / p["beta"])
    mean = np.exp(np.arange(np.log(p["beta"]) - 24, np.log(p["beta"] + 12 * p["sigma_u"]), step))
    z = (mean - p["beta"]) / p["sigma_u"]
    return z, stats.norm.logpdf(z) + np.log(step * mean / p["sigma_u"])


def offsets(p, part, covariates, people):
    return sum((p[f"{part}:{name}"] * x for name, x in covariates.items()), np.zeros(people))


def log_likelihood(p, cost, effect, cluster, model, link="identity", adjust=None):
    """The two-dimensional integral over (u, w), for parameters as `Fit.parameters` names them."""
    adjust = adjust or {}
    cost_offset = offsets(p, "cost", adjust.get("cost", {}), len(cost))
    effect_offset = offsets(p, "effect", adjust.get("effect", {}), len(cost))
    z1, log_w1 = cost_effect_grid(model, link, p)
    z2, log_w2 = normal_grid(0.15, 9)
    total = 0.0
    for label in np.unique(cluster):
        rows = np.flatnonzero(cluster == label)
        costed = [row for row in rows if model == "normal" or cost[row] > 0]
        # With no positive cost there is no mean to keep positive, so u has its whole range.
        z, log_w = (z1, log_w1) if costed else normal_grid(0.1)
        w = p["sigma_w"] * (p["rho"] * z[:, None] + np.sqrt(1 - p["rho"] ** 2) * z2)
        joint = log_w[:, None] + log_w2
        for row in costed:
            mean = p["beta"] + cost_offset[row] + p["sigma_u"] * z
            mean = np.exp(mean) if link == "log" else mean
            joint = joint + cost_log_density(model, cost[row], mean, p["dispersion"])[:, None]
        for row in rows:
            residual = effect[row] - p["gamma"] - p["alpha"] * cost[row] - effect_offset[row] - w
            joint = (
                joint
                - (residual / p["sigma_q"]) ** 2 / 2
                - np.log(p["sigma_q"] * np.sqrt(2 * np.pi))
            )
        total += special.logsumexp(joint)
    if "zeta" in p:
        log_odds = p["zeta"] + offsets(p, "zero", adjust.get("cost", {}), len(cost))
        total += logistic_log_likelihood(cost > 0, log_odds, p["sigma_v"], cluster)
    return total


def logistic_log_likelihood(outcome, log_odds, sigma, cluster):
    z, log_w = normal_grid(0.01)
    signs = np.where(outcome, 1, -1)[:, None]
    rows = special.log_expit(signs * (log_odds[:, None] + sigma * z))
    return sum(
        special.logsumexp(rows[cluster == i].sum(axis=0) + log_w) for i in np.unique(cluster)
    )


def finite_differences(function, point):
    """Five-point differences of a function that returns a number or an array.

    A long step misses sharp bends, and a short one magnifies the jumps of up to 1e-8 where the
    kernel changes rule. So each entry takes the step at which its estimate is steadiest.
    """
    steps = 4e-6 * 2.0 ** np.arange(9)
    axes = np.eye(len(point))
    central = np.array(
        [
            [(function(point + h * e) - function(point - h * e)) / (2 * h) for e in axes]
            for h in steps
        ]
    )
    estimates = (4 * central[:-1] - central[1:]) / 3
    steadiest = np.abs(np.diff(estimates, axis=0)).argmin(axis=0)
    return np.take_along_axis(estimates, steadiest[None], axis=0)[0]


def simulate_arm(
    seed,
    sizes,
    model="gamma",
    cv=0.7,
    sigma_u=0.25,
    link="identity",
    zeros=0.0,
    slope=0.0,
    sigma_w=0.06,
):
    """One arm from the analysis model itself, with a covariate. Its positive costs average 1."""
    random = np.random.default_rng(seed)
    cluster = np.repeat(np.arange(len(sizes)), sizes)
    z, other, v = random.standard_normal((3, len(sizes)))[:, cluster]
    x, noise = random.standard_normal((2, len(cluster)))
    if link == "log":
        mean = np.exp(sigma_u * z + slope * x - (sigma_u**2 + slope**2) / 2)
    elif model == "normal":
        mean = 1 + sigma_u * z + slope * x
    else:
        mean = np.maximum(1 + sigma_u * z, 0.02)
    if model == "normal":
        cost = random.normal(mean, cv)
    elif model == "gamma":
        cost = random.gamma(cv**-2, mean * cv**2)
    else:
        cost = random.lognormal(np.log(mean / np.sqrt(1 + cv**2)), np.sqrt(np.log1p(cv**2)))
    if zeros:
        cost[random.random(len(cost)) < special.expit(special.logit(zeros) + v - slope * x)] = 0
    effect = 0.7 - 0.05 * cost + 0.2 * slope * x + sigma_w * (0.5 * z + 0.866 * other) + 0.2 * noise
    return cost, effect, cluster, x
