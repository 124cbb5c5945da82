import gc
import os
from pathlib import Path

import pandas as pd
import pytest

import crtcea

SHARED = Path(__file__).resolve().parents[2] / "shared"

# As in the command. At Python's usual threshold, searching for cycles slows every test.
gc.set_threshold(100_000)


@pytest.fixture(scope="session")
def shared():
    """The folder of real trials and reference values, which carry their own licences."""
    if not (SHARED / "data").is_dir():
        reason = f"the real trials are not in {SHARED}"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED


@pytest.fixture
def pbs_frame(shared):
    return pd.read_csv(shared / "data" / "pbs_wide.csv")


@pytest.fixture
def pbs(pbs_frame):
    return crtcea.Trial(pbs_frame, arm="trt", cluster="site", control=1)


@pytest.fixture
def frame():
    """A small simulated trial with costs and effects missing."""
    return crtcea.simulate_trial(
        clusters=10, cluster_size=15, size_cv=0.5, missing_cost=0.3, missing_effect=0.1, seed=1
    ).frame


@pytest.fixture
def command(capsys):
    """Runs the command line in this process, and returns (status, output, errors)."""
    from crtcea._cli.main import main

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        captured = capsys.readouterr()
        return status, captured.out, captured.err

    return run
