"""The variables that go into each arm's imputation model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from crtcea import _core
from crtcea._data.arms import Arm, find_label
from crtcea._data.columns import Encoded, Floats
from crtcea._data.limits import check_model_width
from crtcea._data.trial import Trial
from crtcea._errors import InputError
from crtcea._plan import Plan

CLUSTER_SIZE = "cluster size"


@dataclass(frozen=True)
class ArmVariables:
    """The columns of one arm's model. The outcomes' come first, then the others of both arms."""

    arm: Arm
    columns: tuple[Encoded, ...]

    @property
    def array_names(self) -> list[str]:
        return [name for column in self.columns for name in column.array_names]

    def places(self, name: str) -> range:
        """Where a column's arrays are among the core's variables; empty if it is not in."""
        start = 0
        for column in self.columns:
            if column.name == name:
                return range(start, start + len(column.arrays))
            start += len(column.arrays)
        return range(0)

    def for_core(self, trial: Trial) -> "_core._Arm":
        roles = {
            term.column: getattr(_core.Role, outcome)
            for outcome, terms in trial._terms.items()
            for term in terms
        }
        variables = [
            (name, self.arm.of(values), roles.get(column.name, _core.Role.auxiliary), number)
            for number, column in enumerate(self.columns, start=1)
            for name, values in zip(column.array_names, column.arrays, strict=True)
        ]
        return str(self.arm.label), self.arm.clusters, variables


def covariates_by_outcome(trial: Trial, plan: Plan) -> dict[str, list[str]]:
    """The columns that the plan adjusts each outcome for, by the frame's own names."""
    return {
        outcome: list(
            dict.fromkeys(
                trial._column_name(name, "covariate") for name in plan.adjust.get(outcome, ())
            )
        )
        for outcome in trial._terms
    }


def covariate_names(trial: Trial, plan: Plan) -> list[str]:
    """The columns that the plan adjusts for, each once."""
    names = list(dict.fromkeys(chain(*covariates_by_outcome(trial, plan).values())))
    for outcome, terms in trial._terms.items():
        for term in terms:
            if term.column in names and (len(terms) == 1 or not term.baseline):
                raise InputError(
                    f"Column {term.column!r} is part of the {outcome}, so adjusting for it would "
                    "remove the effect of the treatment. Adjust only for baseline values."
                )
    return names


def auxiliary_names(trial: Trial, plan: Plan) -> list[tuple[str, ...]]:
    """For each of `Trial._arms`, by the frame's own names."""

    def found(names: Sequence[str]) -> tuple[str, ...]:
        return tuple(trial._column_name(name, "auxiliary") for name in names)

    if not isinstance(plan.auxiliary, Mapping):
        return [found(plan.auxiliary)] * 2
    labels = [arm.label for arm in trial._arms]
    lists = {find_label(key, labels, "auxiliary"): found(v) for key, v in plan.auxiliary.items()}
    if len(lists) < len(plan.auxiliary):
        raise InputError("auxiliary names one arm twice. Give each arm one list.")
    return [lists.get(0, ()), lists.get(1, ())]


def choose_variables(
    trial: Trial, arms: tuple[Arm, ...], plan: Plan
) -> tuple[list[ArmVariables], list[str]]:
    """Each arm's variables, and warnings about those left out."""
    outcomes = trial._outcome_columns
    required = list(dict.fromkeys(outcomes + covariate_names(trial, plan)))
    encoded = {name: trial._encoded(name, "covariate") for name in required}
    warnings, kept = [], []
    for arm, names in zip(arms, auxiliary_names(trial, plan), strict=True):
        for name in required[len(outcomes) :]:
            check_observed(encoded[name], arm)
        usable: list[str] = []
        for name in names:
            if name in required:
                continue
            if name not in encoded:
                encoded[name] = trial._encoded(name, "auxiliary")
            reason = _why_unusable(encoded[name], [encoded[n] for n in required + usable], arm)
            if reason:
                warnings.append(f"Set aside the auxiliary {name!r} in arm {arm.label!r}: {reason}.")
            else:
                usable.append(name)
        kept.append(usable)

    shared = required + [name for name in kept[0] if name in kept[1]]
    size = [Encoded(CLUSTER_SIZE, (cluster_sizes(trial),))] if plan.cluster_size else []
    variables = [
        ArmVariables(arm, (*(encoded[name] for name in dict.fromkeys(shared + names)), *size))
        for arm, names in zip(arms, kept, strict=True)
    ]
    check_model_width(max(len(each.array_names) for each in variables))
    return variables, [text for column in encoded.values() for text in column.warnings] + warnings


def check_observed(covariate: Encoded, arm: Arm) -> None:
    if np.isnan(covariate.arrays[0][arm.rows]).all():
        raise InputError(
            f"The covariate {covariate.name!r} is never observed in arm {arm.label!r}. "
            "Do not adjust for it."
        )


def cluster_sizes(trial: Trial) -> Floats:
    """For each person, the number randomised in their cluster."""
    sizes = np.empty(len(trial))
    for arm in trial._arms:
        sizes[arm.rows] = np.bincount(arm.clusters)[arm.clusters]
    return sizes


def _why_unusable(column: Encoded, earlier: list[Encoded], arm: Arm) -> str | None:
    """The core finds complete columns that are constant or collinear; these it cannot."""
    if any(other.name == column.name for other in earlier):
        return "it is listed twice"
    values = arm.of(column.arrays[0])
    missing = np.isnan(values)
    if missing.all():
        return "it is never observed"
    if not missing.any():
        return None
    for other in earlier:
        if len(other.arrays) == len(column.arrays) and all(
            _is_rescaling(mine[arm.rows], theirs[arm.rows])
            for mine, theirs in zip(column.arrays, other.arrays, strict=True)
        ):
            return f"it repeats {other.name!r}"
    return None


def _is_rescaling(values: Floats, other: Floats) -> bool:
    """Whether `values`, wherever it is observed, is a straight-line function of `other`."""
    observed = ~np.isnan(values)
    x, y = other[observed], values[observed]
    if len(x) < 5 or np.isnan(x).any() or np.ptp(x) == 0 or np.ptp(y) == 0:
        return False
    return bool(abs(np.corrcoef(x, y)[0, 1]) > 1 - 1e-10)
