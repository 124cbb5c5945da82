"""A score of which less is better gives the decisions that its negative gives as a plain effect.

The trials are simulated, but for the last test's.
"""

import html
import json

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import crtcea
from crtcea import plots

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")

AT = [0, 100, 400]
LOWER = {"effect": "score", "lower_is_better": True}
MIRROR = {"effect": "negated"}
COMPLETE = {"missing": "complete-case"}


def simulated(arms=2):
    """Each arm costs more than the one before, and has a lower score."""
    random = np.random.default_rng(3)
    cluster = np.repeat(np.arange(6 * arms), 12)
    arm, size = cluster // 6, len(cluster)
    score = 20 - 2.5 * arm**0.7 + random.normal(0, 0.7, 6 * arms)[cluster]
    score += random.normal(0, 3, size)
    cost = random.gamma(8, 100, size) + 300 * arm + 10 * score
    columns = {"arm": arm, "cluster": cluster, "sex": np.arange(size) % 2, "cost": cost}
    return pd.DataFrame(columns | {"score": score, "negated": -score, "qaly": 1 - score / 50})


def twins(frame):
    return crtcea.Trial(frame, **LOWER), crtcea.Trial(frame, **MIRROR)


def with_gaps(frame):
    return frame.assign(**{x: frame[x].mask(frame.index % 5 == 0) for x in ("score", "negated")})


def mirrored(table):
    """With the signs that the negated effect would have given."""
    other = table.copy()
    for name in table:
        if name.endswith(("effect", "corr")) and not name.startswith(("se_", "p_")):
            other[name] = -table[name]
    if "effect_lower" in table:
        other["effect_lower"], other["effect_upper"] = -table.effect_upper, -table.effect_lower
    return other


def same(first, second, exact=True):
    assert_frame_equal(first, second, check_exact=exact, **({} if exact else {"rtol": 1e-6}))


def assert_same_decisions(lower, mirror):
    for method in ("inb", "acceptability", "evpi", "probability_best"):
        same(getattr(lower, method)(AT), getattr(mirror, method)(AT))
    same(mirrored(lower.arms), mirror.arms)
    same(mirrored(lower.frontier()), mirror.frontier())
    same(mirrored(lower.draws(50, threshold=100)), mirror.draws(50, threshold=100))
    assert repr(lower.icer()) == repr(mirror.icer())


def test_by_hand():
    frame = pd.DataFrame(
        {
            "arm": [0] * 6 + [1] * 6,
            "cost": [90, 100, 110, 80, 100, 120, 380, 400, 420, 390, 400, 410],
            "score": [19, 20, 21, 18, 20, 22, 14, 16, 18, 15, 16, 17],
        }
    )
    result = crtcea.analyse(crtcea.Trial(frame, cluster=None, **LOWER))
    assert result.increments["estimate"].tolist() == pytest.approx([300, -4])
    assert result.inb([50, 100])["estimate"].tolist() == pytest.approx([-100, 100])
    icer = result.icer()
    assert (icer.verdict, icer.ratio) == ("more costly and more effective", pytest.approx(75))
    assert result.inb([icer.lower])["upper"].item() == pytest.approx(0, abs=1e-6)
    assert "75.0 per unit of effect avoided" in str(icer)
    assert "saves 75.0 per unit of effect added" in str(result.against(1, 0).icer())
    assert "A lower effect is better" in " ".join(str(result).split())


@pytest.mark.parametrize("options", [{}, {"adjust": {"effect": ["sex"]}}, {"method": "bootstrap"}])
def test_two_arms(options):
    lower, mirror = (crtcea.analyse(trial, **options) for trial in twins(simulated()))
    assert_same_decisions(lower, mirror)
    if lower.model:
        same(lower.model.inb(AT), mirror.model.inb(AT), exact=False)


def test_three_arms():
    lower, mirror = map(crtcea.analyse, twins(simulated(3)))
    assert_same_decisions(lower, mirror)
    assert_same_decisions(lower.against(2, 1), mirror.against(2, 1))
    assert "strict" not in lower.frontier()["dominance"].tolist()
    assert lower.summary([1000]).startswith("At 1,000 per unit avoided, arm '2' has the highest")


