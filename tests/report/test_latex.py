import os
import re
import shutil
import subprocess

import pandas as pd
import pytest

import crtcea
from crtcea._presentation.formats.latex import latex_file, latex_text
from crtcea._presentation.table import key, tabulate
from report.labelled import labelled_trial

DOCUMENT = r"\documentclass{article}\begin{document}\listoftables\input{tables}\end{document}"


@pytest.fixture
def compile_tables(tmp_path):
    """Sets tables.tex in a document with no package, and gives the log."""
    if not shutil.which("pdflatex"):
        reason = "compiling the LaTeX export needs pdflatex"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)

    def run():
        (tmp_path / "paper.tex").write_text(DOCUMENT)
        flags = ["-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"]
        done = subprocess.run(["pdflatex", *flags, "paper"], cwd=tmp_path, capture_output=True)
        log = (tmp_path / "paper.log").read_text(errors="replace")
        assert done.returncode == 0, log[-1500:]
        assert [x for x in ("Missing character", "Float too large") if x in log] == []
        return log

    return run


def test_a_reports_tables_compile(frame, tmp_path, compile_tables):
    frame["arm"] = frame["arm"].map({"control": "Обычное лечение", "treatment": "試験 ≥ 2"})
    frame["age"] = frame.index % 2
    variables = {"baseline": "Utility at baseline (EQ-5D-5L), as ≥ 50% of the people gave it"}
    variables |= {"area": "Περιοχή", "cost": "Cost in £ or €", "age": "Âge, Łódź & Việt"}
    trial = labelled_trial(frame, variables, {"age": {1: "≥ 65"}}, control="Обычное лечение")
    options = {"auxiliary": ["baseline", "area", "age"], "imputations": 2, "models": ["gamma"]}
    crtcea.report(trial, currency="£", **options).write(tmp_path / "tables.tex")
    for _ in range(2):  # The second run reads the captions back, for the list of tables.
        compile_tables()


def test_any_character_compiles_and_a_long_table_is_continued(tmp_path, compile_tables):
    blocks = [range(0x700), range(0x1E00, 0x2300), range(0x3000, 0x3010), range(0xFB00, 0xFB10)]
    blocks += [range(0xFE30, 0xFE70), range(0xFF00, 0xFF70), [0xD800, 0xFFFF, 0x1F600]]
    text = "".join(chr(code) for block in blocks for code in block)
    rows = pd.Series([text[start : start + 8] for start in range(0, len(text), 8)], dtype=object)
    crtcea.export(rows.to_frame("text"), tmp_path / "tables.tex")
    assert "(continued)" in (tmp_path / "tables.tex").read_text(encoding="utf-8")
    compile_tables()


@pytest.mark.parametrize(
    ("words", "latex"),
    [
        ("£5 ≥ é", r"£5 \ensuremath{\geq} é"),
        ("Лечение", r"\crtceatext{Лечение}{Le\v{c}enie}"),
        ("試験", r"\crtceatext{試験}{{[}U+8A66 U+9A13{]}}"),
        ("λ", r"\crtceatext{λ}{\ensuremath{\lambda}}"),
    ],
)
def test_what_pdflatex_lacks_is_kept_beside_a_stand_in(words, latex):
    assert latex_text(words) == latex


def test_a_continued_table_repeats_its_group():
    frame = pd.DataFrame({"arm": "first", "row": range(40)})
    table = tabulate("t", "Title", frame, {"Arm": key("arm"), "Row": key("row")}, {})
    assert re.findall(r"first & (\d+)", latex_file([table])) == ["0", "36"]
