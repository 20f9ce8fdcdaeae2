"""The measurements of stations that are in some pair, gathered with their priors."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ghgval.collocation.coincidence import Matches
from ghgval.collocation.stations import (
    NO_PRIOR,
    PriorProfiles,
    Station,
    StationFile,
    StationRecord,
    stack_priors,
)
from ghgval.products.base.arrays import Floats, Ints, compiled
from ghgval.products.datamodel.vertical import column_mean

_FLOAT_FIELDS = (
    "latitude",
    "longitude",
    "surface_altitude_m",
    "temperature_700_k",
    "value",
    "value_x2019",
    "uncertainty",
    "surface_pressure_hpa",
)

_Selection = Sequence[tuple[StationRecord, Ints]]


def matched_measurements(
    matched: Sequence[tuple[StationRecord, Matches]],
) -> tuple[Station, Matches]:
    """Lay the matched measurements of stations end to end, and read their priors.

    Args:
        matched: At least one station, each with its pairs.

    Returns:
        Those measurements as one nameless station, whose times are not in order and which
        therefore cannot be matched; and all the pairs, which point into it.
    """
    selection = []
    parts = []
    first_pair = 0
    first_row = 0
    for station, matches in matched:
        measurements, start = _in_some_stretch(matches.start, matches.stop)
        start = start + first_row
        stop = start + (matches.stop - matches.start)
        parts.append(matches._replace(pair=matches.pair + first_pair, start=start, stop=stop))
        selection.append((station, measurements))
        first_pair += len(matches.sounding)
        first_row += len(measurements)
    joined = Matches(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))
    return _as_one_station(selection), joined


@compiled
def _in_some_stretch(start: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """List the measurements in some stretches in ascending order, and where each stretch starts."""
    if len(start) == 0:
        return start, start
    first = start.min()
    is_held = np.zeros(stop.max() - first, np.bool_)
    for stretch in range(len(start)):
        is_held[start[stretch] - first : stop[stretch] - first] = True
    measurements = np.flatnonzero(is_held) + first
    return measurements, np.searchsorted(measurements, start)


def _as_one_station(selection: _Selection) -> Station:
    floats: dict[str, Any] = {
        name: np.concatenate(
            [getattr(station, name)[rows] for station, rows in selection], dtype=np.float64
        )
        for name in _FLOAT_FIELDS
    }
    scales = tuple(sorted({scale for station, _ in selection for scale in station.scales}))
    scale_index = [
        np.array([scales.index(scale) for scale in station.scales])[station.scale_index[rows]]
        for station, rows in selection
    ]
    prior_index, priors = _priors_of(selection)
    return Station(
        name="",
        time_ms=np.concatenate([station.time_ms[rows] for station, rows in selection]),
        scales=scales,
        scale_index=np.concatenate(scale_index),
        prior_index=prior_index,
        priors=priors,
        prior_column=_prior_column(priors, prior_index, floats["surface_pressure_hpa"]),
        **floats,
        **_files_of(selection),
    )


def _priors_of(selection: _Selection) -> tuple[Ints, PriorProfiles]:
    if not any(isinstance(station, Station) or any(station.files) for station, _ in selection):
        return np.full(sum(len(rows) for _, rows in selection), NO_PRIOR), stack_priors([])
    indices = []
    tables = []
    first_prior = 0
    for station, rows in selection:
        index, table = station.priors_of(rows)
        indices.append(np.where(index == NO_PRIOR, NO_PRIOR, index + first_prior))
        tables.append(table)
        first_prior += len(table.dry)
    return np.concatenate(indices), stack_priors(tables)


def _files_of(selection: _Selection) -> dict[str, Any]:
    """Say where each measurement is stored, so that its kernel can still be read."""
    files_by_station = [station.files for station, _ in selection]
    if not all(files_by_station) or not any(map(any, files_by_station)):
        return {}
    files: tuple[StationFile | None, ...] = ()
    file_index = []
    for station, rows in selection:
        file_index.append(station.file_index[rows].astype(np.int64) + len(files))
        files += station.files
    file_rows = np.concatenate([station.file_rows(rows) for station, rows in selection])
    return {
        "files": files,
        "file_index": np.concatenate(file_index),
        "row_shift": file_rows - np.arange(len(file_rows)),
    }


def _prior_column(priors: PriorProfiles, prior_index: Ints, surface_hpa: Floats) -> Floats:
    """Integrate each measurement's prior from the instrument up. It is NaN without a prior.

    The file's own prior column is not used. TCCON normalises it by the retrieved O2 column, whose
    noise would pass into the scale factor γ (see docs/methods.md).
    """
    has_prior = prior_index != NO_PRIOR
    which = prior_index[has_prior]
    known_hpa = surface_hpa[has_prior]
    bottom_hpa = np.where(np.isnan(known_hpa), priors.pressure_hpa[which, 0], known_hpa)
    column = np.full(len(prior_index), np.nan)
    column[has_prior] = column_mean(priors.pressure_hpa, priors.dry, priors.h2o, which, bottom_hpa)
    return column
