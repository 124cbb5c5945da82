"""Unit costs, categories and the perspective."""

from collections.abc import Hashable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace

from crtcea import _checks
from crtcea._errors import InputError, tolerated
from crtcea._files.text import key
from crtcea._messages import keyword
from crtcea._spec.outcomes import named_columns
from crtcea._spec.spec import Spec
from crtcea._spec.values import Intervention
from crtcea._trial.design import Design
from crtcea._trial.price_list import PriceList
from crtcea._trial.suffixes import splits
from crtcea._trial.terms import Term
from crtcea._words import listing, suggestion

#: The category of the costs that `Intervention` gives.
INTERVENTION = "intervention"


@dataclass(frozen=True)
class Resources:
    """What the cost columns hold, with those from before randomisation."""

    #: By column, the name that it shares with the same item at other visits.
    items: Mapping[str, str] = field(default_factory=dict)
    #: For the columns of linked files, the category that they have if the price list gives none.
    categories: Mapping[str, str] = field(default_factory=dict)
    #: The columns that are known to be counts, and those that are known to be money.
    counts: frozenset[str] = frozenset()
    amounts: frozenset[str] = frozenset()
    #: The items that were priced as they were read, and have no columns of their own.
    pooled: frozenset[str] = frozenset()
    #: For a column that stands in for an intervention's, so that it is imputed: that arm's label.
    spending: Mapping[str, Hashable] = field(default_factory=dict)
    listed: PriceList = field(default_factory=PriceList)
    #: By column from before randomisation, its price in the covariate that they make.
    baseline: Mapping[str, float] = field(default_factory=dict)
    #: The keys of the columns and items of which a person may have several rows.
    repeated: frozenset[str] = frozenset()

    def adding(self, column: str, item: str, category: str, is_count: bool) -> "Resources":
        return replace(
            self,
            items={**self.items, column: item},
            categories={**self.categories, column: category},
            counts=self.counts | {column} if is_count else self.counts,
            amounts=self.amounts if is_count else self.amounts | {column},
        )

    def listed_as(self, column: str) -> str | None:
        return next((x for x in (column, self.items[column]) if x in self.listed), None)

    def category(self, column: str) -> str:
        """Unless it is put in a category, each item is its own."""
        name = None if column in self.spending else self.listed_as(column)
        own = name and self.listed.rows[key(name)][0].category
        return own or self.categories.get(column, self.items[column])


@dataclass(frozen=True)
class Costing:
    """A `Spec`'s costing, by the trial's own columns and arms."""

    #: By cost column.
    categories: Mapping[str, str]
    #: By column, for those that are counts.
    prices: Mapping[str, float]
    #: By arm label.
    intervention: Mapping[Hashable, Intervention]
    #: By name, the prices of what the interventions use.
    rates: Mapping[str, float]
    #: The columns that stand in for an intervention which is no longer given.
    idle: frozenset[str]
    #: The categories that count; None for all.
    perspective: tuple[str, ...] | None = None

    @property
    def category_names(self) -> list[str]:
        names = [INTERVENTION] if self.intervention else []
        own = (name for column, name in self.categories.items() if column not in self.idle)
        return list(dict.fromkeys([*names, *own]))

    def counts(self, category: str) -> bool:
        return self.perspective is None or category in self.perspective

    def priced(self, term: Term) -> Term:
        price, category = self.prices.get(term.column), self.categories[term.column]
        is_idle = term.column in self.idle or not self.counts(category)
        factor = 0 if is_idle else 1 if price is None else price
        return replace(term.scaled(factor), price=price, category=category)


def mentioned(spec: Spec) -> set[str]:
    """The keys of the names by which a spec may refer to an item."""
    names = [*(spec.unit_costs or ()), *(spec.gates or ()), *(spec.quantities or ())]
    names += [x for own in (spec.cost_categories or {}).values() for x in named_columns(own, ())]
    return set(map(key, [*names, *(spec.perspective or ()), *spec.labels.columns]))


def spent_on(spec: Spec) -> list[str]:
    """The columns and items that the interventions name."""
    amounts = (x for own in (spec.intervention or {}).values() for x in vars(own).values())
    return list(dict.fromkeys(x for x in amounts if isinstance(x, str)))


