"""Which of a site's measurements each sounding coincides with.

Soundings outside a box around all the site's positions are set aside first. For each of the rest,
the measurements in its time window are found by bisection and tested one by one, each at its own
position, so that a site may move.
"""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ghgval.collocation.criteria import Limits
from ghgval.collocation.drop_reasons import DropReason
from ghgval.collocation.geometry import great_circle_km
from ghgval.collocation.reach import LatitudeBands, reach_of, sort_into_bands, within_reach
from ghgval.collocation.stations import Series
from ghgval.products.base.arrays import (
    Array,
    Flags,
    Floats,
    Ints,
    compiled,
)
from ghgval.products.datamodel.longitudes import wrap_longitude
from ghgval.products.datamodel.times import MS_PER_DAY

# Lets a point that is exactly on a limit pass in spite of rounding, in the limit's own unit.
SLACK = 1e-9
# Stands for the distance of a measurement outside the radius or the box.
_OUTSIDE = -1.0
# Stands for a variable that the product lacks.
_NO_VALUES: Floats = np.empty(0)


@dataclass(frozen=True)
class Soundings:
    """When and where soundings were taken, as arrays of one length and in any order.

    Attributes:
        time_ms: Milliseconds since 1970, UTC.
        latitude: Degrees north.
        longitude: Degrees east.
        surface_altitude_m: The altitude of the ground, or None if the product lacks it.
        temperature_700_k: The temperature at 700 hPa, or None if the product lacks it.
    """

    time_ms: Ints
    latitude: Floats
    longitude: Floats
    surface_altitude_m: Floats | None = None
    temperature_700_k: Floats | None = None

    def take(self, indices: Ints) -> "Soundings":
        """Pick some of the soundings."""
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        return Soundings(
            **{name: values[indices] for name, values in arrays.items() if values is not None}
        )

    @cached_property
    def _points(self) -> "_Points":
        return _Points(
            self.time_ms,
            self.latitude,
            self.longitude,
            _NO_VALUES if self.surface_altitude_m is None else self.surface_altitude_m,
            _NO_VALUES if self.temperature_700_k is None else self.temperature_700_k,
        )

    @cached_property
    def _bands(self) -> LatitudeBands:
        """The soundings by their latitude, so that each site looks at only a few of them."""
        return sort_into_bands(self.latitude, self.longitude)


class Matches(NamedTuple):
    """The pairs that soundings form with a site, and the site's measurements in each.

    A pair may hold hundreds of measurements, so they are listed as stretches of successive ones.
    Stretch j puts the measurements `start[j]:stop[j]` of the site's series into pair `pair[j]`.

    Attributes:
        sounding: For each pair, the index of its sounding.
        distance_km: For each pair, the mean distance from the sounding to its measurements.
        pair: For each stretch, the index of its pair, in ascending order.
        start: For each stretch, the index of its first measurement.
        stop: For each stretch, the index after its last measurement.
    """

    sounding: Ints
    distance_km: Floats
    pair: Ints
    start: Ints
    stop: Ints

    def n_reference(self) -> Ints:
        """Count the measurements in each pair."""
        return np.bincount(self.pair, self.stop - self.start).astype(np.int64)

    def mean(self, values: Array) -> Floats:
        """Average a variable of the site's series over each pair, leaving out NaN."""
        return _mean_by_pair(values, self.pair, self.start, self.stop, len(self.sounding))

    @classmethod
    def one_to_one(cls, measurements: Ints) -> "Matches":
        """Pair the first sounding with the first of these measurements, and so on, at 0 km."""
        each = np.arange(len(measurements))
        return cls(each, np.zeros(len(each)), pair=each, start=measurements, stop=measurements + 1)


_NO_INDICES = np.zeros(0, dtype=np.int64)
_NO_MATCHES = Matches(
    sounding=_NO_INDICES,
    distance_km=_NO_VALUES,
    pair=_NO_INDICES,
    start=_NO_INDICES,
    stop=_NO_INDICES,
)


# Compiled loops take neither dataclasses nor None, so `match` restates its arguments as these.
class _Points(NamedTuple):
    """The soundings, or the site's measurements. A variable that the product lacks is empty."""

    time_ms: Ints
    latitude: Floats
    longitude: Floats
    altitude_m: Floats
    temperature_k: Floats


class _Sounding(NamedTuple):
    """One entry of `_Points`, with NaN for a variable that the product lacks."""

    time_ms: int
    latitude: float
    longitude: float
    altitude_m: float
    temperature_k: float


class _SiteLimits(NamedTuple):
    """The limits at a site as plain numbers. A limit that does not apply is infinite."""

    radius_km: float
    half_latitude: float
    half_longitude: float
    same_day: bool
    window_ms: int
    max_altitude_difference_m: float
    max_temperature_difference_k: float
    min_reference: int
    nearest: bool


