"""The second grid of the validity study: trials that follow people from visit to visit.

It was fixed before the imputation was tuned, and none of it is for tuning. Changing a scenario to
suit a result would void it. Every value is missing at random.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import special

import crtcea

TRIALS = 1000
#: The treatment's known cost for each person, in resampled trials. Their arms are otherwise alike.
PRICE = 300.0
#: The share of each arm that drops out, and the log odds for an SD of the last value seen.
WEAK, STRONG = {"lost": (0.1, 0.25), "slope": 0.4}, {"lost": (0.15, 0.42), "slope": 1.1}
DIMENSIONS = ("mo", "sc", "ua", "pd", "ad")
CATEGORIES = ("outpatient", "drugs", "supplies", "inpatient")


@dataclass(frozen=True)
class Population:
    #: An arm's people, from the random numbers, their clusters, the arm and the folder of data.
    draw: Callable[[Generator, np.ndarray, int, Path], pd.DataFrame]
    #: The visits' times in years, from baseline.
    times: tuple[float, ...]
    #: By item, its price, or None if it is money. Item "c" at visit 2 is the column "c_2".
    items: dict[str, float | None]
    #: Further keywords of `Trial`.
    keywords: dict[str, Any] = field(default_factory=dict)
    simulated: bool = False

    @property
    def visits(self) -> range:
        return range(1, len(self.times))

    def costs(self, visit: int) -> list[str]:
        return [f"{item}_{visit}" for item in self.items]

    def total(self, frame: pd.DataFrame, visit: int) -> pd.Series:
        if visit == 0:
            return frame.c0
        return frame[self.costs(visit)] @ [price or 1 for price in self.items.values()]

    def trial(self, frame: pd.DataFrame, clustered: bool) -> crtcea.Trial:
        return crtcea.Trial(
            frame.drop(columns=[f"u_{v}" for v in (0, 1)] if "dimensions" in self.keywords else []),
            control=0,
            cluster="cluster" if clustered else None,
            cost={x: self.times[v] for v in self.visits for x in self.costs(v)},
            effect=crtcea.Utilities({f"u_{v}": time for v, time in enumerate(self.times)}),
            unit_costs={item: price for item, price in self.items.items() if price} or None,
            intervention=None if self.simulated else {1: crtcea.Intervention(per_person=PRICE)},
            **self.keywords,
        )


def utility(health: np.ndarray) -> np.ndarray:
    """A fifth are in full health, most are near 0.7, and a tail runs below zero."""
    shares = [0, 0.02, 0.1, 0.2, 0.3, 0.55, 0.8]
    values = [-0.4, -0.1, 0.15, 0.45, 0.6, 0.73, 0.87]
    return np.where(health > 0.84, 1, np.interp(special.ndtr(health), shares, values).round(3))


_RATES = np.geomspace(0.03, 4, 30)
#: The rarer an item, the dearer it is.
FORM = {f"x{chr(97 + j // 6)}{chr(97 + j % 6)}": round(18 / r**0.9) for j, r in enumerate(_RATES)}


def simulated(
    random: Generator,
    cluster: np.ndarray,
    arm: int,
    data: Path,
    visits: int = 4,
    form: bool = False,
    deaths: float = 0,
    gain_if_old: bool = False,
) -> pd.DataFrame:
    """Health drifts from visit to visit, and the ill cost more and die sooner. A death brings a
    last bill. `c_{v}_by_half` is the part of a period's cost that fell in its first half."""
    n = len(cluster)
    care, spending = random.standard_normal((2, cluster.max() + 1))[:, cluster] * (cluster[1] == 0)
    age, lasting, need, drift = random.standard_normal((4, n))
    helped = arm * (age > 0.4) * 2.5 if gain_if_old else arm
    columns, death = {"age": (68 + 10 * age).round(), "old": age > 0.4}, np.full(n, np.inf)
    health = np.zeros(n)
    for v in range(visits + 1):
        start, share = (v - 1) / visits, np.ones(n)
        if v and deaths:
            rate = -np.log(1 - deaths) * np.exp(-0.6 * health + 0.3 * age - 0.3 * arm)
            wait = np.maximum(random.exponential(size=n) / rate, 0.003)
            death = np.where(np.isinf(death) & (wait < 1 / visits), start + wait, death)
            share = np.clip((death - start) * visits, 0, 1)
        drift = 0.7 * drift + 0.714 * random.standard_normal(n)
        health = 0.62 * lasting + 0.72 * drift + 0.22 * care - 0.2 * age + 0.2 * helped * (v > 0)
        columns[f"u_{v}"] = utility(health) * (share == 1)
        level = np.exp(-0.4 * health + 0.55 * need + 0.2 * spending - 0.25)
        if form and v:
            use = level * random.gamma(3, 1 / 3, n) * (1 + 0.1 * arm)
            liking = np.random.default_rng(int(abs(need[0]) * 1e12)).gamma(2, 0.5, (len(FORM), n))
            for item, rate, own in zip(FORM, _RATES, liking, strict=True):
                columns[f"{item}_{v}"] = random.poisson(rate * use * own).astype(float)
            continue
        usual = (500 * level + 90 * helped * (v > 0)) * random.lognormal(-0.32, 0.8, n)
        usual *= random.random(n) > 0.1
        bill = ((share > 0) & (share < 1)) * random.gamma(1.5, 2500, n)
        columns[f"c_{v}" if v else "c0"] = (usual * share + bill).round()
        columns[f"c_{v}_by_half"] = (usual / 2).round()
    died = np.where(death < 1, death, np.nan)
    return pd.DataFrame({**columns, "died": died, "followed_to": np.nan})


