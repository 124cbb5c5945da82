"""A command imports only what it needs, since imports take longer than most analyses."""

import subprocess
import sys

import pytest

import crtcea

SCRIPT = """
import contextlib, sys
from crtcea._cli.main import main
with contextlib.suppress(SystemExit):
    main(sys.argv[1:])
print(*{name.partition(".")[0] for name in sys.modules})
"""


def loaded_by(*words):
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT, *words], capture_output=True, text=True, check=True
    )
    return set(run.stdout.splitlines()[-1].split())


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_loads_no_library(flag):
    assert loaded_by(flag) & {"crtcea", "numpy", "pandas", "scipy"} == {"crtcea"}


def test_an_analysis_loads_no_other_large_library(frame, tmp_path):
    frame.to_csv(tmp_path / "trial.csv", index=False)
    loaded = loaded_by("analyse", tmp_path / "trial.csv", "--imputations", "2")
    assert loaded & {"pandas", "scipy", "matplotlib", "jinja2", "docx", "loky", "tqdm"} == {
        "pandas"
    }


def test_the_names_that_load_on_first_use_can_be_listed():
    script = "import crtcea; print(*dir(crtcea)); from crtcea import *; print(analyse, plots)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert set(crtcea.__all__) <= set(run.stdout.split())
    assert not hasattr(crtcea, "analyze")


def test_a_simulated_trial_with_gaps_loads_no_scipy():
    script = (
        "import sys, crtcea; crtcea.simulate_trial(missing_cost=0.3); print('scipy' in sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["False"]