def test_a_bayesian_result_takes_its_decisions_from_the_fall_in_each_draw():
    options = {"method": "bayes", "cost_model": "normal", "posterior_draws": 400}
    result = crtcea.analyse(twins(simulated())[0], **options)
    draws = result.draws(len(json.loads(result.to_json())["posterior"]["values"]))
    benefit = -120 * draws["effect"] - draws["cost"]
    row = result.inb([120]).iloc[0]
    assert [row.estimate, row.probability] == pytest.approx([benefit.mean(), (benefit > 0).mean()])
    regret = benefit.clip(lower=0).mean() - max(benefit.mean(), 0)
    assert result.evpi([120])["evpi"].item() == pytest.approx(regret)
    assert result.icer().verdict == result.participant.icer().verdict
    assert result.icer().verdict == "more costly and more effective"


def test_subgroups_and_compare():
    pair = twins(simulated())
    lower, mirror = (crtcea.subgroups(trial, "sex", threshold=100) for trial in pair)
    same(mirrored(lower), mirror)
    assert "per unit avoided" in " ".join(plots.forest(lower).axes[0].get_xlabel().split())
    grid = {"approaches": ["CC"], "models": ["participant", "gamma"], "threshold": 100}
    lower, mirror = (crtcea.compare(trial, **grid) for trial in pair)
    same(mirrored(lower), mirror, exact=False)


def test_the_usual_departure_makes_the_imputed_scores_higher():
    imputed = crtcea.impute(twins(with_gaps(simulated()))[0], imputations=3)
    table = crtcea.sensitivity(imputed, threshold=100)
    assert table["inb"].tolist() == pytest.approx((-100 * table.effect - table.cost).tolist())
    assert table.loc["effect × 1.1 in arm 1", "inb"] < table["inb"].iloc[0]

    tip = crtcea.tipping_point(imputed, "effect", 1, threshold=200)
    assert tip.cost_effective
    assert tip.value > 1
    assert "200 per unit avoided" in str(tip)
    at_tip = crtcea.sensitivity(imputed, [crtcea.Departure("effect", 1, tip.value)], threshold=200)
    assert at_tip["inb"].iloc[1] == pytest.approx(0, abs=1e-3)
    errors = crtcea.diagnose(imputed, thresholds=[100]).estimates["se"]
    assert errors["net benefit at 100"] == pytest.approx(table["inb_se"].iloc[0])


def test_the_plane_keeps_the_sign_of_the_effect_and_turns_the_line_and_the_shares():
    results = [crtcea.analyse(trial) for trial in twins(simulated())]
    lower, mirror = (plots.plane(result, 100, draws=10).axes[0] for result in results)
    x, y = lower.lines[-1].get_data()
    assert y == pytest.approx(-100 * x)
    assert "lower is better" in lower.get_xlabel()
    corners = [{text.get_position(): text.get_text() for text in x.texts} for x in (lower, mirror)]
    assert corners[0][0.01, 0.99] == corners[1][0.99, 0.99] != corners[1][0.01, 0.99]
    with pytest.raises(crtcea.InputError, match="only some of these results"):
        plots.plane(dict(zip("ab", results, strict=True)))


def test_a_stored_result_has_format_4_only_if_lower_is_better(tmp_path):
    lower, mirror = map(crtcea.analyse, twins(simulated()))
    assert json.loads(mirror.to_json())["format"] == 3
    assert "lower_is_better" not in mirror.to_json()
    assert json.loads(lower.to_json())["format"] == 4
    (tmp_path / "result.json").write_text(lower.to_json())
    stored = crtcea.Result.read(tmp_path / "result.json")
    assert (stored.to_json(), str(stored)) == (lower.to_json(), str(lower))


