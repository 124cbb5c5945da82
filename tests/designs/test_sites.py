"""People or clusters that were randomised within sites."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import crtcea
from designs.robust import cr2
from designs.shared_trials import found, from_r, sites, stored, with_gaps

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")
BOTH = {"cost": ["x"], "effect": ["x"]}


def by_site(frame, **keywords):
    return crtcea.Trial(frame, **{"cluster": None, "site": "site"} | keywords)


@pytest.mark.parametrize("adjust", [{}, BOTH])
@pytest.mark.parametrize(
    ("case", "cluster", "kind"),
    [
        ("fixed", None, "fixed"),
        ("stratified", "cluster", "fixed"),
        ("random", None, "random"),
        ("random", "cluster", "random"),
    ],
)
def test_complete_data_give_the_values_of_clubsandwich(case, cluster, kind, adjust):
    result = crtcea.analyse(by_site(stored("sites"), cluster=cluster), sites=kind, adjust=adjust)
    np.testing.assert_allclose(found(result), from_r(case + " adjusted" * bool(adjust)), 1e-7)
    assert result.model is None


@pytest.mark.parametrize("kind", ["fixed", "random"])
def test_a_real_trial_gives_the_values_of_clubsandwich(shared, kind):
    frame = pd.read_csv(shared / "data" / "antidepressant.csv").assign(cost=lambda x: x.id % 97)
    trial = by_site(frame, effect="hamd6", control="PLACEBO", lower_is_better=True)
    result = crtcea.analyse(trial, missing="complete-case", sites=kind, adjust={"effect": "hamd0"})
    np.testing.assert_allclose(found(result)[1:], from_r(f"antidepressant {kind}"), 1e-7)


def dummies(frame, *columns):
    return np.column_stack([*columns, pd.get_dummies(frame.site)]).astype(float)


def test_the_means_are_those_of_everybody_under_each_arm():
    frame = sites(6, 10)
    x, arms = dummies(frame, frame.arm, frame.x), crtcea.analyse(by_site(frame), adjust=BOTH).arms
    for arm in (0, 1):
        target = np.r_[arm, x.mean(axis=0)[1:]]
        slopes, covariance, _ = cr2(x, frame.cost.to_numpy(), frame.index, target)
        assert arms.mean_cost[arm] == pytest.approx(target @ slopes)
        assert arms.se_cost[arm] == pytest.approx(np.sqrt(target @ covariance @ target))


def test_random_sites_add_their_own_variation_to_the_means():
    """With every site balanced, an arm's mean is the mean of its sites' means."""
    frame = sites(8, 10).assign(arm=lambda x: x.index % 2)
    arms = crtcea.analyse(by_site(frame), sites="random").arms
    own = frame.groupby(["site", "arm"]).cost.mean().unstack()
    np.testing.assert_allclose(arms[["mean_cost", "se_cost"]].T, [own.mean(), own.sem()])


def test_three_arms_with_slopes_by_arm_equal_plain_least_squares():
    frame = sites(6, 15).assign(arm=lambda x: x.index % 3)
    result = crtcea.analyse(by_site(frame), adjust=BOTH, slopes="by-arm")
    arms, centred = [frame.arm == arm for arm in range(3)], frame.x - frame.x.mean()
    x = dummies(frame, *arms[1:], *(own * centred for own in arms))
    contrast = np.r_[-1, 1, np.zeros(x.shape[1] - 2)]
    slopes, covariance, df = cr2(x, frame.qaly.to_numpy(), frame.index, contrast)
    expected = contrast @ slopes, np.sqrt(contrast @ covariance @ contrast), df
    np.testing.assert_allclose(found(result.against(1, 2))[1], expected)


def test_subgroups_equal_one_regression_with_a_level_for_each_site_in_each():
    frame = sites(5, 24)
    table = crtcea.subgroups(by_site(frame), "sex")
    x = np.hstack([dummies(frame, frame.arm) * (frame[["sex"]] == x).to_numpy() for x in "FM"])
    contrast = np.zeros(x.shape[1])
    contrast[[0, 6]] = -1, 1
    slopes, covariance, df = cr2(x, frame.cost.to_numpy(), frame.index, contrast)
    np.testing.assert_allclose(table.cost, slopes[[0, 6]])
    np.testing.assert_allclose(table.cost_se, np.sqrt(covariance.diagonal()[[0, 6]]))
    ratio = contrast @ slopes / np.sqrt(contrast @ covariance @ contrast)
    assert table.p_interaction_cost.iloc[0] == pytest.approx(2 * stats.t.sf(abs(ratio), df))


@pytest.mark.parametrize("lacks_covariate", [False, True])
def test_imputations_are_pooled_by_rubins_rules(lacks_covariate):
    frame = with_gaps(sites(8, 20))
    frame.loc[: 9 * lacks_covariate - 1, "x"] = np.nan
    imputed = crtcea.impute(by_site(frame), adjust=BOTH, imputations=4)
    each = np.array([found(crtcea.analyse(by_site(x), adjust=BOTH))[0] for x in imputed])
    pooled = crtcea.pool(each[:, 0], each[:, 1] ** 2)
    result = found(crtcea.analyse(imputed))[0]
    np.testing.assert_allclose(result[:2], [pooled.estimate, np.sqrt(pooled.variance)])


def test_imputation_keeps_each_sites_level():
    whole = sites(40, 40)
    before = found(crtcea.analyse(by_site(whole)))[0]
    after, careless = (
        found(crtcea.analyse(by_site(with_gaps(whole)), auxiliary="x", imputations=10, missing=x))[
            0
        ]
        for x in ("multilevel", "single-level")
    )
    assert abs(after[0] - before[0]) < 1.5 * before[1] < abs(careless[0] - before[0])


def test_variation_is_the_f_test_of_site_by_arm():
    frame = sites(6, 24, spread=0.05).assign(arm=lambda x: x.index % 2)
    table = crtcea.variation(by_site(frame), threshold=10_000)
    benefit = 10_000 * frame.qaly - frame.cost
    means = benefit.groupby([frame.site, frame.arm]).mean().unstack()
    np.testing.assert_allclose(table.inb, means[1] - means[0])
    full = ((benefit - benefit.groupby([frame.site, frame.arm]).transform("mean")) ** 2).sum()
    reduced = np.linalg.lstsq(dummies(frame, frame.arm), benefit, rcond=None)[1][0]
    np.testing.assert_allclose(table.inb_se, np.sqrt(full / 132 / 6))
    expected = stats.f.sf((reduced - full) / 5 / (full / 132), 5, 132)
    assert table.p_interaction.iloc[0] == pytest.approx(expected)


def test_only_sites_that_differ_draw_a_warning():
    alike, varied = (by_site(sites(spread=x)) for x in (0, 0.05))
    assert not crtcea.analyse(alike).warnings
    assert "effect differs between sites" in crtcea.analyse(varied).warnings[0]
    assert not crtcea.analyse(varied, sites="random").warnings


def test_small_sites_are_shown_only_together():
    frame = sites(6, 24).assign(arm=lambda x: x.index % 2)
    frame = frame[(frame.site < 3) | (frame.index % 24 < 4)]
    table = crtcea.variation(by_site(frame))
    assert list(map(str, table.index)) == ["0", "1", "2", "3 smaller sites"]
    # One small site could be worked out from the answer and the rest, so another joins it.
    table = crtcea.variation(by_site(frame[frame.site < 4]))
    assert list(map(str, table.index)) == ["1", "2", "2 smaller sites"]
    assert table.control_people.tolist() == [12, 12, 14]


def test_a_covariate_of_sixty_levels_is_taken_for_the_sites():
    frame = sites(60, 8).assign(site=lambda x: "S" + x.site.astype(str))
    adjust = {"cost": ["site"], "effect": ["x", "site"]}
    result = crtcea.analyse(crtcea.Trial(frame, cluster=None), adjust=adjust)
    assert "analysed as sites" in result.notes[0]
    expected = crtcea.analyse(by_site(frame), adjust={"effect": ["x"]})
    np.testing.assert_array_equal(found(result), found(expected))
    by_sex = crtcea.subgroups(crtcea.Trial(frame, cluster=None), "sex", adjust=adjust)
    assert by_sex.equals(crtcea.subgroups(by_site(frame), "sex", adjust={"effect": ["x"]}))
    with pytest.raises(crtcea.InputError, match="name it in site"):
        crtcea.analyse(crtcea.Trial(frame, cluster=None), adjust={"cost": ["site"]})


def test_a_sites_own_covariate_is_set_aside_by_name():
    frame = sites().assign(beds=lambda x: 0.1 * x.site**2)
    result = crtcea.analyse(by_site(frame), adjust={"cost": ["beds"]})
    assert "Set aside the cost covariate 'beds'" in result.warnings[0]
    np.testing.assert_allclose(found(result), found(crtcea.analyse(by_site(frame))))


@pytest.mark.parametrize(
    ("change", "keywords", "options", "words"),
    [
        ({"arm": lambda x: x.site % 2}, {}, {}, "cannot be told from site"),
        ({"site": lambda x: x.site.mask(x.index == 3)}, {}, {}, "row 3.*Give everybody a site"),
        ({"ward": lambda x: x.arm + 2 * (x.index % 3)}, {"cluster": "ward"}, {}, "same cluster"),
        (
            {},
            {},
            {"cost_model": "gamma"},
            "bivariate random-effects model takes the arms to be independent",
        ),
        ({}, {}, {"method": "bayes"}, "Bayesian analysis takes"),
        ({}, {}, {"method": "bootstrap"}, "bootstrap takes"),
        ({}, {}, {"estimand": "cluster"}, "mean over clusters takes"),
        ({}, {}, {"adjust": {"cost": ["site"]}}, "already allows for it"),
        ({}, {"site": None}, {"sites": "random"}, "needs sites"),
        ({"site": 1}, {}, {"sites": "random"}, "Too few sites"),
    ],
)
def test_refusals(change, keywords, options, words):
    with pytest.raises(crtcea.InputError, match=words):
        crtcea.analyse(by_site(sites().assign(**change), **keywords), **options)


def test_results_and_plans_with_sites_are_format_4_and_reopen(tmp_path):
    result = crtcea.analyse(by_site(sites()), sites="random")
    assert json.loads(result.to_json())["format"] == 4
    (tmp_path / "result.json").write_text(result.to_json())
    again = crtcea.Result.read(tmp_path / "result.json")
    assert str(again) == str(result)
    assert "Regression within random sites" in str(again)
    for plan, number in ((result.plan, 4), (crtcea.Plan(), 3)):
        plan.write(tmp_path / "plan.toml")
        assert f"format = {number}" in (tmp_path / "plan.toml").read_text()
        assert crtcea.Plan.read(tmp_path / "plan.toml") == plan


def test_the_command_line(command, tmp_path):
    sites().to_csv(path := tmp_path / "trial.csv", index=False)
    flags = path, "--no-cluster", "--site", "site"
    status, output, _ = command("analyse", *flags, "--sites", "random", "--json")
    expected = crtcea.analyse(by_site(sites()), sites="random")
    assert status == 0
    assert json.loads(output)["estimates"] == json.loads(expected.to_json())["estimates"]
    status, output, _ = command("variation", *flags, "--plot", tmp_path / "sites.png")
    assert (status, (tmp_path / "sites.png").exists()) == (0, True)
    assert "Test of interaction" in output
