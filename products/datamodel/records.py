"""The data model: xarray Datasets with fixed names, checked where they are made.

Times are UTC, longitudes lie in [-180, 180), pressures are in hPa from the ground up, mole
fractions are dry (CO2 in ppm, CH4 in ppb) and a missing number is NaN.
"""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr

from ghgval.products.base.arrays import Array, Flags, Floats
from ghgval.products.datamodel import layers
from ghgval.products.datamodel.vertical import edges_around

RecordKind = Literal["soundings", "station", "aircraft"]

SURFACES = ("unknown", "land", "ocean", "mixed")
MODES = ("unknown", "nadir", "glint", "target", "transition", "snapshot", "gain H", "gain M")

_REQUIRED_FIELDS = {"time", "latitude", "longitude", "value", "status"}
_OPTIONAL_FIELDS = {
    "uncertainty",
    "value_x2019",  # Where the producer gives both calibration scales.
    "surface_altitude_m",
    "surface_pressure_hpa",
    "temperature_700_k",  # The temperature at 700 hPa.
    "sounding_id",
    "surface",  # An index into SURFACES.
    "mode",  # An index into MODES.
    "site",
    "prior_index",  # The row of the station's priors.
    "solar_zenith_deg",  # The sun's angle from the zenith at a station.
    "pressure_hpa",  # The pressure of the air at an aircraft.
    "temperature_k",  # The temperature of the air at an aircraft.
    "flight",  # The file's own label of a flight, or "".
    "profile",  # The file's own label of an ascent or descent, or "".
}

#: Pressure weights whose sum is further than this from 1 are damaged, and not merely rounded.
_WEIGHT_SUM_TOLERANCE = 0.02
#: Real kernels are of order 1, so an element of this size is a fill value or an error.
_MAX_KERNEL = 10
#: A normalised column kernel averages about 1 over m levels. One that includes the pressure
#: weights averages about 1/m.
_MIN_MEAN_KERNEL = 0.25
#: A top edge that was computed to be 0 may have been rounded to this much less.
_ROUNDING_HPA = 0.5
#: A grid that lacks its lowest levels must still reach this share of the surface pressure.
_MIN_GROUND_SHARE = 0.98
#: The wettest air holds about half this mole fraction of water vapour.
_MAX_H2O = 0.1


class Status(IntEnum):
    """The status of a row says that it can be used, or gives the first reason why it cannot.

    `Reader.read` keeps every row of a file and puts these codes in the field `status`, so that
    each dropped sounding is accounted for.

    Attributes:
        GOOD: The row can be used.
        NO_VALUE: The file has no mole fraction for the row.
        NO_POSITION_OR_TIME: The time or the position is missing or impossible.
        FLAGGED: The producer's quality flag rejects the row.
        FILL_OR_IMPOSSIBLE: The value is an undeclared fill, or is outside the gas's physical range.
        FILTERED: The row fails one of the user's `where` filters.
    """

    GOOD = 0
    NO_VALUE = 1
    NO_POSITION_OR_TIME = 2
    FLAGGED = 3
    FILL_OR_IMPOSSIBLE = 4
    FILTERED = 5


def make_records(fields: dict[str, Array], attrs: dict[str, Any]) -> xr.Dataset:
    """Build the Dataset of a file's soundings, station series or aircraft track.

    Args:
        fields: One array (row) for each field. `time`, `latitude`, `longitude`, `value` and
            `status` are required. An optional field that the file lacks is left out.
        attrs: The attributes of the Dataset.

    Returns:
        A Dataset with the one dimension `row`. It shares its arrays with `fields`.

    Raises:
        TypeError: If a required field is missing, or a name is not in the data model.
        ValueError: If the fields differ in length.
    """
    missing = _REQUIRED_FIELDS - set(fields)
    unknown = set(fields) - _REQUIRED_FIELDS - _OPTIONAL_FIELDS
    if missing or unknown:
        raise TypeError(f"missing or unknown fields: {sorted(missing | unknown)}")
    shape = (fields["value"].size,)
    for name, values in fields.items():
        if values.shape != shape:
            raise ValueError(f"its {name} has shape {values.shape}, where {shape} is expected")
    return dataset_of_rows(fields, attrs)


def dataset_of_rows(arrays: Mapping[Any, Array], attrs: Mapping[Any, Any]) -> xr.Dataset:
    """Put arrays (row) into a Dataset as they are."""
    return _dataset({name: ("row", values) for name, values in arrays.items()}, attrs)


