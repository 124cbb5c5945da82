"""Unit costs from a file, brought to one year's prices."""

import re
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from crtcea._errors import InputError, all_needed, naming
from crtcea._files.columns import ids, plain, row_name
from crtcea._files.text import key, tidy
from crtcea._messages import keyword
from crtcea._spec.files import TableFile
from crtcea._spec.spec import Spec
from crtcea._trial.collected import refuse, refuse_blank
from crtcea._trial.side_files import SideFile
from crtcea._words import listing

_YEAR = re.compile(r"(\d{4})(?: ?[/_–-] ?(\d\d){1,2})?")


@dataclass(frozen=True)
class Price:
    item: str
    cost: float
    unit: str = ""
    #: That of the source, before any inflation.
    price_year: str = ""
    source: str = ""
    category: str = ""
    row: str = ""


@dataclass(frozen=True)
class PriceList:
    """A blank cost, a repeat or an unknown year is refused only if that item is used, so a whole
    national tariff may be given."""

    name: str = ""
    #: By the key of the item.
    rows: Mapping[str, list[Price]] = field(default_factory=dict)
    #: By `_year`. None if prices are not inflated.
    index: Mapping[Hashable, float] | None = None
    price_year: str | None = None

    def __contains__(self, item: object) -> bool:
        return key(item) in self.rows

    def __bool__(self) -> bool:
        return bool(self.rows)

    def __getitem__(self, item: str) -> Price:
        """At the evaluation's prices."""
        rows = self.rows[key(item)]
        rows = [x for x in rows if _year(x.price_year) == _year(self.price_year)] or rows
        first, *others = rows
        with naming(self.name):
            if other := next((x for x in others if replace(x, row=first.row) != first), None):
                raise InputError(
                    f"Rows {first.row} and {other.row} both price {item!r}. Keep one of them."
                )
            if not first.cost >= 0:
                raise InputError(
                    f"Row {first.row} has no cost for {item!r}, or a negative one. Enter its price."
                )
            return replace(first, cost=first.cost * self._inflation(first))

    def behind(self, item: str, cost: float) -> Price | None:
        """The item's row, if that is where this cost came from."""
        with suppress(InputError, KeyError):
            return found if (found := self[item]).cost == cost else None
        return None

    def _inflation(self, price: Price) -> float:
        year, wanted = _year(price.price_year), _year(self.price_year)
        if year == wanted or (self.index is None and year is None):
            return 1
        about = f"Row {price.row} prices {price.item!r} in {price.price_year or 'no stated year'}"
        if self.index is None or wanted is None:
            raise InputError(
                f"{about}, and costs must all be in one year's prices. Give that year, as in "
                f"{keyword('price_year', '2025/26')}, and an index in {keyword('inflation')}."
            )
        if year not in self.index:
            raise InputError(f"{about}, which the index of inflation lacks. Add it, or correct it.")
        return self.index[wanted] / self.index[year]


def read_prices(spec: Spec, warnings: list[str]) -> PriceList:
    """It is empty if there is no list. It adds to `warnings`."""
    if spec.prices is None:
        if spec.inflation:
            raise InputError(
                f"{keyword('inflation')} applies to the years in a price list. Give "
                f"{keyword('prices')} too, or leave it out."
            )
        return PriceList()
    table = SideFile("prices", spec.prices, {"item": "item"}, ["cost", "unit", "price_year"])
    with all_needed(), table.source.naming():
        names = ("item", "unit", "price_year", "source", "category")
        texts = {name: _texts(table, name) for name in names}
        costs = table.numbers("cost", "price")
        remedy = "Give each price its item, or remove the row"
        blank = np.equal(texts["item"], "") & ~np.isnan(costs)
        refuse_blank(table.column("item", "item"), blank, remedy)
    rows: dict[str, list[Price]] = {}
    for i, cost in enumerate(costs.tolist()):
        own = {name: cells[i] for name, cells in texts.items()}
        price = Price(cost=cost, row=row_name(table.frame.index, i), **own)
        rows.setdefault(key(price.item), []).append(price)
    years = {_year(text): text for text in texts["price_year"] if text}
    year = spec.price_year or (next(iter(years.values())) if len(years) == 1 else None)
    index = _read_index(spec.inflation, spec.price_year, warnings) if spec.inflation else None
    warnings += table.titled_warnings()
    return PriceList(table.source.name or "", rows, index, year)


def _read_index(given: TableFile, wanted: str | None, warnings: list[str]) -> dict[Hashable, float]:
    table = SideFile("inflation", given, {"year": "year"}, ["index"])
    with all_needed(), table.source.naming():
        with all_needed():
            values, texts = table.numbers("index", "index"), _texts(table, "year")
        fault = "but an index is a level above zero, such as 107, and no yearly change. Correct it"
        refuse(table.column("index", "index"), values <= 0, fault)
        years = list(map(_year, texts))
        again = np.array([x is not None and x in years[:i] for i, x in enumerate(years)], bool)
        refuse(table.column("year", "year"), again, "as an earlier row does. Keep one")
        index = {x: value for x, value in zip(years, values, strict=True) if x and value > 0}
        if _year(wanted) not in index:
            raise InputError(
                f"Prices need a year to be inflated to. Give {keyword('price_year')} as one of the "
                f"index's years: {listing(filter(None, texts), most=30)}."
            )
        _refuse_rates(index)
    warnings += table.titled_warnings()
    return index


def _refuse_rates(index: Mapping[Hashable, float]) -> None:
    """Yearly percentages are how health services publish inflation."""
    values = np.array([index[year] for year in sorted(index, key=str)])
    if values.max() < 30 and (values.max() > 2 or (np.abs(np.diff(np.log(values))) > 0.15).any()):
        raise InputError(
            "The index looks like yearly percentages. Give each year's level of prices instead: "
            "start at 100, and multiply by each year's rise."
        )


def _texts(table: SideFile, name: str) -> list[str]:
    """A column that is not there is blank. A space may stand for an underscore."""
    header = next((x for x in (name, name.replace("_", " ")) if table.has(x)), None)
    if header is None and name not in ("item", "year"):
        header = "year" if name == "price_year" and table.has("year") else None
        if header is None:
            return [""] * len(table.frame)
    found = ids(table.column(header or name, name))
    words = [*(tidy(str(plain(cell))) for cell in found.names), ""]
    return [words[code] for code in found.codes]


def _year(text: str | None) -> Hashable:
    """The same for 2023/24, 2023-24 and 2023/2024, but not for 2023."""
    found = _YEAR.search(text or "")
    return (found[1], found[2]) if found else key(text) if text else None
