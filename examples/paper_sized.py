"""A simulated trial shaped like the paper's. Run this file to write simulated_trial.csv.

Its sizes, missing shares, means and ICCs are those that Díaz-Ordaz, Kenward and Grieve report for
the PoNDER trial. No value in it comes from a real person.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import crtcea

PEOPLE = (911, 1730)
CLUSTERS = (38, 63)


def paper_sized(people: int = 1, clusters: int = 1) -> pd.DataFrame:
    """With so many times the people in each cluster, and so many times the clusters."""
    frame = crtcea.simulate_trial(
        clusters=tuple(clusters * count for count in CLUSTERS),
        cluster_size=40 * people,
        size_cv=0.8,
        mean_cost=(275, 258),
        mean_effect=(0.027, 0.030),
        effect_sd=0.025,
        cost_icc=0.17,
        effect_icc=0.04,
        missing_cost=(0.441, 0.266),
        missing_effect=(0.043, 0.034),
        missing_clusters=(15 / 38, 16 / 63),
        seed=7,  # Its costs are missing in the paper's shares, 44% and 27%.
    ).frame
    # Thin each arm to its exact size at random, leaving somebody in every cluster.
    random = np.random.default_rng(0)
    turn = pd.Series(random.random(len(frame)) * frame.cluster.duplicated())
    room = np.array(PEOPLE)[frame.arm.cat.codes] * people * clusters
    frame = frame[turn.groupby(frame.arm, observed=True).rank(method="first") <= room]
    frame = frame.assign(age=random.normal(31, 5.5, len(frame)).round().astype(int))
    return frame.round({"cost": 2, "qaly": 5, "baseline": 3, "area": 3}).reset_index(drop=True)


if __name__ == "__main__":
    paper_sized().to_csv(Path(__file__).with_name("simulated_trial.csv"), index=False)
