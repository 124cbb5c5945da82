"""Jump to reference, copy reference and copy increments. Only the antidepressant trial is real."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest

import crtcea
from crtcea import Departure
from crtcea._imputation.arm_means import arm_means
from crtcea._imputation.reference import Change, departed
from crtcea._inference.analyse import prepare
from designs.shared_trials import wedge

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")

RULES = ("jump", "copy", "increments")
TIMES = {"u0": 0, "u1": 1 / 3, "u2": 2 / 3, "u3": 1}
WEIGHTS = np.array([1, 2, 2, 1]) / 6
COSTS = {"gp1": 1 / 3, "bed1": 1 / 3, "gp2": 2 / 3, "bed2": 2 / 3, "gp3": 1, "bed3": 1}
PRICES = {"gp": 40, "bed": 300}
GAINS = {"control": [0, 0, 0, 0], "treated": [0, 0.08, 0.12, 0.2], "other": [0, -0.1, -0.1, -0.1]}
JUMP = Departure("effect", "treated", reference="control", rule="jump")


def simulated(clusters=16, size=12, arms=2, seed=1):
    """Normal utilities, and skewed costs that treatment doubles. The ill leave more often."""
    random, people = np.random.default_rng(seed), clusters * size
    cluster = np.arange(people) % clusters
    frame = pd.DataFrame({"cluster": cluster, "arm": np.array(list(GAINS))[cluster % arms]})
    frame["age"] = random.normal(size=people)
    lags = np.abs(np.subtract.outer(range(4), range(4)))
    u = random.multivariate_normal(np.full(4, 0.3), 0.01 * 0.7**lags, people)
    u += random.normal(0, 0.02, clusters)[cluster, None] + 0.02 * frame[["age"]].to_numpy()
    u += np.array([GAINS[arm] for arm in frame.arm])
    frame["u0"], gone = u[:, 0], np.zeros(people, bool)
    rate = random.gamma(4, 1 / 4, people) * np.where(frame.arm == "treated", 2, 1)
    for j in (1, 2, 3):
        gone |= random.random(people) < np.where(u[:, j - 1] < 0.35, 0.25, 0.1)
        own = {"u": u[:, j], "gp": random.poisson(3 * rate), "bed": random.poisson(rate)}
        for name, values in own.items():
            frame[f"{name}{j}"] = np.where(gone, np.nan, values)
    frame["reason"] = np.where(gone, random.choice(["lack of effect", "moved"], people), None)
    return frame


def trial(frame, **more):
    given = {"cost": COSTS, "effect": crtcea.Utilities(TIMES), "unit_costs": PRICES}
    return crtcea.Trial(frame, **given | more)


def before_and_after(imputed, *departures):
    """The first imputation, under missing at random and under the departures."""
    valued = prepare(imputed, None, {}, 1).valued
    changes = [Change(each, valued.dataset, valued.valuation) for each in departures]
    found, before = departed(valued.completed, changes, valued.covariates, 0), imputed[0]
    after = before.copy()
    for index, own in enumerate(valued.dataset.variables):
        for name, values in zip(own.array_names, found.completed(index, 0), strict=True):
            after.loc[own.arm.rows, name] = values
    return before, after


def moved(imputed, *departures, **options):
    table = crtcea.sensitivity(imputed, [list(departures)], **options)
    return table.iloc[1] - table.iloc[0]


@pytest.fixture(scope="module")
def small():
    return simulated()


@pytest.fixture(scope="module")
def imputed(small):
    return crtcea.impute(trial(small), imputations=5)


@pytest.fixture(scope="module")
def large():
    frame = simulated(clusters=200, size=25)
    return frame, crtcea.impute(trial(frame), adjust={"effect": ["age", "u0"]}, imputations=5)


def test_the_antidepressant_trial_agrees_with_the_reference(shared):
    frame = pd.read_csv(shared / "data" / "antidepressant.csv")
    frame["cost"] = np.random.default_rng(1).gamma(4, 100, len(frame))  # Invented: it has none.
    real = crtcea.Trial(frame, cluster=None, effect="hamd6", lower_is_better=True)
    weeks = ["hamd1", "hamd2", "hamd4"]
    rules = [Departure("effect", "DRUG", reference="PLACEBO", rule=x, history=weeks) for x in RULES]
    options = {"adjust": {"effect": ["hamd0"]}, "auxiliary": weeks, "imputations": 200}
    table = crtcea.sensitivity(real, rules, **options)
    assert list(table.effect) == pytest.approx([-2.802, -2.126, -2.371, -2.449], abs=0.2 * 1.123)
    assert table.effect_se.iloc[1] == pytest.approx(1.123, rel=0.05)


def conditional_means(frame, rule):
    """The incremental QALYs under one Normal model of the visits, fitted by maximum likelihood."""
    y, treated = frame[["u1", "u2", "u3"]].to_numpy(copy=True), frame.arm == "treated"
    x = np.column_stack([np.ones(len(y)), treated, frame.age, frame.u0])
    slopes, earlier, variances = np.zeros((3, 4)), np.zeros((3, 3)), np.zeros(3)
    for j in range(3):
        seen, given = ~np.isnan(y[:, j]), np.column_stack([x, y[:, :j]])
        fit, squares = np.linalg.lstsq(given[seen], y[seen, j], rcond=None)[:2]
        slopes[j], earlier[j, :j], variances[j] = fit[:4], fit[4:], squares[0] / seen.sum()
    inverse = np.linalg.inv(np.eye(3) - earlier)
    covariance = inverse @ np.diag(variances) @ inverse.T
    own, reference = (each @ (inverse @ slopes).T for each in (x, x * [1, 0, 1, 1]))
    for i, count in enumerate((~np.isnan(y)).sum(axis=1)):
        mean = own[i].copy()
        if rule == "copy":
            mean = reference[i]
        elif rule:
            kept = (own[i] - reference[i])[count - 1] if rule == "increments" and count else 0
            mean[count:] = reference[i, count:] + kept
        b = np.linalg.solve(covariance[:count, :count], covariance[:count, count:])
        y[i, count:] = mean[count:] + (y[i, :count] - mean[:count]) @ b
    return np.linalg.lstsq(x, np.column_stack([frame.u0, y]) @ WEIGHTS, rcond=None)[0][1]


@pytest.mark.parametrize("rule", RULES)
def test_a_large_clustered_trial_agrees_with_conditional_means(large, rule):
    frame, imputed = large
    expected = conditional_means(frame, rule) - conditional_means(frame, None)
    found = moved(imputed, Departure("effect", rule=rule))
    assert found.effect == pytest.approx(expected, rel=0.02)
    assert found.cost == 0


def test_costs_that_treatment_doubles_are_halved_by_a_jump(large):
    frame, imputed = large
    treated = frame.arm == "treated"
    unseen = [
        sum((x[item] * frame[item].isna())[treated].mean() * PRICES[item[:-1]] for item in COSTS)
        for x in imputed
    ]
    jump, copy, increments = (-moved(imputed, Departure("cost", rule=x)).cost for x in RULES)
    assert jump == pytest.approx(np.mean(unseen) / 2, rel=0.06)
    # The ratio is the same at every visit, so increments moves only those who were never seen.
    never = (treated & frame.gp1.isna()).sum() / treated.sum()
    assert increments == pytest.approx(never * 3 * (3 * 40 + 300), rel=0.15)
    assert increments < copy < jump


def test_the_drawn_errors_have_the_cluster_robust_variance():
    random = np.random.default_rng(1)
    cluster = np.arange(60, dtype=np.int32) % 6
    values = random.normal(size=(1, 60)) + random.normal(size=6)[cluster]
    fits = [arm_means(values, cluster % 2, np.ones((1, 60)), cluster, z, 2) for z in np.eye(6)]
    means = np.bincount(cluster, values[0]).reshape(3, 2) / 10
    assert fits[0].means[:, 0] == pytest.approx(means.mean(axis=0))
    assert sum(x.errors[:, 0] ** 2 for x in fits) == pytest.approx(means.var(axis=0, ddof=1) / 3)


def test_only_the_values_after_the_last_visit_change_and_the_dead_stay_at_zero(small):
    frame = small.assign(died=np.nan)
    stayed = frame.index[(frame.arm == "treated") & frame.u3.notna()]
    frame.loc[stayed[:5], ["u1", "gp1"]] = np.nan
    frame.loc[stayed[5:10], ["u2", "u3", "gp2", "gp3", "bed2", "bed3"]] = np.nan
    frame.loc[stayed[5:10], "died"] = 0.8
    imputed = crtcea.impute(trial(frame, death="died"), imputations=2)
    rules = [Departure(x, rule="jump", shift=0.01) for x in ("effect", "cost")]
    before, after = before_and_after(imputed, *rules)
    for name in ("u1", "u2", "u3", "gp1", "bed2", "gp3"):
        expected = frame[name].isna() & (frame.arm == "treated") & ~frame.index.isin(stayed[:5])
        expected &= frame.died.isna() | (name != "u3")
        assert list(before[name] != after[name]) == list(expected), name
    assert (after.u3[stayed[5:10]] == 0).all()


def test_the_censored_keep_their_drawn_deaths_and_what_was_seen(small):
    frame = small.assign(died=np.nan, seen=np.nan)
    left = frame.u2.notna() & frame.u3.isna()
    frame.loc[left, ["seen", "gp3", "bed3"]] = 0.7, 2, 0
    dying = frame.index[frame.u3.notna()][::3]
    frame.loc[dying, ["died", "u3"]] = 0.9, np.nan
    imputed = crtcea.impute(trial(frame, death="died", last_seen="seen"), imputations=3)
    after = before_and_after(imputed, JUMP, Departure("cost", rule="copy", scale=0))[1]
    assert (after.gp3[left & (frame.arm == "treated")] == 2).all()
    assert (after.died[left].notna()).any()
    assert (after.u3[after.died.notna()] == 0).all()
    same = Departure("cost", where={"reason": "moved"})
    assert list(moved(imputed, same)[["cost", "effect", "inb_se"]]) == pytest.approx([0, 0, 0])


def test_an_imputed_cost_of_the_intervention_is_unchanged(small):
    frame = small.assign(paid=(100.0 + small.index % 7).where(small.u1.notna()))
    paying = trial(frame, cost=list(COSTS), intervention={"treated": {"per_person": "paid"}})
    before, after = before_and_after(
        crtcea.impute(paying, imputations=2), Departure("cost", rule="jump")
    )
    assert after.intervention_paid.equals(before.intervention_paid)
    assert after.gp3.sum() < before.gp3.sum()


def test_utilities_stop_at_one_and_keep_their_mean(small):
    frame = small.assign(**{x: (small[x] + 0.5).clip(upper=1) for x in TIMES})
    imputed = crtcea.impute(trial(frame), imputations=3)
    lower = frame.assign(**{x: frame[x] - 0.5 for x in TIMES})
    better = Departure("effect", "control", reference="treated", rule="jump")
    before, after = before_and_after(imputed, better)
    assert after[list(TIMES)].max().max() == 1
    assert (after.u3 == 1).sum() > (before.u3 == 1).sum()
    uncapped = moved(crtcea.impute(trial(lower), imputations=3), better).effect
    assert moved(imputed, better).effect == pytest.approx(uncapped, rel=1e-6)


def test_reasons_share_out_the_change(imputed):
    parts = [
        Departure("effect", rule="jump", where={"Reason": [x]}) for x in ("Lack of effect", "moved")
    ]
    whole = moved(imputed, JUMP).effect
    assert sum(moved(imputed, x).effect for x in parts) == pytest.approx(whole)
    assert moved(imputed, *parts).effect == pytest.approx(whole)
    assert whole < moved(imputed, parts[0]).effect < 0


@pytest.mark.parametrize(
    "change", [("effect", 0.9, -0.1), ("cost", 1.2, 50), ("cost", 0.8, -500)], ids=str
)
def test_a_scale_and_a_shift_act_on_the_result_as_they_do_alone(imputed, change):
    outcome, *numbers = change
    together = moved(imputed, Departure(outcome, "treated", *numbers, rule="copy"))
    apart = moved(imputed, Departure(outcome, rule="copy"), Departure(outcome, "treated", *numbers))
    assert list(together) == pytest.approx(list(apart))


def test_with_three_arms_every_arm_but_the_reference_follows_it():
    imputed = crtcea.impute(trial(simulated(clusters=18, arms=3)), imputations=3)
    table = crtcea.sensitivity(imputed, [Departure("effect", rule="jump"), JUMP]).effect
    random, both, one = (table[name] for name in table.index.unique("scenario"))
    assert 0 < both["treated"] == pytest.approx(one["treated"])
    assert both["treated"] < random["treated"]
    assert one["other"] == pytest.approx(random["other"])
    assert random["other"] < both["other"] < 0


@pytest.mark.parametrize(
    "options",
    [
        {"cost_model": "gamma"},
        {"method": "bootstrap"},
        {"method": "bayes", "posterior_draws": 1000},
    ],
    ids=str,
)
def test_every_estimator_takes_it(imputed, options):
    expected = moved(imputed, JUMP).effect
    assert moved(imputed, JUMP, **options).effect == pytest.approx(expected, rel=0.1)


def test_threads_change_nothing(imputed):
    assert moved(imputed, JUMP, threads=1).equals(moved(imputed, JUMP, threads=2))


def test_one_measurement_takes_its_history_from_auxiliaries_even_if_supplied(small, tmp_path):
    columns = {"cost": "gp3", "effect": "u3"}
    made = crtcea.impute(crtcea.Trial(small, **columns), auxiliary=["u1", "u2"], imputations=3)
    whole = [moved(made, Departure("effect", rule=x)).effect for x in RULES]
    assert whole == [whole[0]] * 3
    copy = Departure("effect", rule="copy", history=["u1", "u2"])
    assert whole[0] < moved(made, copy).effect < 0
    made.write(tmp_path / "imputed.csv")
    supplied = crtcea.read_trial(tmp_path / "imputed.csv", **columns)
    assert list(moved(supplied, copy)) == pytest.approx(list(moved(made, copy)))
    with pytest.raises(crtcea.InputError, match="'u1', which was not imputed"):
        moved(supplied, copy, missing="multilevel", imputations=2)


def test_a_jump_is_the_last_standard_departure_if_anybody_left_a_treatment(small, imputed):
    table = crtcea.sensitivity(imputed)
    assert list(table.index[8:]) == ["effect by jump to reference (control) in arm treated"]
    stayed = trial(small[(small.arm == "control") | small.u3.notna()])
    assert len(crtcea.sensitivity(stayed, imputations=2)) == 8
    with pytest.warns(crtcea.CrtceaWarning, match="Nobody has an imputed value"):
        assert moved(stayed, JUMP, imputations=2).effect == 0


def test_the_command_and_the_evaluation_file_agree_and_the_report_says_it(small, command, tmp_path):
    small.assign(cost=small.gp3 * 40).to_csv(tmp_path / "trial.csv", index=False)
    file = tmp_path / "evaluation.toml"
    file.write_text("""format = 2
