"""Any small trial gives finite results, or one of the two documented errors."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import crtcea

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")

SHAPES = {
    "skewed": lambda r, cluster: r.gamma(2, 1, len(cluster)),
    "wild": lambda r, cluster: r.lognormal(0, 6, len(cluster)),
    "zeros": lambda r, cluster: r.gamma(2, 1, len(cluster)) * (r.random(len(cluster)) < 0.5),
    "signed": lambda r, cluster: r.normal(0, 1, len(cluster)),
    "ties": lambda r, cluster: r.integers(1, 3, len(cluster)),
    "spike": lambda r, cluster: np.where(r.random(len(cluster)) < 0.8, 1.0, r.random(len(cluster))),
    "narrow": lambda r, cluster: 1 + 1e-9 * r.random(len(cluster)),
    "outlier": lambda r, cluster: r.random(len(cluster)) + 1e9 * (r.random(len(cluster)) < 0.05),
    "by cluster": lambda r, cluster: r.gamma(2, 1, cluster.max() + 1)[cluster],
}
PLANS = st.fixed_dictionaries(
    {
        "missing": st.sampled_from(["multilevel", "single-level", "complete-case"]),
        "cost_model": st.sampled_from(["gamma", "lognormal", "normal"]),
        "auxiliary": st.sampled_from([[], ["x"], ["x", "kind"]]),
    },
    optional={
        "cluster_size": st.just(True),
        "cost_scale": st.sampled_from(["auto", "log", "identity"]),
        "draws": st.just("pmm"),
        "zero_costs": st.just("drop"),
        "small_sample": st.just(False),
    },
)
VARIANTS = st.sampled_from(
    [
        {},
        {},
        {"method": "gee"},
        {"method": "bootstrap"},
        {"adjust": {"cost": ["x"], "effect": ["x", "kind"]}},
    ]
)


@st.composite
def frames(draw):
    arms = [draw(st.lists(st.integers(1, 7), min_size=2, max_size=6)) for _ in range(2)]
    cluster = np.repeat(np.arange(sum(map(len, arms))), arms[0] + arms[1])
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    frame = pd.DataFrame({"arm": cluster >= len(arms[0]), "cluster": cluster})
    for name in ("cost", "qaly", "x"):
        shape = SHAPES[draw(st.sampled_from(list(SHAPES)))]
        frame[name] = shape(random, cluster) * draw(st.sampled_from([1.0, 1e-12, 1e12]))
    if draw(st.integers(0, 9)) == 9:
        frame[draw(st.sampled_from(["qaly", "x"]))] = frame.cost
    frame["kind"] = random.choice(list("abc"), len(frame))
    for name in ("cost", "qaly", "x", "kind"):
        frame[name] = frame[name].mask(
            random.random(len(frame)) < draw(st.sampled_from([0, 0.2, 0.5]))
        )
    return frame


def test_results_are_finite_or_refused():
    answered = []

    @settings(
        max_examples=500,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(frames(), PLANS, VARIANTS)
    def check(frame, plan, variant):
        try:
            result = crtcea.analyse(
                crtcea.Trial(frame), imputations=2, threads=1, **plan, **variant
            )
        except (crtcea.InputError, crtcea.ConvergenceError):
            answered.append(False)
            return
        answered.append(True)
        for table in (result.arms, result.increments, result.inb()):
            assert np.isfinite(table.drop(columns="df", errors="ignore")).all(axis=None)
        assert (result.increments.df > 0).all()
        assert "nan" not in str(result).split()
        assert json.loads(result.to_json())["format"] == 1

    check()
    assert np.mean(answered) > 0.3  # Refusing everything would not do.
