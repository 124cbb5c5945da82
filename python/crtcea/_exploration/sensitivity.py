"""How the answer moves if values are missing not at random."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._arrays import Floats
from crtcea._errors import InputError, naming, warn
from crtcea._exploration.parabola import through_three
from crtcea._exploration.tables import by_treatment
from crtcea._imputation.imputed import Data, opened, trial_of
from crtcea._imputation.reference import Change
from crtcea._imputation.valued import Valued
from crtcea._inference.analyse import Analysis, prepare
from crtcea._inference.basis import stated_direction
from crtcea._inference.contrasts import Comparison, probability_positive
from crtcea._inference.result import (
    Result,
    against_control,
    comparison_of,
    marked_warnings,
    result_row,
)
from crtcea._messages import gist
from crtcea._plan import Plan, runs_model
from crtcea._running import progress_bar
from crtcea._spec.departure import Departure
from crtcea._spec.thresholds import THRESHOLDS, checked_threshold
from crtcea._trial.evaluation import thresholds_for
from crtcea._trial.trial import Trial, design_of, people_of, spec_of, valuation_of

AT_RANDOM = "Missing at random"
_GRID_POINTS = 21

Departures = Departure | Sequence[Departure]


@dataclass(frozen=True, eq=False)
class TippingPoint:
    """What `tipping_point` returns. `print` gives it as a sentence.

    Attributes:
        value: The scale or shift nearest to no change at which net benefit is zero; None if the
            decision holds throughout the limits.
        curve: The columns of `Result.inb` over the limits, indexed by the scale or shift. With
            three arms or more, its `attrs` name the "treatment" that is set against the control.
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
        from crtcea._presentation.sentences import tipping_sentences

        return tipping_sentences(self)


