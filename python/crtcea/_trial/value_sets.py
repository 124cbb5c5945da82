"""Published EQ-5D value sets."""

import itertools
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class ValueSet:
    """A utility is 1 less its dimensions' decrements, which are in thousandths, from level 2 up."""

    #: The digital object identifier of the paper that it comes from.
    doi: str
    mobility: tuple[int, ...]
    self_care: tuple[int, ...]
    activities: tuple[int, ...]
    pain: tuple[int, ...]
    anxiety: tuple[int, ...]
    #: Further decrements, for any problem at all, and for any dimension at its worst level.
    any_problem: int = 0
    any_worst: int = 0

    def table(self) -> pd.DataFrame:
        """Every state with its utility."""
        dimensions = self.mobility, self.self_care, self.activities, self.pain, self.anxiety
        worst, rows = len(self.mobility) + 1, []
        for levels in itertools.product(range(1, worst + 1), repeat=len(dimensions)):
            loss = sum((0, *own)[level - 1] for own, level in zip(dimensions, levels, strict=True))
            loss += self.any_problem * (max(levels) > 1) + self.any_worst * (worst in levels)
            rows.append((int("".join(map(str, levels))), (1000 - loss) / 1000))
        return pd.DataFrame(rows, columns=["state", "utility"])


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