def test_a_batch_and_its_resuming(tmp_path):
    frame = simulated()
    table = crtcea.analyse_many(twins(frame), thresholds=AT, workers=1)
    benefit = table[table["quantity"] == "inb"].set_index("trial")
    numbers = benefit.loc[:, "threshold":"probability"]
    assert numbers.loc["0"].to_numpy().tolist() == numbers.loc["1"].to_numpy().tolist()
    assert benefit["notes"].str.contains("lower effect is better").tolist() == [1] * 3 + [0] * 3

    frame.to_csv(file := tmp_path / "trial.csv", index=False)

    def from_memory(**keywords):
        trial = crtcea.Trial(frame, effect="score", **keywords)
        crtcea.analyse_many(trial, output=tmp_path / "memory", workers=1)

    def from_file(**keywords):
        crtcea.analyse_many(file, output=tmp_path / "file", workers=1, effect="score", **keywords)

    for run in (from_memory, from_file):
        run()
        run(lower_is_better=False)
        with pytest.raises(crtcea.InputError, match="cannot be resumed"):
            run(lower_is_better=True)


def test_a_study_of_resampled_people(tmp_path):
    simulated().to_csv(tmp_path / "people.csv", index=False)
    study = crtcea.study(
        populations={"pilot": {"file": str(tmp_path / "people.csv"), **LOWER}},
        common={"population": "pilot", "person_cost": [0, 300], "effect_gain": [0, -4]},
        analysis=COMPLETE,
        thresholds=[200],
        trials=3,
        workers=1,
        output=tmp_path / "study",
    )
    rows = study.table.set_index("quantity")
    assert rows.loc[["inb", "effect"], "truth"].tolist() == pytest.approx([500, -4])
    bias = rows["bias"]
    assert bias["inb"] == pytest.approx(-200 * bias["effect"] - bias["cost"])
    assert json.loads((tmp_path / "study" / "manifest.json").read_text())["format"] == 4
    same(crtcea.Study.read(tmp_path / "study").table, study.table)


@pytest.mark.parametrize(
    "words",
    [
        ["decide"],
        ["subgroups", "--by", "sex"],
        ["compare", "--approaches", "CC", "--models", "participant"],
        ["sensitivity", "--imputations", 2],
    ],
    ids=lambda words: words[0],
)
def test_the_commands(command, words, tmp_path):
    simulated().to_csv(file := tmp_path / "trial.csv", index=False)
    given = [*words, file, "--threshold", 100, "--effect-unit", "point", "--effect"]
    text = " ".join(command(*given, "score", "--lower-is-better")[1].split())
    assert "100 per point avoided" in text
    assert "gained" not in text
    lower = json.loads(command(*given, "score", "--lower-is-better", "--json")[1])
    mirror = json.loads(command(*given, "negated", "--json")[1])
    assert (lower["format"], lower["lower_is_better"], mirror["format"]) == (4, True, 3)
    assert "lower_is_better" not in mirror
    assert lower.get("icer") == mirror.get("icer")
    tables = (x.get("tables") or {"scenarios": x["scenarios"]} for x in (lower, mirror))
    for first, second in zip(*(each.values() for each in tables), strict=True):
        if "increment" not in first[0]:
            first, second = (
                pd.DataFrame(x).drop(columns="scenario", errors="ignore") for x in (first, second)
            )
            same(mirrored(first), second)


EVALUATION = """
[data]
file = "trial.csv"
effect = "{effect}"
lower_is_better = {lower}
[report]
thresholds = [100]
effect_unit = "point"
models = ["participant"]
subgroups = ["sex"]
[outcomes.Health]
effect = "qaly"
unit = "year"
[outcomes.Symptoms]
effect = "score"
unit = "symptom"
lower_is_better = true
[scenarios.Women]
keep = {{ column = "sex", values = [1] }}
[scenarios.Turned]
lower_is_better = {other}
"""


def evaluation(folder, arms, text):
    simulated(arms).to_csv(folder / "trial.csv", index=False)
    (folder / "evaluation.toml").write_text(text)
    return folder / "evaluation.toml"


