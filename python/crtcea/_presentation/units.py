"""The user's names for money and for effect."""

from dataclasses import dataclass

from crtcea._errors import InputError
from crtcea._messages import keyword
from crtcea._presentation.formatting import rounded, significant
from crtcea._spec.spec import Spec
from crtcea._trial.trial import Trial, people_of, spec_of
from crtcea._words import amount, printable


@dataclass(frozen=True)
class Units:
    #: A symbol or a code; empty for bare numbers.
    currency: str = ""
    #: In the singular.
    effect: str = "QALY"
    lower_is_better: bool = False

    def __post_init__(self) -> None:
        for name, text in (("currency", self.currency), ("effect_unit", self.effect)):
            if not isinstance(text, str) or text != printable(text):
                raise InputError(f"{keyword(name)} is {text!r}. Give one line of text.")

    @classmethod
    def of(cls, trial: Trial, spec: Spec | None = None) -> "Units":
        """As `spec` names them, or else the trial's own."""
        spec, usual = spec or spec_of(trial), "QALY" if people_of(trial).has_qalys else "unit"
        return cls(spec.currency, spec.effect_unit or usual).directed(spec.lower_is_better)

    def directed(self, lower_is_better: bool) -> "Units":
        """QALY is the unit by default, and cannot be that of something to avoid."""
        effect = "unit" if lower_is_better and self.effect == "QALY" else self.effect
        return Units(self.currency, effect, lower_is_better)

    @property
    def gained(self) -> str:
        return "avoided" if self.lower_is_better else "gained"

    @property
    def lost(self) -> str:
        return "added" if self.lower_is_better else "lost"

    @property
    def bought(self) -> str:
        """What a threshold is the price of."""
        return f"{self.effect} avoided" if self.lower_is_better else self.effect

    @property
    def effects(self) -> str:
        """The plural of one word. A phrase stays as it is."""
        regular = self.effect.isalpha() and not self.effect.endswith("s")
        return f"{self.effect}s" if regular else self.effect

    def heading(self, name: str, outcome: str = "cost") -> str:
        """A column's name with its unit."""
        unit = self.effects if outcome == "effect" else self.currency
        return f"{name} ({unit})" if unit else name

    def money(self, value: float, se: float) -> str:
        return self._priced(rounded(value, se))

    def ratio(self, value: float) -> str:
        return self._priced(significant(value))

    def price(self, value: float) -> str:
        return self._priced(unit_cost(value))

    def threshold(self, value: float) -> str:
        return f"{self._priced(amount(value))} per {self.bought}"

    def _priced(self, number: str) -> str:
        sign = "-" if number.startswith("-") else ""
        gap = " " if self.currency[-1:].isalpha() else ""
        return f"{sign}{self.currency}{gap}{number.removeprefix('-')}"


def unit_cost(value: float) -> str:
    """To the penny, or to three digits if it is less than one unit."""
    if abs(value) < 1:
        kept = float(f"{value:.3g}")
        return f"{kept:.2f}" if kept and round(kept, 2) == kept else amount(kept)
    return f"{value:,.2f}".removesuffix(".00")


def heading(name: str, units: Units | None, outcome: str = "cost") -> str:
    """Without `units`, the name is bare."""
    return units.heading(name, outcome) if units else name
