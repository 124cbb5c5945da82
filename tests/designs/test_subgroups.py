import json

import numpy as np
import pandas as pd
import pytest
from robust import cr2
from scipy import stats

import crtcea


@pytest.fixture
def whole(pbs_frame):
    """PBS's complete cases, with a subgroup of people and one of clusters."""
    frame = pbs_frame.dropna(subset=["cost", "qaly"])
    return frame.assign(kind=np.where(frame.site % 2, "odd", "even"))


def pbs_trial(frame):
    return crtcea.Trial(frame, arm="trt", cluster="site", control=1)


@pytest.mark.parametrize("by", ["gender", "kind"])
@pytest.mark.parametrize("options", [{}, {"adjust": {"effect": ["u0"]}, "slopes": "by-arm"}])
def test_with_complete_data_a_level_is_its_own_trial(whole, by, options):
    table = crtcea.subgroups(pbs_trial(whole), by, **options)
    assert list(table.index) == sorted(set(whole[by]))
    for level, row in table.iterrows():
        own = whole[whole[by] == level]
        alone = crtcea.analyse(pbs_trial(own), method="gee", **options)
        expected = alone.inb(20000).iloc[0]
        assert (row.inb, row.inb_lower, row.probability, row.icer) == pytest.approx(
            (expected.estimate, expected.lower, expected.probability, alone.icer().ratio),
            nan_ok=True,
        )
        assert (row.control_people, row.treatment_clusters) == (
            (own.trt == 1).sum(),
            own.site[own.trt == 2].nunique(),
        )


@pytest.mark.parametrize("by", ["gender", "kind"])
def test_the_interaction_is_a_cluster_robust_t_test(whole, by):
    first = whole[by] == whole[by].iloc[0]
    x = np.column_stack([(whole.trt == arm) & (first == one) for one in (0, 1) for arm in (1, 2)])
    contrast, row = np.array([1, -1, -1, 1]), crtcea.subgroups(pbs_trial(whole), by).iloc[0]
    outcomes = {"": 20000 * whole.qaly - whole.cost, "_cost": whole.cost, "_effect": whole.qaly}
    for name, y in outcomes.items():
        means, covariance, df = cr2(x * 1.0, y.to_numpy(), whole.site, contrast)
        t = contrast @ means / np.sqrt(contrast @ covariance @ contrast)
        assert row[f"p_interaction{name}"] == pytest.approx(2 * stats.t(df).sf(abs(t)))


def test_three_levels_in_equal_clusters_give_hotellings_test():
    frame = crtcea.simulate_trial(clusters=9, cluster_size=12, seed=2).frame
    frame["level"] = frame.index % 3
    means = frame.groupby(["arm", "cluster", "level"], observed=True).cost.mean().unstack()
    control, treated = (means.loc[arm].diff(axis=1).iloc[:, 1:] for arm in ("control", "treatment"))
    gap = treated.mean() - control.mean()
    squared = gap @ np.linalg.solve((control.cov() + treated.cov()) / 9, gap)
    found = crtcea.subgroups(crtcea.Trial(frame), "level").p_interaction_cost.iloc[0]
    assert found == pytest.approx(stats.f(2, 15).sf(squared * 15 / 32))


def test_imputation_keeps_an_interaction():
    frame = crtcea.simulate_trial(clusters=20, cluster_size=30, effect_sd=0.05, seed=4).frame
    frame["sex"] = np.resize(["f", "m"], len(frame))
    frame["qaly"] += 0.2 * ((frame.sex == "m") & (frame.arm == "treatment"))
    before = crtcea.subgroups(crtcea.Trial(frame), "sex")
    random = np.random.default_rng(4)
    frame["qaly"] = frame.qaly.mask(random.random(len(frame)) < 0.5)
    frame["sex"] = frame.sex.mask(frame.index % 25 == 0)
    with pytest.warns(crtcea.CrtceaWarning, match="Imputed the subgroup of 48 people"):
        after = crtcea.subgroups(crtcea.Trial(frame), "sex", imputations=10)
    np.testing.assert_allclose(after.effect, before.effect, atol=0.015)
    assert after.p_interaction.iloc[0] < 1e-6
    with pytest.warns(crtcea.CrtceaWarning, match="Left out 48 people"):
        kept = crtcea.subgroups(crtcea.Trial(frame), "sex", missing="complete-case")
    assert kept.filter(like="_people").sum().sum() == len(frame.dropna())


def test_each_of_several_treatments_has_its_own_test(whole):
    frame = whole.assign(trt=whole.trt + (whole.trt == 2) * (whole.site % 2))
    table = crtcea.subgroups(pbs_trial(frame), "gender")
    pair = crtcea.subgroups(pbs_trial(frame[frame.trt != 2]), "gender")
    pd.testing.assert_frame_equal(table.xs(3, level="treatment"), pair)


@pytest.mark.parametrize(
    ("by", "options", "message"),
    [
        ("gender", {"cost_model": "gamma"}, "share clusters"),
        ("age", {}, "Group its values"),
        ("trt", {}, "cannot define subgroups"),
        ("lone", {}, "fewer than 5 people"),
        ("first_site", {}, "first_site=True: .*Nobody in arm 2"),
    ],
)
def test_subgroups_that_cannot_be_estimated_are_refused(whole, by, options, message):
    frame = whole.assign(lone=whole.index == whole.index[0], first_site=whole.site == 7)
    with pytest.raises(crtcea.InputError, match=message):
        crtcea.subgroups(pbs_trial(frame), by, **options)


def test_the_command_gives_the_table_and_a_forest_plot(shared, pbs, command, tmp_path):
    flags = "--arm trt --cluster site --control 1 --by gender --imputations 4 --adjust effect=u0"
    given = shared / "data" / "pbs_wide.csv", *flags.split()
    status, output, _ = command("subgroups", *given, "--json", "--plot", tmp_path / "forest.svg")
    expected = crtcea.subgroups(pbs, "gender", imputations=4, adjust={"effect": ["u0"]})
    assert status == 0
    assert [row["inb"] for row in json.loads(output)["tables"]["subgroups"]] == list(expected.inb)
    assert "interaction p = " in (tmp_path / "forest.svg").read_text()
    assert "Test of interaction" in command("subgroups", *given)[1]
