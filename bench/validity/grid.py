"""The scenarios of the validity study. Changing them to suit a result would void it."""

import itertools
from typing import Any

TRIALS = 2000
AUXILIARY = ["baseline", "area"]

#: Options of `crtcea.simulate_trial`. Clusters have 25 people on average.
PROFILES: dict[str, dict[str, Any]] = {
    "Gamma 0.5": {"cost_cv": 0.5, "missing_cost": 0.2, "missing_effect": 0.2},
    "Gamma 1.0, unequal": {
        "cost_cv": 1.0,
        "size_cv": 1.0,
        "missing_cost": 0.35,
        "missing_effect": 0.2,
        "missing_clusters": 0.17,
    },
    "Gamma 1.5": {"cost_cv": 1.5, "missing_cost": 0.45, "missing_effect": 0.3},
    "Lognormal 1.0, unequal": {
        "cost_distribution": "lognormal",
        "cost_cv": 1.0,
        "size_cv": 1.0,
        "missing_cost": 0.45,
        "missing_effect": 0.2,
        "missing_clusters": 0.17,
        "mechanism": "mar-cluster",
    },
    "Gamma 0.7, 30% zeros": {
        "cost_cv": 0.7,
        "zeros": 0.3,
        "zero_correlation": -0.3,
        "missing_cost": 0.3,
        "missing_effect": 0.2,
    },
}

SCENARIOS: dict[str, dict[str, Any]] = {
    f"{profile}; {clusters} clusters; ICC {icc}": {**options, "clusters": clusters, "cost_icc": icc}
    for (profile, options), icc, clusters in itertools.product(
        PROFILES.items(), (0.01, 0.2), (6, 15, 50)
    )
}

#: Where the other approaches should fail. The arms lose different shares, so biases do not cancel.
NEGATIVE_CONTROL: dict[str, Any] = {
    "clusters": 30,
    "cost_icc": 0.2,
    "effect_icc": 0.2,
    "missing_cost": (0.45, 0.25),
    "missing_effect": (0.45, 0.25),
    "missing_clusters": 0.17,
}
