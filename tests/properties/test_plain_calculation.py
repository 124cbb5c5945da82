"""However features meet, the means are those of a calculation that shares no code with crtcea."""

import numpy as np
import pytest
from hypothesis import example, given

import crtcea
from properties import in_pandas
from properties.comparing import assert_means, completed
from properties.drawing import QUIET, SEEDS, drawn, every_feature, features
from properties.studies import simulated

pytestmark = QUIET


@drawn(30)
@given(features(), SEEDS)
@example(every_feature("no_clusters", "cluster_average", "supplied_imputations"), 0)
def test_complete_cases(tmp_path_factory, names, seed):
    study = simulated(*names, seed=seed).having(analysis={"missing": "complete-case"})
    result = crtcea.analyse(study.write(tmp_path_factory.mktemp("study")), threads=1)
    people = in_pandas.totals(study, study.people)
    assert_means(result, in_pandas.means(study, people))
    if "cluster_average" not in names:
        expected = [in_pandas.increment_se(study, people, x) for x in ("cost", "effect")]
        assert result.increments.se.tolist() == pytest.approx(expected)


@drawn(15)
@given(features("supplied_imputations"), SEEDS)
@example(every_feature("no_clusters", "supplied_imputations"), 0)
def test_supplied_imputations_and_their_breakdown(tmp_path_factory, names, seed):
    study = simulated(*names, "supplied_imputations", seed=seed)
    trial = crtcea.read_evaluation(study.write(tmp_path_factory.mktemp("study")))
    expected = in_pandas.pooled_means(study, study.imputations)
    assert_means(crtcea.analyse(trial, threads=1), expected)
    parts = crtcea.breakdown(trial, by_visit=False, threads=1)["mean"].xs("all", level="visit")
    np.testing.assert_allclose(parts["all"], expected.cost)
    if len(categories := parts.drop("all")):
        np.testing.assert_allclose(categories.groupby("arm", sort=False).sum(), expected.cost)


@drawn(6)
@given(features("supplied_imputations"), SEEDS)
@example(every_feature("no_clusters", "supplied_imputations"), 0)
def test_its_own_imputations(tmp_path_factory, names, seed):
    study = simulated(*names, seed=seed)
    imputed = crtcea.impute(study.write(tmp_path_factory.mktemp("study")), threads=1)
    expected = in_pandas.pooled_means(study, completed(study, imputed))
    assert_means(crtcea.analyse(imputed, threads=1), expected)
