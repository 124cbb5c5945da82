"""Long forms, dropouts who were doing badly, and skipped answers."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import crtcea
from crtcea._imputation.imputed import completed_of

DIMENSIONS = ["mo", "sc", "ua", "pd", "ad"]
VISITS = crtcea.Utilities({"u0": 0, "u1": 0.5, "u2": 1})


def simulated(items, people=1200):
    """Each person favours the odd items or the even ones, and the ill use more of them all."""
    random, row = np.random.default_rng(1), np.arange(people)
    health, odd = random.standard_normal(people), random.random(people) < 0.5
    columns = {"arm": row % 2, "cluster": row % 24, "odd": odd}
    for visit in range(3):
        now = 0.8 * health + 0.6 * random.standard_normal(people)
        columns[f"u{visit}"] = np.minimum(0.7 + 0.25 * now, 1).round(3)
        for item in range(items if visit else 0):
            rate = np.where(odd == item % 2, 3, 0.3) * np.exp(-0.5 * now)
            columns[f"q{item}_{visit}"] = random.poisson(rate).astype(float)
    return pd.DataFrame(columns)


def form(frame, visit):
    return list(frame.filter(regex=rf"^q\d+_{visit}$"))


def trial(frame, **more):
    costs = {name: visit / 2 for visit in (1, 2) for name in form(frame, visit)}
    prices = {name: 10 + 5 * int(name[1:-2]) for name in costs}
    return crtcea.Trial(frame, control=0, cost=costs, effect=VISITS, unit_costs=prices, **more)


def responses(imputed):
    names = (trace.name for trace in completed_of(imputed).imputations.diagnostics(0).traces)
    return {name.removeprefix("log SD of ") for name in names if name.startswith("log SD of ")}


def test_the_sampler_sees_a_total_for_each_set_of_items_that_go_missing_together():
    frame = simulated(10)
    frame.loc[frame.index % 5 == 0, ["u2", *form(frame, 2)[:7]]] = np.nan
    frame.loc[frame.index % 7 == 0, form(frame, 2)[7:]] = np.nan
    expected = {"u2", "q0_2 and 6 more", "q7_2 and 2 more"}
    assert responses(crtcea.impute(trial(frame), imputations=2)) == expected


@pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")
def test_two_hundred_items_are_imputed_as_counts_that_were_seen():
    frame = simulated(200, 240)
    items = form(frame, 1) + form(frame, 2)
    gaps = np.random.default_rng(2).random((len(frame), len(items))) < 0.03
    gaps[::5, 200:] = True
    frame[items] = frame[items].mask(gaps)
    completed = crtcea.impute(trial(frame), imputations=2)[1]
    assert completed[items].mask(gaps).equals(frame[items])
    assert all(completed[name].isin(frame[name].dropna()).all() for name in items)


def test_a_whole_form_is_one_donors_and_leans_to_the_persons_own_mix():
    full = simulated(10)
    lost, items = full.index % 3 == 0, form(full, 2)
    seen = full.copy()
    seen.loc[lost, items] = np.nan
    drawn = pd.concat(x[lost] for x in crtcea.impute(trial(seen), imputations=10))
    assert set(map(tuple, drawn[items].to_numpy())) <= set(
        map(tuple, full[~lost][items].to_numpy())
    )
    assert list(drawn[items].mean()) == pytest.approx(list(full[lost][items].mean()), rel=0.2)
    favoured = drawn.groupby("odd")[items[1::2]].mean().sum(axis=1)
    assert favoured[True] > 2 * favoured[False]


def test_a_gap_is_filled_from_people_who_are_alike_in_that_item():
    full = simulated(10, 6000)
    lost = np.random.default_rng(2).random(len(full)) < np.where(full.u0 < 0.6, 0.3, 0.05)
    seen = full.assign(q1_2=full.q1_2.mask(lost))
    for step, name in enumerate(form(full, 2)[2:]):
        seen.loc[full.index % 29 == step, name] = np.nan
    imputed = crtcea.impute(trial(seen), imputations=10)
    assert responses(imputed) == set()  # Gaps alone need no sampler.
    drawn, truth = pd.concat(x[lost] for x in imputed), full[lost]
    assert truth.q1_2.mean() > 1.15 * full.q1_2[~lost].mean()
    assert drawn.q1_2.mean() == pytest.approx(truth.q1_2.mean(), rel=0.07)
    assert drawn.q1_2.corr(drawn.q1_1) == pytest.approx(truth.q1_2.corr(truth.q1_1), abs=0.12)


def with_dropout(full, seed, slope=1.2):
    random, seen, gone = np.random.default_rng(seed), full.copy(), False
    for visit in (1, 2):
        risk = -1.4 - slope * (full[f"u{visit - 1}"] - 0.7) / 0.25
        gone = gone | (random.random(len(full)) < special.expit(risk))
        seen.loc[gone, [f"u{visit}", *form(full, visit)]] = np.nan
    return seen


@pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")
def test_those_who_left_after_a_bad_visit_are_not_made_like_those_who_stayed():
    """Small arms, where the dropouts' neighbours among the donors are healthier than they are."""
    people, errors = simulated(2, 16000), []
    for seed in range(80):
        full = people.iloc[200 * seed : 200 * seed + 200]
        seen = with_dropout(full, seed)
        imputed = crtcea.impute(trial(seen, cluster=None), imputations=4)
        errors.append(np.mean([(x.u2 - full.u2).mean() for x in imputed]))
    assert seen.u2.mean() - full.u2.mean() > 0.04
    assert abs(np.mean(errors)) < 0.005  # A third of a mean's standard error.


