"""A result in words and tables, for a terminal or a notebook."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
import pandas as pd

from crtcea._plan import Plan
from crtcea._results.estimates import ArmEstimates, critical_value
from crtcea._results.formatting import (
    amount,
    interval,
    level,
    percent,
    printable,
    rounded,
    text_table,
)

_WIDTH = 100
Table = list[list[str]]


@dataclass(frozen=True)
class Summary:
    title: str
    method: str
    tables: list[Table]
    remarks: list[str]


def summarise(
    arms: tuple[ArmEstimates, ArmEstimates],
    increments: pd.DataFrame,
    net_benefit: pd.DataFrame,
    plan: Plan,
    notes: Sequence[str],
    warnings: Sequence[str],
) -> Summary:
    heading = level(plan.confidence)
    changes: Table = [["Increment", "Estimate", "SE", heading, "Missing information"]]
    for name, row in increments.iterrows():
        changes.append([str(name).capitalize(), *_estimate(row), f"{row['fmi']:.0%}"])
    benefits: Table = [["Threshold", "Net benefit", "SE", heading, "Probability cost-effective"]]
    for threshold, (_, row) in zip(net_benefit.index, net_benefit.iterrows(), strict=True):
        benefits.append([amount(threshold), *_estimate(row), percent(row["probability"])])
    return Summary(
        title=f"Arm '{arms[1].label}' (treatment) minus arm '{arms[0].label}' (control)",
        method=describe_method(plan, imputed=any(len(arm.means) > 1 for arm in arms)),
        tables=[_arm_table(arms, plan.confidence, heading), changes, benefits],
        remarks=[f"Note: {note}" for note in notes] + [f"Warning: {text}" for text in warnings],
    )


def describe_method(plan: Plan, imputed: bool) -> str:
    cross_checks = {"bootstrap": "Two-stage cluster bootstrap", "gee": "GEE with robust errors"}
    parts = [
        cross_checks.get(plan.method, f"{plan.cost_model.capitalize()} costs, {plan.link} link")
    ]
    parts += [
        f"{outcome} adjusted for {', '.join(names)}" for outcome, names in plan.adjust.items()
    ]
    if imputed:
        matching = " by predictive mean matching" if plan.draws == "pmm" else ""
        parts.append(f"{plan.imputations} {plan.missing} imputations{matching}, seed {plan.seed}")
    elif plan.missing == "complete-case":
        parts.append("complete cases")
    parts.append(f"{'with' if plan.small_sample else 'no'} small-sample correction")
    return "; ".join(parts) + "."


def paragraph(text: str) -> str:
    return textwrap.fill(printable(text), _WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def as_text(summary: Summary) -> str:
    blocks = [f"{paragraph(summary.title)}\n{paragraph(summary.method)}"]
    blocks += map(text_table, summary.tables)
    if summary.remarks:
        blocks.append("\n".join(map(paragraph, summary.remarks)))
    return "\n\n".join(blocks)


def as_html(summary: Summary) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    parts = [f"<p><strong>{escape(summary.title)}</strong><br>{escape(summary.method)}</p>"]
    for header, *body in summary.tables:
        rows = "".join(row(cells, "td") for cells in body)
        parts.append(f"<table><thead>{row(header, 'th')}</thead><tbody>{rows}</tbody></table>")
    parts += [f"<p>{escape(remark)}</p>" for remark in summary.remarks]
    # The classes keep a notebook from reading a label such as $a_b$ as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _estimate(row: pd.Series) -> list[str]:
    se = row["se"]
    return [rounded(row["estimate"], se), rounded(se, se), interval(row["lower"], row["upper"], se)]


def _arm_table(arms: Sequence[ArmEstimates], confidence: float, heading: str) -> Table:
    table = [["Arm", "People", "Clusters", "Mean cost", heading, "Mean effect", heading]]
    pooled = [arm.pooled(np.eye(2)) for arm in arms]
    precision = np.sqrt(np.minimum(pooled[0].variance, pooled[1].variance))
    for arm, rules in zip(arms, pooled, strict=True):
        reaches = critical_value(rules.df, confidence) * np.sqrt(rules.variance)
        table.append([str(arm.label), f"{arm.people:,}", f"{arm.clusters:,}"])
        for mean, reach, se in zip(rules.estimate, reaches, precision, strict=True):
            table[-1] += [rounded(mean, se), interval(mean - reach, mean + reach, se)]
    return table
