"""The sweep: how the bias and the counts change with the size of the coincidence criteria.

The sweep needs each file's pairs for each time window, out to the largest distance. With stations,
those for a shorter window are cut out of the study's own pairs. The pairs for a smaller distance
are picked from those for the largest. Both give what a separate run would.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ghgval.collocation.criteria import Criteria, Limits
from ghgval.collocation.drop_reasons import DropReason
from ghgval.collocation.matchups import DIFFERENCE_COLUMNS, average_differences
from ghgval.collocation.pairs import FilePairs, ProductFile, pair_file, pairs_within
from ghgval.collocation.sites import Site, StationSite
from ghgval.products.base.array_table import ArrayTable
from ghgval.products.base.arrays import Floats
from ghgval.products.base.pieces import rows_where
from ghgval.products.datamodel.longitudes import wrap_longitude
from ghgval.products.result.summary_types import SweepRow
from ghgval.validate.sources.references import Reference
from ghgval.validate.stats import metrics
from ghgval.validate.stats.grouped import interval_of
from ghgval.validate.study.schema import Study

#: The columns of the pairs that tell how far out a sounding lies.
_PLACE_COLUMNS = (
    "latitude",
    "longitude",
    "reference_latitude",
    "reference_longitude",
    "distance_km",
)
#: The columns of the pairs that the sweep needs. The others are dropped to save memory.
_SWEEP_COLUMNS = (
    "site",
    "target",
    "flight",
    "instrument",
    "row",
    "sounding_id",
    "time_ms",
    *_PLACE_COLUMNS,
    "time_difference_s",
    "product_unadjusted",
    "difference",
)
#: Unless the study lists radii, the sweep takes these fractions of each site's radius or box.
_DISTANCE_FRACTIONS = (0.25, 0.5, 0.75, 1.0)
#: Unless the study lists windows, the sweep takes its own window and these fractions of it.
_WINDOW_FRACTIONS = (0.25, 0.5)
_MS_PER_MINUTE = 60e3
#: Limits are inclusive, so a sounding that lies on one must not be lost to rounding.
_ROUNDING = 1e-9


def sweep_windows(study: Study, reference: Reference) -> list[str]:
    """List the time windows of the sweep, such as "30min".

    There is no sweep against a model, which has no criteria. Nor is there one against a satellite,
    whose mean would have to be formed anew for every distance.
    """
    if not study.explain.sweep or reference.kind in ("model", "satellite"):
        return []
    if study.explain.times:
        return study.explain.times
    criteria = study.collocation
    if not criteria.window_ms:  # the same UTC day, or a window of zero, has no fractions
        return [criteria.time]
    minutes = criteria.window_ms / _MS_PER_MINUTE
    shorter = [f"{minutes * fraction:g}min" for fraction in _WINDOW_FRACTIONS]
    return [*shorter, criteria.time]


def has_own_criteria(window: str, study: Study) -> bool:
    """Tell whether a window of the sweep, out to its largest distance, is the study's own."""
    return window == study.collocation.time and not study.explain.radii_km


class SweepWindow(NamedTuple):
    """One time window of the sweep against one reference, out to the largest distance.

    Attributes:
        name: The window, such as "30min".
        sites: The reference's sites with those limits, or None if these are the study's own.
        shorter_ms: The length of the window, if its pairs can be cut out of the study's own.
    """

    name: str
    sites: Sequence[Site] | None
    shorter_ms: int | None = None

    def pairs(self, file: ProductFile, own: FilePairs, criteria: Criteria) -> ArrayTable | None:
        """Give the columns that the sweep needs of a file's pairs, or None if there is no pair.

        `own` is what the file gave under the study's own `criteria`.
        """
        if self.sites is None:
            pairs = own.pairs
        elif self.shorter_ms is not None:
            min_reference = np.array([site.limits.min_reference for site in self.sites])
            pairs = pairs_within(own, self.shorter_ms, min_reference, criteria)
        else:
            pairs = pair_file(file, self.sites, criteria).pairs
        if pairs is None:
            return None
        return {column: pairs[column] for column in _SWEEP_COLUMNS if column in pairs}


def plan_sweep(study: Study, reference: Reference) -> list[SweepWindow]:
    """Set up the sites of a reference for each of the `sweep_windows`."""
    return [_planned(window, study, reference) for window in sweep_windows(study, reference)]


