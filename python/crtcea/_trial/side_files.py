"""Opening a file other than the main one, and keeping the rows that are asked for."""

from collections.abc import Hashable, Sequence
from difflib import SequenceMatcher
from pathlib import Path

import numpy as np
import pandas as pd

from crtcea._arrays import Mask
from crtcea._errors import InputError, naming
from crtcea._files.columns import categories, loose_key
from crtcea._files.formats.contents import Request
from crtcea._files.formats.decoding import known_encoding
from crtcea._files.formats.opening import name_of, read_table
from crtcea._files.source import Source
from crtcea._files.storage import keep_safe
from crtcea._files.text import key
from crtcea._messages import personal
from crtcea._spec.files import Held, TableFile
from crtcea._trial.collected import Collected
from crtcea._words import listing


class SideFile(Collected):
    def __init__(
        self,
        name: str,
        given: TableFile,
        ids: dict[str, str],
        columns: Sequence[str],
        dates: str | None = None,
    ) -> None:
        """`ids` has, by role, the columns in which 01 and 1 differ. The first must be there."""
        if isinstance(given.file, Held):
            frame, source, self.title = given.file.frame.copy(), Source(name), name
        else:
            first, *others = ids.values()
            request = Request(
                name=name_of(given.file),
                groups=[first],
                outcomes=[*others, *columns, *(given.where or ())],
                ids=list(ids.values()),
                decimal=given.decimal,
                sheet=given.sheet,
                encoding=given.encoding and known_encoding(given.encoding),
                roles=tuple(ids)[:1],
            )
            keep_safe(given.file)
            with naming(request.name):
                contents = read_table(given.file, request)
            #: For shared outputs, which should not tell where the file is kept.
            frame, source, self.title = contents.frame, contents.source, Path(request.name).name
        super().__init__(frame, source, list(columns), given.decimal, dates)
        self.numbering, self.size = [], len(frame)
        with source.naming():
            tests = [self._has_value(*test) for test in (given.where or {}).items()]
        if tests:
            self.frame = frame[np.all(tests, axis=0)].copy()

    def titled_warnings(self) -> list[str]:
        return [f"{self.title}: {text}" for text in dict.fromkeys(self.warnings)]

    def _has_value(self, name: str, wanted: Sequence[Hashable]) -> Mask:
        """A value answers to its code or its label, and "" to a blank."""
        series: pd.Series = self.column(name, "filter")
        found, labels = categories(series), self.source.value_labels.get(str(series.name), {})
        words = [labels.get(code, code) for code in found.names]
        spellings = [{loose_key(a), loose_key(b)} for a, b in zip(found.names, words, strict=True)]
        spellings.append({""})
        if absent := [x for x in wanted if not any(loose_key(x) in own for own in spellings)]:
            text = f"No row has {personal(repr(absent[0]))} in column {series.name!r}, whose"
            text += f" values are {personal(listing(words) or 'all blank')}. Correct the filter"
            if len(absent) == len(wanted):
                raise InputError(f"{text}; or if there is truly no such row, leave the file out.")
            self.warnings.append(f"{text}, if that is a slip.")
        keys = set(map(loose_key, wanted))
        kept = [bool(own & keys) for own in spellings]
        others = (x for x, own in zip(words, kept, strict=False) if not own)
        if alike := [x for x in others if any(_resembles(key(x), key(own)) for own in wanted)]:
            self.warnings.append(
                f"The filter left out the rows with {personal(listing(alike))} in column "
                f"{series.name!r}, which is like a value that it keeps. Add it if it is meant."
            )
        return np.array(kept)[found.codes]


def _resembles(value: str, wanted: str) -> bool:
    """As "death (cardiac)" and "daeth" do "death". Numbered values are meant to be alike."""
    if len(wanted) < 4 or any(map(str.isdigit, wanted)):
        return False
    return value.startswith(wanted) or SequenceMatcher(None, value, wanted).ratio() >= 0.8
