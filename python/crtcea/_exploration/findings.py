"""Every analysis that an evaluation asks for, each run once."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from crtcea._errors import CrtceaWarning, marked, reason_for
from crtcea._exploration.auxiliaries import choose_auxiliaries
from crtcea._exploration.breakdown import cost_parts
from crtcea._exploration.compare import (
    APPROACHES,
    SUPPLIED,
    Grid,
    approach_of,
    fit_costs,
    grid_frame,
    model_of,
    run_grid,
    usual_models,
)
from crtcea._exploration.describe import describe
from crtcea._exploration.diagnose import diagnosis_of
from crtcea._exploration.scenarios import run_outcome, run_scenario
from crtcea._exploration.sensitivity import (
    Departures,
    TippingPoint,
    sensitivity,
    tipping_point,
    usual_scenarios,
)
from crtcea._exploration.subgroups import subgroups
from crtcea._exploration.variation import variation_of
from crtcea._exploration.visits import effects_by_visit
from crtcea._inference.analyse import Analysis
from crtcea._inference.result import remark
from crtcea._plan import Plan, make_plan, runs_model
from crtcea._spec.outcomes import OUTCOMES
from crtcea._spec.spec import Changes, Spec
from crtcea._spec.thresholds import THRESHOLDS, checked_thresholds
from crtcea._trial.exposure import exposure
from crtcea._trial.people import People
from crtcea._trial.trial import design_of, observed, people_of, valuation_of
from crtcea._trial.variables import auxiliary_names, covariate_names

_Value = TypeVar("_Value")

#: The released key of its row. A reader sees `row_name`.
MODEL = "The paper's model"
AS_MODEL = {"estimand": "model", "method": "auto", "slopes": "auto"}


@dataclass(frozen=True)
class Attempt(Generic[_Value]):
    """An analysis beside the base case: its result or its reason for failing, and its warnings."""

    value: _Value | None
    failure: str | None
    warnings: tuple[str, ...]


def attempt(run: Callable[..., _Value], *arguments: Any, **keywords: Any) -> Attempt[_Value]:
    value = failure = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CrtceaWarning)
        try:
            value = run(*arguments, **keywords)
        except Warning:  # The caller has asked for another library's warnings to be errors.
            raise
        except Exception as error:
            failure = reason_for(error)
    for each in (each for each in caught if each.category is not CrtceaWarning):
        warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    own = (marked(each.message) for each in caught if each.category is CrtceaWarning)
    return Attempt(value, failure, tuple(own))


class Findings:
    """Only the base case can raise. An attribute is None if its analysis does not apply."""

    def __init__(self, base: Analysis) -> None:
        self.base, self.result = base, base.run()
        trial, spec, plan, people = base.trial, base.spec, base.plan, people_of(base.trial)
        if reason := exposure(trial):
            remark(self.result, [f"{reason} Do not share this report."])
        self.thresholds = checked_thresholds(spec.thresholds or THRESHOLDS)
        #: The outcomes that somebody lacks.
        self.incomplete = [x for x in OUTCOMES if np.isnan(observed(trial, x)).any()]
        self.imputed = imputed = base.imputed if self.incomplete else None
        #: Those that the plan names.
        self.columns = list(
            dict.fromkeys(chain(*auxiliary_names(trial, plan), covariate_names(people, plan)))
        )

        #: Only named columns are described, since the others may identify people.
        self.baseline = [
            attempt(_describable, people, name) for name in (*spec.baseline, *spec.subgroups)
        ]
        named = dict.fromkeys([*self.columns, *(x.value for x in self.baseline if x.value)])
        names = [name for name in named if name not in people.follow_up_columns]
        self.description = attempt(describe, trial, names)
        self.screening = None
        if names and self.incomplete:
            self.screening = attempt(choose_auxiliaries, trial, names)
        self.costs, valuation = None, valuation_of(trial)
        if len(valuation.terms["cost"]) > 1 or valuation.known_cost is not None:
            self.costs = attempt(cost_parts, base, len(valuation.costing.category_names) == 1)
        self.by_visit = attempt(effects_by_visit, base) if people.follow_up.visits else None

        self.methods = {
            name: attempt(run_scenario, base, own)
            for name, own in other_methods(spec, plan, bool(self.incomplete))
            if name != MODEL or not self.result.model
        }
        self.scenarios = {x: attempt(run_scenario, base, own) for x, own in spec.scenarios.items()}
        self.outcomes = {x: attempt(run_outcome, base, own) for x, own in spec.outcomes.items()}
        shared: dict[str, Any] = {"threshold": float(self.thresholds[0]), "threads": base.threads}
        #: Subgroups can share clusters, which only the means with robust errors allow for.
        self.subgroup_plan = plan
        if runs_model(plan) or plan.method == "bootstrap":
            self.subgroup_plan = make_plan(plan, {"estimand": "participant", "method": "auto"})
        self.subgroups = {
            column: attempt(subgroups, trial, column, plan=self.subgroup_plan, **shared)
            for column in spec.subgroups
        }

        self.has_negative_costs = any((people.values[x] < 0).any() for x in people.outcomes["cost"])
        self.grid = attempt(self._compare)
        self.cost_fits = self.variation = None
        if design_of(trial).shared:
            self.variation = attempt(variation_of, base, shared["threshold"])
        else:
            link = (self.result.model or self.result).plan.link
            self.cost_fits = attempt(fit_costs, trial, link)
        self.departures = self.diagnosis = None
        #: What `departures` has a row for, after that of missing at random.
        self.usual: list[Departures] = []
        self.tips: list[Attempt[TippingPoint]] = []
        if imputed:
            self.usual = attempt(usual_scenarios, trial, base.valued).value or []
            self.departures = attempt(sensitivity, imputed, plan=plan, **shared)
            self.tips = [
                attempt(tipping_point, imputed, outcome, arm.label, plan=plan, **shared)
                for outcome in self.incomplete
                for arm in design_of(trial).shown_arms
                if np.isnan(observed(trial, outcome)[arm.rows]).any()
            ]
            self.diagnosis = attempt(diagnosis_of, imputed, self.result, self.thresholds)

    def _compare(self) -> tuple[Grid, pd.DataFrame]:
        base, own = self.base, approach_of(self.base.plan)
        models = [*(base.spec.models or usual_models(base.trial)), model_of(base.plan)]
        if self.has_negative_costs:
            first = usual_models(base.trial)[0]
            models = [x for x in (first, *models) if x not in ("gamma", "lognormal")]
        approaches = [*APPROACHES, own] if self.incomplete else [own]
        design = design_of(base.trial)
        if not design.is_multilevel:  # The others would only repeat these.
            approaches = [x for x in approaches if x in ("CC", "SL" if own == "CC" else own)]
        elif not design.is_clustered:
            approaches = [x for x in approaches if x == own or not x.endswith("-C")]
        if own == SUPPLIED and self.incomplete:
            approaches = ["CC", SUPPLIED]
        grid = run_grid(base.trial, base.plan, approaches, models, base.threads, base)
        return grid, grid_frame(grid, float(self.thresholds[0]))


def other_methods(spec: Spec, plan: Plan, incomplete: bool) -> Iterator[tuple[str, Changes]]:
    """The ways in which every report repeats its base case, by the names of their rows."""
    if plan.adjust:
        yield "Unadjusted", {"adjust": {}}
    if incomplete and plan.missing != "complete-case":
        yield "Complete cases", {"missing": "complete-case"}
    if plan.prior_cost or plan.prior_effect:
        yield "Without the earlier evidence", {"prior_cost": None, "prior_effect": None}
    if plan.method == "bayes":
        yield "Maximum likelihood", {"method": "model"}
    if runs_model(plan):
        yield "Mean over participants", {"estimand": "participant"}
    elif spec.site:
        other = "fixed" if plan.sites == "random" else "random"
        yield f"{other.capitalize()} sites", {"sites": other}
    elif not spec.period:
        yield MODEL, AS_MODEL


def row_name(method: str) -> str:
    """A reader's words for one of the `other_methods`."""
    return "Bivariate random-effects model" if method == MODEL else method


def _describable(people: People, name: str) -> str:
    return people.encoded(name, "baseline").name
