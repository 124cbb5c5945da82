"""Each price reaches only what it names, and the baseline cost follows the prices."""

import numpy as np
import pandas as pd
import pytest
import tomli_w
from delivery import PRICES, TIMES, by_hand, dated, keywords, tables, totals, trial
from numpy.testing import assert_allclose

import crtcea
from crtcea._batch.sources import digest
from crtcea._trial.trial import people_of

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")

ADJUSTED = {"missing": "complete-case", "estimand": "participant"}
ADJUSTED |= {"adjust": {"cost": ["baseline_cost"]}}


def listed(prices=PRICES, **columns):
    return pd.DataFrame(prices.items(), columns=["item", "cost"]).assign(**columns)


def costs(made):
    return totals(made)[:, 0]


def written(given, folder, **parts):
    for name, table in (given | {"prices": listed()}).items():
        dated(table).to_csv(folder / f"{name}.csv", index=False)
    keys = keywords({name: f"{name}.csv" for name in given})
    document = {
        "data": {"file": "main.csv", "person": "id", "randomised": "start"},
        "files": keys["files"],
        "costing": {"prices": "prices.csv", "intervention": keys["intervention"]},
    }
    (folder / "e.toml").write_text(tomli_w.dumps(document | parts))
    return folder / "e.toml"


def test_an_intervention_that_is_counted_by_visit_is_refused():
    given = tables()
    del given["main"]["class"]
    given["forms"]["class"] = given["forms"].index % 5
    with pytest.raises(crtcea.InputError, match="one amount of 'class' for each person"):
        trial(given)


def test_an_intervention_that_is_an_event_is_refused_and_the_remedy_counts_it():
    given = tables()
    expected, counts = by_hand(given)[:, 0], given["main"].pop("class").fillna(0).astype(int)
    attended = pd.DataFrame({"id": given["main"]["id"].repeat(counts), "t": 0.1, "what": "class"})
    files = {"classes": {"file": attended, "date": "t", "item": "what"}}
    with pytest.raises(crtcea.InputError, match="by visit or by event"):
        trial(given, files=files)
    made = trial(given, files=files, intervention=None, cost_categories={"intervention": ["class"]})
    assert_allclose(costs(made), expected)


@pytest.mark.parametrize(
    ("categories", "perspective", "counted"),
    [
        (["a", "Hospital", "hospital", "b", ""], "Hospital", ["Ward A", "ward/b"]),
        (["a", "b", "b", "Intervention", ""], "intervention", ["5 mg tablet", "class"]),
    ],
)
def test_categories_that_differ_in_case_are_one(categories, perspective, counted):
    given = tables()
    given["forms"]["gp"] = given["forms"].gp.fillna(0)
    prices = listed(category=categories)
    found = costs(trial(given, unit_costs=None, prices=prices, perspective=[perspective]))
    expected = by_hand(given, prices={x: own * (x in counted) for x, own in PRICES.items()})[:, 0]
    assert_allclose(found[~np.isnan(expected)], expected[~np.isnan(expected)])


def test_a_unit_cost_never_multiplies_money():
    given = tables()
    bills = pd.DataFrame({"id": "p0", "t": [0.2, -0.2], "what": "gp", "paid": [55, 7]})
    files = {"bills": {"file": bills, "date": "t", "item": "what", "cost": "paid"}}
    made, expected = trial(given, files=files), by_hand(given)
    expected[0] += 55, 0, 7
    assert_allclose(costs(made), expected[:, 0])
    assert_allclose(made.frame.baseline_cost, expected[:, 2])
    bills["what"] = "taxi"
    with pytest.raises(crtcea.InputError, match="'taxi', which its file gives as money already"):
        trial(given, files=files, unit_costs=PRICES | {"taxi": 9})


def test_a_pooled_item_keeps_its_listed_price_whatever_its_stem():
    given = tables(people=96)
    codes = {f"X{i:02}": 1000.0 + i for i in range(25)}
    given["stays"]["ward"] = np.resize(list(codes), len(given["stays"]))
    given["stays"].loc[0] = ["p1", given["main"].start[1] + 5, "GP01", 1]
    given["forms"]["gp"] = given["forms"].gp.fillna(0)
    prices = PRICES | codes | {"GP01": 700}
    made = trial(given, prices=listed(prices), unit_costs={"gp": 40})
    assert "GP01" in people_of(made).resources.pooled
    assert_allclose(costs(made), by_hand(given, prices=prices)[:, 0])
    with pytest.raises(crtcea.InputError, match="no price for 'GP01'"):
        trial(given, prices=listed(PRICES | codes), unit_costs={"gp": 40})


