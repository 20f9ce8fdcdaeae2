"""A gridded model as a reference. Its sites are regions, so that it reports like any other."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import xarray as xr

from ghgval.collocation.accounting import Fate
from ghgval.collocation.completion import Completed
from ghgval.collocation.criteria import Criteria
from ghgval.collocation.matching import Matches, Soundings
from ghgval.collocation.sites import Compared, Site
from ghgval.collocation.smoothing import compare_with_profile, layer_edges
from ghgval.collocation.stations import Series
from ghgval.products.arrays import Array
from ghgval.products.errors import InputError
from ghgval.products.grids import Grid
from ghgval.products.notes import Notes
from ghgval.products.scales import convert_scale
from ghgval.products.units import MOLE_FRACTION, Gas, typical_value, unit_named
from ghgval.products.vertical import ground_first, layer_means

_SECTOR_DEGREES = 90
_LOWEST_TOP_HPA = 50.0
_SUBSTANCE = {"co2": ("carbon_dioxide", 44.0095), "ch4": ("methane", 16.0425)}
_MOLAR_MASS_DRY_AIR = 28.9644


@dataclass(frozen=True)
class Model:
    """`factor` leads from the grid's values to dry mole fractions in ppm or ppb."""

    grid: Grid
    factor: float
    scale: str


def names_in_model(gas: Gas) -> list[str]:
    """The name and the CF standard names, for mole and mass fraction, of a gas in a model."""
    return [gas, *(f"{kind}_fraction_of_{_SUBSTANCE[gas][0]}_in_air" for kind in ("mole", "mass"))]


def open_model(
    paths: Sequence[Path], gas: Gas, variable: str | None, scale: str, notes: Notes
) -> Model:
    """Find the gas in a model's files and settle its unit, which the file must state."""
    usual, molar_mass = names_in_model(gas), _SUBSTANCE[gas][1]
    grid = Grid(paths, [variable] if variable else usual)
    label, quantity = str(grid.attrs.get("units", "")), MOLE_FRACTION[gas]
    factor = quantity.factors.get(unit_named(label.removesuffix(" dry")) or "", np.nan)
    if label.startswith("kg") or grid.attrs.get("standard_name") == usual[-1]:
        factor = quantity.factors["mol/mol"] * _MOLAR_MASS_DRY_AIR / molar_mass
        notes.add("The model's mass fractions were taken to be of dry air.", warning=False)
    typical = typical_value(grid.slab(0)["field"].values.astype(float)) or np.nan
    if not quantity.low <= typical * factor <= quantity.high:
        raise InputError(
            f"{paths[0]}: values near {typical:.5g} with the unit '{label}' cannot be "
            f"{quantity.name}. Check `variable`, and give it the unit ppm, ppb, mol/mol or kg/kg."
        )
    slab = grid.slab(0)
    top_hpa = float((slab["offset"] + 1013.25 * slab.get("share", 0.0)).min())
    if top_hpa > _LOWEST_TOP_HPA:
        raise InputError(
            f"{paths[0]}: its top is at {top_hpa:g} hPa, which omits much of the stratosphere. "
            f"Give levels up to {_LOWEST_TOP_HPA:g} hPa at least."
        )
    if top_hpa > 2:
        notes.add(
            f"The model ends at {top_hpa:g} hPa. Its values there were taken for all air above."
        )
    return Model(grid, factor, scale)


@dataclass(frozen=True)
class ModelSite(Site):
    """One latitude band in one sector of longitude. `bounds` are south, north, west and east."""

    model: Model
    bounds: tuple[float, float, float, float]
    measures_profiles = True
    incomparable = Fate.OUTSIDE_MODEL

    def match(self, soundings: Soundings, criteria: Criteria, fate: Array) -> Matches:
        """Every sounding in the region."""
        south, north, west, east = self.bounds
        latitude, longitude = np.minimum(soundings.latitude, 90 - 1e-9), soundings.longitude
        rows = np.flatnonzero(
            (latitude >= south) & (latitude < north) & (longitude >= west) & (longitude < east)
        )
        return Matches(rows, np.zeros(len(rows)), np.arange(len(rows)), 0 * rows, 0 * rows + 1)

    def compare(
        self,
        soundings: xr.Dataset,
        kernels: xr.Dataset | None,
        matches: Matches,
        criteria: Criteria,
    ) -> Compared:
        count = soundings.sizes["row"]
        latitude, longitude = soundings["latitude"].values, soundings["longitude"].values
        edges = layer_edges(soundings, kernels, np.full(count, 1013.25))
        values, weights = np.zeros((count, edges.shape[1] - 1)), np.zeros(count)
        time_ms = soundings["time"].values.astype(np.int64)
        for points, weight, pressure, found in self.model.grid.sample(
            time_ms, latitude, longitude, between=True
        ):
            means = layer_means(
                *ground_first(pressure, found), np.arange(len(points)), edges[points]
            )
            values[points] += weight[:, None] * means
            weights[points] += weight
        values *= np.where(weights > 0, self.model.factor, np.nan)[:, None]
        converted = convert_scale(values, self.model.scale, soundings.attrs["scale"])
        completed = Completed(converted, values, (values > 0).astype(float), np.full(count, np.nan))
        compared = compare_with_profile(soundings, kernels, completed, smooth=criteria.kernels)
        here = {
            "target": np.full(count, self.number),
            "reference_latitude": latitude,
            "reference_longitude": longitude,
            "time_difference_s": np.zeros(count),
        }
        return Compared(compared.columns | here, compared.layers)


def model_sites(model: Model, latitude_edges: Sequence[float], criteria: Criteria) -> list[Site]:
    """The regions that cover the globe."""
    sites: list[Site] = []
    sectors = pairwise(range(-180, 181, _SECTOR_DEGREES))
    for (south, north), (west, east) in product(pairwise(latitude_edges), sectors):
        name = f"{south:g}..{north:g}N {west}..{east}E"
        centre = [np.array([x]) for x in ((south + north) / 2, (west + east) / 2, np.nan, np.nan)]
        series = Series(name, np.zeros(1, dtype=np.int64), *centre)
        limits = criteria.at_site(name, 0.0)
        sites.append(ModelSite(len(sites), series, limits, model, (south, north, west, east)))
    return sites
