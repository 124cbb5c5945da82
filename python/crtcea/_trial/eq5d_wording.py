"""What the English of an EQ-5D answer, or of a column's name, says."""

import re
from collections import Counter
from dataclasses import dataclass

from crtcea._files.text import key, tidy

DIMENSIONS = ("mobility", "self-care", "usual activities", "pain", "anxiety")
_MOBILITY, _PAIN, _ANXIETY = 0, 3, 4

#: The level that each word gives among three, and among five. 0 if that version lacks the word.
_SEVERITIES = {
    **dict.fromkeys(["no", "none", "not"], (1, 1)),
    **dict.fromkeys(["slight", "slightly"], (0, 2)),
    "some": (2, 0),
    **dict.fromkeys(["moderate", "moderately"], (2, 3)),
    **dict.fromkeys(["severe", "severely"], (0, 4)),
    **dict.fromkeys(["extreme", "extremely", "unable"], (3, 5)),
    "confined": (3, 0),
}
_TOPICS = {
    word: dimension
    for dimension, words in enumerate(
        [
            "mobility walk walking bed",
            "self care selfcare wash washing dress dressing",
            "usual activities activity",
            "pain discomfort",
            "anxious depressed anxiety depression",
        ]
    )
    for word in words.split()
}
_FILLER = re.compile(
    r"i|am|m|have|problems?|in|with|about|to|or|and|my|myself|do|doing|perform|performing"
)
_LEADING_CODE = re.compile(r"^[(\[]?\d+\b")

_INSTRUMENT = re.compile(r"eq[-_ ]?5d([-_ ]?[35]l)?|(?<![a-z])eq")
_IN_NAMES = [
    re.compile(pattern)
    for pattern in (
        r"\b(mo|mob|walk|walking)\b|mobil",
        r"\b(sc|self|care|wash|washing)\b|selfcare",
        r"\b(ua|act|activ)\b|usual|activit",
        r"\b(pd|discomfort)\b|pain",
        r"\b(ad|anx)\b|anxi|depress",
    )
]


@dataclass(frozen=True)
class Wording:
    #: Its level in the EQ-5D-3L and in the 5L, or 0 if it is not an answer of that version.
    of_three: int
    of_five: int
    #: The one that it speaks of, if any.
    dimension: int | None

    def level(self, worst: int) -> int:
        return self.of_three if worst == 3 else self.of_five


def words_in(text: object) -> list[str]:
    """Without any leading code, as in "2. Slight"."""
    return re.findall(r"[^\W_]+", _LEADING_CODE.sub("", key(text)))


def wording(text: object) -> Wording | None:
    """None unless every word is known, so that "no idea" is not taken for "no problems"."""
    words = [word for word in words_in(text) if not _FILLER.fullmatch(word)]
    severities = [_SEVERITIES[word] for word in words if word in _SEVERITIES]
    topics = {_TOPICS[word] for word in words if word in _TOPICS}
    if not severities or len(topics) > 1 or set(words) - _SEVERITIES.keys() - _TOPICS.keys():
        return None
    # Several must agree, as "unable to/extreme" does.
    three, five = (own[0] if len(set(own)) == 1 else 0 for own in zip(*severities, strict=True))
    dimension = next(iter(topics), None)
    is_ability = dimension is not None and dimension < _PAIN
    if "not" in words and dimension != _ANXIETY:
        return None
    if is_ability and three == 1 and "problem" not in key(text):  # "No walking"
        return None
    if (is_ability and five == 3) or (dimension == _MOBILITY and words[0] == "unable"):
        three = 0  # The 3L has "some problems" and "confined to bed" there.
    return Wording(three, five, dimension) if three or five else None


def name_parts(name: object) -> list[str]:
    """Those of eq5d_mo_6m are mo and m, and those of eqSelfCare0 are self and care."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", tidy(str(name))).casefold()
    return re.findall(r"[a-z]+", _INSTRUMENT.sub(" ", parted))


def dimensions_named(name: object) -> Counter[int]:
    """How often a column's name or label mentions each dimension."""
    text = " ".join(name_parts(name))
    return Counter(x for x, pattern in enumerate(_IN_NAMES) for _ in pattern.finditer(text))
