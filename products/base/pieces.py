"""Working through a long table piece by piece, so that the memory does not grow with its length.

Whatever is read of a mapped array stays in memory until `spill.release_memory` is called. The
functions here call it after every piece, and put their results into a `spill.Scratch`. A table that
is not long is treated whole.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, pairwise
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from ghgval.products.base import spill
from ghgval.products.base.arrays import Array, Ints
from ghgval.products.base.spill import PlacedTable, is_long, joined_columns, release_memory

#: A function that gives a value for each row of a piece, such as `operator.itemgetter("site")`.
RowFunction = Callable[[pd.DataFrame], Any]


def slices(row_count: int, weight: int = 1) -> Iterator[slice]:
    """Cut a number of rows into at least one piece. Each row counts as `weight` ordinary ones."""
    if not is_long(row_count * weight):
        yield slice(0, row_count)
        return
    step = max(spill.ROWS_IN_A_PIECE // weight, 1)
    for first in range(0, row_count, step):
        yield slice(first, min(first + step, row_count))
        release_memory()


def pieces(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Cut a table into at least one piece."""
    return (table.iloc[rows] for rows in slices(len(table)))


def array_pieces(values: Array) -> Iterator[Array]:
    """Cut an array into at least one piece."""
    return (values[rows] for rows in slices(len(values)))


def joined_array(parts: Iterable[Array], length: int, dtype: DTypeLike = float) -> Array:
    """Put arrays end to end, as one of this length and type."""
    return joined_columns({"": (parts, dtype)}, length)[""]


def computed_array(values: Array, function: Callable[[Array], Array]) -> Array:
    """Compute a float from each value of an array."""
    if not is_long(len(values)):
        return function(values)
    return joined_array(map(function, array_pieces(values)), len(values))


def repeated(value: int, length: int) -> Ints:
    """Make an array that holds one whole number throughout."""
    return joined_array(array_pieces(np.broadcast_to(value, length)), length, np.int64)


def row_numbers(length: int) -> Ints:
    """Do as `numpy.arange` does."""
    parts = (np.arange(rows.start, rows.stop) for rows in slices(length))
    return joined_array(parts, length, np.int64)


def joined_table(parts: Iterable[pd.DataFrame], row_count: int) -> pd.DataFrame:
    """Put tables with the same columns and types one under another, as one of this length."""
    table = PlacedTable(row_count)
    first_row = 0
    for part in parts:
        if len(part) == row_count:
            return part.reset_index(drop=True)
        for piece in pieces(part):
            table.put(piece, [(first_row, slice(None))])
            first_row += len(piece)
    return table.finished()


def with_columns(table: pd.DataFrame, **columns: Array) -> pd.DataFrame:
    """Do as `DataFrame.assign` does, which would copy the new columns into memory."""
    kept = {name: table[name] for name in table.columns}
    return pd.DataFrame(kept | columns, index=table.index, copy=False)


def computed_column(table: pd.DataFrame, function: RowFunction, dtype: DTypeLike) -> Array:
    """Compute a value for each row of a table."""
    return joined_array((np.asarray(function(piece)) for piece in pieces(table)), len(table), dtype)


def rows_where(table: pd.DataFrame, test: RowFunction) -> pd.DataFrame:
    """Pick the rows of a table that pass a test, and number them anew from 0."""
    passes = computed_column(table, test, bool)
    count = sum(int(part.sum()) for part in array_pieces(passes))
    if count == len(table):
        return table.reset_index(drop=True)
    if not is_long(len(table)):
        return table[passes].reset_index(drop=True)
    return joined_table((table.iloc[rows][passes[rows]] for rows in slices(len(table))), count)


def take_rows(table: pd.DataFrame, rows: Ints) -> pd.DataFrame:
    """Pick rows of a table by their positions, one whole column at a time, and number them anew."""
    if len(rows) == len(table) and np.array_equal(rows, np.arange(len(table))):
        return table.reset_index(drop=True)
    if not is_long(len(table)):
        return table.take(rows).reset_index(drop=True)
    return spill.spilled_table((name, table[name].take(rows)) for name in table.columns)


