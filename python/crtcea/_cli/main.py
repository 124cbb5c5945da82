"""Dispatch, and what the command does with errors and warnings."""

import argparse
import errno
import importlib
import pkgutil
import warnings
from collections.abc import Sequence

from crtcea._cli import commands as command_modules
from crtcea._cli import console
from crtcea._cli.speech import in_flags
from crtcea._errors import OUT_OF_MEMORY, ConvergenceError, CrtceaWarning, InputError
from crtcea._version import __version__
from crtcea._words import shareable


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 2 for bad input or a lack of room, 3 for a numerical failure, 130
    for Ctrl-C, and 141 for a closed pipe."""
    console.prepare()
    try:
        try:
            _run(_parser().parse_args(argv))
        finally:
            console.flush_output()
    except (InputError, ConvergenceError) as error:
        console.tell("error", in_flags(str(error)))
        return 2 if isinstance(error, InputError) else 3
    except KeyboardInterrupt:
        console.tell("stopped", "interrupted")
        return 130
    except BrokenPipeError:  # The reader, such as head, has all that it wants.
        return 141
    except OSError as error:
        console.tell("error", _refusal(error))
        return 2
    except MemoryError:
        console.tell("error", OUT_OF_MEMORY)
        return 2
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="crtcea",
        description="Cost-effectiveness analysis of cluster randomised trials with missing data.",
    )
    parser.add_argument("--version", action="version", version=f"crtcea {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True)
    for module in pkgutil.iter_modules(command_modules.__path__, f"{command_modules.__name__}."):
        importlib.import_module(module.name).add_command(commands)
    return parser


def _run(arguments: argparse.Namespace) -> None:
    #: The warnings so far, for a command that also puts them in its output.
    arguments.warnings = []
    told: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in told:
            told.add(str(message))
            arguments.warnings.append(shareable(message))
            console.tell("warning", in_flags(str(message)))

    with warnings.catch_warnings():
        warnings.simplefilter("always", CrtceaWarning)
        warnings.showwarning = show
        arguments.run(arguments)


def _refusal(error: OSError) -> str:
    """Files that the user names have errors of their own, so this is about something else."""
    if error.errno == errno.ENOMEM:
        return OUT_OF_MEMORY
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return (
            f"Cannot write {error.filename or 'the output'}: {error.strerror}. It is incomplete. "
            "Free some space, or send it elsewhere."
        )
    return f"The system refused: {error}. Check where the output goes, and run again."
