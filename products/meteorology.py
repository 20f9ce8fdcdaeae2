"""Temperatures from gridded CF netCDF files on pressure levels."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

from ghgval.products.arrays import Array, Floats, Ints
from ghgval.products.errors import InputError, suggestion
from ghgval.products.units import PRESSURE

_AXES = {
    "time": ("time", "valid_time"),
    "pressure": ("air_pressure", "level", "lev", "plev", "pressure_level", "isobaricinhpa"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon"),
}
_LONGEST_WAIT_MS = 12 * 3_600_000


class Grid:
    """One variable (time, pressure, latitude, longitude) in a set of files, read step by step.

    `variable` is its name, or else the first of `names` that is a name or a standard name.
    """

    def __init__(self, paths: Sequence[Path], variable: str | None, names: Sequence[str]) -> None:
        self._wanted = [variable] if variable else list(names)
        steps = []
        for path in paths:
            with self._open(path) as field:
                time_ms = field["time"].values.astype("datetime64[ms]").astype(np.int64)
                steps += [(int(ms), path, step) for step, ms in enumerate(time_ms)]
                self.name, self.attrs = str(field.name), dict(field.attrs)
        self._steps = sorted(steps)
        self._time_ms = np.array([step[0] for step in self._steps])
        spacing = np.median(np.diff(self._time_ms)) if len(steps) > 1 else 0
        self._reach_ms = max(_LONGEST_WAIT_MS, 0.55 * spacing)

    def profiles(
        self, time_ms: Ints, latitude: Floats, longitude: Floats
    ) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Yield some of the points, their pressures in hPa and their values, both (point, level).

        The nearest time step is taken, and interpolated bilinearly. A point more than 12 hours
        and more than half a step from it is never yielded; one outside the grid gets NaN.
        """
        nearest = np.searchsorted((self._time_ms[1:] + self._time_ms[:-1]) / 2, time_ms)
        nearest[np.abs(self._time_ms[nearest] - time_ms) > self._reach_ms] = -1
        for number in np.unique(nearest[nearest >= 0]):
            points = np.flatnonzero(nearest == number)
            _, path, step = self._steps[number]
            with self._open(path) as field:
                slab = field.isel(time=step).load().sortby(["latitude", "longitude"])
            values = _bilinear(slab, latitude[points], longitude[points])
            levels = slab["pressure"].values.astype(float)
            units = PRESSURE.units_fitting(levels.max())
            if not units or units == ["atm"]:
                raise InputError(f"{path}: its levels are not pressures in hPa or Pa. Convert it.")
            yield points, np.broadcast_to(levels * PRESSURE.factors[units[0]], values.shape), values

    def _open(self, path: Path) -> xr.DataArray:
        try:
            file = xr.open_dataset(path, engine="netcdf4")
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: it cannot be read as netCDF ({error}).") from error
        try:
            field = _field(file, self._wanted, path)
        except InputError:
            file.close()
            raise
        field.set_close(file.close)
        return field


def _field(file: xr.Dataset, wanted: Sequence[str], path: Path) -> xr.DataArray:
    def among(candidates: Sequence[object], names: Sequence[str]) -> str | None:
        def spellings(name: object) -> set[str]:
            return {str(name).lower(), file[name].attrs.get("standard_name", "")}

        return next((str(c) for n in names for c in candidates if n.lower() in spellings(c)), None)

    name = among(list(file.data_vars), wanted)
    if name is None:
        known = map(str, file.data_vars)
        raise InputError(
            f"{path}: it has no variable '{wanted[0]}'. {suggestion(wanted[0], known)}"
        )
    axes = {among(file[name].dims, (axis, *names)): axis for axis, names in _AXES.items()}
    if None in axes or file[name].ndim != 4 or not set(axes) <= set(file.coords):
        raise InputError(
            f"{path}: '{name}' must have the coordinates time, pressure, latitude and longitude, "
            f"but has {', '.join(map(str, file[name].dims))}. Put it on pressure levels."
        )
    field = file[name].rename({old: new for old, new in axes.items() if old != new})
    if field["time"].dtype.kind != "M":
        raise InputError(f"{path}: its times are not dates of the Gregorian calendar. Convert it.")
    return field.transpose("time", "latitude", "longitude", "pressure")


def _bilinear(slab: xr.DataArray, latitude: Floats, longitude: Floats) -> Floats:
    east: Array = slab["longitude"].values.astype(float)
    values = slab.values
    if 0 < east[0] + 360 - east[-1] <= 1.5 * np.diff(east).max(initial=0):  # round the globe
        east, values = np.append(east, east[0] + 360), np.concatenate([values, values[:, :1]], 1)
    north = slab["latitude"].values.astype(float)
    margin = np.diff(north).max(initial=0) / 2  # cells reach half a step beyond their centres
    within = np.abs(latitude - np.clip(latitude, north[0], north[-1])) <= margin
    points = (np.clip(latitude, north[0], north[-1]), east[0] + (longitude - east[0]) % 360)
    found = RegularGridInterpolator((north, east), values, bounds_error=False)(points)
    return np.where(within[:, None], found, np.nan)
