"""Tables of what the trial collected, visit by visit, with nothing imputed."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from crtcea._disclosure import FEWEST, conceals_outcome
from crtcea._presentation.formatting import with_se
from crtcea._presentation.table import Table, Writer, key, tabulate
from crtcea._presentation.units import Units
from crtcea._trial.captions import Captions
from crtcea._trial.outcomes import Term
from crtcea._trial.records import Records
from crtcea._words import amount, when


def collected_tables(records: Records, units: Units) -> list[Table]:
    tables, captions = [], Captions(records)
    if counts := [term for term in records.terms["cost"] if term.price is not None]:
        items = {t.column: captions.column(records.costing.items[t.column]) for t in counts}
        counts.sort(key=lambda term: list(items.values()).index(items[term.column]))
        tables.append(_unit_costs(counts, items, captions, units))
        tables.append(_by_visit("resource-use", "Resource use", records, counts, items))
    if records.follow_up.visits:
        tables.append(_by_visit("utilities", "Utilities", records, records.terms["effect"], {}))
    return tables


def _unit_costs(
    counts: Iterable[Term], items: Mapping[str, str], captions: Captions, units: Units
) -> Table:
    rows = dict.fromkeys((items[t.column], captions.column(t.category), t.price) for t in counts)
    frame = pd.DataFrame(list(rows), columns=["resource", "category", "unit_cost"])
    labels = {"Resource": key("resource"), "Category": key("category")}
    numbers: dict[str, Writer] = {units.heading("Unit cost"): lambda row: amount(row["unit_cost"])}
    table = tabulate("unit-costs", "Unit costs", frame, labels, numbers)
    return replace(table, frame=frame.set_index("resource"))


def _by_visit(
    name: str, title: str, records: Records, terms: Iterable[Term], items: Mapping[str, str]
) -> Table:
    dead, cells, shown = records.follow_up.after_death(), {}, []
    for term in terms:
        values = np.where(dead.get(term.column, False), np.nan, records.values[term.column])
        visit = term.column if term.time is None else when(term.time).capitalize()
        shown.append({"column": term.column, "item": items.get(term.column), "visit": visit})
        for arm in records.shown_arms:
            seen = pd.Series(values[arm.rows]).dropna()
            is_safe = conceals_outcome(np.asarray(seen, np.float64))
            summary = (seen.mean(), seen.std()) if is_safe else (math.nan,) * 2
            cells[term.column, arm.label] = len(seen), *summary
    index = pd.MultiIndex.from_tuples(list(cells), names=["column", "arm"])
    frame = pd.DataFrame(list(cells.values()), index, ["observed", "mean", "sd"])

    def summary_in(arm: Hashable) -> Writer:
        def cell(row: Mapping[Any, Any]) -> str:
            people, mean, sd = cells[row["column"], arm]
            return f"{with_se(mean, sd, 1 if items else 0.1)} [{people:,}]".strip()

        return cell

    numbers = {str(arm.label): summary_in(arm.label) for arm in records.shown_arms}
    labels = (
        {"Resource": key("item"), "Period to": key("visit")} if items else {"Visit": key("visit")}
    )
    notes = [
        "Mean (SD) [people observed]. Nothing is imputed."
        + " People are left out after their death." * bool(dead)
    ]
    if frame["mean"].isna().any():
        notes.append(f"A mean is blank if it would rest on fewer than {FEWEST} people's values.")
    table = tabulate(
        name, f"{title} as observed, by visit", pd.DataFrame(shown), labels, numbers, notes
    )
    return replace(table, frame=frame)
