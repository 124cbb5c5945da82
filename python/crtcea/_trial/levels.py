"""The sites, periods and subclusters of a design."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _core
from crtcea._arrays import Codes, Mask
from crtcea._errors import InputError
from crtcea._files.columns import column_name, ids, lookalikes, place, value_at
from crtcea._files.dates import days, holds_dates
from crtcea._files.text import as_float, key
from crtcea._messages import keyword, personal
from crtcea._spec.spec import Spec
from crtcea._trial.design import Design, Level, renumbered
from crtcea._words import counted, listing

#: Above the person, in the imputation model.
_MOST_LEVELS = 3
_MOST_PERIODS = 100


def level_columns(frame: pd.DataFrame, spec: Spec) -> list[str]:
    """Any site, period and subcluster columns. Raises if they make no design."""
    if spec.transition and spec.period is None:
        raise InputError(
            f"{keyword('transition')} counts periods. Name them in {keyword('period')}."
        )
    if spec.cluster is None and (spec.period or spec.subclusters):
        raise InputError(
            f"{keyword('period' if spec.period else 'subclusters')} needs clusters. Name them in "
            f"{keyword('cluster')}. If each person crossed over alone, they are the cluster."
        )
    for name in ("site", "unclustered", "clusters_restart") if spec.period else ():
        if getattr(spec, name) not in (None, False, (), []):
            raise InputError(
                f"{keyword(name)} cannot go with {keyword('period')}, under which every cluster "
                "keeps its id from one arm to the next. Leave it out"
                + (", and adjust for the sites as a category." if name == "site" else ".")
            )
    named = [(spec.site, "site"), (spec.period, "period")]
    named += ((name, "subcluster") for name in spec.subclusters)
    columns = [column_name(frame, name, role) for name, role in named if name is not None]
    if len(columns) >= _MOST_LEVELS:
        raise InputError(
            f"With the clusters, {listing(columns)} make {len(columns) + 1} levels, and there may "
            f"be {_MOST_LEVELS}. Leave out the smallest subclusters."
        )
    return columns


def with_levels(
    design: Design, frame: pd.DataFrame, spec: Spec, notes: list[str], warnings: list[str]
) -> tuple[Design, Mask]:
    """The design, and the rows that it keeps. It adds to `notes` and `warnings`."""
    kept = np.ones(len(frame), dtype=bool)
    if not level_columns(frame, spec):
        return design, kept
    nested = [design.cluster]
    alone = np.isin(design.arm, list(design.unclustered))
    for name in spec.subclusters:
        level = _level(frame, name, "subcluster", warnings, alone)
        nested.append(_within(nested[-1], level.codes))
    if spec.site is not None:
        site = _level(frame, spec.site, "site", warnings)
        _refuse_varying(frame[site.column], site.codes, design.cluster, "the same cluster")
        if (_within(site.codes, design.arm).max()) == site.codes.max():
            raise InputError(
                f"No site in column {site.column!r} holds two arms, so treatment cannot be told "
                f"from site. If whole sites were randomised, name them in {keyword('cluster')}."
            )
        # In an arm with no clusters, the sampler leaves out the levels that hold one person each.
        nested = [site.codes, *(nested if spec.cluster is not None else ())]
        design = replace(design, site=site)
    if spec.period is not None:
        design = _with_periods(design, frame, spec, notes, warnings)
        assert design.period is not None
        assert design.since is not None
        smallest = design.period.codes if design.person is None else design.person
        nested.append(_within(nested[-1], smallest))
        if spec.transition:
            kept = ~design.has_crossed() | (design.since > spec.transition)
            notes.append(transition_note(int((~kept).sum()), spec.transition))
        if _within(design.period.codes[kept], design.arm[kept]).max() + 1 == len(
            np.unique(design.period.codes[kept])
        ):
            raise InputError(_core.describe_not_from_time())
    design = replace(design, nested=tuple(nested))
    if kept.all():
        return design, kept
    rest, lost = design.keeping(kept), np.bincount(design.arm[~kept], minlength=len(design.names))
    counts = tuple(int(lost[design.names.index(names)]) for names in rest.names)
    return replace(rest, in_transition=counts), kept


def transition_note(rows: int, periods: int) -> str:
    first = "period" if periods == 1 else f"{periods} periods"
    return f"Left out {counted(rows, 'row')} from the first {first} after a cluster changed arm."


def _level(
    frame: pd.DataFrame, name: str, role: str, warnings: list[str], spared: Mask | bool = False
) -> Level:
    series = frame[column := column_name(frame, name, role)]
    found = ids(series.astype(str).where(series.notna()) if series.dtype.kind == "M" else series)
    if (blank := (found.codes < 0) & ~np.asarray(spared)).any():
        raise InputError(f"{place(series, blank)} is blank or missing. Give everybody a {role}.")
    if alike := lookalikes(found.names):
        warnings.append(
            f"Column {column!r} has {personal(listing(alike))}, which were kept as different "
            f"{role}s. If they are one, write it one way."
        )
    return Level(column, found.codes.astype(np.int32), tuple(found.names))


def _within(outer: Codes, inner: Codes) -> Codes:
    """A number for each pair, so that the inner ids may start again in each outer unit."""
    pairs = outer.astype(np.int64) * (inner.max() + 2) + inner + 1
    return np.asarray(pd.factorize(pairs)[0], np.int32)


def _refuse_varying(series: pd.Series, codes: Codes, group: Codes, whose: str) -> None:
    first = pd.Series(codes).groupby(group).transform("first").to_numpy()
    if (wrong := codes != first).any():
        raise InputError(
            f"{place(series, wrong)} has {value_at(series, wrong)}, unlike an earlier row of "
            f"{whose}. Correct it, or if the ids start again, make them unique."
        )


def _with_periods(
    design: Design, frame: pd.DataFrame, spec: Spec, notes: list[str], warnings: list[str]
) -> Design:
    period = _level(frame, str(spec.period), "period", warnings)
    period = _in_time(period, frame[period.column], spec.dates)
    cluster = _level(frame, str(spec.cluster), "cluster", [])
    arm, own = frame[column_name(frame, spec.arm, "arm")], _within(cluster.codes, period.codes)
    first = pd.Series(design.arm).groupby(own).transform("first").to_numpy()
    if (wrong := design.arm != first).any():
        raise InputError(
            f"{place(arm, wrong)} has {value_at(arm, wrong)}, unlike an earlier row of the same "
            "cluster and period. A cluster has one arm in each period. Correct it, or if people "
            f"were randomised within these clusters, name them in {keyword('site')}."
        )
    design = replace(
        design,
        period=period,
        whole=cluster,
        since=_core.time_in_arm(design.arm, cluster.codes, period.codes),
        person=_followed(frame, spec, cluster, period, notes),
    )
    if not design.has_crossed().any():
        warnings.append(
            "No cluster changes arm, so every period was taken to come after treatment began. If "
            "one is a baseline, give all its rows the control's label."
        )
    return design


def _followed(
    frame: pd.DataFrame, spec: Spec, cluster: Level, period: Level, notes: list[str]
) -> Codes | None:
    """Each row's person, if anybody has a row in several periods."""
    if spec.person is None or key(spec.person) not in map(key, frame.columns):
        return None
    series = frame[column_name(frame, spec.person, "person")]
    codes = ids(series).codes
    person = _within(
        cluster.codes, np.where(codes < 0, codes.max() + 1 + np.arange(len(codes)), codes)
    )
    if (again := pd.Series(_within(person, period.codes)).duplicated().to_numpy()).any():
        raise InputError(
            f"{place(series, again)} repeats a person in the same cluster and period. Keep one row "
            f"for each, or if there is one for each visit, name it in {keyword('visit')}."
        )
    if person.max() + 1 == len(person):
        return None
    notes.append(
        f"The {len(person):,} rows come from {person.max() + 1:,} people, who were followed "
        "through the periods. Means and counts are of a person in one period."
    )
    return renumbered(person)


