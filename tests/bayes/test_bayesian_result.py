import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import crtcea
from crtcea._estimators import bayes
from crtcea._inference.result import comparison_of

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")

QUICK = {"method": "bayes", "cost_model": "normal", "imputations": 5, "posterior_draws": 2000}
JOINT = {"method": "bayes", "missing": "joint", "cost_model": "normal", "posterior_draws": 2000}


def every_draw(result):
    return result.draws(len(comparison_of(result).estimates.posterior.values))


def test_everything_is_read_from_the_draws(frame):
    result = crtcea.analyse(crtcea.Trial(frame), **QUICK | {"cost_model": "gamma"}, confidence=0.9)
    draws = every_draw(result)
    assert len(draws) == 2000
    benefit = 25000 * draws.effect - draws.cost
    row = result.inb(25000).iloc[0]
    expected = [
        benefit.mean(),
        benefit.std(),
        *benefit.quantile([0.05, 0.95]),
        (benefit > 0).mean(),
    ]
    assert list(row[["estimate", "se", "lower", "upper", "probability"]]) == pytest.approx(expected)
    assert result.acceptability([25000]).probability.iloc[0] == row.probability
    evpi = benefit.clip(lower=0).mean() - max(benefit.mean(), 0)
    assert result.evpi([25000]).evpi.iloc[0] == pytest.approx(evpi)
    assert result.arms.se_cost.iloc[1] == pytest.approx(draws.treatment_cost.std())
    assert list(result.increments) == list(crtcea.analyse(crtcea.Trial(frame)).increments)
    assert len(result.draws(5000).drop_duplicates()) == len(draws.drop_duplicates())


def test_the_icers_limits_are_where_the_credible_interval_touches_zero(pbs):
    result = crtcea.analyse(pbs, **QUICK, confidence=0.9)  # At 95% the effect may include zero.
    icer = result.icer()
    assert icer.interval == "bounded"
    limits = result.inb([icer.lower, icer.upper])
    assert [limits.upper.iloc[0], limits.lower.iloc[1]] == pytest.approx([0, 0], abs=1e-6)
    assert "Fieller" not in str(icer)


def test_imputations_are_mixed_in_equal_shares(frame):
    """Each completed data set, analysed alone, gives one part of the mixture."""
    imputed = crtcea.impute(crtcea.Trial(frame), imputations=5)
    options = QUICK | {"posterior_draws": 8000}
    mixed = crtcea.analyse(imputed, **options).increments
    parts = [crtcea.analyse(crtcea.Trial(each), **options).increments for each in imputed]
    means, sds = (np.array([part[x] for part in parts]) for x in ("estimate", "se"))
    assert means.std(axis=0)[0] > 0.15 * mixed.se.iloc[0]
    assert (abs(mixed.estimate - means.mean(axis=0)) < 0.05 * mixed.se).all()
    assert list(mixed.se) == pytest.approx(
        np.sqrt((sds**2).mean(axis=0) + means.var(axis=0)), rel=0.05
    )


def test_an_unclustered_arm_matches_a_one_dimensional_integral():
    """With no clusters, the posterior of a Normal mean cost depends on the costs alone."""
    frame = crtcea.simulate_trial(clusters=2, cluster_size=4, seed=3).frame
    trial = crtcea.Trial(frame, cluster=None)
    draws = every_draw(crtcea.analyse(trial, **QUICK | {"posterior_draws": 20000})).control_cost
    cost = frame.cost[frame.arm == "control"].to_numpy()
    means, log_variances = np.linspace(-8, 8, 1601)[:, None], np.linspace(-8, 8, 401)
    joint = stats.norm.pdf(means, 0, 2.5) * stats.norm.pdf(log_variances, 0, 2)
    joint *= np.exp(-len(cost) / 2 * (log_variances + (1 + means**2) / np.exp(log_variances)))
    below = integrate.cumulative_trapezoid(joint.sum(axis=1), initial=0)
    shares = np.interp((draws - cost.mean()) / cost.std(), means[:, 0], below / below[-1])
    for level in (0.025, 0.25, 0.5, 0.975):
        error = np.sqrt(level * (1 - level) / 5000)
        assert (shares < level).mean() == pytest.approx(level, abs=3 * error)


def test_a_likelihood_that_peaks_at_the_boundary_still_allows_for_clusters():
    frame = crtcea.simulate_trial(clusters=6, cost_icc=0, effect_icc=0, seed=2).frame
    frame["cost"] -= frame.groupby("cluster").cost.transform("mean") - 2000
    arm = frame[frame.arm == "control"]
    fit = crtcea.fit_arm(arm.cost, arm.qaly, arm.cluster, "normal")
    assert fit.parameters["sigma_u"] == 0
    errors = [
        crtcea.analyse(crtcea.Trial(frame), **QUICK, prior_scale=scale).arms.se_cost.iloc[0]
        for scale in (0.01, 0.25)
    ]
    assert errors[0] == pytest.approx(np.sqrt(fit.cov[0, 0]), rel=0.07)
    assert errors[1] > 1.05 * errors[0]


