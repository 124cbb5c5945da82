"""From an evaluation's TOML file to an `Evaluation`. Nothing in the file is run."""

import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from crtcea import _checks
from crtcea._errors import InputError, in_toml_file, naming, silenced
from crtcea._evaluation.evaluation import Evaluation, Outcome, Rule, Scenario, Statement
from crtcea._evaluation.labels import Labels
from crtcea._files.storage import FilePath, keep_safe, local
from crtcea._files.text import key
from crtcea._files.toml import read_toml
from crtcea._plan import OPTIONS, make_plan
from crtcea._trial.departure import Departure
from crtcea._trial.outcomes import Utilities
from crtcea._trial.read import KEYWORDS
from crtcea._trial.trial import records_of, with_effect
from crtcea._trial.value_sets import VALUE_SETS
from crtcea._trial.variables import auxiliary_names, covariate_names
from crtcea._words import suggestion

FORMAT = 1
#: The keywords of `Trial.repriced`.
PRICES = ("unit_costs", "intervention", "perspective", "discount")
COSTING = (*PRICES, "cost_categories")
DATA = ("file", *(name for name in KEYWORDS if name not in COSTING))
#: The user's own paragraphs, with what each is for.
TEXTS = {
    "summary": "the context and your conclusion",
    "background": "the question, and why it matters",
    "analysis_plan": "whether a plan was agreed in advance, and where it is",
    "population": "who took part",
    "setting": "where and when",
    "comparators": "what each arm received, and why",
    "outcomes": "why these outcomes, and how they were measured",
    "costs": "how resource use was collected, and the sources of the unit costs",
    "distribution": "how the effects fall on different groups",
    "engagement": "how patients and others were involved, and what that changed",
    "discussion": "the findings, their limits and how far they generalise",
    "funding": "who paid, and their role",
    "conflicts": "the authors' competing interests",
}
_WORDS = ("title", "currency", "effect_unit", "perspective_name", "price_year")
_LISTS = ("baseline", "models", "subgroups")
_TABLES: dict[str, Collection[str]] = {
    "data": DATA,
    "costing": COSTING,
    "analysis": OPTIONS,
    "report": (*_WORDS, "thresholds", *_LISTS),
    "labels": ("arms", "columns", "levels"),
    "text": TEXTS,
}


def is_evaluation(given: object) -> bool:
    return isinstance(given, str | os.PathLike) and Path(given).suffix.lower() == ".toml"


def read_evaluation(path: FilePath, **keywords: Any) -> Evaluation:
    """Read an evaluation file and the data that it names. docs/evaluation.md describes the file.

    The keywords are those of `read_trial`, and replace the file's own.
    """
    document = read_toml(path)
    keep_safe(path)
    with in_toml_file(path, keywords):
        evaluation = Evaluation(statement := _statement(document, local(path), keywords))
        _check(evaluation, statement)
        return evaluation


def _statement(document: dict[str, Any], path: Path, keywords: Mapping[str, Any]) -> Statement:
    if "data" not in document and document.keys() & (OPTIONS.keys() | {"grid", "common"}):
        raise InputError("This is a plan or a study, and no evaluation. crtcea init writes one.")
    _checks.check_format(document.get("format", FORMAT), FORMAT)
    _table("the file", document, ["format", *_TABLES, "outcomes", "scenarios"])
    data, costing, analysis, report, labels, text = (
        _table(f"[{name}]", document.get(name, {}), keys) for name, keys in _TABLES.items()
    )
    if not isinstance(data.get("file"), str):
        raise InputError('It names no data. Under [data], add a line such as file = "trial.csv".')
    with naming("[analysis]"):
        plan = make_plan(None, analysis)
    with naming("[report]"):
        given = report.get("thresholds", [])
        settings: dict[str, Any] = {
            "thresholds": tuple(_checks.number("A threshold", x, 0) for x in _several(given)),
            **{name: _words(name, report[name]) for name in _WORDS if name in report},
            **{name: _checks.names(name, report.get(name)) for name in _LISTS},
        }
    outcomes, scenarios = (_table(f"[{x}]", document.get(x, {})) for x in ("outcomes", "scenarios"))
    levels = _table("[labels.levels]", labels.get("levels", {}))
    return Statement(
        path=path,
        data_file=path.parent / local(data.pop("file")),
        keywords={**_keywords(data, path.parent), **costing, **keywords},
        plan=plan,
        labels=Labels(
            _labels("arms", labels.get("arms", {})),
            _labels("columns", labels.get("columns", {})),
            {name: _labels(f"levels.{name}", own) for name, own in levels.items()},
        ),
        outcomes={name: _outcome(name, own) for name, own in outcomes.items()},
        scenarios={name: _scenario(name, own, path.parent) for name, own in scenarios.items()},
        text={x: found for x, own in text.items() if (found := _paragraphs(_words(x, own)))},
        **settings,
    )


