"""Numbers and sentences as text."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from crtcea._words import printable, to_digit

_WIDTH = 100
_SE_DIGITS = ContextVar("se_digits", default=3)


@contextmanager
def for_print() -> Iterator[None]:
    """Within it, decimals end at the standard error's second digit, as a journal has them."""
    token = _SE_DIGITS.set(2)
    try:
        yield
    finally:
        _SE_DIGITS.reset(token)


def rounded(value: float, se: float) -> str:
    """To the place of the standard error's third digit, so that any units read well."""
    return to_digit(value, se, _SE_DIGITS.get())


def significant(value: float) -> str:
    """To three digits, for a number with no standard error."""
    if 0 < abs(value) < 1e-5:
        return f"{value:.2e}"
    kept = float(f"{value:.3g}")
    return to_digit(kept, abs(kept), 3) if kept else "0"


def with_se(value: float, se: float, precision: float) -> str:
    """Both rounded by `precision`, a standard error that a whole column shares."""
    return "" if math.isnan(value) else f"{rounded(value, precision)} ({rounded(se, precision)})"


def interval(lower: float, upper: float, se: float) -> str:
    return f"{rounded(lower, se)} to {rounded(upper, se)}"


def percent(probability: float) -> str:
    """Never 0% or 100%, which would claim certainty."""
    if probability < 0.001:
        return "<0.1%"
    return ">99.9%" if probability > 0.999 else f"{probability:.1%}"


def paragraph(text: str) -> str:
    return textwrap.fill(printable(text), _WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def direction(control: object, treatment: object) -> str:
    return f"Arm '{treatment}' (treatment) minus arm '{control}' (control)"


def with_labels(columns: Iterable[str], labels: Mapping[str, str]) -> str:
    return ", ".join(f"{name} ({labels[name]})" if name in labels else name for name in columns)
