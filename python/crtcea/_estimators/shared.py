"""Means of arms that share sites, or that share clusters in different periods."""

import itertools
import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from crtcea._arrays import Codes, Floats, Mask
from crtcea._errors import InputError
from crtcea._estimators import common
from crtcea._estimators.estimates import Cell, Estimates
from crtcea._estimators.sandwich import Fit, Regression, independent_columns, spread
from crtcea._estimators.telling import Telling
from crtcea._imputation.valued import Valued
from crtcea._messages import keyword
from crtcea._plan import Plan
from crtcea._spec.outcomes import OUTCOMES
from crtcea._trial.design import Design, indicators, renumbered
from crtcea._trial.levels import NOT_FROM_TIME

#: Completed data sets are taken together until they hold this many rows.
_AT_ONCE = 500_000
#: An increment is refused if the residuals can show less than this share of its variance.
_LEAST_SEEN = 0.5


@dataclass(frozen=True, eq=False)
class Versions:
    """Completed data sets that have the same covariates. People run arm by arm."""

    #: For cost and for effect: data sets × people
    outcomes: Floats
    #: For each: covariates × those people, and then any who are only standardised to.
    covariates: list[Floats]
    #: Who is in each subgroup, among the same.
    groups: list[Mask]


def versions(valued: Valued) -> Iterator[Versions]:
    dataset, arms = valued.dataset, range(len(valued.dataset.arms))
    by = [valued.subgroups] if valued.subgroups else []
    varies = any(
        dataset.is_incomplete(index, [*by, *itertools.chain(*valued.covariates.values())])
        for index in arms
    )
    count = valued.completed.imputations.size if varies else max(map(valued.versions, arms))
    totals = [
        valued.totals(x) if valued.versions(x) > 1 else itertools.cycle(valued.totals(x))
        for x in arms
    ]
    first, everyone = dataset.variables[0], dataset.population()
    step = 1 if varies else max(_AT_ONCE // len(everyone), 1)
    for k in range(0, count, step):
        arrays = [values[everyone] for column in first.columns for values in column.arrays]
        if varies:
            completed = (valued.completed.imputations.completed(index, k) for index in arms)
            arrays = list(map(np.concatenate, zip(*completed, strict=False)))
        own = [np.vstack([next(x) for x in totals]) for _ in range(min(step, count - k))]
        levels = [arrays[j] == 1 for name in by for j in first.places(name)]
        yield Versions(
            np.array(own).transpose(2, 0, 1),
            [
                np.array([arrays[j] for j in valued.covariate_places(x)]).reshape(-1, len(everyone))
                for x in OUTCOMES
            ],
            [~np.any([np.zeros(len(everyone), dtype=bool), *levels], axis=0), *levels],
        )


def cell_means(
    valued: Valued,
    plan: Plan,
    contrasts: Sequence[Floats] = (),
    cells: tuple[Codes, Sequence[Hashable]] | None = None,
    between: bool = False,
) -> tuple[Estimates, Floats]:
    """As `standardised.cell_means`. `cells` may give each person another cell than their arm, with
    the cells' labels. With `between`, the cells come again as the comparison between clusters."""
    design = valued.dataset.design
    codes, labels = cells or (design.shown_places, [arm.label for arm in design.shown_arms])
    model, size = _Model(valued, plan, codes, labels), len(labels)
    wholes = versions(replace(valued, valuation=valued.whole)) if valued.whole else None
    found = []
    for each in versions(valued):
        whole = next(wholes) if wholes and design.period else each
        fits = [model.fits(each, j, whole.outcomes[j], between) for j in range(len(OUTCOMES))]
        means = np.stack([np.hstack([x.means for x in own]) for own in fits], axis=2)
        influence = np.stack([np.dstack([x.influence for x in own]) for own in fits], axis=3)
        influence = influence.reshape(*influence.shape[:2], -1)
        df = [model.degrees_of_freedom(own, contrasts) for own in fits]
        found.append(
            (
                means.reshape(len(means), -1),
                np.einsum("bji,bjk->bik", influence, influence),
                *(np.array([[own[part] for own in df]] * len(means)) for part in (0, 1)),
            )
        )
    means, covariances, pair_df, contrast_df = map(np.concatenate, zip(*found, strict=True))
    pair_df, contrast_df = pair_df.mean(axis=0), contrast_df.mean(axis=0)
    described = []
    for place in range(means.shape[1] // 2):
        group, cell = divmod(place, size)
        members = valued.subgroup_members()[0 if between else group] & (codes == cell)
        own = design.cluster[model.rows[members[model.rows]]]
        least = float(pair_df[:, place, place].min())
        described.append(Cell(labels[cell], len(own), len(np.unique(own)), least, len(means) > 1))
    warnings = (*model.set_aside, *common.poor_overlap(valued, plan.slopes == "common"))
    estimates = Estimates(tuple(described), means, covariances, False, pair_df, warnings=warnings)
    return common.without_rounding_error(estimates), contrast_df


class _Model:
    """Each subgroup has a regression of its own, and their errors are joined through the units."""

    def __init__(self, valued: Valued, plan: Plan, cell: Codes, labels: Sequence[Hashable]) -> None:
        self.valued, self.plan, self.labels = valued, plan, labels
        design = valued.dataset.design
        self.rows = rows = np.concatenate([arm.rows for arm in valued.dataset.arms])
        self.cell, self.unit = cell[rows], renumbered(design.units(plan.sites == "random")[rows])
        self.site = design.site.codes[rows] if design.site else None
        self.period = design.period.codes[rows] if design.period else None
        self.site_of_unit = np.zeros(self.unit.max() + 1, np.int32)
        self.site_of_unit[self.unit] = 0 if self.site is None else self.site
        self.set_aside: dict[str, None] = {}

    def fits(self, data: Versions, outcome: int, whole: Floats, between: bool) -> list[Fit]:
        """`whole` is the outcome that settles the weights, so that its parts add up to it."""
        found: list[Fit] = []
        for group in data.groups:
            inside = group[: len(self.rows)]
            covariates = data.covariates[outcome][:, group]
            regression, targets = self._regression(covariates, inside, OUTCOMES[outcome])
            ratios = [np.zeros(1)] * (1 + between)
            if self.period is not None:
                ratios[0] = regression.variance_ratios(whole[:, inside])
            y = data.outcomes[outcome][:, inside]
            found += (regression.fit(y, targets, x, self.plan.small_sample) for x in ratios)
        return found

    def _regression(self, given: Floats, inside: Mask, outcome: str) -> tuple[Regression, Floats]:
        """The regressors are any periods, then the cells but the first, then the covariates."""
        size, count = len(self.labels), int(inside.sum())
        cells = (self.cell[inside] == np.arange(size)[:, None]).astype(float)
        # About one person's values first, so that a constant covariate is exactly 0.
        covariates = given - given[:, :1]
        covariates = (covariates - covariates.mean(axis=1, keepdims=True))[:, :count]
        if self.plan.slopes == "by-arm":
            covariates = (cells[:, None] * covariates).reshape(-1, count)
        times = np.empty((0, count)) if self.period is None else indicators(self.period[inside])
        x = np.vstack([times, cells[1:], covariates])
        targets = np.zeros((size, len(x)))
        targets[:, : len(times)] = times.mean(axis=1)
        targets[1:, len(times) : len(times) + size - 1] = np.eye(size - 1)
        site = None if self.site is None else self.site[inside]
        kept = independent_columns(x, site)
        where = " in a subgroup" if self.valued.subgroups else ""
        for place in sorted(set(range(len(x))) - set(kept)):
            if (own := place - len(times) + 1) < size:
                raise InputError(_not_comparable(self.labels[own], site is not None, where))
            names = self.valued.covariate_names(outcome)
            self.set_aside[
                f"Set aside the {outcome} covariate {names[(own - size) % len(names)]!r}{where}: "
                f"the {'periods' if site is None else 'sites'}, the arms and the other covariates "
                "determine it."
            ] = None
        units = len(self.site_of_unit)
        return Regression(x[kept], self.unit[inside], units, site), targets[:, kept]

    def degrees_of_freedom(
        self, fits: Sequence[Fit], contrasts: Sequence[Floats]
    ) -> tuple[Floats, Floats]:
        """Those of `Estimates.df`, and of the `contrasts`. Two cells of different fits are given
        the fewest of any pair."""
        size, unit = len(self.labels), np.eye(len(self.labels))
        df = np.full((len(fits) * size,) * 2, math.inf)
        pairs = itertools.combinations_with_replacement(range(size), 2)
        for (group, fit), (a, b) in itertools.product(enumerate(fits), pairs):
            own, seen = spread([(fit, unit[b] - unit[a] * (a != b))], self.site_of_unit)
            if seen.min() < _LEAST_SEEN:
                raise InputError(_too_few(self.valued.dataset.design, self.plan))
            a, b = group * size + a, group * size + b
            df[a, b] = df[b, a] = own.mean()
        if not self.plan.small_sample:
            return np.full_like(df, math.inf), np.full(len(contrasts), math.inf)
        parts = (list(zip(fits, np.split(x, len(fits)), strict=True)) for x in contrasts)
        others = [spread(each, self.site_of_unit)[0].mean() for each in parts]
        return np.where(np.isinf(df), df.min(), df), np.array(others)


def _not_comparable(label: Hashable, has_sites: bool, where: str) -> str:
    if not has_sites:
        return f"{NOT_FROM_TIME} That is so for {label!r} among the people analysed{where}."
    return (
        f"No site lets arm {label!r} be compared with the control{where}, so treatment cannot be "
        f"told from site. If whole sites were randomised, name them in {keyword('cluster')}."
    )


def _too_few(design: Design, plan: Plan) -> str:
    if design.period:
        return (
            "Too few clusters differ in when they were treated for a standard error to be found "
            "from them. Keep more clusters, or adjust for fewer of their covariates."
        )
    remedy = "Merge some sites" if plan.sites == "fixed" else f"Give {keyword('sites', 'fixed')}"
    return (
        "Too few sites hold both arms for a standard error to be found, once their levels and the "
        f"covariates are allowed for. {remedy}, or adjust for fewer covariates."
    )


def methods(t: Telling, plan: Plan) -> Iterator[str]:
    if t.spec.period:
        yield (
            f"Cost and effect {t.were} each analysed by a linear mixed model, fitted by restricted "
            "maximum likelihood, with fixed effects for the arms and the periods and a random "
            "intercept for each cluster (Hussey and Hughes 2007). The increments average over the "
            "clusters and over the times since they changed arm, and each arm's means are "
            "standardised to all periods."
        )
    else:
        yield (
            f"Cost and effect {t.were} each regressed on the arm, with a level for each site. The "
            "increments are averages of those within the sites, weighted by their precision, and "
            "each arm's means are standardised to the people of all sites."
        )
    yield from common.adjustment_sentences(t, plan)
    if plan.adjust:
        slopes = "common to the arms" if plan.slopes == "common" else "estimated in each arm"
        yield f"The slopes {t.were} {slopes}."
    robust = f"Standard errors {t.were} robust (Liang and Zeger 1986)"
    if t.spec.period:
        yield f"{robust}, with the cluster as the independent unit."
    elif plan.sites == "random":
        yield f"{robust}, with the site as the unit, so the intervals are for sites like these."
    else:
        unit = "cluster" if t.is_clustered else "person"
        yield f"{robust}, with the {unit} as the unit, and the intervals are for these sites alone."
    if plan.small_sample:
        yield f"They {t.had} {common.CORRECTION}."
