"""The methods of a report and of an analysis plan are in a reader's words, and are true."""

import re

import docx
import numpy as np
import pandas as pd
import pytest
import tomli_w

import crtcea
from crtcea import plots
from crtcea._plan import OPTIONS
from crtcea._presentation.comparisons import scenarios
from crtcea._presentation.report.cheers import checklist
from crtcea._presentation.report.opening import reversals
from crtcea._presentation.report.reader import without_advice
from crtcea._spec.spec import KEYS
from designs.shared_trials import sites, wedge, with_gaps

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")

_KEYS = "|".join(name for name in KEYS | OPTIONS if "_" in name)
#: A key, a flag, a value of Python's or TOML's, a quoted label, or the trace of an empty list.
RAW = re.compile(
    rf"\b(?:{_KEYS}|None|True|False|nan|auto|pmm|gee|bayes)\b|--|[=\[\]{{}}]|\(\)| [.,;]|  "
    r"|(?<!\w)['\"]|\bset \w+ to\b|\b0 chains|\band and\b"
)
PAST = re.compile(r"\b(?:was|were|had|came|took|gave|ran|fell)\b")
#: Past even in a plan, since they tell of a participant.
HISTORY = re.compile(r"was not used|were last seen|had made|had (?:always )?been")

VISITS = {"cost": {"gp1": 0.5, "gp2": 1}, "effect": {"u0": 0, "u1": 0.5, "u2": 1}}
#: By name: its keys, and what its description must hold.
SCENARIOS = {
    "Short": ({"cost": {"gp1": 0.5}, "effect": {"u0": 0, "u1": 0.5}}, "horizon of 6 months"),
    "Cut": ({"horizon": 0.75}, "horizon of 9 months"),
    "Dear": ({"unit_costs": {"gp": 60.5}}, "gp at £60.50"),
    "Free": ({"intervention": {}}, "out the intervention's cost"),
    "Fee": ({"intervention": {"new": {"total": 900}}}, "the new arm at £900 in all"),
    "Narrow": ({"perspective": ["intervention"]}, "only these costs: intervention"),
    "Discounted": ({"discount": 0.035}, "costs and effects at 3.5% a year"),
    "Older": ({"keep": {"column": "age", "at_least": 50}}, "at least 50"),
    "Worse": ({"departures": {"outcome": "effect", "shift": -0.1}}, "lowered by 0.1"),
    "Jump": ({"departures": {"outcome": "effect", "rule": "jump"}}, "by jump to reference"),
    "Copy": ({"departures": {"outcome": "cost", "rule": "copy"}}, "by copy reference"),
    "Bayes": ({"method": "bayes", "posterior_draws": 400}, "credible intervals"),
    "Lognormal": ({"cost_model": "lognormal"}, "Lognormal, with the"),
    "Bootstrap": ({"method": "bootstrap"}, "two-stage cluster bootstrap"),
    "Clusters": ({"estimand": "cluster"}, "averages over its clusters"),
    "Adjusted": ({"adjust": {"effect": ["u0"]}}, "adjusted for"),
    "Flat": ({"missing": "single-level", "auxiliary": ["age"]}, "imputations with age"),
    "Logs": ({"cost_scale": "log", "imputations": 3}, "the log scale to impute costs"),
    "Alone": ({"cluster": False}, "no clusters"),
}


def visits():
    random, count = np.random.default_rng(0), 160
    frame = pd.DataFrame({"cluster": np.arange(count) % 10, "age": random.integers(30, 80, count)})
    frame["arm"] = np.where(frame.cluster % 2, "new", "control")
    frame["doctor"] = frame.cluster * 2 + frame.index // 10 % 2
    for visit in range(3):
        frame[f"u{visit}"] = random.uniform(0.4, 1, count) + 0.1 * visit * (frame.cluster % 2 - 1)
        frame[f"gp{visit}"] = random.poisson(3, count) + 1.0
    frame.loc[frame.index % 7 == 0, ["u2", "gp2"]] = np.nan
    return frame


