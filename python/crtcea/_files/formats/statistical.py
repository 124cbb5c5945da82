"""Stata, SPSS and SAS files. Their extended and user-defined missing codes come as NaN."""

import codecs
import mmap
import struct
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from crtcea._errors import InputError, optional
from crtcea._files import limits
from crtcea._files.cells import Unreadable, undecodable
from crtcea._files.formats.contents import Contents, Request, damage_reported, numbered_from_one
from crtcea._files.source import Source
from crtcea._files.text import key, tidy
from crtcea._messages import keyword
from crtcea._words import listing

_TRANSPORT_RECORD = 80

_Labels = Mapping[str, Mapping[Hashable, str]]
#: Keeps every byte, for Python to decode. The library's names for encodings vary by system.
_BYTES = "ISO-8859-1"

_Reader = Callable[..., tuple[pd.DataFrame, Any]]


@dataclass(frozen=True)
class _Loaded:
    frame: pd.DataFrame
    #: The library's metadata. Its text has yet to pass through `text`.
    about: Any
    #: None if the library decoded the text itself.
    encoding: str | None

    def text(self, stored: str) -> str:
        """A name or a label."""
        if self.encoding is None:
            return stored
        return stored.encode(_BYTES).decode(self.encoding, errors="replace")

    def labels(self, stored: Mapping[Hashable, str]) -> dict[Hashable, str]:
        return {
            self.text(code) if isinstance(code, str) else code: tidy(self.text(label))
            for code, label in stored.items()
        }


def read_stata(path: Path, request: Request) -> Contents:
    with _mapped(path) as content:
        tagged = content[:11] == b"<stata_dta>"  # As files are from Stata 13 on.
        # The value labels come last, and the library does not miss them.
        try:
            is_whole = b"</stata_dta>" in content[-64:] if tagged else _old_stata_is_whole(content)
        except struct.error:
            is_whole = False
    if not is_whole:
        raise InputError("This Stata file is truncated or damaged. Copy or save it again.")
    loaded = _load("read_dta", "Stata file", path, request.encoding)
    warnings = [] if tagged else _lost_labels(loaded, request)
    return _table(loaded, _own_labels(loaded), request, warnings)


def read_spss(path: Path, request: Request) -> Contents:
    loaded = _load("read_sav", "SPSS file", path, request.encoding)
    return _table(loaded, _own_labels(loaded), request, [])


def read_sas(path: Path, request: Request) -> Contents:
    loaded = _load("read_sas7bdat", "SAS file", path, request.encoding)
    return _table(loaded, _catalogue_labels(loaded, path, request), request, [])


def read_transport(path: Path, request: Request) -> Contents:
    limits.check_bytes(path.stat().st_size, limits.MOST_TEXT_BYTES, "The file")
    loaded = _load("read_xport", "SAS transport file", path, request.encoding)
    limits.check_table_size(*loaded.frame.shape)
    # The format has no count of its rows. A whole file pads its last row to a record with spaces.
    with _mapped(path) as content:
        first_row = content.find(b"HEADER RECORD*******OBS") + _TRANSPORT_RECORD
        end = first_row + len(loaded.frame) * sum(loaded.about.variable_storage_width.values())
        if len(content) % _TRANSPORT_RECORD or content[end:].strip(b" \0"):
            raise InputError(
                "This SAS transport file is truncated, or holds more than one data set. Save the "
                "trial again, by itself."
            )
    return _table(loaded, _catalogue_labels(loaded, path, request), request, [])


@contextmanager
def _mapped(path: Path) -> Iterator[mmap.mmap]:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        yield content


def _own_labels(loaded: _Loaded) -> _Labels:
    found = loaded.about.variable_value_labels
    return {loaded.text(column): loaded.labels(labels) for column, labels in found.items()}


def _lost_labels(loaded: _Loaded, request: Request) -> list[str]:
    """An old Stata file that is cut between two tables of labels shows no other sign of it."""
    lost = [
        loaded.text(column)
        for column, table in loaded.about.variable_to_label.items()
        if table not in loaded.about.value_labels
    ]
    message = (
        f"The file names value labels for {listing(lost)} but does not hold them, so it may be "
        "truncated. Copy it again, or save it in the format of Stata 13 or later."
    )
    # Labels say which arm is the control, and which costs are codes.
    if set(map(key, lost)) & set(map(key, request.groups[:1] + request.outcomes)):
        raise InputError(message)
    return [message] if lost else []


def _catalogue_labels(loaded: _Loaded, path: Path, request: Request) -> _Labels:
    """SAS keeps value labels in a catalogue, which is used if it lies beside the data."""
    columns = {
        loaded.text(column): _format_key(loaded.text(name))
        for column, name in loaded.about.original_variable_types.items()
        if name
    }
    formats: dict[str, Mapping[Hashable, str]] = {}
    for name in ("formats.sas7bcat", f"{path.stem}.sas7bcat") if columns else ():
        spellings = map(path.with_name, (name, name.lower(), name.upper()))
        if file := next(filter(Path.is_file, spellings), None):
            found = _load(
                "read_sas7bcat", f"file's catalogue, {file.name},", file, request.encoding
            )
            for title, labels in found.about.value_labels.items():
                formats[_format_key(found.text(title))] = found.labels(labels)
    return {column: formats.get(name, {}) for column, name in columns.items()}


def _format_key(name: str) -> str:
    """ARMFMT8. and armfmt are one format; the digits are a width."""
    return key(name).rstrip("0123456789.")


