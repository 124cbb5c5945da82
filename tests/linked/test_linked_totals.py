"""Linked files give each person the totals that a plain calculation does."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from delivery import PRICES, TIMES, by_hand, dated, keywords, tables, totals, trial
from numpy.testing import assert_allclose

import crtcea
from crtcea._imputation.imputed import valued_of
from crtcea._trial.trial import design_of, people_of

pytestmark = pytest.mark.filterwarnings("ignore:Too few people have")
QUICK = {"imputations": 3, "estimand": "participant"}


def test_the_delivered_trial_has_its_known_totals(shared, command, tmp_path):
    folder = shared / "data" / "delivered"
    assert command("check", folder / "evaluation.toml", "--people", tmp_path / "p.csv")[0] == 0
    found, expected = pd.read_csv(tmp_path / "p.csv"), pd.read_csv(folder / "totals.csv")
    names = {"QALYs": "qaly", "total cost": "cost", "total for intervention": "intervention"}
    names |= {"total for admissions": "hospital", "total for medicines": "medicines"}
    names |= {"total for forms": "community", "participant_id": "participant_id"}
    pd.testing.assert_frame_equal(
        found[list(names)].rename(columns=names), expected[list(names.values())]
    )
    assert found.notice.str.startswith("Personal data").all()


def test_the_delivered_trials_report_accounts_for_every_row(shared, tmp_path):
    folder = shared / "data" / "delivered"
    made = crtcea.report(folder / "evaluation.toml", imputations=3, models=())
    records = made.tables["records"]
    assert records.rows.tolist() == [len(pd.read_csv(folder / name)) for name in records.file]
    stays = pd.read_csv(folder / "admissions.csv").merge(pd.read_csv(folder / "randomisation.csv"))
    start, day = (pd.to_datetime(stays[x], dayfirst=True) for x in ("rand_date", "admission_date"))
    expected = [(day < start).sum(), ((day - start).dt.days > 365).sum()]
    assert records.loc["admissions", ["before_randomisation", "past_horizon"]].tolist() == expected
    assert records.filtered_out["deaths"] == 49
    prices = made.tables["unit-costs"]
    assert prices.loc["gp_visits"].tolist()[1:4] == [
        pytest.approx(42 * 1.116),
        "consultation",
        "2021/22",
    ]
    assert prices.unit_cost["training"] == 1150
    assert "took that of another user" in made.methods


@pytest.mark.parametrize("rate", [0, 0.2])
@pytest.mark.parametrize("horizon", [None, 0.3, 0.5, 1, 1.2])
@pytest.mark.parametrize("seed", [0, 1])
def test_totals_are_those_worked_out_row_by_row(seed, horizon, rate):
    given = tables(seed)
    made, expected = (
        trial(given, horizon=horizon, discount=rate),
        by_hand(given, horizon or 1.5, rate),
    )
    assert_allclose(totals(made), expected[:, :2])
    assert_allclose(made.frame.baseline_cost, expected[:, 2])
    # The core has weights of its own for deaths, which must agree for those who lack nothing.
    valued = valued_of(crtcea.impute(made, imputations=2))
    for index, arm in enumerate(design_of(made).arms):
        known = np.isfinite(own := expected[arm.rows, :2])
        assert_allclose(next(valued.totals(index))[known], own[known])


def test_the_order_of_rows_and_the_name_of_an_id_make_no_difference():
    given = tables()
    shuffled = {
        x: own if x == "main" else own.sample(frac=1, random_state=1) for x, own in given.items()
    }
    shuffled["stays"] = shuffled["stays"].rename(columns={"id": "Patient"})
    assert_allclose(totals(trial(shuffled, stays={"person": "patient"})), totals(trial(given)))


SAVERS = {
    "day.csv": lambda x, to: dated(x, lambda d: d.dt.strftime("%d/%m/%Y")).to_csv(to, index=False),
    "month.csv": lambda x, to: dated(x, lambda d: d.dt.strftime("%m/%d/%Y 9:30")).to_csv(
        to, sep=";"
    ),
    "sas.csv": lambda x, to: dated(x, lambda d: d.dt.strftime("%d%b%Y").str.upper()).to_csv(to),
    "t.xlsx": lambda x, to: dated(x).to_excel(to, index=False),
    "t.dta": lambda x, to: pyreadstat.write_dta(dated(x).rename(columns={"class": "k"}), str(to)),
    "t.sav": lambda x, to: pyreadstat.write_sav(dated(x), str(to)),
    "t.xpt": lambda x, to: pyreadstat.write_xport(dated(x), str(to)),
    "t.parquet": lambda x, to: dated(x, lambda d: d.dt.tz_localize("Asia/Tokyo")).to_parquet(to),
}


@pytest.mark.parametrize("name", SAVERS)
def test_dates_are_read_from_every_format(name, tmp_path):
    given = tables()
    paths = {x: tmp_path / f"{x}-{name}" for x in given}
    for x, path in paths.items():
        SAVERS[name](given[x], path)
    spent = {"intervention": {"treated": {"per_person": "k"}}} if name == "t.dta" else {}
    prices = {"k" if spent and x == "class" else x: price for x, price in PRICES.items()}
    made = crtcea.read_trial(paths["main"], **keywords(paths, unit_costs=prices, **spent))
    assert_allclose(totals(made), by_hand(given)[:, :2])


def test_every_row_has_one_fate():
    given = tables()
    given["stays"]["kind"] = np.where(given["stays"].index % 5, "real", "test")
    given["main"].loc[:5, "arm"] = "third"
    with pytest.warns(crtcea.CrtceaWarning, match="Left out 6 people"):
        made = trial(
            given, stays={"where": {"kind": "REAL"}}, control="control", treatment="treated"
        )
    stays = given["stays"].merge(given["main"]).merge(given["deaths"], how="left")
    days = stays.day - stays.start
    tests = [
        stays.kind == "test",
        stays.arm == "third",
        days < 0,
        days >= 1.5 * 365.25,
        stays.day > stays.died,
    ]
    expected = np.bincount(np.select(tests, [4, 6, 1, 2, 3], 0)).tolist()
    account = next(each for each in people_of(made).accounts if each.name == "stays")
    assert list(account.rows) == expected
    assert min(expected[:5]) > 0
    assert f"{expected[3]} after death" in crtcea.analyse(made, **QUICK).summary().replace(
        "\n ", ""
    )


def test_unlinked_records_are_missing_and_not_zero():
    given = tables()
    lost = given["main"].index % 6 == 0
    given["main"]["found"] = np.where(lost, "No", "Yes")
    with pytest.raises(crtcea.InputError, match="does not say that their records were linked"):
        trial(given, stays={"linked": "found"})
    given["stays"] = given["stays"][~given["stays"]["id"].isin(given["main"]["id"][lost])]
    made, expected = trial(given, stays={"linked": "found"}), by_hand(given)[:, 0]
    assert_allclose(totals(made)[:, 0], np.where(lost, np.nan, expected))
    assert sum(each.Ward_A_3[lost].sum() for each in crtcea.impute(made, imputations=20)) > 0


def test_an_event_of_unknown_size_is_imputed_above_zero():
    given = tables()
    stays = given["stays"].merge(given["main"])
    row = stays.index[(stays.day - stays.start).between(0, 180) & (stays.ward == "Ward A")][0]
    given["stays"] = stays[list(given["stays"])].assign(
        nights=stays.nights.mask(stays.index == row)
    )
    made = trial(given)
    who = made.frame["id"] == stays["id"][row]
    assert made.frame.Ward_A_1[who].isna().all()
    assert all(each.Ward_A_1[who].item() >= 1 for each in crtcea.impute(made, imputations=5))


def test_many_items_are_added_up_and_any_can_still_be_repriced(tmp_path):
    given = tables()
    given["stays"]["ward"] = [f"code {i % 60}" for i in given["stays"].index]
    prices = PRICES | {f"code {i}": 10.0 + i for i in range(60)}
    listed = pd.DataFrame(prices.items(), columns=["item", "cost"])
    made = trial(given, unit_costs=None, prices=listed)
    assert_allclose(totals(made), by_hand(given, prices=prices)[:, :2])
    assert len(set(people_of(made).items.values())) == 20 + 1 + 2
    least = min(people_of(made).resources.pooled)
    with pytest.raises(crtcea.InputError, match="when the trial is made"):
        made.repriced(unit_costs={least: 999})
    dearer = trial(given, unit_costs={least: 999}, prices=listed)
    assert_allclose(totals(dearer), by_hand(given, prices=prices | {least: 999})[:, :2])


def test_each_visit_may_have_a_file_of_its_own():
    given = tables()
    files = {x: dated(own) for x, own in given.items()}
    options = keywords(files)
    shared = options["files"].pop("forms")
    for label, time in TIMES.items():
        own = files["forms"][files["forms"].visit == label].drop(columns="visit")
        options["files"][label] = shared | {"file": own, "visit": None, "times": None, "time": time}
    assert_allclose(totals(crtcea.Trial(files["main"], **options)), by_hand(given)[:, :2])


def test_events_follow_each_persons_own_last_visit():
    given = tables()
    forms = given["forms"].merge(given["main"][["id", "start"]])
    forms["day"] = forms.pop("start") + forms.visit.map({"Month 6": 183, "Month 18": 600})
    given["forms"] = forms
    times = {"Baseline": 0, "Month 6": ["day", 0.5], "Month 18": ["day", 1.5]}
    frame = trial(given, forms={"times": times}).frame.set_index("id")
    stays = given["stays"].merge(given["main"]).merge(given["deaths"], how="left")
    end = stays["id"].map(frame.day_2 * 365.25).fillna(1.5 * 365.25).round(6)
    days = stays.day - stays.start
    counted = stays[(days >= 0) & (days < end) & ~(stays.day > stays.died)]
    assert (days[counted.index] > 1.5 * 365.25).any()
    assert frame.filter(regex="(?i)^ward_._[12]").sum().sum() == counted.nights.sum()


def test_a_spell_stops_when_its_person_was_last_seen():
    given = tables()
    given["left"] = pd.DataFrame({"id": ["p0"], "day": given["main"].start[:1] + 200})
    given["forms"] = given["forms"].query("id != 'p0' or visit != 'Month 18'")
    given["drugs"] = given["drugs"].query("id != 'p0'")
    given["drugs"].loc[999] = "p0", 0, np.nan, "5 mg tablet", 2
    left = {"left": {"file": dated(given["left"]), "last_seen": "day"}}
    given["stays"].loc[999] = "p0", given["main"].start[0] + 300, "Ward A", 1
    with pytest.raises(crtcea.InputError, match="after that person was last seen"):
        trial(given, files=left)
    given["stays"] = given["stays"].query("id != 'p0'")
    made = trial(given, files=left)
    seen = people_of(made).follow_up.partly_seen["item_5_mg_tablet_2"][0]
    assert seen == pytest.approx(2 * (200 - 365.25 / 2))
    assert np.isnan(totals(made)[0, 0])
    assert np.isfinite(crtcea.analyse(made, **QUICK).increments.se).all()


@pytest.mark.parametrize("name", ["i.csv", "i.dta"])
def test_written_imputations_stand_in_for_the_main_file(name, tmp_path):
    given = tables()
    given["main"] = given["main"].rename(columns={"class": "lessons"})
    given["main"].loc[[1, 3], "lessons"] = np.nan
    changes = {
        "unit_costs": {"lessons" if x == "class" else x: price for x, price in PRICES.items()},
        "intervention": {"treated": {"per_person": "lessons"}},
        "recode": {"band": {"column": "age", "bands": [70]}},
    }
    adjust = {"cost": ["baseline_cost", "band"], "effect": ["utility_0"]}
    imputed = crtcea.impute(trial(given, **changes), imputations=3, adjust=adjust)
    imputed.write(tmp_path / name)
    files = {x: dated(own) for x, own in given.items()}
    again = crtcea.read_trial(tmp_path / name, **keywords(files, **changes))
    found, expected = (crtcea.analyse(x, adjust=adjust, **QUICK) for x in (again, imputed))
    assert found.plan.missing == "supplied"
    assert_allclose(found.increments, expected.increments, rtol=1e-6)
    with pytest.raises(crtcea.InputError, match="not what the evaluation's files give"):
        crtcea.read_trial(tmp_path / name, **keywords(files, horizon=1.2, **changes))


def test_the_tutorials_files_hold_the_people_of_its_single_file(request):
    examples = request.config.rootpath / "examples"
    linked, single = (
        people_of(crtcea.read_evaluation(examples / name)).values
        for name in ("falls_files/evaluation.toml", "falls.toml")
    )
    for visit in (1, 2):
        nights = linked[f"Medical_ward_{visit}"] + linked[f"Orthopaedic_ward_{visit}"]
        known = ~np.isnan(nights)
        assert known.mean() > 0.8
        assert_allclose(nights[known], single[f"bed{visit}"][known])
        assert_allclose(linked[f"utility_{visit}"][known], single[f"u{visit}"][known])
