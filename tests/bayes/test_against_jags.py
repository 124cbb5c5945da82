"""reference/make.R made the stored values, from PBS."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import crtcea
from crtcea._estimators import bayes
from crtcea._inference.analyse import prepare

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")

JAGS = pd.read_csv(Path(__file__).parent / "reference" / "jags.csv")
CASES = dict(list(JAGS.groupby(["cost_model", "missing", "adjusted", "altered"])))
#: In Monte Carlo standard errors of the difference. There are 168 comparisons.
MOST_GAP = 4


def altered(frame):
    cost = frame.cost.mask(frame.cost < 1000, 0).mask(frame.id % 4 == 0)
    return frame.assign(cost=cost, qaly=frame.qaly.mask(frame.site.isin([2, 5])))


def batch_error(values):
    """Of the mean of each column, from the means of 40 stretches of the chains."""
    return values.reshape(40, -1, values.shape[1]).mean(axis=1).std(axis=0, ddof=1) / np.sqrt(40)


@pytest.mark.parametrize("case", CASES, ids=lambda case: "-".join(map(str, case)))
def test_posterior_means_and_sds_agree_with_jags(pbs_frame, case):
    cost_model, missing, adjusted, is_altered = case
    frame = altered(pbs_frame) if is_altered else pbs_frame
    link, columns = (
        "identity" if cost_model == "normal" else "log",
        ["age", "gender"] * int(adjusted),
    )
    plan = crtcea.Plan(
        method="bayes",
        missing=missing,
        cost_model=cost_model,
        link=link,
        adjust={"cost": columns, "effect": columns},
        posterior_draws=6000,
    )
    analysis = prepare(crtcea.Trial(frame, arm="trt", cluster="site", control=1), plan, {}, None)
    posteriors = bayes.sample(analysis.valued, plan, link, None)
    for arm, posterior in zip(analysis.valued.dataset.arms, posteriors, strict=True):
        theirs, draws = CASES[case].query("arm == @arm.label"), posterior.draws[:, :6]
        means, sds = draws.mean(axis=0), draws.std(axis=0)
        errors = batch_error(draws), batch_error((draws - means) ** 2) / (2 * sds)
        for name, ours, error in zip(("mean", "sd"), (means, sds), errors, strict=True):
            gaps = (ours - theirs[name]) / np.hypot(error, theirs[f"{name}_error"])
            assert gaps.abs().max() < MOST_GAP, (arm.label, name, gaps.set_axis(theirs.quantity))


def test_the_result_shows_the_same_posterior(pbs):
    result = crtcea.analyse(
        pbs, method="bayes", missing="complete-case", link="log", posterior_draws=4000
    )
    theirs = CASES["gamma", "complete-case", False, False].set_index(["quantity", "arm"])
    for outcome in ("cost", "effect"):
        own = theirs.loc[outcome]
        for ours, name in ((f"mean_{outcome}", "mean"), (f"se_{outcome}", "sd")):
            error = np.hypot(own[f"{name}_error"], own.sd / np.sqrt(2000))
            assert ((result.arms[ours] - own[name]).abs() < MOST_GAP * error).all()
