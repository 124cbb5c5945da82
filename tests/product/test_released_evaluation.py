"""Every key of an evaluation file of format 1 is still read. Additions pass.

test_released_options.py shows that each key of [data] and [costing] has its effect.
"""

import copy
from functools import reduce
from operator import getitem

import pytest
from released_keys import COSTING, KEYWORDS, OPTIONS, evaluation_file, people, tables

import crtcea

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")

TEXTS = [
    "summary",
    "background",
    "analysis_plan",
    "population",
    "setting",
    "comparators",
    "outcomes",
    "costs",
    "distribution",
    "engagement",
    "discussion",
    "funding",
    "conflicts",
]
WHOLE = {
    "format": 1,
    "data": {"file": "t.csv"},
    "costing": {"intervention": {"treatment": {"per_person": 3, "per_cluster": 10, "total": 50}}},
    "analysis": {"imputations": 2},
    "report": {
        "title": "A simulated trial",
        "thresholds": [7000, 9000],
        "currency": "CHF",
        "effect_unit": "good year",
        "perspective_name": "the canton",
        "price_year": "2031/32",
        "baseline": ["area"],
        "models": ["lognormal"],
        "subgroups": ["band"],
    },
    "labels": {
        "arms": {"treatment": "New care"},
        "columns": {"area": "Deprivation"},
        "levels": {"band": {"0": "Low", "1": "Middle", "2": "High"}},
    },
    "outcomes": {
        "Pain": {"effect": "pain", "unit": "twinge", "adjust": ["area"], "lower_is_better": True}
    },
    "scenarios": {
        "Values": {"keep": {"column": "band", "values": [0, 2]}},
        "Range": {"keep": {"column": "baseline", "at_least": -1, "at_most": 1}},
        "Rules": {
            "keep": [
                {"column": "band", "at_least": 1, "arm": "control"},
                {"column": "band", "at_most": 1, "arm": "treatment"},
            ]
        },
        "Departed": {
            "departures": [{"outcome": "cost", "arm": "treatment", "scale": 0.5, "shift": 100}]
        },
    },
    "text": {key: f"Our own words on {key.replace('_', ' ')}." for key in TEXTS},
}
#: The tables of WHOLE whose keys are crtcea's, and not names that the user chose.
PLACES = [
    (),
    ("data",),
    ("costing", "intervention", "treatment"),
    ("report",),
    ("labels",),
    ("outcomes", "Pain"),
    ("scenarios", "Values"),
    ("scenarios", "Values", "keep"),
    ("scenarios", "Range", "keep"),
    ("scenarios", "Rules", "keep", 0),
    ("scenarios", "Departed"),
    ("scenarios", "Departed", "departures", 0),
    ("text",),
]


def assert_is_a_key(folder, document, place, key):
    """The file opens, and would not if the key at that place were one that crtcea lacks."""
    evaluation = crtcea.read_evaluation(evaluation_file(folder, document))
    changed = copy.deepcopy(document)
    table = reduce(getitem, place, changed)
    table[f"{key}_unheard_of"] = table[key]
    with pytest.raises(crtcea.InputError, match=f"{key}_unheard_of"):
        crtcea.read_evaluation(evaluation_file(folder, changed))
    return evaluation


def save(folder):
    frame = people()
    frame["pain"] = frame.band + 3 * (frame.arm == "control")
    frame["cost"] = frame.cost.mask(frame.index % 7 == 0)
    frame.to_csv(folder / "t.csv", index=False)
    return frame


@pytest.mark.parametrize("key", KEYWORDS)
def test_data_costing_and_scenarios_keep_the_keywords_of_reading(key, tmp_path):
    case = KEYWORDS[key]
    document = tables(case.save(tmp_path), case.keys)
    assert_is_a_key(tmp_path, document, ["costing" if key in COSTING else "data"], key)
    document["scenarios"] = {"Other": {key: case.keys[key]}}
    assert_is_a_key(tmp_path, document, ["scenarios", "Other"], key)


@pytest.mark.parametrize("key", OPTIONS)
def test_analysis_and_scenarios_keep_the_options_of_a_plan(key, tmp_path):
    save(tmp_path)
    data, options = {"data": WHOLE["data"]}, OPTIONS[key]
    evaluation = assert_is_a_key(tmp_path, data | {"analysis": options}, ["analysis"], key)
    assert evaluation.plan == crtcea.Plan(**options) != crtcea.Plan()
    assert_is_a_key(tmp_path, data | {"scenarios": {"Other": options}}, ["scenarios", "Other"], key)


@pytest.mark.parametrize("change", [{"control": "treatment"}, {"confidence": 0.9}], ids=str)
def test_a_scenario_may_differ_from_the_base_case_in_its_control_or_confidence(change, tmp_path):
    save(tmp_path)
    document = {
        "data": {"file": "t.csv", "control": "control"},
        "analysis": {"confidence": 0.95},
        "scenarios": {"Other": change},
    }
    evaluation = assert_is_a_key(tmp_path, document, ["scenarios", "Other"], *change)
    assert (evaluation.control, evaluation.plan.confidence) == ("control", 0.95)


def test_false_still_stands_for_no_clusters(tmp_path):
    frame = save(tmp_path)
    file = evaluation_file(tmp_path, {"data": {"file": "t.csv", "cluster": False}})
    found, expected = (
        crtcea.analyse(each, missing="complete-case").increments.se.tolist()
        for each in (file, crtcea.Trial(frame, cluster=None))
    )
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("place", PLACES, ids=lambda place: ".".join(map(str, place)) or "top")
def test_the_other_tables_keep_their_keys(place, tmp_path):
    save(tmp_path)
    for key in reduce(getitem, place, WHOLE):
        assert_is_a_key(tmp_path, WHOLE, place, key)


def test_those_keys_reach_the_report(tmp_path):
    frame = save(tmp_path)
    evaluation = crtcea.read_evaluation(evaluation_file(tmp_path, WHOLE))
    assert tuple(evaluation.thresholds) == (7000, 9000)
    report = crtcea.report(evaluation)
    report.write(tmp_path / "report.html")
    page = " ".join((tmp_path / "report.html").read_text(encoding="utf-8").split())
    words = [x for x in WHOLE["report"].values() if isinstance(x, str)]
    words += [*WHOLE["text"].values(), "New care", "Deprivation", "Middle", "per twinge avoided"]
    assert [each for each in words if each not in page] == []
    assert "area" in report.tables["balance"].index
    assert set(report.tables["comparison"].index.unique("model")) == {"lognormal", "participant"}

    analyses = report.tables["analyses"].droplevel(["kind", "treatment"])
    treated = frame.arm == "treatment"
    kept = [frame.band != 1, frame.baseline.between(-1, 1), frame.band != 2 * treated]
    assert analyses.people[["Values", "Range", "Rules"]].tolist() == [x.sum() for x in kept]
    departure = crtcea.Departure("cost", "treatment", scale=0.5, shift=100)
    expected = crtcea.sensitivity(evaluation, {"Departed": [departure]}).cost
    assert analyses.cost["Departed"] == pytest.approx(expected["Departed"])
    assert analyses.cost["Departed"] != pytest.approx(analyses.cost["Base case"])
