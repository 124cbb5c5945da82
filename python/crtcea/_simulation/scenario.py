"""The options of a simulated trial, and the truth that they imply."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from crtcea._arrays import Floats
from crtcea._errors import InputError
from crtcea._options import declared, number, option, whole
from crtcea._simulation.draws import GRID, WEIGHTS, cluster_level, unrounded_sizes, zero_terms

ByArm = float | tuple[float, float]
_MOST_PEOPLE = 50_000_000


def by_arm(default: ByArm, least: float, most: float, counted: bool = False) -> Any:
    """An option that is one number, or a pair for control and treatment."""
    check = whole(int(least), int(most)) if counted else number(least, most)

    def pair(name: str, value: object) -> tuple[float, ...]:
        values = tuple(value) if isinstance(value, list | tuple) else (value, value)
        if len(values) != 2:
            raise InputError(f"{name} is {value!r}. Give one number, or (control, treatment).")
        return tuple(float(check(name, each)) for each in values)

    return option(default, "", "simulation", pair)


def _one_of(*choices: str) -> Any:
    return option(choices[0], "", "simulation", choices)


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The options that simulated and resampled trials share. docs/simulation.md describes each.

    Stored studies leave options at these defaults, so no default may ever change.
    """

    clusters: ByArm = by_arm(15, 2, 1e7, counted=True)
    cluster_size: ByArm = by_arm(25, 1, 1e7)
    size_cv: ByArm = by_arm(0.0, 0, 3)
    cluster_cost: ByArm = by_arm(0.0, 0, 1e30)
    missing_cost: ByArm = by_arm(0.0, 0, 0.95)
    missing_effect: ByArm = by_arm(0.0, 0, 0.95)
    missing_clusters: ByArm = by_arm(0.0, 0, 0.9)
    missing_slope: ByArm = by_arm(1.0, -5, 5)
    missing_sd: ByArm = by_arm(0.5, 0, 5)

    def __post_init__(self) -> None:
        for name, each in declared(type(self)).items():
            object.__setattr__(self, name, each.check(name, getattr(self, name)))
        if sum(arm["clusters"] * arm["cluster_size"] for arm in self.arms) > _MOST_PEOPLE:
            raise InputError(
                f"That is over {_MOST_PEOPLE:,} people. Use fewer or smaller clusters."
            )

    @property
    def arms(self) -> list[dict[str, Any]]:
        """The options of control and of treatment."""
        options = vars(self).items()
        return [{x: v[i] if isinstance(v, tuple) else v for x, v in options} for i in (0, 1)]

    def true_means(self, estimand: str) -> list[float]:
        """Cost and effect under control, then under treatment, averaged as `estimand` says."""
        means = []
        for arm in self.arms:
            cost, effect = self._own_means(arm, estimand == "participant")
            means += [cost + arm["cluster_cost"] * _share_per_person(arm, estimand), effect]
        return means

    def _own_means(self, arm: Mapping[str, Any], by_person: bool) -> tuple[float, float]:
        """Of an arm's people, before the cost that their cluster bears."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Simulation(Layout):
    """The keywords of `simulate_trial`."""

    informative_size: ByArm = by_arm(0.0, -1, 1)
    mean_cost: ByArm = by_arm((1000.0, 1200.0), 1e-30, 1e30)
    mean_effect: ByArm = by_arm((0.70, 0.73), -1e30, 1e30)
    cost_distribution: str = _one_of("gamma", "lognormal", "normal", "inverse-gaussian")
    cluster_effects: str = _one_of("multiplicative", "additive")
    cost_cv: ByArm = by_arm(0.7, 0.01, 5)
    effect_sd: ByArm = by_arm(0.2, 1e-30, 1e30)
    cost_icc: ByArm = by_arm(0.05, 0, 0.95)
    effect_icc: ByArm = by_arm(0.04, 0, 0.95)
    correlation: ByArm = by_arm(-0.1, -0.7, 0.7)
    cluster_correlation: ByArm = by_arm(0.0, -1, 1)
    prognostic: ByArm = by_arm(0.4, 0, 0.7)
    zeros: ByArm = by_arm(0.0, 0, 0.95)
    zero_sd: ByArm = by_arm(0.8, 0, 5)
    zero_correlation: ByArm = by_arm(0.0, -1, 1)
    mechanism: str = _one_of("mar", "mcar", "mar-cluster", "mnar")

    def __post_init__(self) -> None:
        super().__post_init__()
        for arm in self.arms:
            _cluster_cv(arm)

    def _own_means(self, arm: Mapping[str, Any], by_person: bool) -> tuple[float, float]:
        tie = arm["informative_size"]
        if not (by_person and tie and arm["size_cv"]):
            return arm["mean_cost"], arm["mean_effect"]
        # Weight each value of z, which lies behind a cluster's cost, by its expected size.
        sizes = unrounded_sizes(arm, tie * GRID[:, None] + math.sqrt(1 - tie**2) * GRID)
        weights = WEIGHTS * (np.maximum(sizes, 1) @ WEIGHTS)
        level, shape = cluster_levels(arm, GRID)
        if arm["zeros"]:
            _, kept, positive = zero_terms(
                arm["zeros"], arm["zero_sd"], arm["zero_correlation"], *shape
            )
            level = level * positive / kept
        slope = arm["effect_sd"] * math.sqrt(arm["effect_icc"]) * arm["cluster_correlation"]
        cost, z = (float(np.average(x, weights=weights)) for x in (level, GRID))
        return arm["mean_cost"] * cost, arm["mean_effect"] + slope * z


OPTIONS = tuple(declared(Simulation))


def _share_per_person(arm: Mapping[str, Any], estimand: str) -> float:
    """A person's mean share of what their cluster bears: 1 / E[size], or E[1 / size]."""
    sizes = np.maximum(unrounded_sizes(arm, GRID), 1)
    if estimand == "participant":
        return float(1 / (WEIGHTS @ sizes))
    below = np.floor(sizes)
    return float(WEIGHTS @ ((below + 1 - sizes) / below + (sizes - below) / (below + 1)))


def cluster_levels(arm: Mapping[str, Any], z: Floats) -> tuple[Floats, tuple[bool, float]]:
    """Each cluster's mean cost over the arm's, and the arguments for `cluster_level`."""
    shape = arm["cluster_effects"] == "additive", _cluster_cv(arm)
    if shape[0] and arm["cost_distribution"] == "normal":
        return 1 + shape[1] * z, shape
    return cluster_level(z, *shape), shape


def _cluster_cv(arm: Mapping[str, Any]) -> float:
    """The CV of the cluster means that gives the ICC of the positive costs."""
    icc, within = arm["cost_icc"], arm["cost_cv"] ** 2
    room = 1 - icc - (0 if arm["cost_distribution"] == "normal" else icc * within)
    if room <= 0:
        raise InputError(
            f"Costs with a CV of {arm['cost_cv']:g} within clusters cannot have an ICC of {icc:g}. "
            f"Keep cost_icc below {1 / (1 + within):.3g}, or lower cost_cv."
        )
    cv = math.sqrt(icc * within / room)
    if arm["cluster_effects"] == "additive" and arm["cost_distribution"] != "normal" and cv > 0.4:
        raise InputError(
            "Additive cluster effects this large would make mean costs negative. Use "
            "multiplicative ones, or lower cost_icc or cost_cv."
        )
    return cv
