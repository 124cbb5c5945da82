"""Ratios to R, each with a check that the answers agree."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import measures
import numpy as np
import pandas as pd
from peers import Peers
from scipy import stats

import crtcea

#: In standard errors. TMB's Laplace approximation, and the peers' priors, are not crtcea's.
MOST_DISAGREEMENT = 0.3


@dataclass(frozen=True)
class Comparison:
    work: str
    peer: str
    theirs: float
    ours: float
    #: The largest gap between the answers, in standard errors or posterior SDs.
    gap: float
    #: The Monte Carlo error of that gap. With large clusters, the peers' chains barely move.
    noise: float = 0.0

    def __post_init__(self) -> None:
        if not self.gap < MOST_DISAGREEMENT + 3 * self.noise:
            raise AssertionError(f"The answers disagree: {self}")


def _gap(answers: list[dict], means: np.ndarray, errors: np.ndarray) -> float:
    theirs = [np.array([arm[name] for arm in answers]) for name in ("means", "errors")]
    return float(np.abs((np.array(theirs) - [means, errors]) / errors).max())


def fits(peers: Peers, frame: pd.DataFrame) -> Iterator[Comparison]:
    """`frame` has nothing missing."""
    for model, task, peer in (("gamma", "tmb", "TMB"), ("normal", "nlme", "nlme")):
        work = measures.fits(frame, model)
        (theirs, answers), ours = peers.run(task, frame), measures.seconds(work)[0]
        means = np.array([(fit.mean_cost, fit.mean_effect) for fit in work()])
        errors = np.sqrt([np.diag(fit.cov) for fit in work()])
        yield Comparison(
            f"{model.capitalize()} fit", peer, theirs, ours, _gap(answers, means, errors)
        )


def samplers(
    peers: Peers, frame: pd.DataFrame, auxiliary: list[str], iterations: int
) -> Iterator[Comparison]:
    work = measures.chains(frame, auxiliary, iterations)
    settings = {"auxiliary": auxiliary, "iterations": iterations}
    yield from _sampler(peers, "pan", frame, work, settings)
    yield _sampler(peers, "jomo", frame, work, settings)[1]


def visits(peers: Peers, frame: pd.DataFrame, auxiliary: list[str], iterations: int) -> Comparison:
    """jomo gets crtcea's model: the Normal scores of each incomplete visit, on the complete one."""
    frame, responses = measures.by_visit(frame, auxiliary), ["c1", "c2", "u1", "u2"]
    work = measures.chains(frame, auxiliary, iterations, visits=True)
    scores = frame.assign(**frame.groupby("arm", observed=True)[responses].transform(_scores))
    settings = {"responses": responses, "auxiliary": ["u0", *auxiliary], "iterations": iterations}
    return replace(
        _sampler(peers, "jomo", scores, work, settings)[1], work="Effective draw, by visits"
    )


def _scores(column: pd.Series) -> pd.Series:
    """The mean of each value's slice of the standard Normal distribution."""
    low = (column.rank(method="min") - 1) / column.count()
    high = column.rank(method="max") / column.count()
    return (stats.norm.pdf(stats.norm.ppf(low)) - stats.norm.pdf(stats.norm.ppf(high))) / (
        high - low
    )


def _sampler(
    peers: Peers, task: str, frame: pd.DataFrame, work: Callable[[], Any], settings: dict[str, Any]
) -> tuple[Comparison, Comparison]:
    """Seconds for an iteration of both arms, and for an effective draw of the worst parameter."""
    iterations, chains = settings["iterations"], work()
    traces = [
        np.array([t.draws.reshape(2, -1) for t in chains.diagnostics(arm).traces]) for arm in (0, 1)
    ]
    warm_up = iterations // 10
    theirs, answers = peers.run(task, frame, **settings | {"iterations": iterations + warm_up})
    theirs *= iterations / (iterations + warm_up)  # Their burn-in is free; crtcea's is not.
    ours = measures.seconds(work)[0]
    kept = [np.array(arm)[:, None, warm_up:] for arm in answers]
    our_ess, their_ess = (
        min(measures.effective_size(draws) for arm in each for draws in arm)
        for each in (traces, kept)
    )
    # The priors differ most on the cluster covariance, so the check is on the coefficients.
    count = len(settings.get("responses", ("cost", "qaly"))) * (len(settings["auxiliary"]) + 1)
    gap = max(
        float(
            (np.abs(a.mean(axis=(1, 2)) - b.mean(axis=(1, 2))) / a.std(axis=(1, 2)))[:count].max()
        )
        for a, b in zip(kept, traces, strict=True)
    )
    noise = min(measures.effective_size(x) for arm in kept for x in arm[:count]) ** -0.5
    return (
        Comparison("Gibbs iteration", task, theirs / iterations, ours / iterations, gap, noise),
        Comparison("Effective draw", task, theirs / their_ess, ours / our_ess, gap, noise),
    )


def route(peers: Peers, frame: pd.DataFrame, auxiliary: list[str]) -> Iterator[Comparison]:
    """pan gets as few iterations as crtcea's own chains took, although it mixes more slowly."""
    trial = crtcea.Trial(frame)
    chains = crtcea.impute(trial, auxiliary=auxiliary, **measures.PAPER).diagnostics
    lengths = {
        "burn_in": int((chains.burn_in * chains.chains).min()),
        "spacing": int(chains.spacing.min()),
    }
    works = {
        "The paper's `analyse`": measures.analysis(frame, auxiliary=auxiliary, **measures.PAPER),
        "The default `analyse`": measures.analysis(frame, auxiliary=auxiliary),
    }
    before = measures.seconds(*works.values(), budget=3)
    theirs, answers = peers.run("route", frame, auxiliary=auxiliary, imputations=50, **lengths)
    ours = np.mean([before, measures.seconds(*works.values(), budget=3)], axis=0)
    # The R route imputes log costs and makes no small-sample correction.
    arms = crtcea.analyse(
        trial,
        auxiliary=auxiliary,
        cost_scale="log",
        small_sample=False,
        imputations=500,
        **measures.PAPER,
    ).arms
    gap = _gap(
        answers,
        arms[["mean_cost", "mean_effect"]].to_numpy(),
        arms[["se_cost", "se_effect"]].to_numpy(),
    )
    for name, taken in zip(works, ours, strict=True):
        yield Comparison(name, "pan, then TMB", theirs, taken, gap)