[data]
file = "trial.csv"
effect = { u0 = 0, u1 = 0.25, u2 = 0.5, u3 = 1 }
[analysis]
imputations = 3
[[scenarios.Left.departures]]
outcome = "effect"
arm = "treated"
reference = "control"
rule = "jump"
where = { reason = ["lack of effect"] }
""")
    flags = ["--scenario", "effect:jump=control:treated", "--where", "reason=lack of effect"]
    stated, flagged = (
        json.loads(command("sensitivity", file, "--json", *more)[1])["scenarios"][1]
        for more in ([], flags)
    )
    assert stated["inb"] == flagged["inb"]
    assert flagged["scenario"].endswith("in arm treated where reason is lack of effect")
    assert command("report", file, "-o", tmp_path / "report.html")[0] == 0
    text = html.unescape((tmp_path / "report.html").read_text("utf-8"))
    text = re.sub("[\u2018\u2019]", "'", text)
    assert (
        "as the reference and imputed effects in the treated arm, for those whose reason was lack "
        "of effect, by jump to reference (Carpenter et al. 2013), so that after their last "
        "observed visit a person loses any difference that their own arm had made."
    ) in text
    assert "Effects by jump to reference in the treated arm" in text


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([{"reference": "control"}], "needs a rule"),
        ([{"rule": "j2r"}], "rule cannot be"),
        ([{"rule": "jump", "reference": "placebo"}], "The reference names the arm 'placebo'"),
        ([{"rule": "jump", "arm": "control"}], "follow itself"),
        ([{"rule": "jump", "where": "reason"}], "Give a column with a list"),
        ([{"rule": "jump", "where": {"why": 1}}], "no column 'why'"),
        ([{"rule": "jump", "where": {"reason": "move"}}], "Did you mean 'moved'"),
        ([{"rule": "copy", "history": ["age"]}], "visits of its own"),
        ([{"rule": "jump"}, {"rule": "copy"}], "two rules"),
    ],
)
def test_bad_input(imputed, given, message):
    with pytest.raises(crtcea.InputError, match=message):
        moved(imputed, *(Departure("effect", **each) for each in given))


def test_an_arm_with_no_costs_at_a_visit_has_no_ratio(small):
    frame = small.copy()
    frame.loc[frame.arm == "treated", ["gp3", "bed3"]] *= 0
    with pytest.raises(crtcea.InputError, match="no positive mean cost at the visit of 'gp3'"):
        moved(trial(frame), Departure("cost", rule="jump"), imputations=2)


@pytest.mark.parametrize("design", [{"period": "period"}, {"cluster": None, "site": "period"}])
def test_a_jump_gives_up_the_effect_and_not_the_trend_that_goes_with_it(design):
    frame = wedge(24, size=30).assign(u0=lambda x: 0.5 + 0.01 * x.x)
    frame["qaly"] = frame.qaly.mask(gone := (frame.place % 3 == 0) & (frame.arm == 1))
    effect = crtcea.Utilities({"u0": 0, "qaly": 2})
    imputed = crtcea.impute(crtcea.Trial(frame, effect=effect, **design), imputations=5)
    before, after = crtcea.sensitivity(imputed, [Departure("effect", rule="jump")]).effect
    assert after / before == pytest.approx(1 - gone.sum() / frame.arm.sum(), abs=0.1)