@pytest.mark.parametrize("arms", [2, 3])
def test_a_report(arms, tmp_path):
    reports = []
    for effect, lower, other in (("score", "true", "false"), ("negated", "false", "true")):
        text = EVALUATION.format(effect=effect, lower=lower, other=other)
        with pytest.warns(crtcea.CrtceaWarning) as caught:
            reports.append(crtcea.report(evaluation(tmp_path, arms, text), threads=1))
        assert any("It changes lower_is_better" in str(each.message) for each in caught)
    lower, mirror = (report.tables for report in reports)
    assert list(lower) == list(mirror)
    for name in {"analyses", "pairs", "frontier", "best", "net-benefit", "comparison"} & set(lower):
        same(mirrored(lower[name]), mirror[name], exact=False)
    assert "Turned" not in lower["analyses"].index.unique("analysis")
    same(lower["further-outcomes"], mirror["further-outcomes"])
    assert set(lower["further-outcomes"]["verdict"]) == {"more costly and more effective"}
    assert "threshold times the fall in mean effect" in reports[0].methods
    if arms == 2:
        page = html.unescape(reports[0].write(tmp_path / "report.html")[0].read_text("utf-8"))
        for words in ("cost per point avoided", "per year gained", "per symptom avoided"):
            assert words in page
        assert "point gained" not in page
        assert "(saved)" not in page


def test_a_scenario_cannot_put_qalys_where_lower_is_better(tmp_path):
    text = EVALUATION.format(effect="score", lower="true", other="").partition("subgroups")[0]
    text += '[scenarios.Health]\neffect = "qaly"\n'
    with pytest.warns(crtcea.CrtceaWarning) as caught:
        made = crtcea.report(evaluation(tmp_path, 2, text), threads=1)
    assert any("looks like QALYs" in str(each.message) for each in caught)
    assert "Health" not in made.tables["analyses"].index.unique("analysis")


def test_qalys_from_a_value_set_are_refused_but_a_further_outcome_beside_them_is_not(tmp_path):
    frame = simulated()
    frame = frame.assign(u0=11121, u1=np.where(frame["score"] > 19, 21232, 11112))
    given = {"effect": crtcea.Utilities({"u0": 0, "u1": 1}), "value_set": "UK-3L"}
    with pytest.raises(crtcea.InputError, match="QALYs from EQ-5D answers"):
        crtcea.analyse(crtcea.Trial(frame, **given, lower_is_better=True))
    frame.to_csv(tmp_path / "trial.csv", index=False)
    (tmp_path / "evaluation.toml").write_text(
        '[data]\nfile = "trial.csv"\neffect = { u0 = 0, u1 = 1 }\nvalue_set = "UK-3L"\n'
        '[report]\nmodels = ["participant"]\n'
        '[outcomes.Symptoms]\neffect = "score"\nlower_is_better = true\n'
    )
    table = crtcea.report(tmp_path / "evaluation.toml", threads=1).tables["further-outcomes"]
    assert table["verdict"].tolist() == ["more costly and more effective"]


def test_a_death_that_would_count_as_a_gain_is_refused():
    frame = simulated().assign(first=20.0)
    frame["died"] = np.where(frame.index % 20 == 0, 0.5, np.nan)
    frame["score"] = frame["score"].where(frame["died"].isna())
    effect = crtcea.Utilities({"first": 0, "score": 1})
    with pytest.raises(crtcea.InputError, match="each death would count as a gain"):
        crtcea.Trial(frame, effect=effect, death="died", lower_is_better=True)


def test_a_real_trial_of_an_antidepressant(shared):
    """The Hamilton scores are real. The trial has no costs, so these are invented."""
    frame = pd.read_csv(shared / "data" / "antidepressant.csv")
    frame["cost"] = 500 + 200 * (frame["arm"] == "DRUG") + 10 * (frame.index % 7)
    given = {"cluster": None, "control": "PLACEBO", "effect": "hamd6", "lower_is_better": True}
    result = crtcea.analyse(crtcea.Trial(frame, **given), **COMPLETE)
    means = frame.dropna(subset="hamd6").groupby("arm")[["cost", "hamd6"]].mean()
    cost, effect = means.loc["DRUG"] - means.loc["PLACEBO"]
    assert result.increments["estimate"].tolist() == pytest.approx([cost, effect])
    assert effect < 0
    assert result.icer().verdict == "more costly and more effective"
    assert result.icer().ratio == pytest.approx(cost / -effect)
    assert result.inb([500])["estimate"].item() == pytest.approx(-500 * effect - cost)
