"""The plain arrays that one plan analyses."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from crtcea._arrays import Mask, Rows
from crtcea._trial.covariates import Encoded
from crtcea._trial.design import Arm, Design
from crtcea._trial.people import People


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
        return self._places.get(name, range(0))

    @cached_property
    def _places(self) -> dict[str, range]:
        ends = accumulate((len(column.arrays) for column in self.columns), initial=0)
        return {x.name: range(*own) for x, own in zip(self.columns, pairwise(ends), strict=True)}


@dataclass(frozen=True, eq=False)
class Dataset:
    """Every column spans the whole trial, and each arm says which rows of it are analysed."""

    #: In order of first appearance, which keys the random streams.
    variables: tuple[ArmVariables, ...]
    design: Design
    people: People
    #: By column, for the costs that are counts.
    prices: Mapping[str, float]
    #: Whether its gaps are to be filled, here or elsewhere.
    imputes: bool
    #: People who are in no arm here, but are among those to whom the means are standardised.
    unanalysed: Rows
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    #: For the joint model, `arms` with their incomplete cases. Empty if there is none.
    whole_arms: tuple[Arm, ...] = ()

    @property
    def arms(self) -> list[Arm]:
        return [each.arm for each in self.variables]

    @property
    def outcomes(self) -> dict[str, list[str]]:
        return self.people.outcomes

    @property
    def order(self) -> tuple[int, ...]:
        return self.design.order

    def population(self) -> Rows:
        """The people to whom the means are standardised."""
        return np.concatenate([*(arm.rows for arm in self.arms), self.unanalysed])

    def is_incomplete(self, index: int, names: Collection[str]) -> bool:
        """Whether anybody in an arm lacks one of these columns."""
        own, wanted = self.variables[index], set(names)
        columns = (column for column in own.columns if column.name in wanted)
        return any(np.isnan(own.arm.of(column.arrays[0])).any() for column in columns)
