"""A study's measures, against its own estimates and against theory."""

from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from batch_trials import QUICK, SMALL, small_trials
from pandas.testing import assert_frame_equal
from scipy import stats

import crtcea
from crtcea import Study, analyse_many, read_batch, study
from crtcea._imputation.imputed import Imputed
from crtcea._study.jobs import StudyWork
from crtcea._study.performance import Tally
from crtcea._study.protocol import make_protocol

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")
SAMPLES = Path(__file__).parent / "samples"

#: In "frail", an arm is sometimes left with costs in only one cluster.
SCENARIOS = {
    "plain": SMALL,
    "frail": {"clusters": 3, "cluster_size": 4, "missing_cost": 0.6, "mean_cost": (500, 450)},
}
METHODS = {"model": {"auxiliary": ["baseline"]}, "gee": {"method": "gee", "confidence": 0.5}}


def quick_study(**settings):
    return study(workers=1, **{"trials": 3, "common": SMALL, "analysis": QUICK, **settings})


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    with pytest.warns(crtcea.CrtceaWarning, match="of 160 analyses failed"):
        result = quick_study(
            trials=40,
            common={},
            scenarios=SCENARIOS,
            methods=METHODS,
            thresholds=[0, 50000],
            output=folder,
        )
    return result, folder


def test_each_measure_is_that_of_the_stored_estimates(finished):
    result, folder = finished
    truths = {  # Net benefit at 0 and 50,000; the increments; each arm's cost and effect.
        "plain": [-200, 1300, 200, 0.03, 1000, 0.7, 1200, 0.73],
        "frail": [50, 1550, -50, 0.03, 500, 0.7, 450, 0.73],
    }
    keys = ["scenario", "method", "quantity", "threshold"]
    groups = read_batch(folder).fillna({"threshold": -1}).groupby(keys)
    assert len(result.table) == len(groups) == 32
    assert 0 < result.table["failures"].max() < 40
    assert result.table["warning_rate"].max() > 0
    for place, row in result.table.fillna({"threshold": -1}).iterrows():
        rows = groups.get_group(tuple(row[keys]))
        good, truth = rows[rows["error"].isna()], truths[row["scenario"]][place % 8]
        shares = {
            "coverage": (good["lower"] <= truth) & (good["upper"] >= truth),
            "power": good["lower"] * good["upper"] > 0,
            "warning_rate": good["warnings"].notna(),
            "failure_rate": rows["error"].notna(),
        }
        expected = {
            "truth": truth,
            "trials": 40,
            "failures": 40 - len(good),
            "bias": good["estimate"].mean() - truth,
            "bias_mc": good["estimate"].sem(),
            "relative_bias": good["estimate"].mean() / truth - 1,
            "relative_bias_mc": (good["estimate"] / truth).sem(),
            "empirical_se": good["estimate"].std(),
            "model_se": (good["se"] ** 2).mean() ** 0.5,
            **{name: hits.mean() for name, hits in shares.items()},
            **{f"{name}_mc": hits.sem(ddof=0) for name, hits in shares.items()},
        }
        if "_" in row["quantity"]:
            expected["power"] = expected["power_mc"] = np.nan
        assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-9, nan_ok=True)
        if row["failures"]:
            assert row["first_error"] == rows["error"].dropna().iloc[0]


def test_monte_carlo_errors_are_the_spread_between_repeated_studies():
    """Skewed estimates far from the truth, where a Normal-theory error would be a third short."""
    repeats, trials, random = 1000, 300, np.random.default_rng(0)
    inputs = StudyWork(make_protocol(None, {})).inputs()
    inputs["methods"] = inputs["averages"] = dict.fromkeys(map(str, range(repeats)), "cluster")
    estimate, se = 1e7 + random.gamma(2, 1, repeats * trials), random.gamma(5, 1, repeats * trials)
    rows = pd.DataFrame({"method": np.tile(list(inputs["methods"]), trials), "se": se})
    tally = Tally(inputs)
    tally.add(
        rows.assign(scenario="default", quantity="cost", threshold=np.nan, estimate=estimate)
        .assign(lower=204 - se, upper=1e8)
        .assign(warnings=None, error=None)
    )
    table = tally.table().query("quantity == 'cost'")
    for name in ("bias", "relative_bias", "empirical_se", "model_se", "coverage"):
        # The SD of 1,000 values is known to about 2.5%.
        assert table[f"{name}_mc"].mean() == pytest.approx(table[name].std(), rel=0.1), name


