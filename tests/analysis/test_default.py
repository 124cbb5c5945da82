"""Which estimator a call gets, and the bivariate random-effects model beside the default answer."""

import dataclasses
import json

import numpy as np
import pandas as pd
import pytest

import crtcea

QUICK = {"imputations": 3}


@pytest.fixture
def trial(frame):
    return crtcea.Trial(frame)


@pytest.mark.parametrize(
    ("options", "estimand", "beside"),
    [
        ({}, "participant", True),
        ({"estimand": "participant"}, "participant", False),
        ({"estimand": "cluster"}, "cluster", False),
        ({"method": "gee"}, "participant", False),
        ({"method": "bootstrap", "cost_model": "normal"}, "participant", False),
        ({"estimand": "model"}, "model", False),
        ({"method": "model"}, "model", False),
        ({"cost_model": "gamma"}, "model", False),
        ({"link": "auto"}, "model", False),
        ({"nodes": 16}, "model", False),
    ],
)
def test_naming_the_model_asks_for_it_in_a_call_and_in_a_stored_plan(
    trial, options, estimand, beside, tmp_path
):
    crtcea.Plan(**options, **QUICK).write(tmp_path / "plan.toml")
    result = crtcea.analyse(trial, **options, **QUICK)
    assert (result.plan.estimand, result.model is not None) == (estimand, beside)
    assert result.plan.slopes == ("by-arm" if estimand == "model" else "common")
    assert (
        crtcea.analyse(trial, crtcea.Plan.read(tmp_path / "plan.toml")).to_json()
        == result.to_json()
    )
    assert crtcea.analyse(trial, result.plan).increments.equals(result.increments)


@pytest.mark.parametrize("first", [{}, {"cost_model": "normal"}, {"estimand": "cluster"}])
@pytest.mark.parametrize(
    ("then", "estimand"),
    [
        ({"cost_model": "gamma"}, "model"),
        ({"method": "model"}, "model"),
        ({"estimand": "participant"}, "participant"),
    ],
)
def test_a_later_option_overrides_what_a_plan_had_settled(trial, first, then, estimand):
    plan = crtcea.analyse(trial, **first, **QUICK).plan
    assert crtcea.analyse(trial, plan, **then).plan.estimand == estimand


def test_replacing_the_method_of_a_plan_changes_the_estimator(trial):
    model = crtcea.Plan(cost_model="gamma", **QUICK)
    gee = dataclasses.replace(model, method="gee")
    assert model != crtcea.Plan(**QUICK)
    assert crtcea.analyse(trial, gee).plan.estimand == "participant"
    assert crtcea.analyse(trial, dataclasses.replace(gee, method="model")).plan.estimand == "model"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cost_model": "normal", "slopes": "common"}, "slopes are by arm"),
        ({"estimand": "model", "method": "gee"}, "does not use the model"),
        ({"estimand": "cluster", "method": "bootstrap"}, "over participants"),
    ],
)
def test_options_that_contradict_each_other_are_refused(trial, options, message):
    with pytest.raises(crtcea.InputError, match=message):
        crtcea.analyse(trial, **options)


def test_the_model_beside_the_answer_is_the_named_model_and_is_stored(trial, tmp_path):
    result = crtcea.analyse(trial, **QUICK)
    assert result.model.increments.equals(
        crtcea.analyse(trial, estimand="model", **QUICK).increments
    )
    (tmp_path / "result.json").write_text(result.to_json())
    stored = crtcea.Result.read(tmp_path / "result.json")
    assert json.loads(stored.to_json()) == json.loads(result.to_json())
    text = " ".join(str(stored).split())
    assert f"{result.model.increments.estimate['cost']:,.0f} (" in text
    assert "every person counts once" in text
    assert "weights clusters nearly equally" in text


def test_training_shared_within_clusters_is_costed_by_person_and_the_gap_is_explained():
    trial = crtcea.simulate_trial(
        clusters=40, size_cv=0.9, cluster_cost=(0, 20000), cost_icc=0.01, seed=1
    )
    result = crtcea.analyse(trial)
    means = trial.frame.groupby("arm", observed=True).cost.mean()
    assert result.increments.estimate["cost"] == pytest.approx(means.diff().iloc[1])
    assert "differs from the mean over participants: its incremental cost" in result.notes[-1]
    assert result.warnings == []
    with pytest.warns(crtcea.CrtceaWarning, match="differs from the mean over participants"):
        crtcea.analyse(trial, cost_model="gamma")


def test_a_model_that_agrees_draws_no_remark():
    trial = crtcea.simulate_trial(seed=1)
    assert crtcea.analyse(trial, cost_model="normal").warnings == []
    assert not any("differs" in note for note in crtcea.analyse(trial).notes)


def test_the_answer_stands_when_the_model_fails(frame):
    refunds = frame.dropna().assign(cost=lambda f: f.cost - 900)
    result = crtcea.analyse(crtcea.Trial(refunds))
    np.testing.assert_allclose(
        result.arms.mean_cost, refunds.groupby("arm", observed=True).cost.mean()
    )
    assert result.model is None
    assert "could not be fitted" in result.notes[-1]
    assert "negative cost [a value]" in result.to_json()


@pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")
def test_adjusting_real_costs_for_last_years_never_gives_an_absurd_mean(shared):
    people = pd.read_csv(shared / "data" / "rand_costs.csv")
    years = {
        f"year{n}": people.filter(regex=f"(outpatient|drugs|inpatient){n}").sum(axis=1)
        for n in (1, 2)
    }
    people = pd.DataFrame({**years, "qaly": people.mental_health / 100})
    tamed = 0
    for seed in range(12):
        rows = people.sample(800, random_state=seed).assign(
            cluster=np.arange(800) // 20, arm=np.arange(800) // 400
        )
        trial, plain = crtcea.Trial(rows, cost="year2"), rows.groupby("arm").year2.mean()
        options = {"adjust": {"cost": ["year1"]}}
        np.testing.assert_allclose(
            crtcea.analyse(trial, estimand="participant", **options).arms.mean_cost,
            plain,
            rtol=0.25,
        )
        model = crtcea.analyse(trial, cost_model="gamma", **options)
        np.testing.assert_allclose(model.arms.mean_cost, plain, rtol=0.5)
        if any("takes 'year1' on a logarithmic scale" in text for text in model.warnings):
            tamed += 1
            logged = rows.assign(year1=np.log(rows.year1 + rows.year1.mean() / 4))
            by_hand = crtcea.analyse(
                crtcea.Trial(logged, cost="year2"), cost_model="gamma", **options
            )
            np.testing.assert_allclose(model.arms.mean_cost, by_hand.arms.mean_cost, rtol=1e-5)
    assert tamed > 5


def test_on_pbs_common_slopes_do_not_extrapolate_as_slopes_by_arm_do(pbs_frame):
    """Nobody in the treated arm had a low baseline cost, and the logarithm stretches that range."""
    frame = pbs_frame.assign(log_c0=np.log1p(pbs_frame.c0))
    trial = crtcea.Trial(frame, arm="trt", cluster="site", control=1)
    found = {}
    for slopes in ("auto", "by-arm"):
        with pytest.warns(
            crtcea.CrtceaWarning, match="overlap poorly on the covariate 'log_c0': 70%"
        ):
            result = crtcea.analyse(trial, adjust={"cost": ["log_c0"]}, slopes=slopes)
        found[slopes] = result.increments.estimate["cost"]
    assert found["auto"] == pytest.approx(
        1960, abs=616
    )  # lme4's estimate and SE, adjusting for c0.
    assert found["by-arm"] < 0


def test_compare_and_sensitivity_give_the_default_answer(trial):
    options = {"adjust": {"cost": ["baseline"]}, **QUICK}
    table = crtcea.compare(
        trial, approaches=["ML"], models=["participant", "cluster", "gamma"], **options
    )
    for model, own in (
        ("participant", {}),
        ("cluster", {"estimand": "cluster"}),
        ("gamma", {"estimand": "model"}),
    ):
        expected = crtcea.analyse(trial, **own, **options).increments.estimate["cost"]
        assert table.cost["ML", model] == expected
    shift = crtcea.sensitivity(trial, [crtcea.Departure("cost", "treatment", shift=100)], **QUICK)
    treated = trial.frame.query("arm == 'treatment'")
    assert shift.cost.diff().iloc[1] == pytest.approx(100 * treated.cost.isna().mean())


def test_replacing_an_option_in_a_results_plan_still_asks_for_the_model(trial):
    plan = crtcea.analyse(trial, **QUICK).plan
    for change in ({"cost_model": "normal"}, {"method": "model"}):
        assert crtcea.analyse(trial, dataclasses.replace(plan, **change)).plan.estimand == "model"
    result = crtcea.analyse(trial, estimand="participant", method="model", **QUICK)
    assert "so method made no difference" in result.notes[-1]


def test_one_huge_bill_does_not_let_an_absurd_mean_through():
    frame = crtcea.simulate_trial(clusters=10, cluster_size=15, seed=2).frame
    frame["before"] = np.exp(frame.baseline)
    frame.loc[frame.before[:150].idxmax(), "cost"] = 1e6
    frame.loc[200, "before"] = 200
    with pytest.warns(crtcea.CrtceaWarning) as said:
        result = crtcea.analyse(
            crtcea.Trial(frame), cost_model="gamma", adjust={"cost": ["before"]}
        )
    assert any("takes 'before' on a logarithmic scale" in str(x.message) for x in said)
    assert (result.arms.mean_cost.to_numpy() < 3 * frame.groupby("arm").cost.mean()).all()
    # A covariate with a long lower tail has no tame scale.
    frame["before"] *= -1
    with pytest.raises(
        crtcea.InputError, match="run away at the extreme values of the covariate 'before'"
    ):
        crtcea.analyse(crtcea.Trial(frame), cost_model="gamma", adjust={"cost": ["before"]})
