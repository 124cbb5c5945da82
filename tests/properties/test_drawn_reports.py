"""However features meet, the report is written, and each of its rows is what it says."""

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

import crtcea
from properties import in_pandas
from properties.drawing import QUIET, SEEDS, drawn, every_feature, features
from properties.studies import simulated

pytestmark = QUIET

#: Some of these cannot be run on some studies.
SCENARIOS = {
    "Dearer": {"unit_costs": {"bed": 400}},
    "Free": {"intervention": {}},
    "Known costs": {"intervention": {"2": {"per_person": 9}}, "perspective": ["intervention"]},
    "Older": {"keep": {"column": "age", "at_least": 66, "arm": 2}},
    "Nobody": {"keep": {"column": "age", "at_least": 200}},
    "Worse": {"departures": [{"outcome": "effect", "scale": 0.9}]},
    "Bootstrap": {"method": "bootstrap"},
    "One pair": {"treatment": 2},
}


@drawn(2)
@given(features(), SEEDS, st.sets(st.sampled_from(list(SCENARIOS)), min_size=2), st.booleans())
@example(every_feature("no_clusters"), 0, set(SCENARIOS), True)
def test_every_part_is_made_or_has_its_reason(tmp_path_factory, names, seed, scenarios, imputes):
    study, folder = simulated(*names, seed=seed), tmp_path_factory.mktemp("study")
    study = study.having(
        scenarios={name: own for name, own in SCENARIOS.items() if name in scenarios},
        analysis={} if imputes else {"missing": "complete-case"},
    )
    report = crtcea.report(study.write(folder), threads=1)
    page = report.write(folder / "report.html")[0].read_text(encoding="utf-8")
    assert "An unexpected" not in page

    table = report.tables["analyses"]
    assert np.isfinite(table[["cost", "effect", "inb_lower", "inb_upper"]]).all(axis=None)
    rows = set(table.index.unique("analysis"))
    for name in scenarios:
        assert (name in rows) != (f"{name} could not be made. " in page), name
    assert rows >= scenarios - {"Nobody", "Worse", "Bootstrap"}
    assert ("subgroup" in table.index.unique("kind")) == ("subgroups" in names)
    assert ("further-outcomes" in report.tables) == ("further_outcome" in names)

    means = in_pandas.pooled_means(study, [study.people])
    row = table.xs("Complete cases" if imputes else "Base case", level="analysis")
    np.testing.assert_allclose(row[["cost", "effect"]], (means - means.loc[1]).drop(1))
