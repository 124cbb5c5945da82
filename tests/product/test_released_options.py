"""The keywords and choices of release 0.3.1 that no signature shows. Additions pass."""

import pytest
from released_keys import BAYES, KEYWORDS, OPTIONS, evaluation_file, people, tables

import crtcea

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")

#: Those that release 0.1.0 lacked.
PLAN_CHOICES = {
    "missing": ["supplied", "joint"],
    "method": ["auto", "bayes"],
    "draws": ["auto"],
    "estimand": ["auto", "participant", "cluster", "model"],
    "slopes": ["auto", "common", "by-arm"],
    "prior_scale": [0.01, 10],
    "prior_cost": [None, (200, 100)],
    "prior_effect": [None, (0.03, 0.02)],
    "posterior_draws": [400, 1_000_000],
}
#: The utility of the state 21232.
VALUE_SETS = {
    "UK-3L": 0.088,
    "UK-5L": 0.812,
    "England-5L": 0.73,
    "USA-5L": 0.681,
    "Germany-5L": 0.799,
    "Netherlands-5L": 0.717,
    "Ireland-5L": 0.715,
}


def in_python(keys, folder):
    """A file's keys as keywords."""
    forms = {
        "effect": lambda x: crtcea.Utilities(x) if isinstance(x, dict) else x,
        "intervention": lambda x: {arm: crtcea.Intervention(**own) for arm, own in x.items()},
        "value_set": lambda x: folder / x if x.endswith(".csv") else x,
    }
    return {key: forms[key](x) if key in forms else x for key, x in keys.items()}


def answer(trial):
    """All that the cases' keywords can change, as text."""
    result = crtcea.analyse(trial, missing="complete-case", adjust={"effect": ["band"]})
    return f"{result.control} {result.treatment} {len(trial)}\n{result.increments.to_csv()}"


@pytest.mark.parametrize("keyword", KEYWORDS)
def test_a_keyword_of_reading_has_its_effect_in_a_call_and_in_a_file(keyword, tmp_path):
    case = KEYWORDS[keyword]
    data, keywords = case.save(tmp_path), in_python(case.keys, tmp_path)
    expected = answer(crtcea.read_trial(data, **keywords))
    whole = evaluation_file(tmp_path, tables(data, case.keys))
    assert answer(crtcea.read_evaluation(whole)) == expected

    others = {key: value for key, value in case.keys.items() if key != keyword}
    lacking = evaluation_file(tmp_path, tables(data, others))
    assert answer(crtcea.read_evaluation(lacking, **{keyword: keywords[keyword]})) == expected
    try:
        without = answer(crtcea.read_evaluation(lacking))
    except crtcea.InputError:
        without = "refused"
    assert without != expected


def test_an_unknown_keyword_of_reading_is_refused(tmp_path):
    data = KEYWORDS["control"].save(tmp_path)
    file = evaluation_file(tmp_path, tables(data, {}))
    for read, path in ((crtcea.read_trial, data), (crtcea.read_evaluation, file)):
        with pytest.raises(crtcea.InputError, match="unheard_of"):
            read(path, unheard_of=1)


@pytest.mark.parametrize("keyword", ["unit_costs", "intervention", "perspective", "discount"])
def test_repriced_keeps_its_keywords(keyword, tmp_path):
    keywords = in_python(KEYWORDS[keyword].keys, tmp_path)
    expected = answer(crtcea.Trial(people(), **keywords))
    change = {keyword: keywords.pop(keyword)}
    trial = crtcea.Trial(people(), **keywords, unit_costs={"cost": 1})
    assert answer(trial.repriced(**change)) == expected
    assert answer(crtcea.impute(trial, imputations=2).repriced(**change).trial) == expected


@pytest.mark.parametrize("option", PLAN_CHOICES)
def test_a_plan_keeps_its_later_choices(option):
    needed = BAYES if option.startswith(("missing", "prior", "posterior")) else {}
    for value in PLAN_CHOICES[option]:
        assert getattr(crtcea.Plan(**needed, **{option: value}), option) == value
    with pytest.raises(crtcea.InputError, match="unheard of"):
        crtcea.Plan(**needed, **{option: "unheard of"})


@pytest.mark.parametrize("option", OPTIONS)
def test_each_option_is_a_keyword_of_analyse_and_of_impute(option):
    options = {"imputations": 2, **OPTIONS[option]}
    if options.get("method") == "bayes":
        options["posterior_draws"] = 400
    expected = getattr(crtcea.Plan(**options), option)
    for function in (crtcea.analyse, crtcea.impute):
        assert getattr(function(crtcea.Trial(people()), **options).plan, option) == expected


def test_compare_keeps_its_later_approaches_and_models(frame, tmp_path):
    crtcea.impute(crtcea.Trial(frame), imputations=2).write(tmp_path / "imputations.csv")
    supplied = crtcea.read_trial(tmp_path / "imputations.csv")
    table = crtcea.compare(supplied, approaches=["Supplied"], models=["participant", "cluster"])
    assert list(table.inb.dropna().index) == [("Supplied", "participant"), ("Supplied", "cluster")]
    table = crtcea.compare(
        crtcea.Trial(frame), approaches=["Joint"], models=["bayes"], imputations=2
    )
    assert list(table.inb.dropna().index) == [("Joint", "bayes")]


def test_the_value_sets_keep_their_names():
    assert {x: crtcea.eq5d([21232], x).item() for x in VALUE_SETS} == pytest.approx(VALUE_SETS)
