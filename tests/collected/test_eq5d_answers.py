"""Answers as words or labelled codes, and in columns of any order. The people are simulated."""

import numpy as np
import pandas as pd
import pytest

import crtcea

NAMES = ["mo", "sc", "ua", "pd", "ad"]
ITEMS = ["q1", "q2", "q3", "q4", "q5"]
TITLES = ["Mobility", "Self-care", "Usual activities", "Pain/discomfort", "Anxiety/depression"]
SHORT = ["No problems", "Slight problems", "Moderate problems", "Severe problems", "Unable to"]
ALPHABETICAL = dict(enumerate(sorted(SHORT), start=1))
THREE = [
    [
        "I have no problems in walking about",
        "I have some problems in walking about",
        "I am confined to bed",
    ],
    [
        "I have no problems with self-care",
        "I have some problems washing or dressing myself",
        "I am unable to wash or dress myself",
    ],
    [
        "I have no problems with performing my usual activities",
        "I have some problems with performing my usual activities",
        "I am unable to perform my usual activities",
    ],
    [f"I have {x} pain or discomfort" for x in ("no", "moderate", "extreme")],
    [f"I am {x} anxious or depressed" for x in ("not", "moderately", "extremely")],
]
LEVELS = pd.DataFrame(np.random.default_rng(0).integers(1, 6, (80, 5)), columns=ITEMS)
#: The state 12345 under UK-5L.
BY_HAND = 1 - 0.038 - 0.086 - 0.371 - 0.391
OPTIONS = {"effect": "u", "value_set": "UK-5L", "dimensions": {"u": ITEMS}}


def row(cells, names=ITEMS):
    return pd.DataFrame([cells], columns=names)


def people(answers):
    costs = np.random.default_rng(1).gamma(2, 500, len(answers)).round()
    return answers.assign(arm=answers.index % 2, cluster=answers.index % 8, cost=costs)


def coded(labels, levels=LEVELS):
    codes = {SHORT.index(word) + 1: code for code, word in labels.items()}
    return levels.apply(lambda own: own.map(codes))


def from_stata(folder, answers, labels=None, titles=None, **options):
    people(answers).to_stata(
        folder / "trial.dta",
        write_index=False,
        value_labels=dict.fromkeys(ITEMS, labels) if labels else None,
        variable_labels=titles,
    )
    return crtcea.read_trial(folder / "trial.dta", **OPTIONS | options)


def assert_scored(trial, levels=LEVELS, value_set="UK-5L"):
    states = levels @ 10 ** np.arange(4, -1, -1)
    np.testing.assert_allclose(trial.frame.u, crtcea.eq5d(states, value_set))


def test_the_wording_of_five_levels_is_read_in_any_order(shared):
    words = pd.read_csv(shared / "data/delivered/questionnaires.csv").filter(like="eq_")
    stems = {"": 1, "slight": 2, "moderate": 3, "severe": 4, "extreme": 5, "unable": 5}
    levels = words.map(lambda x: max(v for k, v in stems.items() if k in x), na_action="ignore")
    expected = crtcea.eq5d(levels.set_axis(ITEMS, axis=1), "UK-5L")
    mixed = words.iloc[:, [3, 0, 4, 2, 1]].set_axis(ITEMS, axis=1)
    for given in (words, mixed, mixed.astype("category")):
        pd.testing.assert_series_equal(crtcea.eq5d(given, "UK-5L"), expected)


def test_the_wording_of_three_levels():
    words = pd.DataFrame(dict(zip(ITEMS, THREE, strict=True)))
    assert list(crtcea.eq5d(words, "UK-3L")) == pytest.approx([1, 0.516, -0.594])
    short = row(["Confined to bed", "Some problems", "None", "Moderate", "Extreme"])
    assert crtcea.eq5d(short, "UK-3L")[0] == pytest.approx(0.65 - 0.314 - 0.104 - 0.123 - 0.236)


