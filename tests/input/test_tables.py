"""Headers, labels and rows, in a CSV file and in a workbook alike."""

import pytest

import crtcea
from input.saved import (
    ARM,
    CLEAN,
    CLUSTER,
    COST,
    HEADER,
    ID,
    QALY,
    TOWN,
    assert_clean,
    assert_refused,
    clean_rows,
    each_table,
    rewritten,
)

pytestmark = each_table


def with_cell(row, column, value):
    """`row` counts as a spreadsheet does, with the header as 1."""
    rows = clean_rows()
    rows[row - 1][column] = value
    return rows


PEOPLE = clean_rows()[1:]
SAME = {
    "title": [["Cost of the arm trial"], [], *clean_rows()],
    "details": [["Exported", "2024-01-31"], ["Cost", "GBP"], ["Rows", 48], *clean_rows()],
    "group names": [["Who", None, None, "Outcomes", None, "Baseline", None], *clean_rows()],
    "empty rows": [HEADER, [], *PEOPLE[:5], [None] * 7, [" "], *PEOPLE[5:], [None] * 7],
    "empty columns": [[None, *row[:3], None, *row[3:]] for row in clean_rows()],
    "header case and spaces": [[f" {name.upper()}\u00a0" for name in HEADER], *PEOPLE],
    "reversed columns": [row[::-1] for row in clean_rows()],
    "duplicate unused header": [[*row, row[ID]] for row in clean_rows()],
    **{
        f"arm {text!r}": with_cell(2, ARM, text)
        for text in ("Control", " control ", "\uff43ontrol", "control\u200b")
    },
    "cluster with spaces": with_cell(2, CLUSTER, "S1 "),
}


@pytest.mark.parametrize("form", SAME)
def test_it_reads_as_the_clean_file(tmp_path, save, form):
    assert_clean(crtcea.read_trial(save(tmp_path, SAME[form])))


@pytest.mark.parametrize("mark", ["NA", ".", "#N/A", "NULL", " ", "n/a", "NaN", ".a", " Na "])
def test_a_mark_is_a_missing_outcome(tmp_path, save, mark):
    rows = [[mark if cell is None else cell for cell in row] for row in clean_rows()]
    assert_clean(crtcea.read_trial(save(tmp_path, rows)))


def totals(**cells):
    return [*clean_rows(), [cells.get(name) for name in HEADER]]