def _dataset(
    arrays: Mapping[Any, tuple[Any, Array]], attrs: Mapping[Any, Any] | None = None
) -> xr.Dataset:
    """Make a Dataset of axes and arrays, without xarray's conversions, which would load Dask."""
    variables = {
        name: xr.Variable(axes, np.asarray(values), fastpath=True)
        for name, (axes, values) in arrays.items()
    }
    return xr.Dataset(variables, attrs=attrs)


def rows_of(dataset: xr.Dataset, rows: Array) -> xr.Dataset:
    """Pick some rows by their indices, as `isel` does, at a fraction of its fixed cost."""
    variables = {}
    for name, variable in dataset.variables.items():
        index = tuple(rows if axis == "row" else slice(None) for axis in variable.dims)
        picked = np.asarray(variable.values[index])
        variables[name] = xr.Variable(variable.dims, picked, variable.attrs, fastpath=True)
    return xr.Dataset(variables, attrs=dataset.attrs)


class _ColumnGrid(NamedTuple):
    """The vertical grids of some soundings, from the ground up."""

    #: The pressures (row, m + 1) between the levels or layers. The last is 0.
    edges_hpa: Floats
    #: The pressures (row, m) of the levels, or of the middles of the layers.
    centres_hpa: Floats
    #: Which of them (row, m) are below the ground.
    buried: Flags
    #: The index (row, 1) of the lowest one that is not.
    ground_index: Array


def make_kernels(
    pressure_hpa: Floats,
    weight: Floats | None,
    kernel: Floats,
    prior: Floats,
    *,
    surface_hpa: Floats | None = None,
) -> xr.Dataset:
    """Build the column averaging kernels of some soundings, as `Reader.kernels` returns them.

    With the pressure weights h, the kernel a and the prior x_a, a true profile x would be retrieved
    as the column Σ h [x_a + a (x − x_a)] (Rodgers and Connor, 2003).

    The arrays of one sounding share one vertical order, which may be either way up.

    Args:
        pressure_hpa: The pressures of m levels (row, m), or of the edges of m layers (row, m + 1).
            Those below the ground are NaN, and get no weight.
        weight: The pressure weights (row, m), which sum to 1. With None, each level or layer is
            weighted by its share of the surface pressure.
        kernel: The normalised column kernel (row, m). It is 1 where the retrieval responds fully,
            and does not include the weights.
        prior: The prior dry mole fractions (row, m), in ppm or ppb.
        surface_hpa: The surface pressure (row) as the file states it apart from the levels, which
            are checked against it.

    Returns:
        A Dataset that runs from the ground up. It has `edges_hpa` (row, m + 1); `pressure_hpa` of
        the levels or mid-layers, `weight`, `kernel` and `prior` (row, m); and `usable` (row), which
        is False where any of these is missing or impossible. Its attribute `grid` is "levels" or
        "layers".

    Raises:
        ValueError: If the shapes do not agree, the pressures are not those of columns of air in
            hPa, or the kernel is too small to be normalised.
    """
    size = kernel.shape[1]
    shapes = {values.shape for values in (kernel, prior, weight) if values is not None}
    if len(shapes) > 1 or pressure_hpa.shape[1] not in (size, size + 1):
        raise ValueError("its kernel, prior, weights and pressures are not on one vertical grid")

    is_rounded_zero = (pressure_hpa < 0) & (pressure_hpa > -_ROUNDING_HPA)
    pressure_hpa = np.where(is_rounded_zero, 0.0, pressure_hpa)
    impossible = layers.impossible_columns(pressure_hpa, surface_hpa)

    # Most steps decide the order, so that a missing or wrong pressure cannot.
    top_first = np.nansum(np.sign(np.diff(pressure_hpa)), axis=1) > 0
    grid = _column_grid(_reversed_where(top_first, pressure_hpa), size)
    thickness_hpa = -np.diff(grid.edges_hpa)
    if weight is None:
        weight = thickness_hpa / grid.edges_hpa[:, :1]
    else:
        weight = _reversed_where(top_first, weight)
    kernel = _reversed_where(top_first, kernel)
    prior = _reversed_where(top_first, prior)

    # Harmless numbers below the ground keep NaN out of the sums over a column.
    weight = np.where(grid.buried, 0.0, weight)
    kernel = np.where(grid.buried, 1.0, kernel)
    prior = np.where(grid.buried, np.take_along_axis(prior, grid.ground_index, axis=1), prior)

    weight_sum = weight.sum(axis=1)
    physical = (thickness_hpa >= 0) & (weight >= 0) & (np.abs(kernel) < _MAX_KERNEL) & (prior > 0)
    physical &= (grid.centres_hpa >= 0) & ~layers.implausible_layers(prior, grid.centres_hpa)
    usable = (np.abs(weight_sum - 1) < _WEIGHT_SUM_TOLERANCE) & physical.all(axis=1)
    usable &= ~impossible & ~_lacks_lowest_level(grid, surface_hpa)
    # A kernel of zeros is right for a retrieval that returns its prior, which gates must see.
    sensitive = usable & kernel.any(axis=1, where=~grid.buried)
    if sensitive.any() and np.median(kernel[sensitive].sum(axis=1)) < _MIN_MEAN_KERNEL * size:
        raise ValueError("its column kernel is not normalised: it should be near 1 at the ground")
    weight = weight / np.where(usable, weight_sum, np.nan)[:, None]
    return _dataset(
        {
            "edges_hpa": (("row", "edge"), grid.edges_hpa),
            "pressure_hpa": (("row", "level"), grid.centres_hpa),
            "weight": (("row", "level"), weight),
            "kernel": (("row", "level"), kernel),
            "prior": (("row", "level"), prior),
            "usable": ("row", usable),
        },
        attrs={"grid": "levels" if pressure_hpa.shape[1] == size else "layers"},
    )


