"""EQ-5D value sets that are given by their decrements: those published, and the user's own."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._arrays import Floats
from crtcea._errors import InputError
from crtcea._files.text import key
from crtcea._words import and_list

#: The crosswalk of van Hout and others, with its chances as the R package eq5dsuite has them. For
#: each dimension, that level 2 of five is level 1 of three, and that level 4 is level 3.
_CROSSWALK = (
    (0.177347, 0.072115),
    (0.167347, 0.243056),
    (0.197816, 0.328431),
    (0.198869, 0.399497),
    (0.206604, 0.490683),
)
_DIMENSIONS = ("mobility", "self_care", "activities", "pain", "anxiety")
_FURTHER = ("any_problem", "any_worst")


@dataclass(frozen=True)
class ValueSet:
    """A utility is 1 less its dimensions' decrements, which are in thousandths, from level 2 up."""

    #: The digital object identifier of the paper that it comes from.
    doi: str
    mobility: tuple[float, ...]
    self_care: tuple[float, ...]
    activities: tuple[float, ...]
    pain: tuple[float, ...]
    anxiety: tuple[float, ...]
    #: Further decrements, for any problem at all, and for any dimension at its worst level.
    any_problem: float = 0
    any_worst: float = 0
    #: Whether these decrements of three levels score answers of five.
    crosswalk: bool = False

    def table(self) -> pd.DataFrame:
        """Every state with its utility."""
        dimensions = self.mobility, self.self_care, self.activities, self.pain, self.anxiety
        worst = len(self.mobility) + 1
        levels = _every_state(worst)
        loss = sum(np.array([0, *own])[x - 1] for own, x in zip(dimensions, levels.T, strict=True))
        highest = levels.max(axis=1)
        loss = loss + self.any_problem * (highest > 1) + self.any_worst * (highest == worst)
        if self.crosswalk:
            levels, loss = _every_state(5), _crosswalked(loss)
        states = levels @ 10 ** np.arange(4, -1, -1)
        return pd.DataFrame({"state": states, "utility": (1000 - loss) / 1000})


def _every_state(worst: int) -> Any:
    return np.array(list(itertools.product(range(1, worst + 1), repeat=len(_DIMENSIONS))))


def _crosswalked(values: Floats) -> Floats:
    """For each state of five levels, the mean over the states of three that it may become."""
    chances = [
        np.array([[1, 0, 0], [best, 1 - best, 0], [0, 1, 0], [0, 1 - worst, worst], [0, 0, 1]])
        for best, worst in _CROSSWALK
    ]
    return np.asarray(reduce(np.kron, chances) @ values)


VALUE_SETS = {
    "UK-3L": ValueSet(
        "10.1097/00005650-199711000-00002",
        (69, 314),
        (104, 214),
        (36, 94),
        (123, 386),
        (71, 236),
        any_problem=81,
        any_worst=269,
    ),
    "UK-5L": ValueSet(
        "10.1016/j.jval.2026.03.008",
        (32, 58, 179, 279),
        (38, 60, 162, 206),
        (49, 86, 184, 212),
        (56, 66, 371, 479),
        (41, 126, 313, 391),
    ),
    "England-5L": ValueSet(
        "10.1002/hec.3564",
        (58, 76, 207, 274),
        (50, 80, 164, 203),
        (50, 63, 162, 184),
        (63, 84, 276, 335),
        (78, 104, 285, 289),
    ),
    "USA-5L": ValueSet(
        "10.1016/j.jval.2019.02.009",
        (96, 122, 237, 322),
        (89, 107, 220, 261),
        (68, 101, 255, 255),
        (60, 98, 318, 414),
        (57, 123, 299, 321),
    ),
    "Germany-5L": ValueSet(
        "10.1007/s40273-018-0615-8",
        (26, 42, 139, 224),
        (50, 56, 169, 260),
        (36, 49, 129, 209),
        (57, 109, 404, 612),
        (30, 82, 244, 356),
    ),
    "Netherlands-5L": ValueSet(
        "10.1016/j.jval.2016.01.003",
        (35, 57, 166, 203),
        (38, 61, 168, 168),
        (39, 87, 192, 192),
        (66, 92, 360, 415),
        (70, 145, 356, 421),
        any_problem=47,
    ),
    "Ireland-5L": ValueSet(
        "10.1007/s40273-018-0690-x",
        (63, 97, 215, 344),
        (55, 88, 229, 287),
        (49, 72, 154, 187),
        (68, 93, 373, 510),
        (80, 202, 535, 646),
    ),
}
VALUE_SETS["UK-crosswalk"] = replace(
    VALUE_SETS["UK-3L"], doi="10.1016/j.jval.2012.02.008", crosswalk=True
)


def own_decrements(given: Mapping[str, Any]) -> tuple[str, ValueSet]:
    """The name and the value set of a user's decrements, which are in units of utility."""
    _checks.known_keys("key", given, ("name", *_DIMENSIONS, *_FURTHER, "crosswalk"))
    name = given.get("name", "of your own")
    if not isinstance(name, str) or not key(name) or key(name) in map(key, VALUE_SETS):
        raise InputError(f"Its name is {name!r}. Give text that names no built-in value set.")
    if lacking := [x for x in _DIMENSIONS if x not in given]:
        raise InputError(f"It lacks {and_list(lacking)}. Give each dimension's decrements.")
    losses = [_decrements(x, given[x]) for x in _DIMENSIONS]
    if set(map(len, losses)) not in ({2}, {4}):
        counts = and_list(f"{len(own)} for {x}" for x, own in zip(_DIMENSIONS, losses, strict=True))
        raise InputError(
            f"It has these numbers of decrements: {counts}. Leave out level 1, and give every "
            "dimension 2 for the EQ-5D-3L, or every dimension 4 for the 5L."
        )
    further = [_checks.number(x, given.get(x, 0)) for x in _FURTHER]
    every = np.concatenate([*losses, further])
    if np.abs(every).max() > 1:
        raise InputError(
            f"It has a decrement of {np.abs(every).max():g}. Give them in units of utility, such "
            "as 0.069, and not in thousandths or hundredths."
        )
    if every.min() < 0 < every.max():
        raise InputError(
            "Some of its decrements are positive and some negative. Give them all one sign."
        )
    crosswalk = _checks.flag("crosswalk", given.get("crosswalk", False))
    if crosswalk and len(losses[0]) != 2:
        raise InputError(
            "A crosswalk starts from a value set for the EQ-5D-3L. Give 2 decrements for each "
            "dimension, or remove crosswalk."
        )
    mo, sc, ua, pain, ad, extra = (tuple(1000 * abs(x) for x in own) for own in (*losses, further))
    return name, ValueSet("", mo, sc, ua, pain, ad, extra[0], extra[1], crosswalk)


def _decrements(name: str, given: object) -> list[float]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{name} is {given!r}. Give a list of decrements, from level 2 up.")
    return [_checks.number(f"A decrement of {name}", each) for each in given]
