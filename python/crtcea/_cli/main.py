"""Dispatch, and what the command does with errors and warnings."""

import argparse
import errno
import gc
import importlib
import sys
import warnings
from collections.abc import Sequence

from crtcea._cli import console
from crtcea._cli.commands import PURPOSES
from crtcea._errors import OUT_OF_MEMORY, ConvergenceError, CrtceaWarning, InputError, marked
from crtcea._messages import shareable, shown
from crtcea._version import __version__

#: New objects between searches for cycles. At Python's usual 700, those take a tenth of a command.
_COLLECT_AFTER = 200_000


def program() -> int:
    """`main`, for a process that does nothing else."""
    gc.set_threshold(_COLLECT_AFTER)
    status = main()
    gc.freeze()  # Or Python would search every object again as it exits.
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 2 for bad input or a lack of room, 3 for a numerical failure, 130
    for Ctrl-C, and 141 for a closed pipe."""
    console.prepare()
    try:
        try:
            words = sys.argv[1:] if argv is None else argv
            _run(_parser(words).parse_args(words))
        finally:
            console.flush_output()
    except (InputError, ConvergenceError) as error:
        console.tell("error", shown(marked(error), "flags"))
        return 2 if isinstance(error, InputError) else 3
    except KeyboardInterrupt:
        console.tell("stopped", "interrupted")
        return 130
    except OSError as error:
        if _is_closed_pipe(error):  # The reader, such as head, has all that it wants.
            return 141
        console.tell("error", _refusal(error))
        return 2
    except MemoryError:
        console.tell("error", OUT_OF_MEMORY)
        return 2
    return 0


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    """Only the command among `words` gets its flags, since they need pandas to be imported."""
    parser = argparse.ArgumentParser(
        prog="crtcea",
        description="Cost-effectiveness analysis of cluster randomised trials with missing data.",
    )
    parser.add_argument("--version", action="version", version=f"crtcea {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True)
    given = next((word for word in words if word in PURPOSES), None)
    for name, purpose in PURPOSES.items():
        # A flag added later must not change what an abbreviation in someone's script means.
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if name == given:
            from crtcea._cli.flags import add_flags

            module = importlib.import_module(f"crtcea._cli.commands.{name.replace('-', '_')}")
            add_flags(command, module.FLAGS)
            command.set_defaults(run=module.run)
    return parser


def _run(arguments: argparse.Namespace) -> None:
    from crtcea._cli.call import Call

    call = Call(**vars(arguments))
    told: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in told:
            told.add(str(message))
            call.warnings.append(shareable(marked(message)))
            console.tell("warning", shown(marked(message), "flags"))

    with warnings.catch_warnings():
        warnings.simplefilter("always", CrtceaWarning)
        warnings.showwarning = show
        call.run(call)


def _is_closed_pipe(error: OSError) -> bool:
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return on_windows or isinstance(error, BrokenPipeError)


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
