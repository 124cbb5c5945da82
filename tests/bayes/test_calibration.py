"""Simulation-based calibration (Talts et al. 2018): if parameters come from the prior and data from
the model, the truth has a uniform rank among the draws of a correct sampler."""

import numpy as np
import pytest
from from_the_prior import Model, calibration, sampler

ARMS = 300
#: About 1% for all the quantities of all the models together.
LEAST_P = 1e-4
MODELS = [
    Model("normal", "identity", adjusted=True),
    Model("gamma", "identity"),
    Model("gamma", "log", adjusted=True, zeros=True),
    Model("lognormal", "identity"),
    Model("lognormal", "log", adjusted=True),
]


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_each_cost_model_is_calibrated_with_8_clusters(model):
    found = calibration(model, sampler(model), ARMS)
    assert min(found.values()) > LEAST_P, found


@pytest.mark.parametrize(
    "model",
    [Model("gamma", "identity", zeros=True, gaps=True), Model("normal", "identity", gaps=True)],
    ids=str,
)
def test_the_joint_model_is_calibrated(model):
    found = calibration(model, sampler(model, thin=4), ARMS // 2)
    assert min(found.values()) > LEAST_P, found


def test_a_sampler_with_the_wrong_prior_fails():
    model = MODELS[0]
    assert calibration(model, sampler(model, prior_scale=0.5), ARMS)["sigma_u"] < LEAST_P


def test_a_sampler_whose_draws_are_a_quarter_too_narrow_fails():
    model = MODELS[0]
    sample = sampler(model)

    def narrow(arrays, seed):
        draws = sample(arrays, seed)
        return 0.75 * draws + 0.25 * np.median(draws, axis=0)

    assert calibration(model, narrow, ARMS)["cost"] < LEAST_P
