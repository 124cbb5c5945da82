"""Tables as one LaTeX file, which every engine compiles with no package."""

# ruff: noqa: RUF001

import itertools
import re
import textwrap
import unicodedata
from collections.abc import Sequence

from crtcea._presentation.table import Table
from crtcea._words import printable

#: A float cannot run over a page, so a longer table is continued in another.
_MOST_LINES = 36
#: In characters. A label that is longer wraps.
_WIDEST_LABEL = 26
#: The fewest characters that a line of a wrapped label is likely to take.
_WRAPPED_LINE = 16

#: Takes a text, which XeLaTeX and LuaLaTeX set, and what pdfLaTeX sets in its place.
_EITHER = r"\crtceatext"
_DEFINITION = (
    "% pdfLaTeX lacks some characters, so it sets the second argument in place of the first.\n"
    rf"\providecommand{{{_EITHER}}}[2]{{\ifdefined\Umathchar#1\else#2\fi}}"
)

_GREEK = (
    "αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu µmu νnu ξxi "
    "πpi ρrho ςvarsigma σsigma τtau υupsilon φvarphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta "
    "ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega"
)
_SIGNS = "≥geq ≤leq ≠neq ≈approx ±pm ×times ÷div ·cdot ∞infty →rightarrow ←leftarrow"


def latex_file(tables: Sequence[Table]) -> str:
    text = "\n".join(map(_floats, tables))
    return f"{_DEFINITION}\n\n{text}" if _EITHER in text else text


def _floats(table: Table) -> str:
    columns = [[row[j] for row in table.rows] for j in range(len(table.header))]
    widths = [max(map(_width, cells), default=0) for cells in columns]
    layout = ("l" * table.labels).ljust(len(columns), "r")
    header = [
        _heading(text, width, "l" if j < table.labels else "r")
        for j, (text, width) in enumerate(zip(table.header, widths, strict=True))
    ]
    pages, lines = _pages(table), []
    for page, rows in enumerate(pages):
        title = latex_text(table.title)
        notes = table.notes if page == len(pages) - 1 else ()
        lines += [
            *([r"\clearpage"] if page else []),
            r"\begin{table}[htbp]",
            r"\centering\small\setlength{\tabcolsep}{4pt}",
            rf"{title} (continued)\par" if page else rf"\caption{{{title}}}",
            r"\smallskip",
            # The box centres a table that is wider than the text.
            rf"\makebox[\linewidth]{{\begin{{tabular}}{{{layout}}}",
            r"\hline",
            " & ".join(header) + r" \\",
            r"\hline",
            *(_row(row, table.labels) for row in rows),
            r"\hline",
            r"\end{tabular}}",
            *(rf"\par\smallskip{{\footnotesize {latex_text(note)}\par}}" for note in notes),
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"


def _width(cell: str) -> int:
    """In characters, of which a code point takes seven."""
    return len(cell) + (0 if cell.isascii() else 6 * latex_text(cell).count("U+"))


def _pages(table: Table) -> list[list[list[str]]]:
    pages: list[list[list[str]]] = [[]]
    used, names = 0, [""] * table.labels
    for row in table.rows:
        names = [cell or above for cell, above in zip(row, names, strict=False)]
        width = max(map(_width, row[: table.labels]), default=0)
        height = 1 if width <= _WIDEST_LABEL else 1 + width // _WRAPPED_LINE
        if used and used + height > _MOST_LINES:
            pages.append([])
            used = 0
        pages[-1].append(names + row[table.labels :] if table.grouped and not used else row)
        used += height
    return pages


def _heading(text: str, width: int, side: str) -> str:
    """On several lines, if it would otherwise widen its column."""
    room = max(min(width, _WIDEST_LABEL), 10)
    lines = textwrap.wrap(text, room, break_long_words=False, break_on_hyphens=False)
    shown = [_label(line, "b") for line in lines]
    if len(lines) < 2:
        return "".join(shown)
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}" + r"\\".join(shown) + r"\end{tabular}"


def _label(text: str, anchor: str = "t") -> str:
    if _width(text) <= _WIDEST_LABEL:
        return latex_text(text)
    return rf"\parbox[{anchor}]{{11em}}{{\raggedright\strut {latex_text(text)}\strut}}"


