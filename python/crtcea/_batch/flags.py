"""The flags that `crtcea batch` and `crtcea study` share."""

import argparse
from collections.abc import Collection

from crtcea._batch.running import Setting
from crtcea._errors import InputError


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
    return Setting(arguments.output, arguments.workers, arguments.scheduler, arguments.progress)


def check_only_reading(arguments: argparse.Namespace, allowed: Collection[str]) -> None:
    """A flag that --read would ignore is an error, lest it seem to have had an effect."""
    for name, value in vars(arguments).items():
        if name not in {"command", "run", "warnings", "read", *allowed} and value not in (None, []):
            given = "the files" if name.startswith("file") else "--" + name.replace("_", "-")
            raise InputError(f"--read reports results that are already made. Leave out {given}.")
