"""The kernel's value and derivatives, at points that are not the maximum."""

import numpy as np
import pytest
from scipy import special

import twins
from crtcea import _core
from crtcea._estimators.fit_arm import fit_options

MIXED = [1, 1, 2, 3, 5, 8, 14, 30]
SINGLETONS = [1] * 12


def standardised(x):
    return (x - x.mean()) / x.std()


class Probe:
    """An arm in the kernel's own units, so that its parameters are easy to read off."""

    def __init__(self, model, link, sizes, cv, adjusted=False, zeros=0.0, seed=3):
        cost, effect, cluster, x = twins.simulate_arm(seed, sizes, model, cv, zeros=zeros)
        self.model, self.link, self.cv = model, link, cv
        self.cluster = cluster.astype(np.int32)
        self.cost, self.effect = cost / cost.std(), standardised(effect)
        self.covariates = (
            {"x": standardised(x), "area": standardised(np.sin(cluster))} if adjusted else {}
        )

    def point(self, sigma_u, b=-0.2, c=0.25):
        """`sigma_u` is relative to the mean cost."""
        mean = self.cost[self.cost != 0].mean() * 1.1
        d = {
            "normal": 0.1,
            "gamma": -2 * np.log(self.cv),
            "lognormal": np.log(np.log1p(self.cv**2)),
        }
        beta, a = (np.log(mean), sigma_u) if self.link == "log" else (mean, sigma_u * mean)
        slopes = [0.2, -0.1][: len(self.covariates)]
        return np.array([beta, *slopes, d[self.model], 0.05, -0.2, *slopes, -0.1, a, b, c])

    def kernel(self, point, nodes=None):
        x = list(self.covariates.values())
        options = fit_options(self.model, self.link, nodes)
        return _core.probe_likelihood(self.cost, self.effect, self.cluster, options, x, x, point)

    def twin(self, point):
        k = len(self.covariates)
        d, gamma, alpha = point[1 + k : 4 + k]
        log_variance, a, b, c = point[-4:]
        dispersion = {
            "normal": np.exp(d / 2),
            "gamma": np.exp(-d / 2),
            "lognormal": np.sqrt(np.expm1(np.exp(d))),
        }
        p = {
            "beta": point[0],
            "dispersion": dispersion[self.model],
            "gamma": gamma - alpha * self.cost.mean(),
            "alpha": alpha,
            "sigma_q": np.exp(log_variance / 2),
            "sigma_u": a,
            "sigma_w": np.hypot(b, c),
            "rho": b / np.hypot(b, c),
        }
        for j, name in enumerate(self.covariates):
            p |= {f"cost:{name}": point[1 + j], f"effect:{name}": point[4 + k + j]}
        adjust = {"cost": self.covariates, "effect": self.covariates}
        return twins.log_likelihood(
            p, self.cost, self.effect, self.cluster, self.model, self.link, adjust
        )

    def check(self, point):
        value, gradient, hessian = self.kernel(point)
        assert value == pytest.approx(self.twin(point), abs=1e-6)
        scale = np.sqrt(np.maximum(np.abs(np.diag(hessian)), 1))
        slopes = twins.finite_differences(lambda at: self.kernel(at)[0], point)
        np.testing.assert_allclose(gradient / scale, slopes / scale, atol=1e-5)
        bends = twins.finite_differences(lambda at: self.kernel(at)[1], point)
        both = np.outer(scale, scale)
        np.testing.assert_allclose(hessian / both, bends / both, atol=1e-5)


MODELS = [("normal", "identity")] + [
    (m, link) for m in ("gamma", "lognormal") for link in ("identity", "log")
]


@pytest.mark.parametrize(("model", "link"), MODELS)
@pytest.mark.parametrize(
    ("sizes", "cv", "sigma_u"),
    [
        (MIXED, 0.7, 0.3),
        (MIXED, 1.5, 0.45),
        (SINGLETONS, 1.5, 0.4),
        (SINGLETONS, 0.7, 0.11),
        (MIXED, 1.5, 0.02),
        (MIXED, 0.7, 1e-4),
        (MIXED, 1.5, 1e-9),
        (MIXED, 0.7, 0.0),
    ],
)
def test_value_and_derivatives(model, link, sizes, cv, sigma_u):
    probe = Probe(model, link, sizes, cv)
    probe.check(probe.point(sigma_u))


