"""crtcea batch"""

import glob
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pandas as pd

from crtcea._batch.folder import Folder
from crtcea._batch.jobs import BatchWork
from crtcea._batch.many import Troubles
from crtcea._batch.plans import by_name
from crtcea._batch.running import Receiver, run_work
from crtcea._batch.sources import File, named_sources, shared_spec
from crtcea._cli import console, flags, running
from crtcea._cli.call import Call
from crtcea._cli.flags import Flag
from crtcea._errors import InputError, warn
from crtcea._files.csv import csv_text
from crtcea._files.storage import replacing
from crtcea._messages import shown
from crtcea._plan import OPTIONS, Plan
from crtcea._spec.changes import laid_over
from crtcea._spec.spec import READING, Spec
from crtcea._spec.thresholds import THRESHOLDS
from crtcea._words import counted, printable

FLAGS = (
    Flag(
        "files",
        nargs="*",
        metavar="FILE",
        help="trials' data or evaluation files, or folders of data",
    ),
    Flag("--plans", nargs="+", action="extend", metavar="FILE", help="TOML plans to run on each"),
    Flag("--by", metavar="COLUMN", help="analyse each of its values as a subgroup"),
    flags.MANY_THRESHOLDS,
    Flag("-o", "--table", metavar="FILE", help="write the table as CSV (default: standard output)"),
    *running.FLAGS,
    *flags.ANALYSIS,
)


def run(call: Call) -> None:
    if call.read is not None:
        running.check_only_reading(call, ["table"])
        running.check_file(call, call.table, [".csv"])
        _write_stored(call.read, call.table)
        return
    if not call.files:
        raise InputError("No trial was given. Give files or folders, or --read FOLDER.")
    if call.workers is None:  # The other commands' name for the number of cores.
        call.workers = call.threads
    setting = running.setting_from(call)
    plan_files = [*filter(None, [call.plan]), *_expanded(call.plans or [])]
    keywords = call.changes(READING)
    trials = named_sources(_expanded(call.files), keywords)
    files = (source.path for source in trials.values() if isinstance(source, File))
    running.check_file(call, call.table, [".csv"], *files, *plan_files)
    changes = call.changes([*OPTIONS, "thresholds"])
    bases = [(Path(file).stem, Spec(plan=Plan.read(file))) for file in plan_files]
    specs = by_name(bases or [("default", shared_spec(trials.values()))], "plan")
    specs = {name: laid_over(spec, changes) for name, spec in specs.items()}
    for note in dict.fromkeys(note for spec in specs.values() for note in spec.notes):
        console.tell("note", shown(note, "flags"))
    plans = {name: spec.plan for name, spec in specs.items()}
    thresholds = next(iter(specs.values())).thresholds or THRESHOLDS
    work = BatchWork(trials, plans, thresholds, keywords, call.by)

    troubles = Troubles()
    if call.output is None:
        with _csv_writer(call.table) as write:
            run_work(work, setting, troubles.add, write)
    else:
        run_work(work, setting, troubles.add)
        if call.table is not None:
            _write_stored(call.output, call.table)
        else:
            done = counted(troubles.analyses, "analysis", "analyses")
            print(printable(f"{call.output} holds {done}. --read gives the table."))
    if troubles.failed == troubles.analyses:
        raise InputError(troubles.messages()[0])
    warn(troubles.messages())


def _expanded(paths: list[str]) -> list[str]:
    """Windows leaves it to the program to find the files that *.csv stands for."""
    found = []
    for path in paths:
        pattern = os.path.expanduser(path)
        matches = [] if os.path.exists(pattern) else glob.glob(pattern.replace("[", "[[]"))
        found += sorted(matches) or [path]
    return found


def _write_stored(folder: str, path: str | None) -> None:
    frames = Folder(folder).frames()
    with _csv_writer(path) as write:
        for frame in frames:
            write(frame)


@contextmanager
def _csv_writer(path: str | None) -> Iterator[Receiver]:
    """Takes a table piece by piece. With no path, it goes to standard output."""
    with ExitStack() as stack:
        started = False
        if path is None:
            stream = console.for_data()
        else:
            partial = stack.enter_context(replacing(path))
            stream = stack.enter_context(open(partial, "w", encoding="utf-8", newline=""))

        def write(frame: pd.DataFrame) -> None:
            nonlocal started
            header, newline, rows = csv_text(frame).partition("\n")
            stream.write(rows if started else header + newline + rows)
            started = True

        yield write
