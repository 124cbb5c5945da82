"""A departure from missing at random."""

from collections.abc import Hashable
from dataclasses import dataclass

from crtcea import _checks
from crtcea._spec.outcomes import OUTCOMES


@dataclass(frozen=True)
class Departure:
    """Each imputed value y of an outcome becomes scale × y + shift. Observed values stay.

    With visit-level outcomes it applies to each imputed visit after time 0. A shift of costs is
    in money, for all of a visit's items together.

    Attributes:
        outcome: "cost" or "effect".
        arm: An arm's label, or None for every arm.
    """

    outcome: str
    arm: Hashable | None = None
    scale: float = 1.0
    shift: float = 0.0

    def __post_init__(self) -> None:
        _checks.choice("outcome", self.outcome, OUTCOMES)
        _checks.number("scale", self.scale, 0)
        _checks.number("shift", self.shift)

    def __str__(self) -> str:
        changes = [f"× {self.scale:g}"] if self.scale != 1 or not self.shift else []
        if self.shift:
            changes.append(f"{'+' if self.shift > 0 else '-'} {abs(self.shift):g}")
        where = "both arms" if self.arm is None else f"arm {self.arm}"
        return f"{self.outcome} {' '.join(changes)} in {where}"