@cache
def real_people(source: str, data: Path) -> pd.DataFrame:
    """RAND has no utilities and the PROMs have no costs, so those are simulated from the rest."""
    random = np.random.default_rng(0)
    if source == "PBS":
        people = pd.read_csv(data / "pbs_wide.csv").dropna(subset=["cost", "qaly", "c0"])
        return people.rename(columns={x: f"{x[0]}_{x[1]}" for x in ("u0", "u1", "u2", "c1", "c2")})
    if source == "RAND":
        people = pd.read_csv(data / "rand_costs.csv")
        found = {f"{x}_{year - 1}": people[f"{x}{year}"] for x in CATEGORIES for year in (2, 3)}
        totals = [sum(people[f"{x}{year}"] for x in CATEGORIES) for year in (1, 2, 3)]
        lasting = random.standard_normal(len(people))
        for v, total in enumerate(totals):
            noise = 0.65 * lasting + 0.65 * random.standard_normal(len(people))
            found[f"u_{v}"] = utility(noise - 0.15 * (np.log1p(total.to_numpy()) - 3.3))
        return pd.DataFrame({**found, "c0": totals[0], "site": people.site, "age": people.age})
    people = pd.read_csv(data / "proms.csv").rename(columns={"provider": "site"})
    people = people[(people[[f"{x}{v}" for x in DIMENSIONS for v in (0, 1)]] < 9).all(axis=1)]
    found = {f"{x}_{v}": people[f"{x}{v}"].astype(float) for x in DIMENSIONS for v in (0, 1)}
    for v, cost in enumerate(("c0", "c_1")):
        found[f"u_{v}"] = crtcea.eq5d(people[[f"{x}{v}" for x in DIMENSIONS]], "UK-3L")
        found[cost] = (900 * np.exp(-found[f"u_{v}"]) * random.gamma(1, 1, len(people))).round()
    return pd.DataFrame({**found, "site": people.site})


def resampled(
    source: str, random: Generator, cluster: np.ndarray, arm: int, data: Path
) -> pd.DataFrame:
    """A cluster is drawn from the site of somebody who is picked at random."""
    people = real_people(source, data)
    sites = people.site.to_numpy()
    rows = random.integers(len(people), size=cluster.max() + 1)
    if cluster[1] == 0:
        size = len(cluster) // len(rows)
        rows = np.concatenate(
            [random.choice(np.flatnonzero(sites == x), size) for x in sites[rows]]
        )
    return people.iloc[rows].reset_index(drop=True)


