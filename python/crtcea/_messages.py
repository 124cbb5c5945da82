"""Messages that are worded once, and read differently by each reader.

Inside crtcea a message is text in which three kinds of piece are marked: a person's value, which no
shared output may hold; an option, which each front end spells its own way; and a detail, which may
differ between two messages that say the same. It leaves through `shown` or `shareable`.
"""

import re
from collections.abc import Collection, Mapping
from typing import Any, Literal

#: Invisible characters that open and close each kind of piece, and part an option's spellings.
_PERSONAL, _OPTION, _DETAIL = "\u2063\u2064", "\u2061\u2062", "\u206a\u206b"
_OR = "\u206c"
_MARK = re.compile(f"[{_PERSONAL}{_OPTION}{_DETAIL}{_OR}]")
#: The spaces and joiners that repr escapes in a quoted name, though they are part of its spelling.
_ESCAPED_TEXT = re.compile(r"\\\\|\\(xa0|u200[cd]|u202f|u3000)")
_SPELLINGS = re.compile(_OPTION[0] + _OR.join(["(.*?)"] * 4) + _OPTION[1], re.DOTALL)


def personal(text: object) -> str:
    return f"{_PERSONAL[0]}{_MARK.sub('', str(text))}{_PERSONAL[1]}"


def detail(text: str) -> str:
    return f"{_DETAIL[0]}{text}{_DETAIL[1]}"


def keyword(name: str, value: Any = ..., *, private: bool = False) -> str:
    """An option, perhaps with a value, which is `private` if it comes from somebody's row.

    Python's spelling of a value has the flag beside it, since that also goes into reports.
    """
    flag = flag_for(name)
    if value is ...:
        spellings = [name, flag, name]
    else:
        values = [repr(value), flag_text(value), toml_text(value)]
        python, text, toml = map(personal, values) if private else values
        if value is None or value is True:
            flag = flag if value else flag_for(f"no_{name}")
        else:
            flag += f" {text}" if re.fullmatch(r"\S+", text) else f' "{text}"'
        spellings = [f"{name}={python} ({flag})", flag, f"{name} = {toml}"]
    return _OPTION[0] + _OR.join([name, *spellings]) + _OPTION[1]


def shown(message: str, spelling: Literal["python", "flags"] = "python") -> str:
    """For the user's own eyes."""
    return _MARK.sub("", _SPELLINGS.sub(r"\2" if spelling == "python" else r"\3", message))


def in_file_keys(message: str, but: Collection[str] = ()) -> str:
    """With its options spelt as a TOML file's keys, except those that came from elsewhere."""
    return _SPELLINGS.sub(lambda found: found[0] if found[1] in but else found[4], message)


def shareable(message: str) -> str:
    """Without any person's value."""
    text = shown(_pieces(_PERSONAL).sub("[a value]", message))
    return _ESCAPED_TEXT.sub(
        lambda found: chr(int(found[1][1:], 16)) if found[1] else found[0], text
    )


def gist(message: str) -> str:
    """The same for two messages that differ only in their details."""
    return _pieces(_DETAIL).sub("", message)


def flag_for(name: str) -> str:
    return "--" + name.replace("_", "-")


def flag_text(value: object) -> str:
    """A value as it is typed after its flag."""
    if isinstance(value, Mapping):
        return ",".join(
            f"{name}{':' if isinstance(own, Mapping) else '='}{flag_text(own)}"
            for name, own in value.items()
        )
    if isinstance(value, list | tuple):  # A tuple is a column with its planned time.
        return (":" if isinstance(value, tuple) else ",").join(map(flag_text, value))
    return str(value)


def toml_text(value: object) -> str:
    """A value on one line of TOML, which tomli_w gives only for a plain one. None is false."""
    import tomli_w

    if isinstance(value, Mapping):
        entries = ", ".join(toml_line(*entry) for entry in value.items())
        return f"{{ {entries} }}" if entries else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_text, value))}]"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    plain = False if value is None else value if isinstance(value, int | float) else str(value)
    return tomli_w.dumps({"v": plain}).removeprefix("v = ").strip()


def toml_line(name: object, value: object) -> str:
    return f"{toml_key(name)} = {toml_text(value)}"


def toml_key(name: object) -> str:
    return str(name) if re.fullmatch(r"[A-Za-z0-9_-]+", str(name)) else toml_text(str(name))


def _pieces(marks: str) -> re.Pattern[str]:
    return re.compile(f"{marks[0]}[^{marks[1]}]*{marks[1]}?")
