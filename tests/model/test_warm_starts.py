"""Later imputations start from the first one's fit, and must still find their own maxima."""

import numpy as np
import pytest

import crtcea
from crtcea import _core
from crtcea._estimators.fit_arm import fit_options
from crtcea._imputation.imputed import completed_of

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")


def check_fits(trial):
    """Fits each version of each arm among the others and alone. Returns the evaluations of each."""
    completed = completed_of(crtcea.impute(trial, imputations=12))
    options = fit_options("gamma", "identity", None)
    together = _core.fit_imputed(completed.for_core(), options, 2, None)
    pairs = []
    for index, arm in enumerate(completed.dataset.arms):
        for fit, totals in zip(together[index], completed.totals(index), strict=True):
            pairs.append((fit, _core.fit_arm(*totals.T, arm.clusters, options, [], [])))
    for fit, alone in pairs:
        assert abs(fit.mean_cost - alone.mean_cost) < 1e-5 * alone.covariance[0][0] ** 0.5
        np.testing.assert_allclose(np.diag(fit.covariance), np.diag(alone.covariance), rtol=1e-5)
    return np.sum([[fit.evaluations for fit in pair] for pair in pairs], axis=0)


@pytest.mark.parametrize("zeros", [0, 0.3])
def test_clear_clustering_takes_fewer_evaluations(zeros):
    trial = crtcea.simulate_trial(clusters=40, cost_icc=0.2, missing_cost=0.3, zeros=zeros)
    warm, cold = check_fits(trial)
    assert warm < 0.6 * cold


def test_real_costs(pbs):
    check_fits(pbs)


@pytest.mark.parametrize("seed", range(12))
def test_rival_maxima_are_not_missed(seed):
    """So few people often give one maximum with no clustering, and another with |rho| = 1."""
    options = {"size_cv": 1, "cost_cv": 1.5, "missing_cost": 0.3, "missing_effect": 0.1}
    check_fits(crtcea.simulate_trial(clusters=4, cluster_size=6, seed=seed, **options))
