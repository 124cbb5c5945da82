"""How well each method did, from running sums, so that memory does not grow with the trials."""

from typing import Any

import numpy as np
import pandas as pd

from crtcea._arrays import Floats
from crtcea._batch.rows import ARM_MEANS
from crtcea._inference.contrasts import gain_sign

_MEASURES = (
    "bias",
    "relative_bias",
    "empirical_se",
    "model_se",
    "coverage",
    "power",
    "failure_rate",
    "warning_rate",
)
TABLE_COLUMNS = (
    *("scenario", "method", "quantity", "threshold", "truth", "trials", "failures"),
    *(name + suffix for name in _MEASURES for suffix in ("", "_mc")),
    *("first_error", "first_warning"),
)
_SUMS = ("n", "d", "d2", "d3", "d4", "v", "v2", "covered", "rejected", "warned")


class Tally:
    """Sums for each scenario, method and quantity.

    `inputs` are a study's, as its manifest stores them. Rows must come in the order of their jobs;
    the sums are then the same to the last bit however the rows were divided.
    """

    def __init__(self, inputs: dict[str, Any]) -> None:
        self._scenarios, self._methods = inputs["scenarios"], list(inputs["methods"])
        self._cells = pd.DataFrame(
            [
                (name, method, *truth)
                for name, scenario in self._scenarios.items()
                for method in self._methods
                for truth in _truths(
                    _true_means(inputs, scenario, method),
                    inputs["thresholds"],
                    scenario.get("lower_is_better", False),
                )
            ],
            columns=list(TABLE_COLUMNS[:5]),
        )
        self._index = _keys(self._cells)
        count = len(self._cells)
        self._trials = np.zeros(count, dtype=np.int64)
        self._sums = np.zeros((count, len(_SUMS)))
        #: Each cell's first estimate. Powers are taken about it, so a large bias costs no digits.
        self._origin = np.full(count, np.nan)
        self._first: dict[str, dict[int, str]] = {"error": {}, "warnings": {}}

    def add(self, rows: pd.DataFrame) -> None:
        cell = self._index.get_indexer(_keys(rows))
        np.add.at(self._trials, cell, 1)
        for column, first in self._first.items():
            said = rows[column].notna().to_numpy()
            for place, text in zip(cell[said].tolist(), rows[column][said], strict=True):
                first.setdefault(place, text)

        succeeded = rows["error"].isna().to_numpy()
        cell, warned = cell[succeeded], rows["warnings"].notna().to_numpy()[succeeded]
        estimate, se, lower, upper = (
            rows[name].to_numpy()[succeeded] for name in ("estimate", "se", "lower", "upper")
        )
        places, firsts = np.unique(cell, return_index=True)
        new = np.isnan(self._origin[places])
        self._origin[places[new]] = estimate[firsts[new]]
        truth, d = self._cells["truth"].to_numpy()[cell], estimate - self._origin[cell]
        covered, rejected = (lower <= truth) & (truth <= upper), (lower > 0) | (upper < 0)
        with np.errstate(over="ignore", invalid="ignore"):
            d2, v = d * d, se * se
            terms = [np.ones_like(d), d, d2, d2 * d, d2 * d2, v, v * v, covered, rejected, warned]
            np.add.at(self._sums, cell, np.column_stack(terms))

    def table(self) -> pd.DataFrame:
        sums, truth = dict(zip(_SUMS, self._sums.T, strict=True)), self._cells["truth"].to_numpy()
        failures = self._trials - sums["n"].astype(np.int64)
        with np.errstate(all="ignore"):
            measures = _measures(sums, self._origin - truth)
            measures["failure_rate"] = _proportion(failures, self._trials)
            scale, (bias, error) = np.where(truth == 0, np.nan, truth), measures["bias"]
            measures["relative_bias"] = bias / scale, error / abs(scale)
        for values in measures["power"]:  # That an arm's mean is not zero is of no interest.
            values[self._cells["quantity"].isin(ARM_MEANS)] = np.nan
        table = self._cells.assign(trials=self._trials, failures=failures)
        for name in _MEASURES:
            table[name], table[f"{name}_mc"] = measures[name]
        for name, first in zip(TABLE_COLUMNS[-2:], self._first.values(), strict=True):
            table[name] = pd.Series(first, index=table.index, dtype="string")
        for place, (name, levels) in enumerate(_factors(self._scenarios).items(), start=1):
            table.insert(place, name, table["scenario"].map(levels))
        return table


