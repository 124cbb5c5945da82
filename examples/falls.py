"""A simulated trial of falls prevention in general practices. Run this file to write falls.csv.

It has what a real one collects: EQ-5D-5L answers and counts of resource use at each visit, the cost
of training each practice, and deaths. No value in it comes from a real person.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

PRACTICES = 36
DIMENSIONS = ("mo", "sc", "ua", "pd", "ad")
#: Mean use in six months, and how steeply it rises with frailty.
RESOURCES = {"gp": (3.0, 0.3), "nurse": (2.0, 0.4), "bed": (1.1, 0.7), "carer": (14.0, 0.6)}


def falls_trial(seed: int = 11) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    sizes = random.integers(10, 36, PRACTICES)
    practice = np.repeat(np.arange(PRACTICES), sizes)
    people, treated = len(practice), practice % 2 == 1
    area = random.normal(0, 0.2, PRACTICES)[practice]
    age = np.round(random.normal(80, 5.5, people)).clip(70)
    frailty = 0.06 * (age - 80) + area + random.normal(0, 0.9, people)
    sessions = random.binomial(8, special.expit(1.2 - 0.3 * frailty + random.normal(0, 1, people)))
    gain = treated * 0.02 * sessions
    died = random.exponential(size=people) / (0.05 * np.exp(0.7 * frailty))
    frame = pd.DataFrame(
        {
            "id": np.arange(people) + 1,
            "practice": practice + 1,
            "group": treated + 1,
            "age": age,
            "sex": 1 + (random.random(people) < 0.58),
            "training": np.where(
                treated, np.round(random.normal(2400, 400, PRACTICES), -1)[practice], np.nan
            ),
            "sessions": np.where(treated, sessions, np.nan),
            "died": np.where(died < 1, died.round(2).clip(0.01, 0.99), np.nan),
        }
    )
    traits, left = random.normal(0, 0.7, (len(DIMENSIONS), people)), np.zeros(people, dtype=bool)
    for visit, time in enumerate((0, 0.5, 1)):
        state = frailty + 0.15 * time - gain * (time > 0) + random.normal(0, 0.3, people)
        left |= (time > 0) & (random.random(people) < special.expit(-2.4 + 0.6 * frailty))
        gone = left | (frame.died <= time)
        for name, trait in zip(DIMENSIONS, traits, strict=True):
            level = 1 + np.digitize(
                0.8 * state + trait + random.normal(0, 0.4, people), [0, 1, 2, 2.9]
            )
            skipped = (time > 0) & (random.random(people) < 0.004)
            frame[f"{name}{visit}"] = np.where(gone, np.nan, np.where(skipped, 9, level))
        # Practices' records give resource use up to a death, but not for those who withdrew.
        alive = np.clip(2 * (frame.died.fillna(2) - time) + 1, 0, 1)
        for name, (mean, slope) in RESOURCES.items() if visit else ():
            shape = 0.15 if name in ("bed", "carer") else 2
            rate = mean * np.exp(slope * state) * alive * random.gamma(shape, 1 / shape, people)
            frame[f"{name}{visit}"] = np.where(left | (alive == 0), np.nan, random.poisson(rate))
    rate = np.exp(0.4 * frailty - 1.6 * gain) * frame.died.fillna(1)
    return frame.assign(falls=np.where(left, np.nan, random.poisson(rate)))


if __name__ == "__main__":
    falls_trial().to_csv(Path(__file__).with_name("falls.csv"), index=False, float_format="%g")