def costing_of(spec: Spec, resources: Resources, columns: list[str], design: Design) -> Costing:
    """`columns` are those of the `resources` that make the cost."""
    categories, prices = priced_columns(spec, resources)
    spent = {
        design.arms[place].label: amounts
        for label, amounts in (spec.intervention or {}).items()
        for place in design.places(label, keyword("intervention"))
    }
    unit_costs, listed = spec.unit_costs or {}, resources.listed
    given = {
        key(x): own for x, own in unit_costs.items() if not _is_taken(x, resources, categories)
    }
    rates = {
        name: given[key(name)] if key(name) in given else listed[name].cost
        for name in spent_on(spec)
        if key(name) in given or name in listed
    }
    idle = frozenset(
        column
        for column, arm in resources.spending.items()
        if key(spent.get(arm, Intervention()).per_person) != key(resources.items[column])
    )
    wanted = set(columns)
    categories = {x: own for x, own in categories.items() if x in wanted}
    prices = {x: own for x, own in prices.items() if x in wanted}
    costing = Costing(categories, prices, spent, rates, idle)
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


def priced_columns(
    spec: Spec, resources: Resources, partial: bool = False
) -> tuple[dict[str, str], dict[str, float]]:
    """By column, its category, and its price if it is a count. If the `resources` are only
    `partial`, the spec may name others."""
    categories, prices = _categories(spec, resources, partial), dict[str, float]()
    others, pooled = set(map(key, spent_on(spec))), set(map(key, resources.pooled))
    for name, price in (spec.unit_costs or {}).items():
        is_spare = partial or name in spec.spare or name in resources.listed or key(name) in others
        columns = []
        with suppress(InputError) if is_spare else nullcontext():
            columns = cost_columns(name, "unit_costs", resources.items, categories)
        if key(name) in pooled or (pooled and _is_category(name, columns, resources)):
            raise InputError(
                f"{name!r} is, or holds, one of many small items that were added up as they were "
                f"read. Price that item by name in {keyword('unit_costs')} when the trial is made."
            )
        counts = [x for x in columns if x not in resources.amounts]
        if columns and not counts and price != 1 and not is_spare:
            raise InputError(
                f"{keyword('unit_costs')} prices {name!r}, which its file gives as money already. "
                "Remove the price; or if it is a count, give it as one in that file's keys."
            )
        if key(name) in others and _is_taken(name, resources, categories):
            counts = [x for x in counts if x not in resources.spending]
        prices |= dict.fromkeys(counts, price)
    unpriced: dict[str, None] = {}
    for column in (x for x in resources.items if x not in prices and x not in resources.amounts):
        if listed := resources.listed_as(column):
            with tolerated():
                prices[column] = resources.listed[listed].cost
        elif resources.listed or column in resources.counts:
            unpriced[resources.items[column]] = None
    if unpriced:
        raise no_price(list(unpriced), resources.listed)
    return categories, prices


def _is_taken(name: str, resources: Resources, categories: Mapping[str, str]) -> bool:
    """Whether a unit cost is that of the main table's costs, so that an intervention's column of
    the same name is money. With a price list, every column needs a price."""
    with suppress(InputError):
        columns = cost_columns(name, "unit_costs", resources.items, categories)
        return not resources.listed and any(x not in resources.categories for x in columns)
    return False


def _is_category(name: str, columns: list[str], resources: Resources) -> bool:
    return any(x in resources.amounts and key(resources.items[x]) != key(name) for x in columns)


def no_price(items: list[str], listed: PriceList) -> InputError:
    known = [rows[0].item for rows in listed.rows.values()]
    hint = suggestion(items[0], known) if known else ""
    return InputError(
        f"There is no price for {listing(items, most=30)}. Add each to the price list, or to "
        f"{keyword('unit_costs')}; a column that is money already has a unit cost of 1."
        + (f" {hint}" if hint.endswith("?") else "")
    )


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
    if found := [x for x in items if key(name) in (key(own["stem"]) for own in splits(str(x)))]:
        return found
    known = [*items, *items.values(), *categories.values()]
    raise InputError(
        f"{keyword(option)} names {name!r}, which is not among the costs. {suggestion(name, known)}"
    )


def _categories(spec: Spec, resources: Resources, partial: bool) -> dict[str, str]:
    spellings = {INTERVENTION: INTERVENTION} if spec.intervention else {}

    def spelt(name: str) -> str:
        return spellings.setdefault(key(name), name)

    own = {name: spelt(str(name)) for name in spec.cost_categories or ()}
    usual, named = {x: spelt(resources.category(x)) for x in resources.items}, dict[str, str]()
    for category, names in (spec.cost_categories or {}).items():
        for name in _checks.names(f"The category {category!r}", names):
            columns = []
            with suppress(InputError) if partial or name in resources.listed else nullcontext():
                columns = cost_columns(name, "cost_categories", resources.items, usual)
            for column in columns:
                if named.setdefault(column, own[category]) != own[category]:
                    raise InputError(f"Column {column!r} is in two categories. Put it in one.")
    if "all" in map(key, [*(spec.cost_categories or ()), *resources.categories.values()]):
        raise InputError("Tables call the total 'all', so give that category another name.")
    return named | {x: name for x, name in usual.items() if x not in named}
