"""What missing="joint" cannot take. Its model knows only each person's totals and covariates."""

from collections.abc import Sequence

import numpy as np

from crtcea._errors import InputError
from crtcea._messages import keyword
from crtcea._trial.covariates import Encoded
from crtcea._trial.trial import Trial, observed, valuation_of
from crtcea._words import and_list

_REMEDY = f"Leave out {keyword('missing', 'joint')}, so that multilevel imputation comes first."


def check_joint(trial: Trial, covariates: Sequence[Encoded]) -> None:
    for outcome, terms in valuation_of(trial).terms.items():
        used = [repr(term.column) for term in terms if term.weight]
        if len(used) > 1 and np.isnan(observed(trial, outcome)).any():
            raise InputError(
                f"The {outcome} is made from the columns {and_list(used)}. The joint model draws "
                f"only totals, so it would waste what is known of a person who lacks one. {_REMEDY}"
            )
    for column in covariates:
        if np.isnan(column.arrays[0]).any():
            raise InputError(
                f"The covariate {column.name!r} has missing values, and the joint model draws "
                f"only costs and effects. {_REMEDY}"
            )
