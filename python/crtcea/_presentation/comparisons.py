"""Tables with a row for each analysis: those of `compare`, `sensitivity` and `subgroups`."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from crtcea._inference.decision import trade_off
from crtcea._messages import shareable
from crtcea._presentation.formatting import direction, interval, percent, rounded, significant
from crtcea._presentation.table import (
    Record,
    Table,
    Writer,
    chance,
    key,
    point,
    point_and_se,
    tabulate,
)
from crtcea._presentation.units import Units, heading
from crtcea._words import amount, level

LEGEND = (
    "CC: complete cases. SL: single-level imputation. ML: multilevel imputation. "
    "-C: with cluster size as an auxiliary."
)


def model_name(model: str) -> str:
    names = {"gee": "GEE", "participant": "Participant mean", "cluster": "Cluster mean"}
    return names.get(model, model.capitalize())


def comparison(
    frame: pd.DataFrame,
    units: Units,
    warnings: Sequence[str] = (),
    approaches: Mapping[str, str] | None = None,
) -> list[Table]:
    """The increments, and the arm means. `approaches` has words in place of their codes."""
    labels: dict[str, Writer] = {
        "Approach": lambda row: approaches[row["approach"]] if approaches else row["approach"],
        "Model": lambda row: model_name(row["model"]),
    }
    cost, effect = units.heading("Cost"), units.heading("Effect", "effect")
    numbers = {
        cost: _estimate(frame, "cost"),
        effect: _estimate(frame, "effect"),
        units.heading("Net benefit"): _estimate(frame, "inb"),
        "Probability": lambda row: "" if math.isnan(row["inb"]) else percent(row["probability"]),
        "ΔAIC": key("delta_aic", ",.1f"),
    }
    notes = [
        f"{direction(frame.attrs['control'], frame.attrs['treatment'])}, with standard errors. "
        "The probability is that of a positive net benefit.",
        *([] if approaches else [LEGEND]),
        "ΔAIC is the excess over the best cost model of the same approach. It is blank where a "
        "likelihood cannot be compared: Normal costs with zeros, and the rows that have no model.",
        *(f"Warning: {shareable(text)}" for text in warnings),
    ]
    by_arm = [name for name in frame.columns if name.startswith(("control_", "treatment_"))]
    title = f"Increments by approach and model, at {units.threshold(frame.attrs['threshold'])}"
    tables = [tabulate("comparison", title, frame.drop(columns=by_arm), labels, numbers, notes)]
    for role in ("control", "treatment"):
        means = frame.filter(like=f"{role}_").rename(columns=lambda name: name.partition("_")[2])
        numbers = {
            cost: _estimate(means, "cost"),
            effect: _estimate(means, "effect"),
            "Correlation": key("corr", "z.2f"),
        }
        title = f"Means (SE) in arm '{frame.attrs[role]}' ({role}), by approach and model"
        tables.append(tabulate(f"comparison-{role}", title, means, labels, numbers))
    return tables


def scenarios(frame: pd.DataFrame, confidence: float, units: Units | None = None) -> Table:
    """Without `units`, the numbers are bare."""
    numbers, precision = dict[str, Writer](), frame["inb_se"].min()
    for name, text in (("cost", "Cost"), ("effect", "Effect"), ("inb", "Net benefit")):
        numbers[heading(text, units, name)] = point(name, frame[f"{name}_se"].min())
    numbers[level(confidence)] = lambda row: interval(row["inb_lower"], row["inb_upper"], precision)
    numbers["Probability"] = chance()
    at = frame.attrs["threshold"]
    title = f"{_direction(frame)}, at a threshold of {units.threshold(at) if units else amount(at)}"

    def in_all(row: Record) -> str:
        """A departure's released key says "both arms", however many there are."""
        return re.sub(r"(?<=\d in )both(?= arms)", "all", row["scenario"])

    arms = _treatment(frame)
    labels = {"Imputed values": in_all if arms else key("scenario")} | arms
    return tabulate("scenarios", title, frame, labels, numbers)


def variation_table(frame: pd.DataFrame, units: Units) -> Table:
    heading = str(frame.attrs["label"])
    return subgroup_table(frame, units, "variation", heading[:1].upper() + heading[1:])


