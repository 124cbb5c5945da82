"""Telling a file's format from its first bytes, since its extension is often wrong or absent."""

import io
import os
import re
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from crtcea._errors import InputError, optional
from crtcea._files import limits
from crtcea._files.formats import delimited, ods, parquet, r_data, statistical, xls, xlsx
from crtcea._files.formats.contents import Contents, Request, damage_reported
from crtcea._files.formats.sheets import read_sheets
from crtcea._files.storage import FilePath, local, reading

Reader = Callable[[Path, Request], Contents]


@contextmanager
def _archive(path: Path) -> Iterator[zipfile.ZipFile]:
    with damage_reported("workbook"), zipfile.ZipFile(path) as archive:
        # zipfile unpacks no more of a member than the size that it declares here.
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check_bytes(unpacked, limits.MOST_WORKBOOK_BYTES, "The unpacked workbook")
        yield archive


def _read_archive(path: Path, request: Request) -> Contents:
    """Workbooks that are zip archives: .xlsx and .ods."""
    with _archive(path) as archive:
        for kind in (xlsx, ods):
            if kind.is_in(archive):
                return read_sheets(kind.sheets(archive), request)
    raise InputError(
        "The file is a zip archive, an .xlsb or a document, not an .xlsx or .ods workbook. Unpack "
        "it, or save it as .xlsx."
    )


_READERS: dict[bytes, Reader] = {
    rb"PK\x03\x04": _read_archive,
    rb"\xd0\xcf\x11\xe0": xls.read,
    r_data.SIGNATURE: r_data.read,
    rb"PAR1\x15": parquet.read,
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": statistical.read_stata,
    rb"\$FL[23]": statistical.read_spss,
    rb"\x00{12}\xc2\xea\x81\x60": statistical.read_sas,
    rb"HEADER RECORD\*{7}LIB": statistical.read_transport,
}
_NOT_READ = {
    rb"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or in R save it with the defaults",
    rb"\x00{12}\xc2\xea\x81\x63": "a SAS catalogue of formats. Give the .sas7bdat beside it",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file. Save it as .sas7bdat, or with the XPORT engine",
    rb"%PDF|\s*<(?i:!doctype|html|\?xml|table)": "a document, not a table. Save the data as CSV",
}
BINARY_SUFFIXES = (
    *(".xlsx", ".xlsm", ".xls", ".ods"),
    *(".dta", ".sav", ".zsav", ".sas7bdat", ".xpt"),
    *(".rds", ".rdata", ".rda", ".parquet"),
)
DATA_SUFFIXES = (".csv", ".tsv", *BINARY_SUFFIXES)
#: Starts the name of the hidden file in which Excel notes who has a workbook open.
LOCK_PREFIX = "~$"


def name_of(file: FilePath | IO[Any]) -> str:
    if isinstance(file, str | os.PathLike):
        return "standard input" if file == "-" else os.fspath(file)
    if not hasattr(file, "read"):
        raise InputError(
            f"read_trial needs a path or an open file, not {type(file).__name__}. For a "
            "DataFrame, use Trial."
        )
    name = getattr(file, "name", None)
    return name if isinstance(name, str) else "the open file"


def read_table(file: FilePath | IO[Any], request: Request) -> Contents:
    try:
        with _on_disk(file) as path:
            reader = _reader_for(path)
            if request.sheet is not None and reader not in (_read_archive, xls.read, r_data.read):
                raise InputError(
                    "Only an Excel workbook, an .ods or R data can hold several tables. Leave out "
                    "the sheet option."
                )
            return reader(path, request)
    except OSError as error:
        reason = error.strerror or error
        if isinstance(file, str | os.PathLike) and os.path.isdir(local(file)):
            reason = "Is a directory"  # Windows says only that permission is denied.
        raise InputError(f"Cannot read it: {reason}. Check the path.") from None


def sheet_titles(path: Path) -> list[str]:
    """Those that are shown, if it is a workbook."""
    with reading(path), damage_reported("workbook"):
        if (reader := _reader_for(path)) is xls.read:
            book = optional("xlrd", "Reading a workbook").open_workbook(path, logfile=io.StringIO())
            return [sheet.name for sheet in book.sheets() if not sheet.visibility]
        if reader is not _read_archive:
            return []
        with _archive(path) as archive:
            sheets = (
                x for kind in (xlsx, ods) if kind.is_in(archive) for x in kind.sheets(archive)
            )
            return [sheet.title for sheet in sheets if not sheet.hidden]


def _reader_for(path: Path) -> Reader:
    with path.open("rb") as file:
        start = file.read(64)
    if not start:
        raise InputError("The file is empty. Export the data again.")
    for signature, reader in _READERS.items():
        if re.match(signature, start):
            return reader
    if path.name.startswith(LOCK_PREFIX):
        raise InputError("This is Excel's note that a workbook is open. Give the workbook itself.")
    for signature, verdict in _NOT_READ.items():
        if re.match(signature, start):
            raise InputError(f"The file is {verdict}.")
    if path.suffix.lower() in BINARY_SUFFIXES and not re.search(rb"[,;\t|]", start):
        raise InputError(f"This {path.suffix} file is truncated or damaged. Copy or save it again.")
    return delimited.read


@contextmanager
def _on_disk(file: FilePath | IO[Any]) -> Iterator[Path]:
    """The readers go over a file more than once, so a stream or a pipe is copied first."""
    with ExitStack() as stack:
        stream: IO[Any]
        if not isinstance(file, str | os.PathLike):
            stream = file
        elif file == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("Nothing is piped in. Give a file, or pipe one to the command.")
            stream = getattr(sys.stdin, "buffer", sys.stdin)
        elif (path := Path(os.path.expanduser(file))).is_file():
            yield path
            return
        else:
            stream = stack.enter_context(path.open("rb"))
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "data"
        _copy(stream, copy)
        yield copy


def _copy(stream: IO[Any], path: Path) -> None:
    with path.open("wb") as copy:
        try:
            while block := stream.read(2**20):
                copy.write(block.encode() if isinstance(block, str) else block)
                limits.check_bytes(copy.tell(), limits.MOST_TEXT_BYTES, "The input")
        except UnicodeError:
            raise InputError("It cannot be read as text. Open it with mode 'rb'.") from None
