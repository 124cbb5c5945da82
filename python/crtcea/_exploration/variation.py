"""How the increments vary by site, or by time since a cluster crossed over."""

import itertools
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from crtcea._arrays import Mask
from crtcea._disclosure import conceals_outcome
from crtcea._errors import InputError, warn
from crtcea._estimators import shared
from crtcea._estimators.by_site import SiteMeans
from crtcea._estimators.estimates import Cell, Estimates
from crtcea._exploration.subgroups import interaction, level_row
from crtcea._exploration.tables import by_treatment
from crtcea._imputation.imputed import Data, opened, trial_of
from crtcea._inference.analyse import Analysis, prepare
from crtcea._inference.basis import basis_of, stated_direction
from crtcea._inference.contrasts import EACH_OUTCOME, gain_sign
from crtcea._messages import keyword
from crtcea._plan import Plan, resolved
from crtcea._spec.thresholds import THRESHOLDS, checked_threshold
from crtcea._trial.captions import Captions
from crtcea._trial.evaluation import thresholds_for
from crtcea._trial.trial import design_of, people_of, spec_of
from crtcea._words import counted

#: A row's label, its treatment, and the estimates of the control and that treatment.
_Row = tuple[Hashable, int, Estimates]


def variation(
    data: Data,
    plan: Plan | None = None,
    *,
    threshold: float = THRESHOLDS[0],
    threads: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The increments in each site; or with periods, at each time since a cluster crossed over.

    The columns are those of `subgroups`, and "p_interaction" tests whether net benefit is the same
    in every row. Sites that are too small to show share one row. The other arguments are those of
    `analyse`.
    """
    threshold = checked_threshold(thresholds_for(trial_of(data := opened(data)), threshold))
    analysis = prepare(data, plan, options, threads)
    table = variation_of(analysis, threshold)
    warn(analysis.valued.completed.warnings)
    return table


def variation_of(analysis: Analysis, threshold: float) -> pd.DataFrame:
    trial, plan = analysis.trial, resolved(analysis.plan)
    design, basis = design_of(trial), basis_of(trial)
    if not design.shared:
        raise InputError(
            f"The trial has neither sites nor periods. Name them in {keyword('site')} or "
            f"{keyword('period')}, or for the levels of any other column use subgroups."
        )
    benefit = np.array([-1, threshold * gain_sign(spec_of(trial).lower_is_better)])
    mixes = dict(zip(("", "_cost", "_effect"), [benefit, *EACH_OUTCOME], strict=True))
    tests: dict[int, dict[str, float]] = {}
    found = (_by_site if design.site else _by_time)(analysis, mixes, tests)
    rows = {
        (label, pair.cells[1].label): level_row(pair, plan, basis, threshold)
        | {f"p_interaction{name}": p for name, p in tests[treatment].items()}
        for label, treatment, pair in found
    }
    if not rows:
        raise InputError("Too few people are in sites that hold both arms for any to be shown.")
    name = design.site.column if design.site else "periods since crossing"
    label = Captions(people_of(trial)).column(name)
    attrs = {"confidence": plan.confidence, "label": label, **stated_direction(trial)}
    return by_treatment(rows, name, design, threshold=threshold, **attrs)


def _by_site(analysis: Analysis, mixes: dict[str, Any], tests: dict[int, Any]) -> Iterator[_Row]:
    """It fills in `tests`, by treatment."""
    found, site = SiteMeans(analysis.valued, analysis.threads), design_of(analysis.trial).site
    assert site is not None
    captions = Captions(people_of(analysis.trial))
    for treatment in range(1, found.counts.shape[1]):
        if not found.df[[0, treatment]].all():
            raise InputError(
                "No site has two clusters in one arm, so a site's own increment has no standard "
                "error. Merge the sites into a few groups, and use subgroups."
            )
        tests[treatment] = {name: found.p_value(treatment, mix) for name, mix in mixes.items()}
        both = np.flatnonzero(found.counts[:, [0, treatment]].all(axis=1)).tolist()
        shown = [x for x in both if _is_safe(analysis, site.codes == x, treatment)]
        small = sorted(set(both) - set(shown))
        # Otherwise the answer, less the sites that are shown, would give the small ones away.
        while small and shown and not _is_safe(analysis, np.isin(site.codes, small), treatment):
            small.append(min(shown, key=lambda x: found.counts[x].sum()))
            shown.remove(small[-1])
        for code in sorted(shown, key=lambda x: (len(str(site.names[x])), str(site.names[x]))):
            label = captions.level(site.column, site.names[code])
            yield label, treatment, _sites_together(analysis, found, [code], treatment)
        if small and _is_safe(analysis, np.isin(site.codes, small), treatment):
            label = counted(len(small), "smaller site")
            yield label, treatment, _sites_together(analysis, found, small, treatment)


def _members(analysis: Analysis, chosen: Mask, treatment: int) -> Iterator[tuple[Hashable, Any]]:
    """The label of the control and of the treatment, with their chosen rows that are analysed."""
    dataset = analysis.valued.dataset
    for arm in (dataset.arms[dataset.order[place]] for place in (0, treatment)):
        yield arm.label, arm.rows[chosen[arm.rows]]


def _is_safe(analysis: Analysis, chosen: Mask, treatment: int) -> bool:
    """Under the rule on sharing. A total that few people have still rests on its parts."""
    people = people_of(analysis.trial)
    return all(
        any(conceals_outcome(people.values[name][rows]) for name in columns)
        for _, rows in _members(analysis, chosen, treatment)
        for columns in people.outcomes.values()
    )


def _sites_together(
    analysis: Analysis, found: SiteMeans, sites: list[int], treatment: int
) -> Estimates:
    """Each site has the same weight in both arms, so that its level cancels."""
    design, pair = design_of(analysis.trial), [0, treatment]
    assert design.site is not None
    counts = found.counts[sites][:, pair]
    weights = 1 / (1 / counts).sum(axis=1)
    weights /= weights.sum()
    means = np.einsum("s,msaj->maj", weights, found.means[:, sites][:, :, pair]).reshape(-1, 4)
    own = found.covariances[:, pair] * (weights**2 @ (1 / counts))[:, None, None]
    covariances = np.einsum("majk,ab->majbk", own, np.eye(2)).reshape(-1, 4, 4)
    members = _members(analysis, np.isin(design.site.codes, sites), treatment)
    cells = (
        Cell(label, len(rows), len(np.unique(design.cluster[rows])), df, len(means) > 1)
        for (label, rows), df in zip(members, found.df[pair], strict=True)
    )
    return Estimates(tuple(cells), means, covariances, independent=False)


def _by_time(analysis: Analysis, mixes: dict[str, Any], tests: dict[int, Any]) -> Iterator[_Row]:
    """The same model as the answer's, with a mean for each treatment at each time since crossing.
    It fills in `tests`, by treatment."""
    dataset = analysis.valued.dataset
    design, rows = dataset.design, np.concatenate([arm.rows for arm in dataset.arms])
    assert design.since is not None
    arm = design.shown_places
    pairs = np.column_stack([arm, design.since * (arm > 0)])
    kinds = [tuple(x) for x in np.unique(pairs[rows], axis=0).tolist()]
    cell = np.full(len(arm), -1, np.int32)
    for place, kind in enumerate(kinds):
        cell[(pairs == kind).all(axis=1)] = place
    groups = {x: [j for j, own in enumerate(kinds) if own[0] == x] for x in range(1, arm.max() + 1)}
    unit = np.eye(len(kinds))
    gaps = {
        x: [unit[b] - unit[a] for a, b in itertools.combinations(own, 2)]
        for x, own in groups.items()
    }
    labels = [design.shown_arms[x].label for x, _ in kinds]
    plan, contrasts = resolved(analysis.plan), [*itertools.chain(*gaps.values())]
    estimates, df = shared.cell_means(
        analysis.valued, plan, analysis.threads, contrasts, (cell, labels)
    )
    for treatment, places in groups.items():
        own, df = np.split(df.reshape(2, -1), [len(gaps[treatment])], axis=1)
        tested = gaps[treatment][: len(places) - 1]
        tests[treatment] = {
            name: interaction(estimates, tested, own, mix) if tested else np.nan
            for name, mix in mixes.items()
        }
        for place in places:
            if _is_safe(analysis, (cell == 0) | (cell == place), treatment):
                yield kinds[place][1], treatment, estimates.among([0, place])
