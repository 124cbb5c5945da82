"""A file's variable and value labels, wherever people read a column or a level."""

import base64
import re

import pytest

import crtcea
from crtcea import plots
from report.labelled import labelled_trial

VARIABLES = {"cost": "Total <b>cost</b>", "baseline": "Utility $at_0$", "job": "Work", "sex": "Sex"}
VALUES = {
    "job": {1.0: "Paid", 2.0: "Retired", 3.0: "Carer"},
    "sex": {1: "Male", 2: "Female"},
    "smoker": {0: "No", 1: "Yes"},
}
COLUMNS = ["baseline", "job", "sex", "smoker"]


@pytest.fixture
def data(frame):
    place = frame.index
    return frame.assign(job=place % 3 + 1.0, sex=place % 2 + 1, smoker=(place % 5 == 0) * 1)


@pytest.fixture
def trial(data):
    sites = {code: f"Site {code}" for code in data["cluster"]}
    return labelled_trial(data, VARIABLES, VALUES | {"cluster": sites})


def test_a_description_gains_labels_and_keeps_its_index(trial, data):
    found = crtcea.describe(trial, COLUMNS)
    bare = crtcea.describe(crtcea.Trial(data, categorical=["job"]), COLUMNS)
    for name in ("missing", "patterns", "balance", "clusters"):
        assert getattr(found, name).drop(columns="label").equals(getattr(bare, name))
    labels = ["Utility $at_0$", "Work: Paid", "Work: Retired", "Work: Carer"]
    labels += ["Sex (1 = Male, 2 = Female)", "smoker: Yes"]
    assert found.balance["label"].tolist() == labels
    assert [x for x in (*labels, "Total <b>cost</b>, qaly") if x not in repr(found)] == []
    assert found.clusters["label"].str.startswith("Site ").all()


def test_the_screen_and_the_diagnosis_show_labels(trial):
    choice = crtcea.choose_auxiliaries(trial, COLUMNS, level=1)
    assert "baseline" in choice.auxiliary["control"]
    wanted = ["Work: Carer", "smoker (0 = No, 1 = Yes)", "baseline (Utility $at_0$), job (Work)"]
    assert [x for x in wanted if x not in repr(choice)] == []
    text = repr(crtcea.diagnose(trial, auxiliary=COLUMNS, imputations=2))
    wanted = ["Total <b>cost</b> on Work: Carer", "correlation of Total <b>cost</b> and qaly"]
    assert [x for x in wanted if x not in text] == []


def test_a_summary_names_its_covariates_also_once_stored(trial, tmp_path):
    result = crtcea.analyse(trial, adjust={"effect": ["baseline"]}, missing="complete-case")
    (tmp_path / "r.json").write_text(result.to_json())
    assert repr(crtcea.Result.read(tmp_path / "r.json")) == repr(result)
    assert "adjusted for baseline (Utility $at_0$)" in " ".join(repr(result).split())


def test_the_report_shows_labels_as_text(trial, tmp_path):
    report = crtcea.report(trial, adjust={"effect": ["baseline"]}, imputations=2, models=["gamma"])
    assert "as a total (Total <b>cost</b>)" in report.methods
    assert "adjusted for Utility $at_0$." in report.methods
    page = report.write(tmp_path / "r.html")[0].read_text(encoding="utf-8")
    assert ("<b>" in page, "Total &lt;b&gt;cost" in page) == (False, True)
    images = b"".join(map(base64.b64decode, re.findall(r'xml;base64,([^"]+)', page)))
    assert (b"Site " in images, b"Total &lt;b&gt;cost" in images) == (True, True)


def test_long_labels_leave_the_traces_room(data):
    long = {x: f"{x}, as a very long label from a file may describe it at length" for x in data}
    imputed = crtcea.impute(labelled_trial(data, long, {}), auxiliary=["baseline"], imputations=2)
    figure = plots.traces(imputed)
    figure.draw_without_rendering()
    assert min(axes.bbox.height for axes in figure.axes) > 0.5 * figure.dpi


def test_subgroups_go_by_their_labels(trial):
    table = crtcea.analyse_many(trial, by="sex", missing="complete-case", workers=1)
    assert table["subgroup"].unique().tolist() == ["Male", "Female"]


def test_a_label_that_two_columns_share_gains_their_names(data):
    trial = labelled_trial(data, {"baseline": "Score", "area": "Score"}, {})
    labels = crtcea.describe(trial, ["baseline", "area"]).balance["label"]
    assert labels.tolist() == ["Score (baseline)", "Score (area)"]
