import numpy as np
import pandas as pd
import pytest

import crtcea


@pytest.fixture(scope="module")
def whole():
    frame = crtcea.simulate_trial(
        clusters=40, prognostic=0.6, cost_icc=0.2, missing_cost=0.3, missing_effect=0.1, seed=1
    ).frame
    return frame.assign(
        ill=frame.baseline > 0.5,
        grade=pd.cut(frame.baseline, [-9, -1, 0, 1, 9], labels=["none", "mild", "bad", "worst"]),
        home=np.select([frame.baseline < -0.5, frame.baseline < 0.6], ["own", "family"], "care"),
        score=frame.baseline.round().astype("Int64"),
        region=np.array(["north", "south", "east"])[frame.cluster % 3],
    )


def blanked(frame, name, lost):
    column = frame[name].astype("boolean") if frame[name].dtype == bool else frame[name]
    return frame.assign(**{name: column.mask(lost)})


@pytest.mark.parametrize("missing", ["multilevel", "single-level"])
@pytest.mark.parametrize("name", ["baseline", "ill", "grade", "home", "score"])
def test_an_incomplete_auxiliary_is_imputed_with_its_own_kind_of_value(whole, name, missing):
    lost = (
        np.random.default_rng(1).random(len(whole)) < np.where(whole.qaly < 0.7, 0.5, 0.05)
    ) & whole.qaly.notna()
    frame = blanked(whole, name, lost)
    imputed = crtcea.impute(crtcea.Trial(frame), missing=missing, auxiliary=[name], imputations=10)
    completed = imputed[0][name]
    assert completed.dtype == frame[name].dtype
    assert completed.isin(frame[name].dropna()).all()
    assert completed[~lost].equals(frame[name][~lost])

    # Those with the value missing are the sicker, and their imputations must show it.
    def sick(values):
        marked = (
            values.isin(["bad", "worst", "care"])
            if name in ("grade", "home")
            else values.astype(float) > 0.5
        )
        return marked.mean()

    truth = sick(whole[name][lost])
    assert truth - sick(whole[name][~lost]) > 0.1
    assert np.mean([sick(f[name][lost]) for f in imputed]) == pytest.approx(truth, abs=0.05)


@pytest.mark.parametrize("missing", ["multilevel", "single-level"])
@pytest.mark.parametrize("name", ["area", "region"])
def test_a_cluster_level_auxiliary_stays_constant_within_clusters(whole, name, missing):
    absent = whole.cluster % 7 == 0
    frame = blanked(whole, name, absent | (whole.index % 5 == 0))
    imputed = crtcea.impute(
        crtcea.Trial(frame), missing=missing, auxiliary=[name, "baseline"], imputations=8
    )
    for completed in imputed:
        assert (completed.groupby("cluster")[name].nunique(dropna=False) == 1).all()
        assert list(completed[name][~absent]) == list(whole[name][~absent])
    assert len({tuple(completed[name]) for completed in imputed}) > 1


@pytest.mark.parametrize("draws", ["auto", "normal", "pmm"])
def test_a_cluster_level_auxiliary_is_filled_beside_zero_costs(whole, draws):
    frame = blanked(whole, "area", whole.cluster % 7 == 0)
    frame["cost"] *= whole.index % 3 > 0
    trial = crtcea.Trial(frame)
    for completed in crtcea.impute(trial, auxiliary=["area"], draws=draws, imputations=4):
        assert completed.area.isin(frame.area.dropna()).all()
        assert (completed.groupby("cluster").area.nunique() == 1).all()


def test_an_incomplete_cluster_level_auxiliary_informs_both_ways():
    frame = crtcea.simulate_trial(clusters=60, cost_icc=0.4, cost_cv=0.3, seed=2).frame
    level = np.log(frame.cost).groupby(frame.cluster).transform("mean")
    no_price, no_cost = frame.cluster % 5 == 0, frame.cluster % 5 == 1
    frame = frame.assign(price=level.mask(no_price), cost=frame.cost.mask(no_cost))
    completed = crtcea.impute(crtcea.Trial(frame), auxiliary=["price"], imputations=2)[0]
    imputed_level = np.log(completed.cost).groupby(frame.cluster).transform("mean")
    assert np.corrcoef(completed.price[no_price], level[no_price])[0, 1] > 0.85
    assert np.corrcoef(imputed_level[no_cost], level[no_cost])[0, 1] > 0.85


