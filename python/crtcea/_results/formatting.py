"""Numbers and tables as text."""

import math
from collections.abc import Sequence


def rounded(value: float, se: float) -> str:
    """To the place of the standard error's third digit, so that any units read well."""
    places = 2 - math.floor(math.log10(se)) if 0 < se < math.inf else 2
    if places > 9 or abs(value) >= 1e15:
        return f"{value:.3e}"
    if places < -1:  # Small sums keep their last digit, which costs no room.
        value = round(value, places)
    return f"{value:z,.{max(places, 0)}f}"


def significant(value: float) -> str:
    """To three digits, for a number with no standard error."""
    if 0 < abs(value) < 1e-5:
        return f"{value:.2e}"
    kept = float(f"{value:.3g}")
    return rounded(kept, abs(kept)) if kept else "0"


def with_se(value: float, se: float, precision: float) -> str:
    """Both rounded by `precision`, a standard error that a whole column shares."""
    return "" if math.isnan(value) else f"{rounded(value, precision)} ({rounded(se, precision)})"


def level(confidence: float) -> str:
    return f"{100 * confidence:g}% interval"


def interval(lower: float, upper: float, se: float) -> str:
    return f"{rounded(lower, se)} to {rounded(upper, se)}"


def amount(value: float) -> str:
    """A number that the user gave, such as a threshold."""
    return f"{value:,.15g}"


def percent(probability: float) -> str:
    """Never 0% or 100%, which would claim certainty."""
    if probability < 0.001:
        return "<0.1%"
    return ">99.9%" if probability > 0.999 else f"{probability:.1%}"


def printable(text: object) -> str:
    """A user's label on one line, with nothing in it that a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def text_table(rows: Sequence[Sequence[str]]) -> str:
    """The first column to the left and the others to the right. The first row is the header."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in cells
    )
    return "\n".join(line.rstrip() for line in lines)
