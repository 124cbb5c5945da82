"""What a file's own labels say about its values and its columns."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import crtcea
from crtcea._trial.missing_codes import means_missing
from crtcea._trial.trial import people_of
from input.saved import CLEAN, assert_clean, assert_refused


@pytest.fixture(params=[pyreadstat.write_dta, pyreadstat.write_sav], ids=["dta", "sav"])
def save(request, tmp_path):
    def write(frame, titles=None, **labels):
        path = tmp_path / "trial"
        request.param(frame, str(path), column_labels=titles, variable_value_labels=labels)
        return path

    return write


def test_which_labels_mean_missing():
    missing = ["MISSING", "9. Don\u2019t know/refused", "Not known", "Missing: moved away", "N/A"]
    other = ["Not applicable", "Dead", "None or unknown", "No missing visits", "Missing teeth", "9"]
    assert list(filter(means_missing, missing + other)) == missing


@pytest.mark.parametrize("code", [9997, 500, 0, -1])
def test_a_code_labelled_as_missing_is_missing(save, code):
    path = save(CLEAN.fillna({"cost": code}), cost={code: "Refused", 9999: "Missing"})
    with pytest.warns(crtcea.CrtceaWarning, match=rf"7 values as missing.* {code} \('Refused'\)\."):
        assert_clean(crtcea.read_trial(path))
    assert_clean(crtcea.read_trial(path, missing_values=[code]))


@pytest.mark.parametrize(
    ("code", "label"), [(9997, "Fehlend"), (-3, "Not applicable"), (123456, "x")]
)
def test_another_labelled_code_in_an_outcome_is_refused(save, code, label):
    path = save(CLEAN.fillna({"cost": code}), cost={code: label})
    assert_refused(path, f"{code} ({label!r})", f"--missing-values cost={code}")
    assert_clean(crtcea.read_trial(path, missing_values={"cost": [code]}))


def test_a_labelled_amount_is_read_with_a_word(save):
    path = save(CLEAN.fillna({"cost": 0}), cost={0: "No care used"})
    with pytest.warns(crtcea.CrtceaWarning, match=r"0 \('No care used'\).*read as a number"):
        assert (crtcea.read_trial(path).frame["cost"] == 0).sum() == 7
    path = save(CLEAN.assign(qaly=CLEAN["id"] % 3 - 1), qaly={-1: "Worse", 0: "Same", 1: "Better"})
    with pytest.warns(crtcea.CrtceaWarning, match=r"-1 \('Worse'\)"):
        assert crtcea.read_trial(path).frame["qaly"].min() == -1


def test_a_covariates_code_is_missing_and_is_mentioned_only_if_it_is_used(save):
    frame = CLEAN.assign(age=CLEAN["age"].mask(CLEAN["id"] == 1, 99), sex=[1, 2, 9] * 16)
    path = save(frame, age={99: "Unknown"}, sex={1: "F", 2: "M", 9: "Not stated"})
    age = people_of(crtcea.read_trial(path)).encoded("age", "covariate")
    assert np.isnan(age.arrays[0][0])
    assert "99 ('Unknown')" in age.warnings[0]
    kept = people_of(crtcea.read_trial(path, categorical=["sex"])).encoded("sex", "covariate")
    assert kept.levels == (1, 2, 9)
    trial = crtcea.read_trial(save(frame, age={99: "Inconnu"}))
    with pytest.raises(crtcea.InputError, match=r"99 \('Inconnu'\)"):
        crtcea.analyse(trial, auxiliary=["age"])


def test_an_unknown_cluster_is_no_cluster_and_an_unknown_arm_no_arm(save):
    sites = CLEAN["cluster"].str[1:].astype(int).mask(CLEAN["id"] < 3, 99)
    path = save(CLEAN.assign(cluster=sites), cluster={99: "Unknown"})
    assert_refused(path, "Column 'cluster', row 1", "99 ('Unknown')")
    frame = pd.concat([CLEAN.assign(arm=(CLEAN["arm"] != "control") * 1), CLEAN[:2].assign(arm=9)])
    path = save(frame, arm={0: "control", 1: "treatment", 9: "Not randomised"})
    with pytest.warns(crtcea.CrtceaWarning, match="Not randomised"):
        assert_clean(crtcea.read_trial(path, drop_missing_arm=True))


def test_labels_follow_a_column_to_each_visit(save):
    frame = pd.concat([CLEAN.assign(visit=v, band=(CLEAN["id"] + v) % 3) for v in (0, 1)])
    labels = {"cost": {9999: "Missing"}, "band": {0: "north", 1: "south", 2: "west"}}
    path = save(frame.fillna({"cost": 9999}), {"cost": "Cost of care"}, **labels)
    with pytest.warns(crtcea.CrtceaWarning, match="14 values as missing"):
        trial = crtcea.read_trial(path, person="id", visit="visit", times={0: 0, 1: 1})
    assert_clean(trial)
    assert people_of(trial).source.variable_labels["cost_1"] == "Cost of care, visit 1"
    assert len(people_of(trial).encoded("band_0", "auxiliary").arrays) == 2


@pytest.mark.parametrize("write", ["write_dta", "write_sav", "write_xport"])
def test_variable_labels_are_read(tmp_path, write):
    path = tmp_path / "trial"
    getattr(pyreadstat, write)(CLEAN, str(path), column_labels={"age": "Age  in years"})
    assert people_of(crtcea.read_trial(path)).source.variable_labels == {"age": "Age in years"}
