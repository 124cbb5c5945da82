"""A commented evaluation file, for the user to go on from."""

import os
import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from crtcea._evaluation.reading import COSTING, FORMAT, TEXTS
from crtcea._plan import OPTIONS, Plan
from crtcea._trial.records import Records

#: Those of [data] that are always shown: a comment, and an example for when one was not given.
_DATA = {
    "cluster": ("Use false if people were randomised one by one.", "site"),
    "cost": ("A column, or columns with the years at which their periods end.", "cost"),
    "effect": ("A column, or utilities with their times in years.", "qaly"),
    "value_set": ("Scores utilities that are EQ-5D codes, or that have dimensions.", "UK-5L"),
    "dimensions": ("The five answers behind a utility.", {"u0": ["mo", "sc", "ua", "pd", "ad"]}),
    "death": ("A column of years from randomisation to death, blank for the living.", "died"),
    "missing_values": ("Codes that stand for a missing value.", [-99]),
}
_COSTING = {
    "unit_costs": (
        "Prices of the costs that are counts. gp stands for gp1, gp2 and so on.",
        {"gp": 45},
    ),
    "cost_categories": ("Groups of costs.", {"Hospital": ["stay", "clinic"]}),
    "intervention": ("By arm: per_person, per_cluster and total.", {"treated": {"per_person": 30}}),
    "perspective": ("The categories that count. By default all do.", ["Hospital", "intervention"]),
    "discount": ("A yearly rate, from the second year on.", 0.035),
}
_REPORT = {
    "title": ("", "An economic evaluation of ..."),
    "thresholds": ("The answer is given at the first.", [20000, 30000]),
    "currency": ("", "£"),
    "effect_unit": ("In the singular.", "QALY"),
    "perspective_name": ("Whose costs count, in words.", "the health service"),
    "price_year": ("", "2025/26"),
    "baseline": ("Columns to describe, beside the covariates and auxiliaries.", ["age"]),
    "subgroups": ("Baseline columns of a few levels.", ["sex"]),
}
_EXAMPLES = """
[labels.columns]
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


def evaluation_text(
    path: Path,
    records: Records,
    keywords: Mapping[str, Any],
    plan: Plan,
    report: Mapping[str, Any],
) -> str:
    """For a file at `path`. `records` are what `keywords` make of the data."""
    assert records.source.name is not None
    control = records.shown_arms[0].label
    data: dict[str, Any] = {
        "file": _relative(records.source.name, path),
        "arm": records.arm_column,
        "control": getattr(control, "code", control),
        "cluster": records.cluster_column or False,
        "cost": "cost",
        "effect": "qaly",
    }
    data |= {x: value for x, value in keywords.items() if x not in (*COSTING, "cluster", "control")}
    if os.path.isfile(own := data.get("value_set", "")):
        data["value_set"] = _relative(str(own), path)
    costing = {name: value for name, value in keywords.items() if name in COSTING}
    options, usual = plan.to_dict(), Plan(method="bayes").to_dict() | Plan().to_dict()
    chosen = {x: v for x, v in options.items() if v != usual[x] or x in ("imputations", "seed")}
    shown = {
        "auxiliary": ["age"],
        "adjust": {"cost": ["c0"], "effect": ["u0"]},
        "estimand": "cluster",
    }
    analysis = {
        x: (f"{option.purpose[0].upper()}{option.purpose[1:]}.", shown.get(x))
        for x, option in OPTIONS.items()
        if x in chosen or x in shown
    }
    arms = [
        _line(getattr(arm.label, "code", arm.label), str(arm.label)) for arm in records.shown_arms
    ]
    lines = [
        "# An evaluation for crtcea. A line that starts with # is a comment or an example.",
        "# Paths start from this file's folder.",
        _line("format", FORMAT),
        *_table("data", data, _DATA),
        *_table("costing", costing, _COSTING),
        *_table("analysis", chosen, analysis),
        *_table("report", report, _REPORT),
        "\n# The words that readers see in place of your codes and column names.\n[labels.arms]",
        *arms,
        _EXAMPLES,
        "# Your own paragraphs. Put a long one between triple quotation marks.\n[text]",
        *(f'# {name} = "{purpose.capitalize()}."' for name, purpose in TEXTS.items()),
    ]
    return "\n".join(lines) + "\n"


def _table(
    name: str, given: Mapping[str, Any], comments: Mapping[str, tuple[str, Any]]
) -> Iterator[str]:
    yield f"\n[{name}]"
    for key in dict.fromkeys([*given, *comments]):
        comment, example = comments.get(key, ("", None))
        yield from textwrap.wrap(comment, 98, initial_indent="# ", subsequent_indent="# ")
        yield _line(key, given[key]) if key in given else f"# {_line(key, example)}"


def _line(key: object, value: object) -> str:
    bare = re.fullmatch(r"[A-Za-z0-9_-]+", str(key))
    return f"{key if bare else _value(str(key))} = {_value(value)}"


def _value(value: object) -> str:
    """On one line, which tomli_w does only for a plain value."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_line(*item) for item in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    plain = value if isinstance(value, bool | int | float) else str(value)
    return tomli_w.dumps({"v": plain}).removeprefix("v = ").strip()


def _relative(file: str, path: Path) -> str:
    whole = os.path.abspath(os.path.expanduser(file))
    try:
        return Path(os.path.relpath(whole, os.path.realpath(path.parent))).as_posix()
    except ValueError:  # On Windows they may be on different drives.
        return whole
