"""The user's own words for arms, columns and codes."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

from crtcea._errors import InputError
from crtcea._files.columns import categories, loose_key
from crtcea._files.text import key
from crtcea._spec.spec import Spec
from crtcea._trial.arms import find_arm, value_labelled
from crtcea._trial.design import Design
from crtcea._trial.people import People
from crtcea._words import suggestion, when


def labelled(people: People, design: Design, spec: Spec) -> tuple[People, Design]:
    """An arm still answers to its code."""
    labels, every, words = spec.labels, design.names + design.left_out, {}
    for code, label in labels.arms.items():
        try:
            words[find_arm(code, every, "labels.arms")] = label
        except InputError:  # Saved imputations of two arms keep no trace of any others.
            if people.stack is None or spec.treatment is None:
                raise
            every += ((label, code),)
    codes = [names[-1] for names in every]
    new = value_labelled(codes, {codes[place]: label for place, label in words.items()})
    every = tuple((new[i], *names) if i in words else names for i, names in enumerate(every))
    people = replace(
        people,
        column_labels=_column_labels(people, labels.columns),
        level_labels=dict(_level_labels(people, *each) for each in labels.levels.items()),
    )
    count = len(design.names)
    return people, replace(design, names=every[:count], left_out=every[count:])


def _column_labels(people: People, given: Mapping[str, str]) -> dict[str, str]:
    """A visit's column that has no label is called after its item and its time."""
    headers, items = list(map(str, people.frame.columns)), people.items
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
    usual = {x: f"Utility at {when(time)}" for x, time in people.follow_up.visits.items()}
    for column, (_, end) in people.follow_up.periods.items():
        item = found.get(items[column], "Cost" if len(set(items.values())) == 1 else items[column])
        usual[column] = f"{item} to {when(end)}"
    return {x: text for x, text in usual.items() if x not in people.source.variable_labels} | found


def _level_labels(
    people: People, name: str, given: Mapping[str, str]
) -> tuple[str, dict[Hashable, str]]:
    """A code that nobody has may be labelled too, so long as one is used. The data's own
    labels stay for the other codes."""
    column = people.column_name(name, "labels of levels")
    words = {loose_key(code): label for code, label in given.items()}
    used = categories(people.frame[column]).names
    found = {code: words[loose_key(code)] for code in used if loose_key(code) in words}
    if not found:
        raise InputError(
            f"labels.levels.{name} labels no value that the column has. Give its own codes."
        )
    return column, {**people.source.value_labels.get(column, {}), **found}
