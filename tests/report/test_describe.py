from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import crtcea

REFERENCE = Path(__file__).parent / "reference"
CANDIDATES = ["age", "noise", "area", "job"]


@pytest.fixture
def screen():
    """Simulated by reference/make.R, which also made the values from lme4 1.1-31."""
    return pd.read_csv(REFERENCE / "screen.csv")


def test_missing_counts_are_those_published_with_the_trial(pbs):
    missing = crtcea.describe(pbs).missing
    counts = missing.loc[["cost", "qaly"], ["control_count", "treatment_count"]]
    assert counts.to_numpy().tolist() == [[10, 5], [28, 12]]
    assert missing.loc["qaly", "control_share"] == 28 / 136


def test_tables_agree_with_pandas_whichever_arm_comes_first(screen):
    screen.loc[screen["cluster"].isin([20, 21]), "cost"] = np.nan
    screen.loc[screen["cluster"] == 21, "qaly"] = np.nan
    screen.loc[screen.index[screen["cluster"] == 30][:3], "cost"] = 0
    screen = screen.sample(frac=1, random_state=0).sort_values("arm", ascending=False)
    found = crtcea.describe(crtcea.Trial(screen))
    assert list(found.arms.index) == ["control", "treatment"]

    own = screen[screen["arm"] == "treatment"]
    sizes, arm = own.groupby("cluster").size(), found.arms.loc["treatment"]
    assert found.clusters.loc["treatment"]["people"].to_dict() == sizes.to_dict()
    assert arm["size_cv"] == pytest.approx(stats.variation(sizes, ddof=1))
    assert arm["complete_cases"] == len(own.dropna())
    assert arm["clusters_without_cost"] == (own.groupby("cluster")["cost"].count() == 0).sum() >= 2
    assert arm["clusters_without_either"] == 1
    both = own["cost"].isna() & own["qaly"].isna()
    assert found.patterns.loc["cost, qaly", "treatment_count"] == both.sum()
    assert found.patterns["treatment_count"].sum() == len(own)
    cost = found.outcomes.loc["cost", "treatment"]
    assert cost["skewness"] == pytest.approx(stats.skew(own["cost"].dropna(), bias=False))
    assert cost["zeros"] == 3

    age = screen.groupby("arm")["age"]
    expected = age.mean().diff().iloc[1] / np.sqrt(age.var().mean())
    assert found.balance.loc["age", "standardised_difference"] == pytest.approx(expected)
    for level in "abc":
        share = found.balance.loc[f"job={level}", "treatment_mean"]
        assert share == pytest.approx((own["job"] == level).mean())


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_iccs_match_lmer_in_any_units(screen, unit):
    screen[["cost", "qaly"]] *= unit
    expected = pd.read_csv(REFERENCE / "icc.csv", index_col=[0, 1])["icc"]
    found = crtcea.describe(crtcea.Trial(screen)).outcomes["icc"]
    assert found[expected.index].to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-6)


def test_visits_are_counted_beside_their_total(pbs_frame):
    utilities = crtcea.Utilities({"u0": 0, "u1": 0.5, "u2": 1})
    trial = crtcea.Trial(
        pbs_frame, arm="trt", cluster="site", control=1, cost=["c1", "c2"], effect=utilities
    )
    found = crtcea.describe(trial)
    assert found.missing.loc["effect (total)", "control_count"] == 28
    assert "u0" in found.balance.index
    assert "u1" not in found.balance.index


def test_a_column_that_cannot_be_compared_is_named(screen):
    trial = crtcea.Trial(screen.assign(name=[f"p{i}" for i in range(len(screen))]))
    assert "'name' has 543 different labels" in repr(crtcea.describe(trial))
    with pytest.raises(crtcea.InputError, match="different labels"):
        crtcea.describe(trial, ["name"])
    with pytest.raises(crtcea.InputError, match="Did you mean 'age'"):
        crtcea.describe(trial, ["agee"])


