"""Files that look sound, and hold something other than they show. All the people are simulated."""

import gzip
import io
import struct
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import crtcea


@pytest.fixture
def people():
    random = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "arm": np.repeat(["control", "treatment"], 30),
            "cluster": np.repeat(np.arange(1, 13), 5),
            "cost": random.gamma(2, 500, 60).round(2),
            "qaly": random.normal(0.7, 0.1, 60).round(3),
        }
    )


def workbook(people, edit=lambda sheet: None, old=b"", new=b""):
    book = openpyxl.Workbook()
    for row in [list(people), *people.to_numpy().tolist()]:
        book.active.append(row)
    edit(book.active)
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(edited := io.BytesIO(), "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    edited.seek(0)
    return edited


@pytest.mark.parametrize("number", [27, 31, 56, 58, 71])
def test_a_date_in_an_asian_format_is_no_cost(people, number):
    def edit(sheet):
        sheet["C2"], sheet["C2"].number_format = 46024, "mm-dd-yy"

    with pytest.raises(crtcea.InputError, match="'cost', row 2"):
        crtcea.read_trial(workbook(people, edit, b'numFmtId="14"', b'numFmtId="%d"' % number))


def test_a_value_under_a_merged_cell_is_missing(people):
    merged = b'</sheetData><mergeCells count="1"><mergeCell ref="C2:D3"/></mergeCells>'
    found = crtcea.read_trial(workbook(people, old=b"</sheetData>", new=merged)).frame
    people.loc[1, "cost"] = people.loc[:1, "qaly"] = np.nan
    pd.testing.assert_frame_equal(found, people, check_dtype=False)


@pytest.mark.parametrize(("cell", "text"), [("XFD5", " "), ("XFD5", "x"), ("XFD1", "note")])
def test_a_stray_cell_far_to_the_right_takes_little_memory(people, cell, text):
    content = workbook(pd.concat([people] * 5), lambda sheet: sheet.__setitem__(cell, text))
    crtcea.read_trial(workbook(people))  # So that no import is counted.
    tracemalloc.start()
    found = crtcea.read_trial(content).frame
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.shape == (300, 4 + bool(text.strip()))
    assert peak < 8 * 300 * 2**14 / 4  # A quarter of one pointer for each cell.


def whole(*values):
    return struct.pack(f">{len(values)}i", *values)


R_START = b"X\n" + whole(2, 0x40202, 0x20300)


@pytest.mark.parametrize("mark", [250, 252])
def test_a_workspace_with_a_fitted_model_is_not_called_truncated(mark):
    with pytest.raises(crtcea.InputError, match=r"such as a fitted model.*saveRDS"):
        crtcea.read_trial(io.BytesIO(gzip.compress(R_START + whole(19, 1, mark))))


def test_too_many_rows_of_r_data_are_refused_before_any_is_parsed():
    unparseable = whole(250)
    with pytest.raises(crtcea.InputError, match="more than 10,000,000 rows"):
        crtcea.read_trial(io.BytesIO(R_START + unparseable + whole(13, 2, -(2**31), -10_000_002)))


@pytest.fixture
def versions(people):
    """As observed, and then three imputations."""
    observed = people.assign(cost=people.cost.mask(people.index % 5 == 0))
    return [observed, *(observed.fillna({"cost": 300.0 * k}) for k in (1, 2, 3))]


def pooled_means(trial):
    return crtcea.analyse(trial, estimand="participant").arms.mean_cost.tolist()


@pytest.mark.parametrize("name", ["Imputation", "imp", "imputation_no"])
@pytest.mark.parametrize("first", [0, 1])
def test_imputations_under_another_name_are_pooled(versions, name, first):
    stacked = pd.concat([x.assign(**{name: k}) for k, x in enumerate(versions)][first:])
    assert len(trial := crtcea.Trial(stacked.reset_index(drop=True))) == 60
    assert pooled_means(trial) == pytest.approx(versions[2].groupby("arm").cost.mean().tolist())


def test_a_column_that_is_only_called_imputation_numbers_nothing(people):
    number = np.random.default_rng(0).permutation(60) % 3
    assert len(crtcea.Trial(people.assign(imputation=number))) == 60


def test_statas_wide_imputations_are_pooled(versions, tmp_path):
    observed, *imputed = versions
    wide = observed.assign(**{f"_{k}_cost": x.cost for k, x in enumerate(imputed, start=1)})
    wide.assign(_mi_miss=0).to_stata(tmp_path / "t.dta", write_index=False)
    expected = versions[2].groupby("arm").cost.mean().tolist()
    assert pooled_means(crtcea.read_trial(tmp_path / "t.dta")) == pytest.approx(expected)


@pytest.mark.parametrize("code", [-95, -96, -4, -555])
def test_any_repeated_negative_code_draws_a_warning(people, code):
    with pytest.warns(crtcea.CrtceaWarning, match=f"has {code}, which looks like a code"):
        crtcea.Trial(people.assign(cost=people.cost.mask(people.index % 5 == 0, code)))


@pytest.mark.parametrize("text", ["Missing (not done)", "##USER_MISSING_96##"])
def test_castors_words_are_missing(people, tmp_path, text):
    gaps = people.index % 5 == 0
    people.assign(cost=people.cost.astype(object).mask(gaps, text)).to_csv(tmp_path / "t.csv")
    assert crtcea.read_trial(tmp_path / "t.csv").frame.cost.isna().tolist() == gaps.tolist()


@pytest.mark.parametrize("alive", [np.nan, 0, 2])
def test_whether_people_died_is_not_taken_for_when(people, alive):
    with pytest.raises(crtcea.InputError, match="whether people died, and not when"):
        crtcea.Trial(people.assign(died=np.where(people.index % 5, alive, 1)), death="died")


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        (r'file = "C:\Users\me\t.csv"', "a backslash starts a special character"),
        ("file = \u201ct.csv\u201d", "straight quotation marks"),
        ("times = { 6 months = 0.5 }", "a name that has a space"),
        ("arm = group", "Put text in quotation marks"),
    ],
)
def test_a_slip_in_toml_has_its_remedy(tmp_path, line, remedy):
    (tmp_path / "e.toml").write_text(f"[data]\n{line}\n", encoding="utf-8")
    with pytest.raises(crtcea.InputError, match=remedy):
        crtcea.read_evaluation(tmp_path / "e.toml")
