"""From a trial's tables, as its user keeps them, to `People` and their `Design`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crtcea._arrays import Floats
from crtcea._errors import InputError, all_needed, explained_by, tolerated
from crtcea._files.columns import column_name
from crtcea._files.numerals import numbers
from crtcea._files.source import Source
from crtcea._spec.outcomes import Utilities
from crtcea._spec.spec import Spec
from crtcea._trial import slips
from crtcea._trial.censoring import censored
from crtcea._trial.collected import HIDDEN, STALE, UNLIKE, refuse, refuse_blank
from crtcea._trial.design import Design
from crtcea._trial.follow_up import FollowUp
from crtcea._trial.gates import USERS
from crtcea._trial.horizon import horizon_for, shortened
from crtcea._trial.layout import Layout
from crtcea._trial.levels import with_levels
from crtcea._trial.linked.links import Links
from crtcea._trial.linked.records import Roster
from crtcea._trial.main_table import MainTable, refuse_repeats
from crtcea._trial.missing_codes import labelled_amounts, suspected
from crtcea._trial.people import People, column_reader
from crtcea._trial.rows import allocate
from crtcea._trial.scoring import answers_among
from crtcea._trial.stacked import Stack, unstack
from crtcea._trial.timing import read_follow_up, settle_deaths
from crtcea._words import counted


def assemble(frame: pd.DataFrame, source: Source, spec: Spec) -> tuple[People, Design]:
    """Each step that can is tried, so that `collecting` finds as many problems as it can."""
    with all_needed():
        links = Links(spec)
        with source.naming():
            table = MainTable(frame, source, spec, links)
            left_out = table.tidy()
            roster = Roster(table, spec, left_out) if spec.files else None
        layout = Layout(table)
        with tolerated():
            with all_needed():
                if roster is not None:
                    links.join(roster, table.schedule)
                with source.naming():
                    table.make_wide()
                layout.read()
            layout.derive()
        with source.naming():
            values, stack = _outcomes(table, layout.columns())
            design, values, stack = _allocate(table, values, stack)
    with source.naming():
        return _people(table, layout, values, stack, design), design


def with_effect(
    people: People, effect: str | Utilities, horizon: float | None, warnings: list[str]
) -> People:
    """The same people and costs, with another effect. It adds to `warnings`."""
    frame, before, stack = people.frame.copy(), people.follow_up, people.stack
    read = people.reader(warnings)
    timed = read_follow_up(frame, {}, effect, None, read)
    refuse_repeats([*before.costs, *timed.effects])
    follow_up = replace(before, effects=timed.effects, own={**before.own, **timed.own})
    if before.is_shortened and not timed.visits:
        raise InputError(
            "It came as a total, which cannot be cut at the horizon. Give its columns with their "
            "times, or remove it."
        )
    if horizon and timed.visits:
        follow_up = shortened(follow_up, horizon_for(follow_up, horizon) or horizon, [])
    values = {name: people.values[name] for name in before.costs}
    dead = follow_up.after_death()
    for name in follow_up.effects:
        gone = dead.get(name, np.zeros(len(frame), dtype=bool))
        frame[name] = values[name] = np.where(gone, 0.0, read(name, "effect")[1])
        if stack:
            every = {name: numbers(stack.frame[name], people.notation)[0]}
            stack = replace(stack, values={**stack.values, **every}).with_zeros(name, gone)
    return replace(people, frame=frame, follow_up=follow_up, values=values, stack=stack)


def _outcomes(table: MainTable, names: list[str]) -> tuple[dict[str, Floats], Stack | None]:
    """As numbers, with any imputations set apart."""
    refuse_repeats([*table.groups, *names])
    values = {name: table.numbers(name, "outcome") for name in names}
    stack = unstack(table.frame, values, table.groups, table.warnings)
    if stack is None:
        return values, None
    table.frame = stack.frame.iloc[stack.rows[0]].drop(columns=table.numbering)
    return {name: column[stack.rows[0]] for name, column in stack.values.items()}, stack


def _allocate(
    table: MainTable, values: dict[str, Floats], stack: Stack | None
) -> tuple[Design, dict[str, Floats], Stack | None]:
    """Keeps only the people who are compared."""
    groups = [name for name in table.groups if name not in table.levels]
    with explained_by(table.blanked):
        design, kept = allocate(
            table.frame, groups, table.spec, table.source, values, table.warnings
        )
        frame = table.frame if kept.all() else table.frame[kept]
        design, kept[kept.copy()] = with_levels(
            design, frame, table.spec, table.notes, table.warnings
        )
    if kept.all():
        return design, values, stack
    table.frame = table.frame[kept].copy()
    return design, {x: own[kept] for x, own in values.items()}, stack and stack.keeping(kept)


def _refuse_stale(table: MainTable, hidden: dict[str, Floats], follow_up: FollowUp) -> None:
    """Saved imputations may differ from the linked files only by a zero after a death, and by a
    blank cost after somebody was last seen."""
    dead, last_seen = follow_up.after_death(), follow_up.last_seen
    for name in (x.removeprefix(UNLIKE) for x in hidden if x.startswith(UNLIKE)):
        own = table.numbers(name, "outcome")
        excused = (own == 0) & dead.get(name, False) | (name in table.schedule.totals)
        if last_seen is not None and name in follow_up.periods:
            excused |= np.isnan(own) & (last_seen < follow_up.at(follow_up.periods[name][1]))
        wrong = (hidden[UNLIKE + name] == 1) & ~excused
        remedy = "The evaluation's files now give it, so impute afresh from those"
        refuse_blank(table.frame[name], wrong & np.isnan(own), remedy)
        refuse(table.frame[name], wrong, STALE)


def _people(
    table: MainTable, layout: Layout, values: dict[str, Floats], stack: Stack | None, design: Design
) -> People:
    spec, links, warnings, notes = table.spec, table.links, table.warnings, table.notes
    accounts, frame = links.accounts(), table.frame
    names = [name for name in frame.columns if str(name).startswith(HIDDEN)]
    hidden = {name: frame[name].to_numpy(np.float64, na_value=np.nan) for name in names}
    frame = frame.drop(columns=names) if names else frame
    for records in links.files:
        warnings += records.titled_warnings()
        notes += records.notes
    warnings += (table.cautions[x] for x in (*table.groups, *values) if x in table.cautions)
    for name in (name for name in values if name not in layout.checked):
        warnings += labelled_amounts(name, values[name], table.source.value_labels.get(name, {}))
        warnings += suspected(frame, name, values[name])

    read = column_reader(frame, table.notation, table.cautions, warnings)
    death, last_seen = map(links.time_column, ("death", "last_seen"))
    follow_up = read_follow_up(frame, layout.costs, layout.effect, death, read)
    whole = follow_up
    if spec.horizon and layout.horizon:
        follow_up = shortened(follow_up, layout.horizon, notes)
        values = {name: values[name] for name in (*follow_up.costs, *follow_up.effects)}
    warnings += slips.doubtful_utilities(follow_up, frame, values, spec.lower_is_better)
    warnings += slips.doubtful_times(follow_up, whole.horizon)
    if spec.person is None:
        warnings += slips.repeated_people(frame, design, [*table.groups, *values])
    for name, dead in settle_deaths(follow_up, frame, values, warnings).items():
        values[name] = np.where(dead, 0.0, values[name])
        frame[name] = values[name].copy()
        if stack:
            stack = stack.with_zeros(name, dead)
    if last_seen is not None:
        follow_up = censored(follow_up, *read(last_seen, "time last seen"), values)
    _refuse_stale(table, hidden, replace(whole, last_seen=follow_up.last_seen))
    if follow_up.last_seen is not None:
        unknown = counted(int(np.isfinite(follow_up.last_seen).sum()), "person", "people")
        notes.append(
            f"The survival of {unknown} is unknown after they were last seen, and their costs "
            "from then on count as missing."
        )
    is_linked = not table.schedule.utilities.keys().isdisjoint(follow_up.effects)
    return People(
        frame=frame,
        arm_column=table.groups[0],
        cluster_column=None if spec.cluster is None else table.groups[1],
        level_columns=tuple(table.levels),
        stratum_column=table.levels[0] if design.shared else None,
        death_column=death and column_name(frame, death, "time of death"),
        values=values,
        answers={x: own for x, own in answers_among(hidden).items() if x in values and not stack},
        users={x: hidden[y] == 1 for x in follow_up.costs if (y := f"{USERS}{x}") in hidden},
        follow_up=follow_up,
        resources=layout.resources,
        value_set=table.value_set or (links.value_set if is_linked else None),
        stack=stack,
        notation=table.notation,
        categorical=tuple(column_name(frame, x, "category") for x in spec.categorical),
        source=table.source,
        cautions=table.cautions,
        warnings=tuple(dict.fromkeys(warnings)),
        notes=(*map(str, accounts), *notes),
        accounts=accounts,
    )
