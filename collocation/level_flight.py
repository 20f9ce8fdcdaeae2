"""Level flight against retrieved profiles, by area and season (Saitoh et al. 2015, section 5)."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from ghgval.collocation.accounting import Fate, tally
from ghgval.collocation.aircraft import SCALES, Profiles
from ghgval.collocation.geometry import position_of, unit_vectors
from ghgval.collocation.identity import (
    SAME_INSTANT_MS,
    clusters,
    repeats_from_other_files,
    sounding_key,
)
from ghgval.collocation.pairs import SatelliteFile, candidates, sounding_ids, tropopause_of
from ghgval.collocation.tracks import Tracks
from ghgval.collocation.tropopause import best_tropopause, from_meteorology
from ghgval.products.arrays import Floats, Ints
from ghgval.products.grids import Grid
from ghgval.products.options import Settings
from ghgval.products.times import MS_PER_DAY, seasons_since_1970
from ghgval.products.vertical import pressure_altitude_m

_CELL = ["area", "period"]
_CLASS = [*_CELL, "stratospheric"]


class Area(Settings):
    """A box that includes its southern and western edges. It may cross the date line."""

    name: str
    south: float = Field(ge=-90)
    north: float = Field(le=90)
    west: float
    east: float
    route: str | None = None

    @model_validator(mode="after")
    def _upright(self) -> Self:
        if self.south >= self.north or self.west == self.east:
            raise ValueError("south must be below north, and west must differ from east")
        return self


class GridSteps(Settings):
    """The size of a cell in degrees."""

    latitude: float = Field(10.0, ge=0.5, le=180)
    longitude: float = Field(20.0, ge=0.5, le=360)


class LevelFlight(Settings):
    """The `[level_flight]` table."""

    enabled: bool = True
    areas: list[Area] | None = Field(None, min_length=1)
    grid_degrees: GridSteps = Field(default_factory=lambda: GridSteps.model_validate({}))
    max_pressure_hpa: float = Field(400.0, gt=0)
    within_km: float = Field(1.0, gt=0)
    min_samples: int = Field(4, ge=1)
    min_soundings: int = Field(4, ge=1)

    def area_of(self, latitude: Floats, longitude: Floats) -> Ints:
        """The number of each point's area: the first box that holds it (-1: none), or its cell."""
        if self.areas is None:
            steps = self.grid_degrees
            row = np.minimum(latitude + 90, 180 - 1e-9) // steps.latitude
            return (1000 * row + (longitude + 180) // steps.longitude).astype(np.int64)
        found = np.full(len(latitude), -1)
        for number, box in reversed(list(enumerate(self.areas))):
            across = (longitude - box.west) % 360 < ((box.east - box.west) % 360 or 360)
            found[(latitude >= box.south) & (latitude < box.north) & across] = number
        return found

    def area_name(self, number: int) -> str:
        """The user's name, or the cell's south-western corner."""
        if self.areas is not None:
            return self.areas[number].name
        south = number // 1000 * self.grid_degrees.latitude - 90
        west = number % 1000 * self.grid_degrees.longitude - 180
        return f"{abs(south):g}{'SN'[south >= 0]} {abs(west):g}{'WE'[west >= 0]}"


@dataclass(frozen=True)
class Cruise:
    """An aircraft record's level flight. `samples` has a column "value:<scale>" for each scale."""

    settings: LevelFlight
    samples: pd.DataFrame
    #: The lowest and highest flight level in each area and period.
    heights: pd.DataFrame
    meteorology: Grid | None


def gather_cruise(
    tracks: Tracks, profiles: Profiles, settings: LevelFlight, meteorology: Grid | None
) -> Cruise | None:
    """The level samples that are high enough and in an area; None if there are none."""
    samples = tracks.samples.assign(**{f"value:{s}": tracks.value_on(s) for s in SCALES})
    samples = samples[samples["level"] & (samples["pressure_hpa"] <= settings.max_pressure_hpa)]
    samples = _in_cells(samples, settings)
    samples = samples[samples["area"] >= 0].reset_index(drop=True)
    if samples.empty:
        return None
    place = (samples[name].to_numpy() for name in ("time_ms", "latitude", "longitude"))
    samples["meteorology_hpa"] = from_meteorology(meteorology, *place)
    airports = profiles.table[profiles.table["airport_m"].notna()].sort_values("time_ms")
    ends = airports.groupby("flight")["site"].agg(["first", "last"])
    routes = {f: "–".join(sorted((a, b))) for f, a, b in ends.itertuples() if a != b}
    samples["route"] = samples["flight"].map(defaultdict(lambda: "other flights", routes))
    heights = samples.groupby(_CELL)["height_m"].agg(lowest="min", highest="max").reset_index()
    return Cruise(settings, samples, heights, meteorology)


def layers_near_flight(
    file: SatelliteFile, cruise: Cruise
) -> tuple[pd.DataFrame | None, Counter[Fate]]:
    """A row for each sounding and layer that may be near a flight level; the others' fates."""
    reader, records = file.reader, file.records
    rows, soundings = candidates(records)
    fate = records["status"].values.copy()
    fate[rows] = Fate.NO_AIRCRAFT_IN_AREA
    place = {name: getattr(soundings, name) for name in ("time_ms", "latitude", "longitude")}
    table = _in_cells(pd.DataFrame({"row": rows} | place), cruise.settings)
    table = table.merge(cruise.heights, on=_CELL).sort_values("row", ignore_index=True)
    if table.empty:
        return None, tally(fate)
    rows, time_ms, latitude, longitude = (table[name].to_numpy() for name in ("row", *place))
    profiles = file.kernels(rows)
    table["product_hpa"] = tropopause_of(reader, rows)
    gridded = from_meteorology(cruise.meteorology, time_ms, latitude, longitude)
    tropopause, table["tropopause_source"] = best_tropopause(
        gridded, table["product_hpa"].to_numpy(), latitude, time_ms
    )
    edges = profiles["edges_hpa"].values
    middles = np.sqrt(edges[:, 1:] * edges[:, :-1])
    height, reach = pressure_altitude_m(middles), 1e3 * cruise.settings.within_km
    near = (height >= table[["lowest"]].to_numpy() - reach) & profiles["present"].values
    near &= (height <= table[["highest"]].to_numpy() + reach) & profiles["usable"].values[:, None]
    fate[rows] = np.where(profiles["usable"], Fate.NO_LAYER_AT_FLIGHT_LEVEL, Fate.UNUSABLE_KERNEL)
    fate[rows[near.any(axis=1)]] = Fate.USED
    at, layer = np.nonzero(near)
    layers = table.iloc[at].assign(
        sounding_id=sounding_ids(records)[rows[at]].astype(str),
        scale=records.attrs["scale"] if records.attrs["scale"] in SCALES else "",
        layer=layer + 1,
        height_m=height[near],
        stratospheric=middles[near] < tropopause[at],
        product_value=profiles["profile"].values[near],
        prior=profiles["prior"].values[near] if "prior" in profiles else np.nan,
        dofs=profiles["matrix"].values[at, layer, layer] if "matrix" in profiles else np.nan,
    )
    return layers if len(layers) else None, tally(fate[fate != Fate.USED])


def compare_areas(
    cruise: Cruise, layers: pd.DataFrame, file_names: Sequence[str]
) -> tuple[pd.DataFrame, Counter[Fate], dict[str, Ints]]:
    """A row for each area, season of a year and side of the tropopause that both have sampled.

    `layers` are those of `layers_near_flight`, with `file`. Also returns the fates of their
    soundings, and each side's count for each `TropopauseSource`.
    """
    settings = cruise.settings
    layers = layers.sort_values(["time_ms", "latitude", "longitude", "layer"], ignore_index=True)
    time_ms, file = layers["time_ms"].to_numpy(), layers["file"].to_numpy()
    same = clusters([sounding_key(layers), layers["layer"].to_numpy()], time_ms, SAME_INSTANT_MS)
    value = layers["product_value"].to_numpy()
    repeat = repeats_from_other_files(same, file, value, time_ms, file_names)

    aircraft, sources = _aircraft_means(cruise, layers[~repeat])
    near = layers[~repeat].reset_index().merge(aircraft[[*_CLASS, "flight_level_m"]], on=_CLASS)
    near = near[(near["height_m"] - near["flight_level_m"]).abs() <= 1e3 * settings.within_km]
    soundings = near.groupby([*_CLASS, "file", "row"]).agg(
        product_value=("product_value", "mean"), prior=("prior", "mean"), dofs=("dofs", "sum")
    )
    product = soundings.groupby(_CLASS).agg(
        product_value=("product_value", "mean"),
        product_sd=("product_value", "std"),
        prior_value=("prior", "mean"),
        dofs=("dofs", "mean"),
        n_soundings=("product_value", "size"),
    )
    if near["dofs"].isna().all():
        product["dofs"] = np.nan
    areas = aircraft.merge(product[product["n_soundings"] >= settings.min_soundings].reset_index())
    areas["difference"] = areas["product_value"] - areas["reference_value"]
    areas["prior_difference"] = areas["prior_value"] - areas["reference_value"]

    fate = np.where(repeat, Fate.DUPLICATE, Fate.NO_LAYER_AT_FLIGHT_LEVEL)
    flown = pd.MultiIndex.from_frame(layers[_CELL]).isin(aircraft.set_index(_CELL).index)
    fate[~repeat & ~flown] = Fate.NO_AIRCRAFT_IN_AREA
    used = np.zeros(len(layers), dtype=bool)
    used[near.merge(areas[_CLASS])["index"]] = True
    sparse = np.isin(layers.index, near["index"])
    per_sounding = pd.DataFrame({"fate": fate, "sparse": sparse, "used": used})
    best = per_sounding.groupby([file, layers["row"]]).max()
    outcome = np.select(
        [best["used"], best["sparse"]], [Fate.USED, Fate.TOO_FEW_SOUNDINGS], best["fate"]
    )
    ours = layers[used].drop_duplicates(["file", "row"])["tropopause_source"]
    return areas, tally(outcome), {"aircraft": sources, "product": np.bincount(ours, minlength=3)}


def _in_cells(table: pd.DataFrame, settings: LevelFlight) -> pd.DataFrame:
    return table.assign(
        area=settings.area_of(table["latitude"].to_numpy(), table["longitude"].to_numpy()),
        period=seasons_since_1970(table["time_ms"].to_numpy()),
        day=table["time_ms"] // MS_PER_DAY,
    )


def _aircraft_means(cruise: Cruise, layers: pd.DataFrame) -> tuple[pd.DataFrame, Ints]:
    """Without meteorology, a sample takes the tropopause of the area's soundings.

    That is their mean on the day of the flight, else in the season.
    """
    soundings = layers.drop_duplicates(["file", "row"])
    samples = cruise.samples.merge(soundings[_CELL].drop_duplicates())
    product = pd.Series(np.nan, samples.index)
    for keys in ([*_CELL, "day"], _CELL):
        known = soundings.groupby(keys)["product_hpa"].mean()
        product = product.fillna(samples[keys].join(known, on=keys)["product_hpa"])
    tropopause, source = best_tropopause(
        samples["meteorology_hpa"].to_numpy(),
        np.asarray(product, dtype=np.float64),
        samples["latitude"].to_numpy(),
        samples["time_ms"].to_numpy(),
    )
    scales = layers["scale"].unique()
    vectors = unit_vectors(samples["latitude"].to_numpy(), samples["longitude"].to_numpy())
    samples = samples.assign(
        stratospheric=samples["pressure_hpa"] < tropopause,
        value=samples[f"value:{scales[0] if len(scales) == 1 else ''}"],
        **dict(zip("xyz", vectors.T, strict=True)),
    )
    grouped = samples.groupby(_CLASS)
    means = grouped.agg(
        reference_value=("value", "mean"),
        reference_sd=("value", "std"),
        flight_level_m=("height_m", "mean"),
        time_ms=("time_ms", "mean"),
        n_samples=("value", "size"),
        routes=("route", lambda routes: "; ".join(sorted(set(routes)))),
    )
    centres = position_of(grouped[["x", "y", "z"]].sum().to_numpy())
    means["reference_latitude"], means["reference_longitude"] = centres
    means = means[means["n_samples"] >= cruise.settings.min_samples].reset_index()
    return means.astype({"time_ms": np.int64}), np.bincount(source, minlength=3)
