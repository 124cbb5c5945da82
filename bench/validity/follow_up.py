"""Run the second grid of the validity study, and write its table as CSV.

    python bench/validity/follow_up.py [--output build/validity] [--data FOLDER] [--mice N]

A stopped run resumes at the next scenario. Empty the folder after changing the method.
"""

import argparse
import subprocess
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from follow_up_grid import ADJUST, PRICE, SCENARIOS, TRIALS, WITH_MICE, Scenario

import crtcea
from designs import THRESHOLD, quietly

QUANTITIES = ("cost", "effect", "inb")
MOST_BIAS, MOST_BIAS_IF_A_THIRD_IS_LOST = 0.1, 0.15
LEAST_COVERAGE, MOST_COVERAGE, MOST_CHANGE = 0.93, 0.97, 0.015
#: People in each arm from whom a simulated truth is found, with the same random numbers in both.
TRUTH_PEOPLE = 400_000
#: mice with its defaults: predictive mean matching, five imputations and five iterations.
MICE = """
paths <- commandArgs(TRUE)
data <- read.csv(paths[1])
set.seed(1)
impute <- function(own) {
  made <- mice::mice(own[setdiff(names(own), c("trial", "arm"))], printFlag = FALSE)
  cbind(mice::complete(made, "long", include = TRUE), trial = own$trial[1], arm = own$arm[1])
}
stacked <- do.call(rbind, lapply(split(data, data[c("arm", "trial")]), impute))
write.csv(stacked, paths[2], row.names = FALSE)
"""


def estimates(scenario: Scenario, frame: pd.DataFrame, **options: object) -> list[dict]:
    """A row for each quantity, or none if the trial is refused."""
    options = {"estimand": "participant", "adjust": ADJUST, "threads": 1, **options}
    try:
        trial = scenario.population.trial(frame, bool(scenario.clusters))
        if scenario.subgroup:
            row = crtcea.subgroups(trial, scenario.subgroup, threshold=THRESHOLD, **options).loc[
                True
            ]
            found = [row[[x, f"{x}_lower", f"{x}_upper"]] for x in QUANTITIES]
        else:
            result = crtcea.analyse(trial, **options)
            table = pd.concat([result.increments, result.inb([THRESHOLD])])
            found = table[["estimate", "lower", "upper"]].to_numpy()
    except (crtcea.InputError, crtcea.ConvergenceError):
        return []
    names = "quantity", "estimate", "lower", "upper"
    return [
        dict(zip(names, (x, *own), strict=True)) for x, own in zip(QUANTITIES, found, strict=True)
    ]


def one_trial(name: str, data: Path, imputations: int, seed: int) -> list[dict]:
    scenario = SCENARIOS[name]
    return [
        {"method": method, "trial": seed, **row}
        for method, frame in zip(("before", "crtcea"), scenario.frames(seed, data), strict=True)
        for row in estimates(scenario, frame, imputations=imputations, seed=seed)
    ]


def with_mice(name: str, data: Path, seeds: range) -> list[dict]:
    """mice is given the same columns as crtcea, and imputes each arm apart."""
    scenario, people = SCENARIOS[name], SCENARIOS[name].population
    columns = [
        "arm",
        "c0",
        "u_0",
        *(x for v in people.visits for x in (f"u_{v}", *people.costs(v))),
    ]
    with tempfile.TemporaryDirectory() as folder:
        given, made = Path(folder) / "given.csv", Path(folder) / "made.csv"
        trials = (scenario.frames(seed, data)[1][columns].assign(trial=seed) for seed in seeds)
        pd.concat(trials).to_csv(given, index=False)
        subprocess.run(["Rscript", "-e", MICE, given, made], check=True, capture_output=True)
        stacked = pd.read_csv(made).drop(columns=".id").sort_values([".imp", "arm"], kind="stable")
    return [
        {"method": "mice", "trial": seed, **row}
        for seed, frame in stacked.groupby("trial")
        for row in estimates(scenario, frame)
    ]


