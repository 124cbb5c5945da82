"""Time this checkout beside another release's, taking turns.

    git worktree add ../earlier COMMIT && make -C ../earlier demo
    python bench/speed/against_release.py ../earlier

Each side is one process, so its start-up is in no timing but the study's, which starts workers.
"""

import argparse
import importlib
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from report_work import PBS, report_work

import crtcea

ROOT = Path(__file__).resolve().parents[2]
ROUNDS, STUDY_TRIALS, ITERATIONS, FITS = 5, 600, 8000, 50
#: A round lasts at least so many seconds. A slow spell then falls on both sides of short work.
LEAST_ROUND = 2
TWO_THREADS, EFFECTIVE_DRAW = "`analyse` on two threads", "An effective draw, with four responses"
DEFAULT, REPORT = "Default `analyse`, one thread", "The report of PBS, to Word and HTML"
TWO_PROCESSES = "Two analyses at once, in two processes"
TITLES = (
    DEFAULT,
    "The paper's `analyse`",
    "A Gamma fit to each arm",
    "An adjusted model with 30% zero costs",
    "A trial in a study, on two cores",
    EFFECTIVE_DRAW,
    REPORT,
    TWO_THREADS,
)


def serve(checkout: Path, folder: Path) -> None:
    """Answers each title on its input with the seconds that the work takes."""
    warnings.simplefilter("ignore", crtcea.CrtceaWarning)
    sys.path[:0] = [str(checkout / "bench" / "speed"), str(checkout / "bench")]
    measures, run, throughput = map(importlib.import_module, ("measures", "run", "throughput"))
    frame, auxiliary = run.trial("paper")
    zeros = frame.assign(cost=frame.cost * (np.random.default_rng(0).random(len(frame)) >= 0.3))
    adjust = {"cost": ["baseline"], "effect": ["baseline"]}

    def once(work: Callable[[], object], units: float = 1) -> Callable[[], float]:
        def timer() -> float:
            began = time.perf_counter()
            work()
            return (time.perf_counter() - began) / units

        return timer

    def study() -> None:
        crtcea.study(trials=STUDY_TRIALS, workers=2, progress=False, **throughput.STUDY)

    chains = measures.chains(measures.by_visit(frame, auxiliary), auxiliary, ITERATIONS, True)
    traces = [trace for arm in (0, 1) for trace in chains().diagnostics(arm).traces]
    effective = min(measures.effective_size(trace.draws.reshape(2, -1)) for trace in traces)
    report = report_work(folder) if PBS.exists() else lambda: None
    fits = measures.fits(measures.completed(frame, auxiliary), "gamma")
    report()
    timers = (
        once(measures.analysis(frame, auxiliary=auxiliary)),
        once(measures.analysis(frame, auxiliary=auxiliary, **measures.PAPER)),
        once(lambda: [fits() for _ in range(FITS)], FITS),
        once(measures.analysis(zeros, auxiliary=auxiliary, adjust=adjust)),
        once(study, STUDY_TRIALS),
        once(chains, effective),
        once(report),
        once(measures.analysis(frame, auxiliary=auxiliary, threads=2)),
    )
    print("ready", flush=True)
    for line in sys.stdin:
        print(timers[TITLES.index(line.strip())](), flush=True)


class Side:
    def __init__(self, python: str | Path, checkout: Path) -> None:
        command = [str(python), __file__, str(checkout), "--serve"]
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self._answer()

    def _answer(self) -> str:
        assert self.process.stdout is not None
        return self.process.stdout.readline()

    def start(self, title: str) -> None:
        print(title, file=self.process.stdin, flush=True)

    def finish(self) -> float:
        return float(self._answer())

    def seconds(self, title: str) -> float:
        self.start(title)
        return self.finish()


class TwoSides:
    """Two processes that share nothing, which shows the most that two cores can give."""

    def __init__(self, *sides: Side) -> None:
        self.sides = sides

    def seconds(self, title: str) -> float:
        for side in self.sides:
            side.start(title)
        return 1 / sum(1 / side.finish() for side in self.sides)


def by_turns(*works: tuple[Side | TwoSides, str]) -> list[float]:
    """Each one's median time in one round."""
    times, end = [], time.perf_counter() + LEAST_ROUND
    while time.perf_counter() < end:
        times.append([side.seconds(title) for side, title in works])
    return list(np.median(times, axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="with its package installed in .venv")
    parser.add_argument("--only", nargs="+", type=int, help="the table's rows, counting from 1")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    checkout = arguments.checkout.resolve()
    if arguments.serve:
        with tempfile.TemporaryDirectory() as folder:
            return serve(checkout, Path(folder))
    measures = importlib.import_module("measures")
    earlier, now = Side(checkout / ".venv/bin/python", checkout), Side(sys.executable, ROOT)
    print("| Work | Earlier | Now | Times as fast |\n|---|--:|--:|--:|")
    for row, title in enumerate(TITLES, start=1):
        if row not in (arguments.only or [row]) or (title == REPORT and not PBS.exists()):
            continue
        # Two threads are set against this checkout's own one.
        first = (now, DEFAULT) if title == TWO_THREADS else (earlier, title)
        pairs = [by_turns(first, (now, title)) for _ in range(ROUNDS)]
        print(f"| {title} | {measures.compared(pairs)} |", flush=True)
        if title == TWO_THREADS:
            other = Side(sys.executable, ROOT)
            pairs = [by_turns(first, (TwoSides(now, other), DEFAULT)) for _ in range(ROUNDS)]
            print(f"| {TWO_PROCESSES} | {measures.compared(pairs)} |", flush=True)
            other.process.communicate()
    for side in (earlier, now):
        side.process.communicate()
    return None


if __name__ == "__main__":
    main()
