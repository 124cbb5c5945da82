import itertools
import json

import numpy as np
import pandas as pd
import pytest
from robust import cr2
from scipy import stats

import crtcea
from crtcea._inference.decision import frontier

ADJUST = {"cost": ["baseline"], "effect": ["baseline"]}


def three_arms(**options):
    shape = {"clusters": 8, "cluster_size": 10, "size_cv": 0.4, **options}
    first = crtcea.simulate_trial(seed=1, **shape).frame
    more = crtcea.simulate_trial(seed=2, mean_cost=1500, mean_effect=0.76, **shape).frame
    more = more[more.arm == "treatment"].assign(arm="C", cluster=lambda x: x.cluster + 100)
    first["arm"] = np.where(first.arm == "control", "A", "B")
    return pd.concat([more, first], ignore_index=True)


@pytest.fixture(scope="module")
def trial():
    frame = three_arms(missing_cost=0.2, missing_effect=0.2)
    return crtcea.Trial(
        frame.assign(baseline=frame.baseline.mask(frame.index % 9 == 0)), control="A"
    )


@pytest.fixture(scope="module")
def result(trial):
    return crtcea.analyse(trial, imputations=5, adjust=ADJUST)


def test_every_arm_has_a_row_and_the_first_other_is_the_treatment(result):
    assert list(result.arms.index) == ["A", "B", "C"]
    assert result.increments.equals(result.against("A", "B").increments)
    pair = result.against("c", "B")
    assert (pair.control, pair.treatment, pair.model.control) == ("C", "B", "C")
    assert list(pair.arms.mean_cost) == list(result.arms.mean_cost[["C", "B"]])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"adjust": ADJUST},
        {"adjust": ADJUST, "slopes": "by-arm"},
        {"method": "bootstrap"},
        {"adjust": ADJUST, "cost_model": "normal"},
    ],
)
def test_contrasts_add_up(trial, options):
    result = crtcea.analyse(trial, imputations=3, **options)
    ab, ac, bc = (result.against(*x).increments.estimate for x in itertools.combinations("ABC", 2))
    np.testing.assert_allclose(ab + bc, ac, rtol=1e-12)


def test_each_contrast_is_that_of_one_regression_on_all_arms():
    frame = three_arms()
    result = crtcea.analyse(crtcea.Trial(frame, control="A"), adjust=ADJUST, method="gee")
    x = np.column_stack([*(frame.arm == arm for arm in "ABC"), frame.baseline])
    contrast = np.array([0, -1, 1, 0])
    means, covariance, df = cr2(x, frame.cost.to_numpy(), frame.cluster, contrast)
    row = result.against("B", "C").increments.loc["cost"]
    assert (row.estimate, row.se**2, row.df) == pytest.approx(
        (contrast @ means, contrast @ covariance @ contrast, df)
    )


def test_the_frontier_by_hand():
    points = {
        "dear": (900, 5.0),
        "none": (0, 1.0),
        "mixed": (300, 2.0),  # 300 a unit, where "good" buys more at 200.
        "worse": (500, 2.5),
        "good": (400, 3.0),
        "same": (950, 5.0),
    }
    table = frontier(list(points), *np.array(list(points.values())).T)
    assert table.dominance.to_dict() == {
        "none": "",
        "mixed": "extended",
        "good": "",
        "worse": "strict",
        "dear": "",
        "same": "strict",
    }
    assert table.icer.dropna().to_dict() == {"good": 200, "dear": 250}
    assert table.against.dropna().to_dict() == {"good": "none", "dear": "good"}


