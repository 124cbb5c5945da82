"""A small simulated trial gets finite results, unless its data give a reason for a refusal.

`obstacles` finds those reasons from the data and the plan, with no help from crtcea.
"""

import json
import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import crtcea

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")

TRIALS = 400
SHAPES = {
    "skewed": lambda r, cluster: r.gamma(2, 1, len(cluster)),
    "wild": lambda r, cluster: r.lognormal(0, 6, len(cluster)),
    "zeros": lambda r, cluster: r.gamma(2, 1, len(cluster)) * (r.random(len(cluster)) < 0.5),
    "signed": lambda r, cluster: r.normal(0, 1, len(cluster)),
    "ties": lambda r, cluster: r.integers(1, 3, len(cluster)),
    "spike": lambda r, cluster: np.where(r.random(len(cluster)) < 0.8, 1.0, r.random(len(cluster))),
    "narrow": lambda r, cluster: 1 + 1e-9 * r.random(len(cluster)),
    "outlier": lambda r, cluster: r.random(len(cluster)) + 1e9 * (r.random(len(cluster)) < 0.05),
    "by cluster": lambda r, cluster: r.gamma(2, 1, cluster.max() + 1)[cluster],
}
OPTIONS = {
    "missing": ["multilevel", "single-level", "complete-case"],
    "cost_model": ["gamma", "lognormal", "normal"],
    "auxiliary": [[], ["x"], ["x", "kind"]],
    "cluster_size": [False, True],
    "cost_scale": ["auto", "auto", "log", "identity"],
    "draws": ["normal", "pmm"],
    "zero_costs": ["two-part", "drop"],
    "small_sample": [True, False],
}
VARIANTS = [
    {"method": "model"},
    {"method": "model"},
    {"method": "gee"},
    {"method": "bootstrap"},
    {"method": "model", "adjust": {"cost": ["x"], "effect": ["x", "kind"]}},
]

#: Each obstacle, and how a refusal names it.
CAUSES = {
    "one cluster": "only one cluster|never observed|Nobody is left",
    "constant": "is constant|is the same for everyone",
    "negative": "negative cost",
    "no covariate": "covariate .* is never observed",
    "equal means": "has the same mean",
    "few positive": "Only one cluster has a positive cost|Every positive cost is the same",
    "flat clusters": "does not vary within any cluster",
    "few clusters": "too few for . cluster-level",
    "exact fit": "no maximum|do not determine the means|is the (cost|effect) itself",
    "lone people": "no maximum|do not determine the means",
}
#: A spread below this share of the values' size is lost in rounding once it is squared.
RESOLUTION = 1e-6


def simulated(seed):
    """A frame and a plan."""
    random = np.random.default_rng(seed)

    def pick(choices):
        return choices[random.integers(len(choices))]

    largest = pick([1, 2, 4, 7, 7, 7, 7, 7])
    arms = [random.integers(1, largest + 1, random.integers(2, 7)) for _ in range(2)]
    cluster = np.repeat(np.arange(sum(map(len, arms))), np.concatenate(arms))
    frame = pd.DataFrame({"arm": cluster >= len(arms[0]), "cluster": cluster})
    for name in ("cost", "qaly", "x"):
        frame[name] = SHAPES[pick(list(SHAPES))](random, cluster) * pick([1.0, 1e-12, 1e12])
    if random.random() < 0.1:
        frame[pick(["qaly", "x"])] = frame.cost
    frame["kind"] = random.choice(list("abc"), len(frame))
    for name in ("cost", "qaly", "x", "kind"):
        frame[name] = frame[name].mask(random.random(len(frame)) < pick([0, 0.2, 0.5]))
    return frame, {name: pick(choices) for name, choices in OPTIONS.items()} | pick(VARIANTS)


def unexplained(values, *predictors):
    """The share of the values' size that least squares on a constant and the predictors leaves."""
    values = np.asarray(values, float)
    design = np.column_stack([np.ones(len(values)), *predictors]).astype(float)
    if not values.any():
        return 0
    design[:, 1:] -= design[:, 1:].mean(axis=0)
    design /= np.where(design.any(axis=0), abs(design).max(axis=0), 1)
    residuals = values - design @ np.linalg.lstsq(design, values, rcond=1e-12)[0]
    return abs(residuals).max() / abs(values).max()


def indicators(labels):
    return labels.to_numpy()[:, None] == labels.dropna().unique().astype(object)


def strata(rows):
    """With one person in each cluster, the model has only the spread between clusters."""
    return [] if rows.cluster.is_unique else [indicators(rows.cluster)]


