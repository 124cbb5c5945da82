"""A folder that release 0.3.1 left unfinished still resumes with the same call.

Its manifest holds a digest of the trial, which must not change while the trial does not. Never
change the samples or the calls.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import crtcea

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")
SAMPLES = Path(__file__).parent / "samples" / "resume-0.3.1"


def from_memory(inputs, output):
    frame = pd.read_csv(inputs / "simulated.csv")
    trial = crtcea.Trial(
        frame.assign(group=frame.group.map({1: "Usual care", 2: "Exercise"})),
        arm="group",
        cost={"gp1": 0.5, "gp2": 1},
        effect=crtcea.Utilities({"u0": 0, "u1": 0.5, "u2": 1}),
        death="died",
        unit_costs={"gp": 45},
        intervention={"Exercise": crtcea.Intervention(per_person=260, per_cluster=400)},
    )
    plans = {"plain": {}, "adjusted": {"adjust": {"cost": ["home"], "effect": ["u0"]}}}
    return crtcea.analyse_many(trial, plans, imputations=3, output=output, workers=1)


def from_file(inputs, output):
    return crtcea.analyse_many(inputs / "evaluation.toml", output=output, workers=1)


CALLS = {"from-memory": from_memory, "from-file": from_file}


@pytest.fixture
def copied(tmp_path):
    """Another version is refused before any digest is compared, so these claim today's."""
    folder = shutil.copytree(SAMPLES, tmp_path / "copied")
    for name in CALLS:
        file = folder / name / "manifest.json"
        manifest = json.loads(file.read_text(encoding="utf-8")) | {"version": crtcea.__version__}
        file.write_text(json.dumps(manifest), encoding="utf-8")
    return folder


@pytest.mark.parametrize("name", CALLS)
def test_the_same_call_finishes_the_folder(name, copied):
    with pytest.warns(crtcea.CrtceaWarning, match="unfinished"):
        saved = crtcea.read_batch(copied / name)
    assert saved.job.nunique() == {"from-memory": 1, "from-file": 0}[name]
    table = CALLS[name](copied, copied / name)
    assert table.estimate.notna().all()
    assert_frame_equal(table[: len(saved)], saved, check_exact=True)
    assert_frame_equal(table[len(saved) :], CALLS[name](copied, None)[len(saved) :])


@pytest.mark.parametrize("name", CALLS)
def test_a_changed_time_of_death_is_still_refused(name, copied):
    frame = pd.read_csv(copied / "simulated.csv")
    frame.assign(died=frame.died + 0.01).to_csv(copied / "simulated.csv", index=False)
    with pytest.raises(crtcea.InputError, match="other inputs"):
        CALLS[name](copied, copied / name)
