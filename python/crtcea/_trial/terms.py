"""Cost and effect as weighted sums of columns."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from crtcea._arrays import Floats, Mask


@dataclass(frozen=True)
class Term:
    """A column's part in an outcome. Stored studies are seeded from what `repr` shows."""

    column: str
    #: For somebody who lives and keeps the planned visits. It is 0 outside the perspective.
    weight: float = 1.0
    #: Measured at time 0, so before the treatment could act.
    baseline: bool = False
    #: The planned time of its visit, in years.
    time: float | None = field(default=None, repr=False)
    #: The same for the columns of one visit, whether or not they have times.
    visit: Hashable = field(default=None, repr=False)
    #: The unit cost, if the column is a count.
    price: float | None = field(default=None, repr=False)
    category: str | None = field(default=None, repr=False)
    #: Each person's weight, where deaths or their own visit times make them differ.
    own: Floats | None = field(default=None, repr=False, compare=False)

    def scaled(self, factor: float) -> "Term":
        own = None if self.own is None else factor * self.own
        return replace(self, weight=factor * self.weight, own=own)

    def keeping(self, people: Mask) -> "Term":
        return self if self.own is None else replace(self, own=self.own[people])


def total(terms: Sequence[Term], values: Mapping[str, Floats]) -> Floats:
    """Each person's outcome; NaN if any part that counts is missing."""
    found = np.zeros(len(values[terms[0].column]))
    for term in terms:
        if term.weight:
            found += (term.weight if term.own is None else term.own) * values[term.column]
    return found