@pytest.mark.parametrize("options", [QUICK | {"cost_model": "gamma", "link": "log"}, JOINT])
def test_threads_change_no_bit_and_a_seed_does(frame, options):
    def draws(**more):
        return every_draw(crtcea.analyse(crtcea.Trial(frame), **options, **more))

    assert draws(threads=1).equals(draws(threads=3))
    assert not draws(seed=1).equals(draws())


def test_the_priors_are_free_of_units(frame):
    options = JOINT | {"cost_model": "lognormal", "adjust": {"cost": ["baseline"]}}
    other = frame.assign(cost=frame.cost * 1024, qaly=frame.qaly / 64, baseline=frame.baseline * 32)
    first, second = (crtcea.analyse(crtcea.Trial(x), **options).increments for x in (frame, other))
    assert list(second.upper) == pytest.approx(list(first.upper * [1024, 1 / 64]), rel=1e-9)


@pytest.mark.parametrize(("shift", "width"), [(1.5, 1), (0.5, 0.05), (-2, 3)])
@pytest.mark.parametrize("outcome", ["cost", "effect"])
def test_earlier_evidence_combines_as_two_normal_densities_do(outcome, shift, width):
    frame = crtcea.simulate_trial(clusters=60, cluster_size=8, missing_cost=0.2, seed=4).frame
    imputed = crtcea.impute(crtcea.Trial(frame), imputations=20)
    options = {"method": "bayes", "cost_model": "normal", "posterior_draws": 4000}
    mean, sd = crtcea.analyse(imputed, **options).increments.loc[outcome, ["estimate", "se"]]
    prior = {f"prior_{outcome}": (mean + shift * sd, width * sd)}
    found = crtcea.analyse(imputed, **options, **prior).increments.loc[outcome]
    share = 1 / (1 + width**2)
    assert found.se == pytest.approx(sd * np.sqrt(1 - share), rel=0.06)
    assert found.estimate == pytest.approx(mean + share * shift * sd, abs=0.08 * found.se)


def test_evidence_that_conflicts_with_the_trial_is_refused(frame):
    with pytest.raises(crtcea.InputError, match="sign and units"):
        crtcea.analyse(crtcea.Trial(frame), **QUICK, prior_effect=(5, 0.01))


def test_short_or_unmixed_chains_are_warned_of(frame, monkeypatch):
    trial = crtcea.Trial(frame)
    usual = crtcea.analyse(trial, method="bayes", missing="joint", cost_model="normal")
    assert not [text for text in usual.warnings if "posterior" in text]
    with pytest.warns(crtcea.CrtceaWarning, match="Raise posterior_draws"):
        crtcea.analyse(trial, **JOINT | {"posterior_draws": 400})
    monkeypatch.setattr(bayes, "_schedule", lambda *_: (4, 20, 4))  # Four draws cannot mix.
    with pytest.warns(crtcea.CrtceaWarning, match="split R-hat"):
        crtcea.analyse(trial, **JOINT)


@pytest.mark.parametrize("options", [QUICK | {"prior_cost": (0, 100)}, JOINT])
def test_it_stores_and_reopens_with_the_participant_average(frame, options, tmp_path):
    trial = crtcea.Trial(frame)
    result = crtcea.analyse(trial, **options)
    default = crtcea.analyse(trial, imputations=result.plan.imputations)
    assert result.participant.increments.equals(default.increments)
    assert "Participants (SE)" in str(result)
    assert sum(cell.people for cell in comparison_of(result).estimates.cells) == len(frame)
    (tmp_path / "result.json").write_text(result.to_json())
    stored = crtcea.Result.read(tmp_path / "result.json")
    assert str(stored) == str(result)
    assert stored.plan == result.plan
    assert stored.draws().equals(result.draws())
    assert stored.evpi().equals(result.evpi())
    result.plan.write(tmp_path / "plan.toml")
    assert crtcea.Plan.read(tmp_path / "plan.toml") == result.plan


