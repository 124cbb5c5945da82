"""Linked files with scenarios, designs and the other analyses."""

import numpy as np
import pandas as pd
import pytest
import tomli_w
from delivery import PRICES, by_hand, dated, keywords, tables, trial
from numpy.testing import assert_allclose

import crtcea

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")

COMPLETE = {"missing": "complete-case", "estimand": "participant"}
CODES = {f"code {i}": 100.0 + i for i in range(30)}
STAYS = {"file": "stays.csv", "date": "day", "item": "ward", "quantity": "nights"}
SCENARIOS = {
    "Shorter": {"horizon": 0.5},
    "Between visits": {"horizon": 1.1, "discount": 0.1},
    "A dearer class": {"unit_costs": {"class": 90}},
    "Every code dearer": {"unit_costs": dict.fromkeys(CODES, 500)},
    "Older prices": {"price_year": 2022},
    "One night": {"files": {"stays": STAYS | {"where": {"nights": 1}}}},
    "No intervention": {"intervention": {}},
    "With gaps": {"intervention": {"treated": {"per_person": "gaps"}}, "unit_costs": {"gaps": 9}},
    "Hospital": {"perspective": ["stays"]},
}


def test_each_scenario_equals_the_evaluation_read_with_its_change(tmp_path):
    given = tables(people=96)
    given["stays"]["ward"] = np.resize(list(CODES), len(given["stays"]))
    given["main"]["gaps"] = given["main"]["class"].mask(given["main"].index % 5 == 0)
    listed = pd.DataFrame((PRICES | CODES).items(), columns=["item", "cost"]).assign(
        price_year=2022
    )
    index = pd.DataFrame({"year": [2022, 2023], "index": [100, 125]})
    for name, table in (given | {"prices": listed, "index": index}).items():
        dated(table).to_csv(tmp_path / f"{name}.csv", index=False)
    keys = keywords({name: f"{name}.csv" for name in given})
    document = {
        "data": {"file": "main.csv", "person": "id", "randomised": "start"},
        "files": keys["files"],
        "costing": {
            "prices": "prices.csv",
            "inflation": "index.csv",
            "intervention": keys["intervention"],
        },
        "analysis": COMPLETE,
        "report": {"price_year": 2023},
        "scenarios": SCENARIOS,
    }
    (file := tmp_path / "e.toml").write_text(tomli_w.dumps(document))
    made = crtcea.report(file, models=["participant"])
    found = made.tables["analyses"].loc["scenario"].droplevel("treatment")[["cost", "effect"]]
    for name, changes in SCENARIOS.items():
        if "files" in changes:
            changes = {
                "files": {"stays": changes["files"]["stays"] | {"file": tmp_path / "stays.csv"}}
            }
        expected = crtcea.analyse(crtcea.read_evaluation(file, **changes)).increments.estimate
        assert_allclose(found.loc[name], expected, err_msg=name)
    assert found.cost.nunique() == len(SCENARIOS)
    base = made.result.increments.estimate["cost"]
    assert found.cost["Older prices"] == pytest.approx(base / 1.25)
    made.write(tmp_path / "r.html")
    page = " ".join((tmp_path / "r.html").read_text(encoding="utf-8").split())
    assert "ended at a horizon of 6 months" in page
    assert str(tmp_path) not in page


@pytest.mark.parametrize("design", ["three arms", "no clusters", "a row for each visit"])
def test_complete_cases_equal_a_plain_calculation_in_each_design(design):
    given, changes = tables(people=90), {}
    main = given["main"]
    if design == "three arms":
        main["arm"] = main.arm.mask(main.cluster.isin([0, 2]), "leaflet")
    elif design == "no clusters":
        changes["cluster"] = None
    expected = pd.DataFrame(by_hand(given)[:, :2]).dropna().groupby(main.arm).mean()
    files = {name: dated(table) for name, table in given.items()}
    keys = keywords(files, **changes)
    if design == "a row for each visit":
        forms = keys["files"].pop("forms")
        files["main"] = files["main"].merge(forms["file"])
        keys |= {x: forms[x] for x in ("visit", "times", "gates")} | {"cost": ["gp"], "effect": "u"}
    arms = crtcea.analyse(crtcea.Trial(files["main"], **keys), **COMPLETE).arms
    assert_allclose(arms[["mean_cost", "mean_effect"]], expected.loc[arms.index])


def test_a_batch_and_subgroups_take_a_linked_trial():
    made = trial(tables(people=120), recode={"band": {"column": "age", "bands": [70]}})
    table = crtcea.analyse_many([made], by="band", workers=1, **COMPLETE)
    assert table.error.isna().all()
    alone = table[table.quantity == "cost"].set_index("subgroup").estimate
    found = crtcea.subgroups(made, "band", **COMPLETE).cost
    assert_allclose(found, alone[found.index])
