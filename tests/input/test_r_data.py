"""Files that R saved. samples/make.R made them."""

import shutil

import numpy as np
import pandas as pd
import pytest

import crtcea
from crtcea._batch.sources import named_sources
from crtcea._files import limits
from crtcea._trial.trial import people_of
from input.saved import SAMPLES, assert_as_sample, assert_refused

WHOLE = ["trial.rds", "text.rds", "old.rda", "workspace.RData"]


@pytest.mark.parametrize("name", WHOLE)
def test_it_reads_as_the_csv_file_that_r_wrote(name):
    with (SAMPLES / name).open("rb") as file:
        assert_as_sample(crtcea.read_trial(file))


@pytest.mark.parametrize("name", [*WHOLE, "trial.xls", "trial.ods"])
@pytest.mark.parametrize("share", [0.05, 0.5, 0.9])
def test_a_truncated_file_is_refused(tmp_path, name, share):
    whole = (SAMPLES / name).read_bytes()
    (tmp_path / name).write_bytes(whole[: int(len(whole) * share)])
    assert_refused(tmp_path / name, "damaged")


def test_the_data_frame_is_the_one_with_the_columns_or_the_one_named():
    assert_refused(SAMPLES / "two.rds", "'draft', 'final'", "--sheet")
    assert_as_sample(crtcea.read_trial(SAMPLES / "two.rds", sheet="final"))
    assert_refused(SAMPLES / "workspace.RData", "Did you mean 'trial'?", sheet="trail")
    assert_refused(SAMPLES / "vector.rds", "no data frame")


@pytest.fixture
def kinds():
    with pytest.warns(crtcea.CrtceaWarning, match=r"2 values as missing.*9998 \('Refused'\)"):
        return crtcea.read_trial(SAMPLES / "kinds.rds")


def test_havens_labels_and_missing_values_are_kept(kinds):
    assert_as_sample(kinds)
    assert people_of(kinds).source.variable_labels == {"arm": "Allocation", "cost": "Cost, £"}


@pytest.mark.parametrize(
    ("name", "levels", "start"),
    [
        ("grade", ("low", "high"), [0, 1, np.nan]),
        ("dose", ("20", "10"), [0, 1, np.nan]),
        ("smoker", None, [1, 0, np.nan]),
        ("visits", None, [1, 2, np.nan]),
        ("ward", None, [1, 2, np.nan]),
        ("scaled", None, [-3.5 / np.sqrt(126 / 23)] * 3),
    ],
)
def test_each_kind_of_column_enters_the_model_as_it_should(kinds, name, levels, start):
    column = people_of(kinds).encoded(name, "auxiliary")
    assert column.levels == levels
    np.testing.assert_allclose(column.arrays[0][:3], start)


def test_dates_lists_and_matrices_stop_only_what_uses_them(kinds):
    assert kinds.frame["seen"][0] == pd.Timestamp("2024-05-12")
    for name in ("seen", "drugs", "pair"):
        with pytest.raises(crtcea.InputError, match=f"Column '{name}'"):
            people_of(kinds).encoded(name, "auxiliary")


def test_the_unpacked_size_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "MOST_TEXT_BYTES", 1000)
    assert_refused(SAMPLES / "trial.rds", "unpacked file is larger")


def test_a_batch_takes_every_format_from_a_folder(tmp_path):
    names = [*WHOLE, "trial.xls", "trial.ods"]
    for name in names:
        shutil.copy(SAMPLES / name, tmp_path)
    assert sorted(named_sources(tmp_path)) == sorted(names)
