"""The covariate that is made from use before randomisation."""

from collections.abc import Collection
from dataclasses import replace

from crtcea._files.text import key
from crtcea._spec.spec import Spec
from crtcea._trial.costing import Resources, priced_columns
from crtcea._trial.people import People

BASELINE_COST = "baseline_cost"
KEPT = (
    f"The column {BASELINE_COST} keeps the base case's prices and perspective, with which it was "
    "imputed. To change those too, impute afresh."
)


def baseline_prices(spec: Spec, resources: Resources, columns: Collection[str]) -> dict[str, float]:
    """What each column is multiplied by, which is 0 outside the perspective. One with no price or
    category of its own has that of the same item later."""
    items, (categories, prices) = resources.items, priced_columns(spec, resources, partial=True)
    by_item = {items[x]: price for x, price in reversed(prices.items())}
    found = {
        x: 1.0 if x in resources.amounts else prices.get(x, by_item.get(items[x], 1.0))
        for x in columns
    }
    if spec.perspective is None:
        return found
    wanted = set(map(key, spec.perspective))

    def counts(column: str) -> bool:
        if key(categories[column]) != key(items[column]):
            return key(categories[column]) in wanted
        later = [x for x in items if x not in columns and items[x] == items[column]]
        # A column that is like no later cost may be a total of them all.
        return not later or any(key(categories[x]) in wanted for x in later)

    inside = {x: price * counts(x) for x, price in found.items()}
    return inside if any(inside.values()) else found  # A constant could not be adjusted for.


def rebased(people: People, spec: Spec) -> People:
    """With the baseline cost that `spec` gives. They are the same object if that is no change."""
    before = people.resources.baseline
    if not before or (prices := baseline_prices(spec, people.resources, before)) == before:
        return people
    if people.stack:
        return with_kept_note(people)
    read = people.reader([])
    total = sum(price * read(x, "baseline cost")[1] for x, price in prices.items() if price)
    frame, resources = people.frame.copy(), replace(people.resources, baseline=prices)
    frame[BASELINE_COST] = total
    return replace(people, frame=frame, resources=resources)


def with_kept_note(people: People) -> People:
    return replace(people, notes=tuple(dict.fromkeys([*people.notes, KEPT])))


def is_used(spec: Spec) -> bool:
    """Whether it is a covariate, or decides who is kept. Any prices serve for an auxiliary."""
    names = [x for own in spec.plan.adjust.values() for x in own]
    return BASELINE_COST in map(key, [*names, *(rule.column for rule in spec.keep)])
