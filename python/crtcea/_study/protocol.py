"""What a study is to run, from a TOML file or from keywords."""

import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from crtcea import _checks
from crtcea._batch.plans import by_name, named_plans
from crtcea._batch.rows import storable
from crtcea._errors import InputError, in_toml_file, naming
from crtcea._files.storage import FilePath, read_toml
from crtcea._options import declared
from crtcea._plan import Plan, columns_of
from crtcea._simulation.resampling import Population, Resampling, read_population, resampled_trial
from crtcea._simulation.scenario import OPTIONS, Simulation
from crtcea._simulation.trial import SimulatedTrial
from crtcea._spec.thresholds import checked_thresholds
from crtcea._study.performance import TABLE_COLUMNS
from crtcea._trial.trial import Trial, people_of
from crtcea._trial.variables import auxiliary_names, covariate_names

#: Format 2 adds populations, cluster_cost, before_deletion, and the options of a plan of format 2.
#: Format 3 adds those of a plan of format 3.
#: Format 4 adds the options for sites, periods and subclusters, and those of a plan of format 4.
FORMAT = 4

_DEFAULTS: dict[str, Any] = {
    "format": FORMAT,
    "trials": 1000,
    "seed": 0,
    "thresholds": 20000,
    "populations": {},
    "common": {},
    "grid": {},
    "scenarios": {},
    "analysis": {},
    "methods": {},
}
_MOST_SCENARIOS = 100_000

#: A scenario's name, its own options, and its level of each named axis of the grid.
_Cell = tuple[str, dict[str, Any], dict[str, str]]


@dataclass(frozen=True)
class Protocol:
    trials: int
    seed: int
    thresholds: tuple[float, ...]
    scenarios: dict[str, Simulation | Resampling]
    #: For each scenario, its level of each named axis of the grid.
    levels: dict[str, dict[str, str]]
    methods: dict[str, Plan]
    #: The methods that see each trial before any value goes missing.
    before_deletion: tuple[str, ...]


def make_protocol(file: FilePath | None, settings: Mapping[str, Any]) -> Protocol:
    """Each of `settings` replaces the file's entry of that name."""
    _checks.known_keys("setting", settings, _DEFAULTS)
    if file is None:
        return _protocol({**_DEFAULTS, **settings}, Path())
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"The study is {file!r}. Give a TOML file, or its entries as keywords.")
    stored = read_toml(file)
    with in_toml_file(file):
        _checks.check_format(stored.get("format", FORMAT), FORMAT)
        _checks.known_keys("setting", stored, _DEFAULTS)
        return _protocol({**_DEFAULTS, **stored, **settings}, Path(file).parent)


def _protocol(settings: dict[str, Any], folder: Path) -> Protocol:
    _checks.check_format(settings["format"], FORMAT)
    common, grid, listed, analysis = (
        _table(name, settings[name]) for name in ("common", "grid", "scenarios", "analysis")
    )
    cells = list(_crossed(grid)) if grid else []
    cells += [(name, _table(f"The scenario {name!r}", own), {}) for name, own in listed.items()]
    named = by_name(((name, rest) for name, *rest in cells or [("default", {}, {})]), "scenario")
    methods = {  # A study holds all that it needs, so no method is the path of a plan.
        name: own if isinstance(own, Plan) else _table(f"The method {name!r}", own)
        for name, own in _table("methods", settings["methods"]).items()
    }
    before_deletion = [
        storable(name)
        for name, own in methods.items()
        if isinstance(own, dict)
        and _checks.flag("before_deletion", own.pop("before_deletion", False))
    ]
    plans = named_plans(methods or None, analysis, "method")
    populations = {}
    for name, entries in _table("populations", settings["populations"]).items():
        with naming(f"The population {name!r}"):
            used = [column for plan in plans.values() for column in columns_of(plan)]
            populations[name] = read_population(_table("It", entries), folder, used)
    scenarios = {}
    for name, (own, _) in named.items():
        with naming(f"The scenario {name!r}"):
            scenarios[name] = _scenario({**common, **own}, populations)
    _check_columns(plans, scenarios.values())
    return Protocol(
        trials=_checks.whole("trials", settings["trials"], 2, 10**9),
        seed=_checks.whole("seed", settings["seed"], 0, 2**63 - 1),
        thresholds=tuple(dict.fromkeys(checked_thresholds(settings["thresholds"]).tolist())),
        scenarios=scenarios,
        levels={name: levels for name, (_, levels) in named.items()},
        methods=plans,
        before_deletion=tuple(before_deletion),
    )


