"""The two arms: who is in each, and which is the control."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crtcea._data.columns import Codes, Mask, Rows, labels, place, plain
from crtcea._errors import InputError, counted, listing

_CONTROL_NAME = re.compile(
    r"(controls?|ctrl|placebo|comparator|comparison|tau|treatment as usual"
    r"|(usual|standard|routine)( of)? (care|practice))( (arm|group))?"
)


@dataclass(frozen=True)
class Arm:
    label: Hashable
    #: Positions in the trial's frame.
    rows: Rows
    #: Numbered in order of first appearance, so that their names play no part.
    clusters: Codes

    def keeping(self, keep: Mask) -> "Arm":
        """The arm with only the rows that `keep`, a mask over the whole trial, marks."""
        kept = keep[self.rows]
        if kept.all():
            return self
        return Arm(self.label, self.rows[kept], _renumbered(self.clusters[kept]))


def split_arms(arm: pd.Series, cluster: pd.Series) -> tuple[Arm, Arm]:
    """In order of first appearance, so that random streams do not depend on which is control."""
    arm_codes, arm_labels = labels(arm)
    cluster_codes, cluster_labels = labels(cluster)
    for series, codes in ((arm, arm_codes), (cluster, cluster_codes)):
        if (codes < 0).any():
            raise InputError(
                f"{place(series, codes < 0)} is blank. Everyone needs an arm and a cluster: "
                "fill it in, or remove the row."
            )
    if len(arm_labels) != 2:
        raise InputError(
            f"Column {arm.name!r} has {counted(len(arm_labels), 'arm')} ({listing(arm_labels)}), "
            "and a comparison needs exactly two. Check the column, or keep the two to compare."
        )
    if str(arm_labels[0]) == str(arm_labels[1]):
        raise InputError(
            f"Column {arm.name!r} has {listing(arm_labels)}, one arm written in two ways, and a "
            "comparison needs two arms. Check the column."
        )

    first, second = (np.flatnonzero(arm_codes == code) for code in (0, 1))
    in_first = np.zeros(len(cluster_labels), dtype=bool)
    in_first[cluster_codes[first]] = True
    shared = np.unique(cluster_codes[second][in_first[cluster_codes[second]]])
    if shared.size:
        raise InputError(
            f"Column {cluster.name!r} has clusters in both arms "
            f"({listing(cluster_labels[code] for code in shared)}). If the ids restart in each "
            "arm, make them distinct. If people were randomised within clusters, this is not a "
            "cluster trial and crtcea does not suit it."
        )
    return (
        Arm(arm_labels[0], first, _renumbered(cluster_codes[first])),
        Arm(arm_labels[1], second, _renumbered(cluster_codes[second])),
    )


def find_label(wanted: object, known: Sequence[Hashable], option: str) -> int:
    """The place of an arm's label, which may come as text from a command line or a file."""
    text = str(plain(wanted)) if isinstance(wanted, Hashable) else repr(wanted)
    for same in (str, lambda label: str(label).strip().casefold(), _as_number):
        found = [i for i, label in enumerate(known) if same(label) == same(text)]
        if len(found) == 1:
            return found[0]
    raise InputError(f"{option} names the arm {wanted!r}, but the arms are {listing(known)}.")


def find_control(control: object, known: Sequence[Hashable], column: str) -> int:
    if control is not None:
        return find_label(control, known, "control")
    values = [_as_number(label) for label in known]
    if set(values) == {0, 1}:
        return values.index(0)
    words = [re.sub(r"[\W_]+", " ", str(label)).strip().casefold() for label in known]
    named = [i for i, text in enumerate(words) if _CONTROL_NAME.fullmatch(text)]
    if len(named) == 1:
        return named[0]
    raise InputError(
        f"The arms in column {column!r} are {listing(known)}, which leaves doubt about the "
        f"control. Name it, as in control={known[0]!r} or --control {known[0]}."
    )


def _as_number(label: object) -> float:
    try:
        return float({"true": "1", "false": "0"}.get(str(label).casefold(), str(label)))
    except ValueError:
        return float("nan")


def _renumbered(codes: Codes) -> Codes:
    return np.asarray(pd.factorize(codes)[0], dtype=np.int32)
