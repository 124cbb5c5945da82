"""What a design with periods adds to each arm's imputation model."""

from collections.abc import Iterator

import numpy as np

from crtcea import _core
from crtcea._spec.outcomes import OUTCOMES
from crtcea._trial.covariates import Encoded
from crtcea._trial.design import Arm
from crtcea._trial.trial import Trial, design_of, observed

PERIODS, SINCE = "the periods", "the time since crossing"


def design_auxiliaries(trial: Trial, arm: Arm) -> Iterator[Encoded]:
    """The periods, the time in the arm, and how anybody who was followed fared in the others."""
    design = design_of(trial)
    if design.period is None or design.since is None:
        return
    codes = design.period.codes
    person = codes[:0] if design.person is None else design.person
    cost, effect = (observed(trial, outcome) for outcome in OUTCOMES)
    periods, has_since, elsewhere = _core.period_auxiliaries(
        design.arm, design.units(), codes, design.since, person, arm.rows, cost, effect
    )
    if periods[1:]:
        names = tuple(design.period.names[code] for code in periods)
        yield Encoded(PERIODS, tuple((codes == x).astype(np.float64) for x in periods[1:]), names)
    if has_since:
        yield Encoded(SINCE, (design.since.astype(np.float64),))
    for outcome, ranks in zip(OUTCOMES, elsewhere, strict=True):
        if len(ranks):
            yield Encoded(f"the person's {outcome} under another arm", (ranks,))
