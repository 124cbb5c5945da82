"""Means over participants or over clusters, standardised for covariates, with robust errors."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from crtcea import _core
from crtcea._arrays import Floats
from crtcea._errors import InputError
from crtcea._estimators import common, shared
from crtcea._estimators.estimates import Cell, Estimates
from crtcea._estimators.telling import Telling
from crtcea._imputation.valued import Valued
from crtcea._plan import Plan
from crtcea._running import progress_bar, thread_count
from crtcea._spec.outcomes import OUTCOMES
from crtcea._words import and_list, listing


def estimate(valued: Valued, plan: Plan, threads: int | None) -> Estimates:
    found = cell_means(valued, plan, threads)[0]
    common.check_variances(found, valued)
    return found


def cell_means(
    valued: Valued, plan: Plan, threads: int | None, contrasts: Sequence[Floats] = ()
) -> tuple[Estimates, Floats]:
    """The cells are the arms, within each subgroup in turn if the dataset has any. Also returns the
    complete-data degrees of freedom of `contrasts` of those cells, for cost and for effect."""
    dataset, by_cluster = valued.dataset, plan.estimand == "cluster"
    if dataset.design.shared:
        return shared.cell_means(valued, plan, threads, contrasts)
    weights = np.empty(0)
    if by_cluster:
        clusters = dataset.design.cluster[dataset.population()]
        weights = 1 / np.bincount(clusters)[clusters]
    same_slopes = plan.slopes == "common"
    groups, arms = valued.subgroup_members(), len(dataset.arms)
    # The core has the arms in order of appearance.
    order = [group * arms + index for group in range(len(groups)) for index in dataset.order]
    with progress_bar() as progress:
        found = _core.standardised_means(
            valued.for_core(),
            by_cluster,
            same_slopes,
            plan.small_sample,
            weights,
            [contrast[np.argsort(order)] for contrast in contrasts],
            thread_count(threads),
            progress,
            next(iter(valued.awaited.values()), None),
        )
    places = [2 * cell + outcome for cell in order for outcome in (0, 1)]
    count, size = len(found.means), len(order)
    means = found.means[:, places]
    covariances = found.covariances.reshape(count, 2 * size, 2 * size)[:, places][:, :, places]
    df = found.df.reshape(count, 2, size, size)[:, :, order][:, :, :, order]
    for outcome, least in zip(OUTCOMES, df.min(axis=(0, 2, 3)), strict=True):
        if least == 0:
            raise InputError(
                f"There are too few clusters for the {outcome} covariates "
                f"{listing(valued.covariates[outcome])}: they leave no variation between clusters "
                "from which to find a standard error. Adjust for fewer cluster-level covariates."
            )
    asked = found.contrast_df.reshape(count, 2, len(contrasts))
    df, contrast_df = (
        x.mean(axis=0) if plan.small_sample else np.full(x.shape[1:], math.inf) for x in (df, asked)
    )

    joined = valued.shares_covariates() or (same_slopes and bool(plan.adjust)) or len(groups) > 1
    cells = []
    for place, (group, index) in enumerate(divmod(cell, arms) for cell in order):
        arm = dataset.arms[index].keeping(groups[group])
        imputed = count > 1 if joined else valued.versions(index) > 1
        least = float(df[:, place, place].min())
        cells.append(Cell(arm.label, len(arm.rows), arm.cluster_count, least, imputed))
    warnings = tuple(
        dict.fromkeys((*_set_aside(found, valued), *common.poor_overlap(valued, same_slopes)))
    )
    estimates = Estimates(tuple(cells), means, covariances, not joined, df, warnings=warnings)
    return common.without_rounding_error(estimates), contrast_df


def _set_aside(found: _core.StandardisedMeans, valued: Valued) -> Iterator[str]:
    for j, outcome in enumerate(OUTCOMES):
        if names := valued.covariate_names(outcome):
            for index, place in sorted(found.aliased[j]):
                where = "" if index < 0 else f" in arm {valued.dataset.arms[index].label!r}"
                if valued.subgroups:
                    where += " in a subgroup"
                yield common.set_aside_covariate(outcome, names[place], where)


def title(plan: Plan) -> str:
    slopes = {"common": ", common slopes", "by-arm": ", slopes by arm"}[plan.slopes]
    name = f"Mean over {plan.estimand}s{' (GEE)' if plan.method == 'gee' else ''}"
    return f"{name}, with cluster-robust errors{slopes if plan.adjust else ''}"


def methods(t: Telling, plan: Plan) -> Iterator[str]:
    if t.spec.site or t.spec.period:
        yield from shared.methods(t, plan)
        return
    counted_once = "person" if plan.estimand == "participant" else "cluster"
    yield (
        f"Each arm's mean cost and mean effect {t.were} averages over its {plan.estimand}s, in "
        f"which every {counted_once} {t('counted', 'count')} equally. No distribution {t.was} "
        "assumed for either."
    )
    yield from common.adjustment_sentences(t, plan)
    if plan.adjust:
        yield (
            f"Adjustment {t.was} by least squares, with "
            f"{'slopes common to the arms' if plan.slopes == 'common' else 'slopes for each arm'}, "
            f"and the means {t.were} standardised to the covariates of all arms together."
        )
    yield (
        f"The covariance of the means {t.was} the {'cluster-' * t.is_clustered}robust one of "
        "generalised estimating equations with an independence working correlation (Liang and "
        "Zeger 1986)."
    )
    if t.unclustered:
        alone = and_list(t.unclustered)
        yield f"Each person in {alone} {t('counted', 'count')} as a cluster of one."
    if plan.small_sample:
        yield f"The covariance {t.had} {common.CORRECTION}."
