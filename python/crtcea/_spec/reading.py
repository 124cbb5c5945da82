"""From an evaluation's TOML file to its `Spec`. Nothing in the file is run."""

import os
import re
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from crtcea import _checks
from crtcea._errors import InputError, in_toml_file, naming
from crtcea._files.storage import BACKSLASHES, FilePath, keep_safe, local, read_toml
from crtcea._messages import keyword
from crtcea._plan import OPTIONS
from crtcea._spec.changes import laid_over
from crtcea._spec.outcomes import Utilities
from crtcea._spec.spec import KEYS, READING, Changes, Spec, keys_in
from crtcea._spec.values import TEXTS, Labels, Outcome, checked_effect, checked_table, checked_text

#: Format 2 added linked files, dates, gates, price lists, recoding, the horizon and last_seen.
FORMAT = 2
#: Those that hold keys of `Spec` and of `Plan`.
TABLES = ("data", "costing", "analysis", "report")
_KEYS_BY_TABLE = {name: list(keys_in(name)) for name in TABLES} | {
    "labels": list(vars(Labels())),
    "text": list(TEXTS),
}
#: The keys whose tables are of columns or labels, each with a plain value.
_BY_COLUMN = {"cost", "effect", "unit_costs", "times", "gates", "where", "dimensions"}
_BY_COLUMN |= {"missing_values", "cost_categories"}


def is_evaluation(given: object) -> bool:
    return isinstance(given, str | os.PathLike) and Path(given).suffix.lower() == ".toml"


def read_spec(path: FilePath) -> Spec:
    document = read_toml(path)
    keep_safe(path)
    with in_toml_file(path):
        return _spec(document, local(path))


def _spec(document: dict[str, Any], path: Path) -> Spec:
    if "data" not in document and document.keys() & (OPTIONS.keys() | {"grid", "common"}):
        raise InputError("This is a plan or a study, and no evaluation. crtcea init writes one.")
    _checks.check_format(document.get("format", FORMAT), FORMAT)
    _table("the file", document, ["format", *_KEYS_BY_TABLE, "files", "outcomes", "scenarios"])
    tables = {x: _table(f"[{x}]", document.get(x, {}), keys) for x, keys in _KEYS_BY_TABLE.items()}
    if not isinstance(tables["data"].get("file"), str):
        raise InputError('It names no data. Under [data], add a line such as file = "trial.csv".')
    outcomes, scenarios = (
        checked_table(f"[{x}]", document.get(x, {})) for x in ("outcomes", "scenarios")
    )
    labels = tables["labels"]
    levels = checked_table("[labels.levels]", labels.get("levels", {}))
    spec = Spec(
        path=path,
        labels=Labels(
            _labels("arms", labels.get("arms", {})),
            _labels("columns", labels.get("columns", {})),
            {name: _labels(f"levels.{name}", own) for name, own in levels.items()},
        ),
        outcomes={name: _outcome(name, own) for name, own in outcomes.items()},
        scenarios={name: _scenario(name, own, path.parent) for name, own in scenarios.items()},
        paragraphs={
            x: found for x, own in tables["text"].items() if (found := _paragraphs(x, own))
        },
    )
    for name in TABLES:
        with naming(f"[{name}]"):
            spec = laid_over(spec, _as_keywords(tables[name], path.parent))
    if "files" in document:
        spec = laid_over(spec, _as_keywords({"files": document["files"]}, path.parent))
    return replace(spec, spare=frozenset())


def _table(name: str, value: object, keys: list[str]) -> dict[str, Any]:
    for given in checked_table(name, value):
        homes = [table for table, own in _KEYS_BY_TABLE.items() if given in own]
        if homes and given not in keys:
            raise InputError(f"There is no key {given!r} in {name}. Move it to [{homes[0]}].")
    return checked_table(name, value, keys)


def _paragraphs(name: str, text: object) -> list[str]:
    """A blank line parts them."""
    paragraphs = re.split(r"\n\s*\n", checked_text(name, text))
    return [" ".join(each.split()) for each in paragraphs if each.strip()]


def _labels(name: str, value: object) -> dict[str, str]:
    given = checked_table(f"[labels.{name}]", _undotted(value))
    return {code: checked_text(f"labels.{name}.{code}", label) for code, label in given.items()}


def _as_keywords(entries: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """With the values that TOML has no form for."""
    found = {x: _undotted(own) if x in _BY_COLUMN else own for x, own in entries.items()}
    for name in ("file", "prices", "inflation"):
        if name in found:
            found[name] = _located(found[name], folder)
    if isinstance(files := found.get("files"), Mapping):
        found["files"] = {name: _located(own, folder) for name, own in files.items()}
    if found.get("cluster") is False:
        found["cluster"] = None
    if isinstance(found.get("effect"), Mapping):
        found["effect"] = Utilities(found["effect"])
    if isinstance(own := found.get("value_set"), str) and Path(own).suffix:
        found["value_set"] = _located(own, folder)
    return found


def _located(given: object, folder: Path) -> object:
    """A file's path, or its table of keys."""
    if isinstance(given, Mapping):
        return _as_keywords(given, folder)
    if not isinstance(given, str):
        return given
    if re.search(r"[\x00-\x1f]", given):
        raise InputError(f"The path {given!r} cannot be meant. {BACKSLASHES}")
    path = folder / local(given)
    return path if path.exists() else folder / local(given.replace("\\", "/"))


def _undotted(table: object, start: str = "") -> Any:
    """TOML reads the column cost.1 as the entry 1 of a table called cost."""
    if not isinstance(table, Mapping):
        return table
    found: dict[str, Any] = {}
    for name, own in table.items():
        is_nested = isinstance(own, Mapping) and own
        found |= _undotted(own, f"{start}{name}.") if is_nested else {start + name: own}
    return found


def _outcome(name: str, value: object) -> Outcome:
    where = f"the outcome {name!r}"
    own = checked_table(where, value, [each.name for each in fields(Outcome)])
    with naming(f"In {where}"):
        if "effect" not in own:
            raise InputError('It has no column. Name one, as in effect = "falls".')
        return Outcome(
            checked_effect("effect", _as_keywords(own, Path())["effect"]),
            checked_text("unit", own.get("unit", Outcome.unit)),
            _checks.names("adjust", own.get("adjust")),
            _checks.flag("lower_is_better", own.get("lower_is_better", False)),
        )


def _scenario(name: str, value: object, folder: Path) -> Changes:
    where = f"the scenario {name!r}"
    own = checked_table(where, value, [*READING, *keys_in("analysis", "scenarios")])
    with naming(f"In {where}"):
        if not own:
            raise InputError("It changes nothing. Give it a key, or remove it.")
        given = _as_keywords(own, folder).items()
        return {x: (KEYS | OPTIONS)[x].check(keyword(x), each) for x, each in given}