def test_an_event_before_the_persons_own_last_visit_counts():
    given = tables()
    given["forms"]["when"] = given["forms"].visit.map(TIMES | {"Month 18": 1.6})
    given["forms"]["gp"] = given["forms"].gp.fillna(0)
    keys = {"forms": {"times": {x: ["when", time] for x, time in TIMES.items()}}}
    keys |= {"unit_costs": None, "prices": listed(PRICES | {"ICU": 900})}
    before = costs(trial(given, **keys))
    who = next(x for x in given["forms"].query("when > 1.5").id if x not in set(given["deaths"].id))
    row = int(who[1:])
    given["stays"].loc[999] = [who, given["main"].start[row] + 560, "ICU", 10]
    assert costs(trial(given, **keys))[row] - before[row] == pytest.approx(9000)


def test_a_person_files_cost_counts_and_an_unused_qaly_is_noted():
    given = tables()
    given["main"]["qaly"] = np.linspace(5, 6, 48)
    extra = given["main"][["id"]].assign(cost=1000.0 + np.arange(48))
    made = trial(given, cost="cost", effect="qaly", files={"surgery": {"file": extra}})
    assert_allclose(costs(made), by_hand(given)[:, 0] + extra.cost)
    assert any("'qaly' was not used" in note for note in people_of(made).notes)


def test_the_baseline_cost_follows_the_prices_and_the_perspective():
    given = tables(people=96)
    base, dearer = trial(given), PRICES | {"Ward A": 9000}
    expected = by_hand(given, prices=dearer)[:, 2]
    assert_allclose(base.repriced(unit_costs={"Ward A": 9000}).frame.baseline_cost, expected)
    expected = by_hand(given, prices=dict.fromkeys(PRICES, 0) | {"gp": 40})[:, 2]
    for made in (trial(given, perspective=["forms"]), base.repriced(perspective=["forms"])):
        assert_allclose(made.frame.baseline_cost, expected)


def test_a_scenario_adjusted_for_baseline_cost_equals_the_evaluation_written_out(tmp_path):
    scenarios = {"Dear": {"unit_costs": {"Ward A": 9000}}, "Stays": {"perspective": ["stays"]}}
    file = written(tables(people=96), tmp_path, analysis=ADJUSTED, scenarios=scenarios)
    found = crtcea.report(file, models=()).tables["analyses"].loc["scenario"].droplevel("treatment")
    for name, changes in scenarios.items():
        expected = crtcea.analyse(crtcea.read_evaluation(file, **changes)).increments.estimate
        assert found.cost[name] == pytest.approx(expected["cost"])


def test_repriced_imputations_say_that_they_keep_their_baseline_cost(tmp_path):
    imputed = crtcea.impute(trial(tables()), imputations=3, adjust=ADJUSTED["adjust"])
    dearer = imputed.repriced(unit_costs={"Ward A": 9000})
    assert_allclose(dearer[0].baseline_cost, imputed[0].baseline_cost)
    imputed.write(path := tmp_path / "i.csv")
    files = {name: dated(table) for name, table in tables().items()}
    same, other = (
        crtcea.read_trial(path, **keywords(files, unit_costs=PRICES | own))
        for own in ({}, {"Ward A": 9000})
    )
    for data, is_kept in ((dearer, True), (same, False), (other, True)):
        notes = crtcea.analyse(data, estimand="participant").notes
        assert any("keeps the base case's prices" in note for note in notes) == is_kept


@pytest.mark.parametrize(
    ("name", "column"), [("stays", "nights"), ("forms", "u"), ("prices", "cost")]
)
def test_a_batch_notices_a_change_to_any_file(name, column, tmp_path):
    file = written(tables(), tmp_path)
    before = digest(crtcea.read_evaluation(file), [], None)
    assert digest(crtcea.read_evaluation(file), [], None) == before
    table = pd.read_csv(path := tmp_path / f"{name}.csv")
    table.assign(**{column: table[column] / 2}).to_csv(path, index=False)
    assert digest(crtcea.read_evaluation(file), [], None) != before
