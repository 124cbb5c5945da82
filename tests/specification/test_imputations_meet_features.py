"""What deaths and subgroups do to imputations, and to the variance that those add."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import crtcea
from properties.drawing import QUIET
from properties.studies import simulated

pytestmark = QUIET


def test_those_who_died_are_imputed_from_people_like_them():
    """Only their death tells them from the others, whose utility was 0.5 higher."""
    random, rows = np.random.default_rng(0), np.arange(400)
    people = pd.DataFrame({"arm": rows % 2, "cluster": rows % 20, "cost": random.gamma(4, 99, 400)})
    dies = pd.Series(random.random(400) < 0.3)
    people["died"] = pd.Series(random.uniform(0.55, 0.95, 400)).where(dies)
    for visit in range(3):
        people[f"u{visit}"] = random.normal(0.75 - 0.5 * dies * (visit == 1), 0.06)
    people.loc[dies, "u2"] = np.nan
    lost = random.random(400) < 0.3
    people.loc[lost, "u1"] = np.nan
    effect = crtcea.Utilities({"u0": 0, "u1": 0.5, "u2": 1})
    imputed = crtcea.impute(crtcea.Trial(people, effect=effect, death="died"), imputations=4)
    filled = sum(frame.u1 for frame in imputed) / len(imputed)
    assert filled[lost & dies].mean() == pytest.approx(0.25, abs=0.1)
    assert filled[lost & ~dies].mean() == pytest.approx(0.75, abs=0.05)


def test_supplied_values_after_death_are_zero(tmp_path):
    study = simulated("deaths", "supplied_imputations")
    dead = study.people.died < 0.75
    assert (study.imputations[0].loc[dead, ["u_1", "u_2", "gp_2"]] > 0).all(axis=None)
    for frame in crtcea.impute(study.write(tmp_path)):
        assert (frame.loc[dead, ["u_1", "u_2", "gp_2"]] == 0).all(axis=None)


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
