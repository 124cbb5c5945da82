"""The folder that results stream to.

    manifest.json                                what was asked for; written once, before any part
    parts/part-0000000000-0000000041.parquet     every row of jobs 0 to 41

A part appears whole or not at all, and its name says which jobs it holds. So the parts are the only
record of progress, and no moment of a run leaves two records that disagree.
"""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from crtcea._batch.work import Work, as_frame
from crtcea._checks import check_format
from crtcea._errors import InputError, naming, optional, warn
from crtcea._files import storage
from crtcea._files.storage import FilePath, local, read_text, write_text
from crtcea._version import __version__
from crtcea._words import listing

#: Format 2 has plans of format 2, the column "estimand", and a study's truth for both averages.
#: Format 3 has plans of format 3, and so the rows of Bayesian analyses.
#: Format 4 is written only for a plan of format 4, and for a study with "lower_is_better" in a
#: scenario, since the truth is worked out when the folder is read.
FORMAT = 4

_MANIFEST = "manifest.json"
_PART = re.compile(r"part-(\d+)-(\d+)\.parquet")
_PURPOSE = "A folder of results"


class Folder:
    """A finished or unfinished folder. Reading one changes nothing, and is safe during a run."""

    def __init__(self, path: FilePath) -> None:
        self.path = local(path)
        file = self.path / _MANIFEST
        if not file.is_file():
            raise InputError(f"{path} has no {_MANIFEST}. Give the output of a batch or a study.")
        text = read_text(file)
        try:
            manifest = json.loads(text)
            with naming(file):
                check_format(manifest["format"], FORMAT)
            self.kind: str = manifest["kind"]
            self.version: str = manifest["version"]
            self.jobs = int(manifest["jobs"])
            self.columns = dict(manifest["columns"])
            self.inputs = dict(manifest["inputs"])
            self._stamp = manifest["fingerprint"].encode()
            if manifest["fingerprint"] != _fingerprint(self.inputs):
                raise ValueError("its inputs do not match their fingerprint")
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{file} is not a whole crtcea manifest ({type(error).__name__}: {error}). "
                "Restore it, or run again into another folder."
            ) from None

    def parts(self) -> list[tuple[range, Path]]:
        """Each part's jobs and file, in order."""
        found = [
            (range(int(match[1]), int(match[2]) + 1), file)
            for file in (self.path / "parts").glob("part-*")
            if (match := _PART.fullmatch(file.name))
        ]
        found.sort(key=lambda part: part[0].start)
        reached = 0
        for jobs, file in found:
            if jobs.start < reached or jobs.stop > self.jobs:
                raise InputError(f"{file} repeats jobs, or is of another run. Move it away.")
            reached = jobs.stop
        return found

    def read(self, jobs: range, file: Path) -> pd.DataFrame:
        arrow, parquet = optional("pyarrow", _PURPOSE), optional("pyarrow.parquet", _PURPOSE)
        try:
            with open(file, "rb") as stream:
                part = parquet.ParquetFile(stream, page_checksum_verification=True)
                table = part.read(use_threads=False)
            frame: pd.DataFrame = table.to_pandas(use_threads=False).astype(self.columns)
            if (table.schema.metadata or {}).get(b"crtcea") != self._stamp:
                raise ValueError("it is of another run")
            if frame["job"].unique().tolist() != list(jobs):
                raise ValueError("it does not hold the jobs in its name")
        except (OSError, ValueError, KeyError, arrow.ArrowException) as error:
            raise InputError(
                f"Cannot use {file}: {str(error).strip()}. Move it away, and run again to redo "
                "its jobs."
            ) from None
        return frame

    def frames(self) -> Iterator[pd.DataFrame]:
        """Each part's rows in order, or one empty frame. Warns if jobs are missing."""
        parts = self.parts()
        done = sum(len(jobs) for jobs, _ in parts)
        if done < self.jobs:
            state = f"{self.path} is unfinished: it holds {done:,} of {self.jobs:,} jobs."
            warn([f"{state} Run the same {self.kind} again to finish it."])
        if not parts:
            yield as_frame([], self.columns)
        for jobs, file in parts:
            yield self.read(jobs, file)

    def write(self, jobs: range, frame: pd.DataFrame) -> None:
        arrow, parquet = optional("pyarrow", _PURPOSE), optional("pyarrow.parquet", _PURPOSE)
        schema = arrow.schema(self.columns.items())
        table = arrow.Table.from_pandas(frame, schema, preserve_index=False, nthreads=1)
        table = table.replace_schema_metadata({"crtcea": self._stamp})
        name = f"part-{jobs[0]:010}-{jobs[-1]:010}.parquet"
        with (
            storage.replacing(self.path / "parts" / name) as partial,
            open(partial, "wb") as stream,
        ):
            parquet.write_table(table, stream, write_page_checksum=True)


