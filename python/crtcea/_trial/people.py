"""What was measured of each person."""

from collections.abc import Hashable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._arrays import Floats, Mask
from crtcea._errors import InputError, naming
from crtcea._files.columns import column_name
from crtcea._files.numerals import Notation, numbers
from crtcea._files.source import Source
from crtcea._trial.costing import Resources
from crtcea._trial.covariates import Encoded, encode
from crtcea._trial.follow_up import FollowUp
from crtcea._trial.linked.records import Account
from crtcea._trial.missing_codes import suspected
from crtcea._trial.stacked import Stack
from crtcea._trial.timing import Reader


@dataclass(frozen=True, eq=False, kw_only=True)
class People:
    """Nothing changes these once the trial is made. No later change of price bears on them."""

    #: A row for each person. The arm, cluster and outcome columns are as they were understood.
    frame: pd.DataFrame
    arm_column: str
    #: None if people were randomised one by one.
    cluster_column: str | None
    #: Any of sites, periods and subclusters; and the one within which arms are compared.
    level_columns: tuple[str, ...] = ()
    stratum_column: str | None = None
    death_column: str | None
    #: The outcomes' columns, with zeros after death.
    values: Mapping[str, Floats]
    #: If anybody skipped an EQ-5D answer: by utility, the answers of `Tariff.score` × people.
    answers: Mapping[str, Floats]
    follow_up: FollowUp
    resources: Resources
    #: The name of the one that scored EQ-5D answers, if any did.
    value_set: str | None
    #: The imputations that came with the data, if any did.
    stack: Stack | None
    #: How to read the other columns, when one is asked for.
    notation: Notation
    categorical: tuple[str, ...]
    source: Source
    #: By column, a warning that is due only if the column is used.
    cautions: Mapping[str, str]
    warnings: tuple[str, ...]
    #: What was done at the user's request, for every result to repeat.
    notes: tuple[str, ...]
    #: What became of the rows of each linked file.
    accounts: tuple[Account, ...] = ()
    #: By cost column, those who said that they used it. Their blanks are imputed among them.
    users: Mapping[str, Mask] = field(default_factory=dict)
    #: The category whose levels are to have estimates of their own, if any is.
    subgroups: str | None = None
    #: The user's own words for columns and cost items, and for codes. They change no number.
    column_labels: Mapping[str, str] = field(default_factory=dict)
    level_labels: Mapping[str, Mapping[Hashable, str]] = field(default_factory=dict)

    @cached_property
    def items(self) -> dict[str, str]:
        """By cost column, the name that it shares with the same item at other visits."""
        return {name: self.resources.items[name] for name in self.follow_up.costs}

    @property
    def design_columns(self) -> list[str]:
        return [self.arm_column, *filter(None, [self.cluster_column]), *self.level_columns]

    @property
    def outcomes(self) -> dict[str, list[str]]:
        """The columns of the cost and of the effect."""
        return {"cost": list(self.follow_up.costs), "effect": list(self.follow_up.effects)}

    @property
    def outcome_columns(self) -> list[str]:
        return [*self.follow_up.costs, *self.follow_up.effects]

    @property
    def follow_up_columns(self) -> list[str]:
        """The outcome columns that were measured after time 0."""
        times = {x: end for x, (_, end) in self.follow_up.periods.items()} | self.follow_up.visits
        return [name for name in self.outcome_columns if times.get(name) != 0]

    @property
    def has_qalys(self) -> bool:
        """Whether the effect comes from utilities, or is so named."""
        first, *others = self.follow_up.effects
        return bool(others) or "qaly" in str(first).casefold()

    def naming_file(self) -> AbstractContextManager[None]:
        """Starts any error about the data with the name of their file."""
        return naming(self.source.name) if self.source.name else nullcontext()

    def column_names(self, given: object, role: str) -> list[str]:
        """The frame's own names for the columns that a user gives, each once."""
        return list(dict.fromkeys(self.column_name(x, role) for x in _checks.names(role, given)))

    def column_name(self, name: str, role: str) -> str:
        unsuitable = self.follow_up_columns if role in ("covariate", "auxiliary") else ()
        with self.naming_file():
            return column_name(self.frame, name, role, unsuitable)

    def encoded(self, name: str, role: str) -> Encoded:
        """A column as the models see it."""
        name = (
            name if isinstance(name, str) and name in self.values else self.column_name(name, role)
        )
        if name in self.values:
            return Encoded(name, (self.values[name],))
        if name == self.cluster_column:
            raise InputError(
                f"The cluster column {name!r} cannot be the {role}: clusters are already in the "
                "model. Leave it out."
            )
        if name == self.stratum_column and role in ("covariate", "auxiliary"):
            raise InputError(
                f"Column {name!r} cannot be the {role}: the design already allows for it. Leave it "
                "out."
            )
        column = self._encode(name)[0]
        if name in self.cautions:
            return replace(column, warnings=(self.cautions[name], *column.warnings))
        return column

    def understood(self, name: str) -> pd.Series | None:
        """A column's cells as `encoded` read them, if that differs from how they are held."""
        return None if name in self.values else self._encode(name)[1]

    def supplied(self, name: str) -> list[Floats]:
        """Imputations × people, as they came with the data, for each of a column's arrays."""
        assert self.stack is not None
        arrays = (
            (self.stack.values[name],) if name in self.values else self._encode_all(name)[0].arrays
        )
        with self.naming_file():
            return [self.stack.versions(name, values) for values in arrays]

    def supplied_deaths(self) -> Floats | None:
        """Imputations × people, if anybody was censored. It is infinite for the living."""
        if self.stack is None or self.follow_up.last_seen is None:
            return None
        times = numbers(self.stack.frame[self.death_column], self.notation)[0]
        return np.where(np.isnan(times), np.inf, times)[self.stack.rows[1:]]

    def _encode(self, name: str) -> tuple[Encoded, pd.Series | None]:
        column, cells = self._encode_all(name)
        if self.stack is None:
            return column, cells
        own = self.stack.rows[0]
        column = replace(column, arrays=tuple(values[own] for values in column.arrays))
        return column, None if cells is None else cells.iloc[own]

    def _encode_all(self, name: str) -> tuple[Encoded, pd.Series | None]:
        """Imputations are encoded together, so that a category has the same levels in each."""
        frame = self.frame if self.stack is None else self.stack.frame
        labels = self.source.value_labels.get(name, {})
        with self.naming_file():
            return encode(frame, name, name in self.categorical, self.notation, labels)

    def reader(self, warnings: list[str]) -> Reader:
        return column_reader(self.frame, self.notation, self.cautions, warnings)

    def keeping(self, members: Mask) -> "People":
        return replace(
            self,
            frame=self.frame.iloc[np.flatnonzero(members)],
            values={name: values[members] for name, values in self.values.items()},
            answers={name: each[:, members] for name, each in self.answers.items()},
            users={name: each[members] for name, each in self.users.items()},
            follow_up=self.follow_up.keeping(members),
            stack=None if self.stack is None else self.stack.keeping(members),
        )


def column_reader(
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
