"""Every format, and the particulars of Stata, SPSS, SAS and Parquet."""

import datetime
import io
import json
import pickle
import shutil
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

import crtcea
from crtcea._files.formats.contents import Request
from crtcea._files.formats.opening import read_table
from crtcea._trial.trial import people_of
from input.saved import (
    CLEAN,
    assert_clean,
    assert_refused,
)

WRITERS = {
    "trial.csv": lambda frame, path: frame.to_csv(path, index=False),
    "trial.tsv": lambda frame, path: frame.to_csv(path, index=False, sep="\t"),
    "german.csv": lambda frame, path: frame.to_csv(path, index=False, sep=";", decimal=","),
    "trial.xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "old.dta": lambda frame, path: frame.to_stata(path, write_index=False, version=114),
    "trial.dta": lambda frame, path: frame.to_stata(path, write_index=False, version=118),
    "trial.sav": pyreadstat.write_sav,
    "trial.zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "old.xpt": lambda frame, path: pyreadstat.write_xport(
        frame.rename(columns=lambda name: name[:8].upper()), path, file_format_version=5
    ),
    "trial.xpt": pyreadstat.write_xport,
    "trial.parquet": lambda frame, path: frame.set_index(frame.columns[1]).to_parquet(path),
}
BINARY = [name for name in WRITERS if not name.endswith("sv")]


def saved(frame, folder, name):
    WRITERS[name](frame, str(folder / name))
    return folder / name


@pytest.mark.parametrize("name", WRITERS)
def test_pbs_gives_the_same_answer_in_every_format(tmp_path, pbs_frame, command, name):
    plan = {"auxiliary": ["age", "gender", "c0"], "imputations": 5}
    expected = crtcea.analyse(crtcea.Trial(pbs_frame, arm="trt", cluster="site", control=1), **plan)
    status, output, _ = command(
        *("analyse", saved(pbs_frame, tmp_path, name), "--arm", "trt", "--cluster", "site"),
        *("--control", 1, "--auxiliary", "age,gender,c0", "--imputations", 5, "--json"),
    )
    assert (status, json.loads(output)) == (0, json.loads(expected.to_json()))


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_comes_through_standard_input(tmp_path, monkeypatch, name):
    content = saved(CLEAN, tmp_path, name).read_bytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert_clean(crtcea.read_trial("-"))


@pytest.mark.parametrize("name", BINARY)
@pytest.mark.parametrize("share", [0.001, 0.3, 0.9])
def test_a_truncated_file_is_refused(tmp_path, name, share):
    path = saved(CLEAN, tmp_path, name)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share) + 1])
    assert_refused(path, "truncated")


@pytest.mark.parametrize(("name", "lost"), [("trial.xpt", 160), ("trial.dta", 30)])
def test_a_cut_that_the_library_would_miss_is_refused(tmp_path, name, lost):
    path = saved(CLEAN, tmp_path, name)
    path.write_bytes(path.read_bytes()[:-lost])
    assert_refused(path, "truncated")


def test_a_stata_file_whose_text_is_not_unicode_asks_for_its_encoding(tmp_path):
    path = saved(CLEAN, tmp_path, "trial.dta")
    path.write_bytes(path.read_bytes().replace("ü".encode(), b"\xfce"))
    trial = crtcea.read_trial(path)
    with pytest.raises(crtcea.InputError, match=r"Column 'town', row 1 .*--encoding"):
        crtcea.analyse(trial, auxiliary=["town"])
    assert crtcea.read_trial(path, encoding="cp1252").frame["town"][0] == "Züerich"


