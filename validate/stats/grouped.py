"""Statistics of match-ups, cell by cell. A cell is a site, a band, a season, or a mix of these."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ghgval.products.base.arrays import Floats
from ghgval.products.datamodel.times import MS_PER_DAY, seasons_since_1970
from ghgval.products.result.files import SEASONS
from ghgval.validate.stats import metrics
from ghgval.validate.stats.bootstrap import (
    Interval,
    mean_interval,
)
from ghgval.validate.stats.cell import Cell, Table, rows_by
from ghgval.validate.stats.shared_errors import interval_over_periods
from ghgval.validate.study.schema import Statistics

#: The columns by which match-ups are grouped into cells. The empty grouping is the whole record.
GROUPINGS: tuple[tuple[str, ...], ...] = (
    (),
    ("site",),
    ("band",),
    ("season",),
    ("band", "season"),
    ("site", "season"),
)
#: For a profile product, also by retrieval layer; for level flight, by side of the tropopause.
LAYER_GROUPINGS = tuple(("layer", *more) for more in GROUPINGS if "site" not in more)


def classify(matchups: pd.DataFrame, edges: Sequence[float]) -> pd.DataFrame:
    """Add the numbers of each match-up's latitude `band` and `season`.

    Args:
        matchups: A table with `reference_latitude` and `time_ms`.
        edges: The edges of the bands in degrees north. A band includes its southern edge.

    Returns:
        The table with two more columns, which index `edges` and `SEASONS`.
    """
    # Averaging must not push a site that lies on an edge into the band below it.
    latitude = matchups["reference_latitude"].to_numpy().round(7)
    return matchups.assign(
        band=np.searchsorted(edges[1:-1], latitude, side="right"),
        season=seasons_since_1970(matchups["time_ms"].to_numpy()) % len(SEASONS),
    )


def cells(
    matchups: pd.DataFrame,
    groupings: Sequence[tuple[str, ...]],
    site_names: Sequence[str],
    edges: Sequence[float],
) -> Iterator[tuple[dict[str, Any], Cell]]:
    """Split classified match-ups into the cells of each grouping.

    Yields:
        The keys of `name_cell`, and the match-ups, of each cell that has any.
    """
    whole = Cell(matchups)
    for grouping in groupings:
        for rows in rows_by(whole, grouping):
            cell = whole.part(rows)
            numbers = {name: cell[name].item(0) for name in grouping}
            yield name_cell(numbers, site_names, edges), cell


def name_cell(
    numbers: dict[str, Any], site_names: Sequence[str], edges: Sequence[float]
) -> dict[str, Any]:
    """Turn the numbers of a cell's site, band and season into the keys of a row of the result.

    Returns:
        `site`, `latitude_band`, `season` and `layer`. None means "pooled over".
    """
    keys = {"site": None, "latitude_band": None, "season": None, "layer": numbers.get("layer")}
    if "site" in numbers:
        keys["site"] = site_names[numbers["site"]]
    if "band" in numbers:
        keys["latitude_band"] = [edges[numbers["band"]], edges[numbers["band"] + 1]]
    if "season" in numbers:
        keys["season"] = SEASONS[numbers["season"]]
    return keys


def weights_of(cell: Table) -> Floats:
    """Give each match-up a weight of one, and each area of level flight that of its soundings."""
    if "area" in cell:
        return np.asarray(cell["n_soundings"], dtype=float)
    return np.ones(len(cell))


def interval_of(cell: Table, values: Floats, settings: Statistics) -> Interval:
    """Estimate the 95 % confidence interval for the mean of one value for each row of a cell.

    Errors are shared over nearby days at a site, between all sites in one period, along a flight,
    and among the aircraft profiles of one overpass. No one kind of block holds all of these, so
    each kind that applies gives an interval, and the widest is taken.
    """
    days = settings.block_days
    seed = settings.seed
    day = np.asarray(cell["time_ms"]) / MS_PER_DAY
    timeless = np.zeros(len(cell))
    if "area" in cell:
        # In level flight, all years and seasons of an area are one block.
        site = np.asarray(cell["area"])
        found = [mean_interval(values, site, timeless, 1, seed, weights_of(cell))]
    else:
        site = np.asarray(cell["site"])
        found = [mean_interval(values, site, day, days, seed)]
    if "flight" in cell and (cell["flight"] >= 0).all():
        for group in (np.asarray(cell["flight"], dtype=np.int64), day.astype(np.int64)):
            found.append(mean_interval(values, group, timeless, days, seed))
    by_period = interval_over_periods(values, site, day, weights_of(cell), days, seed)
    if by_period is not None:
        found.append(by_period)
    return max(found, key=lambda interval: interval.half_width)


def describe(cell: Table, settings: Statistics) -> dict[str, Any]:
    """Compute all statistics of one cell. A match-up counts once, however many soundings it has."""
    difference = np.asarray(cell["difference"])
    reference = np.asarray(cell["reference_value"])
    product = np.asarray(cell["product_value"])
    interval = interval_of(cell, difference, settings)
    slope, intercept = metrics.deming(reference, product, _error_variance_ratio(cell))
    return {
        "n": len(cell),
        "n_soundings": cell["n_soundings"].sum(),
        "bias": difference.mean(),
        "bias_ci": interval.bounds,
        "median": np.median(difference),
        "sd": metrics.sd(difference),
        "robust_sd": metrics.robust_sd(difference),
        "rmse": metrics.rmse(difference),
        "r": metrics.correlation(reference, product),
        "slope": slope,
        "intercept": intercept,
        "bias_unadjusted": _mean_of_known(cell, "difference_unadjusted"),
        "n_sites": len(np.unique(cell["site"])),
        "n_blocks": interval.blocks,
        "block_days": interval.block_days,
    }


def describe_layer(cell: Table, settings: Statistics) -> dict[str, Any]:
    """Compute the statistics of one retrieval layer, with its pressure, prior and kernel."""
    return describe(cell, settings) | {
        "pressure_hpa": _mean_of_known(cell, "pressure_hpa"),
        "bias_prior": _mean_of_known(cell, "prior_difference"),
        "dofs": _mean_of_known(cell, "dofs"),
    }


def describe_areas(cell: Table, settings: Statistics) -> dict[str, Any]:
    """Compute the statistics of level flight, in which an area weighs as its soundings do."""
    weights = weights_of(cell)
    difference = np.asarray(cell["difference"])
    interval = interval_of(cell, difference, settings)
    return {
        "n": len(cell),
        "n_soundings": cell["n_soundings"].sum(),
        "bias": np.average(difference, weights=weights),
        "bias_ci": interval.bounds,
        "sd": metrics.sd(difference, weights),
        "rmse": metrics.rmse(difference, weights),
        "r": None,
        "bias_prior": np.average(cell["prior_difference"], weights=weights),
        "dofs": np.average(cell["dofs"], weights=weights),
        "n_samples": cell["n_samples"].sum(),
        "n_blocks": interval.blocks,
    }


def _error_variance_ratio(cell: Table) -> float:
    """Divide the product's reported error variance by the reference's, or give 1 without both."""
    product = _mean_square(np.asarray(cell["product_uncertainty"]))
    reference = _mean_square(np.asarray(cell["reference_uncertainty"]))
    if product > 0 and reference > 0:
        return product / reference
    return 1.0


def _mean_of_known(cell: Table, name: str) -> float:
    values = np.asarray(cell[name])
    return np.nan if np.isnan(values).all() else float(np.nanmean(values))


def _mean_square(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.mean(known**2)) if known.size else np.nan
