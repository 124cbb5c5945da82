import csv
import math
import zipfile

import openpyxl
import pandas as pd
import pytest

import crtcea
from crtcea._messages import shareable
from crtcea._presentation.table import Table

LABELS = ["<script>alert(1)</script>", "=1+1", "$a_b$", "R&D 50%", "[a]--\\b", "#N/A", "-1"]


@pytest.fixture
def table():
    values = [-1234567.891, 0.00312, math.inf, math.nan, 1, 2, 1 / 3]
    return pd.DataFrame({"@sum": values}, pd.Index(LABELS, name="arm"))


def test_a_workbook_holds_text_as_text_and_numbers_in_full(table, tmp_path):
    [path] = crtcea.export({"one": table, "two": table}, tmp_path / "t.xlsx")
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == ["one", "two"]
    cells = [(cell.value, cell.data_type) for cell in book["two"]["A"]]
    assert cells == [(text, "s") for text in ["arm", *LABELS]]
    values = [cell.value for cell in book["two"]["B"]]
    assert values == ["@sum", -1234567.891, 0.00312, "inf", None, 1, 2, pytest.approx(1 / 3, 1e-15)]


def test_csv_guards_only_what_a_spreadsheet_would_run(table, tmp_path):
    [path] = crtcea.export(table, tmp_path / "t.csv")
    header, *rows = csv.reader(path.read_text().splitlines())
    assert header == ["arm", "'@sum"]
    assert [row[0] for row in rows] == [x.replace("=1+1", "'=1+1") for x in LABELS]
    assert (float(rows[0][1]), float(rows[-1][1])) == (-1234567.891, 1 / 3)


def test_latex_escapes_text_and_rounds_numbers(table, tmp_path):
    [path] = crtcea.export(table, tmp_path / "t.tex")
    rows = [line for line in path.read_text().splitlines() if line.endswith(r"\\")]
    assert rows[1:6] == [
        r"\textless{}script\textgreater{}alert(1)\textless{}/script\textgreater{}"
        r" & $-$1,234,568 \\",
        r"=1+1 & 0.00312 \\",
        r"\$a\_b\$ & inf \\",
        r"R\&D 50\% &  \\",
        r"{[}a{]}-{}-\textbackslash{}b & 1 \\",
    ]


def test_several_tables_make_a_csv_file_each(table, tmp_path):
    paths = crtcea.export({"one": table, "two": table.head(2)}, tmp_path / "t.csv")
    assert [(x.name, len(pd.read_csv(x))) for x in paths] == [("t-one.csv", 7), ("t-two.csv", 2)]


def test_bad_names_and_paths_are_refused(table, tmp_path):
    for tables, name, message in [
        (table, "t.doc", "End it with .csv"),
        ({"a/b": table}, "t.csv", "letters, digits"),
        ([1], "t.csv", "takes a DataFrame"),
        (table, "absent/t.xlsx", "Cannot write"),
    ]:
        with pytest.raises(crtcea.InputError, match=message):
            crtcea.export(tables, tmp_path / name)
    assert list(tmp_path.iterdir()) == []


def test_seeds_and_text_in_any_script_survive_every_format(tmp_path):
    seed, words = 7922110360689276730, ["a\u00a0: 試験\u3000一", "x\u200cy\u200dz", "one\ntwo"]
    seeds = {"plain": seed, "gaps": pd.Series([seed, None, 1], dtype=object)}
    table = pd.DataFrame({**seeds, "nullable": seeds["gaps"].astype("Int64"), "words": words})
    text, book, tex = (crtcea.export(table, tmp_path / f"t.{x}")[0] for x in ("csv", "xlsx", "tex"))
    with text.open(encoding="utf-8", newline="") as file:
        _, *lines = csv.reader(file)
    _, *cells = openpyxl.load_workbook(book).active.values
    for rows in (lines, cells):
        assert list(rows[0][:3]) == [str(seed)] * 3
        assert [row[3] for row in rows] == words
    source = tex.read_text(encoding="utf-8")
    assert source.count(str(seed)) == 5
    assert ("試験\u3000一" in source, "\u200c" in source) == (True, True)


def test_line_ends_and_lookalike_escapes_stay_in_their_cells(tmp_path):
    words = ["a\rb", 'c"\r\nd', "_x000D_"]
    [path] = crtcea.export(pd.DataFrame({"words": words, "n": 1}), tmp_path / "t.csv")
    assert path.read_bytes() == b'words,n\n"a\rb",1\n"c""\r\nd",1\n_x000D_,1\n'
    [path] = crtcea.export(pd.DataFrame({"words": words}), tmp_path / "t.xlsx")
    with zipfile.ZipFile(path) as book:
        assert any(b"_x005F_x000D_" in book.read(name) for name in book.namelist())


def test_a_cell_too_long_for_a_workbook_is_refused(tmp_path):
    with pytest.raises(crtcea.InputError, match=r"Write a \.csv"):
        crtcea.export(pd.DataFrame({"words": ["x" * 40_000]}), tmp_path / "t.xlsx")


def test_a_terminal_gets_no_control_character_and_straight_columns():
    rows = [["試験", "1"], ["\x1b\u202e", "2"]]
    lines = Table("t", "t", pd.DataFrame(), ["arm", "n"], rows, 1).body().splitlines()
    assert lines[1:] == ["試験        1", r"\x1b\u202e  2"]


def test_a_name_that_a_shared_message_quotes_keeps_its_spelling():
    name = "a\u200cb\u3000c\u00a0d"
    assert shareable(f"Arm {name!r}") == f"Arm '{name}'"
    assert shareable(repr(r"\u200c")) == repr(r"\u200c")
