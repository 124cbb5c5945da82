import functools
import itertools
import pickle

import numpy as np
import pandas as pd
import pytest

import crtcea

APPROACHES = [
    ("complete-case", False),
    *itertools.product(["single-level", "multilevel"], [False, True]),
]
QUICK = {"auxiliary": ["baseline"], "imputations": 6}


@functools.cache
def plain_se(clusters=15, **design):
    """The SE of cost, effect and net benefit for plain cluster means, with nothing deleted.

    It comes from the spread of many more simulated clusters, so no analysis can inflate it.
    """
    frame = crtcea.simulate_trial(clusters=4000, seed=99, **design).frame
    frame["inb"] = 20000 * frame.qaly - frame.cost
    means = frame.groupby(["arm", "cluster"], observed=True)[["cost", "qaly", "inb"]].mean()
    return np.sqrt(means.groupby("arm", observed=True).var().sum() / clusters).to_numpy()


def errors_and_ses(result, trial, yardstick):
    """Of cost, effect and net benefit, in units of the yardstick."""
    rows = pd.concat([result.increments.loc[["cost", "effect"]], result.inb(20000)])
    truth = [-trial.true_inb(0), trial.true_inb(1) - trial.true_inb(0), trial.true_inb(20000)]
    return abs(rows.estimate.to_numpy() - truth) / yardstick, rows.se.to_numpy() / yardstick


def test_the_reference_imputation_of_pbs(pbs):
    result = crtcea.analyse(
        pbs, auxiliary=["age", "gender", "c0"], cost_scale="log", imputations=40, small_sample=False
    ).model
    for name, estimate, se in (("cost", 2921, 559), ("effect", 0.106, 0.044)):
        assert result.increments.estimate[name] == pytest.approx(estimate, abs=0.2 * se)
        assert result.increments.se[name] == pytest.approx(se, rel=0.05)


@pytest.mark.parametrize("cost_model", ["normal", "gamma", "lognormal"])
def test_complete_cases_of_pbs_are_the_reference_fits(shared, pbs, cost_model):
    fits = pd.read_csv(shared / "reference" / "pbs_complete_case_fits.csv")
    columns = ["mean_cost", "se_cost", "mean_effect", "se_effect"]
    result = crtcea.analyse(pbs, missing="complete-case", cost_model=cost_model, small_sample=False)
    np.testing.assert_allclose(
        result.arms[columns], fits[fits.cost_model == cost_model][columns], rtol=1e-4
    )
    assert "40 people (28 in arm 1, 12 in arm 2)" in result.notes[0]


@pytest.mark.parametrize("cost_model", ["normal", "gamma", "lognormal"])
@pytest.mark.parametrize(("missing", "cluster_size"), APPROACHES)
def test_every_approach_and_model_finds_the_truth(missing, cluster_size, cost_model):
    design = {"clusters": 60, "size_cv": 0.6, "cost_cv": 0.4}
    trial = crtcea.simulate_trial(missing_cost=0.3, missing_effect=0.1, mechanism="mcar", **design)
    result = crtcea.analyse(
        trial, missing=missing, cluster_size=cluster_size, cost_model=cost_model, **QUICK
    )
    errors, ses = errors_and_ses(result, trial, plain_se(**design))
    assert (errors < 3).all(), errors
    assert ((ses > 0.7) & (ses < 1.3)).all(), ses
    np.testing.assert_allclose(result.arms.mean_cost, [1000, 1200], rtol=0.05)


@pytest.mark.parametrize("missing", ["multilevel", "single-level"])
@pytest.mark.parametrize("cost_scale", ["auto", "log", "identity"])
@pytest.mark.filterwarnings("ignore:.*cost scale")
def test_changing_units_only_rescales(frame, missing, cost_scale):
    options = {"missing": missing, "cost_scale": cost_scale, **QUICK}
    result = crtcea.analyse(crtcea.Trial(frame), **options)
    scaled = frame.assign(
        cost=frame.cost * 1e6, qaly=frame.qaly * 1e-4, baseline=frame.baseline * 1e3 + 1e5
    )
    rescaled = crtcea.analyse(crtcea.Trial(scaled), **options)
    np.testing.assert_allclose(rescaled.arms / [1e6, 1e6, 1e-4, 1e-4, 1], result.arms, rtol=1e-6)
    assert rescaled.inb(2e14).probability.item() == pytest.approx(
        result.inb(2e4).probability.item(), rel=1e-6
    )


def test_renaming_clusters_changes_nothing(frame):
    renamed = frame.assign(cluster=[f"Practice {77 - 3 * i}" for i in frame.cluster])
    assert (
        crtcea.analyse(crtcea.Trial(renamed), **QUICK).to_json()
        == crtcea.analyse(crtcea.Trial(frame), **QUICK).to_json()
    )


