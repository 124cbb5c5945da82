"""Named plans, as a batch and a study both take them."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from crtcea._batch.rows import storable
from crtcea._errors import InputError, naming
from crtcea._plan import OPTIONS, Plan, make_plan

_Value = TypeVar("_Value")


def named_plans(plans: Any, common: Mapping[str, Any], kind: str) -> dict[str, Plan]:
    """`common` overrides a whole `Plan`, as in `analyse`. A mapping of options overrides it."""
    if plans is None or isinstance(plans, Plan):
        plans = {"default": plans or {}}
    elif isinstance(plans, str | os.PathLike):
        plans = [plans]
    if isinstance(plans, Mapping):
        pairs = list(plans.items())
        for name, plan in pairs:
            if name in OPTIONS and not isinstance(plan, Plan | Mapping | os.PathLike):
                raise InputError(
                    f"{name!r} is an option, where the name of a {kind} should be. Name each "
                    f"{kind}, as in {{'first': {{{name!r}: {plan!r}}}}}."
                )
    elif isinstance(plans, Iterable):
        pairs = [
            (Path(plan).stem if isinstance(plan, str | os.PathLike) else number, plan)
            for number, plan in enumerate(plans)
        ]
    else:
        raise InputError(f"The {kind}s are {plans!r}. Give a Plan, or several by name.")
    made = {}
    for name, plan in by_name(pairs, kind).items():
        with naming(f"The {kind} {name!r}"):
            if isinstance(plan, Mapping):
                made[name] = make_plan(None, {**common, **plan})
            elif isinstance(plan, Plan | str | os.PathLike):
                made[name] = make_plan(plan if isinstance(plan, Plan) else Plan.read(plan), common)
            else:
                raise InputError(f"It is {plan!r}. Give a Plan, its file, or its options by name.")
    return made


def by_name(pairs: Iterable[tuple[object, _Value]], kind: str) -> dict[str, _Value]:
    """Raises unless there is at least one, and no two share a name."""
    named: dict[str, _Value] = {}
    for key, value in pairs:
        name = storable(key)
        if name in named:
            raise InputError(f"More than one {kind} is called {name!r}. Give each once.")
        named[name] = value
    if not named:
        raise InputError(f"No {kind} was given. Give at least one.")
    return named
