"""The crosswalk, a user's own decrements, NICE's layout, and people's sex."""

import itertools

import numpy as np
import pandas as pd
import pytest
from by_hand import people

import crtcea

UK = {
    "mobility": [0.069, 0.314],
    "self_care": [0.104, 0.214],
    "activities": [0.036, 0.094],
    "pain": [0.123, 0.386],
    "anxiety": [0.071, 0.236],
    "any_problem": 0.081,
    "any_worst": 0.269,
}
BANDS = ["18-34", "35-44", "45-54", "55-64", "65+"]
BY_SEX = pd.DataFrame({"state": 11111, "sex": ["Men", "F"], "utility": [0.9, 0.8]})  # Made up.


@pytest.mark.parametrize("value_set", ["UK-crosswalk", UK | {"crosswalk": True}])
def test_every_state_of_the_crosswalk(shared, value_set):
    table = pd.read_csv(shared / "reference" / "eq5d_crosswalk_uk.csv")
    assert len(table) == 5**5
    np.testing.assert_allclose(crtcea.eq5d(table.state, value_set), table.utility, atol=6e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_own_decrements_of_either_sign(sign):
    own = {name: np.multiply(sign, value).tolist() for name, value in UK.items()}
    assert list(crtcea.eq5d([11111, 21232, 33333], own)) == pytest.approx([1, 0.088, -0.594])


def test_own_decrements_in_an_evaluation_file(tmp_path):
    people(state=[12345, 11111, 21111, 11111] * 2).to_csv(tmp_path / "trial.csv", index=False)
    lists = ", ".join(f"{name} = [0, 0.02, 0.1, 0.2]" for name in list(UK)[:5])
    (tmp_path / "own.toml").write_text(
        'format = 2\n[data]\nfile = "trial.csv"\ncost = "c1"\neffect = "state"\n'
        f'value_set = {{ name = "Made-up-5L", {lists}, any_problem = 0.05 }}\n'
    )
    trial = crtcea.read_evaluation(tmp_path / "own.toml")
    assert list(trial.frame.state[:3]) == pytest.approx([0.63, 1, 0.95])


def test_states_as_text_are_still_a_table():
    assert crtcea.eq5d([21111], {"11111": 1, "21111": 0.8})[0] == 0.8


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (UK | {"selfcare": [0.1, 0.2]}, "no key 'selfcare'. Did you mean 'self_care'"),
        ({"mobility": [0.1, 0.2]}, "lacks self_care, activities, pain and anxiety"),
        (UK | {"pain": [0, 0.1, 0.2]}, "3 for pain.*Leave out level 1"),
        (UK | {"pain": [123, 386]}, "386.*thousandths"),
        (UK | {"pain": [-0.1, -0.2]}, "one sign"),
        (UK | {"pain": 0.1}, "Give a list"),
        (UK | {"pain": [0.1, "x"]}, "A decrement of pain is 'x'"),
        (UK | {"name": "uk-3l"}, "no built-in value set"),
        ({x: [0.1] * 4 for x in list(UK)[:5]} | {"crosswalk": True}, "for the EQ-5D-3L"),
    ],
)
def test_faulty_decrements_are_refused(given, message):
    with pytest.raises(crtcea.InputError, match=message):
        crtcea.eq5d([11111], given)


def made_up_mapping(worst):
    """NICE's layout, with made-up utilities whose digits spell the state, age group and sex."""
    rows = itertools.product(*[range(1, worst + 1)] * 5, range(1, 6), (0, 1))
    table = pd.DataFrame(
        rows, columns=[*(f"_Y{worst}_{x}" for x in range(1, 6)), "_age5grp", "_male"]
    )
    return table.assign(**{f"_U{worst}UK": 0.5, "_EUUKcopula": table @ 0.1 ** np.arange(1, 8)})


@pytest.mark.parametrize(
    ("worst", "name"), [(5, "published.csv"), (3, "published.csv"), (3, "r.csv"), (3, "copy.dta")]
)
def test_the_layout_of_nice(worst, name, tmp_path):
    table = made_up_mapping(worst)
    if name == "copy.dta":
        table.to_stata(tmp_path / name, write_index=False)
    else:
        table["_age5grp"] = table["_age5grp"].map(dict(enumerate(BANDS, start=1)))
        table.add_prefix("X" if name == "r.csv" else "").to_csv(tmp_path / name, index=False)
    found = crtcea.eq5d([11112, 32131], tmp_path / name, age=[34.9, 65], sex=["Male", "woman"])
    assert list(found) == pytest.approx([0.1111211, 0.3213150], abs=1e-9)


def test_the_unmapped_utility_is_never_used():
    with pytest.raises(crtcea.InputError, match="lacks _EUUKcopula"):
        crtcea.eq5d([11111], made_up_mapping(3).drop(columns="_EUUKcopula"))


@pytest.mark.parametrize(
    "sex",
    [
        ["male", "FEMALE"],
        ["m", "Women"],
        ["1. Man", "2. Woman"],
        pd.Series([1, 0], name="male"),
        pd.Series([False, True], name="is_female"),
    ],
)
def test_the_ways_to_write_a_sex(sex):
    assert list(crtcea.eq5d([11111] * 2, BY_SEX, sex=sex)) == [0.9, 0.8]


def test_bare_codes_serve_only_a_table_of_the_same_codes():
    assert list(crtcea.eq5d([11111] * 2, BY_SEX.assign(sex=[1, 2]), sex=[2, 1])) == [0.8, 0.9]
    with pytest.raises(crtcea.InputError, match=r"row 0.*has 1.*value labels"):
        crtcea.eq5d([11111] * 2, BY_SEX, sex=[1, 2])


def test_a_trial_finds_a_column_named_female():
    frame = people(state=[11111] * 8, female=[0, 1] * 4)
    trial = crtcea.Trial(frame, cost="c1", effect="state", value_set=BY_SEX)
    assert list(trial.frame.state) == [0.9, 0.8] * 4


@pytest.mark.parametrize(
    ("table", "expected"), [(BY_SEX, [0.8, 0.9]), (BY_SEX.assign(sex=[1, 2]), [0.9, 0.8])]
)
def test_value_labels_decide_the_sex_unless_the_table_has_codes(table, expected, tmp_path):
    frame = people(state=[11111] * 8, sex=[1, 2] * 4)
    frame.to_stata(tmp_path / "trial.dta", value_labels={"sex": {1: "Female", 2: "Male"}})
    trial = crtcea.read_trial(tmp_path / "trial.dta", cost="c1", effect="state", value_set=table)
    assert list(trial.frame.state) == expected * 4
