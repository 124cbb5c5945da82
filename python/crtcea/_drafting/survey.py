"""The tables in a folder, and what their columns seem to hold."""

import re
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from crtcea._errors import InputError, marked
from crtcea._files.columns import categories
from crtcea._files.dates import holds_dates
from crtcea._files.formats.contents import Request
from crtcea._files.formats.opening import DATA_SUFFIXES, LOCK_PREFIX, read_table, sheet_titles
from crtcea._files.numerals import holds_numbers
from crtcea._files.source import Source
from crtcea._files.storage import keep_safe, reading
from crtcea._files.text import key
from crtcea._messages import shareable
from crtcea._trial.gates import yes_or_no


@dataclass(frozen=True, eq=False)
class Found:
    path: Path
    #: None unless the file has several.
    sheet: str | None
    frame: pd.DataFrame
    source: Source

    @property
    def title(self) -> str:
        return self.path.name + (f", sheet {self.sheet!r}" if self.sheet else "")

    @property
    def keys(self) -> dict[str, Any]:
        """Those that name it in an evaluation file."""
        return {"file": self.path} | ({"sheet": self.sheet} if self.sheet else {})

    def named(self, pattern: str, among: Iterable[str] | None = None) -> str | None:
        """The first column whose name, or failing that whose label, has these words."""
        names, titles = list(self.frame if among is None else among), self.source.variable_labels
        for words in (map(spaced, names), (spaced(titles.get(str(x), "")) for x in names)):
            for name, text in zip(names, words, strict=True):
                if re.search(pattern, text):
                    return str(name)
        return None

    def levels(self, name: str) -> list[Hashable]:
        """In words, where the codes have labels."""
        labels = self.source.value_labels.get(name, {})
        with suppress(InputError):
            return [labels.get(code, code) for code in categories(self.frame[name]).names]
        return []

    @cached_property
    def dates(self) -> list[str]:
        return [str(name) for name, series in self.frame.items() if _is_dated(series)]

    @cached_property
    def numbers(self) -> list[str]:
        own = (str(name) for name, series in self.frame.items() if holds_numbers(series))
        return [name for name in own if name not in self.dates and self.frame[name].notna().any()]

    def questions(self) -> Iterator[tuple[str, np.ndarray]]:
        """Each column of yes and no, as 1 and 0."""
        for name, series in self.frame.items():
            with suppress(InputError):
                if 2 <= len(self.levels(str(name))) <= 4:
                    yield str(name), yes_or_no(series, self.source.value_labels.get(str(name), {}))


def spaced(name: object) -> str:
    """So that a pattern's \\b finds the words of rand_date and RandDate."""
    return key(re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", str(name)))


def _is_dated(series: pd.Series) -> bool:
    with suppress(InputError):
        return holds_dates(series)
    return False


def survey(folder: Path) -> tuple[list[Found], list[str]]:
    """Also returns a remark on each table that could not be read."""
    tables, remarks = [], []
    with reading(folder):
        paths = sorted(x for x in folder.iterdir() if x.suffix.lower() in DATA_SUFFIXES)
    for path in (x for x in paths if x.is_file() and not x.name.startswith((".", LOCK_PREFIX))):
        keep_safe(path)
        sheets: list[Any] = [None]
        with suppress(InputError):  # Reading it will give the reason.
            sheets = titles if len(titles := sheet_titles(path)) > 1 else sheets
        for sheet in sheets:
            try:
                contents = read_table(path, Request(path.name, [], [], [], sheet=sheet))
            except InputError as error:
                title = Found(path, sheet, pd.DataFrame(), Source()).title
                remarks.append(f"{title} could not be read. {shareable(marked(error))}")
            else:
                frame = contents.frame.loc[:, ~contents.frame.columns.duplicated()]
                tables.append(Found(path, sheet, frame, contents.source))
    return tables, remarks
