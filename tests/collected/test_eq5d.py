import numpy as np
import pandas as pd
import pytest
from by_hand import people, totals, trial

import crtcea

DIMENSIONS = ["mo", "sc", "ua", "pd", "ad"]
SETS = ["UK-3L", "UK-5L", "England-5L", "USA-5L", "Germany-5L", "Netherlands-5L", "Ireland-5L"]
OWN = pd.DataFrame(
    [
        (state, age, sex, base - old / 10 - (sex == "M") / 100)
        for state, base in ((11111, 1.0), (21111, 0.8))
        for old, age in enumerate(["<35", "35-64", "65+"])
        for sex in "FM"
    ],
    columns=["state", "age", "sex", "utility"],
)


def answers(codes):
    return pd.DataFrame([list(map(int, str(code))) for code in codes], columns=DIMENSIONS)


@pytest.mark.parametrize("name", SETS)
def test_every_state_has_its_published_utility(shared, name):
    table = pd.read_csv(shared / "reference" / "eq5d_utilities.csv")
    assert set(table.value_set) == set(SETS)
    own = table[table.value_set == name]
    assert len(own) == int(name[-2]) ** 5
    for states in (own.state, own.state.astype(str), answers(own.state).set_axis(own.index)):
        pd.testing.assert_series_equal(crtcea.eq5d(states, name), own.utility, atol=1e-12, rtol=0)


def test_a_state_by_hand():
    assert crtcea.eq5d([11223], "uk-3l")[0] == pytest.approx(
        1 - 0.081 - 0.036 - 0.123 - 0.236 - 0.269
    )


def test_a_blank_or_a_nine_is_a_missing_utility():
    five = answers([11111, 19111, 11111]).astype(float)
    five.iloc[2, 4] = np.nan
    assert crtcea.eq5d(five, "UK-5L").isna().tolist() == [False, True, True]
    codes = pd.Series(["11111", "19111", "NA", None, "9", "99999"])
    assert crtcea.eq5d(codes, "UK-5L").notna().tolist() == [True] + [False] * 5


@pytest.mark.parametrize(
    ("states", "name", "message"),
    [
        (answers([11111, 11411]), "UK-3L", "Column 'ua', row 1, has 4.*1 to 3"),
        (answers([11111, 11110]), "UK-5L", "Column 'ad', row 1, has 0"),
        (answers([19611]), "UK-5L", "Column 'ua', row 0, has 6"),
        (answers([11111]) * 1.5, "UK-5L", "has 1.5"),
        (answers([11111]).iloc[:, :4], "UK-5L", "five dimensions"),
        *(
            ([11111, bad], "UK-5L", "row 1.*no EQ-5D state")
            for bad in (1111, 111111, 11611, 0.8, -11111)
        ),
        ([11111], "UK5L", "Did you mean 'UK-5L'"),
        ([11112], {11111: 1, 11113: 0.5}, "row 0.*lacks"),
        ([11111], {11111: 100}, "at most 1"),
        ([11111], OWN, "needs each person's age"),
        ([11111], OWN[["state", "utility"]], "repeats"),
    ],
)
def test_any_other_bad_answer_is_refused_by_row(states, name, message):
    with pytest.raises(crtcea.InputError, match=message):
        crtcea.eq5d(states, name)


def test_your_own_table_may_depend_on_age_and_sex(tmp_path):
    OWN.to_csv(tmp_path / "own.csv", index=False)
    for table in (OWN, tmp_path / "own.csv"):
        found = crtcea.eq5d([11111, 21111, 21111], table, age=[34.9, 64.5, 65], sex=["f", "M", "F"])
        assert list(found) == pytest.approx([1, 0.69, 0.6])
    with pytest.warns(crtcea.CrtceaWarning, match="Could not score 1 answer"):
        assert crtcea.eq5d([11111], OWN, age=[np.nan], sex=["F"]).isna().all()
    with pytest.raises(crtcea.InputError, match="row 0, has 'X'"):
        crtcea.eq5d([11111], OWN, age=[40], sex=["X"])


def test_a_trial_scores_codes_and_dimensions_alike(command, tmp_path):
    codes = [11111, 21111, 11211, 11121, 11112, 21211, 21121, 21112]
    frame = people(u1=codes[::-1]).drop(columns=["u0", "u2"]).join(answers(codes))
    effect = crtcea.Utilities({"u0": 0, "u1": 1})
    made = trial(frame, effect=effect, value_set="UK-5L", dimensions={"u0": DIMENSIONS})
    assert totals(made, "effect")[0] == pytest.approx((1 + 1 - 0.032 - 0.041) / 2)
    frame.to_csv(tmp_path / "trial.csv", index=False)
    flags = ["--cost", "c1=0.5,c2=1", "--effect", "u0=0,u1=1", "--value-set", "UK-5L"]
    status, output, _ = command(
        "analyse",
        tmp_path / "trial.csv",
        *flags,
        "--dimensions",
        "u0=mo,sc,ua,pd,ad",
        "--method",
        "gee",
    )
    assert (status, output.strip()) == (0, str(crtcea.analyse(made, method="gee")))
    assert "value set UK-5L" in " ".join(output.split())
