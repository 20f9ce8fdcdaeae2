"""The first, coarse step of matching: which soundings lie in a box around a site."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ghgval.collocation.geometry import EARTH_RADIUS_KM
from ghgval.collocation.stations import Bounds
from ghgval.products.base.arrays import Floats, Ints, callable_when_compiled, compiled

# Widens the box by more than any rounding, so that it never rejects a match.
MARGIN_DEGREES = 1e-6
# A circle that reaches beyond this latitude is taken to hold the pole, and so all longitudes.
_POLAR_LATITUDE = 89.9
_BAND_COUNT = 180


class LatitudeBands(NamedTuple):
    """Points in the order of their whole degrees of latitude, so that a site looks at only a few.

    Attributes:
        start: Band b holds the entries `start[b] : start[b + 1]` of the other arrays.
        point: The index of each point in the original order.
        longitude: Its longitude, in degrees east.
    """

    start: Ints
    point: Ints
    longitude: Floats


@lru_cache(maxsize=1024)
def reach_of(site: Bounds, radius_km: float, half_latitude: float, half_longitude: float) -> Bounds:
    """Widen the bounds of a site's positions into a box outside which nothing can match.

    The limit is a box with the given half-widths in degrees, or the radius if they are infinite.
    """
    north_south = half_latitude
    east_west = half_longitude
    if math.isinf(half_latitude):
        north_south = math.degrees(radius_km / EARTH_RADIUS_KM)
        east_west = east_west_reach(max(abs(site.south), abs(site.north)), north_south)
    return Bounds(
        south=site.south - north_south - MARGIN_DEGREES,
        north=site.north + north_south + MARGIN_DEGREES,
        west=site.west - east_west - MARGIN_DEGREES,
        east=site.east + east_west + MARGIN_DEGREES,
    )


@callable_when_compiled
def east_west_reach(latitude: float, radius_degrees: float) -> float:
    """Say how many degrees of longitude a circle reaches from its centre, at a latitude of 0-90."""
    if latitude + radius_degrees >= _POLAR_LATITUDE:
        return 180.0
    # The meridians that just touch the circle lie this far from its centre.
    sine = math.sin(math.radians(radius_degrees)) / math.cos(math.radians(latitude))
    return math.degrees(math.asin(sine))


@compiled
def sort_into_bands(latitude: Floats, longitude: Floats) -> LatitudeBands:
    """Sort points by their band of latitude, with a counting sort."""
    start = np.zeros(_BAND_COUNT + 1, np.int64)
    for degrees in latitude:
        start[_band_of(degrees) + 1] += 1
    start = np.cumsum(start)
    next_place = start.copy()
    point = np.empty(len(latitude), np.int64)
    sorted_longitude = np.empty(len(latitude))
    for i in range(len(latitude)):
        band = _band_of(latitude[i])
        point[next_place[band]] = i
        sorted_longitude[next_place[band]] = longitude[i]
        next_place[band] += 1
    return LatitudeBands(start, point, sorted_longitude)


@compiled
def within_reach(bands: LatitudeBands, reach: Bounds) -> Ints:
    """Find the points inside a box, widened to whole degrees of latitude, in no special order."""
    first = bands.start[_band_of(reach.south)]
    stop = bands.start[_band_of(reach.north) + 1]
    longitude = bands.longitude[first:stop]
    point = bands.point[first:stop]
    width_turns = (reach.east - reach.west) / 360
    found = np.empty(len(point) + 1, np.int64)
    count = 0
    # The loop has no branch, since the processor could not foresee it.
    for i in range(len(point)):
        turns = (longitude[i] - reach.west) * (1 / 360)
        found[count] = point[i]
        count += turns - np.floor(turns) <= width_turns
    return found[:count]


@compiled
def _band_of(latitude: float) -> int:
    """Number the whole degrees of latitude from the south. NaN falls into the first."""
    return int(min(latitude + 90, _BAND_COUNT - 1)) if latitude > -90 else 0
