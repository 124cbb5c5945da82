"""Worker processes and Dask clusters give the serial table, whatever is killed."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import dask
import psutil
import pytest
from batch_trials import (
    QUICK,
    SMALL,
    KillsAlways,
    KillsOnce,
    ReportsThreads,
    small_trials,
    wait_until,
)
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import crtcea
from crtcea import analyse_many, read_batch, study
from crtcea._batch import pools
from systems import KILLED, WINDOWS, needs_posix, skip_dask_under_wine

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")

STUDY = {"trials": 20, "common": SMALL, "grid": {"cost_icc": [0.01, 0.2]}, "analysis": QUICK}


@pytest.fixture(scope="module")
def serial():
    return analyse_many(small_trials(30), workers=1, **QUICK)


@pytest.fixture(scope="module")
def client():
    skip_dask_under_wine()
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "120s"}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def with_one(kind, cue, count=30):
    trials = small_trials(count)
    trials[count // 2] = kind(trials[count // 2], cue)
    return trials


def test_a_dask_worker_killed_midway_changes_nothing(client, serial, tmp_path):
    workers = set(client.run(os.getpid).values())
    assert len(workers - {os.getpid()}) == 2
    trials = with_one(KillsOnce, tmp_path / "victim")
    table = analyse_many(trials, client=client, output=tmp_path / "out", **QUICK)
    assert int((tmp_path / "victim").read_text()) in workers
    assert_frame_equal(table, serial, check_exact=True)
    assert_frame_equal(read_batch(tmp_path / "out"), serial, check_exact=True)
    wait_until(lambda: not client.cluster.scheduler.tasks, "the cluster has forgotten the jobs")


def test_a_study_runs_on_a_scheduler_by_address(client, command, tmp_path):
    file = tmp_path / "study.toml"
    file.write_text("trials = 20\n[common]\nclusters = 5\nmissing_cost = 0.2\n")
    there = command(
        "study", file, "--scheduler", client.scheduler.address, "--table", tmp_path / "a.csv"
    )
    assert there == command("study", file, "--workers", 1, "--table", tmp_path / "b.csv")
    assert there[0] == 0
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()


def test_a_cluster_with_another_version_is_refused(client, monkeypatch):
    monkeypatch.setattr(pools, "__version__", "0.0")
    with pytest.raises(crtcea.InputError, match="Install one version on all"):
        analyse_many(small_trials(1), client=client)


def test_a_scheduler_that_does_not_answer_is_named():
    skip_dask_under_wine()
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(crtcea.InputError, match="Cannot reach a Dask scheduler"):
            analyse_many(small_trials(1), client=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_a_local_worker_killed_midway_changes_nothing(serial, tmp_path):
    table = analyse_many(with_one(KillsOnce, tmp_path / "victim"), workers=2, **QUICK)
    assert (tmp_path / "victim").exists()
    assert_frame_equal(table, serial, check_exact=True)


def test_a_job_that_always_kills_its_worker_is_a_failure(serial):
    trials = small_trials(3)
    trials[0], trials[2] = KillsAlways(trials[0], ""), ReportsThreads(trials[2], "")
    table = analyse_many(trials, workers=2, **QUICK).set_index("job")
    assert table.loc[0, "error"].str.contains("worker process died").all()
    assert_frame_equal(table.loc[1], serial.set_index("job").loc[1], check_exact=True)
    assert set(table.loc[2, "error"]) == {"1"}  # One BLAS thread a worker.


@contextlib.contextmanager
def script(folder, text):
    """A script with no main guard, in a process group of its own."""
    (folder / "script.py").write_text(
        f"import sys\nsys.path += {[str(x) for x in Path(__file__).parents[:2]]!a}\n"
        "import batch_trials, crtcea\nfrom crtcea import analyse_many, study\n" + text,
        encoding="utf-8",
    )
    arguments = [sys.executable, str(folder / "script.py")]
    with (
        open(folder / "errors.txt", "w") as errors,
        subprocess.Popen(arguments, stderr=errors, start_new_session=True) as process,
    ):
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                if WINDOWS:
                    process.kill()
                else:
                    os.killpg(process.pid, signal.SIGKILL)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("how", ["SIGKILL", pytest.param("Ctrl-C", marks=needs_posix)])
def test_a_stopped_run_leaves_no_worker_and_resumes(serial, tmp_path, how):
    output, cue = tmp_path / "out", tmp_path / "hanging"
    text = f"""
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
trials = batch_trials.small_trials(30)
trials[20] = batch_trials.Hangs(trials[20], {str(cue)!r})
try:
    analyse_many(trials, output={str(output)!r}, workers=2, **batch_trials.QUICK)
