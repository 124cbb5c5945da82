"""Which rows are people who were randomised, and to which arm and cluster."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from crtcea._arrays import Floats, Mask, Rows
from crtcea._errors import InputError
from crtcea._files.columns import Coded, categories, ids, lookalikes, place, row_name, value_at
from crtcea._files.source import Source
from crtcea._files.text import MISSING_MARKS, key
from crtcea._messages import keyword, personal
from crtcea._spec.spec import Spec
from crtcea._trial.arms import Names, choose_arms, find_arm, value_labelled
from crtcea._trial.design import Design
from crtcea._words import counted, listing

_TOTAL = re.compile(r"((.* )?(sub-?)?totals?|sum|mean|average|overall|all)( ?:)?", re.IGNORECASE)


def allocate(
    frame: pd.DataFrame,
    groups: Sequence[str],
    spec: Spec,
    source: Source,
    outcomes: Mapping[str, Floats],
    warnings: list[str],
) -> tuple[Design, Mask]:
    """The design, and the rows that it holds. `groups` are the arm column and any cluster column,
    which are written back to `frame` as they were understood. It adds to `warnings`."""
    arm = frame[groups[0]]
    arms = categories(arm)
    known: list[Names] = [(code,) for code in arms.names]
    if labels := source.value_labels.get(groups[0]):
        known = list(zip(value_labelled(arms.names, labels), arms.names, strict=True))
        arms = Coded(arms.codes, [names[0] for names in known], cleaned=True)
    read = [(groups[0], arm, arms), *((x, frame[x], ids(frame[x])) for x in groups[1:])]
    for _, series, found in read:
        _refuse_total_labels(series, found)
    _refuse_column_sums(frame, outcomes)

    kept = arms.codes >= 0
    if not kept.all():
        for name, values in outcomes.items():
            _refuse_stray_outcomes(arm, frame[name], ~kept & ~np.isnan(values))
        warnings.append(set_aside(int((~kept).sum())))
    alone = _unclustered(spec, known)
    grouped = kept.copy()
    for code in alone:
        grouped &= arms.codes != code
    for _, cluster, clusters in read[1:]:
        if (nowhere := grouped & (clusters.codes < 0)).any():
            raise InputError(
                f"{place(cluster, nowhere)} is {_blank(cluster, nowhere)}. Everyone needs an arm "
                "and a cluster: fill it in, or remove the row if it is a total or a note. If a "
                f"whole arm has no clusters, name it in {keyword('unclustered')}."
            )
    chosen = choose_arms(arm, arms, known, spec.control, spec.treatment)
    for code in range(len(arms.names)):
        if code not in chosen:
            kept &= arms.codes != code
            people = counted(int(arms.rows_of(code).sum()), "person", "people")
            warnings.append(
                f"Left out {people} in arm {arms.names[code]!r}, which is not compared."
            )
    for name, series, found in read:
        if found.cleaned:
            frame[name] = found.as_column(series).array

    places = sorted(chosen)  # In order of first appearance.
    own, grouped = np.searchsorted(places, arms.codes[kept]).astype(np.int32), grouped[kept]
    numbers = np.arange(len(own), dtype=np.int32)  # Each person alone, unless in a cluster.
    for _, cluster, clusters in read[1:]:
        if not kept.all():
            cluster, clusters = cluster[kept], replace(clusters, codes=clusters.codes[kept])
        warnings += _doubtful_ids(cluster, clusters, grouped)
        if not spec.clusters_restart and spec.period is None:
            members = [np.flatnonzero(own == i) for i, x in enumerate(places) if x not in alone]
            _refuse_shared_clusters(members, clusters, cluster)
        count = len(clusters.names)
        numbers = np.where(grouped, own * count + clusters.codes, len(places) * count + numbers)
    design = Design(
        own,
        numbers,
        names=tuple(known[code] for code in places),
        order=tuple(map(places.index, chosen)),
        unclustered=frozenset(i for i, code in enumerate(places) if code in alone),
        left_out=tuple(names for code, names in enumerate(known) if code not in chosen),
    )
    return design, kept


def _unclustered(spec: Spec, known: Sequence[Names]) -> list[int]:
    """The places in `known` of the arms that have no clusters."""
    if spec.cluster is None:
        return list(range(len(known)))
    given = spec.unclustered
    labels = given if isinstance(given, list | tuple | set) else [] if given is None else [given]
    return [find_arm(label, known, keyword("unclustered")) for label in labels]


def _refuse_shared_clusters(arms: Sequence[Rows], clusters: Coded, series: pd.Series) -> None:
    for pair in itertools.combinations(arms, 2):
        first, second = (np.bincount(clusters.codes[x], None, len(clusters.names)) for x in pair)
        shared = np.flatnonzero(first * second)
        if not shared.size:
            continue
        strays = np.zeros(len(series), dtype=bool)
        strays[min((x[clusters.codes[x] == shared[0]] for x in pair), key=len)] = True
        names = personal(listing(clusters.names[code] for code in shared))
        raise InputError(
            f"{place(series, strays)} has {value_at(series, strays)}, a cluster that is in "
            f"{'the other' if len(arms) == 2 else 'another'} arm too. There are clusters in both "
            f"arms: {names}. Which design is this? If clusters changed arm over time, as in a "
            f"stepped wedge or a crossover, give {keyword('period', 'COLUMN')}. If "
            "people were randomised one by one within these sites, give "
            f"{keyword('cluster', None)} and {keyword('site', series.name)}. If the ids restart in "
            f"each arm, give {keyword('clusters_restart', True)}."
        )


def without_armless(
    frame: pd.DataFrame, arm: str, person: str | None, outcomes: list[str]
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The rows that have an arm, and a note of the others. An arm at one visit holds for all."""
    kept = categories(frame[arm]).codes >= 0
    if kept.all():
        return frame, ()
    if person is not None:
        people = ids(frame[person]).codes
        kept |= (people >= 0) & np.isin(people, people[kept])
    if not kept.any():
        raise InputError(f"Column {arm!r} is blank on every row. Check that it holds the arms.")
    if kept.all():
        return frame, ()
    wanted = set(map(key, outcomes))
    lost = frame.loc[~kept, [key(name) in wanted for name in frame.columns]].astype(object)
    observed = lost.map(lambda cell: key(cell) not in MISSING_MARKS, na_action="ignore")
    count = int(observed.eq(True).any(axis="columns").sum())
    note = f"Left out {counted(len(lost), 'row')} with no arm"
    note += f", of which {count:,} had a cost or an effect." if count else "."
    return frame[kept].copy(), (note,)