def stacked_tables(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Put tables one under another, with missing values in the rows of one that lacks a column."""
    if len(tables) == 1 or not is_long(sum(map(len, tables))):
        return pd.concat(tables, ignore_index=True)
    names = dict.fromkeys(name for table in tables for name in table.columns)
    numbers = {}
    others = {}
    for name in names:
        dtypes: set[Any] = {
            table[name].dtype if name in table else np.dtype(float) for table in tables
        }
        kinds = {dtype.kind for dtype in dtypes}
        if kinds == {"b"} or kinds <= set("iuf"):
            numbers[name] = (_column_pieces(tables, name), np.result_type(*dtypes))
        else:
            others[name] = pd.concat([t.filter([name]) for t in tables], ignore_index=True)[name]
    columns = joined_columns(numbers, sum(map(len, tables))) | others
    return pd.DataFrame({name: columns[name] for name in names}, copy=False)


def _column_pieces(tables: Sequence[pd.DataFrame], name: str) -> Iterator[Array]:
    for table in tables:
        absent = np.broadcast_to(np.nan, len(table))
        yield from array_pieces(table[name].to_numpy() if name in table else absent)


def count_labels(table: pd.DataFrame, label_of: RowFunction) -> tuple[Ints, Ints]:
    """List the whole numbers that label a table's rows, in rising order, and count their rows."""
    found = [np.unique(np.asarray(label_of(piece)), return_counts=True) for piece in pieces(table)]
    labels, place = np.unique(np.concatenate([each for each, _ in found]), return_inverse=True)
    counts = np.bincount(place, np.concatenate([each for _, each in found]))
    return labels, counts.astype(np.int64)


def whole_groups(table: pd.DataFrame, label_of: RowFunction) -> Iterator[pd.DataFrame]:
    """Cut a table into pieces, by rising labels, and never part rows with equal labels.

    The rows within a piece keep their order. A large group makes a piece longer than usual.
    """
    if not is_long(len(table)):
        yield table
        return
    labels, counts = count_labels(table, label_of)
    first_rows = np.cumsum(counts) - counts
    leading = np.unique(first_rows // spill.ROWS_IN_A_PIECE, return_index=True)[1]
    for part in _parts(table, label_of, labels[leading], first_rows[leading]):
        yield part
        release_memory()


def whole_keys(table: pd.DataFrame, name: str) -> Iterator[pd.DataFrame]:
    """Cut a table into pieces, and never part rows that are equal in one column.

    Unlike the labels of `whole_groups`, its values may be text, and as many as the rows. The rows
    within a piece keep their order.
    """
    count = len(table) // spill.ROWS_IN_A_PIECE + 1
    return whole_groups(table, lambda piece: _hashes(piece[name]) % count)


def _hashes(column: "pd.Series[Any]") -> Ints:
    return pd.util.hash_array(column.to_numpy()).view(np.int64)


def joined_by_label(
    parts: Iterable[pd.DataFrame], name: str, labels: Ints, counts: Ints
) -> pd.DataFrame:
    """Join tables, each sorted by a column of few labels, into one that is sorted by it too.

    Args:
        parts: Tables with the same columns and types. Rows with equal labels keep their order.
        name: The name of that column.
        labels: All its labels, as `count_labels` gives them.
        counts: The number of rows with each.
    """
    parts = iter(parts)
    first = next(parts)
    if len(first) == counts.sum():
        return first.reset_index(drop=True)
    first_rows = np.cumsum(counts) - counts
    return _placed(chain([first], parts), itemgetter(name), labels, first_rows, counts.sum())


def sorted_table(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Sort a table by a column of whole numbers. Rows with equal ones keep their order."""
    label_of = itemgetter(name)
    if _is_ascending(table, label_of):
        return table.reset_index(drop=True)
    parts = (part.sort_values(name, kind="stable") for part in whole_groups(table, label_of))
    return joined_table(parts, len(table))


def each_group(table: pd.DataFrame, label_of: RowFunction) -> dict[int, pd.DataFrame]:
    """Split a table by some few labels, in rising order. The rows of each keep their order."""
    labels, counts = count_labels(table, label_of)
    parts = _parts(table, label_of, labels, np.cumsum(counts) - counts)
    return dict(zip(labels.tolist(), parts, strict=True))


def _parts(
    table: pd.DataFrame, label_of: RowFunction, first_labels: Ints, first_rows: Ints
) -> Iterator[pd.DataFrame]:
    """Split a table into parts that begin at these labels, and at these rows once it is sorted."""
    if not _is_ascending(table, label_of):
        table = _placed([table], label_of, first_labels, first_rows, len(table))
    for first, stop in pairwise([*first_rows, len(table)]):
        yield table.iloc[first:stop]


def _placed(
    tables: Iterable[pd.DataFrame],
    label_of: RowFunction,
    first_labels: Ints,
    first_rows: Ints,
    row_count: int,
) -> pd.DataFrame:
    """Deal the rows of some tables out to the parts that begin at these labels and rows."""
    placed = PlacedTable(row_count)
    next_rows = first_rows.copy()
    for piece in chain.from_iterable(map(pieces, tables)):
        part = np.searchsorted(first_labels, label_of(piece), side="right") - 1
        rows_by_part: dict[Any, Any] = pd.Series(part).groupby(part).indices
        placed.put(piece, [(next_rows[number], rows) for number, rows in rows_by_part.items()])
        next_rows += np.bincount(part, minlength=len(next_rows))
    return placed.finished()


def _is_ascending(table: pd.DataFrame, label_of: RowFunction) -> bool:
    for rows in slices(len(table)):
        labels = np.asarray(label_of(table.iloc[max(rows.start - 1, 0) : rows.stop]))
        if (labels[1:] < labels[:-1]).any():
            return False
    return True
