"""A breakdown is of the same mean as the answer, and charges no arm for what it did not have."""

import pytest

import crtcea
from properties.drawing import QUIET

pytestmark = QUIET


def test_an_adjusted_arm_without_the_intervention_shows_none(frame):
    people = frame.dropna()
    treated = people.arm == "treatment"
    people = people.assign(c0=1000 + 100 * people.baseline + 60 * treated)
    people = people.assign(fee=(0.5 * people.c0).where(treated))
    trial = crtcea.Trial(people, intervention={"treatment": {"per_person": "fee"}})
    options = {"adjust": {"cost": ["c0"]}, "estimand": "participant"}
    table = crtcea.breakdown(trial, by_visit=False, **options).xs("all", level="visit")

    # The slope that the arms share carries part of the fee over to the control.
    within = people.c0 - people.groupby("arm").c0.transform("mean")
    slope = (within * people.fee.fillna(0)).sum() / (within**2).sum()
    remainder = slope * (people.c0.mean() - people.c0[~treated].mean())
    assert abs(remainder) > 1
    assert table.loc[("intervention", "control"), ["mean", "se"]].tolist() == [0, 0]
    assert table.loc["intervention adjustment", "mean"].to_dict() == {
        "control": pytest.approx(remainder)
    }
    sums = table["mean"].drop("all").groupby("arm").sum()
    assert sums.to_dict() == pytest.approx(
        crtcea.analyse(trial, **options).arms.mean_cost.to_dict()
    )


def test_with_the_cluster_average_each_part_counts_every_cluster_once(frame):
    people = frame.dropna().assign(travel=lambda x: x.groupby("cluster").cost.transform("size"))
    people["travel"] += people.index % 3
    trial = crtcea.Trial(people, cost=["cost", "travel"])
    table = crtcea.breakdown(trial, estimand="cluster").xs("all", level="visit")
    means = people.groupby(["arm", "cluster"])[["cost", "travel"]].mean().groupby("arm").mean()
    for name, expected in means.items():
        assert table.loc[name, "mean"].to_dict() == pytest.approx(expected.to_dict())
        assert table.increment[name, "treatment"] == pytest.approx(expected.diff()["treatment"])
