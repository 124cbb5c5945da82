"""A main table that has a row for each visit."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from crtcea._errors import InputError
from crtcea._files.columns import categories, column_name, ids, loose_key
from crtcea._files.text import key
from crtcea._messages import keyword
from crtcea._spec.spec import Spec
from crtcea._trial.collected import Collected, refuse_blank
from crtcea._trial.rows import set_aside
from crtcea._trial.schedule import Schedule, clocks
from crtcea._trial.widening import refuse_repeated_visits, visits_of, widen
from crtcea._words import counted


def make_wide(
    table: Collected,
    spec: Spec,
    schedule: Schedule,
    groups: Sequence[str],
    costs: Sequence[str],
    utility: str | None,
) -> None:
    """`groups` are the arm and any cluster column. The `costs` and the `utility` are those that
    `spec.times` is for, and they join the `schedule`."""
    times, frame = spec.times or {}, table.frame
    person, visit = (column_name(frame, str(getattr(spec, x)), x) for x in ("person", "visit"))
    costs = [column_name(frame, name, "cost") for name in costs]
    utility = utility and column_name(frame, utility, "effect")
    measured = [*costs, *filter(None, [utility])]
    for name, read in zip(groups, (categories, ids), strict=False):
        if (found := read(frame[name])).cleaned:
            frame[name] = found.as_column(frame[name]).array
    nobody = frame[[person, visit, groups[0], *measured]].isna().all(axis="columns")
    if measured and nobody.any():
        table.frame = frame = frame[~nobody.to_numpy()]
        table.warnings.append(set_aside(int(nobody.sum())))

    people = ids(frame[person])
    refuse_blank(frame[person], people.codes < 0, "Fill it in, or remove the row")
    visits = visits_of(table, visit, times, measured, spec.spare)
    refuse_repeated_visits(table, frame[person], people.codes, visits)
    if idle := int((visits.codes < 0).sum()):
        table.notes.append(
            f"{counted(idle, 'row')} of other events or of repeating forms held no cost or effect, "
            "and counted as no visit."
        )
    repeated = measured + [column_name(frame, x, "time") for x in clocks(times.values())]
    repeated += table.hidden
    wide, origins = widen(
        frame.drop(columns=visit), people.codes, len(people.names), visits, repeated, groups
    )
    gone = {key(name) for name in frame} - {key(name) for name in wide}
    for given in () if times else (spec.cost, spec.effect):
        if isinstance(given, str) and key(given) in gone:
            raise InputError(
                f"Column {given!r} changes between visits. Give each visit's time in years, "
                f"as in {keyword('times', {1: 0, 2: 0.5, 3: 1})}."
            )
    table.frame = wide.set_axis(frame.index[np.unique(people.codes, return_index=True)[1]])
    _note_origins(table, schedule, origins)
    for label, time in zip(visits.labels, visits.times, strict=False):
        schedule.add_visit(table, label, time, costs, utility)


def already_wide(
    table: Collected, spec: Spec, schedule: Schedule, costs: Sequence[str], utility: str | None
) -> None:
    """For a table that `make_wide` made under this spec, and that was then saved."""
    headers, times = list(map(str, table.frame.columns)), spec.times or {}
    if not (measured := [*costs, *filter(None, [utility])]):
        parts = {name: name.rpartition("_")[::2] for name in headers}
        stems = Counter(stem for stem, _ in parts.values() if stem)
        _note_origins(table, schedule, {x: own for x, own in parts.items() if stems[own[0]] > 1})
        return
    given, stem = {loose_key(x): time for x, time in times.items()}, f"{key(measured[-1])}_"
    ends = (name[len(stem) :] for name in headers if key(name).startswith(stem))
    labels = [end for end in ends if loose_key(end) in given]
    origins: dict[str, tuple[str, Hashable]] = {
        name: (name.removesuffix(f"_{label}"), label)
        for name in headers
        for label in labels
        if name.endswith(f"_{label}")
    }
    _note_origins(table, schedule, origins)
    held = [given[loose_key(label)] for label in labels]
    for label in (x for x, time in times.items() if time not in held and x not in spec.spare):
        column_name(table.frame, f"{measured[-1]}_{label}", "visit")
    own = [origins[column_name(table.frame, f"{x}_{labels[0]}", "outcome")][0] for x in measured]
    for label, time in zip(labels, held, strict=True):
        schedule.add_visit(table, label, time, own[: len(costs)], utility and own[-1])


def _note_origins(
    table: Collected, schedule: Schedule, origins: dict[str, tuple[str, Hashable]]
) -> None:
    schedule.origins |= origins
    table.source, known = table.source.by_visit(origins), table.cautions
    known |= {new: known[old] for new, (old, _) in origins.items() if old in known}
