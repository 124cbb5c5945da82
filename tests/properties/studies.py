"""Small simulated evaluations, each with any mix of features.

To add a feature, write a function under `@feature` that changes a `Study`, and teach `in_pandas.py`
whatever it does to the numbers. Every property then draws it together with the others.
"""

import copy
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import tomli_w

import crtcea

#: By visit, its time in years. The second period runs into the discounted year.
TIMES = {0: 0, 1: 0.75, 2: 2}
DIMENSIONS = ("mo", "sc", "ua", "pd", "ad")
#: By name, in the order in which they are applied.
FEATURES = {}


@dataclass
class Study:
    #: A row for each person, with columns such as gp_1 for each visit. NaN is missing or dead.
    people: pd.DataFrame
    #: The evaluation file, but for the columns of cost and effect, which depend on the layout.
    tables: dict
    items: list[str]
    #: Completed copies of `people`, to be stacked below it.
    imputations: list[pd.DataFrame] = field(default_factory=list)
    #: By column. With any, the data go into a Stata file.
    value_labels: dict = field(default_factory=dict)

    def having(self, **tables):
        """A copy with these entries in place of its own, as in `analysis={"seed": 1}`."""
        other = copy.deepcopy(self)
        for name, entries in tables.items():
            other.tables[name] = other.tables.get(name, {}) | entries
        return other

    def write(self, folder, name="evaluation", data=None):
        """Returns the evaluation file. `data` is a file to name in place of the study's own."""
        own = {"file": data or self._write_data(folder)}
        if "visit" in self.tables["data"]:
            own |= {"cost": self.items, "effect": "u"}
        else:
            own["cost"] = {f"{x}_{v}": TIMES[v] for x in self.items for v in (1, 2)}
            own["effect"] = {f"u_{v}": time for v, time in TIMES.items()}
        path = folder / f"{name}.toml"
        tables = self.tables | {"data": own | self.tables["data"]}
        path.write_text(tomli_w.dumps(tables), encoding="utf-8")
        return path

    def _write_data(self, folder):
        table = self.people
        if self.imputations:
            table = pd.concat([table, *self.imputations]).reset_index(drop=True)
            table["Imputation_"] = table.index // len(self.people)
        elif "value_set" in self.tables["data"]:
            table = table.drop(columns=[f"u_{v}" for v in TIMES])
        if "visit" in self.tables["data"] and not self.imputations:
            stems = sorted({name[:-2] for name in table if name.endswith("_2")})
            table = pd.wide_to_long(table, stems, "id", "visit", "_").sort_index().reset_index()
        if self.value_labels:
            table.to_stata(folder / "trial.dta", write_index=False, value_labels=self.value_labels)
            return "trial.dta"
        table.to_csv(folder / "trial.csv", index=False)
        return "trial.csv"


def simulated(*features, seed=0):
    """Arm 1 is the control. Clusters differ in size, and about a quarter of people have a gap."""
    assert set(features) <= set(FEATURES)
    random = np.random.default_rng(seed)
    tables = {x: {} for x in ("labels", "outcomes", "scenarios")} | {
        "data": {"control": 1, "categorical": ["region"]},
        "costing": {"unit_costs": {"gp": 45, "bed": 300}},
        "analysis": {"imputations": 3, "estimand": "participant"},
        "report": {"models": ["participant"]},
    }
    study = Study(pd.concat([_arm(2, random), _arm(1, random)]), tables, ["gp", "bed"])
    for name, add in FEATURES.items():
        study.people = study.people.reset_index(drop=True)
        if name in features:
            add(study, random)
    return study


def _arm(arm, random):
    cluster = np.repeat(np.arange(6), random.permutation([7, 8, 9, 11, 12, 13]))
    size = len(cluster)
    health = random.normal(0, 0.5, 6)[cluster] + random.normal(size=size)
    people = pd.DataFrame({"id": 100 * arm + np.arange(size), "arm": arm})
    people["cluster"], people["district"] = 10 * arm + cluster, 10 * arm + cluster // 2
    people["age"] = (70 - 3 * health + random.normal(0, 5, size)).round()
    people["sex"], people["region"] = 1 + people.index % 2, 1 + people.index % 3
    for visit in TIMES:
        noise = random.normal(0.02 * arm * visit, 0.08, size)
        people[f"u_{visit}"] = np.minimum(0.6 + 0.1 * health + noise, 1).round(3)
        if visit:
            people[f"gp_{visit}"] = random.poisson(4 * np.exp(-0.2 * health)) + 1.0
            people[f"bed_{visit}"] = random.poisson(np.where(people.region == 2, 3, 1)) * 1.0
    for columns in (["u_1"], ["bed_1"], ["gp_2"], ["u_2", "gp_2", "bed_2"]):
        people.loc[random.choice(size, 4, replace=False), columns] = np.nan
    return people


