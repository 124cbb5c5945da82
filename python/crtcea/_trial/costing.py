"""Unit costs, categories, the perspective, and the cost of the intervention itself."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._arrays import Floats
from crtcea._errors import InputError
from crtcea._files.columns import place, value_at
from crtcea._files.text import key
from crtcea._messages import keyword
from crtcea._spec.spec import Spec
from crtcea._spec.values import Intervention
from crtcea._trial.design import Arm, Design
from crtcea._trial.terms import Term
from crtcea._trial.timing import Reader
from crtcea._words import suggestion

#: The category of the costs that `Intervention` gives.
INTERVENTION = "intervention"


@dataclass(frozen=True)
class Costing:
    """A `Spec`'s costing, by the trial's own columns and arms."""

    #: By cost column.
    categories: Mapping[str, str]
    #: By column, for those that are counts.
    prices: Mapping[str, float]
    #: By arm label.
    intervention: Mapping[Hashable, Intervention]
    #: The categories that count; None for all.
    perspective: tuple[str, ...] | None = None

    @property
    def category_names(self) -> list[str]:
        names = [INTERVENTION] if self.intervention else []
        return list(dict.fromkeys([*names, *self.categories.values()]))

    def counts(self, category: str) -> bool:
        return self.perspective is None or category in self.perspective

    def priced(self, term: Term) -> Term:
        price, category = self.prices.get(term.column), self.categories[term.column]
        factor = 0 if not self.counts(category) else 1 if price is None else price
        return replace(term.scaled(factor), price=price, category=category)


def item_names(
    columns: Iterable[str], origins: Mapping[str, tuple[str, Hashable]]
) -> dict[str, str]:
    """By cost column: gp1 and gp2 are "gp". `origins` has those that were made from a long file."""
    return {
        x: origins[x][0] if x in origins else re.sub(r"(?<=[^\W\d_])[ _.-]?\d+$", "", str(x))
        for x in columns
    }


def costing_of(spec: Spec, items: Mapping[str, str], design: Design) -> Costing:
    categories, prices = _categories(spec, items), dict[str, float]()
    for name, price in (spec.unit_costs or {}).items():
        with suppress(InputError) if name in spec.spare else nullcontext():
            prices |= dict.fromkeys(cost_columns(name, "unit_costs", items, categories), price)
    spent = {
        design.arms[place].label: amounts
        for label, amounts in (spec.intervention or {}).items()
        for place in design.places(label, keyword("intervention"))
    }
    costing = Costing(categories, prices, spent)
    if spec.perspective is None:
        return costing
    known = {key(name): name for name in costing.category_names}
    if any(key(name) in known for name in spec.perspective):  # A scenario may add or remove it.
        known.setdefault(INTERVENTION, INTERVENTION)
    for name in spec.perspective or [""]:
        if key(name) not in known:
            raise InputError(
                f"The perspective has no category {name!r} to count. "
                f"{suggestion(name, known.values())}"
            )
    return replace(costing, perspective=tuple(known[key(name)] for name in spec.perspective))


def cost_columns(
    name: object, option: str, items: Mapping[str, str], categories: Mapping[str, str]
) -> list[str]:
    """The cost columns that a name in `option` stands for: itself, an item's or a category's."""
    if isinstance(name, str) and name in items:
        return [name]
    for names in ({column: column for column in items}, items, categories):
        for same in (str, key):
            if found := [x for x, own in names.items() if same(own) == same(name)]:
                return found
    known = [*items, *items.values(), *categories.values()]
    raise InputError(
        f"{keyword(option)} names {name!r}, which is not among the costs. {suggestion(name, known)}"
    )


def _categories(spec: Spec, items: Mapping[str, str]) -> dict[str, str]:
    """Unless it is put in a category, each item is its own."""
    named: dict[str, str] = {}
    for category, names in (spec.cost_categories or {}).items():
        if key(category) == "all":
            raise InputError("Tables call the total 'all', so give that category another name.")
        for name in _checks.names(f"The category {category!r}", names):
            for column in cost_columns(name, "cost_categories", items, {}):
                if named.setdefault(column, str(category)) != str(category):
                    raise InputError(f"Column {column!r} is in two categories. Put it in one.")
    return named | {x: item for x, item in items.items() if x not in named}


def check_counts(costing: Costing, frame: pd.DataFrame, values: Mapping[str, Floats]) -> None:
    for column in costing.prices:
        if (wrong := values[column] < 0).any():
            raise InputError(
                f"{place(frame[column], wrong)} has {value_at(frame[column], wrong)}, and a count "
                f"cannot be negative. Correct it, or declare it in {keyword('missing_values')}."
            )


def intervention_costs(costing: Costing, arms: Sequence[Arm], read: Reader) -> Floats | None:
    """Each person's share. None if there is no such cost, or the perspective leaves it out."""
    if not costing.intervention:
        return None
    shares = np.zeros(sum(len(arm.rows) for arm in arms))
    for arm in arms:
        spent = costing.intervention.get(arm.label, Intervention())
        if spent.per_cluster and arm.unclustered:
            raise InputError(
                f"Arm {arm.label!r} has no clusters, so it has no cost per cluster. Give it per "
                "person or in total."
            )
        people = np.arange(len(arm.rows))
        for amount, payers, payer in (
            (spent.per_person, people, "person"),
            (spent.per_cluster, arm.clusters, "cluster"),
            (spent.total, people * 0, "arm"),
        ):
            paid = (
                _paid(*read(amount, "cost"), arm, payers, payer)
                if isinstance(amount, str)
                else amount
            )
            shares[arm.rows] += paid / np.bincount(payers)[payers]
    return shares if costing.counts(INTERVENTION) else None


def _paid(series: pd.Series, values: Floats, arm: Arm, payers: Any, payer: str) -> Floats:
    """For each of an arm's people, what was paid for their `payer`. Any one row may hold it."""
    own = values[arm.rows]
    amounts = np.full(payers.max() + 1, np.nan)
    np.fmax.at(amounts, payers, own)
    paid = np.asarray(amounts[payers])
    for wrong, fault in (
        (np.isnan(paid), "is blank. A cost of the intervention is never imputed: enter it, or 0"),
        (own < 0, f"is negative. Correct it, or declare it in {keyword('missing_values')}"),
        (own < paid, f"differs from another row of the same {payer}. Give them all its one cost"),
    ):
        if wrong.any():
            rows = np.isin(np.arange(len(values)), arm.rows[wrong])
            raise InputError(f"{place(series, rows)} {fault}.")
    return paid
