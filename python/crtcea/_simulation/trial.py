"""One simulated trial."""

import math
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._arrays import Floats
from crtcea._simulation import draws
from crtcea._simulation.members import (
    Members,
    designed_members,
    laid_out,
    plain_members,
    trial_columns,
)
from crtcea._simulation.scenario import OPTIONS, Simulation, cluster_levels
from crtcea._trial.trial import Trial, design_of, filled_like


class SimulatedTrial(Trial):
    """A `Trial` that knows its truth, as `simulate_trial` returns it."""

    def __init__(self, scenario: Simulation, seed: int, delete: bool = True) -> None:
        """With `delete` false it is the same trial before any value went missing."""
        random = np.random.default_rng(seed)
        self._scenario = scenario
        if scenario.is_plain:
            arms = [_plain_arm(arm, random, delete) for arm in scenario.arms]
        else:
            arms = [
                _simulate_arm(arm, members, members.normal("cost"), random, delete)
                for arm, members in zip(
                    scenario.arms, designed_members(scenario, random), strict=True
                )
            ]
        if not scenario.is_plain:
            frame, design = laid_out(scenario, arms)
            super().__init__(frame, **design)
            return
        # Reading the frame as a user's would take a study a quarter of its time.
        columns, model = trial_columns(scenario, arms), _plain_trial()
        places, clusters = (x.astype(np.int32) for x in (columns["arm"].codes, columns["cluster"]))
        filled_like(self, model, columns, replace(design_of(model), arm=places, cluster=clusters))

    def true_inb(self, threshold: float, estimand: str = "cluster") -> float:
        """The incremental net benefit in the population, for the "cluster" or the "participant".

        The two averages differ only if a cluster's size bears on its outcomes.
        """
        means = self._scenario.true_means(
            _checks.choice("estimand", estimand, ("cluster", "participant"))
        )
        return threshold * (means[3] - means[1]) - (means[2] - means[0])


def simulate_trial(*, seed: int = 0, **options: Any) -> SimulatedTrial:
    """Simulate a cluster randomised trial whose true net benefit is known.

    Most numeric options are one number or a (control, treatment) pair. The frame has the columns
    arm, cluster, cost, qaly, baseline (a person's prognostic covariate) and area (a cluster's).
    `design` and `subclusters` add period or subcluster, or put site in place of cluster.
    """
    _checks.known_keys("option", options, OPTIONS)
    return SimulatedTrial(Simulation(**options), _checks.whole("seed", seed, 0, 2**63 - 1))


@cache
def _plain_trial() -> Trial:
    """The smallest with two arms of clusters, and a total cost and effect."""
    arms = [{"cluster": [j, j + 2], "cost": [0.5, 1.5], "qaly": [0.1, 0.2]} for j in (1, 2)]
    return Trial(pd.DataFrame(draws.joined(arms)).assign(baseline=0.0, area=0.0))


def _plain_arm(arm: dict[str, Any], random: np.random.Generator, delete: bool) -> dict[str, Any]:
    z, fresh = random.standard_normal((2, int(arm["clusters"])))
    members = plain_members(arm, draws.tied(z, fresh, arm["informative_size"]), random)
    return _simulate_arm(arm, members, z, random, delete)


def _simulate_arm(
    arm: dict[str, Any], members: Members, z: Floats, random: np.random.Generator, delete: bool
) -> dict[str, Any]:
    """`z` lies behind each unit's cost."""

    def tied_to_cost(option: str) -> Floats:
        return draws.tied(z, members.normal(option), arm[option])

    unit = members.unit
    baseline = random.standard_normal(len(unit))
    area = tied_to_cost("prognostic")[unit]

    level, tilt = cluster_levels(arm, z)
    relative, noise = _relative_costs(arm, baseline, random)
    if arm["cost_distribution"] == "normal":  # Its variance is the same in every cluster.
        cost = arm["mean_cost"] * (level[unit] + relative - 1)
    else:
        cost = arm["mean_cost"] * level[unit] * relative
    if arm["zeros"]:
        intercept, kept, _ = draws.zero_terms(
            arm["zeros"], arm["zero_sd"], arm["zero_correlation"], *tilt
        )
        chance = draws.logistic(intercept + arm["zero_sd"] * tied_to_cost("zero_correlation"))
        cost = np.where(random.random(len(cost)) < chance[unit], 0.0, cost / kept)

    # People with a high baseline are sicker: they cost more and gain less.
    rest = math.sqrt(1 - arm["prognostic"] ** 2 - arm["correlation"] ** 2)
    own = (
        arm["correlation"] * noise
        - arm["prognostic"] * baseline
        + rest * random.standard_normal(len(cost))
    )
    shared = tied_to_cost("cluster_correlation")[unit]
    health = math.sqrt(arm["effect_icc"]) * shared + math.sqrt(1 - arm["effect_icc"]) * own
    effect = arm["mean_effect"] + arm["effect_sd"] * health + members.effect_shift

    cost = cost * members.cost_factor + arm["cluster_cost"] / members.sharers
    lost = members.lost()
    drivers = {
        "mcar": (0.0, 0.0),
        "mar": (baseline, baseline),
        "mar-cluster": (area, area),
        "mnar": (noise, -health),
    }
    tendency = arm["missing_sd"] * members.normal("missing")[unit]
    for_cost, for_effect = (arm["missing_slope"] * x + tendency for x in drivers[arm["mechanism"]])
    no_cost = draws.missing_people(arm["missing_cost"], for_cost, lost, random)
    no_effect = draws.missing_people(
        arm["missing_effect"], for_effect, np.zeros_like(no_cost), random
    )
    if delete:
        cost[no_cost] = effect[no_effect] = np.nan
    return {**members.labels, "cost": cost, "qaly": effect, "baseline": baseline, "area": area}


def _relative_costs(
    arm: dict[str, Any], baseline: Floats, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Costs of mean 1 and the given CV, and the standardised part of them that is not baseline."""
    people, cv, prognostic = len(baseline), arm["cost_cv"], arm["prognostic"]
    if arm["cost_distribution"] == "normal":
        noise = random.standard_normal(people)
        return 1 + cv * (prognostic * baseline + math.sqrt(1 - prognostic**2) * noise), noise
    log_variance = math.log1p(cv**2)
    variance = math.expm1((1 - prognostic**2) * log_variance)
    if arm["cost_distribution"] == "gamma":
        own = random.gamma(1 / variance, variance, people)
    elif arm["cost_distribution"] == "lognormal":
        own = draws.unit_lognormal(random.standard_normal(people), math.sqrt(math.log1p(variance)))
    else:
        own = random.wald(1, 1 / variance, people)
    by_baseline = draws.unit_lognormal(baseline, prognostic * math.sqrt(log_variance))
    return np.maximum(own * by_baseline, 1e-25), (own - 1) / math.sqrt(variance)
