"""Values that the file itself labels, such as 9999 for "Refused", which are not amounts."""

import re
from collections.abc import Collection, Hashable, Mapping

import numpy as np
import pandas as pd

from crtcea._arrays import Floats
from crtcea._errors import InputError
from crtcea._files.columns import plain
from crtcea._files.text import key
from crtcea._messages import keyword
from crtcea._words import and_list, counted

ValueLabels = Mapping[Hashable, str]

#: "Not applicable" and "dead" are not here, since either can mean a cost of zero.
_MISSING = re.compile(
    r"((system|user|item|data|value|cost) )?missing( (data|values?))?|unknown|not known|dk|na|nk"
    r"|refus(ed|al)( to (answer|say))?|declined( to (answer|say))?|prefers? not to (answer|say)"
    r"|(do|does|did)( not|n t|nt) (know|remember|answer|respond)|(can t|cannot) (remember|recall)"
    r"|not (answered|asked|available|collected|completed|given|measured|recorded|reported|stated)"
    r"|no (answer|data|information|reply|response)|non ?response|unanswered|unavailable|blank"
    r"|los[st] to follow ?up|ltfu|not randomi[sz]ed"
)
_PARTS = re.compile(r"[/,;:()]| - | or ")
#: As codes are usually chosen: below zero, or as 98, 997, 9990, 888 and 77.
_LIKE_A_CODE = re.compile(r"-\d+|9+\d|99+\d\d|([678])\1+")


def means_missing(label: object) -> bool:
    """Whether all of a label says so, as in "9. Don't know/refused", or it starts "Missing:"."""
    if key(label) == "n/a":
        return True
    parts = (re.sub(r"[\W\d_]+", " ", part).strip() for part in _PARTS.split(key(label)))
    words = [part for part in parts if part]
    return bool(words) and (words[0] == "missing" or all(map(_MISSING.fullmatch, words)))


def blank_labelled(
    frame: pd.DataFrame, labels: Mapping[str, ValueLabels], spared: Collection[str]
) -> dict[str, str]:
    """Makes missing, in place, the codes labelled so. Gives a warning for each changed column."""
    warnings = {}
    for position, (name, series) in enumerate(list(frame.items()) if labels else ()):
        own = {} if key(name) in map(key, spared) else labels.get(str(name), {})
        codes = [code for code, label in own.items() if means_missing(label)]
        if codes and (found := series.isin(codes)).any():
            present = [code for code in codes if (series[found] == code).any()]
            warnings[str(name)] = (
                f"In column {name!r}, read {counted(int(found.sum()), 'value')} as missing, since "
                f"the file has labels for {_named(present, own)}."
            )
            frame.isetitem(position, series.mask(found).array)
    return warnings


def labelled_amounts(name: str, values: Floats, labels: ValueLabels) -> list[str]:
    """A warning of any labelled values among these. It raises if one seems not to be an amount."""
    numeric = [code for code in labels if isinstance(code, int | float)]
    labelled = np.isin(values, numeric)
    if not labelled.any():
        return []
    codes: list[float] = np.unique(values[labelled]).tolist()
    others = values[~labelled & ~np.isnan(values)]
    is_scale = not others.size and bool((np.diff(codes) == 1).all())
    if odd := [] if is_scale else [code for code in codes if _stands_apart(code, others)]:
        declared = keyword("missing_values", {name: list(map(plain, odd))})
        raise InputError(
            f"Column {name!r} has {_named(odd, labels)} on "
            f"{counted(int(np.isin(values, odd).sum()), 'row')}, which looks like a code rather "
            f"than an amount. If it means missing, give {declared}. Otherwise put the amount in "
            "its place, or if it is the amount, remove its label."
        )
    return [
        f"In column {name!r}, the file has labels for {_named(codes, labels)}. Each was read as a "
        f"number; declare any that means missing in {keyword('missing_values')}."
    ]


def _stands_apart(code: float, others: Floats) -> bool:
    if _LIKE_A_CODE.fullmatch(str(plain(code))):
        return True
    if code in (0, 1) or not others.size or not np.ptp(others):  # No cost, or full health.
        return False
    return bool(max(others.min() - code, code - others.max()) > np.ptp(others))


def _named(codes: Collection[Hashable], labels: ValueLabels) -> str:
    shown = [f"{plain(code)} ({labels[code]!r})" for code in codes]
    return and_list(shown if len(shown) <= 8 else [*shown[:7], f"{len(shown) - 7} more"])
