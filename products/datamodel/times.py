"""Times from numbers and from text, as UTC to the millisecond.

A function here raises ValueError with the cause, and the reader adds the file and the variable.
Times outside the years 1950 to 2150 are taken for fill values or mistakes.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd

from ghgval.products.base.arrays import Array, Floats, Ints, Times
from ghgval.products.datamodel.units import looks_like_fill

MS_PER_SECOND = 1_000
MS_PER_MINUTE = 60_000
MS_PER_HOUR = 3_600_000
MS_PER_DAY = 86_400_000
#: An earlier sounding is a count of days or hours that was taken for seconds since 1970.
FIRST_SOUNDING = np.datetime64("1972-01-01")

_NAT = np.datetime64("NaT", "ms")
_FIRST_YEAR = 1950
_LAST_YEAR = 2150
_EARLIEST = np.datetime64(str(_FIRST_YEAR), "ms")
_LATEST = np.datetime64(str(_LAST_YEAR), "ms")

_CF_UNITS = re.compile(r"(?P<step>[a-z]+)\s+since\s+(?P<epoch>.+)", re.IGNORECASE)
_STEP_MS: dict[str, float] = {
    "nanosecond": 1e-6,
    "microsecond": 1e-3,
    **dict.fromkeys(("millisecond", "msec", "ms"), 1.0),
    **dict.fromkeys(("second", "sec", "s"), MS_PER_SECOND),
    **dict.fromkeys(("minute", "min"), MS_PER_MINUTE),
    **dict.fromkeys(("hour", "hr", "h"), MS_PER_HOUR),
    **dict.fromkeys(("day", "d"), MS_PER_DAY),
}
_PROLEPTIC_CALENDAR = "prolepticgregorian"
#: These are Julian before the reform of 1582. CF's default, where none is named, is "standard".
_MIXED_CALENDARS = ("", "standard", "gregorian")
_FIRST_GREGORIAN_DAY = date(1582, 10, 15)
#: An epoch as UDUNITS writes it, in which the zeros may be left out, and all after the year too.
_EPOCH = re.compile(
    r"(?P<year>\d{4}|0*1(?=-))(?:[-/.]?(?P<month>\d\d?)(?:[-/.]?(?P<day>\d\d?))?)?"
    r"(?:[T\s_]+(?P<hour>\d\d?)(?::?(?P<minute>\d\d?)(?::?(?P<second>\d\d?(?:\.\d*)?))?)?)?"
    r"(?![\d:/])(?P<zone>.*)"
)
#: These show the order of a date: the year first, a month by name, or a day that equals the month.
_CLEAR_ORDER = re.compile(
    r"\d{4}[-/. ]\d\d?[-/. ]\d|[a-z]{3}.*\d{4}|\d{4}.[a-z]{3}"
    r"|(?<![\d:])0?(?P<both>\d\d?)[-/.]0?(?P=both)[-/.]\d{4}",
    re.IGNORECASE,
)
_UTC_BY_NAME = re.compile(r"\(?(?<![a-z])(UTC?|GMT|Z)(?![a-z])\)?", re.IGNORECASE)
_OFFSET_AT_END = re.compile(r"(\+|(?<=\s)-|(?<=:\d\d)-)\d[\d:]*$")
#: The words of an epoch that are no zone: months, weekdays, "1st", "12 AM" and "00h".
_WORD_IN_EPOCH = re.compile(
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun)[a-z]*"
    r"|st|nd|rd|th|[ap]m|h|t|of|at",
    re.IGNORECASE,
)
_ZONE = re.compile(
    r"(?:UTC?|GMT|Z)?\s*"
    r"(?:(?P<sign>[-+]|(?=0?0:?00))\s*(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?\s*(?:UTC)?",
    re.IGNORECASE,
)
_FURTHEST_ZONE_HOURS = 14
#: The length in ms, and the highest value, of an hour, a minute and a second on the clock. The
#: highest values allow for midnight written as 24:00, for rounding up, and for a leap second.
_CLOCK_PARTS = ((MS_PER_HOUR, 24), (MS_PER_MINUTE, 60), (MS_PER_SECOND, 61))

_JULIAN_DATE_AT_1970 = 2440587.5
_MS_AT_1993 = 725_846_400_000
#: The UTC time at which each leap second since 1993 ended.
_LEAP_SECONDS_MS = np.array(
    ["1993-07", "1994-07", "1996-01", "1997-07", "1999-01", "2006-01", "2009-01", "2012-07",
     "2015-07", "2017-01"], dtype="datetime64[ms]"
).astype(np.int64)  # fmt: skip

#: Text is parsed in blocks of this many rows, since Python's strings take much memory.
_ROWS_IN_A_BLOCK = 100_000
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,3})?)?Z?)?", re.ASCII)
_BLANKS = ("", "na", "nan", "nat", "n/a", "null", "none")
#: The patterns of times such as 20190105, by their number of digits.
_COMPACT_PATTERNS = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
#: pandas reads these words as the moment at which it is called.
_MOMENT_OF_READING = ("now", "today")
#: The end of a day as 24:00, and a leap second. pandas reads neither.
_END_OF_DAY = r"(?<=[T ])(?:24:00(?::00(?:\.0+)?)?|23:59:60(?:\.\d+)?)(?![\d:])"
_YEAR_LAST = r"^(\d{1,2})[/.-](\d{1,2})[/.-](\d{4})(?!\d)"
_YEAR_FIRST = r"\d{4}\D\d+\D\d"
_NAMED_MONTH_AND_YEAR = r"[A-Za-z]{3}.*\d{4}"
_NAMED_ZONE = r":\d\d\s*(?![AP]M)[A-Z]{2,5}"
_OFFSET_FROM_UTC = re.compile(r"[T ]\d[\d:.]*+ *[+-]")
#: Spreadsheets count days from 1899-12-30. These counts are the years 1954 and 2119.
_FIRST_SPREADSHEET_DAY = 20_000
_LAST_SPREADSHEET_DAY = 80_000
_REMEDY = 'Set time_format, such as "%d/%m/%Y %H:%M:%S" or "seconds since 1970-01-01"'
_SPREADSHEET_REMEDY = 'If it is a spreadsheet\'s date, set time_format = "days since 1899-12-30"'


def counts_from_epoch(units: str) -> bool:
    """Tell whether a unit has CF's form for times, such as "seconds since 1970-01-01"."""
    return _CF_UNITS.search(units) is not None


