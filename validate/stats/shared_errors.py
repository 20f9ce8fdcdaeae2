"""Errors that all sites share, as a satellite's do for weeks on end."""

from dataclasses import replace

import numpy as np

from ghgval.products.base.arrays import Array, Floats, Ints
from ghgval.validate.stats.bootstrap import MIN_BLOCKS, Interval, mean_interval
from ghgval.validate.stats.slow_errors import MEMORY_DAYS

#: Errors count as shared if their covariance between sites exceeds this many standard errors.
_Z_THRESHOLD = 1.0


def interval_over_periods(
    values: Floats, site: Ints, day: Floats, weights: Floats, block_days: float, seed: int
) -> Interval | None:
    """Estimate the interval of a mean by resampling whole periods, with all their sites.

    Args:
        values: One value for each row.
        site: The number of each row's site.
        day: The time of each row in days, from any origin.
        weights: The weight of each row in the mean.
        block_days: The shortest length of a period, unless the record is too short for that.
        seed: The seed of the resampling.

    Returns:
        The interval, or None if different sites do not err alike at the same time.
    """
    if site.min() == site.max():
        return None
    period_days = float(np.clip(np.ptp(day) / (2 * MIN_BLOCKS), 1.0, max(block_days, 1.0)))
    period = ((day - day.min()) // period_days).astype(np.int64)
    covariance = _covariance_between_sites(values, site, period)
    if covariance == 0:
        return None
    one_group = np.zeros(len(values), dtype=np.int64)
    interval = mean_interval(values, one_group, day, period_days, seed, weights)

    # Resampling cannot see the part of a shared error that stays the same throughout a short
    # record. It is inferred from the part that varies, for an error with a month's memory.
    shares = np.bincount(period, weights) / weights.sum()
    start_day = period_days * np.arange(len(shares))
    unseen = shares @ np.exp(-np.abs(start_day[:, None] - start_day) / MEMORY_DAYS) @ shares
    at_least = np.sqrt(covariance * unseen / (1 - unseen))
    return replace(interval, standard_error=float(np.maximum(interval.standard_error, at_least)))


def _covariance_between_sites(values: Floats, site: Ints, period: Ints) -> float:
    """Average the product of two sites' anomalies in one period, or give 0 if it may be chance."""
    site = np.unique(site, return_inverse=True)[1]
    site_means = np.bincount(site, values) / np.bincount(site)
    shape = (period.max() + 1, site.max() + 1)
    place = period * shape[1] + site
    sums = np.bincount(place, values - site_means[site], shape[0] * shape[1]).reshape(shape)
    counts = np.bincount(place, np.ones(len(place)), sums.size).reshape(shape)
    products = _sum_over_pairs(sums)
    standard_error = np.sqrt(max(_sum_over_pairs(sums**2), 0.0))
    if period.max() == 0 or products <= _Z_THRESHOLD * standard_error:
        return 0.0
    return products / max(_sum_over_pairs(counts), 1.0)


def _sum_over_pairs(table: Array) -> float:
    """Sum the products of every two entries that share a row."""
    return float(np.sum(table.sum(axis=1) ** 2 - np.sum(table**2, axis=1)) / 2)
