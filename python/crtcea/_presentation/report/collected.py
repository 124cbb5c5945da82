"""The report's tables of what the trial collected, with nothing imputed."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from crtcea._arrays import Floats
from crtcea._disclosure import FEWEST, conceals_outcome
from crtcea._files.numerals import numbers as numbers_in
from crtcea._plan import Plan
from crtcea._presentation.formatting import interval, rounded, with_se
from crtcea._presentation.table import Record, Table, Writer, key, tabulate
from crtcea._presentation.units import Units, unit_cost
from crtcea._trial.captions import Captions
from crtcea._trial.costing import INTERVENTION
from crtcea._trial.linked.records import FATES, Account
from crtcea._trial.terms import Term
from crtcea._trial.trial import Trial, design_of, people_of, valuation_of
from crtcea._words import level, when

#: What a price list may say of an item.
_LISTED = {"unit": "Unit", "price_year": "Year of source", "source": "Source"}
#: By column and arm: the people observed, their mean and their SD.
_Summaries = dict[tuple[str, Hashable], tuple[int, float, float]]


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
    if before := _before_randomisation(trial):
        tables.append(_baseline_use(trial, before, captions))
    if counts:
        tables.append(_by_visit("resource-use", "Resource use", trial, counts, items))
    if people.follow_up.visits:
        title = "Scores" if units.lower_is_better else "Utilities"
        tables.append(_by_visit("utilities", title, trial, valuation.terms["effect"], {}))
    return tables


def _before_randomisation(trial: Trial) -> dict[str, str]:
    """By column, its item."""
    people = people_of(trial)
    resources, later = people.resources, people.follow_up.costs
    return {
        column: item
        for column, item in resources.items.items()
        if column not in later and column not in resources.spending and column in people.frame
    }


def _baseline_use(trial: Trial, items: Mapping[str, str], captions: Captions) -> Table:
    people, arms = people_of(trial), design_of(trial).shown_arms
    cells, shown = _Summaries(), []
    for column, item in items.items():
        values = numbers_in(people.frame[column], people.notation)[0]
        is_shared = list(items.values()).count(item) > 1 or column in captions.columns
        shown.append({"column": column, "item": captions.column(column if is_shared else item)})
        cells |= {(column, arm.label): _summary(arm.of(values)) for arm in arms}
    title = "Resource use and costs before randomisation, as observed"
    return _summaries("baseline-use", title, trial, cells, shown, {"Resource": key("item")})


def _summary(values: Floats) -> tuple[int, float, float]:
    seen = pd.Series(values).dropna()
    is_safe = conceals_outcome(np.asarray(seen, np.float64))
    return (len(seen), seen.mean(), seen.std()) if is_safe else (len(seen), math.nan, math.nan)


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
    people, arms = people_of(trial), design_of(trial).shown_arms
    dead, cells, shown = people.follow_up.after_death(), _Summaries(), []
    for term in terms:
        values = np.where(dead.get(term.column, False), np.nan, people.values[term.column])
        visit = term.column if term.time is None else when(term.time).capitalize()
        shown.append({"column": term.column, "item": items.get(term.column), "visit": visit})
        cells |= {(term.column, arm.label): _summary(arm.of(values)) for arm in arms}
    labels = (
        {"Resource": key("item"), "Period to": key("visit")} if items else {"Visit": key("visit")}
    )
    table = _summaries(name, f"{title} as observed, by visit", trial, cells, shown, labels)
    return replace(
        table, notes=[*table.notes, *["People are left out after their death."] * bool(dead)]
    )


def _summaries(
    name: str,
    title: str,
    trial: Trial,
    cells: _Summaries,
    shown: Sequence[Record],
    labels: Mapping[str, Writer],
) -> Table:
    """`shown` has a row for each column."""
    index = pd.MultiIndex.from_tuples(list(cells), names=["column", "arm"])
    frame = pd.DataFrame(list(cells.values()), index, ["observed", "mean", "sd"])
    spread = frame["sd"].groupby(level="column").max()

    def summary_in(arm: Hashable, row: Record) -> str:
        people, mean, sd = cells[row["column"], arm]
        precision = max(spread[row["column"]], 0.1 if name == "utilities" else 1)
        return f"{with_se(mean, sd, precision)} [{people:,}]".strip()

    numbers = {str(x.label): partial(summary_in, x.label) for x in design_of(trial).shown_arms}
    notes = ["Mean (SD) [people observed]. Nothing is imputed."]
    if frame["mean"].isna().any():
        notes.append(f"A mean is blank if it would rest on fewer than {FEWEST} people's values.")
    return replace(tabulate(name, title, pd.DataFrame(shown), labels, numbers, notes), frame=frame)


def differences_table(frame: pd.DataFrame, trial: Trial, plan: Plan, units: Units) -> Table:
    """For `effects_by_visit`."""
    precision = frame["se"].min()

    def cell(column: str) -> Writer:
        return lambda row: "" if math.isnan(row[column]) else rounded(row[column], precision)

    def limits(row: Record) -> str:
        return "" if math.isnan(row["se"]) else interval(row["lower"], row["upper"], precision)

    labels: dict[str, Writer] = {"Visit": lambda row: when(row["time"])}
    treatment = str(trial.treatment)
    if len(frame.index.unique("treatment")) > 1:
        labels["Arm"], treatment = key("treatment"), "that arm"
    numbers = {
        f"Mean, {trial.control}": cell("control_mean"),
        f"Mean, {treatment}": cell("treatment_mean"),
        "Difference": cell("difference"),
        level(plan.confidence): limits,
    }
    notes = ["Missing values and covariates are handled as in the base case."]
    if people_of(trial).follow_up.died() is not None:
        notes.append("People who had died count as zero.")
    if frame["se"].isna().any():
        notes.append(f"A row is blank if it would rest on fewer than {FEWEST} people's values.")
    kind = "Adjusted differences" if "effect" in plan.adjust else "Differences"
    title = f"{kind} in mean {'score' if units.lower_is_better else 'utility'}, by visit"
    return tabulate("utility-differences", title, frame, labels, numbers, notes)
