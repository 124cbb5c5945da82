"""Counts, prices, the intervention's own cost, categories and perspectives."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from by_hand import people, totals, trial

import crtcea
from crtcea import Intervention

CATEGORIES = ("outpatient", "drugs", "inpatient")


@pytest.fixture(scope="module")
def counted():
    """Simulated counts of visits and stays at two follow-ups, with drugs in money."""
    frame = crtcea.simulate_trial(clusters=8, cluster_size=12, size_cv=0.5, seed=3).frame
    random = np.random.default_rng(3)
    for visit in (1, 2):
        frame[f"gp{visit}"] = random.poisson(frame.cost / 300).astype(float)
        frame[f"stay{visit}"] = random.poisson(frame.cost / 4000).astype(float)
        frame[f"drugs{visit}"] = frame.cost * random.gamma(2, 0.05, len(frame))
        frame.loc[random.random(len(frame)) < 0.2, frame.columns[-3:]] = np.nan
    return frame


def priced(frame, **options):
    cost = {f"{item}{visit}": visit / 2 for item in ("gp", "stay", "drugs") for visit in (1, 2)}
    return crtcea.Trial(frame, cost=cost, **{"unit_costs": {"gp": 45, "stay": 900}} | options)


def test_counts_are_multiplied_by_their_unit_costs():
    frame = people(c1=[2, 0], c2=[1, 3], c0=[10, 7])
    made = trial(frame, cost=["c0", "c1", "c2"], unit_costs={"c1": 45, "c2": 900})
    assert totals(made, "cost")[:2] == pytest.approx([10 + 90 + 900, 7 + 0 + 2700])


def test_a_priced_count_is_discounted_too():
    made = trial(
        people(c1=[2], c2=[3]),
        cost={"c1": 1, "c2": 2},
        effect=crtcea.Utilities({"u0": 0, "u2": 2}),
        unit_costs={"c": 50},
        discount=0.25,
    )
    assert totals(made, "cost")[0] == pytest.approx(100 + 150 / 1.25)


def test_the_intervention_is_shared_out_and_sums_to_what_was_spent():
    frame = people(
        training=[np.nan] * 4 + [500, np.nan, 900, np.nan], sessions=[3] * 4 + [1, 2, 3, 4]
    )
    spent = {"treated": Intervention(per_person="sessions", per_cluster="training", total=1200)}
    extra = totals(trial(frame, intervention=spent), "cost") - totals(trial(frame), "cost")
    assert extra == pytest.approx([0, 0, 0, 0, 1 + 500 + 300, 2 + 600, 3 + 600, 4 + 600])
    assert extra.sum() == pytest.approx(10 + 500 + 900 + 1200)


@pytest.mark.parametrize("options", [{}, {"adjust": {"effect": ["baseline"]}}])
def test_the_intervention_is_never_imputed(counted, options):
    spent = {"treatment": Intervention(per_person=30, per_cluster=700, total=5000)}
    before, after = (
        crtcea.analyse(priced(counted, intervention=x), imputations=4, **options)
        for x in (None, spent)
    )
    treated = (counted.arm == "treatment").sum()
    gain = after.increments.estimate - before.increments.estimate
    assert list(gain) == pytest.approx([30 + (8 * 700 + 5000) / treated, 0])


def test_counts_are_imputed_as_counts_whatever_their_price(counted):
    cheap, dear = (
        crtcea.impute(priced(counted, unit_costs={"gp": 45, "stay": price}), imputations=4)
        for price in (9, 9000)
    )
    assert {*cheap[3].stay2, *dear[3].stay2} <= set(counted.stay2.dropna())
    by_hand = [
        (45 * (x.gp1 + x.gp2) + 9000 * (x.stay1 + x.stay2) + x.drugs1 + x.drugs2)
        .groupby(x.arm, observed=True)
        .mean()
        for x in cheap
    ]
    result = crtcea.analyse(cheap.repriced(unit_costs={"stay": 9000}))
    assert list(result.arms.mean_cost) == pytest.approx(np.mean(by_hand, axis=0))
    afresh = crtcea.analyse(dear).increments
    assert (abs(result.increments.estimate - afresh.estimate) < 0.5 * afresh.se).all()
    copied = pickle.loads(pickle.dumps(cheap.repriced(unit_costs={"stay": 9000})))
    assert crtcea.analyse(copied).increments.equals(result.increments)
    assert not crtcea.analyse(cheap).increments.equals(result.increments)


def test_repricing_imputes_nothing_again(counted, monkeypatch):
    imputed = crtcea.impute(priced(counted), imputations=3)
    before = crtcea.analyse(imputed).increments.estimate
    monkeypatch.delattr(crtcea._core, "impute")
    again = imputed.repriced(intervention={"treatment": Intervention(per_person=25)})
    assert list(crtcea.analyse(again).increments.estimate - before) == pytest.approx([25, 0])


def test_a_shift_is_in_money_for_each_visit(counted):
    imputed = crtcea.impute(priced(counted), imputations=3)
    table = crtcea.sensitivity(imputed, [crtcea.Departure("cost", "treatment", shift=90)])
    treated = counted[counted.arm == "treatment"]
    visits = sum(treated.filter(regex=f"{visit}$").isna().any(axis=1).mean() for visit in (1, 2))
    assert table.cost.diff().iloc[1] == pytest.approx(90 * visits)


@pytest.mark.parametrize("options", [{}, {"adjust": {"cost": ["baseline"]}}])
def test_categories_and_visits_add_up_to_the_answer(counted, options):
    made = priced(
        counted,
        cost_categories={"Community": ["gp", "drugs"]},
        intervention={"treatment": Intervention(per_cluster=700)},
    )
    imputed = crtcea.impute(made, imputations=4, **options)
    table, result = crtcea.breakdown(imputed), crtcea.analyse(imputed)
    treated = table.xs("treatment", level="arm")
    assert list(treated.index.unique("category")) == ["intervention", "Community", "stay", "all"]
    whole = treated.loc["all", "all"]
    assert (whole["mean"], whole.increment, whole.increment_se) == pytest.approx(
        (result.arms.mean_cost["treatment"], *result.increments.loc["cost", ["estimate", "se"]])
    )
    for parts in (treated.xs("all", level="visit"), treated.loc["all"]):
        assert parts.drop("all")[["mean", "increment"]].sum().tolist() == pytest.approx(
            [whole["mean"], whole.increment]
        )
    hospital = crtcea.analyse(imputed.repriced(perspective=["stay"]))
    assert hospital.increments.se["cost"] == pytest.approx(treated.increment_se["stay", "all"])
    assert "leaves out these costs: intervention and Community" in " ".join(str(hospital).split())


def test_a_gap_outside_the_perspective_makes_nobody_incomplete():
    made = trial(
        people(c1=[np.nan], c2=[70]), cost_categories={"a": "c1", "b": "c2"}, perspective="b"
    )
    assert totals(made, "cost")[0] == 70
    assert "Left out" not in str(crtcea.analyse(made, missing="complete-case", method="gee"))


def test_real_costs_by_category_add_up(shared):
    rand = pd.read_csv(shared / "data" / "rand_costs.csv").head(600)
    rand["arm"], rand["qaly"] = rand.index % 2, rand.mental_health / 100
    later = [f"{name}2" for name in CATEGORIES]
    truth = rand.groupby("arm")[later].mean()
    table = crtcea.breakdown(crtcea.Trial(rand, cluster=None, cost=later))
    found = table["mean"].droplevel("visit").unstack("category")[list(CATEGORIES)]
    np.testing.assert_allclose(found, truth)


@pytest.mark.parametrize("method", ["auto", "bootstrap"])
def test_a_control_arm_may_cost_nothing(frame, method):
    treated = frame.arm == "treatment"
    made = crtcea.Trial(frame.assign(cost=frame.cost * treated))
    imputed = crtcea.impute(made, imputations=4)
    result = crtcea.analyse(imputed, method=method)
    assert list(result.arms.loc["control", ["mean_cost", "se_cost"]]) == [0, 0]
    expected = np.mean([each.cost[treated].mean() for each in imputed])
    assert result.increments.estimate["cost"] == pytest.approx(expected)
    assert result.increments.se["cost"] == pytest.approx(result.arms.se_cost["treatment"])
    assert np.isfinite(result.draws(10)).all(axis=None)
    assert "nan" not in str(result)


def test_a_cost_that_is_wholly_known_has_no_error(frame):
    spent = {"treatment": Intervention(per_person=300)}
    made = crtcea.Trial(frame.assign(cost=0), intervention=spent)
    result = crtcea.analyse(made, imputations=3)
    cost, effect = (row for _, row in result.increments.iterrows())
    assert (cost.estimate, cost.se, cost.lower) == pytest.approx((300, 0, 300))
    assert result.inb(1000).se.item() == pytest.approx(1000 * effect.se)
    assert result.inb(0).probability.item() == 0
    assert result.evpi(0).evpi.item() == 0
    assert 300 / effect.upper in (
        pytest.approx(x) for x in (result.icer().lower, result.icer().upper)
    )
    with pytest.raises(crtcea.InputError, match="default estimand"):
        crtcea.analyse(made, cost_model="gamma")


def test_costs_may_be_asked_at_fewer_visits_than_utilities():
    wide = people(c1=[np.nan] * 8, c2=[400, 150], gp1=[1] * 8, gp2=[2] * 8)
    long = pd.wide_to_long(wide.reset_index(), ["u", "c", "gp"], "index", "visit").reset_index()
    options = {"person": "index", "visit": "visit", "times": {0: 0, 1: 1, 2: 2}, "effect": "u"}
    made = crtcea.Trial(long, cost=["c", "gp"], unit_costs={"gp": 10}, discount=0.25, **options)
    # The 400 was spent evenly over both years, and the second year's two visits within it.
    assert totals(made, "cost")[0] == pytest.approx(200 + 200 / 1.25 + 10 + 20 / 1.25)
    assert "Nobody has a value of 'c' at visit 1" in str(crtcea.analyse(made, method="gee"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unit_costs": {"c3": 5}}, "not among the costs. Did you mean 'c'"),
        ({"unit_costs": {"c1": -5}}, "0 or more"),
        ({"unit_costs": [45]}, "Give it as in"),
        ({"cost": ["c1", "debt"], "unit_costs": {"debt": 5}}, "row 1, has -3.*cannot be negative"),
        ({"perspective": ["NHS"]}, "no category 'NHS'"),
        ({"cost_categories": {"a": ["c1"], "b": ["c"]}}, "in two categories"),
        ({"intervention": {"treatd": Intervention(1)}}, "names the arm 'treatd'"),
        ({"intervention": {"treated": 30}}, "Intervention"),
        ({"intervention": {"treated": Intervention(0, "gaps")}}, "row 5.*never imputed"),
        ({"intervention": {"treated": Intervention(per_cluster="c0")}}, "row 5.*same cluster"),
        ({"cluster": None, "intervention": {"treated": Intervention(0, 5)}}, "no clusters"),
        ({"cost": "none"}, "constant"),
    ],
)
def test_bad_costing_is_refused_by_name(options, message):
    frame = people(debt=[1, -3, 1, 1, 1, 1, 2, 1], gaps=[1] * 5, none=[0] * 8)
    with pytest.raises(crtcea.InputError, match=message):
        trial(frame, **options)


def test_only_counts_can_be_repriced(counted):
    with pytest.raises(crtcea.InputError, match="'drugs1' holds costs"):
        priced(counted).repriced(unit_costs={"drugs": 2})


def test_the_command_line_prices_as_python_does(counted, command, tmp_path):
    counted.assign(training=700).to_csv(tmp_path / "trial.csv", index=False)
    flags = [
        *("--cost", "gp1=0.5,stay1=0.5,drugs1=0.5,gp2=1,stay2=1,drugs2=0.5:1"),
        *("--unit-costs", "gp=45,stay=900", "--cost-categories", "Community=gp,drugs"),
        *("--intervention", "treatment:per_person=30,per-cluster=training"),
        *("--perspective", "community,intervention", "--imputations", 3),
    ]
    made = priced(
        counted,
        intervention={"treatment": Intervention(30, 700)},
        perspective=["gp", "drugs", "intervention"],
    )
    cost = crtcea.analyse(made, imputations=3).increments.estimate["cost"]
    status, output, _ = command("breakdown", tmp_path / "trial.csv", *flags, "--json")
    assert status == 0
    assert json.loads(output)["tables"]["costs"][-1]["increment"] == pytest.approx(cost)
    assert "Community" in command("breakdown", tmp_path / "trial.csv", *flags)[1]


def test_a_cost_that_few_people_have_is_not_shown(frame):
    rare = frame.assign(transplant=np.where(frame.index == 0, 54321.0, 0))
    table = crtcea.breakdown(crtcea.Trial(rare, cost=["cost", "transplant"]), imputations=2)
    assert table.loc["transplant", "all"][["mean", "increment"]].count().tolist() == [1, 0]
    assert table.loc["all", "all"]["mean"].notna().all()
