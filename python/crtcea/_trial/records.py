"""What a `Trial` holds, as the later stages read it."""

from collections.abc import Hashable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._arrays import Floats, Mask
from crtcea._errors import InputError, naming
from crtcea._files.columns import column_name
from crtcea._files.numerals import Notation
from crtcea._files.source import Source
from crtcea._trial.arms import find_label
from crtcea._trial.costing import Costing, intervention_costs
from crtcea._trial.covariates import encode
from crtcea._trial.dataset import Arm, Encoded
from crtcea._trial.follow_up import FollowUp
from crtcea._trial.outcomes import Term, total
from crtcea._trial.stacked import Stack
from crtcea._trial.timing import Reader


@dataclass(frozen=True, eq=False, kw_only=True)
class Records:
    """Nothing changes these once the trial is made."""

    #: A row for each person. The arm, cluster and outcome columns are as they were understood.
    frame: pd.DataFrame
    source: Source
    notation: Notation
    arm_column: str
    #: None if people were randomised one by one.
    cluster_column: str | None
    #: The labels of the arms that have no clusters. Each of their people is a cluster of one.
    unclustered: tuple[Hashable, ...]
    categorical: tuple[str, ...]
    #: The yearly rates for cost and for effect.
    discount: tuple[float, float]
    follow_up: FollowUp
    costing: Costing
    #: The name of the one that scored EQ-5D answers, if any did.
    value_set: str | None = None
    #: By outcome, its columns with their weights. `valued` sets this and the next.
    terms: Mapping[str, tuple[Term, ...]] = field(default_factory=dict)
    #: Each person's share of the intervention's cost, if it has any that counts.
    known_cost: Floats | None = None
    #: The outcomes' columns, with zeros after death.
    values: Mapping[str, Floats]
    #: In order of first appearance, so that random streams do not depend on which is the control.
    arms: tuple[Arm, ...]
    #: The places of the arms as they are shown, control first.
    order: tuple[int, ...]
    warnings: tuple[str, ...]
    #: What was done at the user's request, for every result to repeat.
    notes: tuple[str, ...] = ()
    #: By column, a warning that is due only if the column is used.
    cautions: Mapping[str, str] = field(default_factory=dict)
    #: The user's own words for columns and cost items, and for codes. They change no number.
    column_labels: Mapping[str, str] = field(default_factory=dict)
    level_labels: Mapping[str, Mapping[Hashable, str]] = field(default_factory=dict)
    #: The imputations that came with the data, if any did.
    stack: Stack | None = None

    @property
    def shown_arms(self) -> list[Arm]:
        return [self.arms[index] for index in self.order]

    @property
    def outcome_columns(self) -> list[str]:
        return [term.column for terms in self.terms.values() for term in terms]

    @property
    def follow_up_columns(self) -> list[str]:
        """The outcome columns that were measured after time 0."""
        return [term.column for terms in self.terms.values() for term in terms if not term.baseline]

    def total(self, outcome: str) -> Floats:
        """Each person's "cost" or "effect"; NaN if any part of it is missing."""
        found = total(self.terms[outcome], self.values)
        return found if outcome == "effect" or self.known_cost is None else found + self.known_cost

    def valued(self, costing: Costing, discount: tuple[float, float], read: Reader) -> "Records":
        """The same people, with their outcomes weighted by these prices and rates."""
        terms = {
            "cost": costing.priced(self.follow_up.cost_terms(discount[0])),
            "effect": self.follow_up.effect_terms(discount[1]),
        }
        known = intervention_costs(costing, self.arms, self.unclustered, read)
        return replace(self, costing=costing, discount=discount, terms=terms, known_cost=known)

    def cluster_sizes(self) -> Floats:
        """For each person, the number randomised in their cluster."""
        sizes = np.empty(len(self.frame))
        for arm in self.arms:
            sizes[arm.rows] = np.bincount(arm.clusters)[arm.clusters]
        return sizes

    def arm_place(self, label: object, option: str) -> int:
        """The place in `arms` of the arm that a user names in `option`."""
        return find_label(label, [arm.label for arm in self.arms], option)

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
        name = self.column_name(name, role)
        if name in self.values:
            return Encoded(name, (self.values[name],))
        if name == self.cluster_column:
            raise InputError(
                f"The cluster column {name!r} cannot be the {role}: clusters are already in the "
                "model. Leave it out."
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

    def subgroup(self, members: Mask) -> "Records":
        places, arms = np.cumsum(members) - 1, []
        for whole in self.arms:
            arm = whole.keeping(members)
            if not len(arm.rows):
                raise InputError(
                    f"Nobody in arm {arm.label!r} is in this subgroup. Merge it with another."
                )
            arms.append(replace(arm, rows=places[arm.rows]))
        appearance = sorted(range(len(arms)), key=lambda index: arms[index].rows[0])
        part = replace(
            self,
            frame=self.frame.iloc[np.flatnonzero(members)],
            values={name: values[members] for name, values in self.values.items()},
            follow_up=self.follow_up.keeping(members),
            terms={x: tuple(t.keeping(members) for t in terms) for x, terms in self.terms.items()},
            known_cost=None if self.known_cost is None else self.known_cost[members],
            arms=tuple(arms[index] for index in appearance),
            order=tuple(map(appearance.index, self.order)),
            stack=self.stack and self.stack.keeping(members),
        )
        for arm in part.arms:
            part.check_arm(arm, " in this subgroup")
        return part

    def check_arm(self, arm: Arm, among: str = "") -> None:
        """Raises unless the arm's rows can support a model. `among` says how they were chosen."""
        where = f"in arm {arm.label!r}{among}"
        if not len(arm.rows):
            raise InputError(f"Nobody is left {where}. Keep more rows, as imputation does.")
        for outcome, terms in self.terms.items():
            varies = [self._varies(term, arm, where) for term in terms]
            if not any(varies) and not (outcome == "cost" and self._may_cost_nothing(arm)):
                names = " + ".join(repr(term.column) for term in terms)
                raise InputError(
                    f"The {outcome} ({names}) is constant {where}, so it has no variance to "
                    "estimate. Check that this is the right column."
                )

    def _may_cost_nothing(self, arm: Arm) -> bool:
        """Whether an arm's cost columns are all zero, in a trial that has some cost."""
        used = np.any([np.abs(self.values[x]) > 0 for x in self.follow_up.costs], axis=0)
        return not used[arm.rows].any() and (bool(used.any()) or self.known_cost is not None)

    def _varies(self, term: Term, arm: Arm, where: str) -> bool:
        values = arm.of(self.values[term.column])
        observed = ~np.isnan(values)
        if not observed.any():
            raise InputError(
                f"Column {term.column!r} is never observed {where}, so there is nothing to "
                "estimate it from. Check the column and the arm labels, or enter 0 for a cost "
                "that this arm cannot have."
            )
        if np.ptp(arm.clusters[observed]) == 0 and arm.label in self.unclustered:
            raise InputError(
                f"Column {term.column!r} has data for only one person {where}. A standard error "
                "needs at least two."
            )
        if np.ptp(arm.clusters[observed]) == 0:
            raise InputError(
                f"Column {term.column!r} has data in only one cluster {where}. Variation between "
                f"clusters needs at least two; check column {self.cluster_column!r}."
            )
        return bool(np.ptp(values[observed]) > 0)
