"""Imputations that release 0.3.1 wrote still open, with its numbers. Never change the samples.

They are three imputations of a simulated trial, saved by `Imputed.write`. The increments are those
that the release gave for the same imputations before they were written.
"""

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import crtcea
from input.saved import SAMPLES

pytestmark = [
    pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning"),
    pytest.mark.parametrize("name", ["imputations-0.3.1.csv", "imputations-0.3.1.dta"]),
]


def test_the_file_opens_and_gives_the_stored_increments(name):
    stored = pd.read_csv(SAMPLES / "imputations-0.3.1-increments.csv", index_col="increment")
    result = crtcea.analyse(crtcea.read_trial(SAMPLES / name), estimand="participant")
    assert result.plan.missing == "supplied"
    assert_frame_equal(result.increments[stored.columns], stored, rtol=1e-9, check_names=False)


def test_the_same_imputations_are_still_written_in_the_same_layout(name, tmp_path):
    crtcea.impute(crtcea.read_trial(SAMPLES / name)).write(tmp_path / name)
    read = pd.read_csv if name.endswith(".csv") else pd.read_stata
    assert_frame_equal(read(tmp_path / name), read(SAMPLES / name), check_dtype=False)
