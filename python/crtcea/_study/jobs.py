"""A study as jobs. Each simulates one trial and analyses it by every method."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from crtcea._batch import rows
from crtcea._batch.work import Columns, Row, Task
from crtcea._errors import reason_for
from crtcea._plan import Plan, resolved
from crtcea._simulation.resampling import Resampling
from crtcea._simulation.scenario import DESIGN_OPTIONS, Simulation
from crtcea._study.protocol import Protocol, trial_for

_SEEDS = 2**63
_COLUMNS: Columns = {
    "job": "int64",
    "scenario": "string",
    "trial": "int64",
    "trial_seed": "int64",
    "method": "string",
    "plan_seed": "int64",
    **rows.COLUMNS,
}


@dataclass(frozen=True)
class _Job:
    number: int
    name: str
    scenario: Simulation | Resampling
    trial: int
    trial_seed: int
    imputation_seed: int

    def plan_seed(self, plan: Plan) -> int:
        return (self.imputation_seed + plan.seed) % _SEEDS

    def labelled(self, method: str, plan: Plan, found: list[Row]) -> list[Row]:
        labels = self.number, self.name, self.trial, self.trial_seed, method, self.plan_seed(plan)
        return [labels + row for row in found]


class StudyWork:
    """Jobs take the scenarios in turn, so an unfinished study has about as much of each."""

    kind = "study"
    most_at_once = 128
    columns = _COLUMNS

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self._scenarios = [
            (name, scenario, _identity(scenario)) for name, scenario in protocol.scenarios.items()
        ]

    def __len__(self) -> int:
        return self._protocol.trials * len(self._scenarios)

    def task(self, jobs: range) -> Task:
        return partial(
            _run, [self._job(job) for job in jobs], replace(self._protocol, scenarios={}, levels={})
        )

    def failed(self, job: int, reason: str) -> list[Row]:
        own, found = self._job(job), rows.failure_rows(reason, self._protocol.thresholds)
        return [
            row for each in self._protocol.methods.items() for row in own.labelled(*each, found)
        ]

    def inputs(self) -> dict[str, Any]:
        protocol = self._protocol
        # A study that sets no option of a design stores none, so that its folder stays the same.
        is_set = any(x in DESIGN_OPTIONS for own in protocol.scenarios.values() for x in _set(own))
        unused = () if is_set else DESIGN_OPTIONS
        return {
            "trials": protocol.trials,
            "seed": protocol.seed,
            "thresholds": list(protocol.thresholds),
            "methods": {name: plan.to_dict() for name, plan in protocol.methods.items()},
            "before_deletion": list(protocol.before_deletion),
            # The bivariate random-effects model estimates the mean over clusters.
            "averages": {
                name: resolved(plan).estimand.replace("model", "cluster")
                for name, plan in protocol.methods.items()
            },
            "scenarios": {
                name: {
                    "levels": protocol.levels[name],
                    "options": {x: v for x, v in _options(scenario).items() if x not in unused},
                    "truth": {x: scenario.true_means(x) for x in ("participant", "cluster")},
                    **_direction(scenario),
                }
                for name, scenario in protocol.scenarios.items()
            },
        }

    def _job(self, number: int) -> _Job:
        trial, place = divmod(number, len(self._scenarios))
        name, scenario, identity = self._scenarios[place]
        digest = hashlib.sha256(f"{self._protocol.seed} {trial} {identity}".encode()).digest()
        seeds = (int.from_bytes(part, "big") % _SEEDS for part in (digest[:8], digest[8:16]))
        return _Job(number, name, scenario, trial, *seeds)


def _options(scenario: Simulation | Resampling) -> dict[str, Any]:
    options = {name: list(v) if isinstance(v, tuple) else v for name, v in vars(scenario).items()}
    if isinstance(scenario, Resampling):
        options["population"] = scenario.population.digest[:16]
    return options


def _direction(scenario: Simulation | Resampling) -> dict[str, bool]:
    lower = isinstance(scenario, Resampling) and "lower_is_better" in scenario.population.outcomes
    return {"lower_is_better": True} if lower else {}


def _identity(scenario: Simulation | Resampling) -> str:
    """What seeds a scenario: not its name or place, nor any option left at its default."""
    return json.dumps(_set(scenario), sort_keys=True)


def _set(scenario: Simulation | Resampling) -> dict[str, Any]:
    defaults = _options(Simulation())
    return {name: v for name, v in _options(scenario).items() if v != defaults.get(name)}


def _run(jobs: list[_Job], protocol: Protocol, threads: int) -> list[Row]:
    table: list[Row] = []
    for job in jobs:
        analysts: dict[bool, rows.Analyst] = {}
        for method, plan in protocol.methods.items():
            delete = method not in protocol.before_deletion
            try:  # By chance, a small trial may have nothing to analyse.
                if delete not in analysts:
                    trial = trial_for(job.scenario, job.trial_seed, delete)
                    analysts[delete] = rows.Analyst(trial, threads)
                result = analysts[delete].result(replace(plan, seed=job.plan_seed(plan)))
                found = rows.result_rows(result, protocol.thresholds)
            except Exception as error:
                found = rows.failure_rows(reason_for(error), protocol.thresholds)
            table += job.labelled(method, plan, found)
    return table
