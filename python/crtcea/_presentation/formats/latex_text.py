"""Any text as LaTeX that every engine compiles with no package."""

# ruff: noqa: RUF001

import itertools
import re
import unicodedata

from crtcea._words import printable

#: Takes a text, which XeLaTeX and LuaLaTeX set, and what pdfLaTeX sets in its place.
EITHER = r"\crtceatext"
DEFINITION = (
    "% pdfLaTeX lacks some characters, so it sets the second argument in place of the first.\n"
    rf"\providecommand{{{EITHER}}}[2]{{\ifdefined\Umathchar#1\else#2\fi}}"
)

_GREEK = (
    "αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu µmu νnu ξxi "
    "πpi ρrho ςvarsigma σsigma τtau υupsilon φvarphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta "
    "ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega"
)
_SIGNS = "≥geq ≤leq ≠neq ≈approx ±pm ×times ÷div ·cdot ∞infty →rightarrow ←leftarrow"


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
        parts.append(_escaped(run) if everywhere else f"{EITHER}{{{run}}}{{{shown}}}")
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
