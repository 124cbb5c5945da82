"""Messages as the command line says them: in flags or a file's keys, and not in Python."""

import re

from crtcea._cli.arguments import FLAGGED, flag_for

_NAME = "|".join(sorted(FLAGGED, key=len, reverse=True))
_QUOTED = r"(?<![\w=])'[^']*'(?!\w)"
_VALUE = r"\{[^{}]*\}|\[[^\]]*\]|'[^']*'|True|False|None|-?\d+(?:\.\d+)?|(?=[ .,])"
#: What the user wrote, which stays; or an option with a value, with an underscore, or as a
#: sentence's subject. Any flag that follows it in brackets goes too.
_OPTION = re.compile(
    rf"{_QUOTED}|(?:(?<![\w./-])(?P<set>{_NAME})=(?P<value>{_VALUE})"
    rf"|(?<![\w./-])(?P<long>(?=[a-z]+_)(?:{_NAME}))(?![\w=]|\.\w)"
    rf"|(?:^|(?<=: )|(?<=\. ))(?P<subject>{_NAME})(?= (?:is|has|cannot be|names) )"
    rf"|(?<= in )(?P<place>categorical|unclustered)\b)"
    r"(?: \((?P<flag>--[^()]*)\))?"
)
#: Phrases with no option's name in them: in flags, and in a file's keys.
_PHRASES = {
    "{'cost': ['c0'], 'effect': ['u0']}": (
        "--adjust cost=c0,effect=u0",
        'adjust = { cost = ["c0"], effect = ["u0"] }',
    ),
    "Utilities({'u0': 0, 'u1': 1})": ("--effect u0=0,u1=1", "effect = { u0 = 0, u1 = 1 }"),
    "{'treated': Intervention(per_person=30)}": (
        "treated:per_person=30",
        "{ treated = { per_person = 30 } }",
    ),
    "{'gp': 45}": ("gp=45", "{ gp = 45 }"),
    "{'Hospital': ['stay']}": ("Hospital=stay", '{ Hospital = ["stay"] }'),
    "With times, as {visit: years},": ("With --times,", "With times,"),
    "as Utilities with": ("as utilities with",) * 2,
    "plot observed_imputed": ("plot observed-imputed",) * 2,
}


def in_flags(message: str) -> str:
    """A message about a TOML file speaks of that file's keys instead."""
    in_file = bool(re.match(r"[^\n]*?\.toml: ", message, re.IGNORECASE))

    def spoken(found: re.Match[str]) -> str:
        name = found["set"] or found["long"] or found["subject"] or found["place"]
        if name is None:
            return found[0]
        return _as_key(name, found["value"]) if in_file else _as_flag(name, found["value"])

    for python, others in _PHRASES.items():
        message = message.replace(python, others[in_file])
    message = re.sub(r"control=\S+ or (?=--control)", "", message) if not in_file else message
    return _OPTION.sub(spoken, message)


def _as_flag(name: str, value: str | None) -> str:
    if value == "None":
        return flag_for(f"no_{name}")
    if value in (None, "", "True"):
        return flag_for(name)
    assert value is not None
    if value[0] in "{[":
        value = re.sub(r"[][{}' ]", "", value.replace(": ", "="))
    elif re.fullmatch(r"'[\w.,+-]+'", value):
        value = value[1:-1]
    return f"{flag_for(name)} {value}"


def _as_key(name: str, value: str | None) -> str:
    if not value:
        return name
    value = {"True": "true", "False": "false", "None": "false"}.get(value, value)
    return f"{name} = {value.replace(': ', ' = ')}"
