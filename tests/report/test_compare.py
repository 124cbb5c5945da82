import numpy as np
import pytest

import crtcea
from crtcea import _core


@pytest.fixture
def trial(frame):
    return crtcea.Trial(frame)


def test_each_row_is_the_analysis_that_it_names(trial):
    options = {"auxiliary": ["baseline"], "imputations": 5}
    models = ["normal", "lognormal", "gamma", "bootstrap", "gee"]
    table = crtcea.compare(trial, models=models, threshold=15000, **options)
    approaches = {
        "CC": {"missing": "complete-case"},
        "SL": {"missing": "single-level"},
        "SL-C": {"missing": "single-level", "cluster_size": True},
        "ML": {},
        "ML-C": {"cluster_size": True},
    }
    assert list(table.index) == [(x, model) for x in approaches for model in models]
    for (approach, model), row in table.iterrows():
        choice = {"method" if model in ("bootstrap", "gee") else "cost_model": model}
        result = crtcea.analyse(trial, **options, **approaches[approach], **choice)
        assert row["inb_lower"] == result.inb(15000)["lower"].item()
        assert row["cost_se"] == result.increments.loc["cost", "se"]
        assert row["treatment_effect"] == result.arms.loc["treatment", "mean_effect"]
        assert np.isnan(row["delta_aic"]) == ("method" in choice)


def test_it_imputes_once_for_each_approach(trial, monkeypatch):
    calls, impute = [], _core.impute
    monkeypatch.setattr(_core, "impute", lambda *given: calls.append(1) or impute(*given))
    assert len(crtcea.compare(trial, imputations=2)) == 15
    assert len(calls) == 4


@pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")
@pytest.mark.parametrize("truth", ["gamma", "lognormal"])
def test_aic_adds_the_arms_and_picks_the_true_model(truth):
    trial = crtcea.simulate_trial(cost_distribution=truth)
    table = crtcea.compare(trial, approaches=["CC"], link="identity").loc["CC"]
    arms = [arm for _, arm in trial.frame.groupby("arm", observed=True)]
    aic = {
        model: sum(crtcea.fit_arm(x["cost"], x["qaly"], x["cluster"], model).aic for x in arms)
        for model in table.index
    }
    assert table["aic"].to_dict() == pytest.approx(aic)
    assert table["delta_aic"].to_dict() == pytest.approx({x: aic[x] - aic[truth] for x in aic})


@pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")
def test_normal_aic_is_not_set_against_a_two_part_model():
    trial = crtcea.simulate_trial(zeros=0.2, missing_cost=0.2)
    kept, dropped = (
        crtcea.compare(trial, approaches=["CC", "ML"], imputations=2, zero_costs=x)["delta_aic"]
        for x in ("two-part", "drop")
    )
    assert list(kept.isna()) == [True, False, False] * 2
    assert dropped.notna().all()


def test_a_model_that_fails_is_a_warning_and_an_empty_row(frame):
    frame.loc[frame["cost"].first_valid_index(), "cost"] = -5
    trial = crtcea.Trial(frame)
    with pytest.warns(crtcea.CrtceaWarning, match="ML gamma: No result.*negative cost"):
        table = crtcea.compare(trial, approaches=["ML"], models=["gamma", "normal"])
    assert list(table["inb"].isna()) == [True, False]
    with pytest.raises(crtcea.InputError, match="negative cost"):
        crtcea.compare(trial, models=["gamma"])


def test_adjustment_and_link_reach_only_the_models_that_take_them(trial):
    options = {"adjust": {"cost": ["baseline"]}, "link": "log", "imputations": 2}
    table = crtcea.compare(trial, approaches="ML", models=["normal", "gamma", "gee"], **options)
    assert table["inb"].notna().all()
    assert table.loc["ML", "gamma"]["inb"] == crtcea.analyse(trial, **options).inb().iloc[0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cost_model": "normal"}, "Choose with models"),
        ({"approaches": ["MLC"]}, "Did you mean 'ML-C'"),
        ({"models": []}, "models is empty"),
        ({"auxiliary": ["baselin"]}, "Did you mean 'baseline'"),
    ],
)
def test_bad_options_are_refused(trial, options, message):
    with pytest.raises(crtcea.InputError, match=message):
        crtcea.compare(trial, **options)