class _WindowTests(NamedTuple):
    """How the measurements in one sounding's time window did in the other tests."""

    n_passed: int
    sum_of_distances_km: float
    #: Among those that passed, the index and the distance of the one that is nearest in time.
    nearest: int
    nearest_distance_km: float
    #: Why the sounding is dropped, should too few have passed.
    drop_reason: int


def match(
    soundings: Soundings,
    series: Series,
    limits: Limits,
    drop_reason: Array,
    *,
    nearest: bool = False,
) -> Matches:
    """Find the soundings that coincide with a site, and the measurements that each one meets.

    Args:
        soundings: The soundings to test.
        series: When and where the site measured.
        limits: The criteria at this site. Those on altitude and temperature apply only if both
            sides have the variable.
        drop_reason: A `DropReason` for each sounding, which is changed in place. A sounding that
            fails gets the test that it failed, unless it got further with another site.
        nearest: Whether a pair holds only the measurement that is nearest in time.

    Returns:
        One pair for each sounding that coincides, in the order of the soundings.
    """
    rules = _rules_of(limits, soundings, series, nearest)
    reach = reach_of(series.bounds, rules.radius_km, rules.half_latitude, rules.half_longitude)
    candidates = within_reach(soundings._bands, reach)
    if candidates.size == 0:
        return _NO_MATCHES
    candidates.sort()
    # A long series is stored narrow, so only the stretch that the soundings can reach is widened.
    margin_ms = MS_PER_DAY if rules.same_day else rules.window_ms
    first, stop = _stretch_around(series.time_ms, soundings.time_ms[candidates], margin_ms)
    of_site = _Points(
        series.time_ms[first:stop],
        series.latitude[first:stop].astype(np.float64),
        series.longitude[first:stop].astype(np.float64),
        series.surface_altitude_m[first:stop].astype(np.float64),
        series.temperature_700_k[first:stop].astype(np.float64),
    )
    return _find_matches(soundings._points, candidates, of_site, first, rules, drop_reason)


def _rules_of(limits: Limits, soundings: Soundings, series: Series, nearest: bool) -> _SiteLimits:
    """Restate a site's limits, without those whose variable one side lacks."""
    altitude_limit_m = limits.max_altitude_difference_m
    if soundings.surface_altitude_m is None or "surface_altitude_m" not in series.known_variables:
        altitude_limit_m = None
    temperature_limit_k = limits.max_t700_difference_k
    if soundings.temperature_700_k is None or "temperature_700_k" not in series.known_variables:
        temperature_limit_k = None
    box = limits.box_degrees
    window_ms = limits.window_ms
    return _SiteLimits(
        radius_km=(limits.radius_km or 0.0) if box is None else math.inf,
        half_latitude=math.inf if box is None else box.latitude,
        half_longitude=math.inf if box is None else box.longitude,
        same_day=window_ms is None,
        window_ms=0 if window_ms is None else window_ms,
        max_altitude_difference_m=_or_infinite(altitude_limit_m),
        max_temperature_difference_k=_or_infinite(temperature_limit_k),
        min_reference=limits.min_reference,
        nearest=nearest,
    )


def _or_infinite(limit: float | None) -> float:
    return math.inf if limit is None else float(limit)


@compiled
def _find_matches(
    soundings: _Points,
    candidates: Ints,
    site: _Points,
    first: int,
    rules: _SiteLimits,
    drop_reason: Array,
) -> Matches:
    """Do the work of `match` for the `candidates`, with the site's measurements from `first`."""
    paired: list[int] = []
    distances_km: list[float] = []
    pairs: list[int] = []
    starts: list[int] = []
    stops: list[int] = []
    passed = np.empty(len(site.time_ms), np.bool_)
    for i in candidates:
        sounding = _Sounding(
            soundings.time_ms[i],
            soundings.latitude[i],
            soundings.longitude[i],
            soundings.altitude_m[i] if len(soundings.altitude_m) > 0 else np.nan,
            soundings.temperature_k[i] if len(soundings.temperature_k) > 0 else np.nan,
        )
        start, stop = _time_window(site.time_ms, sounding.time_ms, rules)
        tested = _test_window(sounding, site, start, stop, rules, passed)
        if tested.n_passed < rules.min_reference:
            drop_reason[i] = max(drop_reason[i], tested.drop_reason)
            continue
        if rules.nearest:
            start = tested.nearest
            stop = tested.nearest + 1
            distances_km.append(tested.nearest_distance_km)
        else:
            distances_km.append(tested.sum_of_distances_km / tested.n_passed)
        # Each unbroken run of measurements that passed becomes a stretch.
        while start < stop:
            end = start
            while end < stop and passed[end]:
                end += 1
            if end > start:
                pairs.append(len(paired))
                starts.append(first + start)
                stops.append(first + end)
            start = end + 1
        paired.append(i)
    # The types are stated because plain numpy makes floats of an empty list.
    return Matches(
        sounding=np.array(paired, dtype=np.int64),
        distance_km=np.array(distances_km),
        pair=np.array(pairs, dtype=np.int64),
        start=np.array(starts, dtype=np.int64),
        stop=np.array(stops, dtype=np.int64),
    )


