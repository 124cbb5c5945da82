"""The tables that show each of the answers of `_exploration`."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial, singledispatch

import numpy as np
import pandas as pd

from crtcea._disclosure import FEWEST
from crtcea._exploration.auxiliaries import Auxiliaries
from crtcea._exploration.describe import Description, roles
from crtcea._exploration.diagnose import Diagnosis
from crtcea._exploration.tabular import Tabular
from crtcea._presentation.formatting import rounded, significant, with_labels, with_se
from crtcea._presentation.table import Record, Table, Writer, key, label_or, tabulate
from crtcea._presentation.units import Units, heading

_WITHHELD = f"A summary is blank if it would rest on fewer than {FEWEST} people."


@singledispatch
def tables_of(answer: Tabular, units: Units | None = None) -> list[Table]:
    raise TypeError(f"{type(answer).__name__} has no tables.")


@tables_of.register
def _description(found: Description, units: Units | None = None) -> list[Table]:
    def count(role: str, row: Record) -> str:
        return f"{row[f'{role}_count']:,} ({row[f'{role}_share']:.1%})"

    labels = list(found.arms.index)
    variable, pattern = {"Variable": label_or("variable")}, {"Missing": label_or("missing")}
    counts, by_pattern = _by_arm(labels, count), "People by pattern of missing outcomes"
    shown = [
        _arms(found.arms),
        tabulate("missing", "Missing values", found.missing, variable, counts),
        tabulate("patterns", by_pattern, found.patterns, pattern, counts),
        _outcomes(found.outcomes, units),
    ]
    if len(found.balance) or found.notes:
        shown.append(_balance(found.balance, labels, found.notes))
    return shown


@tables_of.register
def _auxiliaries(found: Auxiliaries, units: Units | None = None) -> list[Table]:
    def test(model: str, slope: str, row: Record) -> str:
        estimate, p = row[f"{model}_{slope}"], row[f"{model}_p"]
        if math.isnan(p):
            return ""
        absent = "withheld" if model == "value" else "separated"
        size = absent if math.isnan(estimate) else significant(estimate)
        return f"{size} ({'<0.001' if p < 0.001 else f'{p:.3f}'})"

    labels = {"Arm": key("arm"), "Outcome": key("outcome"), "Candidate": label_or("term")}
    numbers = {
        "Missing, no clusters": partial(test, "plain", "log_odds"),
        "Missing, clusters": partial(test, "clustered", "log_odds"),
        "Value, clusters": partial(test, "value", "slope"),
    }
    title = "Candidate auxiliaries: log odds of being missing, and slope of the value (p-value)"
    frame, notes = found.table, list(found.notes)
    if (frame["clustered_sd"] < 1e-3).any():
        notes.insert(0, "The log odds agree where the cluster effect's SD is estimated at zero.")
    for arm, names in found.auxiliary.items():
        columns = with_labels(names, frame.attrs.get("labels", {})) or "no column"
        notes.append(f"Suggested for arm '{arm}': {columns}.")
    notes.append(f"Cluster size is {'' if found.cluster_size else 'not '}suggested.")
    return [tabulate("auxiliaries", title, frame, labels, numbers, notes)]


@tables_of.register
def _diagnosis(found: Diagnosis, units: Units | None = None) -> list[Table]:
    mixing = {"R-hat": key("rhat", ".3f"), "Effective size": key("ess", ",.0f")}
    chains: dict[str, Writer] = {
        "Converged": lambda row: ("yes" if row["converged"] else "NO") if row["chains"] else "",
        "Chains": key("chains"),
        "Burn-in": key("burn_in", ","),
        "Spacing": key("spacing", ","),
        **mixing,
        "Cost power": key("cost_power", ".2f"),
    }
    errors: dict[str, Writer] = {
        "SE": lambda row: significant(row["se"]),
        "Missing information": key("fmi", ".0%"),
        "Monte Carlo error": lambda row: significant(row["mc_error"]),
        "Imputations needed": key("imputations_needed", ","),
    }
    worst = (
        "Split R-hat and effective sample size are the worst over all parameters. The cost "
        "power is that of Box and Cox: 0 is the logarithm and 1 no transformation."
    )
    needed = (
        f"The imputations needed bring the Monte Carlo error down to {100 * found.precision:g}% "
        "of the standard error."
    )
    arm, quantity = {"Arm": key("arm")}, {"Estimate": key("quantity")}
    parameter = arm | {"Parameter": label_or("parameter")}
    return [
        tabulate("chains", "Imputation chains", found.chains, arm, chains, [worst]),
        tabulate("precision", "Monte Carlo error", found.estimates, quantity, errors, [needed]),
        tabulate("parameters", "Mixing by parameter", found.parameters, parameter, mixing),
    ]


def _arms(frame: pd.DataFrame) -> Table:
    numbers: dict[str, Writer] = {
        "People": key("people", ","),
        "Complete": key("complete_cases", ","),
        "Clusters": key("clusters", ","),
        "Median size (range)": lambda r: f"{r['size_median']:g} ({r['size_min']}–{r['size_max']})",
        "CV of size": key("size_cv", ".2f"),
        "No cost": key("clusters_without_cost", ","),
        "No effect": key("clusters_without_effect", ","),
    }
    if (frame["clusters"] == frame["people"]).all():
        numbers = {name: numbers[name] for name in ("People", "Complete")}
        return tabulate("arms", "People", frame, {"Arm": key("arm")}, numbers)
    note = "The last two columns count clusters in which nobody has that outcome."
    return tabulate("arms", "People and clusters", frame, {"Arm": key("arm")}, numbers, [note])


def cluster_sizes(frame: pd.DataFrame) -> Table:
    labels = {"Arm": key("arm"), "Cluster": label_or("cluster")}
    counts = frame.columns.drop("label", errors="ignore")
    numbers = {name.replace("_", " ").capitalize(): key(name, ",") for name in counts}
    return tabulate("clusters", "People by cluster", frame, labels, numbers)


def _outcomes(frame: pd.DataFrame, units: Units | None) -> Table:
    precision = frame["sd"].where(frame["sd"] > 0).groupby(level="outcome").min()

    def name(row: Record) -> str:
        return heading(str(row["outcome"]).capitalize(), units, row["outcome"])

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


def _balance(frame: pd.DataFrame, labels: Sequence[Hashable], notes: Sequence[str]) -> Table:
    def summary(role: str, row: Record) -> str:
        mean = row[f"{role}_mean"]
        if row["binary"]:
            return "" if math.isnan(mean) else f"{mean:.1%}"
        return with_se(mean, row[f"{role}_sd"], np.fmax(row["control_sd"], row["treatment_sd"]))

    numbers = _by_arm(labels, summary)
    numbers["Standardised difference"] = key("standardised_difference", "z.2f")
    notes = ["Mean (SD) or share, of those observed. Treatment minus control.", *notes]
    notes += ["The difference is the largest of any treatment's."] if len(labels) > 2 else []
    notes += [_WITHHELD] if frame.filter(like="_mean").isna().any(axis=None) else []
    return tabulate(
        "balance", "Balance between arms", frame, {"Variable": label_or("variable")}, numbers, notes
    )


def _by_arm(labels: Sequence[Hashable], cell: Callable[[str, Record], str]) -> dict[str, Writer]:
    columns: dict[str, Writer] = {}
    for label, role in zip(labels, roles(len(labels)), strict=True):
        kind = role.rstrip("0123456789")
        title = kind.capitalize() if str(label).casefold() == kind else f"{label} ({kind})"
        columns[title] = partial(cell, role)
    return columns