def _in_time(period: Level, series: pd.Series, dates: str | None) -> Level:
    """With its codes in order of time."""
    if len(period.names) > _MOST_PERIODS:
        raise InputError(
            f"Column {period.column!r} has {len(period.names):,} periods, and there may be "
            f"{_MOST_PERIODS}. Give the step of the design, and not each person's own date."
        )
    rows = np.unique(period.codes, return_index=True)[1]
    times = _numbered(period.names)
    if isinstance(series.dtype, pd.CategoricalDtype) and (series.dtype.ordered or times is None):
        times = series.cat.codes.to_numpy()[rows] if series.dtype.ordered else None
    elif times is None and holds_dates(series):
        times = np.argsort(np.argsort(days(series, dates)[rows]))
    if times is None or len(set(times)) < len(times):
        raise InputError(
            f"Column {period.column!r} has the periods {listing(period.names)}, whose order cannot "
            "be told. Number them, or give the dates on which they start."
        )
    places, steps = np.argsort(np.argsort(times)), np.asarray(times) - min(times)
    if (steps % 1 == 0).all() and steps.max() < 2 * len(steps) - 2:  # A period that nobody is in.
        places = steps.astype(np.intp)
    names: list[Hashable] = [""] * (places.max() + 1)
    for own, name in zip(places, period.names, strict=True):
        names[own] = name
    return Level(period.column, places.astype(np.int32)[period.codes], tuple(names))


def _numbered(names: Sequence[Hashable]) -> Any:
    """The periods' numbers, as in 2 or "Step 2"; None unless they all have one."""
    if not np.isnan(times := [as_float(name) for name in names]).any():
        return times
    parts = [found for x in names if (found := re.fullmatch(r"(\D*)(\d+)(\D*)", key(x)))]
    if len(parts) == len(names) and len({(x[1], x[3].rstrip("s")) for x in parts}) == 1:
        return [int(x[2]) for x in parts]
    return None