def test_missing_people_beyond_every_donor_draw_a_warning():
    frame = crtcea.simulate_trial(seed=1).frame
    frame["qaly"] += 0.2 * frame.baseline
    frame.loc[frame.baseline < -0.5, "qaly"] = np.nan
    with pytest.warns(
        crtcea.CrtceaWarning, match="lack 'qaly' in arm .* beyond everybody who has it"
    ):
        crtcea.impute(crtcea.Trial(frame), auxiliary=["baseline"], imputations=3)


@pytest.fixture(scope="module")
def proms(shared):
    """Real answers, in made-up arms with simulated costs."""
    people = pd.read_csv(shared / "data" / "proms.csv")
    people = people[(people.filter(regex="^(mo|sc|ua|pd|ad)") < 9).all(axis=1)]
    costs = np.random.default_rng(1).gamma(2, 500, len(people))
    return people.reset_index(drop=True).assign(arm=lambda x: x.index % 2, cost=costs)


def answered(frame):
    return crtcea.Trial(
        frame,
        control=0,
        cluster=None,
        effect=crtcea.Utilities({"u0": 0, "u1": 0.5}),
        value_set="UK-3L",
        dimensions={f"u{visit}": [f"{x}{visit}" for x in DIMENSIONS] for visit in (0, 1)},
    )


def test_a_skipped_answer_is_filled_in_the_light_of_the_other_four(proms):
    after, lost = [f"{x}1" for x in DIMENSIONS], proms.index % 5 == 0
    truth = crtcea.eq5d(proms[after], "UK-3L")[lost]
    possible = pd.concat(
        [crtcea.eq5d(proms[after].assign(pd1=level), "UK-3L")[lost] for level in (1, 2, 3)], axis=1
    )
    one, five = (
        pd.concat([x.u1[lost] for x in crtcea.impute(answered(frame), imputations=10)], axis=1)
        for frame in (
            proms.assign(pd1=proms.pd1.mask(lost, 9)),
            proms.assign(**{x: proms[x].mask(lost) for x in after}),
        )
    )
    assert all(possible.eq(own, axis=0).any(axis=1).all() for _, own in one.items())
    assert one.mean(axis=None) == pytest.approx(truth.mean(), abs=0.012)
    assert (one.mean(axis=1) - truth).std() < 0.6 * (five.mean(axis=1) - truth).std()


def test_skipped_answers_are_the_same_as_codes_and_with_a_row_for_each_visit(proms):
    frame = proms[:600].assign(sc0=lambda x: x.sc0.mask(x.index % 9 == 0, 9), id=lambda x: x.index)
    frame = frame.assign(
        ad1=frame.ad1.mask(frame.index % 7 == 0, 9), mo1=frame.mo1.mask(frame.index % 21 == 0, 9)
    )
    codes = frame[["id", "arm"]].assign(
        **{
            f"u{v}": frame[[f"{x}{v}" for x in DIMENSIONS]] @ 10 ** np.arange(4, -1, -1)
            for v in (0, 1)
        },
        c1=frame.cost,
    )
    long = pd.wide_to_long(codes, ["u", "c"], "id", "visit").reset_index()
    visits = {"person": "id", "visit": "visit", "times": {0: 0, 1: 0.5}}
    made = crtcea.Trial(
        long, control=0, cluster=None, cost="c", effect="u", value_set="UK-3L", **visits
    )
    assert list(made.frame) == ["id", "arm", "u_0", "u_1", "c_0", "c_1"]
    wide, tall = (crtcea.impute(x, imputations=2)[1] for x in (answered(frame), made))
    np.testing.assert_array_equal(wide[["u0", "u1"]], tall[["u_0", "u_1"]])
