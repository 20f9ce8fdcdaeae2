"""Two versions on the same rows, and the ways in which those rows are grouped into cells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ghgval.products.base.arrays import Floats, Ints
from ghgval.products.datamodel.times import MS_PER_DAY
from ghgval.validate.stats.cell import Cell
from ghgval.validate.stats.grouped import GROUPINGS, weights_of
from ghgval.validate.stats.metrics import MAD_TO_SD

LEVEL_FLIGHT = "level flight"
_SHORTEST_WINDOW_DAYS = 8.0
#: A scatter from few values is often too small, and is widened by 1 + this / degrees of freedom.
_SMALL_SAMPLE = 4.0


class Grouping(NamedTuple):
    """One way to divide the rows of a series into cells."""

    #: The columns that are the same within a cell: any of "site", "band" and "season".
    by: tuple[str, ...]
    #: The number of each row's cell, from 0 and without gaps.
    cell: Ints
    #: Whether the cells are also cut into windows of time.
    windowed: bool = False

    @property
    def is_whole(self) -> bool:
        """Whether it has the whole record as its one cell."""
        return not self.by and not self.windowed

    @property
    def counts(self) -> Ints:
        """The number of rows in each cell."""
        return np.bincount(self.cell)

    def means(self, values: Floats, weights: Floats) -> Floats:
        """Compute the weighted mean in each cell, which is zero in a cell without weight."""
        total = np.bincount(self.cell, weights)
        return np.asarray(np.bincount(self.cell, weights * values) / np.where(total > 0, total, 1))

    def variances(self, values: Floats, weights: Floats) -> Floats:
        """Compute the weighted mean square about each cell's mean."""
        return self.means((values - self.means(values, weights)[self.cell]) ** 2, weights)

    def medians(self, values: Floats) -> Floats:
        """Compute the median of the values in each cell."""
        counts = self.counts
        # Two sorts are several times quicker than `lexsort`, if the second is of small integers.
        by_value = np.argsort(values)
        cell = self.cell[by_value].astype(np.min_scalar_type(len(counts)))
        ordered = values[by_value[np.argsort(cell, kind="stable")]]
        first = np.cumsum(counts) - counts
        return np.asarray((ordered[first + (counts - 1) // 2] + ordered[first + counts // 2]) / 2)

    def scatters(self, values: Floats) -> Floats:
        """Compute the robust standard deviation in each cell."""
        return MAD_TO_SD * self.medians(np.abs(values - self.medians(values)[self.cell]))

    def pooled_scatter(self, values: Floats) -> float:
        """Compute one robust standard deviation about the cells' medians, or NaN without data."""
        deviations = np.sort(np.abs(values - self.medians(values)[self.cell]))
        # Each cell's median lies on one of its values, or as near as can be.
        free = deviations[len(self.counts) :]
        if len(free) < 2:
            return np.nan
        return float(MAD_TO_SD * np.median(free) * (1 + _SMALL_SAMPLE / len(free)))


@dataclass(frozen=True, kw_only=True)
class PairedSeries:
    """The match-ups of two versions, or one layer of them, or one side of the tropopause.

    The two tables match row for row, are indexed from 0, and have `site` as a number.
    """

    #: "column", "profile" or `LEVEL_FLIGHT`.
    comparison: str
    layer: int | str | None = None
    before: pd.DataFrame
    after: pd.DataFrame
    site_names: Sequence[str]
    #: Whether both versions were compared through their kernels.
    has_kernels: bool = False

    @cached_property
    def before_cell(self) -> Cell:
        """All rows of the first version, as a cell from which parts are quickly taken."""
        return Cell(self.before)

    @cached_property
    def after_cell(self) -> Cell:
        """All rows of the second version, likewise."""
        return Cell(self.after)

    @cached_property
    def old(self) -> Floats:
        """The first version's differences from the reference."""
        return self.before["difference"].to_numpy(dtype=float)

    @cached_property
    def new(self) -> Floats:
        """The second version's differences from the reference."""
        return self.after["difference"].to_numpy(dtype=float)

    @cached_property
    def weights(self) -> Floats:
        """The weight of each row in a statistic."""
        return weights_of(self.before)

    @cached_property
    def day(self) -> Floats:
        """The days since the first row, which are the same whichever version comes first."""
        time_ms = (self.before["time_ms"].to_numpy() + self.after["time_ms"].to_numpy()) / 2
        return np.asarray((time_ms - time_ms.min()) / MS_PER_DAY)

    @cached_property
    def groupings(self) -> dict[tuple[str, ...], Grouping]:
        """The whole record, and its cells by site, band and season."""
        return {by: self._grouping(by) for by in GROUPINGS}

    @cached_property
    def windows(self) -> list[Grouping]:
        """Windows of a half, a quarter, ... of the record, for all sites together and for each."""
        found = []
        for window in self._window_numbers():
            found.append(self._grouping((), window))
            if len(self.groupings["site",].counts) > 1:
                found.append(self._grouping(("site",), window))
        return found

    def _window_numbers(self) -> Iterator[Ints]:
        # The last row belongs to the last window, and does not begin one of its own.
        length = (self.day.max() + 0.5) / 2
        while True:
            for offset in (0.0, 0.5):
                yield np.floor(self.day / length + offset).astype(np.int64)
            length /= 2
            if length < _SHORTEST_WINDOW_DAYS:
                return

    def _grouping(self, by: tuple[str, ...], window: Ints | None = None) -> Grouping:
        label = np.zeros(len(self.before), dtype=np.int64) if window is None else window
        for name in by:
            numbers = self.before[name].to_numpy()
            label = label * (numbers.max() + 1) + numbers
        return Grouping(by, np.unique(label, return_inverse=True)[1], window is not None)
