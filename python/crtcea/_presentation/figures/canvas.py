"""What figures share: their style, their handling of the user's text, their numbers and bins."""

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

from crtcea._arrays import Floats
from crtcea._disclosure import blurred, merged_bins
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

_BINS = 30
#: The outermost group is left out if it lies this many times the others' range beyond them.
_FURTHEST = 2
_LEAST_GROUPS = 5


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


def effect_label(units: Units) -> str:
    direction = "; lower is better" if units.lower_is_better else ""
    return f"Incremental effect ({units.effects}{direction})"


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


def anonymous(values: Floats, observed: Floats, outcome: str) -> Floats:
    """What a figure may draw for `values`, any of which may be a copy of one that was observed."""
    if not np.ptp(blurred(observed, observed)) > 0:
        raise InputError(
            f"Too few people have an observed {outcome} for a figure to hide each one's. It needs "
            "ten, with values that differ. Use the tables instead."
        )
    return blurred(values, observed)


def bin_edges(outcome: str, observed: Floats, *others: Floats) -> Floats:
    """Round edges. They may leave out 1% of each sample on each side, lest one outlier set the
    scale, and they never follow the most extreme person."""
    samples = [anonymous(x, observed, outcome) for x in (observed, *others) if len(x)]
    ends = np.array([np.quantile(values, [0.01, 0.99]) for values in samples])
    low, high = ends.min(), ends.max()
    # In a small trial an outlier's group of five is more than 1%, so it must be told by its gap.
    groups = np.unique(samples[0])
    if len(groups) >= _LEAST_GROUPS:
        reach = _FURTHEST * (groups[-2] - groups[1])
        low = groups[1] if low < groups[1] - reach else low
        high = groups[-2] if high > groups[-2] + reach else high
    if low == high:  # Nearly everybody has one value.
        low, high = samples[0].min(), samples[0].max()
    low = 0 if 0 < low < high / 4 else low
    bins = min(_BINS, max(8, 2 * math.isqrt(len(observed))))
    return np.asarray(ticker.MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))


def shares(values: Floats, edges: Floats, observed: Floats) -> Floats:
    """Neighbouring bins share one height until they hold five of `observed` between them."""
    runs = merged_bins(np.histogram(observed, edges)[0])
    counts = np.bincount(runs, np.histogram(values, edges)[0]) / np.bincount(runs)
    return np.asarray(counts[runs] / max(len(values), 1))


def outside(values: Floats, edges: Floats) -> int:
    return int(((values < edges[0]) | (values > edges[-1])).sum())


def share_axis(axis: Axis) -> None:
    axis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]))
    percent_axis(axis, "Share of people")
