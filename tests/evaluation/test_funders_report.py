"""PBS from one evaluation file, to Word and to a page."""

import html
import json
import re
import zipfile

import docx
import numpy as np
import pytest
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

import crtcea
from crtcea import plots
from crtcea._cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")

MARKUP = "<w:b/> & {PAGE} =1+1 $a_b$"
EVALUATION = f"""
[data]
file = "pbs.csv"
arm = "trt"
cluster = "site"
control = 1
cost = {{ c1 = 0.5, c2 = 1 }}
effect = {{ u0 = 0, u1 = 0.5, u2 = 1 }}

[analysis]
adjust = {{ cost = ["c0"], effect = ["u0"] }}
imputations = 4

[report]
currency = "£"
perspective_name = "health and social care"
price_year = "2014/15"
subgroups = ["gender"]
baseline = ["living"]
models = ["gamma"]

[labels]
arms = {{ 1 = "Usual care", 2 = "Behaviour support" }}
columns = {{ c0 = "Baseline cost", gender = "Gender", living = "Home" }}
levels.gender = {{ 0 = "Group 0", 1 = "Group 1" }}
levels.living = {{ 1 = "Kind 1", 2 = "Kind 2", 3 = "Kind 3" }}

[scenarios."With training"]
intervention.2 = {{ per_cluster = 5000 }}

[scenarios.'{MARKUP}']
departures = {{ outcome = "effect", arm = 2, shift = -0.1 }}

[scenarios."Under 60"]
keep = {{ column = "age", at_most = 59 }}

[text]
discussion = "{MARKUP} \\u0007"
"""