@pytest.mark.parametrize(
    "useless",
    [
        lambda f: 3.0,
        lambda f: "all alike",
        lambda f: np.nan,
        lambda f: 2 - 3 * f.baseline,
        lambda f: f.baseline.mask(f.index % 4 == 0),
        lambda f: f.arm,
    ],
)
def test_a_constant_or_duplicated_auxiliary_is_set_aside_by_name(frame, useless):
    trial = crtcea.Trial(frame.assign(extra=useless))
    with pytest.warns(crtcea.CrtceaWarning, match="Set aside the auxiliary 'extra"):
        result = crtcea.analyse(trial, auxiliary=["baseline", "extra"], imputations=3)
    assert len(result.warnings) == 2
    expected = crtcea.analyse(trial, auxiliary=["baseline"], imputations=3)
    pd.testing.assert_frame_equal(result.increments, expected.increments)


def test_an_auxiliary_listed_twice_is_used_once(frame):
    with pytest.warns(crtcea.CrtceaWarning, match="'area'.*listed twice"):
        twice = crtcea.impute(crtcea.Trial(frame), auxiliary=["area", "area"], imputations=2)
    assert twice[0].equals(crtcea.impute(crtcea.Trial(frame), auxiliary=["area"], imputations=2)[0])


@pytest.mark.parametrize("missing", ["multilevel", "single-level"])
@pytest.mark.filterwarnings("ignore:Of the people who lack")
def test_a_level_with_no_observed_cost_does_not_scatter_the_imputations(frame, missing):
    frame["left"] = frame.cost.isna() & (frame.index % 3 == 0)
    with pytest.warns(crtcea.CrtceaWarning, match="'left' for 'cost'"):
        imputed = crtcea.impute(
            crtcea.Trial(frame), missing=missing, auxiliary=["left"], imputations=30
        )
    logs = np.log([completed.cost[frame.left] for completed in imputed])
    assert logs.std() == pytest.approx(np.log(frame.cost).std(), rel=0.2)


def test_categories_equal_their_indicators(whole):
    frame = whole.assign(
        code=whole.home.map({"own": 7, "family": 1, "care": 4}),
        own=whole.home == "own",
        care=whole.home == "care",
    )
    assert frame.home.value_counts().index.tolist() == ["family", "own", "care"]
    trial = crtcea.Trial(frame, categorical=["code"])
    text, coded, indicators = (
        crtcea.impute(trial, auxiliary=names, imputations=2)[0].cost
        for names in (["home"], ["code"], ["own", "care"])
    )
    assert text.equals(coded)
    assert text.equals(indicators)


def test_each_arm_takes_its_own_auxiliaries(frame):
    trial = crtcea.Trial(frame)

    def costs(auxiliary):
        return (
            crtcea.impute(trial, auxiliary=auxiliary, imputations=2)[0]
            .groupby("arm", observed=True)
            .cost.sum()
        )

    mixed = costs({"treatment": ["area"], "control": ["baseline"]})
    assert mixed["control"] == costs(["baseline"])["control"] != costs(["area"])["control"]
    assert mixed["treatment"] == costs(["area"])["treatment"]
    with pytest.raises(crtcea.InputError, match="names the arm 'placebo'"):
        costs({"placebo": ["area"]})


@pytest.mark.parametrize("missing", ["multilevel", "single-level"])
def test_cluster_size_is_the_number_randomised(frame, missing):
    trial = crtcea.Trial(frame.assign(n=frame.groupby("cluster").cost.transform("size")))
    built_in = crtcea.impute(trial, missing=missing, cluster_size=True, imputations=2)
    assert built_in[0].equals(
        crtcea.impute(trial, missing=missing, auxiliary=["n"], imputations=2)[0]
    )
    assert not built_in[0].equals(crtcea.impute(trial, missing=missing, imputations=2)[0])
