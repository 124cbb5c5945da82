"""A trial's data, checked."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._data import limits, long
from crtcea._data.arms import Arm
from crtcea._data.columns import Encoded, Floats, column_name
from crtcea._data.covariates import encode
from crtcea._data.missing_codes import MissingValues, blank_declared, suspected
from crtcea._data.numerals import MARKS, Notation, holds_numbers, numbers, usual_mark
from crtcea._data.outcomes import (
    CostColumns,
    Discount,
    Term,
    Utilities,
    cost_terms,
    discount_rates,
    effect_terms,
    named_columns,
)
from crtcea._data.rows import Design, allocate
from crtcea._data.source import Source
from crtcea._data.text import key
from crtcea._errors import InputError, naming, warn

#: From pandas 3, a shallow copy is parted from its source as soon as either changes.
_COPIES_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


class Trial:
    """A two-arm cluster randomised trial, with a row for each person. The frame is copied.

    Names of columns and of arms match whatever their case and stray spaces.

    Args:
        frame: The data. Missing values are NaN, None, NA, or text such as "NA" and ".".
        arm, cluster: The columns that say where each person belongs.
        cost: A column; a list of columns to add up; or {column: years at its period's end}.
        effect: A column, or `Utilities` to turn into QALYs.
        control: The control arm's label. It may be left out if the labels leave no doubt.
        treatment: The other arm's label, which picks the pair from three arms or more.
        clusters_restart: Whether the same id in each arm is two different clusters.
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
        cluster: str = "cluster",
        cost: CostColumns = "cost",
        effect: str | Utilities = "qaly",
        control: Hashable | None = None,
        treatment: Hashable | None = None,
        clusters_restart: bool = False,
        missing_values: MissingValues | None = None,
        decimal: str | None = None,
        categorical: Sequence[str] = (),
        discount: Discount = 0.0,
        person: str | None = None,
        visit: str | None = None,
        times: Mapping[Any, float] | None = None,
    ) -> None:
        self._frame = _own_copy(frame, [arm, cluster, person, visit])
        self._warnings = list(self._source.warnings)
        #: For each column that `_encoded` has cleaned, the cautions about its cells as they were.
        self._cleaning: dict[str, tuple[str, ...]] = {}
        self._discount = discount_rates(discount)
        self._notation = self._find_notation(decimal, named_columns(cost, effect))
        groups = self._column_name(arm, "arm"), self._column_name(cluster, "cluster")
        self._arm_column, self._cluster_column = groups
        visits = self._visits(person, visit, times)
        if missing_values is not None:
            id_columns = [groups[1], *((visits.person, visits.visit) if visits else ())]
            self._warnings += blank_declared(self._frame, missing_values, id_columns)
        if visits:
            wide = long.from_long(self._frame, visits, groups, (cost, effect), self._notation)
            self._frame, cost, effect = wide.frame, wide.cost, wide.effect
            self._warnings += wide.warnings
        self._categorical = tuple(
            self._column_name(name, "category")
            for name in _checks.names("categorical", categorical)
        )
        self._terms = {
            "cost": self._found(cost_terms(cost, self._discount[0]), "cost"),
            "effect": self._found(effect_terms(effect, self._discount[1]), "effect"),
        }
        self._values = self._read_outcomes()
        restart = _checks.flag("clusters_restart", clusters_restart)
        arm_labels = self._source.value_labels.get(groups[0], {})
        self._allocate(Design(*groups, control, treatment, restart, arm_labels))
        for each in self._arms:
            self._check_arm(each)
        for name, values in self._values.items():
            self._warnings += suspected(self._frame, name, values)
        warn(self._warnings)

    @property
    def frame(self) -> pd.DataFrame:
        """A copy of the data, with a row for each person."""
        # A file's rows are indexed as the file numbers them, which only messages need.
        return self._frame.reset_index(drop=True) if self._source.name else self._frame.copy()

    @property
    def control(self) -> Hashable:
        """The label of the arm that is subtracted."""
        return self._arms[self._control].label

    @property
    def treatment(self) -> Hashable:
        return self._arms[1 - self._control].label

    def __len__(self) -> int:
        return len(self._frame)

    def __repr__(self) -> str:
        control, treatment = (
            f"{arm.label!r} ({len(arm.rows):,} people in {arm.clusters.max() + 1:,} clusters)"
            for arm in self._control_first(self._arms)
        )
        return f"<Trial: control {control}, treatment {treatment}>"

    # The rest serves the later stages, and is not public.

    @property
    def _outcome_columns(self) -> list[str]:
        return [term.column for terms in self._terms.values() for term in terms]

    def _control_first(self, pair: Sequence[Any]) -> tuple[Any, Any]:
        """Reorders anything that follows `_arms`."""
        return pair[self._control], pair[1 - self._control]

    def _total(self, outcome: str) -> Floats:
        """Each person's "cost" or "effect"; NaN if any part of it is missing."""
        return np.asarray(
            sum(term.weight * self._values[term.column] for term in self._terms[outcome])
        )

    def _naming_file(self) -> AbstractContextManager[None]:
        """Starts any error about the data with the name of their file."""
        return naming(self._source.name) if self._source.name else nullcontext()

    def _column_name(self, name: str, role: str) -> str:
        """The frame's own name for the column that a user calls `name`."""
        with self._naming_file():
            return column_name(self._frame, name, role)

    def _encoded(self, name: str, role: str) -> Encoded:
        name = self._column_name(name, role)
        if name in self._values:
            return Encoded(name, (self._values[name],))
        if name == self._cluster_column:
            raise InputError(
                f"The cluster column {name!r} cannot be the {role}: clusters are already in the "
                "model. Leave it out."
            )
        value_labels = self._source.value_labels.get(name, {})
        with self._naming_file():
            encoded, understood = encode(
                self._frame, name, name in self._categorical, self._notation, value_labels
            )
        if understood is not None:  # Imputed values will join these cells, so they must be clean.
            self._frame = self._frame.copy(deep=False)
            self._frame[name] = understood.array
            self._cleaning = {**self._cleaning, name: encoded.warnings}
        return replace(encoded, warnings=self._cleaning.get(name, encoded.warnings))

    def _find_notation(self, decimal: str | None, outcomes: list[str]) -> Notation:
        if decimal is not None:
            return Notation(declared=_checks.choice("decimal", decimal, MARKS))
        return Notation(usual=self._source.decimal or usual_mark(self._frame, outcomes))

    def _visits(
        self, person: str | None, visit: str | None, times: Mapping[Any, float] | None
    ) -> long.Visits | None:
        if person is None and visit is None and times is None:
            return None
        if person is None or visit is None:
            raise InputError(
                "Data with a row for each visit need both person and visit. Name both."
            )
        names = self._column_name(person, "person"), self._column_name(visit, "visit")
        _refuse_repeats([self._arm_column, self._cluster_column, *names])
        return long.Visits(*names, times)

    def _found(self, terms: tuple[Term, ...], role: str) -> tuple[Term, ...]:
        return tuple(replace(term, column=self._column_name(term.column, role)) for term in terms)

    def _read_outcomes(self) -> dict[str, Floats]:
        _refuse_repeats([self._arm_column, self._cluster_column, *self._outcome_columns])
        values = {}
        for name in self._outcome_columns:
            series = self._frame[name]
            values[name], cautions = numbers(series, self._notation)
            self._warnings += cautions
            if not holds_numbers(series):
                self._frame[name] = values[name].copy()
        return values

    def _allocate(self, design: Design) -> None:
        allocation = allocate(self._frame, design, self._values)
        self._arms, self._control = allocation.arms, allocation.control
        self._warnings += allocation.warnings
        if (kept := allocation.kept) is not None:
            self._frame = self._frame[kept].copy()
            self._values = {name: values[kept] for name, values in self._values.items()}

    def _check_arm(self, arm: Arm, among: str = "") -> None:
        """Raises unless the arm's rows can support a model. `among` says how they were chosen."""
        where = f"in arm {arm.label!r}{among}"
        if not len(arm.rows):
            raise InputError(f"Nobody is left {where}. Keep more rows, as imputation does.")
        for outcome, terms in self._terms.items():
            varies = [self._varies(term, arm, where) for term in terms]
            if not any(varies):
                names = " + ".join(repr(term.column) for term in terms)
                raise InputError(
                    f"The {outcome} ({names}) is constant {where}, so it has no variance to "
                    "estimate. Check that this is the right column."
                )

    def _varies(self, term: Term, arm: Arm, where: str) -> bool:
        values = arm.of(self._values[term.column])
        observed = ~np.isnan(values)
        if not observed.any():
            raise InputError(
                f"Column {term.column!r} is never observed {where}, so there is nothing to "
                "estimate it from. Check the column and the arm labels."
            )
        if np.ptp(arm.clusters[observed]) == 0:
            raise InputError(
                f"Column {term.column!r} has data in only one cluster {where}. Variation between "
                f"clusters needs at least two; check column {self._cluster_column!r}."
            )
        return bool(np.ptp(values[observed]) > 0)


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
