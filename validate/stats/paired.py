"""The change of a statistic between two versions on the same match-ups, with its interval.

Each change is written as the mean of one term from each match-up (or site), so that the block
bootstrap of a mean serves for all of them.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ghgval.products.base.arrays import Floats
from ghgval.validate.stats import metrics
from ghgval.validate.stats.bootstrap import Interval, mean_interval
from ghgval.validate.stats.cell import Cell, Table
from ghgval.validate.stats.grouped import interval_of, weights_of
from ghgval.validate.stats.network import drift_weights, site_biases, station_to_station
from ghgval.validate.study.schema import Statistics

#: The statistics that need only match-ups, and not their single soundings.
OF_MATCHUPS = (
    "bias", "sd", "rmse", "r", "max_error", "sensitivity", "station_to_station", "drift",
)  # fmt: skip


@dataclass(frozen=True)
class Change:
    """A statistic in two versions, and the interval of after minus before if it has one."""

    before: float
    after: float
    interval: Interval | None = None

    @property
    def bounds(self) -> tuple[float, float] | None:
        """The 95 % confidence interval of the change, if it has one."""
        return self.interval.bounds if self.interval else None


def statistic(metric: str, cell: Table, settings: Statistics) -> float:
    """Compute one of `OF_MATCHUPS` for the match-ups, layers or areas of one cell."""
    difference = np.asarray(cell["difference"])
    weights = weights_of(cell)
    match metric:
        case "bias":
            return float(np.average(difference, weights=weights))
        case "sd":
            return metrics.sd(difference, weights)
        case "rmse":
            return metrics.rmse(difference, weights)
        case "max_error":
            return float(np.abs(difference).max())
        case "sensitivity":
            return float(np.average(cell["sensitivity"], weights=weights))
        case _ if "area" in cell:
            # Level flight has no sites, and no correlation is defined under its weights.
            return np.nan
        case "r":
            reference = np.asarray(cell["reference_value"])
            return metrics.correlation(reference, np.asarray(cell["product_value"]))
        case "station_to_station":
            return station_to_station(cell, settings)
        case "drift":
            return float(np.mean(_drift_terms(cell, settings)))
    raise ValueError(f"'{metric}' is not a statistic of match-ups")


def paired_change(metric: str, before: Table, after: Table, settings: Statistics) -> Change:
    """Compute the change of one of `OF_MATCHUPS` between tables that match row for row."""
    old = statistic(metric, before, settings)
    new = statistic(metric, after, settings)
    if np.isnan(old + new) or metric == "max_error":
        return Change(old, new)
    if metric == "station_to_station":
        old_biases = site_biases(before, settings)
        new_biases = site_biases(after, settings)
        terms = _spread_terms(old_biases, new_biases, np.ones(len(old_biases)))
        return Change(old, new, across_sites(terms, settings))

    old_errors = np.asarray(before["difference"])
    new_errors = np.asarray(after["difference"])
    if metric == "bias":
        terms = new_errors - old_errors
    elif metric == "sd":
        terms = _spread_terms(old_errors, new_errors, weights_of(before))
    elif metric == "rmse":
        terms = _change_of_root(new_errors**2 - old_errors**2, old + new)
    elif metric == "r":
        terms = _correlation_terms(after, new) - _correlation_terms(before, old)
    elif metric == "drift":
        terms = _drift_terms(after, settings) - _drift_terms(before, settings)
    else:
        terms = np.asarray(after[metric]) - np.asarray(before[metric])
    return Change(old, new, interval_of(before, terms, settings))


def across_sites(values: Floats, settings: Statistics) -> Interval:
    """Estimate the interval of a mean over sites, with each site as one block."""
    count = len(values)
    return mean_interval(values, np.arange(count), np.zeros(count), 1.0, settings.seed)


def _change_of_root(change_of_square: Floats, sum_of_roots: float) -> Floats:
    """Apply b - a = (b² - a²) / (a + b)."""
    return change_of_square / sum_of_roots if sum_of_roots > 0 else change_of_square


def _spread_terms(before: Floats, after: Floats, weights: Floats) -> Floats:
    """Find terms whose weighted mean is sd(after) minus sd(before)."""
    old_squares = (before - np.average(before, weights=weights)) ** 2
    new_squares = (after - np.average(after, weights=weights)) ** 2
    # Under equal weights this is (n - 1) / n.
    unbiasing = 1 - np.sum(weights**2) / weights.sum() ** 2
    sum_of_roots = metrics.sd(before, weights) + metrics.sd(after, weights)
    return _change_of_root((new_squares - old_squares) / unbiasing, sum_of_roots)


def _correlation_terms(cell: Table, r: float) -> Floats:
    """Add each match-up's influence on Pearson's r to r itself."""
    sides = np.array([cell["reference_value"], cell["product_value"]]).T
    x, y = ((sides - sides.mean(axis=0)) / sides.std(axis=0)).T
    return np.asarray(r + x * y - r * (x**2 + y**2) / 2)


def _drift_terms(cell: Table, settings: Statistics) -> Floats:
    """Find terms whose mean is the mean drift of the sites, or NaN if no site can be fitted."""
    weights = drift_weights(cell if isinstance(cell, Cell) else Cell(cell), settings)
    site = np.asarray(cell["site"])
    fitted_sites = len(np.unique(site[weights != 0]))
    if not fitted_sites:
        return np.full(len(cell), np.nan)
    difference = pd.Series(np.asarray(cell["difference"]))
    anomaly = difference - difference.groupby(site).transform("mean")
    return np.asarray(weights * anomaly * len(cell) / fitted_sites)
