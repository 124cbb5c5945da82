"""Counts that are made from other columns: by multiplying, and by a question of yes or no."""

import re
from collections.abc import Collection, Hashable, Iterator, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from crtcea._arrays import Floats, Mask
from crtcea._errors import InputError
from crtcea._files.columns import Coded, categories, place, value_at
from crtcea._files.text import as_float, key
from crtcea._messages import keyword
from crtcea._spec.files import Nights, Quantity
from crtcea._trial.collected import HIDDEN, Collected, refuse
from crtcea._trial.missing_codes import means_missing
from crtcea._trial.suffixes import at_each_visit, renamed

#: Before a count's name, it names a column that is 1 for those who said that they used it.
USERS = f"{HIDDEN}users "
_ANSWERS = {
    1.0: re.compile(r"(yes|y|true|checked|ja|oui|s[ií])\b(?!\W*(no|n)$).*"),
    0.0: re.compile(
        # Words may follow only after a pause, since "No idea" and "Non-responder" are no answers.
        r"(no|none|false|unchecked|nein|nee|non)"
        r"([\W\d]*|( ?[,;:.(]| [-–—] )(?!.*(know|sure|answer|respon|return|record|missing)).*)|n"
    ),
}
#: The code for yes is the one that this share of the people with a count have.
_CLEAR_SHARE = 0.9
#: A column looks like a gate if so many said no, and all of them left the count blank.
_FEWEST_SKIPS = 10
#: With no such column, a count that is never 0 looks gated if this share of answers lack it.
_LEAST_SKIPPED = 1 / 3
#: A question of yes or no has at most so many different answers, such as "Unsure".
_MOST_ANSWERS = 4
_GLANCE = 32


def yes_or_no(
    series: pd.Series, labels: Mapping[Hashable, str], used: Mask | None = None
) -> Floats:
    """1, 0 or NaN. Two bare codes, such as 1 and 2, are told apart by who `used` something."""
    found = categories(series)
    answers = list(_answers(found, labels))
    if None in answers and len(answers) == 2 and used is not None:
        sizes = np.bincount(found.codes[used & (found.codes >= 0)], minlength=2)
        if np.isfinite(list(map(as_float, found.names))).all() and sizes.any():
            is_yes = sizes >= _CLEAR_SHARE * sizes.sum()
            answers = list(map(float, is_yes)) if is_yes.any() else answers
    unknown = np.array([*(answer is None for answer in answers), False])[found.codes]
    fault = "which is neither yes nor no. Write Yes and No, or 1 and 0, or declare it in"
    refuse(series, unknown, f"{fault} {keyword('missing_values')}")
    return np.array([*answers, np.nan], dtype=np.float64)[found.codes]


def _answers(found: Coded, labels: Mapping[Hashable, str]) -> Iterator[float | None]:
    return (_answer(labels.get(name, name)) for name in found.names)


def _answer(cell: Hashable) -> float | None:
    if means_missing(cell):
        return np.nan
    words = re.sub(r"^[\W\d]+", "", key(cell))
    told = (answer for answer, pattern in _ANSWERS.items() if pattern.fullmatch(words))
    return next(told, number if (number := as_float(cell)) in _ANSWERS else None)


def make_counts(
    table: Collected,
    quantities: Mapping[str, Quantity],
    gates: Mapping[str, str],
    visits: Collection[Hashable] = (),
) -> None:
    """A gate on a part is closed before that is multiplied, so that it reaches the product."""
    waiting, made = dict(gates), dict[str, Quantity]()

    def columns(name: str) -> set[str]:
        return set(at_each_visit(table.frame.columns, name, visits).values())

    for name, parts in quantities.items():
        factors = () if isinstance(parts, Nights) else parts
        used = {column for x in factors if isinstance(x, str) for column in columns(x)}
        due = {gate for x, gate in waiting.items() if columns(x) & used}
        now = [x for x, gate in waiting.items() if gate in due and columns(x)]
        _close_gates(table, {x: waiting.pop(x) for x in now}, visits)
        made |= _add_quantity(table, name, parts, visits)
    _close_gates(table, waiting, visits)
    for name, parts in made.items():
        _mark_users(table, name, parts)


def _mark_users(table: Collected, name: str, parts: Quantity) -> None:
    """A product is above zero if each part is, or was said to be."""
    if isinstance(parts, Nights) or f"{USERS}{name}" in table.frame:
        return
    names = [
        str(table.column(x, "quantity").name) for x in parts if isinstance(x, str) and table.has(x)
    ]
    if any(USERS + x in table.frame for x in names):
        said = {x: np.asarray(table.frame.get(USERS + x, 0)) == 1 for x in names}
        values = {x: table.numbers(x, "quantity") for x in names}
        used = np.all([np.where(np.isnan(x), said[j], x > 0) for j, x in values.items()], axis=0)
        table.add({USERS + name: np.where(used, 1, np.nan)})


