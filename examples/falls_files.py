"""The simulated trial of falls.py, as a trials unit would deliver it. Run this file to write the
tables in the folder falls_files.

No value in it comes from a real person, and the prices and their index are made up.
"""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd

VISITS = ("Baseline", "6 months", "12 months")
ANSWERS = dict(enumerate(["No problems", "Slight", "Moderate", "Severe", "Extreme"], start=1))
DIMENSIONS = {
    "mo": "mobility",
    "sc": "self_care",
    "ua": "usual_activities",
    "pd": "pain",
    "ad": "anxiety",
}
COUNTS = {"gp": "gp_visits", "nurse": "nurse_visits", "carer": "carer_hours"}
PRICES = pd.DataFrame(
    [
        ("gp_visits", "visit", 42, "2023/24", "Primary care"),
        ("nurse_visits", "visit", 20, "2025/26", "Primary care"),
        ("carer_hours", "hour", 18, "2025/26", "Unpaid care"),
        ("Medical ward", "night", 440, "2024/25", "Hospital"),
        ("Orthopaedic ward", "night", 560, "2024/25", "Hospital"),
        ("sessions", "class attended", 45, "2025/26", ""),
        ("training", "practice", 2400, "2025/26", ""),
    ],
    columns=["item", "unit", "cost", "price_year", "category"],
).assign(source="Made up")
INFLATION = pd.DataFrame({"year": ["2023/24", "2024/25", "2025/26"], "index": [100, 104, 107.1]})


def falls_files(seed: int = 1) -> dict[str, pd.DataFrame]:
    random = np.random.default_rng(seed)
    trial = runpy.run_path(str(Path(__file__).with_name("falls.py")))["falls_trial"]()
    trial["id"] = [f"F{number:03}" for number in trial["id"]]
    trial["start"] = random.integers(0, 365, len(trial))
    # Those who withdrew took back their consent to the use of their hospital records.
    trial["linked"] = trial.falls.notna()
    dead = trial[trial.died.notna()]
    return {
        "randomisation": pd.DataFrame(
            {
                "id": trial["id"],
                "practice": trial.practice,
                "allocation": trial.group.map({1: "Usual care", 2: "Exercise"}),
                "randomised": dated(trial.start),
                "age": trial.age,
                "sex": trial.sex.map({1: "Men", 2: "Women"}),
                "sessions": trial.sessions,
                "falls": trial.falls,
                "records_linked": yes_or_no(trial.linked),
            }
        ),
        "questionnaires": questionnaires(trial, random),
        "admissions": admissions(trial[trial.linked], random),
        "deaths": pd.DataFrame(
            {"id": dead["id"], "date_of_death": dated(dead.start + (dead.died * 365.25).round())}
        ),
        "prices": PRICES,
        "inflation": INFLATION,
    }


def questionnaires(trial: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Nobody returns one after their death. A few users do not say how much they used."""
    parts = []
    for number, visit in enumerate(VISITS):
        form = pd.DataFrame({"id": trial["id"], "visit": visit})
        for short, name in DIMENSIONS.items():
            form[name] = trial[f"{short}{number}"].map(ANSWERS)
        for short, name in COUNTS.items():
            later = trial[f"{short}1"].fillna(trial[f"{short}1"].mean())
            earlier = pd.Series(random.poisson(0.5 * (later + later.median())))
            used = trial[f"{short}{number}"] if number else earlier
            form[f"any_{short}"] = yes_or_no(used > 0)
            form[name] = used.where((used > 0) & (random.random(len(used)) > 0.03))
        parts.append(form[trial[f"mo{number}"].notna()])
    return pd.concat(parts).sort_index(kind="stable")


def admissions(trial: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """The records run from six months before randomisation to fifteen months after it."""
    parts, last = [], (trial.died * 365.25).round().fillna(np.inf)
    others = [random.poisson(6, len(trial)) * (random.random(len(trial)) < x) for x in (0.15, 0.08)]
    periods = {(-182, 0): others[0], (0, 183): trial.bed1, (183, 366): trial.bed2}
    for (start, end), nights in (periods | {(366, 457): others[1]}).items():
        day = np.floor(start + random.random(len(trial)) * (last.clip(upper=end) - start))
        stays = pd.DataFrame(
            {
                "id": trial["id"],
                "admitted": dated(trial.start + day),
                "discharged": dated(trial.start + day + np.nan_to_num(nights)),
                "ward": random.choice(PRICES["item"][3:5], len(trial), p=[0.7, 0.3]),
            }
        )
        parts.append(stays[(nights > 0) & (last >= start)])
    return pd.concat(parts).sort_index(kind="stable")


def dated(days: pd.Series) -> pd.Series:
    return (pd.Timestamp("2023-04-01") + pd.to_timedelta(days, "D")).dt.strftime("%d/%m/%Y")


def yes_or_no(truths: pd.Series) -> pd.Series:
    return truths.map({True: "Yes", False: "No"})


if __name__ == "__main__":
    for title, table in falls_files().items():
        path = Path(__file__).with_suffix("") / f"{title}.csv"
        table.to_csv(path, index=False, float_format="%g")
