"""The table of `breakdown`."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from crtcea._exploration.breakdown import ALL
from crtcea._presentation.formatting import interval, rounded, with_se
from crtcea._presentation.table import Table, Writer, tabulate
from crtcea._presentation.units import Units
from crtcea._words import level


def breakdown_table(frame: pd.DataFrame, units: Units) -> Table:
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
            limits = interval(found["increment_lower"], found["increment_upper"], precision)
            return rounded(found["increment"], precision) + f" ({limits})" * bool(
                found["increment_se"] > 0
            )

        return cell

    labels: dict[str, Writer] = {
        "Category": lambda r: "Total" if r["category"] == ALL else r["category"]
    }
    if (parts["visit"] != ALL).any():
        labels["To year"] = lambda row: row["visit"]
    numbers = {f"{arm} (SE)": mean(arm) for arm in arms}
    for arm in arms[1:]:
        name = "Difference" if len(arms) == 2 else f"{arm} minus {arms[0]}"
        numbers[f"{name} ({level(frame.attrs['confidence'])})"] = increment(arm)
    title = units.heading("Mean cost per person by category")
    return replace(tabulate("costs", title, parts, labels, numbers), frame=frame)
