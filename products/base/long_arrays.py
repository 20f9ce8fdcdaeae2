"""Statistics of arrays that may be mapped from a file, with the very numbers that numpy gives."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ghgval.products.base.arrays import Array, Flags, Floats, Ints
from ghgval.products.base.pieces import array_pieces, computed_array, joined_array, slices
from ghgval.products.base.spill import is_long, release_memory

#: numpy sums an array by halving it, at a multiple of the first number, down to the second.
_SUM_STRIDE = 8
_SUM_BLOCK = 128


def total(values: Floats) -> float:
    """Sum an array in the order in which numpy does, so that the rounding is the same too."""
    if len(values) <= _SUM_BLOCK or not is_long(len(values)):
        return float(values.sum())
    half = len(values) // 2 // _SUM_STRIDE * _SUM_STRIDE
    both_halves = total(values[:half]) + total(values[half:])
    release_memory()
    return both_halves


def mean_of_known(values: Floats) -> float:
    """Average the values that are not NaN, and give NaN if there is none."""
    count = sum(np.count_nonzero(~np.isnan(part)) for part in array_pieces(values))
    known = (np.where(np.isnan(part), 0.0, part) for part in array_pieces(values))
    return total(joined_array(known, len(values))) / count if count else np.nan


def weighted_mean(values: Floats, weights: Floats) -> float:
    """Do as `numpy.average` does."""
    terms = map(np.multiply, array_pieces(values), array_pieces(weights))
    return total(joined_array(terms, len(values))) / total(weights)


def sd(values: Floats) -> float:
    """Compute the standard deviation, dividing by n - 1. It is NaN for fewer than two values."""
    if len(values) < 2:
        return np.nan
    mean = total(values) / len(values)
    squares = joined_array(((part - mean) ** 2 for part in array_pieces(values)), len(values))
    return math.sqrt(total(squares) / (len(values) - 1))


def rms(values: Floats) -> float:
    """Compute the root mean square of at least one value."""
    return math.sqrt(total(computed_array(values, np.square)) / len(values))


def values_where(values: Array, test: Callable[[Array], Flags]) -> Array:
    """Pick the values that pass a test."""
    count = sum(int(test(part).sum()) for part in array_pieces(values))
    return joined_array((part[test(part)] for part in array_pieces(values)), count, values.dtype)


def covariance(first: Floats, second: Floats, weights: Floats) -> float:
    """Compute the weighted mean of the products of two arrays' deviations from their means."""
    first_mean = weighted_mean(first, weights)
    second_mean = weighted_mean(second, weights)
    products = ((first[r] - first_mean) * (second[r] - second_mean) for r in slices(len(first)))
    return weighted_mean(joined_array(products, len(first)), weights)


def extremes(values: Array) -> tuple[Any, Any]:
    """Give the least and the greatest value."""
    found = np.array([(part.min(), part.max()) for part in array_pieces(values)])
    return found.min(), found.max()


def quantiles(values: Floats, shares: Floats) -> Floats:
    """Do as `numpy.quantile` does, and sort only the values that lie near each quantile."""
    if not is_long(len(values)):
        return np.quantile(values, shares)
    marks, counts = _marks(values)
    found = []
    for position in (len(values) - 1) * shares:
        rank = int(position)
        ranks = (rank, min(rank + 1, len(values) - 1))
        neighbours = [_value_of_rank(values, each, marks, counts) for each in ranks]
        found.append(np.quantile(neighbours, position - rank))
    return np.array(found)


def median(values: Floats) -> float:
    """Do as `numpy.median` does, for values among which is no NaN."""
    if not is_long(len(values)):
        return float(np.median(values))
    marks, counts = _marks(values)
    ranks = {(len(values) - 1) // 2, len(values) // 2}
    return float(np.mean([_value_of_rank(values, rank, marks, counts) for rank in ranks]))


def largest(values: Floats, count: int) -> Floats:
    """Give the largest values, at least one and at most all, in rising order."""
    if not is_long(len(values)):
        return np.sort(values)[-count:]
    least = _value_of_rank(values, len(values) - count, *_marks(values))
    above = np.sort(values_where(values, lambda part: part > least))
    return np.append(np.full(count - len(above), least), above)


def _marks(values: Floats) -> tuple[Floats, Ints]:
    """Pick some values that divide all into short ranges, and count the values below each."""
    step = math.isqrt(len(values))
    marks = np.unique(np.concatenate([part[::step].copy() for part in array_pieces(values)]))
    counts = np.zeros(len(marks), dtype=np.int64)
    for part in array_pieces(values):
        counts += np.sort(part).searchsorted(marks)
    return marks, counts


def _value_of_rank(values: Floats, rank: int, marks: Floats, counts_below: Ints) -> float:
    """Find the value that has this place, from 0, among the sorted values."""
    above = np.searchsorted(counts_below, rank, side="right")
    low = marks[above - 1] if above > 0 else -np.inf
    high = marks[above] if above < len(marks) else np.inf
    up_to_low = sum(np.count_nonzero(part <= low) for part in array_pieces(values))
    if rank < up_to_low:
        return float(low)
    between = np.concatenate([p[(p > low) & (p < high)] for p in array_pieces(values)])
    return float(np.append(np.sort(between), high)[min(rank - up_to_low, len(between))])
