"""Parts of a table as plain arrays. A study has hundreds of cells, and pandas is slow for each."""

from collections.abc import Iterator, Sequence
from copy import copy
from typing import TypeAlias

import numpy as np
import pandas as pd

from ghgval.products.base.arrays import Array, Ints


class Cell:
    """Some rows of a table, at first all. `cell[name]` gives a column's values in those rows.

    Args:
        table: The table, which must not change while it has cells.
    """

    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table
        self._rows = np.arange(len(table))
        # The whole columns that have been asked for. All parts of this cell share them.
        self._columns: dict[str, Array] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return name in self._table

    def __getitem__(self, name: str) -> Array:
        if name not in self._columns:
            self._columns[name] = self._table[name].to_numpy()
        return self._columns[name][self._rows]

    def part(self, rows: Ints) -> "Cell":
        """Select some of the cell's rows, by their places in it."""
        part = copy(self)
        part._rows = self._rows[rows]
        return part


#: Whatever gives a column by its name, which `np.asarray` then turns into an array.
Table: TypeAlias = pd.DataFrame | Cell


def rows_by(table: Table, names: Sequence[str]) -> Iterator[Ints]:
    """Yield the places of the rows that are alike in some columns, in order of their values."""
    label = np.zeros(len(table), dtype=np.int64)
    for name in names:
        numbers, distinct = pd.factorize(np.asarray(table[name]), sort=True, use_na_sentinel=False)
        label = label * len(distinct) + numbers
    if len(table):
        order = np.argsort(label, kind="stable")
        yield from np.split(order, np.flatnonzero(np.diff(label[order])) + 1)


def numbered_names(column: "pd.Series[str]") -> tuple[list[str], Ints]:
    """List the distinct names of a column in alphabetical order, and number each row by them."""
    numbers, as_met = pd.factorize(column, use_na_sentinel=False)
    names, places = np.unique(as_met.to_numpy(dtype=str), return_inverse=True)
    return names.tolist(), places[numbers]
