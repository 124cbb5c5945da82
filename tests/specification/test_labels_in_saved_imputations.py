"""Codes, value labels and EQ-5D states keep their meaning in a file of imputations."""

import numpy as np
import pandas as pd
import pytest

import crtcea
from properties.comparing import assert_same
from properties.drawing import QUIET
from properties.studies import simulated

pytestmark = QUIET

EACH_FORMAT = pytest.mark.parametrize("name", ["imputed.csv", "imputed.dta"])


@EACH_FORMAT
def test_states_that_were_scored_are_not_scored_again(frame, name, tmp_path):
    random = np.random.default_rng(0)
    for visit in ("u0", "u1"):
        frame[visit] = random.integers(1, 4, (len(frame), 5)) @ 10.0 ** np.arange(5)
    frame.loc[::6, "u1"] = np.nan
    options = {"effect": crtcea.Utilities({"u0": 0, "u1": 1}), "value_set": "UK-3L"}
    imputed = crtcea.impute(crtcea.Trial(frame, **options), imputations=3, estimand="participant")
    imputed.write(tmp_path / name)
    again = crtcea.analyse(crtcea.read_trial(tmp_path / name, **options), estimand="participant")
    assert_same(again, crtcea.analyse(imputed))


@EACH_FORMAT
@pytest.mark.parametrize("words", [("North", "London", "West"), ("None", "1", "2 or more")])
def test_a_labelled_column_is_still_a_category_with_its_codes(name, words, tmp_path):
    study = simulated("value_labels", "adjustment").having(
        labels={"levels": {"region": {"3": "W"}}}
    )
    study.value_labels["region"] = dict(enumerate(words, start=1))
    imputed = crtcea.impute(study.write(tmp_path))
    imputed.write(tmp_path / name)
    again = crtcea.read_evaluation(study.write(tmp_path, data=name))
    assert_same(crtcea.analyse(again), crtcea.analyse(imputed))
    assert list(again.frame) == list(study.people)
    # In text, labels that would be taken for numbers follow their column's name.
    prefix = "region " if name.endswith(".csv") and "1" in words else ""
    expected = [prefix + words[0], prefix + words[1], "W"]
    assert list(crtcea.subgroups(again, "region").index) == expected


def test_text_has_both_the_codes_and_the_labels_and_an_edit_to_it_counts(tmp_path):
    study = simulated("value_labels", "supplied_imputations")
    crtcea.impute(study.write(tmp_path)).write(tmp_path / "imputed.csv")
    table = pd.read_csv(tmp_path / "imputed.csv")
    columns = ["arm", ".code.arm", "region", ".code.region", "sex", ".label.sex"]
    assert table.loc[0, columns].tolist() == ["Group B", 2, "North", 1, 1, "Male"]

    table.replace({"region": {"West": "North"}}).to_csv(tmp_path / "edited.csv", index=False)
    edited = crtcea.read_evaluation(study.write(tmp_path, data="edited.csv"))
    assert set(edited.frame.region) == {"North", "London"}
