"""The table of a batch, against one analysis at a time."""

import numpy as np
import pandas as pd
import pytest
from batch_trials import QUICK, small_trials
from scipy import stats

import crtcea
from crtcea import analyse_many

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")


def assert_rows_are(rows, result, thresholds=(20000, 30000)):
    rows = rows.set_index("quantity")
    assert rows["error"].isna().all()
    assert set(rows["control"]) == {str(result.control)}
    assert set(rows["treatment"]) == {str(result.treatment)}
    inb, increments = result.inb(thresholds), result.increments
    np.testing.assert_array_equal(rows.loc[["inb"], "threshold"], thresholds)
    np.testing.assert_allclose(rows.loc[["inb"], inb.columns], inb, rtol=1e-10)
    np.testing.assert_allclose(
        rows.loc[increments.index, increments.columns], increments, rtol=1e-10
    )
    for role, (_, arm) in zip(["control", "treatment"], result.arms.iterrows(), strict=True):
        for outcome in ("cost", "effect"):
            row = rows.loc[f"{role}_{outcome}"]
            assert row["estimate"] == pytest.approx(arm[f"mean_{outcome}"], rel=1e-12)
            assert row["se"] == pytest.approx(arm[f"se_{outcome}"], rel=1e-12)
            limits = stats.t.interval(result.plan.confidence, row["df"], row["estimate"], row["se"])
            assert (row["lower"], row["upper"]) == pytest.approx(limits)
    assert rows["notes"].fillna("").iloc[0].splitlines() == result.notes
    assert set(rows["link"].dropna()) == (
        {result.plan.link} if result.plan.method == "model" else set()
    )
    assert rows["warnings"].fillna("").iloc[0].splitlines() == result.warnings


def test_every_job_gives_what_analyse_gives():
    trials = dict(zip("ab", small_trials(2), strict=True))
    plans = {
        "gamma": {},
        "normal": {"cost_model": "normal", "confidence": 0.9},
        "adjusted": {"adjust": {"cost": ["baseline"]}},
        "other order": {"adjust": {"effect": ["area"], "cost": ["baseline"]}},
        "gee": {"method": "gee"},
        "bootstrap": {"method": "bootstrap"},
        "seed": {"seed": 4},
        "complete": {"missing": "complete-case"},
    }
    table = analyse_many(trials, plans, workers=1, **QUICK)
    assert len(table) == 2 * len(plans) * 8
    assert table["job"].unique().tolist() == list(range(2 * len(plans)))
    for (trial, plan), rows in table.groupby(["trial", "plan"]):
        assert_rows_are(rows, crtcea.analyse(trials[trial], **QUICK, **plans[plan]))


def test_keywords_override_a_plan_and_named_options_override_keywords(tmp_path):
    (trial,) = small_trials(1)
    crtcea.Plan(cost_model="normal", imputations=9).write(tmp_path / "stored.toml")
    plans = {
        "object": crtcea.Plan(cost_model="normal", imputations=9),
        "file": tmp_path / "stored.toml",
        "options": {"cost_model": "normal", "imputations": 4},
    }
    table = analyse_many(trial, plans, imputations=3, thresholds=500, workers=1)
    for name, count in {"object": 3, "file": 3, "options": 4}.items():
        alone = crtcea.analyse(trial, cost_model="normal", imputations=count)
        assert_rows_are(table[table["plan"] == name], alone, [500])


def test_a_subgroup_is_the_trial_of_its_rows(frame):
    frame = frame.sample(frac=1, random_state=0)  # So the arms come first in turn.
    frame["band"] = np.select([frame["baseline"] < -0.4, frame["baseline"] > 0.4], [10, 9], np.nan)
    for control in ("control", "treatment"):
        table = analyse_many(crtcea.Trial(frame, control=control), by="band", workers=1, **QUICK)
        assert table["subgroup"].unique().tolist() == ["9", "10", "(missing)"]
        for name, rows in table.groupby("subgroup"):
            own = frame["band"].isna() if name == "(missing)" else frame["band"] == int(name)
            assert_rows_are(
                rows, crtcea.analyse(crtcea.Trial(frame[own], control=control), **QUICK)
            )


def test_subgroups_and_arms_take_a_files_value_labels(tmp_path, frame):
    frame = frame.assign(arm=frame["arm"].cat.codes, sex=1 + frame.index % 2)
    labels = {"arm": {0: "Usual care", 1: "New"}, "sex": {1: "male", 2: "female"}}
    frame.to_stata(tmp_path / "trial.dta", write_index=False, value_labels=labels)
    table = analyse_many(tmp_path, by="sex", workers=1, **QUICK)
    assert table["error"].isna().all()
    assert table["subgroup"].unique().tolist() == ["male", "female"]
    assert set(table["control"]) == {"Usual care"}


