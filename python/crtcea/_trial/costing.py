"""Unit costs, categories, the perspective, and the cost of the intervention itself."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._arrays import Floats
from crtcea._errors import InputError
from crtcea._files.columns import place, value_at
from crtcea._files.text import key
from crtcea._trial.arms import find_label
from crtcea._trial.dataset import Arm
from crtcea._trial.outcomes import Term
from crtcea._trial.timing import Reader
from crtcea._words import suggestion

#: The category of the costs that `Intervention` gives.
INTERVENTION = "intervention"


@dataclass(frozen=True)
class Intervention:
    """What an arm's treatment cost. Each amount is a number, or the name of a column.

    These costs are known, so they are never imputed. They fall at time 0.

    Attributes:
        per_person: Paid for each person.
        per_cluster: Paid for each cluster, and shared equally among the people randomised in it.
        total: Paid once for the arm, and shared equally among the people randomised to it.
    """

    per_person: float | str = 0.0
    per_cluster: float | str = 0.0
    total: float | str = 0.0

    def __post_init__(self) -> None:
        for name, amount in vars(self).items():
            if not isinstance(amount, str):
                object.__setattr__(self, name, _checks.number(name, amount, 0))


@dataclass(frozen=True)
class Costing:
    #: By cost column, the name that it shares with the same item at other visits.
    items: Mapping[str, str]
    #: By cost column.
    categories: Mapping[str, str]
    #: By column, for those that are counts.
    prices: Mapping[str, float] = field(default_factory=dict)
    #: By arm label.
    intervention: Mapping[Hashable, Intervention] = field(default_factory=dict)
    #: The categories that count; None for all.
    perspective: tuple[str, ...] | None = None

    @property
    def category_names(self) -> list[str]:
        names = [INTERVENTION] * bool(self.intervention) + list(self.categories.values())
        return list(dict.fromkeys(names))

    def counts(self, category: str) -> bool:
        return self.perspective is None or category in self.perspective

    def priced(self, terms: Sequence[Term]) -> tuple[Term, ...]:
        found = []
        for term in terms:
            price, category = self.prices.get(term.column), self.categories[term.column]
            factor = (1 if price is None else price) * self.counts(category)
            found.append(replace(term.scaled(factor), price=price, category=category))
        return tuple(found)

    def columns(self, name: object, option: str) -> list[str]:
        """The cost columns that a name stands for: itself, an item's or a category's."""
        for names in ({column: column for column in self.items}, self.items, self.categories):
            for same in (str, key):
                if found := [x for x, own in names.items() if same(own) == same(name)]:
                    return found
        known = [*self.items, *self.items.values(), *self.categories.values()]
        raise InputError(
            f"{option} names {name!r}, which is not among the costs. {suggestion(name, known)}"
        )

    def changed(
        self, arms: Sequence[Arm], unit_costs: object, intervention: object, perspective: object
    ) -> "Costing":
        """With the user's options laid over it. None changes nothing."""
        prices, spent = dict(self.prices), dict(self.intervention)
        for name, price in _table("unit_costs", unit_costs, "{'gp': 45}").items():
            checked = _checks.number(f"The unit cost of {name!r}", price, 0)
            prices |= dict.fromkeys(self.columns(name, "unit_costs"), checked)
        labels = [arm.label for arm in arms]
        example = "{'treated': Intervention(per_person=30)}"
        for label, amounts in _table("intervention", intervention, example).items():
            if isinstance(amounts, Mapping):
                _checks.known_keys("cost of an intervention called", amounts, vars(Intervention()))
                amounts = Intervention(**amounts)
            if not isinstance(amounts, Intervention):
                raise InputError(f"intervention has {amounts!r}. Give it as in {example}.")
            spent[labels[find_label(label, labels, "intervention")]] = amounts
        found = replace(self, prices=prices, intervention=spent)
        if perspective is None:
            return found
        known = {key(name): name for name in found.category_names}
        chosen = _checks.names("perspective", perspective)
        for name in chosen or [""]:
            if key(name) not in known:
                raise InputError(
                    f"The perspective has no category {name!r} to count. "
                    f"{suggestion(name, known.values())}"
                )
        return replace(found, perspective=tuple(known[key(name)] for name in chosen))


def named_costs(
    columns: Sequence[str], origins: Mapping[str, tuple[str, Hashable]], categories: object
) -> Costing:
    """Unless it is put in a category, each item is its own: gp1 and gp2 are "gp"."""
    items = {
        x: origins[x][0] if x in origins else re.sub(r"(?<=[^\W\d_])[ _.-]?\d+$", "", str(x))
        for x in columns
    }
    costing, named = Costing(items, items), dict[str, str]()
    for category, names in _table("cost_categories", categories, "{'Hospital': ['stay']}").items():
        if key(category) == "all":
            raise InputError("Tables call the total 'all', so give that category another name.")
        for name in _checks.names(f"The category {category!r}", names):
            for column in costing.columns(name, "cost_categories"):
                if named.setdefault(column, str(category)) != str(category):
                    raise InputError(f"Column {column!r} is in two categories. Put it in one.")
    return Costing(items, named | {x: item for x, item in items.items() if x not in named})


def check_counts(costing: Costing, frame: pd.DataFrame, values: Mapping[str, Floats]) -> None:
    for column in costing.prices:
        if (wrong := values[column] < 0).any():
            raise InputError(
                f"{place(frame[column], wrong)} has {value_at(frame[column], wrong)}, and a count "
                "cannot be negative. Correct it, or declare it in missing_values."
            )


def intervention_costs(
    costing: Costing, arms: Sequence[Arm], unclustered: Sequence[Hashable], read: Reader
) -> Floats | None:
    """Each person's share. None if there is no such cost, or the perspective leaves it out."""
    if not costing.intervention:
        return None
    shares = np.zeros(sum(len(arm.rows) for arm in arms))
    for arm in arms:
        spent = costing.intervention.get(arm.label, Intervention())
        if spent.per_cluster and arm.label in unclustered:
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
        (own < 0, "is negative. Correct it, or declare it in missing_values"),
        (own < paid, f"differs from another row of the same {payer}. Give them all its one cost"),
    ):
        if wrong.any():
            rows = np.zeros(len(values), dtype=bool)
            rows[arm.rows[wrong]] = True
            raise InputError(f"{place(series, rows)} {fault}.")
    return paid


def _table(name: str, value: object, example: str) -> Mapping[Any, Any]:
    if isinstance(value, pd.Series):
        value = value.to_dict()
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f"{name} is {value!r}. Give it as in {example}.")
    return value or {}
