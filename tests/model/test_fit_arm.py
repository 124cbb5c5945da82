import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import crtcea
import twins

SIZES = [1, 2, 3, 5, 8, 9, 12, 14, 20, 25]
MODELS = ["normal", "gamma", "lognormal"]


def errors(fit):
    return np.sqrt(np.diag(fit.cov))


def means(fit):
    return np.array([fit.mean_cost, fit.mean_effect])


@pytest.mark.parametrize("nodes", [None, 70])
@pytest.mark.parametrize("row", range(6))
def test_reference_fits_to_pbs(shared, pbs_frame, row, nodes):
    expected = pd.read_csv(shared / "reference" / "pbs_complete_case_fits.csv").iloc[row]
    arm = pbs_frame[pbs_frame.trt == expected.trt].dropna(subset=["cost", "qaly"])
    fit = crtcea.fit_arm(arm.cost, arm.qaly, arm.site, expected.cost_model, nodes=nodes)
    se = np.array([expected.se_cost, expected.se_effect])
    assert len(arm) == expected.n
    assert fit.loglik == pytest.approx(expected.loglik, abs=1e-4)
    assert np.abs((means(fit) - [expected.mean_cost, expected.mean_effect]) / se).max() < 0.002
    np.testing.assert_allclose(errors(fit), se, rtol=0.005)
    assert fit.cov[0, 1] == pytest.approx(expected["cov"], rel=0.005)
    for name in ("gamma", "alpha", "dispersion", "sigma_q", "sigma_u", "sigma_w", "rho"):
        assert fit.parameters[name] == pytest.approx(expected[name], rel=1e-3)
    assert fit.boundary
    assert fit.aic == pytest.approx(16 - 2 * expected.loglik, abs=2e-4)


@pytest.mark.parametrize(
    ("model", "link", "zeros", "adjusted"),
    [(model, "identity", 0, False) for model in MODELS]
    + [("normal", "identity", 0, True), ("gamma", "identity", 0.3, False)]
    + [(model, "log", zeros, True) for model in MODELS[1:] for zeros in (0, 0.3)],
)
def test_parameters_in_the_datas_units_give_the_reported_likelihood(model, link, zeros, adjusted):
    cost, effect, cluster, x = twins.simulate_arm(
        2, SIZES, model, link=link, zeros=zeros, slope=0.3
    )
    adjust = (
        {"cost": {"x": 40 + 9 * x}, "effect": {"x": 40 + 9 * x, "area": cluster % 2}}
        if adjusted
        else {}
    )
    fit = crtcea.fit_arm(800 * cost, effect, cluster, model, link=link, adjust=adjust)
    expected = twins.log_likelihood(
        fit.parameters, 800 * cost, effect, cluster, model, link, adjust
    )
    assert fit.loglik == pytest.approx(expected, abs=1e-6)
    assert fit.two_part == bool(zeros)
    assert fit.aic == pytest.approx(2 * len(fit.parameters) - 2 * expected)


def test_balanced_normal_data_have_a_closed_form():
    cost, effect, cluster, _ = twins.simulate_arm(1, [10] * 30, "normal", sigma_u=0.6, sigma_w=0.2)
    fit = crtcea.fit_arm(cost, effect, cluster, "normal")
    cluster_means = np.stack([cost, effect]).reshape(2, 30, 10).mean(axis=2)
    assert not fit.boundary
    np.testing.assert_allclose(means(fit), cluster_means.mean(axis=1), rtol=1e-7)
    np.testing.assert_allclose(fit.cov, np.cov(cluster_means, ddof=0) / 30, rtol=1e-5)


def test_no_cluster_variation_is_a_boundary_fit_with_the_one_level_errors():
    cost, effect, _, _ = twins.simulate_arm(1, [12], sigma_u=0)
    fit = crtcea.fit_arm(np.tile(cost, 6), np.tile(effect, 6), np.repeat(np.arange(6), 12))
    gap = np.log(cost.mean()) - np.log(cost).mean()
    shape = optimize.brentq(lambda k: np.log(k) - special.digamma(k) - gap, 0.01, 100)
    assert fit.boundary
    assert fit.parameters["sigma_u"] == fit.parameters["sigma_w"] == 0
    assert fit.mean_cost == pytest.approx(cost.mean(), rel=1e-7)
    assert fit.cov[0, 0] == pytest.approx(cost.mean() ** 2 / shape / 72, rel=1e-5)


def test_clusters_of_one_leave_flat_directions_but_the_means_keep_their_errors():
    cost, effect, cluster, _ = twins.simulate_arm(1, [1] * 60, "normal")
    fit = crtcea.fit_arm(cost, effect, cluster, "normal")
    np.testing.assert_allclose(means(fit), [cost.mean(), effect.mean()], rtol=1e-5)
    np.testing.assert_allclose(fit.cov, np.cov(cost, effect, ddof=0) / 60, rtol=1e-3)


