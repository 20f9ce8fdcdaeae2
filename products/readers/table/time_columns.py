"""The times of a table, from one column or from several."""

import re
from collections.abc import Sequence

import numpy as np

from ghgval.products.base.arrays import Array, Floats, Times
from ghgval.products.datamodel import times
from ghgval.products.datamodel.units import looks_like_fill
from ghgval.products.io.datafile import DataFile
from ghgval.products.io.text.delimited import TextFile
from ghgval.products.readers.table.column_names import DAY_OF_YEAR, plain_name
from ghgval.products.readers.variables import VariableAccess

#: A time of day without a date.
CLOCK = re.compile(r"\d\d?:\d\d")
_YEAR = re.compile(r"(19|20)\d\d(\.\d*)?")
_NUMBER = re.compile(r"[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?")
_EPOCH_IN_NAME = re.compile(r"[a-z]+ since \d{4}-[^)\]]+", re.IGNORECASE)
#: Spreadsheets and pandas write a time of day after a day that means nothing.
_DAY_BEFORE_CLOCK = re.compile(r"^(1899-12-3[01]|1900-01-01|1970-01-01|0 days)[T ]")
_ANY_DAY = np.datetime64("2000-01-01", "ms")
_HOUR_IN_PATTERN = re.compile("%[HIXT]")
_YEAR_IN_PATTERN = re.compile("%[yYx]")
_SINCE_MIDNIGHT = " since midnight"
#: For each unit of a time of day, the words for it in a name or a label, and its length in ms.
_CLOCK_UNITS = (
    (re.compile(r"(^|_)(s|secs?|seconds?|sod|ssm)(_|$)"), times.MS_PER_SECOND),
    (re.compile(r"(^|_)(min|minutes?)(_|$)"), times.MS_PER_MINUTE),
    (re.compile(r"(^|_)(h|hh|hrs?|hours?)(_|$)"), times.MS_PER_HOUR),
    (re.compile(r"^days?$"), times.MS_PER_DAY),
)
_DIGITS_OF_CLOCK = re.compile(r"(^|_)(hh_?mm(_?ss)?)(_|$)")
#: A flight or a day's spectra may run over either midnight, but by no more than a day.
_EARLIEST_CLOCK_MS = -times.MS_PER_DAY
_LATEST_CLOCK_MS = 2 * times.MS_PER_DAY
_LAST_DAY_OF_YEAR = 366


def read_times(reader: VariableAccess, names: Sequence[str], pattern: str | None) -> Times:
    """Read the times as they are written, whatever their zone.

    Args:
        reader: The reader of the table.
        names: One column; a date and a time of day; a year and a day of the year; or the year,
            month and day. The hour, minute and second may follow a date in any of these forms.
        pattern: The study's `time_format`.

    Returns:
        The times (row), with NaT where one is missing.

    Raises:
        InputError: The columns make no times, or could be read in two ways.
    """
    if len(names) == 1 and not reader.file.is_text(names[0]):
        return reader.time(names[0], pattern)
    first = first_entry(reader.file, names[0])
    if len(names) == 1:
        has_date = re.search(r"\d{4}|[/.-].*[/.-]", first) or _YEAR_IN_PATTERN.search(pattern or "")
        if CLOCK.match(first) and not has_date:
            raise reader.file.error(
                f"'{names[0]}' holds times of day, such as {first}, without a date. List the "
                f'column of dates before it, as in time = ["date", "{names[0]}"]'
            )
        return reader.time(names[0], pattern)
    if len(names) == 2 and pattern and _spans_two_columns(pattern, first):
        return _from_joined_texts(reader, names, pattern)
    is_year = _YEAR.fullmatch(first) and not reader.file.unit(names[0]).count(" since ")
    if is_year and DAY_OF_YEAR.fullmatch(plain_name(names[1])):
        return _from_day_of_year(reader, names)
    if len(names) > 2 and (is_year or re.fullmatch(r"-?\d{0,4}", first)):
        return _from_components(reader, names)
    if is_year:
        raise reader.file.error(f"'{names[0]}' and '{names[1]}' make no date. Add the day's column")
    return _from_date_and_clock(reader, names, pattern)


def first_entry(file: DataFile, name: str) -> str:
    """Give the first entry of a column that has a digit in it and is no fill, as text, or ""."""
    # A long column is not all written out for the sake of one entry.
    if isinstance(file, TextFile):
        entries = file.cells(name)
    elif file.is_text(name):
        entries = map(str, file.text(name).flat)
    else:
        entries = map("{:.15g}".format, file.numbers(name).flat)
    return next((entry for entry in entries if re.match(r"(?!-9).*\d", entry)), "")