def _risk(people: Population, frame: pd.DataFrame, visit: int, by: str) -> np.ndarray:
    """How badly each person was doing at a visit, in about SDs."""
    if by == "utility":
        return (0.6 - frame[f"u_{visit}"].to_numpy()) / 0.33
    ranks = people.total(frame, visit).rank().to_numpy()
    return special.ndtri((ranks - 0.5) / len(frame))


def _chance(share: float, risk: np.ndarray) -> np.ndarray:
    """About `share` on average."""
    return special.expit(special.logit(share) + risk - np.log(np.mean(np.exp(risk / 2))) * 2)


def delete(
    people: Population,
    random: Generator,
    frame: pd.DataFrame,
    arm: int,
    lost: tuple[float, float] = (0, 0),
    slope: float = 0,
    by: str = "utility",
    skipped: float = 0,
    gaps: float = 0,
    last_bills: float = 0,
    censored: bool = False,
    answers: float = 0,
) -> pd.DataFrame:
    """Dropout is for good, and depends on the last visit. A skipped visit, a blank item and a
    skipped EQ-5D answer depend on the baseline. Deaths are known, unless `censored`: then nothing
    is known of a dropout after the middle of the period, whose first half's cost is recorded."""
    n, seen = len(frame), {name: column.to_numpy().copy() for name, column in frame.items()}
    death = np.nan_to_num(seen.get("died", np.full(n, np.nan)), nan=np.inf)
    gone, baseline = np.zeros(n, dtype=bool), 0.5 * _risk(people, frame, 0, "utility")

    def picked(share: float, risk: np.ndarray) -> np.ndarray:
        return random.random(n) < _chance(share, risk) if share else np.zeros(n, dtype=bool)

    for v in people.visits:
        start, end = people.times[v - 1 : v + 1]
        hazard = 1 - (1 - lost[arm]) ** (1 / len(people.visits))
        leaves = picked(hazard, slope * _risk(people, frame, v - 1, by)) & ~gone & (death > start)
        if censored:
            leaves &= death > (start + end) / 2
        gone |= leaves
        absent = gone | picked(skipped * (1 + arm), baseline)
        unbilled = (death > start) & (death <= end) & (random.random(n) < last_bills)
        seen[f"u_{v}"][absent] = np.nan
        for name in people.costs(v):
            seen[name][absent | unbilled | picked(gaps * (1 + arm), baseline)] = np.nan
        for name in (f"{x}_{v}" for x in DIMENSIONS if f"{x}_{v}" in seen):
            seen[name][absent | picked(answers * (1 + arm), baseline)] = np.nan
        if censored:
            seen["followed_to"][leaves], seen["died"][leaves] = (start + end) / 2, np.nan
            seen[f"c_{v}"][leaves] = seen[f"c_{v}_by_half"][leaves]
    return pd.DataFrame(seen)


