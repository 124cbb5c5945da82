"""Who was randomised to what, and with whom."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from crtcea._arrays import Codes, Floats, Mask, Rows
from crtcea._errors import InputError
from crtcea._trial.arms import Names, find_arm


@dataclass(frozen=True)
class Arm:
    """The people of one arm, as arrays of their own."""

    label: Hashable
    #: Positions in the trial's frame.
    rows: Rows
    #: Numbered in order of first appearance, so that their names play no part.
    clusters: Codes
    #: Whether it has no clusters by design. Each of its people is then a cluster of one.
    unclustered: bool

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
        return replace(self, rows=self.rows[kept], clusters=renumbered(self.clusters[kept]))


def renumbered(codes: Codes) -> Codes:
    """From 0, in order of first appearance."""
    first = np.full(codes.max(initial=-1) + 1, len(codes))
    first[codes[::-1]] = np.arange(len(codes))[::-1]
    return np.argsort(np.argsort(first)).astype(np.int32)[codes]


@dataclass(frozen=True, eq=False)
class Design:
    #: For each person, the place of their arm in `names`.
    arm: Codes
    #: For each person, a number that only their cluster has. With no cluster, it is theirs alone.
    cluster: Codes
    #: In order of first appearance, so that random streams do not depend on which is the control.
    names: tuple[Names, ...]
    #: The places of the arms as they are shown, control first.
    order: tuple[int, ...]
    #: The places of those that have no clusters.
    unclustered: frozenset[int]
    #: The trial's other arms, which are not compared.
    left_out: tuple[Names, ...] = ()

    @cached_property
    def arms(self) -> tuple[Arm, ...]:
        members = (np.flatnonzero(self.arm == place) for place in range(len(self.names)))
        return tuple(
            Arm(
                self.names[place][0],
                rows,
                renumbered(self.cluster[rows]),
                place in self.unclustered,
            )
            for place, rows in enumerate(members)
        )

    @property
    def shown_arms(self) -> list[Arm]:
        return [self.arms[place] for place in self.order]

    @property
    def is_clustered(self) -> bool:
        return any(arm.is_clustered for arm in self.arms)

    def cluster_sizes(self) -> Floats:
        """For each person, the number randomised in their cluster."""
        return np.bincount(self.cluster)[self.cluster].astype(np.float64)

    def place(self, wanted: object, option: str) -> int:
        """That of the arm which a user names in `option`."""
        return find_arm(wanted, self.names, option)

    def places(self, wanted: object, option: str) -> list[int]:
        """As `place`, but every arm's for None, and none for an arm that is left out."""
        if wanted is None:
            return list(self.order)
        place = find_arm(wanted, self.names + self.left_out, option)
        return [place] if place < len(self.names) else []

    def keeping(self, members: Mask) -> "Design":
        """The design that these people alone would have made."""
        arm = self.arm[members]
        appearance = pd.unique(arm).tolist()
        for place, names in enumerate(self.names):
            if place not in appearance:
                raise InputError(
                    f"Nobody in arm {names[0]!r} is in this subgroup. Merge it with another."
                )
        return Design(
            renumbered(arm),
            self.cluster[members],
            tuple(self.names[place] for place in appearance),
            tuple(map(appearance.index, self.order)),
            frozenset(map(appearance.index, self.unclustered)),
            self.left_out,
        )
