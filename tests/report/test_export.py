import csv
import math

import openpyxl
import pandas as pd
import pytest

import crtcea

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