def _table(name: str, value: object, keys: Collection[str] | None = None) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} is {value!r}. Make it a table of keys with their values.")
    for given in value:
        if keys is not None and given not in keys:
            home = [table for table, own in _TABLES.items() if given in own]
            is_misplaced = home and name.strip("[]") in (*_TABLES, "the file")
            advice = f"Move it to [{home[0]}]." if is_misplaced else suggestion(given, keys)
            raise InputError(f"There is no key {given!r} in {name}. {advice}")
    return dict(value)


def _several(value: object) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _words(name: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"{name} is {value!r}. Give text, in quotation marks.")
    return str(value)


def _paragraphs(text: str) -> list[str]:
    """A blank line parts them."""
    return [" ".join(each.split()) for each in re.split(r"\n\s*\n", text) if each.strip()]


def _labels(name: str, value: object) -> dict[str, str]:
    given = _table(f"[labels.{name}]", value)
    return {code: _words(f"labels.{name}.{code}", label) for code, label in given.items()}


def _effect(value: object) -> Any:
    return Utilities(value) if isinstance(value, Mapping) else value


def _keywords(data: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """As `read_trial` takes them."""
    found = dict(data)
    if found.get("cluster") is False:
        found["cluster"] = None
    if "effect" in found:
        found["effect"] = _effect(found["effect"])
    if isinstance(own := found.get("value_set"), str) and key(own) not in map(key, VALUE_SETS):
        found["value_set"] = folder / local(own) if Path(own).suffix else own
    return found


def _outcome(name: str, value: object) -> Outcome:
    where = f"the outcome {name!r}"
    own = _table(where, value, ("effect", "unit", "adjust", "lower_is_better"))
    with naming(f"In {where}"):
        if "effect" not in own:
            raise InputError('It has no column. Name one, as in effect = "falls".')
        return Outcome(
            _effect(own["effect"]),
            _words("unit", own.get("unit", "unit")),
            _checks.names("adjust", own.get("adjust")),
            _checks.flag("lower_is_better", own.get("lower_is_better", False)),
        )


def _scenario(name: str, value: object, folder: Path) -> Scenario:
    where = f"the scenario {name!r}"
    own = _table(where, value, [*DATA[1:], *COSTING, *OPTIONS, "keep", "departures"])
    with naming(f"In {where}"):
        if not own:
            raise InputError("It changes nothing. Give it a key, or remove it.")
        keep = tuple(map(_rule, _several(own.pop("keep", []))))
        departures = tuple(map(_departure, _several(own.pop("departures", []))))
        prices, options = ({x: own.pop(x) for x in keys if x in own} for keys in (PRICES, OPTIONS))
        return Scenario(_keywords(own, folder), prices, options, keep, departures)


def _rule(value: object) -> Rule:
    own = _table("keep", value, ("column", "values", "at_least", "at_most", "arm"))
    limits = {x: _checks.number(x, own[x]) for x in ("at_least", "at_most") if x in own}
    values = tuple(_several(own.get("values", [])))
    if "column" not in own or not (limits or values):
        raise InputError(
            'keep needs a column and a test, as in keep = { column = "sessions", at_least = 4 }.'
        )
    return Rule(_words("column", own["column"]), values, arm=own.get("arm"), **limits)


def _departure(value: object) -> Departure:
    own: dict[str, Any] = {"outcome": None}
    own |= _table("departures", value, ("outcome", "arm", "scale", "shift"))
    return Departure(**own)


def _check(evaluation: Evaluation, statement: Statement) -> None:
    """Finds a mistake in any part now, whichever part is wanted."""
    records = records_of(evaluation)
    covariate_names(records, evaluation.plan)
    auxiliary_names(records, evaluation.plan)
    records.column_names(statement.subgroups, "subgroups")
    records.column_names(statement.baseline, "baseline")
    with silenced():  # Any warning is for the report to give.
        for name, outcome in statement.outcomes.items():
            with naming(f"In the outcome {name!r}"):
                with_effect(evaluation, outcome.effect)
                records.column_names(outcome.adjust, "covariate")
        for name, scenario in statement.scenarios.items():
            with naming(f"In the scenario {name!r}"):
                trial = Evaluation(statement, **scenario.data) if scenario.data else evaluation
                own = records_of(trial.repriced(**scenario.prices))
                plan = make_plan(evaluation.plan, scenario.options)
                covariate_names(own, plan)
                auxiliary_names(own, plan)
                for rule in scenario.keep:
                    rule.kept(own)
                for departure in scenario.departures:
                    if departure.arm is not None:
                        own.arm_place(departure.arm, "The departure")