@pytest.mark.parametrize(
    "cells",
    [
        ["No problems", "Slight", "Moderate problems", "Severe", "Extreme"],
        ["1. NO PROBLEMS", "2, slight", "3 - Moderate", "(4) Severe", "5=Unable to/extreme"],
        ["0. None", "1. Slight", 3, "4", "  extremely "],
    ],
)
def test_short_forms_and_leading_codes(cells):
    assert crtcea.eq5d(row(cells), "UK-5L")[0] == pytest.approx(BY_HAND)


@pytest.mark.parametrize("word", ["Not answered", "9. Don't know", "No answer", "NA", "", None])
def test_words_for_missing_are_blanks(word):
    assert crtcea.eq5d(row(["Slight"] * 4 + [word]), "UK-5L").isna().all()
    assert crtcea.eq5d(["11111", word], "UK-5L").isna().tolist() == [False, True]


@pytest.mark.parametrize(
    ("word", "name", "message"),
    [
        *((x, "UK-5L", "answer of the EQ-5D-3L.*UK-3L") for x in ("Some problems", THREE[0][2])),
        *(
            (x, "UK-3L", "answer of the EQ-5D-5L.*UK-5L")
            for x in ("Slight", "Severe", "Unable to walk about", "Moderate problems walking")
        ),
        *(
            (x, "UK-5L", "no EQ-5D answer.*missing_values")
            for x in ("No idea", "Not severe", "No walking", "Slight or moderate", "Keine")
        ),
    ],
)
def test_other_words_are_refused_by_column_and_row(word, name, message):
    given = pd.DataFrame([["No problems"] * 5, [word, *["No problems"] * 4]], columns=ITEMS)
    with pytest.raises(crtcea.InputError, match=f"Column 'q1', row 1, has '{word}'.*{message}"):
        crtcea.eq5d(given, name)


@pytest.mark.parametrize("labels", [ALPHABETICAL, dict(enumerate(SHORT))])
def test_value_labels_decide_the_level(labels, tmp_path):
    assert_scored(from_stata(tmp_path, coded(labels), labels))


@pytest.mark.parametrize(
    "labels",
    [
        {1: "No problems", 5: "Unable to"},
        dict(enumerate(["Keine", "Leichte", "Mittlere", "Starke", "Extreme Probleme"], start=1)),
        {1: "I have no problems in walking about"},  # One set of labels serves all five.
    ],
)
def test_codes_stand_if_no_label_contradicts_them(labels, tmp_path):
    assert_scored(from_stata(tmp_path, LEVELS, labels))


def test_three_levels_may_be_labelled_loosely(tmp_path):
    labels, levels = {1: "None", 2: "Moderate", 3: "Severe"}, LEVELS.clip(upper=3)
    assert_scored(from_stata(tmp_path, levels, labels, value_set="UK-3L"), levels, "UK-3L")


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({2: "No problems"}, "code 2 as 'No problems', which is level 1"),
        ({1: "No problems", 2: "Some problems"}, "code 2 as 'Some problems'.*EQ-5D-3L"),
    ],
)
def test_labels_that_leave_the_levels_in_doubt_are_refused(labels, message, tmp_path):
    with pytest.raises(crtcea.InputError, match=f"Column 'q1' labels the {message}"):
        from_stata(tmp_path, LEVELS, labels)


@pytest.mark.parametrize(
    "names",
    [
        NAMES,
        TITLES,
        [f"eq5d_{x}_6m" for x in NAMES],
        [f"pd_{x}_6mo" for x in NAMES],
        ["EQ5D5LMOB1", "eqSelfCare1", "equsual1", "eq5dpain1", "bl.anx"],
        ["mob", "selfcare", "other", "pain", "anxiety"],
    ],
)
def test_names_put_the_columns_in_order(names):
    given = row([1, 2, 3, 4, 5], names).iloc[:, [4, 2, 0, 1, 3]]
    assert crtcea.eq5d(given, "UK-5L")[0] == pytest.approx(BY_HAND)


@pytest.mark.parametrize("names", [[f"q{x}_6mo" for x in "54321"], range(5), [*"abc", "pain", "e"]])
def test_otherwise_the_order_is_as_given(names):
    assert crtcea.eq5d(row([1, 2, 3, 4, 5], names), "UK-5L")[0] == pytest.approx(BY_HAND)


