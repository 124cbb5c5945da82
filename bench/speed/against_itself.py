"""How crtcea's time and memory scale, and where the time goes."""

import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import measures
import numpy as np
import pandas as pd

import collected
import crtcea
from crtcea import _core

Row = tuple[str, str]
RAND = Path(__file__).resolve().parents[3] / "shared" / "data" / "rand_costs.csv"


class Usage(NamedTuple):
    seconds: float
    #: At the peak, in bytes beyond the loaded frame's.
    memory: float
    #: Of the sampler, over all its chains.
    iterations: int


def scaling(trials: dict[str, pd.DataFrame], auxiliary: list[str]) -> Iterator[Row]:
    """`trials` has the paper's size first."""
    base, *others = trials
    for name in others:
        pair = trials[base], trials[name]
        # Differences between a long and a short run leave out the one pass over the rows.
        runs = [measures.chains(frame, auxiliary, n) for frame in pair for n in (400, 8400)]
        a, b, c, d = measures.seconds(*runs, budget=3)
        yield f"{name}: Gibbs iteration", f"{(d - c) / (b - a):.2f} times the time"
        runs = [
            measures.evaluations(measures.completed(f, auxiliary), n)
            for f in pair
            for n in (1, 201)
        ]
        a, b, c, d = measures.seconds(*runs, budget=3)
        yield f"{name}: likelihood evaluation", f"{(d - c) / (b - a):.2f} times the time"
        a, b = measures.seconds(
            *(measures.analysis(f, auxiliary=auxiliary) for f in pair), budget=3
        )
        yield f"{name}: `analyse`", f"{b / a:.2f} times the time"


def where_time_goes(frame: pd.DataFrame, auxiliary: list[str]) -> Iterator[Row]:
    whole = measures.completed(frame, auxiliary)
    x, out = np.linspace(-5, 5, 8192), np.empty(8192)
    runs = [measures.evaluations(whole, n, nodes) for nodes in (32, 192) for n in (1, 101)]
    a, b, c, d, own, numpy = measures.seconds(
        *runs,
        lambda: _core.probe_exp(x, 100),
        lambda: [np.exp(x, out=out) for _ in range(100)],
        budget=3,
    )
    node = ((d - c) - (b - a)) / (100 * 160 * whole.cluster.nunique())
    exp = min(own, numpy) / (100 * len(x))  # The faster of crtcea's and NumPy's.
    yield (
        "Quadrature loop, which takes two `exp` a node",
        f"{2 * exp / node:.0%} of vector `exp` throughput",
    )


def variants(frame: pd.DataFrame, auxiliary: list[str]) -> Iterator[Row]:
    random = np.random.default_rng(0)

    zeros = frame.assign(cost=frame.cost * (random.random(len(frame)) >= 0.3))
    adjust = {"cost": ["baseline"], "effect": ["baseline"]}
    work = {
        "Plain": measures.analysis(frame, auxiliary=auxiliary),
        "Single-level imputation": measures.analysis(
            frame, auxiliary=auxiliary, missing="single-level"
        ),
        "Without the model beside it": measures.analysis(
            frame, auxiliary=auxiliary, estimand="participant"
        ),
        "The model alone, with Normal draws": measures.analysis(
            frame, auxiliary=auxiliary, **measures.PAPER
        ),
        "Adjusted for one covariate": measures.analysis(frame, auxiliary=auxiliary, adjust=adjust),
        "30% zero costs": measures.analysis(zeros, auxiliary=auxiliary),
        "30% zero costs, adjusted": measures.analysis(zeros, auxiliary=auxiliary, adjust=adjust),
        "Two costs with zeros and three utilities": measures.analysis(
            measures.by_visit(frame, auxiliary), measures.VISITS, auxiliary=auxiliary
        ),
    }
    if RAND.exists():
        work["Nine real cost columns, 1,200 people"] = _nine_columns(random)
    plain, *others = measures.seconds(*work.values(), budget=5)
    for name, taken in zip(list(work)[1:], others, strict=True):
        yield name, f"{taken / plain:.1f} times the time of a plain `analyse`"


def _nine_columns(random: np.random.Generator) -> measures.Work:
    """Three categories in three years, with a fifth of each later year missing given the first."""
    people = pd.read_csv(RAND).sample(1200, random_state=0).reset_index(drop=True)
    years = [[f"{name}{year}" for name in ("outpatient", "drugs", "inpatient")] for year in "123"]
    chance = 0.4 * people[years[0]].sum(axis=1).rank(pct=True)
    for columns in years[1:]:
        people.loc[random.random(len(people)) < chance, columns] = np.nan
    people = people.assign(arm=people.index // 600, cluster=people.index // 24)
    outcomes = {"cost": [name for year in years for name in year], "effect": "mental_health"}
    return measures.analysis(people, outcomes)


def whole_evaluation(frame: pd.DataFrame, auxiliary: list[str], folder: Path) -> Iterator[Row]:
    """Ten times the people are first in ten times the clusters, and then in the same ones."""
    plain = measures.analysis(frame, auxiliary=auxiliary)
    before = measures.seconds(plain)[0]
    usual = _apart(collected.trial(), collected.COLUMNS, collected.PLAN, folder)
    ratio = 2 * usual.seconds / (before + measures.seconds(plain)[0])
    yield (
        "A whole evaluation",
        f"{ratio:.0f} times the time of a plain `analyse`, and {usual.memory / 1e6:.0f} MB",
    )
    for name in ("clusters", "people"):
        larger = _apart(collected.trial(**{name: 10}), collected.COLUMNS, collected.PLAN, folder)
        time_ratio, memory_ratio, iteration_ratio = np.divide(larger, usual)
        yield (
            f"Ten times the {name}: a whole evaluation",
            f"{time_ratio:.1f} times the time, {memory_ratio:.1f} the memory and "
            f"{iteration_ratio:.1f} the iterations",
        )


def memory(frame: pd.DataFrame, auxiliary: list[str], folder: Path) -> Row:
    extra = _apart(frame, {}, {"auxiliary": auxiliary}, folder).memory
    size = frame.memory_usage(deep=True).sum()
    return (
        f"{len(frame):,} rows, 50 imputations",
        f"extra memory {extra / size:.1f} times the frame's {size / 1e6:.0f} MB",
    )


def _apart(frame: pd.DataFrame, trial: dict, options: dict, folder: Path) -> Usage:
    """Of an analysis in a fresh process."""
    frame.to_pickle(folder / "large.pickle")
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measure_here, folder / "large.pickle", trial, options).result()


def _measure_here(file: Path, trial: dict, options: dict) -> Usage:
    warnings.simplefilter("ignore", crtcea.CrtceaWarning)
    frame = pd.read_pickle(file)

    def status(field: str) -> float:
        return 1024 * float(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0])

    before, began = status("VmRSS"), time.perf_counter()
    imputed = crtcea.impute(crtcea.Trial(frame, **trial), threads=1, **options)
    crtcea.analyse(imputed, threads=1).inb()
    seconds, memory = time.perf_counter() - began, status("VmHWM") - before
    run = imputed.diagnostics
    iterations = run.chains * run.burn_in + (imputed.plan.imputations - run.chains) * run.spacing
    return Usage(seconds, memory, iterations.sum())
