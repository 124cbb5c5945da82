"""The keys of an evaluation, guessed from a folder."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from crtcea._drafting.linked import DEATH, Guess, linked_keys, value_set_for
from crtcea._drafting.survey import Found, spaced, survey
from crtcea._errors import InputError
from crtcea._files.columns import column_name
from crtcea._files.dates import ORDERS, days
from crtcea._files.text import key
from crtcea._messages import keyword
from crtcea._spec.spec import Changes
from crtcea._spec.writing import GUESS
from crtcea._trial.arms import obvious_control
from crtcea._trial.baseline_cost import BASELINE_COST
from crtcea._words import listing

_ID = r"(\b|p|subj|usubj)id\b|^(participant|patient|person|subject|record)( (no|number))?$"
_ARM = r"\b(arm|alloc\w*|group|treat\w*|trt|intervention)\b"
_CLUSTER = r"\b(cluster|practice|site|cent(re|er)|hospital|ward|school|village|home|clinic)"
_PERIOD = r"\b(period|step|phase)\b"
_MOST_ARMS = 6


def _has_one_arm(frame: pd.DataFrame, groups: list[str], arm: str) -> bool:
    return bool((frame.groupby(groups, observed=True)[arm].nunique() <= 1).all())


class Draft:
    """`given` are the user's own keys, which need no guess."""

    def __init__(self, folder: Path, given: Changes) -> None:
        self.changes: dict[str, Any] = dict(given)
        #: The reason for each key that was guessed, with a linked file's as NAME.KEY.
        self.guesses: dict[str, str] = {}
        tables, self.remarks = survey(folder)
        self.remarks.insert(0, f"Confirm or correct each line marked {GUESS}, and remove the mark.")
        self.units: dict[str, str] = {}
        rest = [table for table in tables if not self._take_prices(table)]
        self.main = self._main(rest, folder)
        self._guess(self._design())
        self.changes["files"] = {}
        for table in (table for table in rest if table is not self.main):
            self._link(table)
        self._guess(self._the_rest(rest))

    def _guess(self, guesses: Iterable[Guess]) -> None:
        for name, value, why in guesses:
            if name not in self.changes:
                self.changes[name], self.guesses[name] = value, why

    def _take_prices(self, table: Found) -> bool:
        headers = {key(name): name for name in table.frame.columns}
        if {"item", "cost"} <= headers.keys() and not table.named(_ID) and not self.units:
            items = table.frame[headers["item"]].dropna()
            units = table.frame.get(headers.get("unit"), items.map(lambda _: ""))[items.index]
            self.units = dict(zip(map(key, items), map(key, units), strict=True))
            self._guess([("prices", table.keys, "it has the columns item and cost")])
        elif {"year", "index"} <= headers.keys():
            self._guess([("inflation", table.keys, "it has the columns year and index")])
            latest = max(map(str, table.levels(headers["year"])), default="")
            self._guess([("price_year", latest, "the latest year of the index")])
        else:
            return False
        return True

    def _main(self, tables: list[Found], folder: Path) -> Found:
        shared = Counter(key(name) for table in tables for name in table.frame.columns)
        ranks = {}
        for table in tables:
            few = (x for x in table.frame.columns if 2 <= len(table.levels(x)) <= _MOST_ARMS)
            unique = [x for x in table.frame.columns if table.frame[x].dropna().is_unique]
            unique.sort(key=lambda name: -shared[key(name)])
            arm = self.changes.get("arm") or table.named(_ARM, few)
            person = self.changes.get("person") or table.named(_ID, unique)
            if key(arm) in map(key, table.frame) and key(person) in map(key, unique):
                is_list = bool(re.search("random|alloc", key(table.title)))
                ranks[table, arm, person] = is_list, bool(table.dates), len(table.frame)
        if not ranks:
            raise InputError(
                f"No table in {folder} has a row for each person, with an id and an arm. It has "
                f"{listing(x.title for x in tables) or 'no data files'}. Name those columns with "
                f"{keyword('person')} and {keyword('arm')}, or give one data file in place of the "
                "folder."
            )
        main, arm, person = max(ranks, key=ranks.__getitem__)
        self._guess(
            [
                *((x, own, "a row for each person, with the arm") for x, own in main.keys.items()),
                ("arm", arm, "by its name"),
                ("person", person, "by its name, and no two rows share it"),
            ]
        )
        return main

    def _design(self) -> Iterator[Guess]:
        main, frame = self.main, self.main.frame
        self.arm = arm = column_name(frame, self.changes["arm"], "arm")
        labels = main.levels(arm)
        control, why = min(labels, key=str), "NOTHING SHOWS WHICH ARM IS THE CONTROL"
        with suppress(InputError):
            control, why = labels[obvious_control([(x,) for x in labels], arm)], "by its label"
        yield "control", control, why
        nested = [
            name
            for name in frame.columns
            if len(labels) < len(main.levels(name)) < len(frame) / 2
            if _has_one_arm(frame, [name], arm)
            if frame[name].notna().mean() > 0.9
        ]
        groups = [x for x in frame.columns if 1 < len(main.levels(x)) < len(frame) / 2]
        place, period = main.named(_CLUSTER, groups), main.named(_PERIOD, groups)
        cluster = main.named(_CLUSTER, nested)
        if not cluster and place and period and _has_one_arm(frame, [place, period], arm):
            yield "cluster", place, "each of its values has one arm in each period"
            yield "period", period, "clusters change arm from one to the next"
        elif cluster := cluster or next(iter(nested), None):
            yield "cluster", cluster, "each of its values is in one arm"
        else:
            yield "cluster", None, "no column groups people within the arms"
            if place and "cluster" in self.guesses:
                yield "site", place, "by its name, and its values hold more than one arm"
        if start := main.named(r"\brand|alloc|enrol|entry", main.dates):
            yield "randomised", start, "dates, by their name"
        if death := main.named(DEATH, main.dates):
            yield "death", death, "dates, with a name like death"

    def _link(self, table: Found) -> None:
        wanted = self.changes["person"]
        person = next((x for x in table.frame.columns if key(x) == key(wanted)), table.named(_ID))
        guesses = linked_keys(table, person, self.units) if person else []
        is_new = len(set(map(key, table.frame)) & set(map(key, self.main.frame))) <= 1
        if person is None or not (guesses or (table.frame[person].is_unique and is_new)):
            why = "what it holds could not be told" if person else "it has no column of ids"
            self.remarks.append(f"{table.title} was left out, since {why}.")
            return
        if key(person) != key(wanted):
            guesses.insert(0, ("person", person, "by its name"))
        kinds = {name for name, _, _ in guesses}
        flag = self.main.named(r"\blink", dict(self.main.questions()))
        if flag and kinds & {"date", "start"}:
            guesses.append(("linked", flag, "those without it are missing, and not zero"))
        name = spaced(table.sheet or table.path.stem).replace(" ", "_") or "records"
        while name in self.changes["files"]:
            name += "_2"
        self.changes["files"][name] = table.keys | {x: value for x, value, _ in guesses}
        self.guesses |= {f"{name}.{x}": why for x, _, why in guesses}
        if not guesses:
            self.guesses[f"{name}.file"] = "a row for each person"
        if five := self.changes["files"][name].get("eq5d"):
            self._guess([("value_set", value_set_for(table, five), "ask your funder which")])

    def _the_rest(self, tables: list[Found]) -> Iterator[Guess]:
        files = list(self.changes["files"].values())
        if order := _date_order(tables):
            yield "dates", *order
        baseline = [own for own in files if 0 in own.get("times", {}).values()]
        adjust = {}
        if any(own.keys() & {"counts", "costs"} for own in baseline):
            adjust["cost"] = [BASELINE_COST]
        if any(own.keys() & {"eq5d", "utility"} for own in baseline):
            adjust["effect"] = ["utility_0"]
        if adjust:
            yield "adjust", adjust, "the usual baseline values"
        if not any("death" in own for own in (self.changes, *files)):
            self.remarks.append("No dates of death were found. If anybody died, add the key death.")
        if spent := self._intervention():
            yield "intervention", spent, "these are on the price list, and in no other file"
        else:
            self.remarks.append("No cost of the intervention was found. Add it under [costing].")

    def _intervention(self) -> dict[Hashable, dict[str, str]]:
        main, spent = self.main, {}
        cluster = f"cluster|{re.escape(key(self.changes['cluster']))}"
        if name := next((x for x in main.numbers if key(x) in self.units), None):
            spent["per_person"] = name
        if item := next((x for x, unit in self.units.items() if re.fullmatch(cluster, unit)), None):
            spent["per_cluster"] = item
        others = (x for x in main.levels(self.arm) if key(x) != key(self.changes["control"]))
        return dict.fromkeys(others, spent) if spent else {}


def _date_order(tables: list[Found]) -> tuple[str, str] | None:
    """With its reason. None if every column shows its own."""
    columns = [table.frame[name] for table in tables for name in table.dates]
    readable: Counter[str | None] = Counter()
    for order in (None, *ORDERS):
        for series in columns:
            with suppress(InputError):
                days(series, order)
                readable[order] += 1
    best = max(ORDERS, key=readable.__getitem__)
    if readable[None] >= readable[best]:
        return None
    is_shown = sum(readable[x] == readable[best] for x in ORDERS) == 1
    return best, "as other columns show" if is_shown else "NO DATE SHOWS WHICH PART IS THE DAY"