def obstacles(frame, plan):
    """Yields each obstacle, and whether it is certain.

    One is uncertain if imputed values or rounding decide whether it stands.
    """
    skewed = plan["method"] == "model" and plan["cost_model"] != "normal"
    imputing = plan["missing"] != "complete-case"
    if (frame.cost < 0).any() and (skewed or (imputing and plan["cost_scale"] == "log")):
        yield "negative", skewed
    for _, everyone in frame.groupby("arm"):
        arm = everyone[everyone.cost != 0] if plan["zero_costs"] == "drop" else everyone
        if not imputing:
            arm = arm.dropna(subset=["cost", "qaly"])
        found = [(name, True) for rows in (everyone, arm) for name in lack_of_data(rows)]
        if "adjust" in plan and arm[["x", "kind"]].isna().all().any():
            found.append(("no covariate", True))
        if found:
            yield from found
        elif plan["method"] == "model":
            yield from model_obstacles(arm, skewed, "adjust" in plan)
        else:
            for outcome in ("cost", "qaly"):
                if unexplained(arm.groupby("cluster")[outcome].mean().dropna()) < 1e-14:
                    yield "equal means", False


def lack_of_data(rows):
    for outcome in ("cost", "qaly"):
        values, clusters = rows[outcome].to_numpy(), rows.cluster.to_numpy()
        seen = ~np.isnan(values)
        if len(set(clusters[seen])) < 2:
            yield "one cluster"
        if len(set(values[seen])) == 1:
            yield "constant"


def model_obstacles(arm, skewed, adjusted):
    complete = arm[["cost", "qaly"]].notna().all(axis=None)
    costs = arm[arm.cost > 0] if skewed else arm.dropna(subset="cost")
    if costs.cluster.nunique() < 2 or costs.cost.nunique() < 2:
        yield "few positive", complete
        return
    if skewed and costs.cluster.is_unique:  # The likelihood is nearly flat; see docs/limits.md.
        yield "lone people", False
    for rows, outcome in ((costs, "cost"), (arm.dropna(subset="qaly"), "qaly")):
        flat = unexplained(rows[outcome], indicators(rows.cluster)) < RESOLUTION
        if flat and not arm.cluster.is_unique:
            repeats = rows.groupby("cluster")[outcome].nunique().max() == 1
            yield "flat clusters", complete and repeats and not rows.cluster.is_unique
            yield "exact fit", False

    # A regression that leaves no residual within clusters has an unbounded likelihood.
    pairs = arm.dropna(subset=["cost", "qaly"])
    predictors = [pairs.cost]
    if adjusted:
        costs, pairs = costs.dropna(subset="x"), pairs.dropna(subset=["x", "kind"])
        predictors = [pairs.cost, pairs.x, indicators(pairs.kind)]
        scale = np.log(costs.cost) if skewed else costs.cost
        if unexplained(scale, costs.x, *strata(costs)) < RESOLUTION:
            yield "exact fit", False
        with_x, with_kind = arm.dropna(subset="x"), arm.dropna(subset="kind")
        levels = "abc" if len(with_kind) < len(arm) else set(arm.kind)
        columns = [(with_x.x, with_x), *((with_kind.kind == x, with_kind) for x in levels)]
        flat = sum(unexplained(x, indicators(rows.cluster)) < RESOLUTION for x, rows in columns)
        if flat > arm.cluster.nunique() - 2:
            yield "few clusters", False
    if unexplained(pairs.qaly, *predictors, *strata(pairs)) < RESOLUTION:
        yield "exact fit", False


def outcome_of(frame, plan):
    """The message of the refusal, or None for an answer, which must be finite."""
    try:
        result = crtcea.analyse(crtcea.Trial(frame), imputations=2, threads=1, **plan)
    except (crtcea.InputError, crtcea.ConvergenceError) as error:
        return str(error)
    for table in (result.arms, result.increments, result.inb()):
        assert np.isfinite(table.drop(columns="df", errors="ignore")).all(axis=None)
    assert (result.increments.df > 0).all()
    assert "nan" not in str(result).split()
    assert json.loads(result.to_json())["format"] >= 1
    return None


def is_absurd(refusal):
    """Whether it refuses a model's mean that is over three times the data's own."""
    means = re.search(r"would be (\S+), where the data's own mean is (\S+)\. ", refusal)
    return bool(means) and float(means[1].replace(",", "")) > 3 * float(means[2].replace(",", ""))


def test_a_trial_is_answered_unless_there_is_a_cause_to_refuse_it():
    problems, kinds = [], Counter()
    for seed in range(TRIALS):
        frame, plan = simulated(seed)
        found, refusal = set(obstacles(frame, plan)), outcome_of(frame, plan)
        certain = sorted(name for name, sure in found if sure)
        kinds["impossible" if certain else "doubtful" if found else "analysable"] += 1
        if refusal is None and certain:
            problems.append(f"simulated({seed}) was answered despite {certain}")
        if refusal is not None and is_absurd(refusal):
            continue
        if refusal is not None and not any(re.search(CAUSES[name], refusal) for name, _ in found):
            problems.append(f"simulated({seed}), with the obstacles {sorted(found)}: {refusal}")
    assert problems == []
    # A rule that excused most refusals would demand little.
    assert kinds["analysable"] > 0.35 * TRIALS, kinds
    assert kinds["doubtful"] < 0.3 * TRIALS, kinds