@pytest.mark.parametrize("model", MODELS[1:])
@pytest.mark.parametrize("seed", range(5))
def test_clusters_of_one_with_skewed_costs(model, seed):
    cost, effect, cluster, _ = twins.simulate_arm(seed, [1] * 80, model, sigma_u=0.1)
    fit = crtcea.fit_arm(cost, effect, cluster, model, link="log")
    assert fit.mean_cost == pytest.approx(cost.mean(), abs=errors(fit)[0])
    assert errors(fit)[1] == pytest.approx(effect.std() / np.sqrt(80), rel=0.1)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(4))
def test_units_names_and_row_order_do_not_matter(model, seed):
    cost, effect, cluster, _ = twins.simulate_arm(seed, SIZES, model, cv=0.5, sigma_u=0.15)
    fit = crtcea.fit_arm(cost, effect, cluster, model)

    units = np.array([1e6, 1e-4])
    rescaled = crtcea.fit_arm(cost * units[0], effect * units[1], cluster, model)
    assert np.abs((means(rescaled) / units - means(fit)) / errors(fit)).max() < 1e-6
    np.testing.assert_allclose(errors(rescaled) / units, errors(fit), rtol=1e-6)

    renamed = crtcea.fit_arm(cost, effect, [f"site {99 - i}" for i in cluster], model)
    assert (renamed.mean_cost, renamed.loglik) == (fit.mean_cost, fit.loglik)

    order = np.random.default_rng(seed).permutation(len(cost))
    shuffled = crtcea.fit_arm(cost[order], effect[order], cluster[order], model)
    assert np.abs((means(shuffled) - means(fit)) / errors(fit)).max() < 1e-6


@pytest.mark.parametrize("nodes", [8, 9, 20, 200])
@pytest.mark.parametrize("seed", range(5))
def test_a_fixed_number_of_nodes_converges_near_the_exact_fit(nodes, seed):
    cost, effect, cluster, _ = twins.simulate_arm(seed, [14] * 38)
    exact = crtcea.fit_arm(cost, effect, cluster)
    fixed = crtcea.fit_arm(cost, effect, cluster, nodes=nodes)
    assert fixed.mean_cost == pytest.approx(exact.mean_cost, abs=0.02 * errors(exact)[0])


def test_large_cluster_variation_draws_a_warning_that_the_log_link_mends():
    cost, effect, cluster, _ = twins.simulate_arm(1, [20] * 60, sigma_u=0.9, link="log")
    with pytest.warns(
        crtcea.CrtceaWarning, match="negative mean cost.*log link|far from"
    ) as caught:
        fit = crtcea.fit_arm(cost, effect, cluster, link="identity")
    assert "log link" in fit.warnings[0]
    assert caught[0].filename == __file__
    mended = crtcea.fit_arm(cost, effect, cluster, link="log")
    p = mended.parameters
    assert mended.mean_cost == pytest.approx(np.exp(p["beta"] + p["sigma_u"] ** 2 / 2))
    assert mended.mean_cost == pytest.approx(1, abs=2 * errors(mended)[0])


def test_a_lognormal_fit_to_very_skewed_gamma_costs_draws_a_warning():
    cost, effect, cluster, _ = twins.simulate_arm(1, [25] * 30, cv=1.5, sigma_u=0.1)
    with pytest.warns(crtcea.CrtceaWarning, match="far from the data's own mean.*gamma"):
        assert crtcea.fit_arm(cost, effect, cluster, "lognormal").mean_cost > 2


def test_an_effect_that_the_cost_determines_does_not_converge():
    cost, _, cluster, _ = twins.simulate_arm(1, SIZES)
    with pytest.raises(crtcea.ConvergenceError, match="exact function"):
        crtcea.fit_arm(cost, 1 - cost / 7, cluster)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": [1.0, 2.0]}, "2 values where 6"),
        ({"cost": [1, 2, 3, 4, 5, np.nan]}, "index 5 is missing"),
        ({"cost": np.ma.masked_equal([1, 2, 3, 4, 5, 6], 6)}, "index 5 is missing"),
        ({"effect": [1, 2, np.inf, 4, 5, 6]}, "infinite"),
        ({"cost": [1, 2, 3, 4, 5, -6]}, "negative.*Normal"),
        ({"cost": [3] * 6}, "same for everyone"),
        ({"cost": [1, 1, 1, 2, 2, 2]}, "does not vary within"),
        ({"cost": [0, 0, 0, 1, 2, 3]}, "Only one cluster has a positive"),
        ({"cost": ["a"] * 6}, "must be numbers"),
        ({"cost": np.ones((6, 1))}, "shape"),
        ({"cluster": [1] * 6}, "at least two"),
        ({"cluster": [1, 1, None, 2, 2, 2]}, "index 2 is missing"),
        ({"cost_model": "gama"}, "Did you mean 'gamma'"),
        ({"cost_model": "normal", "link": "log"}, "no log link"),
        ({"adjust": {"cost": ["c0"]}}, "name: array"),
        ({"nodes": 2}, "from 8 to 200"),
    ],
)
def test_bad_input(change, message):
    good = {"cost": [1, 2, 4, 3, 5, 9], "effect": [3, 1, 2, 5, 4, 4], "cluster": list("aaabbb")}
    with pytest.raises(crtcea.InputError, match=message):
        crtcea.fit_arm(**good | change)
