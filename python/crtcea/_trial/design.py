"""Who was randomised to what, and with whom."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from crtcea._arrays import Codes, Floats, Mask, Rows
from crtcea._errors import InputError
from crtcea._trial.arms import Names, find_arm


@dataclass(frozen=True, eq=False)
class Level:
    """A column that groups people, such as their site."""

    column: str
    #: For each person, the place of theirs in `names`.
    codes: Codes
    names: tuple[Hashable, ...]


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
    #: Its part of `Design.nested`, numbered as `clusters` are.
    nested: tuple[Codes, ...] = ()

    @property
    def levels(self) -> tuple[Codes, ...]:
        """Those that have random intercepts in imputation, from the largest units down."""
        return tuple(codes for codes in self.nested if codes.any()) or (self.clusters,)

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
        clusters, *nested = (renumbered(codes[kept]) for codes in (self.clusters, *self.nested))
        return replace(self, rows=self.rows[kept], clusters=clusters, nested=tuple(nested))


def renumbered(codes: Codes) -> Codes:
    """From 0, in order of first appearance."""
    first = np.full(codes.max(initial=-1) + 1, len(codes))
    first[codes[::-1]] = np.arange(len(codes))[::-1]
    return first.argsort().argsort().astype(np.int32).take(codes)


def indicators(codes: Codes) -> Floats:
    """A row of 0 and 1 for each code that occurs."""
    return np.asarray(codes == np.unique(codes)[:, None], np.float64)


@dataclass(frozen=True, eq=False)
class Design:
    #: For each person, the place of their arm in `names`.
    arm: Codes
    #: For each person, a number that only their cluster has in their arm. With no cluster, it is
    #: theirs alone.
    cluster: Codes
    #: In order of first appearance, so that random streams do not depend on which is the control.
    names: tuple[Names, ...]
    #: The places of the arms as they are shown, control first.
    order: tuple[int, ...]
    #: The places of those that have no clusters.
    unclustered: frozenset[int]
    #: The trial's other arms, which are not compared.
    left_out: tuple[Names, ...] = ()
    #: If people or clusters were randomised within sites.
    site: Level | None = None
    #: If a cluster's arm may change: the periods in order of time, the clusters across the arms,
    #: and for how many periods each person's cluster has had their arm, from 1.
    period: Level | None = None
    whole: Level | None = None
    since: Codes | None = None
    #: For each row, if people were followed through several periods.
    person: Codes | None = None
    #: The levels above the person, from the largest units down. Empty if clusters are the only one.
    nested: tuple[Codes, ...] = ()
    #: For each of `names`, how many rows were left out as a transition. Empty if none was.
    in_transition: tuple[int, ...] = ()

    @cached_property
    def arms(self) -> tuple[Arm, ...]:
        members = ((self.arm == place).nonzero()[0] for place in range(len(self.names)))
        return tuple(
            Arm(
                self.names[place][0],
                rows,
                renumbered(self.cluster[rows]),
                place in self.unclustered,
                tuple(renumbered(codes[rows]) for codes in self.nested),
            )
            for place, rows in enumerate(members)
        )

    @property
    def shown_arms(self) -> list[Arm]:
        return [self.arms[place] for place in self.order]

    @property
    def shown_places(self) -> Codes:
        """For each person, the place of their arm in `shown_arms`."""
        return np.argsort(self.order).astype(np.int32)[self.arm]

    @property
    def is_clustered(self) -> bool:
        return any(arm.is_clustered for arm in self.arms)

    @property
    def is_multilevel(self) -> bool:
        """Whether any two people of an arm share a cluster or a site."""
        return any(arm.levels[0].max() + 1 < len(arm.rows) for arm in self.arms)

    @property
    def shared(self) -> str | None:
        """ "sites" or "periods", if the arms are compared within those."""
        return "sites" if self.site else "periods" if self.period else None

    def units(self) -> Codes:
        """For each person, their cluster, which keeps its number if it changes arm."""
        return self.whole.codes if self.whole else self.cluster

    def has_crossed(self) -> Mask:
        """Whose cluster was in another arm in an earlier period."""
        if self.period is None or self.whole is None or self.since is None:
            return np.zeros(len(self.arm), dtype=bool)
        start = pd.Series(self.period.codes).groupby(self.whole.codes).transform("min").to_numpy()
        return np.asarray(self.period.codes - self.since >= start)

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
            site=self.site and replace(self.site, codes=self.site.codes[members]),
            period=self.period and replace(self.period, codes=self.period.codes[members]),
            whole=self.whole and replace(self.whole, codes=self.whole.codes[members]),
            since=None if self.since is None else self.since[members],
            person=None if self.person is None else self.person[members],
            nested=tuple(codes[members] for codes in self.nested),
        )
