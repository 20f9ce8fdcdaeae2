"""Averaging the pairs that are used into match-ups."""

from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from ghgval.collocation.pair_table import AVERAGED_COLUMNS
from ghgval.products.base.arrays import Array, Floats
from ghgval.products.base.pieces import whole_groups
from ghgval.products.base.spill import is_long, release_memory
from ghgval.products.datamodel.longitudes import wrap_longitude

#: The columns of the pairs that `average_differences` needs.
DIFFERENCE_COLUMNS = ("matchup", "site", "flight", "time_ms", "difference")
#: The columns that are the same for all pairs of a match-up.
_LABELS = ("site", "target", "flight", "group", "instrument")
_LONGITUDES = ("longitude", "reference_longitude")


def average(pairs: pd.DataFrame, by: Sequence[str] = ("matchup",)) -> pd.DataFrame:
    """Average pairs into match-ups.

    Args:
        pairs: The used pairs, as `select_pairs` gives them. Columns may have been left out.
        by: The columns to group by. Adding one, such as "surface", splits each match-up.

    Returns:
        A row for each group, with the columns of `by`, the means of `time_ms` and of
        `pair_table.AVERAGED_COLUMNS`, `n_soundings`, and those of `site`, `target`, `flight`,
        `group` and `instrument` that the pairs have.
    """
    needed = list(dict.fromkeys([*by, "time_ms", *AVERAGED_COLUMNS, *_LABELS]))
    parts = [_average(piece, by) for piece in whole_groups(pairs.filter(needed), itemgetter(by[0]))]
    return parts[0] if len(parts) == 1 else pd.concat(parts, ignore_index=True)


def average_differences(pairs: pd.DataFrame) -> pd.DataFrame:
    """Do as `average` does, but average only the time and `difference`, which is much faster."""
    return average(pairs.filter(DIFFERENCE_COLUMNS))


def _average(pairs: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Average one column at a time, since a single match-up may be longer than a usual piece."""
    groups = _Groups(pairs, by)
    means = {}
    for name in AVERAGED_COLUMNS:
        if name in pairs:
            values = pairs[name].to_numpy(dtype=float)
            means[name] = groups.longitudes(values) if name in _LONGITUDES else groups.means(values)
            if is_long(len(pairs)):
                release_memory()
    first = pairs.filter([*by, *_LABELS]).take(groups.first_rows).reset_index(drop=True)
    labels = {name: first[name] for name in _LABELS if name in first}
    matchups = pd.DataFrame({name: first[name] for name in by} | means | labels)
    time_ms = groups.means(pairs["time_ms"].to_numpy(dtype=float)).round().astype(np.int64)
    matchups.insert(len(by) + 1, "time_ms", time_ms)
    matchups.insert(len(by) + 2, "n_soundings", groups.sizes)
    return matchups


class _Groups:
    """The rows of a table that are equal in some columns, in rising order of those.

    Attributes:
        first_rows: The position of each group's first row.
        sizes: The number of rows in each group.
    """

    def __init__(self, table: pd.DataFrame, by: Sequence[str]) -> None:
        self._numbers = table.groupby(list(by)).ngroup().to_numpy()
        _, self.first_rows, self.sizes = np.unique(
            self._numbers, return_index=True, return_counts=True
        )
        # Unlike plain numbers, categories need not be sorted out again for every column.
        self._key: Any = pd.Categorical.from_codes(self._numbers, pd.RangeIndex(len(self.sizes)))

    def means(self, values: Floats) -> Array:
        """Average a column over each group, leaving out NaN."""
        return pd.Series(values, copy=False).groupby(self._key, observed=False).mean().to_numpy()

    def longitudes(self, values: Floats) -> Array:
        """Average longitudes near each group's first, so that they may cross the date line."""
        grouped = pd.Series(values, copy=False).groupby(self._key, observed=False)
        first = grouped.first().to_numpy()[self._numbers]
        return np.asarray(wrap_longitude(self.means(first + wrap_longitude(values - first))))
