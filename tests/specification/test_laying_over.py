"""The one rule for changes, and the `Spec` that it makes."""

import inspect
import json
from pathlib import Path

import pytest

import crtcea
from crtcea import Intervention
from crtcea._messages import shown
from crtcea._spec.changes import laid_over, stages_changed
from crtcea._spec.reading import read_spec
from crtcea._spec.spec import READING, Spec
from crtcea._spec.writing import spec_text
from properties import in_pandas
from properties.comparing import assert_means
from properties.drawing import QUIET, every_feature
from properties.studies import simulated

pytestmark = QUIET

FIVE = ["mo", "sc", "ua", "pd", "ad"]
#: By key: a table, a change to it, and the two merged.
MERGED = {
    "unit_costs": ({"gp": 45, "bed": 480}, {"gp": 60}, {"bed": 480, "gp": 60}),
    "discount": (0.035, {"effect": 0.015}, {"cost": 0.035, "effect": 0.015}),
    "intervention": (
        {2: {"per_person": 30}, 3: {"total": 90}},
        {"2": {"per_person": 5}},
        {3: Intervention(total=90), "2": Intervention(per_person=5)},
    ),
    "dimensions": ({"u0": FIVE}, {"u1": FIVE[::-1]}, {"u0": FIVE, "u1": FIVE[::-1]}),
    "demographics": ({"age": "a", "sex": "s"}, {"age": "b"}, {"sex": "s", "age": "b"}),
    "times": ({1: 0, 2: 0.5}, {"2": 0.6}, {1: 0, "2": 0.6}),
}
#: By key: a table, its replacement, and the entry that is lost.
REPLACED = {
    "adjust": ({"cost": ["c0"], "effect": ["u0"]}, {"effect": ["age"]}, "cost"),
    "auxiliary": ({"a": ["x"], "b": ["y"]}, {"b": ["z"]}, "a"),
    "cost": ({"c1": 0.5, "c2": 1}, {"c1": 0.5}, "c2"),
    "effect": (crtcea.Utilities({"u0": 0, "u1": 1}), crtcea.Utilities({"u0": 0, "u2": 2}), "u1"),
    "cost_categories": ({"Care": ["gp"], "Beds": ["bed"]}, {"Care": ["bed"]}, "Beds"),
    "missing_values": ({"age": [99], "gp": [-1]}, {"gp": [-9]}, "age"),
}


def changed(key, *values):
    spec = Spec()
    for value in values:
        spec = laid_over(spec, {key: value})
    return spec


@pytest.mark.parametrize("key", MERGED)
def test_a_table_that_merges_keeps_its_other_entries_and_an_empty_one_clears(key):
    first, second, expected = MERGED[key]
    spec = changed(key, first, second)
    assert (getattr(spec, key), spec.notes) == (expected, ())
    cleared = changed(key, first, {})
    assert (getattr(cleared, key), cleared.notes) == ({}, ())


@pytest.mark.parametrize("key", REPLACED)
def test_a_table_that_replaces_says_what_it_dropped(key):
    first, second, lost = REPLACED[key]
    spec = changed(key, first, second)
    assert spec == changed(key, second)
    assert list(map(shown, spec.notes)) == [
        f"The new {key} takes the place of the earlier one, so its entry for {lost!r} was dropped."
    ]
    assert changed(key, first, first).notes == ()


def test_an_arms_intervention_is_replaced_whole():
    spec = changed("intervention", {2: {"per_person": 30, "total": 90}}, {2: {"per_person": 5}})
    assert spec.intervention == {2: Intervention(per_person=5)}
    assert "its total for arm 2 was dropped" in spec.notes[0]


def test_a_note_reaches_the_result_and_the_command_line(tmp_path, command):
    file = simulated("adjustment").having(analysis={"missing": "complete-case"}).write(tmp_path)
    said = "its entry for 'cost' was dropped"
    assert said in " ".join(crtcea.analyse(file, adjust={"effect": ["age"]}).notes)
    assert said in command("analyse", file, "--adjust", "effect=age")[2]


