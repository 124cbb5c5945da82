"""The options of a simulated trial, and the truth that they imply."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from crtcea._arrays import Floats
from crtcea._errors import InputError
from crtcea._options import declared, number, option, or_none, whole
from crtcea._simulation.draws import GRID, WEIGHTS, cluster_level, unrounded_sizes, zero_terms

ByArm = float | tuple[float, float]
_MOST_PEOPLE = 50_000_000
#: Each design's periods, unless they are given.
_PERIODS = {"parallel": 1, "sites": 1, "stepped-wedge": 4, "crossover": 2, "baseline": 2}
#: The designs in which every cluster has both arms, so that `clusters` counts them all.
ONE_POOL = ("sites", "stepped-wedge", "crossover")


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


def _amount(default: float, least: float, most: float) -> Any:
    return option(default, "", "simulation", number(least, most))


@dataclass(frozen=True, kw_only=True)
class _DesignOptions:
    """The options for sites, periods and subclusters, each of which holds for both arms."""

    design: str = _one_of(*_PERIODS)
    #: None stands for the design's own number, until the options are checked.
    periods: int = option(None, "", "simulation", or_none(whole(1, 1000)))
    period_correlation: float = _amount(1.0, 0, 1)
    cost_trend: float = _amount(0.0, -1e30, 1e30)
    effect_trend: float = _amount(0.0, -1e30, 1e30)
    cost_increment_sd: float = _amount(0.0, 0, 1e30)
    effect_increment_sd: float = _amount(0.0, 0, 1e30)
    subclusters: int = option(1, "", "simulation", whole(1, 10**7))
    subcluster_share: float = _amount(0.5, 0, 1)

    @property
    def is_plain(self) -> bool:
        """Whether it is a parallel trial of two levels, whose arms can be drawn apart."""
        varies = self.cost_increment_sd or self.effect_increment_sd
        return self.design == "parallel" and self.subclusters == 1 and not varies


DESIGN_OPTIONS = tuple(declared(_DesignOptions))


@dataclass(frozen=True, kw_only=True)
class Layout(_DesignOptions):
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
        object.__setattr__(self, "periods", self.periods or _PERIODS[self.design])
        self._check_design()
        self._check_costs()
        cells = self.periods / 2 if self.design in ("stepped-wedge", "crossover") else self.periods
        if cells * sum(arm["clusters"] * arm["cluster_size"] for arm in self.arms) > _MOST_PEOPLE:
            raise InputError(
                f"That is over {_MOST_PEOPLE:,} people. Use fewer or smaller clusters."
            )

    def _check_design(self) -> None:
        (control, treatment), design = self.arms, f"design {self.design!r}"
        if _PERIODS[self.design] == 1 and self.periods > 1:
            raise InputError(
                f"The {design} has one period. Leave out periods, or set design to "
                "'stepped-wedge', 'crossover' or 'baseline'."
            )
        least = 3 if self.design == "stepped-wedge" else _PERIODS[self.design]
        if self.periods < least:
            raise InputError(f"periods is {self.periods}. Give the {design} at least {least}.")
        alike = ["clusters", "missing_clusters"] if self.design in ONE_POOL else []
        if self.periods > 1:
            alike += ["cluster_size", "size_cv"]
        for name in alike:
            if control[name] != treatment[name]:
                raise InputError(
                    f"In the {design} a cluster has both arms, so {name} cannot differ between "
                    "them. Give one number."
                )
        if self.design == "stepped-wedge" and control["clusters"] < self.periods - 1:
            raise InputError(
                f"{self.periods} periods have {self.periods - 1} steps, and each needs a cluster. "
                "Give more clusters or fewer periods."
            )
        if self.subclusters > 1 and self.design != "parallel":
            raise InputError(f"The {design} cannot have subclusters. Leave out one or the other.")
        if self.subclusters > min(control["cluster_size"], treatment["cluster_size"]):
            raise InputError(
                f"{self.subclusters} subclusters are more than a cluster has people. Give fewer, "
                "or raise cluster_size, which counts the whole cluster."
            )

    def _check_costs(self) -> None:
        fall = abs(self.cost_trend) * (self.periods - 1) / 2
        if (self.cost_trend or self.cost_increment_sd) and not self.is_plain:
            mean = min(map(self.varied_cost, self.arms))
            if mean <= 0:
                raise InputError(
                    f"The population's mean cost is {mean:g}, which cannot be scaled. Leave out "
                    "cost_trend and cost_increment_sd."
                )
            if fall >= mean:
                raise InputError(
                    f"A cost_trend of {self.cost_trend:g} leaves a period with no positive mean "
                    f"cost. Keep its size below {2 * mean / (self.periods - 1):.4g}."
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

    def varied_cost(self, arm: Mapping[str, Any]) -> float:
        """The mean of the costs that the trend and the clusters' own increments multiply."""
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
            if arm["informative_size"] and not self.is_plain:
                raise InputError(
                    "informative_size is only for a parallel trial with no subclusters and no SD "
                    "of increments. Leave it out."
                )

    def varied_cost(self, arm: Mapping[str, Any]) -> float:
        return float(arm["mean_cost"])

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
