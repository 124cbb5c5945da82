"""The default estimator against R, published values and plain matrix algebra."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import crtcea
from crtcea._inference.result import comparison_of

REFERENCE = Path(__file__).parent / "reference"
ADJUST = {"cost": ["x"], "effect": ["x", "area"]}


@pytest.fixture(scope="module")
def rows():
    return pd.read_csv(REFERENCE / "adjusted.csv")


@pytest.mark.filterwarnings("ignore:The arms overlap poorly")
@pytest.mark.parametrize("estimand", ["participant", "cluster"])
@pytest.mark.parametrize("slopes", ["none", "common", "by-arm"])
def test_estimates_errors_and_df_are_those_of_clubsandwich(rows, estimand, slopes):
    """reference/standardised.R simulated the trial and fitted it."""
    expected = pd.read_csv(REFERENCE / "clubsandwich.csv")
    expected = expected[(expected.estimand == estimand) & (expected.slopes == slopes)]
    options = {} if slopes == "none" else {"adjust": ADJUST, "slopes": slopes}
    result = crtcea.analyse(crtcea.Trial(rows), estimand=estimand, **options)
    means = [pd.DataFrame(comparison_of(result).means(index)) for index in (0, 1)]
    columns = ["estimate", "se", "df"]
    for name, found in zip(
        ("control", "treatment", "increment"), (*means, result.increments), strict=True
    ):
        np.testing.assert_allclose(
            found[columns], expected[expected["mean"] == name][columns], rtol=1e-8
        )


def test_the_covariance_of_cost_and_effect_is_that_of_the_full_matrices(rows):
    clusters = list(rows.groupby("cluster").indices.values())
    scores = []
    for outcome, covariates in zip(("cost", "qaly"), ADJUST.values(), strict=True):
        x = np.column_stack([np.ones(len(rows)), rows.arm == "treatment", rows[covariates]])
        solver = np.linalg.pinv(x)
        rest = np.eye(len(rows)) - x @ solver
        residuals = rest @ rows[outcome].to_numpy()
        parts = []
        for own in clusters:
            values, vectors = np.linalg.eigh(rest[np.ix_(own, own)])
            parts.append(solver[1, own] @ (vectors / np.sqrt(values)) @ vectors.T @ residuals[own])
        scores.append(parts)
    benefit = np.array([-1, 5000]) @ np.array(scores)
    result = crtcea.analyse(crtcea.Trial(rows), estimand="participant", adjust=ADJUST)
    row = result.inb(5000).iloc[0]
    assert row.se == pytest.approx(np.linalg.norm(benefit), rel=1e-9)
    assert result.increments.df.min() < row.df < result.increments.df.max()


@pytest.mark.parametrize(
    ("estimand", "estimate", "jackknife", "published"),
    [("participant", -0.492706, 0.1416, -0.494), ("cluster", -0.636498, 0.1725, -0.626)],
)
def test_ppact_matches_the_reference(shared, estimand, estimate, jackknife, published):
    trial = crtcea.read_trial(
        shared / "data" / "ppact.csv",
        arm="INTERVENTION",
        cluster="CLUST",
        cost="BL_avg_daily",
        effect="PEGS",
    )
    adjust = {"effect": ["AGE", "FEMALE", "PEGS_bl", "n"]}
    row = crtcea.analyse(trial, estimand=estimand, adjust=adjust).increments.loc["effect"]
    assert row.estimate == pytest.approx(estimate, abs=1e-6)
    assert row.estimate == pytest.approx(published, abs=0.1 * jackknife)
    # The jackknife divides by one less the leverage, and CR2 by its root, so CR2 is a little lower.
    assert 0.96 * jackknife < row.se < jackknife


def test_imputed_df_follow_the_missing_share_of_the_variance(frame):
    imputed = crtcea.impute(crtcea.Trial(frame), adjust={"cost": ["baseline"]}, imputations=6)
    each = pd.DataFrame(
        crtcea.analyse(crtcea.Trial(one), imputed.plan, estimand="participant").increments.loc[
            "cost"
        ]
        for one in imputed
    )
    pooled = crtcea.pool(each.estimate, each.se**2)
    share = 1 - (each.se**2).mean() / pooled.variance
    row = crtcea.analyse(imputed, estimand="participant").increments.loc["cost"]
    assert (row.estimate, row.se**2) == pytest.approx((pooled.estimate, pooled.variance))
    assert 1 / row.df == pytest.approx(share**2 / 5 + (1 - share) / each.df.mean())


@pytest.mark.parametrize("estimand", ["participant", "cluster"])
def test_complete_cases_are_standardised_to_everyone(frame, estimand):
    result = crtcea.analyse(
        crtcea.Trial(frame),
        missing="complete-case",
        estimand=estimand,
        adjust={"cost": ["baseline"]},
    )

    def weights(people):
        sizes = people.groupby("cluster").arm.transform("size").to_numpy()
        return 1 / sizes if estimand == "cluster" else np.ones(len(people))

    kept = frame.dropna()
    centred = kept.baseline - np.average(frame.baseline, weights=weights(frame))
    x = np.column_stack([kept.arm == "control", kept.arm == "treatment", centred])
    root = np.sqrt(weights(kept))
    expected = np.linalg.lstsq(x * root[:, None], kept.cost * root, rcond=None)[0][:2]
    np.testing.assert_allclose(result.arms.mean_cost, expected)


def test_gee_is_the_same_estimator_and_takes_covariates(frame):
    options = {"adjust": {"cost": ["baseline"]}, "imputations": 3}
    gee, default = (
        crtcea.analyse(crtcea.Trial(frame), **options, **x) for x in ({"method": "gee"}, {})
    )
    assert gee.increments.equals(default.increments)


def test_covariates_that_use_up_the_clusters_are_refused():
    frame = crtcea.simulate_trial(clusters=2).frame
    trial = crtcea.Trial(frame.assign(other=frame.area**2))
    with pytest.raises(crtcea.InputError, match="too few clusters for the cost covariates 'area'"):
        crtcea.analyse(trial, adjust={"cost": ["area", "other"]})


def test_a_covariate_that_is_the_arm_is_set_aside(frame):
    trial = crtcea.Trial(frame.dropna().assign(treated=lambda f: (f.arm == "treatment") * 1.0))
    with pytest.warns(crtcea.CrtceaWarning, match="Set aside the cost covariate 'treated'"):
        result = crtcea.analyse(trial, estimand="participant", adjust={"cost": ["treated"]})
    np.testing.assert_allclose(result.increments, crtcea.analyse(trial).increments)
