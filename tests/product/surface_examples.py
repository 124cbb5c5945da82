"""The objects and tables whose surface is recorded, made through public names from simulated data.

The samples know each by its key, so add examples and change none.
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import crtcea

FALLS = Path(__file__).parents[2] / "examples" / "falls.toml"
QUICK = {"auxiliary": ["baseline"], "imputations": 3, "cost_model": "gamma", "draws": "normal"}


def build():
    objects, tables = {}, {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", crtcea.CrtceaWarning)
        for part in (_first_release, _evaluation, _three_arms, _other_estimators):
            more_objects, more_tables = part()
            objects |= more_objects
            tables |= more_tables
    return objects, tables


def _first_release():
    simulated = crtcea.simulate_trial(
        clusters=10, cluster_size=10, size_cv=0.4, missing_cost=0.3, missing_effect=0.1, seed=1
    )
    trial = crtcea.Trial(simulated.frame)
    arm = trial.frame.dropna().query("arm == 'control'")
    arrays, covariates = (arm.cost, arm.qaly, arm.cluster), {"x": arm.baseline}
    with tempfile.TemporaryDirectory() as folder:
        imputed = crtcea.impute(trial, **QUICK)
        result = crtcea.analyse(imputed)
        objects = {
            "Auxiliaries": crtcea.choose_auxiliaries(trial, ["baseline", "area"]),
            "Departure": crtcea.Departure("cost"),
            "Description": crtcea.describe(trial),
            "Diagnosis": crtcea.diagnose(imputed),
            "Fit": crtcea.fit_arm(*arrays),
            "Icer": result.icer(),
            "Imputed": imputed,
            "Plan": crtcea.Plan(),
            "Pooled": crtcea.pool([1, 2], [1, 1]),
            "Report": crtcea.report(imputed),
            "Result": result,
            "SimulatedTrial": simulated,
            "Study": crtcea.study(
                trials=2, grid={"clusters": [4, 5]}, analysis=QUICK, output=folder, workers=1
            ),
            "TippingPoint": crtcea.tipping_point(imputed, "effect", "treatment"),
            "Trial": trial,
            "Utilities": crtcea.Utilities({"u0": 0, "u1": 1}),
        }
        tables = {
            "Imputed[0]": imputed[0],
            "Result.inb()": result.inb(),
            "Result.acceptability()": result.acceptability(),
            "Result.evpi()": result.evpi(),
            "Result.draws()": result.draws(),
            "analyse_many()": crtcea.analyse_many(trial, workers=1, **QUICK),
            "compare()": crtcea.compare(trial, imputations=3, draws="normal"),
            "read_batch() of a study": crtcea.read_batch(folder),
            "sensitivity()": crtcea.sensitivity(imputed),
        }
        tables |= {f"Report.tables[{name}]": x for name, x in objects["Report"].tables.items()}
        for model in ("gamma", "lognormal", "normal"):
            fit = crtcea.fit_arm(*arrays, model)
            tables[f"Fit.parameters, {model}"] = fit.parameters
        with_zeros = arm.cost.mask(np.arange(len(arm)) % 4 == 0, 0), *arrays[1:]
        fit = crtcea.fit_arm(*with_zeros, adjust={"cost": covariates, "effect": covariates})
        tables["Fit.parameters, two-part and adjusted"] = fit.parameters
    return objects, tables


def _evaluation():
    evaluation = crtcea.read_evaluation(FALLS)
    imputed = crtcea.impute(evaluation, imputations=2)
    report = crtcea.report(imputed, models=["normal"])
    objects = {
        "Evaluation": evaluation,
        "Evaluation, repriced": evaluation.repriced(unit_costs={"gp": 60}),
        "Imputed, repriced": imputed.repriced(unit_costs={"gp": 60}),
        "Intervention": crtcea.Intervention(per_person=1),
    }
    tables = {
        "breakdown()": crtcea.breakdown(imputed),
        "breakdown(by_visit=False)": crtcea.breakdown(imputed, by_visit=False),
        "eq5d()": crtcea.eq5d(pd.Series([11111, 21232]), "UK-3L"),
        "sensitivity() of an evaluation": crtcea.sensitivity(imputed),
        "subgroups()": crtcea.subgroups(evaluation, "sex", imputations=2),
    }
    return objects, tables | _tables_of(report, "an evaluation")


def _three_arms():
    sizes = {"clusters": 6, "cluster_size": 12}
    two = crtcea.simulate_trial(**sizes, missing_cost=0.2, seed=1).frame
    third = crtcea.simulate_trial(**sizes, mean_cost=1700, mean_effect=0.76, seed=2).frame
    third = third.query("arm == 'treatment'").assign(arm="third", cluster=lambda x: x.cluster + 100)
    frame = pd.concat([two, third], ignore_index=True)
    trial = crtcea.Trial(frame.assign(half=np.where(frame.index % 2, "odd", "even")))
    imputed = crtcea.impute(trial, imputations=2)
    result = crtcea.analyse(imputed)
    objects = {
        "Description, three arms": crtcea.describe(trial),
        "Result, three arms": result,
        "Result.against()": result.against("treatment", "third"),
    }
    tables = {
        "Result.evpi(), three arms": result.evpi(),
        "Result.frontier()": result.frontier(),
        "Result.probability_best()": result.probability_best(),
        "analyse_many(), three arms": crtcea.analyse_many(trial, workers=1, imputations=2),
        "breakdown(), three arms": crtcea.breakdown(imputed),
        "sensitivity(), three arms": crtcea.sensitivity(imputed),
        "subgroups(), three arms": crtcea.subgroups(trial, "half", imputations=2),
    }
    return objects, tables | _tables_of(crtcea.report(imputed, models=["normal"]), "three arms")


def _other_estimators():
    trial = crtcea.simulate_trial(clusters=6, cluster_size=10, missing_cost=0.2, seed=1)
    imputed = crtcea.impute(trial, imputations=2)
    bayes = crtcea.analyse(imputed, method="bayes", posterior_draws=400)
    objects = {
        "Result, Bayesian": bayes,
        "Result.model": crtcea.analyse(imputed).model,
        "Result.participant": bayes.participant,
    }
    tables = {
        "Result.draws(), Bayesian": bayes.draws(),
        "Result.inb(), Bayesian": bayes.inb(),
    }
    return objects, tables


def _tables_of(report, subject):
    return {f"Report.tables[{name}] of {subject}": x for name, x in report.tables.items()}
