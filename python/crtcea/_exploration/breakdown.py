"""Where the costs arise: by category and by visit."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._disclosure import rare
from crtcea._errors import warn
from crtcea._estimators.standardised import cell_means
from crtcea._imputation.imputed import Data
from crtcea._inference.analyse import Analysis, prepare
from crtcea._inference.contrasts import EACH_OUTCOME, Comparison
from crtcea._plan import Plan, make_plan, resolved, runs_model
from crtcea._trial.costing import INTERVENTION
from crtcea._trial.outcomes import Term
from crtcea._trial.records import Records

#: Stands for every category, or every visit.
ALL = "all"
_COLUMNS = ("mean", "se", "increment", "increment_se", "increment_lower", "increment_upper")

#: A category, a visit, the cost columns that they hold, and whether they hold the intervention.
_Part = tuple[str, str, list[Term], bool]


def breakdown(
    data: Data,
    plan: Plan | None = None,
    *,
    by_visit: bool = True,
    threads: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Mean costs by category, visit and arm, which add up to those of `analyse`.

    Each row has the arm's "mean" and "se", and its "increment" over the control with `_se`,
    `_lower` and `_upper`. A visit is its time in years, as text, and "all" is a total. A part that
    fewer than five of an arm's people have is NaN. The other arguments are those of `analyse`.
    """
    by_visit = _checks.flag("by_visit", by_visit)
    analysis = prepare(data, plan, options, threads)
    warnings = list(analysis.completed.warnings)
    if runs_model(analysis.plan):
        warnings.append("The paper's model has no parts, so these are means over participants.")
    table = cost_parts(analysis, by_visit)
    warn(warnings)
    return table


def cost_parts(analysis: Analysis, by_visit: bool) -> pd.DataFrame:
    records, completed = analysis.records, analysis.for_means().completed
    estimand = "cluster" if analysis.plan.estimand == "cluster" else "participant"
    plan = resolved(make_plan(analysis.plan, {"estimand": estimand, "method": "auto"}))
    rows: dict[tuple[Hashable, ...], Sequence[float]] = {}
    for category, visit, terms, known in _parts(records, by_visit):
        costs = tuple(term if term in terms else term.scaled(0) for term in records.terms["cost"])
        dataset = replace(
            completed.dataset,
            terms={**records.terms, "cost": costs},
            known_cost=records.known_cost if known else None,
        )
        estimates = cell_means(replace(completed, dataset=dataset), plan, analysis.threads)[0]
        hidden = _gives_away(records, terms) if (category, visit) != (ALL, ALL) else []
        for place, cell in enumerate(estimates.cells):
            pair = Comparison(estimates, plan.confidence, 0, place)
            mean, change = pair.means(place), pair.increments(EACH_OUTCOME)
            gain = [change[x][0] if place else np.nan for x in ("estimate", "se", "lower", "upper")]
            own = [mean["estimate"][0], mean["se"][0]]
            own = [np.nan] * len(own) if place in hidden else own
            gain = [np.nan] * len(gain) if {0, place} & set(hidden) else gain
            rows[category, visit, cell.label] = *own, *gain
    # With its levels in the table's own order, pandas can select rows without a warning.
    categories, visits, arms = (list(dict.fromkeys(level)) for level in zip(*rows, strict=True))
    visits.sort(key=lambda visit: np.inf if visit == ALL else float(str(visit)))
    levels = categories, visits, arms
    codes = [[level.index(row[j]) for row in rows] for j, level in enumerate(levels)]
    index = pd.MultiIndex(levels, codes, names=["category", "visit", "arm"])
    table = pd.DataFrame(list(rows.values()), index, _COLUMNS)
    table.attrs = {"control": analysis.trial.control, "confidence": plan.confidence}
    return table


def _gives_away(records: Records, terms: Sequence[Term]) -> list[int]:
    """The places of the arms in which so few people have these costs that a mean tells them."""
    if not terms:
        return []
    used = np.any([np.abs(records.values[term.column]) > 0 for term in terms], axis=0)
    return [place for place, arm in enumerate(records.shown_arms) if rare(used[arm.rows].sum())]


def _parts(records: Records, by_visit: bool) -> Iterator[_Part]:
    counted = [
        term for term in records.terms["cost"] if records.costing.counts(term.category or "")
    ]
    names = [name for name in records.costing.category_names if records.costing.counts(name)]
    for name in [*names, ALL] if len(names) > 1 else [ALL]:
        terms = [term for term in counted if name in (ALL, term.category)]
        known = name in (ALL, INTERVENTION) and records.known_cost is not None
        times = sorted(
            {term.time for term in terms if term.time is not None} | ({0} if known else set())
        )
        if by_visit and len(times) > 1:
            for time in times:
                yield name, f"{time:g}", [t for t in terms if t.time == time], known and time == 0
        yield name, ALL, terms, known
