"""Time and memory for long questionnaires, against a plain analysis and against mice.

    python bench/questionnaires.py [--mice]

Everything runs on one thread. Each time is a ratio to another from the same run.
"""

import argparse
import resource
import subprocess
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

import crtcea

PEOPLE, CLUSTERS, VISITS, IMPUTATIONS = 800, 30, 4, 50
#: mice's own matching, in each arm, with its default of five iterations. Its time is in proportion
#: to the imputations, so one is timed.
MICE = """
data <- read.csv(commandArgs(TRUE)[1])
arms <- split(data[setdiff(names(data), c("arm", "cluster"))], data$arm)
cat(system.time(for (own in arms) mice::mice(own, m = 1, printFlag = FALSE))[["elapsed"]])
"""


def simulated(
    items: int, people: int = PEOPLE, clusters: int = CLUSTERS, visits: int = VISITS
) -> crtcea.Trial:
    """A quarter drop out, 5% skip each visit, and 2% of the items in returned forms are blank."""
    random, cluster = np.random.default_rng(1), np.arange(people) % clusters
    health = random.standard_normal(people) + 0.25 * random.standard_normal(clusters)[cluster]
    columns, gone = {"arm": cluster % 2, "cluster": cluster}, np.zeros(people, dtype=bool)
    rates, costs = np.geomspace(0.05, 3, items), {}
    for visit in range(visits + 1):
        now = 0.75 * health + 0.65 * random.standard_normal(people)
        absent = (gone | (random.random(people) < 0.05)) & (visit > 0)
        columns[f"u{visit}"] = np.where(absent, np.nan, np.minimum(0.7 + 0.25 * now, 1).round(3))
        for item, rate in enumerate(rates if visit else ()):
            counts = random.poisson(rate * np.exp(-0.5 * now) * random.gamma(2, 0.5, people))
            blank = absent | (random.random(people) < 0.02)
            columns[name := f"item{item}_{visit}"] = np.where(blank, np.nan, counts)
            costs[name] = visit / visits, round(30 / rate)
        gone |= random.random(people) < 0.25 / visits * np.exp(-0.5 * now)
    return crtcea.Trial(
        pd.DataFrame(columns),
        control=0,
        cost={name: end for name, (end, _) in costs.items()},
        unit_costs={name: price for name, (_, price) in costs.items()},
        effect=crtcea.Utilities({f"u{visit}": visit / visits for visit in range(visits + 1)}),
    )


def plain() -> crtcea.Trial:
    """As many people, with one cost and one effect."""
    size = PEOPLE / CLUSTERS
    missing = {"missing_cost": 0.25, "missing_effect": 0.25}
    return crtcea.simulate_trial(clusters=CLUSTERS // 2, cluster_size=size, seed=1, **missing)


def seconds(trial: crtcea.Trial) -> float:
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=crtcea.CrtceaWarning):
        crtcea.analyse(trial, imputations=IMPUTATIONS, threads=1)
    return time.perf_counter() - start


def time_and_memory(shape: dict[str, int]) -> tuple[float, int]:
    """For a process of its own. The memory is its peak, above that after a plain analysis."""
    seconds(plain())
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds(simulated(**shape)), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before


def mice_seconds(trial: crtcea.Trial) -> float:
    with tempfile.TemporaryDirectory() as folder:
        trial.frame.to_csv(path := Path(folder) / "trial.csv", index=False)
        run = subprocess.run(["Rscript", "-e", MICE, path], capture_output=True, check=True)
    return IMPUTATIONS * float(run.stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mice", action="store_true", help="also time R's mice")
    with_mice, short = parser.parse_args().mice, plain()
    for items in (14, 30):
        trial = simulated(items)
        pairs = [(seconds(trial), seconds(short)) for _ in range(5)]
        ratios = sorted(long / own for long, own in pairs)
        print(
            f"{items} items: {ratios[2]:.1f} plain analyses ({ratios[0]:.1f} to {ratios[-1]:.1f})"
        )
        if with_mice:
            print(f"  mice: {mice_seconds(trial) / median(x for x, _ in pairs):.0f} times as long")

    shapes = {
        "20 items": {"items": 20},
        "Ten times the items": {"items": 200},
        "Ten times the people": {"items": 20, "people": 10 * PEOPLE},
        "Ten times the clusters": {"items": 20, "clusters": 10 * CLUSTERS},
        "Ten times the people and clusters": {
            "items": 20,
            "people": 10 * PEOPLE,
            "clusters": 10 * CLUSTERS,
        },
        "200 items at 12 visits": {"items": 200, "visits": 12},
    }
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        found = list(pool.map(time_and_memory, shapes.values()))
    for name, (taken, memory) in zip(shapes, found, strict=True):
        print(f"{name}: {taken / found[0][0]:.1f} times the time, and {memory / 1024:.0f} MB")


if __name__ == "__main__":
    main()
