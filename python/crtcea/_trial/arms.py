"""The arms: who is in each, and which is the control."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from crtcea._errors import InputError
from crtcea._files.columns import Coded, plain, row_name, value_at
from crtcea._files.text import as_float, key
from crtcea._messages import keyword, personal
from crtcea._words import counted, listing

_CONTROL_NAME = re.compile(
    r"(controls?|ctrl|placebo|comparator|comparison|tau|treatment as usual"
    r"|(usual|standard|routine)( of)? (care|practice))( (arm|group))?"
)
_TREATMENT_NAME = re.compile(r"(treatment|treated|intervention|experimental|active)( (arm|group))?")
_MOST_LIKELY_ARMS = 6
#: Among three arms or more, one with fewer people is likelier to be a slip.
_FEWEST_PEOPLE = 5
#: What an arm answers to: the label that readers see, any other, and last its code in the data.
Names = tuple[Hashable, ...]


def value_labelled(codes: Sequence[Hashable], labels: Mapping[Hashable, str]) -> list[Hashable]:
    """Each code's label. A code with none stays as it is, and a shared label gains the code."""
    uses = Counter(key(labels[code]) for code in codes if code in labels)
    texts = ((code, labels.get(code)) for code in codes)
    return [code if not x else x if uses[key(x)] == 1 else f"{x} ({code})" for code, x in texts]


def choose_arms(
    series: pd.Series, arms: Coded, known: Sequence[Names], control: object, treatment: object
) -> list[int]:
    """The places in `known` of the control, and then of the treatment or of every other arm."""
    if len(known) < 2:
        raise InputError(
            f"Column {series.name!r} has {counted(len(known), 'arm')} ({_listed(known)}), and a "
            "comparison needs two. Check that this is the right column, and the whole trial."
        )
    sizes = np.bincount(arms.codes[arms.codes >= 0])
    unlikely = len(known) > _MOST_LIKELY_ARMS or sizes.min() < _FEWEST_PEOPLE
    if treatment is None and len(known) > 2 and unlikely:
        rarest = arms.rows_of(int(sizes.argmin()))
        raise InputError(
            f"Column {series.name!r} has {len(known):,} arms ({_listed(known)}). One analysis "
            f"takes up to {_MOST_LIKELY_ARMS}, with at least {_FEWEST_PEOPLE} people in each. "
            f"Pick a pair with {keyword('control')} and {keyword('treatment')}, "
            f"or correct any slip: the rarest is {value_at(series, rarest)}, on "
            f"{counted(int(rarest.sum()), 'row')} from row "
            f"{row_name(series.index, int(rarest.argmax()))}."
        )
    treated = None if treatment is None else find_arm(treatment, known, keyword("treatment"))
    if control is not None:
        base = find_arm(control, known, keyword("control"))
    elif treated is not None and len(known) == 2:
        base = 1 - treated
    else:
        base = obvious_control(known, series.name)
    if base == treated:
        raise InputError(
            f"The control and the treatment are both the arm {known[base][0]!r}. Name two of "
            f"{_listed(known)}, with {keyword('control')} and {keyword('treatment')}."
        )
    if treated is not None:
        return [base, treated]
    return [base, *(code for code in _in_order(series, known) if code != base)]


def _in_order(series: pd.Series, known: Sequence[Names]) -> list[int]:
    """By the column's own order, or by numbers or letters; otherwise as they first appear."""
    ranks: list[Any] = [_as_number(names[-1]) for names in known]
    labels = [key(names[0]) for names in known]
    if isinstance(series.dtype, pd.CategoricalDtype):
        levels = list(map(key, series.dtype.categories.tolist()))
        ranks = [levels.index(x) if x in levels else len(levels) for x in labels]
    elif np.isnan(ranks).any():
        ranks = labels if all(len(x) == 1 for x in labels) else list(range(len(known)))
    return sorted(range(len(known)), key=ranks.__getitem__)


def find_arm(wanted: object, known: Sequence[Names], option: str) -> int:
    """The place of an arm's label or code, which may come as text from a command line or a file."""
    text = str(plain(wanted)) if isinstance(wanted, Hashable) else repr(wanted)
    for depth in range(max(map(len, known))):
        labels = [names[: depth + 1][-1] for names in known]
        for same in (str, key, _as_number):
            found = [i for i, label in enumerate(labels) if same(label) == same(text)]
            if len(found) == 1:
                return found[0]
    raise InputError(
        f"{option} names the arm {wanted!r}, but the arms are {_listed(known)}. Give one of them."
    )


def obvious_control(known: Sequence[Names], column: Hashable) -> int:
    # A value label may start with its code, as in "1. Control".
    words = [re.sub(r"[\W_]+", " ", key(x[0])).strip().lstrip("0123456789 ") for x in known]
    named = [i for i, text in enumerate(words) if _CONTROL_NAME.fullmatch(text)]
    if len(named) == 1:
        return named[0]
    for label_or_code in (0, -1):
        values = [_as_number(names[label_or_code]) for names in known]
        if set(values) == set(range(len(known))):
            zero = values.index(0)
            if not _TREATMENT_NAME.fullmatch(words[zero]):
                return zero
    raise InputError(
        f"The arms in column {column!r} are {_listed(known)}, which leaves doubt about the "
        f"control. Name it, as in {keyword('control', known[0][0])}."
    )


def _listed(known: Sequence[Names]) -> str:
    """Many labels are a sign of the wrong column, which may hold names or dates of birth."""
    labels = listing(names[0] for names in known)
    return personal(labels) if len(known) > _MOST_LIKELY_ARMS else labels


def _as_number(label: object) -> float:
    return as_float({"true": "1", "false": "0"}.get(key(label), label))
