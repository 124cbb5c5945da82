"""How the answer moves if values are missing not at random."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _checks, _core
from crtcea._analysis.analyse import prepare, run, trial_of
from crtcea._data.arms import find_label
from crtcea._data.trial import Trial
from crtcea._errors import InputError, naming, warn
from crtcea._imputation.impute import Imputed
from crtcea._plan import Plan
from crtcea._results.formatting import amount
from crtcea._results.result import THRESHOLDS, Result, checked_thresholds
from crtcea._running import progress_bar

AT_RANDOM = "Missing at random"
_GRID_POINTS = 21


@dataclass(frozen=True)
class Departure:
    """Each imputed value y of an outcome becomes scale × y + shift. Observed values stay.

    With visit-level outcomes it applies to each imputed visit after time 0.

    Attributes:
        outcome: "cost" or "effect".
        arm: An arm's label, or None for both arms.
    """

    outcome: str
    arm: Hashable | None = None
    scale: float = 1.0
    shift: float = 0.0

    def __post_init__(self) -> None:
        _checks.choice("outcome", self.outcome, ("cost", "effect"))
        _checks.number("scale", self.scale, 0)
        _checks.number("shift", self.shift)

    def __str__(self) -> str:
        changes = [f"× {self.scale:g}"] if self.scale != 1 or not self.shift else []
        if self.shift:
            changes.append(f"{'+' if self.shift > 0 else '-'} {abs(self.shift):g}")
        where = "both arms" if self.arm is None else f"arm {self.arm}"
        return f"{self.outcome} {' '.join(changes)} in {where}"


Scenario = Departure | Sequence[Departure]


@dataclass(frozen=True, eq=False)
class TippingPoint:
    """What `tipping_point` returns. `print` gives it as a sentence.

    Attributes:
        value: The scale or shift nearest to no change at which net benefit is zero; None if the
            decision holds throughout the limits.
        curve: The columns of `Result.inb` over the limits, indexed by the scale or shift.
        cost_effective: The decision under missing at random.
    """

    value: float | None
    curve: pd.DataFrame
    cost_effective: bool
    outcome: str
    arm: Hashable | None
    by: str
    threshold: float

    def __str__(self) -> str:
        where = "both arms" if self.arm is None else f"arm '{self.arm}'"
        verb = "multiplied" if self.by == "scale" else "shifted"
        change = f"imputed {self.outcome}s in {where} are {verb} by"
        start = (
            f"At a threshold of {amount(self.threshold)}, the treatment is "
            f"{'' if self.cost_effective else 'not '}cost-effective if data are missing at random."
        )
        if self.value is not None:
            return f"{start} The decision changes when {change} {self.value:.4g}."
        low, high = self.curve.index[[0, -1]]
        return f"{start} There is no tipping point when {change} {low:.4g} to {high:.4g}."


def sensitivity(
    data: Trial | Imputed,
    scenarios: Mapping[str, Scenario] | Iterable[Scenario] | None = None,
    *,
    threshold: float = THRESHOLDS[0],
    plan: Plan | None = None,
    threads: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Analyse one set of imputations under missing at random, and then under each scenario.

    A scenario is a `Departure` or a list of them; a mapping gives the scenarios names. By default
    imputed effects are 10% lower and imputed costs 10% higher, in both arms and in each alone. The
    other arguments are those of `analyse`.

    Returns a row for each scenario: the increments "cost" and "effect" and the net benefit "inb",
    each with its `_se`, `_lower` and `_upper`, and the probability that the treatment is
    cost-effective.
    """
    study = _Study(data, plan, options, threads, threshold)
    named = {AT_RANDOM: ()} | _named(
        _usual_scenarios(study.trial) if scenarios is None else scenarios
    )
    rows: list[dict[str, float]] = []
    with progress_bar() as progress:
        for name, departures in named.items():
            if progress:
                progress("Scenarios", len(rows) / len(named))
            result = study.run(name, departures)
            benefit = result.inb(study.threshold).iloc[0]
            row = {}
            for label, estimates in (*result.increments.iterrows(), ("inb", benefit)):
                row[str(label)] = estimates["estimate"]
                row |= {f"{label}_{part}": estimates[part] for part in ("se", "lower", "upper")}
            rows.append({**row, "probability": benefit["probability"]})
    warn(study.warnings)
    table = pd.DataFrame(rows, pd.Index(list(named), name="scenario"))
    table.attrs = {
        "control": study.trial.control,
        "treatment": study.trial.treatment,
        "threshold": study.threshold,
    }
    return table


