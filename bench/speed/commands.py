"""How long the commands take from start to end, over the time to import pandas."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import measures

TRIAL = Path(__file__).resolve().parents[2] / "examples" / "simulated_trial.csv"


def start_to_end(auxiliary: list[str], folder: Path) -> Iterator[tuple[str, str]]:
    data = [TRIAL, "--auxiliary", ",".join(auxiliary), "--threads", "1"]
    commands = {
        "`crtcea --help`": ["--help"],
        "`crtcea analyse`": ["analyse", *data],
        "`crtcea report`, as HTML": ["report", *data, "-o", folder / "report.html"],
    }
    lines = [["-c", "import pandas"], *(["-m", "crtcea", *words] for words in commands.values())]
    run = partial(subprocess.run, check=True, capture_output=True)
    pandas, *others = measures.seconds(*(partial(run, [sys.executable, *x]) for x in lines))
    for name, taken in zip(commands, others, strict=True):
        yield name, f"{taken / pandas:.2f} times the time to import pandas"
