"""The simulated trial of the manual's short examples. Run this file to write small_trial.csv.

It has 767 people in 30 clusters, with one cost and one QALY each, and some of both are missing.
No value in it comes from a real person.
"""

from pathlib import Path

import pandas as pd

import crtcea


def small_trial() -> pd.DataFrame:
    # Sizes vary, or the examples that impute from cluster size would set it aside.
    frame = crtcea.simulate_trial(size_cv=0.5, missing_cost=0.3, missing_effect=0.15, seed=1).frame
    return frame.round({"cost": 2, "qaly": 5, "baseline": 3, "area": 3})


if __name__ == "__main__":
    small_trial().to_csv(Path(__file__).with_name("small_trial.csv"), index=False)
