"""Tables of what the trial collected, visit by visit, with nothing imputed."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from crtcea._disclosure import FEWEST, conceals_outcome
from crtcea._presentation.formatting import with_se
from crtcea._presentation.table import Record, Table, Writer, key, tabulate
from crtcea._presentation.units import Units
from crtcea._trial.captions import Captions
from crtcea._trial.terms import Term
from crtcea._trial.trial import Trial, design_of, people_of, valuation_of
from crtcea._words import amount, when


def collected_tables(trial: Trial, units: Units) -> list[Table]:
    people, valuation = people_of(trial), valuation_of(trial)
    tables, captions = [], Captions(people)
    if counts := [term for term in valuation.terms["cost"] if term.price is not None]:
        items = {t.column: captions.column(people.items[t.column]) for t in counts}
        counts.sort(key=lambda term: list(items.values()).index(items[term.column]))
        tables.append(_unit_costs(counts, items, captions, units))
        tables.append(_by_visit("resource-use", "Resource use", trial, counts, items))
    if people.follow_up.visits:
        tables.append(_by_visit("utilities", "Utilities", trial, valuation.terms["effect"], {}))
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
    name: str, title: str, trial: Trial, terms: Iterable[Term], items: Mapping[str, str]
) -> Table:
    people, design = people_of(trial), design_of(trial)
    dead, cells, shown = people.follow_up.after_death(), {}, []
    for term in terms:
        values = np.where(dead.get(term.column, False), np.nan, people.values[term.column])
        visit = term.column if term.time is None else when(term.time).capitalize()
        shown.append({"column": term.column, "item": items.get(term.column), "visit": visit})
        for arm in design.shown_arms:
            seen = pd.Series(values[arm.rows]).dropna()
            is_safe = conceals_outcome(np.asarray(seen, np.float64))
            summary = (seen.mean(), seen.std()) if is_safe else (math.nan,) * 2
            cells[term.column, arm.label] = len(seen), *summary
    index = pd.MultiIndex.from_tuples(list(cells), names=["column", "arm"])
    frame = pd.DataFrame(list(cells.values()), index, ["observed", "mean", "sd"])

    def summary_in(arm: Hashable, row: Record) -> str:
        people, mean, sd = cells[row["column"], arm]
        return f"{with_se(mean, sd, 1 if items else 0.1)} [{people:,}]".strip()

    numbers = {str(arm.label): partial(summary_in, arm.label) for arm in design.shown_arms}
    labels = (
        {"Resource": key("item"), "Period to": key("visit")} if items else {"Visit": key("visit")}
    )
    notes = ["Mean (SD) [people observed]. Nothing is imputed."]
    if dead:
        notes[0] += " People are left out after their death."
    if frame["mean"].isna().any():
        notes.append(f"A mean is blank if it would rest on fewer than {FEWEST} people's values.")
    title += " as observed, by visit"
    return replace(tabulate(name, title, pd.DataFrame(shown), labels, numbers, notes), frame=frame)
