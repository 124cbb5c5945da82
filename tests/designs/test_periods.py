"""Stepped wedges, crossovers and baseline periods."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import crtcea
from designs.shared_trials import found, from_r, sites, stored, wedge, with_gaps

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")
BOTH = {"cost": ["x"], "effect": ["x"]}


def by_period(frame, **keywords):
    return crtcea.Trial(frame, **{"period": "period"} | keywords)


@pytest.mark.parametrize("adjust", [{}, BOTH])
def test_complete_data_give_the_values_of_lme4_with_clubsandwich(adjust):
    result = crtcea.analyse(by_period(stored("wedge")), adjust=adjust)
    np.testing.assert_allclose(found(result), from_r("wedge" + " adjusted" * bool(adjust)), 1e-6)
    shown = re.findall(r"(-?[\d,.]+) \(SE ([\d,.]+)\)", result.notes[-1])
    between = np.char.replace(shown, ",", "").astype(float)
    expected = from_r("between" + " adjusted" * bool(adjust))[:, :2]
    assert (abs(between - expected) < 0.05 * expected[:, 1:]).all()


def test_a_trend_in_time_is_not_taken_for_an_effect():
    frame = with_gaps(wedge(24, gain=lambda since: 0))
    with pytest.raises(crtcea.InputError, match=r"Which design is this\?.*stepped wedge"):
        crtcea.Trial(frame)
    options = {"imputations": 10, "auxiliary": "x"}
    estimate, se, _ = found(crtcea.analyse(by_period(frame), **options))[1]
    assert abs(estimate) < 3 * se < 0.025
    ignoring = crtcea.Trial(frame, cluster=None, site="cluster")
    assert found(crtcea.analyse(ignoring, **options))[1, 0] > 0.06


def test_a_balanced_crossover_is_a_comparison_of_each_clusters_two_means():
    frame = wedge(8, 2).assign(arm=lambda x: (x.cluster + x.period) % 2)
    means = frame.groupby(["cluster", "period"]).qaly.mean().unstack()
    halves = ((means[1] - means[0]) / 2).groupby(means.index % 2)
    expected = -halves.mean().diff()[1], np.sqrt((halves.sem() ** 2).sum()), 6
    np.testing.assert_allclose(found(crtcea.analyse(by_period(frame)))[1], expected)


def test_a_baseline_period_needs_the_controls_label():
    frame = wedge(8, 2).assign(arm=lambda x: x.cluster % 2)
    assert "If one is a baseline" in crtcea.analyse(by_period(frame)).warnings[0]
    result = crtcea.analyse(by_period(frame.assign(arm=frame.arm * frame.period)))
    assert not any("baseline" in text for text in result.warnings)


def test_an_effect_that_grows_is_shown_by_time_and_draws_a_warning():
    steady, growing = (by_period(wedge(24, size=30, gain=x)) for x in (np.sign, lambda x: 0.04 * x))
    assert not crtcea.analyse(steady).warnings
    assert "further apart than chance" in crtcea.analyse(growing).warnings[0]
    table = crtcea.variation(growing)
    assert table.index.tolist() == [1, 2, 3, 4]
    assert (abs(table.effect - 0.04 * table.index) < 3 * table.effect_se).all()
    assert table.p_interaction_effect.iloc[0] < 0.001 < table.p_interaction_cost.iloc[0]
    # It is the analysis in which each time is an arm of its own.
    arms = crtcea.analyse(by_period(wedge(24, size=30, gain=lambda x: 0.04 * x), arm="since"))
    np.testing.assert_allclose(
        table.loc[3, ["effect", "effect_se"]].tolist(), found(arms.against(0, 3))[1, :2]
    )


def test_transition_periods_are_left_out_once_and_counted(tmp_path):
    frame = with_gaps(wedge())
    trial = by_period(frame, transition=1)
    imputed = crtcea.impute(trial, imputations=3)
    result = crtcea.analyse(imputed)
    assert "Left out 120 rows from the first period after a cluster" in result.notes[0]
    expected = crtcea.analyse(by_period(frame[frame.since != 1]), imputations=3)
    np.testing.assert_allclose(found(result), found(expected))
    imputed.write(tmp_path / "imputed.csv")
    again = crtcea.read_trial(tmp_path / "imputed.csv", period="period", transition=1)
    np.testing.assert_allclose(found(crtcea.analyse(again)), found(result))


def test_a_washout_that_empties_a_period_is_left_out_once():
    frame = wedge(8, 4).assign(arm=lambda x: (x.cluster + x.period // 2) % 2)
    assert len(once := by_period(frame, transition=1)) == 240
    assert len(by_period(once.frame, transition=1)) == 240


def test_the_set_up_is_paid_once_and_shared_by_all_who_are_treated():
    frame = wedge().assign(setup=lambda x: 1000 + 100 * x.cluster)
    plain = found(crtcea.analyse(by_period(frame))).copy()
    paid = by_period(frame, intervention={1: crtcea.Intervention(20, "setup")})
    plain[0, 0] += 20 + frame.groupby("cluster").setup.first().sum() / frame.arm.sum()
    np.testing.assert_allclose(found(crtcea.analyse(paid)), plain, 1e-7)


def test_the_parts_of_the_cost_add_up():
    frame = with_gaps(wedge()).assign(drugs=lambda x: 90 * x.cluster + 40 * x.x**2)
    spent = {1: crtcea.Intervention(per_cluster=500)}
    trial = by_period(frame, cost=["cost", "drugs"], intervention=spent)
    imputed = crtcea.impute(trial, imputations=3)
    parts = crtcea.breakdown(imputed).increment.xs(1, level="arm").droplevel("visit")
    total = found(crtcea.analyse(imputed))[0, 0]
    assert [parts.drop("all").sum(), parts["all"]] == pytest.approx([total, total])


def test_subgroups_are_each_levels_own_analysis():
    frame = wedge().assign(old=lambda x: x.place % 2)
    table = crtcea.subgroups(by_period(frame), "old")
    for level, own in frame.groupby("old"):
        expected = found(crtcea.analyse(by_period(own)))[0, :2]
        np.testing.assert_allclose(table.loc[level, ["cost", "cost_se"]].tolist(), expected)


@pytest.mark.parametrize(
    "name",
    [
        lambda x: "Step " + (x + 8).astype(str),
        lambda x: 6 * x,
        lambda x: pd.Timestamp("2024-11-01") + pd.to_timedelta(30 * x, "D"),
        lambda x: (pd.Timestamp("2024-11-20") + pd.to_timedelta(30 * x, "D")).dt.strftime(
            "%d/%m/%Y"
        ),
        lambda x: pd.Categorical.from_codes(x, ["May", "June", "July", "August", "Fall"], True),
    ],
)
def test_periods_are_put_in_order_of_time(name):
    frame = wedge().sample(frac=1, random_state=0)
    trial = by_period(frame.assign(period=name(frame.period)), transition=1)
    assert trial.frame.index.equals(frame.index[frame.since != 1])


def cohort(seed):
    """People who felt worst in a period tend not to answer in any later one."""
    frame, random = wedge(12, 4, 20, seed), np.random.default_rng(seed)
    frame["id"] = 100 * frame.cluster + frame.place
    frame["qaly"] += random.normal(0, 0.15, 1200)[frame.id]
    is_low = frame.qaly < frame.groupby("period").qaly.transform("median")
    leaves = is_low & (random.random(len(frame)) < 0.5)
    gone = (
        pd.Series(leaves).groupby(frame.id).transform(lambda x: x.cummax().shift(fill_value=False))
    )
    return frame, frame.assign(qaly=frame.qaly.mask(gone))


def test_people_who_are_followed_are_imputed_from_their_other_periods():
    whole, gaps = cohort(0)
    before = crtcea.analyse(by_period(whole, person="id"))
    assert "960 rows come from 240 people" in before.notes[0]
    followed, unlinked = (
        crtcea.analyse(by_period(gaps, person=x), imputations=5).arms.mean_effect
        - before.arms.mean_effect
        for x in ("id", None)
    )
    assert unlinked.min() > 0.025
    assert (abs(followed) < unlinked / 3).all()


@pytest.mark.parametrize(
    ("change", "keywords", "words"),
    [
        ({"arm": lambda x: (x.period > 1) * 1}, {}, "treatment cannot be told from time"),
        ({"arm": lambda x: x.place % 2}, {}, "A cluster has one arm in each period"),
        ({"period": lambda x: x.period.map(dict(enumerate("edcba")))}, {}, "order cannot be told"),
        ({"period": lambda x: x.period.mask(x.index == 7)}, {}, "Give everybody a period"),
        ({"period": lambda x: x.index}, {}, "not each person's own date"),
        ({"id": lambda x: x.place // 2}, {"person": "id"}, "repeats a person in the same cluster"),
        ({}, {"cluster": None}, "needs clusters"),
        ({}, {"site": "place"}, "site cannot go with period"),
        ({}, {"clusters_restart": True}, "cannot go with period"),
        ({}, {"period": None, "transition": 1}, "counts periods"),
        ({}, {"subclusters": ["place", "since"]}, "make 4 levels"),
        ({}, {"transition": 3}, "treatment cannot be told from time"),
    ],
)
def test_refusals(change, keywords, words):
    with pytest.raises(crtcea.InputError, match=words):
        crtcea.analyse(by_period(wedge().assign(**change), **keywords))


def test_complete_cases_that_cannot_tell_treatment_from_time_are_refused():
    frame = wedge()
    frame["qaly"] = frame.qaly.where(frame.period.isin([0, 4]))
    with pytest.raises(crtcea.InputError, match="cannot be told from time"):
        crtcea.analyse(by_period(frame), missing="complete-case")


@pytest.mark.parametrize(
    ("frame", "design"),
    [
        (wedge().drop(columns="since"), {"cluster": "cluster", "period": "period"}),
        (sites(), {"cluster": False, "site": "site"}),
    ],
)
def test_a_draft_finds_the_design_and_has_nices_thresholds(frame, design, command, tmp_path):
    frame.rename_axis("id").to_csv(tmp_path / "people.csv")
    assert command("init", tmp_path, "--currency", "£", "-o", tmp_path / "e.toml")[0] == 0
    draft = tomllib.loads((tmp_path / "e.toml").read_text(encoding="utf-8"))
    assert design.items() <= draft["data"].items()
    assert draft["report"]["thresholds"] == [25_000, 35_000]


def test_an_id_that_repeats_asks_whether_people_were_followed():
    with pytest.warns(crtcea.CrtceaWarning, match="followed through the periods, give person='id'"):
        by_period(wedge().assign(id=lambda x: x.place))


def test_the_command_line_takes_periods_and_a_transition(command, tmp_path):
    wedge().to_csv(path := tmp_path / "trial.csv", index=False)
    flags = "analyse", path, "--period", "period", "--json", "--transition"
    status, output, errors = command(*flags, "1")
    assert status == 0, errors
    (tmp_path / "result.json").write_text(output, encoding="utf-8")
    expected = crtcea.analyse(by_period(wedge(), transition=1))
    np.testing.assert_allclose(found(crtcea.Result.read(tmp_path / "result.json")), found(expected))
    assert "where a whole number should be" in command(*flags, "1.5")[2]
