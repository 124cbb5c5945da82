"""Each model's means and covariance against the truth and the spread over simulated arms."""

import numpy as np
import pytest
from scipy import special

import crtcea
import twins

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")


def check_calibration(fits, true_cost):
    estimates = np.array([(fit.mean_cost, fit.mean_effect) for fit in fits])
    spread, reported = np.cov(estimates.T), np.mean([fit.cov for fit in fits], axis=0)
    sd, se = np.sqrt(np.diag(spread)), np.sqrt(np.diag(reported))
    assert (np.abs(estimates.mean(axis=0) - [true_cost, 0.7 - 0.05 * true_cost]) < 0.2 * sd).all()
    # 600 fits measure an SD to 3% and a correlation to 0.04; 40 clusters leave a bias of 1%.
    np.testing.assert_allclose(se, sd, rtol=0.1)
    assert reported[0, 1] / se.prod() == pytest.approx(spread[0, 1] / sd.prod(), abs=0.12)


@pytest.mark.parametrize("model", ["gamma", "lognormal"])
@pytest.mark.parametrize(
    ("link", "sigma_u", "zeros"),
    [("identity", 0.25, 0), ("log", 0.7, 0), ("identity", 0.2, 0.3), ("log", 0.4, 0.3)],
)
def test_unadjusted(model, link, sigma_u, zeros):
    arms = (
        twins.simulate_arm(seed, [4, 16] * 20, model, 0.7, sigma_u, link, zeros)
        for seed in range(600)
    )
    fits = [crtcea.fit_arm(*arm[:3], model, link=link) for arm in arms]
    z, log_weights = twins.normal_grid(0.1)
    check_calibration(fits, 1 - np.exp(log_weights) @ special.expit(special.logit(zeros) + z))


@pytest.mark.parametrize(
    ("model", "link", "zeros"),
    [
        ("normal", "identity", 0),
        ("gamma", "log", 0),
        ("lognormal", "log", 0),
        ("gamma", "log", 0.3),
    ],
)
def test_adjusted_with_the_covariates_held_fixed(model, link, zeros):
    cluster = np.repeat(np.arange(40), 10)
    x = np.random.default_rng(0).standard_normal(400) + np.sin(cluster)
    x -= x.mean()
    z, log_weights = twins.normal_grid(0.1)
    positive = special.expit(-special.logit(zeros) + 0.5 * x[:, None] - z) @ np.exp(log_weights)
    factor = np.exp(0.4 * x) if link == "log" else 1
    fits = []
    for seed in range(600):
        cost, effect, _, _ = twins.simulate_arm(seed, [10] * 40, model, link=link)
        random = np.random.default_rng([1, seed])
        chance = special.expit(special.logit(zeros) - 0.5 * x + random.standard_normal(40)[cluster])
        new_cost = (cost * factor if link == "log" else cost + 0.4 * x) * (
            random.random(400) >= chance
        )
        effect = effect - 0.05 * (new_cost - cost) + 0.1 * x
        adjust = {"cost": {"x": x}, "effect": {"x": x}}
        fits.append(crtcea.fit_arm(new_cost, effect, cluster, model, adjust=adjust))
    check_calibration(fits, np.mean(positive * factor))


@pytest.mark.parametrize("link", ["identity", "log"])
def test_zeros_that_go_with_cheap_clusters(link):
    """The parts are fitted apart. Uncorrected, the mean would be 6% low and its error too small."""
    z, log_weights = twins.normal_grid(0.1)
    level = (
        (lambda z: np.exp(0.3 * z))
        if link == "log"
        else (lambda z: 1 + 0.25 * np.clip(z, -3.5, 3.5))
    )
    cluster = np.repeat(np.arange(40), [10, 30] * 20)
    fits = []
    for seed in range(600):
        random = np.random.default_rng(seed)
        u, w = random.standard_normal((2, 40))[:, cluster]
        cost = level(u) * random.gamma(3, 1 / 3, 800) * (random.random(800) > special.expit(-1 - u))
        effect = 0.7 - 0.05 * cost + 0.05 * w + 0.2 * random.standard_normal(800)
        fits.append(crtcea.fit_arm(cost, effect, cluster, link=link))
    check_calibration(fits, np.exp(log_weights) @ (level(z) * special.expit(1 + z)))
