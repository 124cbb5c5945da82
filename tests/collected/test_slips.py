"""Mistakes that once changed the decision on PBS without a word."""

import pandas as pd
import pytest

import crtcea
from crtcea import Utilities

PBS = {"arm": "trt", "cluster": "site", "control": 1}
YEAR = {"u0": 0, "u1": 0.5, "u2": 1}
LONG = {"cost": "c", "effect": "e", **PBS}


@pytest.fixture
def long(shared):
    return pd.read_csv(shared / "data" / "pbs_long.csv")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"effect": Utilities({"u0": 0, "u1": 6, "u2": 12})}, "months or weeks"),
        ({"effect": Utilities({"u0": 0, "u1": 26, "u2": 52})}, "months or weeks"),
        ({"effect": Utilities({"u0": 0, "u1": 3})}, "months or weeks"),
        ({"cost": {"c1": 6, "c2": 12}}, "months or weeks"),
        ({"effect": Utilities({"u1": 0.5, "u2": 1})}, "no utility at time 0"),
        ({"effect": Utilities(YEAR), "cost": {"c1": 0.5}}, "Costs run to 0.5 years"),
        ({"effect": Utilities(YEAR), "death": "age"}, "long after the last visit"),
    ],
)
def test_doubtful_times_are_named(pbs_frame, options, message):
    with pytest.warns(crtcea.CrtceaWarning, match=message):
        crtcea.Trial(pbs_frame, **PBS, **options)


def test_ordinary_years_draw_no_warning(pbs_frame):
    effect = Utilities({"u0": 0, "u1": 2, "u2": 4})
    assert len(crtcea.Trial(pbs_frame, effect=effect, cost={"c1": 2, "c2": 4}, **PBS)) == 244


def test_utilities_on_another_scale_are_named(pbs_frame):
    with pytest.warns(crtcea.CrtceaWarning, match=r"Column 'u1'.*at most 1.*0 to 100"):
        crtcea.Trial(pbs_frame.assign(u1=pbs_frame.u1 * 100), effect=Utilities(YEAR), **PBS)
    states = pbs_frame.assign(u1=11111 + 1010 * (pbs_frame.u1 < 0.5))
    with pytest.raises(crtcea.InputError, match=r"EQ-5D state.*value_set"):
        crtcea.Trial(states, effect=Utilities(YEAR), **PBS)


@pytest.mark.parametrize("names", [{}, {"time": "when"}, {"id": "code"}])
def test_a_long_file_without_person_is_named(long, names):
    with pytest.warns(
        crtcea.CrtceaWarning, match=f"repeats an id.*--person {names.get('id', 'id')}"
    ):
        crtcea.Trial(long.rename(columns=names), **LONG)


def test_ids_that_restart_in_each_cluster_are_no_repeats(pbs_frame):
    restarting = pbs_frame.assign(id=pbs_frame.groupby("site").cumcount(), year=pbs_frame.index % 2)
    assert len(crtcea.Trial(restarting, **PBS)) == 244


@pytest.mark.parametrize(
    ("outcomes", "adjust", "message"),
    [
        ({"effect": Utilities(YEAR)}, {"effect": ["qaly"]}, "'qaly' is the effect itself"),
        ({"cost": ["c1", "c2"]}, {"cost": ["cost"]}, "'cost' is the cost itself"),
        ({}, {"effect": ["u2"]}, "later visit that is part of the effect.*'u0'"),
        ({}, {"effect": ["c1"]}, "later visit that is part of the cost.*'c0'"),
        ({"effect": Utilities(YEAR)}, {"effect": ["u"]}, "Did you mean 'u0'"),
        ({}, {"cost": ["c"]}, "Did you mean 'c0'"),
    ],
)
def test_an_outcome_is_not_adjusted_for_itself(pbs_frame, outcomes, adjust, message):
    with pytest.raises(crtcea.InputError, match=message):
        crtcea.analyse(crtcea.Trial(pbs_frame, **PBS, **outcomes), adjust=adjust)


def test_a_mistyped_covariate_suggests_the_baseline_visit(long):
    made = crtcea.Trial(long, person="id", visit="time", times={1: 0, 2: 0.5, 3: 1}, **LONG)
    for wrong in ("e", "e_0", "e0"):
        with pytest.raises(crtcea.InputError, match="'e_1'"):
            crtcea.analyse(made, adjust={"effect": [wrong]})


def test_a_huge_bill_that_recurs_is_no_copy_of_the_outcome(pbs_frame):
    pbs_frame.loc[0, ["c0", "cost"]] = 1e8
    trial = crtcea.Trial(pbs_frame.dropna(), **PBS)
    with pytest.warns(crtcea.CrtceaWarning, match="overlap poorly"):
        result = crtcea.analyse(trial, adjust={"cost": ["c0"]}, method="gee")
    assert result.plan.adjust["cost"] == ("c0",)