def test_power_and_coverage_are_those_of_the_t_test():
    """With equal clusters and complete data, GEE on the effect is Welch's test of cluster means."""
    scenario = {"clusters": 12, "cluster_size": 10, "effect_icc": 0.1, "mean_effect": (0.7, 0.77)}
    method = {"method": "gee", "missing": "complete-case"}
    table = quick_study(trials=400, common=scenario, analysis=method).table
    row = table.set_index("quantity").loc["effect"]
    se = 0.2 * np.sqrt(2 * (0.1 + 0.9 / 10) / 12)
    power = stats.nct.sf(stats.t.isf(0.025, 22), 22, 0.07 / se)
    exact = {"bias": 0, "empirical_se": se, "model_se": se, "coverage": 0.95, "power": power}
    for name, value in exact.items():
        assert abs(row[name] - value) < 3.5 * row[f"{name}_mc"], name


def test_any_analysis_can_be_repeated_from_its_seeds(finished):
    rows = read_batch(finished[1]).query("scenario == 'plain' and trial == 7 and threshold == 0")
    assert len(rows) == 2
    assert rows["trial_seed"].nunique() == 1
    for row in rows.itertuples():
        trial = crtcea.simulate_trial(seed=row.trial_seed, **SMALL)
        alone = crtcea.analyse(trial, seed=row.plan_seed, **QUICK, **METHODS[row.method])
        assert alone.inb(0)["estimate"].iloc[0] == pytest.approx(row.estimate, rel=1e-12)


def test_a_scenarios_trials_depend_only_on_its_options_and_the_seed(tmp_path):
    def estimates(scenario, **settings):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        quick_study(output=folder, **settings)
        rows = read_batch(folder)
        chosen = (rows["scenario"] == scenario) & (rows["method"] == "default")
        return rows[chosen & (rows["quantity"] == "cost")]["estimate"].tolist()

    alone = estimates("default")
    assert len(set(alone)) == 3
    among = estimates(
        "cost_icc=0.05",  # The default.
        grid={"cost_icc": [0.2, 0.05]},
        methods={"first": {"seed": 3}, "default": {}},
        trials=5,
    )
    assert among[:3] == alone
    assert not set(estimates("default", seed=1)) & set(alone)


def test_methods_share_imputations_when_they_can(monkeypatch):
    made, impute = [], Imputed.__init__
    monkeypatch.setattr(Imputed, "__init__", lambda *a: made.append(a[2].missing) or impute(*a))
    methods = {
        "a": {},
        "b": {"missing": "single-level"},
        "c": {"cost_model": "normal"},
        "d": {"method": "gee"},
    }
    quick_study(methods=methods)
    assert made == ["multilevel", "single-level"] * 3


def test_common_options_a_grid_and_listed_scenarios_combine():
    table = study(SAMPLES / "study-1.toml", trials=2, workers=1).table
    columns = ["scenario", "costs", "clusters", "cost_distribution", "cost_cv", "missing_cost"]
    assert table[columns].drop_duplicates().fillna("").to_numpy().tolist() == [
        ["clusters=4, costs=mild", "mild", "4/4", "gamma", 0.5, 0.2],
        ["clusters=4, costs=skewed", "skewed", "4/4", "lognormal", 1.5, 0.2],
        ["clusters=5/7, costs=mild", "mild", "5/7", "gamma", 0.5, 0.2],
        ["clusters=5/7, costs=skewed", "skewed", "5/7", "lognormal", 1.5, 0.2],
        ["no benefit", "", "15/15", "gamma", 0.7, 0.0],
    ]
    null = table.query("scenario == 'no benefit' and threshold == 20000")
    assert null["truth"].tolist() == [0, 0]
    assert null["relative_bias"].isna().all()


def test_a_study_file_of_format_1_means_what_it_meant():
    """Its options and its seeds, which decide every simulated trial."""
    work = StudyWork(make_protocol(SAMPLES / "study-1.toml", {}))
    stored = read_batch(SAMPLES / "study-1")
    labels = ["job", "scenario", "trial", "trial_seed", "method", "plan_seed", "quantity"]
    now = [row[:7] for job in range(len(work)) for row in work.failed(job, "")]
    assert now == list(stored[labels].itertuples(index=False, name=None))
    methods = work.inputs()["methods"]
    assert (methods["imputed"]["imputations"], methods["imputed"]["auxiliary"]) == (3, ["baseline"])
    assert methods["complete cases"]["missing"] == "complete-case"


@pytest.mark.parametrize("name", ["study-1", "study-2", "study-3", "study-4", "study-sites"])
def test_a_study_folder_of_each_format_gives_the_same_summary(name):
    table = Study.read(SAMPLES / name).table
    stored = pd.read_csv(SAMPLES / f"{name}-summary.csv", dtype=table.dtypes.to_dict())
    assert_frame_equal(table[stored.columns], stored, rtol=1e-9)


