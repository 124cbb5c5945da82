"""The user's own words for arms, columns and codes."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace

from crtcea._errors import InputError
from crtcea._files.columns import categories, loose_key
from crtcea._files.text import key
from crtcea._trial.arms import value_labelled
from crtcea._trial.records import Records
from crtcea._words import suggestion, when


@dataclass(frozen=True)
class Labels:
    arms: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    levels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


def labelled(records: Records, labels: Labels) -> Records:
    """An arm still answers to its code."""
    words = {records.arm_place(x, "labels.arms"): label for x, label in labels.arms.items()}
    codes = [getattr(arm.label, "code", arm.label) for arm in records.arms]
    new = value_labelled(codes, {codes[place]: label for place, label in words.items()})
    names = {arm.label: new[i] if i in words else arm.label for i, arm in enumerate(records.arms)}
    spent = {names[label]: each for label, each in records.costing.intervention.items()}
    return replace(
        records,
        arms=tuple(replace(arm, label=names[arm.label]) for arm in records.arms),
        unclustered=tuple(names.get(label, label) for label in records.unclustered),
        costing=replace(records.costing, intervention=spent),
        column_labels=_column_labels(records, labels.columns),
        level_labels=dict(_level_labels(records, *each) for each in labels.levels.items()),
    )


def _column_labels(records: Records, given: Mapping[str, str]) -> dict[str, str]:
    """A visit's column that has no label is called after its item and its time."""
    headers, items = list(map(str, records.frame.columns)), records.costing.items
    known = {key(name): name for name in (*items.values(), *headers)}
    found = {}
    for name, label in given.items():
        visits = [x for x in headers if key(x).startswith(f"{key(name)}_")]
        if key(name) in known:
            found[known[key(name)]] = label
        elif visits:  # A column of a file with a row for each visit.
            found |= {x: f"{label}, visit {x[len(name) + 1 :]}" for x in visits}
        else:
            raise InputError(
                f"There is no column {name!r} to label. {suggestion(name, known.values())}"
            )
    usual = {x: f"Utility at {when(time)}" for x, time in records.follow_up.visits.items()}
    for column, (_, end) in records.follow_up.periods.items():
        item = found.get(items[column], "Cost" if len(set(items.values())) == 1 else items[column])
        usual[column] = f"{item} to {when(end)}"
    return {x: text for x, text in usual.items() if x not in records.source.variable_labels} | found


def _level_labels(
    records: Records, name: str, given: Mapping[str, str]
) -> tuple[str, dict[Hashable, str]]:
    """A code that nobody has may be labelled too, so long as one is used."""
    column = records.column_name(name, "labels of levels")
    words = {loose_key(code): label for code, label in given.items()}
    used = categories(records.frame[column]).names
    found = {code: words[loose_key(code)] for code in used if loose_key(code) in words}
    if not found:
        raise InputError(
            f"labels.levels.{name} labels no value that the column has. Give its own codes."
        )
    return column, found
