"""All of a trial's linked files, and the order in which they are joined."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from crtcea._arrays import Floats
from crtcea._errors import InputError, tolerated
from crtcea._messages import keyword
from crtcea._spec.spec import Spec
from crtcea._trial.costing import Resources
from crtcea._trial.follow_up import FollowUp
from crtcea._trial.gates import USERS
from crtcea._trial.linked import forms
from crtcea._trial.linked.events import Events
from crtcea._trial.linked.records import Account, Fate, Records, Roster
from crtcea._trial.price_list import PriceList
from crtcea._trial.schedule import Schedule
from crtcea._trial.suffixes import plain_name


class Links:
    def __init__(self, spec: Spec) -> None:
        if spec.files and spec.person is None:
            raise InputError(
                f"Linked files need each person's id, as in {keyword('person', 'id')}."
            )
        self.spec, self.given = spec, list((spec.files or {}).values())
        self.files: list[Records] = []
        for name, given in (spec.files or {}).items():
            with tolerated():
                self.files.append(Records(name, given, spec))
        self._events: list[Events] = []
        #: Whether the dates of randomisation were refused.
        self.is_undated = False
        #: The name of the one that scored any of their EQ-5D answers.
        self.value_set: str | None = None
        #: Their cost columns, as they are joined.
        self.resources = Resources()

    @property
    def has_failed(self) -> bool:
        """Whether any was refused, which only `collecting` goes on from."""
        return len(self.files) < len(self.given)

    @property
    def has_costs(self) -> bool:
        return any(x.counts or x.costs for x in self.given) or self.has_events

    @property
    def has_events(self) -> bool:
        return any(x.date or x.start for x in self.given)

    @property
    def has_utilities(self) -> bool:
        return any(x.eq5d or x.utility for x in self.given)

    @property
    def event_names(self) -> list[str]:
        """The items and columns of the files of events and spells."""
        return [x for own in self._events for x in (*own.names, *own.records.frame.columns)]

    def time_column(self, role: str) -> str | None:
        """That of "death" or of "last_seen", from the main table or from one of these."""
        own = [x for x in self.given if getattr(x, role)]
        if len(own) + bool(getattr(self.spec, role)) > 1:
            raise InputError(f"{keyword(role)} is given for two files. Give it for one.")
        return forms.TIMES[role] if own else getattr(self.spec, role)

    def join(self, roster: Roster, schedule: Schedule) -> None:
        """Those with a row for each person come first, since the others may need their columns."""
        self.roster, numbers, linked = roster, forms.visit_numbers(self.given), []
        self.is_undated = roster.is_undated
        for records in sorted(self.files, key=lambda x: x.given.kind != "person"):
            with records.checking():
                records.link(roster)
                if records.given.kind == "person":
                    forms.join_people(records)
                elif records.given.kind == "visit":
                    self._join_visits(records, numbers, schedule)
                linked.append(records)
        self.files = [x for x in self.files if x in linked]

    def _join_visits(self, records: Records, numbers: dict[float, int], schedule: Schedule) -> None:
        before = {x for own in schedule.costs.values() for x in own.values()}
        value_set, counts = forms.join_visits(records, self.spec, numbers, schedule)
        self.value_set = value_set or self.value_set
        for item, own in schedule.costs.items():
            for column in set(own.values()) - before:
                self.resources = self.resources.adding(column, item, records.name, item in counts)

    def read_events(
        self, listed: PriceList | None, horizon: float | None, follow_up: FollowUp | None
    ) -> None:
        """`listed` and `follow_up` are None if they were refused."""
        if follow_up is None:
            horizon = self.spec.horizon or max(forms.visit_numbers(self.given))
        end = horizon or math.inf
        for records in (x for x in self.files if x.given.kind in ("event", "spell")):
            ends = self.roster.by_person(np.asarray(follow_up.at(end) if follow_up else end))
            self._events.append(Events(records, self.spec, listed, end, ends))

    def add_events(
        self, follow_up: FollowUp, horizon: float | None, last_seen: Floats | float
    ) -> tuple[dict[str, tuple[float, float]], list[str]]:
        """Settles each row's fate. Returns the new columns with their periods, and those from
        before randomisation. The arrays have a value for each row of the main table."""
        roster, own = self.roster, self.roster.by_person
        death = own(np.asarray(np.inf if follow_up.death is None else follow_up.death))
        end = own(np.asarray(follow_up.at(horizon or np.inf)))
        for records in self.files:
            records.befall(Fate.PAST_HORIZON, records.starts >= end[records.people])
            records.befall(Fate.AFTER_DEATH, records.lived > death[records.people])
        if not self._events:
            return {}, []
        if horizon is None:
            raise InputError(
                "Events and spells count up to a horizon, and no visit gives one. Give it in "
                f"years, as in {keyword('horizon', 1)}."
            )
        grid = _grid(follow_up, horizon)
        edges = [np.minimum(own(np.asarray(time and follow_up.at(time))), end) for time in grid]
        periods, baseline, columns, rows = {}, [], dict[str, Floats](), roster.rows()
        # A row with no arm and no records, such as that of somebody screened, has no costs.
        recorded = np.isin(rows, np.concatenate([x.records.people for x in self._events]))
        rows = np.where(roster.has_arm() | recorded, rows, -1)
        for events in self._events:
            for item in events.totals(edges, death, own(np.asarray(last_seen))):
                stem = _unused(plain_name(item.name), self.resources.items)
                for number, (used, users) in enumerate(zip(item.used, item.users, strict=True)):
                    if number:
                        periods[f"{stem}_{number}"] = grid[number - 1], grid[number]
                    elif not users.any():
                        continue
                    baseline += [] if number else [f"{stem}_0"]
                    columns[name := f"{stem}_{number}"] = np.append(used, np.nan)[rows]
                    if (users & np.isnan(used)).any():
                        columns[USERS + name] = np.append(users, False)[rows].astype(np.float64)
                    self.resources = self.resources.adding(
                        name, item.name, item.category, item.is_count
                    )
            pooled = self.resources.pooled | frozenset(events.pooled)
            self.resources = replace(self.resources, pooled=pooled)
        with roster.table.source.naming():
            roster.table.add(columns, list(columns))
        return periods, baseline

    def accounts(self) -> tuple[Account, ...]:
        """Once the main table has only the people who are compared."""
        if not self.files:
            return ()
        kept = np.isin(np.arange(len(self.roster)), self.roster.rows())
        return tuple(records.account(kept) for records in self.files)


def _grid(follow_up: FollowUp, horizon: float) -> list[float]:
    """The visits end the periods, so that earlier use can help to impute later answers. So does
    each year, which makes discounting exact, unless people have their own visit times."""
    times = {*follow_up.visits.values(), *(end for _, end in follow_up.periods.values())}
    years = () if follow_up.own else range(math.ceil(horizon))
    return [*sorted(float(x) for x in {0, *times, *years} if x < horizon), horizon]


def _unused(stem: str, columns: Mapping[str, str]) -> str:
    taken = {name.rpartition("_")[0].casefold() for name in columns}
    while stem.casefold() in taken:
        stem += "x"
    return stem
