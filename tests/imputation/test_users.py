"""Blanks of people who said that they used a resource, in simulated trials."""

import numpy as np
import pandas as pd
import pytest

import crtcea

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")

PRICES = {"nights": 400, "gp": 40, "drugs": 15}
FORMS = [("nights",), tuple(PRICES)]
DRAWS = [{}, {"draws": "pmm"}, {"draws": "normal"}, {"missing": "single-level"}]


def gated(frame, items=("nights",), behind=("nights",), **options):
    """A trial in which `stay1` and `stay2` say who had any nights."""
    return crtcea.Trial(
        frame,
        control=0,
        gates=dict.fromkeys(behind, "stay"),
        cost={f"{item}{v}": v / 2 for v in (1, 2) for item in items},
        effect=crtcea.Utilities({"u0": 0, "u1": 0.5, "u2": 1}),
        unit_costs={item: PRICES[item] for item in items},
        **options,
    )


def simulated(people=400, seed=1):
    """About three in ten stay in hospital in each half year, and the ill do so more often."""
    random = np.random.default_rng(seed)
    row = np.arange(people)
    frame = pd.DataFrame({"arm": row % 2, "cluster": row % 20})
    ill = random.normal(size=people) + random.normal(0, 0.2, 20)[row % 20]
    for v in range(3):
        frame[f"u{v}"] = 0.6 - 0.1 * ill + random.normal(0, 0.08, people)
    for v in (1, 2):
        stay = random.random(people) < 1 / (1 + np.exp(1 - 0.7 * ill))
        nights = 1 + random.poisson(3 * np.exp(0.25 * ill) * random.gamma(2, 0.5, people))
        frame[f"stay{v}"], frame[f"nights{v}"] = stay * 1.0, stay * 1.0 * nights
        frame[f"gp{v}"] = random.poisson(2 * np.exp(0.3 * ill) + stay) * 1.0
        frame[f"drugs{v}"] = random.poisson(4 * np.exp(0.3 * ill)) * 1.0
    return frame


def blanked(frame, amounts=0.3, gates=0.0, dropouts=0.0, seed=2):
    """With such shares of users' amounts, of the questions on stays, and of whole forms lost."""
    random, frame = np.random.default_rng(seed), frame.copy()
    for v in (1, 2):
        amount, gate, form = random.random((3, len(frame)))
        frame.loc[(frame[f"stay{v}"] == 1) & (amount < amounts), f"nights{v}"] = np.nan
        frame.loc[gate < gates, [f"stay{v}", f"nights{v}"]] = np.nan
        frame.loc[form < dropouts, [f"{x}{v}" for x in ("stay", *PRICES)]] = np.nan
    return frame


def nights(trial, rows, visit=2, **options):
    """Imputations × those rows."""
    imputed = crtcea.impute(trial, **{"imputations": 10} | options)
    return np.array([each[f"nights{visit}"][rows] for each in imputed])


def said_yes_only(frame, visit=2):
    return (frame[f"stay{visit}"] == 1) & frame[f"nights{visit}"].isna()


@pytest.mark.parametrize("items", FORMS)
@pytest.mark.parametrize("options", DRAWS)
def test_a_blank_is_another_users_amount_and_others_are_not_biased_low(items, options):
    whole = simulated(4000)
    frame = blanked(whole, amounts=0.5, gates=0.15, dropouts=0.2)
    found = nights(gated(frame, items), slice(None), **options)
    users = said_yes_only(frame)
    assert set(found[:, users].flat) <= set(frame.nights2[frame.stay2 == 1])
    assert found[:, users].mean() == pytest.approx(whole.nights2[users].mean(), rel=0.12)
    for lost in (frame.gp2.isna(), frame.gp2.notna() & frame.stay2.isna()):
        assert found[:, lost].mean() == pytest.approx(whole.nights2.mean(), rel=0.15)
    if options.get("draws") != "normal":
        assert set(found.flat) <= set(frame.nights2)


