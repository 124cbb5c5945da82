"""The table of `breakdown`."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from crtcea._disclosure import FEWEST
from crtcea._exploration.breakdown import ALL
from crtcea._presentation.formatting import interval, rounded, with_se
from crtcea._presentation.table import Table, Writer, tabulate
from crtcea._presentation.units import Units
from crtcea._trial.captions import Captions
from crtcea._trial.costing import INTERVENTION
from crtcea._words import level, when


def breakdown_table(
    frame: pd.DataFrame, units: Units, captions: Captions, notes: Sequence[str] = ()
) -> Table:
    """The arms go side by side."""
    arms = list(frame.index.unique("arm"))
    parts = frame.index.to_frame(index=False)[["category", "visit"]].drop_duplicates()
    cells = frame.to_dict("index")
    precision = frame["se"].max()

    def own(row: Mapping[Any, Any], arm: Hashable) -> Mapping[Any, Any]:
        return cells[row["category"], row["visit"], arm]

    def mean(arm: Hashable) -> Writer:
        return lambda row: with_se(own(row, arm)["mean"], own(row, arm)["se"], precision)

    def increment(arm: Hashable) -> Writer:
        def cell(row: Mapping[Any, Any]) -> str:
            found = own(row, arm)
            if math.isnan(found["increment"]):
                return ""
            limits = interval(found["increment_lower"], found["increment_upper"], precision)
            return rounded(found["increment"], precision) + f" ({limits})" * bool(
                found["increment_se"] > 0
            )

        return cell

    names = {ALL: "Total", INTERVENTION: "Intervention"}
    labels: dict[str, Writer] = {
        "Category": lambda r: names.get(r["category"]) or captions.column(r["category"])
    }
    if (parts["visit"] != ALL).any():
        labels["Period to"] = lambda r: ALL if r["visit"] == ALL else when(float(r["visit"]))
    numbers = {f"{arm} (SE)": mean(arm) for arm in arms}
    for arm in arms[1:]:
        name = "Difference" if len(arms) == 2 else f"{arm} minus {arms[0]}"
        numbers[f"{name} ({level(frame.attrs['confidence'])})"] = increment(arm)
    if frame["mean"].isna().any():
        notes = [*notes, f"A mean is blank if fewer than {FEWEST} people have that cost."]
    title = units.heading("Mean cost per person by category")
    return replace(tabulate("costs", title, parts, labels, numbers, notes), frame=frame)
