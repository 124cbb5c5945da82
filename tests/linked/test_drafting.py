"""`crtcea init` on a folder."""

import tomllib

import pytest
from delivery import PRICES, by_hand, dated, tables, totals
from numpy.testing import assert_allclose

import crtcea


@pytest.fixture
def drafted(command, tmp_path):
    def run(folder, *flags):
        status, _, errors = command("init", folder, "-o", tmp_path / "e.toml", *flags)
        assert status == 0, errors
        return (tmp_path / "e.toml").read_text(encoding="utf-8")

    return run


def test_the_draft_of_the_delivered_trial_has_its_totals(shared, drafted, tmp_path):
    folder = shared / "data" / "delivered"
    text = drafted(folder, "--value-set", "England-5L")
    found, expected = (
        crtcea.read_evaluation(x) for x in (tmp_path / "e.toml", folder / "evaluation.toml")
    )
    assert_allclose(totals(found), totals(expected))
    assert "totals.csv was left out" in text
    assert 'value_set = "England-5L"\n' in text  # What the user gave is no guess.


def test_every_guess_is_marked_and_check_counts_them(request, drafted, command, tmp_path):
    text = drafted(request.config.rootpath / "examples" / "falls_files")
    keys = [line for line in text.splitlines() if " = " in line and not line.startswith("#")]
    plain = {line.split()[0] for line in keys if "# GUESS: " not in line}
    assert plain == {"format", "file", "imputations", "seed", "thresholds"}
    assert tomllib.loads(text)["files"]["admissions"]["linked"] == "records_linked"
    status, output, _ = command("check", tmp_path / "e.toml")
    assert status == 0
    assert f"{text.count('# GUESS: ')} lines marked GUESS" in output


def test_other_names_and_formats_are_guessed_too(drafted, tmp_path):
    given, folder = tables(), tmp_path / "sent"
    folder.mkdir()
    names = {"id": "PatientID", "start": "RandDate", "first": "from", "last": "until"}
    names |= {"u": "utility", "daily": "per_day", "died": "DoD", "nights": "Quantity"}
    for name, table in given.items():
        dated(table).rename(columns=names).to_excel(folder / f"{name}.xlsx", index=False)
    rows = "".join(f"{item},{price}\n" for item, price in PRICES.items())
    (folder / "list.csv").write_text(f"Item,Cost\n{rows}")
    (folder / "empty.csv").touch()
    assert "empty.csv could not be read" in drafted(folder)
    assert_allclose(totals(crtcea.read_evaluation(tmp_path / "e.toml")), by_hand(given)[:, :2])


def test_a_folder_with_no_list_of_people_is_refused(command, tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n1,2\n")
    status, _, errors = command("init", tmp_path, "-o", tmp_path / "e.toml")
    assert status == 2
    assert "with an id and an arm. It has 'a.csv'. Name those columns with --person" in errors


def test_decimal_times_and_a_repeated_death_are_drafted_as_they_are(drafted, tmp_path):
    given, folder = tables(), tmp_path / "sent"
    folder.mkdir()
    labels = {"Month 6": "0.5 years", "Month 18": "1,5 years"}
    given["forms"] = given["forms"].replace({"visit": labels})
    given["deaths"] = given["deaths"].iloc[[0, 0, 1, 2, 3]]
    for name, table in given.items():
        dated(table).rename(columns={"u": "utility"}).to_csv(folder / f"{name}.csv", index=False)
    files = tomllib.loads(drafted(folder))["files"]
    assert files["forms"]["times"] == {"Baseline": 0, "0.5 years": 0.5, "1,5 years": 1.5}
    assert files["deaths"]["death"] == "died"
