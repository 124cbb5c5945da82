"""How the time and memory of reading linked files grow with their rows. All are simulated."""

import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

import crtcea

ROWS_A_PERSON, ITEMS = 50, 2000
EVALUATION = """
[data]
file = "people.csv"
person = "id"
randomised = "start"

[files.forms]
file = "forms.csv"
visit = "visit"
times = { 0 = 0, 1 = 0.5, 2 = 1 }
utility = "utility"

[files.events]
file = "events.csv"
date = "date"
item = "code"

[costing]
prices = "prices.csv"
"""


def write(folder: Path, people: int) -> Path:
    random = np.random.default_rng(0)
    ids, start = np.char.add("P", np.arange(people).astype(str)), random.integers(0, 700, people)
    dates = pd.date_range("2020-10-01", periods=1400).strftime("%d/%m/%Y")
    who, cluster = np.arange(people).repeat(ROWS_A_PERSON), np.arange(people) // 50
    codes = np.char.add("C", np.arange(ITEMS).astype(str))
    tables = {
        "people": {"id": ids, "arm": cluster % 2, "cluster": cluster, "start": dates[start + 90]},
        "forms": {
            "id": ids.repeat(3),
            "visit": np.tile([0, 1, 2], people),
            "utility": random.random(3 * people).round(3),
        },
        "events": {
            "id": ids[who],
            "episode": np.arange(len(who)),
            "date": dates[start[who] + random.integers(0, 550, len(who))],
            "code": random.choice(codes, len(who)),
        },
        "prices": {"item": codes, "cost": random.gamma(1, 200, ITEMS).round(2)},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    (folder / "evaluation.toml").write_text(EVALUATION)
    return folder / "evaluation.toml"


def time_and_memory(small: Path, file: Path) -> tuple[float, float]:
    """For a process of its own. The memory is its peak in MB, above that after `small`."""
    crtcea.read_evaluation(small)
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    crtcea.read_evaluation(file)
    taken = time.perf_counter() - start
    return taken, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024


def main() -> None:
    # Linux counts a parent's peak in its child's, so the files too are written by a worker.
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        sizes = (200, 2000, 20_000)
        small, *files = pool.map(write, [Path(tempfile.mkdtemp(dir=folder)) for _ in sizes], sizes)
        found = np.array(list(pool.map(time_and_memory, [small] * 10, files * 5))).reshape(5, 2, 2)
    for people, (taken, memory) in zip(sizes[1:], np.median(found, axis=0), strict=True):
        print(f"{people * ROWS_A_PERSON:,} rows: {taken:.2f} s and {memory:.0f} MB")
    for name, ratios in zip(("time", "memory"), (found[:, 1] / found[:, 0]).T, strict=True):
        print(f"{median(ratios):.1f} times the {name} ({min(ratios):.1f} to {max(ratios):.1f})")


if __name__ == "__main__":
    main()
