"""The air above each sounding: from ACOS's meteorology, from a grid, or from a climatology."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr

from ghgval.products.arrays import Floats
from ghgval.products.climatology import decimal_year
from ghgval.products.datafile import DataFile
from ghgval.products.errors import InputError
from ghgval.products.grids import Grid, holds_any
from ghgval.products.opening import open_single
from ghgval.products.times import to_tai93
from ghgval.products.units import looks_like_fill
from ghgval.products.vertical import (
    GRAVITY_OVER_GAS_CONSTANT_K_PER_M,
    MOLAR_MASS_DRY_AIR,
    MOLAR_MASS_WATER,
    ground_first,
    standard_pressure_hpa,
)

_GRIDDED = {
    "temperature": ("t", "air_temperature", "ta"),
    "humidity": ("q", "specific_humidity", "hus", "qv"),
    "height": ("z", "geopotential", "geopotential_height", "zg", "gh", "h"),
}
_STANDARD_LEVELS_HPA = np.append(np.arange(1050.0, 100, -25), np.geomspace(100, 0.01, 45))
_STANDARD_GRAVITY = 9.80665
_FARTHEST_HPA = 80.0


@dataclass(frozen=True)
class Weather:
    """One profile, ground first; it may reach below the ground. Water is a dry mole fraction."""

    pressure_hpa: Floats
    temperature_k: Floats
    h2o: Floats
    surface_hpa: float
    wind_m_per_s: float = np.nan

    def at(self, values: Floats, pressure_hpa: Floats) -> Floats:
        """One of its profiles at other pressures: linear in their logarithm, constant beyond."""
        return np.asarray(np.interp(-np.log(pressure_hpa), -np.log(self.pressure_hpa), values))

    @property
    def physical(self) -> bool:
        """Whether it is complete and possible."""
        return bool(
            len(self.pressure_hpa) > 3
            and 300 < self.surface_hpa < 1150
            and self.pressure_hpa[0] > 0.8 * self.surface_hpa
            and 0 < self.pressure_hpa[-1] <= 50
            and ((self.temperature_k > 100) & (self.temperature_k < 345)).all()
            and ((self.h2o > -1e-5) & (self.h2o < 0.07)).all()
        )


def standard_profile(name: str, latitude: float, time_ms: int) -> tuple[Floats, Floats]:
    """Pressures, and AFGL's "t" (K), "x_H2O" or "x_O3", blended by latitude and season."""
    year = float(decimal_year(np.array(time_ms)))
    summer = 0.5 - 0.5 * np.cos(2 * np.pi * (year - 0.05)) * (1 if latitude >= 0 else -1)
    tropics, middle, high = (np.interp(abs(latitude), (20, 45, 62), row) for row in np.eye(3))
    shares = [tropics, middle * summer, middle * (1 - summer), high * summer, high * (1 - summer)]
    return _STANDARD_LEVELS_HPA, np.array(shares) @ _afgl()[name]


def climatological_weather(latitude: float, time_ms: int, altitude_m: float) -> Weather:
    """A standard atmosphere, with 1013.25 hPa at sea level."""
    pressure, kelvin = standard_profile("t", latitude, time_ms)
    wet = standard_profile("x_H2O", latitude, time_ms)[1]
    thickness = -np.diff(np.log(pressure)) * (kelvin[1:] + kelvin[:-1]) / 2
    height = np.append(0, np.cumsum(thickness)) / GRAVITY_OVER_GAS_CONSTANT_K_PER_M
    height -= np.interp(-np.log(1013.25), -np.log(pressure), height)
    return Weather(pressure, kelvin, wet / (1 - wet), _pressure_at(altitude_m, height, pressure))


@cache
def _afgl() -> dict[str, Floats]:
    import joseki

    zones = [
        "tropical",
        *(f"{z}_{s}" for z in ("midlatitude", "subarctic") for s in ("summer", "winter")),
    ]
    models = [joseki.make(f"afgl_1986-{zone}") for zone in zones]
    at = -np.log(_STANDARD_LEVELS_HPA * 100)
    return {
        name: np.exp(
            [np.interp(at, -np.log(m["p"].values), np.log(m[name].values)) for m in models]
        )
        for name in ("t", "x_H2O", "x_O3")
    }


def _pressure_at(altitude_m: float, height_m: Floats, pressure_hpa: Floats) -> float:
    """Linear in the logarithm of pressure, also below the lowest level."""
    above = int(np.clip(np.searchsorted(height_m, altitude_m), 1, len(height_m) - 1))
    share = (altitude_m - height_m[above - 1]) / (height_m[above] - height_m[above - 1])
    return float(pressure_hpa[above - 1] * (pressure_hpa[above] / pressure_hpa[above - 1]) ** share)


def _dry_fraction(specific_humidity: Floats) -> Floats:
    return specific_humidity / (1 - specific_humidity) * MOLAR_MASS_DRY_AIR / MOLAR_MASS_WATER


def _acos_group(file: DataFile) -> str | None:
    return next((g for g in ("ecmwf", "ECMWF") if file.find(f"{g}/temperature_pressures")), None)