def test_numbers_kept_as_text_are_counted_as_the_analysis_reads_them(screen):
    screen["age"] = screen["age"].astype(str).mask(screen.index < 3, "NA")
    found = crtcea.describe(crtcea.Trial(screen.rename(columns={"noise": 7})))
    assert found.missing.loc["age", "control_count"] == 3
    assert found.balance.loc["age", "control_mean"] > 40


def test_the_screen_matches_glm_glmer_and_lmer(screen):
    expected = pd.read_csv(REFERENCE / "lme4.csv", index_col=[0, 1, 2])
    table = crtcea.choose_auxiliaries(crtcea.Trial(screen), CANDIDATES).table
    pd.testing.assert_frame_equal(table[expected.columns], expected, rtol=1e-4, atol=0)


def test_the_suggestion_finds_what_was_simulated_and_analyse_takes_it(screen):
    trial = crtcea.Trial(screen)
    choice = crtcea.choose_auxiliaries(trial, CANDIDATES)
    for names in choice.auxiliary.values():
        assert {"age", "job"} <= set(names)
        assert "noise" not in names
    result = crtcea.analyse(trial, auxiliary=choice.auxiliary, cluster_size=choice.cluster_size)
    assert list(result.plan.auxiliary["treatment"]) == choice.auxiliary["treatment"]
    nothing = crtcea.choose_auxiliaries(trial, CANDIDATES, level=0)
    assert (nothing.auxiliary, nothing.cluster_size) == ({"control": [], "treatment": []}, False)


def test_separation_is_reported_and_the_other_candidates_are_still_fitted(screen):
    screen["moved"] = screen["cost"].isna() & (screen.index % 2 == 0)
    trial = crtcea.Trial(screen)
    choice = crtcea.choose_auxiliaries(trial, [*CANDIDATES, "moved"])
    assert any("cost: there is separation by 'moved'" in note for note in choice.notes)
    row = choice.table.loc["control", "cost", "moved"]
    own = screen[screen["arm"] == "control"]
    pearson = stats.chi2_contingency(pd.crosstab(own["moved"], own["cost"].isna()), False)
    assert np.isnan(row["plain_log_odds"])
    assert row["plain_p"] == pytest.approx(pearson.pvalue, rel=1e-8, abs=0)
    assert "moved" in choice.auxiliary["control"]
    without = crtcea.choose_auxiliaries(trial, CANDIDATES).table.loc["control", "cost", "age"]
    assert choice.table.loc["control", "cost", "age"]["plain_p"] == without["plain_p"]


def test_candidates_that_separate_only_together_are_fitted_alone(screen):
    screen["other"] = screen["noise"] + 0.1 * screen["cost"].isna()
    choice = crtcea.choose_auxiliaries(crtcea.Trial(screen), ["noise", "other"])
    assert any("each is fitted alone" in note for note in choice.notes)
    assert choice.table.xs("cost", level="outcome")["plain_se"].lt(1).all()


def test_nothing_missing_and_whole_clusters_missing_are_reported(screen):
    screen = screen.dropna().copy()
    screen.loc[screen["cluster"] % 4 == 0, "cost"] = np.nan
    choice = crtcea.choose_auxiliaries(crtcea.Trial(screen), CANDIDATES)
    assert "Arm 'control', effect: nothing is missing." in choice.notes
    assert any("only whole clusters are missing" in note for note in choice.notes)
    assert choice.table["clustered_p"].isna().all()
    assert choice.table["value_p"].notna().all()


def test_unusable_and_incomplete_candidates_are_reported(screen):
    screen = screen.assign(months=12 * screen["age"], same=0.1, never=np.nan)
    screen.loc[:4, ["noise", "same"]] = np.nan
    trial = crtcea.Trial(screen)
    notes = " ".join(crtcea.choose_auxiliaries(trial, list(screen)[2:4] + list(screen)[-3:]).notes)
    assert "left out 'months', 'same', 'never'" in notes
    assert "gave 5 missing values of 'noise'" in notes
    with pytest.raises(crtcea.InputError, match="'cost' is an outcome"):
        crtcea.choose_auxiliaries(trial, ["cost"])
