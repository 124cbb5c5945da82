import json
import os
import subprocess
import sys

import numpy as np
import pytest

from crtcea import _core

SETS = ["portable", "avx2", "avx512"]
SCRIPT = """
import json, crtcea
from crtcea import _core
tables = []
for zeros in (0, 0.2):
    trial = crtcea.simulate_trial(size_cv=1, missing_cost=0.3, missing_effect=0.1, zeros=zeros)
    for options in (
        {}, {"cost_model": "lognormal"}, {"adjust": {"cost": ["area"]}}, {"missing": "single-level"}
    ):
        tables.append(crtcea.analyse(trial, imputations=3, **options).arms.values.tolist())
print(json.dumps([_core.instruction_set(), tables]))
"""


def run_with(name):
    environment = {**os.environ, "CRTCEA_SIMD": name}
    return subprocess.run(
        [sys.executable, "-c", SCRIPT], env=environment, capture_output=True, text=True
    )


def test_every_path_that_this_processor_has_agrees():
    available = SETS[: SETS.index(_core.instruction_set()) + 1]
    if len(available) == 1:
        pytest.skip("this processor has only the portable path")
    used, tables = zip(*(json.loads(run_with(name).stdout) for name in available), strict=True)
    assert list(used) == available
    for other in tables[1:]:
        np.testing.assert_allclose(other, tables[0], rtol=1e-6)


def test_an_unknown_path_is_refused():
    assert "CRTCEA_SIMD is 'sse9'" in run_with("sse9").stderr