def _lacks_lowest_level(grid: _ColumnGrid, surface_hpa: Floats | None) -> Flags:
    """Mark the grids whose missing lowest level cannot be explained as lying below the ground."""
    if surface_hpa is None:
        return np.zeros(len(grid.buried), dtype=bool)
    return np.asarray(grid.buried[:, 0] & (grid.edges_hpa[:, 0] < _MIN_GROUND_SHARE * surface_hpa))


def _column_grid(pressure_hpa: Floats, size: int) -> _ColumnGrid:
    """Complete a grid of `size` levels or layers. What is below the ground moves up to it."""
    buried = np.logical_and.accumulate(np.isnan(pressure_hpa), axis=1)
    ground_index = np.minimum(buried.sum(axis=1, keepdims=True), size - 1)
    ground_hpa = np.take_along_axis(pressure_hpa, ground_index, axis=1)
    pressure_hpa = np.where(buried, ground_hpa, pressure_hpa)
    if pressure_hpa.shape[1] == size:
        centres_hpa = pressure_hpa
        edges_hpa = edges_around(centres_hpa)
    else:
        edges_hpa = pressure_hpa
        centres_hpa = (edges_hpa[:, 1:] + edges_hpa[:, :-1]) / 2
    edges_hpa[:, -1] = 0.0  # A total column stands for the air above its top level too.
    return _ColumnGrid(edges_hpa, centres_hpa, buried[:, :size], ground_index)


def make_profiles(
    edges_hpa: Floats, profile: Floats, prior: Floats | None, matrix: Floats | None
) -> xr.Dataset:
    """Build the retrieved profiles of some soundings, as `Reader.kernels` returns them.

    With the kernel matrix A and the prior x_a, a true profile x would be retrieved as
    x_a + A (x − x_a) (Rodgers and Connor, 2003). All arrays run from the ground up.

    Args:
        edges_hpa: The pressures (row, m + 1) at the edges of m layers. They may be NaN below the
            ground.
        profile: The retrieved dry mole fractions (row, m), in ppm or ppb.
        prior: The prior (row, m) in the same unit, or None if the file has none.
        matrix: The averaging kernel (row, m, m), or None. `matrix[row, i, j]` is the response of
            retrieved layer i to true layer j. Without a prior it cannot be applied, and is dropped.

    Returns:
        A Dataset with `edges_hpa`, `profile`, and `prior` and `matrix` if they were given.
        `present` (row, m) marks the layers that have a thickness and a value; the others are NaN
        in the profiles and zero in the matrix. `usable` (row) is False where no layer is present,
        where the profile has a bad layer, or where the prior or the kernel is missing or impossible
        in a layer that is present.

    Raises:
        ValueError: If the shapes do not agree, or the pressures are not in hPa.
    """
    count, size = profile.shape
    if edges_hpa.shape != (count, size + 1) or (prior is not None and prior.shape != profile.shape):
        raise ValueError("its profile, prior and pressures are not on one vertical grid")
    layers.require_pressures(edges_hpa)
    thickness_hpa = -np.diff(edges_hpa)
    middles_hpa = edges_hpa[:, 1:] + thickness_hpa / 2
    present = (thickness_hpa > 0) & (profile > 0)
    usable = present.any(axis=1) & ~layers.bad_profiles(edges_hpa, profile)
    # A running maximum from the top down moves the edges below the ground up to it.
    edges_hpa = np.fmax.accumulate(edges_hpa[:, ::-1], axis=1)[:, ::-1]
    profiles = xr.Dataset(
        {
            "edges_hpa": (("row", "edge"), edges_hpa),
            "profile": (("row", "level"), np.where(present, profile, np.nan)),
            "present": (("row", "level"), present),
        }
    )
    if prior is not None:
        profiles["prior"] = (("row", "level"), np.where(present, prior, np.nan))
        sound_prior = (prior > 0) & ~layers.implausible_layers(prior, middles_hpa)
        usable &= (sound_prior | ~present).all(axis=1)
    if prior is not None and matrix is not None:
        if matrix.shape != (count, size, size):
            raise ValueError(f"its kernel has shape {matrix.shape[1:]} for {size} layers")
        # A layer that others respond to was retrieved. To leave it out would shift them.
        felt = ((np.abs(matrix) > 0) & present[:, :, None]).any(axis=1)
        in_the_air = (thickness_hpa > 0) | (np.isnan(thickness_hpa) & (profile > 0))
        usable &= ~(felt & in_the_air & (prior > 0) & ~present).any(axis=1)
        both_present = present[:, :, None] & present[:, None, :]
        matrix = np.where(both_present, matrix, 0.0)
        profiles["matrix"] = (("row", "level", "true_level"), matrix)
        usable &= (np.abs(matrix) < _MAX_KERNEL).all(axis=(1, 2))
    return profiles.assign(usable=("row", usable))


