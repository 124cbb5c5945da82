"""Which rows are people who were randomised, and to which arm and cluster."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from crtcea._arrays import Codes, Floats, Mask
from crtcea._errors import InputError
from crtcea._files.columns import Labels, categories, ids, lookalikes, place, row_name, value_at
from crtcea._files.text import MISSING_MARKS, key
from crtcea._messages import keyword, personal
from crtcea._trial.arms import (
    arms_of,
    choose_arms,
    find_label,
    refuse_shared_clusters,
    value_labelled,
)
from crtcea._trial.dataset import Arm
from crtcea._words import counted, listing

_TOTAL = re.compile(r"((.* )?(sub-?)?totals?|sum|mean|average|overall|all)( ?:)?", re.IGNORECASE)


@dataclass(frozen=True)
class Design:
    """The options of `Trial` that say who is compared with whom."""

    arm: str
    #: None if people were randomised one by one.
    cluster: str | None
    #: The labels of any arms that have no clusters, as the user gave them.
    unclustered: object
    control: object
    treatment: object
    clusters_restart: bool
    arm_labels: Mapping[Hashable, str]


@dataclass(frozen=True)
class Allocation:
    #: The rows that are in the comparison, or None if all are. `arms` numbers only these.
    kept: Mask | None
    arms: tuple[Arm, ...]
    #: Their places, control first.
    order: tuple[int, ...]
    #: The labels of those that have no clusters.
    unclustered: tuple[Hashable, ...]
    warnings: list[str]

    def groups(self) -> Codes:
        """A number for each cluster, and one for each arm that has none."""
        codes = np.empty(sum(len(arm.rows) for arm in self.arms), dtype=np.int32)
        for index, arm in enumerate(self.arms):
            within = 0 if arm.label in self.unclustered else arm.clusters
            codes[arm.rows] = within * len(self.arms) + index
        return codes


def allocate(frame: pd.DataFrame, design: Design, outcomes: Mapping[str, Floats]) -> Allocation:
    """Also writes the arms and clusters back to `frame` as they were understood."""
    arm = frame[design.arm]
    arms = categories(arm)
    if design.arm_labels:
        arms = Labels(arms.codes, value_labelled(arms.names, design.arm_labels), cleaned=True)
    read = [(design.arm, arm, arms)]
    if design.cluster is not None:
        read.append((design.cluster, frame[design.cluster], ids(frame[design.cluster])))
    for _, series, found in read:
        _refuse_total_labels(series, found)
    _refuse_column_sums(frame, outcomes)

    warnings = []
    kept = arms.codes >= 0
    if not kept.all():
        for name, values in outcomes.items():
            _refuse_stray_outcomes(arm, frame[name], ~kept & ~np.isnan(values))
        warnings.append(set_aside(int((~kept).sum())))
    alone = _unclustered(design, arms)
    grouped = kept & ~np.isin(arms.codes, alone)
    for _, cluster, clusters in read[1:]:
        if (nowhere := grouped & (clusters.codes < 0)).any():
            raise InputError(
                f"{place(cluster, nowhere)} is {_blank(cluster, nowhere)}. Everyone needs an arm "
                "and a cluster: fill it in, or remove the row if it is a total or a note. If a "
                f"whole arm has no clusters, name it in {keyword('unclustered')}."
            )
    chosen = choose_arms(arm, arms, design.control, design.treatment)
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

    arms, grouped = replace(arms, codes=arms.codes[kept]), grouped[kept]
    codes = np.arange(len(grouped), dtype=np.int32)  # Each person alone, unless in a cluster.
    unclustered = tuple(arms.names[code] for code in alone)
    for _, cluster, clusters in read[1:]:
        if not kept.all():
            cluster, clusters = cluster[kept], replace(clusters, codes=clusters.codes[kept])
        warnings += _doubtful_ids(cluster, clusters, grouped)
        codes[grouped] = clusters.codes[grouped]
    split = arms_of(arms, chosen, codes)
    if design.cluster is not None and not design.clusters_restart:
        refuse_shared_clusters([x for x in split if x.label not in unclustered], clusters, cluster)
    order = tuple(map(sorted(chosen).index, chosen))
    return Allocation(None if kept.all() else kept, split, order, unclustered, warnings)


def _unclustered(design: Design, arms: Labels) -> list[int]:
    """The codes of the arms that have no clusters."""
    if design.cluster is None:
        return list(range(len(arms.names)))
    given = design.unclustered
    labels = given if isinstance(given, list | tuple | set) else [] if given is None else [given]
    return [find_label(label, arms.names, keyword("unclustered")) for label in labels]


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


def _doubtful_ids(series: pd.Series, clusters: Labels, kept: Mask) -> list[str]:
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


def _refuse_total_labels(series: pd.Series, found: Labels) -> None:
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
        with np.errstate(over="ignore", invalid="ignore"):
            is_sum = values[-1] > 0 and abs(np.nansum(values[:-1]) / values[-1] - 1) < 1e-6
        # Among a few values, or values of both signs, it can be a coincidence.
        if is_sum and (values > 0).sum() > 10 and values[-1] > 2 * np.nanmax(values[:-1]):
            raise InputError(
                f"Column {name!r}, row {row_name(frame.index, -1)}, has "
                f"{personal(format(values[-1], '.10g'))}, the sum of the rows above, so it looks "
                "like a row of totals. Remove the row."
            )
