"""Which soundings of two satellites coincide.

The reference's soundings are sorted into narrow bands of latitude, and by time within each band.
A sounding of the product then has to look only at its time window in the few bands within its
reach, so the work grows with the number of soundings and not with its square.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ghgval.collocation.coincidence import SLACK, Soundings
from ghgval.collocation.criteria import Limits
from ghgval.collocation.geometry import EARTH_RADIUS_KM, great_circle_km
from ghgval.collocation.reach import MARGIN_DEGREES, east_west_reach
from ghgval.products.base.arrays import Floats, Ints, compiled
from ghgval.products.datamodel.longitudes import wrap_longitude
from ghgval.products.datamodel.times import MS_PER_DAY

#: About this many coincidences are listed at a time, since each will need a few profiles.
_COINCIDENCES_AT_A_TIME = 100_000
_NARROWEST_BAND_DEGREES = 0.1


class Coincidences(NamedTuple):
    """Soundings of the product and of the reference that coincide, with an entry for each two.

    Attributes:
        sounding: The index of the product's sounding, in ascending order.
        neighbour: The index of the reference's sounding.
        distance_km: The great-circle distance between them.
    """

    sounding: Ints
    neighbour: Ints
    distance_km: Floats


class _Windows(NamedTuple):
    """The product's soundings, each with the first and the last time at which it can be met."""

    latitude: Floats
    longitude: Floats
    earliest_ms: Ints
    latest_ms: Ints


class _Bands(NamedTuple):
    """The reference's soundings by band and time. Band b holds `start[b]:start[b + 1]`."""

    time_ms: Ints
    latitude: Floats
    longitude: Floats
    start: Ints
    height_degrees: float


class _Area(NamedTuple):
    """A radius or a box. The limits that do not apply are infinite."""

    radius_km: float
    half_latitude: float
    half_longitude: float
    north_south_degrees: float


def time_windows(time_ms: Ints, limits: Limits) -> tuple[Ints, Ints]:
    """Give the earliest and the latest time that coincides with each of some times."""
    window_ms = limits.window_ms
    if window_ms is None:
        midnight_ms = time_ms - time_ms % MS_PER_DAY
        return midnight_ms, midnight_ms + MS_PER_DAY - 1
    return time_ms - window_ms, time_ms + window_ms


def coincidences(
    soundings: Soundings, reference: Soundings, limits: Limits
) -> Iterator[Coincidences]:
    """List the soundings of the reference within the distance and the time of each sounding.

    Args:
        soundings: The product's soundings, in any order.
        reference: The reference's soundings, in any order.
        limits: The radius or box and the time window. The other limits are not applied.

    Yields:
        The coincidences in parts of bounded size. Those of one sounding are all in one part.
    """
    area = _area_of(limits)
    height_degrees = max(area.north_south_degrees, _NARROWEST_BAND_DEGREES)
    band = ((reference.latitude + 90) / height_degrees).astype(np.int64)
    order = np.lexsort((reference.time_ms, band))
    band_count = int(180 / height_degrees) + 1
    bands = _Bands(
        time_ms=reference.time_ms[order],
        latitude=reference.latitude[order].astype(np.float64),
        longitude=reference.longitude[order].astype(np.float64),
        start=np.searchsorted(band[order], np.arange(band_count + 1)),
        height_degrees=height_degrees,
    )
    earliest_ms, latest_ms = time_windows(soundings.time_ms, limits)
    windows = _Windows(
        latitude=soundings.latitude.astype(np.float64),
        longitude=soundings.longitude.astype(np.float64),
        earliest_ms=earliest_ms,
        latest_ms=latest_ms,
    )
    first = 0
    while first < len(earliest_ms):
        found, first = _list_from(first, windows, bands, area, _COINCIDENCES_AT_A_TIME)
        if found.sounding.size:
            yield found._replace(neighbour=order[found.neighbour])


def _area_of(limits: Limits) -> _Area:
    box = limits.box_degrees
    if box is not None:
        return _Area(math.inf, box.latitude, box.longitude, north_south_degrees=box.latitude)
    radius_km = float(limits.radius_km or 0.0)
    north_south_degrees = math.degrees(radius_km / EARTH_RADIUS_KM)
    return _Area(radius_km, math.inf, math.inf, north_south_degrees)


@compiled
def _list_from(
    first: int, windows: _Windows, bands: _Bands, area: _Area, enough: int
) -> tuple[Coincidences, int]:
    """List coincidences from sounding `first` on until there are enough, and say who is next."""
    soundings: list[int] = []
    neighbours: list[int] = []
    distances_km: list[float] = []
    north_south = area.north_south_degrees + MARGIN_DEGREES
    i = first
    while i < len(windows.latitude) and len(soundings) < enough:
        latitude = windows.latitude[i]
        east_west = area.half_longitude + SLACK
        if math.isinf(east_west):
            east_west = east_west_reach(abs(latitude), north_south) + MARGIN_DEGREES
        lowest = max(int((latitude - north_south + 90) / bands.height_degrees), 0)
        highest = int((min(latitude + north_south, 90.0) + 90) / bands.height_degrees)
        for band in range(lowest, highest + 1):
            offset = bands.start[band]
            time_ms = bands.time_ms[offset : bands.start[band + 1]]
            start = offset + np.searchsorted(time_ms, windows.earliest_ms[i], side="left")
            stop = offset + np.searchsorted(time_ms, windows.latest_ms[i], side="right")
            for j in range(start, stop):
                longitude_gap = abs(wrap_longitude(windows.longitude[i] - bands.longitude[j]))
                latitude_gap = abs(latitude - bands.latitude[j])
                if longitude_gap > east_west or latitude_gap > area.half_latitude + SLACK:
                    continue
                distance_km = great_circle_km(latitude, bands.latitude[j], longitude_gap)
                if distance_km <= area.radius_km + SLACK:
                    soundings.append(i)
                    neighbours.append(j)
                    distances_km.append(distance_km)
        i += 1
    # The types are stated because plain numpy makes floats of an empty list.
    found = Coincidences(
        np.array(soundings, dtype=np.int64),
        np.array(neighbours, dtype=np.int64),
        np.array(distances_km, dtype=np.float64),
    )
    return found, i
