"""Deaths, people's own visit times, and what a summary says of time."""

import numpy as np
import pandas as pd
import pytest
from by_hand import people, totals, trial

import crtcea
from crtcea import Utilities

NAN = np.nan
TWO_YEARS = {"cost": {"c1": 1, "c2": 2}, "effect": Utilities({"u0": 0, "u1": 1, "u2": 2})}


def test_utility_falls_to_zero_at_death_and_later_values_are_zero():
    frame = people(
        died=[0.25, 0.75, 1.5, NAN, 0.5],
        u0=[0.8] * 5,
        u1=[NAN, 0.6, 0.6, 0.6, NAN],
        u2=[NAN, NAN, 0.4, 0.4, NAN],
        c1=[50] * 5,
        c2=[NAN, 30, 70, 70, NAN],
    )
    made = trial(frame, death="died")
    assert totals(made, "effect")[:5] == pytest.approx([0.1, 0.35 + 0.075, 0.6, 0.6, 0.2])
    assert totals(made, "cost")[:5] == pytest.approx([50, 80, 120, 120, 50])
    assert "3 people died" in " ".join(str(crtcea.analyse(made, method="gee")).split())


def test_a_death_in_the_second_year_is_discounted_to_its_own_time():
    frame = people(died=[1.5], u0=[0.8], u1=[0.6], u2=[NAN], c1=[50], c2=[30])
    made = trial(frame, death="died", discount=0.25, **TWO_YEARS)
    assert totals(made, "effect")[0] == pytest.approx(0.7 + 0.15 / 1.25)
    assert totals(made, "cost")[0] == pytest.approx(50 + 30 / 1.25)
    one_period = {**TWO_YEARS, "cost": {"c2": 2}}
    made = trial(frame, death="died", discount=0.25, **one_period)
    assert totals(made, "cost")[0] == pytest.approx(20 + 10 / 1.25)


def test_a_blank_cost_for_the_period_of_death_is_missing_and_not_zero():
    made = trial(people(died=[0.75], u2=[NAN], c1=[50], c2=[NAN]), death="died")
    assert np.isnan(totals(made, "cost")[0])
    frame = people(died=[0.75, NAN, 0.8], u2=[NAN, 0.5, NAN], c2=[NAN, 5, 9])
    assert np.isnan(totals(trial(frame, death="died"), "cost")[0])


def test_a_value_after_death_is_zeroed_and_named():
    with pytest.warns(crtcea.CrtceaWarning, match="Column 'u2', row 1, has 0.5 after"):
        made = trial(people(died=[NAN, 0.75], u2=[0.4, 0.5]), death="died")
    assert made.frame.u2[1] == 0


def test_costs_without_times_take_them_from_their_names_or_are_refused():
    frame = people(died=[0.25], u1=[NAN], u2=[NAN], c1=[50], c2=[NAN])
    made = trial(frame, death="died", cost=["c1", "c2"])
    assert totals(made, "cost")[0] == 50
    assert "Going by their names" in str(crtcea.analyse(made, method="gee"))
    with pytest.raises(crtcea.InputError, match="'late', row 0, is blank for somebody who died"):
        trial(frame.rename(columns={"c2": "late"}), death="died", cost=["c1", "late"])


@pytest.mark.parametrize(("time", "planned"), [(("t1", 0.5), 0.5), ("t1", 0.6)])
def test_each_person_has_their_own_times_or_the_planned_one(time, planned):
    frame = people(t1=[0.4, NAN, 0.6, 0.7], u0=[0.8] * 2, u1=[0.6] * 2, u2=[0.2] * 2)
    made = trial(frame, effect=Utilities({"u0": 0, "u1": time, "u2": 1}))
    expected = [0.4 * 0.7 + 0.6 * 0.4, planned * 0.7 + (1 - planned) * 0.4]
    assert totals(made, "effect")[:2] == pytest.approx(expected)


