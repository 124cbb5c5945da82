"""The main table, from the layout that its user keeps to a column for each cost and utility."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._arrays import Floats
from crtcea._errors import InputError, explained_by
from crtcea._files import limits
from crtcea._files.columns import column_name, ids
from crtcea._files.dates import days, holds_dates
from crtcea._files.source import Source
from crtcea._files.text import key
from crtcea._messages import keyword
from crtcea._spec.outcomes import Utilities, named_columns
from crtcea._spec.spec import Spec
from crtcea._trial import long
from crtcea._trial.collected import Collected, refuse
from crtcea._trial.gates import make_counts
from crtcea._trial.levels import level_columns
from crtcea._trial.linked.links import Links
from crtcea._trial.missing_codes import codes_for
from crtcea._trial.rows import without_armless
from crtcea._trial.schedule import Schedule, clocks
from crtcea._trial.scoring import demographics, score
from crtcea._trial.stacked import restore_labels, stacked_from_wide

#: From pandas 3, a shallow copy is parted from its source as soon as either changes.
_COPIES_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


class MainTable(Collected):
    def __init__(self, frame: pd.DataFrame, source: Source, spec: Spec, links: Links) -> None:
        levels = [spec.site, spec.period, *spec.subclusters]
        frame = _own_copy(frame, [spec.arm, spec.cluster, spec.person, spec.visit, *levels])
        super().__init__(
            frame, source, named_columns(spec.cost, spec.effect), spec.decimal, spec.dates
        )
        self.spec, self.links, self.schedule = spec, links, Schedule()
        #: The arm column, any cluster column, and any others of the design.
        self.groups = [column_name(frame, spec.arm, "arm")]
        if spec.cluster is not None:
            self.groups.append(column_name(frame, spec.cluster, "cluster"))
        self.levels = level_columns(frame, spec)
        self.groups += self.levels
        if self.numbering:
            self.source = restore_labels(frame, source)
        self.is_long = spec.visit is not None or spec.times is not None
        #: The person column if there is one, and the visit column unless the table is wide.
        self.row_ids = self._row_ids()
        #: Its own columns of outcomes. The usual names give way to those of linked files.
        self.cost: Any = spec.cost
        tables = [self, *(x for x in links.files if x.given.kind == "person")]
        has_cost = any(x.has(str(Spec.cost)) for x in tables)
        if links.has_costs and spec.cost == Spec.cost and not has_cost:
            self.cost = ()
        self.effect = None if spec.effect == Spec.effect and links.has_utilities else spec.effect
        self.value_set: str | None = None

    def _row_ids(self) -> list[str]:
        person, visit = self.spec.person, self.spec.visit
        if not self.is_long:
            return [] if person is None else [column_name(self.frame, person, "person")]
        if person is None or visit is None:
            raise InputError(
                "Data with a row for each visit need both person and visit. Name both."
            )
        if self.numbering and not self.has(visit):
            return []  # As `Imputed.write` leaves them.
        names = [column_name(self.frame, person, "person"), column_name(self.frame, visit, "visit")]
        refuse_repeats([*self.groups, *names])
        if self.numbering:
            raise InputError(
                "These data hold imputations and also have a row for each visit. Give each "
                "imputation one row a person, with a column for each visit."
            )
        return names

    def tidy(self) -> list[Hashable]:
        """Blanks the codes for missing values. Returns the ids of any people who are left out."""
        frame, spec, own = self.frame, self.spec, [*self.groups[1:], *self.row_ids]
        codes = spec.missing_values
        if isinstance(codes, Mapping):
            is_saved = self.is_long and not self.row_ids
            elsewhere = (x for x in codes if is_saved or any(y.has(x) for y in self.links.files))
            absent = set(elsewhere) - set(codes_for(codes, frame))
            codes = {name: each for name, each in codes.items() if name not in absent}
        self.blank_missing_codes(codes, own, spec.categorical)
        #: Warnings that may explain why somebody has no arm, cluster or id.
        self.blanked = [self.cautions.pop(x) for x in (self.groups[0], *own) if x in self.cautions]
        self.warnings += self.blanked
        person = next(iter(self.row_ids), None)
        is_cohort = spec.period is not None and not spec.files  # Its repeats are checked later.
        if person and not self.is_long and not self.numbering and not is_cohort:
            with self.checking():
                people = ids(frame[person]).codes
                fault = "as an earlier row does. Keep one row a person; or if there is one for each"
                if spec.period is not None:
                    fault += " period, use one file, since linked files join by person. For each"
                again = pd.Series(people).duplicated().to_numpy() & (people >= 0)
                refuse(frame[person], again, f"{fault} visit, name both person and visit")
        if not spec.drop_missing_arm:
            return []
        outcomes = named_columns(spec.cost, spec.effect)
        self.frame, notes = without_armless(frame, self.groups[0], person, outcomes)
        self.notes += notes
        return ids(frame[person]).names if person else []

    def make_wide(self) -> None:
        """With a row for each person, and numbers in place of dates, gates and EQ-5D answers."""
        spec, is_saved = self.spec, self.is_long and not self.row_ids
        if self.effect is None and self.has(str(Spec.effect)):
            self.notes.append(
                f"The column {Spec.effect!r} was not used, since the linked files give utilities. "
                f"To use it instead, rename it and give it as {keyword('effect')}."
            )
        costs, utility = self._repeated()
        if is_saved:
            long.already_wide(self, spec, self.schedule, costs, utility)
        self._dates_to_years()
        visits = list(spec.times or ()) if is_saved else []
        make_counts(self, spec.quantities or {}, spec.gates or {}, visits)
        utilities = list(self.schedule.utilities) if is_saved and utility else []
        if spec.dimensions or not any(x.eq5d for x in self.links.given):
            self._share_demographics()
            self.value_set = score(self, utilities or named_columns((), self.effect), spec)
        for name in filter(self.has, named_columns(self.cost, self.effect)):
            self.numbers(name, "outcome")  # Before they move, so that an error has the right row.
        if self.is_long and not is_saved:
            with explained_by(self.blanked):
                long.make_wide(self, spec, self.schedule, self.groups, costs, utility)
        if spec.times:
            self.cost, self.effect = (), None

    def _repeated(self) -> tuple[tuple[str, ...], str | None]:
        """The costs and the utility that `times` is for."""
        if not self.spec.times:
            return (), None
        if isinstance(self.cost, Mapping) or isinstance(self.effect, Utilities):
            raise InputError(
                f"With each visit's time in {keyword('times')}, give cost and effect one column "
                "each, or a list of cost columns."
            )
        return _checks.names(keyword("cost"), self.cost), self.effect

    def _for_all_rows(self, series: pd.Series) -> pd.Series:
        """With each blank filled from the person's other visits."""
        if len(self.row_ids) < 2:
            return series
        own = series.groupby(ids(self.frame[self.row_ids[0]]).codes).transform("first")
        return series.mask(series.isna().to_numpy(), own.to_numpy())

    def _share_demographics(self) -> None:
        for name in demographics(self, self.spec) if self.spec.value_set is not None else ():
            if len(self.row_ids) > 1 and self.frame[name].hasnans:
                self.frame[name] = self._for_all_rows(self.frame[name]).array

    def _dates_to_years(self) -> None:
        spec, randomised = self.spec, None
        if spec.randomised is not None and not self.links.is_undated:
            with self.checking():
                own: Floats = days(self.column(spec.randomised, "randomisation"), spec.dates)
                randomised = self._for_all_rows(pd.Series(own)).to_numpy()
        effects = [self.effect, *(outcome.effect for outcome in spec.outcomes.values())]
        times = [
            x for own in (*effects, spec.times) if isinstance(own, Mapping) for x in own.values()
        ]
        for name in filter(self.has, filter(None, [spec.death, spec.last_seen, *clocks(times)])):
            years = np.full(len(self.frame), np.nan)  # For later checks, if it is refused.
            if holds_dates(series := self.column(name, "time")):
                with self.checking():
                    if spec.randomised is None or randomised is not None:
                        years = self.years(name, "time", randomised)
                    else:  # Its own faults can still be listed.
                        days(series, spec.dates)
                self.frame[series.name] = years


def refuse_repeats(columns: list[str]) -> None:
    for name in columns if len(set(columns)) < len(columns) else ():
        if columns.count(name) > 1:
            raise InputError(f"Column {name!r} is named twice. Give each role its own column.")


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
