"""A small simulated trial, ways to save it, and a check that it was read back exactly."""

import csv
import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import crtcea
from crtcea._trial.trial import design_of, observed, people_of

#: Files that other programs wrote, with the scripts that made them.
SAMPLES = Path(__file__).parent / "samples"
HEADER = ["id", "arm", "cluster", "cost", "qaly", "age", "town"]
ID, ARM, CLUSTER, COST, QALY, AGE, TOWN = range(7)


def clean_frame():
    """48 people. The first has both outcomes, and some later ones lack either."""
    frame = crtcea.simulate_trial(clusters=4, cluster_size=6, seed=3).frame
    frame["id"] = np.arange(1, len(frame) + 1, dtype="int64")
    frame["arm"] = frame["arm"].astype(str)
    frame["cluster"] = [f"S{number}" for number in frame["cluster"]]
    frame["cost"] = (frame["cost"] * 3).round(2).mask(frame["id"] % 7 == 3)
    frame["qaly"] = frame["qaly"].round(3).mask(frame["id"] % 11 == 5)
    frame["age"] = (50 + 8 * frame["baseline"]).round(1)
    frame["town"] = ["Zürich", "Málaga", "Leeds, North"] * (len(frame) // 3)
    return frame[HEADER].copy()


CLEAN = clean_frame()


def clean_rows():
    """The header and then the people, so `rows[n]` is row n + 1 of a file."""
    cells = CLEAN.astype(object).where(CLEAN.notna(), None)
    return [list(HEADER), *cells.to_numpy().tolist()]


def rewritten(write, *columns):
    """The clean rows with every value in `columns` passed through `write`."""
    rows = clean_rows()
    for row in rows[1:]:
        for column in columns:
            row[column] = None if row[column] is None else write(row[column])
    return rows


def as_text(rows, separator=",", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n", **dialect).writerows(rows)
    return text.getvalue()


def save_text(folder, text, name="trial.csv"):
    path = folder / name
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    return path


def save_csv(folder, rows, separator=","):
    return save_text(folder, as_text(rows, separator))


def save_sheets(folder, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "trial.xlsx")
    return folder / "trial.xlsx"


def save_xlsx(folder, rows):
    return save_sheets(folder, {"Data": rows})


#: Runs a test on a CSV file and on a workbook.
each_table = pytest.mark.parametrize("save", [save_csv, save_xlsx], ids=["csv", "xlsx"])


def assert_clean(trial):
    """Everything that an analysis takes from the trial is as in the clean frame."""
    clean = crtcea.Trial(CLEAN)
    assert (trial.control, trial.treatment) == ("control", "treatment")
    np.testing.assert_array_equal(observed(trial, "cost"), CLEAN["cost"])
    np.testing.assert_array_equal(observed(trial, "effect"), CLEAN["qaly"])
    for found, expected in zip(design_of(trial).arms, design_of(clean).arms, strict=True):
        np.testing.assert_array_equal(found.rows, expected.rows)
        np.testing.assert_array_equal(found.clusters, expected.clusters)
    for name in ("age", "town"):
        found, expected = (people_of(each).encoded(name, "auxiliary") for each in (trial, clean))
        np.testing.assert_array_equal(found.arrays, expected.arrays)
        assert (found.levels, found.warnings) == (expected.levels, ())


def assert_as_sample(trial):
    """The trial is the one in the samples' CSV file."""
    expected = crtcea.read_trial(SAMPLES / "trial.csv")
    assert (trial.control, trial.treatment) == ("control", "treatment")
    for name in expected.frame:
        found, wanted = (each.frame[name].astype(object) for each in (trial, expected))
        assert found.equals(wanted), name


def assert_refused(path, *parts, **keywords):
    """The message names the file once, and has each of `parts`."""
    with pytest.raises(crtcea.InputError) as caught:
        crtcea.read_trial(path, **keywords)
    message = str(caught.value)
    assert message.count(str(path)) == 1, message
    for part in parts:
        assert part in message.replace(str(path), "")
