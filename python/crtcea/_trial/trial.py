"""A trial's data, checked."""

import copy
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._arrays import Floats, Mask
from crtcea._errors import InputError, explained_by, warn
from crtcea._files import limits
from crtcea._files.columns import column_name
from crtcea._files.numerals import MARKS, Notation, holds_numbers, numbers, usual_mark
from crtcea._files.source import Source
from crtcea._files.text import key
from crtcea._trial import long, slips
from crtcea._trial.costing import Intervention, check_counts, named_costs
from crtcea._trial.eq5d import ValueSetGiven, score_columns
from crtcea._trial.labelled_codes import blank_labelled, labelled_amounts
from crtcea._trial.missing_codes import MissingValues, blank_declared, suspected
from crtcea._trial.outcomes import (
    CostColumns,
    Discount,
    Utilities,
    VisitTime,
    discount_rates,
    named_columns,
)
from crtcea._trial.records import Records
from crtcea._trial.rows import Design, allocate, without_armless
from crtcea._trial.stacked import layout_of, unstack
from crtcea._trial.timing import Reader, outcome_columns, read_follow_up, settle_deaths

#: From pandas 3, a shallow copy is parted from its source as soon as either changes.
_COPIES_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


class Trial:
    """A randomised trial, with a row for each person. The frame is copied.

    Names of columns and of arms match whatever their case and stray spaces.

    Args:
        frame: The data. Missing values are NaN, None, NA, or text such as "NA" and ".".
        arm, cluster: The columns that say where each person belongs. `cluster` is None if people
            were randomised one by one.
        unclustered: The labels of any arms whose people have no clusters.
        cost: A column; a list of columns to add up; or {column: years at its period's end}.
        unit_costs: {column: price}, for the costs that are counts. A name such as "gp" stands for
            gp1, gp2 and so on.
        cost_categories: {name: columns}. By default each item, such as "gp", is a category.
        perspective: The categories to count. By default all, with "intervention" among them.
        intervention: {arm label: `Intervention`}, for the cost of the treatment itself.
        effect: A column, or `Utilities` to turn into QALYs.
        value_set: As for `eq5d`, if the utilities are five-digit codes or have `dimensions`.
        dimensions: {utility: its five columns of EQ-5D answers}.
        demographics: {"age": column, "sex": column}, if the value set needs them.
        death: A column of years from randomisation to death, which is blank for the living.
        control: The control arm's label. It may be left out if the labels leave no doubt.
        treatment: One other arm's label, to leave out the rest.
        clusters_restart: Whether the same id in each arm is two different clusters.
        drop_missing_arm: Whether to leave out rows that have no arm. A note counts them.
        missing_values: Codes for a missing value, as [-99, "refused"] or {column: codes}.
        decimal: "." or ",", for numbers held as text. By default the numbers must show which.
        categorical: Columns of numbers that stand for unordered categories.
        discount: A yearly rate, or {"cost": rate, "effect": rate}, from the second year on.
        person, visit: For data with a row for each visit, the columns that identify it. A column
            that changes between visits becomes one for each, named `column_visit`.
        times: With `person` and `visit`, {visit: years}. `cost` is then added up over the visits
            after time 0, and `effect` is a utility.
    """

    _source = Source()

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        arm: str = "arm",
        cluster: str | None = "cluster",
        cost: CostColumns = "cost",
        effect: str | Utilities = "qaly",
        control: Hashable | None = None,
        treatment: Hashable | None = None,
        clusters_restart: bool = False,
        drop_missing_arm: bool = False,
        missing_values: MissingValues | None = None,
        decimal: str | None = None,
        categorical: Sequence[str] = (),
        discount: Discount = 0.0,
        person: str | None = None,
        visit: str | None = None,
        times: Mapping[Any, VisitTime] | None = None,
        unclustered: Sequence[Hashable] = (),
        unit_costs: Mapping[str, float] | None = None,
        cost_categories: Mapping[str, Sequence[str]] | None = None,
        perspective: Sequence[str] | None = None,
        intervention: Mapping[Any, Intervention] | None = None,
        value_set: ValueSetGiven | None = None,
        dimensions: Mapping[str, Sequence[str]] | None = None,
        demographics: Mapping[str, str] | None = None,
        death: str | None = None,
    ) -> None:
        source = self._source
        frame = _own_copy(frame, [arm, cluster, person, visit])
        warnings = list(source.warnings)
        rates = discount_rates(discount)
        if decimal is None:
            mark = source.decimal or usual_mark(frame, named_columns(cost, effect))
            notation = Notation(usual=mark)
        else:
            notation = Notation(declared=_checks.choice("decimal", decimal, MARKS))
        groups = [column_name(frame, arm, "arm")]
        groups += [] if cluster is None else [column_name(frame, cluster, "cluster")]
        visits = _visits(frame, groups, person, visit, times)
        id_columns = [*groups[1:], *((visits.person, visits.visit) if visits else ())]
        if missing_values is not None:
            warnings += blank_declared(frame, missing_values, id_columns)
        categories = _checks.names("categorical", categorical)
        cautions = blank_labelled(frame, source.value_labels, spared=categories)
        blanked = [cautions.pop(name) for name in (groups[0], *id_columns) if name in cautions]
        warnings += blanked
        notes: tuple[str, ...] = ()
        if _checks.flag("drop_missing_arm", drop_missing_arm):
            who = visits.person if visits else None
            frame, notes = without_armless(frame, groups[0], who, named_columns(cost, effect))
        utilities = named_columns((), effect)
        scored = score_columns(frame, utilities, value_set, dimensions, demographics, warnings)
        origins = {}
        if visits and layout_of(frame):
            raise InputError(
                "These data hold imputations and also have a row for each visit. Give each "
                "imputation one row a person, with a column for each visit."
            )
        if visits:
            with explained_by(blanked):
                wide = long.from_long(frame, visits, groups, (cost, effect), notation)
            frame, cost, effect, origins = wide.frame, wide.cost, wide.effect, wide.origins
            warnings += wide.warnings
            notes += wide.notes
            source = source.by_visit(origins)
            cautions |= {new: cautions[old] for new, (old, _) in origins.items() if old in cautions}
        categories = tuple(column_name(frame, name, "category") for name in categories)
        outcomes = outcome_columns(frame, cost, effect)
        _refuse_repeats([*groups, *outcomes])
        values = _read_numbers(frame, outcomes, notation, warnings)

        if stack := unstack(frame, values, groups, warnings):
            numbering = [name for name in layout_of(frame) or () if name]
            frame = stack.frame.iloc[stack.rows[0]].drop(columns=numbering)
            values = {name: column[stack.rows[0]] for name, column in stack.values.items()}

        restart = _checks.flag("clusters_restart", clusters_restart)
        cluster = None if cluster is None else groups[1]
        labels = source.value_labels.get(groups[0], {})
        design = Design(groups[0], cluster, unclustered, control, treatment, restart, labels)
        with explained_by(blanked):
            allocation = allocate(frame, design, values)
        warnings += allocation.warnings
        if (kept := allocation.kept) is not None:
            frame = frame[kept].copy()
            values = {name: column[kept] for name, column in values.items()}
            stack = stack and stack.keeping(kept)
        warnings += dict.fromkeys(cautions[name] for name in values if name in cautions)
        for name, column in values.items():
            warnings += labelled_amounts(name, column, source.value_labels.get(name, {}))
            warnings += suspected(frame, name, column)

        read = _reader(frame, notation, cautions, warnings)
        follow_up, inferred = read_follow_up(frame, cost, effect, death, read)
        warnings += slips.doubtful_utilities(follow_up, frame, values)
        warnings += slips.doubtful_times(follow_up)
        if not visits:
            warnings += slips.repeated_people(frame, allocation.groups(), [*groups, *outcomes])
        for name, dead in settle_deaths(follow_up, frame, values, warnings).items():
            values[name] = np.where(dead, 0.0, values[name])
            frame[name] = values[name].copy()
            stack = stack and stack.with_zeros(name, dead)
        costing = named_costs(list(follow_up.costs), origins, cost_categories)
        costing = costing.changed(allocation.arms, unit_costs, intervention, perspective)
        check_counts(costing, frame, values)

        records = Records(
            frame=frame,
            source=source,
            notation=notation,
            arm_column=groups[0],
            cluster_column=cluster,
            unclustered=allocation.unclustered,
            categorical=categories,
            discount=rates,
            follow_up=follow_up,
            costing=costing,
            value_set=scored,
            values=values,
            arms=allocation.arms,
            order=allocation.order,
            warnings=(),
            notes=(*notes, *inferred),
            cautions=cautions,
            stack=stack,
        ).valued(costing, rates, read)
        self._records = replace(records, warnings=tuple(warnings))
        for each in allocation.arms:
            records.check_arm(each)
        warn(warnings)

    def repriced(
        self,
        *,
        unit_costs: Mapping[str, float] | None = None,
        intervention: Mapping[Any, Intervention] | None = None,
        perspective: Sequence[str] | None = None,
        discount: Discount | None = None,
    ) -> "Trial":
        """The same trial under other prices. Any price, arm or option that is left out stays."""
        records, warnings = self._records, list[str]()
        with records.naming_file():
            costing = records.costing.changed(records.arms, unit_costs, intervention, perspective)
            if amounts := [x for x in costing.prices if x not in records.costing.prices]:
                raise InputError(
                    f"Column {amounts[0]!r} holds costs, and not counts, so it has no unit cost to "
                    "change. To scale it, give it a unit cost of 1 when the trial is made."
                )
            rates = records.discount if discount is None else discount_rates(discount)
            read = _reader(records.frame, records.notation, records.cautions, warnings)
            records = records.valued(costing, rates, read)
        warn(text for text in warnings if text not in records.warnings)
        return _holding(self, records)

    @property
    def frame(self) -> pd.DataFrame:
        """A copy of the data, with a row for each person."""
        frame = self._records.frame
        # A file's rows are indexed as the file numbers them, which only messages need.
        return frame.reset_index(drop=True) if self._source.name else frame.copy()

    @property
    def control(self) -> Hashable:
        """The label of the arm that is subtracted."""
        return self._records.shown_arms[0].label

    @property
    def treatment(self) -> Hashable:
        """The label of the other arm, or of the first of the others."""
        return self._records.shown_arms[1].label

    def __len__(self) -> int:
        return len(self._records.frame)

    def __repr__(self) -> str:
        records = self._records
        control, *others = (
            f"{arm.label!r} ({len(arm.rows):,} people"
            + (")" if arm.label in records.unclustered else f" in {arm.cluster_count:,} clusters)")
            for arm in records.shown_arms
        )
        return f"<Trial: control {control}, treatment {', '.join(others)}>"


