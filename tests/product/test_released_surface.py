"""A program written against a release works in every later one.

Additions pass. Never change a sample: a new release gets its own, made by surface.py.
"""

import json
from operator import attrgetter
from pathlib import Path

import pytest
import surface

import crtcea

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")

SAMPLES = Path(__file__).parent / "samples"
RELEASES = {
    path.stem.removeprefix("surface-"): json.loads(path.read_text(encoding="utf-8"))
    for path in sorted({SAMPLES / "surface-0.1.0.json", *SAMPLES.glob("surface-*.json")})
}

# What no signature shows.
PLAN_CHOICES = {
    "missing": ["multilevel", "single-level", "complete-case"],
    "method": ["model", "bootstrap", "gee"],
    "cost_model": ["gamma", "lognormal", "normal"],
    "cost_scale": ["auto", "log", "identity"],
    "zero_costs": ["two-part", "drop"],
    "link": ["auto", "identity", "log"],
    "draws": ["normal", "pmm"],
    "imputations": [2, 10_000],
    "seed": [0, 2**63 - 1],
    "nodes": [None, 8, 200],
    "confidence": [0.5, 0.9999],
}
SIMULATION_CHOICES = {
    "cost_distribution": ["gamma", "lognormal", "normal", "inverse-gaussian"],
    "cluster_effects": ["multiplicative", "additive"],
    "mechanism": ["mcar", "mar", "mar-cluster", "mnar"],
}
SIMULATION_DEFAULTS = {
    "seed": 0,
    "clusters": 15,
    "cluster_size": 25,
    "size_cv": 0,
    "informative_size": 0,
    "mean_cost": (1000, 1200),
    "cluster_cost": 0,
    "mean_effect": (0.70, 0.73),
    "cost_distribution": "gamma",
    "cluster_effects": "multiplicative",
    "cost_cv": 0.7,
    "effect_sd": 0.2,
    "cost_icc": 0.05,
    "effect_icc": 0.04,
    "correlation": -0.1,
    "cluster_correlation": 0,
    "prognostic": 0.4,
    "zeros": 0,
    "zero_sd": 0.8,
    "zero_correlation": 0,
    "missing_cost": 0,
    "missing_effect": 0,
    "missing_clusters": 0,
    "mechanism": "mar",
    "missing_slope": 1,
    "missing_sd": 0.5,
}
FIGURES = [
    "net-benefit",
    "acceptability",
    "evpi",
    "plane",
    "forest",
    "tipping-point",
    "missingness",
    "cost-fit",
    "imputed-costs",
    "observed-imputed",
    "traces",
]


@pytest.fixture(params=RELEASES)
def released(request):
    return RELEASES[request.param]


@pytest.fixture(scope="module")
def examples():
    return surface.examples()


def signature_breaks(old, new):
    """Why a call that suits the signature `old` could fail, or mean something else, with `new`."""

    def parts(words):
        named = dict(word.partition("=")[::2] for word in words if not word.startswith("*"))
        end = next((i for i, word in enumerate(words) if word.startswith("*")), len(words))
        return named, list(named)[:end]

    (before, places), (now, places_now) = parts(old), parts(new)
    if places_now[: len(places)] != places:
        yield f"the positional parameters were {places}, and are {places_now}"
    for word in {"*args", "**keywords"} & set(old) - set(new):
        yield f"{word} is gone"
    for name, default in before.items():
        if name not in now:
            yield f"{name} is gone"
        elif default and now[name] != default:
            yield f"{name} had the default {default}, and has {now[name] or 'none'}"
    for name in now.keys() - before.keys():
        if not now[name]:
            yield f"{name} is new and required"


def layout_breaks(old, new):
    for part, before in old.items():
        now = new.get(part)
        if part in ("columns", "rows", "keys"):
            now = [name for name in now or () if name in before]
        elif part == "attrs":
            now = {key: value for key, value in (now or {}).items() if key in before}
        if now != before:
            yield f"{part} {before} became {new.get(part)}"


def flag_breaks(old, new):
    """`old` and `new` are what `surface.arguments` gives for one command."""
    for name, before in old.items():
        if (now := new.get(name)) is None:
            yield f"{name} is gone"
        elif name == "":
            if now["least"] > before["least"] or now["most"] < before["most"]:
                yield f"the positional arguments were {before}, and are {now}"
        elif (
            now["values"] != before["values"]
            or not set(before.get("short", ())) <= set(now.get("short", ()))
            or not set(before.get("choices", ())) <= set(now.get("choices", ()))
            or ("choices" in now and "choices" not in before)
            or ("default" in before and now.get("default") != before["default"])
        ):
            yield f"{name} was {before}, and is {now}"
    for name, now in new.items():
        if now.get("required") and not old.get(name, {}).get("required"):
            yield f"{name} has become required"


def test_every_name_is_still_exported(released):
    exported = {*crtcea.__all__, *(f"plots.{name}" for name in crtcea.plots.__all__)}
    assert [name for name in released["names"] if name not in exported] == []
    assert None not in attrgetter(*released["names"])(crtcea)


def test_every_object_keeps_its_members(released, examples):
    objects, _ = examples
    assert [
        f"{kind}.{name}"
        for kind, names in released["members"].items()
        for name in names
        if not hasattr(objects[kind], name)
    ] == []


def test_objects_and_errors_keep_their_classes(examples):
    objects, _ = examples
    for kind in objects.keys() & set(crtcea.__all__):
        assert isinstance(objects[kind], getattr(crtcea, kind))
    assert isinstance(objects["SimulatedTrial"], crtcea.Trial)
    assert isinstance(objects["Evaluation"], crtcea.Trial)
    assert issubclass(crtcea.InputError, ValueError)
    assert issubclass(crtcea.ConvergenceError, RuntimeError)
    assert issubclass(crtcea.CrtceaWarning, UserWarning)


