"""Encodings, line ends, separators and the shape of a CSV file."""

import csv
import gzip
import io
import os
import subprocess
import sys

import pandas as pd
import pytest

import crtcea
from input.saved import (
    AGE,
    ARM,
    CLEAN,
    COST,
    TOWN,
    as_text,
    assert_clean,
    assert_refused,
    clean_rows,
    rewritten,
    save_csv,
    save_text,
)

TEXT = as_text(clean_rows())
LINES = TEXT.splitlines(keepends=True)

SAME = {
    "clean": TEXT,
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")},
    **{f"unmarked {name}": TEXT.encode(name) for name in ("utf-16-le", "utf-16-be")},
    "one Windows byte in UTF-8": TEXT.encode().replace("ü".encode(), b"\xfc", 1),
    "decomposed accent": TEXT.replace("ü", "u\u0308", 1),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "doubled cr": TEXT.replace("\n", "\r\r\n"),
    "mixed line ends": TEXT.replace("\n", "\r\n", 5).replace("\n3", "\r3"),
    "no last line end": TEXT.rstrip("\n"),
    "ctrl-z": TEXT + "\x1a",
    "NUL padding": TEXT.replace("Málaga", "Málaga\0\0", 1),
    "blank lines": "\n" + "".join([*LINES[:3], "  \n", ",,,\n", *LINES[3:], "\n\n"]),
    **{f"separator {s!r}": as_text(clean_rows(), s) for s in ";\t|"},
    "Excel's Unicode text": as_text(clean_rows(), "\t").encode("utf-16"),
    "sep line": "sep=;\n" + as_text(clean_rows(), ";"),
    "title with commas": "Trial, wave 2, final, checked\n" + as_text(clean_rows(), ";"),
    "all quoted": as_text(clean_rows(), quoting=csv.QUOTE_ALL),
    "space after separator": as_text(clean_rows(), ";").replace(";", "; "),
    "separator ends every line": TEXT.replace("\n", ",\n"),
    "separator ends the rows": LINES[0] + "".join(LINES[1:]).replace("\n", ",\n"),
    "separator ends the header": TEXT.replace("\n", ",\n", 1),
    "carriage return from a workbook": TEXT.replace("S1,", "S1_x000D_,", 1),
    "line break in a cell": TEXT.replace("Leeds, North", "Leeds,\nNorth", 1),
}


@pytest.mark.parametrize("form", SAME)
def test_it_reads_as_the_clean_file(tmp_path, form):
    assert_clean(crtcea.read_trial(save_text(tmp_path, SAME[form])))


def test_the_frame_is_the_one_that_was_saved(tmp_path):
    frame = crtcea.read_trial(save_text(tmp_path, SAME["blank lines"])).frame
    pd.testing.assert_frame_equal(frame, CLEAN)


def test_every_digit_of_a_number_is_kept(tmp_path, frame):
    frame.to_csv(tmp_path / "trial.csv", index=False)
    assert crtcea.read_trial(tmp_path / "trial.csv").frame["cost"].equals(frame["cost"])


def test_another_code_page_draws_a_warning_until_it_is_named(tmp_path):
    rows = rewritten({"control": "контроль", "treatment": "лечение"}.get, ARM)
    path = save_text(tmp_path, as_text(rows).encode("cp1251", errors="replace"))
    assert crtcea.read_trial(path, encoding="cp1251", control="Контроль").treatment == "лечение"
    assert_refused(path, "Line 2", "utf-8", encoding="utf8")
    assert_refused(path, "encoding=", control="контроль")
    path = save_text(tmp_path, TEXT.replace("Málaga", "Москва").encode("cp1251", errors="replace"))
    with pytest.warns(crtcea.CrtceaWarning, match="Windows-1252.*line 3"):
        crtcea.read_trial(path)
    with pytest.raises(crtcea.InputError, match="no encoding 'klingon'"):
        crtcea.read_trial(path, encoding="klingon")


