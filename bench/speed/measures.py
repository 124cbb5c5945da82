"""crtcea's side of each comparison."""

import statistics
import time
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

import crtcea
from crtcea import _core
from crtcea._estimators.fit_arm import fit_options
from crtcea._imputation.chains import chain_options, core_arms
from crtcea._imputation.imputed import completed_of

Work = Callable[[], object]
#: The route that the peers take: Normal draws, then the paper's Gamma model.
PAPER = {"estimand": "model", "draws": "normal"}
VISITS = {"cost": ["c1", "c2"], "effect": crtcea.Utilities({"u0": 0, "u1": 0.5, "u2": 1})}


def seconds(*works: Work, budget: float = 1.0) -> list[float]:
    """Each one's median time. They take turns, so that a slow spell falls on all alike."""
    times: list[list[float]] = [[] for _ in works]
    for work in works:
        work()
    end = time.perf_counter() + budget
    while len(times[0]) < 5 or time.perf_counter() < end:
        for work, taken in zip(works, times, strict=True):
            began = time.perf_counter()
            work()
            taken.append(time.perf_counter() - began)
    return [statistics.median(taken) for taken in times]


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def compared(pairs: Sequence[tuple[float, float]]) -> str:
    """Three cells of a table: each side's median time, and the median ratio with its range."""
    ratios = [theirs / ours for theirs, ours in pairs]
    digits = 2 if statistics.median(ratios) < 10 else 0
    middle, low, high = (f"{pick(ratios):,.{digits}f}" for pick in (statistics.median, min, max))
    times = (duration(statistics.median(side)) for side in zip(*pairs, strict=True))
    return f"{' | '.join(times)} | {middle} ({low} to {high})"


def arrays(frame: pd.DataFrame) -> list[tuple[np.ndarray, ...]]:
    arms = (frame[frame.arm == label] for label in ("control", "treatment"))
    return [tuple(arm[name].to_numpy() for name in ("cost", "qaly", "cluster")) for arm in arms]


def completed(frame: pd.DataFrame, auxiliary: list[str]) -> pd.DataFrame:
    return crtcea.impute(crtcea.Trial(frame), auxiliary=auxiliary, imputations=2)[0]


def by_visit(frame: pd.DataFrame, auxiliary: list[str]) -> pd.DataFrame:
    """The trial with two costs, of which 30% are zero, and three utilities."""
    whole, random = completed(frame, auxiliary), np.random.default_rng(0)

    def some(share: float) -> np.ndarray:
        return random.random(len(frame)) < share

    return frame.assign(
        **{
            f"c{j}": (whole.cost * random.gamma(3, 1 / 6, len(frame)) * ~some(0.3)).mask(some(0.25))
            for j in (1, 2)
        },
        **{
            f"u{j}": (whole.qaly + random.normal(0, 0.02, len(frame))).mask(some(0.1 * j))
            for j in (0, 1, 2)
        },
    )


def fits(frame: pd.DataFrame, cost_model: str) -> Callable[[], list[crtcea.Fit]]:
    arms = arrays(frame)
    return lambda: [crtcea.fit_arm(*arm, cost_model) for arm in arms]


def analysis(
    frame: pd.DataFrame, trial: dict | None = None, threads: int = 1, **options: object
) -> Work:
    """Frame in, table out."""
    return lambda: crtcea.analyse(
        crtcea.Trial(frame, **trial or {}), threads=threads, **options
    ).inb()


def chains(
    frame: pd.DataFrame, auxiliary: list[str], iterations: int, visits: bool = False
) -> Callable[[], _core.Imputations]:
    """Two chains an arm that share the iterations, with set-up and diagnostics. They run on log
    costs, or with `visits` on the Normal scores of the columns of `by_visit`."""
    trial = crtcea.Trial(frame, **VISITS) if visits else crtcea.Trial(frame)
    imputed = crtcea.impute(trial, auxiliary=auxiliary, imputations=2)
    dataset = completed_of(imputed).dataset
    arms = [core_arms(dataset)[index] for index in dataset.order]
    options = chain_options(crtcea.Plan(imputations=2, cost_scale="auto" if visits else "log"))
    options.chains = 2
    options.first_window = options.last_window = iterations // 2
    return lambda: _core.impute(arms, options, 1, None)


def evaluations(frame: pd.DataFrame, repeats: int, nodes: int | None = None) -> Work:
    """The Gamma likelihood with its derivatives at each arm's maximum."""
    calls = []
    for cost, effect, cluster in arrays(frame):
        p = crtcea.fit_arm(cost, effect, cluster).parameters
        money, health = cost.std(), effect.std()
        point = [
            p["beta"] / money,
            -2 * np.log(p["dispersion"]),
            (p["gamma"] + p["alpha"] * cost.mean() - effect.mean()) / health,
            p["alpha"] * money / health,
            2 * np.log(p["sigma_q"] / health),
            p["sigma_u"] / money,
            p["rho"] * p["sigma_w"] / health,
            np.sqrt(1 - p["rho"] ** 2) * p["sigma_w"] / health,
        ]
        codes = pd.factorize(cluster)[0].astype(np.int32)
        calls.append(
            (cost, effect, codes, fit_options("gamma", "identity", nodes), [], [], np.array(point))
        )
    return lambda: [_core.probe_likelihood(*call, repeats) for call in calls]


def effective_size(draws: np.ndarray) -> float:
    """Geyer's initial monotone sequence, for chains × draws; the same for every sampler."""
    length = draws.shape[1]
    spectrum = np.abs(np.fft.rfft(draws - draws.mean(), 2 * length)) ** 2
    covariance = np.fft.irfft(spectrum)[:, : length // 2 * 2].mean(axis=0)
    pairs = np.minimum.accumulate((covariance / covariance[0]).reshape(-1, 2).sum(axis=1))
    return float(draws.size / max(1, 2 * pairs[pairs > 0].sum() - 1))
