"""A trial's clusters, missing values, outcomes and baseline balance."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from crtcea._arrays import Floats, Mask
from crtcea._disclosure import conceals_outcome, median, rare
from crtcea._errors import InputError, marked
from crtcea._exploration.regression import linear
from crtcea._exploration.tabular import Tabular, labelled
from crtcea._files.columns import plain
from crtcea._imputation.imputed import Data, trial_of
from crtcea._messages import shareable
from crtcea._spec.outcomes import OUTCOMES
from crtcea._trial.captions import Captions
from crtcea._trial.covariates import Encoded
from crtcea._trial.trial import Trial, design_of, observed, people_of, with_categories


def roles(arms: int) -> list[str]:
    """What each arm's columns start with, control first."""
    return ["control", "treatment", *(f"treatment{number}" for number in range(2, arms))]


@dataclass(frozen=True, eq=False, repr=False)
class Description(Tabular):
    """What `describe` returns. docs/missing.md lists each table's columns.

    Attributes:
        arms: People, clusters and their sizes, and clusters with no observed outcome.
        missing: Missing values by variable and arm.
        patterns: How many people lack each set of outcome columns.
        outcomes: The observed costs and effects: location, spread, skewness, zeros and ICC.
        balance: The baseline columns by arm, with standardised differences.
        clusters: Each cluster's size and missing outcomes.
        notes: The columns that `balance` could not take, and cautions about the others.
    """

    arms: pd.DataFrame
    missing: pd.DataFrame
    patterns: pd.DataFrame
    outcomes: pd.DataFrame
    balance: pd.DataFrame
    clusters: pd.DataFrame
    notes: tuple[str, ...]


def describe(trial: Data, baseline: Sequence[str] | None = None) -> Description:
    """Describe the data as they are, with nothing imputed.

    Args:
        baseline: The columns to count and compare beside the outcomes. By default, all others.
    """
    trial = trial_of(trial)
    # Codes that the user has words for are described level by level.
    trial = with_categories(trial, people_of(trial).level_labels)
    people = people_of(trial)
    names: list[Any] = people.column_names(baseline, "baseline")
    if baseline is None:
        used = [*people.design_columns, *people.follow_up_columns]
        names = [name for name in people.frame.columns if name not in used]
    encoded, gaps, notes = [], {}, []
    for name in names:
        try:
            each = people.encoded(name, "baseline")
        except InputError as error:
            if baseline is not None:
                raise
            gaps[name] = people.frame[[name]].isna().all(axis="columns").to_numpy()
            notes.append(f"Not compared: {shareable(marked(error))}")
        else:
            gaps[name] = np.isnan(each.arrays[0])
            encoded.append(each)
            notes += map(shareable, each.warnings)
    captions, clusters = Captions(people), cluster_table(trial)
    sites = [captions.level(people.cluster_column or "", code) for _, code in clusters.index]
    return Description(
        arms=_arms(clusters),
        missing=_missing(trial, gaps, captions),
        patterns=_patterns(trial, captions),
        outcomes=_outcomes(trial),
        balance=_balance(trial, encoded, captions),
        clusters=labelled(clusters, sites),
        notes=tuple(map(captions.explained, notes)),
    )


def cluster_table(trial: Trial) -> pd.DataFrame:
    """Within an arm, row i is the cluster whose code is i."""
    people = people_of(trial)
    parts, index = [], []
    for arm in design_of(trial).shown_arms:
        first = arm.rows[np.unique(arm.clusters, return_index=True)[1]]
        names: Any = range(1, len(first) + 1)  # People's own ids are for nobody else to see.
        if people.cluster_column and not arm.unclustered:
            names = people.frame[people.cluster_column].iloc[first]
        index += [(arm.label, plain(name)) for name in names]
        cost, effect = (np.isnan(observed(trial, outcome)[arm.rows]) for outcome in OUTCOMES)
        counts = {
            "people": np.ones_like(cost),
            "missing_cost": cost,
            "missing_effect": effect,
            "missing_both": cost & effect,
        }
        parts.append(pd.DataFrame(counts).groupby(arm.clusters).sum())
    return pd.concat(parts).set_axis(pd.MultiIndex.from_tuples(index, names=["arm", "cluster"]))


def _arms(clusters: pd.DataFrame) -> pd.DataFrame:
    rows = {}
    for label, arm in clusters.groupby(level="arm", sort=False):
        sizes = arm["people"]
        rows[label] = {
            "people": sizes.sum(),
            "complete_cases": (
                sizes - arm["missing_cost"] - arm["missing_effect"] + arm["missing_both"]
            ).sum(),
            "clusters": len(arm),
            "size_mean": sizes.mean(),
            "size_cv": sizes.std() / sizes.mean(),
            "size_min": sizes.min(),
            "size_median": sizes.median(),
            "size_max": sizes.max(),
            "clusters_without_cost": (arm["missing_cost"] == sizes).sum(),
            "clusters_without_effect": (arm["missing_effect"] == sizes).sum(),
            "clusters_without_either": (arm["missing_both"] == sizes).sum(),
        }
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="arm"))