def _identity(spectra: xr.Dataset) -> dict[str, tuple[Floats, float]]:
    """What later meteorology files repeat of their soundings, and by how much it may differ."""
    return {
        "footprint_latitude": (spectra["latitude"].values, 0.5),
        "footprint_longitude": (spectra["longitude"].values, 0.5),
        "footprint_time_tai93": (to_tai93(spectra["time"].values), 600.0),
    }


def acos_names_its_soundings(path: Path) -> bool:
    """Whether a meteorology file can be checked against the spectra, beyond their altitudes."""
    with open_single(path) as file:
        return bool(file.find(f"{_acos_group(file)}/footprint_latitude"))


def acos_rows(path: Path) -> int | None:
    """The number of soundings in an ACOS meteorology file; None for any other file."""
    with open_single(path) as file:
        group = _acos_group(file)
        return file.shape(file.require(f"{group}/surface_pressure"))[0] if group else None


def acos_weather(path: Path, rows: slice, spectra: xr.Dataset) -> list[Weather]:
    """For the `spectra` that are these `rows` of the Level 1B file.

    A row of another time, place or altitude is not `physical`.
    """
    with open_single(path) as file:
        group = _acos_group(file)

        def read(name: str) -> Floats:
            stored = file.require(f"{group}/{name}")
            if len(file.shape(stored)) < 3:
                raise file.error(f"'{stored}' lacks the axes of band and polarisation")
            values = file.numbers(stored, np.s_[rows, 0, 0])
            return np.where(looks_like_fill(values), np.nan, values)

        surface = read("surface_pressure") / 100
        expected = standard_pressure_hpa(spectra["surface_altitude_m"].values)
        foreign = np.abs(surface - expected) > _FARTHEST_HPA
        for name, (ours, slack) in _identity(spectra).items():
            if file.find(f"{group}/{name}"):
                apart = read(name) - ours
                foreign |= (
                    np.abs((apart + 180) % 360 - 180 if "longitude" in name else apart) > slack
                )
        surface[foreign] = np.nan
        wind = np.full(len(surface), np.nan)
        if file.find(f"{group}/windspeed_u"):
            wind = np.hypot(read("windspeed_u"), read("windspeed_v"))
        order = np.s_[:, ::-1]
        pressure, kelvin = read("temperature_pressures")[order] / 100, read("temperature")[order]
        wet_pressure, humidity = (
            read("specific_humidity_pressures")[order] / 100,
            read("specific_humidity")[order],
        )
    if (np.diff(pressure) > 0).any():
        raise InputError(f"{path}: its levels must run from the top down. Get the file again.")
    return [
        Weather(p, t, _dry_fraction(np.interp(-p, -at, q)), ground, speed)
        for p, t, at, q, ground, speed in zip(
            pressure, kelvin, wet_pressure, humidity, surface, wind, strict=True
        )
    ]


class GriddedWeather:
    """Temperature, specific humidity and geopotential (or its height) on a CF grid."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._grids = []
        for what, names in _GRIDDED.items():
            if not (holding := [path for path in paths if holds_any(path, names)]):
                raise InputError(
                    f"{paths[0]}: it is not ACOS meteorology, and no --met file has {what} "
                    f"('{names[0]}' or '{names[1]}'). Gridded files need t, q and z."
                )
            self._grids.append(Grid(holding, names))
        unit = str(self._grids[2].attrs.get("units", "")).replace(" ", "")
        self._per_metre = 1.0 if unit in ("m", "gpm") else _STANDARD_GRAVITY
        if self._per_metre != 1 and not ("2" in unit and "s" in unit):
            raise InputError(
                f"{paths[0]}: its geopotential has the unit '{unit}'. Give m or m2 s-2."
            )

    def __call__(self, spectra: xr.Dataset) -> Iterator[Weather]:
        """Outside the grid or its period, the weather is not `physical`."""
        time_ms = spectra["time"].values.astype("datetime64[ms]").astype(np.int64)
        place = spectra["latitude"].values, spectra["longitude"].values
        sums: list[dict[int, Floats]] = [{}, {}, {}]
        for grid, found in zip(self._grids, sums, strict=True):
            for points, weight, pressure, values in grid.sample(time_ms, *place, between=True):
                for point, share, *profile in zip(points, weight, pressure, values, strict=True):
                    found[point] = found.get(point, 0.0) + share * np.array(profile)
        for point, altitude_m in enumerate(spectra["surface_altitude_m"].values):
            profiles = [_whole(found.get(point, np.empty((2, 0)))) for found in sums]
            if min(len(pressure) for pressure, _ in profiles) < 2:
                yield Weather(np.empty(0), np.empty(0), np.empty(0), np.nan)
                continue
            (pressure, kelvin), (at, humidity), (levels, geopotential) = profiles
            ground = _pressure_at(altitude_m, geopotential / self._per_metre, levels)
            yield Weather(
                pressure, kelvin, _dry_fraction(np.interp(-pressure, -at, humidity)), ground
            )


def _whole(profile: Floats) -> tuple[Floats, Floats]:
    pressure, values = ground_first(profile[:1], profile[1:])
    return pressure[pressure > 0], values[pressure > 0]
