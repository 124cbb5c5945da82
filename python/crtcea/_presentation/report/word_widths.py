"""The widths of a table's columns in Word, such that no word, number or interval need break."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.ft2font import FT2Font

#: In millimetres: the space at each side of a cell's text.
CELL_MARGIN = 1.2
#: In points.
USUAL_SIZE, _LEAST_SIZE = 8.5, 6.0
_MM_A_POINT = 25.4 / 72
#: In ems. A longer word, such as an address, may break; and a longer cell wraps.
_LONGEST_WORD, _LONGEST_LINE = 14.0, 22.0


@cache
def _font(is_bold: bool) -> FT2Font:
    """The widest font that is likely to stand in for Calibri."""
    name = f"DejaVuSans{'-Bold' * is_bold}.ttf"
    font = FT2Font(str(Path(matplotlib.get_data_path(), "fonts", "ttf", name)))
    font.set_size(100, 72)
    return font


@cache
def _character(character: str, is_bold: bool) -> float:
    if character == "\N{WORD JOINER}":
        return 0
    font = _font(is_bold)
    if not font.get_char_index(ord(character)):
        return 1
    return font.load_char(ord(character)).linearHoriAdvance / 65536 / 100 / _stretch(is_bold)


@cache
def _stretch(is_bold: bool) -> float:
    """Some releases of matplotlib stretch glyphs to hint them. An em dash is one em wide."""
    return _font(is_bold).load_char(0x2014).linearHoriAdvance / 65536 / 100


def ems(text: str, is_bold: bool = False) -> float:
    return sum(_character(each, is_bold) for each in text)


def fitted(
    header: Sequence[str], rows: Sequence[Sequence[str]], room: float
) -> tuple[float, list[float]]:
    """The size of the type, and the widths in millimetres. Each column gets room for its longest
    word, and a share of the rest by its longest cell."""
    least, wanted = [], []
    for heading, *cells in zip(header, *rows, strict=True):
        words = [ems(x, True) for x in re.split(" +", heading)]
        words += [ems(x) for cell in cells for x in re.split("[ \n]+", cell)]
        least.append(min(max(words), _LONGEST_WORD) + 0.3)
        line = max(ems(heading, True) / 2, *map(ems, "\n".join(cells).split("\n")))
        wanted.append(max(least[-1], min(line, _LONGEST_LINE) + 0.3))
    inner = room - 2 * CELL_MARGIN * len(header)
    size = max(_LEAST_SIZE, min(USUAL_SIZE, int(2 * inner / _MM_A_POINT / sum(least)) / 2))
    spare = max(0, inner / _MM_A_POINT / size - sum(least))
    share = min(1, spare / max(sum(wanted) - sum(least), 1e-9))
    sizes = [low + share * (high - low) for low, high in zip(least, wanted, strict=True)]
    return size, [inner * each / sum(sizes) + 2 * CELL_MARGIN for each in sizes]