def test_every_released_call_still_binds_with_the_same_defaults(released, examples):
    today = surface.callables(examples[0])
    assert [name for name in released["signatures"] if name not in today] == []
    assert [
        f"{name}: {problem}"
        for name, old in released["signatures"].items()
        for problem in signature_breaks(old, surface.signature(name, today[name]))
    ] == []


def test_every_table_keeps_its_columns_in_order_and_its_labels(released, examples):
    _, tables = examples
    assert [name for name in released["tables"] if name not in tables] == []
    assert [
        f"{name}: {problem}"
        for name, old in released["tables"].items()
        for problem in layout_breaks(old, surface.layout(tables[name]))
    ] == []


def test_every_command_keeps_its_flags(released, command, monkeypatch):
    for name, value in surface.PLAIN_HELP.items():
        monkeypatch.setenv(name, value)
    by_command = {}
    for names, flags in released["flags"].items():
        for name in names.split():
            by_command.setdefault(name, {}).update(flags)
    problems = []
    for name, flags in by_command.items():
        status, text, errors = command(*([] if name == "crtcea" else [name]), "--help")
        assert status == 0, errors
        problems += [f"{name}: {each}" for each in flag_breaks(flags, surface.arguments(text))]
    assert problems == []


def test_the_plot_command_keeps_its_figures(command):
    # The figure's name is checked before --help is reached.
    statuses = {name: command("plot", name, "--help")[0] for name in [*FIGURES, "unknown"]}
    assert statuses == {**dict.fromkeys(FIGURES, 0), "unknown": 2}


@pytest.mark.parametrize("option", PLAN_CHOICES)
def test_a_plan_keeps_its_choices(option):
    for value in PLAN_CHOICES[option]:
        assert getattr(crtcea.Plan(**{"cost_model": "gamma", option: value}), option) == value


def test_the_keywords_of_a_plan_are_still_those_of_analyse(frame):
    options = {
        "missing": "single-level",
        "auxiliary": ["area"],
        "cluster_size": True,
        "method": "model",
        "cost_model": "lognormal",
        "cost_scale": "log",
        "imputations": 2,
        "small_sample": False,
        "seed": 3,
        "zero_costs": "drop",
        "link": "log",
        "draws": "pmm",
        "adjust": {"effect": ["baseline"]},
        "nodes": 20,
        "confidence": 0.9,
    }
    for function in (crtcea.analyse, crtcea.impute):
        assert function(crtcea.Trial(frame), **options).plan == crtcea.Plan(**options)


def test_read_trial_keeps_the_keywords_of_a_trial(frame, tmp_path):
    frame.to_csv(tmp_path / "trial.csv", index=False)
    defaults = {
        "arm": "arm",
        "cluster": "cluster",
        "cost": "cost",
        "effect": "qaly",
        "clusters_restart": False,
        "categorical": (),
        "discount": 0,
        **dict.fromkeys(["decimal", "person", "visit", "times", "sheet", "encoding"]),
    }
    trial = crtcea.read_trial(
        tmp_path / "trial.csv",
        control="treatment",
        treatment="control",
        missing_values=[-99],
        **defaults,
    )
    assert (trial.control, trial.treatment, len(trial)) == ("treatment", "control", len(frame))


def test_compare_keeps_its_approaches_and_models(frame):
    approaches = ["CC", "SL", "SL-C", "ML", "ML-C"]
    models = ["normal", "lognormal", "gamma", "bootstrap", "gee"]
    table = crtcea.compare(crtcea.Trial(frame), approaches=approaches, models=models, imputations=2)
    assert list(table.inb.dropna().index) == [(a, m) for a in approaches for m in models]


@pytest.mark.parametrize("others", [{}, {"zeros": 0.2, "missing_cost": 0.3, "size_cv": 0.5}])
def test_simulate_trial_keeps_its_keywords_and_their_defaults(others):
    """Some defaults matter only with zeros, missing values or unequal sizes."""
    named = SIMULATION_DEFAULTS | others
    pairs = {
        name: (value, value)
        for name, value in named.items()
        if name != "seed" and isinstance(value, int | float)
    }
    expected = crtcea.simulate_trial(**others).frame
    assert crtcea.simulate_trial(**named).frame.equals(expected)
    assert crtcea.simulate_trial(**named | pairs).frame.equals(expected)


@pytest.mark.parametrize("option", SIMULATION_CHOICES)
def test_simulate_trial_keeps_its_choices_apart(option):
    choices = SIMULATION_CHOICES[option]
    trials = [crtcea.simulate_trial(missing_cost=0.3, **{option: value}) for value in choices]
    assert len({trial.frame.cost.sum() for trial in trials}) == len(choices)


@pytest.mark.parametrize(
    ("new", "breaks"),
    [
        ("a b=1 * c=2 **keywords", False),
        ("a=0 b=1 c=2 d=3 * e=4 **keywords", False),
        ("a b=1 * **keywords", True),
        ("z b=1 * c=2 **keywords", True),
        ("a d=3 b=1 * c=2 **keywords", True),
        ("a * b=1 c=2 **keywords", True),
        ("/a b=1 * c=2 **keywords", True),
        ("a b * c=2 **keywords", True),
        ("a b=1 * c=3 **keywords", True),
        ("a b=1 * c=2 d **keywords", True),
        ("a b=1 * c=2", True),
    ],
)
def test_the_comparison_of_signatures_allows_only_additions(new, breaks):
    old = ["a", "b=1", "*", "c=2", "**keywords"]
    assert bool(list(signature_breaks(old, new.split()))) == breaks
