"""Another processor changes the last digits of a chain. So does a change of units, as here."""

import numpy as np
import pandas as pd
import pytest

import crtcea

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")


@pytest.mark.parametrize(("responses", "clusters"), [(3, 8), (4, 8), (4, 16), (5, 50)])
@pytest.mark.parametrize("seed", range(3))
def test_a_small_model_does_not_magnify_rounding_error(responses, clusters, seed):
    random, people = np.random.default_rng(seed), 14 * clusters
    cluster = np.arange(people) % clusters
    frame = pd.DataFrame(
        {"cluster": cluster, "arm": cluster % 2, "age": random.normal(size=people)}
    )
    own = random.normal(0.5, 0.08, people) + random.normal(0, 0.02, clusters)[cluster]
    times = {f"u{j}": j / responses for j in range(responses)}
    for j, name in enumerate(times):
        seen = random.random(people) > 0.1 * j
        frame[name] = np.where(seen, own + random.normal(0, 0.06, people), np.nan)
    frame["cost"] = np.where(seen, random.gamma(2, 100, people), np.nan)
    in_years, in_months = (
        crtcea.impute(
            crtcea.Trial(frame.assign(age=frame.age * unit), effect=crtcea.Utilities(times)),
            auxiliary=["age"],
            imputations=4,
        )[3]
        for unit in (1, 12)
    )
    pd.testing.assert_frame_equal(in_years[["cost", *times]], in_months[["cost", *times]])