def test_an_absent_package_says_how_to_get_it(tmp_path, monkeypatch):
    path = saved(CLEAN, tmp_path, "trial.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    assert_refused(path, "pyarrow", 'pip install ".[all]"')


def labelled(folder, name, labels, **more):
    """The control arm has the first code."""
    codes = list(labels)
    frame = CLEAN.assign(
        arm=np.where(CLEAN["arm"] == "control", codes[0], codes[1]), band=CLEAN["id"] % 3
    )
    write = pyreadstat.write_dta if name == "trial.dta" else pyreadstat.write_sav
    write(frame, str(folder / name), variable_value_labels={"arm": labels, **more})
    return folder / name


@pytest.mark.parametrize("name", ["trial.dta", "trial.sav"])
class TestValueLabels:
    @pytest.mark.parametrize("control", ["Leaflet", "leaflet", 2, "2"])
    @pytest.mark.filterwarnings("ignore:.*only 4 clusters")
    def test_the_label_or_the_code_names_the_control(self, tmp_path, name, control):
        path = labelled(tmp_path, name, {2: "Leaflet", 1: "Visit"})
        trial = pickle.loads(pickle.dumps(crtcea.read_trial(path, control=control)))
        assert (trial.control, trial.treatment) == ("Leaflet", "Visit")
        assert trial.frame["arm"].iloc[0] == "Leaflet"
        result = crtcea.analyse(trial, auxiliary={2: ["age"]}, imputations=2)
        assert list(json.loads(result.to_json())["arms"]) == ["Leaflet", "Visit"]

    def test_a_label_outranks_the_code_zero(self, tmp_path, name):
        path = labelled(tmp_path, name, {1: "1. Usual care", 0: "0. Visit"})
        assert crtcea.read_trial(path).control == "1. Usual care"
        assert crtcea.read_trial(labelled(tmp_path, name, {0: "No", 1: "Yes"})).control == "No"
        assert_refused(labelled(tmp_path, name, {1: "Leaflet", 0: "Intervention"}), "doubt")

    def test_two_codes_with_one_label_are_two_arms(self, tmp_path, name):
        trial = crtcea.read_trial(labelled(tmp_path, name, {1: "Drug", 2: "Drug"}), control=1)
        assert (trial.control, trial.treatment) == ("Drug (1)", "Drug (2)")

    def test_a_fully_labelled_column_is_a_category(self, tmp_path, name):
        arms = {0: "control", 1: "treatment"}
        for bands, arrays in (({0: "north", 1: "south", 2: "west"}, 2), ({0: "none"}, 1)):
            trial = crtcea.read_trial(labelled(tmp_path, name, arms, band=bands))
            assert len(people_of(trial).encoded("band", "auxiliary").arrays) == arrays


def test_spss_user_missing_and_stata_extended_codes_are_missing(tmp_path):
    coded = CLEAN.fillna({"cost": -99, "qaly": 8})
    ranges = {"cost": [-99], "qaly": [{"lo": 7, "hi": 9}]}
    pyreadstat.write_sav(coded, str(tmp_path / "trial.sav"), missing_ranges=ranges)
    assert_clean(crtcea.read_trial(tmp_path / "trial.sav"))
    tagged = CLEAN.assign(cost=["a" if np.isnan(x) else x for x in CLEAN["cost"]])
    pyreadstat.write_dta(tagged, str(tmp_path / "trial.dta"), missing_user_values={"cost": ["a"]})
    assert_clean(crtcea.read_trial(tmp_path / "trial.dta"))


def table_of(path):
    return read_table(path, Request(str(path), [], [], []))


@pytest.mark.parametrize(
    ("name", "observed", "missing"),
    [
        ("tagged-na-double.dta", 5, 3),
        ("tagged-na-int.dta", 5, 3),
        ("tagged-na.sas7bdat", 5, 3),
        ("labelled-num-na.sav", 1, 1),
    ],
)
def test_missing_codes_written_by_the_programs_themselves(shared, name, observed, missing):
    values = table_of(shared / "data" / "formats" / name).frame.iloc[:, 0]
    assert values.dtype == np.float64
    assert (values.count(), values.isna().sum(), values.max()) == (observed, missing, observed)


def test_a_sas_catalogue_is_used_if_it_lies_beside_the_data(shared, tmp_path):
    path = shared / "data" / "formats" / "tagged-na.sas7bdat"
    assert len(table_of(path).source.value_labels["x"]) == 2
    assert not table_of(shutil.copy(path, tmp_path)).source.value_labels["x"]
    assert_refused(path.with_suffix(".sas7bcat"), "catalogue")
    (tmp_path / "cut.sas7bdat").write_bytes(path.read_bytes()[:100_000])
    assert_refused(tmp_path / "cut.sas7bdat", "truncated")


def test_a_real_stata_file_with_unrandomised_rows(shared):
    with pytest.warns(crtcea.CrtceaWarning, match="Set aside 534 rows"):
        trial = crtcea.read_trial(
            shared / "data" / "sp-birbhum.dta",
            arm="treatment",
            cluster="facilitycode",
            cost="cost_total_usd",
            effect="checklist",
        )
    assert len(trial) == 763
    assert trial.frame["facilitycode"].nunique() == 267


def test_a_trial_randomised_by_person_is_no_cluster_trial(shared):
    columns = {"arm": "trt", "cluster": "site", "cost": "c", "effect": "e", "control": 1}
    assert_refused(
        shared / "data" / "menss.csv", "randomised one by one within these sites", **columns
    )


def test_rows_with_no_arm_in_a_real_file_become_a_note(shared):
    columns = {"arm": "treatment", "cluster": "facilitycode", "effect": "checklist"}
    path = shared / "data" / "sp-birbhum.dta"
    trial = crtcea.read_trial(path, cost="cost_total_usd", drop_missing_arm=True, **columns)
    assert (len(trial), people_of(trial).notes) == (763, ("Left out 534 rows with no arm.",))
    assert "cost_total_usd" in people_of(trial).source.variable_labels


def test_an_old_stata_file_cut_anywhere_in_its_labels_is_refused(tmp_path):
    path, frame = tmp_path / "trial.dta", CLEAN.assign(arm=(CLEAN["arm"] == "control") * 1)
    labels = {"arm": {0: "Exercise", 1: "Usual care"}}
    frame.to_stata(path, write_index=False, value_labels=labels, version=114)
    assert crtcea.read_trial(path).control == "Usual care"
    whole = path.read_bytes()
    for lost in range(1, 100):
        path.write_bytes(whole[:-lost])
        assert_refused(path, "truncated")


@pytest.mark.parametrize("version", [8, 10, 12, 13])
def test_every_old_stata_format_is_read(tmp_path, version):
    path, labels = tmp_path / "trial.dta", {"id": {1: "first"}}
    frame = CLEAN.drop(columns="town")
    pyreadstat.write_dta(frame, str(path), version=version, variable_value_labels=labels)
    assert len(crtcea.read_trial(path)) == 48


@pytest.mark.parametrize("name", ["euc-kr", "EUC_JP", "windows-31j", "macintosh"])
def test_an_encoding_has_the_same_names_in_every_format(tmp_path, name):
    word = "é" if name == "macintosh" else "市"
    stored = word.encode(name.replace("windows-31j", "cp932"))
    path = tmp_path / "trial.dta"
    mark = "@#"[: len(stored)]
    CLEAN.assign(town=f"town{mark}").to_stata(path, variable_labels={"town": f"town{mark}"})
    path.write_bytes(path.read_bytes().replace(f"town{mark}".encode(), b"town" + stored))
    trial = crtcea.read_trial(path, encoding=name)
    assert (
        trial.frame["town"][0] == people_of(trial).source.variable_labels["town"] == f"town{word}"
    )


@pytest.mark.parametrize(
    ("write", "style", "unit"),
    [
        (pyreadstat.write_dta, "%td", 1),
        (pyreadstat.write_xport, "YYMMDD10", 1),
        (pyreadstat.write_sav, "DATE11", 1e4),
    ],
)
def test_an_impossible_date_stops_only_what_uses_it(tmp_path, write, style, unit):
    frame = CLEAN.assign(born=100.0, died=np.where(CLEAN["id"] == 4, 99_999_999, 22_000.0) * unit)
    write(frame, str(tmp_path / "trial"), variable_format={"born": style, "died": style})
    trial = crtcea.read_trial(tmp_path / "trial")
    assert_clean(trial)
    assert isinstance(trial.frame["born"][0], datetime.date)
    with pytest.raises(crtcea.InputError, match=r"'died'.*impossible"):
        crtcea.analyse(trial, auxiliary=["died"])


def test_an_impossible_date_in_parquet_stops_nothing(tmp_path):
    died = pa.array([99_999_999] * len(CLEAN), pa.date32())
    pq.write_table(pa.Table.from_pandas(CLEAN).append_column("died", died), tmp_path / "trial")
    assert_clean(crtcea.read_trial(tmp_path / "trial"))