def test_shuffling_rows_moves_an_imputed_analysis_by_its_monte_carlo_error_only(frame):
    def run(rows, seed):
        return crtcea.analyse(crtcea.Trial(rows), seed=seed, imputations=10).increments

    ordered = [run(frame, seed) for seed in range(60)]
    shuffled = [run(frame.sample(frac=1, random_state=seed), seed) for seed in range(60, 120)]
    reported = np.sqrt(np.mean([table.mc_error**2 for table in ordered], axis=0))
    estimates = np.array([[table.estimate for table in tables] for tables in (ordered, shuffled)])
    np.testing.assert_allclose(estimates.std(axis=1, ddof=1), [reported, reported], rtol=0.3)
    assert (np.ptp(estimates.mean(axis=1), axis=0) < 3 * reported * np.sqrt(2 / 60)).all()


def test_swapping_the_control_flips_the_signs(frame):
    usual, swapped = (
        crtcea.analyse(crtcea.Trial(frame, control=label), **QUICK)
        for label in ("control", "treatment")
    )
    assert list(swapped.arms.index) == ["treatment", "control"]
    assert list(swapped.increments.estimate) == list(-usual.increments.estimate)
    assert list(swapped.increments.lower) == list(-usual.increments.upper)
    assert swapped.inb(2e4).probability.item() == pytest.approx(
        1 - usual.inb(2e4).probability.item()
    )
    assert "'control' (treatment) minus arm 'treatment' (control)" in str(swapped)


@pytest.mark.parametrize(
    "options",
    [
        {"imputations": 2},
        {"missing": "single-level"},
        {"draws": "pmm", "adjust": {"cost": ["baseline"]}},
    ],
)
def test_threads_change_no_bit(frame, options):
    trial = crtcea.Trial(frame)
    assert (
        len({crtcea.analyse(trial, threads=n, **QUICK | options).to_json() for n in (1, 2, 15)})
        == 1
    )


@pytest.mark.parametrize(
    "shape",
    [
        {"missing_clusters": 0.4},
        {"clusters": 80, "cluster_size": 1},
        {"clusters": 30, "cluster_size": 2, "size_cv": 1.5},
        {"cost_icc": 0, "effect_icc": 0},
        {"clusters": 2},
    ],
)
@pytest.mark.parametrize("cost_model", ["normal", "gamma", "lognormal"])
@pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")
def test_awkward_trials_get_an_answer(shape, cost_model):
    trial = crtcea.simulate_trial(missing_cost=0.3, missing_effect=0.1, **shape)
    result = crtcea.analyse(trial, cost_model=cost_model, **QUICK | {"imputations": 20})
    assert np.isfinite(result.arms).all(axis=None)
    design = {name: value for name, value in shape.items() if name != "missing_clusters"}
    errors, ses = errors_and_ses(result, trial, plain_se(**design))
    assert (errors < 3.5).all(), errors
    # Deleting 30% to 40% of the costs widens their SE more than the others.
    assert ((ses > 0.7) & (ses < [2, 1.4, 1.4])).all(), ses


def test_the_log_link_takes_over_where_the_identity_link_fails():
    trial = crtcea.simulate_trial(clusters=40, cost_cv=1.2, cost_icc=(0.01, 0.25), missing_cost=0.2)
    with pytest.warns(
        crtcea.CrtceaWarning, match="'treatment'.*negative mean cost.*log link instead"
    ):
        chosen = crtcea.analyse(trial, estimand="model", **QUICK)
    assert chosen.plan.link == "log"
    assert chosen.arms.equals(crtcea.analyse(trial, link="log", **QUICK).arms)
    with pytest.warns(crtcea.CrtceaWarning, match="Use the log link"):
        assert crtcea.analyse(trial, link="identity", **QUICK).plan.link == "identity"


def test_later_changes_to_the_callers_frame_do_not_reach_the_trial(frame):
    trial = crtcea.Trial(frame)
    before = crtcea.analyse(trial, **QUICK).to_json()
    frame.loc[:, ["cost", "baseline"]] = 1.0
    frame.iloc[0, frame.columns.get_loc("qaly")] = 9.0
    assert crtcea.analyse(trial, **QUICK).to_json() == before


def test_complete_cases_say_that_auxiliaries_go_unused(frame):
    result = crtcea.analyse(crtcea.Trial(frame), missing="complete-case", **QUICK)
    assert "no use of auxiliaries" in str(result)


def test_imputing_few_clusters_draws_a_warning():
    trial = crtcea.simulate_trial(clusters=(20, 6), missing_effect=0.2)
    with pytest.warns(crtcea.CrtceaWarning, match="'treatment' has only 6 clusters"):
        crtcea.analyse(trial, estimand="model", imputations=3)
    assert crtcea.analyse(trial, imputations=3).warnings == []
    assert crtcea.analyse(trial, missing="complete-case").warnings == []


def test_names_in_a_plan_match_as_loosely_as_the_trials_do(frame):
    trial = crtcea.Trial(frame)
    loose = crtcea.analyse(trial, auxiliary=["AREA "], adjust={"cost": ["Baseline"]}, imputations=3)
    assert loose.arms.equals(
        crtcea.analyse(trial, auxiliary=["area"], adjust={"cost": ["baseline"]}, imputations=3).arms
    )


