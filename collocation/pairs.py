"""One satellite file against a network of stations."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ghgval.collocation.accounting import Fate, tally
from ghgval.collocation.adjustment import adjust
from ghgval.collocation.criteria import Criteria, Limits
from ghgval.collocation.matching import Matches, Soundings, match
from ghgval.collocation.stations import Station, wrapped
from ghgval.products.arrays import Array, Ints
from ghgval.products.model import SURFACES, Status
from ghgval.products.readers.base import Reader


@dataclass(frozen=True)
class Site:
    """A station with the limits in force there."""

    station: Station
    limits: Limits


@dataclass(frozen=True)
class FilePairs:
    """A row for each sounding and site that coincide, and the fates of all other soundings."""

    pairs: pd.DataFrame | None
    dropped: Counter[Fate]


def candidates(records: xr.Dataset) -> tuple[Ints, Soundings]:
    """The rows of a file that are fit to be matched, and their places and times."""
    rows = np.flatnonzero(records["status"].values == Status.GOOD)

    def taken(name: str) -> Array | None:
        return records[name].values[rows] if name in records else None

    return rows, Soundings(
        records["time"].values[rows].astype(np.int64),
        records["latitude"].values[rows],
        records["longitude"].values[rows],
        taken("surface_altitude_m"),
        taken("temperature_700_k"),
    )


def pair_file(
    reader: Reader, records: xr.Dataset, sites: Sequence[Site], criteria: Criteria
) -> FilePairs:
    """Match the `records` that `reader` gave, read kernels for the matched rows, and adjust."""
    rows, soundings = candidates(records)
    reached = np.full(len(rows), Fate.TOO_FAR, dtype=np.int8)
    nearest = criteria.reference_value == "nearest"
    matched = []
    for index, site in enumerate(sites):
        matches = match(soundings, site.station, site.limits, reached, nearest=nearest)
        if matches.sounding.size:
            matched.append((index, site, matches))

    kernels = None
    if matched and (criteria.kernels or criteria.altitude_correction) and reader.has_kernel():
        needed = rows[np.unique(np.concatenate([matches.sounding for *_, matches in matched]))]
        kernels = reader.kernels(needed)

    frames = []
    for index, site, matches in matched:
        row = rows[matches.sounding]
        ours = records.isel(row=row)
        their_kernels = None if kernels is None else kernels.isel(row=np.searchsorted(needed, row))
        _note_unapplied_limits(reader, records, site)
        outcome = np.full(len(row), Fate.USED, dtype=np.int8)
        if criteria.kernels and their_kernels is not None:
            outcome[~their_kernels["usable"].values] = Fate.UNUSABLE_KERNEL
        if site.limits.surface and "surface" in ours:
            other = ours["surface"].values != SURFACES.index(site.limits.surface)
            outcome[other] = Fate.OTHER_SURFACE
        reached[matches.sounding] = np.maximum(reached[matches.sounding], outcome)
        columns = _describe(ours, site.station, matches) | adjust(
            ours,
            their_kernels,
            site.station,
            matches,
            smooth=criteria.kernels,
            correct_altitude=criteria.altitude_correction,
        )
        frames.append(pd.DataFrame({"site": index, "row": row} | columns)[outcome == Fate.USED])

    fate = records["status"].values.copy()
    fate[rows] = reached
    pairs = pd.concat(frames, ignore_index=True) if frames else None
    return FilePairs(
        pairs if pairs is not None and len(pairs) else None, tally(fate[fate != Fate.USED])
    )


def _describe(soundings: xr.Dataset, station: Station, matches: Matches) -> dict[str, Array]:
    def field(name: str, absent: np.generic | str) -> Array:
        size = soundings.sizes["row"]
        return soundings[name].values if name in soundings else np.full(size, absent)

    time_ms = soundings["time"].values.astype(np.int64)
    return {
        "sounding_id": field("sounding_id", "").astype(str).astype(object),
        "time_ms": time_ms,
        "latitude": soundings["latitude"].values,
        "longitude": soundings["longitude"].values,
        "surface": field("surface", np.int8(0)),
        "mode": field("mode", np.int8(0)),
        "product_uncertainty": field("uncertainty", np.float64(np.nan)),
        "reference_latitude": matches.mean(station.latitude),
        "reference_longitude": wrapped(matches.mean(station.longitude)),
        "reference_uncertainty": matches.mean(station.uncertainty),
        "n_reference": matches.count(),
        "distance_km": matches.distance_km,
        "time_difference_s": (time_ms - matches.mean(station.time_ms)) / 1e3,
    }


def _note_unapplied_limits(reader: Reader, records: xr.Dataset, site: Site) -> None:
    fields = {
        "max_altitude_difference_m": "surface_altitude_m",
        "max_t700_difference_k": "temperature_700_k",
        "surface": "surface",
    }
    for key, field in fields.items():
        if getattr(site.limits, key) is None:
            continue
        if field not in records:
            reader.note(f"The criterion {key} was not applied: the product lacks that variable.")
        elif key != "surface" and field not in site.station.known:
            reader.note(
                f"The criterion {key} was not applied at {site.station.name}: the station lacks "
                "that variable."
            )