def epoch_in_heading(file: DataFile, name: str) -> str | None:
    """Find a unit such as "hours since 2020-06-15" in the heading of a column of numbers."""
    in_name = _EPOCH_IN_NAME.search(name)
    if not in_name and not file.is_text(name):
        return None
    unit = in_name.group() if in_name else file.unit(name)
    # ICARTT counts seconds from the start of the date in its header.
    if file.attribute(None, "layout") == "icartt" and re.fullmatch("(?i)s|sec(ond)?s?", unit):
        unit = f"seconds since {file.attribute(None, 'first_date')}"
    if times.counts_from_epoch(unit) and _NUMBER.fullmatch(first_entry(file, name)):
        return unit
    return None


def _spans_two_columns(pattern: str, first: str) -> bool:
    """Tell whether a pattern describes more than the date, whose first entry is given."""
    has_more_parts = "%" in pattern and len(pattern.split()) > len(first.split())
    return has_more_parts or _HOUR_IN_PATTERN.search(pattern) is not None


def _from_joined_texts(reader: VariableAccess, names: Sequence[str], pattern: str) -> Times:
    """Read a date and a time of day by one pattern, which has a blank between the two."""
    date = reader.file.text(names[0])
    clock = reader.file.text(names[1])
    incomplete = (date == "") | (clock == "")
    # A spreadsheet drops the zeros in front, and 13000 would be read as 13:00 and not 01:30.
    if clock.size and pattern.endswith((" %H%M%S", " %H%M")):
        clock = np.char.zfill(clock, 6 if pattern.endswith("S") else 4)
    joined = np.char.add(np.char.add(date, " "), clock)
    joined[incomplete] = ""
    try:
        return times.from_text(joined, pattern)
    except ValueError as error:
        raise reader.file.error(
            f"cannot read the times in '{names[0]}' and '{names[1]}': {error}"
        ) from error


def _from_components(reader: VariableAccess, names: Sequence[str]) -> Times:
    parts = [reader.per_row(name) for name in names]
    time = times.from_components(parts)
    given = np.all([np.isfinite(part) & ~looks_like_fill(part) for part in parts], axis=0)
    # In the wrong order, the first twelve days of each month would still make dates.
    unread = given & (np.isnat(time) | (parts[2] % 1 > 0))
    if np.count_nonzero(unread) > np.count_nonzero(given) / 10:
        row = int(unread.argmax())
        written = ", ".join(f"{part[row]:g}" for part in parts)
        raise reader.file.error(
            f"{written} in data row {row + 1} is not a time. List the columns in the order year "
            "(with its century), month, day, hour, minute, second. A day of the year must be "
            "named doy"
        )
    return time


def _from_day_of_year(reader: VariableAccess, names: Sequence[str]) -> Times:
    """Join a year and its day, of which 1.0 is the start of 1 January."""
    year = np.floor(reader.per_row(names[0]))
    day = reader.profile(names[1], reader.per_row(names[1]))
    if (day < 1).any() or (day >= _LAST_DAY_OF_YEAR + 2).any():
        raise reader.file.error(
            f"'{names[1]}' has days outside 1 to {_LAST_DAY_OF_YEAR}. Count 1 January as day 1"
        )
    ones = np.ones_like(year)
    new_year = times.from_components([year, ones, ones])
    if len(names) == 2:
        return _later_by(new_year, (day - 1) * times.MS_PER_DAY)
    clock_ms = _clock_ms(reader, names[2:], None)
    # A day with a fraction holds the time of day already, though less exactly.
    whole_day = np.where(day % 1 > 0, np.rint(day - clock_ms / times.MS_PER_DAY), day)
    return _later_by(new_year, (whole_day - 1) * times.MS_PER_DAY + clock_ms)


def _from_date_and_clock(
    reader: VariableAccess, names: Sequence[str], pattern: str | None
) -> Times:
    is_for_clock = pattern is not None and pattern.endswith(_SINCE_MIDNIGHT)
    date = reader.time(names[0], None if is_for_clock else pattern)
    if (date > date.astype("datetime64[D]")).any():
        raise reader.file.error(
            f"'{names[0]}' holds times of day as well as dates. Name it alone as the time"
        )
    clock_unit = pattern.removesuffix(_SINCE_MIDNIGHT) if pattern and is_for_clock else None
    return _later_by(date, _clock_ms(reader, names[1:], clock_unit))


