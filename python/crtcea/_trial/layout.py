"""Which columns of the wide table make the cost and the effect, and the columns that follow."""

from dataclasses import replace

import numpy as np

from crtcea._errors import InputError, tolerated
from crtcea._files.columns import column_name
from crtcea._files.text import key
from crtcea._messages import keyword
from crtcea._spec.outcomes import Utilities
from crtcea._trial.baseline_cost import BASELINE_COST, KEPT, baseline_prices
from crtcea._trial.censoring import last_known
from crtcea._trial.costing import Resources, mentioned, priced_columns
from crtcea._trial.follow_up import FollowUp
from crtcea._trial.horizon import horizon_for
from crtcea._trial.main_table import MainTable, refuse_repeats
from crtcea._trial.people import column_reader
from crtcea._trial.price_list import PriceList, read_prices
from crtcea._trial.recoding import recoded
from crtcea._trial.suffixes import item_names
from crtcea._trial.timing import Periods, cost_periods, read_follow_up, timed_by_name
from crtcea._words import listing


class Layout:
    def __init__(self, table: MainTable) -> None:
        self.table, self.spec, self.links = table, table.spec, table.links
        #: None if the list was refused.
        self.listed: PriceList | None = None
        with tolerated():
            self.listed = read_prices(self.spec, table.warnings)
        self.costs: Periods = {}
        #: The cost columns from before randomisation.
        self.baseline: list[str] = []
        self.effect: str | Utilities = ""
        self.horizon: float | None = None
        self.resources = Resources()
        self._follow_up: FollowUp | None = None

    @property
    def checked(self) -> set[str]:
        """The columns that were searched for codes in their own files."""
        return set(self.links.resources.items)

    def columns(self) -> list[str]:
        effects = self._follow_up.effects if self._follow_up else ()
        return [*self.costs, *effects]

    def read(self) -> None:
        """The columns that are there already. It checks the files of events, too."""
        table, spec, links = self.table, self.spec, self.links
        own: Periods = {}
        with table.source.naming():
            named = cost_periods(table.cost)
        for name, period in named.items():
            with table.checking():
                refuse_repeats([*own, column := column_name(table.frame, name, "cost")])
                own[column] = period
        for name in spec.baseline_costs:
            table.amounts(name, "baseline cost", signed=True)
            self.baseline += [str(table.column(name, "").name)] if table.has(name) else []
        with table.checking():
            asked, earlier = table.schedule.periods(table)
            self.baseline += earlier
            self._read_times(own, asked)
        self._note_resources()
        if self.listed is not None:
            with tolerated():
                priced_columns(spec, self.resources, partial=True)
        links.read_events(self.listed, self.horizon, self._follow_up)

    def _read_times(self, own: Periods, asked: dict[str, tuple[float, float]]) -> None:
        table, links, death = self.table, self.links, self.links.time_column("death")
        self.costs = own | asked
        if table.effect is None and len(table.schedule.utilities) < 2 and links.has_failed:
            return
        self.effect = table.effect or Utilities(table.schedule.utilities)
        read = column_reader(table.frame, table.notation, {}, [])
        death = death if death and (table.has(death) or self.spec.death) else None
        found = read_follow_up(table.frame, self.costs, self.effect, death, read)
        if death or self.spec.horizon or links.has_costs:
            own = timed_by_name(own, found.visits, table.notes)
        found = replace(found, costs=own | asked)
        self.horizon = horizon_for(found, self.spec.horizon)
        if links.has_costs and own and not any(own.values()) and self.horizon:
            end = max(self.horizon, found.horizon or 0)
            own = dict.fromkeys(own, (0.0, end))
            table.notes.append(
                f"The costs in {listing(own)} were added to those of the linked files, and taken "
                f"to cover {end:g} years."
            )
        if links.has_events and not found.visits:
            table.notes.append("The effect came as a total, which was taken to end at the horizon.")
        self.costs = own | asked
        self._follow_up = replace(found, costs=self.costs)

    def _note_resources(self) -> None:
        linked, listed = self.links.resources, self.listed or PriceList()
        columns = [*self.costs, *self.baseline]
        own = (x for x in columns if x not in linked.items)
        items = item_names(own, self.table.schedule.origins, {*mentioned(self.spec), *listed.rows})
        items = {x: items[x] if x in items else linked.items[x] for x in columns}
        names = [*(x for x, _ in self.table.schedule.origins.values()), *self.links.event_names]
        repeated = frozenset(map(key, names))
        self.resources = replace(linked, items=items, listed=listed, repeated=repeated)

    def derive(self) -> None:
        """Adds the events, the baseline cost and the recoded columns."""
        table, spec = self.table, self.spec
        if self.listed is None or self.links.has_failed or self.links.is_undated:
            return  # What follows needs something that was refused.
        if self.links.files:
            self._add_events()
        if all(self.costs.values()):
            self.costs = dict(sorted(self.costs.items(), key=lambda item: (item[1] or (0, 0))[1]))
        with table.source.naming():
            if not self.costs:
                raise InputError(
                    f"{keyword('cost')} names no column. Give one, or several to add up."
                )
            is_own = table.has(BASELINE_COST) and not table.numbering
            if spec.baseline_costs or (self.baseline and not is_own):
                self._add_baseline_cost()
        later = {key(x) for x in self.columns() if x not in self._at_baseline()}
        for name, rule in (spec.recode or {}).items():
            with table.checking():
                if key(rule.column) in later:
                    raise InputError(
                        f"Column {rule.column!r} is an outcome, so {name!r} would be no baseline "
                        "value. Recode a column from before randomisation."
                    )
                if not (table.numbering and table.has(name)):
                    table.add({name: recoded(table, rule)})

    def _at_baseline(self) -> list[str]:
        visits = self._follow_up.visits if self._follow_up else {}
        return [name for name, time in visits.items() if time == 0]

    def _add_events(self) -> None:
        table, follow_up, name = self.table, self._follow_up, self.links.time_column("last_seen")
        assert follow_up is not None
        last_seen = np.full(len(table.frame), np.inf)
        if name is not None:
            with table.source.naming():
                utilities = {x: table.numbers(x, "effect") for x in follow_up.visits}
                times = table.column(name, "time last seen"), table.numbers(name, "time last seen")
                last_seen = last_known(follow_up, *times, utilities)
        periods, earlier = self.links.add_events(follow_up, self.horizon, last_seen)
        self.costs |= periods
        self.baseline += earlier
        self._note_resources()

    def _add_baseline_cost(self) -> None:
        if both := [x for x in self.baseline if x in self.costs]:
            raise InputError(
                f"Column {both[0]!r} is both a cost and a baseline cost. Name it once."
            )
        table, prices = self.table, baseline_prices(self.spec, self.resources, self.baseline)
        self.resources = replace(self.resources, baseline=prices)
        parts = (own * table.numbers(x, "baseline cost") for x, own in prices.items() if own)
        table.add({BASELINE_COST: (total := sum(parts, np.zeros(len(table.frame))))})
        if table.numbering:  # Saved imputations keep their own.
            saved = table.numbers(BASELINE_COST, "baseline cost")
            is_observed = (table.frame[table.numbering[0]] == 0).to_numpy()
            if (is_observed & (np.abs(saved - total) > 1e-6 * np.abs(total))).any():
                table.notes.append(KEPT)