def make_priors(pressure_hpa: Floats, stored: Floats, h2o: Floats, *, wet: bool) -> xr.Dataset:
    """Build the prior profiles of a station, as `Reader.priors` returns them.

    The arrays of one profile share one vertical order, which may be either way up.

    Args:
        pressure_hpa: The pressures of the levels (profile, level).
        stored: The prior mole fractions (profile, level) as the file gives them, in ppm or ppb.
        h2o: The wet mole fraction of water vapour (profile, level), in mol/mol.
        wet: Whether `stored` is a fraction of wet air, as in TCCON's GGG2020 files. It is then
            divided by 1 − `h2o`.

    Returns:
        A Dataset that runs from the ground up. It has `pressure_hpa`, `dry`, `h2o` and `stored`
        (profile, level), of which the last is kept to show what drying does. `usable` (profile) is
        False where a number is missing or impossible, or the pressures do not fall steadily.

    Raises:
        ValueError: If the three arrays differ in shape, or the pressures are not those of columns
            of air in hPa.
    """
    if not pressure_hpa.shape == stored.shape == h2o.shape:
        raise ValueError("its prior gas, water and pressure profiles differ in shape")
    impossible = layers.impossible_columns(pressure_hpa)
    top_first = pressure_hpa[:, 0] < pressure_hpa[:, -1]
    pressure_hpa = _reversed_where(top_first, pressure_hpa)
    stored = _reversed_where(top_first, stored)
    h2o = _reversed_where(top_first, h2o)

    physical = (pressure_hpa >= 0) & (stored > 0) & (h2o >= 0) & (h2o < _MAX_H2O)
    physical &= ~layers.implausible_layers(stored, pressure_hpa)
    falling = np.diff(pressure_hpa) < 0
    usable = np.asarray(physical.all(axis=1) & falling.all(axis=1) & ~impossible)
    h2o = np.where(usable[:, None], h2o, np.nan)
    dry = dry_prior(wet_prior=stored, h2o=h2o) if wet else stored
    dimensions = ("profile", "level")
    return _dataset(
        {
            "pressure_hpa": (dimensions, pressure_hpa),
            "dry": (dimensions, dry),
            "stored": (dimensions, stored),
            "h2o": (dimensions, h2o),
            "usable": ("profile", usable),
        }
    )


def dry_prior(*, wet_prior: Floats, h2o: Floats) -> Floats:
    """Turn a station's prior from a mole fraction of wet air into one of dry air.

        x_T = x_wet / (1 − x_H2O)

    Of all the molecules in wet air, the share 1 − x_H2O is dry air.

    Args:
        wet_prior: The wet mole fractions x_wet (profile, level), in ppm or ppb.
        h2o: The wet mole fractions of water vapour x_H2O (profile, level), in mol/mol.

    Returns:
        The dry mole fractions x_T (profile, level), in the unit of `wet_prior`.
    """
    return wet_prior / (1 - h2o)


def _reversed_where(top_first: Flags, values: Floats) -> Floats:
    """Copy profiles (row, level), and turn over the rows that are marked."""
    return np.where(top_first[:, None], values[:, ::-1], values)
