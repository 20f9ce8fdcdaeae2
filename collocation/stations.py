"""A site's series of measurements, and a station's record joined from its files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
import xarray as xr

from ghgval.collocation.duplicates import (
    SAME_INSTANT_MS,
    SAME_VALUE_SHARE,
    clusters,
    repeats_from_other_files,
)
from ghgval.collocation.geometry import continuous
from ghgval.products.base.arrays import Array, Floats, Ints
from ghgval.products.base.narrow import narrowed, packed, unpacked
from ghgval.products.datamodel.calibration import convert_scale, convertible
from ghgval.products.datamodel.longitudes import wrap_longitude
from ghgval.products.datamodel.vertical import standard_pressure_hpa
from ghgval.products.readers.stations.column_kernels import stack_kernels

#: The `prior_index` of a measurement that has no usable prior.
NO_PRIOR = -1
_NO_ROWS: Ints = np.zeros(0, dtype=np.int64)


class Bounds(NamedTuple):
    """A box in degrees. Its longitudes may go beyond ±180, so that west is never above east."""

    south: float
    north: float
    west: float
    east: float


class Position(NamedTuple):
    """A place in degrees north and east."""

    latitude: float
    longitude: float


class PriorProfiles(NamedTuple):
    """Prior profiles as (profile, level), from the ground up, padded with NaN above their top.

    Attributes:
        pressure_hpa: The pressure of each level.
        dry: The gas's dry mole fraction.
        stored: The gas's mole fraction as the file stores it, which for TCCON is wet.
        h2o: The wet mole fraction of water vapour, in mol/mol.
    """

    pressure_hpa: Floats
    dry: Floats
    stored: Floats
    h2o: Floats


class StationFile(Protocol):
    """Where the profiles of one file of a station are had from, when they are needed."""

    def priors(self, rows: Ints) -> tuple[Ints, PriorProfiles]:
        """Give ascending rows their place in a table of priors or `NO_PRIOR`, and that table."""

    def kernels(self, rows: Ints) -> xr.Dataset | None:
        """Read the column kernels of some ascending rows, or give None if the file has none."""


@dataclass(frozen=True)
class Series:
    """When and where a site measured. The arrays have an entry for each measurement.

    Attributes:
        name: The site's name.
        time_ms: Milliseconds since 1970, UTC, in ascending order.
        latitude: Degrees north.
        longitude: Degrees east, continuous across the date line so that they can be averaged.
        surface_altitude_m: The altitude of the ground, or NaN.
        temperature_700_k: The temperature at 700 hPa, or NaN.
        former_names: Other names by which a study or an earlier result may know the site.
    """

    name: str
    time_ms: Ints
    latitude: Floats
    longitude: Floats
    surface_altitude_m: Floats
    temperature_700_k: Floats
    former_names: tuple[str, ...] = field(default=(), kw_only=True)

    @cached_property
    def bounds(self) -> Bounds:
        """The smallest box that holds all its positions."""
        return Bounds(
            south=float(self.latitude.min()),
            north=float(self.latitude.max()),
            west=float(self.longitude.min()),
            east=float(self.longitude.max()),
        )

    @cached_property
    def position(self) -> Position:
        """The median latitude and longitude, for maps and for choosing regional criteria."""
        return Position(
            latitude=float(np.median(self.latitude.astype(np.float64))),
            longitude=float(wrap_longitude(np.median(self.longitude.astype(np.float64)))),
        )

    @cached_property
    def known_variables(self) -> frozenset[str]:
        """The names of the optional variables that at least one measurement has."""
        optional = ("surface_altitude_m", "temperature_700_k")
        return frozenset(name for name in optional if not np.isnan(getattr(self, name)).all())


@dataclass(frozen=True)
class StationRecord(Series):
    """The good measurements of a ground station, without their profiles.

    A network has millions, so the arrays are stored as `narrowed` leaves them. Mole fractions are
    in ppm or ppb.

    Attributes:
        value: The retrieved column of each measurement.
        value_x2019: The producer's own value on the X2019 scale, or NaN.
        uncertainty: The reported uncertainty, or NaN.
        surface_pressure_hpa: The measured pressure, else the standard one at its altitude, or NaN.
        scale_index: The calibration scale of each measurement, as an index into `scales`.
        scales: The names of the scales in alphabetical order, with "" for an unstated one.
        files: The station's files, with None for one that has no profiles.
        file_index: The file of each measurement, as an index into `files`, if there are any.
        row_shift: What to add to a measurement's index to have its row in that file. It is the
            same for all measurements of a single file that has only good ones.
    """

    value: Floats
    value_x2019: Floats
    uncertainty: Floats
    surface_pressure_hpa: Floats
    scale_index: Array
    scales: tuple[str, ...]
    files: tuple[StationFile | None, ...] = field(default=(), kw_only=True)
    file_index: Array = field(default_factory=lambda: _NO_ROWS, kw_only=True)
    row_shift: Array = field(default_factory=lambda: _NO_ROWS, kw_only=True)

    def priors_of(self, measurements: Ints) -> tuple[Ints, PriorProfiles]:
        """Read the priors of some measurements.

        Returns:
            Each measurement's row in a table of priors or `NO_PRIOR`, and that table.
        """
        prior_index = np.full(len(measurements), NO_PRIOR)
        tables = []
        first_prior = 0
        for part in self._by_file(measurements):
            index, table = part.file.priors(part.rows)
            index = np.where(index == NO_PRIOR, NO_PRIOR, index + first_prior)
            prior_index[part.places] = index[part.row_of_place]
            tables.append(table)
            first_prior += len(table.dry)
        return prior_index, stack_priors(tables)

    def kernels(self, measurements: Ints) -> xr.Dataset | None:
        """Read the column kernels of some measurements.

        Returns:
            What `make_kernels` returns, with `usable` False for a measurement whose file has no
            kernels. None if that holds for all of them.
        """
        parts = []
        for part in self._by_file(measurements):
            kernels = part.file.kernels(part.rows)
            if kernels is not None:
                parts.append((part.places, kernels.isel(row=part.row_of_place)))
        return stack_kernels(parts, len(measurements)) if parts else None

    def file_rows(self, measurements: Ints) -> Ints:
        """Give the row that each of some measurements has in its file."""
        return np.asarray(measurements + self.row_shift[measurements], dtype=np.int64)

    def _by_file(self, measurements: Ints) -> Iterator["_RowsOfFile"]:
        """Sort some measurements by their files, and pass over the files without profiles."""
        if not self.files:
            return
        file_index = self.file_index[measurements]
        order = np.argsort(file_index, kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(file_index[order])) + 1):
            file = self.files[file_index[places[0]]] if places.size else None
            if file is not None:
                rows, inverse = np.unique(self.file_rows(measurements[places]), return_inverse=True)
                yield _RowsOfFile(file, rows, places, inverse)

    def __getstate__(self) -> dict[str, Any]:
        """Keep the arrays narrow on their way to a worker process."""
        return {name: packed(value) for name, value in vars(self).items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: unpacked(value) for name, value in state.items()})


class _RowsOfFile(NamedTuple):
    """Those of some measurements that are in one file."""

    file: StationFile
    #: Their distinct rows in the file, in ascending order.
    rows: Ints
    #: Their places among the measurements, and for each its index into `rows`.
    places: Ints
    row_of_place: Ints


@dataclass(frozen=True)
class Station(StationRecord):
    """Measurements of ground stations with their priors, ready to be compared.

    Attributes:
        prior_index: The row of `priors` that each measurement used, or `NO_PRIOR`.
        priors: The prior profiles.
        prior_column: The mean of each measurement's prior over the dry air above the instrument.
    """

    prior_index: Ints
    priors: PriorProfiles
    prior_column: Floats

    def priors_of(self, measurements: Ints) -> tuple[Ints, PriorProfiles]:
        return used_priors(self.prior_index[measurements], self.priors)

    def value_on(self, scale: str) -> Floats:
        """Return the values on a calibration scale, where their own is stated and convertible."""
        if scale not in self._values_by_scale:
            self._values_by_scale[scale] = self._convert_to(scale)
        return self._values_by_scale[scale]

    @cached_property
    def _values_by_scale(self) -> dict[str, Floats]:
        """The conversions made so far, since every satellite file asks for one."""
        return {}

    def _convert_to(self, scale: str) -> Floats:
        value = self.value
        for index, own_scale in enumerate(self.scales):
            if convertible(own_scale, scale):
                converted = convert_scale(self.value, own_scale, scale)
                value = np.where(self.scale_index == index, converted, value)
        if scale == "X2019":
            # TCCON's own conversion also corrects the O2 fraction, so it is preferred.
            value = np.where(np.isnan(self.value_x2019), value, self.value_x2019)
        return value


def join_station(
    name: str,
    parts: Sequence[tuple[xr.Dataset, StationFile | None]],
    former_names: Sequence[str] = (),
) -> tuple[StationRecord, int]:
    """Join a station's files into one record, in order of time.

    Args:
        name: The station's name.
        parts: For each file, its good records, and where its profiles are if it has any. Such
            records have a `file_row`. Their attributes `time_rounding_ms` and `value_rounding`
            may say how coarsely the file stores a measurement.
        former_names: Other names of the station.

    Returns:
        The station, and the number of measurements left out because an earlier file has them.

    Raises:
        InputError: Two files give different values for the same measurement.
    """
    files = [records for records, _ in parts]
    file = np.repeat(np.arange(len(files)), [records.sizes["row"] for records in files])
    kept = _in_order_without_repeats(files, file)
    scales = tuple(sorted({records.attrs["scale"] for records in files}))
    scale_of_file = np.array([scales.index(records.attrs["scale"]) for records in files], np.int8)
    altitude_m = _kept(files, "surface_altitude_m", kept)
    surface_hpa = _kept(files, "surface_pressure_hpa", kept)
    if np.isnan(surface_hpa).any():
        standard_hpa = standard_pressure_hpa(altitude_m.astype(np.float64))
        surface_hpa = narrowed(np.where(np.isnan(surface_hpa), standard_hpa, surface_hpa))
    station = StationRecord(
        name=name,
        former_names=tuple(former_names),
        time_ms=_kept(files, "time", kept).view(np.int64),
        latitude=_kept(files, "latitude", kept),
        longitude=narrowed(continuous(_kept(files, "longitude", kept).astype(np.float64))),
        surface_altitude_m=altitude_m,
        temperature_700_k=_kept(files, "temperature_700_k", kept),
        value=_kept(files, "value", kept),
        value_x2019=_kept(files, "value_x2019", kept),
        uncertainty=_kept(files, "uncertainty", kept),
        surface_pressure_hpa=surface_hpa,
        scale_index=narrowed(scale_of_file[file[kept]]),
        scales=scales,
        files=tuple(profiles for _, profiles in parts),
        file_index=narrowed(file[kept]),
        row_shift=narrowed(
            np.nan_to_num(_kept(files, "file_row", kept)).astype(np.int64) - np.arange(len(kept))
        ),
    )
    return station, len(file) - len(kept)


def _in_order_without_repeats(files: Sequence[xr.Dataset], file: Ints) -> Ints:
    """List the rows of some files, laid end to end, that no earlier file has, in order of time."""
    time_ms = _joined(files, "time").astype(np.int64)
    value = _joined(files, "value").astype(np.float64)
    rounding = rounding_of(files)
    same = clusters([], time_ms, rounding.time_ms)
    names = [records.attrs["file"] for records in files]
    is_repeat = repeats_from_other_files(same, file, value, time_ms, names, rounding.value_share)
    kept = np.flatnonzero(~is_repeat)
    if (np.diff(time_ms[kept]) > 0).all():
        return kept
    # Ties in time go by value, so that the order of the files does not matter.
    return kept[np.lexsort((value[kept], time_ms[kept]))]


class Rounding(NamedTuple):
    """How far apart two copies of one measurement can be, in time and as a share of the value."""

    time_ms: int
    value_share: float


def rounding_of(files: Sequence[xr.Dataset]) -> Rounding:
    """Find the rounding of the coarsest among the records of some files."""
    return Rounding(
        time_ms=max(SAME_INSTANT_MS, *(file.attrs.get("time_rounding_ms", 0) for file in files)),
        value_share=max(SAME_VALUE_SHARE, *(file.attrs.get("value_rounding", 0) for file in files)),
    )


def _kept(files: Sequence[xr.Dataset], name: str, kept: Ints) -> Array:
    """Take some rows of a variable. A single file that is in order is not copied."""
    if len(files) == 1 and name in files[0] and (np.diff(kept) == 1).all():
        return narrowed(files[0][name].values)
    return narrowed(_joined(files, name)[kept])


def _joined(files: Sequence[xr.Dataset], name: str) -> Array:
    """Concatenate one variable of several files, with NaN for the files that lack it."""
    parts = []
    for records in files:
        if name in records:
            parts.append(records[name].values)
        else:
            parts.append(np.full(records.sizes["row"], np.nan))
    return np.concatenate(parts)


def usable_priors(prior_index: Ints, priors: xr.Dataset) -> tuple[Ints, PriorProfiles]:
    """Keep those of a reader's priors that are usable and that some of its rows point to.

    Args:
        prior_index: The profile of each row, or -1.
        priors: What `make_priors` returns.

    Returns:
        Each row's place in the table of kept priors or `NO_PRIOR`, and that table.
    """
    # The index -1 picks the entry that is appended here.
    usable = np.append(priors["usable"].values, False)[prior_index]
    table = PriorProfiles(*(priors[name].values for name in PriorProfiles._fields))
    return used_priors(np.where(usable, prior_index, NO_PRIOR), table)


def used_priors(prior_index: Array, table: PriorProfiles) -> tuple[Ints, PriorProfiles]:
    """Cut a table of priors down to the rows that an index points to, and number them anew."""
    has_prior = prior_index != NO_PRIOR
    used = np.unique(prior_index[has_prior])
    renumbered = np.where(has_prior, np.searchsorted(used, prior_index), NO_PRIOR)
    return renumbered, PriorProfiles(*(profiles[used] for profiles in table))


def stack_priors(tables: Sequence[PriorProfiles]) -> PriorProfiles:
    """Put tables of priors under one another, padding those with fewer levels with NaN."""
    profile_count = sum(len(table.dry) for table in tables)
    level_count = max((table.dry.shape[1] for table in tables), default=1)
    shape = (profile_count, level_count)
    stacked = PriorProfiles(*(np.full(shape, np.nan) for _ in PriorProfiles._fields))
    start = 0
    for table in tables:
        count, levels = table.dry.shape
        for target, source in zip(stacked, table, strict=True):
            target[start : start + count, :levels] = source
        start += count
    return stacked