REFUSED = {
    **{
        f"text {text}": (with_cell(5, COST, text), "Column 'cost', row 5", repr(text), "blank")
        for text in ("<5", "pending", "None", "-", "#DIV/0!", "12 kg", "5²", "12%")
    },
    "false among costs": (with_cell(5, COST, False), "Column 'cost', row 5", "False"),
    "false among clusters": (with_cell(5, CLUSTER, False), "Column 'cluster', row 5", "no id"),
    "error as a cluster": (with_cell(5, CLUSTER, "#REF!"), "Column 'cluster', row 5", "error"),
    "error as an arm": (with_cell(5, ARM, "#NAME?"), "Column 'arm', row 5", "error"),
    "formula as a cluster": (with_cell(5, CLUSTER, "=LEFT(A5,2)"), "row 5", "never calculated"),
    "infinity": (with_cell(5, COST, "inf"), "Column 'cost', row 5", "infinite"),
    "row below a title": ([["Title"], [], *with_cell(5, QALY, "?")], "Column 'qaly', row 7"),
    "duplicate header": ([[*r, r[COST]] for r in clean_rows()], "'cost' (columns 4, 8)", "Rename"),
    "misspelt header": (with_cell(1, QALY, "qalys"), "Did you mean 'qalys'?"),
    "repeated header": ([*clean_rows(), *clean_rows()], "row 50", "text 'cost'"),
    "header sorted down": ([*PEOPLE[:24], HEADER, *PEOPLE[24:]], "Row 1", "header in row 25"),
    "totals": (totals(id="Total", cost=CLEAN["cost"].sum()), "row 50", "totals"),
    "means": (totals(id="Mean", cost=12.5), "row 50", "12.5", "totals"),
    "total as an arm": (totals(arm="Grand Total", cost=12.5), "Column 'arm', row 50", "totals"),
    "subtotal as a cluster": (totals(arm="control", cluster="Total", cost=1.5), "totals"),
    "unmarked total": (totals(arm="control", cluster="S1", cost=CLEAN["cost"].sum()), "totals"),
    "no arm": (with_cell(2, ARM, None), "Column 'arm', row 2", "column 'cost'", "fill it in"),
    "no cluster": (with_cell(2, CLUSTER, None), "Column 'cluster', row 2", "fill it in"),
    "cluster marked missing": (with_cell(2, CLUSTER, "NA"), "Column 'cluster', row 2", "'NA'"),
    "three arms": (with_cell(9, ARM, "contrl"), "'contrl'", "row 9", "control and treatment"),
    "one arm": (clean_rows()[:20], "1 arm ('control')"),
    "cluster in both arms": (with_cell(40, CLUSTER, "S1"), "row 40", "'S1'", "clusters_restart"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_a_fault_is_named(tmp_path, save, fault):
    rows, *parts = REFUSED[fault]
    assert_refused(save(tmp_path, rows), *parts)


def test_rows_with_neither_arm_nor_outcome_are_counted(tmp_path, save):
    notes = [["Source: the trial office", *[None] * 6], [99, "NA", "S9", "NA", ".", 40, None]]
    with pytest.warns(crtcea.CrtceaWarning, match="Set aside 2 rows"):
        assert_clean(crtcea.read_trial(save(tmp_path, [*clean_rows(), *notes])))


def test_an_arm_called_none_is_an_arm(tmp_path, save):
    rows = rewritten({"control": "None", "treatment": "Total knee"}.get, ARM)
    trial = crtcea.read_trial(save(tmp_path, rows), control="none")
    assert (trial.control, trial.treatment, len(trial)) == ("None", "Total knee", 48)


@pytest.mark.parametrize(("one", "other"), [("1", "01"), ("1", "1.0"), ("a", "A")])
def test_ids_that_look_alike_stay_apart_with_a_word(tmp_path, save, one, other):
    rows = rewritten(lambda name: {"S1": one, "S2": other}.get(name, name[1:]), CLUSTER)
    with pytest.warns(crtcea.CrtceaWarning, match=f"'{one}', '{other}'"):
        assert_clean(crtcea.read_trial(save(tmp_path, rows)))


def test_long_numeric_ids_are_not_rounded_together(tmp_path, save):
    rows = rewritten(lambda name: "9" * 20 + name[1:], CLUSTER)
    assert_clean(crtcea.read_trial(save(tmp_path, rows)))


def test_na_is_a_cluster_among_names_and_missing_among_numbers(tmp_path, save):
    rows = rewritten(lambda name: name.replace("S1", "NA"), CLUSTER)
    with pytest.warns(crtcea.CrtceaWarning, match="'NA', which was read as the name of a cluster"):
        assert_clean(crtcea.read_trial(save(tmp_path, rows)))
    rows = rewritten(lambda name: "NA" if name == "S1" else int(name[1:]), CLUSTER)
    assert_refused(save(tmp_path, rows), "Column 'cluster', row 2 (and 5 more)", "missing")


def test_a_lone_negative_cluster_id_is_suspected(tmp_path, save):
    rows = rewritten(lambda name: int(name[1:]), CLUSTER)
    rows[3][CLUSTER] = -99
    with pytest.warns(crtcea.CrtceaWarning, match="'cluster', row 4, has -99"):
        assert len(crtcea.read_trial(save(tmp_path, rows))) == 48


def test_a_fault_in_an_auxiliary_names_the_file_too(tmp_path, save):
    rows = rewritten(lambda _: 5, TOWN)
    rows[7][TOWN], rows[8][TOWN], rows[9][TOWN] = "unsure", 6, 7
    trial = crtcea.read_trial(save(tmp_path, rows))
    with pytest.raises(crtcea.InputError, match=r"trial\.\w+: Column 'town', row 8, .*'unsure'"):
        crtcea.analyse(trial, auxiliary=["Town"])


@pytest.mark.parametrize("cell", ["#REF!", "=F2*2"])
def test_a_cell_with_no_value_stops_only_what_uses_it(tmp_path, save, cell):
    trial = crtcea.read_trial(save(tmp_path, with_cell(5, TOWN, cell)))
    assert "Column 'town', row 5" in crtcea.describe(trial).notes[0]
    with pytest.raises(crtcea.InputError, match="Column 'town', row 5"):
        crtcea.analyse(trial, auxiliary=["town"])


def test_an_error_may_be_declared_missing(tmp_path, save):
    rows = [["#DIV/0!" if cell is None else cell for cell in row] for row in clean_rows()]
    assert_clean(crtcea.read_trial(save(tmp_path, rows), missing_values=["#DIV/0!"]))


def test_rows_with_no_arm_are_left_out_on_request_and_noted(tmp_path, save, command):
    others = [[50, None, "S1", 12.5, None, 40, None], [51, "NA", None, "pending", 0.5, 41, None]]
    path = save(tmp_path, [*clean_rows(), *others, [52, None, "S9", "NA", None, 42, None]])
    assert_clean(crtcea.read_trial(path, drop_missing_arm=True))
    status, output, _ = command("analyse", path, "--drop-missing-arm", "--imputations", 2, "--json")
    assert status == 0
    assert "Left out 3 rows with no arm, of which 2 had a cost or an effect." in output
    assert_refused(save(tmp_path, [*clean_rows(), others[0]]), "--drop-missing-arm")
