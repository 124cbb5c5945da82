"""The third grid of the validity study: sites, periods and subclusters.

    python bench/validity/sites_and_periods.py [--trials 1000] [--workers N] [--output FILE]

It writes the full table as CSV, and prints a short one as Markdown. Changing a scenario to suit a
result would void it. A quarter of costs and of effects are missing, at random given the baseline
value for which every analysis is adjusted.
"""

import argparse
import sys
import tempfile
import time
import zlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd
from follow_up import LEAST_COVERAGE, MOST_BIAS, MOST_COVERAGE, QUANTITIES, against_complete_data
from follow_up_grid import CATEGORIES, TRIALS, real_people
from scipy import special

import crtcea
from crtcea._study.protocol import make_protocol, trial_for
from designs import MISSING_SHARE, THRESHOLD, quietly

IMPUTATIONS = 20
ADJUST = {"cost": ["baseline"], "effect": ["baseline"]}
#: The analysis that takes each cluster for a site, and so knows nothing of time.
WRONG = "periods ignored"
COMMON = {"size_cv": 0.4, "missing_cost": MISSING_SHARE, "missing_effect": MISSING_SHARE}
SIMULATED = {"cost_cv": 1.0, "cost_icc": 0.05, "effect_icc": 0.05}
#: RAND has no utilities, so its people's effects are simulated, as in the second grid.
RAND = {"population": "RAND", "person_cost": (0, 200), "effect_gain": (0, 0.03)}


@dataclass(frozen=True)
class Scenario:
    #: Of a study's scenario.
    options: dict[str, Any]
    #: Each is a value of the plan's `sites`, "default" or `WRONG`.
    analyses: tuple[str, ...] = ("default",)


def sites(count: int, vary: bool, source: dict[str, Any] = SIMULATED) -> Scenario:
    """600 people. An SD of increments is about a quarter of the SD between people."""
    options = {**source, "design": "sites", "clusters": count, "cluster_size": 300 / count}
    if vary:
        spread = {"cost_increment_sd": 250 if source is SIMULATED else 100}
        return Scenario(options | spread | {"effect_increment_sd": 0.05}, ("random", "fixed"))
    # A site multiplies simulated costs, so only equal means leave no increment to vary.
    return Scenario(options | ({"mean_cost": 1000} if source is SIMULATED else {}), ("fixed",))


def periods(
    design: str, clusters: int, count: int, source: dict[str, Any] = SIMULATED, wrong: bool = False
) -> Scenario:
    """600 people. Each period adds about a tenth of the mean to cost, and 0.02 to the effect."""
    options = {
        "design": design,
        "clusters": clusters,
        "periods": count,
        "cluster_size": 600 / (clusters * count),
        "period_correlation": 0.7,
        "cost_trend": 80 if source is SIMULATED else 15,
        "effect_trend": 0.02,
    }
    return Scenario(source | options, ("default", WRONG) if wrong else ("default",))


_LEVELS = {"clusters": 12, "cluster_size": 24, "subclusters": 4}
SCENARIOS = {
    **{
        f"{count} sites{suffix}": sites(count, vary)
        for count in (5, 30, 100)
        for suffix, vary in (("", False), ("; effects vary", True))
    },
    "RAND; 30 sites": sites(30, False, RAND),
    "Stepped wedge of 8 clusters": periods("stepped-wedge", 8, 5, wrong=True),
    "RAND; stepped wedge of 12 clusters": periods("stepped-wedge", 12, 5, RAND),
    "Stepped wedge of 24 clusters": periods("stepped-wedge", 24, 5),
    "Crossover of 12 clusters": periods("crossover", 12, 2),
    "RAND; crossover of 12 clusters": periods("crossover", 12, 2, RAND),
    "Three levels; 12 clusters an arm": Scenario(
        SIMULATED | _LEVELS | {"cost_icc": 0.1, "effect_icc": 0.1}
    ),
    "RAND; three levels; 12 clusters an arm": Scenario(RAND | _LEVELS),
}


@cache
def layouts(data: Path) -> dict[str, Any]:
    """Each scenario as a study holds it. RAND's cost is that of its second year."""
    people = real_people("RAND", data)
    columns = {
        "cost": sum(people[f"{x}_1"] for x in CATEGORIES),
        "qaly": people.u_1,
        "baseline": special.ndtri((people.c0.rank() - 0.5) / len(people)),
        "source": people.site,
    }
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "rand.csv"
        pd.DataFrame(columns).to_csv(file, index=False)
        settings = {
            "populations": {"RAND": {"file": file, "cluster": "source", "driver": "baseline"}},
            "common": COMMON,
            "scenarios": {name: each.options for name, each in SCENARIOS.items()},
            "analysis": {"adjust": ADJUST},
        }
        return make_protocol(None, settings).scenarios