@pytest.mark.parametrize("missing", ["multilevel", "complete-case"])
def test_a_suspected_code_in_a_covariate_reaches_the_result(frame, missing):
    trial = crtcea.Trial(
        frame.assign(age=(50 + 5 * frame.baseline).mask(frame.index % 40 == 0, -99))
    )
    with pytest.warns(crtcea.CrtceaWarning, match="'age'.*-99"):
        assert crtcea.analyse(
            trial, adjust={"effect": ["age"]}, missing=missing, imputations=2
        ).warnings


def test_complete_data_need_no_imputation_and_say_so():
    trial = crtcea.simulate_trial(clusters=8)
    result = crtcea.analyse(trial, auxiliary=["baseline"])
    assert "no imputation was needed" in str(result)
    assert result.increments.equals(crtcea.analyse(trial, missing="complete-case").increments)
    assert (result.increments[["fmi", "mc_error"]] == 0).all(axis=None)
    assert result.increments.df.tolist() == pytest.approx([14, 14], rel=1e-12)  # Equal clusters.
    assert crtcea.impute(trial)[0].equals(trial.frame)


def test_imputations_are_reused_and_cannot_be_contradicted(frame):
    trial = crtcea.Trial(frame)
    imputed = crtcea.impute(trial, **QUICK)
    reused = crtcea.analyse(imputed, cost_model="normal")
    assert reused.to_json() == crtcea.analyse(trial, cost_model="normal", **QUICK).to_json()
    assert reused.to_json() == crtcea.analyse(trial, reused.plan).to_json()
    assert pickle.loads(pickle.dumps(reused)).to_json() == reused.to_json()
    with pytest.raises(crtcea.InputError, match="made with imputations=6, not 9"):
        crtcea.analyse(imputed, imputations=9)


def test_dropping_zero_costs_says_how_many(frame):
    zero = frame.index.isin([0, 1, 2, len(frame) - 1])
    frame.loc[zero, "cost"] = 0
    with pytest.warns(
        crtcea.CrtceaWarning, match=r"Dropped 4 people \(3 in arm 'control', 1 in arm 'treatment'\)"
    ):
        result = crtcea.analyse(crtcea.Trial(frame), zero_costs="drop", **QUICK)
    assert "Dropped 4" in result.warnings[0]
    assert result.increments.equals(crtcea.analyse(crtcea.Trial(frame[~zero]), **QUICK).increments)


def test_the_summary_holds_the_figures_and_keeps_labels_as_text(frame):
    label = "<script>alert(1)</script>"
    frame["arm"] = np.where(frame.arm == "control", "Usual care", label)
    result = crtcea.analyse(crtcea.Trial(frame), **QUICK)
    row = result.inb(20000).iloc[0]
    assert f"{row.lower:,.0f} to {row.upper:,.0f}" in str(result)
    assert f"{row.probability:.1%}" in result._repr_html_()
    assert label in str(result)
    assert label not in result._repr_html_()


def control_rows(frame):
    return frame.arm == "control"


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: f.rename(columns={"cost": "costs"}), "Did you mean 'costs'"),
        (lambda f: f[control_rows(f)], "1 arm"),
        (lambda f: f[~control_rows(f) | (f.cluster == 1)], "only one cluster in arm 'control'"),
        (
            lambda f: f.assign(cost=f.cost.mask(control_rows(f) & (f.cluster > 1))),
            "'cost' has data in only one cluster",
        ),
        (
            lambda f: f.assign(qaly=f.qaly.mask(control_rows(f))),
            "'qaly' is never observed in arm 'control'",
        ),
        (lambda f: f.assign(qaly=f.qaly * 0 + 0.1), "constant"),
        (lambda f: f.assign(cost=f.cost.mask(f.index == 3, np.inf)), "'cost'.*infinite"),
        (
            lambda f: f.assign(baseline=f.baseline.mask(f.index == 3, -np.inf)),
            "'baseline'.*infinite",
        ),
        (lambda f: f.rename(columns={"baseline": "base_line"}), "Did you mean 'base_line'"),
        (lambda f: f.assign(arm=np.where(control_rows(f), 1, 2)), "leaves doubt"),
    ],
)
@pytest.mark.parametrize("missing", ["multilevel", "complete-case"])
def test_bad_data(frame, spoil, message, missing):
    with pytest.raises(crtcea.InputError, match=message):
        crtcea.analyse(crtcea.Trial(spoil(frame)), missing=missing, **QUICK)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cost_modle": "gamma"}, "Did you mean 'cost_model'"),
        ({"missing": "multi-level"}, "Did you mean 'multilevel'"),
        ({"imputations": 1}, "from 2"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"small_sample": "no"}, "true or false"),
        ({"plan": "plan.toml"}, "Plan.read"),
    ],
)
def test_bad_options(frame, options, message):
    with pytest.raises(crtcea.InputError, match=message):
        crtcea.analyse(crtcea.Trial(frame), **options)