@dataclass(frozen=True)
class Scenario:
    population: Population
    #: The keywords of `delete`.
    deletion: dict[str, Any]
    #: In each arm. Where there are clusters, they are of one size.
    people: int = 160
    clusters: int = 16
    #: If it is given, the increments are those of the people for whom this column is true.
    subgroup: str | None = None

    @property
    def loses_a_third(self) -> bool:
        return max(self.deletion.get("lost", [0])) > 1 / 3

    def arm(self, random: Generator, arm: int, data: Path) -> pd.DataFrame:
        cluster = np.arange(self.people) // (self.people // (self.clusters or self.people))
        frame = self.population.draw(random, cluster, arm, data)
        return frame.assign(arm=arm, cluster=cluster + arm * self.people)

    def frames(self, seed: int, data: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
        """A trial before and after its values are deleted."""
        random = np.random.default_rng([2026, seed])
        full = [self.arm(random, arm, data) for arm in (0, 1)]
        seen = [delete(self.population, random, full[arm], arm, **self.deletion) for arm in (0, 1)]
        return pd.concat(full, ignore_index=True), pd.concat(seen, ignore_index=True)


def _simulated(visits: int = 4, keywords: Any = (), **options: Any) -> Population:
    items: dict[str, float | None] = dict(FORM) if options.get("form") else {"c": None}
    times = tuple(v / visits for v in range(visits + 1))
    draw = partial(simulated, visits=visits, **options)
    return Population(draw, times, items, dict(keywords), simulated=True)


_QUARTERLY, _DIED = _simulated(), {"death": "died"}
_PBS = Population(partial(resampled, "PBS"), (0, 0.5, 1), {"c": None})
_RAND = Population(partial(resampled, "RAND"), (0, 1, 2), dict.fromkeys(CATEGORIES))
_ANSWERS = {f"u_{v}": [f"{x}_{v}" for x in DIMENSIONS] for v in (0, 1)}
_PROMS = Population(
    partial(resampled, "PROMs"),
    (0, 0.5),
    {"c": None},
    {"value_set": "UK-3L", "dimensions": _ANSWERS},
)
_KINDS = {
    "Weak dropout by utility": Scenario(_QUARTERLY, WEAK),
    "Strong dropout by utility": Scenario(_QUARTERLY, STRONG),
    "Weak dropout by cost": Scenario(_QUARTERLY, WEAK | {"by": "cost"}),
    "Strong dropout by cost": Scenario(_QUARTERLY, STRONG | {"by": "cost"}),
    "Skipped visits, and dropout": Scenario(_QUARTERLY, WEAK | {"skipped": 0.08}),
    "30 items with gaps, and dropout": Scenario(_simulated(2, form=True), WEAK | {"gaps": 0.05}),
    "10% die": Scenario(_simulated(4, _DIED, deaths=0.1), WEAK | {"last_bills": 0.4}),
    "40% die": Scenario(_simulated(4, _DIED, deaths=0.4), WEAK | {"last_bills": 0.4}),
    "Censoring": Scenario(
        _simulated(4, _DIED | {"last_seen": "followed_to"}, deaths=0.25),
        {"lost": (0.15, 0.3), "slope": 0.7, "censored": True},
    ),
    "A subgroup": Scenario(
        _simulated(2, gain_if_old=True), {"lost": (0.2, 0.3), "slope": 0.7}, subgroup="old"
    ),
    "35 people an arm": Scenario(_simulated(2), {"lost": (0.15, 0.3), "slope": 0.7}, 35, 7),
    "PBS; strong dropout by utility": Scenario(_PBS, STRONG, 144, 12),
    "PBS; strong dropout by cost": Scenario(_PBS, STRONG | {"by": "cost"}, 144, 12),
    "RAND; strong dropout by cost": Scenario(_RAND, STRONG | {"by": "cost"}, 300, 20),
    "RAND; gaps, and weak dropout": Scenario(_RAND, WEAK | {"by": "cost", "gaps": 0.05}, 300, 20),
    "PROMs; strong dropout by utility": Scenario(_PROMS, STRONG),
    "PROMs; skipped answers, and dropout": Scenario(_PROMS, WEAK | {"answers": 0.03}),
}
SCENARIOS = {
    f"{kind}; {design}": each if design == "clusters" else replace(each, clusters=0)
    for kind, each in _KINDS.items()
    for design in ("no clusters", "clusters")
}
#: Every analysis adjusts each outcome for its baseline.
ADJUST = {"cost": ["c0"], "effect": ["u_0"]}
#: Those that mice also imputes, by its own matching.
WITH_MICE = [
    f"{kind}; no clusters"
    for kind in (
        "Strong dropout by utility",
        "35 people an arm",
        "PBS; strong dropout by utility",
        "PBS; strong dropout by cost",
        "RAND; strong dropout by cost",
    )
]
