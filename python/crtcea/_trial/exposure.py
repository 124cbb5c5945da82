"""Trials so small that an arm's mean and its standard error give somebody's value away."""

from crtcea._disclosure import FEWEST, conceals_outcome
from crtcea._trial.trial import Trial, design_of, people_of


def exposure(trial: Trial) -> str | None:
    """A sentence that names the first such mean, if there is one."""
    people, design = people_of(trial), design_of(trial)
    for outcome, columns in people.outcomes.items():
        for arm in design.shown_arms:
            # A total that few people have is still estimated from the many who have its parts.
            if not any(conceals_outcome(people.values[name][arm.rows]) for name in columns):
                return (
                    f"The mean {outcome} in arm {arm.label!r} rests on the values of fewer than "
                    f"{FEWEST} people, which could be worked out from it."
                )
    return None
