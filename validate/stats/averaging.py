"""How the scatter falls as soundings are averaged, which tells systematic from random error.

The model, error² = a² + b²/n for the mean of n soundings, is that of Kulawik et al. (2016).
"""

from collections.abc import Iterator
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from ghgval.products.base.arrays import Floats, Ints
from ghgval.products.base.long_arrays import weighted_mean
from ghgval.products.base.pieces import (
    array_pieces,
    count_labels,
    joined_array,
    slices,
    whole_groups,
)

#: The numbers of soundings that are averaged, as far as the match-ups hold that many.
_RUN_LENGTHS = (1, 2, 3, *(2**power for power in range(2, 13)))
#: Two points would fit any a and b.
_MIN_POINTS = 3
#: The longest run must fit into this many match-ups, and into this share of all of them.
_MIN_MATCHUPS = 10
_MIN_SHARE = 0.25
#: A smaller variance, in the square of the gas unit, is only rounding.
_NO_VARIANCE = 1e-18


def scatter_by_averaging(pairs: pd.DataFrame) -> dict[str, Any] | None:
    """Average runs of successive soundings within each match-up, and fit their scatter.

    Every point rests on the same match-ups, those that hold the longest run. Otherwise the clear
    scenes, which have more soundings and smaller errors, would pass for a gain from averaging.

    Args:
        pairs: The soundings of all match-ups, with `matchup`, `time_ms` and `difference`.

    Returns:
        The keys of `Averaging` but the names, or None if too few match-ups hold several soundings.
    """
    labels, counts = count_labels(pairs, itemgetter("matchup"))
    needed = max(_MIN_MATCHUPS, _MIN_SHARE * len(counts))
    lengths = np.array([n for n in _RUN_LENGTHS if np.count_nonzero(counts >= n) >= needed])
    if len(lengths) < _MIN_POINTS:
        return None
    is_used = counts >= lengths[-1]
    used = _differences(pairs, labels[is_used])
    difference = joined_array(used, counts[is_used].sum())
    variances = _variances_of_runs(difference, counts[is_used], lengths)
    if variances.min() < _NO_VARIANCE:
        return None
    systematic_variance, random_variance = _fit(lengths, variances)
    fitted = systematic_variance + random_variance / lengths
    return {
        "n": np.count_nonzero(is_used),
        "systematic": np.sqrt(systematic_variance),
        "random": np.sqrt(random_variance),
        "points": [
            {"n_averaged": length, "sd": sd, "fitted_sd": fitted_sd}
            for length, sd, fitted_sd in zip(
                lengths, np.sqrt(variances), np.sqrt(fitted), strict=True
            )
        ],
    }


def _differences(pairs: pd.DataFrame, matchups: Ints) -> Iterator[Floats]:
    """Yield the differences of some match-ups, one after another and each in order of time."""
    for piece in whole_groups(pairs[["matchup", "time_ms", "difference"]], itemgetter("matchup")):
        matchup = piece["matchup"].to_numpy()
        order = np.lexsort((piece["time_ms"].to_numpy(), matchup))
        yield piece["difference"].to_numpy(dtype=float)[order[np.isin(matchup[order], matchups)]]


def _variances_of_runs(difference: Floats, counts: Ints, lengths: Ints) -> Floats:
    """Compute the variance of the means of runs of each length. Each match-up counts once.

    Args:
        difference: The soundings, match-up after match-up, and in order of time within each.
        counts: The number of soundings in each match-up.
        lengths: The numbers of soundings in a run. None is above any of the counts.
    """
    first = np.cumsum(counts) - counts
    matchup_means = _sums(difference, first) / counts
    running_total = joined_array(
        _running_totals(difference, matchup_means.mean()), len(difference) + 1
    )
    # The bias is estimated from the same data. This term is the n - 1 of a standard deviation.
    variance_of_bias = matchup_means.var(ddof=1) / len(counts)
    variances = []
    for length in lengths:
        runs = counts // length
        squares = joined_array(_squared_means(running_total, first, runs, length), runs.sum())
        weights = joined_array((1 / runs[matchup] for matchup, _ in _runs(runs, 1)), runs.sum())
        variances.append(weighted_mean(squares, weights) + variance_of_bias)
    return np.array(variances)


def _sums(values: Floats, first: Ints) -> Floats:
    """Sum the values from each of the places `first` up to the next."""
    bounds = np.append(first, len(values))
    sums = []
    for rows in slices(len(values)):
        start, stop = first.searchsorted([rows.start, rows.stop])
        if start < stop:
            sums.append(np.add.reduceat(values[: bounds[stop]], first[start:stop]))
    return np.concatenate(sums)


def _running_totals(values: Floats, centre: float) -> Iterator[Floats]:
    """Yield zero, and then the cumulative sum of the values less their centre, piece by piece."""
    totals = np.zeros(1)
    yield totals
    for part in array_pieces(values):
        totals = np.cumsum(np.append(totals[-1], part - centre))[1:]
        yield totals


def _runs(runs: Ints, length: int) -> Iterator[tuple[Ints, Ints]]:
    """Yield the match-up of each run and its place there, given the runs that each match-up has."""
    ends = np.cumsum(runs)
    for rows in slices(ends[-1], weight=length):
        numbers = np.arange(rows.start, rows.stop)
        matchup = ends.searchsorted(numbers, side="right")
        yield matchup, numbers - ends[matchup] + runs[matchup]


def _squared_means(running_total: Floats, first: Ints, runs: Ints, length: int) -> Iterator[Floats]:
    for matchup, place in _runs(runs, length):
        start = first[matchup] + length * place
        yield ((running_total[start + length] - running_total[start]) / length) ** 2


def _fit(lengths: Ints, variances: Floats) -> Floats:
    """Fit a² and b² by least squares on the relative misfit. Neither may be negative."""
    terms = np.column_stack([1 / variances, 1 / (lengths * variances)])
    squares = np.linalg.lstsq(terms, np.ones(len(lengths)))[0]
    if squares.min() >= 0:
        return np.asarray(squares, dtype=float)
    kept = np.argmax(squares)
    alone = np.zeros(2)
    alone[kept] = terms[:, kept].sum() / np.sum(terms[:, kept] ** 2)
    return alone
