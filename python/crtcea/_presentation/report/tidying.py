"""Tables that the commands share, with what a report's reader needs and no more."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace

from crtcea._disclosure import FEWEST
from crtcea._plan import Plan
from crtcea._presentation.table import Table
from crtcea._presentation.units import Units
from crtcea._spec.outcomes import OUTCOMES
from crtcea._trial.captions import Captions
from crtcea._trial.trial import Trial, design_of, people_of
from crtcea._words import and_list, counted, printable, when

#: How the notes that advise on auxiliaries begin.
SUGGESTIONS = ("Suggested for", "Cluster size is")
_MOST_PATTERNS = 10


def tidied(table: Table, trial: Trial, plan: Plan, units: Units) -> Table:
    """Its frame stays whole."""
    design = design_of(trial)
    match table.name:
        case "patterns":
            return _relabelled(_commonest(table, trial), {"nothing": "Nothing"})
        case "missing":
            rows = [row for row in table.rows if any(not x.startswith("0 (") for x in row[1:])]
            if 0 < len(rows) < len(table.rows):
                table = replace(table, rows=rows, notes=["The other variables are complete."])
            return _relabelled(table, {f"{x} (total)": f"Total {x}" for x in OUTCOMES})
        case "precision":
            if len(design.arms) > 2:
                pair = f"These are the increments of arm '{trial.treatment}' against the control."
                table = replace(table, notes=[pair, *table.notes])
            return _relabelled(table, {x[0]: x[0].capitalize() for x in table.rows})
        case "best":
            return _in_units(table, units, {"Threshold": "cost", "EVPI": "cost"})
        case "auxiliaries":
            return _screen(table, design.is_clustered)
        case "means":
            table = table if design.is_clustered else _without(table, ["Clusters"])
            return _as_adjusted(replace(table, title="Means (SE) by arm"), trial, plan)
        case "costs" if "cost" in plan.adjust or design.shared:
            return replace(table, title=f"Adjusted m{table.title[1:]}")
        case "comparison" | "comparison-control" | "comparison-treatment":
            table = _without_blank(table, "ΔAIC", "ΔAIC is")
            if design.shared:
                table = _without(table, ["Model"])
                table = replace(table, title=table.title.replace("approach and model", "approach"))
            return table if table.name == "comparison" else _as_adjusted(table, trial, plan)
        case "variation" if design.site and any("smaller site" in x[0] for x in table.rows):
            note = f"Sites share a row if a mean would rest on fewer than {FEWEST} observed values."
            return replace(table, notes=[*table.notes, note])
        case "frontier":
            table = _in_units(table, units, {f"Mean {x}": x for x in OUTCOMES})
            return _as_adjusted(table, trial, plan)
        case "outcomes":
            return _without_blank(table, "ICC", "The ICC")
        case "chains":
            if (shorter := _without_blank(table, "Cost power", "")) is not table:
                return replace(shorter, notes=[table.notes[0].partition(" The cost power")[0]])
    return table


def _as_adjusted(table: Table, trial: Trial, plan: Plan) -> Table:
    captions, within = Captions(people_of(trial)), design_of(trial).shared
    notes = [
        f"Mean {outcome}s are adjusted for {and_list(map(captions.column, names))}."
        for outcome, names in plan.adjust.items()
    ]
    notes += [f"The means are standardised to all {within}."] if within else []
    if not notes:
        return table
    title = table.title.replace("Means (SE)", "Adjusted means (SE)", 1)
    return replace(table, title=title, notes=[*table.notes, " ".join(notes)])


def _relabelled(table: Table, words: Mapping[str, str]) -> Table:
    return replace(table, rows=[[words.get(label, label), *rest] for label, *rest in table.rows])


def _in_units(table: Table, units: Units, outcomes: Mapping[str, str]) -> Table:
    """`outcomes` are by heading."""
    header = [units.heading(x, outcomes[x]) if x in outcomes else x for x in table.header]
    return replace(table, header=list(map(printable, header)))


def _without(table: Table, headings: Collection[str]) -> Table:
    kept = [j for j, heading in enumerate(table.header) if heading not in headings]
    header, *rows = ([row[j] for j in kept] for row in (table.header, *table.rows))
    return replace(table, header=header, rows=rows, labels=sum(j < table.labels for j in kept))


def _without_blank(table: Table, heading: str, note: str) -> Table:
    """Without a column if it is empty, nor then the notes that begin so."""
    if heading not in table.header or any(x[table.header.index(heading)] for x in table.rows):
        return table
    return replace(
        _without(table, [heading]), notes=[x for x in table.notes if not x.startswith(note)]
    )


def _screen(table: Table, is_clustered: bool) -> Table:
    notes = [x for x in table.notes if not x.startswith(SUGGESTIONS)]
    screens = sum(bool(row[1]) for row in table.rows)
    for fact, count in Counter(x.rpartition(": ")[2] for x in notes).items():
        if count == screens:  # It is so of every arm and outcome.
            notes = [*(x for x in notes if not x.endswith(fact)), fact[0].upper() + fact[1:]]
    rows = [
        [*row[:3], *(re.sub(r"e-0?(\d+)", _power_of_ten, cell) for cell in row[3:])]
        for row in table.rows
        if any(row[:2]) or any(row[3:])
    ]
    table = replace(table, rows=rows, notes=notes)
    if is_clustered:
        return table
    table = _without(table, ["Missing, clusters"])
    return replace(
        table,
        header=[*table.header[:-2], "Missing", "Value"],
        rows=[row for row in table.rows if any(row[:2]) or row[2] != "cluster size"],
        notes=[x for x in table.notes if "left out 'cluster size' as" not in x],
    )


def _power_of_ten(found: re.Match[str]) -> str:
    return "×10⁻" + "".join("⁰¹²³⁴⁵⁶⁷⁸⁹"[int(digit)] for digit in found[1])


def _commonest(table: Table, trial: Trial) -> Table:
    people = people_of(trial)
    captions, forms = Captions(people), dict[float, list[str]]()
    lacked = {x for name in table.frame.index for x in name.split(", ")}
    for column, (_, end) in people.follow_up.periods.items():
        forms.setdefault(end, []).extend([column] if column in lacked else [])

    def words(pattern: str, label: str) -> str:
        """A form that is missing whole is named once."""
        columns = pattern.split(", ")
        whole = {end: own for end, own in forms.items() if own[1:] and {*own} <= {*columns}}
        if not whole:
            return label
        rest = [x for x in columns if not any(x in own for own in whole.values())]
        costs = f"Reported costs to {and_list(map(when, whole))}"
        return ", ".join([costs, *map(captions.column, rest)])

    common = zip(table.frame.index[:_MOST_PATTERNS], table.rows, strict=False)
    rows = [[words(pattern, row[0]), *row[1:]] for pattern, row in common]
    if len(rare := table.frame.iloc[_MOST_PATTERNS:]):
        counts, shares = (rare.filter(like=x).sum() for x in ("_count", "_share"))
        cells = [f"{count:,} ({share:.1%})" for count, share in zip(counts, shares, strict=True)]
        rows.append([counted(len(rare), "other pattern"), *cells])
    return replace(table, rows=rows)