BROKEN = {
    "empty": (b"", "empty"),
    "spaces": ("\ufeff \n\n", "empty"),
    "header only": (LINES[0], "no rows"),
    "no header": ("".join(LINES[1:]), "no column 'arm'"),
    "cut in a row": ("".join(LINES[:40]) + LINES[40][:16], "Row 41", "truncated"),
    "cut in a quote": (TEXT[:-4], "truncated"),
    "cut in UTF-16": (TEXT.encode("utf-16")[:-1], "truncated"),
    "short row": ("".join([*LINES[:4], "9,control,S1\n", *LINES[4:]]), "Row 5 has 3 fields"),
    "unquoted comma": (TEXT.replace('"Leeds, North"', "Leeds, North", 1), "Row 4 has 8 fields"),
    "row names": (TEXT.removeprefix("id,"), "row.names=FALSE"),
    "ditto marks": (TEXT.replace("Zürich", '"', 1).replace("Málaga", '"', 1), "Row 2", "quotation"),
    "compressed": (gzip.compress(TEXT.encode()), "compressed"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(100), ".xls workbook", "damaged"),
    "web page": ("<!DOCTYPE html><p>Please sign in", "not a table"),
    "binary": (bytes(range(1, 256)) * 4, "not a CSV"),
}


@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_file_is_refused(tmp_path, fault):
    content, *parts = BROKEN[fault]
    assert_refused(save_text(tmp_path, content), *parts)


def test_an_unquoted_thousands_comma_cannot_hide_behind_an_empty_last_cell(tmp_path):
    rows = clean_rows()
    rows[1][COST], rows[1][AGE], rows[1][TOWN] = "1@234.5", None, None
    assert_refused(save_text(tmp_path, as_text(rows).replace("@", ",")), "Row 2 has 8", "1,234")


def test_a_path_that_is_no_file_is_refused(tmp_path):
    assert_refused(tmp_path / "absent.csv", "No such file")
    assert_refused(tmp_path, "directory")
    with pytest.raises(crtcea.InputError, match="For a DataFrame, use Trial"):
        crtcea.read_trial(CLEAN)


def test_the_extension_plays_no_part(tmp_path):
    for name in ("trial", "trial.TXT", "trial.xlsx"):
        assert_clean(crtcea.read_trial(save_text(tmp_path, TEXT, name)))


def test_an_open_file_is_read(tmp_path):
    assert_clean(crtcea.read_trial(io.StringIO(TEXT)))
    with save_text(tmp_path, SAME["utf-16"]).open("rb") as file:
        assert_clean(crtcea.read_trial(file))


def test_the_command_reads_a_pipe_in_an_ascii_locale(tmp_path, command):
    flags = ["--json", "--imputations", "3", "--auxiliary", "town"]
    piped = subprocess.run(
        [sys.executable, "-m", "crtcea", "analyse", "-", *flags],
        input=SAME["cp1252"],
        capture_output=True,
        check=True,
        env=os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
    )
    expected = command("analyse", save_csv(tmp_path, clean_rows()), *flags)[1]
    assert piped.stdout.decode().splitlines() == expected.splitlines()


def with_notes(notes, first=False):
    """The clean lines with one more column, whose cells are written as they stand."""
    cells = [notes.get(i, "ok" if i else "note") for i in range(len(LINES))]
    lines = as_text([row[:TOWN] for row in clean_rows()]).splitlines()
    pairs = zip(cells, lines, strict=True) if first else zip(lines, cells, strict=True)
    return [",".join(pair) for pair in pairs]


@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize("end", ["\n", "\n\n", "\r\r\n"])
@pytest.mark.parametrize("closing", [{6: "5'3\""}, {14: '"quoted"'}, {9: "a, b", 14: '3"'}])
def test_stray_quotes_swallow_nobody(tmp_path, first, end, closing):
    lines = with_notes({5: '"too tired', **closing}, first)
    assert_refused(save_text(tmp_path, end.join(lines)), "quotation mark")


def test_a_stray_quote_in_the_header_swallows_nobody(tmp_path):
    lines = with_notes({0: '"note', 1: '3"'})
    assert_refused(save_text(tmp_path, "\n".join(lines)), "Row 1", "quotation mark")


@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize(
    "note",
    ["a\n\nb", "Has:\nflu, gout, asthma, a cold, pain, a cough, mumps", "x" * 200_000],
    ids=len,
)
def test_a_long_note_stops_nothing(tmp_path, first, note):
    lines = with_notes({5: f'"{note}"'}, first)
    assert len(crtcea.read_trial(save_text(tmp_path, "\n".join(lines)))) == 48


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("ANSI", "cp1252"),
        ("WLATIN1", "cp1252"),
        ("UTF-8-BOM", "utf-8-sig"),
        ("x-mac-roman", "mac-roman"),
        ("Win1252", "cp1252"),
        ("UCS-2LE", "utf-16-le"),
    ],
)
def test_an_encoding_goes_by_its_usual_names(tmp_path, name, codec):
    assert_clean(crtcea.read_trial(save_text(tmp_path, TEXT.encode(codec)), encoding=name))
