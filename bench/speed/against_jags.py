"""Effective draws a second of the incremental cost, beside JAGS, on a trial of the paper's size.

    python bench/speed/against_jags.py

It needs Debian's jags and r-cran-rjags. Both samplers get the same completed data set, model and
priors, and one thread. Times are processor seconds. crtcea's are for the whole of `analyse`, and
JAGS's leave out compiling and warming up.
"""

import subprocess
import time

import measures
import numpy as np
import pandas as pd
from peers import HERE, ONE_THREAD
from run import AUXILIARY, FOLDER, paper_sized

import crtcea
from crtcea._inference.result import comparison_of

#: By form of the JAGS model: its description and its iterations.
FORMS = {
    "centred": ("A row for each person; centred cluster effects", 2000),
    "uncentred": ("A row for each person; uncentred cluster effects", 2000),
    "sums": ("The likelihood reduced by hand to cluster sums", 20000),
}
CHAINS = 4
#: In Monte Carlo standard errors.
MOST_GAP = 4


def ours(frame: pd.DataFrame) -> tuple[float, np.ndarray]:
    began = time.process_time()
    result = crtcea.analyse(crtcea.Trial(frame), method="bayes", link="identity", threads=1)
    seconds = time.process_time() - began
    draws = comparison_of(result).estimates.posterior.values
    return seconds, (draws[:, 2] - draws[:, 0]).reshape(CHAINS, -1)


def theirs(frame: pd.DataFrame, form: str, iterations: int) -> tuple[float, np.ndarray]:
    FOLDER.mkdir(parents=True, exist_ok=True)
    trial, output = FOLDER / "trial.csv", FOLDER / "jags.csv"
    frame.to_csv(trial, index=False)
    command = ["Rscript", HERE / "jags.R", trial, form, str(iterations), output]
    seconds = subprocess.run(command, check=True, stdout=subprocess.PIPE, env=ONE_THREAD).stdout
    draws = pd.read_csv(output)
    return float(seconds), (draws.treatment - draws.control).to_numpy()[None]


def main() -> None:
    frame = measures.completed(paper_sized(), AUXILIARY)
    print("| JAGS model | Its draws a second | crtcea's | Ratio | Gap in means, in SDs |")
    print("|---|--:|--:|--:|--:|")
    for form, (description, iterations) in FORMS.items():
        their_seconds, their_draws = theirs(frame, form, iterations)
        runs = [ours(frame) for _ in range(3)]
        our_seconds, our_draws = np.median([seconds for seconds, _ in runs]), runs[0][1]
        their_size, our_size = map(measures.effective_size, (their_draws, our_draws))
        gap = abs(their_draws.mean() - our_draws.mean()) / our_draws.std()
        if gap > MOST_GAP * np.sqrt(1 / their_size + 1 / our_size):
            raise AssertionError(f"The posterior means differ by {gap:.2f} SDs under {form}.")
        slow, fast = their_size / their_seconds, our_size / our_seconds
        print(f"| {description} | {slow:,.1f} | {fast:,.0f} | {fast / slow:,.0f}× | {gap:.3f} |")


if __name__ == "__main__":
    main()