def subgroup_table(
    frame: pd.DataFrame, units: Units, name: str = "subgroups", heading: str = "Subgroup"
) -> Table:
    def sizes(row: Record) -> str:
        return f"{row['control_people']:,} and {row['treatment_people']:,}"

    notes = ["People are those of the control and of the treatment.", *interaction_notes(frame)]
    at = units.threshold(frame.attrs["threshold"])
    title = f"{_direction(frame)}, by {frame.attrs['label']}, at {at}"
    shown = frame.rename_axis(["level", *frame.index.names[1:]])
    numbers = {"People": sizes} | decision_cells(frame, frame.attrs["confidence"], units)
    labels = {heading: lambda row: str(row["level"])} | _treatment(frame)
    return tabulate(name, title, shown, labels, numbers, notes)


def interaction_notes(frame: pd.DataFrame, subject: str = "") -> Iterator[str]:
    """For a table from `subgroups`."""
    several = bool(_treatment(frame))
    for label, rows in frame.groupby(level=-1, sort=False) if several else [(None, frame)]:
        tests = [p_value(rows[f"p_interaction{x}"].iloc[0]) for x in ("", "_cost", "_effect")]
        whose = f" for arm '{label}'" if several else ""
        yield (
            f"Test of interaction{subject}{whose}: {tests[0]} for net benefit, {tests[1]} for "
            f"cost, and {tests[2]} for effect."
        )


def p_value(p: float) -> str:
    if math.isnan(p):
        return "no test"
    if not 0.001 <= p <= 0.99:
        return "p < 0.001" if p < 0.001 else "p > 0.99"
    return f"p = {p:.{2 if p >= 0.1 else 3}f}"


def with_icers(frame: pd.DataFrame, lower_is_better: bool) -> pd.DataFrame:
    """For rows of `result_row`."""
    pairs = zip(frame["cost"], frame["effect"], strict=True)
    found = [trade_off(cost, effect, lower_is_better) for cost, effect in pairs]
    return frame.assign(icer=[ratio for _, ratio in found], verdict=[word for word, _ in found])


def icer_cell(row: Record) -> str:
    if math.isnan(row["icer"]):
        return str(row["verdict"])
    return significant(row["icer"]) + (" (saved)" if row["cost"] < 0 else "")


def with_interval(frame: pd.DataFrame, name: str) -> Writer:
    """An estimate and its limits, rounded by the least standard error of its column."""
    precision = frame[f"{name}_se"].where(lambda se: se > 0).min()
    return lambda row: (
        f"{rounded(row[name], precision)} "
        f"({interval(row[f'{name}_lower'], row[f'{name}_upper'], precision)})"
    )


def decision_cells(frame: pd.DataFrame, confidence: float, units: Units) -> dict[str, Writer]:
    """The columns of a decision, for rows `with_icers`."""
    finest = frame[["cost_se", "effect_se", "inb_se"]].where(lambda se: se > 0).min()
    precision = finest["inb_se"]
    cost, effect = (point_and_se(x, f"{x}_se", finest[f"{x}_se"]) for x in ("cost", "effect"))
    return {
        f"Cost, {units.currency} (SE)" if units.currency else "Cost (SE)": cost,
        f"{units.effects[:1].upper()}{units.effects[1:]} (SE)": effect,
        "ICER": icer_cell,
        units.heading("Net benefit"): point("inb", precision),
        level(confidence): lambda row: interval(row["inb_lower"], row["inb_upper"], precision),
        "Probability": chance(),
    }


def _treatment(frame: pd.DataFrame) -> dict[str, Writer]:
    """The column that tells several treatments apart, if there are several."""
    return {"Arm": key("treatment")} if frame.index.nlevels > 1 else {}


def _direction(frame: pd.DataFrame) -> str:
    if _treatment(frame):
        return f"Each arm minus arm '{frame.attrs['control']}' (control)"
    return direction(frame.attrs["control"], frame.attrs["treatment"])


def _estimate(frame: pd.DataFrame, name: str) -> Writer:
    return point_and_se(name, f"{name}_se", frame[f"{name}_se"].median())
