"""A simulation study as text."""

import math
from typing import Any

import pandas as pd

from crtcea._presentation.formatting import rounded
from crtcea._presentation.table import Table
from crtcea._study.run import failure_message
from crtcea._words import amount


def study_text(table: pd.DataFrame) -> str:
    """Net benefit at each threshold."""
    rows = table[table["quantity"] == "inb"]
    blocks = []
    for threshold in rows["threshold"].unique():
        chosen = rows[rows["threshold"] == threshold]
        title = f"Net benefit at {amount(threshold)}, treatment minus control, in simulated trials"
        cells = list(map(_cells, chosen.to_dict("records")))
        blocks += [title, Table("study", title, chosen, list(_HEADER), cells, 1).body()]
    notes = filter(None, ["Monte Carlo errors are in brackets.", failure_message(table)])
    return "\n\n".join([*blocks, "\n".join(notes)])


_HEADER = (
    *("Scenario", "Method", "Trials", "Truth", "Bias", "Empirical SE", "Model SE"),
    *("Coverage %", "Power %", "Warned %", "Failed"),
)


def _cells(row: dict[Any, Any]) -> list[str]:
    def shown(name: str, percent: bool) -> str:
        value, error = (
            ("-" if math.isnan(x) else f"{100 * x:.1f}" if percent else rounded(x, row["model_se"]))
            for x in (row[name], row[f"{name}_mc"])
        )
        return value if value == "-" else f"{value} ({error})"

    return [
        *(row["scenario"], row["method"], f"{row['trials']:,}"),
        rounded(row["truth"], row["model_se"]),
        *(shown(name, False) for name in ("bias", "empirical_se", "model_se")),
        *(shown(name, True) for name in ("coverage", "power", "warning_rate")),
        f"{row['failures']:,}",
    ]
