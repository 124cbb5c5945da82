"""What deaths and subgroups do to imputations, and to the variance that those add."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import crtcea
from properties import in_pandas
from properties.comparing import assert_means
from properties.drawing import QUIET
from properties.studies import simulated

pytestmark = QUIET


def first_utilities_imputed(died, level):
    """For people whose utility at six months is near `level`: its mean imputation, or NaN where it
    was observed. Only `died` tells one level from another."""
    random, rows = np.random.default_rng(0), died.index
    people = pd.DataFrame({"arm": rows % 2, "cluster": rows % 20, "died": died})
    people["cost"] = random.gamma(4, 99, len(rows))
    for visit, mean in enumerate((0.75, level, 0.75)):
        people[f"u{visit}"] = random.normal(mean, 0.06, len(rows))
    people.loc[died.notna(), "u2"] = np.nan
    lost = random.random(len(rows)) < 0.3
    people.loc[lost, "u1"] = np.nan
    effect = crtcea.Utilities({"u0": 0, "u1": 0.5, "u2": 1})
    imputed = crtcea.impute(crtcea.Trial(people, effect=effect, death="died"), imputations=4)
    return (sum(frame.u1 for frame in imputed) / len(imputed)).where(lost)


def times_of_death():
    random = np.random.default_rng(1)
    return pd.Series(random.uniform(0.55, 0.95, 600)).where(random.random(600) < 0.3)


def test_those_who_died_are_imputed_from_people_like_them():
    dies = (died := times_of_death()).notna()
    filled = first_utilities_imputed(died, 0.75 - 0.5 * dies)
    assert filled[dies].mean() == pytest.approx(0.25, abs=0.1)
    assert filled[~dies].mean() == pytest.approx(0.75, abs=0.05)


def test_those_who_died_sooner_are_imputed_from_others_who_did():
    died = times_of_death()
    level = (1.5 * (died - 0.55)).fillna(0.75)
    filled = first_utilities_imputed(died, level)
    for group in (died < 0.68, died > 0.82, died.isna()):
        lost = group & filled.notna()
        assert filled[lost].mean() == pytest.approx(level[lost].mean(), abs=0.1)


def test_supplied_values_after_death_are_zero(tmp_path):
    study = simulated("deaths", "supplied_imputations")
    dead = study.people.died < 0.75
    assert (study.imputations[0].loc[dead, ["u_1", "u_2", "gp_2"]] > 0).all(axis=None)
    for frame in crtcea.impute(study.write(tmp_path)):
        assert (frame.loc[dead, ["u_1", "u_2", "gp_2"]] == 0).all(axis=None)


def test_supplied_imputations_may_leave_blanks_after_death(tmp_path):
    study = simulated("deaths", "supplied_imputations")
    expected = in_pandas.pooled_means(study, study.imputations)
    for frame in study.imputations:
        frame.loc[frame.died < 0.75, ["u_1", "gp_2", "bed_2"]] = np.nan
        frame.loc[frame.died.notna(), "u_2"] = np.nan
    assert_means(crtcea.analyse(study.write(tmp_path)), expected)


def test_the_interaction_is_pooled_by_rubins_rules(tmp_path):
    study = simulated("supplied_imputations").having(analysis={"small_sample": False})
    # The imputations disagree about one level of one arm.
    cell = study.people.u_2.isna() & (study.people.sex == 1) & (study.people.arm == 2)
    for k, frame in enumerate(study.imputations):
        frame.loc[cell, "u_2"] = 1 - 0.7 * k
    found = crtcea.subgroups(study.write(tmp_path), "sex").p_interaction_effect.iloc[0]

    gaps, variances = [], []
    for frame in study.imputations:
        alone = study.having()
        alone.people, alone.imputations = frame, []
        table = crtcea.subgroups(alone.write(tmp_path), "sex")
        gaps.append(table.effect.diff().iloc[1])
        variances.append((gaps[-1] / stats.norm.isf(table.p_interaction_effect.iloc[0] / 2)) ** 2)
    added = (1 + 1 / 3) * np.var(gaps, ddof=1)
    variance = np.mean(variances) + added
    assert added > 0.2 * variance
    t, df = abs(np.mean(gaps)) / np.sqrt(variance), 2 * (variance / added) ** 2
    assert found == pytest.approx(2 * stats.t.sf(t, df), rel=1e-4)
