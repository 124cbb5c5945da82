"""What every figure shares: its style, its handling of the user's text, and its numbers."""

import io
import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from crtcea._errors import InputError
from crtcea._presentation.units import Units
from crtcea._words import printable

#: From Okabe and Ito's palette for readers with any colour vision. Dashes repeat the distinction.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)))
GREY, PALE = "#555555", "#CCCCCC"
WIDTH = 5.6

_STYLE: dict[Any, Any] = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # Left to matplotlib, placing titles takes a seventh of the drawing.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "legend.frameon": False,
    "text.usetex": False,
    "text.parse_math": True,  # Without it, the backslash that `plain` puts before $ would show.
}

P = ParamSpec("P")
T = TypeVar("T")


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it without pyplot."""
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def styled(draw: Callable[P, Figure]) -> Callable[P, Figure]:
    @wraps(draw)
    def wrapper(*arguments: P.args, **keywords: P.kwargs) -> Figure:
        with matplotlib.rc_context(_STYLE):
            return draw(*arguments, **keywords)

    return wrapper


def canvas(height: float, rows: int = 1, columns: int = 1, **sharing: Any) -> tuple[Figure, Any]:
    """The axes are rows × columns."""
    figure = _Figure((WIDTH * max(1, columns / 2), height), dpi=120, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def plain(text: object, width: int = 60) -> str:
    """The text as it was written, never as mathematics, on lines that fit."""
    lines = textwrap.fill(printable(text), width, break_on_hyphens=False, max_lines=4)
    return lines.replace("$", r"\$")


def versus(control: object, treatment: object, width: int = 48) -> str:
    return plain(f"Arm '{treatment}' against arm '{control}'", width)


def legend(figure: Figure, entries: Sequence[tuple[Artist, object]]) -> None:
    """Below the axes, where it can cover nothing."""
    labels = [plain(label, 50) for _, label in entries]
    rows = math.ceil(len(labels) / max(1, 64 // (max(map(len, labels)) + 7)))
    columns = math.ceil(len(labels) / rows)
    handles = [handle for handle, _ in entries]
    # Labels go in afterwards, since matplotlib hides one that starts with an underscore.
    box = figure.legend(handles, ["x"] * len(labels), loc="outside lower center", ncols=columns)
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(label)


def money(units: Units) -> str:
    return units.currency or "currency units"


def number_axis(axis: Axis, label: str = "", ticks: int = 6, width: int = 60) -> None:
    """Whole numbers in full, with no offset or power of ten in a corner."""
    axis.set_major_locator(ticker.MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(_Numbers())
    axis.set_label_text(plain(label, width))


def percent_axis(axis: Axis, label: str) -> None:
    axis.set_major_formatter(ticker.PercentFormatter(1, decimals=0))
    axis.set_label_text(label)


def named(given: T | Mapping[Any, T], kind: type[T]) -> dict[str, T]:
    """One item, whose name is empty, or several by name."""
    items = dict(given) if isinstance(given, Mapping) else {"": given}
    for item in items.values():
        require(item, kind)
    if not 1 <= len(items) <= len(COLOURS):
        raise InputError(f"A figure takes 1 to {len(COLOURS)} analyses, not {len(items)}.")
    return {str(name): item for name, item in items.items()}


def require(given: object, kind: type) -> None:
    if not isinstance(given, kind):
        raise InputError(f"This figure takes {kind.__name__} objects, not {type(given).__name__}.")


class _Numbers(ticker.Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        largest = max(map(abs, values), default=0)
        sizes = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"))
        size, suffix = next(((s, name) for s, name in sizes if largest >= 2 * s), (1, ""))
        scaled = np.array(values) / size
        slack = 1e-6 * (np.ptp(scaled) or largest / size) if len(values) else 0
        places = next((n for n in range(7) if (abs(scaled.round(n) - scaled) <= slack).all()), None)
        layout = ".3g" if places is None else f"z,.{places}f"
        texts = ["0" if abs(x) <= slack else format(x, layout) + suffix for x in scaled]
        return [self.fix_minus(text) for text in texts]
