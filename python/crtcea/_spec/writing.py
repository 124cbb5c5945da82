"""From a `Spec` to a commented evaluation file, for the user to go on from."""

import os
import textwrap
from collections.abc import Iterator, Mapping, Sequence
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
from crtcea._words import printable

#: Marks a line for the user to confirm.
GUESS = "GUESS"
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


def spec_text(
    spec: Spec, path: Path, guesses: Mapping[str, str] | None = None, remarks: Sequence[str] = ()
) -> str:
    """For a file at `path`. `guesses` has the reason for any key that was guessed, with a linked
    file's as NAME.KEY."""
    always = {name: getattr(spec.plan if name in OPTIONS else spec, name) for name in _ALWAYS}
    if spec.files:  # They may give the outcomes.
        del always["cost"], always["effect"]
    marks = {name: f"  # {GUESS}: {printable(why)}" for name, why in (guesses or {}).items()}
    chosen = _entries(always | difference(Spec(), spec), path)
    lines = [
        "# An evaluation for crtcea. A line that starts with # is a comment or an example.",
        "# Paths start from this file's folder.",
        *(line for remark in remarks for line in _comment(printable(remark))),
        toml_line("format", FORMAT),
    ]
    for table in TABLES:
        lines.append(f"\n[{table}]")
        lines += (x for name in keys_in(table) for x in _key(name, chosen, marks.get(name, "")))
        for name, own in chosen.get("files", {}).items() if table == "data" else ():
            lines.append(f"\n[files.{toml_key(name)}]")
            lines += (toml_line(x, own[x]) + marks.get(f"{name}.{x}", "") for x in own)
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


def _key(name: str, chosen: Mapping[str, Any], mark: str) -> Iterator[str]:
    """Its comment, and its value or else an example."""
    option = (KEYS | OPTIONS)[name]
    if name not in chosen and option.example is None:
        return
    comment = f"{option.purpose[0].upper()}{option.purpose[1:]}." if option.purpose else ""
    if name == "cluster":
        comment += " Use false if people were randomised one by one."
    yield from _comment(comment)
    yield (
        toml_line(name, chosen[name]) + mark
        if name in chosen
        else f"# {toml_line(name, option.example)}"
    )


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 98, initial_indent="# ", subsequent_indent="# ")


def _entries(changes: Changes, path: Path) -> dict[str, Any]:
    found = {name: _plain(value) for name, value in changes.items()}
    for name in ("file", "value_set"):
        if isinstance(own := found.get(name), str | os.PathLike) and local(own).is_file():
            found[name] = _relative(str(own), path)
    for name in {"prices", "inflation"} & found.keys():
        found[name] = found[name] and _entries(found[name], path)
    if found.get("files"):
        found["files"] = {name: _entries(own, path) for name, own in found["files"].items()}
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