def test_variable_labels_put_the_columns_in_order(tmp_path):
    titles = {x: f"EQ-5D: {title}" for x, title in zip(ITEMS, TITLES, strict=True)}
    assert_scored(from_stata(tmp_path, LEVELS, titles=titles, dimensions={"u": ITEMS[::-1]}))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (row([1] * 5, ["mo0", "mo1", *NAMES[2:]]), "'mo0' and 'mo1' both look like mobility"),
        (row([1] * 5, [f"mo{x}" for x in range(5)]), "both look like mobility"),
        (row(["No pain", 1, 1, 1, 1], NAMES), "'mo' looks like mobility and pain"),
        (row([1] * 5, ["pain", *ITEMS[1:]]), "'pain' looks like pain, but is in the place of mob"),
    ],
)
def test_conflicting_signs_of_the_dimensions_are_refused(given, message):
    with pytest.raises(crtcea.InputError, match=message):
        crtcea.eq5d(given, "UK-5L")


def test_three_levels_scored_as_five_draw_one_warning_over_all_visits():
    def warnings(before, after, value_set="UK-5L"):
        frame = pd.DataFrame({"u0": before + [11121] * 70, "u1": after + [21111] * 70})
        effect = crtcea.Utilities({"u0": 0, "u1": 1})
        trial = crtcea.Trial(people(frame), effect=effect, value_set=value_set)
        result = crtcea.analyse(trial, estimand="participant")
        return [text for text in result.warnings if "EQ-5D-3L" in text]

    ten = [11311] * 10
    with pytest.warns(crtcea.CrtceaWarning, match="20 EQ-5D answers are 3 and none is 4 or 5"):
        assert len(warnings(ten, ten)) == 1
    assert not warnings(ten, [*ten[1:], 11111])
    assert not warnings(ten, [*ten[1:], 14311])
    assert not warnings(ten, ten, "UK-3L")


def test_words_are_doubted_only_if_none_is_peculiar_to_five_levels():
    crtcea.eq5d(pd.DataFrame([["Slight", *["Moderate"] * 4]] * 5), "UK-5L")
    with pytest.warns(crtcea.CrtceaWarning, match="none is slight or severe"):
        crtcea.eq5d(pd.DataFrame([["Extreme", *["Moderate"] * 4]] * 5), "UK-5L")


@pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")
@pytest.mark.parametrize("name", ["imputed.csv", "imputed.dta"])
@pytest.mark.parametrize("labels", [None, ALPHABETICAL, dict(enumerate(SHORT))])
def test_a_skipped_answer_is_filled_in_and_the_imputations_read_back(labels, name, tmp_path):
    lost = LEVELS.index % 7 == 0
    levels = LEVELS.assign(q2=LEVELS.q2.mask(lost))
    given = coded(labels or dict(zip(SHORT, SHORT, strict=True)), levels)
    options = OPTIONS | {"dimensions": {"u": ITEMS[::-1]}}
    titles = dict(zip(ITEMS, TITLES, strict=True))
    plan = {"imputations": 3, "estimand": "participant"}
    imputed = crtcea.impute(from_stata(tmp_path, given, labels, titles, **options), **plan)

    possible = np.column_stack([crtcea.eq5d(LEVELS.assign(q2=x), "UK-5L") for x in range(1, 6)])
    plain = crtcea.impute(crtcea.Trial(people(levels), **OPTIONS), **plan)
    for own, expected in zip(imputed, plain, strict=True):
        assert np.isclose(possible, own[["u"]]).any(axis=1).all()
        np.testing.assert_allclose(own.u, expected.u)

    imputed.write(tmp_path / name)
    again = crtcea.analyse(crtcea.read_trial(tmp_path / name, **options), estimand="participant")
    pd.testing.assert_frame_equal(again.increments, crtcea.analyse(imputed).increments)
    with pytest.raises(crtcea.InputError, match="England-5L did not score"):
        crtcea.read_trial(tmp_path / name, **options | {"value_set": "England-5L"})
