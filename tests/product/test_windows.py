"""What differs on Windows, with its answers imitated so that these run anywhere."""

import errno
import os
import sys
import types
from pathlib import Path

import pytest

import crtcea
from crtcea._batch import pools
from crtcea._cli import console
from crtcea._files import storage


def refuse_replacing(monkeypatch, times):
    refusals, replace = iter(range(times)), Path.replace

    def in_use(self, target):
        if next(refusals, None) is None:
            return replace(self, target)
        error = PermissionError(errno.EACCES, "Access is denied")
        error.winerror = 5
        raise error

    monkeypatch.setattr(Path, "replace", in_use)
    monkeypatch.setattr(storage, "_PAUSE_SECONDS", (0, 0, 0))


def test_a_file_that_is_open_for_a_moment_is_replaced(tmp_path, monkeypatch):
    refuse_replacing(monkeypatch, 3)
    crtcea.Plan(seed=7).write(tmp_path / "plan.toml")
    assert crtcea.Plan.read(tmp_path / "plan.toml").seed == 7


def test_a_file_that_stays_open_is_kept(tmp_path, monkeypatch):
    (tmp_path / "plan.toml").write_text("old")
    refuse_replacing(monkeypatch, 4)
    with pytest.raises(crtcea.InputError, match="Close any program that has it open"):
        crtcea.Plan().write(tmp_path / "plan.toml")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_files_with_no_numbers_are_told_apart_by_name(tmp_path, monkeypatch):
    for name in ("trial.csv", "table.csv"):
        (tmp_path / name).touch()
    stat = os.stat
    with monkeypatch.context() as patch:
        patch.setattr(os, "stat", lambda x, **_: os.stat_result((stat(x)[0], 0, *stat(x)[2:])))
        storage.refuse_overwriting(tmp_path / "table.csv", tmp_path / "trial.csv")
        with pytest.raises(crtcea.InputError, match="would overwrite the input"):
            storage.refuse_overwriting(tmp_path / "trial.csv", tmp_path / "trial.csv")


def test_a_worker_waits_on_its_parents_handle(monkeypatch):
    waits = []
    system = types.SimpleNamespace(
        SYNCHRONIZE=0x100000,
        INFINITE=-1,
        OpenProcess=lambda *asked: asked,
        WaitForSingleObject=lambda *asked: waits.append(asked),
    )
    monkeypatch.setitem(sys.modules, "_winapi", system)
    monkeypatch.setattr(pools, "sys", types.SimpleNamespace(platform="win32"))
    pools._wait_for_end(1234)
    assert waits == [((0x100000, False, 1234), -1)]


def test_processes_stay_within_what_windows_can_wait_on(monkeypatch):
    monkeypatch.setattr(pools, "sys", types.SimpleNamespace(platform="win32"))
    with pools.open_pool(128, None, 1000) as pool:
        assert pool.size() == 60


def test_no_digit_depends_on_the_thread_that_did_the_work(pbs):
    """MinGW can give new threads another precision, which shows in only some runs."""
    plan = {"auxiliary": ["age", "gender", "c0"], "imputations": 5}
    assert len({crtcea.analyse(pbs, threads=n, **plan).to_json() for n in (1, 2, 3, 5) * 8}) == 1


def test_a_closed_pipe_is_no_error(command, monkeypatch):
    def closed():
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(console, "flush_output", closed)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        status, _, errors = command("--version")
    assert (status, errors) == (141, "")


def test_a_batch_expands_a_pattern_that_the_shell_left(frame, command, tmp_path):
    for name in ("north", "south"):
        frame.to_csv(tmp_path / f"[2024] {name}.csv", index=False)
    flags = ["--imputations", "2", "--workers", "1"]
    status, table, _ = command("batch", tmp_path / "[2024] *.csv", *flags)
    assert status == 0
    assert "north" in table
    assert "south" in table


def test_a_pattern_may_start_in_the_home_folder(frame, command, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    frame.to_csv(tmp_path / "north.csv", index=False)
    status, table, _ = command("batch", "~/*.csv", "--imputations", "2", "--workers", "1")
    assert status == 0
    assert "north" in table