except KeyboardInterrupt:
    sys.exit(130)
"""
    with script(tmp_path, text) as process:
        wait_until(lambda: cue.exists() and any(output.glob("parts/part-*")), "it is midway")
        children = psutil.Process(process.pid).children(recursive=True)
        assert len(children) >= 2
        if how == "SIGKILL":
            process.kill()
            assert process.wait(120) == KILLED
        else:
            os.killpg(process.pid, signal.SIGINT)
            assert process.wait(120) == 130
            assert (tmp_path / "errors.txt").read_text() == ""
        wait_until(lambda: all(map(has_ended, children)), "the workers have ended")
    saved = {part: part.stat().st_mtime_ns for part in output.glob("parts/part-*")}
    assert 0 < read_batch(output)["job"].nunique() <= 20
    table = analyse_many(small_trials(30), output=output, workers=1, **QUICK)
    assert_frame_equal(table, serial, check_exact=True)
    assert_frame_equal(read_batch(output), serial, check_exact=True)
    assert saved == {part: part.stat().st_mtime_ns for part in saved}


def test_a_study_killed_while_it_saves_resumes(tmp_path):
    output = tmp_path / "out"
    text = f"""
import pyarrow.parquet, systems
crtcea._batch.running._MOST_ROWS = 1
write, calls = pyarrow.parquet.write_table, []

def write_or_die(table, stream, **options):
    calls.append(table)
    if len(calls) == 4:
        stream.write(b"PAR1")
        stream.flush()
        systems.die()
    write(table, stream, **options)

pyarrow.parquet.write_table = write_or_die
study(output={str(output)!r}, workers=2, **{STUDY!r})
"""
    with script(tmp_path, text) as process:
        assert process.wait(120) == KILLED
    assert len(list(output.glob("parts/part-*"))) == 3
    assert len(list(output.glob("parts/.*"))) == 1
    resumed = study(output=output, workers=1, **STUDY)
    whole = study(output=tmp_path / "whole", workers=1, **STUDY)
    assert_frame_equal(resumed.table, whole.table, check_exact=True)
    assert_frame_equal(read_batch(output), read_batch(tmp_path / "whole"), check_exact=True)
    assert not list(output.glob("parts/.*"))


def test_the_extra_is_needed_only_for_folders_and_clusters(tmp_path):
    text = f"""
import sys

class Absent:
    def find_spec(self, name, *_):
        if name in ("pyarrow", "dask", "distributed", "filelock"):
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, Absent())
import crtcea, crtcea._cli.commands.batch, crtcea._cli.commands.study
from crtcea import analyse_many, study
assert not {{"matplotlib", "loky"}} & set(sys.modules)
assert study(workers=1, **{STUDY!r}).table["trials"].min() == 20
assert analyse_many(crtcea.simulate_trial(), workers=1)["estimate"].notna().all()
for needs in ({{"output": "out"}}, {{"client": ""}}):
    try:
        analyse_many(crtcea.simulate_trial(), **needs)
    except crtcea.InputError as error:
        print(error)
"""
    done = subprocess.run(
        [sys.executable, "-c", text], capture_output=True, text=True, cwd=tmp_path
    )
    assert done.stdout.count('pip install ".[all]"') == 2, done.stderr
    assert not (tmp_path / "out").exists()
