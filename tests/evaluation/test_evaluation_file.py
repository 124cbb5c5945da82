"""The file itself: reading it, writing it, and every command taking it. Never change a sample."""

import json
import re
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import crtcea
from systems import WINDOWS

SAMPLE = Path(__file__).parent / "samples" / "evaluation-1.toml"
DATA = Path(__file__).parents[1] / "product" / "samples" / "commands-1" / "simulated.csv"
SMALL = """
[data]
file = "trial.csv"
[analysis]
imputations = 3
auxiliary = ["baseline"]
[report]
thresholds = [7000, 9000]
currency = "£"
subgroups = ["sex"]
[labels.arms]
treatment = "New care"
"""


@pytest.fixture
def file(frame, tmp_path):
    (tmp_path / "study").mkdir()
    frame.assign(sex=frame.index % 2).to_csv(tmp_path / "study" / "trial.csv", index=False)
    (tmp_path / "study" / "e.toml").write_text(SMALL, encoding="utf-8")
    return tmp_path / "study" / "e.toml"


def test_an_evaluation_of_format_2_opens_whole():
    """Its made-up people include two who were censored, and so are no complete cases."""
    arms = crtcea.analyse(SAMPLE.with_name("evaluation-2.toml")).arms
    assert list(arms.mean_cost) == pytest.approx([200, 600])
    assert list(arms.mean_effect) == pytest.approx([(0.7 + 0.1 + 0.8) / 3, 0.8])


def test_an_evaluation_of_format_2_with_linked_files_opens_whole():
    """Its people and prices are made up. A night costs 220 once it is inflated."""
    arms = crtcea.analyse(SAMPLE.parent / "linked" / "evaluation-2.toml").arms
    usual, new = 3 * 40 + 6 + 6 * 10 + 3 * 220, 3 * 40 + 9 + 220 + 30 + 6 * 30
    assert list(arms.mean_cost) == pytest.approx([usual / 3, new / 3])
    assert list(arms.mean_effect) == pytest.approx([0.7, (0.9 + 0.6 + 0.1) / 3])


def test_an_evaluation_of_format_1_opens_whole():
    report = crtcea.report(SAMPLE)
    frame = pd.read_csv(DATA)
    treated = frame.arm == "treatment"
    spent = 30 + 100 / frame.groupby("cluster").arm.transform("size") + 500 / treated.sum()

    def increment(price, kept):
        people = frame.assign(cost=price * frame.cost + treated * spent)[kept].dropna()
        return people.groupby("arm").cost.mean().diff()["treatment"]

    table, everyone = report.tables["analyses"].droplevel(["kind", "treatment"]), frame.index >= 0
    assert table.cost[["Base case", "Cheaper", "Milder"]].tolist() == pytest.approx(
        [increment(2, everyone), increment(1, everyone), increment(2, frame.baseline <= 1)]
    )
    assert table.people["Imputed"] == len(frame)
    assert list(report.tables["net-benefit"].index) == [15000, 25000]
    assert list(report.tables["balance"].label) == ["Severity", "area"]
    assert list(report.tables["comparison"].index.unique("model")) == ["normal", "participant"]
    assert list(report.tables["further-outcomes"].index) == [("Area", "New care")]
    assert "€15,000 per QALY" in " ".join(str(report).split())


def test_python_takes_the_file_and_keywords_override_it(file):
    plain = crtcea.read_trial(file.with_name("trial.csv"))
    expected = crtcea.analyse(plain, auxiliary=["baseline"], imputations=3)
    for given in (file, str(file), crtcea.read_evaluation(file), crtcea.impute(file)):
        assert crtcea.analyse(given).increments.equals(expected.increments)
    assert crtcea.analyse(file).treatment == "New care"
    assert crtcea.analyse(file, imputations=4).plan.imputations == 4
    assert crtcea.sensitivity(file).inb.iloc[0] == expected.inb(7000).estimate.item()
    assert crtcea.sensitivity(file, threshold=20000).attrs["threshold"] == 20000
    assert crtcea.subgroups(file, "sex").attrs["threshold"] == 7000
    assert list(crtcea.analyse_many(file, workers=1).estimate[:2]) == list(
        expected.inb([7000, 9000]).estimate
    )
    assert crtcea.read_evaluation(file, control="treatment").control == "New care"


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("analyse", "Net benefit (£)"),
        ("analyse --threshold 123 --currency EUR", "Threshold (EUR)"),
        ("decide", "£7,000 per QALY"),
        ("describe", "Cost (£)"),
        ("auxiliaries --candidates area", "Costs are in £"),
        ("compare --approaches ML --models gee", "£7,000 per QALY"),
        ("diagnose", "net benefit at 9,000"),
        ("sensitivity", "£7,000 per QALY"),
        ("subgroups", "by sex"),
        ("breakdown", "by category (£)"),
        ("batch --workers 1", "inb,9000"),
    ],
)
def test_every_command_with_tables_takes_the_file_and_saves_them(file, command, line, shown):
    name, *flags = line.split()
    status, output, errors = command(name, file, *flags, "-o", file.with_name("out.csv"))
    assert status == 0, errors
    saved = "".join(path.read_text(encoding="utf-8") for path in file.parent.glob("out*.csv"))
    assert saved
    assert shown in " ".join((output + saved).split())
    assert "New care" in output + saved


