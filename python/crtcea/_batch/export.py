"""A table as CSV, written a piece at a time."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import pandas as pd

from crtcea._files import FilePath, replacing


@contextmanager
def csv_writer(path: FilePath | None) -> Iterator[Callable[[pd.DataFrame], None]]:
    """To standard output if there is no path. A file appears only once it is whole."""
    with ExitStack() as stack:
        stream, header = sys.stdout, True
        if path is not None:
            partial = stack.enter_context(replacing(path))
            stream = stack.enter_context(open(partial, "w", encoding="utf-8", newline=""))

        def write(table: pd.DataFrame) -> None:
            nonlocal header
            table.to_csv(stream, header=header, index=False, lineterminator="\n")
            header = False

        yield write
