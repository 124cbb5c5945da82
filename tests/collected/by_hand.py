"""Trials small enough to work with a pencil."""

import pandas as pd

import crtcea
from crtcea._trial.trial import observed


def people(**columns):
    """Eight people in two arms of two clusters. The lists are the first people's values; anybody
    else has a cost of 100 times their row, and utilities that fall from 0.8."""
    frame = pd.DataFrame({"arm": ["control"] * 4 + ["treated"] * 4})
    frame["cluster"] = [1, 1, 2, 2, 3, 4, 4, 4]
    for visit in range(3):
        frame[f"u{visit}"] = 0.8 - frame.index / 100 - visit / 10
        frame[f"c{visit}"] = 100.0 * frame.index
    for name, values in columns.items():
        if name not in frame:
            frame[name] = float("nan")
        frame.loc[: len(values) - 1, name] = pd.Series(values, dtype=float)
    return frame


def trial(frame, **options):
    year = {"cost": {"c1": 0.5, "c2": 1}, "effect": crtcea.Utilities({"u0": 0, "u1": 0.5, "u2": 1})}
    return crtcea.Trial(frame, **year | options)


def totals(made, outcome):
    """Each person's total as Python forms it, after checking that the core's has the same mean."""
    found = observed(made, outcome)
    result = crtcea.analyse(made, missing="complete-case", estimand="participant")
    whole = pd.Series(found).where(pd.notna(observed(made, "cost") + observed(made, "effect")))
    means = whole.groupby(made.frame.arm.to_numpy()).mean()
    assert (abs(result.arms[f"mean_{outcome}"] - means) < 1e-9).all()
    return found
