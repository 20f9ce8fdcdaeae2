"""Bringing a table's times to UTC, and checking them against what else the table says."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC

import numpy as np
import pandas as pd

from ghgval.products.base.arrays import Flags, Floats, Times
from ghgval.products.base.errors import InputError
from ghgval.products.datamodel import times
from ghgval.products.datamodel.time_zones import local_to_utc, zone_named
from ghgval.products.readers.base import Reader
from ghgval.products.readers.table.column_names import DAY_OF_YEAR, plain_name
from ghgval.products.readers.table.time_columns import CLOCK, first_entry

_ENDS_IN_ZONE = re.compile(r"(Z|UTC|GMT|(UTC|GMT|[T ]\d+|:\d\d)(\.\d+)?\s*[+-]\d[\d:]*)$")
_ZONE_AFTER_EPOCH = re.compile(r"since\s+\d+-\d+-\d++(?:[T ]\s*\d[\d:.]*+)?+\s*\S")
_UNIX_EPOCH = re.compile(r"since 1970-0?1-0?1")
_OFFSET_IN_NAME = re.compile(r"(UTC|GMT)\s*[-+]\d[\d:]*", re.IGNORECASE)
_UTC_IN_NAME = re.compile(r"(^|_)(utc?|gmt)(_|$)")
#: Of the abbreviations, only these stand for one offset all year and everywhere.
_OFFSET_BY_ABBREVIATION = {"jst": "+09:00", "kst": "+09:00", "bjt": "+08:00"}
_LOCAL_CLOCK = re.compile(
    r"local(?!it|i[sz])|(^|_)(lt|lst|[cew]es?t|([ecmp]|nz|a[ecw])[sd]t|[bi]st)(_|$)"
)
_LOCAL_IN_HEADER = re.compile(
    r"(?i:local (standard )?time)|\b(JST|KST|CES?T|(UTC|GMT) ?[-+]0?[1-9])"
)
_ZONE_COLUMN = re.compile(r"time_?zone|tz|(utc|gmt)_?offset")
_REMEDY = 'Set time_zone, such as "+09:00" or "Europe/Berlin", or "UTC" if they are in UTC'

#: The checks look at about this many rows, spread over the file.
_ROWS_CHECKED = 2000
_MS_PER_DEGREE = times.MS_PER_DAY / 360
#: A country's clock may differ from its solar time by this much.
_CLOCK_FROM_SUN_MS = 3 * times.MS_PER_HOUR
#: A flight keeps the day of its take-off for this long after midnight.
_PAST_MIDNIGHT_MS = 8 * times.MS_PER_HOUR
#: Daily means are stamped at one time of day, or at two if summer time has moved some.
_CLOCKS_OF_DAILY_MEANS = 2
_OBLIQUITY_DEGREES = 23.44
_DAY_OF_MARCH_EQUINOX = 80
#: Times are suspect if this share of them is at night, and none is when they are read as local.
_SUSPECT_SHARE_AT_NIGHT = 0.2


def in_utc(reader: Reader, time: Times, names: Sequence[str]) -> Times:
    """Apply the zone that the study or a column's name gives, to the times that state none.

    Args:
        reader: The reader of the table.
        time: The times (row) as they are written.
        names: The columns that they were read from.
    """
    headings = _headings(reader, names)
    zone = reader.options.time_zone or _zone_in_heading(headings)
    if zone is None:
        return time
    without_zone = ~_states_its_zone(reader, names, time.size) & ~np.isnat(time)
    if not reader.options.time_zone:
        if not without_zone.any() or are_dates_alone(time):
            return time
        text = f"By its heading, '{names[-1]}' is in the zone {zone}, and was converted to UTC."
        reader.note(text, warning=times.zone_offset_ms(zone) != 0)
    clock = zone_named(zone) or UTC
    utc = np.where(without_zone, local_to_utc(time, clock), time)
    lost = np.isnat(utc) & without_zone
    if lost.any():
        text = "Times that a change to or from summer time skips or repeats are taken as missing."
        reader.note(text, rows=int(lost.sum()))
    return utc


def zone_is_assumed(reader: Reader, names: Sequence[str]) -> bool:
    """Tell whether the times are taken as UTC only because nothing gives their zone."""
    headings = _headings(reader, names)
    if reader.options.time_zone or _zone_in_heading(headings):
        return False
    if re.search("(?i)utc|gmt", headings) and not _headed_as_local(reader, names):
        return False
    if _epoch_has_zone(reader.options.time_format or headings):
        return False
    if not reader.file.is_text(names[-1]):
        return True
    return _ENDS_IN_ZONE.search(first_entry(reader.file, names[-1])) is None


def _headings(reader: Reader, names: Sequence[str]) -> str:
    return " ".join(f"{name} {reader.file.unit(name)}" for name in names)


def _headed_as_local(reader: Reader, names: Sequence[str]) -> list[str]:
    """List the columns whose heading speaks of a local clock, and not of UTC as well."""
    headings = {name: plain_name(_headings(reader, [name])) for name in names}
    local = [name for name in names if _LOCAL_CLOCK.search(headings[name])]
    return [name for name in local if not _UTC_IN_NAME.search(headings[name])]


def _zone_in_heading(headings: str) -> str | None:
    words = plain_name(headings).split("_")
    zones = [offset.group() for offset in _OFFSET_IN_NAME.finditer(headings)]
    zones += [zone for word, zone in _OFFSET_BY_ABBREVIATION.items() if word in words]
    return next((zone for zone in zones if zone_named(zone) is not None), None)


def _states_its_zone(reader: Reader, names: Sequence[str], size: int) -> Flags:
    """Mark the rows whose time is written with a zone, or counts from an epoch that has one."""
    name = names[-1]
    for unit in (reader.options.time_format or "", reader.file.unit(name), name):
        if len(names) == 1 and times.counts_from_epoch(unit):
            return np.full(size, _epoch_has_zone(unit))
    found = map(_ENDS_IN_ZONE.search, reader.file.text(name).flat)
    return np.fromiter(map(bool, found), dtype=bool, count=size)


def _epoch_has_zone(unit: str) -> bool:
    """Tell whether a zone follows the epoch of a unit. Unix time is in UTC by definition."""
    return bool(_ZONE_AFTER_EPOCH.search(unit.rstrip(") ]")) or _UNIX_EPOCH.search(unit))


def are_dates_alone(time: Times) -> bool:
    """Say whether there are several times, and all that are known fall on midnight."""
    if time.size > 0 and time.flat[0] > time.flat[0].astype("datetime64[D]"):
        return False
    ms_after_midnight = time[~np.isnat(time)].astype(np.int64) % times.MS_PER_DAY
    return time.size > 1 and ms_after_midnight.size > 0 and not ms_after_midnight.any()


def note_dates_alone(reader: Reader, names: Sequence[str]) -> None:
    """Warn that the times have no time of day, and name the column that seems to hold it."""
    for other in reader.file.names():
        if other in names or not re.search("time|utc|clock", plain_name(other)):
            continue
        with suppress(InputError, ValueError):
            if len(names) == 1 and CLOCK.match(first_entry(reader.file, other)):
                reader.note(
                    f"The times are dates alone, taken as 00:00 UTC, though '{other}' holds times "
                    f'of day. Set time = ["{names[0]}", "{other}"] in `columns`.'
                )
                return
    reader.note('The times are dates alone, taken as 00:00 UTC; time = "same-utc-day" suits them.')


def note_signs_of_local_time(reader: Reader, names: Sequence[str]) -> None:
    """Warn if a heading, the header or a column tells of a zone, though UTC was assumed."""
    title_lines = reader.file.attribute(None, "header").rpartition("\n")[0]
    in_title = _LOCAL_IN_HEADER.search(title_lines)
    signs = [f"by its heading '{name}' is local" for name in _headed_as_local(reader, names)]
    if in_title:
        signs.append(f"the header says '{in_title.group()}'")
    for name in reader.file.names():
        if _ZONE_COLUMN.fullmatch(plain_name(name)):
            with suppress(InputError, ValueError):
                zones = set(np.unique(reader.file.text(name)).tolist())
                if not all(re.fullmatch(r"UTC|GMT|Z|[-+0:.]*", zone) for zone in zones):
                    signs.append(f"'{name}' gives another zone")
    if signs:
        reader.note(f"The times were taken as UTC, but {signs[0]}. {_REMEDY}.")


def note_night(reader: Reader, time: Times, latitude: Floats, longitude: Floats) -> None:
    """Warn if columns of sunlight were measured at night by UTC, but by day on a local clock."""
    if not time.shape == latitude.shape == longitude.shape == (time.size,):
        return
    rows = _rows_to_check(time)
    time_ms = times.to_unix_ms(time[rows])
    if _is_night(time_ms.astype(float), latitude[rows]).any():
        return
    if pd.unique(time_ms % times.MS_PER_DAY).size <= _CLOCKS_OF_DAILY_MEANS:
        return
    as_utc = _is_night(time_ms + longitude[rows] * _MS_PER_DEGREE, latitude[rows])
    if as_utc.mean() > _SUSPECT_SHARE_AT_NIGHT:
        reader.note(
            "Taken as UTC, many of the times fall at night, but none would on a local clock. "
            f"Check the sign of the longitude and the zone of the times. {_REMEDY}."
        )


def _is_night(solar_time_ms: Floats, latitude: Floats) -> Flags:
    """Say where the sun is below the horizon, to a few degrees, at some local solar times."""
    days = solar_time_ms / times.MS_PER_DAY
    season = 2 * np.pi * (days - _DAY_OF_MARCH_EQUINOX) / 365.2422
    declination = np.radians(_OBLIQUITY_DEGREES) * np.sin(season)
    hour_angle = 2 * np.pi * (days % 1 - 0.5)
    north = np.radians(latitude)
    height = np.sin(north) * np.sin(declination)
    height += np.cos(north) * np.cos(declination) * np.cos(hour_angle)
    return np.asarray(height < 0)


def note_other_days(reader: Reader, time: Times, longitude: Floats, names: Sequence[str]) -> None:
    """Warn if a column of dates or of days of the year, which is not used, contradicts the times.

    Such a column may hold the day in UTC, the local day, or the day on which a flight began.
    """
    if time.shape != longitude.shape:
        return
    for name in reader.file.names():
        plain = plain_name(name)
        if name in names or not (
            DAY_OF_YEAR.fullmatch(plain) or re.fullmatch("date(_utc)?", plain)
        ):
            continue
        with suppress(InputError, ValueError):
            if reader.file.shape(name) != time.shape:
                continue
            rows = _rows_to_check(time)
            stated = _stated_days(reader, name, time[rows], rows)
            if _on_another_day(time[rows], longitude[rows], stated).any():
                reader.note(
                    f"The days in '{name}' are not those of the times in '{names[0]}'. If those "
                    "are times of day, list the date before them in `time`."
                )


def _stated_days(reader: Reader, name: str, time: Times, rows: Flags) -> Times:
    """Read some rows of a column of days. A day of the year is put in the nearest year."""
    if not DAY_OF_YEAR.fullmatch(plain_name(name)):
        return reader.time(name)[rows].astype("datetime64[D]")
    day = np.floor(reader.per_row(name)[rows])
    day[(day < 1) | (day > 366)] = np.nan
    into_year = (day - 1).astype("timedelta64[D]")
    half_a_year = np.timedelta64(183, "D")
    year = (time - into_year + half_a_year).astype("datetime64[Y]")
    return np.asarray(year.astype("datetime64[D]") + into_year)


def _on_another_day(time: Times, longitude: Floats, stated: Times) -> Flags:
    since_midnight_ms = (time - stated) / np.timedelta64(1, "ms")
    solar_ms = ((longitude + 180) % 360 - 180) * _MS_PER_DEGREE
    earliest_ms = np.minimum(-solar_ms - _CLOCK_FROM_SUN_MS, 0)
    latest_ms = times.MS_PER_DAY + np.maximum(-solar_ms + _CLOCK_FROM_SUN_MS, _PAST_MIDNIGHT_MS)
    return np.asarray((since_midnight_ms < earliest_ms) | (since_midnight_ms > latest_ms))


def _rows_to_check(time: Times) -> Flags:
    rows = np.zeros(time.shape, dtype=bool)
    rows[:: time.size // _ROWS_CHECKED + 1] = True
    return rows & ~np.isnat(time)
