"""Paths, reading text, and writing that loses no input, protected file or older output."""

import codecs
import errno
import hashlib
import os
import re
import secrets
import shutil
import stat
import time
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from crtcea._errors import InputError

FilePath = str | os.PathLike[str]

#: The trials' files that this process has read. A table does not know which of them it came from.
_TRIAL_FILES: set[str] = set()
#: Windows will not replace a file that another program has open, and gives one of these codes.
_IN_USE = (5, 32, 33)
#: A virus scanner opens each new file for a moment, so a refusal is tried again after these pauses.
_PAUSE_SECONDS = (0.02, 0.1, 0.3, 0.6)

BACKSLASHES = (
    "Between double quotation marks, a backslash starts a special character. Write the path with "
    "/, or put it between single quotation marks."
)
#: What a line that is no TOML may show, with the remedy.
_TOML_SLIPS = {
    r'"[^"]*\\': BACKSLASHES,
    "[\u201c\u201d\u2018\u2019]": "Use straight quotation marks, and not a word processor's.",
    "\xa0": "It has a no-break space, as text from a web page may. Type that line again.",
    r"(^|[{,])\s*\w+( +\w+)+ *=": "Put a name that has a space in quotation marks.",
    r"= *(?!true|false)[^\W\d]": "Put text in quotation marks.",
}


def local(path: FilePath) -> Path:
    """The path that is meant, for reading and for writing alike: ~ is the home folder."""
    meant = Path(os.path.expanduser(path))
    # Path drops the dot of ./~, and a second call must not take what is left for the home folder.
    return meant.absolute() if str(meant).startswith("~") else meant


@contextmanager
def reading(path: FilePath) -> Iterator[None]:
    """Names `path` if the system will not let it be read."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def read_text(path: FilePath) -> str:
    with reading(path):
        data = local(path).read_bytes()
    # PowerShell saves redirected output as UTF-16.
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if wide else "utf-8-sig").replace("\r\n", "\n")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None


def read_toml(path: FilePath) -> dict[str, Any]:
    """An empty file is what a failed save or redirect leaves, so it cannot mean the defaults."""
    text = read_text(path)
    try:
        entries = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1 if number else -1]
        hints = [hint for pattern, hint in _TOML_SLIPS.items() if re.search(pattern, line)]
        raise InputError(" ".join([f"{path} is not valid TOML: {error}.", *hints[:1]])) from None
    if not entries:
        raise InputError(
            f"{path} is empty, or holds only comments. Save it again; or for the defaults, leave "
            "the file out or give it the line format = 1."
        )
    return entries


def file_digest(path: Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def keep_safe(trial_file: FilePath) -> None:
    """From now on, this process writes nothing in the file's place."""
    if os.path.isfile(local(trial_file)):
        _TRIAL_FILES.add(place_of(trial_file))


def refuse_overwriting(output: FilePath, *inputs: FilePath | None) -> None:
    """Raises if `output` is write-protected or, under any name, is one of `inputs` or a trial's
    file. None is an input that was not given."""
    try:
        found = os.stat(local(output))
    except (OSError, ValueError):  # It does not exist, so nothing can be lost.
        _TRIAL_FILES.discard(place_of(output))
        return
    for source in (*inputs, *_TRIAL_FILES):
        if source is not None and _is_file(output, found, source):
            raise InputError(
                f"Writing to {output} would overwrite the input {source}. Choose another path."
            )
    # Renaming asks no leave of the file that it replaces, and the system refuses root nothing.
    if not (found.st_mode & stat.S_IWUSR and os.access(local(output), os.W_OK)):
        raise InputError(
            f"Cannot write {output}: it is write-protected. Choose another path, or allow "
            "writing to it."
        )


def place_of(path: FilePath) -> str:
    """Equal for two spellings of one path, which on Windows may differ in case."""
    return os.path.normcase(os.path.realpath(local(path)))


def _is_file(output: FilePath, found: os.stat_result, source: FilePath) -> bool:
    try:
        if not found.st_ino:  # Some network drives give every file the number 0.
            return place_of(output) == place_of(source)
        # "-" is standard input, which the shell may have opened on the output.
        return os.path.samestat(found, os.fstat(0) if source == "-" else os.stat(local(source)))
    except (OSError, ValueError):
        return False


def cannot_write(what: object, error: OSError) -> InputError:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT)
    remedy = "Free some space, or choose" if full else "Choose"
    if _is_in_use(error):
        remedy = "Close any program that has it open, such as Word or Excel, or choose"
    return InputError(f"Cannot write {what}: {error.strerror or error}. {remedy} another path.")


def _is_in_use(error: OSError) -> bool:
    return getattr(error, "winerror", None) in _IN_USE


def _put_in_place(partial: Path, target: Path) -> None:
    for pause in (*_PAUSE_SECONDS, None):
        try:
            partial.replace(target)
            return
        except OSError as error:
            if pause is None or not _is_in_use(error):
                raise
            time.sleep(pause)


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` only once it is whole."""
    refuse_overwriting(path)
    place = local(path)
    try:
        # A link stays a link. A device or a pipe, such as /dev/stdout, cannot be replaced.
        if place.exists() and not (place.is_file() or place.is_dir()):
            yield place
            return
        target = Path(os.path.realpath(place))
        partial = target.parent / f".{secrets.token_hex(8)}{place.suffix}"
        try:
            partial.touch(exist_ok=False)
            if target.is_file():  # First, so that a private file is never open to others.
                shutil.copymode(target, partial)
            yield partial
            with partial.open("rb+") as written:  # Or a crash could leave the name on half a file.
                os.fsync(written.fileno())
            _put_in_place(partial, target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from None


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """None takes its place until all are written. Text is UTF-8, the same on every system."""
    with ExitStack() as stack:
        for path, content in contents.items():
            if isinstance(content, str):
                content = content.encode(errors="backslashreplace")
            stack.enter_context(replacing(path)).write_bytes(content)


def write_text(path: FilePath, text: str) -> None:
    write_files({local(path): text})


def checked_format(path: FilePath, formats: Sequence[str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in formats:
        raise InputError(f"Cannot tell a format from {path}. End it with {' or '.join(formats)}.")
    return suffix