def from_offsets(offsets: Floats, units: str, calendar: str = "") -> Times:
    """Decode times that count from an epoch, as in the CF conventions.

    Args:
        offsets: The stored numbers.
        units: What they count, such as "seconds since 1970-01-01".
        calendar: The variable's attribute of that name, if it has one. Unless it is
            "proleptic_gregorian", an epoch before 1582 is a Julian date, as CF prescribes.

    Returns:
        The times, with NaT for fill values and implausible years.

    Raises:
        ValueError: If the unit cannot be read, or the calendar is not the Gregorian one.
    """
    parts = _CF_UNITS.search(units)
    step_ms = _step_ms(parts["step"]) if parts else None
    if parts is None or step_ms is None:
        raise ValueError(f"its unit '{units}' is not of the form 'seconds since 1970-01-01'")
    calendar_name = re.sub("[^a-z0-9]", "", calendar.lower())
    if calendar_name not in (_PROLEPTIC_CALENDAR, *_MIXED_CALENDARS):
        raise ValueError(f"it uses the calendar '{calendar}'; only the Gregorian one gives UTC")
    epoch_ms = _epoch_ms(parts["epoch"].strip(), proleptic=calendar_name == _PROLEPTIC_CALENDAR)
    is_fill = looks_like_fill(offsets)
    if is_fill.any():
        offsets = np.where(is_fill, np.nan, offsets)
    return _from_unix_ms(offsets * step_ms + epoch_ms)


def zone_offset_ms(zone: str) -> int:
    """Say how far a time zone is ahead of UTC, given as "UTC+09:00", "-0600", "Z" or "".

    Raises:
        ValueError: If the zone is only named, since a name such as CST stands for several.
    """
    parts = _ZONE.fullmatch(zone.strip(" ()[].,"))
    if parts is None or int(parts["hours"] or 0) > _FURTHEST_ZONE_HOURS:
        raise ValueError(f"its time zone '{zone.strip()}' is not of the form UTC+09:00")
    offset_ms = MS_PER_HOUR * int(parts["hours"] or 0) + MS_PER_MINUTE * int(parts["minutes"] or 0)
    return -offset_ms if parts["sign"] == "-" else offset_ms


def from_tai93(seconds: Floats) -> Times:
    """Decode TAI93: the seconds since the start of 1993, with the leap seconds counted.

    A count that is not positive is a fill value, and becomes NaT.
    """
    atomic_ms = np.where(seconds > 0, seconds, np.nan) * MS_PER_SECOND + _MS_AT_1993
    leap_numbers = np.arange(1, len(_LEAP_SECONDS_MS) + 1)
    atomic_leaps_ms = _LEAP_SECONDS_MS + MS_PER_SECOND * leap_numbers
    leaps_passed = np.searchsorted(atomic_leaps_ms, atomic_ms, side="right")
    return _from_unix_ms(atomic_ms - MS_PER_SECOND * leaps_passed)


