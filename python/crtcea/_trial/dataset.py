"""The plain arrays that one plan analyses."""

import itertools
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from crtcea._arrays import Codes, Floats, Mask, Rows
from crtcea._disclosure import rare
from crtcea._trial.follow_up import FollowUp
from crtcea._trial.outcomes import Term, total


@dataclass(frozen=True)
class Arm:
    label: Hashable
    #: Positions in the trial's frame.
    rows: Rows
    #: Numbered in order of first appearance, so that their names play no part.
    clusters: Codes

    @property
    def cluster_count(self) -> int:
        return int(self.clusters.max()) + 1

    @property
    def is_clustered(self) -> bool:
        """Whether any two of its people share a cluster."""
        return self.cluster_count < len(self.rows)

    def of(self, values: Floats) -> Floats:
        """The arm's part of a column of the trial. It is a view if the arm's rows are together."""
        first, last = self.rows[0], self.rows[-1]
        return values[first : last + 1] if last - first + 1 == len(self.rows) else values[self.rows]

    def keeping(self, keep: Mask) -> "Arm":
        """The arm with only the rows that `keep`, a mask over the whole trial, marks."""
        kept = keep[self.rows]
        if kept.all():
            return self
        return Arm(self.label, self.rows[kept], renumbered(self.clusters[kept]))


def renumbered(codes: Codes) -> Codes:
    """From 0, in order of first appearance."""
    first = np.full(codes.max(initial=-1) + 1, len(codes))
    first[codes[::-1]] = np.arange(len(codes))[::-1]
    return np.argsort(np.argsort(first)).astype(np.int32)[codes]


@dataclass(frozen=True)
class Encoded:
    """A column as the models see it: one array of numbers, or an indicator for each level."""

    name: str
    arrays: tuple[Floats, ...]
    #: None for numbers. For scores, their labels; otherwise the reference level comes first.
    levels: tuple[Hashable, ...] | None = None
    ordered: bool = False
    #: Reasons for caution about its values.
    warnings: tuple[str, ...] = ()

    @property
    def array_names(self) -> list[str]:
        if self.levels is None or self.ordered or len(self.levels) < 2:
            return [self.name]
        # The names reach shared outputs, and a rare level may be one person's.
        hidden = (f"(rare level {number})" for number in itertools.count(1))
        return [
            f"{self.name}={next(hidden) if rare((values == 1).sum()) else level}"
            for level, values in zip(self.levels[1:], self.arrays, strict=True)
        ]

    def members(self) -> list[Mask]:
        """For each level of an unordered category, who is known to have it."""
        return [np.asarray(sum(self.arrays) == 0), *(values == 1 for values in self.arrays)]

    def decode(self, arrays: list[Floats]) -> NDArray[np.generic]:
        """The column's own values, from arrays with nothing missing."""
        if self.levels is None:
            return arrays[0]
        codes = sum(values * number for number, values in enumerate(arrays, start=1))
        return np.array(self.levels, dtype=object)[np.asarray(codes).astype(np.intp)]


@dataclass(frozen=True)
class ArmVariables:
    """The columns of one arm's model. The outcomes' come first, then the others of both arms."""

    arm: Arm
    columns: tuple[Encoded, ...]

    @property
    def array_names(self) -> list[str]:
        return [name for column in self.columns for name in column.array_names]

    def gaps(self) -> list[Mask]:
        """For each array, which of the arm's people lack it."""
        return [np.isnan(self.arm.of(values)) for each in self.columns for values in each.arrays]

    def places(self, name: str) -> range:
        """Where a column's arrays are among the core's variables; empty if it is not in."""
        start = 0
        for column in self.columns:
            if column.name == name:
                return range(start, start + len(column.arrays))
            start += len(column.arrays)
        return range(0)


@dataclass(frozen=True, eq=False)
class Dataset:
    """Every column spans the whole trial, and each arm says which rows of it are analysed."""

    #: In order of first appearance, which keys the random streams.
    variables: tuple[ArmVariables, ...]
    #: The places of the arms as they are shown, control first.
    order: tuple[int, ...]
    #: By outcome, its columns with their weights.
    terms: Mapping[str, tuple[Term, ...]]
    #: Each person's share of the intervention's cost, if it has any.
    known_cost: Floats | None
    follow_up: FollowUp
    #: By outcome, the columns that it is adjusted for.
    covariates: Mapping[str, list[str]]
    #: People who are in no arm here, but are among those to whom the means are standardised.
    unanalysed: Rows
    #: Each person's cluster, numbered over the whole trial.
    clusters: Codes
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    #: The category whose levels are to have means of their own, if any is.
    subgroups: str | None = None
    #: For the joint model, `arms` with their incomplete cases. Empty if there is none.
    whole_arms: tuple[Arm, ...] = ()

    @property
    def arms(self) -> list[Arm]:
        return [each.arm for each in self.variables]

    def population(self) -> Rows:
        """The people to whom the means are standardised."""
        return np.concatenate([*(arm.rows for arm in self.arms), self.unanalysed])

    def total(self, outcome: str) -> Floats:
        """Each person's cost or effect, or NaN."""
        values = {column.name: column.arrays[0] for column in self.variables[0].columns}
        known = self.known_cost if outcome == "cost" else None
        return total(self.terms[outcome], values) + (0 if known is None else known)

    def covariate_places(self, outcome: str) -> list[int]:
        """Where an outcome's covariates are among any arm's variables."""
        return [j for name in self.covariates[outcome] for j in self.variables[0].places(name)]

    def covariate_names(self, outcome: str) -> list[str]:
        """One for each of `covariate_places`."""
        names = self.variables[0].array_names
        return [names[j] for j in self.covariate_places(outcome)]

    def subgroup_members(self) -> list[Mask]:
        """Who is known to be in each level of `subgroups`; or everyone, if there are none."""
        everyone = [np.ones(len(self.clusters), dtype=bool)]
        columns = self.variables[0].columns
        return next((each.members() for each in columns if each.name == self.subgroups), everyone)

    def has_known_costs(self, index: int) -> bool:
        """Whether an arm has no cost that counts, but for any of the intervention."""
        own = self.variables[index]
        pairs = zip(self.terms["cost"], own.columns, strict=False)
        return not any((abs(t.weight * own.arm.of(x.arrays[0])) > 0).any() for t, x in pairs)

    def is_incomplete(self, index: int, names: Collection[str]) -> bool:
        """Whether anybody in an arm lacks one of these columns."""
        own = self.variables[index]
        columns = (column for column in own.columns if column.name in names)
        return any(np.isnan(own.arm.of(column.arrays[0])).any() for column in columns)
