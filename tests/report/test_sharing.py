"""Nothing that is meant to be shared holds one person's value."""

import base64
import itertools
import re

import numpy as np
import pytest

import crtcea
from crtcea import _disclosure, plots
from crtcea._messages import personal

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")


@pytest.fixture
def small():
    """Each cluster lacks one cost at most, and one person's is far above the rest."""
    frame = crtcea.simulate_trial(clusters=8, cluster_size=4, seed=2).frame
    frame.loc[[4, 9, 17, 22, 29, 35, 41], "cost"] = np.nan
    frame.loc[0, "cost"] = 76543.21
    return frame


def positions(figure):
    """Every place along an x axis at which something is drawn, and the ends of the axis."""
    found = []
    for axes in figure.axes:
        found += [axes.get_xlim(), axes.dataLim.intervalx, *(x.get_xdata() for x in axes.lines)]
        found += [line[:, 0] for each in axes.collections for line in each.get_segments()]
        for patch in axes.patches:
            stairs = hasattr(patch, "get_data")
            found.append(patch.get_data().edges if stairs else patch.get_bbox().intervalx)
    return np.concatenate(found)


@pytest.mark.parametrize("draws", ["pmm", "normal"])
def test_no_figure_marks_a_persons_value_or_reaches_the_largest(small, draws):
    imputed = crtcea.impute(crtcea.Trial(small), draws=draws, imputations=10)
    values = small[["cost", "qaly"]].stack().dropna().to_numpy()
    for figure in (
        plots.imputed_costs(imputed),
        plots.observed_imputed(imputed),
        plots.cost_fit(imputed.trial),
    ):
        drawn = positions(figure)
        assert not np.isclose(drawn[:, None], values, rtol=1e-7).any()
        assert drawn.max() < small["cost"].max() / 3


@pytest.mark.parametrize(
    ("counts", "runs"),
    [
        ([1, 9, 20, 6, 3, 0, 2, 0, 1], [0, 0, 1, 2, 3, 3, 3, 3, 3]),
        ([5, 0, 30, 0, 0, 1], [0, 0, 1, 1, 1, 1]),
        ([2, 3, 2, 2, 3, 2], [0, 0, 0, 1, 1, 1]),
    ],
)
def test_bins_merge_until_they_hold_five(counts, runs):
    assert _disclosure.merged_bins(np.array(counts)).tolist() == runs


def test_no_step_of_a_histogram_is_one_persons(small):
    axes = plots.cost_fit(crtcea.Trial(small)).axes[0]
    people = small.loc[small["arm"] == "control", "cost"].count()
    steps = itertools.groupby(axes.patches[0].get_data().values * people)
    assert min(round(sum(run)) for _, run in steps) >= 5


def test_a_figure_of_too_few_people_is_refused(small):
    trial = crtcea.Trial(small.iloc[[1, 5, 8, 12, 33, 37, 42, 46]])
    with pytest.raises(crtcea.InputError, match="Too few people"):
        plots.cost_fit(trial)


@pytest.mark.parametrize(
    ("observed", "expected"),
    [
        ([1, 2, 3, 4, 10, 20, 30, 40, 50, 160], [4] * 5 + [60] * 5),
        ([0] * 5 + [1, 2, 3, 4, 10, 40], [0] * 5 + [10] * 6),
        ([0] * 5 + [9] * 5 + [700], [0] * 5 + [9] * 6),
    ],
)
def test_a_value_is_drawn_as_its_groups_mean(observed, expected):
    values = np.array(observed, dtype=float)
    assert _disclosure.blurred(values, values).tolist() == expected


@pytest.mark.parametrize(
    ("observed", "expected"),
    [
        ([0, 1, 2, 3, 4, 15, 900], 5),
        ([0, 1, 2, 3, 4, 5, 15, 900], 5),
        ([0, 0, 0, 0, 0, 0, 7, 8, 9, 10, 11], 0),
    ],
)
def test_the_median_is_a_mean_unless_five_people_have_it(observed, expected):
    assert _disclosure.median(np.array(observed, dtype=float)) == expected


def test_a_description_has_no_summary_of_a_few_people(small):
    small["dose"] = np.where(small.index.isin([1, 40, 41, 42, 43, 44]), small.index + 0.37, np.nan)
    small["stay"] = np.where(small.index == 3, 4321.0, 0.0)
    found = crtcea.describe(crtcea.Trial(small), ["dose", "stay"])
    assert not found.outcomes["median"].isin([*small["cost"], *small["qaly"]]).any()
    assert found.balance[["control_mean", "control_sd"]].isna().all(axis=None)
    assert found.balance["treatment_mean"].tolist() == pytest.approx([42.37, 0])
    assert ("fewer than 5 people" in repr(found), "nan" in repr(found)) == (True, False)


