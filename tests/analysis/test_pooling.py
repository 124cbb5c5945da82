import math

import numpy as np
import pytest
from scipy import stats

import crtcea
from crtcea._estimators.estimates import CellEstimates, side_by_side


@pytest.mark.parametrize(
    ("df_complete", "df", "fmi"), [(math.inf, 28.4444444, 0.4147527), (11, 4.8815440, 0.5335984)]
)
def test_pool_matches_mice(df_complete, df, fmi):
    """The figures are from pool.scalar in mice 3.15."""
    pooled = crtcea.pool([13, 14, 15, 16, 17], [3, 4, 5, 6, 7], df_complete)
    assert (pooled.estimate, pooled.variance) == (15, 8)
    assert (pooled.df, pooled.fmi) == pytest.approx((df, fmi), abs=1e-7)


def test_equal_estimates_have_no_missing_information():
    pooled = crtcea.pool([2, 2, 2], [1, 2, 3])
    assert (pooled.variance, pooled.df, pooled.fmi) == (2, math.inf, 0)


@pytest.mark.parametrize(
    "arguments",
    [
        ([1], [1]),
        ([1, 2], [1]),
        ([1, np.nan], [1, 1]),
        ([1, 2], [1, -1]),
        ([1, 2], [1, 1], 0),
        (["a", "b"], [1, 1]),
    ],
)
def test_pool_refuses_bad_input(arguments):
    with pytest.raises(crtcea.InputError):
        crtcea.pool(*arguments)


def test_the_papers_third_table_gives_its_fourth():
    """Complete cases with Normal costs."""
    control, treatment = (
        CellEstimates(
            label, 1, 1, np.array([[cost, 0.03]]), np.diag([se**2, 1e-6])[None], math.inf, 0
        )
        for label, cost, se in (("control", 273.3, 25.3), ("intervention", 256.8, 11.7))
    )
    row = crtcea.Result(side_by_side([control, treatment]), crtcea.Plan()).increments.loc["cost"]
    assert (row.estimate, row.se) == pytest.approx((-16.5, 27.9), abs=0.05)


@pytest.mark.parametrize("small_sample", [True, False])
@pytest.mark.filterwarnings("ignore:.*only 6 clusters")
def test_analyse_equals_fitting_each_imputation_and_pooling_by_hand(small_sample):
    trial = crtcea.simulate_trial(clusters=(6, 11), missing_cost=0.4, missing_effect=0.2, seed=1)
    imputed = crtcea.impute(trial, imputations=7)
    result = crtcea.analyse(imputed, small_sample=small_sample, confidence=0.9, link="identity")
    weights = np.array([-1, 20000])
    pooled, seed_variance = [], 0
    for label, clusters in (("control", 6), ("treatment", 11)):
        fits = [
            crtcea.fit_arm(*f.loc[f.arm == label, ["cost", "qaly", "cluster"]].to_numpy().T)
            for f in imputed
        ]
        means = np.array([(fit.mean_cost, fit.mean_effect) for fit in fits])
        covariances = np.array([fit.cov for fit in fits]) * (
            clusters / (clusters - 1) if small_sample else 1
        )
        pooled.append(
            crtcea.pool(
                means @ weights,
                covariances @ weights @ weights,
                clusters - 1 if small_sample else math.inf,
            )
        )
        seed_variance += (means @ weights).var(ddof=1) / 7
        total = covariances.mean(axis=0) + 8 / 7 * np.cov(means.T)
        se = np.sqrt(np.diag(total))
        expected = [means[:, 0].mean(), se[0], means[:, 1].mean(), se[1], total[0, 1] / se.prod()]
        np.testing.assert_allclose(result.arms.loc[label], expected, rtol=1e-6)

    variance = sum(arm.variance for arm in pooled)
    df = variance**2 / sum(arm.variance**2 / arm.df for arm in pooled)
    benefit = stats.t(df, pooled[1].estimate - pooled[0].estimate, math.sqrt(variance))
    row = result.inb(20000).iloc[0]
    np.testing.assert_allclose(
        row[["estimate", "se", "df", "lower", "upper", "probability", "mc_error"]],
        [
            benefit.median(),
            math.sqrt(variance),
            df,
            *benefit.interval(0.9),
            benefit.sf(0),
            math.sqrt(seed_variance),
        ],
        rtol=1e-7,
    )
    if not small_sample:
        assert row.fmi == pytest.approx(sum(arm.fmi * arm.variance for arm in pooled) / variance)
