"""Time crtcea beside R, check that the answers agree, and print the tables of docs/performance.md.

    python bench/speed/run.py [--only peers|itself] [--trials paper pbs people clusters]

It installs any absent peer from Debian, and takes about an hour for all four trials.
"""

import argparse
import platform
import runpy
import warnings
from collections.abc import Iterator
from pathlib import Path

import against_itself
import against_peers
import commands
import measures
import pandas as pd
import stages
from peers import Peers, install

import crtcea
from crtcea import _core

ROOT = Path(__file__).resolve().parents[2]
FOLDER = ROOT / "build" / "bench"
PBS = ROOT.parent / "shared" / "data" / "pbs_wide.csv"
AUXILIARY = ["baseline", "area", "age"]
NAMES = {
    "paper": "Paper's size",
    "pbs": "PBS",
    "people": "Ten times the people",
    "clusters": "Ten times the clusters",
}

paper_sized = runpy.run_path(str(ROOT / "examples" / "paper_sized.py"))["paper_sized"]


def trial(name: str) -> tuple[pd.DataFrame, list[str]]:
    if name != "pbs":
        return paper_sized(**({} if name == "paper" else {name: 10})), AUXILIARY
    frame = pd.read_csv(PBS).rename(columns={"site": "cluster"})
    return frame.assign(arm=frame.trt.map({1: "control", 2: "treatment"})), ["age", "gender", "c0"]


def comparisons(peers: Peers, name: str) -> Iterator[against_peers.Comparison]:
    frame, auxiliary = trial(name)
    small = name in ("paper", "pbs")
    yield from against_peers.fits(peers, measures.completed(frame, auxiliary))
    yield from against_peers.samplers(peers, frame, auxiliary, 8000)
    if small:  # On the larger trials the R route takes too long to wait for.
        yield from against_peers.route(peers, frame, auxiliary)
    if name == "paper":
        yield against_peers.visits(peers, frame, auxiliary, 8000)


def beside_peers(names: list[str], rounds: int) -> None:
    print(f"Peers: {install()}\n")
    peers = Peers(FOLDER)
    print("| Trial | Work, both arms | Peer | Its time | crtcea's | Ratio | Gap in SEs |")
    print("|---|---|---|--:|--:|--:|--:|")
    for name in names:
        if name == "pbs" and not PBS.exists():
            print(f"| PBS | Skipped: there is no {PBS} | | | | | |")
            continue
        for runs in zip(*(list(comparisons(peers, name)) for _ in range(rounds)), strict=True):
            times = measures.compared([(run.theirs, run.ours) for run in runs])
            row, gap = runs[0], max(run.gap for run in runs)
            print(f"| {NAMES[name]} | {row.work} | {row.peer} | {times} | {gap:.3f} |", flush=True)
    peers.close()


def beside_itself() -> None:
    trials = {NAMES[name]: trial(name)[0] for name in ("paper", "people", "clusters")}
    frame = trials[NAMES["paper"]]
    FOLDER.mkdir(parents=True, exist_ok=True)
    stages.report(frame, AUXILIARY)
    print("\n| Measure | Result |\n|---|---|")
    for rows in (
        against_itself.scaling(trials, AUXILIARY),
        against_itself.where_time_goes(frame, AUXILIARY),
        against_itself.variants(frame, AUXILIARY),
        against_itself.whole_evaluation(frame, AUXILIARY, FOLDER),
        commands.start_to_end(AUXILIARY, FOLDER),
    ):
        for row in rows:
            print("| {} | {} |".format(*row), flush=True)
    print(
        "| {} | {} |".format(*against_itself.memory(paper_sized(clusters=379), AUXILIARY, FOLDER))
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("peers", "itself"))
    parser.add_argument("--trials", nargs="+", choices=NAMES, default=list(NAMES))
    parser.add_argument("--rounds", type=int, default=5, help="the turns that each side takes")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", crtcea.CrtceaWarning)
    print("crtcea", crtcea.__version__, _core.instruction_set(), platform.python_version())
    if arguments.only != "itself":
        beside_peers(arguments.trials, arguments.rounds)
    if arguments.only != "peers":
        beside_itself()


if __name__ == "__main__":
    main()
