"""A result in words and tables, for a terminal or a notebook."""

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape

from crtcea._estimators import estimator_for
from crtcea._estimators.estimates import Estimates
from crtcea._inference.basis import Basis
from crtcea._inference.result import (
    Result,
    comparison_of,
    labels_of,
    lower_is_better,
    shared_notes,
    shared_warnings,
    stated_basis,
)
from crtcea._plan import Plan, resolved, uses_ranks
from crtcea._presentation.basis import basis_sentences
from crtcea._presentation.formatting import direction, interval, paragraph, rounded, with_labels
from crtcea._presentation.results import (
    averages,
    choice_sentence,
    choice_tables,
    cluster_count,
    estimate_cells,
    finest,
    with_other_mean,
)
from crtcea._presentation.table import Table, chance, key, tabulate
from crtcea._presentation.units import Units, heading
from crtcea._spec.thresholds import Thresholds, checked_thresholds
from crtcea._words import amount, level

_BARE = Units("", "unit")


@dataclass(frozen=True)
class Summary:
    title: str
    method: str
    tables: list[Table]
    remarks: list[str]

    def text(self) -> str:
        blocks = [f"{paragraph(self.title)}\n{paragraph(self.method)}"]
        # The tables of three arms or more need their titles.
        show = Table.text if len(self.tables) > 3 else Table.body
        blocks += map(show, self.tables)
        if self.remarks:
            blocks.append("\n".join(map(paragraph, self.remarks)))
        return "\n\n".join(blocks)

    def html(self) -> str:
        parts = [f"<p><strong>{escape(self.title)}</strong><br>{escape(self.method)}</p>"]
        parts += [table.html() for table in self.tables]
        parts += [f"<p>{escape(remark)}</p>" for remark in self.remarks]
        # The classes keep a notebook from reading a label such as $a_b$ as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def summarise(result: Result, thresholds: Thresholds, units: Units | None = None) -> Summary:
    """Without `units`, the numbers are bare."""
    estimates, basis = comparison_of(result).estimates, stated_basis(result)
    if len(estimates.cells) == 2:
        title = direction(result.control, result.treatment)
        tables = _pair(result, thresholds, units)
    else:
        values, named = (
            checked_thresholds(thresholds),
            units or _BARE.directed(lower_is_better(result)),
        )
        title = choice_sentence(result, values[0], named)
        tables = choice_tables(result, values, named)
    return Summary(
        title=title,
        method=_method(resolved(result.plan), estimates, labels_of(result), basis),
        tables=[_means(result, units), *tables],
        remarks=([basis_sentences(basis)] if basis else [])
        + [averages(result)]
        + [f"Note: {note}" for note in shared_notes(result)]
        + [f"Warning: {text}" for text in shared_warnings(result)],
    )


def _pair(result: Result, thresholds: Thresholds, units: Units | None) -> list[Table]:
    confidence = result.plan.confidence
    increments, other = with_other_mean(result)
    known = increments["fmi"].notna().all()  # The joint model does not measure it.
    missing = {"Missing information": key("fmi", ".0%")} if known else {}
    changes = tabulate(
        "increments",
        "Increments",
        increments,
        {"Increment": lambda row: heading(row["increment"].capitalize(), units, row["increment"])},
        estimate_cells("Estimate", confidence) | missing | other,
    )
    benefits = tabulate(
        "net-benefit",
        "Net benefit",
        result.inb(thresholds),
        {heading("Threshold", units): lambda row: amount(row["threshold"])},
        estimate_cells(heading("Net benefit", units), confidence)
        | {"Probability cost-effective": chance()},
    )
    return [changes, benefits]


def _method(
    plan: Plan, estimates: Estimates, labels: Mapping[str, str], basis: Basis | None
) -> str:
    parts, imputed = [estimator_for(plan).title(plan)], estimates.imputed
    has_levels = any(x.clusters < x.people for x in estimates.cells) or (basis and basis.within)
    if basis and basis.within:
        name = f"Regression within {plan.sites} sites"
        name = "Mixed model with period effects" if basis.within == "periods" else name
        parts = [f"{name}, with robust errors{', slopes by arm' * (plan.slopes == 'by-arm')}"]
    parts += [
        f"{outcome} adjusted for {with_labels(names, labels)}"
        for outcome, names in plan.adjust.items()
    ]
    if plan.missing == "supplied":
        parts.append(f"{plan.imputations} imputations that came with the data")
    elif imputed:
        matching = " by predictive mean matching" if plan.draws == "pmm" else ""
        matching += " by matching on ranks" if uses_ranks(plan) else ""
        kind = f"{plan.missing} " if has_levels else ""
        parts.append(f"{plan.imputations} {kind}imputations{matching}, seed {plan.seed}")
    elif plan.missing == "complete-case":
        parts.append("complete cases")
    elif plan.missing == "joint":
        parts.append("any missing values drawn from the same model")
    if plan.method != "bayes":
        parts.append(f"{'with' if plan.small_sample else 'no'} small-sample correction")
    elif not imputed or plan.missing == "supplied":
        parts.append(f"seed {plan.seed}")
    return "; ".join(parts) + "."


def _means(result: Result, units: Units | None) -> Table:
    comparison, arms = comparison_of(result), result.arms
    precision = finest(arms[["se_cost", "se_effect"]])
    rows = []
    for index, cell in enumerate(comparison.estimates.cells):
        means = comparison.means(index)
        row = [str(cell.label), f"{cell.people:,}", cluster_count(cell.people, cell.clusters)]
        for j, se in enumerate(precision):
            limits = interval(means["lower"][j], means["upper"][j], se)
            row += [rounded(means["estimate"][j], se), limits]
        rows.append(row)
    header = ["Arm", "People", "Clusters"]
    for outcome in ("cost", "effect"):
        header += [heading(f"Mean {outcome}", units, outcome), level(result.plan.confidence)]
    return Table("means", "Means by arm", arms, header, rows, 1)