def records_of(trial: Trial) -> Records:
    """How the later stages read a trial."""
    if not isinstance(trial, Trial):
        raise InputError(
            f"Expected a Trial, not {type(trial).__name__}. Make one with Trial(frame, ...) or "
            "read_trial(path, ...)."
        )
    return trial._records


def subgroup(trial: Trial, members: Mask) -> Trial:
    """The trial that these rows alone would have made."""
    return _holding(trial, trial._records.subgroup(members))


def with_category(trial: Trial, column: str) -> Trial:
    """The trial, with a column read as unordered categories."""
    return _holding(
        trial, replace(trial._records, categorical=(*trial._records.categorical, column))
    )


def with_effect(trial: Trial, effect: str | Utilities) -> Trial:
    """The same people and costs, with another effect. A total is not discounted."""
    records, warnings = trial._records, list[str]()
    frame, before, stack = records.frame.copy(), records.follow_up, records.stack
    read = _reader(frame, records.notation, records.cautions, warnings)
    with records.naming_file():
        names = outcome_columns(frame, list(before.costs), effect)
        _refuse_repeats(names)
        timed = read_follow_up(frame, list(before.costs), effect, None, read)[0]
        follow_up = replace(before, effects=timed.effects, own={**before.own, **timed.own})
        values = {name: records.values[name] for name in before.costs}
        dead = follow_up.after_death()
        for name in timed.effects:
            gone = dead.get(name, np.zeros(len(frame), dtype=bool))
            frame[name] = values[name] = np.where(gone, 0.0, read(name, "effect")[1])
            if stack:
                every = {name: numbers(stack.frame[name], records.notation)[0]}
                stack = replace(stack, values={**stack.values, **every}).with_zeros(name, gone)
        rates = records.discount[0], records.discount[1] * bool(timed.visits)
        changed = replace(records, frame=frame, follow_up=follow_up, values=values, stack=stack)
        changed = changed.valued(records.costing, rates, read)
        for arm in changed.arms:
            changed.check_arm(arm)
    warn(text for text in warnings if text not in records.warnings)
    return _holding(trial, changed)


