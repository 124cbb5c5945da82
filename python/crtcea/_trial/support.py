"""Whether an arm's people can support an estimate."""

import numpy as np

from crtcea._errors import InputError
from crtcea._trial.design import Arm
from crtcea._trial.people import People
from crtcea._trial.valuation import Valuation


def check_arm(people: People, valuation: Valuation, arm: Arm, among: str = "") -> None:
    """Raises unless the arm's rows can support a model. `among` says how they were chosen."""
    where = f"in arm {arm.label!r}{among}"
    if not len(arm.rows):
        raise InputError(f"Nobody is left {where}. Keep more rows, as imputation does.")
    for outcome, columns in people.outcomes.items():
        varies = [_varies(people, name, arm, where) for name in columns]
        if not any(varies) and not (
            outcome == "cost" and _may_cost_nothing(people, valuation, arm)
        ):
            raise InputError(
                f"The {outcome} ({' + '.join(map(repr, columns))}) is constant {where}, so it has "
                "no variance to estimate. Check that this is the right column."
            )


def _may_cost_nothing(people: People, valuation: Valuation, arm: Arm) -> bool:
    """Whether an arm's cost columns are all zero, in a trial that has some cost."""
    used = np.any([np.abs(people.values[x]) > 0 for x in people.follow_up.costs], axis=0)
    return not used[arm.rows].any() and (bool(used.any()) or valuation.known_cost is not None)


def _varies(people: People, name: str, arm: Arm, where: str) -> bool:
    values = arm.of(people.values[name])
    observed = ~np.isnan(values)
    first = observed.argmax()
    if not observed[first]:
        raise InputError(
            f"Column {name!r} is never observed {where}, so there is nothing to estimate it from. "
            "Check the column and the arm labels, or enter 0 for a cost that this arm cannot have."
        )
    if not (observed & (arm.clusters != arm.clusters[first])).any():
        raise InputError(
            f"Column {name!r} has data for only one person {where}. A standard error needs at "
            "least two."
            if arm.unclustered
            else f"Column {name!r} has data in only one cluster {where}. Variation between "
            f"clusters needs at least two; check column {people.cluster_column!r}."
        )
    return bool((observed & (values != values[first])).any())