def truth(scenario: Scenario, data: Path) -> pd.Series:
    cost, effect = PRICE, 0.0
    if scenario.population.simulated:
        people, means = scenario.population, []
        clusters = scenario.clusters * (TRUTH_PEOPLE // scenario.people)
        large = replace(
            scenario, people=TRUTH_PEOPLE // scenario.people * scenario.people, clusters=clusters
        )
        for arm in (0, 1):
            frame = large.arm(np.random.default_rng(0), arm, data)
            frame = frame[frame[scenario.subgroup]] if scenario.subgroup else frame
            years = np.diff(np.minimum.outer(frame.died.fillna(1).to_numpy(), people.times))
            utilities = frame[[f"u_{v}" for v in range(len(people.times))]].to_numpy()
            area = (years * (utilities[:, 1:] + utilities[:, :-1]) / 2).sum(axis=1)
            means.append([sum(people.total(frame, v) for v in people.visits).mean(), area.mean()])
        cost, effect = np.subtract(means[1], means[0])
    return pd.Series([cost, effect, THRESHOLD * effect - cost], QUANTITIES)


def against_complete_data(
    own: pd.DataFrame, before: pd.DataFrame, true: pd.Series, trials: int
) -> tuple[pd.DataFrame, pd.Series]:
    """The measures by quantity, and whether each coverage meets its target."""
    errors, spread = own.estimate - before.estimate, own.estimate.std()
    covers, covered = (
        ((x.lower - true <= 0) & (x.upper - true >= 0)).mean() for x in (own, before)
    )
    table = pd.DataFrame(
        {
            "trials": trials,
            "failures": trials - len(own),
            "truth": true,
            "bias": errors.mean() / spread,
            "bias_mc": errors.sem() / spread,
            "coverage": covers,
            "coverage_before": covered,
            "sd_ratio": spread / before.estimate.std(),
        }
    )
    is_near = (covers - covered).abs().round(9) <= MOST_CHANGE
    return table, covers.between(LEAST_COVERAGE, MOST_COVERAGE) | is_near


def measures(
    scenario: Scenario, rows: pd.DataFrame, true: pd.Series, method: str, trials: int
) -> pd.DataFrame:
    """By quantity. Bias is against the same trials before deletion, in SDs of the estimates."""
    own, before = (
        rows[rows.method == x].pivot(index="trial", columns="quantity") for x in (method, "before")
    )
    table, is_covered = against_complete_data(own, before.loc[own.index], true, trials)
    target = MOST_BIAS_IF_A_THIRD_IS_LOST if scenario.loses_a_third else MOST_BIAS
    table.insert(list(table).index("coverage"), "bias_target", target)
    return table.assign(
        meets_targets=is_covered & (table.bias.abs() < table.bias_target) & (table.failures == 0)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("build/validity"))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--trials", type=int, default=TRIALS)
    parser.add_argument("--imputations", type=int, default=crtcea.Plan().imputations)
    parser.add_argument(
        "--mice", type=int, default=0, metavar="TRIALS", help="of these, for R's mice"
    )
    given = parser.parse_args()
    given.output.mkdir(parents=True, exist_ok=True)

    def run(label: str, job: partial, parts: list, chunk: int) -> pd.DataFrame:
        path = given.output / f"{label}.csv"
        if not path.exists():
            with ProcessPoolExecutor(initializer=quietly) as pool:
                found = pool.map(job, parts, chunksize=chunk)
                pd.DataFrame([row for rows in found for row in rows]).to_csv(path, index=False)
        return pd.read_csv(path)

    tables = {}
    for name, scenario in SCENARIOS.items():
        job = partial(one_trial, name, given.data, given.imputations)
        rows = run(
            f"{name}, {given.trials}, {given.imputations}", job, list(range(given.trials)), 10
        )
        true = truth(scenario, given.data)
        tables[name, "crtcea"] = measures(scenario, rows, true, "crtcea", given.trials)
        if given.mice and name in WITH_MICE:
            parts = [range(first, given.mice, 2) for first in (0, 1)]
            theirs = run(
                f"{name}, mice, {given.mice}", partial(with_mice, name, given.data), parts, 1
            )
            tables[name, "mice"] = measures(
                scenario, pd.concat([rows, theirs]), true, "mice", given.mice
            )
        print(
            name,
            tables[name, "crtcea"][["bias", "coverage", "coverage_before"]]
            .round(3)
            .to_numpy()
            .tolist(),
            flush=True,
        )
    table = pd.concat(tables, names=["scenario", "method", "quantity"])
    table.to_csv(given.output / "validity-follow-up.csv", float_format="%.4g")


if __name__ == "__main__":
    main()
