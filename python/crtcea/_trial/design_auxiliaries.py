"""What a design with periods adds to each arm's imputation model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from crtcea._disclosure import FEWEST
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
    own = np.unique(design.period.codes[arm.rows])
    if own[1:].size:
        names = tuple(design.period.names[code] for code in own)
        arrays = tuple((design.period.codes == code).astype(float) for code in own[1:])
        yield Encoded(PERIODS, arrays, names)
    pairs = np.column_stack([design.period.codes, design.since])[arm.rows]
    if design.has_crossed()[arm.rows].any() and len(np.unique(pairs, axis=0)) > len(own):
        yield Encoded(SINCE, (design.since.astype(float),))
    if design.person is None:
        return
    elsewhere = design.arm != design.arm[arm.rows[0]]
    for outcome in OUTCOMES:
        # Ranks within the periods, so that neither a trend nor one great cost swamps the mean.
        values = pd.Series(observed(trial, outcome)).where(elsewhere)
        ranks = values.groupby(design.period.codes).rank(pct=True)
        means = ranks.groupby(design.person).transform("mean").to_numpy(np.float64)
        if len(np.unique(means[arm.rows])) > FEWEST:
            yield Encoded(f"the person's {outcome} under another arm", (means,))
