"""Times in every form come back as UTC, under pandas 2 and 3 alike."""

from datetime import UTC, datetime, timedelta, timezone

import cftime
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ghgval.products.datamodel import times


def moments(first_year=1990):
    any_time = st.datetimes(datetime(first_year, 1, 2), datetime(2040, 1, 1))
    return any_time.map(lambda moment: moment.replace(microsecond=0))


@given(
    moments(),
    st.integers(-44, 52),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S%z", "%Y/%m/%d %H:%M:%S %z", "%d %b %Y %H:%M:%S %z"]),
)
def test_times_with_a_zone_become_utc(moment, quarter_hours, pattern):
    zone = timezone(timedelta(minutes=15 * quarter_hours))
    local = moment.replace(tzinfo=UTC).astimezone(zone)
    assert times.from_text(np.array([local.strftime(pattern)])).tolist() == [moment]


@pytest.mark.parametrize("day", ["2020-01-25T", "20200125T", "25/01/2020 ", "25 Jan 2020 "])
def test_a_time_without_a_zone_is_utc_whatever_the_rows_before_it_state(day):
    clocks = ["14:00+02:00", "12:00", "08:30 -0330", "12:00 UTC", "12:00Z", "12:00"]
    found = times.from_text(np.array([day + clock for clock in clocks]))
    assert found.tolist() == [datetime(2020, 1, 25, 12)] * len(clocks)


@given(moments())
def test_decimal_years_read_back(moment):
    start = datetime(moment.year, 1, 1)
    end = datetime(moment.year + 1, 1, 1)
    year = moment.year + (moment - start) / (end - start)
    assert times.from_text(np.array([f"{year:.11f}"])).tolist() == [moment]


@given(moments(first_year=1993))
def test_atomic_seconds_read_back(moment):
    time = np.array([moment], dtype="datetime64[ms]")
    assert times.from_tai93(times.to_tai93(time)).tolist() == [moment]


def test_atomic_seconds_count_ten_leap_seconds_by_2017():
    moment = datetime(2017, 1, 1)
    seconds = (moment - datetime(1993, 1, 1)).total_seconds() + 10
    assert times.from_tai93(np.array([seconds])).tolist() == [moment]


@pytest.mark.parametrize(
    ("units", "epoch"),
    [
        ("days since 1600-01-01 00:00:00", datetime(1600, 1, 1)),
        ("days since 2000-01-01 02:00:00 +02:00", datetime(2000, 1, 1)),
        ("days since 2000-01-01 09:00:00 UTC+9", datetime(2000, 1, 1)),
        ("days since 2000-1-1 0:0:0 -6:00", datetime(2000, 1, 1, 6)),
        ("days since 2000-01-01 -0330", datetime(2000, 1, 1, 3, 30)),
        ("days since 2000-01-01 00:00:00.0 0:00", datetime(2000, 1, 1)),
        ("days since 1970/1/1 00:00:00 (UTC)", datetime(1970, 1, 1)),
        ("days since 20000304T120000Z", datetime(2000, 3, 4, 12)),
        ("days since 4 Mar 2000 12:00 GMT+1", datetime(2000, 3, 4, 11)),
        ("days since January 6, 1980", datetime(1980, 1, 6)),
        ("days since 01/01/1970", datetime(1970, 1, 1)),
        ("days since 00:00 UTC 6 January 1980", datetime(1980, 1, 6)),
        ("days since 09:00:00 2000-03-04 +09:00", datetime(2000, 3, 4)),
        ("days since 2000-03-04, 06:00:00", datetime(2000, 3, 4, 6)),
        ("days since 2000-03-04 12:00 AM", datetime(2000, 3, 4)),
        ("days since 2000-03-04 06h", datetime(2000, 3, 4, 6)),
        ("days since 2000-Mar-04 06:00:00", datetime(2000, 3, 4, 6)),
        ("days since 2000 03 04", datetime(2000, 3, 4)),
        ("days since Mar. 4th, 2000", datetime(2000, 3, 4)),
        ("days since Mar-04-2000", datetime(2000, 3, 4)),
        ("days since Sat Mar 4 06:00:00 2000", datetime(2000, 3, 4, 6)),
        ("days since 1970", datetime(1970, 1, 1)),
    ],
)
def test_an_epoch_may_be_early_or_have_a_zone(units, epoch):
    moment = datetime(2020, 1, 5, 12)
    days = (moment - epoch) / timedelta(days=1)
    assert times.from_offsets(np.array([days, -9999.0]), units).tolist() == [moment, None]


