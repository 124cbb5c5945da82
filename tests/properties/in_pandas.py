"""What a `Study` should give, from first principles. Nothing here uses crtcea."""

import itertools

import numpy as np
import pandas as pd

from properties.studies import TIMES

#: Every visit, death and new year falls between two steps, so the midpoint rule is exact.
_STEP = 0.05
_NOW = np.arange(_STEP / 2, max(TIMES.values()), _STEP)


def totals(study, people, effect="u"):
    """`people`, with each one's "cost" and "effect", which are NaN if a part is missing."""
    costing = study.tables["costing"]
    rates = costing.get("discount", {})
    rates = rates if isinstance(rates, dict) else {"cost": rates, "effect": rates}
    factor = {x: (1 + rates.get(x, 0)) ** -np.floor(_NOW) for x in ("cost", "effect")}
    death = people.get("died", pd.Series(np.nan, people.index)).fillna(np.inf).to_numpy()[:, None]
    cost, area = _intervention(study, people) * _counts(costing, "intervention"), 0
    for (before, start), (visit, end) in itertools.pairwise(TIMES.items()):
        alive = (start < _NOW) & (np.minimum(end, death) > _NOW)
        lived = alive.any(axis=1)
        discount = (alive * factor["cost"]).sum(axis=1) / np.maximum(alive.sum(axis=1), 1)
        for item in (item for item in study.items if _counts(costing, item)):
            price = costing["unit_costs"].get(item, 1)
            cost = cost + (price * discount * people[f"{item}_{visit}"]).where(lived, 0)
        first = people[[f"{effect}_{before}"]].to_numpy()
        last = np.where(death <= end, 0, people[[f"{effect}_{visit}"]])
        length = np.where(death > start, np.minimum(end, death) - start, 1)
        height = first + (last - first) * (_NOW - start) / length
        area = area + _STEP * np.where(alive, height * factor["effect"], 0).sum(axis=1)
    return people.assign(cost=cost, effect=area)


def means(study, people):
    """By arm, the mean cost and effect of the complete cases among `people`, who have totals. They
    are standardised to the covariates of everyone."""
    found = {}
    for outcome in ("cost", "effect"):
        x, whole, arms = _design(study, people, outcome)
        root = np.sqrt(_weights(study, people[whole]))
        fit = np.linalg.lstsq(x[whole] * root[:, None], people[outcome][whole] * root, rcond=None)
        everyone = np.average(x, axis=0, weights=_weights(study, people))
        found[outcome] = fit[0][: len(arms)] + everyone[len(arms) :] @ fit[0][len(arms) :]
    return pd.DataFrame(found, arms)


def pooled_means(study, imputations, effect="u"):
    return sum(means(study, totals(study, x, effect)) for x in imputations) / len(imputations)


def increment_se(study, people, outcome):
    """Bell and McCaffrey's, for arm 2 minus arm 1 in the mean over complete cases."""
    x, whole, _ = _design(study, people, outcome)
    x, y = x[whole], people[outcome][whole].to_numpy()
    solver = np.linalg.pinv(x)
    residuals, variance = y - x @ solver @ y, 0
    for rows in people[whole].groupby(_cluster(study)).indices.values():
        values, vectors = np.linalg.eigh(np.eye(len(rows)) - x[rows] @ solver[:, rows])
        adjusted = vectors / np.sqrt(values) @ vectors.T @ residuals[rows]
        variance += ((solver[1] - solver[0])[rows] @ adjusted) ** 2
    return np.sqrt(variance)


def _design(study, people, outcome):
    names = study.tables["analysis"].get("adjust", {}).get(outcome, [])
    arms = pd.get_dummies(people.arm)
    covariates = (
        pd.get_dummies(people[x], drop_first=True) if x == "region" else people[x] for x in names
    )
    whole = (people.cost + people.effect).notna().to_numpy()
    return np.column_stack([arms, *covariates]).astype(float), whole, list(arms)


def _cluster(study):
    return study.tables["data"].get("cluster", "cluster") or "id"


def _weights(study, people):
    if study.tables["analysis"].get("estimand") != "cluster":
        return np.ones(len(people))
    return 1 / people.groupby(_cluster(study)).arm.transform("size").to_numpy()


def _counts(costing, item):
    categories = costing.get("cost_categories", {})
    category = next((name for name, items in categories.items() if item in items), item)
    return category in costing.get("perspective", [category])


def _intervention(study, people):
    def paid(part):
        spent = study.tables["costing"].get("intervention", {})
        return people.arm.map(lambda arm: spent.get(str(arm), {}).get(part, 0))

    def sharing(group):
        return people.groupby(group).arm.transform("size")

    shared = paid("per_cluster") / sharing(_cluster(study)) + paid("total") / sharing("arm")
    return paid("per_person") + shared
