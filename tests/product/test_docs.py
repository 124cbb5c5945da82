"""Runs every example in the manual, and checks its outputs, its links and its list of names."""

import dataclasses
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

import crtcea

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text(page):
    return page.read_text(encoding="utf-8")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def examples(page):
    """Python blocks, crtcea commands, TOML blocks that start with a file's name, and outputs."""
    for language, code in BLOCK.findall(text(page)):
        if language == "sh":
            lines = code.replace("\\\n", " ").splitlines()
            yield from (("sh", line) for line in lines if line.startswith("crtcea "))
        elif language in ("python", "output") or (language == "toml" and code.startswith("# ")):
            yield language, code


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name
)
@pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")
def test_examples_run(page, tmp_path, monkeypatch, command, capsys):
    """A page starts with the shipped examples and nothing else: no file or name of another page."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    shipped = contents(tmp_path / "examples")
    namespace, output = {}, ""
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
            output = capsys.readouterr().out
        elif language == "output":
            assert code.strip()
            assert code in "".join(line.rstrip() + "\n" for line in output.splitlines())
        elif language == "toml":
            Path(code.split()[1]).write_text(code, encoding="utf-8")
        else:
            line, _, saved = code.partition(" > ")
            status, output, errors = command(*shlex.split(line, comments=True)[1:])
            assert status == 0, f"{code}\n{errors}"
            if saved:
                Path(saved.strip()).write_text(output, encoding="utf-8")
    # A reader runs every page in one clone, so none may change what the others read.
    assert contents(tmp_path / "examples") == shipped


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text(page))
    ):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_reference_has_every_public_name_and_the_readme_every_page():
    reference = text(ROOT / "docs" / "reference.md")
    names = [*crtcea.__all__, *(option.name for option in dataclasses.fields(crtcea.Plan))]
    assert [name for name in names if f"`{name}" not in reference] == []
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in text(PAGES[0])] == []


def test_the_tutorial_quotes_the_bundled_evaluation_and_its_trial_can_be_made_again():
    blocks = BLOCK.findall(text(ROOT / "docs" / "tutorial.md"))
    quoted = [part for kind, code in blocks if kind == "toml" for part in code.split("\n\n")]
    assert quoted
    folder = ROOT / "examples" / "falls_files"
    assert [part for part in quoted if part not in text(folder / "evaluation.toml")] == []
    made = runpy.run_path(ROOT / "examples" / "falls.py")["falls_trial"]()
    stored = pd.read_csv(ROOT / "examples" / "falls.csv")
    pd.testing.assert_frame_equal(made, stored, check_dtype=False)


def test_the_delivered_files_can_be_made_again():
    made = runpy.run_path(ROOT / "examples" / "falls_files.py")["falls_files"]()
    assert len(made) == 6
    for name, table in made.items():
        stored = text(ROOT / "examples" / "falls_files" / f"{name}.csv")
        assert table.to_csv(index=False, float_format="%g", lineterminator="\n") == stored


def test_the_small_trial_can_be_made_again():
    made = runpy.run_path(ROOT / "examples" / "small_trial.py")["small_trial"]()
    stored = pd.read_csv(ROOT / "examples" / "small_trial.csv")
    pd.testing.assert_frame_equal(made.astype({"arm": str}), stored, check_dtype=False)