def to_tai93(time: Times) -> Floats:
    """Encode times as TAI93: the seconds since the start of 1993, with the leap seconds counted."""
    time_ms = to_unix_ms(time)
    leaps_passed = np.searchsorted(_LEAP_SECONDS_MS, time_ms, side="right")
    return np.asarray((time_ms - _MS_AT_1993) / MS_PER_SECOND + leaps_passed)


def to_unix_ms(time: Times) -> Ints:
    """Encode times as whole milliseconds since 1970, without leap seconds."""
    return time.astype("datetime64[ms]").astype(np.int64)


def from_julian_dates(days: Floats) -> Times:
    """Decode astronomical Julian dates, whose days begin at noon."""
    return _from_unix_ms((days - _JULIAN_DATE_AT_1970) * MS_PER_DAY)


def from_components(parts: Sequence[Floats]) -> Times:
    """Join the parts of a date and a time of day.

    Args:
        parts: Arrays (row) of the year, month and day. The hour, minute and second may follow.

    Returns:
        The times (row), with NaT where the parts make no time.
    """
    year, month, day, *clock = parts
    calendar = pd.DataFrame({"year": year, "month": month, "day": day})
    dates = pd.to_datetime(calendar, errors="coerce").to_numpy()
    # pandas joins the parts into one number, so one with too few or too many digits would spill.
    in_range = (year >= 1000) & (month >= 1) & (month <= 12) & (day >= 1) & (day < 32)
    time_ms = np.where(in_range & ~np.isnat(dates), to_unix_ms(dates), np.nan)
    for part, (step_ms, highest) in zip(clock, _CLOCK_PARTS, strict=False):
        possible = (part >= 0) & (part <= highest)
        time_ms = time_ms + np.where(possible, part * float(step_ms), np.nan)
    return _from_unix_ms(time_ms)


def from_day_of_year(year: Floats, day: Floats) -> Times:
    """Decode years and their days, in which 1.0 is the start of 1 January and 1.5 its noon."""
    new_year = from_components([year, np.ones(year.shape), np.ones(year.shape)])
    start_ms = np.where(np.isnat(new_year) | (day < 0), np.nan, to_unix_ms(new_year))
    return _from_unix_ms(start_ms + (day - 1) * MS_PER_DAY)


