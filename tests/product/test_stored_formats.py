"""Plans and results that users have saved must open in every release. Never change a sample."""

import dataclasses
import json
import pickle
from pathlib import Path

import pytest

import crtcea

SAMPLES = Path(__file__).parent / "samples"
SAVED_PLAN = {
    "missing": "single-level",
    "auxiliary": {"control": ["baseline"], "treatment": ["baseline", "area"]},
    "cluster_size": True,
    "method": "model",
    "cost_model": "lognormal",
    "cost_scale": "log",
    "imputations": 3,
    "small_sample": False,
    "seed": 12,
    "zero_costs": "drop",
    "link": "log",
    "draws": "pmm",
    "adjust": {"effect": ["baseline"]},
    "nodes": 70,
    "confidence": 0.9,
}


def leaves(document, path=()):
    if isinstance(document, dict | list):
        items = document.items() if isinstance(document, dict) else enumerate(document)
        return {k: v for key, item in items for k, v in leaves(item, (*path, key)).items()}
    return {path: document}


def test_a_plan_of_format_1_opens():
    assert crtcea.Plan.read(SAMPLES / "plan-1.toml") == crtcea.Plan(**SAVED_PLAN)


def test_a_plan_of_format_2_opens():
    options = {"estimand": "cluster", "slopes": "by-arm", "adjust": {"effect": ["baseline"]}}
    assert crtcea.Plan.read(SAMPLES / "plan-2.toml") == crtcea.Plan(**options, imputations=3)


def test_a_plan_of_format_3_opens():
    priors = {"prior_scale": 0.4, "prior_cost": (100, 500), "prior_effect": (0.03, 0.1)}
    expected = crtcea.Plan(method="bayes", missing="joint", posterior_draws=400, **priors)
    assert crtcea.Plan.read(SAMPLES / "plan-3.toml") == expected


def test_a_plan_of_format_4_opens():
    assert crtcea.Plan.read(SAMPLES / "plan-4.toml") == crtcea.Plan(sites="random", imputations=3)


def test_a_plan_that_0_1_wrote_by_default_still_runs_the_papers_model(frame, tmp_path):
    lines = [
        "format = 1",
        'method = "model"',
        'cost_model = "gamma"',
        'link = "auto"',
        'draws = "normal"',
    ]
    (tmp_path / "plan.toml").write_text("\n".join(lines))
    plan = crtcea.analyse(crtcea.Trial(frame), crtcea.Plan.read(tmp_path / "plan.toml")).plan
    assert (plan.estimand, plan.draws) == ("model", "normal")


@pytest.mark.parametrize(
    "name",
    [
        "result-1.json",
        "result-2.json",
        "result-3.json",
        "result-3-bayes.json",
        "result-4-sites.json",
    ],
)
def test_a_result_of_each_format_opens_whole(name):
    stored = leaves(json.loads((SAMPLES / name).read_text(encoding="utf-8")))
    again = leaves(json.loads(crtcea.Result.read(SAMPLES / name).to_json()))
    stored = {path: value for path, value in stored.items() if path[-1] != "version"}
    for path, value in stored.items():
        assert again[path] == (pytest.approx(value, rel=1e-7) if type(value) is float else value)


def test_a_result_of_format_4_opens_whole_and_counts_a_fall_as_the_gain():
    stored = json.loads((SAMPLES / "result-4.json").read_text(encoding="utf-8"))
    result = crtcea.Result.read(SAMPLES / "result-4.json")
    again = leaves(json.loads(result.to_json([100, 200])))
    for path, value in leaves(stored).items():
        if path[-1] != "version":
            assert again[path] == (
                pytest.approx(value, rel=1e-7) if type(value) is float else value
            )
    assert result.increments["estimate"]["effect"] < 0
    assert result.icer().verdict == result.model.icer().verdict == "more costly and more effective"


@pytest.mark.parametrize("options", [{}, SAVED_PLAN, {"auxiliary": {1: ['a "b"', "é"], 2: []}}])
def test_a_plan_survives_toml_and_pickle_and_cannot_change(options, tmp_path):
    plan = crtcea.Plan(**options)
    plan.write(tmp_path / "plan.toml")
    assert (
        len({plan, crtcea.Plan.read(tmp_path / "plan.toml"), pickle.loads(pickle.dumps(plan))}) == 1
    )
    with pytest.raises(dataclasses.FrozenInstanceError):
        plan.seed = 1
    with pytest.raises(TypeError):
        plan.adjust["cost"] = ["age"]


@pytest.mark.parametrize(
    "options",
    [{"imputations": 3}, {"missing": "complete-case", "small_sample": False, "method": "gee"}],
)
def test_a_result_survives_json(frame, options, tmp_path):
    result = crtcea.analyse(crtcea.Trial(frame.assign(arm=frame.arm == "treatment")), **options)
    (tmp_path / "result.json").write_text(result.to_json())
    stored = crtcea.Result.read(tmp_path / "result.json")
    assert stored.inb(12345).equals(result.inb(12345))
    assert str(stored) == str(result)


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (crtcea.Plan.read, "format = 99", "Upgrade"),
        (crtcea.Plan.read, "seed = ", "not valid TOML"),
        (crtcea.Result.read, '{"format": 99}', "Upgrade"),
        (crtcea.Result.read, '{"format": 1, "pl', "not a whole"),
        (crtcea.Result.read, "[]", "not a whole"),
    ],
)
def test_a_file_that_cannot_be_opened_says_why(read, text, message, tmp_path):
    (tmp_path / "file").write_text(text)
    with pytest.raises(crtcea.InputError, match=message):
        read(tmp_path / "file")