def _table(loaded: _Loaded, labels: _Labels, request: Request, warnings: list[str]) -> Contents:
    frame = loaded.frame
    for name, series in list(frame.items()):
        # Missing text comes as "", and whole numbers with gaps come as objects.
        if series.dtype.kind == "O":
            frame[name] = series.mask(series == "").infer_objects()
    titles = {
        loaded.text(column): tidy(loaded.text(title))
        for column, title in loaded.about.column_names_to_labels.items()
        if title and title.strip()
    }
    words = [*frame, *titles.values(), *(x for each in labels.values() for x in each.values())]
    if loaded.encoding and any("\ufffd" in str(word) for word in words):
        warnings.append(
            f"Some names or labels are not {loaded.encoding} text. If they look wrong, give the "
            f"file's encoding, as in {keyword('encoding', 'cp1252')}."
        )
    source = Source(
        request.name, value_labels=labels, variable_labels=titles, warnings=tuple(warnings)
    )
    return Contents(numbered_from_one(frame), source)


def _load(function: str, kind: str, path: Path, encoding: str | None) -> _Loaded:
    """Calls pyreadstat so that one column's bad text or date does not lose the whole file."""
    reader = partial(getattr(optional("pyreadstat", f"Reading a {kind}"), function), str(path))
    read = reader if function == "read_sas7bcat" else partial(_read, reader)
    with damage_reported(kind):
        if encoding is None:
            try:
                frame, about = read()
                return _Loaded(frame, about, None)
            except Exception as error:
                if not _is_about_text(error):
                    raise
            encoding = _stated_encoding(reader)
        frame, about = read(encoding=_BYTES)
    loaded = _Loaded(frame, about, encoding)
    for name, series in list(frame.items()):
        if series.dtype.kind == "O":
            cells = [_decoded(cell, encoding) for cell in series]
            frame[name] = pd.Series(cells, series.index, dtype=object)
    frame.columns = pd.Index([loaded.text(name) for name in frame.columns])
    return loaded


def _is_about_text(error: Exception) -> bool:
    words = ("encoding", "character set")
    return isinstance(error, UnicodeError) or any(word in str(error) for word in words)


def _stated_encoding(reader: _Reader) -> str:
    try:
        return codecs.lookup(reader(metadataonly=True)[1].file_encoding).name
    except Exception:  # It states none, or the bad text is among its labels.
        return "utf-8"


def _decoded(cell: object, encoding: str) -> object:
    if not isinstance(cell, str):
        return cell
    try:
        return cell.encode(_BYTES).decode(encoding)
    except UnicodeDecodeError:
        return undecodable(cell.encode(_BYTES), encoding)


def _read(reader: _Reader, **options: Any) -> tuple[pd.DataFrame, Any]:
    _, about = reader(metadataonly=True, **options)
    limits.check_table_size(about.number_rows or 0, about.number_columns)
    if not about.number_rows:  # One more than the limit is enough to be refused.
        most = min(limits.MOST_ROWS, limits.MOST_CELLS // max(about.number_columns, 1))
        options["row_limit"] = most + 1
    try:
        return reader(**options)
    except (OverflowError, ValueError) as error:
        if isinstance(error, UnicodeError):
            raise
    frame, about = reader(disable_datetime_conversion=True, **options)
    _restore_dates(frame, list(frame.columns), partial(reader, **options))
    return frame, about


def _restore_dates(frame: pd.DataFrame, names: list[str], reader: _Reader) -> None:
    """Halves `names` until the columns that hold an impossible date stand alone."""
    try:
        frame[names] = reader(usecols=names)[0][names]
    except (OverflowError, ValueError):
        if len(names) > 1:
            _restore_dates(frame, names[: len(names) // 2], reader)
            _restore_dates(frame, names[len(names) // 2 :], reader)
            return
        reason = "in a column of dates of which some are impossible. Correct them, or the format"
        stored = frame[names[0]]
        cells = [None if pd.isna(cell) else Unreadable(f"{cell:.15g}", reason) for cell in stored]
        frame[names[0]] = pd.Series(cells, stored.index, dtype=object)


def _old_stata_is_whole(content: mmap.mmap) -> bool:
    """Formats 104 to 115 have no end mark, so their parts are added up, as in `help dta_115`."""
    version, order = content[0], ">" if content[1] == 1 else "<"
    columns, rows = struct.unpack_from(f"{order}HI", content, 4)
    name = 33 if version >= 110 else 9
    label = 81 if version >= 108 else 32
    display = 49 if version >= 114 else 12 if version >= 105 else 7
    place = 10 + label + (18 if version >= 105 else 0)
    types = struct.unpack_from(f"{columns}B", content, place)
    place += columns * (1 + name + 2 + display + name + label) + 2

    field, kind = struct.Struct(order + ("BI" if version >= 110 else "BH")), version >= 105
    while kind:  # Notes and the like, until one of kind 0.
        kind, size = field.unpack_from(content, place)
        place += field.size + size

    sizes = dict(zip(range(251, 256) if version >= 111 else b"bilfd", (1, 2, 4, 4, 8), strict=True))
    place += rows * sum(sizes.get(each, each if version >= 111 else each - 127) for each in types)

    while content[place : place + 4096].strip(b"\0\x1a"):  # Tables of labels, up to any padding.
        if version >= 108:
            place += 4 + name + 3 + struct.unpack_from(f"{order}I", content, place)[0]
        else:
            place += 2 + name + 1 + 10 * struct.unpack_from(f"{order}H", content, place)[0]
    return bool(place <= len(content))