def _measures(sums: dict[str, Floats], offset: Floats) -> dict[str, tuple[Floats, Floats]]:
    """Each measure with its Monte Carlo error. `offset` is the sums' origin minus the truth.

    With m2 and m4 the central moments of n estimates, their variance s² has the variance
    (m4 - s⁴ (n - 3) / (n - 1)) / n whatever their distribution. An SE's error is half its square's
    error over itself.
    """
    n = sums["n"]
    d, d2, d3, d4, v, v2 = (sums[name] / n for name in ("d", "d2", "d3", "d4", "v", "v2"))
    variance = np.maximum(d2 - d**2, 0) * n / (n - 1)
    m4 = d4 - 4 * d * d3 + 6 * d**2 * d2 - 3 * d**4
    empirical, model = np.sqrt(variance), np.sqrt(v)
    variance_error = np.sqrt((m4 - variance**2 * (n - 3) / (n - 1)) / n)
    return {
        "bias": (offset + d, empirical / np.sqrt(n)),
        "empirical_se": (empirical, variance_error / (2 * empirical)),
        "model_se": (model, np.sqrt(np.maximum(v2 - v**2, 0) / (n - 1)) / (2 * model)),
        "coverage": _proportion(sums["covered"], n),
        "power": _proportion(sums["rejected"], n),
        "warning_rate": _proportion(sums["warned"], n),
    }


def _proportion(count: np.ndarray, total: np.ndarray) -> tuple[Floats, Floats]:
    share = count / total
    return share, np.sqrt(share * (1 - share) / total)


def _keys(rows: pd.DataFrame) -> pd.MultiIndex:
    labels = [rows[name].to_numpy(dtype=object) for name in ("scenario", "method", "quantity")]
    return pd.MultiIndex.from_arrays([*labels, rows["threshold"].fillna(-1).to_numpy()])


def _true_means(inputs: dict[str, Any], scenario: dict[str, Any], method: str) -> list[float]:
    """Of the average that the method estimates. Format 1 knew only the mean over clusters."""
    if "truth" in scenario:
        return list(scenario["truth"][inputs["averages"][method]])
    costs, effects = scenario["options"]["mean_cost"], scenario["options"]["mean_effect"]
    return [costs[0], effects[0], costs[1], effects[1]]


def _truths(
    true_means: list[float], thresholds: list[float], lower_is_better: bool
) -> list[tuple[str, float, float]]:
    """Each quantity, its threshold and its true value."""
    cost_0, effect_0, cost_1, effect_1 = true_means
    cost, effect = cost_1 - cost_0, effect_1 - effect_0
    truths = []
    for threshold in thresholds:
        # 20000 × (0.71 - 0.70) - 200 is meant to be zero, and to have no relative bias.
        rounding = 1e-14 * (threshold * (abs(effect_0) + abs(effect_1)) + cost_0 + cost_1)
        inb = threshold * gain_sign(lower_is_better) * effect - cost
        truths.append(("inb", threshold, inb if abs(inb) > rounding else 0.0))
    means = dict(zip(ARM_MEANS, true_means, strict=True))
    others = {"cost": cost, "effect": effect, **means}
    return truths + [(name, np.nan, value) for name, value in others.items()]


def _factors(scenarios: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """By scenario, the level of each named axis and the value of each option that varies."""
    factors: dict[str, dict[str, Any]] = {}
    for name, scenario in scenarios.items():
        for axis, level in scenario["levels"].items():
            factors.setdefault(axis, {})[name] = level
    for option in dict.fromkeys(x for each in scenarios.values() for x in each["options"]):
        values = {
            name: each["options"][option]
            for name, each in scenarios.items()
            if option in each["options"]
        }
        if option in factors or option == "population" or len(set(map(str, values.values()))) == 1:
            continue
        if all(isinstance(value, list) for value in values.values()):
            alike = all(control == treatment for control, treatment in values.values())
            kind = int if option == "clusters" else float
            values = {
                name: kind(pair[0]) if alike else "{:.12g}/{:.12g}".format(*pair)
                for name, pair in values.items()
            }
        factors[option] = values
    return factors
