"""Unit costs from a file, inflated by an index."""

import numpy as np
import pandas as pd
import pytest

import crtcea
from crtcea._trial.trial import observed

PEOPLE = pd.DataFrame(
    {
        "arm": [0, 1] * 4,
        "cluster": [1, 2, 3, 4] * 2,
        "gp_6m": [1, 0, 2, 5, 3, 1, 0, 2],
        "gp_12m": [0, 1, 1, 0, 2, 2, 4, 1],
        "bed_12m": [0, 0, 3, 0, 0, 1, 0, 0],
        "classes": [0, 2, 0, 4, 0, 6, 0, 8],
        "qaly": np.linspace(0.3, 0.9, 8),
    }
)
LIST = pd.DataFrame(
    [
        ("GP", 40, "2021-22", "Community"),
        ("bed", 300, "2023/24", "Hospital"),
        ("classes", 10, "2022/2023", None),
        ("course", 500, "2023/24", None),
        ("never used", None, "1066", None),
    ],
    columns=["Item", "Cost", "Price year", "Category"],
)
INDEX = pd.DataFrame({"year": ["2021/22", "2022/23", "2023/24"], "index": [100, 110, 121]})
KEYS = {
    "cost": {"gp_6m": 0.5, "gp_12m": 1, "bed_12m": (0, 1)},
    "intervention": {1: {"per_person": "classes", "per_cluster": "course"}},
    "prices": LIST,
    "inflation": INDEX,
    "price_year": "2023/24",
}


def expected(gp=48.4, bed=300, classes=11, course=500):
    own = classes * PEOPLE.classes + PEOPLE.arm * course / 2
    return (gp * (PEOPLE.gp_6m + PEOPLE.gp_12m) + bed * PEOPLE.bed_12m + own).tolist()


def costs(trial):
    return pytest.approx(observed(trial, "cost").tolist())


def test_prices_are_inflated_and_the_users_own_overrule_them():
    trial = crtcea.Trial(PEOPLE, **KEYS)
    assert costs(trial) == expected()
    assert costs(trial.repriced(unit_costs={"gp": 60, "course": 0})) == expected(gp=60, course=0)
    assert costs(trial.repriced(perspective=["Hospital", "intervention"])) == expected(gp=0)
    earlier = crtcea.Trial(PEOPLE, **KEYS | {"price_year": "2022/23"})
    assert costs(earlier) == expected(44, 300 / 1.1, 10, 500 / 1.1)


def test_the_row_of_the_price_year_is_preferred():
    both = pd.concat([LIST, LIST[:1].assign(Cost=50, **{"Price year": "2023/24"})])
    assert costs(crtcea.Trial(PEOPLE, **KEYS | {"prices": both})) == expected(gp=50)


def test_the_flags_take_files(command, tmp_path):
    for name, table in {"t": PEOPLE, "p": LIST, "i": INDEX}.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    flags = ["--prices", tmp_path / "p.csv", "--inflation", tmp_path / "i.csv", "--cost", "gp_6m"]
    flags += ["--price-year", "2023/24", "--people", tmp_path / "out.csv"]
    assert command("check", tmp_path / "t.csv", *flags)[0] == 0
    found = pd.read_csv(tmp_path / "out.csv")["total cost"]
    assert found.tolist() == pytest.approx((48.4 * PEOPLE.gp_6m).tolist())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"prices": LIST.replace("bed", "beds")}, "no price for 'bed_12m'"),
        ({"prices": LIST.replace("classes", "class")}, "no price for 'classes'.*mean 'class'"),
        ({"prices": LIST.drop(3)}, "no price for 'course'"),
        ({"prices": LIST.replace(300, np.nan)}, "Row 1 has no cost for 'bed'"),
        ({"prices": LIST.replace("never used", "gp")}, "Rows 0 and 4 both price 'gp'"),
        (
            {"prices": LIST.replace("2021-22", "2019")},
            "in 2019, which the index of inflation lacks",
        ),
        ({"prices": LIST.drop(columns="Price year")}, "in no stated year"),
        ({"prices": LIST.drop(columns="Cost")}, "no column 'cost'"),
        ({"prices": None}, "inflation applies to the years in a price list"),
        ({"inflation": None}, "costs must all be in one year's prices"),
        ({"inflation": None, "price_year": None}, "costs must all be in one year's prices"),
        ({"price_year": None}, "need a year to be inflated to"),
        ({"price_year": "2025/26"}, "one of the index's years"),
        ({"inflation": INDEX.assign(index=[2.3, 2.5, 2.6])}, "looks like yearly percentages"),
        ({"inflation": INDEX.assign(year="2023/24")}, "as an earlier row does"),
    ],
)
def test_no_item_is_given_a_price_that_it_lacks(changes, message):
    with pytest.raises(crtcea.InputError, match=message):
        crtcea.Trial(PEOPLE, **KEYS | changes)
