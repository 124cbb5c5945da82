import base64
import hashlib
import html
import re

import openpyxl
import pytest

import crtcea

QUICK = {"imputations": 3, "models": ["gamma"]}
pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")


def everything_in(path):
    """The page's text, with that of the figures and tables that it carries."""
    page = path.read_text(encoding="utf-8")
    carried = [base64.b64decode(x).decode() for x in re.findall(r'base64,([^"]+)', page)]
    return "\n".join([re.sub(r'base64,[^"]+', "", page), *carried])


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        (
            {},
            ["ranks", "over its participants", "CR2", "For comparison only", "Gamma"],
            ["Box-Cox", "Barnard", "adjusted"],
        ),
        (
            {"estimand": "model", "draws": "normal"},
            ["imputed 3 times", "random cluster effects", "Box-Cox", "Gamma", "Barnard", "95%"],
            ["two-part", "matching", "adjusted", "cluster size", "discounted costs"],
        ),
        (
            {"missing": "complete-case", "cost_model": "normal", "small_sample": False},
            ["Only people with both", "closed form", "No correction", "the Normal distribution"],
            ["imputed", "Rubin", "quadrature"],
        ),
        (
            {"missing": "single-level", "cost_scale": "log", "draws": "pmm", "method": "gee"},
            ["ignore the clusters", "the log scale", "mean matching", "CR2"],
            ["Gibbs", "Box-Cox", "Barnard"],
        ),
        (
            {"adjust": {"cost": ["baseline"]}, "nodes": 70, "confidence": 0.9},
            ["the log link", "Cost was adjusted for baseline", "70 nodes", "90% intervals"],
            ["identity", "Effect was adjusted"],
        ),
        (
            {"auxiliary": {"treatment": ["area", "same"]}, "cluster_size": True},
            ["cluster size in the control arm; and area and cluster size in the treatment arm"],
            ["same and", "and same", "same,"],
        ),
    ],
)
def test_the_methods_follow_what_was_run(frame, options, said, unsaid):
    methods = crtcea.report(crtcea.Trial(frame.assign(same=1)), **QUICK, **options).methods
    methods = re.sub("The base case was repeated.*", "", methods)
    assert [text for text in said if text not in methods] == []
    assert [text for text in unsaid if text in methods] == []


def test_the_methods_follow_the_data():
    trial = crtcea.simulate_trial(clusters=6, zeros=0.2)
    assert "two-part" in crtcea.report(trial, **QUICK).methods
    dropped = crtcea.report(trial, zero_costs="drop", **QUICK).methods
    assert "cost was zero were left out" in dropped
    assert "none was imputed" in dropped
    assert "two-part" not in dropped


def test_every_table_speaks_of_the_same_main_analysis(frame):
    trial, options = crtcea.Trial(frame), {"cluster_size": True, "seed": 7, "imputations": 3}
    tables = crtcea.report(trial, thresholds=[5000, 9000], **options).tables
    expected = crtcea.analyse(trial, **options).inb(5000)["estimate"].item()
    assert tables["net-benefit"].loc[5000, "estimate"] == expected
    assert tables["comparison"].loc[("ML-C", "participant"), "inb"] == expected
    assert tables["scenarios"]["inb"].iloc[0] == expected


def test_the_page_is_reproducible_names_its_data_and_holds_no_row(frame, tmp_path):
    frame["name"] = "Secret" + (frame.index % 9).astype(str)
    frame.loc[frame["cost"].idxmax(), "cost"] = 7654.321
    file = tmp_path / "trial.csv"
    frame.to_csv(file, index=False)
    for name, threads in (("a.html", 1), ("b.html", 2)):
        trial = crtcea.read_trial(file)
        crtcea.report(trial, file=file, seed=31, threads=threads, **QUICK).write(tmp_path / name)
    assert (tmp_path / "a.html").read_bytes() == (tmp_path / "b.html").read_bytes()
    text = everything_in(tmp_path / "a.html")
    assert hashlib.sha256(file.read_bytes()).hexdigest() in text
    assert f"crtcea {crtcea.__version__}" in text
    assert "<dd>31</dd>" in text
    assert [x for x in ("Secret", "7654.3", "7,654", str(tmp_path)) if x in text] == []


@pytest.mark.parametrize(
    ("labels", "latex"),
    [
        (["<script>alert(1)</script>", "=1+1"], r"\textless{}script\textgreater{}alert(1)"),
        (["$a_b$", "R&D 50%"], r"R\&D 50\%"),
    ],
)
def test_an_arms_name_stays_text_everywhere(frame, tmp_path, labels, latex):
    frame["arm"] = frame["arm"].map(dict(zip(["control", "treatment"], labels, strict=True)))
    report = crtcea.report(crtcea.Trial(frame, control=labels[0]), **QUICK)
    page, book, tex = (report.write(tmp_path / f"r.{x}")[0] for x in ("html", "xlsx", "tex"))
    source = page.read_text(encoding="utf-8")
    assert "<script" not in source
    images = [base64.b64decode(x).decode() for x in re.findall(r'xml;base64,([^"]+)', source)]
    assert len(images) == 15
    for label in labels:
        assert f'<th scope="row">{html.escape(label)}</th>' in source
        assert html.escape(label) in images[0]
    sheets = openpyxl.load_workbook(book)
    assert [cell.value for cell in sheets["means"]["A"]] == ["arm", *labels]
    assert "f" not in {cell.data_type for sheet in sheets for row in sheet for cell in row}
    assert latex in tex.read_text(encoding="utf-8")
    assert not re.search(r"(?<!\\)[%_<>]", tex.read_text(encoding="utf-8"))


def test_warnings_come_before_the_data_and_absent_sections_say_why(tmp_path):
    trial = crtcea.simulate_trial(clusters=6, zeros=0.2)
    with pytest.warns(crtcea.CrtceaWarning, match="Dropped"):
        report = crtcea.report(trial, zero_costs="drop", **QUICK)
    text = report.write(tmp_path / "r.html")[0].read_text(encoding="utf-8")
    assert text.index("Dropped") < text.index('id="data"')
    assert "since no outcome is missing" in text


def test_a_cross_check_as_the_main_analysis_still_has_its_figures(frame, tmp_path):
    report = crtcea.report(crtcea.Trial(frame), method="gee", missing="complete-case", **QUICK)
    text = report.write(tmp_path / "r.html")[0].read_text(encoding="utf-8")
    assert "next table: Complete cases (GEE)" in text
    assert "each cost model fits" in text
    assert "could not be made" not in text


def test_a_side_analysis_that_fails_does_not_stop_the_report(frame, tmp_path, monkeypatch):
    def fail(*_, **__):
        raise crtcea.ConvergenceError("It would not settle.")

    monkeypatch.setattr("crtcea._exploration.findings.tipping_point", fail)
    [page] = crtcea.report(crtcea.Trial(frame), **QUICK).write(tmp_path / "r.html")
    assert "could not be made. It would not settle." in page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("scale", "pattern"),
    [
        ((3000, 0.1), r"by -?EUR [\d,]+,000 \(.* by -?0\.00\d{3} units"),
        ((1, 1), r"EUR \d+(\.\d)? \("),
    ],
)
def test_rounding_and_units_suit_the_data(frame, scale, pattern):
    frame[["cost", "qaly"]] *= list(scale)
    trial = crtcea.Trial(frame.rename(columns={"qaly": "score"}), effect="score")
    text = " ".join(repr(crtcea.report(trial, currency="EUR", **QUICK)).split())
    assert re.search(pattern, text)
    assert "QALY" not in text
