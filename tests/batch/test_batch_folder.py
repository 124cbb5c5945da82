"""Output folders: resuming, refusing and reading."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from batch_trials import QUICK, Interrupts, small_trials
from pandas.testing import assert_frame_equal

import crtcea
from crtcea import analyse_many, read_batch
from crtcea._batch import folder as folders
from crtcea._batch import rows, running
from crtcea._batch.jobs import BatchWork

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")
SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture
def trials():
    return small_trials(5)


@pytest.fixture
def run(tmp_path, trials, monkeypatch):
    """Runs a batch that saves each job as a part of its own."""
    monkeypatch.setattr(running, "_MOST_ROWS", 1)
    monkeypatch.setattr(BatchWork, "most_at_once", 1)
    defaults = {"trials": trials, "output": tmp_path / "out", "workers": 1, **QUICK}
    return lambda **changes: analyse_many(**{**defaults, **changes})


@pytest.fixture
def analysed(monkeypatch):
    """The trials that were analysed."""
    seen, result = [], rows.Analyst.result
    monkeypatch.setattr(
        rows.Analyst, "result", lambda self, plan: seen.append(self.trial) or result(self, plan)
    )
    return seen


def parts(tmp_path):
    return sorted((tmp_path / "out" / "parts").iterdir())


def contents(path):
    return {file: file.read_bytes() for file in path.rglob("[!.]*") if file.is_file()}


def test_the_folder_holds_the_table(run, tmp_path):
    table = run(output=None)
    assert_frame_equal(run(), table, check_exact=True)
    assert_frame_equal(read_batch(tmp_path / "out"), table, check_exact=True)
    plain = pd.read_parquet(tmp_path / "out" / "parts")
    assert_frame_equal(plain.astype(table.dtypes), table, check_exact=True)


def test_only_missing_jobs_run_again(run, tmp_path, trials, analysed):
    table = run()
    for place in (3, 1):
        parts(tmp_path)[place].unlink()
    with pytest.warns(crtcea.CrtceaWarning, match="3 of 5 jobs"):
        assert read_batch(tmp_path / "out")["job"].unique().tolist() == [0, 2, 4]
    analysed.clear()
    assert_frame_equal(run(), table, check_exact=True)
    assert_frame_equal(run(), table, check_exact=True)
    assert analysed == [trials[1], trials[3]]


def test_an_interruption_saves_the_rows_in_hand(run, tmp_path, trials, monkeypatch):
    monkeypatch.setattr(running, "_MOST_ROWS", 10**6)
    monkeypatch.setattr(running, "_SAVE_SECONDS", (1e6, 1e6))
    with pytest.raises(KeyboardInterrupt):
        run(trials=[*trials[:3], Interrupts(trials[3], ""), trials[4]])
    assert [part.name for part in parts(tmp_path)] == ["part-0000000000-0000000002.parquet"]
    assert_frame_equal(run(), run(output=None), check_exact=True)


def one_cost_changed(trials):
    frame = trials[2].frame
    frame.loc[frame["cost"].idxmax(), "cost"] += 0.01
    return [*trials[:2], crtcea.Trial(frame), *trials[3:]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"imputations": 4}, "plans.default.imputations was 3 and is now 4"),
        ({"seed": 1}, "seed was 0 and is now 1"),
        ({"thresholds": 100}, "thresholds was"),
        ({"by": "cluster"}, "by was None"),
        ({"plans": {"default": {}, "more": {}}}, "plans now also has 'more'"),
        ({"trials": lambda trials: trials[:4]}, "trials no longer has '4'"),
        ({"trials": lambda trials: dict(reversed(list(enumerate(trials))))}, "another order"),
        ({"trials": one_cost_changed}, "trials.2 was"),
        (
            {"trials": lambda trials: [crtcea.Trial(t.frame, control="treatment") for t in trials]},
            "trials.0 was",
        ),
        (
            {"trials": lambda trials: [crtcea.Trial(t.frame, effect="baseline") for t in trials]},
            "trials.0 was",
        ),
    ],
)
def test_other_inputs_are_refused_and_nothing_is_lost(run, tmp_path, trials, changes, message):
    run()
    parts(tmp_path)[-1].unlink()
    before = contents(tmp_path)
    with pytest.raises(crtcea.InputError, match=message):
        run(**{name: v(trials) if callable(v) else v for name, v in changes.items()})
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "use",
    [
        {"auxiliary": "age"},
        {"auxiliary": {"control": "age"}},
        {"adjust": {"effect": "age"}},
        {"by": "age"},
    ],
)
def test_a_changed_covariate_is_refused_but_a_tidied_one_is_not(run, frame, use):
    frame["age"] = (frame.index % 2 + 40).astype(str)
    trial = crtcea.Trial(frame)
    table = run(trials=trial, **use)
    crtcea.analyse(trial, auxiliary="age", **QUICK)  # It reads the text as numbers.
    assert_frame_equal(run(trials=trial, **use), table)
    frame.loc[0, "age"] = "41"
    with pytest.raises(crtcea.InputError, match=r"trials\.0 was"):
        run(trials=crtcea.Trial(frame), **use)


def test_a_changed_file_or_way_of_reading_it_is_refused(run, tmp_path, frame):
    file = tmp_path / "trial.csv"
    frame.to_csv(file, index=False)
    run(trials=file)
    with pytest.raises(crtcea.InputError, match="columns now also has 'control'"):
        run(trials=file, control="treatment")
    frame[1:].to_csv(file, index=False)
    with pytest.raises(crtcea.InputError, match=r"trials\.trial\.csv was"):
        run(trials=file)


def test_a_file_that_changes_during_a_run_stops_it(run, tmp_path, frame, monkeypatch):
    files = [tmp_path / name for name in ("a.csv", "b.csv")]
    for file in files:
        frame.to_csv(file, index=False)
    monkeypatch.setattr(rows.Analyst, "result", lambda *_: files[1].write_text("changed"))
    with pytest.raises(crtcea.InputError, match=r"b\.csv changed during the run"):
        run(trials=files)
    assert len(parts(tmp_path)) == 1


def test_another_version_may_read_but_not_resume(run, tmp_path, monkeypatch):
    table = run()
    monkeypatch.setattr(folders, "__version__", "99.0")
    with pytest.raises(crtcea.InputError, match="numbers may differ"):
        run()
    assert_frame_equal(read_batch(tmp_path / "out"), table)


def test_two_runs_cannot_share_a_folder(run, monkeypatch):
    monkeypatch.setattr(rows.Analyst, "result", lambda *_: run())
    assert run()["error"].str.contains("Another run is writing").all()


def test_a_folder_of_other_things_is_left_alone(run, tmp_path):
    (tmp_path / "thesis.txt").write_text("Mine.")
    for output in (tmp_path, tmp_path / "thesis.txt"):
        with pytest.raises(crtcea.InputError, match="new or an empty folder"):
            run(output=output)
    assert [file.name for file in tmp_path.iterdir()] == ["thesis.txt"]
    with pytest.raises(crtcea.InputError, match="has no manifest"):
        read_batch(tmp_path)


@pytest.mark.parametrize("damage", ["cut", "flipped", "swapped", "foreign", "repeated"])
def test_a_bad_part_is_named_and_can_be_redone(run, tmp_path, damage):
    table = run()
    part = parts(tmp_path)[1]
    data = part.read_bytes()
    if damage == "cut":
        part.write_bytes(data[:-20])
    elif damage == "flipped":
        place = data.index(table["estimate"].to_numpy()[8].tobytes()[:6])
        part.write_bytes(data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :])
    elif damage == "swapped":
        shutil.copy(parts(tmp_path)[0], part)
    elif damage == "foreign":
        run(output=tmp_path / "other", seed=1)
        shutil.copy(tmp_path / "other" / "parts" / part.name, part)
    else:
        part = shutil.copy(part, part.with_name("part-1-1.parquet"))
    for call in (run, lambda: read_batch(tmp_path / "out")):
        with pytest.raises(crtcea.InputError, match=r"part-0*1-0*1\.parquet.*Move it away"):
            call()
    part.unlink()
    assert_frame_equal(run(), table, check_exact=True)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda manifest: {**manifest, "format": 99}, "Upgrade crtcea"),
        (lambda manifest: {**manifest, "inputs": {}}, "do not match their fingerprint"),
        (lambda manifest: [], "not a whole crtcea manifest"),
    ],
)
def test_a_bad_manifest_is_refused(run, tmp_path, edit, message):
    run()
    file = tmp_path / "out" / "manifest.json"
    file.write_text(json.dumps(edit(json.loads(file.read_text()))))
    for call in (run, lambda: read_batch(tmp_path / "out")):
        with pytest.raises(crtcea.InputError, match=message):
            call()


@pytest.mark.parametrize("kind", ["batch-1", "study-1", "study-2", "study-3", "study-4"])
def test_a_folder_of_each_format_still_opens_whole(kind):
    table = read_batch(SAMPLES / kind)
    stored = pd.read_csv(SAMPLES / f"{kind}-rows.csv", dtype=table.dtypes.to_dict())
    assert_frame_equal(table[stored.columns], stored, rtol=1e-10, atol=0)