def evaluation(folder, data, **tables):
    tables["report"] = {"currency": "£", "models": ["participant"], **tables.get("report", {})}
    document = {"data": {"file": "trial.csv", **data}, "analysis": {"imputations": 2}, **tables}
    (folder / "e.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    return folder / "e.toml"


def planned(command, file):
    """The plan's paragraphs up to its tables, and those tables."""
    status, _, errors = command("analysis-plan", file, "-o", file.with_suffix(".docx"))
    assert status == 0, errors
    word = docx.Document(file.with_suffix(".docx"))
    text = "\n".join(each.text for each in word.paragraphs).partition("Planned tables")[0]
    assert RAW.findall(text) == PAST.findall(HISTORY.sub("", text)) == []
    return text, [[[x.text for x in row.cells] for row in table.rows] for table in word.tables]


def reported(file, frame):
    frame.to_csv(file.with_name("trial.csv"), index=False)
    report = crtcea.report(file, threads=1)
    assert RAW.findall(report.methods) == []
    assert " will " not in report.methods
    return report


def test_each_kind_of_scenario_is_told_by_how_it_differs(command, tmp_path):
    file = evaluation(
        tmp_path,
        VISITS,
        costing={"unit_costs": {"gp": 40}, "intervention": {"new": {"per_person": 30}}},
        scenarios={name: keys for name, (keys, _) in SCENARIOS.items()},
        outcomes={"Last": {"effect": "u2", "adjust": ["u0"]}},
    )
    plan, tables = planned(command, file)
    for text in (plan, reported(file, visits()).methods):
        told = dict(re.findall(r"(?m)^(\w+)\. (.*)", text))
        assert [x for x, (_, words) in SCENARIOS.items() if words not in told.get(x, "")] == []
        assert "further outcome" in told["Last"]
        assert "on the complete cases" in text
    [analyses] = (table for table in tables if table[0][0] == "Analysis")
    assert [row[0] for row in analyses[-len(SCENARIOS) :]] == list(SCENARIOS)
    assert not any(cell for row in analyses[1:] for cell in row[1:])


DESIGNS = {
    "sites": (
        lambda: with_gaps(sites(6)),
        {"site": "site", "cluster": False},
        {"scenarios": {"Others": {"sites": "random"}}},
        ["random site effects", "for sites like these", "F test"],
        ["cluster", "bivariate"],
    ),
    "wedge": (
        lambda: with_gaps(wedge(8, size=6)),
        {"period": "period", "transition": 1},
        {"scenarios": {"All periods": {"transition": 0}}},
        ["first period after a cluster", "no period of transition", "Hussey and Hughes"],
        ["bivariate", "jump", "(qaly)"],
    ),
    "subclusters": (
        visits,
        {**VISITS, "subclusters": ["doctor"], "horizon": 0.75},
        {},
        ["random cluster and doctor effects", "9 months", "jump to reference"],
        ["site"],
    ),
    "no clusters": (
        visits,
        {**VISITS, "cluster": False, "lower_is_better": True},
        {},
        ["the fall in mean effect", "Scores", "10% higher and imputed costs"],
        ["cluster-", "cluster effect", "ignore the", "few clusters", "tilit"],
    ),
}


@pytest.mark.parametrize("design", DESIGNS)
def test_each_design_is_told_alike_before_and_after(command, tmp_path, design):
    frame, data, tables, said, unsaid = DESIGNS[design]
    file = evaluation(tmp_path, data, **tables)
    for text in (planned(command, file)[0], reported(file, frame()).methods):
        assert [words for words in said if words not in text] == []
        assert [words for words in unsaid if words in text] == []


def test_linked_files_are_planned_before_they_exist_and_then_reported(command, shared, tmp_path):
    source = shared / "data" / "delivered"
    file = tmp_path / "evaluation.toml"
    more = 'models = ["participant"]\n[analysis]\nmissing = "complete-case"\n'
    file.write_text((source / file.name).read_text("utf-8") + more, encoding="utf-8")
    plan = planned(command, file)[0]
    for each in set(source.iterdir()) - {source / file.name}:
        (tmp_path / each.name).write_bytes(each.read_bytes())
    report = crtcea.report(file, threads=1)
    assert RAW.findall(report.methods) == []
    for words in ("baseline, 3 months, 6 months and 12 months", "recorded spell", "England-5L"):
        assert words in plan
        assert words in report.methods

    forms = pd.read_csv(source / "questionnaires.csv").query("visit == 'Baseline'")
    visited = forms.gp_visits.mask(forms.any_gp == "No", 0)
    before = report.tables["baseline-use"].loc["gp_visits_0"]
    assert np.average(before["mean"], weights=before.observed) == pytest.approx(visited.mean())
    assert "sources of the costs" not in str(checklist(report._made, {"methods": "Section 1"}).rows)
    assert report.tables["flow"].loc["Losses", "Died"].sum() == 54


def test_a_plan_needs_an_evaluation_file(command, tmp_path):
    status, _, errors = command("analysis-plan", "trial.csv", "-o", tmp_path / "plan.docx")
    assert (status, "Give a .toml file" in errors) == (2, True)


def test_the_summary_gives_each_threshold_and_names_what_reverses_it(tmp_path):
    frame = visits()
    fee = {"intervention": {"new": {"per_person": 9000}}}
    report = {"thresholds": [20000, 0]}
    file = evaluation(tmp_path, VISITS, scenarios={"Dear": fee}, report=report)
    frame.loc[frame.arm == "new", "gp1"] += 5
    made = reported(file, frame)
    assert "reversed there: the treatment is estimated to be not" in " ".join(str(made).split())
    assert next(reversals(made._made)).endswith("analyses and scenarios (1 of 3: Dear).")


def test_with_three_arms_a_departure_is_not_said_to_be_in_both(frame):
    frame["arm"] = frame.arm.astype(str).mask(frame.cluster > 15, "new")
    made = crtcea.report(crtcea.Trial(frame), imputations=2, models=["participant"])
    names = made._made.departure_names
    # Programs find the row by its key, which therefore stays.
    assert "effect × 0.9 in both arms" in names
    assert not any("both" in words for words in names.values())
    imputed = crtcea.impute(crtcea.Trial(frame), imputations=2)
    tip = crtcea.tipping_point(imputed)
    assert "arm 'treatment' is cost-effective against the control" in str(tip).replace("not ", "")
    assert " in all arms" in str(tip)
    assert "all arms" in plots.tipping_point(tip).axes[0].get_xlabel()
    assert "both" not in scenarios(crtcea.sensitivity(imputed), 0.95).text()
    assert "of the treatment arm against" in made._made.tables["precision"].notes[0]


def test_the_flow_starts_before_the_transition_and_the_screen_reads_as_prose(tmp_path):
    frame = with_gaps(wedge(8, size=6)).sample(frac=1, random_state=0)
    frame.loc[frame.index[:9], "x"] = np.nan
    frame["same"] = 1.0
    data, labels = {"period": "period", "transition": 1}, {"columns": {"x": "Frailty"}}
    file = evaluation(tmp_path, data, labels=labels, report={"baseline": ["x", "same"]})
    made = reported(file, frame)
    counts = [frame.arm.value_counts().sort_index(), (frame.since == 1).groupby(frame.arm).sum()]
    counts.append(counts[0] - counts[1])
    assert made.tables["flow"].loc["Allocation"].to_numpy().tolist() == np.array(counts).tolist()

    notes = made._made.tables["auxiliaries"].notes
    assert sum("left out same" in note for note in notes) == 1
    assert any("of Frailty the arm's mean" in note for note in notes)


@pytest.mark.parametrize(
    ("message", "kept"),
    [
        ("It is odd. Check the units. It matters.", "It is odd. It matters."),
        ("It is odd: compare the rest.", "It is odd."),
        ("It is odd. If so, give link='log' (--link log).", "It is odd."),
        ("It is odd. Divide them by 12. Otherwise price it.", "It is odd."),
        ("It was read; declare any that is not.", "It was read."),
        ("It pays: for their mean, use another.", "It pays."),
        ("It is odd. Without it the mean falls.", "It is odd. Without it the mean falls."),
        ("It is odd: the costs vary. Kept the rest.", "It is odd: the costs vary. Kept the rest."),
        ("Few people. Do not share this report.", "Few people. Do not share this report."),
    ],
)
def test_a_warning_loses_only_its_advice(message, kept):
    assert without_advice(message) == kept


def test_a_warning_that_many_rows_share_names_them_briefly(frame):
    frame["same"] = 1.0
    made = crtcea.report(
        crtcea.Trial(frame), imputations=2, adjust={"effect": ["same"]}, models=["normal"]
    )
    notes = " ".join(made._made.tables["comparison"].notes)
    assert "This concerns every approach (Normal). " in notes