def _later_by(time: Times, offset_ms: Floats) -> Times:
    return np.asarray(time + np.rint(offset_ms).astype("timedelta64[ms]"))


def _clock_ms(reader: VariableAccess, names: Sequence[str], unit: str | None) -> Floats:
    """Read the time since midnight from one column, or from the hour, minute and second."""
    name = names[0]
    if len(names) > 1:
        steps_ms = (times.MS_PER_HOUR, times.MS_PER_MINUTE, times.MS_PER_SECOND)
        parts = zip(names, steps_ms, strict=False)
        clock_ms = np.sum([_numbers(reader, part) * step_ms for part, step_ms in parts], axis=0)
    elif _NUMBER.fullmatch(first_entry(reader.file, name)):
        clock_ms = _counted_clock_ms(reader, name, unit)
    else:
        clock_ms = _written_clock_ms(reader, name)
    if ((clock_ms < _EARLIEST_CLOCK_MS) | (clock_ms > _LATEST_CLOCK_MS)).any():
        raise reader.file.error(f"'{name}' is no time of day. Check `time` and `time_format`")
    return np.asarray(clock_ms)


def _numbers(reader: VariableAccess, name: str) -> Floats:
    return reader.profile(name, reader.per_row(name))


def _written_clock_ms(reader: VariableAccess, name: str) -> Floats:
    """Read times of day such as 12:30, 9:15:00 PM or 21:00+09:00. Each is parsed only once."""
    distinct, of_row = np.unique(reader.file.text(name), return_inverse=True)
    clocks = [_DAY_BEFORE_CLOCK.sub("", text) for text in distinct.tolist()]
    on_one_day = [f"2000-01-01 {clock}" if re.search(r"\d", clock) else "" for clock in clocks]
    try:
        time = times.from_text(np.array(on_one_day))
    except ValueError as error:
        unread = re.match(r"'2000-01-01 (.*?)'", str(error))
        raise reader.file.error(
            f"'{unread[1] if unread else clocks[-1]}' in '{name}' is no time of day. Correct it, "
            'or set a time_format for the date and the time, such as "%Y-%m-%d %H.%M.%S"'
        ) from error
    return np.asarray(((time - _ANY_DAY) / np.timedelta64(1, "ms"))[of_row])


def _counted_clock_ms(reader: VariableAccess, name: str, unit: str | None) -> Floats:
    """Read a time of day that is a number. The study, its label or its name must say of what."""
    numbers = _numbers(reader, name)
    for hint in (unit or "", reader.file.unit(name).partition(" ")[0], name):
        digits = _DIGITS_OF_CLOCK.search(plain_name(hint))
        if digits:
            return _from_clock_digits(numbers, has_seconds="ss" in digits.group())
        for words, step_ms in _CLOCK_UNITS:
            if words.search(plain_name(hint)):
                return numbers * step_ms
    texts = reader.file.text(name)[~np.isnan(numbers)]
    if _all_match(texts, r"([01]\d|2[0-3])[0-5]\d[0-5]\d(\.\d+)?"):
        return _from_clock_digits(numbers, has_seconds=True)
    if _all_match(texts, r"([01]\d|2[0-3])[0-5]\d"):
        return _from_clock_digits(numbers, has_seconds=False)
    if _all_match(texts, r"[01]?\d|2[0-4]"):
        return numbers * times.MS_PER_HOUR
    raise reader.file.error(
        f"the number {texts[0]} in '{name}' does not say what it counts. Set time_format to "
        '"seconds since midnight", "hours since midnight", "days since midnight" or '
        '"hhmmss since midnight"'
    )


def _all_match(texts: Array, pattern: str) -> bool:
    return all(map(re.compile(pattern).fullmatch, texts.flat))


def _from_clock_digits(numbers: Floats, *, has_seconds: bool) -> Floats:
    """Turn numbers such as 93000 (hhmmss) or 930 (hhmm) into ms. Impossible ones give NaN."""
    hhmmss = numbers if has_seconds else numbers * 100
    hour = hhmmss // 10_000
    minute = hhmmss // 100 % 100
    second = hhmmss % 100
    clock_ms = ((hour * 60 + minute) * 60 + second) * times.MS_PER_SECOND
    return np.where((minute < 60) & (second < 61), clock_ms, np.nan)
