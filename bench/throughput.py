"""How fast batches and studies run, how much memory they take, and what Dask adds.

    python bench/throughput.py [--jobs 3000] [--memory 1000 10000]

A job is one analysis, with 20 imputations, of a simulated trial of the paper's size. Each figure
comes from a fresh process, and covers the whole call: starting the workers, simulating or reading
the trials, and saving the results. Run it on an idle machine with at least two cores.
"""

import argparse
import contextlib
import json
import math
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import psutil

import crtcea
from crtcea._batch.folder import Folder
from crtcea._batch.rows import result_rows
from crtcea._batch.running import Setting, chunk_size, run_work
from crtcea._batch.work import Row, Task
from crtcea._cli.main import main as command
from crtcea._study.jobs import StudyWork
from crtcea._study.performance import Tally
from crtcea._study.protocol import make_protocol

TRIAL = {
    "clusters": (38, 63),
    "cluster_size": (24, 27.5),
    "size_cv": 0.8,
    "cost_icc": 0.17,
    "missing_cost": (0.44, 0.27),
    "missing_effect": 0.04,
    "missing_clusters": (0.39, 0.25),
}
PLAN = {
    "imputations": 20,
    "auxiliary": ["baseline", "area"],
    "estimand": "model",
    "draws": "normal",
}
STUDY = {"common": TRIAL, "analysis": PLAN}
PLANS_A_FILE = 20
JOBS, WORKERS = 1_000_000, 100

Run = Callable[[], object]


def batch(jobs: int, output: Path, workers: int) -> Run:
    """Writes the files and plans. The plans differ in seed, so none shares its imputations."""
    data = output.with_name("data")
    data.mkdir()
    for seed in range(math.ceil(jobs / PLANS_A_FILE)):
        crtcea.simulate_trial(seed=seed, **TRIAL).frame.to_csv(data / f"{seed}.csv", index=False)
    plans = [str(output.with_name(f"{seed}.toml")) for seed in range(PLANS_A_FILE)]
    for seed, path in enumerate(plans):
        crtcea.Plan(seed=seed, **PLAN).write(path)
    flags = ["--output", str(output), "--workers", str(workers), "--no-progress"]
    return partial(command, ["batch", str(data), "--plans", *plans, *flags])


class Overhead(StudyWork):
    """A study whose jobs repeat one result. All else is as usual: sending, saving and summing."""

    def __init__(self, jobs: int, chunk: int) -> None:
        super().__init__(make_protocol(None, {"trials": jobs, **STUDY}))
        self.most_at_once = chunk
        result = crtcea.analyse(crtcea.simulate_trial(**TRIAL), **PLAN)
        self._rows = result_rows(result, self._protocol.thresholds)

    def task(self, jobs: range) -> Task:
        return partial(repeat, [self._job(job) for job in jobs], crtcea.Plan(**PLAN), self._rows)


def repeat(jobs: list[Any], plan: crtcea.Plan, rows: list[Row], threads: int) -> list[Row]:
    return [row for job in jobs for row in job.labelled("default", plan, rows)]


@contextlib.contextmanager
def two_dask_workers() -> Iterator[Any]:
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        client.run(crtcea.simulate_trial)  # A long-lived cluster has imported it already.
        yield client


def measure_here(kind: str, jobs: int, size: int) -> dict[str, float]:
    """`size` is the number of workers, or for "overhead" the jobs in a chunk."""
    warnings.simplefilter("ignore", crtcea.CrtceaWarning)
    with contextlib.ExitStack() as stack:
        output = Path(stack.enter_context(tempfile.TemporaryDirectory()), "output")
        client = stack.enter_context(two_dask_workers()) if kind in ("dask", "overhead") else None
        setting = Setting(output, None if client else size, client, progress=False)
        run: Run = partial(crtcea.study, trials=jobs, **vars(setting), **STUDY)
        if kind == "batch":
            run = batch(jobs, output, size)
        elif kind == "overhead":
            work = Overhead(jobs, size)
            run = partial(run_work, work, setting, Tally(work.inputs()).add)
        start = time.perf_counter()
        run()
        figures = {"seconds": time.perf_counter() - start, "jobs": 0, "failed": 0}
        for frame in Folder(output).frames():
            figures["jobs"] += frame["job"].nunique()
            figures["failed"] += frame.dropna(subset="error")["job"].nunique()
        return figures


def measure(kind: str, jobs: int, size: int) -> dict[str, float]:
    """Adds the most resident memory seen in the caller and in any one worker."""
    arguments = [sys.executable, __file__, "--one", kind, str(jobs), str(size)]
    caller = worker = 0
    with psutil.Popen(arguments, stdout=subprocess.PIPE, text=True) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):  # Any of them may just have ended.
                caller = max(caller, process.memory_info().rss)
                worker = max([worker, *(each.memory_info().rss for each in process.children())])
            time.sleep(0.25)
        output = process.stdout.read()
    if process.returncode:
        sys.exit(f"The {kind} run failed.")
    figures = json.loads(output.splitlines()[-1])
    if figures["failed"]:
        print(f"  ({figures['failed']} of the next run's {figures['jobs']} analyses failed)")
    each = figures["seconds"] / figures["jobs"]
    return {"jobs": figures["jobs"], "each": each, "caller": caller / 1e6, "worker": worker / 1e6}


def report(jobs: int, memory: list[int]) -> None:
    print(f"crtcea {crtcea.__version__}, Python {platform.python_version()}, {platform.machine()}")
    print(f"\nAnalyses a minute, in a study of {jobs:,} jobs")
    one = measure("study", jobs, 1)["each"]
    print(f"  one core          {60 / one:,.0f}")
    two = measure("study", jobs, 2)["each"]
    print(f"  two cores         {60 / two:,.0f}, which is {one / two:.2f} times one core")
    dask = measure("dask", jobs, 2)["each"]
    print(f"  two Dask workers  {60 / dask:,.0f}")

    print("\nPeak memory on two cores, in MB")
    for kind in ("study", "batch"):
        for count in memory:
            run = measure(kind, count, 2)
            print(
                f"  {kind}, {run['jobs']:>7,} jobs: caller {run['caller']:.0f}, largest worker "
                f"{run['worker']:.0f}; {60 / run['each']:,.0f} a minute"
            )

    on_worker = 2 * dask
    chunk = min(chunk_size(JOBS, WORKERS, on_worker), StudyWork.most_at_once)
    overhead = measure("overhead", 10 * jobs, chunk)["each"]
    print("\nMilliseconds a job on Dask")
    print(f"  on a worker       {1e3 * on_worker:.2f}")
    print(
        f"  overhead          {1e3 * overhead:.2f}, to send, schedule, save and sum jobs that do "
        f"nothing, {chunk} to a chunk as on {WORKERS} workers"
    )
    computing, handling = JOBS * on_worker / WORKERS / 60, JOBS * overhead / 60
    print(
        f"\nEstimate, not a measurement: {JOBS:,} jobs on {WORKERS} such workers take "
        f"{max(computing, handling):.1f} to {computing + handling:.1f} minutes.\n"
        f"The workers need {computing:.1f} and the overhead {handling:.1f}; the range runs from "
        "full overlap to none. It allows nothing for the network."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int, default=3000, help="for each timing")
    parser.add_argument("--memory", type=int, nargs="+", default=[1000, 10_000], metavar="JOBS")
    parser.add_argument("--one", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.one:
        kind, jobs, size = arguments.one
        print(json.dumps(measure_here(kind, int(jobs), int(size))))
    else:
        report(arguments.jobs, arguments.memory)


if __name__ == "__main__":
    main()
