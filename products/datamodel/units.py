"""Units and fill values. A unit is read from its label and checked against the values."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ghgval.products.base.arrays import Flags, Floats

PA_PER_HPA = 100

#: Our name for each unit, and its spellings in files, in lower case and without blanks.
_SPELLINGS = {
    "ppm": ("ppm", "ppmv", "partspermillion", "micromol/mol", "umol/mol", "µmol/mol"),
    "ppb": ("ppb", "ppbv", "partsperbillion", "nanomol/mol", "nmol/mol"),
    "mol/mol": ("mol/mol", "1", "parts"),
    "hPa": ("hpa", "mbar", "mb", "millibar", "millibars", "hectopascal", "hectopascals"),
    "Pa": ("pa", "pascal", "pascals"),
    "kPa": ("kpa", "kilopascal", "kilopascals"),
    "torr": ("torr", "mmhg"),
    "inHg": ("inhg",),
    "psi": ("psi", "psia"),
    "atm": ("atm", "atmospheres"),
    "m": ("m", "masl", "mamsl", "m.a.s.l.", "meter", "meters", "metre", "metres"),
    "km": ("km", "kilometer", "kilometers", "kilometre", "kilometres"),
    "ft": ("ft", "feet"),
    "kft": ("kft", "kilofeet"),
}
_UNIT_BY_SPELLING = {
    spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings
}
#: The Greek mu becomes the micro sign, and a raised or typeset minus and one become plain.
_PLAIN_CHARACTERS = str.maketrans("\u03bc\u207b\u2212\u00b9", "\u00b5--1")
_PER_MOLE = re.compile(r"mole?s?([.*·]?mole?(\^|\*\*)?[({]?-1[)}]?|/mole?)")
_OF_DRY_AIR = re.compile(r"[(,_]?(of|in)?dry([-_]?air)?\)?$")
#: A millionth or a billionth, as in "1e-6", "1.0e-09" and "10^-6 mol/mol".
_POWER_OF_TEN = re.compile(r"(1(\.0*)?e|10(\^|\*\*)?)-0*(?P<power>[69])(mol/mol)?")
_UNIT_BY_POWER = {"6": "ppm", "9": "ppb"}

_RUNS_OF_NINES = (999.0, 999.9, 999.99, 999.999, 9999.0, 9999.9, 9999.99, 99999.0, 999999.0)
#: No smaller magnitude needs to be compared with the runs of nines.
_NEARLY_999 = 998.0
#: A fill that was stored in single precision is off by up to this share.
_FILL_TOLERANCE = 2e-7
#: Any magnitude from here up is a fill, such as 1e20 or -1e34.
_HUGE_FILL = 1e19
#: About this many values are enough to find the typical one.
_TYPICAL_SAMPLE_SIZE = 5000


@dataclass(frozen=True)
class Quantity:
    """A physical quantity, with the units in which files give it and the range that it can have.

    Attributes:
        name: What messages call it.
        unit: Our unit for it.
        factors: For each unit that a file may use, the factor that converts to ours.
        low: Its lowest plausible value, in our unit.
        high: Its highest plausible value, in our unit.
        only_stated: The units that are accepted only from a label, since values in them look like
            values in another unit.
    """

    name: str
    unit: str
    factors: Mapping[str, float]
    low: float
    high: float
    only_stated: tuple[str, ...] = ()

    def units_fitting(self, typical: float, stated: str = "") -> list[str]:
        """List the units in which a value would be plausible.

        Args:
            typical: A value as the file stores it; see `typical_value`.
            stated: Our name for the unit on the file's label, if it has one.

        Returns:
            Our names for the units, in the order of `factors`.
        """
        fitting = []
        for unit, factor in self.factors.items():
            allowed = unit == stated or unit not in self.only_stated
            if allowed and self.low <= typical * factor <= self.high:
                fitting.append(unit)
        return fitting


PRESSURE = Quantity(
    name="pressure",
    unit="hPa",
    factors={
        "hPa": 1.0,
        "Pa": 0.01,
        "atm": 1013.25,
        "kPa": 10.0,
        "torr": 1.333224,
        "inHg": 33.86389,
        "psi": 68.94757,
    },
    low=100.0,
    high=1200.0,
    only_stated=("kPa", "torr", "inHg", "psi"),
)
#: The pressure at an aircraft or a balloon, which may spend its whole flight in the stratosphere.
AIR_PRESSURE = replace(PRESSURE, low=12.0)
_TO_METRES = {"m": 1.0, "km": 1e3, "ft": 0.3048}
FLIGHT_ALTITUDE = Quantity(
    name="altitude",
    unit="m",
    factors=_TO_METRES | {"kft": 304.8},
    low=-500.0,
    high=45e3,
    only_stated=("kft",),
)
SURFACE_ALTITUDE = Quantity(
    name="surface altitude",
    unit="m",
    factors=_TO_METRES,
    low=-500.0,
    high=9000.0,
    only_stated=("ft",),
)


def unit_named(label: str) -> str | None:
    """Return our name for a unit as a file or a user spells it, or None if it is unknown."""
    spelling = re.sub(r"\s", "", label).lower().translate(_PLAIN_CHARACTERS)
    spelling = _PER_MOLE.sub("mol/mol", _OF_DRY_AIR.sub("", spelling))
    power = _POWER_OF_TEN.fullmatch(spelling)
    return _UNIT_BY_POWER[power["power"]] if power else _UNIT_BY_SPELLING.get(spelling)


def looks_like_fill(values: Floats, *, either_sign: bool = False) -> Flags:
    """Mark the customary fill values, such as -999, -9999.99 and 1e20, declared or not.

    Args:
        values: Numbers of any shape, as the file stores them.
        either_sign: Whether positive runs of nines count too. By default they do not, since 999.9
            is a real pressure.

    Returns:
        An array of the same shape that is True at each fill.
    """
    magnitude = np.abs(values)
    is_fill = magnitude >= _HUGE_FILL
    if either_sign:
        suspects = np.flatnonzero(magnitude >= _NEARLY_999)
    else:
        suspects = np.flatnonzero(values <= -_NEARLY_999)
    if suspects.size > 0:
        suspect_magnitude = magnitude.flat[suspects][:, None]
        matches = np.isclose(suspect_magnitude, _RUNS_OF_NINES, rtol=_FILL_TOLERANCE, atol=0)
        is_fill.flat[suspects[matches.any(axis=1)]] = True
    return is_fill


def typical_value(values: Floats) -> float | None:
    """Pick the value by which the unit of a variable is judged.

    Args:
        values: Numbers of any shape, as the file stores them.

    Returns:
        The upper quartile of the positive values that are not fills, or None if there are none.
        Unlike the median, it is in the troposphere for a profile and above sea level for heights.
    """
    positive = values[values > 0]
    stride = max(1, positive.size // _TYPICAL_SAMPLE_SIZE)
    sample = positive[::stride]
    sample = sample[~looks_like_fill(sample, either_sign=True)]
    if sample.size == 0:
        return None
    rank = math.ceil(0.75 * (sample.size - 1))
    return float(np.partition(sample, rank)[rank])
