"""A report's pictures, each drawn once however many formats it is saved in."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import TypeVar

import matplotlib
from matplotlib.figure import Figure
from matplotlib.text import Text

from crtcea._exploration.findings import Attempt, attempt
from crtcea._presentation.figures.settled import Ruler, Settled, png
from crtcea._presentation.report.exhibits import Exhibits
from crtcea._presentation.report.sections import Picture, appendices, body
from crtcea._running import thread_count

_First = TypeVar("_First")
_Next = TypeVar("_Next")


class Gallery:
    def __init__(self, made: Exhibits) -> None:
        self.made = made
        self.body, self.appendices = body(made), appendices(made)
        self._style, self._ruler = _style(), Ruler()
        blocks = (x for _, own in (self.body | self.appendices).values() for x in own)
        self._figures = {x: attempt(self._settled, x) for x in blocks if isinstance(x, Picture)}

    @property
    def is_stale(self) -> bool:
        """Whether the user has since changed matplotlib's settings, such as its font."""
        return self._style != _style()

    def images(self, is_png: bool) -> dict[Picture, Attempt[bytes]]:
        """A second thread packs each PNG while the next is drawn, unless only one is allowed."""
        if not is_png:
            return {x: _then(own, Settled.svg) for x, own in self._figures.items()}
        if thread_count(self.made.found.base.threads) == 1:
            return {x: _then(own, lambda y: png(y.pixels())) for x, own in self._figures.items()}
        with ThreadPoolExecutor(1) as packer:
            packing = {
                x: _then(own, lambda y: packer.submit(png, y.pixels()))
                for x, own in self._figures.items()
            }
        return {x: _then(own, Future.result) for x, own in packing.items()}

    def _settled(self, picture: Picture) -> Settled:
        figure = picture.draw()
        _reword(figure, self.made.unquoted, picture.is_titled or len(figure.axes) > 1)
        return Settled(figure, self._ruler)


def _then(tried: Attempt[_First], step: Callable[[_First], _Next]) -> Attempt[_Next]:
    if tried.value is None:
        return Attempt(None, tried.failure, tried.warnings)
    done = attempt(step, tried.value)
    return replace(done, warnings=tried.warnings + done.warnings)


def _style() -> list[str]:
    """To read the backend would start one."""
    return [repr(matplotlib.rcParams[name]) for name in matplotlib.rcParams if name != "backend"]


def _reword(figure: Figure, unquoted: Callable[[str], str], keeps_titles: bool) -> None:
    """The caption stands for a figure's title, but each of several panels keeps its own."""
    for axes in figure.axes:
        title = axes.get_title("left")
        for text in axes.get_children():
            if isinstance(text, Text) and text.get_text() == title:
                text.set_text(unquoted(title) if keeps_titles else "")
        axes.xaxis.label.set_text(unquoted(axes.get_xlabel()))
    for text in (text for legend in figure.legends for text in legend.get_texts()):
        text.set_text(unquoted(text.get_text()))
