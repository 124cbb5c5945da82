"""Levels within the clusters, given straight to the core, in simulated arms."""

import numpy as np
import pytest

from crtcea import _core

NONE = np.empty(0)


def simulated(sites, sds, seed=1):
    """Sites of 2 to 5 clusters, each of 2 to 4 subclusters, each of 3 to 9 people. The cost and the
    effect have these SDs at the three levels, and a residual SD of 1."""
    random = np.random.default_rng(seed)
    levels = [np.arange(sites)]
    for least, most in (2, 5), (2, 4), (3, 9):
        sizes = random.integers(least, most + 1, len(levels[-1]))
        levels = [*(np.repeat(level, sizes) for level in levels), np.arange(sizes.sum())]
    age = random.normal(size=len(levels[-1]))
    values = np.array([20, 0]) + 0.4 * age[:, None]
    for level, sd in zip(levels, [*sds, 1], strict=True):
        values += (sd * random.normal(size=(level.max() + 1, 2)))[level]
    return [level.astype(np.int32) for level in levels[:3]], *values.T.copy(), age


def imputed(levels, cost, effect, age, ranks=False, imputations=2, first_window=150):
    variables = [
        (name, values, getattr(_core.Role, role), 0, 1.0, -1, -1, None, False, ([], []), NONE)
        for name, values, role in [
            ("cost", cost, "cost"),
            ("effect", effect, "effect"),
            ("age", age, "auxiliary"),
        ]
    ]
    scale = _core.CostScale.auto if ranks else _core.CostScale.identity
    options = _core.ImputationOptions(True, scale, False, imputations, seed=1)
    options.ranks, options.first_window = ranks, first_window
    return _core.impute(
        [("arm", levels[0], variables, NONE, NONE, [], levels[1:])], options, 1, None
    )


def with_missing_effects(sds):
    levels, cost, effect, age = simulated(60, sds)
    effect[::5] = np.nan
    return levels, cost, effect, age


def test_each_levels_variance_agrees_with_lme4():
    # With lme4 1.1-31, for y as the cost and then as the effect:
    # VarCorr(lmer(y ~ age + (1 | site) + (1 | cluster) + (1 | subcluster), data, REML = TRUE))
    reml = {  # Sites, clusters, subclusters and residuals.
        "cost": [0.25467, 0.35391, 0.54790, 0.97900],
        "effect": [0.34134, 0.34915, 0.40362, 0.97165],
    }
    levels, cost, effect, age = with_missing_effects([0.5, 0.6, 0.7])
    report = imputed(levels, cost, effect, age, first_window=400).diagnostics(0)
    assert report.converged
    draws = {trace.name: trace.draws for trace in report.traces}
    for name, values in ("cost", cost), ("effect", effect):
        residual = np.exp(2 * draws[f"log SD of {name}"]) * np.nanvar(values)
        units = "", "subcluster ", "sub-subcluster "
        shares = np.array([draws[f"root {unit}ICC of {name}"] ** 2 for unit in units])
        variances = np.vstack([shares * residual / (1 - shares.sum(axis=0)), residual])
        gaps = (variances.mean(axis=1) - reml[name]) / variances.std(axis=1)
        assert np.abs(gaps).max() < 0.3


@pytest.mark.parametrize("sds", [(0, 1, 1), (1, 0, 1), (1, 1, 0), (0, 0, 0)])
def test_the_chains_converge_when_a_level_has_no_variance(sds):
    report = imputed(*with_missing_effects(sds), ranks=True).diagnostics(0)
    assert report.converged
    assert report.burn_in < 1500


@pytest.mark.parametrize("ranks", [False, True])
def test_imputed_values_keep_their_subclusters_level(ranks):
    levels, cost, effect, age = simulated(15, [0.3, 0.3, 3])
    missing = np.arange(len(age)) % 3 == 0

    def slope(given):
        """Of the imputed effects on the true ones, within clusters."""
        drawn = imputed(given, cost, np.where(missing, np.nan, effect), age, ranks, imputations=5)
        mean = np.mean([drawn.completed(0, k)[1] for k in range(5)], axis=0)
        centre = (np.bincount(levels[1], effect) / np.bincount(levels[1]))[levels[1]]
        return np.polyfit((effect - centre)[missing], (mean - centre)[missing], 1)[0]

    assert slope(levels) > 0.7
    assert slope(levels[:2]) < 0.2
