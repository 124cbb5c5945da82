"""The cost of the treatment itself."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from crtcea._arrays import Floats
from crtcea._errors import InputError
from crtcea._files.columns import place
from crtcea._files.numerals import numbers
from crtcea._files.text import key
from crtcea._messages import keyword
from crtcea._spec.spec import Spec
from crtcea._spec.values import Intervention
from crtcea._trial.collected import refuse_negative
from crtcea._trial.costing import INTERVENTION, Costing, no_price
from crtcea._trial.design import Arm, Design
from crtcea._trial.people import People
from crtcea._trial.suffixes import at_each_visit, plain_name
from crtcea._trial.timing import Reader


def intervention_costs(
    costing: Costing, people: People, design: Design, read: Reader
) -> Floats | None:
    """Each person's share, but for any part that is imputed. None if there is no such cost, or the
    perspective leaves it out."""
    if not costing.intervention:
        return None
    resources, shares = people.resources, np.zeros(len(design.arm))
    imputed = [label for column, label in resources.spending.items() if column not in costing.idle]
    headers = set(map(key, people.frame.columns))
    for arm in design.arms:
        spent = costing.intervention.get(arm.label, Intervention())
        if spent.per_cluster and arm.unclustered:
            raise InputError(
                f"Arm {arm.label!r} has no clusters, so it has no cost per cluster. Give it per "
                "person or in total."
            )
        everyone = np.arange(len(arm.rows))
        for amount, payers, payer in (
            (0 if arm.label in imputed else spent.per_person, everyone, "person"),
            (spent.per_cluster, arm.clusters, "cluster"),
            (spent.total, everyone * 0, "arm"),
        ):
            paid: Any = amount
            if isinstance(amount, str):
                if key(amount) not in headers:
                    _refuse_repeated(amount, people, payer)
                if resources.listed and amount not in costing.rates:
                    raise no_price([amount], resources.listed)
                paid = costing.rates.get(amount, 1)
                if key(amount) in headers or amount not in costing.rates:
                    paid *= _paid(*read(amount, "cost"), arm, payers, payer)
            share = paid / np.bincount(payers)[payers]
            # A cluster that crosses late has few people to bear its set-up, but the model does not
            # weight people equally. One share for all keeps the mean at what was paid per person.
            shares[arm.rows] += share.mean() if design.period and payer == "cluster" else share
    return shares if costing.counts(INTERVENTION) else None


def _refuse_repeated(name: str, people: People, payer: str) -> None:
    """A priced name that is no column is bought once, which is wrong if the data count it."""
    resources = people.resources
    items = map(key, resources.items.values())
    if key(name) in {*resources.repeated, *items} or at_each_visit(people.frame.columns, name):
        raise InputError(
            f"{keyword('intervention')} needs one amount of {name!r} for each {payer}, but the "
            "data have it by visit or by event. Give a column of totals, or a number; or count it "
            f"among the costs instead, with {keyword('cost_categories', {INTERVENTION: [name]})}."
        )


def _paid(series: pd.Series, values: Floats, arm: Arm, payers: Any, payer: str) -> Floats:
    """For each of an arm's people, what was paid for their `payer`. Any one row may hold it."""
    own = values[arm.rows]
    amounts = np.full(payers.max() + 1, np.nan)
    np.fmax.at(amounts, payers, own)
    paid = np.asarray(amounts[payers])
    blank = f"is blank. What was paid for a whole {payer} is never imputed: enter it, or 0"
    if payer == "person":
        blank = (
            "is blank. A blank is imputed only if others in the arm have a value, and the column "
            "was named when the trial was made. Enter it, or 0"
        )
    for wrong, fault in (
        (np.isnan(paid), blank),
        (own < 0, f"is negative. Correct it, or declare it in {keyword('missing_values')}"),
        (own < paid, f"differs from another row of the same {payer}. Give them all its one cost"),
    ):
        if wrong.any():
            rows = np.isin(np.arange(len(values)), arm.rows[wrong])
            raise InputError(f"{place(series, rows)} {fault}.")
    return paid


def columns_with_blanks(spec: Spec, people: People, design: Design) -> Iterator[tuple[Arm, str]]:
    """Each arm's column of costs per person, if only some of its people have a value, and nothing
    stands in for it yet."""
    known = {(arm, people.resources.items[x]) for x, arm in people.resources.spending.items()}
    for label, spent in (spec.intervention or {}).items():
        name = spent.per_person
        if not isinstance(name, str) or key(name) not in map(key, people.frame.columns):
            continue
        series, values = people.reader([])(name, "cost")
        for arm in (design.arms[x] for x in design.places(label, keyword("intervention"))):
            blank = np.isnan(values[arm.rows])
            if blank.any() and not blank.all() and (arm.label, series.name) not in known:
                yield arm, str(series.name)


def with_blanks_to_impute(spec: Spec, people: People, design: Design) -> People:
    """Each such column gets a copy among the costs, at time 0, which is 0 in the other arms."""
    for arm, name in list(columns_with_blanks(spec, people, design)):
        column = plain_name(f"intervention_{name}")
        column += f"_{len(people.resources.spending) + 1}" if people.resources.spending else ""
        frame, stack, follow_up = people.frame.copy(), people.stack, people.follow_up
        inside = np.isin(np.arange(len(frame)), arm.rows)
        if column in frame and stack is None:
            raise InputError(
                f"The data have a column {column!r}, a name that is needed. Rename it."
            )
        frame[column] = values = np.where(inside, numbers(frame[name], people.notation)[0], 0)
        refuse_negative(frame[name], values)
        if stack:
            every = stack.frame.get(column, stack.frame[name]).rename(column)
            own = {**stack.values, column: numbers(every, people.notation)[0]}
            stack = replace(stack, frame=stack.frame.assign(**{column: every}), values=own)
            stack = stack.with_zeros(column, ~inside)
        resources = replace(
            people.resources,
            items={**people.resources.items, column: name},
            categories={**people.resources.categories, column: INTERVENTION},
            spending={**people.resources.spending, column: arm.label},
        )
        costs = {column: (0.0, 0.0) if follow_up.periods else None, **follow_up.costs}
        people = replace(
            people,
            frame=frame,
            values={column: values, **people.values},
            follow_up=replace(follow_up, costs=costs),
            resources=resources,
            stack=stack,
        )
    return people