def tipping_point(
    data: Trial | Imputed,
    outcome: str = "effect",
    arm: Hashable | None = None,
    *,
    by: str = "scale",
    limits: tuple[float, float] | None = None,
    threshold: float = THRESHOLDS[0],
    plan: Plan | None = None,
    threads: int | None = None,
    **options: Any,
) -> TippingPoint:
    """Find the departure from missing at random at which net benefit changes sign.

    Args:
        outcome, arm: Whose imputed values change, as in `Departure`.
        by: "scale" or "shift".
        limits: The range to search, which must include no change. By default 0.5 to 1.5 for a
            scale, and one SD of the observed values either way for a shift.

    The other arguments are those of `analyse`.
    """
    from scipy import optimize

    Departure(outcome)
    neutral = 1.0 if _checks.choice("by", by, ("scale", "shift")) == "scale" else 0.0
    low, high = _limits(trial_of(data), outcome, neutral, limits)
    study = _Study(data, plan, options, threads, threshold)

    def benefit(value: float) -> pd.DataFrame:
        change: dict[str, Any] = {by: float(value)}
        departure = Departure(outcome, arm, **change)
        return study.run(str(departure), [departure]).inb(study.threshold)

    grid = np.linspace(low, high, _GRID_POINTS)
    grid = np.union1d(grid[np.abs(grid - neutral) > 1e-9 * (high - low)], [neutral])
    curve = pd.concat(map(benefit, grid)).set_axis(pd.Index(grid, name=by))
    favoured = curve["estimate"].to_numpy() > 0
    roots = [
        optimize.brentq(
            lambda x: benefit(x)["estimate"].iloc[0], grid[j], grid[j + 1], xtol=1e-7 * (high - low)
        )
        for j in np.flatnonzero(favoured[:-1] != favoured[1:])
    ]
    warn(study.warnings)
    return TippingPoint(
        value=min(roots, key=lambda root: abs(root - neutral), default=None),
        curve=curve,
        cost_effective=bool(favoured[grid == neutral][0]),
        outcome=outcome,
        arm=None if arm is None else study.trial._arms[study.arm_place(arm)].label,
        by=by,
        threshold=study.threshold,
    )


class _Study:
    """One set of imputations, analysed under any departures."""

    def __init__(
        self,
        data: Trial | Imputed,
        plan: Plan | None,
        options: Mapping[str, Any],
        threads: int | None,
        threshold: float,
    ) -> None:
        self.threshold = float(checked_thresholds([threshold])[0])
        source, self.plan = prepare(data, plan, options, threads)
        if not isinstance(source, Imputed):
            raise InputError(
                "A sensitivity analysis changes imputed values, and a complete-case analysis has "
                "none. Use multilevel or single-level imputation."
            )
        if self.plan.method != "model":
            raise InputError(
                f"A sensitivity analysis uses the model, not the {self.plan.method} method."
            )
        self.imputed, self.trial, self.threads = source, source.trial, threads
        self.main = run(source, self.plan, threads)
        self.warnings = self.main.warnings[len(self.trial._warnings) :]
        if all(len(arm.means) == 1 for arm in self.main._arms):
            self.warnings.append("No outcome is missing, so every scenario gives the same result.")
        self._most_warnings = len(self.main.warnings)

    def arm_place(self, label: Hashable) -> int:
        return find_label(label, [arm.label for arm in self.trial._arms], "The departure")

    def run(self, name: str, departures: Sequence[Departure]) -> Result:
        if not departures:
            return self.main
        changes = [
            _core.Departure(
                arm, self.imputed._variables[arm].places(term.column)[0], each.scale, each.shift
            )
            for each in departures
            for arm in ((0, 1) if each.arm is None else (self.arm_place(each.arm),))
            for term in self.trial._terms[each.outcome]
            if not term.baseline
        ]
        with naming(f"Scenario '{name}'"):
            result = run(self.imputed, self.main.plan, self.threads, changes)
        # A guard repeats itself with other figures, so speak only when one more of them fires.
        if len(result.warnings) > self._most_warnings:
            self._most_warnings = len(result.warnings)
            new = (text for text in result.warnings if text not in self.main.warnings)
            self.warnings += [f"Scenario '{name}': {text}" for text in new]
        return result


def _usual_scenarios(trial: Trial) -> list[Scenario]:
    arms = (None, trial.treatment, trial.control)
    worse = [Departure("effect", arm, scale=0.9) for arm in arms]
    dearer = [Departure("cost", arm, scale=1.1) for arm in arms]
    return [worse[0], dearer[0], [worse[0], dearer[0]], *worse[1:], *dearer[1:]]


def _named(scenarios: Any) -> dict[str, Sequence[Departure]]:
    if not isinstance(scenarios, Iterable):
        scenarios = [scenarios]
    named: dict[str, Sequence[Departure]] = {}
    pairs = scenarios.items() if isinstance(scenarios, Mapping) else ((None, s) for s in scenarios)
    for given, scenario in pairs:
        departures = list(scenario) if isinstance(scenario, list | tuple) else [scenario]
        if not all(isinstance(each, Departure) for each in departures):
            raise InputError(f"A scenario is {scenario!r}. Give a Departure, or a list of them.")
        name = "; ".join(map(str, departures)) or AT_RANDOM if given is None else str(given)
        if name in named or (name == AT_RANDOM and departures):
            raise InputError(f"Two scenarios are called {name!r}. Give each once.")
        named[name] = departures
    return named


def _limits(
    trial: Trial, outcome: str, neutral: float, limits: tuple[float, float] | None
) -> tuple[float, float]:
    if limits is None:
        spreads = [np.nanstd(trial._values[term.column]) for term in trial._terms[outcome]]
        reach = 0.5 if neutral else float(f"{np.mean(spreads):.2g}")
        return neutral - reach, neutral + reach
    if not isinstance(limits, tuple | list) or len(limits) != 2:
        raise InputError(f"limits is {limits!r}. Give two numbers, as in (0.5, 1.5).")
    low, high = (_checks.number("A limit", limit) for limit in limits)
    if not (low <= neutral <= high and low < high):
        raise InputError(
            f"limits is {limits!r}. Give a lower and a higher limit that include {neutral:g}."
        )
    return low, high
