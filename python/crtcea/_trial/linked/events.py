"""Linked files with a row for each event or spell, added up by person, item and period."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from crtcea._arrays import Codes, Floats, Rows
from crtcea._errors import InputError
from crtcea._files.columns import ids, place, plain
from crtcea._files.dates import DAYS_A_YEAR, holds_dates
from crtcea._files.text import key
from crtcea._spec.outcomes import LONGEST_YEARS
from crtcea._spec.spec import Spec
from crtcea._trial.collected import refuse, refuse_blank
from crtcea._trial.costing import Resources, mentioned, priced_columns
from crtcea._trial.gates import yes_or_no
from crtcea._trial.linked.records import Fate, Records
from crtcea._trial.price_list import PriceList
from crtcea._words import counted

#: So many of a file's items, those on which most was spent, have columns of their own.
_MOST_ITEMS = 20
#: Times whose median is this many horizons from randomisation are not in years.
_MOST_HORIZONS = 5


@dataclass(frozen=True)
class Item:
    name: str
    category: str
    is_count: bool
    #: Periods × people, the first being before randomisation. NaN is unknown.
    used: Floats
    #: Those with an event whose amount is blank, and those with any whose amount is known.
    users: np.ndarray


class Events:
    def __init__(
        self, records: Records, spec: Spec, listed: PriceList | None, horizon: float, ends: Floats
    ) -> None:
        """Reads and checks the file, as far as it can without knowing who died. `listed` is None if
        the price list was refused. `ends` has each person's own time of the `horizon`."""
        self.records, given = records, records.given
        self.is_spell = given.start is not None
        blank = np.full(len(records.frame), np.nan)
        self.starts = self.ends = self.amounts = blank
        self.names = [records.name]
        with records.checking():
            self.starts = self._times(given.start or str(given.date), horizon)
            remedy = (
                "Enter the date or your estimate of it, since it decides whether the row counts"
            )
            series = records.column(given.start or str(given.date), "date")
            refuse_blank(series, np.isnan(self.starts), remedy)
        with records.checking():
            if given.end:
                self.ends = self._times(given.end, np.inf)
                fault = f"which is before its start in {given.start!r}. Correct one of them"
                refuse(records.column(given.end, "date"), self.ends < self.starts, fault)
        with records.checking():
            self.amounts = (
                records.amounts(given.cost, "cost", signed=True)
                if given.cost
                else records.quantity(given.quantity or given.per_day or (1,))
            )
        with records.checking():
            self._read_items(listed or PriceList())
            if listed is not None:
                self._price(spec, listed, ends[records.people])
        #: By person, whether their records were found.
        self.linked = np.ones(len(records.roster), dtype=bool)
        if given.linked:
            self._read_linked(given.linked)
        copies = records.frame.duplicated().to_numpy() if given.item else np.zeros(0, bool)
        if copies.any():
            records.warnings.append(
                f"{place(records.column(records.id_column, 'person'), copies)} repeats an earlier "
                "row in every column. Both were counted: remove one if it is a copy."
            )

    def _times(self, name: str, horizon: float) -> Floats:
        series, times = self.records.column(name, "date"), self.records.time(name, "date")
        seen = np.abs(times[~np.isnan(times)])
        if len(seen) and not holds_dates(series):
            is_late = np.median(seen) > _MOST_HORIZONS * horizon
            fault = "which is neither a date nor years from randomisation. Give one of those"
            refuse(series, np.abs(times) > (horizon if is_late else LONGEST_YEARS), fault)
        return times

    def _read_items(self, listed: PriceList) -> None:
        records, given = self.records, self.records.given
        self.items: Codes = records.people * 0
        if given.item is None:
            return
        found = ids(series := records.column(given.item, "item"))
        refuse_blank(series, found.codes < 0, "Say what was used, so that it can be priced")
        labels = records.source.value_labels.get(str(series.name), {})

        def name_of(code: Hashable) -> str:
            return str(plain(code)) if plain(code) in listed else str(labels.get(code, plain(code)))

        spellings: dict[str, str] = {}
        names = [spellings.setdefault(key(x), x) for x in map(name_of, found.names)]
        self.names = sorted(spellings.values())
        places = {name: i for i, name in enumerate(self.names)}
        self.items = np.array([places[x] for x in names], dtype=np.int32)[found.codes]

    def _price(self, spec: Spec, listed: PriceList, ends: Floats) -> None:
        """An item that was used only after the horizon needs no price."""
        is_used = np.bincount(self.items[~(self.starts >= ends)], minlength=len(self.names)) > 0
        words = mentioned(spec)
        self.is_named = np.array([key(name) in words for name in self.names], dtype=bool)
        self.is_wanted = is_used | self.is_named
        wanted = {x: x for x, own in zip(self.names, self.is_wanted, strict=True) if own}
        is_count = self.records.given.cost is None
        resources = Resources(
            items=wanted,
            categories=dict.fromkeys(wanted, self.records.name),
            counts=frozenset(wanted if is_count else ()),
            amounts=frozenset(() if is_count else wanted),
            listed=listed,
        )
        prices = priced_columns(spec, resources, partial=True)[1]
        self.prices = np.array([prices.get(name, 1) for name in self.names], dtype=np.float64)
        #: What else a name in `unit_costs` stands for is known only once all the files are joined.
        #: So an item can be added up now only if it is money, or at its price on the list.
        self.may_pool = np.full(len(self.names), not is_count)
        for i in np.flatnonzero(self.is_wanted & ~self.is_named) if is_count else ():
            with suppress(InputError, KeyError):
                self.prices[i], self.may_pool[i] = listed[self.names[i]].cost, True
        self.categories = [resources.category(x) if x in wanted else "" for x in self.names]

    def _read_linked(self, name: str) -> None:
        records, table = self.records, self.records.roster.table
        with table.checking():
            series = table.column(name, "linkage")
            said = yes_or_no(series, table.source.value_labels.get(str(series.name), {}))
            self.linked = np.isin(np.arange(len(self.linked)), records.roster.rows()[said == 1])
        with records.checking():
            fault = (
                f"but {name!r} does not say that their records were linked. Correct one or other"
            )
            refuse(records.column(records.id_column, "person"), ~self.linked[records.people], fault)

    def totals(self, edges: Sequence[Floats], death: Floats, last_seen: Floats) -> list[Item]:
        """`edges` has each person's ends of the periods, from 0 to the horizon. The other two are
        infinite for those who lived, and who were followed, to the end."""
        records, people = self.records, self.records.people
        ends = np.where(np.isnan(self.ends), np.inf, self.ends) if self.is_spell else self.starts
        records.befall(Fate.BEFORE_RANDOMISATION, (self.starts < 0) & (ends <= 0))
        records.befall(Fate.PAST_HORIZON, self.starts >= edges[-1][people])
        records.befall(Fate.AFTER_DEATH, self.starts > death[people])
        counts = records.fates <= Fate.BEFORE_RANDOMISATION
        with records.source.naming():
            series = records.column(records.given.start or str(records.given.date), "date")
            fault = "which is after that person was last seen. Correct the date last seen"
            refuse(series, counts & (self.starts > last_seen[people]), fault)
        ends = np.minimum(ends, np.minimum(death, last_seen)[people])
        # What happened on the day of a death belongs to the period that the death ends.
        times = np.minimum(self.starts, np.maximum(np.nextafter(death, 0), 0)[people])
        columns, names, weights = self._columns(counts)
        size, shape = len(names) * len(death), (len(names), len(death))
        cells = columns[self.items] * len(death) + people
        used, users = [], []
        for number, edge in enumerate(edges):
            low, high = edges[number - 1][people] if number else -np.inf, edge[people]
            if self.is_spell:
                shares = (np.minimum(ends, high) - np.maximum(self.starts, low)) * DAYS_A_YEAR
            else:
                shares = ((low <= times) & (times < high)).astype(np.float64)
            rows = np.flatnonzero(counts & (shares > 0) & (columns[self.items] >= 0))
            amounts = shares[rows] * self.amounts[rows] * weights[self.items[rows]]
            used.append(np.bincount(cells[rows], amounts, size).reshape(shape).round(9))
            users.append(np.bincount(cells[rows], minlength=size).reshape(shape) > 0)
        sums, flags = np.where(self.linked, used, np.nan), np.array(users)
        return [Item(*own, sums[:, j], flags[:, j]) for j, own in enumerate(names)]

    def _columns(self, counts: np.ndarray) -> tuple[Rows, list[tuple[str, str, bool]], Floats]:
        """Each item's column, or -1; each column's name, its category and whether it is a count;
        and what each item's amount is multiplied by. The lesser items are added up as money."""
        spent = np.nan_to_num(np.abs(self.amounts[counts])) * self.prices[self.items[counts]]
        sizes = np.bincount(self.items[counts], spent, len(self.names))
        ranks = np.argsort(np.argsort(-np.where(self.is_wanted, sizes, -1), kind="stable"))
        is_pooled = self.is_wanted & self.may_pool & ~self.is_named & (ranks >= _MOST_ITEMS)
        self.pooled = [name for name, own in zip(self.names, is_pooled, strict=True) if own]
        if self.pooled:
            self.records.notes.append(
                f"In {self.records.title}, the {counted(len(self.pooled), 'item')} that cost least "
                "were each priced, and then added up."
            )
        places: dict[tuple[str, str, bool], int] = {}
        columns = np.full(len(self.names), -1, dtype=np.intp)
        for i in np.flatnonzero(self.is_wanted)[
            np.argsort(is_pooled[self.is_wanted], kind="stable")
        ]:
            name = f"Other {self.categories[i]}" if is_pooled[i] else self.names[i]
            own = name, self.categories[i], not (is_pooled[i] or self.records.given.cost)
            columns[i] = places.setdefault(own, len(places))
        if not places:
            raise InputError(
                f"{self.records.title} has no row before the horizon. Check its dates and filter."
            )
        return columns, list(places), np.where(is_pooled, self.prices, 1)
