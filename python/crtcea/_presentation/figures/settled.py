"""A figure that is laid out once, and can then be saved cheaply in any format."""

# Matplotlib has no types for its renderers, and wrong ones for ScaledTranslation.
# mypy: disable-error-code="no-untyped-call, call-arg"

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axis import Axis, XAxis
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation, Transform

_DOTS_PER_INCH, _POINTS_PER_INCH = 200, 72
_LACKS_A_SCRIPT = "Glyph .* missing|Matplotlib currently does not support"
#: Hinting bends letters to fit the pixels of a screen, which a page in print does not have.
_STYLE: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "crtcea", "text.hinting": "none"}

_Extent = tuple[float, float, float]


class Ruler:
    """Measures each piece of text once, for any number of figures and for both formats."""

    def __init__(self) -> None:
        self._renderer = RendererAgg(1, 1, _DOTS_PER_INCH)
        self._known: dict[tuple[str, int, object], _Extent] = {}

    def extent(self, text: str, font: FontProperties, ismath: Any, dpi: float) -> _Extent:
        """Its width, height and descent, in dots."""
        if (key := (text, hash(font), ismath)) not in self._known:
            self._known[key] = self._renderer.get_text_width_height_descent(text, font, ismath)
        width, height, descent = (x * dpi / _DOTS_PER_INCH for x in self._known[key])
        return width, height, descent


class _Pixels(RendererAgg):
    ruler: Ruler

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> _Extent:
        return self.ruler.extent(s, prop, ismath, _DOTS_PER_INCH)


class _Vectors(RendererSVG):
    ruler: Ruler

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> _Extent:
        return self.ruler.extent(s, prop, ismath, _POINTS_PER_INCH)


class _Canvas(FigureCanvasAgg):
    """Whatever measures a figure asks its canvas for a renderer."""

    def __init__(self, figure: Figure, ruler: Ruler) -> None:
        super().__init__(figure)
        self._measuring = _Pixels(1, 1, _DOTS_PER_INCH)
        self._measuring.ruler = ruler

    def get_renderer(self) -> RendererAgg:
        return self._measuring


class Settled:
    """The same figure gives the same bytes, whichever format is asked for first."""

    def __init__(self, figure: Figure, ruler: Ruler) -> None:
        self._figure, self._ruler = figure, ruler
        with self._saving(_DOTS_PER_INCH):
            _Canvas(figure, ruler)
            for axes in figure.axes:
                for axis in (axes.xaxis, axes.yaxis) if axes.axison else ():
                    _fix_ticks(axis)
            if engine := figure.get_layout_engine():
                engine.execute(figure)
                figure.set_layout_engine(None)

    def svg(self) -> bytes:
        """Text stays text, so a browser draws any script."""
        text, metadata = io.StringIO(), {"Date": None, "Creator": None}
        with self._saving(_POINTS_PER_INCH):
            renderer = _Vectors(*self._figure.bbox.size, text, metadata=metadata)
            renderer.ruler = self._ruler
            self._figure.draw(renderer)
            renderer.finalize()
        return text.getvalue().encode()

    def pixels(self) -> np.ndarray:
        """Rows × columns × RGBA."""
        with self._saving(_DOTS_PER_INCH):
            renderer = _Pixels(*map(round, self._figure.bbox.size), _DOTS_PER_INCH)
            renderer.ruler = self._ruler
            self._figure.draw(renderer)
        return np.asarray(renderer.buffer_rgba())

    @contextmanager
    def _saving(self, dpi: float) -> Iterator[None]:
        self._figure.set_dpi(dpi)
        with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", _LACKS_A_SCRIPT)
            yield


def _fix_ticks(axis: Axis) -> None:
    """Replaces an axis by plain lines and texts that look the same.

    Matplotlib makes five artists for each tick, and finds the ticks and the label's place afresh
    whenever it measures or draws them. That is over half of the work on a figure.
    """
    axes, is_x = axis.axes, isinstance(axis, XAxis)
    formatter, [tick] = axis.get_major_formatter(), axis.get_major_ticks(1)
    places = list(axis.get_majorticklocs())
    labels = formatter.format_ticks(places)
    if formatter.get_offset() or len(axis.get_minorticklocs()) or tick.label2.get_visible():
        return  # Only a user's own style asks for these.
    low, high = sorted(axis.get_view_interval())
    slack = 1e-10 * (high - low)
    shown = [x for x in zip(places, labels, strict=True) if low - slack <= x[0] <= high + slack]

    # Across the axis, each line keeps the ends that it has for one tick.
    for model in (x for x in (tick.gridline, tick.tick1line, tick.tick2line) if x.get_visible()):
        ends = [*np.ravel(model.get_ydata() if is_x else model.get_xdata()), np.nan]
        along, across = np.repeat([x for x, _ in shown], len(ends)), np.tile(ends, len(shown))
        line = Line2D(*((along, across) if is_x else (across, along)), zorder=axis.get_zorder())
        axes.add_artist(line).update_from(model)
        line.set(clip_on=model is tick.gridline, in_layout=False)

    # In points, how far the ticks and their labels reach beyond the axes.
    reach = tick.get_tick_padding()
    for j, (place, label) in enumerate(shown if tick.label1.get_visible() else ()):
        text = _copied(tick.label1, axis, label)
        text.set_position((place, 0) if is_x else (0, place))
        box = text.get_window_extent()
        own = (axes.bbox.p0 - box.p0)[int(is_x)] * _POINTS_PER_INCH / _DOTS_PER_INCH
        text.set_in_layout(own > reach or j in (0, len(shown) - 1))  # The others lie within these.
        reach = max(reach, own)

    if not tick.label1.get_visible():  # An unseen line keeps room for the ticks alone.
        room = Line2D([0, 1], [0, 1], linestyle="none", transform=_beyond(axis, reach))
        axes.add_artist(room).set_clip_on(False)
    if axis.get_label_text():
        text = _copied(axis.label, axis, axis.get_label_text())
        text.set_position((0.5, 0) if is_x else (0, 0.5))
        text.set_transform(_beyond(axis, reach + axis.labelpad))
    axis.set_visible(False)
    for side in ("bottom", "top") if is_x else ("left", "right"):
        axes.spines[side].set_in_layout(False)  # To measure one is to find its ticks again.


def _beyond(axis: Axis, points: float) -> Transform:
    """The axes' own coordinates, moved so far out on the side of this axis."""
    inches = -points / _POINTS_PER_INCH
    x, y = (0, inches) if isinstance(axis, XAxis) else (inches, 0)
    return axis.axes.transAxes + ScaledTranslation(x, y, axis.axes.figure.dpi_scale_trans)


def _copied(model: Text, axis: Axis, words: str) -> Text:
    text = Text(text=words, usetex=False, parse_math=True)
    axis.axes.add_artist(text).update_from(model)
    text.set(clip_on=False, rotation_mode=model.get_rotation_mode())
    return text


def png(pixels: np.ndarray) -> bytes:
    """A general encoder tries five filters on every row, but a chart is mostly flat colour, which
    packs well with none."""
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 3 * width), np.uint8)  # Each starts with its filter's number.
    for colour in range(3):
        rows[:, 1 + colour :: 3] = pixels[:, :, colour]
    dots_per_metre = round(_DOTS_PER_INCH / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 2, 0, 0, 0),
        b"pHYs" + struct.pack(">2IB", dots_per_metre, dots_per_metre, 1),
        b"IDAT" + zlib.compress(rows.data, 3),
        b"IEND",
    )
    framed = (struct.pack(">I", len(x) - 4) + x + struct.pack(">I", zlib.crc32(x)) for x in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
