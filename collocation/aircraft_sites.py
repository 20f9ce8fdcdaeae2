"""Soundings against aircraft profiles: as columns, and layer by layer."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ghgval.collocation.adjustment import STEPS, Method
from ghgval.collocation.aircraft import Profiles
from ghgval.collocation.completion import Completed, complete
from ghgval.collocation.criteria import Criteria
from ghgval.collocation.geometry import arc_km, continuous, unit_vectors
from ghgval.collocation.matching import Matches, Soundings
from ghgval.collocation.sites import Compared, Site
from ghgval.collocation.stations import Series
from ghgval.collocation.tropopause import best_tropopause
from ghgval.products.arrays import Array, Floats, Ints
from ghgval.products.times import MS_PER_DAY
from ghgval.products.vertical import standard_pressure_hpa

#: A layer is compared if the aircraft measured at least this share of it.
MIN_MEASURED_SHARE = 0.5


@dataclass(frozen=True)
class AircraftSite(Site):
    """The profiles over one airport or cell. Entry i of the series is profile `profile[i]`.

    With `days`, a profile stands in the series once for each day on which it may match.
    """

    profiles: Profiles
    profile: Ints
    measures_profiles = True

    def match(self, soundings: Soundings, criteria: Criteria, fate: Array) -> Matches:
        """A sounding forms a pair with each profile, where a station would give their mean."""
        found = super().match(soundings, criteria, fate)
        lengths = found.stop - found.start
        sounding = np.repeat(found.sounding[found.pair], lengths)
        entry = np.arange(lengths.sum()) + np.repeat(found.stop - np.cumsum(lengths), lengths)
        once = np.unique(
            sounding * len(self.profiles.table) + self.profile[entry], return_index=True
        )[1]
        sounding, entry = sounding[once], entry[once]
        ours = unit_vectors(soundings.latitude[sounding], soundings.longitude[sounding])
        theirs = unit_vectors(self.series.latitude[entry], self.series.longitude[entry])
        distance = arc_km(np.linalg.norm(ours - theirs, axis=1))
        return Matches(sounding, distance, np.arange(len(entry)), entry, entry + 1)

    def compare(
        self,
        soundings: xr.Dataset,
        kernels: xr.Dataset | None,
        matches: Matches,
        criteria: Criteria,
    ) -> Compared:
        which = self.profile[matches.start]
        table = self.profiles.table.iloc[which]
        time_ms = table["time_ms"].to_numpy()
        tropopause, source = best_tropopause(
            table["tropopause_hpa"].to_numpy(),
            soundings["tropopause_hpa"].values,
            table["latitude"].to_numpy(),
            time_ms,
        )
        edges = _one_layer(soundings, table) if kernels is None else kernels["edges_hpa"].values
        prior = None
        if criteria.stratosphere == "prior" and kernels is not None and "prior" in kernels:
            prior = kernels["prior"].values
        gas, scale = soundings.attrs["gas"], soundings.attrs["scale"]
        completed = complete(self.profiles, which, edges, tropopause, prior, gas, scale)
        if kernels is not None and "profile" in kernels:
            compared = _as_profiles(kernels, completed, smooth=criteria.kernels)
        else:
            compared = _as_columns(soundings["value"].values, kernels, completed, criteria.kernels)
        thickness = -np.diff(edges)
        described = {
            "target": which,
            "flight": table["flight"].to_numpy(),
            "time_difference_s": (soundings["time"].values.astype(np.int64) - time_ms) / 1e3,
            "measured_fraction": np.sum(completed.measured * thickness, 1) / thickness.sum(axis=1),
            "tropopause_source": source,
            "stratosphere_from_prior": np.full(len(which), prior is not None),
        }
        return Compared(compared.columns | described, compared.layers)


def aircraft_sites(profiles: Profiles, criteria: Criteria) -> list[Site]:
    """A site for each place with accepted profiles."""
    sites: list[Site] = []
    shifts = MS_PER_DAY * np.arange(-criteria.days, criteria.days + 1)
    for name, here in profiles.table[profiles.table["accepted"]].groupby("site"):
        time_ms = np.add.outer(here["time_ms"].to_numpy(), shifts).ravel()
        order = np.argsort(time_ms, kind="stable")
        entries = here.iloc[order // len(shifts)]
        at_airport = criteria.position == "airport" and here["airport_m"].notna().all()
        prefix = "airport_" if at_airport else ""
        series = Series(
            str(name),
            time_ms[order],
            entries[f"{prefix}latitude"].to_numpy(copy=True),
            continuous(entries[f"{prefix}longitude"].to_numpy()),
            entries["airport_m"].to_numpy(copy=True),
            np.full(len(entries), np.nan),
        )
        limits = criteria.at_site(series.name, series.position[0])
        limits = limits.model_copy(update={"min_reference": 1})
        sites.append(AircraftSite(len(sites), series, limits, profiles, entries.index.to_numpy()))
    return sites


def _one_layer(soundings: xr.Dataset, table: pd.DataFrame) -> Floats:
    """The whole atmosphere over the sounding's ground or, if that is unknown, the airport's."""
    airport = standard_pressure_hpa(table["airport_m"].fillna(0.0).to_numpy())
    ground = np.maximum(airport, table["floor_hpa"].to_numpy())
    if "surface_altitude_m" in soundings:
        known = standard_pressure_hpa(soundings["surface_altitude_m"].values)
        ground = np.where(np.isnan(known), ground, known)
    if "surface_pressure_hpa" in soundings:
        known = soundings["surface_pressure_hpa"].values
        ground = np.where(np.isnan(known), ground, known)
    return np.column_stack([ground, np.zeros(len(ground))])


def _as_columns(
    product: Floats, kernels: xr.Dataset | None, completed: Completed, smooth: bool
) -> Compared:
    """c_s = c_a + Σ h a (x - x_a)."""
    h = 1.0 if kernels is None else kernels["weight"].values
    x = seen = completed.values
    if smooth and kernels is not None:
        seen = kernels["prior"].values + kernels["kernel"].values * (x - kernels["prior"].values)
    read, converted, smoothed = (np.sum(h * p, axis=1) for p in (completed.unconverted, x, seen))
    columns = _steps(product, read, converted, smoothed, seen is not x)
    return Compared(columns | {"reference_uncertainty": completed.uncertainty})


def _as_profiles(kernels: xr.Dataset, completed: Completed, *, smooth: bool) -> Compared:
    """x_s = x_a + A (x - x_a) (Saitoh et al. 2015, Eq. 5), in the layers that were measured."""
    present, retrieved, edges = (
        kernels[name].values for name in ("present", "profile", "edges_hpa")
    )
    count, size = present.shape
    prior = kernels["prior"].values if "prior" in kernels else np.full((count, size), np.nan)
    matrix = (
        kernels["matrix"].values if "matrix" in kernels else np.full((count, size, size), np.nan)
    )
    x = seen = completed.values
    if smooth := smooth and "matrix" in kernels:
        seen = prior + np.einsum("nij,nj->ni", matrix, np.where(present, x - prior, 0.0))
    compared = present & (completed.measured >= MIN_MEASURED_SHARE)
    pair, layer = np.nonzero(compared)
    sides = (retrieved, completed.unconverted, x, seen)
    layers = pd.DataFrame(
        {
            "pair": pair,
            "layer": layer + 1,
            "pressure_hpa": np.sqrt(edges[pair, layer] * edges[pair, layer + 1]),
            "product_value": retrieved[compared],
            "reference_value": seen[compared],
            "difference": (retrieved - seen)[compared],
            "difference_unadjusted": (retrieved - completed.unconverted)[compared],
            "prior_difference": (prior - x)[compared],
            "dofs": matrix[pair, layer, layer],
        }
    )
    # For the figure of the kernels: each compared layer's row, and the pressures along it.
    middles = np.where(present, np.sqrt(edges[:, 1:] * edges[:, :-1]), np.nan)
    for name, rows in (("kernel", matrix[compared]), ("kernel_hpa", middles[pair])):
        layers = layers.join(pd.DataFrame(rows.astype(np.float32)).add_prefix(f"{name}:"))

    weight = np.where(compared, -np.diff(edges), 0.0)
    weight /= np.where(compared.any(axis=1), weight.sum(axis=1), np.nan)[:, None]
    product, read, converted, smoothed = (
        np.sum(weight * np.where(compared, side, 0.0), axis=1) for side in sides
    )
    columns = _steps(product, read, converted, smoothed, smooth)
    return Compared(columns | {"reference_uncertainty": np.full(count, np.nan)}, layers)


def _steps(
    product: Floats, read: Floats, converted: Floats, smoothed: Floats, smooth: bool
) -> dict[str, Array]:
    nothing = np.zeros(len(product))
    method = Method.MEASURED_PROFILE if smooth else Method.NO_KERNEL
    return {f"step_{step}": nothing for step in STEPS} | {
        "product_value": product,
        "reference_value": smoothed,
        "difference": product - smoothed,
        "product_unadjusted": product,
        "reference_unadjusted": read,
        "difference_unadjusted": product - read,
        "step_scale": read - converted,
        "step_kernel": converted - smoothed,
        "drying_effect": nothing,
        "method": np.full(len(product), method, dtype=np.int8),
        "altitude_corrected": nothing > 0,
    }
