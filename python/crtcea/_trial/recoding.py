"""Categories that are made from another column."""

from collections.abc import Hashable, Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from crtcea._errors import InputError
from crtcea._files.columns import categories, loose_key
from crtcea._messages import personal
from crtcea._spec.files import Recode
from crtcea._trial.collected import Collected
from crtcea._words import amount, listing


def recoded(table: Collected, rule: Recode) -> "pd.Categorical[str]":
    """Its levels are in order for tables, but the models give each an indicator."""
    series = table.column(rule.column, "recoding")
    if not rule.bands:
        return _merged(series, rule.levels, table.source.value_labels.get(str(series.name), {}))
    values, limits = table.amounts(rule.column, "recoding", signed=True), map(amount, rule.bands)
    names = [
        f"under {high}" if not low else f"{low} to under {high}" if high else f"{low} or over"
        for low, high in pairwise(["", *limits, ""])
    ]
    codes = np.where(np.isnan(values), -1, np.digitize(values, rule.bands))
    return pd.Categorical.from_codes(codes, pd.Index(names))


def _merged(
    series: pd.Series, levels: Mapping[str, list[Hashable]], labels: Mapping[Hashable, str]
) -> "pd.Categorical[str]":
    """An old level answers to its code or its label. One that is not named stays as it is."""
    found = categories(series)
    words = [str(labels.get(code, code)) for code in found.names]
    places = {loose_key(x): i for names in (words, found.names) for i, x in enumerate(names)}
    new: dict[int, str] = {}
    for level, old in ((level, old) for level, own in levels.items() for old in own):
        if loose_key(old) not in places:
            raise InputError(
                f"Column {series.name!r} has no level {old!r} to merge. Choose from "
                f"{personal(listing(words))}."
            )
        if new.setdefault(places[loose_key(old)], level) != level:
            raise InputError(f"The level {old!r} is merged into two others. Put it in one.")
    names = [new.get(i, word) for i, word in enumerate(words)]
    order = list(dict.fromkeys([*levels, *sorted(names)]))
    codes = np.array([*map(order.index, names), -1])[found.codes]
    return pd.Categorical.from_codes(codes, pd.Index(order))
