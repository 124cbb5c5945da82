"""Checks of the plan's options that are more than one word or number."""

from collections.abc import Iterator, Mapping
from typing import Any

from crtcea import _checks
from crtcea._errors import InputError
from crtcea._messages import keyword


class ColumnLists(Mapping[str, tuple[str, ...]]):
    """Column names by arm or by outcome, which cannot be changed."""

    def __init__(self, option: str, lists: Mapping[Any, object]) -> None:
        self._lists = {str(key): _checks.names(option, names) for key, names in lists.items()}

    def __getitem__(self, key: str) -> tuple[str, ...]:
        return self._lists[str(key)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._lists)

    def __len__(self) -> int:
        return len(self._lists)

    def __hash__(self) -> int:
        return hash(frozenset(self._lists.items()))

    def __repr__(self) -> str:
        return repr(self._lists)


def checked_auxiliary(name: str, value: object) -> tuple[str, ...] | ColumnLists:
    if isinstance(value, Mapping) and value:
        return ColumnLists(name, value)
    return () if isinstance(value, Mapping) else _checks.names(name, value)


def checked_adjust(name: str, value: object) -> ColumnLists:
    if value is None:
        value = {}
    if not isinstance(value, Mapping):
        raise InputError(
            f"{name} is {value!r}. Give columns for each outcome, as in "
            f"{keyword('adjust', {'cost': ['c0'], 'effect': ['u0']})}."
        )
    _checks.known_keys("outcome to adjust called", value, ("cost", "effect"))
    lists = ColumnLists(name, value)
    return ColumnLists(name, {outcome: names for outcome, names in lists.items() if names})


def checked_normal_prior(name: str, value: object) -> tuple[float, float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(f"{name} is {value!r}. Give two numbers: a mean and its standard error.")
    mean, sd = (_checks.number(name, each) for each in value)
    if sd <= 0:
        raise InputError(f"{name} has the standard error {sd:g}. Give one above zero.")
    return mean, sd
