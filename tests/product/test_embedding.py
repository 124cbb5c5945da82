"""The call that C++ hosts make gives Python's numbers, warnings and refusals."""

import math
import re
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import crtcea
from crtcea import _core
from crtcea._estimators.fit_arm import fit_options
from crtcea._exploration.subgroups import _prepared
from crtcea._imputation.chains import chain_options, core_arms
from crtcea._inference.analyse import prepare
from crtcea._inference.result import comparison_of
from crtcea._plan import resolved
from crtcea._trial.design_auxiliaries import design_auxiliaries
from crtcea._trial.trial import design_of
from designs.shared_trials import sites, wedge, with_gaps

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
    "The posterior's chains",
    "between sites by more than chance",
    "further apart than chance",
    "No cluster changes arm",
    "differs from the mean over participants",
]
CLOSE = {"rtol": 1e-8, "atol": 1e-10}


def as_a_host_has_them(analysis):
    """The arms, with none of what Python works out for a design or for subgroups."""
    dataset, design = analysis.valued.dataset, analysis.valued.dataset.design
    for arm, (name, cluster, variables, *times, levels) in zip(
        dataset.arms, core_arms(dataset), strict=True
    ):
        added = sum(len(x.arrays) for x in design_auxiliaries(analysis.trial, arm))
        kept = variables[: len(variables) - added]
        unmarked = [(*x[:3], 0, *x[4:8], False, *x[9:]) if x[8] else x for x in kept]
        if design.shared:
            clusters = [] if arm.unclustered else 3 * design.units()[arm.rows] + 1000
            within = arm.nested[2:] if design.site else arm.nested[1:-1]
            yield name, clusters, unmarked, *times, within
        else:
            yield name, cluster, unmarked, *times, levels


def from_cpp(trial, by=None, **options):
    if by:
        analysis = _prepared(trial, by, crtcea.Plan(**options), 1)[0]
    else:
        analysis = prepare(trial, None, options, 1)
    plan, dataset = resolved(analysis.plan), analysis.valued.dataset
    design = dataset.design

    def by_arm(codes):
        return [] if codes is None else [codes[arm.rows] for arm in dataset.arms]

    return _core.probe_analyse(
        list(as_a_host_has_them(analysis)),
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
            "sites": by_arm(design.site and design.site.codes),
            "random_sites": plan.sites == "random",
            "periods": by_arm(design.period and design.period.codes),
            "people": by_arm(design.person),
            "subgroups": list(dataset.variables[0].places(by)),
            "bayes": (plan.prior_scale, plan.posterior_draws) if plan.method == "bayes" else None,
        },
    ), dataset.order


def kinds(warnings):
    return sorted(kind for warning in warnings for kind in KINDS if kind in warning)


def check_agreement(trial, **options):
    """Returns the kinds of warning."""
    options = {"imputations": 5, **options}
    whole, order = from_cpp(trial, **options)
    found, result = pd.DataFrame(whole["rows"]), crtcea.analyse(trial, **options)
    link, warnings, estimates = whole["link"], whole["warnings"], comparison_of(result).estimates
    if draws := estimates.posterior:
        costs, effects, rhats, sizes = zip(*(whole["posterior"][x] for x in order), strict=True)
        np.testing.assert_array_equal(np.transpose(costs), draws.values[:, ::2])
        np.testing.assert_array_equal(np.transpose(effects), draws.values[:, 1::2])
        assert (max(rhats), min(sizes)) == (draws.rhat, draws.ess)
    assert ("between" in whole) == bool(estimates.between)
    if estimates.between:
        between = pd.DataFrame(whole["between"])[["estimate", "se"]].T
        np.testing.assert_allclose(between, estimates.between[0][:2], **CLOSE)
    net_benefit = result.inb(THRESHOLDS)
    np.testing.assert_allclose(found[-2:][net_benefit.columns], net_benefit, **CLOSE)
    np.testing.assert_allclose(found[-4:-2][COLUMNS], result.increments[COLUMNS], **CLOSE)
    for j, outcome in enumerate(["cost", "effect"]):
        arms = found.loc[[2 * index + j for index in order], ["estimate", "se"]]
        np.testing.assert_allclose(arms, result.arms[[f"mean_{outcome}", f"se_{outcome}"]], **CLOSE)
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
    trial = crtcea.simulate_trial(clusters=20, cost_cv=(0.5, 1.2), missing_cost=0.3)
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


BAYES = {"method": "bayes", "posterior_draws": 400, "imputations": 2}


@pytest.mark.parametrize(
    ("layout", "options"),
    [
        ("gaps", {"prior_scale": 1, "confidence": 0.8, "seed": 3}),
        ("complete", {"cost_model": "normal", "posterior_draws": 4001}),
        ("one arm complete", {"cost_model": "lognormal"}),
        ("imputed covariate", {"adjust": BOTH}),
        ("control last", {"cost_model": "normal"}),
        ("three arms", {"cost_model": "normal"}),
    ],
)
def test_a_posterior_equals_pythons(frame, layout, options):
    trial = crtcea.Trial(LAYOUTS[layout](frame), control="control")
    found = check_agreement(trial, **BAYES | options)
    assert ("The posterior's chains" in found) == (layout != "complete")


