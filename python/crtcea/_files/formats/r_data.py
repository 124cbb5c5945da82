"""R's .rds, .RData and .rda files: unpacking them, and making a table of the trial's data frame."""

import bz2
import codecs
import contextlib
import gzip
import lzma
import re
import warnings
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from crtcea._errors import InputError, optional
from crtcea._files import limits
from crtcea._files.cells import Unreadable, undecodable
from crtcea._files.formats import contents
from crtcea._files.formats.contents import Contents, Request, damage_reported, numbered_from_one
from crtcea._files.source import Source
from crtcea._files.text import tidy

_PACKED: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
#: How `save` starts a file, and how `saveRDS` does in each of its three forms.
_PLAIN = rb"RD[XAB][23]\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}"
SIGNATURE = b"|".join([*_PACKED, _PLAIN])
#: The flags with which R marks a string's encoding.
_LATIN1, _UTF8 = 4, 8
_VECTORS = ("LGL", "INT", "REAL", "STR")
_NESTED = Unreadable("...", "which is a list, a matrix or the like. Give each cell one value")
_SECONDS = {"Date": 86_400, "POSIXct": 1}
#: By byte order, how R writes the row names 1 to n of a data frame: as the integers NA and -n.
_ROW_COUNTS: dict[Literal["big", "little"], bytes] = {
    "big": rb"\0\0\0\x0d\0\0\0\x02\x80\0\0\0([\x81-\xff]...)",
    "little": rb"\x0d\0\0\0\x02\0\0\0\0\0\0\x80(...[\x81-\xff])",
}


def _entries(pairs: Any) -> dict[str, Any]:
    """A list of pairs, in which R keeps an object's attributes and a workspace's objects."""
    found = {}
    while pairs is not None and pairs.info.type.name == "LIST":
        if pairs.tag is not None:
            symbol = pairs.tag.referenced_object or pairs.tag
            found[symbol.value.value.decode(errors="replace")] = pairs.value[0]
        pairs = pairs.value[1]
    return found


class _Converter:
    """The vectors that rdata parses, as pandas columns."""

    def __init__(self, encoding: str | None) -> None:
        """`encoding` is that of strings which have no flag. Files before R 3.5 do not state it."""
        try:
            stated = codecs.lookup(encoding or "ascii").name
        except LookupError:
            stated = "ascii"
        self._encodings = ("utf-8", "cp1252") if stated == "ascii" else (stated,)

    def attribute(self, stored: Any, name: str) -> list[Any]:
        """Empty if the object has no such vector."""
        found = _entries(stored.attributes).get(name)
        if found is None or found.info.type.name not in _VECTORS:
            return []
        return self._cells(found)

    def is_data_frame(self, stored: Any) -> bool:
        return stored.info.type.name == "VEC" and "data.frame" in self.attribute(stored, "class")

    def row_count(self, frame: Any) -> int:
        names = self.attribute(frame, "row.names")
        # R stores the row names 1 to n as NA and -n.
        return abs(names[1]) if len(names) == 2 and names[0] is None else len(names)

    def value_labels(self, stored: Any) -> dict[Hashable, str]:
        """As haven keeps them, or foreign. A factor's codes are gone, so it has none."""
        attributes = _entries(stored.attributes)
        codes = attributes.get("labels") or attributes.get("value.labels")
        if codes is None or codes.info.type.name not in _VECTORS or "levels" in attributes:
            return {}
        pairs = zip(self._cells(codes), self.attribute(codes, "names"), strict=False)
        return {code: tidy(str(label)) for code, label in pairs if label and pd.notna(code)}

    def column(self, stored: Any, rows: int) -> pd.Series:
        if stored.info.type.name not in _VECTORS or len(stored.value) != rows:
            return pd.Series([_NESTED] * rows, dtype=object)
        classes = self.attribute(stored, "class")
        if "factor" in classes:
            return self._factor(stored, "ordered" in classes)
        if "integer64" in classes:  # Whole numbers, in the bits of doubles.
            whole = np.asarray(stored.value).view(np.int64)
            return pd.Series(pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min))
        series = self._plain(stored)
        for kind, seconds in _SECONDS.items():
            if kind in classes and stored.info.type.name != "STR":
                time = series.to_numpy(dtype=np.float64) * seconds
                times = pd.Series(np.where(np.abs(time) < 1e15, time, np.nan).astype("M8[s]"))
                return _on_the_clock(times, *self.attribute(stored, "tzone")[:1])
        # SPSS's user-defined missing values, which haven can keep.
        missing = series.isin(self.attribute(stored, "na_values"))
        if len(ends := self.attribute(stored, "na_range")) == 2:
            missing |= series.between(*ends)
        return series.mask(missing) if missing.any() else series

    def _plain(self, stored: Any) -> pd.Series:
        kind, values = stored.info.type.name, stored.value
        if kind == "STR" or (kind == "LGL" and np.ma.is_masked(values)):
            return pd.Series(self._cells(stored), dtype=object).infer_objects()
        if kind == "REAL":  # R's NA is a signalling NaN, on which arithmetic warns.
            return pd.Series(np.where(np.isnan(values), np.nan, values))
        if np.ma.is_masked(values):
            return pd.Series(values.astype(np.float64).filled(np.nan))
        return pd.Series(np.asarray(values, dtype=bool if kind == "LGL" else np.int64))

    def _factor(self, stored: Any, ordered: bool) -> pd.Series:
        """A level may be NA, or be there twice."""
        places, levels = pd.factorize(np.array(self.attribute(stored, "levels"), dtype=object))
        codes = np.append(-1, places)[np.ma.filled(stored.value, 0)]
        return pd.Series(pd.Categorical.from_codes(codes, pd.Index(list(levels)), ordered))

    def _cells(self, vector: Any) -> list[Any]:
        """With None for NA, other than among doubles."""
        if vector.info.type.name == "STR":
            return [self._string(each) for each in vector.value]
        return list(vector.value.tolist())

    def _string(self, stored: Any) -> str | Unreadable | None:
        if stored.value is None:
            return None
        flags = stored.info.gp
        own = ("utf-8",) if flags & _UTF8 else ("cp1252", "latin-1") if flags & _LATIN1 else ()
        encodings = own or self._encodings
        for encoding in encodings:
            try:
                return str(stored.value, encoding)
            except UnicodeDecodeError:
                continue
        return undecodable(stored.value, encodings[0])


