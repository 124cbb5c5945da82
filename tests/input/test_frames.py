"""What `Trial` makes of a frame, and its options."""

import decimal
import json
import warnings

import numpy as np
import pandas as pd
import pytest

import crtcea
from crtcea._messages import shown
from crtcea._trial.trial import people_of
from input.saved import CLEAN, assert_clean, assert_refused

FRAMES = {
    "nullable": CLEAN.convert_dtypes(),
    "arrow": CLEAN.convert_dtypes(dtype_backend="pyarrow"),
    "objects": CLEAN.astype(object),
    "text": CLEAN.map(str),
    "categories": CLEAN.astype(dict.fromkeys(["arm", "cluster", "cost", "town"], "category")),
    "unused category": CLEAN.astype({"arm": pd.CategoricalDtype(["x", "treatment", "control"])}),
    "decimals": CLEAN.assign(cost=[decimal.Decimal(str(x)) for x in CLEAN["cost"]]),
    "money": CLEAN.assign(cost=CLEAN["cost"].map("£{:,.2f}".format, na_action="ignore")),
    "repeated index": CLEAN.set_axis([7] * len(CLEAN)),
    "cluster in the index": CLEAN.set_index(["cluster", "id"]),
    "cluster in both": CLEAN.set_index("cluster", drop=False),
    "headers": CLEAN.rename(columns=lambda name: f"{name.title()} "),
    "a column of lists": CLEAN.assign(visits=[[1, 2]] * len(CLEAN)),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_any_frame_gives_the_same_trial_and_is_left_alone(kind):
    frame = FRAMES[kind]
    before = frame.copy()
    trial = crtcea.Trial(frame, missing_values=[-99])
    assert_clean(trial)
    completed = crtcea.impute(trial, auxiliary=["age", "town"], imputations=2)[0]
    assert completed.index.equals(frame.index)
    assert completed[people_of(trial).outcome_columns].notna().all(axis=None)
    pd.testing.assert_frame_equal(frame, before)


def test_later_changes_to_the_frame_do_not_reach_the_trial():
    frame = CLEAN.copy()
    trial = crtcea.Trial(frame)
    frame.loc[0, "cost"] = 1.0
    assert_clean(trial)


def test_an_exact_name_wins_and_two_near_ones_are_refused():
    frame = CLEAN.assign(Cost=1.0)
    assert_clean(crtcea.Trial(frame))
    with pytest.raises(crtcea.InputError, match="More than one column is called 'COST'"):
        crtcea.Trial(frame, cost="COST")
    with pytest.raises(crtcea.InputError, match="'cost' is named twice"):
        crtcea.Trial(CLEAN, cost=["cost", "COST"])


def test_messy_incomplete_auxiliaries_are_completed():
    age = [f"{x} " if i % 9 else "NA" for i, x in enumerate(CLEAN["age"])]
    smoker = ["yes", "no", "No ", ".", "no", "yes"] * 8
    trial = crtcea.Trial(CLEAN.assign(age=age, smoker=smoker))
    for _ in range(2):  # The caution outlasts the cleaning of the column.
        assert "'no', 'No'" in people_of(trial).encoded("smoker", "auxiliary").warnings[0]
    with warnings.catch_warnings(action="ignore", category=crtcea.CrtceaWarning):
        completed = crtcea.impute(trial, auxiliary=["age", "smoker"], imputations=2)[0]
    assert set(completed["smoker"]) == {"yes", "no"}
    assert np.isfinite(completed["age"]).all()


def test_numbers_mixed_with_text_never_become_a_category_silently():
    frame = CLEAN.assign(stays=["0", "1", "2", "3+"] * 12, dose=["5", "5 mg", "9 mg"] * 16)
    trial = crtcea.Trial(frame)
    assert "mixes numbers with text" in people_of(trial).encoded("dose", "auxiliary").warnings[0]
    with pytest.raises(crtcea.InputError, match=r"'3\+'.*name it in categorical"):
        people_of(trial).encoded("stays", "auxiliary")
    declared = people_of(crtcea.Trial(frame, categorical=["Stays"])).encoded("stays", "auxiliary")
    assert (declared.levels, declared.warnings) == (("0", "1", "2", "3+"), ())


def test_an_id_given_as_an_auxiliary_is_refused_by_name(frame):
    trial = crtcea.Trial(frame.assign(nhs=[f"P{i}" for i in range(len(frame))]))
    with pytest.raises(crtcea.InputError, match=rf"'nhs' has {len(frame)} different labels"):
        crtcea.analyse(trial, auxiliary=["nhs"])


def test_treatment_picks_the_pair_from_three_arms():
    third = CLEAN[:12].assign(arm="leaflet", cluster="S1")
    frame = pd.concat([third, CLEAN])
    with pytest.warns(crtcea.CrtceaWarning, match="Left out 12 people in arm 'leaflet'"):
        assert_clean(crtcea.Trial(frame, treatment="Treatment"))
    with pytest.raises(crtcea.InputError, match="both the arm 'control'"):
        crtcea.Trial(frame, treatment="control")
    with pytest.raises(crtcea.InputError, match="doubt"):
        crtcea.Trial(frame.replace({"control": "a"}), treatment="leaflet")
    assert crtcea.Trial(CLEAN, treatment="control").control == "treatment"


def test_ids_that_restart_in_each_arm():
    frame = CLEAN.assign(cluster=CLEAN["cluster"].str[1:].astype(int) % 4)
    with pytest.raises(crtcea.InputError, match=r"both arms: 1, 2, 3, 0.*clusters_restart=True"):
        crtcea.Trial(frame)
    assert_clean(crtcea.Trial(frame, clusters_restart=True))


@pytest.mark.parametrize(
    ("column", "code"),
    [("cost", -99), ("cost", 999), ("cost", 99999), ("cost", -1), ("qaly", 9), ("qaly", -88)],
)
def test_a_suspected_code_draws_a_warning_until_it_is_declared(column, code):
    frame = CLEAN.fillna({column: code})
    with pytest.warns(crtcea.CrtceaWarning, match=rf"'{column}', row .*missing_values=\[{code}\]"):
        crtcea.Trial(frame)
    for declared in (code, [str(code), "refused"], {column.upper(): [code]}):
        assert_clean(crtcea.Trial(frame, missing_values=declared))


def test_ordinary_values_are_not_suspected():
    ages = np.resize(np.arange(76, 100), len(CLEAN))
    frame = CLEAN.assign(age=ages, sign=[-1, 1] * 24, change=[-1, 0, 1] * 16, score=ages % 11)
    frame.loc[0, "cost"] = 999
    trial = crtcea.Trial(frame.assign(odd=np.where(ages == 80, 999, ages)))
    for name in ("age", "sign", "change", "score"):
        assert people_of(trial).encoded(name, "auxiliary").warnings == ()
    assert "has 999" in shown(people_of(trial).encoded("odd", "auxiliary").warnings[0])


@pytest.mark.parametrize(
    ("written", "declared"),
    [("Refused ", "refused"), ("-£99.00", -99), (float(np.float32(999.9)), 999.9)],
)
def test_a_declared_code_matches_however_it_is_stored(written, declared):
    frame = CLEAN.assign(cost=[written if np.isnan(x) else x for x in CLEAN["cost"]])
    assert_clean(crtcea.Trial(frame, missing_values=[declared]))


def test_a_general_code_spares_cluster_ids_and_says_so():
    frame = CLEAN.fillna({"cost": 99}).assign(cluster=CLEAN["cluster"].str[1:].astype(int) + 98)
    with pytest.warns(crtcea.CrtceaWarning, match="99, which was kept as an id"):
        assert_clean(crtcea.Trial(frame, missing_values=[99]))


@pytest.mark.parametrize(
    "option",
    [{"decimal": ";"}, {"missing_values": [None]}, {"clusters_restart": "no"}, {"treatment": 3}],
    ids=str,
)
def test_a_wrong_option_is_refused_by_name(option):
    with pytest.raises(crtcea.InputError, match=next(iter(option))):
        crtcea.Trial(CLEAN, **option)


def test_a_misspelt_keyword_is_refused_before_the_file_is_read():
    with pytest.raises(crtcea.InputError, match="Did you mean 'cluster'"):
        crtcea.read_trial("absent.csv", clusters="site")


@pytest.mark.filterwarnings("ignore:.*only 4 clusters")
def test_the_flags_mirror_the_keywords(tmp_path, command):
    third = CLEAN[:6].assign(arm="leaflet")
    messy = pd.concat([CLEAN.fillna({"cost": -99, "qaly": -98}), third])
    messy["cluster"] = messy["cluster"].str[1:].astype(int) % 4
    messy.to_csv(tmp_path / "messy.csv", sep=";", decimal=",", encoding="cp850", index=False)
    expected = json.loads(crtcea.analyse(crtcea.Trial(CLEAN), imputations=3).to_json())
    for codes in ("-99,-98", "cost=-99,qaly=-98"):
        _, output, errors = command(
            *("analyse", tmp_path / "messy.csv", "--json", "--imputations", 3, "--decimal", ","),
            *("--treatment", "treatment", "--clusters-restart", "--encoding", "cp850"),
            *("--missing-values", codes),
        )
        assert json.loads(output)["increments"] == expected["increments"]
        assert "Left out 6 people" in errors


def test_a_messy_file_with_a_row_for_each_visit(tmp_path):
    visits = [
        CLEAN.assign(Visit="Baseline", cost=5.0),
        CLEAN.assign(Visit="Year 1", arm=CLEAN["arm"].str.upper()),
    ]
    frame = pd.concat(visits).fillna({"cost": -99})
    path = tmp_path / "long.csv"
    frame.to_csv(path, sep=";", decimal=",", index=False)
    options = {"person": "ID", "visit": "visit", "times": {"baseline": 0, "year 1": 1}}
    assert_clean(crtcea.read_trial(path, missing_values=[-99], **options))

    frame.astype({"cost": object}).replace({-99: "lost"}).to_csv(path, index=False)
    assert_refused(path, "Column 'cost', row 52", "'lost'", **options)


def test_false_is_no_cost_but_a_column_of_truths_is_an_effect():
    costs = CLEAN["cost"].astype(object)
    costs[[0, 1]] = [0, False]
    with pytest.raises(crtcea.InputError, match="Column 'cost', row 1, has the text False"):
        crtcea.Trial(CLEAN.assign(cost=costs))
    trial = crtcea.Trial(CLEAN.assign(qaly=[True, False, None, "NA"] * 12))
    np.testing.assert_array_equal(trial.frame["qaly"][:4], [1, 0, np.nan, np.nan])


LONG = pd.concat([CLEAN.assign(visit=0), CLEAN.assign(visit=1)], ignore_index=True)
VISITS = {"person": "id", "visit": "visit", "times": {0: 0, 1: 1}}


def test_a_column_of_lists_stops_no_trial_with_a_row_for_each_visit():
    assert_clean(crtcea.Trial(LONG.assign(drugs=[["a"]] * len(LONG)), **VISITS))


def test_an_arm_at_one_visit_keeps_all_of_a_persons_rows():
    frame = LONG.assign(arm=LONG["arm"].where(LONG["visit"] == 0))
    frame = pd.concat([frame, frame[frame["id"] == 1].assign(id=99, arm=None)])
    trial = crtcea.Trial(frame, drop_missing_arm=True, **VISITS)
    assert_clean(trial)
    assert people_of(trial).notes[0].startswith("Left out 2 rows with no arm")


def test_a_refusal_has_no_place_in_an_ordered_category():
    levels = ["low", "high", "Refused"]
    band = pd.Categorical(levels * 16, levels, ordered=True)
    trial = crtcea.Trial(CLEAN.assign(band=band))
    column = people_of(trial).encoded("band", "auxiliary")
    np.testing.assert_array_equal(column.arrays[0][:3], [0, 1, np.nan])
    assert "16 values of 'Refused' as missing" in column.warnings[0]
    with warnings.catch_warnings(action="ignore", category=crtcea.CrtceaWarning):
        completed = crtcea.impute(trial, auxiliary=["band"], imputations=2)[0]
    assert set(completed["band"]) == {"low", "high"}


def test_the_na_of_an_r_data_frame_is_missing_and_raises_no_warning(frame):
    """As reticulate hands it over, bit for bit."""
    bits = frame.cost.to_numpy().view(np.uint64).copy()
    bits[frame.cost.isna()] = 0x7FF00000000007A2
    from_r, usual = (
        crtcea.analyse(crtcea.Trial(each), imputations=2).increments
        for each in (frame.assign(cost=bits.view(np.float64)), frame)
    )
    assert from_r.equals(usual)
