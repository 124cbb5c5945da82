"""What missing="joint" cannot take. Its model knows only each person's totals and covariates."""

from collections.abc import Sequence

import numpy as np

from crtcea._errors import InputError
from crtcea._messages import keyword
from crtcea._trial.records import Records
from crtcea._words import and_list

_REMEDY = f"Leave out {keyword('missing', 'joint')}, so that multilevel imputation comes first."


def check_joint(records: Records, covariates: Sequence[str]) -> None:
    for outcome, terms in records.terms.items():
        used = [repr(term.column) for term in terms if term.weight]
        if len(used) > 1 and np.isnan(records.total(outcome)).any():
            raise InputError(
                f"The {outcome} is made from the columns {and_list(used)}. The joint model draws "
                f"only totals, so it would waste what is known of a person who lacks one. {_REMEDY}"
            )
    for name in covariates:
        if np.isnan(records.encoded(name, "covariate").arrays[0]).any():
            raise InputError(
                f"The covariate {name!r} has missing values, and the joint model draws only costs "
                f"and effects. {_REMEDY}"
            )