def test_plot_and_impute_take_the_file(file, command):
    assert command("plot", "plane", file, "-o", file.with_name("p.svg"))[0] == 0
    assert "£7,000 per QALY" in file.with_name("p.svg").read_text(encoding="utf-8")
    assert "3 imputations" in command("impute", file, "-o", file.with_name("i.csv"))[1]


def test_init_writes_a_file_that_gives_what_its_flags_gave(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "my 'falls'.csv" if WINDOWS else 'my "falls".csv'  # Windows forbids the second.
    shutil.copy(Path(__file__).parents[2] / "examples" / "falls.csv", name)
    Path("plans").mkdir()
    flags = [
        *("--arm", "group", "--control", 1, "--cluster", "practice", "--death", "died"),
        *("--cost", "gp1=0.5,gp2=0.5:1", "--unit-costs", "gp=45.5", "--effect", "u0=0,u2=1"),
        *("--value-set", "UK-5L", "--dimensions", "u0=mo0,sc0,ua0,pd0,ad0,u2=mo2,sc2,ua2,pd2,ad2"),
        *("--intervention", "2:per_cluster=training", "--adjust", "effect=u0", "--imputations", 3),
        *("--threshold", "9000", "--currency", "£", "--missing-values", "age=99", "--seed", 4),
    ]
    assert command("init", name, *flags, "-o", "plans/e.toml")[0] == 0
    direct, stored = (
        json.loads(command("analyse", *given, "--json")[1])
        for given in ([name, *flags], ["plans/e.toml"])
    )
    assert (stored["inb"], stored["plan"]) == (direct["inb"], direct["plan"])
    # Every example is valid TOML once its comment sign is taken away.
    text = Path("plans/e.toml").read_text(encoding="utf-8")
    whole = tomllib.loads(re.sub(r"(?m)^# (?=\[\w+\.|\w+ = )", "", text))
    assert len(whole["scenarios"]) == 3
    status, _, errors = command("init", name, *flags, "-o", "plans/e.toml")
    assert (status, "your own edits" in errors) == (2, True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[report]", "[reprot]", "no key 'reprot' in the file. Did you mean 'report'"),
        (
            "imputations",
            "imputation",
            r"no key 'imputation' in \[analysis\]. Did you mean 'imputations'",
        ),
        ("currency", "discount", r"Move it to \[costing\]"),
        ("= 3", '= "many"', "imputations is 'many'"),
        ('"£"', "true", "currency is True"),
        ('file = "trial.csv"', "", "names no data"),
        ("trial.csv", "absent.csv", "absent.csv: Cannot read"),
        ('["sex"]', '["sexe"]', "Did you mean 'sex'"),
        ("treatment =", "treatmnt =", "names the arm 'treatmnt'"),
        ("[data]", "format = 9\n[data]", "Upgrade"),
        ("[data]", "[labels.columns]\nbaselin = 'x'\n[data]", "Did you mean 'baseline'"),
        (
            "[data]",
            "[scenarios.A]\nunit_cost = 1\n[data]",
            "scenario 'A'. Did you mean 'unit_costs'",
        ),
        ("[data]", "[scenarios.A]\nperspective = ['x']\n[data]", "scenario 'A': .*no category 'x'"),
        ("[data]", "[scenarios.A]\nkeep = 'sex == 1'\n[data]", "Make it a table"),
        ("[data]", "[scenarios.A]\nkeep = {column = 'sex'}\n[data]", "a column and a test"),
        ("[data]", "[scenarios.A]\ndepartures = {scale = 2}\n[data]", "outcome cannot be None"),
        ("[data]", "[outcomes.A]\neffect = 'qaly2'\n[data]", "outcome 'A': .*Did you mean 'qaly'"),
        ("[data]", "[text]\nfunder = 'x'\n[data]", "Did you mean 'funding'"),
    ],
)
def test_a_mistake_is_refused_by_its_key(file, old, new, message):
    file.write_text(SMALL.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(crtcea.InputError, match=f"e.toml: .*{message}"):
        crtcea.read_evaluation(file)


def test_a_plan_is_no_evaluation(tmp_path):
    crtcea.Plan().write(tmp_path / "plan.toml")
    with pytest.raises(crtcea.InputError, match="This is a plan"):
        crtcea.analyse(tmp_path / "plan.toml")


def test_labels_change_no_number(file):
    frame = pd.read_csv(file.with_name("trial.csv"))
    frame.assign(stage=frame.index % 3).to_csv(file.with_name("trial.csv"), index=False)
    before = crtcea.analyse(file, adjust={"cost": ["stage"]}).increments
    with file.open("a") as stream:
        stream.write("[labels.levels.stage]\n0 = 'Missing'\n1 = 'Mild'\n2 = 'Severe'")
    assert crtcea.analyse(file, adjust={"cost": ["stage"]}).increments.equals(before)
    assert "stage: Severe" in str(crtcea.describe(file))
