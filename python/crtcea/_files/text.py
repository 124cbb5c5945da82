"""Differences between two texts that nobody meant."""

import string
import unicodedata

_CASTOR_REASONS = (
    "measurement failed",
    "not applicable",
    "not asked",
    "asked but unknown",
    "not done",
)
#: What spreadsheets, databases, R, Stata, SAS and Castor write for a missing value. "None" and "-"
#: are not here: the one can name an arm, and either can mean a cost of zero.
MISSING_MARKS = frozenset(
    {"", ".", "na", "n/a", "#n/a", "<na>", "nan", "null", "#null!"}
    | {f".{letter}" for letter in string.ascii_lowercase}
    | {f"##user_missing_{code}##" for code in range(95, 100)}
    | {f"missing ({reason})" for reason in _CASTOR_REASONS}
)

# Not NFKC, which would turn the footnoted 5² into 52.
_PLAIN_FORMS: dict[int, int | None] = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # Full-width letters and digits.
    **dict.fromkeys([0xAD, 0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF]),  # Invisible.
}


def tidy(text: str) -> str:
    """Without stray spaces, and with one spelling of each accented or full-width letter."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_PLAIN_FORMS))
    # Libraries that read workbooks leave this in place of a carriage return.
    return " ".join(text.replace("_x000D_", " ").split())


def key(name: object) -> str:
    """Equal for two names or labels that a reader would take to be the same."""
    return tidy(str(name)).casefold()


def as_float(label: object) -> float:
    """NaN unless the label is a plainly written number."""
    text = str(label)
    try:
        return float("nan" if "_" in text else text)
    except ValueError:
        return float("nan")
