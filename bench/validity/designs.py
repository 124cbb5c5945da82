"""The validity study's further designs: deaths, three arms, unclustered arms and subgroups.

    python bench/validity/designs.py [--output build/validity] [--data ../shared/data]

`crtcea.study` makes two-arm cluster trials only, so this file makes and analyses its own. A stopped
run resumes at the next scenario. Changing a scenario to suit a result would void it.
"""

import argparse
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from grid import TRIALS
from scipy import special
from scores import MEANS, markdown, measures

import crtcea

THRESHOLD = 20000
MISSING_SHARE = 0.25
LEAST_REJECTED, MOST_REJECTED = 0.035, 0.065
#: Enough clusters to leave the truth an error of about a hundredth of a trial's standard error.
TRUTH_CLUSTERS = 200_000
PRICE = {"treatment": crtcea.Intervention(per_person=200)}


def with_gaps(frame: pd.DataFrame, seed: int, groups: tuple[list[str], ...]) -> pd.DataFrame:
    """About a quarter of people lack each group of columns, more often if their baseline is bad."""
    random, frame = np.random.default_rng([seed, 1]), frame.copy()
    tendency = 0.5 * random.standard_normal(frame.cluster.max() + 1)[frame.cluster]
    for columns in groups:
        chance = special.expit(-1.37 + frame.baseline + tendency)
        frame.loc[random.random(len(frame)) < chance, columns] = np.nan
    return frame


def mortal_arm(random: np.random.Generator, clusters: int, treated: bool) -> pd.DataFrame:
    """A year with visits at 0, 6 and 12 months. About 15% die, mostly the frail, and the treatment
    saves some of them. The last months of life cost half as much again."""
    cluster = np.repeat(np.arange(clusters), 25)
    frailty, site = random.standard_normal(len(cluster)), random.standard_normal(clusters)[cluster]
    died = random.exponential(size=len(cluster)) / (0.13 * np.exp(0.8 * frailty - 0.25 * treated))
    frame = pd.DataFrame({"cluster": cluster, "baseline": frailty})
    frame["died"] = np.where(died < 1, died, np.nan)
    for visit, time in enumerate((0, 0.5, 1)):
        noise = 0.04 * site + 0.12 * random.standard_normal(len(cluster))
        health = 0.72 - 0.13 * frailty + noise + (time > 0) * (0.03 * treated - 0.1 * (died < 1))
        frame[f"u{visit}"] = np.minimum(health, 1) * (died > time)
        if visit:
            alive = np.clip(2 * (died - time) + 1, 0, 1)
            level = 500 * np.exp(0.3 * frailty - 0.15 * site) * alive * (1 + 0.5 * (alive < 1))
            frame[f"c{visit}"] = level * random.gamma(1.5, 1 / 1.5, len(cluster))
    return frame


