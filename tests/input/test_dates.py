"""Dates as they are typed and stored."""

import datetime

import numpy as np
import pandas as pd
import pytest

import crtcea
from crtcea._files.dates import days, holds_dates
from crtcea._files.formats.r_data import _on_the_clock
from crtcea._trial.trial import observed

DAY = datetime.date(2023, 7, 27)


def read(*cells, order=None):
    return days(pd.Series(cells, name="when", dtype=object), order).tolist()


@pytest.mark.parametrize(
    "cell",
    [
        *("2023-07-27", "2023/7/27", "2023-07-27T23:59:00+01:00", "20230727", 20230727),
        *("27/07/2023", "27.7.2023 08:00", "07/27/2023", "7/27/2023 1:05 PM"),
        *("27 Jul 2023", "27JUL2023:10:00:00", "27-Jul-23", "July 27, 2023", "27th July 2023"),
        *(DAY, pd.Timestamp("2023-07-27 23:00", tz="America/Lima")),
    ],
    ids=str,
)
def test_each_spelling_is_the_same_day(cell):
    assert read(cell) == [DAY.toordinal()]
    assert holds_dates(pd.Series([None, cell], dtype=object))


def test_numbers_are_no_dates_and_placeholders_are_blank():
    assert not holds_dates(pd.Series([0.5, 12, 45123, "1.5"], dtype=object))
    assert np.isnan(read("1900-01-01", "01-01-2999", "9999-12-31", "NA", None)).all()


def test_one_date_shows_the_order_of_the_others():
    march, august = (datetime.date(2023, *own).toordinal() for own in ((3, 8), (8, 3)))
    assert read("03/08/2023", "27/07/2023")[0] == read("03/08/23", order="day-first")[0] == august
    assert read("03/08/2023", "07/27/2023")[0] == read("23/03/08", order="year-first")[0] == march


@pytest.mark.parametrize(
    ("cells", "order", "message"),
    [
        (["03/08/2023", "04/04/2023"], None, "row 0, has '03/08/2023'.*which part is the day"),
        (["27/07/23"], None, "which part is the day"),
        (["27/07/2023", "28/07/2023", "07/29/2023"], None, "row 2.*as the other dates show"),
        (["27/07/2023"], "month-first", "is not month-first, as dates says"),
        (["31/02/2023"], None, "which is no date"),
        ([45123, "27/07/2023"], None, "row 0, has 45123, which is no date"),
        ([datetime.datetime(2023, 3, 8), "22/11/2023"], None, "swapped their days and months"),
    ],
)
def test_a_date_in_doubt_is_refused(cells, order, message):
    with pytest.raises(crtcea.InputError, match=message):
        read(*cells, order=order)


@pytest.mark.parametrize("zone", ["Europe/London", ""])
def test_midnight_in_r_keeps_its_date(zone):
    in_greenwich = pd.Series(pd.to_datetime(["2023-07-26 23:00", "2023-12-01 00:00"]))
    assert _on_the_clock(in_greenwich, zone).dt.day.tolist() == [27, 1]


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_dates_give_what_their_years_do(layout):
    random, people = np.random.default_rng(0), 24
    start = pd.Timestamp("2022-01-01") + pd.to_timedelta(random.integers(0, 300, people), "D")
    wide = pd.DataFrame({"id": range(people), "start": start, "t0": np.nan, "t2": np.nan})
    wide = wide.assign(
        arm=wide["id"] % 2, cluster=wide["id"] % 6, t1=random.integers(150, 220, people)
    )
    wide = wide.assign(
        died=np.where(wide["id"] == 5, 300, np.nan), left=np.where(wide["id"] == 6, 250, np.nan)
    )
    for j in range(3):
        wide[f"u{j}"], wide[f"c{j}"] = random.random((2, people))
    wide.loc[[5, 6], "u2"] = np.nan
    keys = {"death": "died", "last_seen": "left"}
    if layout == "wide":
        frame, times = wide, ["died", "left", "t1"]
        keys |= {
            "cost": {"c1": 0.5, "c2": 1},
            "effect": crtcea.Utilities({"u0": 0, "u1": ("t1", 0.5), "u2": 1}),
        }
    else:
        frame, times = (
            pd.wide_to_long(wide, ["u", "c", "t"], "id", "visit").reset_index(),
            ["died", "left", "t"],
        )
        keys |= {"cost": "c", "effect": "u", "person": "id", "visit": "visit"}
        keys["times"] = {0: 0, 1: ("t", 0.5), 2: 1}
    in_years = crtcea.Trial(frame.assign(**{x: frame[x] / 365.25 for x in times}), **keys)
    frame = frame.assign(**{x: frame.start + pd.to_timedelta(frame[x], "D") for x in times})
    frame["start"] = frame.start.mask(frame["id"].duplicated())  # As REDCap has it on one row.
    dated = crtcea.Trial(frame, randomised="start", **keys)
    for outcome in ("cost", "effect"):
        np.testing.assert_allclose(observed(dated, outcome), observed(in_years, outcome))
    assert np.isnan(observed(dated, "cost")[6])
