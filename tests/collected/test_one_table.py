"""What linked files must not change in a trial that has one table."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import crtcea
from crtcea._trial.trial import observed

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")


@pytest.fixture
def wide():
    random, rows = np.random.default_rng(0), np.arange(60)
    counts = {name: random.poisson(2, 60) for name in ("gp1", "gp2")}
    known = {"id": rows, "arm": rows % 2, "cluster": rows % 10, "qaly": random.random(60)}
    return pd.DataFrame(known | counts)


def test_visits_may_share_a_column_of_times(wide):
    long = pd.concat([wide.assign(v=v, t=v * (0.5 + wide["id"] / 1000)) for v in range(3)])
    keys = {"person": "id", "visit": "v", "cost": "gp1", "effect": "qaly"}
    long["gp1"] += long.v
    made = crtcea.Trial(long, times={0: 0, 1: "t", 2: "t"}, **keys)
    assert_allclose(observed(made, "effect"), wide.qaly * (1 + wide["id"] / 500))


@pytest.mark.parametrize("blank", [False, True])
def test_an_interventions_money_does_not_take_the_price_of_counts_of_its_name(wide, blank):
    wide["gp"] = np.where(blank & (wide["id"] == 1), np.nan, 500)
    spent = {1: crtcea.Intervention(per_person="gp")}
    made = crtcea.Trial(wide, cost=["gp1", "gp2"], unit_costs={"gp": 40}, intervention=spent)
    assert_allclose(observed(made, "cost"), 40 * (wide.gp1 + wide.gp2) + wide.arm * wide.gp)


def test_columns_may_be_named_by_numbers(wide):
    made = crtcea.Trial(wide.rename(columns={"gp1": 1, "gp2": 2}), cost=["1", "2"])
    assert_allclose(observed(made, "cost"), wide.gp1 + wide.gp2)


def test_a_departure_leaves_an_imputed_intervention_alone_when_costs_have_no_times(wide):
    wide["paid"] = (100.0 + wide["id"]).mask(wide["id"] % 7 == 1)
    wide["gp1"] = wide.gp1.mask((wide.arm == 0) & (wide["id"] % 3 == 0))
    made = crtcea.Trial(wide, cost="gp1", intervention={1: {"per_person": "paid"}})
    imputed = crtcea.impute(made, imputations=3)
    doubled = [[crtcea.Departure("cost", arm, scale=2)] for arm in (None, 0)]
    base, both, control = crtcea.sensitivity(imputed, doubled, estimand="participant").cost
    assert both == pytest.approx(control)
    assert control < base
