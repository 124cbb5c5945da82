"""Trials made of real people from a user's file, with a treatment whose increments are known."""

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

from crtcea import _checks
from crtcea._arrays import Floats, Rows
from crtcea._errors import InputError, silenced, warn
from crtcea._files.columns import ids
from crtcea._files.storage import local
from crtcea._options import option
from crtcea._simulation.draws import missing_people
from crtcea._simulation.members import Members, designed_members, laid_out, plain_members
from crtcea._simulation.scenario import ByArm, Layout, by_arm
from crtcea._spec.outcomes import OUTCOMES, Utilities
from crtcea._trial.read import read_people
from crtcea._trial.terms import Term, total
from crtcea._trial.trial import Trial, observed, people_of, valuation_of
from crtcea._words import counted

_KEYS = ("file", "cost", "effect", "lower_is_better", "cluster", "driver")


@dataclass(frozen=True, eq=False)
class Population:
    """The people of a file who have every outcome."""

    #: The outcomes' columns, and those that the study's methods use.
    columns: Mapping[str, np.ndarray]
    #: The keywords of `Trial` that name the outcomes, with lower_is_better only if it is true.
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


def read_population(entries: Mapping[str, Any], folder: Path, used: Iterable[str]) -> Population:
    """`entries` is its table in a study file, whose paths start from `folder`."""
    _checks.known_keys("entry", entries, _KEYS)
    if not isinstance(entries.get("file"), str | os.PathLike):
        raise InputError("It names no file. Give one, as in file = 'costs.csv'.")
    from scipy import special

    cost, effect = entries.get("cost", "cost"), entries.get("effect", "qaly")
    path = folder / local(entries["file"])
    outcomes = {
        "cost": cost,
        "effect": Utilities(effect) if isinstance(effect, Mapping) else effect,
    }
    if _checks.flag("lower_is_better", entries.get("lower_is_better", False)):
        outcomes["lower_is_better"] = True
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


@dataclass(frozen=True, kw_only=True)
class Resampling(Layout):
    """The options of a scenario that names a population."""

    population: Population = option(None, "", "simulation", lambda _, value: value)
    person_cost: ByArm = by_arm(0.0, 0, 1e30)
    effect_gain: ByArm = by_arm(0.0, -1e30, 1e30)

    def _own_means(self, arm: Mapping[str, Any], by_person: bool) -> tuple[float, float]:
        cost, effect = map(self.population.mean, OUTCOMES)
        return cost + arm["person_cost"], effect + arm["effect_gain"]

    def varied_cost(self, arm: Mapping[str, Any]) -> float:
        return self.population.mean("cost")


def resampled_trial(scenario: Resampling, seed: int, delete: bool = True) -> Trial:
    """With `delete` false it is the same trial before any value went missing."""
    random = np.random.default_rng(seed)
    designed = None if scenario.is_plain else designed_members(scenario, random)
    arms = []
    for place, arm in enumerate(scenario.arms):
        if designed:
            members = designed[place]
        else:
            members = plain_members(arm, random.standard_normal(int(arm["clusters"])), random)
        arms.append(_resample_arm(scenario.population, arm, members, random, delete))
    frame, design = laid_out(scenario, arms)
    with silenced():  # Its warnings go with the trial, into each result.
        return Trial(frame, **design, **scenario.population.outcomes)


def _resample_arm(
    population: Population,
    arm: Mapping[str, Any],
    members: Members,
    random: np.random.Generator,
    delete: bool,
) -> dict[str, Any]:
    units, sizes = np.unique(members.unit, return_counts=True)
    real = members.sources(len(population.groups))[units]
    people = np.concatenate(
        [random.choice(population.groups[i], n) for i, n in zip(real, sizes, strict=True)]
    )
    columns = {name: values[people] for name, values in population.columns.items()}
    later = {
        x: [t for t in terms if not t.baseline] or list(terms)
        for x, terms in population.terms.items()
    }
    for term in later["cost"]:
        columns[term.column] *= members.cost_factor
    price = arm["person_cost"] + arm["cluster_cost"] / members.sharers
    columns[later["cost"][0].column] += price / later["cost"][0].weight
    gain = arm["effect_gain"] + members.effect_shift
    for term in later["effect"]:
        columns[term.column] += gain / sum(each.weight for each in later["effect"])

    no_cost = members.lost()
    lost = {"cost": no_cost, "effect": np.zeros_like(no_cost)}
    log_odds = arm["missing_slope"] * population.driver[people]
    log_odds += arm["missing_sd"] * members.normal("missing")[members.unit]
    # Columns with no time share one visit.
    times = {x: [math.inf if t.time is None else t.time for t in own] for x, own in later.items()}
    # Each visit has one stream, so that what it would have recorded goes missing together.
    seeds = {time: random.integers(2**63) for time in sorted({*times["cost"], *times["effect"]})}
    for outcome in OUTCOMES if delete else ():
        for term, time in zip(later[outcome], times[outcome], strict=True):
            stream = np.random.default_rng(seeds[time])
            gone = missing_people(arm[f"missing_{outcome}"], log_odds, lost[outcome], stream)
            columns[term.column][gone] = np.nan
    return {**columns, **members.labels}
