"""Hypothesis, set to draw the same few studies on every run and to leave nothing behind."""

import atexit
import tempfile

import pytest
from hypothesis import HealthCheck, Phase, configuration, settings
from hypothesis import strategies as st

from properties.studies import FEATURES

_HOME = tempfile.TemporaryDirectory()
atexit.register(_HOME.cleanup)
configuration.set_hypothesis_home_dir(_HOME.name)

#: Trials this small draw cautions. Any other library's warning is still an error.
QUIET = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")
SEEDS = st.integers(0, 9)


def drawn(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        phases=(Phase.explicit, Phase.generate, Phase.shrink),
        report_multiple_bugs=False,
        # Each example has a folder of its own, and reads all that its command printed.
        suppress_health_check=(HealthCheck.function_scoped_fixture, HealthCheck.too_slow),
    )


def every_feature(*but):
    return [name for name in FEATURES if name not in but]


def features(*but):
    """Each is in half of the draws, so that any two soon meet."""
    flags = st.fixed_dictionaries(dict.fromkeys(every_feature(*but), st.booleans()))
    return flags.map(lambda has: [name for name in FEATURES if has.get(name)])
