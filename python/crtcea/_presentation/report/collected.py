"""The report's tables of what the trial collected, with nothing imputed."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from crtcea._disclosure import FEWEST, conceals_outcome
from crtcea._presentation.formatting import with_se
from crtcea._presentation.table import Record, Table, Writer, key, tabulate
from crtcea._presentation.units import Units, unit_cost
from crtcea._trial.captions import Captions
from crtcea._trial.costing import INTERVENTION
from crtcea._trial.linked.records import FATES, Account
from crtcea._trial.terms import Term
from crtcea._trial.trial import Trial, design_of, people_of, valuation_of
from crtcea._words import when

#: What a price list may say of an item.
_LISTED = {"unit": "Unit", "price_year": "Year of source", "source": "Source"}


def collected_tables(trial: Trial, units: Units) -> list[Table]:
    people, valuation = people_of(trial), valuation_of(trial)
    tables, captions = [_records(people.accounts)] if people.accounts else [], Captions(people)
    terms = (x for x in valuation.terms["cost"] if x.column not in people.resources.spending)
    counts = [term for term in terms if term.price is not None]
    items = {t.column: captions.column(people.items[t.column]) for t in counts}
    places = {item: place for place, item in enumerate(dict.fromkeys(items.values()))}
    counts.sort(key=lambda term: places[items[term.column]])
    if counts or valuation.costing.rates:
        tables.append(_unit_costs(trial, counts, captions, units))
    if counts:
        tables.append(_by_visit("resource-use", "Resource use", trial, counts, items))
    if people.follow_up.visits:
        title = "Scores" if units.lower_is_better else "Utilities"
        tables.append(_by_visit("utilities", title, trial, valuation.terms["effect"], {}))
    return tables


def _records(accounts: Sequence[Account]) -> Table:
    columns = {fate: fate.name.lower() for fate in FATES}
    frame = pd.DataFrame([each.rows for each in accounts], columns=list(columns.values()))
    frame.insert(0, "rows", frame.sum(axis="columns"))
    frame.insert(0, "file", [each.file for each in accounts])
    frame.index = pd.Index([each.name for each in accounts], name="records")
    shown = (fate for fate in FATES if fate <= fate.FILTERED_OUT or frame[columns[fate]].any())
    numbers = {"Rows": key("rows", ",")}
    numbers |= {FATES[fate].capitalize(): key(columns[fate], ",") for fate in shown}
    labels = {"Records": key("records"), "File": key("file")}
    notes = ["Use from before randomisation is no part of the cost."]
    return tabulate("records", "What became of each file's rows", frame, labels, numbers, notes)


def _unit_costs(trial: Trial, counts: Iterable[Term], captions: Captions, units: Units) -> Table:
    people, rates = people_of(trial), valuation_of(trial).costing.rates
    priced = [(name, INTERVENTION.capitalize(), price) for name, price in rates.items()]
    priced += [(people.items[t.column], captions.column(t.category), t.price or 0) for t in counts]
    rows = []
    for item, category, price in dict.fromkeys(priced):
        rows.append({"resource": captions.column(item), "category": category, "unit_cost": price})
        if (listed := people.resources.listed.behind(item, price)) is not None:
            rows[-1] |= {name: text for name in _LISTED if (text := getattr(listed, name))}
    frame = pd.DataFrame(rows)
    labels = {"Resource": key("resource"), "Category": key("category")}
    labels |= {heading: key(name) for name, heading in _LISTED.items() if name in frame}
    numbers: dict[str, Writer] = {units.heading("Unit cost"): lambda r: unit_cost(r["unit_cost"])}
    year = people.resources.listed.index and people.resources.listed.price_year
    notes = [f"Each unit cost is in the prices of {year}."] if year else []
    table = tabulate("unit-costs", "Unit costs", frame, labels, numbers, notes)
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