def from_text(texts: Array, pattern: str | None = None) -> Times:
    """Parse times that are written as text. A time that states no zone is taken as UTC.

    Args:
        texts: One string for each row.
        pattern: A pattern for `strptime`. Without one, the form is recognised: ISO 8601, a month
            by name, digits such as 20190105, a decimal year, or a day and a month in an order that
            some row shows beyond doubt.

    Returns:
        The times (row), with NaT for blank entries.

    Raises:
        ValueError: If an entry cannot be read, or could be read in two ways.
    """
    starts_run = np.append(True, texts[1:] != texts[:-1])
    if 2 * np.count_nonzero(starts_run) < len(texts):
        # A column of dates repeats each for many rows. If that fails, the error must name the row.
        with suppress(ValueError):
            return np.asarray(from_text(texts[starts_run], pattern)[np.cumsum(starts_run) - 1])
    block_count = -(-len(texts) // _ROWS_IN_A_BLOCK)
    if block_count > 1:
        # Each block spans the whole file, so that it shows whether the day or the month is first.
        # If one fails, all rows together decide, and the error names the right row.
        with suppress(ValueError):
            times = np.full(len(texts), _NAT)
            for first in range(block_count):
                times[first::block_count] = _from_block(texts[first::block_count], pattern)
            return times
    return _from_block(texts, pattern)


def seasons_since_1970(time_ms: Ints) -> Ints:
    """Number the seasons of all years in order. Modulo 4, DJF is 0, MAM 1, JJA 2 and SON 3."""
    months = time_ms.astype("datetime64[ms]").astype("datetime64[M]").astype(np.int64)
    months_since_december_1969 = months + 1
    return months_since_december_1969 // 3


def iso(time: np.datetime64) -> str:
    """Write a time to the second, as in 2019-01-05T01:01:36Z."""
    return f"{np.datetime_as_string(time, unit='s')}Z"


def _from_block(texts: Array, pattern: str | None) -> Times:
    if pattern is None:
        with suppress(ValueError):
            return _from_uniform_iso(texts)
    entries = pd.Series(texts, dtype=object).str.strip()
    given = entries[~entries.str.lower().isin(_BLANKS)]
    times = np.full(len(entries), _NAT)
    if not given.empty:
        times[given.index] = _parse(given, pattern) if pattern else _recognise(given)
    return times


def _from_uniform_iso(texts: Array) -> Times:
    """Parse times that are all written alike, as in 2019-01-05 01:01:36, and so need no cleaning.

    Raises:
        ValueError: If any is written otherwise, or is no plausible time.
    """
    if texts.dtype.kind != "U" or texts.size == 0 or not _PLAIN_ISO.fullmatch(texts[0]):
        raise ValueError("the first time is not in the plain form of ISO 8601")
    characters = np.ascontiguousarray(texts).view(np.uint32).reshape(len(texts), -1)
    is_digit = (characters >= ord("0")) & (characters <= ord("9"))
    if not ((characters == characters[0]) | (is_digit & is_digit[0])).all():
        raise ValueError("the times are not all in one form")
    parsed = pd.to_datetime(texts.astype(object), format="ISO8601", utc=True, cache=False)
    times: Times = parsed.tz_localize(None).to_numpy().astype("datetime64[ms]")
    if times.min() < _EARLIEST or times.max() > _LATEST:
        raise ValueError("a year is implausible")
    return times


def _step_ms(name: str) -> float | None:
    name = name.lower()
    if name not in _STEP_MS:
        name = name.removesuffix("s")
    return _STEP_MS.get(name)


@lru_cache(maxsize=64)
def _epoch_ms(text: str, *, proleptic: bool) -> int:
    """Read an epoch. pandas would take 1-1-1 for the year 2001, and UTC+9 for a western zone."""
    parts = _EPOCH.fullmatch(text)
    if parts is None or not _ZONE.fullmatch(parts["zone"].strip(" ()[].,")):
        parts = _EPOCH.fullmatch(_epoch_in_iso_form(text))
    if parts is None:
        raise ValueError(f"its epoch '{text}' is not of the form 1970-01-01 00:00:00")
    day = date(int(parts["year"]), int(parts["month"] or 1), int(parts["day"] or 1))
    days_since_1970 = (day - date(1970, 1, 1)).days
    if day < _FIRST_GREGORIAN_DAY and not proleptic:
        # The Julian calendar has a leap day in every century, and agreed with ours from 200 to 300.
        century = (day.year - (day.month <= 2)) // 100
        days_since_1970 += century - century // 4 - 2
    clock_ms = (
        MS_PER_HOUR * int(parts["hour"] or 0)
        + MS_PER_MINUTE * int(parts["minute"] or 0)
        + round(MS_PER_SECOND * float(parts["second"] or 0))
    )
    return days_since_1970 * MS_PER_DAY + clock_ms - zone_offset_ms(parts["zone"])


def _epoch_in_iso_form(text: str) -> str:
    """Rewrite an epoch such as "00:00 UTC 1 Jan 1970". One that is open to doubt is left alone."""
    without_utc = _UTC_BY_NAME.sub(" ", text).strip()
    offset = _OFFSET_AT_END.search(without_utc)
    moment = without_utc[: offset.start()] if offset else without_utc
    words = re.findall("[A-Za-z]+", moment)
    if not _CLEAR_ORDER.search(moment) or not all(map(_WORD_IN_EPOCH.fullmatch, words)):
        return text
    with suppress(ValueError):
        return f"{pd.Timestamp(moment).isoformat()} {offset.group() if offset else ''}"
    return text


def _from_unix_ms(time_ms: Floats) -> Times:
    plausible = (time_ms >= _EARLIEST.astype(np.int64)) & (time_ms <= _LATEST.astype(np.int64))
    if plausible.all():
        return np.asarray(np.rint(time_ms).astype(np.int64)).view("datetime64[ms]")
    whole_ms = np.rint(np.where(plausible, time_ms, 0.0)).astype(np.int64)
    return np.where(plausible, whole_ms.astype("datetime64[ms]"), _NAT)


def _parse(texts: pd.Series, pattern: str) -> Times:
    """Parse every text by one of pandas's formats. The index of `texts` counts the data rows."""
    if pattern == "ISO8601" and _only_some_have_offsets(texts):
        # pandas 2 would give a time without an offset that of an earlier row.
        has_offset = texts.str.contains(_OFFSET_FROM_UTC).to_numpy(dtype=bool)
        times: Times = np.full(len(texts), _NAT)
        times[has_offset] = _as_utc(texts[has_offset], pattern)
        times[~has_offset] = _as_utc(texts[~has_offset], pattern)
    else:
        times = _as_utc(texts, pattern)
    unread = np.isnat(times) | (times < _EARLIEST) | (times > _LATEST)
    unread |= texts.isin(_MOMENT_OF_READING).to_numpy()
    if unread.any():
        row = texts.index[int(unread.argmax())]
        raise ValueError(f"'{texts[row]}' in data row {row + 1} is not a time. {_REMEDY}")
    return times


def _only_some_have_offsets(texts: pd.Series) -> bool:
    offsets = _OFFSET_FROM_UTC.findall("\n".join(texts.tolist()))
    return 0 < len(offsets) < len(texts)


def _as_utc(texts: pd.Series, pattern: str) -> Times:
    parsed = pd.to_datetime(texts, format=pattern, utc=True, errors="coerce")
    times: Times = parsed.dt.tz_localize(None).to_numpy().astype("datetime64[ms]")
    ends_day = np.isnat(times)
    ends_day[ends_day] = texts[ends_day].str.contains(_END_OF_DAY).to_numpy(dtype=bool)
    if ends_day.any():
        midnight = "00:00" if pattern.endswith("%M") else "00:00:00"
        starts = texts[ends_day].str.replace(_END_OF_DAY, midnight, regex=True)
        times[ends_day] = _as_utc(starts, pattern) + np.timedelta64(1, "D")
    return times


def _recognise(texts: pd.Series) -> Times:
    """Parse texts in the form that the first of them shows."""
    first = str(texts.iloc[0])
    if re.fullmatch(r"[\d.]+", first) and first.count(".") <= 1:
        return _from_bare_numbers(texts, first)
    texts = texts.str.replace(r"\s*(UTC|GMT)($|(?=[-+]\d))", "", regex=True)
    if re.match(_YEAR_LAST, first):
        texts = _with_year_first(texts)
    elif not re.match(r"\d{4}", first) and not re.search(_NAMED_MONTH_AND_YEAR, first):
        raise ValueError(f"the order of year, month and day in '{first}' is unclear. {_REMEDY}")
    try:
        return _parse(texts, "ISO8601")
    except ValueError:
        # The general parser guesses, so it sees only what states its year and no zone by name.
        order_is_clear = texts.str.match(f"{_YEAR_FIRST}|.*{_NAMED_MONTH_AND_YEAR}").all()
        if not order_is_clear or texts.str.contains(_NAMED_ZONE).any():
            raise
        return _parse(texts, "mixed")


def _with_year_first(texts: pd.Series) -> pd.Series:
    """Put dates such as 31/01/2019 or 01/31/2019 in ISO order. A number above 12 is a day."""
    numbers = texts.str.extract(_YEAR_LAST).astype(float)
    day_first = (numbers[0] > 12).any()
    month_first = (numbers[1] > 12).any()
    if day_first == month_first:
        raise ValueError(f"'{texts.iloc[0]}' may have the day or the month first. {_REMEDY}")
    iso_order = r"\3-\2-\1" if day_first else r"\3-\1-\2"
    return texts.str.replace(_YEAR_LAST, iso_order, regex=True)


def _from_bare_numbers(texts: pd.Series, first: str) -> Times:
    """Parse compact dates such as 20190105, or decimal years such as 2019.0123."""
    if first.isdigit() and len(first) in _COMPACT_PATTERNS and first.startswith(("19", "20")):
        return _parse(texts, _COMPACT_PATTERNS[len(first)])
    numbers = pd.to_numeric(texts, errors="coerce").to_numpy(dtype=float)
    if ((numbers >= _FIRST_YEAR) & (numbers < _LAST_YEAR)).all():
        return _from_decimal_years(numbers)
    from_spreadsheet = _FIRST_SPREADSHEET_DAY < numbers[0] < _LAST_SPREADSHEET_DAY
    remedy = _SPREADSHEET_REMEDY if from_spreadsheet else _REMEDY
    raise ValueError(f"the number {first} does not say what it counts. {remedy}")


def _from_decimal_years(years: Floats) -> Times:
    """Decode years whose fraction is a share of that year's own length."""
    year = (years.astype(np.int64) - 1970).astype("datetime64[Y]")
    start_ms = to_unix_ms(year)
    end_ms = to_unix_ms(year + 1)
    into_year_ms: Floats = (years % 1) * (end_ms - start_ms)
    return _from_unix_ms(into_year_ms + start_ms)
