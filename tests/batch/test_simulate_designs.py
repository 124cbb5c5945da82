"""Simulated and resampled trials with sites, periods and subclusters, against closed forms."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import crtcea
from crtcea._study.jobs import StudyWork
from crtcea._study.protocol import make_protocol, trial_for

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")
SAMPLES = Path(__file__).parent / "samples"
#: The ICC of both outcomes, and the means of control, in both sources of people.
ICC, COST, EFFECT = 0.4, 1000, 0.7


@pytest.fixture(scope="module", params=["simulated", "resampled"])
def scenario(request, tmp_path_factory):
    """Makes a scenario in which the treatment adds 200 to cost and 0.03 to the effect."""
    common = {"cost_icc": ICC, "effect_icc": ICC, "cost_cv": 0.2}
    settings = {}
    if request.param == "resampled":
        cluster, random = np.repeat(np.arange(100), 100), np.random.default_rng(0)
        level, own = random.standard_normal(100)[cluster], random.standard_normal((100, 100))
        own = (own - own.mean(axis=1, keepdims=True)).ravel()
        z = ICC**0.5 * (level - level.mean()) / level.std() + (1 - ICC) ** 0.5 * own / own.std()
        file = tmp_path_factory.mktemp("population") / "people.csv"
        people = {"practice": cluster, "cost": COST + 200 * z, "qaly": EFFECT + 0.2 * z}
        pd.DataFrame(people).to_csv(file, index=False)
        settings = {"populations": {"own": {"file": file, "cluster": "practice"}}}
        common = {"population": "own", "person_cost": (0, 200), "effect_gain": (0, 0.03)}
    return lambda **options: make_protocol(
        None, {**settings, "common": common | options}
    ).scenarios["default"]


def frame_of(scenario):
    return trial_for(scenario, 1, delete=True).frame


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"design": "stepped-wedge", "clusters": 6}, "0111 0111 0011 0011 0001 0001"),
        ({"design": "stepped-wedge", "clusters": 5, "periods": 3}, "011 011 011 001 001"),
        ({"design": "crossover", "clusters": 5}, "01 10 01 10 01"),
        ({"design": "crossover", "clusters": 4, "periods": 3}, "010 101 010 101"),
        ({"design": "baseline", "clusters": (2, 3), "periods": 3}, "000 000 011 011 011"),
    ],
)
def test_the_arm_of_each_cluster_in_each_period(scenario, options, expected):
    frame = frame_of(scenario(cluster_size=7, **options))
    cells = frame.assign(treated=frame.arm == "treatment").groupby(["cluster", "period"]).treated
    assert (cells.size() == 7).all()
    rows = cells.mean().unstack().to_numpy()
    assert " ".join("".join(f"{x:g}" for x in row) for row in rows) == expected


def test_every_site_has_both_arms(scenario):
    frame = frame_of(scenario(design="sites", clusters=5, cluster_size=(4, 8)))
    assert pd.crosstab(frame.site, frame.arm).to_numpy().tolist() == [[4, 8]] * 5
    assert "cluster" not in frame


def test_subclusters_divide_their_cluster_evenly(scenario):
    frame = frame_of(scenario(clusters=(2, 3), cluster_size=10, subclusters=3))
    assert frame.groupby(["arm", "cluster", "subcluster"], observed=True).size().tolist() == (
        [4, 3, 3] * 5
    )
    assert frame.subcluster.nunique() == 15


def test_means_follow_the_trend_about_the_truth(scenario):
    trends = {"cost_trend": 150, "effect_trend": -0.05, "cluster_cost": (0, 400)}
    spread = {"cost_increment_sd": 200, "effect_increment_sd": 0.05, "size_cv": 0.4}
    own = scenario(design="crossover", periods=3, clusters=8000, cluster_size=4, **trends, **spread)
    means = frame_of(own).groupby(["period", "arm"], observed=True)[["cost", "qaly"]].mean()
    truth = own.true_means("participant")
    assert truth == pytest.approx([COST, EFFECT, COST + 300, EFFECT + 0.03], rel=1e-3)
    expected = np.reshape(truth, (2, 2)) + np.multiply.outer([-1, 0, 1], [[150, -0.05]])
    assert means.cost.to_numpy() == pytest.approx(expected[..., 0].ravel(), abs=15)
    assert means.qaly.to_numpy() == pytest.approx(expected[..., 1].ravel(), abs=0.008)


def correlations(frame, column, within):
    """Of two people of a control cluster: in its first unit, then in that and each other."""
    frame = frame[frame.cluster <= 4000]
    values = frame.sort_values(["cluster", within])[column].to_numpy().reshape(4000, -1, 4)
    z = (values - values.mean()) / values.std()
    same = ((z.sum(axis=2) ** 2 - (z**2).sum(axis=2)) / 12).mean()
    means = z.mean(axis=2)
    return [same, *((means[:, :-lag] * means[:, lag:]).mean() for lag in range(1, z.shape[1]))]


def test_the_correlation_fades_between_periods(scenario):
    options = {"periods": 4, "period_correlation": 0.6, "clusters": (4000, 2), "cluster_size": 4}
    frame = frame_of(scenario(design="baseline", **options))
    for column in ("cost", "qaly"):
        found = correlations(frame, column, "period")
        assert found == pytest.approx(ICC * 0.6 ** np.arange(4), abs=0.025)


def test_subclusters_have_their_share_of_the_variance(scenario):
    options = {"subclusters": 3, "subcluster_share": 0.7, "clusters": (4000, 2), "cluster_size": 12}
    frame = frame_of(scenario(**options))
    for column in ("cost", "qaly"):
        found = correlations(frame, column, "subcluster")
        assert found == pytest.approx([ICC, 0.3 * ICC, 0.3 * ICC], abs=0.025)


@pytest.mark.parametrize("sds", [(0, 0), (300, 0.15)])
def test_the_arms_of_a_site_differ_only_by_its_increments(scenario, sds):
    spread = {"cost_increment_sd": sds[0], "effect_increment_sd": sds[1]}
    frame = frame_of(scenario(design="sites", clusters=3000, cluster_size=8, **spread))
    for column, sd, slack in (("cost", sds[0], 70**2), ("qaly", sds[1], 0.04**2)):
        cells = frame.groupby(["site", "arm"], observed=True)[column]
        gaps = cells.mean().unstack().diff(axis=1).treatment
        chance = cells.var().unstack().sum(axis=1).mean() / 8
        assert gaps.var() - chance == pytest.approx(sd**2, rel=0.12, abs=slack / 2)


def test_a_cluster_loses_its_costs_in_every_period(scenario):
    options = {"clusters": 300, "missing_clusters": 0.1, "missing_cost": 0.3, "missing_effect": 0.2}
    own = scenario(design="stepped-wedge", cluster_size=10, **options)
    frame, whole = frame_of(own), trial_for(own, 1, delete=False).frame
    assert (frame.groupby("cluster").cost.count() == 0).sum() == 30
    assert frame[["cost", "qaly"]].isna().mean().tolist() == pytest.approx([0.3, 0.2], abs=0.015)
    assert frame.fillna(whole).equals(whole)


def test_zeros_in_one_arm_leave_the_sites_shared():
    options = {"clusters": 500, "cluster_size": 30, "effect_icc": 0.9, "zeros": (0.3, 0)}
    frame = crtcea.simulate_trial(design="sites", **options).frame
    means = frame.groupby(["site", "arm"], observed=True).qaly.mean().unstack()
    assert means.control.corr(means.treatment) > 0.98


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"design": "stepped wedge"}, "stepped-wedge"),
        ({"periods": 3}, "has one period"),
        ({"design": "sites", "periods": 2}, "has one period"),
        ({"design": "stepped-wedge", "periods": 2}, "at least 3"),
        ({"design": "crossover", "periods": 1}, "at least 2"),
        ({"design": "crossover", "periods": (2, 3)}, "periods"),
        ({"design": "stepped-wedge", "periods": 6, "clusters": 4}, "5 steps"),
        ({"design": "sites", "clusters": (4, 5)}, "clusters cannot differ"),
        ({"design": "baseline", "cluster_size": (4, 5)}, "cluster_size cannot differ"),
        ({"design": "sites", "subclusters": 2}, "cannot have subclusters"),
        ({"subclusters": 26}, "more than a cluster has people"),
        ({"design": "stepped-wedge", "cost_trend": -700}, "below 666.7"),
        ({"design": "crossover", "informative_size": 0.5}, "informative_size is only for"),
        ({"design": "crossover", "periods": 1000, "clusters": 2001}, "over 50,000,000 people"),
    ],
)
def test_a_design_that_cannot_be_is_refused(options, message):
    with pytest.raises(crtcea.InputError, match=message):
        crtcea.simulate_trial(**options)


def test_a_study_that_sets_no_design_stores_the_released_options():
    stored = json.loads((SAMPLES / "study-3" / "manifest.json").read_text(encoding="utf-8"))
    now = StudyWork(make_protocol(SAMPLES / "study-3.toml", {})).inputs()
    assert json.dumps(now["scenarios"]) == json.dumps(stored["inputs"]["scenarios"])


def first_trials():
    """What samples/study-designs-trials.csv holds, which must never change."""
    protocol, found = make_protocol(SAMPLES / "study-designs.toml", {}), {}
    for job, (name, scenario) in enumerate(protocol.scenarios.items()):
        seed = StudyWork(protocol).failed(job, "")[0][3]
        numbers = trial_for(scenario, seed, delete=True).frame.select_dtypes("number")
        sums = numbers.mul(np.arange(1, len(numbers) + 1), axis=0).sum()
        found[name] = {"seed": f"#{seed}", "people": len(numbers), **sums}
    return pd.DataFrame.from_dict(found, orient="index").rename_axis("scenario")


def test_a_study_of_format_4_draws_the_same_trials():
    stored = pd.read_csv(SAMPLES / "study-designs-trials.csv", index_col="scenario")
    assert_frame_equal(first_trials().loc[stored.index], stored, check_dtype=False, rtol=1e-9)


def test_a_study_analyses_every_design_and_reads_its_folder_back(tmp_path):
    table = crtcea.study(SAMPLES / "study-designs.toml", output=tmp_path, workers=1).table
    assert table.first_error.dropna().tolist() == []
    assert table.design.nunique() == 5
    assert table.periods.notna().all()
    assert crtcea.Study.read(tmp_path).table.equals(table)


@pytest.mark.parametrize(("sites", "expected"), [("fixed", 3), ("random", 4)])
def test_only_a_plan_of_format_4_needs_a_folder_of_that_format(tmp_path, sites, expected):
    methods = {"own": {"sites": sites}}
    crtcea.study(SAMPLES / "study-sites.toml", methods=methods, output=tmp_path, workers=1)
    manifest = json.loads((tmp_path / "manifest.json").read_text(encoding="utf-8"))
    assert manifest["format"] == expected


@pytest.mark.parametrize("design", ["stepped-wedge", "baseline"])
def test_the_truth_is_what_the_analysis_estimates(design):
    """Treated people come later, so their plain means are well above those over all periods."""
    trends = {"cost_trend": 300, "effect_trend": 0.1, "period_correlation": 0.7}
    trial = crtcea.simulate_trial(design=design, clusters=150, cluster_size=30, **trends)
    arms = crtcea.analyse(trial).arms
    assert arms.mean_cost.tolist() == pytest.approx([1000, 1200], abs=60)
    assert arms.mean_effect.tolist() == pytest.approx([0.70, 0.73], abs=0.015)