@pytest.fixture(scope="module")
def folder(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pbs")
    (folder / "pbs.csv").write_bytes((shared / "data" / "pbs_wide.csv").read_bytes())
    (folder / "e.toml").write_text(EVALUATION, encoding="utf-8")
    outputs = [
        x for ending in ("docx", "html", "json") for x in ("-o", str(folder / f"r.{ending}"))
    ]
    assert main(["report", str(folder / "e.toml"), *outputs]) == 0
    return folder


@pytest.fixture(scope="module")
def word(folder):
    return docx.Document(folder / "r.docx")


@pytest.fixture(scope="module")
def page(folder):
    return (folder / "r.html").read_text(encoding="utf-8")


def word_tables(word):
    """After the summary's."""
    return [
        [
            [re.sub("[\xa0\n]", " ", cell.text).replace("–\u2060", "–") for cell in row.cells]
            for row in table.rows
        ]
        for table in word.tables[1:]
    ]


def page_tables(page):
    return {
        name: [
            [html.unescape(cell) for cell in re.findall(r"<t[hd][^>]*>([^<]*)</t[hd]>", row)]
            for row in table.split("</tr>")[:-1]
        ]
        for name, table in re.findall(r'id="table-([\w-]+)".*?<table>(.*?)</table>', page, re.S)
    }


def assert_shown(cells, values):
    """Each number in the cells is its value, rounded to the digits shown or to three figures."""
    text = re.sub("[£,\N{WORD JOINER}]", "", " ".join(cells)).replace("−", "-")
    for shown, value in zip(re.findall(r"-?[\d.]+", text), values, strict=True):
        assert float(shown) in (round(value, len(shown.partition(".")[2])), float(f"{value:.3g}"))


def test_word_and_the_page_have_the_same_tables_and_figures(word, page):
    assert word_tables(word) == list(page_tables(page).values())
    assert len(word.inline_shapes) == page.count("<img") > 10
    captions = [each.text for each in word.paragraphs if each.style.name == "Caption"]
    found = re.findall(r"<figcaption><strong>(.*?)</strong>(.*?)(?: <a |</figcaption>)", page)
    assert captions == [html.unescape("".join(each)) for each in found]


def test_their_numbers_equal_the_json(folder, word, page, command):
    stored = json.loads((folder / "r.json").read_text(encoding="utf-8"))["tables"]
    tables = page_tables(page)
    for cells, row in zip(tables["analyses"][1:], stored["analyses"], strict=True):
        limits = (
            f"{x}{end}" for x in ("cost", "effect", "inb") for end in ("", "_lower", "_upper")
        )
        names = ["people", *limits, "icer"]
        shown = {"The paper's model": "Bivariate random-effects model"}
        assert cells[0] == shown.get(row["analysis"], row["analysis"])
        assert_shown(
            cells[1:], [*(row[x] for x in names if row[x] is not None), 100 * row["probability"]]
        )
    for cells, row in zip(tables["means"][1:], stored["means"], strict=True):
        assert_shown(cells[1:], list(row.values())[1:])
    answer = json.loads(command("analyse", folder / "e.toml", "--json")[1])
    base, [benefit, _] = stored["analyses"][0], answer["inb"]
    assert (base["inb"], base["cost"]) == (
        benefit["estimate"],
        answer["increments"]["cost"]["estimate"],
    )
    summary = [cell.text for cell in word.tables[0].columns[0].cells[1:]]
    assert_shown(summary, [benefit["estimate"], 95, benefit["lower"], benefit["upper"]])


def test_each_row_is_the_analysis_that_it_names(folder, pbs_frame):
    rows = json.loads((folder / "r.json").read_text(encoding="utf-8"))["tables"]["analyses"]
    adjust = {"cost": ["c0"], "effect": ["u0"]}

    def trial(frame=pbs_frame, **options):
        effect = crtcea.Utilities({"u0": 0, "u1": 0.5, "u2": 1})
        return crtcea.Trial(
            frame, arm="trt", cluster="site", control=1, cost=["c1", "c2"], effect=effect, **options
        )

    def inb(data, **options):
        result = crtcea.analyse(data, **{"adjust": adjust, "imputations": 4, **options})
        return result.inb(20000).estimate.item()

    imputed = crtcea.impute(trial(), adjust=adjust, imputations=4)
    levels = crtcea.subgroups(trial(), "gender", adjust=adjust, imputations=4).inb
    worse = crtcea.sensitivity(imputed, [crtcea.Departure("effect", 2, shift=-0.1)])
    assert {row["analysis"]: row["inb"] for row in rows} == pytest.approx(
        {
            "Base case": inb(trial()),
            "Unadjusted": inb(imputed, adjust={}),
            "Complete cases": inb(trial(), missing="complete-case"),
            "The paper's model": inb(trial(), cost_model="gamma"),
            "With training": inb(trial(intervention={2: crtcea.Intervention(per_cluster=5000)})),
            MARKUP: worse.inb.iloc[1],
            "Under 60": inb(trial(pbs_frame[pbs_frame.age < 60])),
            "Gender: Group 0": levels[0],
            "Gender: Group 1": levels[1],
        }
    )


def test_it_reads_in_the_order_and_the_words_of_a_paper(word, page):
    headings = [each.text for each in word.paragraphs if each.style.name == "Heading 1"]
    assert headings == list(map(html.unescape, re.findall("<h2>(.*?)</h2>", page)))
    order = ["Summary", "Methods", "Participants", "costs", "Utilities", "Cost-eff", "Uncertainty"]
    assert all(words in heading for words, heading in zip(order, headings, strict=False))
    summary = " ".join(each.text for each in word.paragraphs[:10])
    for words in (
        "health and social care",
        "horizon is 12 months",
        "2014/15",
        "adjusted for Baseline cost",
    ):
        assert words in summary
    tables = page_tables(page)
    body = html.unescape(page[page.index('id="methods"') : page.index('id="results"')])
    assert [code for code in ("'c0'", "living=", "'1'", ">u1<") if code in body] == []
    assert [row[1] for row in tables["tipping-points"][1:]] == [
        "Usual care",
        "Behaviour support",
    ] * 2
    checklist = tables["cheers"][1:]
    assert [row[0] for row in checklist] == [str(item) for item in range(1, 29)]
    assert checklist[26][2] == "The author must supply this"
    assert f"{checklist[25][2].removeprefix('Section ')}. Discussion" in headings


def test_the_flow_and_the_differences_by_visit_are_those_of_the_data(folder, pbs_frame, page):
    stored = json.loads((folder / "r.json").read_text(encoding="utf-8"))["tables"]
    flow = {row["people"]: [row["Usual care"], row["Behaviour support"]] for row in stored["flow"]}
    arms = pbs_frame.groupby("trt")
    assert flow["Utility at 6 months"] == arms.u1.count().tolist()
    assert flow["Dropped out"] == (arms.size() - arms.u2.count()).tolist()
    assert flow["In the base case"] == arms.size().tolist()
    # Adjusted for it, the arms do not differ in baseline utility.
    half, year = (row["difference"] for row in stored["utility-differences"])
    assert half / 2 + year / 4 == pytest.approx(stored["analyses"][0]["effect"])
    assert "Adjusted means (SE) by arm" in page


def test_the_reader_gets_no_advice_and_no_quoted_label_but_the_analyst_does(page):
    reader, _, analyst = html.unescape(page).partition('<section id="advice">')
    assert "The arms overlap poorly on the covariate Baseline cost" in reader
    for words in ("compare the unadjusted result", "'Usual care'", "Suggested for"):
        assert (words in reader, words in analyst) == (False, True)


def test_every_citation_has_its_reference(word):
    text = " ".join(each.text for each in word.paragraphs if each.style.name != "Reference")
    cited = set(re.findall(r"\(([A-Z]\w+)[\w .]* (\d{4})\)", text))
    works = [each.text for each in word.paragraphs if each.style.name == "Reference"]
    listed = {(x.split()[0], years[0]) for x in works if (years := re.findall(r"(\d{4})[;.]", x))}
    assert cited == listed > {("Rubin", "1987"), ("Fieller", "1954")}


def test_each_column_in_word_has_room_for_its_longest_word(word):
    for table in word.tables[1:]:
        for i, row in enumerate(table.rows):
            for cell in row.cells:
                size = cell.paragraphs[0].runs[0].font.size or word.styles["Table Text"].font.size
                font = FontProperties(
                    family="DejaVu Sans", weight="normal" if i else "bold", size=size.pt
                )
                longest = max(re.split("[ \n]", cell.text.replace("\u2060", "")), key=len)
                width = text_to_path.get_text_width_height_descent(longest, font, False)[0]
                assert width < cell.width.pt - 6.8, longest
                assert not re.search(r"\d to .?\d", cell.text) or cell.text == row.cells[0].text


def test_users_text_stays_text_in_word(folder, word, page):
    assert f"{MARKUP} \\x07" in [each.text for each in word.paragraphs]
    with zipfile.ZipFile(folder / "r.docx") as package:
        source = package.read("word/document.xml").decode()
    assert set(re.findall(r"<w:instrText>(\w+ \w+)", source)) == {"SEQ Table", "SEQ Figure"}
    assert "<w:b/> &" not in source + page
    assert source.count('descr="') == len(word.inline_shapes)


def test_the_same_file_and_data_give_the_same_bytes(folder, tmp_path):
    for name in ("e.toml", "pbs.csv"):
        (tmp_path / name).write_bytes((folder / name).read_bytes())
    report = crtcea.report(tmp_path / "e.toml", threads=1)
    for name in ("r.html", "r.docx"):
        assert report.write(tmp_path / name)[0].read_bytes() == (folder / name).read_bytes()


def test_the_planes_quadrants_hold_their_shares_of_the_draws(pbs):
    result = crtcea.analyse(pbs, missing="complete-case", method="gee")
    [axes] = plots.plane(result, draws=50).axes
    shares = {text.get_position(): text.get_text() for text in axes.texts}
    better = 1 - result.inb(1e15).probability.item()
    assert float(shares[0.01, 0.99].strip("%")) == pytest.approx(100 * better, abs=0.2)
    assert any(len(line.get_xdata()) == 50 for line in axes.lines)


def test_one_wild_row_does_not_flatten_a_forest_plot(frame):
    table = crtcea.sensitivity(crtcea.Trial(frame), imputations=3)
    usual = np.ptp(plots.forest(table).axes[0].get_xlim())
    table.iloc[-1] *= 1000
    assert np.ptp(plots.forest(table).axes[0].get_xlim()) < 5 * usual


@pytest.mark.parametrize("design", ["three arms", "no clusters"])
def test_other_designs_have_a_whole_report(frame, design, tmp_path):
    frame["arm"] = frame.arm.astype(str).mask(
        (frame.cluster > 15) & (design == "three arms"), "new"
    )
    trial = crtcea.Trial(frame, cluster=None if design == "no clusters" else "cluster")
    report = crtcea.report(trial, imputations=2, models=["normal"])
    page = report.write(tmp_path / "r.html")[0].read_text(encoding="utf-8")
    assert "could not be made" not in page
    assert ("frontier" in report.tables) == (design == "three arms")
    assert report.tables["analyses"].index.unique("treatment").size == len(report.result.arms) - 1


def test_in_word_each_interval_is_below_its_estimate_and_few_breaks_are_forced(word):
    [analyses] = (x for x in word.tables if x.rows[0].cells[0].text == "Analysis")
    cells = [cell.text for row in analyses.rows[1:] for cell in row.cells[2:5]]
    assert all("\n(" in text for text in cells)
    [apart] = (x.text for x in word.paragraphs if x.paragraph_format.page_break_before)
    assert apart.endswith("Reporting checklist")