def deaths(seed: int, data: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Some drop out before each visit, and do not return. Deaths are known from the register."""
    random = np.random.default_rng(seed)
    frame = stacked(control=mortal_arm(random, 15, False), treatment=mortal_arm(random, 15, True))
    observed = frame.copy()
    for first, health, odds in ((1, frame.u0, -1.8), (2, frame.u1, -1.6)):
        gone = random.random(len(frame)) < special.expit(odds - 4 * (health - 0.72))
        observed.loc[gone, [f"{x}{visit}" for x in "uc" for visit in range(first, 3)]] = np.nan
    return frame, observed


def deaths_truth(data: Path) -> list[float]:
    means = []
    for treated in (False, True):
        x = mortal_arm(np.random.default_rng(0), TRUTH_CLUSTERS, treated)
        first, second = np.fmin(x.died, 0.5), np.fmin(x.died, 1).clip(lower=0.5) - 0.5
        qalys = first * (x.u0 + x.u1) / 2 + second * (x.u1 + x.u2) / 2
        means += [(x.c1 + x.c2).mean() + 200 * treated, qalys.mean()]
    return means


def stacked(**arms: pd.DataFrame) -> pd.DataFrame:
    frame = pd.concat([own.assign(arm=label) for label, own in arms.items()], ignore_index=True)
    return frame.assign(cluster=frame.groupby(["arm", "cluster"]).ngroup())


def simulated(seed: int, data: Path, **arms: dict[str, Any]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each arm has its own options of `crtcea.simulate_trial`."""
    frames = {}
    for place, (label, options) in enumerate(arms.items()):
        frame = crtcea.simulate_trial(seed=len(arms) * seed + place, **options).frame
        frames[label] = frame[frame.arm == "control"]
    frame = stacked(**frames)
    frame["ill"], frame["deprived"] = frame.baseline > 0, frame.cluster % 2 == 0
    return frame, with_gaps(frame, seed, (["cost"], ["qaly"]))


@cache
def pbs_people(data: Path) -> pd.DataFrame:
    people = pd.read_csv(data / "pbs_wide.csv").dropna(subset=["cost", "qaly"])
    return people.assign(baseline=special.ndtri((people.c0.rank() - 0.5) / len(people)))


def pbs_people_alone(seed: int, data: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    people = pbs_people(data).sample(240, replace=True, random_state=seed, ignore_index=True)
    frame = people.assign(arm=np.resize(["control", "treatment"], 240), cluster=people.index)
    frame = frame[["arm", "cluster", "cost", "qaly", "baseline", "c0", "u0"]]
    return frame, with_gaps(frame, seed, (["cost", "qaly"],))


def pbs_sites(seed: int, data: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    random, sites = (
        np.random.default_rng(seed),
        list(pbs_people(data).groupby("site").indices.values()),
    )
    rows = np.concatenate(
        [random.choice(sites[i], 15) for i in random.integers(len(sites), size=30)]
    )
    frame = pbs_people(data).iloc[rows].reset_index(drop=True)
    frame = frame.assign(cluster=frame.index // 15, arm=np.repeat(["control", "treatment"], 225))
    frame["band"] = np.digitize(frame.age, [28, 45])
    frame = frame[["arm", "cluster", "cost", "qaly", "baseline", "c0", "u0", "band"]]
    return frame, with_gaps(frame, seed, (["cost", "qaly"],))


def pbs_truth(data: Path) -> list[float]:
    cost, effect = pbs_people(data)[["cost", "qaly"]].mean()
    return [cost, effect, cost + 200, effect]


def arm(cost: float, effect: float, **options: Any) -> dict[str, Any]:
    return {"mean_cost": cost, "mean_effect": effect, "size_cv": 0.5, **options}


_ALONE = {"clusters": 200, "cluster_size": 1, "size_cv": 0}
_GROUPS = {"clusters": 15, "cluster_size": 12, "cost_icc": 0.1, "effect_icc": 0.1}
_THREE = {"A": arm(1000, 0.7), "B": arm(1200, 0.73), "C": arm(1500, 0.74)}
_VISITS = {
    "cost": {"c1": 0.5, "c2": 1},
    "effect": crtcea.Utilities({"u0": 0, "u1": 0.5, "u2": 1}),
    "death": "died",
    "intervention": PRICE,
}
_ADJUSTED = {"adjust": {"cost": ["baseline"], "effect": ["baseline"]}}
_AUXILIARY = {"auxiliary": ["baseline"]}
_PBS = {"auxiliary": ["c0", "u0"]}

#: By name: the trials, the keywords of `Trial` and of `analyse`, and the true arm means.
DESIGNS: dict[
    str, tuple[Callable[..., Any], dict[str, Any], dict[str, Any], Callable[..., Any]]
] = {
    "Deaths with dropout": (deaths, _VISITS, {"adjust": {"effect": ["u0"]}}, deaths_truth),
    "Three arms, adjusted; C against B": (
        partial(simulated, **_THREE),
        {"control": "A"},
        _ADJUSTED,
        lambda _: [1200, 0.73, 1500, 0.74],
    ),
    "Partly clustered; 200 people against 15 groups": (
        partial(simulated, control=arm(1000, 0.7, **_ALONE), treatment=arm(1200, 0.73, **_GROUPS)),
        {"unclustered": ["control"]},
        _AUXILIARY,
        lambda _: [1000, 0.7, 1200, 0.73],
    ),
    "Individually randomised; 200 an arm": (
        partial(simulated, control=arm(1000, 0.7, **_ALONE), treatment=arm(1200, 0.73, **_ALONE)),
        {"cluster": None},
        _AUXILIARY,
        lambda _: [1000, 0.7, 1200, 0.73],
    ),
    "Individually randomised; PBS, 120 an arm": (
        pbs_people_alone,
        {"cluster": None, "intervention": PRICE},
        _PBS,
        pbs_truth,
    ),
}

_NO_INTERACTION = partial(simulated, control=arm(1000, 0.7), treatment=arm(1000, 0.73))
#: By name: the trials, the subgroups' column, and the options of `subgroups`.
INTERACTIONS: dict[str, tuple[Callable[..., Any], str, dict[str, Any]]] = {
    "Two levels of people": (_NO_INTERACTION, "ill", _AUXILIARY),
    "Two levels of clusters": (_NO_INTERACTION, "deprived", _AUXILIARY),
    "Three age bands, in PBS sites": (pbs_sites, "band", _PBS),
}


def analysed(name: str, data: Path, imputations: int, seed: int) -> list[dict[str, Any]]:
    """Rows for `scores.measures`. With more arms than two, the last two are compared."""
    make, keywords, options, _ = DESIGNS[name]
    plans = {"before": {"missing": "complete-case"}, "own": {**options, "imputations": imputations}}
    rows = []
    for (method, plan), frame in zip(plans.items(), make(seed, data), strict=True):
        labels = {"method": method, "trial": seed}
        try:
            trial = crtcea.Trial(frame, **keywords)
            result = crtcea.analyse(trial, estimand="participant", seed=seed, threads=1, **plan)
        except (crtcea.InputError, crtcea.ConvergenceError):
            rows.append({**labels, "quantity": "inb", "estimate": np.nan})
            continue
        result = result.against(*result.arms.index[-2:])
        found = dict(result.increments.iterrows(), inb=result.inb(THRESHOLD).iloc[0])
        rows += [{**labels, "quantity": x, **row} for x, row in found.items()]
        means = result.arms[["mean_cost", "mean_effect"]].to_numpy().ravel()
        rows += [
            {**labels, "quantity": x, "estimate": y} for x, y in zip(MEANS, means, strict=True)
        ]
    return rows


def tested(name: str, data: Path, imputations: int, seed: int) -> list[dict[str, Any]]:
    make, by, options = INTERACTIONS[name]
    try:
        trial = crtcea.Trial(make(seed, data)[1], intervention=PRICE)
        table = crtcea.subgroups(
            trial, by, imputations=imputations, seed=seed, threads=1, **options
        )
    except (crtcea.InputError, crtcea.ConvergenceError):
        return [{"p_interaction": np.nan}]
    return [table.filter(like="p_interaction").iloc[0].to_dict()]


def quietly() -> None:
    warnings.simplefilter("ignore", crtcea.CrtceaWarning)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("build/validity"))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--trials", type=int, default=TRIALS)
    parser.add_argument("--imputations", type=int, default=crtcea.Plan().imputations)
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)

    def run(job: Callable[..., list[dict[str, Any]]], name: str) -> pd.DataFrame:
        path = arguments.output / f"{name}, {arguments.trials}, {arguments.imputations}.csv"
        if not path.exists():
            one = partial(job, name, arguments.data, arguments.imputations)
            with ProcessPoolExecutor(initializer=quietly) as pool:
                found = pool.map(one, range(arguments.trials), chunksize=10)
                pd.DataFrame([row for rows in found for row in rows]).to_csv(path, index=False)
        return pd.read_csv(path)

    scores = {}
    for name, (*_, true_means) in DESIGNS.items():
        truth = pd.Series(true_means(arguments.data), MEANS)
        truth["cost"], truth["effect"] = truth.to_numpy()[2:] - truth.to_numpy()[:2]
        truth["inb"] = THRESHOLD * truth["effect"] - truth["cost"]
        rows = run(analysed, name).set_index(["method", "trial", "quantity"])
        wide = rows[["estimate", "lower", "upper"]].unstack("quantity")
        scores[name] = measures(wide.loc["own"], wide.loc["before"], truth)
    print(markdown(pd.DataFrame(scores).T, share=MISSING_SHARE), end="\n\n", flush=True)

    print("| Subgroups | Net benefit | Cost | Effect | Failed |\n| --- | --: | --: | --: | --: |")
    for name in INTERACTIONS:
        p = run(tested, name)
        shares = (p.dropna() < 0.05).mean()
        cells = [
            f"{x:.1%}" if LEAST_REJECTED <= x <= MOST_REJECTED else f"**{x:.1%}**" for x in shares
        ]
        print(f"| {name} | {' | '.join(cells)} | {p.p_interaction.isna().sum()} |", flush=True)


if __name__ == "__main__":
    main()
