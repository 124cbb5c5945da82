"""The one rule by which a flag, a keyword, a scenario or `repriced` changes a `Spec`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from crtcea._files.columns import loose_key
from crtcea._messages import keyword
from crtcea._plan import OPTIONS, Plan, make_plan, named_options
from crtcea._spec.spec import KEYS, Changes, Spec, keys_in
from crtcea._words import and_list

#: The keys that say which columns there are for the entries of a table to be about.
_COLUMNS = frozenset({"cost", "effect", "visit", "cost_categories", "files", "intervention"})


def laid_over(spec: Spec, changes: Changes) -> Spec:
    """Tables merge entry by entry, an empty table clears, and any other value replaces.

    A table that is not declared to merge is one whose user may mean a new one as the whole, as with
    `adjust`. It replaces too, and the notes say what that dropped.
    """
    if not changes:
        return spec
    found: dict[str, Any] = {}
    spare = set(spec.spare)
    for name in (name for name in changes if name not in OPTIONS):
        value, earlier = KEYS[name].check(keyword(name), changes[name]), getattr(spec, name)
        if KEYS[name].merges and value and earlier:
            # The new entries come last, so that gp2 refines gp, and gp overrules gp2.
            given = set(map(loose_key, value))
            value = {x: own for x, own in earlier.items() if loose_key(x) not in given} | value
        found[name] = value
    for name in ("unit_costs", "dimensions", "times"):
        if _COLUMNS & changes.keys():
            spare.update(getattr(spec, name) or ())
        if found.get(name):
            spare.difference_update(changes[name].keys())
    if options := {name: value for name, value in changes.items() if name in OPTIONS}:
        found["plan"] = make_plan(spec.plan, options)
    other = replace(spec, **found, spare=frozenset(spare))
    notes = [
        f"The new {keyword(name)} takes the place of the earlier one, so its {lost} was dropped."
        for name, lost in dropped(spec, other)
    ]
    return replace(other, notes=(*spec.notes, *notes)) if notes else other


def difference(spec: Spec, other: Spec) -> dict[str, Any]:
    """The keys, and the plan's named options, that `other` changes, with their values there."""
    found = {x: getattr(other, x) for x in KEYS if _differ(getattr(spec, x), getattr(other, x))}
    before, after = named_options(spec.plan), named_options(other.plan)
    for name in OPTIONS:
        value = getattr(other.plan, name)
        was_reset = name in before and name not in after and value == getattr(Plan, name)
        if was_reset or (name in after and after[name] != before.get(name)):
            found[name] = value
    return found


def stages_changed(spec: Spec, other: Spec) -> set[str]:
    """Those that cannot be reused for `other`, apart from any that follow them."""
    return {(KEYS | OPTIONS)[name].stage for name in difference(spec, other)}


def dropped(spec: Spec, other: Spec) -> Iterator[tuple[str, str]]:
    """Each key whose new table lacks something that the earlier one held, with that in words."""
    pairs = [(x, getattr(spec, x), getattr(other, x)) for x in keys_in("data", "costing")]
    pairs += [(x, getattr(spec.plan, x), getattr(other.plan, x)) for x in ("auxiliary", "adjust")]
    for name, before, after in pairs:
        if before is after or not (isinstance(before, Mapping) and isinstance(after, Mapping)):
            continue
        if name == "intervention":
            lost = [
                f"{part} for arm {arm!r}"
                for arm in before
                for new in after
                if loose_key(arm) == loose_key(new)
                for part, amount in vars(before[arm]).items()
                if amount and not getattr(after[new], part)
            ]
        else:
            kept = set(map(loose_key, after))
            lost = [f"entry for {x!r}" for x in before if loose_key(x) not in kept]
        if after and lost and name != "value_set":
            yield name, and_list(lost)


def _differ(first: Any, second: Any) -> bool:
    if first is second:
        return False
    if isinstance(first, Mapping) and isinstance(second, Mapping):  # Their order counts.
        return list(first.items()) != list(second.items())
    return type(first) is not type(second) or bool(first != second)
