"""The keys of release 0.3.1 that say how to read and analyse a trial, each in a case that needs it.

Add to these tables for a new release, and change nothing that is in them.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import tomli_w

import crtcea

BAYES = {"method": "bayes"}
#: Each option of a plan, with a value that is not its default, and any others that this needs.
OPTIONS = {
    "missing": {"missing": "single-level"},
    "auxiliary": {"auxiliary": ["area"]},
    "cluster_size": {"cluster_size": True},
    "imputations": {"imputations": 3},
    "cost_scale": {"cost_scale": "log"},
    "draws": {"draws": "pmm"},
    "seed": {"seed": 3},
    "zero_costs": {"zero_costs": "drop"},
    "estimand": {"estimand": "cluster"},
    "method": {"method": "gee"},
    "cost_model": {"cost_model": "lognormal"},
    "link": {"link": "log"},
    "adjust": {"adjust": {"cost": ["area"], "effect": ["baseline"]}},
    "slopes": {"slopes": "by-arm"},
    "nodes": {"nodes": 20},
    "small_sample": {"small_sample": False},
    "confidence": {"confidence": 0.9},
    "prior_scale": {"prior_scale": 1, **BAYES},
    "prior_cost": {"prior_cost": [200, 300], **BAYES},
    "prior_effect": {"prior_effect": [0.03, 0.05], **BAYES},
    "posterior_draws": {"posterior_draws": 400, **BAYES},
}
COSTING = ("unit_costs", "cost_categories", "intervention", "perspective", "discount")


@functools.cache
def _simulated():
    return crtcea.simulate_trial(clusters=5, cluster_size=8, size_cv=0.3, seed=1).frame.round(3)


def people():
    """A simulated trial with nothing missing."""
    frame = _simulated().astype({"arm": object})
    return frame.assign(band=frame.index % 3, later=frame.qaly / 2, drugs=frame.cost / 4)


class Case(NamedTuple):
    """Keys as a file writes them, and how to save `people` so that they matter."""

    keys: dict
    change: Callable = lambda frame: frame
    csv: dict | None = None

    def save(self, folder):
        frame = self.change(people())
        table = pd.DataFrame({"state": [11111, 21111], "age": "18+", "utility": [1, 0.8]})
        table.to_csv(folder / "values.csv", index=False)
        if "sheet" in self.keys:
            frame = frame.set_index("arm")
            crtcea.export({"draft": frame.iloc[1:], "final": frame}, folder / "t.xlsx")
            return folder / "t.xlsx"
        frame.to_csv(folder / "t.csv", index=False, **self.csv or {})
        return folder / "t.csv"


def _renamed(key, column):
    return Case({key: "other"}, lambda frame: frame.rename(columns={column: "other"}))


def _first_is(column, value):
    return lambda frame: frame.assign(**{column: frame[column].mask(frame.index == 0, value)})


def _long(frame):
    visits = [frame.assign(wave=k, qaly=frame.qaly + k / 10, cost=frame.cost * k) for k in (0, 1)]
    return pd.concat(visits).rename_axis("who").reset_index()


def _answers(frame):
    levels = dict.fromkeys(FIVE, 1) | {"mo": 1 + (frame.qaly < 0.7)}
    return frame.assign(**levels, state=1111 + 10_000 * levels["mo"], years=70)


FIVE = ["mo", "sc", "ua", "pd", "ad"]
_VISITS = Case({"person": "who", "visit": "wave", "times": {"0": 0, "1": 1}}, _long)
_TIMED = {"cost": {"cost": 1, "drugs": 2}, "effect": {"qaly": 0, "later": 2}}
_CARE = {"cost": ["cost", "drugs"], "cost_categories": {"Care": ["cost"]}, "perspective": ["Care"]}
#: Each keyword of `read_trial`, which is also a key of [data] or of [costing].
KEYWORDS = {
    "arm": _renamed("arm", "arm"),
    "cluster": _renamed("cluster", "cluster"),
    "cost": _renamed("cost", "cost"),
    "effect": _renamed("effect", "qaly"),
    "control": Case({"control": "treatment"}),
    "treatment": Case(
        {"treatment": "treatment"},
        lambda x: x.assign(arm=x.arm.mask(x.cluster >= x.cluster.max() - 1, "third")),
    ),
    "unclustered": Case({"unclustered": ["control"]}),
    "clusters_restart": Case({"clusters_restart": True}, lambda x: x.assign(cluster=x.cluster % 5)),
    "drop_missing_arm": Case({"drop_missing_arm": True}, _first_is("arm", None)),
    "missing_values": Case({"missing_values": {"cost": [-99]}}, _first_is("cost", -99)),
    "decimal": Case(
        {"decimal": ","},
        lambda x: x.assign(cost=[f"1.{200 + k}" for k in x.index], qaly=x.index % 7),
    ),
    "categorical": Case({"categorical": ["band"]}),
    "person": _VISITS,
    "visit": _VISITS,
    "times": _VISITS,
    "value_set": Case({"effect": "state", "value_set": "UK-3L"}, _answers),
    "dimensions": Case({"effect": "u", "value_set": "UK-3L", "dimensions": {"u": FIVE}}, _answers),
    "demographics": Case(
        {"effect": "state", "value_set": "values.csv", "demographics": {"age": "years"}}, _answers
    ),
    "death": Case(
        {**_TIMED, "death": "died"}, lambda x: x.assign(died=np.where(x.index % 9, np.nan, 1.5))
    ),
    "sheet": Case({"sheet": "final"}),
    "encoding": Case(
        {"encoding": "cp1251"},
        lambda x: x.replace({"arm": {"treatment": "Лечение"}}),
        {"encoding": "cp1251"},
    ),
    "unit_costs": Case({"unit_costs": {"cost": 2}}),
    "cost_categories": Case(_CARE),
    "perspective": Case(_CARE),
    "intervention": Case(
        {"intervention": {"treatment": {"per_person": 30, "per_cluster": 100, "total": 500}}}
    ),
    "discount": Case({**_TIMED, "discount": {"cost": 0.035, "effect": 0.015}}),
}


def tables(data, keys):
    """The [data] and [costing] of an evaluation of the file `data`."""
    return {
        "data": {"file": data.name} | {x: keys[x] for x in keys if x not in COSTING},
        "costing": {x: keys[x] for x in keys if x in COSTING},
    }


def evaluation_file(folder, document):
    path = folder / "evaluation.toml"
    path.write_text(tomli_w.dumps({"format": 1, **document}), encoding="utf-8")
    return path
