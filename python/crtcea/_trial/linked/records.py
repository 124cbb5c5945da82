"""Whose each row of a linked file is, and what became of it."""

import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
import pandas as pd

from crtcea._arrays import Codes, Floats, Mask
from crtcea._errors import halt
from crtcea._files.columns import categories, ids, plain
from crtcea._files.dates import days, holds_dates
from crtcea._files.text import key, tidy
from crtcea._spec.files import LinkedFile, Nights
from crtcea._spec.spec import Spec
from crtcea._trial.collected import Collected, refuse, refuse_blank
from crtcea._trial.missing_codes import codes_for
from crtcea._trial.side_files import SideFile
from crtcea._trial.widening import take
from crtcea._words import and_list, counted

_LEADING_ZEROS = re.compile(r"(?<![\d.])0+(?=\d)")
#: As a program writes a whole number in a column that also has blanks.
_WHOLE = re.compile(r"(\d+)\.0")


class Fate(IntEnum):
    USED = 0
    BEFORE_RANDOMISATION = 1
    PAST_HORIZON = 2
    AFTER_DEATH = 3
    FILTERED_OUT = 4
    NO_VISIT = 5
    NOT_COMPARED = 6


FATES = {
    Fate.USED: "used",
    Fate.BEFORE_RANDOMISATION: "before randomisation",
    Fate.PAST_HORIZON: "past the horizon",
    Fate.AFTER_DEATH: "after death",
    Fate.FILTERED_OUT: "filtered out",
    Fate.NO_VISIT: "of no visit",
    Fate.NOT_COMPARED: "of people left out",
}


@dataclass(frozen=True)
class Account:
    """What became of the rows of one file."""

    name: str
    file: str
    #: By `Fate`.
    rows: tuple[int, ...]

    def __str__(self) -> str:
        parts = [f"{self.rows[x]:,} {words}" for x, words in FATES.items() if self.rows[x] or not x]
        about = self.file if self.file == self.name else f"{self.file} ({self.name})"
        return f"{about} has {counted(sum(self.rows), 'row')}: {and_list(parts)}."


def id_text(cell: Hashable) -> str:
    text = tidy(str(plain(cell)))
    return found[1] if (found := _WHOLE.fullmatch(text)) else text


class Roster:
    """The people of the main table, numbered from 0. It may give each of them several rows."""

    def __init__(self, table: Collected, spec: Spec, left_out: Iterable[Hashable]) -> None:
        assert spec.person is not None
        self.table, self.column, self._arm = table, spec.person, spec.arm
        found = ids(series := table.column(spec.person, "person"))
        self.places = {text: i for i, text in enumerate(dict.fromkeys(map(id_text, found.names)))}
        self.left_out = set(map(id_text, left_out))
        with table.checking():
            refuse_blank(series, (found.codes < 0) & self.has_arm(), "Give everybody an id")
        with table.checking():
            bare = pd.Series(
                [_LEADING_ZEROS.sub("", id_text(x)) for x in found.names], dtype=object
            )
            twins = np.append(bare.duplicated().to_numpy(), False)[found.codes]
            fault = (
                "which differs from an earlier id only in its leading zeros. Write each id one way"
            )
            refuse(series, twins, fault)
        self.randomised: Floats | None = None
        #: Whether those dates were refused.
        self.is_undated = spec.randomised is not None
        if spec.randomised is not None:
            with table.checking():
                own = pd.Series(days(table.column(spec.randomised, "randomisation"), spec.dates))
                first = own.groupby(self.rows()).first().drop(-1, errors="ignore")
                self.randomised, self.is_undated = np.asarray(first, np.float64), False

    def __len__(self) -> int:
        return len(self.places)

    def numbers(self, series: pd.Series) -> Codes:
        """With -1 for an id that is blank or unknown."""
        found = ids(series)
        places = [*(self.places.get(id_text(name), -1) for name in found.names), -1]
        return np.array(places, dtype=np.int32)[found.codes]

    def rows(self) -> Codes:
        """The person on each row of the main table, as it now is."""
        return self.numbers(self.table.column(self.column, "person"))

    def has_arm(self) -> Mask:
        """For each row of the main table."""
        return categories(self.table.column(self._arm, "arm")).codes >= 0

    def by_person(self, values: Floats) -> Floats:
        """From the first of each person's rows in the main table."""
        rows, found = self.rows()[::-1], np.full(len(self) + 1, np.nan)
        found[rows] = np.broadcast_to(values, rows.shape)[::-1]
        return found[:-1]


