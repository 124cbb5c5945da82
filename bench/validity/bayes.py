"""How often the Bayesian model's credible intervals hold the truth, for docs/validity.md.

    python bench/validity/bayes.py [--output build/validity]

The scenarios are four of the main study's. Their clusters are of one size, so the model's mean is
the mean over participants.
"""

import argparse
import warnings
from pathlib import Path

from grid import AUXILIARY, SCENARIOS, TRIALS
from run import BEFORE
from scores import markdown, scores

import crtcea

NAMES = [f"Gamma 0.5; {count} clusters; ICC {icc}" for count in (6, 15) for icc in (0.01, 0.2)]
#: Far fewer than by default, which adds noise to each interval and saves time.
BAYES = {"method": "bayes", "imputations": 10, "posterior_draws": 2000}
METHODS = {"default prior": BAYES, "prior_scale=1": {**BAYES, "prior_scale": 1}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("build/validity"))
    parser.add_argument("--trials", type=int, default=TRIALS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", crtcea.CrtceaWarning)  # Failures are counted in the table.
    study = crtcea.study(
        output=(folder := arguments.output / "bayes"),
        trials=arguments.trials,
        seed=3,
        scenarios={name: SCENARIOS[name] for name in NAMES},
        analysis={"auxiliary": AUXILIARY},
        methods={**METHODS, "before deletion": BEFORE},
    )
    found = scores(study, [folder])
    for name in METHODS:
        print(name, markdown(found.loc[name]), sep="\n\n", end="\n\n")


if __name__ == "__main__":
    main()
