"""The truth of simulated and of resampled trials, against very large ones."""

import numpy as np
import pandas as pd
import pytest

import crtcea
from crtcea._study.protocol import make_protocol, trial_for


@pytest.mark.parametrize(
    "options",
    [
        {"cluster_cost": (0, 2500)},
        {
            "informative_size": (0, -0.8),
            "cost_icc": 0.2,
            "cluster_correlation": 0.8,
            "effect_icc": 0.3,
        },
        {"informative_size": (0, 0.8), "cost_icc": 0.2, "zeros": 0.3, "zero_correlation": -0.9},
    ],
)
def test_both_true_averages_are_those_of_a_huge_trial(options):
    trial = crtcea.simulate_trial(clusters=150_000, cluster_size=3, size_cv=0.8, **options)
    frame = trial.frame.assign(benefit=lambda f: 1000 * f.qaly - f.cost)
    by_cluster = frame.groupby(["arm", "cluster"], observed=True).benefit.mean()
    for estimand, values in (
        ("participant", frame.set_index("arm").benefit),
        ("cluster", by_cluster),
    ):
        found = values.groupby("arm", observed=True).mean().diff().iloc[1]
        assert trial.true_inb(1000, estimand) == pytest.approx(found, abs=12)
    assert abs(trial.true_inb(1000, "participant") - trial.true_inb(1000)) > 100


def test_a_study_judges_each_method_against_its_own_average():
    common = {"size_cv": 0.8, "cluster_cost": (0, 2500), "missing_cost": 0.2}
    methods = {"people": {}, "model": {"cost_model": "normal"}, "whole": {"before_deletion": True}}
    study = crtcea.study(
        common=common, methods=methods, analysis={"imputations": 2}, trials=2, workers=1
    )
    truth = study.table.query("quantity == 'inb'").set_index("method").truth
    trial = crtcea.simulate_trial(**common)
    assert truth.tolist() == pytest.approx(
        [trial.true_inb(20000, x) for x in ("participant", "cluster", "participant")]
    )


@pytest.fixture
def study_file(tmp_path):
    random = np.random.default_rng(1)
    site = np.repeat([1, 2, 3], [20, 40, 140])
    people = pd.DataFrame({"site": site, "before": random.exponential(100, 200)})
    people["c1"], people["c2"] = (
        (people.before + 100 * site) * random.exponential(1, 200) for _ in "12"
    )
    people["u0"], people["u1"], people["u2"] = random.random((3, 200))
    people.to_csv(tmp_path / "people.csv", index=False)
    (tmp_path / "study.toml").write_text("""
        format = 2
        [populations.mine]
        file = "people.csv"
        cost = { c1 = 0.5, c2 = 1 }
        effect = { u0 = 0, u1 = 0.5, u2 = 1 }
        cluster = "site"
        driver = "before"
        [common]
        population = "mine"
        person_cost = [0, 300]
        cluster_cost = [0, 1000]
        effect_gain = [0, 0.05]
        missing_cost = 0.3
        missing_effect = 0.3
        [analysis]
        auxiliary = ["before"]
        estimand = "participant"
        imputations = 2
    """)
    return tmp_path / "study.toml"


def test_a_resampled_trial_has_its_truth_and_loses_whole_visits(study_file):
    protocol = make_protocol(study_file, {"grid": {"clusters": [8000]}})
    [scenario] = protocol.scenarios.values()
    whole, gaps = (trial_for(scenario, 1, delete) for delete in (False, True))
    arms = crtcea.analyse(whole, estimand="participant").arms
    truth = scenario.true_means("participant")
    np.testing.assert_allclose(
        arms[["mean_cost", "mean_effect"]].to_numpy().ravel(), truth, rtol=0.01
    )
    assert np.subtract(truth[2:], truth[:2]) == pytest.approx([300 + 1000 / 25, 0.05])
    lacks = gaps.frame.isna()
    assert lacks.c1.equals(lacks.u1)
    assert (lacks.c1.mean(), lacks.c2.mean(), lacks.u0.mean()) == pytest.approx(
        (0.3, 0.3, 0), abs=0.01
    )
    assert whole.frame.before[lacks.c1].mean() > 1.5 * whole.frame.before[~lacks.c1].mean()
    assert gaps.frame.fillna(whole.frame).equals(whole.frame)


def test_a_resampling_study_runs_and_will_not_resume_on_other_people(study_file, tmp_path):
    options = {"trials": 3, "workers": 1, "output": tmp_path / "out"}
    table = crtcea.study(study_file, **options).table
    assert table.failures.eq(0).all()
    assert crtcea.Study.read(tmp_path / "out").table.equals(table)
    people = pd.read_csv(tmp_path / "people.csv")
    people.assign(c1=people.c1 + 1).to_csv(tmp_path / "people.csv", index=False)
    with pytest.raises(crtcea.InputError, match="other inputs"):
        crtcea.study(study_file, **options)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"populations": {}}, "has none"),
        ({"grid": {"cost_cv": [1]}}, "no option for resampling called 'cost_cv'"),
        ({"analysis": {"auxiliary": ["befor"]}}, "Did you mean 'before'"),
    ],
)
def test_a_mistake_in_a_resampling_study_is_found_before_it_runs(study_file, settings, message):
    with pytest.raises(crtcea.InputError, match=message):
        crtcea.study(study_file, **settings)
