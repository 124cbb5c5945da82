"""A scenario, a flag, a keyword and `repriced` each give the evaluation with the change in it."""

from hypothesis import example, given
from hypothesis import strategies as st

import crtcea
from crtcea._exploration.scenarios import run_scenario
from crtcea._inference.analyse import prepare
from properties import in_pandas
from properties.comparing import assert_means, assert_same, completed
from properties.drawing import QUIET, SEEDS, drawn, every_feature, features
from properties.studies import simulated

pytestmark = QUIET

#: By its flag, each change's table, key and value.
CHANGES = {
    "--unit-costs gp=60": ("costing", "unit_costs", {"gp": 60}),
    "--discount effect=0.015": ("costing", "discount", {"effect": 0.015}),
    "--discount 0.08": ("costing", "discount", 0.08),
    "--intervention 2:per_person=75": ("costing", "intervention", {"2": {"per_person": 75}}),
    "--intervention 1:total=500": ("costing", "intervention", {"1": {"total": 500}}),
    "--intervention=": ("costing", "intervention", {}),
    "--perspective {item}": ("costing", "perspective", ["{item}"]),
    "--cluster district": ("data", "cluster", "district"),
    "--estimand cluster": ("analysis", "estimand", "cluster"),
    "--adjust effect=age": ("analysis", "adjust", {"effect": ["age"]}),
}
_MERGED = ("unit_costs", "discount", "intervention")


def changes(*tables):
    flags = [flag for flag, (table, *_) in CHANGES.items() if table in tables]
    return st.lists(
        st.sampled_from(flags), min_size=1, max_size=3, unique_by=lambda x: CHANGES[x][1]
    )


def written_out(study, flags):
    """The study with the changes in its own tables; those changes by key; and their flags."""
    keys, words, item = {}, [], study.items[-1]
    for flag in flags:
        table, key, value = CHANGES[flag]
        value = keys[key] = [item] if key == "perspective" else value
        if key in _MERGED and isinstance(value, dict) and value:
            value = study.tables[table].get(key, {}) | value
        study = study.having(**{table: {key: value}})
        words += flag.format(item=item).split()
    return study, keys, words


def scenario(study, keys, folder):
    """Its result, and the base case's imputations."""
    base = prepare(study.having(scenarios={"Changed": keys}).write(folder), None, {}, 1)
    return run_scenario(base, base.spec.scenarios["Changed"]), base.imputed


@drawn(25)
@given(features(), SEEDS, changes("data", "costing", "analysis"))
@example(every_feature("no_clusters"), 0, list(CHANGES)[:2] + list(CHANGES)[3:4])
@example(every_feature("supplied_imputations"), 0, ["--cluster district", "--adjust effect=age"])
def test_where_nothing_is_imputed_afresh(tmp_path_factory, command, names, seed, flags):
    study, folder = simulated(*names, seed=seed), tmp_path_factory.mktemp("study")
    if not study.imputations:
        study = study.having(analysis={"missing": "complete-case"})
    changed, keys, words = written_out(study, flags)
    expected = crtcea.analyse(changed.write(folder, "changed"), threads=1)
    assert_means(expected, in_pandas.pooled_means(changed, study.imputations or [study.people]))

    assert_same(scenario(study, keys, folder)[0], expected)

    file = folder / "evaluation.toml"
    status, output, errors = command("analyse", file, *words, "--json", "--threads", 1)
    assert status == 0, errors
    (folder / "result.json").write_text(output, encoding="utf-8")
    assert_same(crtcea.Result.read(folder / "result.json"), expected)

    given = {x: {} for x in ("data", "costing", "analysis")}
    for table, key, _ in map(CHANGES.get, flags):
        given[table][key] = keys[key]
    for trial in (
        crtcea.read_evaluation(file, **given["data"], **given["costing"]),
        crtcea.read_evaluation(file, **given["data"]).repriced(**given["costing"]),
    ):
        assert_same(crtcea.analyse(trial, threads=1, **given["analysis"]), expected)


@drawn(8)
@given(features("supplied_imputations"), SEEDS, changes("costing"))
@example(["deaths", "discounting", "perspective"], 0, ["--unit-costs gp=60"])
@example(["deaths", "perspective"], 0, ["--perspective {item}", "--discount 0.08"])
def test_another_valuation_of_its_own_imputations(tmp_path_factory, names, seed, flags):
    study, folder = simulated(*names, seed=seed), tmp_path_factory.mktemp("study")
    changed, keys, _ = written_out(study, flags)
    found, imputed = scenario(study, keys, folder)
    assert_means(found, in_pandas.pooled_means(changed, completed(study, imputed)))
    assert_same(crtcea.analyse(imputed.repriced(**keys), threads=1), found)
    if "unit_costs" not in keys:  # A fresh run would impute at the new prices.
        assert_same(found, crtcea.analyse(changed.write(folder, "changed"), threads=1))
