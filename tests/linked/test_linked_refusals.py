"""A fault in a linked file is refused by its file, column and row, and `check` lists them all."""

import shutil
import stat
import sys

import numpy as np
import pandas as pd
import pytest
from delivery import PRICES, dated, keywords, tables, trial

import crtcea


def edited(name, row, column, value):
    files = {x: dated(own) for x, own in tables().items()}
    files[name] = files[name].astype({column: object})
    files[name].loc[row, column] = value
    return files


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("stays", 4, "id", "p99"), "stays: Column 'id', row 4, has 'p99', which is nobody's id"),
        (("stays", 4, "id", "p007"), "row 4, has 'p007'.*only in its leading zeros"),
        (("stays", 4, "id", None), "stays: Column 'id', row 4, is blank"),
        (("main", 9, "id", "p08"), "row 9, has 'p08'.*an earlier id only in its leading zeros"),
        (("main", 9, "id", "p8"), "row 9, has 'p8', as an earlier row does"),
        (("main", 9, "id", None), "row 9, is blank. Give everybody an id"),
        (("main", 3, "start", None), "deaths: Column 'died', row 0.*no date of randomisation"),
        (("deaths", 1, "id", "p3"), "deaths: Column 'id', row 1, has 'p3', as an earlier row"),
        (("deaths", 1, "died", "2019-05-01"), "deaths: Column 'died', row 1.*a date after it"),
        (("forms", 1, "id", "p0"), "forms: Column 'id', row 1, repeats visit 'Baseline'"),
        (("forms", 1, "visit", "Month 7"), "forms: times has the visits"),
        (("forms", 1, "any_gp", "Maybe"), "'any_gp', row 1, has 'Maybe', which is neither yes nor"),
        (("forms", 1, "gp", -2), "forms: Column 'gp', row 1, has -2.*cannot be negative"),
        (("stays", 4, "day", None), "stays: Column 'day', row 4, is blank. Enter the date"),
        (("stays", 4, "day", "soon"), "row 4, has 'soon', which is no date"),
        (("stays", 4, "ward", None), "row 4, is blank. Say what was used"),
        (("drugs", 0, "drug", "aspirin"), "drugs: There is no price for 'aspirin'"),
        (("drugs", 2, "last", "2001-02-03"), "row 2, has '2001-02-03', which is before its start"),
    ],
)
def test_a_bad_cell_is_named(edit, message):
    files = edited(*edit)
    with pytest.raises(crtcea.InputError, match=message):
        crtcea.Trial(files["main"], **keywords(files))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"person": None, "forms": {"person": "id"}}, "person"),
        ({"randomised": None}, "holds dates. Name the column of the date of randomisation"),
        ({"horizon": 2}, "end at 1.5 years, and nothing is extrapolated"),
        ({"death": "age"}, "death is given for two files"),
        ({"unit_costs": {x: 1 for x in PRICES if x != "gp"}}, "There is no price for 'gp'"),
        ({"unit_costs": PRICES | {"wrad": 1}}, "names 'wrad', which is not among the costs"),
        ({"stays": {"where": {"ward": "Ward C"}}}, "No row has 'Ward C' in column 'ward'"),
        ({"stays": {"items": "ward"}}, "no key 'items' in files.stays. Did you mean 'item'"),
        ({"stays": {"death": "day"}}, "a row for each event, and death is a key"),
        ({"stays": {"date": "nights"}, "horizon": 0.5}, "neither a date nor years"),
        ({"stays": {"file": None}}, "files.stays names no file"),
        ({"forms": {"times": None}}, "needs visit with each visit's time"),
        ({"forms": {"counts": ["gps"]}}, "forms: There is no column 'gps'"),
        ({"missing_values": {"nihgts": [99]}}, "no column 'nihgts'"),
        ({"recode": {"well": {"column": "utility_1", "bands": [0.5]}}}, "is an outcome"),
    ],
)
def test_a_bad_key_is_named(changes, message):
    with pytest.raises(crtcea.InputError, match=message):
        trial(tables(), **changes)


def test_a_filter_for_deaths_needs_their_dates():
    given = tables()
    given["deaths"] = given["deaths"].assign(event="Death", died=given["deaths"].died[1:])
    with pytest.raises(crtcea.InputError, match="The filter says that this person died"):
        trial(given, deaths={"where": {"event": "death"}})


def test_a_filter_warns_of_a_value_like_the_one_that_it_keeps():
    given = tables()
    given["deaths"]["event"] = np.resize(["Death", "Death (stroke)", "Left"], len(given["deaths"]))
    with pytest.warns(
        crtcea.CrtceaWarning, match=r"rows with 'Death \(stroke\)' in column 'event'"
    ):
        trial(given, deaths={"where": {"event": "Death"}})


def test_somebody_who_was_only_screened_is_set_aside():
    given = tables()
    given["main"].loc[99, "id"] = "p99"
    with pytest.warns(crtcea.CrtceaWarning, match="Set aside 1 row"):
        assert len(trial(given)) == 48


