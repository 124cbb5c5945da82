"""The flags that `crtcea batch` and `crtcea study` share."""

import argparse
import os
from collections.abc import Collection, Sequence
from pathlib import Path

from crtcea._batch.running import Setting
from crtcea._errors import InputError
from crtcea._files.storage import FilePath, checked_format, local, place_of, refuse_overwriting
from crtcea._messages import flag_for
from crtcea._presentation.export import FORMATS


def add_run_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("running").add_argument
    add("--output", metavar="FOLDER", help="stream results here; the same command resumes it")
    add("--read", metavar="FOLDER", help="report what an output folder holds, and run nothing")
    add("--workers", type=int, metavar="N", help="cores to use (default: all)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a bar (default: in a terminal)",
    )


def setting_from(arguments: argparse.Namespace) -> Setting:
    if arguments.output is not None and Path(arguments.output).suffix.lower() in FORMATS:
        raise InputError(f"--output is a folder. For the file {arguments.output}, use --table.")
    return Setting(arguments.output, arguments.workers, arguments.scheduler, arguments.progress)


def check_file(
    arguments: argparse.Namespace,
    path: str | None,
    formats: Sequence[str],
    *inputs: FilePath | None,
) -> None:
    """Finds a bad path before a long run, not after it."""
    if path is None:
        return
    stored = arguments.read or arguments.output
    results = () if stored is None else local(stored).glob("parts/*")
    refuse_overwriting(path, *inputs, stored and local(stored) / "manifest.json", *results)
    checked_format(path, formats)
    folder = os.path.dirname(place_of(path))
    to_be_made = arguments.output is not None and place_of(stored) == folder
    if os.path.isdir(local(path)) or not (os.path.isdir(folder) or to_be_made):
        raise InputError(f"Cannot write {path}. Give a file in a folder that exists.")


def check_only_reading(arguments: argparse.Namespace, allowed: Collection[str]) -> None:
    """A flag that --read would ignore is an error, lest it seem to have had an effect."""
    for name, value in vars(arguments).items():
        if name not in {"command", "run", "warnings", "read", *allowed} and value not in (None, []):
            given = "the files" if name.startswith("file") else flag_for(name)
            given = "--threshold" if name == "thresholds" else given
            raise InputError(f"--read reports results that are already made. Leave out {given}.")
