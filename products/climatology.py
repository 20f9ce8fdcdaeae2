"""A rough built-in atmosphere, for what neither the files nor the user supply."""

import numpy as np

from ghgval.products.arrays import Floats, Ints
from ghgval.products.times import MS_PER_DAY
from ghgval.products.units import Gas

# Global annual means at the marine surface, rounded: NOAA Global Monitoring Laboratory.
_YEARS = (1984, 1988, 1992, 1996, 2000, 2003, 2006, 2009, 2012, 2015, 2017, 2019, 2021, 2023, 2025)
_GLOBAL_MEAN = {
    "co2": (344.1, 351.2, 356.1, 361.9, 369.0, 375.1, 381.2, 386.5, 392.7, 399.7, 405.2, 410.1,
            414.7, 419.4, 425.7),
    "ch4": (1645, 1693, 1735, 1751, 1773, 1777, 1775, 1794, 1808, 1834, 1850, 1867, 1895, 1921,
            1936),
}  # fmt: skip
_GROWTH_BEYOND = {"co2": 2.5, "ch4": 9.0}
_METHANE_LOST_IN_OLDEST_AIR = 0.55


def decimal_year(time_ms: Ints) -> Floats:
    """Years, to within a day."""
    return 1970.0 + time_ms / (365.2425 * MS_PER_DAY)


def global_mean(gas: Gas, year: Floats) -> Floats:
    """The surface mean without its seasons, in ppm or ppb. Beyond 2025 it grows steadily."""
    middles = np.array(_YEARS) + 0.5
    beyond = np.maximum(year - middles[-1], 0.0) * _GROWTH_BEYOND[gas]
    return np.asarray(np.interp(year, middles, _GLOBAL_MEAN[gas]) + beyond)


def tropopause_hpa(latitude: Floats, time_ms: Ints) -> Floats:
    """100 hPa in the tropics, 300 at the poles, with a step at the jet that follows the sun."""
    summer = -np.cos(2 * np.pi * (decimal_year(time_ms) - 0.08)) * np.sign(latitude)
    poleward = np.abs(latitude)
    beyond_jet = 0.5 + 0.5 * np.tanh((poleward - 35 - 6 * summer) / 6)
    return np.asarray(100 + beyond_jet * (110 + 90 * np.clip((poleward - 35) / 45, 0, 1)))


def stratosphere(
    gas: Gas, pressure_hpa: Floats, latitude: Floats, time_ms: Ints, tropopause: Floats
) -> Floats:
    """Mole fractions at `pressure_hpa` (n, level) above `tropopause` (n), in ppm or ppb.

    The air is the global mean of some years before. Its age rises from 0 at the tropopause to 4
    years (tropics) or 5.5 (poles) at the top, and methane is lost on the way.
    """
    depth = np.clip(1 - pressure_hpa / tropopause[:, None], 0, 1)
    age = (4 + 1.5 * np.sin(np.radians(latitude)) ** 2)[:, None] * depth
    entered = global_mean(gas, decimal_year(time_ms)[:, None] - age)
    return entered * (1 - _METHANE_LOST_IN_OLDEST_AIR * depth**3) if gas == "ch4" else entered
