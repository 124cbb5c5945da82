"""Real people from a user's file, from whom trials are resampled."""

import hashlib
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from crtcea import _checks
from crtcea._arrays import Floats, Rows
from crtcea._errors import InputError, warn
from crtcea._files.columns import ids
from crtcea._files.storage import local
from crtcea._spec.outcomes import Utilities
from crtcea._trial.read import read_people
from crtcea._trial.terms import Term, total
from crtcea._trial.trial import observed, people_of, valuation_of
from crtcea._words import counted

_KEYS = ("file", "cost", "effect", "cluster", "driver")


@dataclass(frozen=True, eq=False)
class Population:
    """The people of a file who have every outcome."""

    #: The outcomes' columns, and those that the study's methods use.
    columns: Mapping[str, np.ndarray]
    #: The keywords of `Trial` that name the outcomes.
    outcomes: Mapping[str, Any]
    terms: Mapping[str, tuple[Term, ...]]
    #: The people of each real cluster; one group of everyone if there are no clusters.
    groups: list[Rows]
    #: Normal scores of what drives values to be missing; zeros if nothing does.
    driver: Floats
    #: Of everything that decides a trial's outcomes and missing values.
    digest: str

    def mean(self, outcome: str) -> float:
        """Each real cluster is equally likely to be drawn."""
        totals = total(self.terms[outcome], self.columns)
        return fmean(totals[rows].mean() for rows in self.groups)

    def time_of(self, term: Term) -> float:
        """The visit at which a column was measured. Columns with no time share one."""
        return math.inf if term.time is None else term.time


def read_population(entries: Mapping[str, Any], folder: Path, used: Iterable[str]) -> Population:
    """`entries` is its table in a study file, whose paths start from `folder`."""
    _checks.known_keys("entry", entries, _KEYS)
    if not isinstance(entries.get("file"), str | os.PathLike):
        raise InputError("It names no file. Give one, as in file = 'costs.csv'.")
    cost, effect = entries.get("cost", "cost"), entries.get("effect", "qaly")
    path = folder / local(entries["file"])
    outcomes = {
        "cost": cost,
        "effect": Utilities(effect) if isinstance(effect, Mapping) else effect,
    }
    trial = read_people(path, outcomes)
    people, terms = people_of(trial), valuation_of(trial).terms
    for outcome, given in outcomes.items():  # By the file's own names.
        if isinstance(given, Mapping):
            given = {people.column_name(name, outcome): time for name, time in given.items()}
            outcomes[outcome] = Utilities(given) if outcome == "effect" else given

    kept = ~np.isnan(observed(trial, "cost") + observed(trial, "effect"))
    if not kept.all():
        left = counted(int((~kept).sum()), "person", "people")
        warn([f"{path.name}: left out {left} with a missing outcome, whose true value is unknown."])
    columns = {name: values[kept] for name, values in people.values.items()}
    for name in people.column_names(used, "auxiliary"):
        cells = people.understood(name)
        columns.setdefault(name, (people.frame[name] if cells is None else cells).to_numpy()[kept])

    codes = np.zeros(kept.sum(), dtype=np.int32)
    if "cluster" in entries:
        codes = ids(people.frame[people.column_name(entries["cluster"], "cluster")]).codes[kept]
    if (codes < 0).any():
        raise InputError(f"Column {entries['cluster']!r} has blanks. Give everyone a cluster.")
    driver = np.zeros(len(codes))
    for name in _checks.names("driver", entries.get("driver")):
        driver += people.encoded(name, "driver").arrays[0][kept]
    if np.isnan(driver).any():
        raise InputError("The driver has missing values. Name a column that everybody has.")
    driver = special.ndtri((pd.Series(driver).rank().to_numpy() - 0.5) / len(driver))

    found = hashlib.sha256(repr((outcomes, terms)).encode())
    for values in (*(columns[name] for name in people.outcome_columns), codes, driver.round(9)):
        found.update(values.astype("<f8").tobytes())
    groups = [np.flatnonzero(codes == code) for code in np.unique(codes)]
    return Population(columns, outcomes, terms, groups, driver, found.hexdigest())
