"""A small simulated trial in linked tables, and its totals worked out one row at a time."""

import numpy as np
import pandas as pd

import crtcea
from crtcea._trial.trial import observed

START = pd.Timestamp("2023-01-01")
TIMES = {"Baseline": 0, "Month 6": 0.5, "Month 18": 1.5}
PRICES = {"gp": 40.0, "Ward A": 900.0, "ward/b": 2500.0, "5 mg tablet": 0.5, "class": 30.0}


def tables(seed=0, people=48):
    """Days are counted from `START`, and `dated` makes dates of them."""
    random = np.random.default_rng(seed)
    ids = np.array([f"p{i}" for i in range(people)])
    start = random.integers(0, 200, people)
    death = np.where(np.arange(people) % 7 == 3, start + random.integers(1, 700, people), np.nan)
    main = pd.DataFrame(
        {
            "id": ids,
            "arm": np.where(np.arange(people) % 2, "treated", "control"),
            "cluster": np.arange(people) % 8,
            "start": start,
            "age": random.integers(50, 90, people),
            "class": np.where(np.arange(people) % 2, random.integers(0, 9, people), np.nan),
        }
    )
    forms = pd.concat(
        pd.DataFrame({"id": ids, "visit": label, "u": random.uniform(0, 1, people).round(2)})[
            ~(death <= start + time * 365.25) & ((random.random(people) < 0.9) | (time == 0))
        ]
        for label, time in TIMES.items()
    )
    used = random.poisson(1.5, len(forms))
    forms["any_gp"] = np.where(used > 0, "Yes", "No")
    forms["gp"] = np.where((used > 0) & (random.random(len(forms)) < 0.95), used, np.nan)
    who = random.integers(0, people, 3 * people)
    stays = pd.DataFrame({"id": ids[who], "day": start[who] + random.integers(-90, 640, len(who))})
    stays["ward"] = random.choice(["Ward A", "ward/b"], len(who))
    stays["nights"] = random.integers(1, 9, len(who))
    who = random.integers(0, people, people)
    drugs = pd.DataFrame({"id": ids[who], "first": start[who] + random.integers(-200, 600, people)})
    drugs["last"] = (drugs["first"] + random.integers(0, 400, people)).mask(who % 3 == 0)
    drugs = drugs.assign(drug="5 mg tablet", daily=random.integers(1, 4, people))
    deaths = pd.DataFrame({"id": ids, "died": death}).dropna()
    found = {"main": main, "forms": forms, "stays": stays, "drugs": drugs, "deaths": deaths}
    return {name: table.drop_duplicates().reset_index(drop=True) for name, table in found.items()}


def dated(table, write=lambda dates: dates):
    names = [x for x in ("start", "day", "first", "last", "died") if x in table]
    return table.assign(**{x: write(START + pd.to_timedelta(table[x], "D")) for x in names})


def keywords(files, /, **changes):
    """`files` has each table, or its path. A change to a file's keys is laid over them."""
    forms = {"visit": "visit", "times": TIMES, "utility": "u", "counts": ["gp"]}
    linked = {
        "forms": forms | {"gates": {"gp": "any_gp"}},
        "stays": {"date": "day", "item": "ward", "quantity": "nights"},
        "drugs": {"start": "first", "end": "last", "per_day": "daily", "item": "drug"},
        "deaths": {"death": "died"},
    }
    linked = {x: {"file": files[x]} | own | changes.pop(x, {}) for x, own in linked.items()}
    return {
        "person": "id",
        "randomised": "start",
        "files": linked | changes.pop("files", {}),
        "unit_costs": PRICES,
        "intervention": {"treated": {"per_person": "class"}},
    } | changes


def trial(given, **changes):
    files = {name: dated(table) for name, table in given.items()}
    return crtcea.Trial(files["main"], **keywords(files, **changes))


def totals(made):
    return np.column_stack([observed(made, "cost"), observed(made, "effect")])


def by_hand(given, horizon=1.5, rate=0.0, prices=PRICES):
    """People × (cost, QALYs, cost before randomisation)."""
    rows = []
    for person in given["main"].itertuples():
        own = {name: table[table["id"] == person.id] for name, table in given.items()}
        death = (own["deaths"].died.min() - person.start) / 365.25 if len(own["deaths"]) else np.inf
        cost, before = np.nan_to_num(own["main"]["class"].item()) * prices["class"], 0
        for stay in own["stays"].itertuples():
            time, bill = (stay.day - person.start) / 365.25, stay.nights * prices[stay.ward]
            before += bill * (time < 0)
            cost += bill / (1 + rate) ** (time // 1) if 0 <= time < horizon and time <= death else 0
        for drug in own["drugs"].itertuples():
            first, last = ((x - person.start) / 365.25 for x in (drug.first, drug.last))
            yearly = 365.25 * drug.daily * prices[drug.drug]
            before += yearly * max(np.fmin(last, 0) - first, 0)
            cost += yearly * _area(max(first, 0), np.fmin(last, min(death, horizon)), rate)
        forms = own["forms"].set_index("visit").reindex(list(TIMES))
        visits = forms.gp.mask(forms.any_gp == "No", 0).to_numpy() * prices["gp"]
        times, qalys = list(TIMES.values()), 0
        for j in (1, 2):
            start, end = times[j - 1], min(times[j], death)
            if start < min(end, horizon):
                cost += visits[j] * _area(start, min(end, horizon), rate) / (end - start)
                line = [start, end], [forms.u.iloc[j - 1], forms.u.iloc[j] if death > end else 0]
                qalys += _area(start, min(end, horizon), rate, line)
        rows.append((cost, qalys, before + visits[0]))
    return np.array(rows)


def _area(start, end, rate, line=([0, 1], [1, 1])):
    pieces = [(max(start, year), min(end, year + 1), year) for year in (0, 1)]
    return sum(
        (b - a) * np.interp((a + b) / 2, *line) / (1 + rate) ** year
        for a, b, year in pieces
        if b > a
    )