@pytest.mark.parametrize(("model", "link"), MODELS)
def test_perfect_correlation(model, link):
    probe = Probe(model, link, MIXED, 0.7)
    probe.check(probe.point(0.3, c=0.0))


@pytest.mark.parametrize(
    ("model", "link"), [("normal", "identity"), ("gamma", "log"), ("lognormal", "log")]
)
@pytest.mark.parametrize("sizes", [MIXED, SINGLETONS])
def test_covariates(model, link, sizes):
    probe = Probe(model, link, sizes, 0.9, adjusted=True)
    probe.check(probe.point(0.6))


@pytest.mark.parametrize(("model", "link"), MODELS[1:])
def test_zeros_and_a_cluster_of_them(model, link):
    probe = Probe(model, link, MIXED, 0.9, adjusted=link == "log", zeros=0.4)
    assert any((probe.cost[probe.cluster == i] == 0).all() for i in range(len(MIXED)))
    probe.check(probe.point(0.3))


@pytest.mark.parametrize("model", ["gamma", "lognormal"])
@pytest.mark.parametrize("tiny", [1e-1, 1e-2, 1e-4, 1e-7])
@pytest.mark.parametrize("sigma_u", [0.09, 0.15, 0.3])
def test_a_tiny_cost_that_gives_a_second_peak(model, tiny, sigma_u):
    probe = Probe(model, "identity", [1, 2, 6, 9], 0.6)
    probe.cost[:3] *= tiny
    probe.cost /= probe.cost.std()
    probe.check(probe.point(sigma_u))


def test_large_cluster_variation_under_the_log_link():
    probe = Probe("gamma", "log", MIXED, 1.5)
    probe.check(probe.point(2.0))


def test_fixed_nodes_are_used_and_more_of_them_do_better():
    probe = Probe("gamma", "identity", [14] * 8, 0.7)
    point = probe.point(0.3)
    errors = [abs(probe.kernel(point, nodes)[0] - probe.twin(point)) for nodes in (8, 16, 70)]
    assert errors[0] > 10 * errors[1] > 100 * errors[2]
    assert errors[2] < 1e-8


@pytest.mark.parametrize("slope", [0.5, 40.0])
def test_a_logistic_product_over_many_rows_does_not_overflow(slope):
    random = np.random.default_rng(6)
    cluster = np.repeat(np.arange(2, dtype=np.int32), 1500)
    x = random.standard_normal((len(cluster), 1))
    outcome = random.random(len(cluster)) < special.expit(3 + slope * x[:, 0])
    value = _core.probe_logistic(outcome.tolist(), x, cluster, np.array([3, slope, 0.7]))[0]
    expected = twins.logistic_log_likelihood(outcome, 3 + slope * x[:, 0], 0.7, cluster)
    assert value == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("covariates", [0, 2])
@pytest.mark.parametrize("sigma", [0.0, 1e-6, 0.8, 3.0, 9.0])
def test_logistic_value_and_derivatives(covariates, sigma):
    random = np.random.default_rng(5)
    cluster = random.permutation(np.repeat(np.arange(len(MIXED)), MIXED)).astype(np.int32)
    x = random.standard_normal((len(cluster), covariates))
    outcome = (random.random(len(cluster)) < 0.6) | (cluster == 6)
    point = np.array([0.4, *[0.5, -0.3][:covariates], sigma])

    def kernel(at):
        return _core.probe_logistic(outcome.tolist(), x, cluster, at)

    value, gradient, hessian = kernel(point)
    expected = twins.logistic_log_likelihood(outcome, point[0] + x @ point[1:-1], sigma, cluster)
    assert value == pytest.approx(expected, abs=1e-6)
    np.testing.assert_allclose(
        gradient, twins.finite_differences(lambda at: kernel(at)[0], point), atol=1e-5
    )
    np.testing.assert_allclose(
        hessian, twins.finite_differences(lambda at: kernel(at)[1], point), atol=1e-5
    )
