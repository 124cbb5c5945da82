"""Each person's way from what was recorded to their totals."""

from typing import Any

import numpy as np
import pandas as pd

from crtcea._trial.costing import INTERVENTION
from crtcea._trial.terms import total
from crtcea._trial.trial import Trial, observed, people_of, spec_of, valuation_of

#: On every row, so that it survives sorting, filtering and copying.
NOTICE = "Personal data: do not share"


def audit_trail(trial: Trial) -> pd.DataFrame:
    """A row for each person, with nothing imputed. docs/files.md lists the columns."""
    people, valuation, person = people_of(trial), valuation_of(trial), spec_of(trial).person
    frame, values, costing = people.frame, people.values, valuation.costing
    columns: dict[str, Any] = {"notice": NOTICE}
    if person is None:
        columns["row"] = frame.index
    names = [person and people.column_name(person, "person"), *people.design_columns]
    names += [people.death_column, *people.resources.items]
    columns |= {x: values.get(x, frame[x].array) for x in names if x and x not in people.items}
    terms = [term for term in valuation.terms["cost"] if term.column not in costing.idle]
    for term in terms:
        columns[term.column] = values[term.column]
        columns[f"cost of {term.column}"] = total([term], values)
    for name in costing.category_names:
        own = [term for term in terms if term.category == name]
        spent = total(own, values) if own else np.zeros(len(frame))
        if name == INTERVENTION and valuation.known_cost is not None:
            spent = spent + valuation.known_cost
        columns[f"total for {name}"] = spent
    columns["total cost"] = observed(trial, "cost")
    for term in valuation.terms["effect"] if people.follow_up.visits else ():
        columns[term.column] = values[term.column]
        columns[f"weight of {term.column}"] = term.weight if term.own is None else term.own
    columns["QALYs" if people.has_qalys else "total effect"] = observed(trial, "effect")
    return pd.DataFrame(columns, pd.RangeIndex(len(frame)))
