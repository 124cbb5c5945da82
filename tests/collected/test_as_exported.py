"""One file, with the gates, products, names and events of a real export. All are simulated."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import crtcea
from crtcea._trial.trial import observed

COMPLETE = {"missing": "complete-case", "estimand": "participant"}
EFFECT = crtcea.Utilities({"u0": 0, "u1": 0.5, "u2": 1})


@pytest.fixture
def people():
    random, size = np.random.default_rng(0), 160
    frame = pd.DataFrame({"id": range(size), "cluster": np.arange(size) % 8})
    frame = frame.assign(arm=frame.cluster % 2, age=random.integers(50, 95, size))
    for j in range(3):
        frame[f"u{j}"] = random.uniform(0.3, 1, size)
        frame[f"nights{j}"] = (random.random(size) < 0.3) * (1.0 + random.poisson(3, size))
        frame[f"stay{j}"] = np.where(frame[f"nights{j}"] > 0, "Yes", "No")
    return frame


def skipped(people):
    return people.assign(
        **{f"nights{j}": people[f"nights{j}"].replace(0, np.nan) for j in range(3)}
    )


def stays(frame, **keys):
    given = {"cost": {"nights1": 0.5, "nights2": 1}, "unit_costs": {"nights": 400}}
    return crtcea.Trial(frame, **{"effect": EFFECT, **given, **keys})


def in_rows(frame, **keys):
    long = pd.wide_to_long(frame, ["u", "nights", "stay"], "id", "visit").reset_index()
    visits = {"person": "id", "visit": "visit", "times": {0: 0, 1: 0.5, 2: 1}}
    return long, {
        "cost": ["nights"],
        "effect": "u",
        "unit_costs": {"nights": 400},
        **visits,
        **keys,
    }


@pytest.mark.parametrize(
    "codes", [("Yes", "No"), (1, 0), (1, 2), (2, 1), (True, False), ("1. Y", "n")]
)
def test_no_is_zero_however_it_is_coded(people, codes):
    frame = skipped(people).replace(dict(zip(("Yes", "No"), codes, strict=True)))
    expected = 400 * (people.nights1 + people.nights2)
    assert_allclose(observed(stays(frame, gates={"nights": "stay"}), "cost"), expected)
    long, keys = in_rows(frame, gates={"nights": "stay"})
    assert_allclose(observed(crtcea.Trial(long, **keys), "cost"), expected)


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_yes_with_a_blank_is_imputed_among_users(people, layout):
    frame, users = skipped(people), people.index[people.nights1 > 0][:8]
    frame.loc[users, "nights1"] = np.nan
    frame.loc[frame.index[people.nights1 == 0][:30], "stay1"] = "Don't know"
    long, keys = in_rows(frame, gates={"nights": "stay"})
    trial = (
        stays(frame, gates={"nights": "stay"}) if layout == "wide" else crtcea.Trial(long, **keys)
    )
    drawn = pd.concat(
        [x.filter(regex="nights_?1") for x in crtcea.impute(trial, imputations=5)], axis=1
    )
    assert drawn.loc[users].min(axis=None) >= 1
    assert 0.4 < (drawn[frame.stay1 == "Don't know"] == 0).mean(axis=None) < 0.95


def test_a_count_that_contradicts_its_gate_is_kept_with_a_warning(people):
    frame = skipped(people)
    no, yes = (frame.index[frame.stay1 == answer][0] for answer in ("No", "Yes"))
    frame.loc[[no, yes], "nights1"] = 2, 0
    with pytest.warns(crtcea.CrtceaWarning) as caught:
        found = stays(frame, gates={"nights": "stay"}).frame.nights1
    assert found[[no, yes]].tolist() == [2, 0]
    assert [str(x.message).split(",")[1] for x in caught] == [f" row {yes}", f" row {no}"]


def test_another_programs_imputations_are_zero_behind_a_no(people):
    frame = skipped(people)
    stacked = pd.concat(
        [x.assign(_mj=k) for k, x in enumerate([frame, frame.fillna(3), frame.fillna(9)])]
    )
    result = crtcea.analyse(stays(stacked, gates={"nights": "stay"}), estimand="participant")
    assert_allclose(
        result.increments.estimate, crtcea.analyse(stays(people), **COMPLETE).increments.estimate
    )


def test_a_column_that_looks_gated_draws_a_warning(people):
    with pytest.warns(
        crtcea.CrtceaWarning, match="is never 0, and is blank wherever 'stay.' says no"
    ):
        stays(skipped(people), unit_costs=None)
    with pytest.warns(crtcea.CrtceaWarning, match=r"is never 0, and is blank for \d+% of people"):
        stays(skipped(people).drop(columns=["stay0", "stay1", "stay2"]))


def test_quantities_multiply_and_count_nights(people):
    admitted = pd.Timestamp("2024-02-27") + pd.to_timedelta(people.index, "D")
    frame = people.assign(weeks_6m=people.nights1, weeks_12m=people.nights2, hours_6m=2.5)
    frame = frame.assign(hours_12m=np.where(people.nights2 > 0, 4, np.nan), came=admitted)
    frame["went"] = (admitted + pd.to_timedelta(people.nights0, "D")).dt.strftime("%d %B %Y")
    trial = stays(
        frame,
        quantities={"care": ["weeks", "hours", 60], "bed": {"start": "came", "end": "went"}},
        cost={"care_6m": 0.5, "care_12m": 1, "bed": (0, 1)},
        unit_costs={"care": 0.5, "bed": 300},
    )
    expected = 30 * (2.5 * people.nights1 + 4 * people.nights2) + 300 * people.nights0
    assert_allclose(observed(trial, "cost"), expected)


@pytest.mark.parametrize(
    "names",
    [
        ("gp_6m", "gp_12m"),
        ("gp1", "GP2"),
        ("gp_m6", "gp_y1"),
        ("t1_gp", "t2_gp"),
        ("gp.3mo", "gp 52wk"),
    ],
)
def test_a_price_reaches_every_visit_of_its_item(people, names):
    frame = people.rename(columns=dict(zip(("nights1", "nights2"), names, strict=True)))
    trial = stays(frame, cost=dict(zip(names, (0.5, 1), strict=True)), unit_costs={"gp": 45})
    assert_allclose(observed(trial, "cost"), 45 * (people.nights1 + people.nights2))


def test_a_column_that_was_its_own_category_still_is(people):
    frame = people.rename(columns={"nights1": "c_6m", "nights2": "c_12m"})
    trial = stays(frame, cost=["c_6m", "c_12m"], unit_costs=None, perspective=["c_6m"])
    assert_allclose(observed(trial, "cost"), people.nights1)


def test_a_count_left_without_a_price_draws_a_warning(people):
    with pytest.warns(crtcea.CrtceaWarning, match="in 'nights2' look like counts"):
        stays(people, unit_costs={"nights1": 400})


def test_baseline_use_is_a_covariate_and_no_part_of_the_total(people):
    with pytest.warns(crtcea.CrtceaWarning, match="counts 'nights0' at time 0.*baseline_costs"):
        stays(people, cost={"nights0": 0, "nights1": 0.5, "nights2": 1})
    long, keys = in_rows(people)
    for trial in (stays(people, baseline_costs=["nights0"]), crtcea.Trial(long, **keys)):
        assert_allclose(trial.frame.baseline_cost, 400 * people.nights0)
        assert_allclose(observed(trial, "cost"), 400 * (people.nights1 + people.nights2))


def test_a_cost_on_the_baseline_row_alone_draws_a_warning_whose_remedy_counts_it(people):
    long, keys = in_rows(people, cost=["nights", "surgery"])
    long["surgery"] = np.where((long.visit == 0) & (long.arm == 1), 2000.5 + long.age, 0)
    with pytest.warns(crtcea.CrtceaWarning, match="'surgery' has costs only at time 0"):
        without = crtcea.Trial(long, **keys)
    counted = without.repriced(intervention={1: crtcea.Intervention("surgery_0")})
    assert_allclose(
        observed(counted, "cost") - observed(without, "cost"), people.arm * (2000.5 + people.age)
    )


def test_a_total_on_every_visits_row_is_counted_once(people):
    long, keys = in_rows(people.assign(bill=100.25 + people["id"]), cost="bill", unit_costs=None)
    with pytest.warns(crtcea.CrtceaWarning, match="taken for their total, and counted once"):
        trial = crtcea.Trial(long[(long.visit < 2) | (long["id"] > 9)], **keys)
    assert_allclose(observed(trial, "cost"), 100.25 + people["id"])


def test_blanks_in_the_cost_of_an_intervention_are_imputed(people):
    classes = (people.age // 10).where(people.arm == 1)
    frame = people.assign(classes=classes.mask(people.index % 10 == 1))
    keys = {"unit_costs": {"nights": 400, "classes": 50}}
    trial = stays(frame, intervention={1: {"per_person": "classes", "total": 800}}, **keys)
    imputed = crtcea.impute(trial, auxiliary=["age"], imputations=5)
    parts = crtcea.breakdown(imputed, by_visit=False, adjust={"cost": ["age"]})["mean"]
    assert parts["intervention", "all", 0] == 0
    assert parts["intervention", "all", 1] == pytest.approx(50 * classes.mean() + 10, rel=0.02)
    without = crtcea.analyse(imputed.repriced(intervention={}), estimand="participant")
    assert_allclose(
        without.arms.mean_cost, crtcea.analyse(stays(people), **COMPLETE).arms.mean_cost
    )
    assert np.isnan(observed(trial, "cost")).sum() == 16


def test_redcaps_events_arms_and_repeating_forms_change_no_total(people):
    long, keys = in_rows(people)
    expected = crtcea.analyse(crtcea.Trial(long, **keys), **COMPLETE).increments
    events = {0: "baseline", 1: "month_6", 2: "month_12"}
    long["visit"] = long.visit.map(events) + "_arm_" + (long.arm + 1).astype(str)
    allocation = long[["id", "arm", "cluster", "age"]].drop_duplicates().assign(visit="entry_arm_1")
    harms = (
        long[["id", "visit"]]
        .iloc[[200, 200, 201]]
        .assign(redcap_repeat_instrument="harm", grade=[1, 2, 3])
    )
    export = pd.concat(
        [allocation, long.drop(columns=["arm", "cluster", "age"]), harms], ignore_index=True
    )
    trial = crtcea.Trial(export, **keys | {"times": {name: j / 2 for j, name in events.items()}})
    result = crtcea.analyse(trial, **COMPLETE)
    assert_allclose(result.increments, expected)
    assert result.notes[0].startswith("163 rows of other events or of repeating forms")
    assert {"u_baseline", "age"} <= set(trial.frame)
    export["nights"] = export.nights.mask(export.grade.notna(), 1)
    with pytest.raises(crtcea.InputError, match="To count a repeating form, list its rows"):
        crtcea.Trial(export, **keys | {"times": {name: j / 2 for j, name in events.items()}})


def test_bands_and_merged_levels_are_categories(people):
    frame = people.assign(region=np.array(["NE", "NW", "S", None])[people.index // 8 % 4])
    recode = {
        "band": {"column": "age", "bands": [65, 80]},
        "area": {"column": "region", "levels": {"North": ["ne", "NW"]}},
    }
    trial = stays(frame, recode=recode)
    names = ["under 65", "65 to under 80", "80 or over"]
    bands = pd.cut(people.age, [0, 65, 80, 200], right=False, labels=names, ordered=False)
    pd.testing.assert_frame_equal(
        crtcea.subgroups(trial, "band", **COMPLETE),
        crtcea.subgroups(stays(people.assign(band=bands)), "band", **COMPLETE).loc[names],
    )
    assert trial.frame.area.value_counts().to_dict() == {"North": 80, "S": 40}
    with pytest.raises(crtcea.InputError, match="no level 'N' to merge"):
        stays(frame, recode={"area": {"column": "region", "levels": {"North": ["N"]}}})


def test_a_horizon_at_a_visit_is_the_evaluation_without_the_later_ones(people):
    frame = people.assign(u1=people.u1.mask(people.index % 5 == 0))
    short = stays(frame, cost={"nights1": 0.5}, effect=crtcea.Utilities({"u0": 0, "u1": 0.5}))
    found, expected = (
        crtcea.analyse(x, imputations=3) for x in (stays(frame, horizon=0.501), short)
    )
    assert found.summary() == expected.summary()
    between = crtcea.analyse(stays(people, horizon=0.75), **COMPLETE)
    assert "The horizon is 0.75 years" in between.summary()
    cost = 400 * (people.nights1 + people.nights2 / 2)
    assert_allclose(between.arms.mean_cost, cost.groupby(people.arm).mean())


@pytest.mark.parametrize("keys", [{"effect": "u1"}, {"cost": "nights1"}])
def test_a_total_cannot_be_cut_at_a_horizon(people, keys):
    with pytest.raises(crtcea.InputError, match="came as a total, which cannot be cut"):
        stays(people, horizon=0.5, **keys)


def test_dots_in_names_and_backslashes_in_paths(people, tmp_path):
    (tmp_path / "data").mkdir()
    people.rename(columns={"nights1": "n.1", "nights2": "n.2"}).to_csv(tmp_path / "data" / "t.csv")
    file, keys = tmp_path / "e.toml", 'effect = "u1"\ncost = { n.1 = 0.5, n.2 = 1 }'
    file.write_text(f"[data]\nfile = 'data\\t.csv'\n{keys}")
    assert_allclose(observed(crtcea.read_evaluation(file), "cost"), people.nights1 + people.nights2)
    file.write_text(f'[data]\nfile = "data\\t.csv"\n{keys}')
    with pytest.raises(crtcea.InputError, match="a backslash starts a special character"):
        crtcea.read_evaluation(file)
