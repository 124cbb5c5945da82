"""Scoring a table's EQ-5D answers, and keeping them for imputation."""

from collections.abc import Mapping, Sequence

import numpy as np

from crtcea._arrays import Floats
from crtcea._spec.spec import Spec
from crtcea._trial.collected import HIDDEN, Collected
from crtcea._trial.eq5d import score_columns

#: Before a number and a utility's name, it names a column of what `Tariff.score` gives.
_ANSWER = f"{HIDDEN}answer"


def score(table: Collected, utilities: Sequence[str], spec: Spec) -> str | None:
    """Returns the name of the value set, if there is one."""
    with table.checking():
        name, answers = score_columns(table.frame, utilities, spec, table.source, table.warnings)
        table.add({f"{_ANSWER}{j} {x}": own for x in answers for j, own in enumerate(answers[x].T)})
        return name
    table.frame = table.frame.assign(**dict.fromkeys(utilities, np.nan))  # For later checks.
    return None


def answers_among(hidden: Mapping[str, Floats]) -> dict[str, Floats]:
    """By utility, the answers × people."""
    found: dict[str, list[Floats]] = {}
    for name, values in hidden.items():
        if name.startswith(_ANSWER):
            found.setdefault(name.partition(" ")[2], []).append(values)
    return {name: np.array(own) for name, own in found.items()}


def demographics(table: Collected, spec: Spec) -> list[str]:
    """The table's columns that a value set may need."""
    names = ((spec.demographics or {}).get(x, x) for x in ("age", "sex"))
    return [str(table.column(x, "demographic").name) for x in names if table.has(x)]