def sensitivity(
    data: Data,
    scenarios: Mapping[str, Departures] | Iterable[Departures] | None = None,
    *,
    threshold: float = THRESHOLDS[0],
    plan: Plan | None = None,
    threads: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Analyse one set of imputations under missing at random, and then under each scenario.

    A scenario is a `Departure` or a list of them; a mapping gives the scenarios names. By default
    imputed effects are 10% lower (higher, if lower is better) and imputed costs 10% higher, in both
    arms and in each alone; and last, if the effect has visits, anybody who dropped out of a
    treatment jumps to the control. The other arguments are those of `analyse`.

    Returns a row for each scenario: the increments "cost" and "effect" and the net benefit "inb",
    each with its `_se`, `_lower` and `_upper`, and the probability that the treatment is
    cost-effective. With three arms or more, it has a row for each arm against the control.
    """
    trial = trial_of(data := opened(data))
    threshold = checked_threshold(thresholds_for(trial, threshold))
    study = _Study(analysis := prepare(data, plan, options, threads))
    if scenarios is None:
        scenarios = usual_scenarios(trial, analysis.valued)
    named = {AT_RANDOM: ()} | _named(scenarios)
    rows = {}
    with progress_bar() as progress:
        for done, (name, departures) in enumerate(named.items()):
            if progress:
                progress("Scenarios", done / len(named))
            for label, pair in against_control(study.run(name, departures)).items():
                rows[name, label] = result_row(pair, threshold)
    warn(study.warnings)
    direction = stated_direction(trial)
    return by_treatment(rows, "scenario", design_of(trial), threshold=threshold, **direction)


def tipping_point(
    data: Data,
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
        outcome, arm: Whose imputed values change, as in `Departure`. With three arms or more,
            the decision is between the control and that arm, or else the first treatment.
        by: "scale" or "shift".
        limits: The range to search, which must include no change. By default 0.5 to 1.5 for a
            scale, and one SD of the observed values either way for a shift.

    The other arguments are those of `analyse`.
    """
    from scipy import optimize

    Departure(outcome)
    neutral = 1.0 if _checks.choice("by", by, ("scale", "shift")) == "scale" else 0.0
    trial = trial_of(data := opened(data))
    low, high = _limits(trial, outcome, neutral, limits)
    threshold = checked_threshold(thresholds_for(trial, threshold))
    study = _Study(prepare(data, plan, options, threads))
    design = design_of(trial)
    changed = None if arm is None else design.arms[design.place(arm, "arm")].label

    @cache
    def run(value: float) -> Comparison:
        change: dict[str, Any] = {by: float(value)}
        departure = Departure(outcome, arm, **change)
        result = study.run(str(departure), [departure], once=True)
        return comparison_of(against_control(result).get(changed, result))

    grid = np.linspace(low, high, _GRID_POINTS)
    grid = np.union1d(grid[np.abs(grid - neutral) > 1e-9 * (high - low)], [neutral])
    is_linear = not runs_model(study.main.plan) and study.main.plan.method != "bootstrap"
    along = through_three(run, grid.tolist()) if is_linear else run

    def benefit(value: float) -> dict[str, Floats]:
        pair = along(float(value))
        columns = pair.increments(pair.net_benefit([threshold]))
        return columns | {"probability": probability_positive(columns)}

    rows = [{name: own[0] for name, own in benefit(x).items()} for x in grid]
    curve = pd.DataFrame(rows, pd.Index(grid, name=by))
    curve.attrs.update(stated_direction(trial).items())
    if len(design.arms) > 2:
        is_treatment = changed not in (None, trial.control)
        curve.attrs["treatment"] = changed if is_treatment else trial.treatment
    favoured = curve["estimate"].to_numpy() > 0
    roots = [
        optimize.brentq(
            lambda x: benefit(x)["estimate"][0], grid[j], grid[j + 1], xtol=1e-7 * (high - low)
        )
        for j in np.flatnonzero(favoured[:-1] != favoured[1:])
    ]
    warn(study.warnings)
    return TippingPoint(
        value=min(roots, key=lambda root: abs(root - neutral), default=None),
        curve=curve,
        cost_effective=bool(favoured[grid == neutral][0]),
        outcome=outcome,
        arm=changed,
        by=by,
        threshold=threshold,
    )


class _Study:
    """One set of imputations, analysed under any departures."""

    def __init__(self, analysis: Analysis) -> None:
        if not analysis.imputed:
            raise InputError(
                f"A sensitivity analysis changes imputed values, and a {analysis.plan.missing} "
                "analysis has none. Use multilevel or single-level imputation."
            )
        self.main = analysis.run(checked=runs_model(analysis.plan))
        self.warnings = analysis.new_warnings(self.main)
        if not comparison_of(self.main).estimates.imputed:
            self.warnings.append("No outcome is missing, so every scenario gives the same result.")
        self._analysis = replace(analysis, plan=self.main.plan)
        self._said = set(map(gist, marked_warnings(self.main)))

    def run(self, name: str, departures: Sequence[Departure], once: bool = False) -> Result:
        """Keeps each warning that the main analysis lacks. With `once`, no later run repeats it."""
        if not departures:
            return self.main
        valued = self._analysis.valued
        valuation = replace(valued.valuation, departures=tuple(departures))
        departed = replace(self._analysis, valued=replace(valued, valuation=valuation))
        with naming(f"Scenario '{name}'"):
            result = departed.run(checked=False)
        new = [text for text in marked_warnings(result) if gist(text) not in self._said]
        new += [
            f"Nobody has an imputed value that '{each.departure}' would change."
            for each in departed.valued.changes
            if not each.gaps
        ]
        self.warnings += [f"Scenario '{name}': {text}" for text in new]
        if once:
            self._said.update(map(gist, new))
        return result


def usual_scenarios(trial: Trial, valued: Valued) -> list[Departures]:
    control, *others = (arm.label for arm in design_of(trial).shown_arms)
    arms = (None, *others, control)
    scale = 1.1 if spec_of(trial).lower_is_better else 0.9
    worse = [Departure("effect", arm, scale=scale) for arm in arms]
    dearer = [Departure("cost", arm, scale=1.1) for arm in arms]
    usual: list[Departures] = [worse[0], dearer[0], [worse[0], dearer[0]], *worse[1:], *dearer[1:]]
    jump = Departure(
        "effect", others[0] if len(others) == 1 else None, reference=control, rule="jump"
    )
    if people_of(trial).follow_up.visits and Change(jump, valued.dataset, valued.valuation).gaps:
        usual.append(jump)
    return usual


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
        values = people_of(trial).values
        visits = (
            sum(values[term.column] * (term.price or 1) for term in visit)
            for visit in valuation_of(trial).visits(outcome)
        )
        spreads = [float(np.nanstd(x)) for x in visits if not np.isnan(x).all()] or [1.0]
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
