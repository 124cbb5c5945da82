"""Later imputations start from the first one's fit, and must still find their own maxima."""

import numpy as np
import pytest

import crtcea
from crtcea import _core
from crtcea._estimators.fit_arm import fit_options
from crtcea._inference.analyse import prepare

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")
GAMMA = fit_options("gamma", "identity", None)


def valued(trial):
    return prepare(trial, None, {"imputations": 12}, 1).valued


def check_fits(trial):
    """Fits each version of each arm among the others and alone. Returns the evaluations of each."""
    data = valued(trial)
    together = _core.ModelFits(data.for_core(), GAMMA).finish(2, None)
    pairs = [
        (fit, _core.fit_arm(*totals.T, arm.clusters, GAMMA, [], []))
        for index, arm in enumerate(data.dataset.arms)
        for fit, totals in zip(together[index], data.totals(index), strict=True)
    ]
    for fit, alone in pairs:
        assert abs(fit.mean_cost - alone.mean_cost) < 1e-5 * alone.covariance[0][0] ** 0.5
        assert fit.log_likelihood == pytest.approx(alone.log_likelihood, abs=1e-7)
        np.testing.assert_allclose(np.diag(fit.covariance), np.diag(alone.covariance), rtol=1e-4)
    return np.sum([[fit.evaluations for fit in pair] for pair in pairs], axis=0)


@pytest.mark.parametrize("zeros", [0, 0.3])
def test_clear_clustering_takes_fewer_evaluations(zeros):
    trial = crtcea.simulate_trial(clusters=40, cost_icc=0.2, missing_cost=0.3, zeros=zeros)
    warm, cold = check_fits(trial)
    assert warm < 0.7 * cold


def test_real_costs(pbs):
    warm, cold = check_fits(pbs)
    assert warm <= cold


@pytest.mark.parametrize("seed", range(12))
def test_rival_maxima_are_not_missed(seed):
    """So few people often give one maximum with no clustering, and another with |rho| = 1."""
    options = {"size_cv": 1, "cost_cv": 1.5, "missing_cost": 0.3, "missing_effect": 0.1}
    check_fits(crtcea.simulate_trial(clusters=4, cluster_size=6, seed=seed, **options))


@pytest.mark.parametrize("threads", [1, 3])
def test_fits_made_beside_the_means_have_the_bits_of_those_made_alone(threads):
    data = valued(
        crtcea.simulate_trial(clusters=20, cost_icc=0.2, missing_cost=(0.3, 0))
    ).for_core()
    beside = _core.ModelFits(data, GAMMA)
    _core.standardised_means(data, False, True, True, [], [], threads, None, beside)
    stages = []
    found = [
        [[(fit.mean_cost, fit.covariance) for fit in arm] for arm in fits.finish(1, progress)]
        for fits, progress in (
            (beside, lambda stage, _: stages.append(stage)),
            (_core.ModelFits(data, GAMMA), None),
        )
    ]
    assert found[0] == found[1]
    assert not stages  # Nothing was left to fit.