def _table(name: str, value: object) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} is {value!r}. Give a table of names with their values.")
    return dict(value)


def _crossed(grid: dict[str, Any]) -> Iterator[_Cell]:
    axes = [_axis(str(name), values) for name, values in grid.items()]
    if (count := math.prod(map(len, axes))) > _MOST_SCENARIOS:
        raise InputError(f"The grid has {count:,} scenarios. Keep it to {_MOST_SCENARIOS:,}.")
    for cells in itertools.product(*axes):
        options: dict[str, Any] = {}
        for _, own, _ in cells:
            if twice := [option for option in own if option in options]:
                raise InputError(f"Two axes of the grid set {twice[0]}. Set it in only one.")
            options |= own
        levels = {axis: level for _, _, named in cells for axis, level in named.items()}
        yield ", ".join(name for name, _, _ in cells), options, levels


def _axis(name: str, values: object) -> list[_Cell]:
    """A list of values of one option, or named levels that each set several options."""
    if isinstance(values, Mapping) and values:
        if name in TABLE_COLUMNS:
            raise InputError(f"The grid's axis {name!r} has the name of a column. Rename it.")
        return [
            (f"{name}={level}", _table(f"The grid's {name}.{level}", own), {name: str(level)})
            for level, own in values.items()
        ]
    _checks.known_keys("option", [name], [*OPTIONS, *declared(Resampling)])
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if not isinstance(values, list | tuple | range) or not values:
        raise InputError(
            f"The grid's {name} is {values!r}. Give a list of values, or move it to common."
        )
    return [(f"{name}={_label(value)}", {name: value}, {}) for value in values]


def _label(value: object) -> str:
    if isinstance(value, list | tuple):
        return "/".join(map(_label, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _scenario(
    options: dict[str, Any], populations: dict[str, Population]
) -> Simulation | Resampling:
    if "population" not in options:
        _checks.known_keys("option", options, OPTIONS)
        return Simulation(**options)
    _checks.known_keys("option for resampling called", options, declared(Resampling))
    if not populations:
        raise InputError("It names a population, but the study has none. Add [populations.NAME].")
    name = _checks.choice("population", options["population"], populations)
    return Resampling(**{**options, "population": populations[name]})


def _check_columns(plans: dict[str, Plan], scenarios: Iterable[Simulation | Resampling]) -> None:
    """A misspelt column would otherwise fail every analysis of a long run."""
    kinds = {(getattr(x, "population", None), x.design, x.subclusters > 1): x for x in scenarios}
    for (_, design, nested), example in kinds.items():
        if isinstance(example, Simulation):
            parts = 2 if nested else 1
            example = Simulation(design=design, clusters=6, cluster_size=4, subclusters=parts)
        trial = trial_for(example, 0, delete=False)
        for name, plan in plans.items():
            with naming(f"The method {name!r}"):
                for column in covariate_names(people_of(trial), plan):
                    people_of(trial).encoded(column, "covariate")
                for column in itertools.chain(*auxiliary_names(trial, plan)):
                    people_of(trial).encoded(column, "auxiliary")


def trial_for(scenario: Simulation | Resampling, seed: int, delete: bool) -> Trial:
    if isinstance(scenario, Resampling):
        return resampled_trial(scenario, seed, delete)
    return SimulatedTrial(scenario, seed, delete)