@pytest.mark.parametrize("options", DRAWS)
def test_blanks_of_users_may_be_all_that_is_missing(options):
    frame = blanked(simulated())
    assert nights(gated(frame), said_yes_only(frame), **options).min() >= 1


def test_a_user_who_did_not_return_the_rest_of_the_form_is_still_a_user():
    frame = blanked(simulated())
    frame.loc[said_yes_only(frame), ["gp2", "drugs2"]] = np.nan
    assert nights(gated(frame, FORMS[1]), said_yes_only(frame)).min() >= 1


def test_a_user_may_have_none_if_other_users_do():
    frame = simulated(2000)
    frame.loc[frame.index % 4 < 2, "nights2"] = 0.0
    frame = blanked(frame)
    trial = gated(frame, FORMS[1], behind=("nights", "drugs"))  # One question covers both.
    assert (nights(trial, said_yes_only(frame)) == 0).mean() == pytest.approx(0.5, abs=0.1)


def test_too_few_users_borrow_from_other_visits_and_then_from_other_arms():
    frame = simulated()
    for v in (1, 2):
        frame[f"nights{v}"] = frame[f"stay{v}"] * (10 * frame.arm + v)
    first = frame.arm == 0
    frame.loc[first & (frame.stay2 == 1), "nights2"] = np.nan
    assert set(nights(gated(frame), said_yes_only(frame)).flat) == {1}
    frame.loc[first & (frame.stay1 == 1), "nights1"] = np.nan
    assert set(nights(gated(frame), said_yes_only(frame)).flat) == {11, 12}


def test_a_blank_that_no_user_can_fill_is_refused():
    trial = gated(blanked(simulated(), amounts=1), FORMS[1])
    with pytest.raises(crtcea.InputError, match=r"'nights1' is blank .* assumed amount"):
        crtcea.impute(trial)


def with_deaths(frame):
    """A fifth die in the second half year."""
    dies = frame.index % 10 < 2
    return frame.assign(
        died=np.where(dies, 0.51 + frame.index % 7 / 15, np.nan), u2=frame.u2.mask(dies, 0)
    )


@pytest.mark.parametrize("draws", ["auto", "pmm", "normal"])
@pytest.mark.parametrize("recorded", ["some users", "no users", "nobody"])
def test_a_user_who_died_in_the_period_still_used_it(recorded, draws):
    frame = with_deaths(blanked(simulated()))
    dies = frame.died.notna()
    if recorded != "some users":
        frame.loc[dies & ((frame.stay2 == 1) | (recorded == "nobody")), "nights2"] = np.nan
    found = nights(gated(frame, death="died"), dies & said_yes_only(frame), draws=draws)
    assert found.min() >= 1
    assert (found % 1 == 0).all()


def test_users_blanks_stay_among_the_donors_of_last_periods():
    whole = with_deaths(simulated(6000))
    frame = blanked(whole, amounts=0.6, dropouts=0.3)
    found = nights(gated(frame, death="died"), frame.died.notna() & frame.stay2.isna())
    assert found.mean() == pytest.approx(whole.nights2[whole.died.notna()].mean(), rel=0.2)


def test_a_censored_user_still_used_it():
    frame = with_deaths(blanked(simulated()))
    leaves = frame.index % 10 > 6
    frame = frame.assign(seen=np.where(leaves, 0.55, np.nan), u2=frame.u2.mask(leaves))
    trial = gated(frame, FORMS[1], death="died", last_seen="seen")
    assert nights(trial, leaves & (frame.stay2 == 1), imputations=30).min() >= 1


def test_use_after_somebody_was_last_seen_is_refused():
    frame = with_deaths(simulated()).assign(seen=np.nan)
    frame.loc[5, ["seen", "stay2", "nights2", "u2"]] = 0.5, 1, np.nan, np.nan
    with pytest.raises(crtcea.InputError, match="used after the person was last seen"):
        crtcea.impute(gated(frame, death="died", last_seen="seen"))
