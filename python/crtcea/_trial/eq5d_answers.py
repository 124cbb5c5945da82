"""EQ-5D answers as levels, from numbers, words or labelled codes, in columns of any order."""

import math
import operator
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from crtcea._arrays import Floats, Mask
from crtcea._errors import InputError
from crtcea._files.columns import loose_key, place, plain, usable, value_at
from crtcea._files.numerals import Notation, holds_numbers, numbers, read_cell
from crtcea._files.source import Source
from crtcea._messages import keyword
from crtcea._trial.eq5d_wording import DIMENSIONS, Wording, dimensions_named, name_parts, wording
from crtcea._trial.missing_codes import ValueLabels, means_missing
from crtcea._words import and_list, listing

PLACES = 10 ** np.arange(4, -1, -1)
_NOT_ANSWERED = 9
#: With so many at level 3, five levels would almost surely show their other answers too.
_MANY = 20
_IN_ORDER = f"{and_list(DIMENSIONS)}, in that order"


@dataclass(frozen=True)
class Answers:
    #: People × 5, in the questionnaire's order, with NaN for a dimension that was not answered.
    levels: Floats
    #: The column that a message points at.
    shown: pd.Series
    #: Whether words or labels gave any level.
    worded: bool = False


@dataclass(frozen=True)
class _Column:
    levels: Floats
    #: What its own cells say, and what its value labels do.
    cells: list[Wording]
    labels: list[Wording]


def read_answers(states: pd.DataFrame | pd.Series, worst: int, source: Source) -> Answers:
    """From five columns or one of five-digit codes, for a value set with `worst` levels."""
    if isinstance(states, pd.Series):
        states = states if states.name is not None else states.rename("state")
        return Answers(state_levels(states, worst), states)
    if states.shape[1] != len(PLACES):
        raise InputError(
            f"EQ-5D has five dimensions, and {listing(states.columns)} are {states.shape[1]}. "
            f"Give {_IN_ORDER}."
        )
    labels = source.value_labels
    columns = [_column(own, worst, labels.get(str(name), {})) for name, own in states.items()]
    order = _order(states.columns.tolist(), columns, source)
    levels = np.column_stack([columns[position].levels for position in order])
    return Answers(levels, states.iloc[:, 0], any(own.cells or own.labels for own in columns))


def state_levels(states: pd.Series, worst: int) -> Floats:
    """People × 5, from five-digit codes."""
    if not holds_numbers(states):
        rows, cells = usable(states)
        states = states.mask(np.array([*map(_is_blank, cells), False])[rows])
    codes = numbers(states, Notation())[0]
    codes = np.where(np.isnan(codes) | (codes == _NOT_ANSWERED), 99999, codes)
    levels = codes[:, None] // PLACES % 10
    known = np.isin(levels, [*range(1, worst + 1), _NOT_ANSWERED]).all(axis=1)
    wrong = (levels @ PLACES != codes) | ~known
    refuse(states, wrong, "is no EQ-5D state of five digits", _range_of(worst))
    return np.where(levels == _NOT_ANSWERED, np.nan, levels)


def doubtful_version(visits: Sequence[Answers], worst: int, value_set: str) -> list[str]:
    """A warning if a value set of five levels scored answers that seem to have had only three."""
    found = Counter[float]()
    for own in visits:
        found.update({level: int((own.levels == level).sum()) for level in (2, 3, 4, 5)})
    if any(own.worded for own in visits):
        unused, sign = (2, 4), "are moderate and none is slight or severe"
    else:
        unused, sign = (4, 5), "are 3 and none is 4 or 5"
    if worst == 3 or found[3] < _MANY or any(found[level] for level in unused):
        return []
    return [
        f"The value set {value_set} is for five levels, but {found[3]:,} EQ-5D answers {sign}. If "
        "the questionnaire was the EQ-5D-3L, these utilities are wrong: name a value set for it, "
        f"as in {keyword('value_set', 'UK-3L')}."
    ]


def refuse(series: pd.Series, wrong: Mask, fault: str, advice: str = "Correct it") -> None:
    if wrong.any():
        cell = value_at(series, wrong)
        raise InputError(f"{place(series, wrong)} has {cell}, which {fault}. {advice}.")