@pytest.mark.parametrize("calendar", ["", "standard", "proleptic_gregorian"])
@pytest.mark.parametrize("epoch", ["1-1-1 00:00:0.0", "0001-01-01", "1500-02-01", "1500-03-01"])
def test_an_epoch_before_the_reform_of_the_calendar_agrees_with_cftime(epoch, calendar):
    moment = datetime(2020, 1, 5, 12)
    units = f"hours since {epoch}"
    stated = cftime.datetime(2020, 1, 5, 12, calendar=calendar or "standard")
    hours = cftime.date2num(stated, units)
    assert times.from_offsets(np.array([float(hours)]), units, calendar).tolist() == [moment]


@pytest.mark.parametrize(
    "epoch",
    ["now", "today", "launch", "70-1-1", "01-02-2000", "2000-01-01 00:00 CST", "00:00 01/02/2000"],
)
def test_an_epoch_that_is_open_to_doubt_is_refused(epoch):
    with pytest.raises(ValueError, match="not of the form"):
        times.from_offsets(np.array([1.0]), f"days since {epoch}")


@pytest.mark.parametrize("pattern", [None, "%Y-%m-%d"])
@pytest.mark.parametrize("word", ["now", "today", "Today"])
def test_a_word_is_not_a_time(word, pattern):
    with pytest.raises(ValueError, match=f"'{word}' in data row 2"):
        times.from_text(np.array(["2020-01-01", word]), pattern)


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ("2016-12-31 24:00", None),
        ("2016-12-31T24:00:00Z", None),
        ("2016-12-31T23:59:60Z", None),
        ("31.12.2016 24:00", "%d.%m.%Y %H:%M"),
        ("2017-01-01 09:00 UTC+9", None),
        ("31 Dec 2016 18:00 GMT-06:00", None),
    ],
)
def test_other_ways_to_write_midnight(text, pattern):
    assert times.from_text(np.array([text]), pattern).tolist() == [datetime(2017, 1, 1)]


def test_days_of_the_year_count_from_one():
    found = times.from_day_of_year(np.array([2020.0, 2019, 2019]), np.array([60.5, 60, -9999]))
    assert found.tolist() == [datetime(2020, 2, 29, 12), datetime(2019, 3, 1), None]


def test_text_that_is_parsed_in_blocks_is_read_as_a_whole(monkeypatch):
    monkeypatch.setattr(times, "_ROWS_IN_A_BLOCK", 2)
    for days in ([13, 14, 2, 3, 4], [1, 2, 3, 4, 13]):
        found = times.from_text(np.array([f"{day}/01/2020" for day in days]))
        assert found.tolist() == [datetime(2020, 1, day) for day in days]
    with pytest.raises(ValueError, match="data row 4"):
        times.from_text(np.array(["2020-01-01"] * 3 + ["now"]))


@pytest.mark.parametrize("date", [(20, 6, 15), (2020, 1, 115), (2020, 101, 5)])
def test_parts_beyond_their_range_make_no_date(date):
    assert np.isnat(times.from_components([np.array([float(part)]) for part in date])).all()


@pytest.mark.parametrize("odd", ["2019-02-30 10:00:00", "1019-02-03 10:00:00"])
def test_an_impossible_time_among_others_of_its_form_is_named(odd):
    with pytest.raises(ValueError, match=f"'{odd}' in data row 2 is not a time"):
        times.from_text(np.array(["2019-02-03 10:00:00", odd]))


def test_times_of_one_length_need_not_be_of_one_form():
    texts = np.array(["2019-02-03T10:00:00", "2019-02-03T10:00+09", "2019-02-03T24:00:00"])
    expected = np.array(["2019-02-03T10:00", "2019-02-03T01:00", "2019-02-04"], "datetime64[ms]")
    np.testing.assert_array_equal(times.from_text(texts), expected)
    np.testing.assert_array_equal(times.from_text(texts[::2]), expected[::2])
