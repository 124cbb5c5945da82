"""The flags that `crtcea batch` and `crtcea study` share."""

import os
from argparse import BooleanOptionalAction
from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path

from crtcea._batch.running import Setting
from crtcea._cli.call import Call
from crtcea._cli.flags import Flag
from crtcea._errors import InputError
from crtcea._files.storage import FilePath, checked_format, local, place_of, refuse_overwriting
from crtcea._messages import flag_for
from crtcea._presentation.export import FORMATS

_flag = partial(Flag, group="running")
FLAGS = (
    _flag("--output", metavar="FOLDER", help="stream results here; the same command resumes it"),
    _flag("--read", metavar="FOLDER", help="report what an output folder holds, and run nothing"),
    _flag("--workers", type=int, metavar="N", help="cores to use (default: all)"),
    _flag("--scheduler", metavar="ADDRESS", help="run on this Dask cluster"),
    _flag("--progress", action=BooleanOptionalAction, help="show a bar (default: in a terminal)"),
)


def setting_from(call: Call) -> Setting:
    if call.output is not None and Path(call.output).suffix.lower() in FORMATS:
        raise InputError(f"--output is a folder. For the file {call.output}, use --table.")
    return Setting(call.output, call.workers, call.scheduler, call.progress)


def check_file(
    call: Call, path: str | None, formats: Sequence[str], *inputs: FilePath | None
) -> None:
    """Finds a bad path before a long run, not after it."""
    if path is None:
        return
    stored = call.read or call.output
    results = () if stored is None else local(stored).glob("parts/*")
    refuse_overwriting(path, *inputs, stored and local(stored) / "manifest.json", *results)
    checked_format(path, formats)
    folder = os.path.dirname(place_of(path))
    to_be_made = call.output is not None and place_of(stored) == folder
    if os.path.isdir(local(path)) or not (os.path.isdir(folder) or to_be_made):
        raise InputError(f"Cannot write {path}. Give a file in a folder that exists.")


def check_only_reading(call: Call, allowed: Collection[str]) -> None:
    """A flag that --read would ignore is an error, lest it seem to have had an effect."""
    for name, value in vars(call).items():
        if name not in {"command", "run", "warnings", "read", *allowed} and value not in (None, []):
            given = "the files" if name.startswith("file") else flag_for(name)
            given = "--threshold" if name == "thresholds" else given
            raise InputError(f"--read reports results that are already made. Leave out {given}.")
