"""What the commands printed with --json in format 1, they still print. Keys may be added.

A seed need not give the imputations that it once did. So a number that varies with the seed must
only be one that another seed might give.

Never change a sample. Each is the output of release 0.1.0 for its entry in `RUNS`, with a line for
each row. The trial is simulated, and stored so that the samples do not depend on the simulator:

    simulate_trial(clusters=8, cluster_size=8, size_cv=0.4, missing_cost=0.3, missing_effect=0.15,
                   mean_effect=(0.70, 0.76), seed=3).frame.round(3)
"""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

SAMPLES = Path(__file__).parent / "samples" / "commands-1"
IMPUTING = "--auxiliary baseline --imputations 3 --draws normal"
ANALYSING = f"{IMPUTING} --cost-model gamma"
RUNS = {
    "describe": "describe --by-cluster",
    "auxiliaries": "auxiliaries --candidates baseline,area",
    "compare": f"compare --approaches CC,SL,ML-C --models normal,lognormal,gamma,gee {IMPUTING}",
    "decide": f"decide {ANALYSING}",
    "diagnose": f"diagnose {ANALYSING}",
    "sensitivity": f"sensitivity {ANALYSING}",
    "sensitivity-chosen": (
        "sensitivity --scenario effect:shift=-0.05:treatment,cost:scale=1.2 --threshold 30000 "
        f"--vary effect --vary-arm control --vary-by shift --limits=0,1 {ANALYSING}"
    ),
}
#: These need only keep their type: wording, and the defaults that a release may change.
FREE = {".warnings", ".notes", ".version", ".plan.method", ".plan.link"}
#: Release 0.1.0 gave the median itself, which can be one person's value.
FREE |= {f".tables.outcomes[{row}].median" for row in range(4)}
#: Release 0.1.0 gave GEE one degree of freedom fewer than its clusters, and not Satterthwaite's.
FREE |= {
    f".tables.comparison[{row}].{name}"
    for row in (3, 7, 11)
    for name in (
        "probability",
        *(f"{x}_{end}" for x in ("cost", "effect", "inb") for end in ("lower", "upper")),
    )
}
#: A better sampler changes these under every seed, so they too need only keep their type.
MIXING = (".spacing", ".ess")
SEEDS = range(12)


def is_among(stored, found, path):
    """Whether it is the value that every seed gave, or within their spread if they differ."""
    numbers = [each for each in found if type(each) in (int, type(stored))]
    if type(stored) not in (int, float) or not numbers:
        return any(type(each) is type(stored) and each == stored for each in found)
    least = 1e-6 if path.endswith(".corr") else 1e-10
    middle, reach = np.median(numbers), 1.5 * np.ptp(numbers)
    return math.isclose(stored, middle, rel_tol=3e-6, abs_tol=least + reach)


def differences(stored, runs, path="", numbers=True):
    """`runs` has today's output under each of some seeds."""
    now = runs[0]
    if path == ".format":
        same = type(now) is int and now >= stored
    elif path in FREE or path.endswith(MIXING) or (type(stored) is float and not numbers):
        same = type(now) is type(stored)
    elif isinstance(stored, dict) and isinstance(now, dict):
        for key, value in stored.items():
            if key in now:
                yield from differences(value, [x[key] for x in runs], f"{path}.{key}", numbers)
            else:
                yield f"{path}.{key} is gone"
        return
    elif isinstance(stored, list) and isinstance(now, list) and len(stored) == len(now):
        for place, (value, *found) in enumerate(zip(stored, *runs, strict=True)):
            yield from differences(value, found, f"{path}[{place}]", numbers)
        return
    else:
        same = is_among(stored, runs, path)
    if not same:
        yield f"{path} was {stored!r}, and is {now!r}"


def under_each_seed(command, *words):
    runs = []
    for seed in [["--seed", seed] for seed in SEEDS] if "--imputations" in words else [[]]:
        status, output, errors = command(*words, *seed, "--json")
        assert status == 0, errors
        runs.append(json.loads(output, parse_constant=lambda x: pytest.fail(f"{x} is not JSON")))
    return runs


@pytest.mark.parametrize("name", RUNS)
def test_the_json_keeps_its_keys_labels_and_numbers(command, name):
    first, *flags = RUNS[name].split()
    runs = under_each_seed(command, first, SAMPLES / "simulated.csv", *flags)
    stored = json.loads((SAMPLES / f"{name}.json").read_text(encoding="utf-8"))
    assert list(differences(stored, runs)) == []


@pytest.mark.parametrize("name", ["decide", "sensitivity"])
def test_the_json_of_format_2_keeps_its_keys_and_labels(command, name):
    """Its numbers came from release 0.2.0's default draws, whose prior was too wide."""
    flags = ["--auxiliary", "baseline", "--imputations", 3, "--json"]
    output = command(name, SAMPLES / "simulated.csv", *flags)[1]
    stored = json.loads(
        (SAMPLES.parent / "commands-2" / f"{name}.json").read_text(encoding="utf-8")
    )
    now = json.loads(output)
    if name == "sensitivity":  # Net benefit is near zero, so its sign is one of those numbers.
        assert type(now["tipping_point"].pop("cost_effective")) is bool
        del stored["tipping_point"]["cost_effective"]
    assert list(differences(stored, [now], numbers=False)) == []


@pytest.mark.parametrize("line", ["decide", "sensitivity", "breakdown", "subgroups --by half"])
def test_the_json_of_format_3_keeps_its_keys_labels_and_numbers(command, tmp_path, line):
    name, *flags = line.split()
    frame = pd.read_csv(SAMPLES / "simulated.csv")
    frame = frame.assign(arm=frame.arm.mask(frame.cluster > 12, "third"), half=frame.index % 2)
    frame.to_csv(tmp_path / "three.csv", index=False)
    flags += [*IMPUTING.split(), "--intervention", "third:per_person=50"]
    runs = under_each_seed(command, name, tmp_path / "three.csv", *flags)
    stored = (SAMPLES.parent / "commands-3" / f"{name}.json").read_text(encoding="utf-8")
    assert list(differences(json.loads(stored), runs)) == []


@pytest.mark.parametrize(
    ("change", "count"),
    [
        ({"format": 2, "notes": ["Reworded."], "new": 1}, 0),
        ({"rows": [{"arm": "a", "x": 1.0000001, "new": 1}]}, 0),
        ({"rows": [{"arm": "b", "x": 1.00001}]}, 2),
        ({"rows": [{"x": None}]}, 2),
        ({"rows": [], "notes": None}, 2),
    ],
)
def test_the_comparison_allows_only_additions_and_rounding(change, count):
    stored = {"format": 1, "notes": [], "rows": [{"arm": "a", "x": 1.0}]}
    assert len(list(differences(stored, [stored | change]))) == count


def test_a_number_that_varies_with_the_seed_must_be_within_their_spread():
    runs = [{"x": 1.0}, {"x": 1.2}, {"x": 1.1}]
    assert not list(differences({"x": 1.3}, runs))
    assert list(differences({"x": 1.5}, runs)) == [".x was 1.5, and is 1.0"]