def set_aside(count: int) -> str:
    return f"Set aside {counted(count, 'row')} with neither an arm nor any outcome."


def _doubtful_ids(series: pd.Series, clusters: Coded, kept: Mask) -> list[str]:
    warnings = []
    if alike := lookalikes(clusters.names):
        warnings.append(
            f"Column {series.name!r} has the ids {personal(listing(alike))}, which were kept as "
            "different clusters. If they are one, write it one way."
        )
    if (
        "NA" in clusters.names
        and (rows := kept & clusters.rows_of(clusters.names.index("NA"))).any()
    ):
        warnings.append(
            f"{place(series, rows)} has 'NA', which was read as the name of a cluster. If it "
            "means missing, fill in the cluster or remove those rows."
        )
    negative = [code for code, name in enumerate(clusters.names) if type(name) is int and name < 0]
    if len(negative) == 1 and (rows := kept & clusters.rows_of(negative[0])).any():
        warnings.append(
            f"{place(series, rows)} has {value_at(series, rows)}, which looks like a code for a "
            "missing value but was read as a cluster. If it is one, fill in the cluster."
        )
    return warnings


def _refuse_stray_outcomes(arm: pd.Series, outcome: pd.Series, stray: Mask) -> None:
    if stray.any():
        raise InputError(
            f"{place(arm, stray)} is {_blank(arm, stray)}, but the row has "
            f"{value_at(outcome, stray)} in column {outcome.name!r}. Everyone needs an arm and a "
            "cluster: fill it in, or remove the row if it is a row of totals. To leave out "
            f"people who were not randomised, give {keyword('drop_missing_arm', True)}."
        )


def _blank(series: pd.Series, rows: Mask) -> str:
    cell = series.iloc[int(rows.argmax())]
    if isinstance(cell, str) and key(cell):
        return f"blank ({cell!r} marks a missing value)"
    return "blank or missing"


def _refuse_total_labels(series: pd.Series, found: Coded) -> None:
    for code, name in enumerate(found.names):
        if isinstance(name, str) and _TOTAL.fullmatch(name):
            rows = found.rows_of(code)
            if rows.sum() <= 3:  # One for each arm and one for both. More are people.
                raise InputError(
                    f"{place(series, rows)} has {name!r}, so it looks like a row of totals. "
                    "Remove the row, or if it is a person, change the label."
                )


def _refuse_column_sums(frame: pd.DataFrame, outcomes: Mapping[str, Floats]) -> None:
    """Finds a last row of totals whatever it is called, since it could pass for an outlier."""
    for name, values in outcomes.items():
        last, above = float(values[-1]), values[:-1]
        # Among a few values, or values of both signs, it can be a coincidence.
        if not last > 2 * float(np.fmax.reduce(above, initial=0)) or (values > 0).sum() <= 10:
            continue
        with np.errstate(over="ignore", invalid="ignore"):
            is_sum = abs(np.nansum(above) / last - 1) < 1e-6
        if is_sum:
            raise InputError(
                f"Column {name!r}, row {row_name(frame.index, -1)}, has "
                f"{personal(format(last, '.10g'))}, the sum of the rows above, so it looks "
                "like a row of totals. Remove the row."
            )
