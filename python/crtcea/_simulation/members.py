"""Where the people of a simulated or resampled trial are, and what those in one place share."""

import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from crtcea._arrays import Floats, Mask, Rows
from crtcea._simulation import draws
from crtcea._simulation.scenario import ONE_POOL, Layout


@dataclass(frozen=True)
class Members:
    """The people of one arm, in the order of their units.

    A unit is the people who share a level of cost and of health: a cluster, a site, a subcluster,
    or a cluster in one period.
    """

    unit: Rows
    #: The frame's columns that say where each person is.
    labels: dict[str, Rows]
    #: For each person, how many share the amount that their cluster bears.
    sharers: Rows
    #: A standard Normal for each unit. Both arms are given the same for the same purpose.
    normal: Callable[[str], Floats]
    #: For each unit, which of so many real clusters it draws from.
    sources: Callable[[int], Rows]
    #: The people of the clusters that have no costs.
    lost: Callable[[], Mask]
    #: What the period and the cluster's own increments do to each person's outcomes.
    cost_factor: Floats | float = 1.0
    effect_shift: Floats | float = 0.0


def plain_members(arm: Mapping[str, Any], size_z: Floats, random: np.random.Generator) -> Members:
    """Of an arm whose clusters are its own. Released seeds rest on the order of their draws."""
    count, cluster = len(size_z), draws.clusters_of_people(arm, size_z, random)
    return Members(
        unit=cluster,
        labels={"cluster": cluster + 1},
        sharers=np.bincount(cluster)[cluster],
        normal=lambda _: random.standard_normal(count),
        sources=lambda groups: random.integers(groups, size=count),
        lost=lambda: draws.lost_clusters(arm, random)[cluster],
    )


def designed_members(layout: Layout, random: np.random.Generator) -> list[Members]:
    """Of control and of treatment, in any design. A cell is an entry of its `_schedule`."""
    arms, schedule = layout.arms, _schedule(layout)
    count, width = schedule.shape
    units = _Units(layout, count, int(random.integers(2**63)))
    size_z, increments = random.standard_normal((count, 1)), random.standard_normal((2, count))
    sizes = np.choose(schedule, [draws.unrounded_sizes(arm, size_z) for arm in arms]).ravel()
    sizes = draws.rounded_sizes(sizes, random)
    pools = arms[:1] if layout.design in ONE_POOL else arms
    lost = np.concatenate([draws.lost_clusters(arm, random) for arm in pools])

    def members(place: int) -> Members:
        cell = np.repeat(np.arange(len(sizes)), sizes * (schedule.ravel() == place))
        cluster = cell // width
        period = cell % width if layout.periods > 1 else np.zeros_like(cell)
        labels = {"site" if layout.design == "sites" else "cluster": cluster + 1}
        unit = cluster * units.each + period
        if layout.periods > 1:
            labels["period"] = period + 1
        if layout.subclusters > 1:
            rank = np.arange(len(cell)) - np.searchsorted(cell, cell)
            unit += rank * layout.subclusters // sizes[cell]
            labels["subcluster"] = unit + 1
        time, mean = period - (layout.periods - 1) / 2, layout.varied_cost(arms[place])
        factor, shift = np.ones(len(cell)), layout.effect_trend * time
        if layout.cost_trend:
            factor += layout.cost_trend * time / mean
        if place and layout.cost_increment_sd:
            cv = layout.cost_increment_sd / mean
            factor *= draws.cluster_level(increments[0], False, cv)[cluster]
        if place:
            shift += layout.effect_increment_sd * increments[1, cluster]
        shared = units.normal, units.sources, lambda: lost[cluster]
        return Members(unit, labels, sizes[cell], *shared, factor, shift)

    return [members(0), members(1)]


def _schedule(layout: Layout) -> Rows:
    """The arm of each cluster in each period. A site has a column for each arm instead."""
    counts, periods = [int(arm["clusters"]) for arm in layout.arms], np.arange(layout.periods)
    cluster = np.arange(counts[0])[:, None]
    if layout.design == "sites":
        return np.tile([0, 1], (counts[0], 1))
    if layout.design == "crossover":
        return (cluster + periods) % 2
    if layout.design == "stepped-wedge":
        return (periods > cluster * (layout.periods - 1) // counts[0]).astype(int)
    started = periods >= (1 if layout.design == "baseline" else 0)
    return np.outer(np.repeat([0, 1], counts), started)


class _Units:
    """Draws for every unit, which are correlated within a cluster and depend only on the seed."""

    def __init__(self, layout: Layout, clusters: int, seed: int) -> None:
        self.each = layout.periods * layout.subclusters
        self._layout, self._seed, self._shape = layout, seed, (clusters, self.each + 1)

    def normal(self, purpose: str) -> Floats:
        random = np.random.default_rng([self._seed, zlib.crc32(purpose.encode())])
        return self._linked(random.standard_normal(self._shape), draws.tied)

    def sources(self, groups: int) -> Rows:
        """To keep a real cluster with some chance gives its level that correlation."""
        random = np.random.default_rng(self._seed)
        return self._linked(
            random.integers(groups, size=self._shape),
            lambda old, new, chance: np.where(random.random(len(new)) < chance, old, new),
        )

    def _linked(self, values: np.ndarray, tie: Callable[[Any, Any, float], Any]) -> np.ndarray:
        """Column 0 is the cluster's. A subcluster is tied to that, and a period to the last one."""
        nested = self._layout.subclusters > 1
        to_cluster = math.sqrt(1 - self._layout.subcluster_share)
        correlation = to_cluster if nested else self._layout.period_correlation
        for unit in range(1, self.each + 1):
            values[:, unit] = tie(
                values[:, 0 if nested else unit - 1], values[:, unit], correlation
            )
        return values[:, 1:].ravel()


def trial_columns(layout: Layout, arms: Sequence[dict[str, Any]]) -> dict[str, Any]:
    if layout.is_plain:  # Each arm numbered its clusters from 1.
        arms[1]["cluster"] = arms[1]["cluster"] + arms[0]["cluster"][-1]
    return draws.joined(arms)


def laid_out(layout: Layout, arms: Sequence[dict[str, Any]]) -> tuple[pd.DataFrame, dict[str, Any]]:
    """One frame from each arm's columns, and the keywords of `Trial` that give its design."""
    frame = pd.DataFrame(trial_columns(layout, arms), copy=False)
    if layout.design == "sites":
        frame = frame.sort_values("site", kind="stable", ignore_index=True)
        return frame, {"cluster": None, "site": "site"}
    if layout.periods > 1:
        return frame.sort_values(["cluster", "period"], ignore_index=True), {"period": "period"}
    return frame, {"subclusters": ["subcluster"]} if layout.subclusters > 1 else {}
