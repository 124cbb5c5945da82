"""The difference in utility at each visit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crtcea._disclosure import conceals_outcome
from crtcea._estimators.standardised import cell_means
from crtcea._inference.analyse import Analysis
from crtcea._inference.contrasts import EACH_OUTCOME, Comparison
from crtcea._plan import make_plan, resolved
from crtcea._trial.trial import people_of


def effects_by_visit(analysis: Analysis) -> pd.DataFrame:
    """After randomisation, with the imputations and covariates of `analysis`, and no discounting.
    A row is NaN if either arm's mean would give somebody's value away."""
    valued, values = analysis.for_means().valued, people_of(analysis.trial).values
    estimand = "cluster" if analysis.plan.estimand == "cluster" else "participant"
    plan = resolved(make_plan(analysis.plan, {"estimand": estimand, "method": "auto"}))
    whole, arms = valued.valuation, [valued.dataset.arms[x] for x in valued.dataset.order]
    rows = {}
    for term in (term for term in whole.terms["effect"] if term.time):
        alone = {**whole.terms, "effect": (replace(term, weight=1.0, own=None),)}
        part = replace(valued, valuation=replace(whole, terms=alone), whole=whole)
        estimates = cell_means(part, plan, analysis.threads)[0]
        safe = [conceals_outcome(arm.of(values[term.column])) for arm in arms]
        for place, arm in enumerate(arms[1:], start=1):
            pair = Comparison(estimates, plan.confidence, 0, place)
            change = pair.increments(EACH_OUTCOME)
            row = [pair.means(x)["estimate"][1] for x in (0, place)]
            row += [change[x][1] for x in ("estimate", "se", "lower", "upper")]
            rows[term.time, arm.label] = row if safe[0] and safe[place] else [np.nan] * len(row)
    index = pd.MultiIndex.from_tuples(list(rows), names=["time", "treatment"])
    columns = ["control_mean", "treatment_mean", "difference", "se", "lower", "upper"]
    return pd.DataFrame(list(rows.values()), index, columns)
