"""A trial's data, checked."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._data import long
from crtcea._data.arms import Arm, find_control, split_arms
from crtcea._data.columns import Encoded, Floats, column, encode, numbers
from crtcea._data.outcomes import (
    CostColumns,
    Discount,
    Term,
    Utilities,
    cost_terms,
    discount_rates,
    effect_terms,
)
from crtcea._errors import InputError, counted, warn


class Trial:
    """A two-arm cluster randomised trial, with a row for each person. The frame is copied.

    Args:
        frame: The data. Missing values are NaN, None or NA.
        arm, cluster: The columns that say where each person belongs.
        cost: A column; a list of columns to add up; or {column: years at its period's end}.
        effect: A column, or `Utilities` to turn into QALYs.
        control: The control arm's label. It may be left out if the labels leave no doubt.
        categorical: Columns of numbers that stand for unordered categories.
        discount: A yearly rate, or {"cost": rate, "effect": rate}, from the second year on.
        person, visit: For data with a row for each visit, the columns that identify it. A column
            that changes between visits becomes one for each, named `column_visit`.
        times: With `person` and `visit`, {visit: years}. `cost` is then added up over the visits
            after time 0, and `effect` is a utility.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        arm: str = "arm",
        cluster: str = "cluster",
        cost: CostColumns = "cost",
        effect: str | Utilities = "qaly",
        control: Hashable | None = None,
        categorical: Sequence[str] = (),
        discount: Discount = 0.0,
        person: str | None = None,
        visit: str | None = None,
        times: Mapping[Any, float] | None = None,
    ) -> None:
        if not isinstance(frame, pd.DataFrame):
            raise InputError(
                f"A Trial needs a pandas DataFrame, not {type(frame).__name__}. "
                "For a file, use read_trial."
            )
        if (person, visit, times) != (None, None, None):
            frame, cost, effect = _from_long(
                frame, arm, cluster, cost, effect, person, visit, times
            )
        self._discount = discount_rates(discount)
        self._terms = {
            "cost": cost_terms(cost, self._discount[0]),
            "effect": effect_terms(effect, self._discount[1]),
        }
        self._arm_column, self._cluster_column = arm, cluster
        self._warnings: list[str] = []
        self._frame = self._randomised_rows(frame)
        self._categorical = _checks.names("categorical", categorical)
        for name in self._categorical:
            column(self._frame, name, "category")
        self._values = {name: numbers(self._frame[name]) for name in self._outcome_columns}
        self._arms = split_arms(self._frame[arm], self._frame[cluster])
        self._control = find_control(control, [each.label for each in self._arms], arm)
        for each in self._arms:
            self._check_arm(each)
        warn(self._warnings)

    @property
    def frame(self) -> pd.DataFrame:
        """A copy of the data, with a row for each person."""
        return self._frame.copy()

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

    def _column_name(self, name: str, role: str) -> str:
        """The frame's own name for the column that a user calls `name`."""
        column(self._frame, name, role)
        return name

    def _encoded(self, name: str, role: str) -> Encoded:
        if name in self._values:
            return Encoded(name, (self._values[name],))
        if name == self._cluster_column:
            raise InputError(
                f"The cluster column {name!r} cannot be the {role}: clusters are already in the "
                "model. Leave it out."
            )
        return encode(column(self._frame, name, role), name in self._categorical)

    def _randomised_rows(self, frame: pd.DataFrame) -> pd.DataFrame:
        no_arm = column(frame, self._arm_column, "arm").isna().to_numpy()
        column(frame, self._cluster_column, "cluster")
        for outcome, terms in self._terms.items():
            for term in terms:
                column(frame, term.column, outcome)
        used = [self._arm_column, self._cluster_column, *self._outcome_columns]
        for name in used:
            if used.count(name) > 1:
                raise InputError(f"Column {name!r} is named twice. Give each role its own column.")
        if not no_arm.any():
            return frame.copy()
        empty = no_arm & frame[self._outcome_columns].isna().all(axis="columns").to_numpy()
        if empty.any():
            rows = counted(int(empty.sum()), "row")
            self._warnings.append(f"Set aside {rows} with neither an arm nor any outcome.")
        return frame[~empty].copy()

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
        values = self._values[term.column][arm.rows]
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


def _from_long(
    frame: pd.DataFrame,
    arm: str,
    cluster: str,
    cost: CostColumns,
    effect: str | Utilities,
    person: str | None,
    visit: str | None,
    times: Mapping[Any, float] | None,
) -> tuple[pd.DataFrame, CostColumns, str | Utilities]:
    if person is None or visit is None:
        raise InputError("Data with a row for each visit need both person and visit. Name both.")
    if times is None:
        wide, _ = long.widen(frame, person, visit, [arm, cluster], [])
        for name in (cost, effect):
            if isinstance(name, str) and name in frame and name not in wide:
                raise InputError(
                    f"Column {name!r} changes between visits. Give each visit's time in years, "
                    "as in times={1: 0, 2: 0.5, 3: 1}."
                )
        return wide, cost, effect
    if not (isinstance(cost, str) and isinstance(effect, str) and isinstance(times, Mapping)):
        raise InputError("With times, as {visit: years}, give cost and effect one column each.")
    column(frame, cost, "cost")
    column(frame, effect, "effect")
    wide, visits = long.widen(frame, person, visit, [arm, cluster], [cost, effect])
    return wide, *long.visit_outcomes(cost, effect, times, visits)