@compiled
def _stretch_around(site_ms: Ints, sounding_ms: Ints, margin_ms: int) -> tuple[int, int]:
    """Return the start and stop of the measurements within a margin of some soundings' period."""
    start = int(np.searchsorted(site_ms, sounding_ms.min() - margin_ms, side="left"))
    stop = int(np.searchsorted(site_ms, sounding_ms.max() + margin_ms, side="right"))
    # The measurements just outside it tell where the site stood when it measured nothing.
    return max(start - 1, 0), stop + 1


@compiled
def _time_window(site_ms: Ints, sounding_ms: int, rules: _SiteLimits) -> tuple[int, int]:
    """Return the start and stop of the measurements within a sounding's time window."""
    if rules.same_day:
        earliest_ms = sounding_ms - sounding_ms % MS_PER_DAY
        latest_ms = earliest_ms + MS_PER_DAY - 1
    else:
        earliest_ms = sounding_ms - rules.window_ms
        latest_ms = sounding_ms + rules.window_ms
    start = int(np.searchsorted(site_ms, earliest_ms, side="left"))
    stop = int(np.searchsorted(site_ms, latest_ms, side="right"))
    return start, stop


@compiled
def _test_window(
    sounding: _Sounding, site: _Points, start: int, stop: int, rules: _SiteLimits, passed: Flags
) -> _WindowTests:
    """Test the measurements `start:stop` against one sounding, and mark them in `passed`."""
    n_passed = 0
    sum_km = 0.0
    nearest = -1
    nearest_km = 0.0
    nearest_gap_ms = 0
    reason = DropReason.TOO_FAR.value
    distance_km = _OUTSIDE
    for j in range(start, stop):
        passed[j] = False
        if j == start or _has_moved(site.latitude, site.longitude, j):
            distance_km = _distance_if_inside(sounding, site.latitude[j], site.longitude[j], rules)
        if distance_km == _OUTSIDE:
            continue
        if _exceeds(sounding.altitude_m - site.altitude_m[j], rules.max_altitude_difference_m):
            reason = max(reason, DropReason.ALTITUDE_DIFFERS.value)
            continue
        warmer_k = sounding.temperature_k - site.temperature_k[j]
        if _exceeds(warmer_k, rules.max_temperature_difference_k):
            reason = max(reason, DropReason.TEMPERATURE_DIFFERS.value)
            continue
        reason = DropReason.TOO_FEW_REFERENCES.value
        passed[j] = True
        n_passed += 1
        sum_km += distance_km
        gap_ms = abs(site.time_ms[j] - sounding.time_ms)
        if n_passed == 1 or gap_ms < nearest_gap_ms:
            nearest = j
            nearest_km = distance_km
            nearest_gap_ms = gap_ms
    if start == stop:
        # Nothing was measured then, so ask where the site stood just before and just after.
        for j in range(max(start - 1, 0), min(start + 1, len(site.time_ms))):
            if (
                _distance_if_inside(sounding, site.latitude[j], site.longitude[j], rules)
                != _OUTSIDE
            ):
                reason = DropReason.NO_REFERENCE_IN_TIME.value
    return _WindowTests(n_passed, sum_km, nearest, nearest_km, reason)


@compiled
def _has_moved(latitude: Floats, longitude: Floats, j: int) -> bool:
    """Say whether measurement j was made at another position than the one before it."""
    return bool(latitude[j] != latitude[j - 1] or longitude[j] != longitude[j - 1])


@compiled
def _distance_if_inside(
    sounding: _Sounding, latitude: float, longitude: float, rules: _SiteLimits
) -> float:
    """Return the distance in km from a sounding to a measurement's position, or `_OUTSIDE`."""
    longitude_gap = abs(wrap_longitude(sounding.longitude - longitude))
    distance_km = great_circle_km(sounding.latitude, latitude, longitude_gap)
    inside = (
        distance_km <= rules.radius_km + SLACK
        and abs(sounding.latitude - latitude) <= rules.half_latitude + SLACK
        and longitude_gap <= rules.half_longitude + SLACK
    )
    return distance_km if inside else _OUTSIDE


@compiled
def _exceeds(difference: float, limit: float) -> bool:
    """Say whether a limit applies, and a difference is beyond it or unknown."""
    if limit == math.inf:
        return False
    return math.isnan(difference) or abs(difference) > limit + SLACK


@compiled
def _mean_by_pair(values: Array, pair: Ints, start: Ints, stop: Ints, pair_count: int) -> Floats:
    total = np.zeros(pair_count)
    count = np.zeros(pair_count)
    for stretch in range(len(pair)):
        for value in values[start[stretch] : stop[stretch]]:
            if not math.isnan(value):
                total[pair[stretch]] += value
                count[pair[stretch]] += 1
    return total / np.where(count > 0, count, np.nan)
