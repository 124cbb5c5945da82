"""The arms: who is in each, and which is the control."""

import itertools
import re
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from crtcea._arrays import Codes
from crtcea._errors import InputError
from crtcea._files.columns import Labels, place, plain, row_name, value_at
from crtcea._files.text import as_float, key
from crtcea._messages import keyword, personal
from crtcea._trial.dataset import Arm, renumbered
from crtcea._words import counted, listing

_CONTROL_NAME = re.compile(
    r"(controls?|ctrl|placebo|comparator|comparison|tau|treatment as usual"
    r"|(usual|standard|routine)( of)? (care|practice))( (arm|group))?"
)
_TREATMENT_NAME = re.compile(r"(treatment|treated|intervention|experimental|active)( (arm|group))?")
_MOST_LIKELY_ARMS = 6
#: Among three arms or more, one with fewer people is likelier to be a slip.
_FEWEST_PEOPLE = 5


class ValueLabel(str):
    """An arm's name in a Stata, SPSS, SAS or R file. Its code names the arm too."""

    code: Hashable


def value_labelled(codes: Sequence[Hashable], labels: Mapping[Hashable, str]) -> list[Hashable]:
    """Each code's label. A code with none stays as it is, and a shared label gains the code."""
    uses = Counter(key(labels[code]) for code in codes if code in labels)
    names: list[Hashable] = []
    for code in codes:
        if text := labels.get(code):
            name = ValueLabel(text if uses[key(text)] == 1 else f"{text} ({code})")
            name.code = code
        names.append(name if text else code)
    return names


def choose_arms(series: pd.Series, arms: Labels, control: object, treatment: object) -> list[int]:
    """The codes of the control, and then of the treatment or of every other arm."""
    known = arms.names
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
    treated = None if treatment is None else find_label(treatment, known, keyword("treatment"))
    if control is not None:
        base = find_label(control, known, keyword("control"))
    elif treated is not None and len(known) == 2:
        base = 1 - treated
    else:
        base = _obvious_control(known, series.name)
    if base == treated:
        raise InputError(
            f"The control and the treatment are both the arm {known[base]!r}. Name two of "
            f"{_listed(known)}, with {keyword('control')} and {keyword('treatment')}."
        )
    if treated is not None:
        return [base, treated]
    return [base, *(code for code in _in_order(series, known) if code != base)]


def _in_order(series: pd.Series, known: Sequence[Hashable]) -> list[int]:
    """By the column's own order, or by numbers or letters; otherwise as they first appear."""
    ranks: list[Any] = [_as_number(_code(label)) for label in known]
    if isinstance(series.dtype, pd.CategoricalDtype):
        levels = list(map(key, series.cat.categories))
        ranks = [levels.index(key(x)) if key(x) in levels else len(levels) for x in known]
    elif np.isnan(ranks).any():
        are_letters = all(len(key(label)) == 1 for label in known)
        ranks = list(map(key, known)) if are_letters else list(range(len(known)))
    return sorted(range(len(known)), key=ranks.__getitem__)


def arms_of(arms: Labels, chosen: Sequence[int], clusters: Codes) -> tuple[Arm, ...]:
    """In order of first appearance, so that random streams do not depend on which is control."""
    rows = {code: np.flatnonzero(arms.codes == code) for code in sorted(chosen)}
    return tuple(Arm(arms.names[x], own, renumbered(clusters[own])) for x, own in rows.items())


def refuse_shared_clusters(arms: Sequence[Arm], clusters: Labels, series: pd.Series) -> None:
    for pair in itertools.combinations(arms, 2):
        first, second = (clusters.codes[arm.rows] for arm in pair)
        in_first = np.zeros(len(clusters.names), dtype=bool)
        in_first[first] = True
        if not in_first[second].any():
            continue
        shared = np.intersect1d(first, second)
        strays = np.zeros(len(series), dtype=bool)
        strays[min((x.rows[clusters.codes[x.rows] == shared[0]] for x in pair), key=len)] = True
        names = personal(listing(clusters.names[code] for code in shared))
        raise InputError(
            f"{place(series, strays)} has {value_at(series, strays)}, a cluster that is in "
            f"{'the other' if len(arms) == 2 else 'another'} arm too. There are clusters in both "
            f"arms: {names}. If the ids restart in each arm, give "
            f"{keyword('clusters_restart', True)}. If people were randomised one by one within "
            f"these sites, this is not a cluster trial: give {keyword('cluster', None)}, and "
            "adjust for the site as a category if you wish."
        )


def find_label(wanted: object, known: Sequence[Hashable], option: str) -> int:
    """The place of an arm's label or code, which may come as text from a command line or a file."""
    text = str(plain(wanted)) if isinstance(wanted, Hashable) else repr(wanted)
    for names in (known, [_code(label) for label in known]):
        for same in (str, key, _as_number):
            found = [i for i, label in enumerate(names) if same(label) == same(text)]
            if len(found) == 1:
                return found[0]
    raise InputError(
        f"{option} names the arm {wanted!r}, but the arms are {_listed(known)}. Give one of them."
    )


def _obvious_control(known: Sequence[Hashable], column: Hashable) -> int:
    # A value label may start with its code, as in "1. Control".
    words = [re.sub(r"[\W_]+", " ", key(label)).strip().lstrip("0123456789 ") for label in known]
    named = [i for i, text in enumerate(words) if _CONTROL_NAME.fullmatch(text)]
    if len(named) == 1:
        return named[0]
    for names in (known, [_code(label) for label in known]):
        values = [_as_number(label) for label in names]
        if set(values) == set(range(len(known))):
            zero = values.index(0)
            if not _TREATMENT_NAME.fullmatch(words[zero]):
                return zero
    raise InputError(
        f"The arms in column {column!r} are {_listed(known)}, which leaves doubt about the "
        f"control. Name it, as in {keyword('control', known[0])}."
    )


def _listed(known: Sequence[Hashable]) -> str:
    """Many labels are a sign of the wrong column, which may hold names or dates of birth."""
    return personal(listing(known)) if len(known) > _MOST_LIKELY_ARMS else listing(known)


def _code(label: Hashable) -> Hashable:
    return label.code if isinstance(label, ValueLabel) else label


def _as_number(label: object) -> float:
    return as_float({"true": "1", "false": "0"}.get(key(label), label))