def test_own_times_deaths_and_discounting_equal_a_numerical_integral():
    frame = people(t1=[0.9, 1.2], t2=[2.1, 1.9], died=[2.05, 1.95], u2=[NAN], c2=[7])
    effect = Utilities({"u0": 0, "u1": ("t1", 1), "u2": ("t2", 2)})
    made = trial(frame, **TWO_YEARS | {"effect": effect}, death="died", discount=0.1)
    for row, times, last in ((0, [0, 0.9, 2.05], 0), (1, [0, 1.2, 1.9], frame.u2[1])):
        grid = (np.arange(200_000) + 0.5) / 200_000 * times[-1]
        curve = np.interp(grid, times, [frame.u0[row], frame.u1[row], last]) / 1.1 ** (grid // 1)
        assert totals(made, "effect")[row] == pytest.approx(curve.mean() * times[-1], rel=1e-5)


def test_a_long_file_gives_the_same_on_the_command_line(command, tmp_path):
    wide = people(t0=[0] * 8, t1=[0.4, 0.6], t2=[1.1], died=[NAN, 0.7], u2=[0.3, NAN])
    effect = Utilities({"u0": 0, "u1": ("t1", 0.5), "u2": ("t2", 1)})
    long = pd.wide_to_long(wide.reset_index(), ["u", "c", "t"], "index", "visit").reset_index()
    long.to_csv(tmp_path / "long.csv", index=False)
    flags = (
        "--person index --visit visit --cost c --effect u --times 0=0,1=t:0.5,2=t:1 --death died"
    )
    status, output, _ = command("analyse", tmp_path / "long.csv", *flags.split(), "--method", "gee")
    expected = crtcea.analyse(trial(wide, effect=effect, death="died"), method="gee")
    assert (status, output.strip()) == (0, str(expected))


@pytest.fixture
def mortal(pbs_frame):
    """PBS, with a simulated death for every seventh person, half of whom miss their last visit."""
    frame, order = pbs_frame.drop(columns=["cost", "qaly"]), pbs_frame.index // 7
    frame["died"] = np.where(pbs_frame.index % 7, NAN, np.where(order % 3, 0.8, 0.3))
    frame.loc[frame.died < 1, "u2"] = NAN
    frame.loc[frame.died < 0.5, ["u1", "c2"]] = NAN
    frame.loc[(frame.died > 0.5) & (order % 2 == 0), "u1"] = NAN
    return frame


def impute(frame, **options):
    made = trial(frame, arm="trt", cluster="site", control=1, death="died")
    return crtcea.impute(made, imputations=4, **options)


@pytest.mark.parametrize("options", [{}, {"missing": "single-level", "auxiliary": ["carer"]}])
def test_the_dead_lend_no_values_to_the_living(mortal, options):
    dead = mortal.died.notna()
    changed = mortal.copy()
    changed.loc[dead, ["u0", "u1"]] -= 0.123
    changed.loc[dead, ["c1", "c2"]] *= 50
    costs = ["c1", "c2"]
    first, second = (list(impute(frame, **options)) for frame in (mortal, changed))
    usual, dearer = (pd.concat(x[~dead][costs] for x in each).mean() for each in (first, second))
    assert list(dearer) == pytest.approx(list(usual), rel=0.05)
    for one in first:
        assert not one[["u1", "u2", "c1", "c2"]].isna().any(axis=None)
        assert (one.u2[dead] == 0).all()
        assert (one.loc[mortal.died < 0.5, ["u1", "c2"]] == 0).all(axis=None)
        missed = mortal.u1.isna() & (mortal.died > 0.5)
        assert set(one.u1[missed]) <= set(mortal.u1.dropna())


def test_the_answer_with_deaths_is_the_mean_of_the_completed_qalys(mortal, tmp_path):
    imputed = impute(mortal, adjust={"cost": ["age"]})

    def qalys(x):
        first, second = np.fmin(x.died, 0.5), np.fmin(x.died, 1).clip(lower=0.5) - 0.5
        return (first * (x.u0 + x.u1) / 2 + second * (x.u1 + x.u2) / 2).groupby(x.trt).mean()

    result = crtcea.analyse(imputed, estimand="participant")
    assert list(result.arms.mean_effect) == pytest.approx(np.mean([*map(qalys, imputed)], axis=0))
    scenarios = crtcea.sensitivity(imputed, [crtcea.Departure("effect", 2, shift=-0.2)])
    lost = np.mean(
        [
            qalys(x.assign(**(x[["u1", "u2"]] - 0.2 * imputed.trial.frame[["u1", "u2"]].isna())))
            for x in imputed
        ],
        axis=0,
    )
    assert scenarios.effect.iloc[1] == pytest.approx(lost[1] - result.arms.mean_effect[1])
    imputed.write(tmp_path / "stack.csv")
    again = trial(
        pd.read_csv(tmp_path / "stack.csv"), arm="trt", cluster="site", control=1, death="died"
    )
    assert list(crtcea.analyse(again, method="gee").arms.mean_effect) == pytest.approx(
        list(result.arms.mean_effect)
    )


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"died": [0] * 7 + [1]}, {"death": "died"}, "whether people died, and not when"),
        ({"died": [-1]}, {"death": "died"}, "row 0, has -1, which cannot be a time"),
        ({"died": [250]}, {"death": "died"}, "divide days"),
        ({"t": [6, 6.2]}, {"effect": Utilities({"u0": 0, "u1": ("t", 0.5)})}, "median of 6.1"),
        ({"t": [0.5, 1.1]}, {"effect": Utilities({"u0": 0, "u1": "t", "u2": 1})}, "row 1, has 1.1"),
        ({"t": []}, {"effect": Utilities({"u0": 0, "u1": "t"})}, "blank throughout"),
        ({}, {"cost": {"c1": (1, 0.5)}}, "must end after it starts"),
    ],
)
def test_a_time_that_cannot_be_right_is_refused(columns, options, message):
    with pytest.raises(crtcea.InputError, match=message):
        trial(people(**columns), **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "horizon is 1 year, with utilities at 0, 0.5 and 1 years, and costs to 0.5 and 1"),
        ({}, "The discount rate is 0% a year."),
        ({**TWO_YEARS, "discount": {"cost": 0.035}}, "3.5% a year for costs and 0% for effects"),
        (
            {"cost": "c1", "effect": "u1"},
            "no horizon or visit times were given. The discount rate is 0%",
        ),
    ],
)
def test_a_summary_states_its_horizon_visits_and_discount_rate(options, words, tmp_path):
    result = crtcea.analyse(trial(people(), **options), method="gee")
    (tmp_path / "result.json").write_text(result.to_json())
    for each in (result, crtcea.Result.read(tmp_path / "result.json")):
        assert words in " ".join(str(each).split())