def _column(series: pd.Series, worst: int, labels: ValueLabels) -> _Column:
    rows, cells = usable(series)

    def check(wrong: Iterable[object], fault: str, advice: str) -> None:
        refuse(series, np.array([*wrong, False], dtype=bool)[rows], fault, advice)

    named = {loose_key(code): label for code, label in labels.items()}
    blank = [_is_blank(x) or means_missing(named.get(loose_key(x), "")) for x in cells]
    answered = [x for x, is_blank in zip(cells, blank, strict=True) if not is_blank]
    said = {x: found for x in answered if isinstance(x, str) and (found := wording(x))}
    meant = {code: found for code, label in labels.items() if (found := wording(label))}
    coded = _by_label(series, [x for x in answered if x not in said], meant, labels, worst)

    def level(cell: Hashable) -> float:
        if cell in said:
            return said[cell].level(worst)
        point, comma = read_cell(cell)[:2]
        return coded.get(loose_key(cell), comma if math.isnan(point) else point)

    check(
        (x in said and not said[x].level(worst) for x in cells),
        f"is an answer of {_other_version(worst)}",
        _name_another(worst),
    )
    levels = np.array([_NOT_ANSWERED if b else level(x) for x, b in zip(cells, blank, strict=True)])
    check(
        np.isnan(levels),
        "is no EQ-5D answer",
        f"Give the questionnaire's English words, or the level from 1 to {worst}. If it means "
        f"missing, leave it blank or declare it in {keyword('missing_values')}",
    )
    allowed = [*range(1, worst + 1), _NOT_ANSWERED]
    check(~np.isin(levels, allowed), "is no EQ-5D level", _range_of(worst))
    levels = np.append(np.where(levels == _NOT_ANSWERED, np.nan, levels), np.nan)
    return _Column(levels[rows], list(said.values()), list(meant.values()))


def _by_label(
    series: pd.Series,
    codes: list[Hashable],
    meant: dict[Hashable, Wording],
    labels: ValueLabels,
    worst: int,
) -> dict[Hashable, int]:
    """The level of each code whose label is understood. `codes` are those that the column has."""
    levels = {loose_key(code): own.level(worst) for code, own in meant.items()}
    if worst == 3 and levels == {1: 1, 2: 2, 3: 0} and all(x.of_five != 2 for x in meant.values()):
        return {}  # A paraphrase of the three levels, such as none, moderate and severe.
    unknown = set(map(loose_key, codes)) - levels.keys() - {_NOT_ANSWERED}
    for code, own in meant.items():
        start = f"Column {series.name!r} labels the code {plain(code)} as {labels[code]!r}"
        if not own.level(worst):
            raise InputError(
                f"{start}, which is an answer of {_other_version(worst)}. {_name_another(worst)}."
            )
        if unknown and own.level(worst) != loose_key(code):
            raise InputError(
                f"{start}, which is level {own.level(worst)}, so its codes are not the levels. But "
                "some of its codes have no label that is an EQ-5D answer. Label every code with "
                f"the questionnaire's words, or recode the column from 1 to {worst}."
            )
    return levels


def _order(names: Sequence[Hashable], columns: list[_Column], source: Source) -> list[int]:
    """For each dimension, the position of its column."""
    in_names = list(map(dimensions_named, names))
    clues = [
        [_topics(own.cells) for own in columns],
        _distinctive([_topics(own.labels) for own in columns]),
        _distinctive([dimensions_named(source.variable_labels.get(str(x), "")) for x in names]),
        # A name of one word has no prefix or suffix to discount.
        _distinctive(in_names) if any(len(name_parts(x)) > 1 for x in names) else in_names,
    ]
    found: dict[int, int] = {}
    for position, (name, cells, *others) in enumerate(zip(names, *clues, strict=True)):
        own = sorted(set(cells).union(*(clue for clue in others if len(clue) == 1)))
        if len(own) > 1:
            raise InputError(
                f"By its name, labels and answers, column {name!r} looks like "
                f"{and_list(DIMENSIONS[x] for x in own)} at once. Correct whichever is wrong."
            )
        if own and found.setdefault(own[0], position) != position:
            raise InputError(
                f"Columns {names[found[own[0]]]!r} and {name!r} both look like "
                f"{DIMENSIONS[own[0]]}. Give one column for each of {and_list(DIMENSIONS)}, and "
                "correct any name or label that misleads."
            )
    for dimension, position in found.items():
        if len(found) < len(names) - 1 and dimension != position:
            raise InputError(
                f"Column {names[position]!r} looks like {DIMENSIONS[dimension]}, but is in the "
                f"place of {DIMENSIONS[position]}, and not all the others can be told apart. Give "
                f"{_IN_ORDER}, or name each column after its dimension."
            )
    rest = (position for position in range(len(names)) if position not in found.values())
    return [found[x] if x in found else next(rest) for x in range(len(names))]


def _topics(said: list[Wording]) -> Counter[int]:
    return Counter({own.dimension for own in said if own.dimension is not None})


def _distinctive(clues: list[Counter[int]]) -> list[Counter[int]]:
    """Without what all five columns share, such as the "mo" of 6mo, or one set of value labels."""
    shared = reduce(operator.and_, clues)
    return [own - shared for own in clues]


def _is_blank(cell: Hashable) -> bool:
    return isinstance(cell, str) and (read_cell(cell).missing or means_missing(cell))


def _range_of(worst: int) -> str:
    return f"Levels run from 1 to {worst} under this value set, with 9 or a blank for no answer"


def _other_version(worst: int) -> str:
    return f"the EQ-5D-{5 if worst == 3 else 3}L, but the value set is for the {worst}L"


def _name_another(worst: int) -> str:
    example = keyword("value_set", "UK-5L" if worst == 3 else "UK-3L")
    return f"Name a value set for the version that was asked, as in {example}"