def _row(cells: Sequence[str], labels: int) -> str:
    numbers = [re.sub(r"(?<!e)-(?=\d)", "$-$", latex_text(cell)) for cell in cells[labels:]]
    return " & ".join([*map(_label, cells[:labels]), *numbers]) + r" \\"


def _in_mathematics(names: str) -> dict[str, str]:
    return {each[0]: rf"\ensuremath{{\{each[1:]}}}" for each in names.split()}


#: The same in every engine.
_COMMANDS = {
    **{c: f"\\{c}" for c in "&%$#_{}"},
    # After \\ at the end of the row before, a bare [ or * would be an argument.
    **{c: f"{{{c}}}" for c in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "\N{MINUS SIGN}": r"\ensuremath{-}",
    "\N{NO-BREAK SPACE}": "~",
    **_in_mathematics(f"{_SIGNS} ΔDelta"),
}
#: What LaTeX reads from UTF-8 and has in its default fonts.
_NATIVE = frozenset("£€¥¢₩₦₫₱°§¶©®™‰¹²³¼½¾¡¿ªº–—‘’“”…•†‡ßæÆœŒøØłŁı")
_ACCENTS = {
    chr(0x300 + code): command
    for code, command in zip(
        (0, 1, 2, 3, 4, 6, 7, 8, 10, 11, 12, 35, 39), "`'^~=u.\"rHvdc", strict=True
    )
} | {"\N{COMBINING COMMA BELOW}": "textcommabelow"}
#: These need the T1 fonts, which every LaTeX has too.
_IN_T1 = frozenset("ąĄęĘįĮųŲðÐþÞđĐŋŊ«»‹›„‚")
_LOOKALIKES = dict(zip("οΑΒΕΖΗΙΚΜΝΟΡΤΧ‐‑⁄", "oABEZHIKMNOPTX--/", strict=True))
#: ISO 9, which has one Latin letter for each Cyrillic one, whatever the language.
_CYRILLIC = dict(
    zip(
        "абвгдеёжзийклмнопрстуфхцчшщъыьэюяєіїўѕ",
        "abvgdeëžzijklmnoprstufhcčšŝ”y’èûâêìïŭẑ",
        strict=True,
    )
)
_CYRILLIC |= {letter.upper(): latin.upper() for letter, latin in _CYRILLIC.items()}
_STAND_INS = _in_mathematics(_GREEK) | _LOOKALIKES


def latex_text(words: str) -> str:
    parts = []
    composed = unicodedata.normalize("NFC", printable(words))
    for everywhere, group in itertools.groupby(composed, _is_everywhere):
        run = "".join(group)
        shown = "".join(map(_for_pdflatex, run)).replace("{]}{[}", " ")
        parts.append(_escaped(run) if everywhere else f"{_EITHER}{{{run}}}{{{shown}}}")
    return "".join(parts)


def _is_everywhere(character: str) -> bool:
    western = "À" <= character <= "ÿ" and character not in _IN_T1
    return character.isascii() or western or character in _COMMANDS or character in _NATIVE


def _escaped(text: str) -> str:
    # An empty group parts the pairs that TeX would join into a dash or a quotation mark.
    return re.sub(r"([-',])(?=\1)", r"\1{}", "".join(_COMMANDS.get(c, c) for c in text))


def _for_pdflatex(character: str) -> str:
    character = _CYRILLIC.get(character, character)
    if _is_everywhere(character):
        return _escaped(character)
    if character in _STAND_INS:
        return _STAND_INS[character]
    if character in _IN_T1:
        return rf"{{\fontencoding{{T1}}\selectfont {character}}}"
    if (kind := unicodedata.category(character)) in ("Zs", "Cf"):
        return " " if kind == "Zs" else ""
    parts = unicodedata.normalize("NFKD", character)
    letters = "".join(c for c in parts if not unicodedata.combining(c))
    if (
        parts == character
        or not letters
        or not all(c.isascii() or c in _STAND_INS for c in letters)
    ):
        return f"{{[}}U+{ord(character):04X}{{]}}"
    shown = "".join(map(_for_pdflatex, letters))
    # TeX puts one accent on a letter.
    accent = next((_ACCENTS[c] for c in parts if c in _ACCENTS), None)
    if accent is None or len(letters) > 1 or not letters.isascii():
        return shown
    dotless = letters in "ij" and accent not in ("d", "c")
    return f"\\{accent}{{" + ("\\" if dotless else "") + f"{shown}}}"