def test_a_copied_row_and_a_column_that_disagrees_draw_warnings():
    given = tables()
    given["stays"] = pd.concat([given["stays"], given["stays"][:1]], ignore_index=True)
    with pytest.warns(crtcea.CrtceaWarning, match="stays: .* repeats an earlier row in every"):
        trial(given)
    given = tables()
    given["deaths"] = given["deaths"].merge(given["main"][["id", "age", "arm"]]).assign(age=1)
    made = trial(given)
    assert "deaths_arm" not in made.frame
    with pytest.warns(crtcea.CrtceaWarning, match="own column 'age', which was joined as 'deaths_"):
        crtcea.analyse(made, missing="complete-case", adjust={"cost": ["age"]})
    given["deaths"]["arm"] = "control"
    with pytest.warns(crtcea.CrtceaWarning, match="other values in its own column 'arm'"):
        trial(given)


def test_codes_for_missing_values_reach_the_file_that_has_their_column():
    files = edited("forms", 0, "u", -9)
    made = crtcea.Trial(files["main"], **keywords(files, missing_values={"u": [-9]}))
    assert np.isnan(made.frame.utility_0[0])


@pytest.fixture
def folder(request, tmp_path):
    return shutil.copytree(request.config.rootpath / "examples" / "falls_files", tmp_path / "t")


def spoil(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def test_check_lists_the_problems_of_every_file_at_once(folder, command):
    spoil(folder / "admissions.csv", "F001,", "F1,")
    spoil(folder / "admissions.csv", "Orthopaedic ward", "Stroke unit")
    spoil(folder / "deaths.csv", "17/05/2024", "31/02/2024")
    spoil(folder / "questionnaires.csv", "Slight", "Sleight")
    spoil(folder / "questionnaires.csv", "Yes,3", "Yes,three")
    spoil(folder / "prices.csv", "visit,20", "visit,")
    spoil(folder / "randomisation.csv", "F005,1,Usual care", "F005,1,Exercise")
    status, output, errors = command("check", folder / "evaluation.toml")
    assert status == 2
    assert "Found 7 problems" in errors
    listed = " ".join(output.split())
    causes = ["leading zeros", "'Stroke unit'", "is no date", "'Sleight'", "'three'"]
    causes += ["no cost for 'nurse_visits'", "in the other arm too"]
    assert [cause for cause in causes if cause not in listed] == []


def test_check_lists_every_mistake_in_the_analysis_and_its_scenarios(folder, command):
    for old, new in [
        ('"baseline_cost"', '"cost0"'),
        ("horizon = 0.5", "horizon = 5"),
        ('"falls"', '"fall"'),
    ]:
        spoil(folder / "evaluation.toml", old, new)
    status, output, _ = command("check", folder / "evaluation.toml", "--people", folder / "p.csv")
    assert status == 2
    assert [x for x in ("'cost0'", "horizon is 5", "'fall'") if x not in output] == []
    assert not (folder / "p.csv").exists()


def test_the_audit_adds_up_is_private_and_replaces_no_input(folder, command):
    file = folder / "evaluation.toml"
    assert (
        "would overwrite the input" in command("check", file, "--people", folder / "deaths.csv")[2]
    )
    status, output, _ = command("check", file, "--people", folder / "p.csv")
    assert (status, "personal data" in output) == (0, True)
    found = pd.read_csv(folder / "p.csv")
    parts = found.filter(like="total for").sum(axis="columns", skipna=False)
    np.testing.assert_allclose(parts, found["total cost"])
    np.testing.assert_allclose(found["cost of gp_visits_1"], found.gp_visits_1 * 42 * 1.071)
    area = sum(found[f"utility_{j}"] * found[f"weight of utility_{j}"] for j in range(3))
    np.testing.assert_allclose(area, found.QALYs)
    assert sys.platform == "win32" or stat.S_IMODE((folder / "p.csv").stat().st_mode) == 0o600


@pytest.mark.parametrize(
    ("edits", "causes"),
    [
        ([("evaluation.toml", '"2025/26"', '"2030"')], ["Prices need a year"]),
        ([("evaluation.toml", '"questionnaires.csv"', '"lost.csv"')], ["lost.csv"]),
        ([("evaluation.toml", 'd = "randomised"', 'd = "rand"')], ["no column 'rand'"]),
        ([("evaluation.toml", 'person = "id"\n', "")], ["need each person's id"]),
        ([("randomisation.csv", "/202", "/x202")], ["is no date"]),
        ([("deaths.csv", "17/05/2024", "31/02/2024")], ["is no date"]),
        (
            [("inflation.csv", ",100", ",x"), ("evaluation.toml", '"deaths.csv"', '"lost.csv"')],
            ["lost.csv", "'index'"],
        ),
    ],
)
def test_check_does_not_list_what_only_follows_from_a_problem(folder, command, edits, causes):
    for name, old, new in edits:
        spoil(folder / name, old, new)
    status, output, errors = command("check", folder / "evaluation.toml")
    assert status == 2
    assert f"Found {len(causes)} problem" in errors, output
    assert [cause for cause in causes if cause not in " ".join(output.split())] == []
