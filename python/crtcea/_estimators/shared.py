"""Means of arms that share sites, or that share clusters in different periods."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from crtcea import _core
from crtcea._arrays import Codes, Floats
from crtcea._errors import InputError
from crtcea._estimators import common
from crtcea._estimators.estimates import Cell, Estimates
from crtcea._estimators.telling import Telling
from crtcea._imputation.valued import Valued
from crtcea._messages import keyword
from crtcea._plan import Plan
from crtcea._running import progress_bar, thread_count
from crtcea._spec.outcomes import OUTCOMES
from crtcea._trial.dataset import Dataset
from crtcea._trial.design import Design


def layout(dataset: Dataset, cell: Codes) -> _core.SharedLayout:
    """`cell` says whose mean each of the trial's people belongs to."""
    design, rows = dataset.design, np.concatenate([arm.rows for arm in dataset.arms])
    site, period = (x.codes[rows] if x else cell[:0] for x in (design.site, design.period))
    return _core.SharedLayout(cell[rows], design.units()[rows], site, period)


def cell_means(
    valued: Valued,
    plan: Plan,
    threads: int | None,
    contrasts: Sequence[Floats] = (),
    cells: tuple[Codes, Sequence[Hashable]] | None = None,
) -> tuple[Estimates, Floats]:
    """As `standardised.cell_means`. `cells` may give each person another cell than their arm, with
    the cells' labels."""
    dataset, design = valued.dataset, valued.dataset.design
    codes, labels = cells or (design.shown_places, [arm.label for arm in design.shown_arms])
    with progress_bar() as progress:
        found = _core.shared_means(
            valued.for_core(),
            layout(dataset, codes),
            plan.sites == "random",
            plan.slopes == "common",
            plan.small_sample,
            contrasts,
            replace(valued, valuation=valued.whole).for_core() if valued.whole else None,
            not (cells or valued.whole),
            thread_count(threads),
            progress,
        )
    where = " in a subgroup" if valued.subgroups else ""
    if found.incomparable is not None:
        raise InputError(_not_comparable(labels[found.incomparable], bool(design.site), where))
    if found.too_few:
        raise InputError(_too_few(design, plan))
    means, df, described = found.means, np.array(found.df), list[Cell]()
    rows = np.concatenate([arm.rows for arm in dataset.arms])
    for members in valued.subgroup_members():
        for cell, label in enumerate(labels):
            own = design.cluster[rows[(members & (codes == cell))[rows]]]
            least = float(df[:, len(described), len(described)].min())
            described.append(Cell(label, len(own), len(np.unique(own)), least, len(means) > 1))
    set_aside = (
        f"Set aside the {OUTCOMES[j]} covariate {valued.covariate_names(OUTCOMES[j])[place]!r}"
        f"{where}: the {design.shared}, the arms and the other covariates determine it."
        for j, place in dict.fromkeys(map(tuple, found.aliased))
    )
    estimates = Estimates(
        tuple(described),
        means,
        np.array(found.covariances),
        False,
        df,
        warnings=(*set_aside, *common.poor_overlap(valued, plan.slopes == "common")),
        between=tuple(found.between),
    )
    return common.without_rounding_error(estimates), found.contrast_df


def _not_comparable(label: Hashable, has_sites: bool, where: str) -> str:
    if not has_sites:
        reason = _core.describe_not_from_time()
        return f"{reason} That is so for {label!r} among the people analysed{where}."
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
