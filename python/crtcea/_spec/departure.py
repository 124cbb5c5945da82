"""A departure from missing at random."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from crtcea import _checks
from crtcea._errors import InputError
from crtcea._spec.outcomes import OUTCOMES

#: The rules of reference-based imputation, with their names in the literature.
RULES = {
    "jump": "jump to reference",
    "copy": "copy reference",
    "increments": "copy increments in reference",
}


@dataclass(frozen=True)
class Departure:
    """Each imputed value y of an outcome becomes scale × y + shift. Observed values stay.

    With visit-level outcomes it applies to each imputed visit after time 0. A shift of costs is
    in money, for all of a visit's items together.

    With a `rule`, it applies only after a person's last observed visit. Those values first follow
    the reference arm, and any scale and shift act on the result.

    Attributes:
        outcome: "cost" or "effect".
        arm: An arm's label, or None for every arm but any reference.
        reference: The arm that the rule follows. By default it is the control.
        rule: "jump" to reference, "copy" reference, or copy "increments" in reference.
        where: Limits it to people with one of these values in each column, as in
            {"reason": ["lack of effect"]}.
        history: For a rule, if the outcome is one measurement: the auxiliaries that hold its
            earlier measurements after randomisation, in order of time.
    """

    outcome: str
    arm: Hashable | None = None
    scale: float = 1.0
    shift: float = 0.0
    _: KW_ONLY
    reference: Hashable | None = None
    rule: str | None = None
    where: Mapping[str, Any] | None = field(default=None, hash=False)
    history: Sequence[str] = ()

    def __post_init__(self) -> None:
        _checks.choice("outcome", self.outcome, OUTCOMES)
        _checks.number("scale", self.scale, 0)
        _checks.number("shift", self.shift)
        object.__setattr__(self, "history", _checks.names("history", self.history))
        if self.where is not None:
            object.__setattr__(self, "where", _checked_where(self.where))
        if self.rule is not None:
            _checks.choice("rule", self.rule, RULES)
        elif self.reference is not None or self.history:
            raise InputError(
                "A departure with a reference or a history needs a rule. Choose from "
                "'jump', 'copy' and 'increments'."
            )

    def __str__(self) -> str:
        changes = [f"× {self.scale:g}"] if self.scale != 1 or not (self.shift or self.rule) else []
        if self.shift:
            changes.append(f"{'+' if self.shift > 0 else '-'} {abs(self.shift):g}")
        arms = "the other arms" if self.rule else "both arms"
        if self.rule:
            reference = "the control" if self.reference is None else self.reference
            changes.insert(0, f"by {RULES[self.rule]} ({reference})")
        text = f"{self.outcome} {' '.join(changes)} in "
        text += arms if self.arm is None else f"arm {self.arm}"
        tests = (f"{x} is {' or '.join(map(str, own))}" for x, own in (self.where or {}).items())
        return f"{text} where {' and '.join(tests)}" if self.where else text


def _checked_where(given: object) -> dict[str, tuple[Any, ...]]:
    found = {
        column: tuple(sorted(own, key=str) if isinstance(own, set) else own)
        if isinstance(own, list | tuple | set)
        else (own,)
        for column, own in (given.items() if isinstance(given, Mapping) else ())
    }
    values = [value for own in found.values() for value in own]
    if not (found and all(found.values()) and all(isinstance(x, Hashable) for x in values)):
        raise InputError(
            f"where is {given!r}. Give a column with a list of its values, such as the reasons for "
            "leaving that count."
        )
    return found
