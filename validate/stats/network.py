"""Statistics of a network of sites, after the GHG-CCI scheme (Reuter et al. 2020)."""

from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from ghgval.products.base import long_arrays
from ghgval.products.base.arrays import Floats
from ghgval.products.base.pieces import computed_column, each_group
from ghgval.products.datamodel.times import MS_PER_DAY
from ghgval.validate.stats import metrics
from ghgval.validate.stats.cell import Cell, Table, rows_by
from ghgval.validate.study.schema import Statistics

DAYS_PER_YEAR = 365.25
_MIN_SEASONS = 3
#: The columns of `fit_terms`.
_OFFSET = slice(0, 1)
_DRIFT = 1
SINE = slice(2, 4)
_ALL_TERMS = slice(0, 4)


def network_statistics(
    matchups: pd.DataFrame, pairs: pd.DataFrame, site_names: Sequence[str], settings: Statistics
) -> dict[str, Any]:
    """Compute the statistics of the network, and those of each site with enough match-ups.

    Args:
        matchups: Classified match-ups, with `site` as a number.
        pairs: The single soundings in those match-ups.
        site_names: The names that the numbers stand for.
        settings: The smallest counts with which a site or the network is described.

    Returns:
        An entry of `network` in summary.json, in ppm or ppb. Drift is per year.
    """
    soundings = pairs[["site", "time_ms", "difference", "product_uncertainty"]]
    soundings_at = each_group(soundings, itemgetter("site"))
    sites = []
    for _, here in matchups.groupby("site"):
        if len(here) >= settings.min_site_matchups:
            statistics = _site_statistics(here, soundings_at[here["site"].iloc[0]], settings)
            sites.append({"site": site_names[here["site"].iloc[0]]} | statistics)
    between_sites = station_to_station(matchups, settings)
    seasonal_bias = _mean_over(sites, "seasonal_bias")
    drifts = _known_values(sites, "drift")
    return {
        "n_sites": len(sites),
        "n_sites_fitted": drifts.size,
        "mean_site_bias": _mean_over(sites, "bias"),
        "station_to_station": between_sites,
        "seasonal_bias": seasonal_bias,
        "spatio_temporal_bias": np.hypot(between_sites, seasonal_bias),
        "drift": _mean_over(sites, "drift"),
        "drift_sd": metrics.sd(drifts) if drifts.size >= settings.min_sites else np.nan,
        "year_to_year": _mean_over(sites, "year_to_year"),
        "precision": _mean_over(sites, "precision"),
        "sounding_precision": _mean_over(sites, "sounding_precision"),
        "uncertainty_ratio": _mean_over(sites, "uncertainty_ratio"),
        "sites": sites,
    }


def site_biases(matchups: Table, settings: Statistics) -> Floats:
    """Compute the bias at each site with enough match-ups, in the order of the sites' numbers."""
    sites = np.unique(np.asarray(matchups["site"]), return_inverse=True)[1]
    counts = np.bincount(sites)
    means = np.bincount(sites, np.asarray(matchups["difference"])) / counts
    return np.extract(counts >= settings.min_site_matchups, means)


def station_to_station(matchups: Table, settings: Statistics) -> float:
    """Compute the standard deviation of the sites' biases, which is NaN with too few sites."""
    biases = site_biases(matchups, settings)
    return metrics.sd(biases) if len(biases) >= settings.min_sites else np.nan


def drift_weights(matchups: Cell, settings: Statistics) -> Floats:
    """Find the weights with which a site's differences sum to its drift per year.

    Returns:
        A weight for each match-up, from the least-squares fit of its site. It is zero at a site
        whose record is too short for the fit.
    """
    weights = np.zeros(len(matchups))
    for rows in rows_by(matchups, ["site"]):
        here = matchups.part(rows)
        if len(here) >= settings.min_site_matchups and can_be_fitted(here, settings):
            terms = fit_terms(here, here["time_ms"].mean())
            weights[rows] = np.linalg.pinv(terms)[_DRIFT]
    return weights


def _known_values(sites: Sequence[dict[str, Any]], name: str) -> Floats:
    values = np.array([site[name] for site in sites], dtype=float)
    return np.extract(~np.isnan(values), values)


def _mean_over(sites: Sequence[dict[str, Any]], name: str) -> float:
    values = _known_values(sites, name)
    return float(values.mean()) if values.size else np.nan


def can_be_fitted(matchups: Table, settings: Statistics) -> bool:
    """Tell whether a site's record is long and varied enough to tell drift from the seasons."""
    days = np.ptp(np.asarray(matchups["time_ms"])) / MS_PER_DAY
    return bool(
        len(matchups) >= settings.min_fit_matchups
        and days >= settings.min_fit_days
        and len(np.unique(matchups["season"])) >= _MIN_SEASONS
    )


def fit_terms(table: Table, origin_ms: float) -> Floats:
    """Build the design matrix (row, 4) of an offset, a drift per year and an annual sine."""
    years = (np.asarray(table["time_ms"]) - origin_ms) / (MS_PER_DAY * DAYS_PER_YEAR)
    angle = 2 * np.pi * years
    return np.column_stack([np.ones(len(years)), years, np.sin(angle), np.cos(angle)])


def _site_statistics(
    matchups: pd.DataFrame, pairs: pd.DataFrame, settings: Statistics
) -> dict[str, Any]:
    """Fit offset, drift and annual sine where the record allows it, and else the offset alone."""
    origin_ms = matchups["time_ms"].mean()
    terms = fit_terms(matchups, origin_ms)
    difference = matchups["difference"].to_numpy()
    fitted = can_be_fitted(matchups, settings)
    used = _ALL_TERMS if fitted else _OFFSET
    coefficients = np.zeros(terms.shape[1])
    coefficients[used] = np.linalg.lstsq(terms[:, used], difference)[0]

    residuals = computed_column(
        pairs, lambda p: p["difference"].to_numpy() - fit_terms(p, origin_ms) @ coefficients, float
    )
    sounding_precision = long_arrays.sd(residuals)
    uncertainty_ratio = np.nan
    if sounding_precision > 1e-9:
        reported = long_arrays.mean_of_known(pairs["product_uncertainty"].to_numpy())
        uncertainty_ratio = reported / sounding_precision
    return {
        "n": len(matchups),
        "bias": difference.mean(),
        "seasonal_bias": metrics.sd(terms[:, SINE] @ coefficients[SINE]) if fitted else np.nan,
        "drift": coefficients[_DRIFT] if fitted else np.nan,
        "year_to_year": _year_to_year(terms[:, _DRIFT], difference) if fitted else np.nan,
        "precision": metrics.sd(difference - terms @ coefficients),
        "sounding_precision": sounding_precision,
        "uncertainty_ratio": uncertainty_ratio,
    }


def _year_to_year(years: Floats, difference: Floats) -> float:
    """Compute the range of the one-year running mean, over the windows within the record."""
    order = np.argsort(years)
    years = years[order]
    running_total = np.append(0.0, np.cumsum(difference[order]))
    start = np.flatnonzero(years + 1 <= years[-1])
    if not start.size:
        return np.nan
    stop = np.searchsorted(years, years[start] + 1)
    return float(np.ptp((running_total[stop] - running_total[start]) / (stop - start)))
