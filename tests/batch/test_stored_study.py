"""A stored study file simulates the same trials in every release.

Never change samples/simulated-1.csv. It has `fingerprint` of each of `cases`, by release 0.1.0.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import crtcea

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")

SAMPLES = Path(__file__).parent / "samples"
SEEDS = ["job", "scenario", "trial", "trial_seed", "method", "plan_seed"]

COMMON = {"cluster_size": 8, "missing_cost": 0.2}
MILD, SKEWED = {"cost_cv": 0.5}, {"cost_distribution": "lognormal", "cost_cv": 1.5}
#: What study-1.toml says.
SCENARIOS = {
    "clusters=4, costs=mild": {**COMMON, **MILD, "clusters": 4},
    "clusters=4, costs=skewed": {**COMMON, **SKEWED, "clusters": 4},
    "clusters=5/7, costs=mild": {**COMMON, **MILD, "clusters": (5, 7)},
    "clusters=5/7, costs=skewed": {**COMMON, **SKEWED, "clusters": (5, 7)},
    "no benefit": {**COMMON, "mean_effect": (0.70, 0.71), "missing_cost": 0},
}

#: With these, the defaults for sizes, zeros and missing values take effect too.
UNTIDY = {"size_cv": 0.5, "zeros": 0.2, "missing_cost": 0.3, "missing_effect": 0.2}
EVERY_NUMBER = {
    "clusters": (6, 9),
    "cluster_size": (30, 20.5),
    "size_cv": (0.3, 0.8),
    "informative_size": (0.5, -0.4),
    "mean_cost": (300, 250),
    "mean_effect": (1.5, 1.7),
    "cost_cv": (0.9, 0.4),
    "effect_sd": (0.3, 0.5),
    "cost_icc": (0.1, 0.2),
    "effect_icc": (0.15, 0.02),
    "correlation": (0.3, -0.5),
    "cluster_correlation": (-0.6, 0.2),
    "prognostic": (0.2, 0.6),
    "zeros": (0.1, 0.3),
    "zero_sd": (1.5, 0.4),
    "zero_correlation": (-0.5, 0.7),
    "missing_cost": (0.4, 0.5),
    "missing_effect": (0.25, 0.1),
    "missing_clusters": (0.2, 0.3),
    "missing_slope": (-0.7, 2),
    "missing_sd": (1.2, 0.2),
}


def stored_seeds():
    rows = pd.read_csv(SAMPLES / "study-1-rows.csv", usecols=SEEDS)
    return rows.drop_duplicates(ignore_index=True)


def study_cases():
    jobs = stored_seeds().drop_duplicates("job")
    return {
        f"job {job.job}": {**SCENARIOS[job.scenario], "seed": job.trial_seed}
        for job in jobs.itertuples()
    }


def cases():
    """The keywords of `simulate_trial`, by name."""
    found = {"defaults": {}, "untidy": UNTIDY, "every number": {**EVERY_NUMBER, "seed": 2**63 - 1}}
    for distribution in ("gamma", "lognormal", "normal", "inverse-gaussian"):
        for effects in ("multiplicative", "additive"):
            options = {"cost_distribution": distribution, "cluster_effects": effects}
            found[f"{distribution} {effects}"] = {**EVERY_NUMBER, **options, "seed": 1}
    for mechanism in ("mcar", "mar", "mar-cluster", "mnar"):
        found[mechanism] = {**UNTIDY, "mechanism": mechanism, "seed": 2}
    return found | study_cases()


def fingerprint(trial):
    """Each sum weights a row by its place, so that it changes if values change rows."""
    frame = trial.frame
    place = np.arange(1, len(frame) + 1)
    return {
        "people": len(frame),
        "controls": (frame.arm == "control").sum(),
        "clusters": frame.cluster.nunique(),
        "zeros": (frame.cost == 0).sum(),
        "missing_cost": frame.cost.isna().sum(),
        "missing_qaly": frame.qaly.isna().sum(),
        **{x: (frame[x] * place).sum() for x in ("cluster", "cost", "qaly", "baseline", "area")},
        "true_inb": trial.true_inb(20000),
    }


def test_the_simulator_gives_the_released_trials():
    stored = pd.read_csv(SAMPLES / "simulated-1.csv", index_col="case")
    now = {name: fingerprint(crtcea.simulate_trial(**each)) for name, each in cases().items()}
    now = pd.DataFrame.from_dict(now, orient="index").rename_axis("case")
    assert_frame_equal(now, stored, check_dtype=False, check_exact=False, rtol=1e-9, atol=1e-9)


def test_a_stored_study_gives_the_stored_seeds(tmp_path):
    crtcea.study(SAMPLES / "study-1.toml", output=tmp_path, workers=1)
    now = crtcea.read_batch(tmp_path)[SEEDS].drop_duplicates()
    assert now.to_numpy().tolist() == stored_seeds().to_numpy().tolist()


def test_a_stored_study_analyses_the_released_trials(tmp_path):
    """GEE on complete cases gives plain means, which show the data whatever the default model."""
    plain = {"plain": {"method": "gee", "missing": "complete-case"}}
    crtcea.study(SAMPLES / "study-1.toml", methods=plain, output=tmp_path, workers=1)
    estimates = crtcea.read_batch(tmp_path).set_index(["job", "quantity"]).estimate.to_dict()
    for job, options in enumerate(study_cases().values()):
        complete = crtcea.simulate_trial(**options).frame.dropna(subset=["cost", "qaly"])
        for arm in ("control", "treatment"):
            means = complete.loc[complete.arm == arm, ["cost", "qaly"]].mean()
            found = [estimates[job, f"{arm}_{outcome}"] for outcome in ("cost", "effect")]
            assert found == pytest.approx(list(means), rel=1e-9), (job, arm)


def test_a_study_of_format_2_draws_the_same_trials(tmp_path):
    """The method that sees a trial before deletion gives its plain means."""
    with pytest.warns(crtcea.CrtceaWarning, match="left out 46 people"):
        crtcea.study(SAMPLES / "study-2.toml", output=tmp_path / "again", workers=1)
    again, stored = (
        crtcea.read_batch(folder).query("method == 'whole'")
        for folder in (tmp_path / "again", SAMPLES / "study-2")
    )
    assert list(again.trial_seed) == list(stored.trial_seed)
    assert list(again.estimate) == pytest.approx(list(stored.estimate), rel=1e-9)


def test_a_study_of_format_3_runs_the_same_bayesian_plan(tmp_path):
    crtcea.study(SAMPLES / "study-3.toml", output=tmp_path, workers=1)
    again, stored = map(crtcea.read_batch, (tmp_path, SAMPLES / "study-3"))
    assert list(again.trial_seed) == list(stored.trial_seed)
    assert ((again.estimate - stored.estimate).abs() < 5 * stored.mc_error).all()