def test_three_arms_share_one_set_of_draws(frame):
    third = frame[frame.arm == "treatment"].assign(arm="third", cluster=lambda x: x.cluster + 100)
    trial = crtcea.Trial(pd.concat([frame, third], ignore_index=True), control="control")
    result = crtcea.analyse(trial, **QUICK)
    pairs = [("control", "treatment"), ("treatment", "third"), ("control", "third")]
    first, second, whole = (every_draw(result.against(*pair)).cost for pair in pairs)
    assert list(first + second) == pytest.approx(list(whole))
    assert result.probability_best([20000]).sum(axis=1).iloc[0] == pytest.approx(1)
    assert "third" in str(result)
    with pytest.raises(crtcea.InputError, match="about two arms"):
        crtcea.analyse(trial, **QUICK, prior_cost=(0, 100))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"missing": "joint"}, "Add method='bayes'"),
        ({"prior_effect": (0, 1)}, "prior_effect belongs to a Bayesian"),
        (QUICK | {"prior_cost": (1, 0)}, "above zero"),
        (QUICK | {"prior_cost": 100}, "two numbers"),
        (QUICK | {"estimand": "participant"}, "beside it"),
        (QUICK | {"slopes": "common"}, "by arm"),
        (JOINT | {"auxiliary": ["baseline"]}, "no place for auxiliary"),
        (JOINT | {"adjust": {"cost": ["holed"]}}, "'holed' has missing values"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(frame, options, message):
    frame["holed"] = frame.baseline.mask(frame.index % 9 == 0)
    with pytest.raises(crtcea.InputError, match=message):
        crtcea.analyse(crtcea.Trial(frame), **options)


def test_the_joint_model_refuses_visits_and_whatever_needs_imputations(pbs_frame, pbs):
    visits = crtcea.Trial(pbs_frame, arm="trt", cluster="site", control=1, cost=["c1", "c2"])
    with pytest.raises(crtcea.InputError, match="'c1' and 'c2'"):
        crtcea.analyse(visits, **JOINT)
    for call in (crtcea.impute, crtcea.sensitivity, crtcea.diagnose):
        with pytest.raises(crtcea.InputError, match="joint analysis has no"):
            call(pbs, **JOINT)


def test_the_joint_model_undoes_the_bias_of_complete_cases():
    options = {
        "clusters": 30,
        "missing_cost": 0.4,
        "prognostic": 0.7,
        "missing_slope": 2,
        "seed": 5,
    }
    trial = crtcea.simulate_trial(**options)
    whole = crtcea.simulate_trial(**options | {"missing_cost": 0}).frame
    truth = whole.groupby("arm").cost.mean()
    result = crtcea.analyse(trial, **JOINT, adjust={"cost": ["baseline"], "effect": ["baseline"]})
    observed = trial.frame.groupby("arm").cost.mean()
    assert ((result.arms.mean_cost - truth).abs() < (observed - truth).abs() / 2).all()
    assert not [text for text in result.warnings if "far from" in text]


def test_another_method_sets_the_bayesian_options_aside(frame):
    trial, plan = crtcea.Trial(frame), crtcea.Plan(**JOINT, prior_effect=(0.1, 0.1))
    for options in ({"method": "model"}, {"estimand": "cluster"}, {"method": "gee"}):
        found = crtcea.analyse(trial, plan, **options).increments
        assert found.equals(crtcea.analyse(trial, cost_model="normal", **options).increments)


def test_sensitivity_compare_and_breakdown_take_it(frame):
    trial = crtcea.Trial(frame)
    result = crtcea.analyse(trial, **QUICK)
    table = crtcea.sensitivity(trial, [crtcea.Departure("cost", "treatment", shift=1000)], **QUICK)
    share = frame.cost[frame.arm == "treatment"].isna().mean()
    assert table.cost.iloc[0] == result.increments.estimate["cost"]
    assert table.cost.diff().iloc[1] == pytest.approx(1000 * share, rel=0.25)
    grid = crtcea.compare(
        trial, result.plan, approaches=["ML", "Joint"], models=["normal", "bayes"]
    )
    assert list(grid.index) == [("ML", "normal"), ("ML", "bayes"), ("Joint", "bayes")]
    assert grid.cost["ML", "bayes"] == result.increments.estimate["cost"]
    assert crtcea.breakdown(trial, **JOINT).equals(crtcea.breakdown(trial))


def test_the_command_line_gives_the_same_numbers(frame, command, tmp_path):
    frame.to_csv(file := tmp_path / "trial.csv", index=False)
    flags = ["--method", "bayes", "--cost-model", "normal", "--missing", "joint"]
    flags += ["--posterior-draws", 2000, "--prior-cost", "-50,200", "--prior-scale", 0.5]
    status, output, errors = command("analyse", file, *flags, "--json")
    assert status == 0, errors
    trial = crtcea.read_trial(file)
    expected = crtcea.analyse(trial, **JOINT, prior_cost=(-50, 200), prior_scale=0.5)
    assert json.loads(output)["increments"]["cost"]["upper"] == expected.increments.upper["cost"]
    assert command("init", file, *flags, "-o", tmp_path / "evaluation.toml")[0] == 0
    assert crtcea.analyse(tmp_path / "evaluation.toml").increments.equals(expected.increments)
    assert "--method bayes" in command("analyse", file, "--prior-cost", "1,2")[2]


@pytest.mark.parametrize("missing", ["multilevel", "joint"])
def test_the_report_states_the_priors(frame, missing, tmp_path):
    options = QUICK | {"missing": missing, "imputations": 2, "posterior_draws": 800}
    options |= {"prior_scale": 0.4, "prior_effect": (0.05, 0.2)}
    crtcea.report(crtcea.Trial(frame), **options).write(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in (
        "half-t, with 3 degrees of freedom and a scale of 0.4",
        "a mean of 0.05 and an SD of 0.2",
        "credible intervals",
        "Without the earlier evidence",
        "Maximum likelihood",
        "Mean over participants",
    ):
        assert words in page
    for words in ("Fieller", "Rubin&#39;s rules", "could not be made", "No result", ">nan"):
        assert words not in page
