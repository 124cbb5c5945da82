"""What the tests must do differently on Windows."""

import ctypes
import os
import signal

import pytest

WINDOWS = os.name == "nt"
WINE = WINDOWS and hasattr(ctypes.CDLL("ntdll"), "wine_get_version")
#: The exit status of a process that was killed.
KILLED = 1 if WINDOWS else -signal.SIGKILL

needs_posix = pytest.mark.skipif(WINDOWS, reason="needs POSIX's links, pipes, modes or signals")


def skip_dask_under_wine():
    if WINE:
        pytest.skip("Dask waits for ever for Wine's clock to tick as coarsely as Windows' does")


def die():
    """End this process with no chance to tidy up."""
    os.kill(os.getpid(), abs(KILLED))


def link(name, target):
    """On Windows, only an administrator may make a symbolic link."""
    if WINDOWS:
        name.hardlink_to(name.parent / target)
    else:
        name.symlink_to(target)