def check_subgroups(trial, by, **options):
    options = {"imputations": 5, **options}
    found = from_cpp(trial, by, **options)[0]
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        table = crtcea.subgroups(trial, by, threshold=THRESHOLDS[1], **options)
    table = table.xs(table.index[0][1], level=1) if table.index.nlevels > 1 else table
    # The indicators start from the commonest level.
    levels = trial.frame[by].value_counts().index
    for level, rows in zip(levels, found["subgroups"], strict=True):
        for name, row in zip(("cost", "effect", None, "inb"), rows, strict=True):
            if name:
                expected = table.loc[level, [name + x for x in ("", "_se", "_lower", "_upper")]]
                own = [row[x] for x in ("estimate", "se", "lower", "upper")]
                np.testing.assert_allclose(own, expected.astype(float), **CLOSE)
    cost, effect, benefits = found["interaction"]
    tests = table[["p_interaction_cost", "p_interaction_effect", "p_interaction"]].iloc[0]
    np.testing.assert_allclose([cost, effect, benefits[1]], tests, **CLOSE)
    assert set(kinds(found["warnings"])) == set(kinds(str(x.message) for x in raised))


def banded(frame, blanks=False):
    """With three levels of different sizes."""
    band = pd.Series(np.resize(list("aaaabbb") + list("cc"), len(frame)), frame.index)
    return frame.assign(band=band.mask(blanks & (frame.index % 11 == 0)))


@pytest.mark.parametrize("options", PLANS[:4], ids=lambda options: "-".join(options) or "default")
@pytest.mark.parametrize("layout", ["gaps", "complete", "control last", "three arms"])
def test_subgroups_equal_pythons(frame, layout, options):
    people = banded(LAYOUTS[layout](frame), blanks=layout == "gaps")
    check_subgroups(crtcea.Trial(people, control="control"), "band", **options)


def test_a_real_trials_posterior_and_subgroups(pbs_frame):
    frame = pbs_frame.assign(dear=pbs_frame.c0 > pbs_frame.c0.quantile(0.6))
    trial = crtcea.Trial(frame, arm="trt", cluster="site", control=1)
    check_agreement(trial, **BAYES)
    check_subgroups(trial, "dear", adjust={"effect": ["u0"]})


BY_SITE, BY_PERIOD = {"cluster": None, "site": "site"}, {"period": "period"}
DESIGNS = {
    "sites": (sites(8), BY_SITE),
    "clusters in sites": (
        sites(8).assign(
            ward=lambda x: 4 * x.site + 2 * x.arm + x.index % 2, bay=np.arange(192) % 4
        ),
        {"cluster": "ward", "site": "site", "subclusters": ["bay"]},
    ),
    "transition": (wedge(8, 5), BY_PERIOD | {"transition": 1}),
    "three arms, control last": (wedge().assign(arm=lambda x: x.since.clip(0, 2))[::-1], BY_PERIOD),
}
X = {"cost": ["x"], "effect": ["x"]}


@pytest.mark.parametrize("design", DESIGNS)
def test_sites_and_periods_equal_pythons(design):
    rows, keywords = DESIGNS[design]
    check_agreement(crtcea.Trial(with_gaps(rows), control=0, **keywords), auxiliary=["x"])
    rows = banded(rows).assign(z=lambda x: (x.x**2).mask(x.index % 7 == 0))
    trial = crtcea.Trial(rows, control=0, **keywords)
    kind = {"sites": "random" if "site" in keywords else "fixed"}
    check_agreement(trial, adjust={"effect": ["x", "z"]}, slopes="by-arm", **kind)
    check_subgroups(trial, "band", adjust=X, **kind)


def test_people_who_are_followed_through_the_periods():
    rows = wedge(6, 3, 6).sample(frac=1, random_state=0)
    rows["qaly"] = rows.qaly.mask(rows.index % 5 == 0)
    trial = crtcea.Trial(rows, control=0, person="place", **BY_PERIOD)
    added = design_auxiliaries(trial, design_of(trial).arms[0])
    assert "the person's effect under another arm" in [x.name for x in added]
    check_agreement(trial)


def test_a_real_trial_with_sites(shared):
    frame = pd.read_csv(shared / "data" / "antidepressant.csv").assign(cost=lambda x: x.id % 97)
    trial = crtcea.Trial(frame, effect="hamd6", control="PLACEBO", **BY_SITE)
    for kind in ("fixed", "random"):
        check_agreement(trial, sites=kind, adjust={"effect": "hamd0"}, auxiliary=["hamd2"])


@pytest.mark.parametrize(
    ("rows", "keywords", "kind"),
    [
        (sites(spread=0.05), BY_SITE, "between sites by more than chance"),
        (sites().assign(x=lambda x: x.site**2), BY_SITE, "Set aside the cost covariate"),
        (wedge(24, size=30, gain=lambda x: 0.04 * x), BY_PERIOD, "further apart than chance"),
        (wedge(8, 2).assign(arm=lambda x: x.cluster % 2), BY_PERIOD, "No cluster changes arm"),
    ],
)
def test_a_designs_warnings(rows, keywords, kind):
    assert kind in check_agreement(crtcea.Trial(rows, **keywords), adjust=X, small_sample=False)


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