def _holding(trial: Trial, records: Records) -> Trial:
    other = copy.copy(trial)
    other._records = records
    return other


def _visits(
    frame: pd.DataFrame,
    groups: Sequence[str],
    person: str | None,
    visit: str | None,
    times: Mapping[Any, VisitTime] | None,
) -> long.Visits | None:
    if person is None and visit is None and times is None:
        return None
    if person is None or visit is None:
        raise InputError("Data with a row for each visit need both person and visit. Name both.")
    names = column_name(frame, person, "person"), column_name(frame, visit, "visit")
    _refuse_repeats([*groups, *names])
    return long.Visits(*names, times)


def _reader(
    frame: pd.DataFrame, notation: Notation, cautions: Mapping[str, str], warnings: list[str]
) -> Reader:
    """For the columns of times and of known costs. It adds to `warnings`."""

    def read(name: str, role: str) -> tuple[pd.Series, Floats]:
        series = frame[own := column_name(frame, name, role)]
        values, doubts = numbers(series, notation)
        doubts += [*suspected(frame, own, values), *([cautions[own]] if own in cautions else [])]
        warnings.extend(text for text in doubts if text not in warnings)
        return series, values

    return read


def _read_numbers(
    frame: pd.DataFrame, names: list[str], notation: Notation, warnings: list[str]
) -> dict[str, Floats]:
    """Also writes any that were text back to `frame` as numbers, and adds to `warnings`."""
    values = {}
    for name in names:
        series = frame[name]
        values[name], cautions = numbers(series, notation)
        warnings += cautions
        if not holds_numbers(series):
            frame[name] = values[name].copy()
    return values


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