def test_a_rare_level_is_never_named_and_has_no_slope(small):
    small["job"] = np.where(small.index % 2, "nurse", "clerk")
    small.loc[[0, 33], "job"] = ["Secret admiral", "Secret bishop"]
    small["name"] = "Secret " + (small.index // 2).astype(str)
    trial, plan = crtcea.Trial(small), crtcea.Plan(auxiliary=["job"], imputations=2)
    found, choice = crtcea.describe(trial), crtcea.choose_auxiliaries(trial, ["job"])
    assert found.balance.loc["job=(rare levels)", "control_mean"] == 1 / 32
    slopes = choice.table.loc["control", "cost"]["value_slope"]
    assert slopes.filter(like="rare level").isna().tolist() == [True, True]
    assert slopes.filter(regex="nurse|clerk").notna().all()
    result = crtcea.analyse(trial, plan)
    assert "job=(rare level" in result.to_json()
    assert "Secret" not in f"{found}{choice}{crtcea.diagnose(trial, plan)}{result.to_json()}"


def test_a_subgroup_of_a_few_people_has_no_name_and_no_numbers(small):
    small["group"] = "most"
    small.loc[[1, 5, 33, 37, 42, 46, 50], "group"] = "two controls"
    small.loc[2, "group"] = "Secret"
    table = crtcea.analyse_many(crtcea.Trial(small), by="group", missing="complete-case", workers=1)
    rows = table.drop_duplicates("subgroup").set_index("subgroup")
    assert rows["estimate"].notna().to_dict() == {
        "(rare value 1)": False,
        "most": True,
        "two controls": False,
    }
    assert rows["error"].dropna().str.contains("fewer than 5 people").all()


def test_a_report_on_a_few_people_says_not_to_share_it(small):
    trial = crtcea.Trial(small.iloc[[1, 5, 8, 12, *range(32, 64)]])
    with pytest.warns(crtcea.CrtceaWarning, match="Do not share this report"):
        crtcea.report(trial, missing="complete-case", cost_model="normal", imputations=2, models=[])


def test_a_negative_cost_is_quoted_only_to_the_user(small, tmp_path):
    small.loc[3, "cost"] = -4321
    trial = crtcea.Trial(small)
    with pytest.raises(crtcea.InputError, match="negative cost -4321,"):
        crtcea.analyse(trial, cost_model="gamma")
    table = crtcea.analyse_many(trial, cost_model="gamma", output=tmp_path / "out", workers=1)
    assert "negative cost [a value]," in table["error"][0]
    assert crtcea.read_batch(tmp_path / "out").equals(table)


def test_an_unexpected_error_is_not_quoted_in_a_batch(small, monkeypatch):
    monkeypatch.setattr("crtcea._batch.rows.prepare", lambda *_: float("Secret"))
    error = crtcea.analyse_many(crtcea.Trial(small), workers=1)["error"][0]
    assert ("ValueError" in error, "Secret" in error) == (True, False)


@pytest.mark.parametrize(
    "line",
    [
        "analyse --json --auxiliary baseline --imputations 2",
        "decide --json --auxiliary baseline --imputations 2",
        "compare --json --auxiliary baseline --imputations 2 --models gamma",
        "describe --json -o t.tex",
        "auxiliaries --json --candidates baseline -o t.tex",
        "batch --auxiliary baseline --imputations 2 --workers 1",
        "report --auxiliary baseline --imputations 2 --models gamma -o t.html -o t.tex",
    ],
)
def test_a_warnings_personal_value_reaches_no_output(small, command, tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    odd = f"One cell is {personal('Secret')}."
    monkeypatch.setattr("crtcea._trial.covariates.suspected", lambda *_: [odd])
    small.to_csv("trial.csv", index=False)
    name, *flags = line.split()
    status, text, _ = command(name, "trial.csv", *flags)
    text += "".join(path.read_text(encoding="utf-8") for path in tmp_path.glob("t.*"))
    text += "".join(base64.b64decode(x).decode() for x in re.findall(r'base64,([^"]+)', text))
    assert (status, "One cell is [a value]." in text, "Secret" in text) == (0, True, False)