def feature(add):
    FEATURES[add.__name__] = add
    return add


@feature
def three_arms(study, random):
    study.people = pd.concat([study.people, _arm(3, random)])


@feature
def no_clusters(study, random):
    study.tables["data"]["cluster"] = False


@feature
def cluster_average(study, random):
    study.tables["analysis"]["estimand"] = "cluster"


@feature
def subgroups(study, random):
    study.tables["report"]["subgroups"] = ["sex"]


@feature
def adjustment(study, random):
    study.tables["analysis"]["adjust"] = {"cost": ["age", "region"], "effect": ["u_0"]}


@feature
def discounting(study, random):
    study.tables["costing"]["discount"] = {"cost": 0.05, "effect": 0.03}


@feature
def intervention(study, random):
    spent = {"2": {"per_person": 120, "total": 900}}
    if study.tables["data"].get("cluster", True):
        spent["2"]["per_cluster"] = 400
    if 3 in study.people.arm.to_numpy():
        spent["3"] = {"per_person": 210}
    study.tables["costing"]["intervention"] = spent


@feature
def perspective(study, random):
    """Travel is in money, and is left out."""
    study.items.append("travel")
    for visit in (1, 2):
        spent = pd.Series(random.gamma(2, 30, len(study.people)).round(2))
        study.people[f"travel_{visit}"] = spent.mask(study.people.index % 17 == visit)
    study.tables["costing"] |= {
        "cost_categories": {"Health": ["gp", "bed"]},
        "perspective": ["Health", "intervention"],
    }


@feature
def eq5d_answers(study, random):
    people, dimensions = study.people, {}
    for visit in TIMES:
        names = dimensions[f"u_{visit}"] = [f"{x}_{visit}" for x in DIMENSIONS]
        utility = people[f"u_{visit}"]
        for name in names:
            answer = 1.0 + random.binomial(2, (0.9 - utility.fillna(0)).clip(0.05, 0.9))
            people[name] = pd.Series(answer).where(utility.notna())
        people[f"u_{visit}"] = crtcea.eq5d(people[names], "UK-3L")
    study.tables["data"] |= {"value_set": "UK-3L", "dimensions": dimensions}


@feature
def further_outcome(study, random):
    """Days of pain in a week, whose area under the curve is better if it is lower."""
    people = study.people
    for visit in TIMES:
        days = random.binomial(7, 0.6 - 0.05 * people.arm * visit) * 1.0
        people[f"pain_{visit}"] = pd.Series(days).where(people[f"u_{visit}"].notna())
    effect = {f"pain_{visit}": time for visit, time in TIMES.items()}
    study.tables["outcomes"]["Pain"] = {
        "effect": effect,
        "adjust": ["pain_0"],
        "lower_is_better": True,
    }


@feature
def deaths(study, random):
    """Six in each arm, whose last period's costs are recorded. All that follows is blank."""
    people = study.people
    people["died"] = np.nan
    for rows in people.groupby("arm").indices.values():
        people.loc[random.choice(rows, 6, replace=False), "died"] = [0.2, 0.4, 0.6, 0.9, 1.3, 1.8]
    for name in (name for name in people if name[-2:] in ("_1", "_2")):
        since = TIMES[int(name[-1]) - (name[:-2] in study.items)]
        people.loc[people.died <= since, name] = np.nan
    study.tables["data"]["death"] = "died"


@feature
def labels(study, random):
    study.tables["labels"] = {
        "arms": {"1": "Usual care", "2": "Exercise"},
        "columns": {"gp": "GP visits", "age": "Age"},
        "levels": {"sex": {"1": "Men", "2": "Women"}},
    }


@feature
def value_labels(study, random):
    """Only its labels now say that the region is a category."""
    del study.tables["data"]["categorical"]
    study.value_labels = {
        "arm": {arm: f"Group {'ABC'[arm - 1]}" for arm in sorted(set(study.people.arm))},
        "region": {1: "North", 2: "London", 3: "West"},
        "sex": {1: "Male", 2: "Female"},
    }


@feature
def long_layout(study, random):
    data = study.tables["data"]
    data |= {"person": "id", "visit": "visit", "times": {str(v): x for v, x in TIMES.items()}}
    study.people[[f"{item}_0" for item in study.items]] = np.nan
    if "dimensions" in data:
        data["dimensions"] = {"u": list(DIMENSIONS)}


@feature
def supplied_imputations(study, random):
    """From a program that knows nothing of deaths, and fills those blanks too."""
    for _ in range(3):
        filled = study.people.copy()
        for name in (x for x in filled if x[:-2] in (*study.items, "u", "pain")):
            if not (gaps := filled[name].isna()).all():
                filled.loc[gaps, name] = random.choice(filled[name].dropna(), gaps.sum())
        study.imputations.append(filled)
