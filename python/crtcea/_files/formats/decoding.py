"""From the bytes of a text file to UTF-8 with one kind of line end."""

import codecs
import contextlib
import re

from crtcea._errors import InputError
from crtcea._messages import keyword

# UTF-32 comes first, since one of its marks starts with one of UTF-16's.
_MARKED = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: From each byte that UTF-8 rejects, as "surrogateescape" keeps it, to its Windows-1252 letter.
_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="ignore") or chr(byte)
    for byte in range(0x80, 0x100)
}
_REJECTED = re.compile("[\udc80-\udcff]")
#: No western language has words made of accented letters alone.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4,}")
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")

#: What R, SAS, Windows and web browsers call the encodings that Python knows by other names.
_OTHER_NAMES = {
    "ansi": "cp1252",
    "mac": "mac-roman",
    "ucs2": "utf-16",
    "ucs2be": "utf-16-be",
    "ucs2le": "utf-16-le",
    "unicode": "utf-16",
    "utf8bom": "utf-8",
    "windows31j": "cp932",
    "warabic": "cp1256",
    "wbaltic": "cp1257",
    "wcyrillic": "cp1251",
    "wgreek": "cp1253",
    "whebrew": "cp1255",
    "wlatin1": "cp1252",
    "wlatin2": "cp1250",
    "wturkish": "cp1254",
}


def known_encoding(name: str) -> str:
    """Python's name for it."""
    bare = re.sub(r"^x-|[\W_]", "", str(name).lower())
    page = re.sub(r"^(windows|win|ibm|ms)(?=\d+$)", "cp", bare)
    for each in (_OTHER_NAMES.get(bare, name), page):
        with contextlib.suppress(LookupError, TypeError, ValueError):
            "".encode(each)  # Refuses a codec that is not for text.
            return codecs.lookup(each).name
    raise InputError(f"There is no encoding {name!r}. Give one such as 'utf-8', 'cp1252' or 'gbk'.")


def rough_utf8(start: bytes, declared: str | None) -> bytes:
    """The start of a file, which may end within a letter, decoded well enough to count fields."""
    text = start.decode(wide_encoding(start[:200]) or declared or "utf-8", errors="replace")
    return _one_line_end(text.encode())


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if the file's first bytes show it."""
    for mark, encoding in _MARKED.items():
        if start.startswith(mark):
            return encoding
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        high, low = start[offset:200:2], start[1 - offset : 200 : 2]
        if high.count(0) * 2 > len(high) and 0 not in low:
            return encoding
    return None


def as_utf8(data: bytes, declared: str | None) -> tuple[bytes, list[str]]:
    """The text, and a caution if its encoding is in doubt. Digits never are."""
    warnings: list[str] = []
    marked = "utf-8" if data.startswith(codecs.BOM_UTF8) and declared else wide_encoding(data[:200])
    if encoding := marked or declared:
        data = _decoded(data, encoding).encode()
    elif len(_CONTROL.findall(data[:4096])) * 50 > len(data[:4096]):
        raise InputError(
            "This is not a CSV, Excel, OpenDocument, Stata, SPSS, SAS, R or Parquet file. Save it "
            "as one of those."
        )
    elif not data.isascii():
        data, warnings = _utf8_or_western(data)
    # DOS ends a file with Ctrl-Z, and fixed-width exports pad their text with NULs.
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a").replace(b"\0", b" ")
    return _one_line_end(data), warnings


def _one_line_end(data: bytes) -> bytes:
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _decoded(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
        raise InputError(
            f"Line {line} is not {encoding} text ({error.reason}). If the file is truncated, "
            f"export it again; otherwise give its real {keyword('encoding')}."
        ) from None


def _utf8_or_western(data: bytes) -> tuple[bytes, list[str]]:
    """Byte by byte, since a UTF-8 file that was edited on Windows can hold both."""
    text = data.decode("utf-8", errors="surrogateescape")
    if not _REJECTED.search(text):
        return data, []
    warnings = []
    for run in _NOT_WESTERN.finditer(data):
        if _REJECTED.search(run[0].decode("utf-8", errors="surrogateescape")):
            line = data.count(b"\n", 0, run.start()) + 1
            warnings.append(
                f"The file is not Unicode and was read as Windows-1252, which does not seem to "
                f"suit line {line}. If labels look wrong, give its encoding, as in "
                f"{keyword('encoding', 'cp1251')}."
            )
            break
    return _REJECTED.sub(lambda byte: _WESTERN[ord(byte[0])], text).encode(), warnings