def test_a_folder_is_summarised_finished_or_not(finished, tmp_path):
    result, folder = finished
    assert_frame_equal(Study.read(folder).table, result.table, check_exact=True)
    (tmp_path / "manifest.json").write_bytes((folder / "manifest.json").read_bytes())
    with pytest.warns(crtcea.CrtceaWarning, match="0 of 80 jobs"):
        empty = Study.read(tmp_path)
    assert (empty.table["trials"] == 0).all()
    assert empty.table["coverage"].isna().all()
    assert "frail" in str(empty)
    assert len(empty.plot().axes) == 4


def test_another_study_or_a_batch_cannot_resume_a_folder(tmp_path):
    quick_study(output=tmp_path)
    with pytest.raises(crtcea.InputError, match=r"scenarios\.default\.options\.zeros was"):
        quick_study(output=tmp_path, common={**SMALL, "zeros": 0.1})
    with pytest.raises(crtcea.InputError, match="holds a study, not a batch"):
        analyse_many(small_trials(1), output=tmp_path)
    with pytest.raises(crtcea.InputError, match="holds a batch, not a study"):
        Study.read(SAMPLES / "batch-1")


def test_the_plot_shows_the_table(finished):
    result, _ = finished
    axes = {axis.get_title(): axis for axis in result.plot(threshold=50000).axes}
    rows = result.table.query("threshold == 50000 and method == 'gee'")
    shown = {
        "Bias": rows["bias"],
        "Model SE / empirical SE": rows["model_se"] / rows["empirical_se"],
        "Coverage, %": 100 * rows["coverage"],
        "Power, %": 100 * rows["power"],
        "Failures, %": 100 * rows["failure_rate"],
    }
    assert list(axes) == list(shown)
    for title, values in shown.items():
        np.testing.assert_allclose(axes[title].containers[1][0].get_xdata().astype(float), values)
    bar = axes["Coverage, %"].containers[1][2][0].get_segments()[0][:, 0]
    wilson = stats.binomtest(round(40 * rows["coverage"].iloc[0]), 40).proportion_ci(
        method="wilson"
    )
    np.testing.assert_allclose(bar / 100, wilson, rtol=1e-4)
    assert result.plot(quantity="control_cost").axes[0].get_title() == "Bias, %"
    with pytest.raises(crtcea.InputError, match="no threshold 7"):
        result.plot(threshold=7)


def test_names_stay_text_in_the_plot(tmp_path):
    names = ["$\\nonsense$", "_hidden"]
    result = quick_study(
        scenarios={name: {} for name in names}, methods={name: {} for name in names}
    )
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        result.plot(tmp_path / "plot.svg")
    texts = [x.text for x in ElementTree.parse(tmp_path / "plot.svg").iterfind(".//{*}text")]
    assert [texts.count(name) for name in names] == [2, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("trials = ", "not valid TOML"),
        ("format = 99\nnovelty = 1", "Upgrade crtcea"),
        ("trails = 10", "Did you mean 'trials'"),
        ("trials = 1", "trials is 1"),
        ("common = 3", "Give a table"),
        ("[common]\ncluster = 5", "Did you mean 'clusters'"),
        ("[grid]\nclusters = 5", "Give a list of values"),
        ("[grid]\nclusters = []", "Give a list of values"),
        ("[grid]\nclusters = [5, 5]", "More than one scenario is called 'clusters=5'"),
        ("[grid]\ncost_icc = [0.1, 2]", "The scenario 'cost_icc=2': cost_icc is 2"),
        ("[grid]\nzeros = [0.1]\nkind.a.zeros = 0.2", "Two axes of the grid set zeros"),
        ("[grid.power]\na.zeros = 0.2", "name of a column"),
        ("[scenarios]\nzeros = 0.2", "Give a table"),
        ("[[scenarios]]\nzeros = 0.2", "Give a table"),
        ("[methods]\na = 'plan.toml'", "Give a table"),
        ("methods = ['plan.toml']", "Give a table"),
        ("[methods.a]\nmissing = 'multi'", "The method 'a': missing cannot be"),
        ("[analysis]\nauxiliary = ['basline']", "Did you mean 'baseline'"),
        ("[analysis]\nadjust.cost = ['age']", "no column 'age'"),
    ],
)
def test_a_bad_study_file_is_refused_before_anything_runs(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(crtcea.InputError, match=rf"bad\.toml.*{message}"):
        study(tmp_path / "bad.toml", output=tmp_path / "out")
    assert not (tmp_path / "out").exists()
