"""A simulation study as text."""

import math
from functools import partial

import pandas as pd

from crtcea._presentation.formatting import rounded
from crtcea._presentation.table import Record, Writer, key, tabulate
from crtcea._study.run import failure_message
from crtcea._words import amount


def study_text(table: pd.DataFrame) -> str:
    """Net benefit at each threshold."""
    rows = table[table["quantity"] == "inb"]
    cells: dict[str, Writer] = {
        "Method": key("method"),
        "Trials": key("trials", ","),
        "Truth": lambda row: rounded(row["truth"], row["model_se"]),
        "Bias": partial(_measure, "bias"),
        "Empirical SE": partial(_measure, "empirical_se"),
        "Model SE": partial(_measure, "model_se"),
        "Coverage %": partial(_measure, "coverage", percent=True),
        "Power %": partial(_measure, "power", percent=True),
        "Warned %": partial(_measure, "warning_rate", percent=True),
        "Failed": key("failures", ","),
    }
    labels, blocks = {"Scenario": key("scenario")}, []
    for threshold in rows["threshold"].unique():
        chosen = rows[rows["threshold"] == threshold]
        title = f"Net benefit at {amount(threshold)}, treatment minus control, in simulated trials"
        blocks += [title, tabulate("study", title, chosen, labels, cells).body()]
    notes = filter(None, ["Monte Carlo errors are in brackets.", failure_message(table)])
    return "\n\n".join([*blocks, "\n".join(notes)])


def _measure(name: str, row: Record, percent: bool = False) -> str:
    value, error = (
        ("-" if math.isnan(x) else f"{100 * x:.1f}" if percent else rounded(x, row["model_se"]))
        for x in (row[name], row[f"{name}_mc"])
    )
    return value if value == "-" else f"{value} ({error})"
