import json

import numpy as np
import pytest

import crtcea
from crtcea import Departure, _core


@pytest.fixture(scope="module")
def imputed():
    trial = crtcea.simulate_trial(missing_cost=0.3, missing_effect=0.3, seed=4)
    return crtcea.impute(trial, auxiliary=["baseline"], imputations=5)


def test_the_scenario_that_changes_nothing_is_exactly_the_main_analysis(imputed):
    table = crtcea.sensitivity(
        imputed, {"same": [Departure("cost"), Departure("effect")]}, threshold=30000
    )
    main = crtcea.analyse(imputed)
    assert list(table.index) == ["Missing at random", "same"]
    for _, row in table.iterrows():
        assert list(row[["cost", "effect"]]) == list(main.increments.estimate)
        assert list(row[["cost_se", "effect_se"]]) == list(main.increments.se)
        assert list(row[["inb", "inb_lower", "probability"]]) == list(
            main.inb(30000).iloc[0][["estimate", "lower", "probability"]]
        )


def test_a_scenario_equals_changing_the_imputed_values_by_hand(imputed):
    scenario = [
        Departure("cost", "treatment", scale=1.3, shift=50),
        Departure("effect", shift=-0.05),
    ]
    row = crtcea.sensitivity(imputed, [scenario]).iloc[1]
    gaps = imputed.trial.frame.isna()
    increments = []
    for frame in imputed:
        frame["cost"] = frame.cost.mask(
            gaps.cost & (frame.arm == "treatment"), 1.3 * frame.cost + 50
        )
        frame["qaly"] = frame.qaly.mask(gaps.qaly, frame.qaly - 0.05)
        increments.append(crtcea.analyse(crtcea.Trial(frame)).increments.estimate)
    np.testing.assert_allclose(row[["cost", "effect"]], np.mean(increments, axis=0), rtol=1e-7)


def test_a_shift_moves_each_imputed_visit_after_baseline():
    frame = crtcea.simulate_trial(seed=1).frame
    noise = np.random.default_rng(1).normal(0, 0.1, len(frame))
    frame = frame.assign(
        u0=(frame.qaly + noise).mask(frame.index % 5 == 1), u1=frame.qaly.mask(frame.index % 5 == 0)
    )
    trial = crtcea.Trial(frame, effect=crtcea.Utilities({"u0": 0, "u1": 1}))
    table = crtcea.sensitivity(
        trial, [Departure("effect", "treatment", shift=-0.1)], cost_model="normal", imputations=3
    )
    assert table.effect.diff().iloc[1] == pytest.approx(-0.1 * 0.2 * 0.5, rel=1e-4)


def test_a_row_is_named_after_its_departure_with_the_sign_of_the_shift(imputed):
    departures = {
        "effect - 0.1 in arm treatment": Departure("effect", "treatment", shift=-0.1),
        "cost × 1.2 + 50 in arm control": Departure("cost", "control", scale=1.2, shift=50),
    }
    assert list(crtcea.sensitivity(imputed, departures.values()).index[1:]) == list(departures)


def test_the_usual_scenarios_move_net_benefit_the_expected_way(imputed):
    benefit = crtcea.sensitivity(imputed).inb
    change = benefit - benefit.iloc[0]
    assert len(benefit) == 8
    assert change["effect × 0.9 in arm treatment"] < 0 < change["effect × 0.9 in arm control"]
    assert change["cost × 1.1 in arm treatment"] < 0 < change["cost × 1.1 in arm control"]


@pytest.mark.parametrize("by", ["scale", "shift"])
def test_net_benefit_is_zero_at_the_tipping_point(imputed, by):
    tip = crtcea.tipping_point(imputed, "effect", "treatment", by=by)
    table = crtcea.sensitivity(imputed, [Departure("effect", "treatment", **{by: tip.value})])
    assert table.inb.iloc[1] == pytest.approx(0, abs=0.01)
    assert tip.cost_effective == (table.inb.iloc[0] > 0)
    assert f"{tip.value:.4g}" in str(tip)


@pytest.mark.parametrize(
    ("outcome", "by", "limits", "is_bent"),
    [
        ("effect", "scale", (0.95, 1.3), False),
        ("cost", "shift", (0, 500), False),
        ("cost", "shift", (-900, 900), True),  # Costs stop at zero.
    ],
)
def test_the_curve_is_each_departure_run_alone(imputed, monkeypatch, outcome, by, limits, is_bent):
    runs, means = [], _core.standardised_means
    monkeypatch.setattr(_core, "standardised_means", lambda *x: runs.append(1) or means(*x))
    curve = crtcea.tipping_point(imputed, outcome, "treatment", by=by, limits=limits).curve
    assert (len(runs) > len(curve)) == is_bent
    alone = {x: Departure(outcome, "treatment", **{by: x}) for x in curve.index}
    table = crtcea.sensitivity(imputed, alone)[["inb", "inb_se", "inb_lower", "probability"]]
    found = curve[["estimate", "se", "lower", "probability"]].to_numpy()
    assert found == pytest.approx(table.to_numpy()[1:], rel=1e-9)


def test_it_says_when_there_is_no_tipping_point(imputed):
    tip = crtcea.tipping_point(imputed, "cost", limits=(0.99, 1.01))
    assert tip.value is None
    assert "no tipping point" in str(tip)
    assert np.ptp(np.sign(tip.curve.estimate.to_numpy())) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda i: Departure("qaly"), "'cost', 'effect'"),
        (lambda i: Departure("cost", scale=float("nan")), "scale"),
        (lambda i: crtcea.sensitivity(i, [Departure("cost", "placebo")]), "names the arm"),
        (lambda i: crtcea.sensitivity(i, [0.9]), "Give a Departure"),
        (lambda i: crtcea.sensitivity(i.trial, missing="complete-case"), "has none"),
        (lambda i: crtcea.tipping_point(i, limits=(1.1, 2)), "include 1"),
    ],
)
def test_bad_input(imputed, call, message):
    with pytest.raises(crtcea.InputError, match=message):
        call(imputed)


def test_the_command_gives_the_same_numbers(imputed, command, tmp_path):
    imputed.trial.frame.to_csv(tmp_path / "trial.csv", index=False)
    flags = ["sensitivity", tmp_path / "trial.csv", "--auxiliary", "baseline", "--imputations", 5]
    status, output, _ = command(
        *flags, "--scenario", "effect:scale=0.8:control,cost:shift=100", "--json"
    )
    document = json.loads(output)
    table = crtcea.sensitivity(
        imputed, [[Departure("effect", "control", scale=0.8), Departure("cost", shift=100)]]
    )
    assert status == 0
    assert [row["inb"] for row in document["scenarios"]] == pytest.approx(list(table.inb))
    assert document["tipping_point"]["value"] == pytest.approx(
        crtcea.tipping_point(imputed, arm="treatment").value
    )
    assert "The decision changes" in " ".join(command(*flags)[1].split())
    assert command(*flags, "--scenario", "effect*0.8")[0] == 2
