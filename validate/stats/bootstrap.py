"""The confidence interval of a mean whose errors are correlated, by a block bootstrap.

The bootstrap resamples whole blocks of match-ups (Künsch 1989), so that errors which are correlated
within a block stay together. docs/methods.md describes how the blocks are chosen.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from ghgval.products.base.arrays import Array, Floats, Ints, compiled

MIN_BLOCKS = 5
RESAMPLES = 2000
#: The resamples are drawn in this many parts, to bound the memory for thousands of blocks.
_PARTS = 10
#: The resamples of up to this many blocks are kept for other cells, in at most 16 MB.
_MAX_BLOCKS_KEPT = 128
#: Blocks are doubled in length while their correlation exceeds this many standard errors.
_CORRELATION_Z_THRESHOLD = 1.0
#: A correlation estimated from a few blocks is noisy, and is not trusted beyond this value.
_MAX_CORRELATION = 0.5
#: Nor does it lower the degrees of freedom below this, where Student's t would grow without bound.
_MIN_DEGREES_OF_FREEDOM = 3.0


@dataclass(frozen=True, kw_only=True)
class Interval:
    """A mean with its standard error, and the blocks from which that error was estimated."""

    mean: float
    standard_error: float
    degrees_of_freedom: float
    blocks: int
    block_days: float

    @property
    def bounds(self) -> tuple[float, float] | None:
        """The 95 % confidence interval, or None with fewer than `MIN_BLOCKS` blocks."""
        if self.blocks < MIN_BLOCKS:
            return None
        return self.mean - self.half_width, self.mean + self.half_width

    @property
    def half_width(self) -> float:
        """Half the width of the 95 % confidence interval, which is infinite if there is none."""
        if self.blocks < MIN_BLOCKS:
            return np.inf
        return float(scipy.special.stdtrit(self.degrees_of_freedom, 0.975) * self.standard_error)


class _Blocks(NamedTuple):
    """Rows cut into blocks of one length."""

    number: Ints
    days: float
    #: The correlation between a group's successive blocks, and whether it is more than chance.
    correlation: float
    correlated: bool
    #: Whether any group has more than one block.
    has_neighbours: bool


def mean_interval(
    values: Floats,
    group: Ints,
    day: Floats,
    block_days: float,
    seed: int,
    weights: Floats | None = None,
) -> Interval:
    """Estimate the confidence interval of a mean by resampling blocks of rows.

    Percentiles of the bootstrap would be too narrow for few blocks. So the bootstrap gives only
    the standard error, which is corrected for their number and multiplied by Student's t.

    Args:
        values: One value for each row.
        group: The number of each row's site, or other group. No block spans two groups.
        day: The time of each row in days, from any origin.
        block_days: The shortest length of a block.
        seed: The seed of the resampling.
        weights: The weight of each row in the mean. By default all count equally.

    Returns:
        The mean and its interval.
    """
    order = _row_order(values, group, day)
    weights = np.ones(len(values)) if weights is None else weights[order]
    mean = float(np.average(values[order], weights=weights))
    residual = weights * (values[order] - mean)
    blocks, correlation = _choose_blocks(residual, group[order], day[order], block_days)
    sums = np.bincount(blocks.number, residual)
    sizes = np.bincount(blocks.number, weights)

    # Correlation that is left between neighbouring blocks leaves fewer independent ones.
    inflation = 1 + 2 * correlation
    count = max(_effective_count(sizes), 2.0)
    variance = _bootstrap_variance(sums, sizes, seed) * inflation * count / (count - 1)
    return Interval(
        mean=mean,
        standard_error=float(np.sqrt(variance)),
        degrees_of_freedom=max(count / inflation - 1, min(count - 1, _MIN_DEGREES_OF_FREEDOM)),
        blocks=len(sums),
        block_days=blocks.days,
    )


def _row_order(values: Floats, group: Ints, day: Floats) -> Ints:
    """Sort rows by group and day. Sorting by value is slow, and is needed only to settle ties."""
    order = np.lexsort((day, group))
    is_tied = (np.diff(day[order]) == 0) & (np.diff(group[order]) == 0)
    return np.lexsort((values, day, group)) if is_tied.any() else order


def _choose_blocks(
    residual: Floats, group: Ints, day: Floats, shortest_days: float
) -> tuple[_Blocks, float]:
    """Cut rows, sorted by group and day, into blocks, and estimate the correlation left over.

    Blocks are doubled in length for as long as a group's successive blocks resemble each other
    and enough remain. A lasting offset thus makes a whole site one block.
    """
    blocks = _cut(residual, group, day, shortest_days)
    if not blocks.correlated:
        return blocks, 0.0
    expected = 0.0
    while blocks.correlated:
        longer = _cut(residual, group, day, 2 * blocks.days)
        if _effective_count(np.bincount(longer.number)) <= MIN_BLOCKS - 1:
            break
        # Once blocks outlast the errors' memory, doubling them halves their correlation. Doubling
        # stops where the estimate happens to be low, so this expectation is the safer value.
        expected = blocks.correlation / 2 if longer.has_neighbours else 0.0
        blocks = longer
    return blocks, float(np.clip(max(blocks.correlation, expected), 0.0, _MAX_CORRELATION))


def _cut(residual: Floats, group: Ints, day: Floats, days: float) -> _Blocks:
    number = _block_numbers(group, day, days)
    sums = np.bincount(number, residual)
    group_of_block = group[np.searchsorted(number, np.arange(len(sums)))]
    are_neighbours = group_of_block[1:] == group_of_block[:-1]
    products = (sums[1:] * sums[:-1])[are_neighbours]
    # Without correlation the products sum to zero, with this standard error.
    standard_error = np.sqrt(np.sum(products**2))
    correlation = 0.0
    if standard_error > 0:
        # Taking out the mean lowers the estimate by about one over the number of blocks.
        lost = len(products) / len(sums) / _effective_count(np.bincount(number))
        correlation = products.sum() / np.sum(sums**2) + lost
    return _Blocks(
        number=number,
        days=days,
        correlation=correlation,
        correlated=bool(products.sum() > _CORRELATION_Z_THRESHOLD * standard_error),
        has_neighbours=len(products) > 0,
    )


def _bootstrap_variance(sums: Array, sizes: Array, seed: int) -> float:
    """Compute the variance of the mean over resamples of the blocks."""
    if len(sums) < MIN_BLOCKS:
        return np.nan
    count = len(sums)
    parts = [_all_resamples(count, seed)] if count <= _MAX_BLOCKS_KEPT else _resamples(count, seed)
    return float(np.var([_resampled_means(sums, sizes, drawn) for drawn in parts]))


def _resamples(count: int, seed: int) -> Iterator[Ints]:
    """Draw the numbers of the blocks in each resample, as (resample, block), part by part."""
    generator = np.random.default_rng(seed)
    for _ in range(_PARTS):
        yield generator.integers(count, size=(RESAMPLES // _PARTS, count))


@lru_cache(maxsize=_MAX_BLOCKS_KEPT)
def _all_resamples(count: int, seed: int) -> Array:
    """Draw all resamples of a few blocks, once for all the cells that have as many."""
    return np.concatenate(list(_resamples(count, seed))).astype(np.uint8)


def _resampled_means(sums: Array, sizes: Array, drawn: Array) -> Floats:
    return np.asarray(sums.take(drawn).sum(axis=1) / _totals(sizes, drawn))


@compiled
def _totals(sizes: Array, drawn: Array) -> Floats:
    """Add up the sizes of the blocks in each resample."""
    totals = np.zeros(len(drawn))
    for resample in range(len(drawn)):
        total = 0.0
        for block in drawn[resample]:
            total += sizes[block]
        totals[resample] = total
    return totals


def _effective_count(sizes: Array) -> float:
    """Count blocks by Kish's formula: a few large ones among many small ones count as those few."""
    return float(sizes.sum() ** 2 / np.sum(sizes**2))


@compiled
def _block_numbers(group: Ints, day: Floats, length: float) -> Ints:
    """Begin each block at a match-up, not on a calendar, so that a short campaign is never cut."""
    # The hour of the overpass varies, so the last half day belongs to the next block.
    longest = max(length - 0.5, length / 2)
    number = np.zeros(len(day), dtype=np.int64)
    first = 0
    for row in range(1, len(day)):
        number[row] = number[row - 1]
        if group[row] != group[first] or day[row] - day[first] > longest:
            number[row] += 1
            first = row
    return number