def _planned(window: str, study: Study, reference: Reference) -> SweepWindow:
    if has_own_criteria(window, study):
        return SweepWindow(window, None)
    changes: dict[str, Any] = {}
    if window != study.collocation.time:
        changes["time"] = window
    if study.explain.radii_km:
        changes["radius_km"] = max(study.explain.radii_km)
        changes["box_degrees"] = None
    own = reference.sites
    sites = [replace(site, limits=site.limits.model_copy(update=changes)) for site in own]
    window_ms = study.collocation.model_copy(update=changes).window_ms
    if study.explain.radii_km or window_ms is None:
        return SweepWindow(window, sites)
    can_be_cut = all(_pairs_hold_window(site, window_ms, study.collocation) for site in own)
    return SweepWindow(window, sites, window_ms if can_be_cut else None)


def _pairs_hold_window(site: Site, window_ms: int, criteria: Criteria) -> bool:
    """Tell whether a site's own pairs hold all the measurements that count in another window."""
    own_ms = site.limits.window_ms
    if not isinstance(site, StationSite) or own_ms is None or own_ms < window_ms:
        return False
    return criteria.reference_value != "nearest" or site.limits.min_reference == 1


def sweep_rows(
    pairs: pd.DataFrame | None, window: str, study: Study, reference: Reference
) -> list[SweepRow]:
    """Compute the bias and the counts for each distance of the sweep, under one time window.

    Args:
        pairs: One product's pairs of all files after `select_pairs`, or None for no pair.
        window: The time window under which they were formed.
        study: The study that is being run.
        reference: The reference that they were formed with.

    Returns:
        A row for each distance, from the smallest to the largest.
    """
    # A size and a distance are both in km if the study lists radii, and else both fractions.
    radii_km = study.explain.radii_km
    sizes = sorted(radii_km or _DISTANCE_FRACTIONS)
    rows = [_row_without_matchups(window, size, study) for size in sizes]
    if pairs is None:
        return rows
    pairs = pairs.filter([*DIFFERENCE_COLUMNS, *_PLACE_COLUMNS, "drop_reason"])
    used = rows_where(pairs, lambda piece: piece["drop_reason"] == DropReason.USED)
    distance = used["distance_km"].to_numpy() if radii_km else _fraction_of_limit(used, reference)
    used = used.filter(DIFFERENCE_COLUMNS)
    for size, row in zip(sizes, rows, strict=True):
        inside = used if size == sizes[-1] else used[distance <= size + _ROUNDING]
        _fill_in_statistics(row, inside, study, reference)
    return rows


def _row_without_matchups(window: str, size: float, study: Study) -> SweepRow:
    box = study.collocation.box_degrees
    radius_km = None
    box_degrees = None
    if study.explain.radii_km:
        radius_km = size
    elif box is not None:
        box_degrees = {"latitude": size * box.latitude, "longitude": size * box.longitude}
    else:
        radius_km = size * (study.collocation.radius_km or 0.0)
    return SweepRow(
        time=window,
        n=0,
        n_soundings=0,
        bias=None,
        bias_ci=None,
        sd=None,
        radius_km=radius_km,
        box_degrees=box_degrees,
    )


def _fill_in_statistics(
    row: SweepRow, pairs: pd.DataFrame, study: Study, reference: Reference
) -> None:
    """Average some pairs into match-ups, and write their statistics into a row if there are any."""
    if pairs.empty:
        return
    matchups = average_differences(pairs)
    if not study.collocation.nearest_sounding:
        # Within a smaller distance, a match-up may be left with too few soundings.
        needed = reference.min_soundings[matchups["site"]]
        matchups = matchups[matchups["n_soundings"] >= needed]
    if matchups.empty:
        return
    difference = matchups["difference"].to_numpy()
    interval = interval_of(matchups, difference, study.statistics)
    row["n"] = len(matchups)
    row["n_soundings"] = matchups["n_soundings"].sum()
    row["bias"] = interval.mean
    row["bias_ci"] = None if interval.bounds is None else list(interval.bounds)
    row["sd"] = metrics.sd(difference)


def _fraction_of_limit(pairs: pd.DataFrame, reference: Reference) -> Floats:
    """Say how far out each sounding lies, as a fraction of its site's radius or box."""
    offsets = np.column_stack(
        [
            pairs["distance_km"],
            pairs["latitude"] - pairs["reference_latitude"],
            wrap_longitude(pairs["longitude"] - pairs["reference_longitude"]),
        ]
    )
    site_limits = np.array([_offset_limits(site.limits) for site in reference.sites])
    site_limits = np.maximum(site_limits, _ROUNDING)  # a limit may be zero
    fractions = np.abs(offsets) / site_limits[pairs["site"]]
    return np.asarray(fractions.max(axis=1, initial=0))


def _offset_limits(limits: Limits) -> list[float | None]:
    """Give the limits on the distance in km, and on latitude and longitude in degrees."""
    if limits.box_degrees is not None:
        return [np.inf, limits.box_degrees.latitude, limits.box_degrees.longitude]
    return [limits.radius_km, np.inf, np.inf]