class Records(SideFile):
    """A linked file. Once it is `linked`, it holds only the rows of people on the roster."""

    def __init__(self, name: str, given: LinkedFile, spec: Spec) -> None:
        self.name, self.given = name, given
        self.id_column = given.person or spec.person or "person"
        labels = {"person": self.id_column} | ({"item": given.item} if given.item else {})
        own = replace(given, decimal=given.decimal or spec.decimal)
        super().__init__(name, own, labels, _named_columns(given), given.dates or spec.dates)
        with self.source.naming():
            codes = codes_for(spec.missing_values, self.frame)
            spared = [str(self.column(x, role).name) for role, x in labels.items()]
            self.blank_missing_codes(codes, spared, spec.categorical)
        self._dropped = np.zeros(len(Fate), dtype=int)
        self._dropped[Fate.FILTERED_OUT] = self.size - len(self.frame)

    def link(self, roster: Roster) -> None:
        self.roster, series = roster, self.column(self.id_column, "person")
        found, people = ids(series), roster.numbers(series)
        texts = list(map(id_text, found.names))
        # Saved imputations keep no trace of the people who were left out.
        known = [
            x in roster.places or x in roster.left_out or roster.table.numbering for x in texts
        ]
        bare = {_LEADING_ZEROS.sub("", x) for x in roster.places}
        near = [_LEADING_ZEROS.sub("", x) in bare and x not in roster.places for x in texts]
        is_known, is_near = (
            np.append(x, False).astype(bool)[found.codes] for x in (list(map(bool, known)), near)
        )
        with self.checking():
            refuse_blank(series, found.codes < 0, "Fill in whose row it is, or remove the row")
        with self.checking():
            fault = "which differs from an id of the main file only in its leading zeros"
            refuse(series, is_near, f"{fault}. Write each id one way, as text")
        with self.checking():
            fault = "which is nobody's id in the main file. Correct it, or remove the row"
            refuse(series, ~is_known & ~is_near & (found.codes >= 0), fault)
        self._dropped[Fate.NOT_COMPARED] = (people < 0).sum()
        if (people < 0).any():
            self.frame = self.frame[people >= 0].copy()
        #: For each row, whose it is and what became of it.
        self.people, self.fates = people[people >= 0], np.zeros(len(self.frame), dtype=np.int8)
        #: For each row, when what it records began, and until when its person must have lived.
        self.starts = self.lived = np.full(len(self.frame), np.nan)

    def time(self, name: str, role: str) -> Floats:
        """Years from each row's person's randomisation."""
        start = self.roster.randomised
        if self.roster.is_undated and holds_dates(series := self.column(name, role)):
            days(series, self.dates)
            halt()
        return self.years(name, role, None if start is None else start[self.people])

    def befall(self, fate: Fate, rows: Mask) -> None:
        """A row keeps the first fate that it meets."""
        self.fates[rows & (self.fates == Fate.USED)] = fate

    def account(self, kept: Mask) -> Account:
        """`kept` are the people on the roster who are compared."""
        fates = np.where(kept[self.people], self.fates, Fate.NOT_COMPARED)
        rows = self._dropped + np.bincount(fates, minlength=len(Fate))
        return Account(self.name, self.title, tuple(rows.tolist()))

    def join(
        self, wide: pd.DataFrame, origins: Mapping[str, tuple[str, Hashable]], measured: list[str]
    ) -> None:
        """Adds these columns, which have a row for each person, to the main table with their
        labels. One that it has is passed over if the two agree, unless it is `measured`."""
        table, rows, columns = self.roster.table, self.roster.rows(), {}
        names: dict[str, str] = {}
        for name, series in wide.items():
            own, new = take(series, rows), str(name)
            if new not in measured and table.has(new) and not table.numbering:
                if _agree(own, earlier := table.column(new, "link")):
                    continue
                new = f"{self.name}_{name}"
                table.cautions[str(earlier.name)] = (
                    f"{self.title} has other values in its own column {name!r}, which was joined "
                    f"as {new!r}."
                )
            columns[new], names[str(name)] = own, new
        with self.source.naming():
            table.add(columns, measured)
        table.joined |= set(columns)
        source = self.source.by_visit(origins)
        cautions = {x: self.cautions.get(origins.get(x, (x,))[0]) for x in names}
        table.cautions |= {
            names[x]: f"{self.title}: {text}" for x, text in cautions.items() if text
        }
        table.source = table.source.joined(source, names)


def _agree(first: pd.Series, second: pd.Series) -> bool:
    """Whether the second has all that the first has."""
    pairs = zip(first.astype(object), second.astype(object), strict=True)
    return all(pd.isna(a) is True or key(plain(a)) == key(plain(b)) for a, b in pairs)


def _named_columns(given: LinkedFile) -> list[str]:
    names = [given.death, given.last_seen, given.visit, given.utility, given.date, given.cost]
    names += [given.start, given.end, *given.eq5d, *given.counts, *given.costs]
    for parts in (given.quantity, given.per_day, *(given.quantities or {}).values()):
        own = (parts.start, parts.end) if isinstance(parts, Nights) else parts or ()
        names += [x for x in own if isinstance(x, str)]
    return list(filter(None, names))
