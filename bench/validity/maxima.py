"""Count the fits that a warm start leads to another maximum than a fresh one finds.

python bench/validity/maxima.py [--trials 100]
"""

import argparse
import itertools
import warnings
from collections.abc import Iterator

import numpy as np

import crtcea
from crtcea import _core
from crtcea._estimators.fit_arm import fit_options
from crtcea._inference.analyse import prepare

#: Two maxima whose log-likelihoods are closer than this are one.
SAME_HEIGHT = 1e-5
CLUSTERS, SIZES, ICCS = (4, 8, 20, 50), (6, 25), (0.02, 0.2, 0.5)
MODELS = (
    ("gamma", "identity"),
    ("gamma", "log"),
    ("lognormal", "identity"),
    ("normal", "identity"),
)


def gaps(trial: crtcea.Trial, options: _core.FitOptions) -> Iterator[tuple[float, ...]]:
    """For each later imputation: the height that was lost, the gap in mean cost in standard errors,
    the relative gap in a standard error, and whether the start was warm."""
    valued = prepare(trial, None, {"imputations": 10}, 1).valued
    together = _core.ModelFits(valued.for_core(), options).finish(1, None)
    for index, arm in enumerate(valued.dataset.arms):
        for fit, totals in list(zip(together[index], valued.totals(index), strict=True))[1:]:
            alone = _core.fit_arm(*totals.T, arm.clusters, options, [], [])
            se, own_se = (np.sqrt(np.diag(each.covariance)) for each in (alone, fit))
            yield (
                alone.log_likelihood - fit.log_likelihood,
                abs(fit.mean_cost - alone.mean_cost) / se[0],
                np.abs(own_se / se - 1).max(),
                fit.evaluations < alone.evaluations,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100, help="of each size and ICC")
    trials = parser.parse_args().trials
    warnings.simplefilter("ignore", crtcea.CrtceaWarning)
    found, refused = [], 0
    for clusters, size, icc, seed in itertools.product(CLUSTERS, SIZES, ICCS, range(trials)):
        try:
            trial = crtcea.simulate_trial(
                clusters=clusters,
                cluster_size=size,
                size_cv=1,
                cost_cv=(0.5, 1.0, 1.5)[seed % 3],
                cost_icc=icc,
                zeros=0.3 * (seed % 5 == 0),
                missing_cost=0.3,
                missing_effect=0.1,
                seed=seed,
            )
            found += gaps(trial, fit_options(*MODELS[seed % len(MODELS)], None))
        except (crtcea.InputError, crtcea.ConvergenceError):
            refused += 1
    lost, mean_gap, se_gap, is_warm = np.array(found).T
    same = np.abs(lost) < SAME_HEIGHT
    print(f"{len(found):,} fits, of which {is_warm.sum():,.0f} gained from a warm start.")
    print(f"{refused} trials were refused.")
    print(f"A lower maximum: {(~same & (lost > 0)).sum()}. A higher: {(~same & (lost < 0)).sum()}.")
    print(f"At the same maximum, a mean moved by at most {mean_gap[same].max():.1e} of its SE,")
    print(f"and an SE by {se_gap[same].max():.1e} of itself.")


if __name__ == "__main__":
    main()
