"""Trials made of real people, with a treatment whose true increments are known."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from crtcea._errors import silenced
from crtcea._options import option
from crtcea._simulation.draws import (
    clusters_of_people,
    joined,
    lost_clusters,
    missing_people,
    unrounded_sizes,
)
from crtcea._simulation.population import Population
from crtcea._simulation.scenario import ByArm, Layout, by_arm
from crtcea._spec.outcomes import OUTCOMES
from crtcea._trial.trial import Trial


@dataclass(frozen=True, kw_only=True)
class Resampling(Layout):
    """The options of a scenario that names a population."""

    population: Population = option(None, "", "simulation", lambda _, value: value)
    person_cost: ByArm = by_arm(0.0, 0, 1e30)
    effect_gain: ByArm = by_arm(0.0, -1e30, 1e30)

    def _own_means(self, arm: Mapping[str, Any], by_person: bool) -> tuple[float, float]:
        cost, effect = map(self.population.mean, OUTCOMES)
        return cost + arm["person_cost"], effect + arm["effect_gain"]


def resampled_trial(scenario: Resampling, seed: int, delete: bool = True) -> Trial:
    """With `delete` false it is the same trial before any value went missing."""
    random = np.random.default_rng(seed)
    frame = joined(
        [_resample_arm(scenario.population, arm, random, delete) for arm in scenario.arms]
    )
    with silenced():  # Its warnings go with the trial, into each result.
        return Trial(frame, **scenario.population.outcomes)


def _resample_arm(
    population: Population, arm: Mapping[str, Any], random: np.random.Generator, delete: bool
) -> dict[str, Any]:
    count = int(arm["clusters"])
    cluster = clusters_of_people(unrounded_sizes(arm, random.standard_normal(count)), random)
    sizes, real = np.bincount(cluster), random.integers(len(population.groups), size=count)
    people = np.concatenate(
        [random.choice(population.groups[i], n) for i, n in zip(real, sizes, strict=True)]
    )
    columns = {name: values[people] for name, values in population.columns.items()}
    later = {
        x: [t for t in terms if not t.baseline] or list(terms)
        for x, terms in population.terms.items()
    }
    price = arm["person_cost"] + arm["cluster_cost"] / sizes[cluster]
    columns[later["cost"][0].column] += price / later["cost"][0].weight
    for term in later["effect"]:
        columns[term.column] += arm["effect_gain"] / sum(each.weight for each in later["effect"])

    lost = {
        "cost": lost_clusters(arm, random)[cluster],
        "effect": np.zeros(len(people), dtype=bool),
    }
    log_odds = arm["missing_slope"] * population.driver[people]
    log_odds += arm["missing_sd"] * random.standard_normal(count)[cluster]
    times = {x: [population.time_of(term) for term in terms] for x, terms in later.items()}
    # Each visit has one stream, so that what it would have recorded goes missing together.
    seeds = {time: random.integers(2**63) for time in sorted({*times["cost"], *times["effect"]})}
    for outcome in OUTCOMES if delete else ():
        for term, time in zip(later[outcome], times[outcome], strict=True):
            stream = np.random.default_rng(seeds[time])
            gone = missing_people(arm[f"missing_{outcome}"], log_odds, lost[outcome], stream)
            columns[term.column][gone] = np.nan
    return {**columns, "cluster": cluster + 1}