def _missing(trial: Trial, baseline: dict[str, Mask], captions: Captions) -> pd.DataFrame:
    people = people_of(trial)
    gaps = {}
    for outcome, columns in people.outcomes.items():
        if len(columns) > 1:
            gaps[f"{outcome} (total)"] = np.isnan(observed(trial, outcome))
        gaps |= {name: np.isnan(people.values[name]) for name in columns}
    gaps |= baseline
    counts = [[gap[arm.rows].sum() for arm in design_of(trial).shown_arms] for gap in gaps.values()]
    table = _with_shares(trial, np.array(counts), pd.Index(list(gaps), name="variable"))
    return labelled(table, list(map(captions.column, gaps)))


def _patterns(trial: Trial, captions: Captions) -> pd.DataFrame:
    people = people_of(trial)
    names = people.outcome_columns
    gaps = np.column_stack([np.isnan(people.values[name]) for name in names])
    patterns, codes = np.unique(gaps, axis=0, return_inverse=True)
    counts = np.column_stack(
        [
            np.bincount(codes.ravel()[arm.rows], minlength=len(patterns))
            for arm in design_of(trial).shown_arms
        ]
    )
    lacking, labels = (
        [", ".join(np.array(words, dtype=str)[row]) or "nothing" for row in patterns]
        for words in (names, list(map(captions.column, names)))
    )
    table = labelled(_with_shares(trial, counts, pd.Index(lacking, name="missing")), labels)
    return table.iloc[np.argsort(-counts.sum(axis=1), kind="stable")]


def _with_shares(trial: Trial, counts: Any, index: pd.Index) -> pd.DataFrame:
    design = design_of(trial)
    columns: dict[str, Any] = {}
    for role, arm, count in zip(roles(len(design.arms)), design.shown_arms, counts.T, strict=True):
        columns |= {f"{role}_count": count, f"{role}_share": count / len(arm.rows)}
    return pd.DataFrame(columns, index)


def _outcomes(trial: Trial) -> pd.DataFrame:
    rows = {}
    for outcome in OUTCOMES:
        for arm in design_of(trial).shown_arms:
            values = observed(trial, outcome)[arm.rows]
            seen = ~np.isnan(values)
            safe = _for_summary(values)
            fit = linear(values[seen], np.empty((seen.sum(), 0)), arm.clusters[seen])
            rows[outcome, arm.label] = {
                "observed": int(seen.sum()),
                "mean": safe.mean(),
                "sd": safe.std(),
                "median": median(safe.to_numpy()),
                # pandas takes a tiny variance for none, so give it none of the user's units.
                "skewness": (safe / safe.std()).skew() if safe.nunique() > 1 else math.nan,
                "zeros": (values == 0).sum(),
                "icc": fit.icc if fit and arm.is_clustered else math.nan,
            }
    index = pd.MultiIndex.from_tuples(list(rows), names=["outcome", "arm"])
    return pd.DataFrame(list(rows.values()), index)


def _for_summary(values: Floats) -> pd.Series:
    """Those observed; or none, if a summary would give one of them away."""
    return pd.Series(values[~np.isnan(values) & conceals_outcome(values)])


def _balance(trial: Trial, columns: Sequence[Encoded], captions: Captions) -> pd.DataFrame:
    design = design_of(trial)
    names, labels, rows = [], [], []
    for name, values in (term for each in columns for term in _terms(each)):
        arms = [_for_summary(values[arm.rows]) for arm in design.shown_arms]
        codes = np.unique(values[~np.isnan(values)])
        binary = bool(np.isin(codes, (0, 1)).all())
        means, sds = [x.mean() for x in arms], [x.std(ddof=0 if binary else 1) for x in arms]
        spreads = [math.hypot(sds[0], sd) / math.sqrt(2) for sd in sds]
        gaps = [
            (x - means[0]) / sd if sd > 0 else math.nan
            for x, sd in zip(means, spreads, strict=True)
        ]
        gap = max(gaps[1:], key=abs)
        label = captions.term(name)
        if binary and captions.level(name, 1) != "1":  # The share is that of code 1.
            label = captions.term(f"{name}=1")
        elif not binary and conceals_outcome(values):
            label = captions.coded(name, codes[:3].tolist())
        names.append(name)
        labels.append(label)
        rows.append((binary, *itertools.chain(*zip(means, sds, strict=True)), gap))
    headings = [f"{role}_{part}" for role in roles(len(design.arms)) for part in ("mean", "sd")]
    table = pd.DataFrame(
        rows, pd.Index(names, name="variable"), ["binary", *headings, "standardised_difference"]
    )
    return labelled(table, labels)


def _terms(each: Encoded) -> Iterator[tuple[str, Floats]]:
    """A number as it is; a category as an indicator for every level, the reference too. The rare
    levels share one, since each may be one person's."""
    if each.levels is None:
        yield each.name, each.arrays[0]
        return
    codes = sum(number * values for number, values in enumerate(each.arrays, start=1))
    levels = list(enumerate(each.levels))
    if not each.ordered:
        levels.sort(key=lambda pair: str(pair[1]).zfill(12 * str(pair[1]).isdigit()))
    few = [code for code, _ in levels if rare(int(np.sum(codes == code)))]
    groups = [(level, [code]) for code, level in levels if code not in few]
    for level, own in [*groups, ("(rare levels)", few)] if few else groups:
        yield f"{each.name}={level}", np.where(np.isnan(codes), np.nan, np.isin(codes, own))
