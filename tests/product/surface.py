"""Records what a program can reach in crtcea, through public names only.

Run it on a release's build to freeze that release:

    python tests/product/surface.py > tests/product/samples/surface-VERSION.json
"""

import inspect
import json
import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import surface_examples

import crtcea

#: The options whose defaults a release may change.
ESTIMATOR = ("method", "cost_model", "link", "draws")
#: Under these, argparse prints each entry of its help on a line of its own, with no colours.
PLAIN_HELP = {"COLUMNS": "10000", "NO_COLOR": "1", "PYTHON_COLORS": "0"}
PROTOCOLS = ("__len__", "__getitem__", "__iter__")
MOST_LABELS = 16
#: These only carry words to the printed tables, and no page documents them.
PRIVATE_ATTRS = ("label", "labels")


def examples():
    """An object of each public type, and each table that it holds or that a call returns."""
    objects, tables = surface_examples.build()
    for kind, each in objects.items():
        for name in members(each):
            if isinstance(getattr(each, name), pd.DataFrame | pd.Series):
                tables[f"{kind}.{name}"] = getattr(each, name)
    return objects, tables


def members(thing):
    return [name for name in dir(thing) if not name.startswith("_") or name in PROTOCOLS]


def callables(objects):
    """Types that crtcea does not export have no constructor here, and Result's is private."""
    found = {name: getattr(crtcea, name) for name in crtcea.__all__ if name != "Result"}
    found |= {f"plots.{name}": getattr(crtcea.plots, name) for name in crtcea.plots.__all__}
    for kind, each in objects.items():
        if kind.isidentifier():  # The others are further examples of the same types.
            found |= {f"{kind}.{name}": getattr(each, name) for name in members(each)}
    return {
        name: each
        for name, each in found.items()
        if callable(each)
        and not name.endswith(PROTOCOLS)
        and not (inspect.isclass(each) and issubclass(each, BaseException))
    }


def signature(name, function):
    """As Python writes it, less annotations, and with `...` for a default that is free."""
    words, starred = [], False
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and not starred:
            words.append("*")
        starred = starred or each.kind in (each.KEYWORD_ONLY, each.VAR_POSITIONAL)
        word = {each.VAR_POSITIONAL: "*args", each.VAR_KEYWORD: "**keywords"}.get(each.kind)
        if word or each.default is each.empty:
            words.append(word or each.name)
        elif name == "Plan":  # A dataclass's signature hides the defaults that factories make.
            plan = crtcea.Plan()
            default = plan.to_dict().get(each.name, getattr(plan, each.name))
            words.append(f"{each.name}={'...' if each.name in ESTIMATOR else _text(default)}")
        else:
            words.append(f"{each.name}={_text(each.default)}")
        if each.kind is each.POSITIONAL_ONLY:
            words[-1] = "/" + words[-1]
    return words


def _text(value):
    """The same for 1 and 1.0, and for a list, tuple, range or array of the same items."""
    if isinstance(value, list | tuple | range | np.ndarray):
        items = [_text(item) for item in value]
        if len(items) > MOST_LABELS and np.ptp(np.diff(value)) == 0:
            return f"[{items[0]}, {items[1]}, ..., {items[-1]}]"
        return f"[{', '.join(items)}]"
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        return f"{value:.15g}"
    return repr(value)


def layout(table):
    if not isinstance(table, pd.DataFrame | pd.Series):
        return {"keys": sorted(table)}
    found = {"type": type(table).__name__, "index": list(table.index.names)}
    if isinstance(table, pd.DataFrame):
        found["columns"] = list(table.columns)
    else:
        found["name"] = table.name
    if attrs := {name: x for name, x in table.attrs.items() if name not in PRIVATE_ATTRS}:
        found["attrs"] = attrs
    labels = [" / ".join(map(str, x)) if isinstance(x, tuple) else x for x in table.index]
    if all(isinstance(label, str) for label in labels):
        found["rows"] = labels
    return found


def command_names(text):
    return re.search(r"\{(.+?)\}", text)[1].split(",")


def arguments(text):
    """What a command's --help says of each flag, and under "" how many positionals it takes."""
    usage, _, body = text.partition("\n\n")
    bare = re.sub(r"\[-[^][]*(\[[^][]*\][^][]*)*\]", "", usage)  # Less the optional flags.
    required = re.findall(r" (--?[\w-]+)", bare)
    positionals = re.sub(r"usage: \S+( [a-z][\w-]*)?| --?[\w-]+ \S+", "", bare)
    least = len(re.sub(r"\[.*?\]", "", positionals).split())
    most = 99 if "..." in positionals else least + positionals.count("[")
    found = {"": {"least": least, "most": most}}
    for entry, purpose in re.findall(r"(?m)^  (-\S.*?)(?:(?:  +|\n {4,})(.*)|$)", body):
        forms = [form.partition(" ") for form in entry.split(", ")]
        names, value = [form[0] for form in forms], forms[-1][2]
        flag = {"values": "several" if "..." in value else 1 if value else 0}
        if value.startswith("{"):
            flag["choices"] = value.strip("{}").split(",")
        if set(names) & set(required):
            flag["required"] = True
        if short := [name for name in names if not name.startswith("--")]:
            flag["short"] = short
        default = re.search(r"default: ([^\s)]+)(\)|$)", purpose)
        free = names[0][2:].replace("-", "_") in ESTIMATOR
        if default and value and default[1] != "all" and not free:
            flag["default"] = default[1]
        found |= {name: flag for name in names if name.startswith("--")}
    return found


def _help(*command):
    words = [sys.executable, "-m", "crtcea", *command, "--help"]
    return subprocess.check_output(words, env=os.environ | PLAIN_HELP, text=True)


def _flags():
    """Under the commands that share them; "crtcea" is the program itself."""
    helps = {"crtcea": _help()}
    helps |= {name: _help(name) for name in command_names(helps["crtcea"])}
    users = {}
    for command, text in helps.items():
        for name, flag in arguments(text).items():
            if name or command != "crtcea":
                users.setdefault((name, json.dumps(flag)), []).append(command)
    shared = {}
    for (name, flag), commands in users.items():
        shared.setdefault(" ".join(commands), {})[name] = json.loads(flag)
    return dict(sorted(shared.items()))


def _written(value, depth):
    """JSON with a line for each entry, down to `depth`."""
    if not depth or not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    entries = (f"{json.dumps(key)}: {_written(x, depth - 1)}" for key, x in value.items())
    return "{\n " + ",\n".join(entries).replace("\n", "\n ") + "\n}"


def main():
    objects, tables = examples()
    layouts = {name: layout(tables[name]) for name in sorted(tables)}
    for each in layouts.values():
        if len(each.get("rows", ())) > MOST_LABELS:
            del each["rows"]
    sections = {
        "names": (sorted([*crtcea.__all__, *(f"plots.{x}" for x in crtcea.plots.__all__)]), 0),
        "members": ({kind: members(each) for kind, each in objects.items()}, 1),
        "signatures": ({name: signature(name, x) for name, x in callables(objects).items()}, 1),
        "tables": (layouts, 1),
        "flags": (_flags(), 2),
    }
    entries = (f'"{name}": {_written(*section)}' for name, section in sections.items())
    print("{\n" + ",\n".join(entries) + "\n}")


if __name__ == "__main__":
    main()
