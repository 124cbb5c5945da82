"""Size limits and plan files."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

import crtcea
from crtcea._files import limits
from input.saved import CLEAN, assert_refused, clean_rows, each_table, save_csv, save_xlsx


def test_too_many_rows_of_text_are_refused_before_they_are_loaded(tmp_path, monkeypatch):
    path = tmp_path / "trial.csv"
    path.write_bytes(b"arm,cluster,cost,qaly\n" + b"1\n" * (limits.MOST_ROWS + 1000))
    monkeypatch.delattr(Path, "read_bytes")
    assert_refused(path, "more than 10,000,000 rows")


def test_too_many_cells_of_text_are_refused_before_they_are_loaded(tmp_path, monkeypatch):
    path = save_csv(tmp_path, clean_rows())
    monkeypatch.setattr(limits, "MOST_CELLS", 100)
    monkeypatch.delattr(Path, "read_bytes")
    assert_refused(path, "48 rows of 7 columns")


def test_too_many_rows_of_parquet_are_refused_before_they_are_loaded(tmp_path, monkeypatch):
    pq.write_table(pa.table({"arm": pa.nulls(limits.MOST_ROWS + 1)}), tmp_path / "trial.parquet")
    monkeypatch.delattr(pq.ParquetFile, "read")
    assert_refused(tmp_path / "trial.parquet", "more than 10,000,000 rows")


def test_a_stata_file_is_judged_by_the_rows_that_it_declares(tmp_path):
    path = tmp_path / "trial.dta"
    pyreadstat.write_dta(CLEAN, str(path), version=14)
    real, huge = (b"<N>" + count.to_bytes(8, "little") for count in (len(CLEAN), 2 * 10**9))
    path.write_bytes(path.read_bytes().replace(real, huge))
    assert_refused(path, "more than 10,000,000 rows")


def test_a_workbook_is_judged_by_its_unpacked_size(tmp_path):
    path = save_xlsx(tmp_path, clean_rows())
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/padding.xml", "")
        archive.getinfo("xl/padding.xml").file_size = limits.MOST_WORKBOOK_BYTES
    assert_refused(path, "unpacked workbook is larger than 1 GiB")


def test_too_many_rows_in_a_frame_are_refused():
    with pytest.raises(crtcea.InputError, match="more than 10,000,000 rows"):
        crtcea.Trial(pd.DataFrame(index=pd.RangeIndex(limits.MOST_ROWS + 1)))


@each_table
def test_too_many_cells_are_refused(tmp_path, monkeypatch, save):
    monkeypatch.setattr(limits, "MOST_CELLS", 100)
    assert_refused(save(tmp_path, clean_rows()), "100 cells")


def test_an_endless_stream_is_refused(monkeypatch):
    class Endless:
        def read(self, size):
            return b"0" * size

    monkeypatch.setattr(limits, "MOST_TEXT_BYTES", 2**22)
    with pytest.raises(crtcea.InputError, match="larger than"):
        crtcea.read_trial(Endless())


def test_too_many_columns_in_the_model_are_refused(frame):
    wide = {f"x{levels}": np.arange(len(frame)) % levels for levels in range(46, 51)}
    trial = crtcea.Trial(frame.assign(**wide), categorical=list(wide))
    with pytest.raises(crtcea.InputError, match=r"236 columns beside its costs.*the limit is 200"):
        crtcea.impute(trial, auxiliary=list(wide), imputations=2)


def test_too_many_incomplete_columns_are_refused(frame):
    random = np.random.default_rng(0)
    extra = pd.DataFrame(random.normal(size=(len(frame), 63))).add_prefix("x")
    trial = crtcea.Trial(frame.join(extra.mask(random.random(extra.shape) < 0.1)))
    with pytest.raises(crtcea.InputError, match="64"):
        crtcea.impute(trial, auxiliary=list(extra), imputations=2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("imputation = 5", "no option 'imputation'. Did you mean 'imputations'?"),
        ("imputations = '5'", "imputations is '5'"),
        ("imputations = 10001", "from 2 to 10,000"),
        ("small_sample = 'no'", "small_sample is 'no'"),
        ("auxiliary = 3", "auxiliary is 3"),
        ("cost_model = ", "not valid TOML"),
        ("", "is empty"),
        ("# imputations = 5\n", "only comments"),
        ("format = '1'", "Remove the quotes"),
    ],
)
def test_a_wrong_plan_file_is_refused_by_name(tmp_path, command, line, message):
    plan = tmp_path / "plan.toml"
    plan.write_text(line)
    status, output, errors = command("analyse", save_csv(tmp_path, clean_rows()), "--plan", plan)
    assert (status, output) == (2, "")
    assert message in errors
    assert str(plan) in errors


def test_an_empty_study_file_is_refused_and_a_bare_format_means_the_defaults(tmp_path, command):
    path = tmp_path / "file.toml"
    path.touch()
    status, _, errors = command("study", path)
    assert (status, "is empty" in errors) == (2, True)
    path.write_text("format = 1")
    assert crtcea.Plan.read(path) == crtcea.Plan()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_plan_saved_on_windows_is_read(tmp_path, encoding):
    (tmp_path / "plan.toml").write_bytes('auxiliary = ["âge"]\r\n'.encode(encoding))
    assert crtcea.Plan.read(tmp_path / "plan.toml").auxiliary == ("âge",)
