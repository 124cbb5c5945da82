"""Imputations that were written to a file give the same answers under the same evaluation."""

import pandas as pd
from hypothesis import example, given

import crtcea
from properties.comparing import assert_same
from properties.drawing import QUIET, SEEDS, drawn, every_feature, features
from properties.studies import simulated

pytestmark = QUIET


@drawn(10)
@given(features(), SEEDS)
@example(every_feature("no_clusters", "supplied_imputations"), 0)
@example(["eq5d_answers", "value_labels", "adjustment"], 0)
def test_they_read_back_to_the_same_result(tmp_path_factory, names, seed):
    study, folder = simulated(*names, seed=seed), tmp_path_factory.mktemp("study")
    imputed = crtcea.impute(study.write(folder), threads=1)
    expected, costs = crtcea.analyse(imputed, threads=1), crtcea.breakdown(imputed, threads=1)
    by_sex = crtcea.subgroups(imputed.trial, "sex", missing="complete-case", threads=1)
    for name in ("imputed.csv", "imputed.dta"):
        imputed.write(folder / name)
        again = crtcea.read_evaluation(study.write(folder, "again", data=name))
        result = crtcea.analyse(again, threads=1)
        assert result.plan.missing == "supplied"
        assert_same(result, expected)
        pd.testing.assert_frame_equal(crtcea.breakdown(again, threads=1), costs)
        found = crtcea.subgroups(again, "sex", missing="complete-case", threads=1)
        pd.testing.assert_frame_equal(found, by_sex)