def test_one_arm_can_put_several_off_the_frontier():
    """B and C cost 100 and 200 a unit, and D costs 50 a unit more than A."""
    means = {"A": (1000, 1), "B": (1100, 2), "C": (1300, 3), "D": (1400, 9)}
    frame = pd.DataFrame({"arm": np.repeat(list(means), 20), "cluster": np.arange(80) // 5})
    noise = np.random.default_rng(0).normal(size=(4, 20, 2)) * (50, 0.2)
    noise -= noise.mean(axis=1, keepdims=True)
    frame[["cost", "qaly"]] = np.repeat(list(means.values()), 20, axis=0) + noise.reshape(80, 2)
    table = crtcea.analyse(crtcea.Trial(frame, control="A"), estimand="participant").frontier()
    assert table.dominance.to_dict() == {"A": "", "B": "extended", "C": "extended", "D": ""}
    assert (table.icer["D"], table.against["D"]) == (pytest.approx(50), "A")


def test_the_standardised_difference_is_the_largest_of_either_sign():
    frame = three_arms()
    frame["baseline"] -= 2 * frame.baseline.std() * (frame.arm == "C")
    arms = frame.groupby("arm").baseline.agg(["mean", "var"])
    gaps = (arms["mean"] - arms["mean"]["A"]) / np.sqrt((arms["var"] + arms["var"]["A"]) / 2)
    assert gaps["C"] < -abs(gaps["B"])
    balance = crtcea.describe(crtcea.Trial(frame, control="A"), ["baseline"]).balance
    assert balance.standardised_difference["baseline"] == pytest.approx(gaps["C"])


def test_the_chance_of_being_best_and_evpi_equal_a_plain_simulation():
    result = crtcea.analyse(crtcea.Trial(three_arms(), control="A"), method="gee")
    arms, threshold = result.arms, 9000
    df = min(result.against(*x).inb(threshold).df.item() for x in itertools.combinations("ABC", 2))
    on_effect = threshold * arms.se_effect
    variances = on_effect**2 + arms.se_cost**2 - 2 * arms["corr"] * on_effect * arms.se_cost
    means = (threshold * arms.mean_effect - arms.mean_cost).to_numpy()
    draws = stats.multivariate_t(means, np.diag(variances), df, seed=1).rvs(1_000_000)
    chances = result.probability_best(threshold).iloc[0]
    np.testing.assert_allclose(chances, np.bincount(draws.argmax(axis=1)) / 1e6, atol=0.003)
    regret = draws.max(axis=1) - draws[:, means.argmax()]
    assert result.evpi(threshold).evpi.item() == pytest.approx(regret.mean(), rel=0.01)
    pair = result.against("A", "B")
    assert pair.probability_best(threshold)["B"].item() == pair.inb(threshold).probability.item()


def test_a_result_of_three_arms_prints_and_stores_whole(result, tmp_path):
    (tmp_path / "result.json").write_text(result.to_json())
    stored = crtcea.Result.read(tmp_path / "result.json")
    assert stored.against("B", "C").inb().equals(result.against("B", "C").inb())
    assert str(stored) == str(result)
    assert all(words in str(result) for words in ("C minus B", "The frontier", "C is best"))
    assert len(json.loads(result.to_json())["frontier"]) == 3


def test_sensitivity_and_batches_have_every_treatment(trial):
    imputed = crtcea.impute(trial, imputations=3)
    table = crtcea.sensitivity(imputed, {"worse": crtcea.Departure("effect", "C", scale=0.5)})
    change = table.inb["worse"] - table.inb["Missing at random"]
    assert change["B"] == 0 > change["C"]
    tip = crtcea.tipping_point(imputed, "effect", "C", limits=(0, 2))
    assert tip.curve.estimate[1] == table.inb["Missing at random", "C"]
    rows = crtcea.analyse_many([trial], imputations=3, thresholds=20000, workers=1)
    found = rows[rows.quantity == "inb"].set_index("treatment").estimate
    assert found.to_dict() == pytest.approx(table.inb["Missing at random"].to_dict())


@pytest.mark.parametrize("name", ["describe", "decide", "sensitivity", "diagnose", "breakdown"])
def test_commands_show_all_three_arms(name, command, tmp_path):
    frame = three_arms(missing_cost=0.2)
    frame.replace({"arm": {"C": "Zeta"}}).to_csv(tmp_path / "trial.csv", index=False)
    few = [] if name == "describe" else ["--imputations", 3]
    status, output, _ = command(name, tmp_path / "trial.csv", "--control", "A", *few)
    assert status == 0
    assert "Zeta" in output


def test_the_saved_curve_is_of_the_choice_among_all_arms(command, tmp_path):
    three_arms().to_csv(trial := tmp_path / "trial.csv", index=False)
    status, _, _ = command("decide", trial, "--control", "A", "--write-curve", tmp_path / "c.csv")
    curve = pd.read_csv(tmp_path / "c.csv", index_col="threshold")
    result = crtcea.analyse(crtcea.read_trial(trial, control="A"))
    assert status == 0
    assert list(curve) == ["best: A", "best: B", "best: C", "evpi"]
    expected = [*result.probability_best([20_000]).iloc[0], result.evpi([20_000])["evpi"].iloc[0]]
    assert curve.loc[20_000].tolist() == pytest.approx(expected)


def test_figures_show_all_three_arms(result):
    for plot, names in ((crtcea.plots.acceptability, "ABC"), (crtcea.plots.net_benefit, "BC")):
        assert [text.get_text() for text in plot(result).legends[0].get_texts()] == list(names)


def test_a_mistyped_label_is_no_arm(frame):
    frame["arm"] = frame.arm.astype(str)
    frame.loc[3, "arm"] = "contrl"
    with pytest.raises(crtcea.InputError, match="rarest is 'contrl', on 1 row from row 3"):
        crtcea.Trial(frame)
