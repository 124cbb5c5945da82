"""A departure moves a visit's imputed costs by the amount that it names."""

import itertools

import pytest

import crtcea
from crtcea._exploration.scenarios import run_scenario
from crtcea._inference.analyse import prepare
from properties import in_pandas
from properties.drawing import QUIET
from properties.studies import simulated

pytestmark = QUIET


def moved(file, *departures):
    table = crtcea.sensitivity(file, [list(departures)], threads=1)
    return table[["cost", "effect"]].diff().iloc[1].tolist()


def lacking(people, visit):
    """Any item of the visit, whether or not they have the others."""
    return people[[f"gp_{visit}", f"bed_{visit}"]].isna().any(axis="columns")


@pytest.mark.parametrize("shift", [100, -250])
def test_anybody_who_lacks_an_item_gets_the_whole_shift_once(shift, tmp_path):
    study = simulated("supplied_imputations", "perspective")
    for frame, name in itertools.product(study.imputations, ["gp_1", "bed_1", "gp_2", "bed_2"]):
        frame.loc[study.people[name].isna(), name] += 6  # So that none is stopped at zero.
    people = study.people.query("arm == 2")
    expected = shift * (lacking(people, 1).mean() + lacking(people, 2).mean())
    found = moved(study.write(tmp_path), crtcea.Departure("cost", 2, shift=shift))
    assert found == pytest.approx([expected, 0])


def test_a_shift_is_discounted_with_its_visit_and_spares_the_dead(tmp_path):
    study = simulated("supplied_imputations", "discounting", "deaths")
    people = study.people
    raised = {f"gp_{v}": 90 / 45 * (lacking(people, v) & (people.arm == 1)) for v in (1, 2)}
    after = [x.assign(**{y: x[y] + more for y, more in raised.items()}) for x in study.imputations]
    change = in_pandas.pooled_means(study, after) - in_pandas.pooled_means(study, study.imputations)
    found = moved(study.write(tmp_path), crtcea.Departure("cost", 1, shift=90))
    assert found == pytest.approx([-change.cost[1], 0])


def test_a_saving_cannot_take_a_visit_below_zero(tmp_path):
    study = simulated("supplied_imputations")
    treated, counts = study.people.arm == 2, ["gp_1", "bed_1", "gp_2", "bed_2"]
    gaps = study.people[counts].isna().mul(treated, axis="index")
    after = [x.assign(**x[counts].mask(gaps, 0)) for x in study.imputations]
    change = in_pandas.pooled_means(study, after) - in_pandas.pooled_means(study, study.imputations)
    found = moved(study.write(tmp_path), crtcea.Departure("cost", 2, shift=-1e6))
    assert found == pytest.approx([change.cost[2], 0])


def test_a_scenario_scales_only_the_imputed_utilities_of_its_arm(tmp_path):
    study = simulated("supplied_imputations", "deaths")
    departure = {"outcome": "effect", "arm": 2, "scale": 0.5}
    base = prepare(study.write(tmp_path), None, {}, 1)
    found = run_scenario(base, {"departures": [departure]}).arms.mean_effect
    gaps = study.people[["u_1", "u_2"]].isna().mul(study.people.arm == 2, axis="index")
    after = [x.assign(**x[list(gaps)] * (1 - 0.5 * gaps)) for x in study.imputations]
    assert found.tolist() == pytest.approx(in_pandas.pooled_means(study, after).effect.tolist())
