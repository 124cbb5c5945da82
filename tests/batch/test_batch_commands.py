"""crtcea batch and crtcea study."""

import io
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import crtcea
from crtcea import analyse_many, study
from crtcea._batch import running

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")
QUICK = ("--imputations", 3, "--workers", 1)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, frame):
    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    frame["group"] = (frame["baseline"] > 0).map({True: "=1+1", False: "low"})
    frame.to_csv("data/a.csv", index=False)
    frame[::2].to_csv("data/b.csv", index=False)
    crtcea.Plan(cost_model="normal").write("normal.toml")
    crtcea.Plan(missing="complete-case").write("complete.toml")
    Path("study.toml").write_text("[scenarios.'=few']\nclusters = 4\n[scenarios.more]\n")


def assert_csv_is(text, table):
    read = pd.read_csv(io.StringIO(text), dtype=table.dtypes.to_dict())
    assert_frame_equal(read, table, rtol=1e-10, atol=0)


def test_batch_prints_the_table_of_analyse_many(command, monkeypatch):
    monkeypatch.setattr(running, "_MOST_ROWS", 1)  # In several pieces, under one header.
    plans = ["normal.toml", "complete.toml"]
    flags = ["--control", "treatment", "--auxiliary", "baseline", "--threshold", "1000,2000"]
    status, output, _ = command("batch", "data", "--plans", *plans, *flags, *QUICK)
    options = {"control": "treatment", "auxiliary": "baseline", "imputations": 3}
    table = analyse_many("data", plans, thresholds=[1000, 2000], workers=1, **options)
    assert status == 0
    assert table["plan"].unique().tolist() == ["normal", "complete"]
    assert_csv_is(output, table)


def test_batch_stores_and_reads_the_same_table(command):
    _, printed, _ = command("batch", "data", *QUICK)
    assert command("batch", "data", "--output", "out", "--table", "out/all.csv", *QUICK)[0] == 0
    assert "holds 2 analyses" in command("batch", "data", "--output", "out", *QUICK)[1]
    assert Path("out/all.csv").read_text() == command("batch", "--read", "out")[1] == printed
    status, _, errors = command("batch", "data", "--output", "out", "--seed", 1, *QUICK)
    assert status == 2
    assert "seed was 0 and is now 1" in errors


def test_a_label_is_no_formula_in_either_table(command):
    output = command("batch", "data/a.csv", "--by", "group", *QUICK)[1]
    assert pd.read_csv(io.StringIO(output))["subgroup"].unique().tolist() == ["'=1+1", "low"]
    command("study", "study.toml", "--trials", 2, "--workers", 1, "--table", "table.csv")
    assert pd.read_csv("table.csv")["scenario"].unique().tolist() == ["'=few", "more"]


def test_failures_are_told_and_only_all_of_them_are_an_error(command):
    Path("data/c.csv").write_text("arm\n1\n")
    status, _, errors = command("batch", "data", *QUICK)
    assert status == 0
    assert "warning: 1 of 3 analyses failed" in errors
    status, output, errors = command("batch", "data", "--cost", "price", *QUICK)
    assert status == 2
    assert "error: 3 of 3 analyses failed" in errors
    assert pd.read_csv(io.StringIO(output))["error"].notna().sum() == 3 * 8


def test_study_prints_and_saves_what_the_function_gives(command):
    flags = ["--trials", 4, "--seed", 5, "--workers", 1]
    status, output, _ = command("study", "study.toml", "--output", "out", *flags)
    result = study("study.toml", trials=4, seed=5, workers=1)
    assert (status, output) == (0, f"{result}\n")
    row = result.table.query("scenario == 'more' and quantity == 'inb'").iloc[0]
    (line,) = (line.split() for line in output.splitlines() if line.startswith("more"))
    assert line[:4] == ["more", "default", "4", "400"]
    assert float(line[4]) == round(row["bias"])
    assert float(line[10]) == 100 * row["coverage"]
    assert_csv_is(Path("out/summary.csv").read_text().replace("'=", "="), result.table)
    assert Path("out/summary.png").read_bytes().startswith(b"\x89PNG")
    assert command("study", "--read", "out", "--plot", "plot.pdf")[:2] == (0, output)
    assert Path("plot.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("batch", "No trial was given"),
        ("batch data --table data/b.csv", "would overwrite the input"),
        ("batch data --table nowhere/all.csv", "folder that exists"),
        ("batch data --table all.xlsx", "End it with .csv"),
        ("batch data --output all.csv", "use --table"),
        ("batch data --output data", "new or an empty folder"),
        ("batch data --plans normal.toml normal.toml", "More than one plan"),
        ("batch --read data", "has no manifest.json"),
        ("batch --read data --seed 0", "Leave out --seed"),
        ("batch data --read data", "Leave out the files"),
        ("study", "No study was given"),
        ("study normal.toml", "There is no setting"),
        ("study study.toml --table study.toml", "would overwrite the input"),
        ("study study.toml --plot plot.doc", "End it with .png"),
        ("study study.toml --trials 0", "trials is 0"),
        ("study --read data --trials 5", "Leave out --trials"),
    ],
)
def test_bad_input_exits_2_and_changes_nothing(command, arguments, message):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}

    before = contents()
    status, output, errors = command(*arguments.split())
    assert (status, output) == (2, "")
    assert message in errors
    assert contents() == before
