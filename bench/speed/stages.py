"""Each stage of a default analysis: its measured time, and the least that its work could take.

The least time counts four kinds of step, and gives each the best rate that a tuned library reaches
on this machine in a loop of nothing else. It allows nothing for waiting on an earlier step, for a
branch or for memory, so no real code comes close to it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import measures
import numpy as np
import pandas as pd

import crtcea
from crtcea import _core
from crtcea._estimators.fit_arm import fit_options
from crtcea._imputation.chains import chain_options, core_arms
from crtcea._inference.analyse import prepare

IMPUTATIONS, RESPONSES = 50, 2
#: A cost's regression takes about four Newton steps and one more pass for its leverages.
LOG_LINK_PASSES = 5
#: The nodes of a fit's last evaluation, which checks one rule by another, and of each earlier one.
EXACT_NODES, ROUGH_NODES = 40, 11


class Steps(NamedTuple):
    multiply_adds: float = 0
    exponentials: float = 0  # Or logarithms.
    random_numbers: float = 0
    look_ups: float = 0  # Reads or writes through an index.


def unit_times() -> np.ndarray:
    """The seconds for one of each of `Steps`."""
    square, line = np.ones((256, 256)), np.linspace(-5, 5, 4096)
    random, out = np.random.Generator(np.random.SFC64(0)), np.empty(4096)
    places = random.integers(len(line), size=len(line))
    times = measures.seconds(
        lambda: square @ square,
        lambda: _core.probe_exp(line, 10),
        lambda: random.random(out=out),
        lambda: line.take(places, out=out, mode="wrap"),
    )
    return np.divide(times, (256**3, 10 * len(line), len(out), len(out)))


def iteration(arm: pd.DataFrame, k: int) -> Steps:
    """For k predictors. The terms are those of docs/sampler.md: for each cluster M, its whitening,
    its cross-products, the residuals and the moves; and then the dense algebra."""
    p, missing = RESPONSES, arm[["cost", "qaly"]].isna()
    patterns, pairs = len(missing[~missing.all(axis=1)].drop_duplicates()), p * (p + 1) / 2
    columns, clusters = p * k + 1, arm.cluster.nunique()
    each = pairs * (k * patterns + columns) + p * columns * (columns + 1) / 2
    each += patterns * (p * k + 2 * p * p + 3 * pairs) + 4 * p * p
    dense = (p * k) ** 3 / 6 + (pairs + p) * k * k * patterns
    return Steps(clusters * each + dense, 0, clusters * p + p * k + 4 * p * p)


def donors(arm: pd.DataFrame, k: int) -> Steps:
    """For one imputation. The effect has a turn for those who have a cost, and one for the rest."""
    people, columns = len(arm), k + 3
    given = arm.cost.count() + 2 * arm.qaly.count()
    wanted = 2 * people - arm.cost.count() - arm.qaly.count()
    passes = LOG_LINK_PASSES * arm.cost.count() + 2 * arm.qaly.count()
    return Steps(
        people * RESPONSES * k + passes * columns * (columns + 5) / 2 + wanted * columns**2 / 2,
        3 * people + (LOG_LINK_PASSES - 1) * people,
        people + 5 * wanted,
        8 * given + (30 + columns) * wanted,  # A sample and a sort; a search and a calibration.
    )


def fit(arm: pd.DataFrame, evaluations: float) -> Steps:
    clusters = arm.cluster.nunique()
    nodes = clusters * (EXACT_NODES + (evaluations - 1) * ROUGH_NODES)
    return Steps(
        40 * nodes + 300 * evaluations * clusters + 12 * len(arm),
        2 * nodes + len(arm),
        0,
        3 * len(arm),
    )


def report(frame: pd.DataFrame, auxiliary: list[str]) -> None:
    valued = prepare(crtcea.Trial(frame), None, {"auxiliary": auxiliary}, 1).valued
    data, given = valued.for_core(), core_arms(valued.dataset)
    arms = [frame.iloc[arm.rows] for arm in valued.dataset.arms]
    gamma, k = fit_options("gamma", "identity", None), len(auxiliary) + 1

    def imputing(arms: Sequence, count: int, window: int = 0) -> measures.Work:
        options = chain_options(crtcea.Plan(imputations=count))
        if window:
            options.first_window = options.last_window = window
        return lambda: _core.impute(arms, options, 1, None)

    whole, all_drawn, two_drawn, fits, means, *windows = measures.seconds(
        measures.analysis(frame, auxiliary=auxiliary),
        imputing(given, IMPUTATIONS),
        imputing(given, 2),
        lambda: _core.ModelFits(data, gamma).finish(1, None),
        lambda: _core.standardised_means(data, False, True, True, [], [], 1, None),
        *(imputing([arm], 2, window) for arm in given for window in (100, 600)),
        budget=5,
    )
    runs = [valued.completed.imputations.diagnostics(j) for j in range(len(arms))]
    each = np.diff(windows)[::2] / [500 * run.chains for run in runs]
    burning = np.array([run.chains * run.burn_in for run in runs])
    later = np.array([(IMPUTATIONS - run.chains) * run.spacing for run in runs])
    drawing = (all_drawn - two_drawn - later @ each) * IMPUTATIONS / (IMPUTATIONS - 2)
    sampling = (burning + later) @ each
    evaluations = [
        np.mean([x.evaluations for x in own])
        for own in _core.ModelFits(data, gamma).finish(1, None)
    ]
    people = len(frame)
    stages = {
        # Each response is sorted, given its Normal scores, and summed by pattern.
        "Preparing": (
            all_drawn - drawing - sampling,
            [Steps(200 * people, 12 * RESPONSES * people, 0, 12 * RESPONSES * people)],
        ),
        f"The sampler's {(burning + later).sum():,} iterations": (
            sampling,
            [np.multiply(iteration(x, k), n) for x, n in zip(arms, burning + later, strict=True)],
        ),
        "Donors and calibration": (drawing, [np.multiply(donors(x, k), IMPUTATIONS) for x in arms]),
        "The mean over participants": (
            means,
            [np.multiply(Steps(6 * people, 0, 0, people), RESPONSES * IMPUTATIONS)],
        ),
        f"The model's fits, at {np.mean(evaluations):.1f} evaluations each": (
            fits,
            [np.multiply(fit(x, n), IMPUTATIONS) for x, n in zip(arms, evaluations, strict=True)],
        ),
        "Python: reading, checking and pooling": (whole - all_drawn - fits - means, [Steps()]),
    }
    units = unit_times()
    print("\nNanoseconds a step:", dict(zip(Steps._fields, (1e9 * units).round(3), strict=True)))
    print("\n| Stage | Measured, ms | Least, ms |\n|---|--:|--:|")
    least = {name: np.sum(steps, axis=0) @ units for name, (_, steps) in stages.items()}
    for name, (taken, _) in stages.items():
        print(f"| {name} | {1e3 * taken:.1f} | {1e3 * least[name]:.1f} |")
    print(f"| All | {1e3 * whole:.1f} | {1e3 * sum(least.values()):.1f} |", flush=True)
