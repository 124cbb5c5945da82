"""From a table, as its user keeps it, to `People` and their `Design`."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from crtcea._arrays import Floats
from crtcea._errors import InputError, explained_by
from crtcea._files import limits
from crtcea._files.columns import column_name
from crtcea._files.numerals import Notation, holds_numbers, numbers, usual_mark
from crtcea._files.source import Source
from crtcea._files.text import key
from crtcea._spec.outcomes import Utilities, named_columns
from crtcea._spec.spec import Spec
from crtcea._trial import long, slips
from crtcea._trial.censoring import censored
from crtcea._trial.costing import item_names
from crtcea._trial.design import Design
from crtcea._trial.eq5d import score_columns
from crtcea._trial.missing_codes import blank_declared, blank_labelled, labelled_amounts, suspected
from crtcea._trial.people import People, column_reader
from crtcea._trial.rows import allocate, without_armless
from crtcea._trial.stacked import layout_of, restore_labels, stacked_from_wide, unstack
from crtcea._trial.timing import outcome_columns, read_follow_up, settle_deaths
from crtcea._words import counted

#: From pandas 3, a shallow copy is parted from its source as soon as either changes.
_COPIES_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3
#: A column that follows the rows as they were when EQ-5D answers were scored.
_ROW = "\0row"


def assemble(frame: pd.DataFrame, source: Source, spec: Spec) -> tuple[People, Design]:
    table = _Table(frame, source, spec)
    table.blank_missing_codes()
    table.make_wide()
    table.read_outcomes()
    design = table.allocate()
    return table.people(design), design


def with_effect(people: People, effect: str | Utilities, warnings: list[str]) -> People:
    """The same people and costs, with another effect. It adds to `warnings`."""
    frame, before, stack = people.frame.copy(), people.follow_up, people.stack
    read = people.reader(warnings)
    _refuse_repeats(outcome_columns(frame, list(before.costs), effect))
    timed = read_follow_up(frame, list(before.costs), effect, None, read)[0]
    follow_up = replace(before, effects=timed.effects, own={**before.own, **timed.own})
    values = {name: people.values[name] for name in before.costs}
    dead = follow_up.after_death()
    for name in timed.effects:
        gone = dead.get(name, np.zeros(len(frame), dtype=bool))
        frame[name] = values[name] = np.where(gone, 0.0, read(name, "effect")[1])
        if stack:
            every = {name: numbers(stack.frame[name], people.notation)[0]}
            stack = replace(stack, values={**stack.values, **every}).with_zeros(name, gone)
    return replace(people, frame=frame, follow_up=follow_up, values=values, stack=stack)


class _Table:
    """The data on their way, step by step."""

    def __init__(self, frame: pd.DataFrame, source: Source, spec: Spec) -> None:
        self.frame = frame = _own_copy(frame, [spec.arm, spec.cluster, spec.person, spec.visit])
        self.source, self.spec, self.cost, self.effect = source, spec, spec.cost, spec.effect
        self.warnings, self.notes = list(source.warnings), list[str]()
        if spec.decimal is None:
            mark = source.decimal or usual_mark(frame, named_columns(spec.cost, spec.effect))
            self.notation = Notation(usual=mark)
        else:
            self.notation = Notation(declared=spec.decimal)
        #: The arm column, and any cluster column.
        self.groups = [column_name(frame, spec.arm, "arm")]
        if spec.cluster is not None:
            self.groups.append(column_name(frame, spec.cluster, "cluster"))
        #: Those that number any imputations, and their people.
        self.numbering = [name for name in layout_of(frame) or () if name]
        if self.numbering:
            self.source = restore_labels(frame, source)
        self.is_long = any(x is not None for x in (spec.person, spec.visit, spec.times))
        #: The person and visit columns, unless the table is wide or has been made so.
        self.row_ids = self._row_ids() if self.is_long else []
        self.origins: dict[str, tuple[str, Hashable]] = {}

    def _row_ids(self) -> list[str]:
        person, visit = self.spec.person, self.spec.visit
        if person is None or visit is None:
            raise InputError(
                "Data with a row for each visit need both person and visit. Name both."
            )
        if self.numbering and key(visit) not in map(key, self.frame.columns):
            return []  # As `Imputed.write` leaves them.
        names = [column_name(self.frame, person, "person"), column_name(self.frame, visit, "visit")]
        _refuse_repeats([*self.groups, *names])
        if self.numbering:
            raise InputError(
                "These data hold imputations and also have a row for each visit. Give each "
                "imputation one row a person, with a column for each visit."
            )
        return names

    def blank_missing_codes(self) -> None:
        frame, spec, ids = self.frame, self.spec, [*self.groups[1:], *self.row_ids]
        codes = spec.missing_values
        if isinstance(codes, Mapping) and self.is_long and not self.row_ids:
            codes = {x: own for x, own in codes.items() if key(x) in map(key, frame.columns)}
        if codes is not None:
            self.warnings += blank_declared(frame, codes, ids, self.numbering)
        self.cautions = blank_labelled(frame, self.source.value_labels, spared=spec.categorical)
        #: Warnings that may explain why somebody has no arm, cluster or id.
        self.blanked = [self.cautions.pop(x) for x in (self.groups[0], *ids) if x in self.cautions]
        self.warnings += self.blanked
        if spec.drop_missing_arm:
            person, outcomes = next(iter(self.row_ids), None), named_columns(spec.cost, spec.effect)
            self.frame, notes = without_armless(frame, self.groups[0], person, outcomes)
            self.notes += notes

    def make_wide(self) -> None:
        """With a row for each person, and any EQ-5D answers scored."""
        if self.is_long and not self.row_ids:
            self._take(long.already_wide(self.frame, self.spec))
        utilities = named_columns((), self.effect)
        self.value_set, self.answers = score_columns(
            self.frame, utilities, self.spec, self.source, self.warnings
        )
        if self.answers:
            self.frame[_ROW] = np.arange(len(self.frame))
        if self.row_ids:
            with explained_by(self.blanked):
                wide = long.from_long(
                    self.frame, self.spec, self.row_ids, self.groups, self.notation
                )
            self._take(wide)

    def _take(self, wide: long.Wide) -> None:
        self.frame, self.cost, self.effect = wide.frame, wide.cost, wide.effect
        self.origins, self.source = wide.origins, self.source.by_visit(wide.origins)
        self.warnings += wide.warnings
        self.notes += wide.notes
        known = self.cautions
        known |= {new: known[old] for new, (old, _) in wide.origins.items() if old in known}

    def read_outcomes(self) -> None:
        """As numbers, with any imputations set apart."""
        frame = self.frame
        self.categorical = tuple(column_name(frame, x, "category") for x in self.spec.categorical)
        names = outcome_columns(frame, self.cost, self.effect)
        _refuse_repeats([*self.groups, *names])
        self.values: dict[str, Floats] = {}
        for name in names:
            self.values[name], cautions = numbers(series := frame[name], self.notation)
            self.warnings += cautions
            if not holds_numbers(series):
                frame[name] = self.values[name].copy()
        self.stack = stack = unstack(frame, self.values, self.groups, self.warnings)
        if stack:
            self.frame = stack.frame.iloc[stack.rows[0]].drop(columns=self.numbering)
            self.values = {name: column[stack.rows[0]] for name, column in stack.values.items()}

    def allocate(self) -> Design:
        """Keeps only the people who are compared."""
        with explained_by(self.blanked):
            design, kept = allocate(
                self.frame, self.groups, self.spec, self.source, self.values, self.warnings
            )
        if not kept.all():
            self.frame = self.frame[kept].copy()
            self.values = {name: column[kept] for name, column in self.values.items()}
            if self.stack:
                self.stack = self.stack.keeping(kept)
        return design

    def _own_answers(self) -> dict[str, Floats]:
        """Those of the people who were kept, by their own utility columns. It removes `_ROW`."""
        rows = {x: self.frame.pop(x) for x in list(map(str, self.frame)) if x.startswith(_ROW)}
        found = {}
        for name in self.values:
            given, visit = self.origins.get(name, (name, None))
            if given in self.answers:
                own = rows[_ROW if _ROW in rows else f"{_ROW}_{visit}"]
                found[name] = pd.DataFrame(self.answers[given]).reindex(own).to_numpy().T
        return found

    def people(self, design: Design) -> People:
        frame, values, warnings, stack = self.frame, self.values, self.warnings, self.stack
        answers = self._own_answers()
        warnings += dict.fromkeys(self.cautions[name] for name in values if name in self.cautions)
        for name, column in values.items():
            warnings += labelled_amounts(name, column, self.source.value_labels.get(name, {}))
            warnings += suspected(frame, name, column)
        read = column_reader(frame, self.notation, self.cautions, warnings)
        follow_up, inferred = read_follow_up(frame, self.cost, self.effect, self.spec.death, read)
        warnings += slips.doubtful_utilities(follow_up, frame, values)
        warnings += slips.doubtful_times(follow_up)
        if not self.is_long:
            warnings += slips.repeated_people(frame, design, [*self.groups, *values])
        for name, dead in settle_deaths(follow_up, frame, values, warnings).items():
            values[name] = np.where(dead, 0.0, values[name])
            frame[name] = values[name].copy()
            if stack:
                stack = stack.with_zeros(name, dead)
        if self.spec.last_seen is not None:
            follow_up = censored(follow_up, *read(self.spec.last_seen, "time last seen"), values)
        if follow_up.last_seen is not None:
            unknown = counted(int(np.isfinite(follow_up.last_seen).sum()), "person", "people")
            inferred.append(
                f"The survival of {unknown} is unknown after they were last seen, and their costs "
                "from then on count as missing."
            )
        return People(
            frame=frame,
            arm_column=self.groups[0],
            cluster_column=next(iter(self.groups[1:]), None),
            death_column=self.spec.death and column_name(frame, self.spec.death, "time of death"),
            values=values,
            answers=answers,
            follow_up=follow_up,
            items=item_names(follow_up.costs, self.origins),
            value_set=self.value_set,
            stack=stack,
            notation=self.notation,
            categorical=self.categorical,
            source=self.source,
            cautions=self.cautions,
            warnings=tuple(warnings),
            notes=(*self.notes, *inferred),
        )


def _own_copy(frame: pd.DataFrame, identifiers: list[str | None]) -> pd.DataFrame:
    """The copy has a column for any of `identifiers` that is only a level of the index."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"A Trial needs a pandas DataFrame, not {type(frame).__name__}. "
            "For a file, use read_trial."
        )
    if not len(frame):
        raise InputError("The data have no rows. Check that they were saved and loaded in full.")
    limits.check_table_size(*frame.shape)
    frame = stacked_from_wide(frame)
    copy = frame.copy(deep=not _COPIES_ON_WRITE)
    for position, level in enumerate(frame.index.names):
        wanted = level is not None and key(level) in map(key, identifiers)
        if wanted and key(level) not in map(key, frame.columns):
            copy[level] = frame.index.get_level_values(position)
    return copy


def _refuse_repeats(columns: list[str]) -> None:
    for name in columns:
        if columns.count(name) > 1:
            raise InputError(f"Column {name!r} is named twice. Give each role its own column.")