def _on_the_clock(times: pd.Series, zone: str | None = None) -> pd.Series:
    """R keeps a time as it was in Greenwich, where midnight elsewhere may be the day before. With
    no zone named, a column that has only one or two times of day is taken to hold midnights."""
    with contextlib.suppress(LookupError, ValueError, OverflowError):
        if zone:
            times = times.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)
        elif (times - times.dt.floor("D")).nunique() <= 2:
            times = times.dt.round("D")
    return times


def read(path: Path, request: Request) -> Contents:
    with damage_reported("compressed or R data file"):
        parsed = _parse(_unpacked(path))
        converter = _Converter(request.encoding or parsed.extra.encoding)
        frames = dict(_data_frames(parsed.object, converter))
        if not frames:
            raise InputError("The file holds no data frame. In R, save the trial as one.")
        if request.sheet is not None:
            title = contents.named_table(request.sheet, frames, "data frame")
        else:
            headers = {
                title: contents.find_header([converter.attribute(each, "names")], request)
                for title, each in frames.items()
            }
            title = contents.best_table(headers, "data frame")
        name = f"{request.name}: data frame {title!r}" if len(frames) > 1 else request.name
        return _table(frames[title], converter, name)


def _unpacked(path: Path) -> bytes:
    with path.open("rb") as file:
        start = file.read(16)
    opener = next((each for mark, each in _PACKED.items() if re.match(mark, start)), open)
    with opener(path, "rb") as file:
        if not re.match(_PLAIN, file.read(32)):
            raise InputError("The file is compressed, and is not R data. Unpack it.")
        while file.read(2**20):  # Measured first, so that too large a file is never held.
            limits.check_bytes(file.tell(), limits.MOST_TEXT_BYTES, "The unpacked file")
        file.seek(0)
        return bytes(file.read())


def _parse(content: bytes) -> Any:
    """Only rdata's parser is used. Its conversion drops labels, and fails on any odd object."""
    parser = optional("rdata.parser", "Reading R data")

    def whole_numbers(state: Any) -> tuple[Any, Any]:
        """R's from:to. rdata's own loses the end of one that counts down."""
        count, first, step = map(int, state.value)
        limits.check_table_size(count)
        kind = parser.RObjectInfo(parser.RObjectType.INT, False, False, False, 0, 0)
        return kind, first + step * np.arange(count)

    # Parsing ten million strings takes minutes, and the count of rows comes after them.
    order: Literal["big", "little"] = "little" if re.match(rb"(RDB.\n)?B\n", content) else "big"
    for count in re.findall(_ROW_COUNTS[order], content, re.DOTALL):
        limits.check_table_size(-int.from_bytes(count, order, signed=True))
    compact = {**parser.DEFAULT_ALTREP_MAP, b"compact_intseq": whole_numbers}
    try:
        with warnings.catch_warnings(action="ignore"):  # About extensions, which play no part.
            return parser.parse_data(content, altrep_constructor_dict=compact)
    except (NotImplementedError, KeyError, RecursionError, ValueError) as error:
        if isinstance(error, ValueError) and "RObjectType" not in str(error):
            raise
        raise InputError(
            "The file holds a kind of R object that cannot be read, such as a fitted model, or is "
            "damaged. In R, save the trial's data frame by itself with saveRDS, without any column "
            "of raw bytes."
        ) from None


def _data_frames(top: Any, converter: _Converter) -> Iterator[tuple[str, Any]]:
    """The saved objects that are data frames, and the data frames directly inside a list."""
    for name, each in _entries(top).items() if top.info.type.name == "LIST" else [("", top)]:
        if converter.is_data_frame(each):
            yield name or "data", each
        elif each.info.type.name == "VEC":
            titles = converter.attribute(each, "names") or [None] * len(each.value)
            for number, (title, item) in enumerate(zip(titles, each.value, strict=True), start=1):
                if converter.is_data_frame(item):
                    yield f"{name}${title or number}".removeprefix("$"), item


def _table(stored: Any, converter: _Converter, name: str) -> Contents:
    rows = converter.row_count(stored)
    limits.check_table_size(rows, len(stored.value))
    names = [
        str(each or f"column {number}")
        for number, each in enumerate(converter.attribute(stored, "names"), start=1)
    ]
    frame = pd.DataFrame(dict(enumerate(converter.column(each, rows) for each in stored.value)))
    frame.columns = pd.Index(names)
    # The package foreign keeps variable labels with the frame; haven and Hmisc, with each column.
    listed = converter.attribute(stored, "variable.labels")
    listed = listed or converter.attribute(stored, "var.labels")
    titles = dict(zip(names, listed, strict=True)) if len(listed) == len(names) else {}
    labels = {}
    for column, each in zip(names, stored.value, strict=True):
        if own := converter.attribute(each, "label"):
            titles[column] = own[0]
        if found := converter.value_labels(each):
            labels[column] = found
    shown = {column: tidy(text) for column, text in titles.items() if isinstance(text, str)}
    source = Source(
        name, value_labels=labels, variable_labels={c: text for c, text in shown.items() if text}
    )
    return Contents(numbered_from_one(frame), source)