def test_the_later_price_wins_between_an_item_and_one_of_its_visits(tmp_path):
    study = simulated().having(analysis={"missing": "complete-case"})
    dearer = crtcea.read_evaluation(study.write(tmp_path)).repriced(unit_costs={"gp_2": 90})
    doubled = study.people.assign(gp_2=2 * study.people.gp_2)
    assert_means(crtcea.analyse(dearer), in_pandas.pooled_means(study, [doubled]))
    again = dearer.repriced(unit_costs={"gp": 45})
    assert_means(crtcea.analyse(again), in_pandas.pooled_means(study, [study.people]))


def test_a_flag_for_one_price_keeps_the_others(tmp_path, command):
    study = simulated().having(analysis={"missing": "complete-case"})
    output = command("analyse", study.write(tmp_path), "--unit-costs", "gp=60", "--json")[1]
    people = study.people.dropna()
    cost = 60 * (people.gp_1 + people.gp_2) + 300 * (people.bed_1 + people.bed_2)
    expected = cost.groupby(people.arm).mean().diff()[2]
    assert json.loads(output)["increments"]["cost"]["estimate"] == pytest.approx(expected)


def test_a_new_rate_for_effects_leaves_costs_discounted(frame):
    people = frame.dropna().assign(u0=0.5)
    effect = crtcea.Utilities({"u0": 0, "qaly": 2})
    trial = crtcea.Trial(people, cost={"cost": (1, 2)}, effect=effect, discount=0.035)
    result = crtcea.analyse(trial.repriced(discount={"effect": 0.25}), estimand="participant")
    means = people.groupby("arm")[["cost", "qaly"]].mean()
    area = (0.75 * 0.5 + 0.25 * means.qaly) + (0.25 * 0.5 + 0.75 * means.qaly) / 1.25
    assert_means(result, means.assign(cost=means.cost / 1.035, qaly=area))


@pytest.mark.parametrize(
    ("changes", "stages"),
    [
        ({"unit_costs": {"gp": 45}}, set()),
        ({"unit_costs": {"gp": 46}, "discount": 0.1}, {"valuation"}),
        ({"death": "died"}, {"reading"}),
        ({"seed": 0, "confidence": 0.9}, {"imputation", "inference"}),
    ],
)
def test_a_difference_names_the_stages_to_run_again(changes, stages):
    base = laid_over(Spec(), {"unit_costs": {"gp": 45}, "seed": 3})
    assert stages_changed(base, laid_over(base, changes)) == stages


def test_the_keywords_of_a_trial_are_the_keys_for_reading_one():
    keywords = set(inspect.signature(crtcea.Trial).parameters) - {"frame"}
    assert keywords == set(READING) - {"sheet", "encoding"}  # Only a file has these.


@pytest.mark.parametrize("left_out", [(), ("long_layout", "no_clusters"), None])
def test_a_spec_that_is_written_out_reads_back_equal(left_out, tmp_path):
    file = Path(__file__).parents[2] / "examples" / "falls.toml"
    if left_out is not None:
        scenario = {
            "cluster": False,
            "intervention": {},
            "adjust": {"cost": ["age"]},
            "keep": [{"column": "age", "at_least": 0}, {"column": "sex", "values": [1], "arm": 2}],
            "departures": {"outcome": "cost", "shift": -2.5},
        }
        study = simulated(*every_feature(*left_out))
        file = study.having(scenarios={'A "b".c': scenario}, text={"costs": "A.\n\nB."}).write(
            tmp_path
        )
    spec, copy = read_spec(file), file.parent / "copy.toml"
    text = spec_text(spec, copy).replace('file = "', f'file = "{file.parent.as_posix()}/', 1)
    (tmp_path / "copy.toml").write_text(text, encoding="utf-8")
    assert read_spec(tmp_path / "copy.toml") == spec