def _add_quantity(
    table: Collected, name: str, parts: Quantity, visits: Collection[Hashable]
) -> dict[str, Quantity]:
    """A part that has a column for each visit makes a quantity for each. Returns their parts."""
    given = (parts.start, parts.end) if isinstance(parts, Nights) else parts
    found = {x: at_each_visit(table.frame.columns, x, visits) for x in given if isinstance(x, str)}
    first, made = next((x for x, own in found.items() if own and None not in own), None), {}
    for visit, column in found[first].items() if first else [(None, "")]:
        own = [
            _at(found[x], visit, renamed(column, first, x) if first else x)
            if isinstance(x, str)
            else x
            for x in given
        ]
        with table.checking():
            at_visit = Nights(*map(str, own)) if isinstance(parts, Nights) else tuple(own)
            new = renamed(column, first, name) if first else name
            table.add({new: table.quantity(at_visit)})
            made[new] = at_visit
    return made


def _at(columns: Mapping[Hashable, str], visit: Hashable, expected: str) -> str:
    """One that is not found has the name that it should have had, for the error."""
    return columns.get(visit) or columns.get(None) or expected


def _close_gates(table: Collected, gates: Mapping[str, str], visits: Collection[Hashable]) -> None:
    """Makes each count zero where its gate says no, and marks those who said yes."""
    behind: dict[str, list[str]] = {}
    for name, gate in gates.items():
        own = at_each_visit(table.frame.columns, gate, visits)
        for visit, count in (
            at_each_visit(table.frame.columns, name, visits) or {None: name}
        ).items():
            behind.setdefault(_at(own, visit, renamed(count, name, gate)), []).append(count)
    for gate, counts in behind.items():
        with table.checking():
            _close(table, table.column(gate, "gate"), [table.column(x, "count") for x in counts])


def _close(table: Collected, gate: pd.Series, counts: list[pd.Series]) -> None:
    values = np.array([table.numbers(str(count.name), "count") for count in counts])
    labels = table.source.value_labels.get(str(gate.name), {})
    said = yes_or_no(gate, labels, np.asarray((values > 0).any(axis=0)))
    unused = (said == 1) & (values == 0).all(axis=0)
    if unused.any():
        table.warnings.append(
            f"{place(counts[0], unused)} is 0, though {gate.name!r} says yes. The 0 was kept. If "
            "the amount is unknown, leave it blank."
        )
    observed = table.frame[table.numbering[0]].to_numpy() == 0 if table.numbering else True
    for count, own in zip(counts, values, strict=True):
        if (wrong := (said == 0) & (own > 0) & observed).any():
            table.warnings.append(
                f"{place(count, wrong)} has {value_at(count, wrong)}, though {gate.name!r} says "
                "no. The count was kept. Correct one or the other."
            )
        # Another program may have imputed a count for those who said no.
        table.frame[count.name] = np.where((said == 0) & (np.isnan(own) | ~wrong.any()), 0, own)
    users = np.where((said == 1) & ~unused, 1, np.nan)
    table.add({f"{USERS}{count.name}": users for count in counts})


def ungated(
    frame: pd.DataFrame,
    labels: Mapping[str, Mapping[Hashable, str]],
    costs: Mapping[str, Floats],
    counts: Collection[str],
    answered: Mask,
) -> Iterator[str]:
    """Warns of each cost whose blanks look like zeros. `answered` are those who stayed."""
    questions = None
    for name, values in costs.items():
        own = values[answered]
        blank = np.isnan(own)
        if blank.sum() < _FEWEST_SKIPS or blank.all() or (own <= 0).any():
            continue
        if questions is None:
            questions = dict(_questions(frame, labels, answered))
        gate = next((x for x, no in questions.items() if _explains(no, blank)), None)
        if gate or (name in counts and blank.mean() > _LEAST_SKIPPED):
            sign = f"wherever {gate!r} says no" if gate else f"for {blank.mean():.0%} of people"
            yield (
                f"Column {name!r} is never 0, and is blank {sign}. Each blank counts as an unknown "
                "amount, and is imputed as some use. If the question was put only to users, give "
                f"{keyword('gates', {name: gate or 'COLUMN'})}, or enter 0 for the others."
            )


def _explains(no: Mask, blank: Mask) -> bool:
    return bool(no.sum() >= max(_FEWEST_SKIPS, blank.sum() / 2) and blank[no].all())


def _questions(
    frame: pd.DataFrame, labels: Mapping[str, Mapping[Hashable, str]], rows: Mask
) -> Iterator[tuple[str, Mask]]:
    """Each column of yes and no, with those of the `rows` that say no."""
    for name, series in frame.items():
        with suppress(InputError, TypeError):
            own = labels.get(str(name), {})
            if _has_few_values(series) and None not in _answers(categories(series), own):
                yield str(name), (yes_or_no(series, own) == 0)[rows]


def _has_few_values(series: pd.Series) -> bool:
    dtype = series.dtype
    if dtype.kind in "iuf" and isinstance(dtype, np.dtype):
        # A few values from all along it settle most columns of numbers, even sorted ones.
        values = series.to_numpy()
        glance = values[:: len(values) // _GLANCE + 1].tolist()
        if len({x for x in glance if x == x}) > _MOST_ANSWERS:
            return False
    is_listed = isinstance(dtype, pd.CategoricalDtype) and len(dtype.categories) <= _MOST_ANSWERS
    return is_listed or series.nunique() <= _MOST_ANSWERS
