"""The call that C++ hosts make gives Python's numbers, warnings and refusals."""

import math
import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import crtcea
from crtcea import _core
from crtcea._estimators.fit_arm import fit_options
from crtcea._imputation.chains import chain_options, core_arms
from crtcea._inference.analyse import prepare
from crtcea._plan import resolved

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")

ROOT = Path(__file__).resolve().parents[2]
THRESHOLDS = [0, 20000]
COLUMNS = ["estimate", "se", "df", "lower", "upper", "fmi", "mc_error"]
BOTH = {"cost": ["baseline"], "effect": ["baseline", "area"]}
#: Words that tell each kind of warning.
KINDS = [
    "Set aside the auxiliary",
    "Set aside the cost covariate",
    "Set aside the effect covariate",
    "had not converged",
    "cost scale does not suit",
    "brought into range",
    "overlap poorly",
    "the log link instead",
    "Use the log link",
    "far from the data's own mean",
    "With so few",
    "on a logarithmic scale",
    "beyond everybody who has it",
    "care at the end of life",
    "differs from the mean over participants",
]


def from_cpp(trial, **options):
    analysis = prepare(trial, None, options, 1)
    plan, dataset = resolved(analysis.plan), analysis.valued.dataset
    return _core.probe_analyse(
        core_arms(dataset),
        chain_options(plan),
        analysis.valued.for_core(),
        fit_options(plan.cost_model, "identity" if plan.link == "auto" else plan.link, plan.nodes),
        {
            "estimand": ["participant", "cluster", "model"].index(plan.estimand),
            "choose_link": plan.link == "auto",
            "common_slopes": plan.slopes == "common",
            "small_sample": plan.small_sample,
            "confidence": plan.confidence,
            "thresholds": THRESHOLDS,
            "control": dataset.order[0],
            "treatment": dataset.order[1],
        },
    ), dataset.order


def kinds(warnings):
    return sorted(kind for warning in warnings for kind in KINDS if kind in warning)


def check_agreement(trial, **options):
    """Returns the kinds of warning."""
    options = {"imputations": 5, **options}
    (rows, link, warnings), order = from_cpp(trial, **options)
    found, result = pd.DataFrame(rows), crtcea.analyse(trial, **options)
    close = {"rtol": 1e-8, "atol": 1e-10}
    net_benefit = result.inb(THRESHOLDS)
    np.testing.assert_allclose(found[-2:][net_benefit.columns], net_benefit, **close)
    np.testing.assert_allclose(found[-4:-2][COLUMNS], result.increments[COLUMNS], **close)
    for j, outcome in enumerate(["cost", "effect"]):
        arms = found.loc[[2 * index + j for index in order], ["estimate", "se"]]
        np.testing.assert_allclose(arms, result.arms[[f"mean_{outcome}", f"se_{outcome}"]], **close)
    assert result.plan.estimand != "model" or link.name == result.plan.link
    assert kinds(warnings) == kinds(result.warnings)
    assert len(warnings) == len(kinds(warnings))
    if len(order) == 2:
        assert [x for x in warnings if KINDS[-1] in x] == [
            x for x in result.warnings if KINDS[-1] in x
        ]
    return kinds(warnings)


LAYOUTS = {
    "gaps": lambda x: x,
    "complete": lambda x: x.dropna(),
    "one arm complete": lambda x: x[(x.arm == "control") | x.notna().all(axis=1)],
    "imputed covariate": lambda x: x.assign(baseline=x.baseline.mask(x.index % 5 == 0)),
    "control last": lambda x: x[::-1],
    "three arms": lambda x: x.assign(arm=x.arm.astype(str).mask(x.cluster % 3 == 0, "third")),
}
PLANS = [
    {},
    {"adjust": BOTH, "confidence": 0.9},
    {"adjust": BOTH, "slopes": "by-arm", "small_sample": False},
    {"adjust": BOTH, "estimand": "cluster"},
    {"cost_model": "gamma", "draws": "normal"},
    {"cost_model": "lognormal", "adjust": BOTH},
    {"cost_model": "normal", "small_sample": False, "missing": "single-level"},
]


@pytest.mark.parametrize("options", PLANS, ids=lambda options: "-".join(options) or "default")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_numbers_equal_pythons(frame, layout, options):
    check_agreement(crtcea.Trial(LAYOUTS[layout](frame), control="control"), **options)


