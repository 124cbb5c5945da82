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
from crtcea._imputation.valued import Valued
from crtcea._inference.analyse import Analysis, prepare
from crtcea._inference.contrasts import EACH_OUTCOME, Comparison
from crtcea._plan import Plan, make_plan, resolved, runs_model
from crtcea._trial.costing import INTERVENTION
from crtcea._trial.terms import Term
from crtcea._trial.trial import Trial, design_of, people_of

#: Stands for every category, or every visit.
ALL = "all"
#: The category of what a slope that the arms share gives of the intervention to an arm without it.
ADJUSTMENT = "intervention adjustment"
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
    warnings = list(analysis.valued.completed.warnings)
    if runs_model(analysis.plan):
        warnings.append(
            "The bivariate random-effects model has no parts, so these are means over participants."
        )
    table = cost_parts(analysis, by_visit)
    warn(warnings)
    return table


def cost_parts(analysis: Analysis, by_visit: bool) -> pd.DataFrame:
    trial, valued = analysis.trial, analysis.for_means().valued
    estimand = "cluster" if analysis.plan.estimand == "cluster" else "participant"
    plan = resolved(make_plan(analysis.plan, {"estimand": estimand, "method": "auto"}))
    valuation, arms_shown = valued.valuation, design_of(trial).shown_arms
    rows: dict[tuple[Hashable, ...], Sequence[float]] = {}
    apart: dict[tuple[Hashable, ...], Sequence[float]] = {}
    for category, visit, terms, known in _parts(valued, by_visit):
        rows |= apart if category == ALL else {}
        paid = valuation.known_cost if known else None
        part = replace(valued, valuation=valuation.of_costs(terms, paid), whole=valuation)
        estimates = cell_means(part, plan, analysis.threads)[0]
        hidden = _gives_away(trial, terms) if (category, visit) != (ALL, ALL) else []
        for place, cell in enumerate(estimates.cells):
            pair = Comparison(estimates, plan.confidence, 0, place)
            mean, change = pair.means(place), pair.increments(EACH_OUTCOME)
            gain = [change[x][0] if place else np.nan for x in ("estimate", "se", "lower", "upper")]
            own = [mean["estimate"][0], mean["se"][0]]
            own = [np.nan] * len(own) if place in hidden else own
            gain = [np.nan] * len(gain) if {0, place} & set(hidden) else gain
            spent = [paid, *(people_of(trial).values[term.column] for term in terms)]
            has_none = not any(x is None or arms_shown[place].of(x).any() for x in spent)
            if category == INTERVENTION and has_none and own[0]:
                rows[category, visit, cell.label] = 0, 0, *gain
                apart[ADJUSTMENT, visit, cell.label] = *own, *np.full(len(gain), np.nan)
            else:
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


def _gives_away(trial: Trial, terms: Sequence[Term]) -> list[int]:
    """The places of the arms in which so few people have these costs that a mean tells them."""
    if not terms:
        return []
    used = np.any([np.abs(people_of(trial).values[term.column]) > 0 for term in terms], axis=0)
    arms = design_of(trial).shown_arms
    return [place for place, arm in enumerate(arms) if rare(used[arm.rows].sum())]


def _parts(valued: Valued, by_visit: bool) -> Iterator[_Part]:
    costing, is_paid = valued.valuation.costing, valued.valuation.known_cost is not None
    counted = [x for x in valued.valuation.terms["cost"] if costing.counts(x.category or "")]
    counted = [x for x in counted if x.column not in costing.idle]
    names = [name for name in costing.category_names if costing.counts(name)]
    for name in [*names, ALL] if names[1:] or (is_paid and valued.covariates["cost"]) else [ALL]:
        terms = [term for term in counted if name in (ALL, term.category)]
        known = name in (ALL, INTERVENTION) and is_paid
        times = {term.time for term in terms if term.time is not None} | ({0} if known else set())
        for time in sorted(times) if by_visit and len(times) > 1 else ():
            yield name, f"{time:g}", [t for t in terms if t.time == time], known and time == 0
        yield name, ALL, terms, known
