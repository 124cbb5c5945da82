"""The descriptive tables, rounded and headed."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from crtcea._disclosure import FEWEST
from crtcea._exploration.describe import roles
from crtcea._presentation.formatting import rounded, significant, with_se
from crtcea._presentation.table import Table, Writer, key, label_or, tabulate
from crtcea._presentation.units import Units

_WITHHELD = f"A summary is blank if it would rest on fewer than {FEWEST} people."


def arms(frame: pd.DataFrame) -> Table:
    numbers: dict[str, Writer] = {
        "People": key("people", ","),
        "Complete": key("complete_cases", ","),
        "Clusters": key("clusters", ","),
        "Median size (range)": lambda r: f"{r['size_median']:g} ({r['size_min']}–{r['size_max']})",
        "CV of size": key("size_cv", ".2f"),
        "No cost": key("clusters_without_cost", ","),
        "No effect": key("clusters_without_effect", ","),
    }
    note = "The last two columns count clusters in which nobody has that outcome."
    return tabulate("arms", "People and clusters", frame, {"Arm": key("arm")}, numbers, [note])


def clusters(frame: pd.DataFrame) -> Table:
    labels = {"Arm": key("arm"), "Cluster": label_or("cluster")}
    counts = frame.columns.drop("label", errors="ignore")
    numbers = {name.replace("_", " ").capitalize(): key(name, ",") for name in counts}
    return tabulate("clusters", "People by cluster", frame, labels, numbers)


def missing(frame: pd.DataFrame, labels: Sequence[Hashable]) -> Table:
    names = {"Variable": label_or("variable")}
    return tabulate("missing", "Missing values", frame, names, _by_arm(labels, _count))


def patterns(frame: pd.DataFrame, labels: Sequence[Hashable]) -> Table:
    title = "People by pattern of missing outcomes"
    return tabulate(
        "patterns", title, frame, {"Missing": label_or("missing")}, _by_arm(labels, _count)
    )


def outcomes(frame: pd.DataFrame, units: Units | None) -> Table:
    precision = frame["sd"].where(frame["sd"] > 0).groupby(level="outcome").min()

    def name(row: Mapping[Any, Any]) -> str:
        text = str(row["outcome"]).capitalize()
        return units.heading(text, row["outcome"]) if units else text

    numbers: dict[str, Writer] = {
        "People": key("observed", ","),
        "Mean (SD)": lambda r: with_se(r["mean"], r["sd"], precision[r["outcome"]]),
        "Median": lambda r: (
            "" if math.isnan(r["median"]) else rounded(r["median"], precision[r["outcome"]])
        ),
        "Skewness": key("skewness", "z.2f"),
        "Zeros": key("zeros", ","),
        "ICC": key("icc", ".3f"),
    }
    labels = {"Outcome": name, "Arm": key("arm")}
    notes = ["The median is the mean of the middle five or six values, so it is no one person's."]
    notes += [_WITHHELD] if frame["mean"].isna().any() else []
    return tabulate("outcomes", "Observed outcomes", frame, labels, numbers, notes)


def balance(frame: pd.DataFrame, labels: Sequence[Hashable], notes: Sequence[str]) -> Table:
    def summary(role: str) -> Writer:
        def cell(row: Mapping[Any, Any]) -> str:
            mean = row[f"{role}_mean"]
            if row["binary"]:
                return "" if math.isnan(mean) else f"{mean:.1%}"
            return with_se(mean, row[f"{role}_sd"], np.fmax(row["control_sd"], row["treatment_sd"]))

        return cell

    numbers = _by_arm(labels, summary)
    numbers["Standardised difference"] = key("standardised_difference", "z.2f")
    notes = ["Mean (SD) or share, of those observed. Treatment minus control.", *notes]
    notes += ["The difference is the largest of any treatment's."] if len(labels) > 2 else []
    notes += [_WITHHELD] if frame.filter(like="_mean").isna().any(axis=None) else []
    return tabulate(
        "balance", "Balance between arms", frame, {"Variable": label_or("variable")}, numbers, notes
    )


def auxiliaries(frame: pd.DataFrame, notes: Sequence[str]) -> Table:
    def test(model: str, slope: str) -> Writer:
        def cell(row: Mapping[Any, Any]) -> str:
            estimate, p = row[f"{model}_{slope}"], row[f"{model}_p"]
            if math.isnan(p):
                return ""
            absent = "withheld" if model == "value" else "separated"
            size = absent if math.isnan(estimate) else significant(estimate)
            return f"{size} ({'<0.001' if p < 0.001 else f'{p:.3f}'})"

        return cell

    labels = {"Arm": key("arm"), "Outcome": key("outcome"), "Candidate": label_or("term")}
    numbers = {
        "Missing, no clusters": test("plain", "log_odds"),
        "Missing, clusters": test("clustered", "log_odds"),
        "Value, clusters": test("value", "slope"),
    }
    title = "Candidate auxiliaries: log odds of being missing, and slope of the value (p-value)"
    if (frame["clustered_sd"] < 1e-3).any():
        notes = ["The log odds agree where the cluster effect's SD is estimated at zero.", *notes]
    return tabulate("auxiliaries", title, frame, labels, numbers, notes)


def _by_arm(labels: Sequence[Hashable], cell: Callable[[str], Writer]) -> dict[str, Writer]:
    columns = {}
    for label, role in zip(labels, roles(len(labels)), strict=True):
        kind = role.rstrip("0123456789")
        heading = kind.capitalize() if str(label).casefold() == kind else f"{label} ({kind})"
        columns[heading] = cell(role)
    return columns


def _count(role: str) -> Writer:
    return lambda row: f"{row[f'{role}_count']:,} ({row[f'{role}_share']:.1%})"