@contextmanager
def writing(path: FilePath, work: Work) -> Iterator[Folder]:
    """A new folder for `work`, or the one that it left unfinished, locked against other runs."""
    optional("pyarrow.parquet", _PURPOSE)
    filelock = optional("filelock", _PURPOSE)
    root, inputs = local(path), json.loads(json.dumps(work.inputs()))
    lock = filelock.FileLock(root / ".lock", timeout=0)
    try:
        _check_usable(root)
        storage.refuse_overwriting(root)
        root.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"Another run is writing to {path}. Wait for it, or stop it.") from None
    except OSError as error:
        raise storage.cannot_write(path, error) from None
    try:
        if not (root / _MANIFEST).exists():
            _write_manifest(root, work, inputs)
        folder = Folder(root)
        _check_same(folder, work, inputs)
        (root / "parts").mkdir(exist_ok=True)
        for unfinished in (root / "parts").glob(".*.parquet"):  # From a run that was killed.
            unfinished.unlink()
        yield folder
    finally:
        lock.release()


def _check_usable(root: Path) -> None:
    if (root / _MANIFEST).exists():
        Folder(root)
    elif root.exists() and not (root.is_dir() and all(x.name[0] == "." for x in root.iterdir())):
        raise InputError(
            f"{root} exists, and is not the output of a batch or a study. Give a new or an empty "
            "folder."
        )


def _write_manifest(root: Path, work: Work, inputs: dict[str, Any]) -> None:
    lower = any("lower_is_better" in each for each in inputs.get("scenarios", {}).values())
    plans = {**inputs.get("plans", {}), **inputs.get("methods", {})}
    has_sites = any("sites" in plan for plan in plans.values())
    manifest = {
        "format": FORMAT if lower or has_sites else 3,
        "kind": work.kind,
        "version": __version__,
        "jobs": len(work),
        "columns": dict(work.columns),
        "fingerprint": _fingerprint(inputs),
        "inputs": inputs,
    }
    write_text(root / _MANIFEST, json.dumps(manifest, indent=1, allow_nan=False) + "\n")


def _fingerprint(inputs: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()


def _check_same(folder: Folder, work: Work, inputs: dict[str, Any]) -> None:
    remedy = "Choose another folder; what this one holds can still be read."
    if folder.kind != work.kind:
        raise InputError(f"{folder.path} holds a {folder.kind}, not a {work.kind}. {remedy}")
    if folder.version != __version__:
        raise InputError(
            f"{folder.path} was written by crtcea {folder.version}, whose numbers may differ from "
            f"those of {__version__}. {remedy}"
        )
    if change := next(_differences(folder.inputs, inputs, "inputs"), None):
        raise InputError(
            f"{folder.path} was started with other inputs, so it cannot be resumed: {change}. "
            + remedy
        )


def _differences(old: Any, new: Any, where: str) -> Iterator[str]:
    """The order of names counts, since it numbers the jobs."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        if old != new:
            yield f"{where} was {old!r} and is now {new!r}"
        return
    if gone := [key for key in old if key not in new]:
        yield f"{where} no longer has {listing(gone)}"
    elif added := [key for key in new if key not in old]:
        yield f"{where} now also has {listing(added)}"
    elif list(old) != list(new):
        yield f"{where} is in another order"
    else:
        for key in old:
            yield from _differences(old[key], new[key], f"{where}.{key}".removeprefix("inputs."))
