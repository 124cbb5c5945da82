"""Individually randomised trials, and those with only some arms clustered."""

import numpy as np
import pandas as pd
import pytest
from robust import cr2

import crtcea

MENSS = {"arm": "trt", "cost": "c", "effect": "e", "control": 1}


@pytest.fixture
def menss(shared):
    return pd.read_csv(shared / "data" / "menss.csv")


def test_the_standard_error_is_welchs(menss):
    seen = menss.dropna(subset=["c", "e"]).groupby("trt").c
    trial = crtcea.Trial(menss, cluster=None, **MENSS)
    row = crtcea.analyse(trial, missing="complete-case").increments.loc["cost"]
    assert (row.estimate, row.se**2) == pytest.approx(
        (seen.mean().diff()[2], (seen.sem() ** 2).sum())
    )


@pytest.mark.parametrize("model", ["normal", "gamma"])
def test_the_papers_model_has_no_cluster_effects_and_so_gives_the_sample_means(frame, model):
    frame = frame.dropna()
    result = crtcea.analyse(crtcea.Trial(frame, cluster=None), cost_model=model, link="auto")
    by_arm = frame.groupby("arm", observed=True)
    np.testing.assert_allclose(
        result.arms[["mean_cost", "mean_effect"]], by_arm[["cost", "qaly"]].mean()
    )
    if model == "normal":
        np.testing.assert_allclose(result.arms.se_cost, by_arm.cost.sem())


def test_following_the_refusals_advice_analyses_menss(shared, menss, command):
    flags = [
        shared / "data" / "menss.csv",
        *["--arm", "trt", "--cost", "c", "--effect", "e", "--control", "1"],
    ]
    status, _, errors = command("analyse", *flags, "--cluster", "site")
    assert status == 2
    assert "--no-cluster" in errors
    status, output, errors = command(
        "analyse", *flags, "--no-cluster", "--categorical", "site", "--adjust", "effect=u.0,site"
    )
    assert status == 0
    assert "converged" not in errors
    assert "none" in output
    imputed = crtcea.impute(crtcea.Trial(menss, cluster=None, **MENSS), auxiliary=["u.0", "age"])
    assert imputed.diagnostics.converged.all()
    result = crtcea.analyse(imputed)
    gap = (result.model.increments.estimate - result.increments.estimate) / result.increments.se
    assert gap.abs().max() < 0.05


def test_only_the_named_arms_lose_their_clusters(frame):
    frame = frame.dropna().astype({"cluster": float})
    control = frame.arm == "control"
    frame.loc[control, "cluster"] = np.resize([np.nan, 15], control.sum())  # Both are ignored.
    with pytest.raises(crtcea.InputError, match="name it in unclustered"):
        crtcea.Trial(frame)
    result = crtcea.analyse(crtcea.Trial(frame, unclustered=["control"]))
    clusters = np.where(control, -1.0 - frame.index, frame.cluster)
    x, contrast = np.column_stack([control, ~control]) * 1.0, np.array([-1, 1])
    means, covariance, df = cr2(x, frame.cost.to_numpy(), clusters, contrast)
    row = result.increments.loc["cost"]
    assert (row.estimate, row.se**2) == pytest.approx((contrast @ means, covariance.trace()))
    assert row.df == pytest.approx(df)


@pytest.mark.parametrize("options", [{"cluster": None}, {"unclustered": ["control"]}])
def test_the_other_tools_work_without_clusters(frame, options):
    trial = crtcea.Trial(frame, **options)
    assert np.isnan(crtcea.describe(trial).outcomes.icc["cost", "control"])
    assert "baseline" in crtcea.choose_auxiliaries(trial, ["baseline"]).auxiliary["control"]
    table = crtcea.compare(trial, models=["participant"], imputations=3).inb
    assert (table["ML"].item() == table["SL"].item()) == (options == {"cluster": None})
    assert len(crtcea.sensitivity(trial, imputations=3)) == 8