def test_a_subgroup_that_cannot_be_analysed_fails_alone(frame):
    frame["site"] = np.where(frame["cluster"] == 1, "lone", "rest")
    table = analyse_many(crtcea.Trial(frame), by="site", workers=1, **QUICK).set_index("subgroup")
    assert table.loc["lone", "error"].str.contains("Nobody in arm 'treatment'").all()
    assert table.loc["rest", "estimate"].notna().all()


def test_a_failure_keeps_its_rows_and_is_announced(tmp_path, frame):
    frame.rename(columns={"cost": "spend"}).to_csv(tmp_path / "good.csv", index=False)
    frame.to_csv(tmp_path / "bad.csv", index=False)
    (tmp_path / "notes.md").write_text("Simulated.")
    plans = {"plain": {}, "misspelt": {"auxiliary": ["basline"]}}
    with pytest.warns(crtcea.CrtceaWarning) as caught:
        table = analyse_many(tmp_path, plans, cost="spend", workers=1, **QUICK)
    said = " ".join(str(each.message) for each in caught)
    assert "3 of 4 analyses failed" in said
    assert "'notes.md'" in said
    costs = table[table["quantity"] == "cost"].set_index(["trial", "plan"])
    assert "'spend'" in costs.loc[("bad.csv", "plain"), "error"]
    assert not any(str(tmp_path) in reason for reason in table["error"].dropna())
    assert "Did you mean 'baseline'" in costs.loc[("good.csv", "misspelt"), "error"]
    assert (table["error"].notna() == table["estimate"].isna()).all()
    good = table[(table["trial"] == "good.csv") & (table["plan"] == "plain")]
    assert_rows_are(good, crtcea.analyse(crtcea.Trial(frame), **QUICK))


@pytest.mark.filterwarnings("error")
def test_a_files_warning_is_in_its_rows(tmp_path, frame):
    frame.reindex(range(len(frame) + 1)).assign(area=1).to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(crtcea.CrtceaWarning, match="1 of 1 analysis gave warnings"):
        table = analyse_many(tmp_path / "a.csv", workers=1, **QUICK)
    assert (table["warnings"].str.count("Set aside 1 row") == 1).all()


def test_files_of_one_name_go_by_their_paths(tmp_path, frame):
    paths = [tmp_path / side / "trial.csv" for side in ("north", "south")]
    for path in paths:
        path.parent.mkdir()
        frame.to_csv(path, index=False)
    table = analyse_many(paths, workers=1, **QUICK)
    assert table["trial"].unique().tolist() == list(map(str, paths))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"trials": []}, "No trial was given"),
        ({"trials": pd.DataFrame({"a": [1]})}, "not DataFrame"),
        ({"trials": [3]}, "not int"),
        ({"trials": "nowhere.csv"}, "Cannot read nowhere.csv"),
        ({"plans": []}, "No plan was given"),
        ({"plans": 3}, "Give a Plan"),
        ({"plans": {"cost_model": "normal"}}, "where the name of a plan should be"),
        ({"plans": {"a": {"imputation": 5}}}, "The plan 'a'.*Did you mean 'imputations'"),
        ({"plans": {1: {}, "1": {}}}, "More than one plan is called '1'"),
        ({"auxilary": ["area"]}, "Did you mean 'auxiliary'"),
        ({"control": 1}, "how to read a file"),
        ({"by": ["area"]}, "one column"),
        ({"workers": 0}, "workers is 0"),
        ({"client": 3}, "Client"),
        ({"client": "", "workers": None}, "address is empty"),
        ({"client": "", "workers": 2}, "Leave out workers"),
        ({"thresholds": [-1]}, "threshold is -1"),
        ({"output": 3}, "path of a folder"),
        ({"progress": "yes"}, "true or false"),
    ],
)
def test_bad_arguments_are_refused_before_anything_runs(arguments, message):
    with pytest.raises(crtcea.InputError, match=message):
        analyse_many(**{"trials": small_trials(1), **arguments})


def test_progress_counts_jobs_on_standard_error(capsys):
    analyse_many(small_trials(3), workers=1, **QUICK)
    assert capsys.readouterr() == ("", "")
    analyse_many(small_trials(3), workers=1, progress=True, **QUICK)
    output, errors = capsys.readouterr()
    assert not output
    assert "3/3" in errors