def one_trial(name: str, data: Path, number: int) -> list[tuple]:
    """A row for each analysis and quantity, before deletion and after. A refusal has none."""
    rows, seed = [], zlib.crc32(name.encode()) * 10**6 + number
    options = {"adjust": ADJUST, "imputations": IMPUTATIONS, "seed": seed, "threads": 1}
    for deleted in (False, True):
        source = trial = None
        for analysis in SCENARIOS[name].analyses:
            try:
                if trial is None:
                    trial = trial_for(layouts(data)[name], seed, deleted)
                    source = crtcea.impute(trial, **options) if deleted else trial
                if analysis == WRONG:
                    source = crtcea.Trial(trial.frame, cluster=None, site="cluster")
                own = {"sites": analysis} if analysis in ("fixed", "random") else {}
                result = crtcea.analyse(source, **options, **own)
            except (crtcea.InputError, crtcea.ConvergenceError) as error:
                print(f"{name}, trial {number}: {error}", file=sys.stderr)
                continue
            table = pd.concat([result.increments, result.inb([THRESHOLD])])
            found = table[["estimate", "lower", "upper"]].to_numpy()
            rows += [
                (analysis, deleted, number, x, *y) for x, y in zip(QUANTITIES, found, strict=True)
            ]
    return rows


def measures(rows: pd.DataFrame, true_means: list[float], trials: int) -> pd.DataFrame:
    """Of one analysis, by quantity. Each bias is in SDs of the estimates."""
    cost, effect = true_means[2] - true_means[0], true_means[3] - true_means[1]
    true = pd.Series([cost, effect, THRESHOLD * effect - cost], QUANTITIES)
    both = rows[rows.groupby("trial").deleted.transform("nunique") == 2]
    if both.empty:
        return pd.DataFrame({"trials": trials, "failures": trials, "truth": true})
    own, before = (
        both[both.deleted == x].pivot(index="trial", columns="quantity") for x in (True, False)
    )
    table, is_covered = against_complete_data(own, before, true, trials)
    place = list(table).index("coverage")
    table.insert(place, "bias_from_truth", (own.estimate.mean() - true) / own.estimate.std())
    table.insert(place + 1, "bias_from_truth_mc", len(own) ** -0.5)
    is_unbiased = (table[["bias", "bias_from_truth"]].abs() < MOST_BIAS).all(axis=1)
    return table.assign(
        meets_coverage=is_covered, meets_targets=is_covered & is_unbiased & (table.failures == 0)
    )


def markdown(table: pd.DataFrame) -> str:
    """Each row has the worst of the three quantities. A miss is bold, and so is a coverage
    before deletion that is out of range, since it would excuse as poor a one after."""

    def marked(text: str, is_miss: bool) -> str:
        return f"**{text}**" if is_miss else text

    lines = [
        "| Scenario | Analysis | Worst bias | Against the truth | Coverage | Before deletion "
        "| Failed |",
        "|---|---|--:|--:|--:|--:|--:|",
    ]
    for (name, analysis), own in table.groupby(["scenario", "analysis"], sort=False):
        cells, failures = [""] * 4, int(own.failures.max())
        if failures < own.trials.max():
            biases = (max(own[x], key=abs) for x in ("bias", "bias_from_truth"))
            after, before = (
                f"{own[x].min():.1%} to {own[x].max():.1%}" for x in ("coverage", "coverage_before")
            )
            cells = [marked(f"{x:+.2f}", abs(x) >= MOST_BIAS) for x in biases]
            cells += [
                marked(after, not own.meets_coverage.all()),
                marked(
                    before, not own.coverage_before.between(LEAST_COVERAGE, MOST_COVERAGE).all()
                ),
            ]
        cells = [name, analysis, *cells, marked(str(failures), failures > 0)]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("docs/validity-designs.csv"))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--trials", type=int, default=TRIALS)
    parser.add_argument("--workers", type=int, help="by default one for each core")
    given = parser.parse_args()
    given.output.parent.mkdir(parents=True, exist_ok=True)

    tables = {}
    columns = ["analysis", "deleted", "trial", "quantity", "estimate", "lower", "upper"]
    with ProcessPoolExecutor(given.workers, initializer=quietly) as pool:
        for name, layout in layouts(given.data).items():
            start = time.perf_counter()
            found = pool.map(
                partial(one_trial, name, given.data), range(given.trials), chunksize=10
            )
            rows = pd.DataFrame([row for own in found for row in own], columns=columns)
            for analysis in SCENARIOS[name].analyses:
                own = rows[rows.analysis == analysis].drop(columns="analysis")
                tables[name, analysis] = measures(
                    own, layout.true_means("participant"), given.trials
                )
            table = pd.concat(tables, names=["scenario", "analysis", "quantity"])
            table.to_csv(given.output, float_format="%.4g")  # A stopped run keeps what it has done.
            print(f"{name}: {time.perf_counter() - start:.2f} s", file=sys.stderr, flush=True)
    print(markdown(table))


if __name__ == "__main__":
    main()