@pytest.mark.parametrize("estimand", ["participant", "model"])
def test_real_costs(pbs_frame, estimand):
    trial = crtcea.Trial(
        pbs_frame.assign(log_c0=np.log1p(pbs_frame.c0)),
        arm="trt",
        cluster="site",
        control=1,
        cost=["c1", "c2"],
        effect=crtcea.Utilities({"u0": 0, "u1": 0.5, "u2": 1}),
    )
    adjust = {"cost": ["log_c0"], "effect": ["u0"]}
    assert "overlap poorly" in check_agreement(trial, adjust=adjust, estimand=estimand)


def test_an_arm_may_cost_nothing(frame):
    check_agreement(crtcea.Trial(frame.assign(cost=frame.cost.mask(frame.arm == "control", 0))))


def test_covariates_that_say_nothing_are_set_aside(frame):
    trial = crtcea.Trial(frame.assign(twice=2 * frame.baseline))
    adjust = {"cost": ["baseline", "twice"], "effect": ["baseline", "twice"]}
    for estimand in ("participant", "model"):
        assert set(KINDS[:3]) <= set(check_agreement(trial, adjust=adjust, estimand=estimand))


def test_the_link_changes_or_is_warned_of():
    trial = crtcea.simulate_trial(clusters=7, cost_icc=0.6, cost_cv=0.5, missing_cost=0.2, seed=2)
    assert {"the log link instead", "With so few"} <= set(check_agreement(trial, link="auto"))
    assert "Use the log link" in check_agreement(trial, link="identity")


def test_a_model_that_does_not_suit_the_costs_is_warned_of():
    trial = crtcea.simulate_trial(clusters=20, cost_cv=(0.5, 1), missing_cost=0.3)
    found = check_agreement(trial, cost_model="lognormal", cost_scale="log")
    assert {"cost scale does not suit", "differs from the mean over participants"} <= set(found)
    trial = crtcea.simulate_trial(clusters=20, cost_cv=1.2, missing_cost=0.1)
    assert "far from the data's own mean" in check_agreement(trial, cost_model="lognormal")


def test_deaths_censoring_and_a_form_agree(pbs_frame):
    frame, row = pbs_frame.drop(columns=["cost", "qaly"]), pbs_frame.index
    frame["died"], frame["seen"] = np.where(row % 7, np.nan, 1.6), np.where(row % 5, np.nan, 1.2)
    frame.loc[frame.died.notna() | frame.seen.notna(), "u2"] = np.nan
    frame["gp2"] = (frame.c2 // 300).mask(frame.died.notna() | (row % 11 == 0))
    trial = crtcea.Trial(
        frame,
        arm="trt",
        cluster="site",
        control=1,
        cost={"c1": 1, "c2": 2, "gp2": 2},
        effect=crtcea.Utilities({"u0": 0, "u1": 1, "u2": 2}),
        unit_costs={"gp2": 45},
        discount=0.1,
        death="died",
        last_seen="seen",
    )
    assert "care at the end of life" in check_agreement(trial, estimand="participant")


def test_a_covariate_that_runs_away_is_tamed_or_else_refused(shared):
    people = pd.read_csv(shared / "data" / "rand_costs.csv").sample(1200, random_state=0)
    people = people.reset_index(drop=True).assign(
        arm=lambda x: x.index // 600,
        cluster=lambda x: x.index // 24,
        cost=lambda x: x.outpatient2 + x.inpatient2,
        before=lambda x: x.outpatient1 + x.inpatient1,
    )
    options = {"cost_model": "gamma", "adjust": {"cost": ["age", "before"]}}
    trial = crtcea.Trial(people, effect="mental_health")
    assert "on a logarithmic scale" in check_agreement(trial, **options)
    trial = crtcea.Trial(people.assign(before=-people.before), effect="mental_health")
    for analyse in (from_cpp, crtcea.analyse):
        with pytest.raises(crtcea.InputError, match=r"run away .* covariate 'before'"):
            analyse(trial, **options, imputations=2)


@pytest.mark.parametrize("df", [0.4, 1, 2.5, 17.3, 59, 61, 4000, 1e9, math.inf])
def test_students_t_equals_scipys(df):
    reference = stats.t(df) if math.isfinite(df) else stats.norm()
    for t, confidence in [(-30, 0.5), (-4, 0.8), (0, 0.95), (0.3, 0.99), (7, 0.9999)]:
        assert _core.student_probability(t, df) == pytest.approx(reference.cdf(t), 1e-11, 0)
        reach = _core.student_reach(confidence, df)
        assert reference.sf(reach) == pytest.approx((1 - confidence) / 2, 1e-11, 0)


def test_every_version_is_the_same():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    cited = re.search(r"^version: (.*)", (ROOT / "CITATION.cff").read_text("utf-8"), re.MULTILINE)
    assert {_core.version(), project["version"], cited[1]} == {crtcea.__version__}
