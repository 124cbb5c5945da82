"""The table of `breakdown`."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from crtcea._disclosure import FEWEST
from crtcea._exploration.breakdown import ADJUSTMENT, ALL
from crtcea._presentation.formatting import interval, rounded, with_se
from crtcea._presentation.table import Record, Table, Writer, tabulate
from crtcea._presentation.units import Units
from crtcea._trial.captions import Captions
from crtcea._trial.costing import INTERVENTION
from crtcea._words import level, when


def breakdown_table(
    frame: pd.DataFrame, units: Units, captions: Captions, notes: Sequence[str] = ()
) -> Table:
    """The arms go side by side."""
    arms = list(frame.index.unique("arm"))
    cells: Mapping[Any, Record] = frame.to_dict("index")
    zero = rounded(0, precision := frame["se"].max())
    told = (x for x in cells if x[0] != ADJUSTMENT or rounded(cells[x]["mean"], precision) != zero)
    parts = pd.DataFrame([x[:2] for x in told], columns=["category", "visit"]).drop_duplicates()

    def own(row: Record, arm: Hashable) -> Record:
        return cells.get((row["category"], row["visit"], arm), dict.fromkeys(frame, math.nan))

    def mean(arm: Hashable, row: Record) -> str:
        return with_se(own(row, arm)["mean"], own(row, arm)["se"], precision)

    def increment(arm: Hashable, row: Record) -> str:
        found = own(row, arm)
        if math.isnan(found["increment"]):
            return ""
        limits = interval(found["increment_lower"], found["increment_upper"], precision)
        estimate = rounded(found["increment"], precision)
        return f"{estimate} ({limits})" if found["increment_se"] > 0 else estimate

    names = {ALL: "Total", INTERVENTION: "Intervention", ADJUSTMENT: "Adjustment"}
    labels: dict[str, Writer] = {
        "Category": lambda r: names.get(r["category"]) or captions.column(r["category"])
    }
    if (parts["visit"] != ALL).any():
        labels["Period to"] = lambda r: ALL if r["visit"] == ALL else when(float(r["visit"]))
    numbers = {f"{arm} (SE)": partial(mean, arm) for arm in arms}
    for arm in arms[1:]:
        name = "Difference" if len(arms) == 2 else f"{arm} minus {arms[0]}"
        numbers[f"{name} ({level(frame.attrs['confidence'])})"] = partial(increment, arm)
    if frame["mean"].isna().any():
        notes = [*notes, f"A mean is blank if fewer than {FEWEST} people have that cost."]
    if (parts["category"] == ADJUSTMENT).any():
        apart = "Adjusting for covariates gives some of the intervention's cost to an arm with none"
        notes = [*notes, f"{apart}. That is shown apart, and the differences allow for it."]
    title = units.heading("Mean cost per person by category")
    return replace(tabulate("costs", title, parts, labels, numbers, notes), frame=frame)
