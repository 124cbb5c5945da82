"""From a `Spec` to a commented evaluation file, for the user to go on from."""

import os
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from typing import Any

from crtcea._files.storage import local
from crtcea._messages import toml_key, toml_line
from crtcea._plan import OPTIONS
from crtcea._spec.changes import difference
from crtcea._spec.reading import FORMAT, TABLES
from crtcea._spec.spec import KEYS, Changes, Spec, keys_in
from crtcea._spec.values import TEXTS

#: These are written even when they have their defaults.
_ALWAYS = ("arm", "cluster", "cost", "effect", "imputations", "seed")
_EXAMPLES = """
# [labels.columns]
# age = "Age in years"

# [labels.levels.sex]
# 1 = "Men"
# 2 = "Women"

# A further outcome is set against the same costs.
# [outcomes."Falls"]
# effect = "falls"
# unit = "fall"
# lower_is_better = true

# A scenario may change any key of [data], [costing] or [analysis], but for the file.
# [scenarios."Dearer visits"]
# unit_costs = { gp = 60 }

# [scenarios."Per protocol"]
# keep = { column = "sessions", at_least = 4, arm = "treated" }

# [scenarios."Dropouts were 10% worse off"]
# departures = [{ outcome = "effect", scale = 0.9 }]
"""


def spec_text(spec: Spec, path: Path) -> str:
    """For a file at `path`."""
    always = {name: getattr(spec.plan if name in OPTIONS else spec, name) for name in _ALWAYS}
    chosen = _entries(always | difference(Spec(), spec), path)
    lines = [
        "# An evaluation for crtcea. A line that starts with # is a comment or an example.",
        "# Paths start from this file's folder.",
        toml_line("format", FORMAT),
    ]
    for table in TABLES:
        lines += [f"\n[{table}]", *(x for name in keys_in(table) for x in _key(name, chosen))]
    lines.append("\n# The words that readers see in place of your codes and column names.")
    labels = spec.labels
    tables: dict[tuple[str, ...], Mapping[str, Any]] = {
        ("labels", "arms"): labels.arms,
        ("labels", "columns"): labels.columns,
        **{("labels", "levels", name): own for name, own in labels.levels.items()},
        **{("outcomes", name): _plain(own) for name, own in spec.outcomes.items()},
        **{("scenarios", name): _entries(own, path) for name, own in spec.scenarios.items()},
    }
    for names, entries in tables.items():
        if entries:
            lines.append(f"[{'.'.join(map(toml_key, names))}]")
            lines += [*(toml_line(*entry) for entry in entries.items()), ""]
    lines += [_EXAMPLES.lstrip(), "# Your own paragraphs. Put a long one between triple quotes."]
    lines.append("[text]")
    for name, purpose in TEXTS.items():
        own = "\n\n".join(spec.paragraphs.get(name, ()))
        lines.append(toml_line(name, own) if own else f'# {name} = "{purpose.capitalize()}."')
    return "\n".join(lines) + "\n"


def _key(name: str, chosen: Mapping[str, Any]) -> Iterator[str]:
    """Its comment, and its value or else an example."""
    option = (KEYS | OPTIONS)[name]
    if name not in chosen and option.example is None:
        return
    comment = f"{option.purpose[0].upper()}{option.purpose[1:]}." if option.purpose else ""
    if name == "cluster":
        comment += " Use false if people were randomised one by one."
    yield from textwrap.wrap(comment, 98, initial_indent="# ", subsequent_indent="# ")
    yield (
        toml_line(name, chosen[name]) if name in chosen else f"# {toml_line(name, option.example)}"
    )


def _entries(changes: Changes, path: Path) -> dict[str, Any]:
    found = {name: _plain(value) for name, value in changes.items()}
    for name in ("file", "value_set"):
        if isinstance(own := found.get(name), str | os.PathLike) and local(own).is_file():
            found[name] = _relative(str(own), path)
    return found


def _plain(value: Any) -> Any:
    """A dataclass becomes a table of the fields that differ from their defaults."""
    if is_dataclass(value):
        own = ((each, getattr(value, each.name)) for each in fields(value))
        value = {each.name: x for each, x in own if each.default is MISSING or x != each.default}
    if isinstance(value, Mapping):
        return {name: _plain(each) for name, each in value.items()}
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value


def _relative(file: str, path: Path) -> str:
    whole = os.path.abspath(os.path.expanduser(file))
    try:
        return Path(os.path.relpath(whole, os.path.realpath(path.parent))).as_posix()
    except ValueError:  # On Windows they may be on different drives.
        return whole
