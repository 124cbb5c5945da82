"""Writing loses nothing: no input, no protected file, and no older output."""

import os
from pathlib import Path

import pandas as pd
import pytest

import crtcea
from crtcea._files import storage
from systems import link, needs_posix

TABLE = pd.DataFrame({"x": [1]})
QUICK = ("--missing", "complete-case")


@pytest.fixture
def source(frame, tmp_path):
    frame.to_csv(tmp_path / "trial.csv", index=False)
    return tmp_path / "trial.csv"


@pytest.fixture
def home(source, tmp_path, monkeypatch):
    """The trial's folder, which is not the working one."""
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_an_output_may_not_be_the_input_under_any_name(source, tmp_path):
    link(tmp_path / "soft", source)
    os.link(source, tmp_path / "hard")
    for name in ("trial.csv", f"../{tmp_path.name}/trial.csv", "soft", "hard"):
        with pytest.raises(crtcea.InputError, match="would overwrite the input"):
            storage.refuse_overwriting(tmp_path / name, None, "absent.toml", source)
    storage.refuse_overwriting(tmp_path / "report.html", source, "-")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def fill_the_disk(path):
        with storage.replacing(path) as partial:
            partial.write_text("half")
            raise OSError(28, "No space left on device")

    (tmp_path / "out.txt").write_text("old")
    with pytest.raises(crtcea.InputError, match="No space left"):
        fill_the_disk(tmp_path / "out.txt")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.txt": "old"}


@needs_posix
def test_a_write_keeps_a_private_file_private_and_a_link_a_link(tmp_path):
    target, link = tmp_path / "out.txt", tmp_path / "link.txt"
    target.write_text("old")
    target.chmod(0o600)
    link.symlink_to(target)
    storage.write_text(link, "new")
    assert (link.is_symlink(), target.read_text()) == (True, "new")
    assert target.stat().st_mode & 0o777 == 0o600


@needs_posix
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    try:
        storage.write_text(tmp_path / "pipe", "whole")
        assert os.read(reader, 10) == b"whole"
    finally:
        os.close(reader)


@pytest.mark.parametrize(
    "line",
    [
        "sensitivity ~/trial.csv -o ../trial.csv",
        "sensitivity ../trial.csv -o ~/trial.csv",
        "decide ~/trial.csv --write-curve ~/link.csv",
        "report ~/link.html -o ../link.html",
        "plot missingness ~/trial.csv -o ~/link.svg",
        "auxiliaries ~/trial.csv --candidates area --write-plan ~/link.toml",
        "batch ~/trial.csv --table ../trial.csv",
        "compare ../trial.csv --plan ~/plan.toml -o ~/plan.csv",
    ],
)
def test_no_command_replaces_an_input(home, command, line):
    for ending in ("csv", "html", "svg", "toml"):
        link(home / f"link.{ending}", "trial.csv")
    crtcea.Plan().write("~/plan.toml")
    link(home / "plan.csv", "plan.toml")
    before = contents(home)
    status, _, errors = command(*line.split())
    assert (status, "would overwrite the input" in errors) == (2, True)
    assert contents(home) == before


@pytest.mark.parametrize("how", ["path", "open file", "batch"])
def test_no_python_call_replaces_a_trial_that_was_read(home, source, monkeypatch, how):
    if how == "path":
        crtcea.read_trial("../trial.csv")
    elif how == "batch":
        crtcea.analyse_many("~/trial.csv", missing="complete-case", workers=1)
    else:
        with source.open("rb") as file:
            crtcea.read_trial(file)
    monkeypatch.chdir(home)
    before = contents(home)
    for write in (lambda path: crtcea.export(TABLE, path), crtcea.Plan().write):
        with pytest.raises(crtcea.InputError, match="would overwrite the input"):
            write("~/trial.csv")
    assert contents(home) == before
    source.unlink()
    assert crtcea.export(TABLE, source) == crtcea.export(TABLE, source)


def test_the_home_folder_is_the_same_for_reading_and_writing(home, command):
    crtcea.Plan(seed=3).write("~/plan.toml")
    assert crtcea.Plan.read("~/plan.toml").seed == 3
    assert crtcea.export(TABLE, "~/t.xlsx") == [home / "t.xlsx"]
    assert command("plot", "missingness", "~/trial.csv", "-o", "~/f.svg")[0] == 0
    flags = ["--output", "~/out", "--table", "~/out/all.csv", "--workers", "1", *QUICK]
    assert command("batch", "~/trial.csv", *flags)[0] == 0
    assert len(crtcea.read_batch("~/out")) == len(pd.read_csv(home / "out" / "all.csv"))
    assert ((home / "f.svg").exists(), os.listdir()) == (True, [])

    os.mkdir("~")
    crtcea.export(TABLE, "./~/t.csv")
    assert (os.listdir("~"), (home / "t.csv").exists()) == (["t.csv"], False)


@pytest.mark.parametrize(
    ("line", "protected"),
    [
        ("describe ../trial.csv -o t.xlsx", "t.xlsx"),
        ("describe ../trial.csv -o t.csv", "t-outcomes.csv"),
        ("plot missingness ../trial.csv -o f.png", "f.png"),
        ("batch ../trial.csv --table t.csv", "t.csv"),
    ],
)
def test_a_protected_file_is_kept_even_from_root(home, command, line, protected):
    Path(protected).write_text("signed off")
    Path(protected).chmod(0o444)
    before = contents(home)
    status, _, errors = command(*line.split())
    assert (status, "write-protected" in errors) == (2, True)
    assert contents(home) == before


@needs_posix
def test_a_protected_folder_takes_no_batch(home):
    os.mkdir("out", 0o555)
    with pytest.raises(crtcea.InputError, match="write-protected"):
        crtcea.analyse_many("~/trial.csv", output="out", workers=1)


def test_one_output_does_not_replace_another(home, command):
    line = "decide ../trial.csv -o t.csv --write-draws t-means.csv"
    status, _, errors = command(*line.split(), *QUICK)
    assert (status, "two outputs" in errors, os.listdir()) == (2, True, [])


@needs_posix
def test_several_files_are_replaced_together_or_not_at_all(tmp_path):
    (tmp_path / "t-one.csv").write_text("old")
    (tmp_path / "t-two.csv").symlink_to("absent/t.csv")
    with pytest.raises(crtcea.InputError, match="Cannot write"):
        crtcea.export({"one": TABLE, "two": TABLE}, tmp_path / "t.csv")
    assert contents(tmp_path) == {tmp_path / "t-one.csv": b"old"}
