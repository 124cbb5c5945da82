"""Gates, dates and saved imputations keep their meaning across linked files."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from delivery import PRICES, TIMES, by_hand, dated, keywords, tables, totals, trial
from numpy.testing import assert_allclose, assert_array_equal

import crtcea
from crtcea._trial.trial import people_of, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")

COMPLETE = {"missing": "complete-case", "estimand": "participant"}


def with_dates(given):
    return {name: dated(table) for name, table in given.items()}


def test_a_long_main_table_keeps_the_gates_of_a_linked_file():
    given = tables(people=96)
    given["forms"].loc[given["forms"].index % 3 == 0, "gp"] = np.nan
    files = with_dates(given)
    main = files["main"].merge(files["forms"][["id", "visit", "u"]])
    files["forms"] = files["forms"].drop(columns="u")
    keys = keywords(files, forms={"utility": None})
    found = people_of(crtcea.Trial(main, **keys, visit="visit", times=TIMES, effect="u")).users
    for name in ("gp_1", "gp_2"):
        assert_array_equal(found[name], people_of(trial(given)).users[name])


@pytest.mark.parametrize("word", ["No form returned", "Non-responder", "No idea", "Non renseigné"])
def test_words_that_only_start_like_no_are_refused(word):
    given = tables()
    given["forms"].loc[0, "any_gp"] = word
    with pytest.raises(crtcea.InputError, match="neither yes nor no"):
        trial(given)


@pytest.mark.parametrize("word", ["No, I did not", "0. No", "No (0)", "None", "No - never"])
def test_no_may_come_with_more_words(word):
    given = tables()
    expected = by_hand(given)[:, :2]
    given["forms"]["any_gp"] = given["forms"].any_gp.replace("No", word)
    assert_allclose(totals(trial(given)), expected)


def test_gates_on_its_parts_reach_a_quantity():
    given = tables(people=96)
    given["forms"]["weeks"] = np.where(given["forms"].any_gp == "Yes", 2, np.nan)
    forms = {"counts": ["care"], "quantities": {"care": ["gp", "weeks"]}}
    forms["gates"] = {"gp": "any_gp", "weeks": "any_gp"}
    prices = {x.replace("gp", "care"): price for x, price in PRICES.items()}
    made = trial(given, forms=forms, unit_costs=prices)
    assert_allclose(totals(made), by_hand(given, prices=PRICES | {"gp": 80})[:, :2])
    assert_array_equal(people_of(made).users["care_1"], made.frame.any_gp_1 == "Yes")


def test_a_death_with_no_date_is_refused(tmp_path):
    given = tables()
    given["deaths"].loc[0, "died"] = np.nan
    with pytest.raises(crtcea.InputError, match=r"row 0, is blank\. The file seems to list only"):
        trial(given)
    coded, path = dated(given["deaths"]).assign(status=1), tmp_path / "d.dta"
    pyreadstat.write_dta(coded, str(path), variable_value_labels={"status": {1: "Died"}})
    with pytest.raises(crtcea.InputError, match="The filter says that this person died"):
        trial(given, deaths={"file": path, "where": {"status": 1}})


def test_a_file_with_everybody_has_blanks_for_the_living():
    given = tables()
    expected = by_hand(given)[:, :2]
    given["deaths"] = everybody = given["main"][["id"]].merge(given["deaths"], how="left")
    everybody["status"] = np.where(everybody.died.isna(), "Alive", "Dead")
    assert_allclose(totals(trial(given)), expected)
    everybody.loc[3, "died"] = np.nan
    with pytest.raises(crtcea.InputError, match="'status' says that this person died"):
        trial(given)


def test_a_baseline_form_from_just_before_randomisation_is_at_time_0():
    def made(baseline, later=185):
        files = with_dates(tables())
        forms = files["forms"].merge(files["main"][["id", "start"]])
        days = forms.visit.map({"Baseline": baseline, "Month 6": later, "Month 18": 540})
        forms["when"] = forms.pop("start") + pd.to_timedelta(days, "D")
        times = {x: ["when", time] for x, time in TIMES.items()}
        return crtcea.Trial(files["main"], **keywords(files, forms={"file": forms, "times": times}))

    assert_allclose(totals(made(-5)), totals(made(0)))
    with pytest.raises(crtcea.InputError, match=r"forms: Column 'when', row \d+.* has .*20\d\d-"):
        made(0, -5)


@pytest.mark.parametrize("change", ["a stay", "a death", "an answer"])
def test_saved_zeros_and_blanks_do_not_hide_a_change(change, tmp_path):
    given = tables()
    made = trial(given)
    crtcea.impute(made, imputations=2).write(path := tmp_path / "i.csv")
    crtcea.read_trial(path, **keywords(with_dates(given)))
    living = made.frame[made.frame.years_to_death.isna()]
    row = living.index[living.utility_1.isna() if change == "an answer" else living.Ward_A_1 == 0][
        0
    ]
    who, start = given["main"].loc[row, ["id", "start"]]
    if change == "a stay":
        given["stays"].loc[999] = [who, start + 10, "Ward A", 50]
    elif change == "a death":
        given["deaths"].loc[999] = [who, start + 547]
    else:
        given["forms"].loc[999] = [who, "Month 6", 0.5, "No", np.nan]
    with pytest.raises(crtcea.InputError, match="mpute afresh from those"):
        crtcea.read_trial(path, **keywords(with_dates(given)))


@pytest.mark.parametrize("case", ["an arm left out", "censored", "a form after death"])
def test_written_imputations_are_read_with_the_same_keys(case, tmp_path):
    given, changes = tables(people=96), {}
    main = given["main"]
    if case == "an arm left out":
        main["arm"] = main.arm.mask(main.cluster.isin([1, 3]), "other")
        spent = {x: {"per_person": "class"} for x in ("treated", "other")}
        changes = {"control": "control", "treatment": "other", "intervention": spent}
    elif case == "censored":
        gone = [x for x in main["id"][::6] if x not in set(given["deaths"]["id"])]
        for name in ("stays", "drugs"):
            given[name] = given[name][~given[name]["id"].isin(gone)]
        forms = given["forms"]
        given["forms"] = forms[~(forms["id"].isin(gone) & (forms.visit == "Month 18"))]
        main["seen"], changes = np.where(main["id"].isin(gone), 0.8, np.nan), {"last_seen": "seen"}
    else:
        given["deaths"].loc[999] = [given["forms"]["id"].iloc[-1], 210]
        given["deaths"] = given["deaths"].drop_duplicates("id", keep="last")
    imputed = crtcea.impute(trial(given, **changes), imputations=3)
    imputed.write(tmp_path / "i.csv")
    again = crtcea.read_trial(tmp_path / "i.csv", **keywords(with_dates(given), **changes))
    found, expected = (crtcea.analyse(x, estimand="participant") for x in (again, imputed))
    assert_allclose(found.increments, expected.increments, rtol=1e-6)


def test_a_filters_absent_value_is_not_shared():
    given = tables()
    made = trial(given, forms={"where": {"id": [*given["main"]["id"], "p999"]}})
    assert any("p999" in text for text in warnings_of(made))
    assert "p999" not in crtcea.analyse(made, **COMPLETE).to_json()


@pytest.mark.parametrize("horizon", [0.2, 0.5, 0.75])
def test_a_shortened_horizon_draws_no_false_warning(horizon):
    assert warnings_of(trial(tables(people=96), horizon=horizon)) == ()


def test_a_horizon_between_visits_is_not_called_a_visit(tmp_path):
    result = crtcea.analyse(trial(tables(people=96), horizon=0.75), **COMPLETE)
    (path := tmp_path / "r.json").write_text(result.to_json(), encoding="utf-8")
    for each in (result, crtcea.Result.read(path)):
        text = " ".join(each.summary().split())
        assert "horizon is 0.75 years, with utilities at 0, 0.5 and 1.5 years" in text
        assert "straight line between the last two visits" in text
