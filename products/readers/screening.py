"""Screening the rows of a file: each is good, or gets the first reason why it is not."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ghgval.products.base.arrays import Array, Flags, Floats
from ghgval.products.datamodel.records import RecordKind, Status
from ghgval.products.datamodel.units import Quantity, looks_like_fill
from ghgval.products.io.datafile import DataFile
from ghgval.products.io.text.delimited import TextFile
from ghgval.products.readers.options import Condition
from ghgval.products.readers.variables import VariableAccess

#: Single samples range this many times wider than columns: from plumes to the middle stratosphere.
_IN_SITU_RANGE_FACTOR = 10


def row_status(
    *, missing: Flags, unplaced: Flags, flagged: Flags, impossible: Flags, filtered: Flags
) -> Array:
    """Give each row the `Status` of the first fault that it has, in the order of the arguments.

    Args:
        missing: The rows that have no value.
        unplaced: The rows that have no position or no time.
        flagged: The rows that the producer does not call good.
        impossible: The rows whose value is an undeclared fill, or is not physical.
        filtered: The rows that fail one of the user's filters.

    Returns:
        An int8 code for each row.
    """
    faults = {
        Status.NO_VALUE: missing,
        Status.NO_POSITION_OR_TIME: unplaced,
        Status.FLAGGED: flagged,
        Status.FILL_OR_IMPOSSIBLE: impossible,
        Status.FILTERED: filtered,
    }
    status = np.full(missing.shape, Status.GOOD, dtype=np.int8)
    for fault, rows in reversed(faults.items()):
        status[rows] = fault
    return status


def is_impossible(*, value: Floats, stored: Floats, quantity: Quantity, kind: RecordKind) -> Flags:
    """Find the rows whose value is outside the range of the gas, or is a customary fill.

    Args:
        value: The value of each row, in ppm or ppb.
        stored: The same values in the file's unit, in which a fill can be recognised.
        quantity: The mole fraction of the gas, with the range that a column can have.
        kind: What the rows are. Samples from an aircraft are allowed a wider range.
    """
    low = quantity.low
    high = quantity.high
    if kind == "aircraft":
        low /= _IN_SITU_RANGE_FACTOR
        high *= _IN_SITU_RANGE_FACTOR
    return (value < low) | (value > high) | looks_like_fill(stored, either_sign=True)


def is_unplaced(fields: Mapping[str, Array], kind: RecordKind) -> Flags:
    """Find the rows without a time or a position. An aircraft's position includes its pressure."""
    unplaced: Flags = np.isnat(fields["time"])
    unplaced |= np.isnan(fields["latitude"])
    unplaced |= np.isnan(fields["longitude"])
    if kind == "aircraft":
        unplaced |= np.isnan(fields["pressure_hpa"])
    return unplaced


def passes_filters(reader: VariableAccess, where: Mapping[str, Condition], row_count: int) -> Flags:
    """Find the rows that meet every condition of a study's `where` table.

    Args:
        reader: The reader of the file.
        where: A condition for each variable, under the name that the user gave it.
        row_count: The number of rows in the file.
    """
    passed = np.ones(row_count, dtype=bool)
    for wanted, condition in where.items():
        name = reader.file.lookup(wanted)
        reader.units_seen[wanted] = reader.file.unit(name)
        passed &= _meets(reader, name, condition, row_count)
    return passed


def one_per_row(
    file: DataFile, name: str, values: Array, *, index: int | None, row_count: int
) -> Array:
    """Take one element of each row's vector, or check that each row has a single value.

    Args:
        file: The file that an error is to name.
        name: The variable that the values were read from.
        values: An array (row) or (row, element).
        index: The element to take, counted from 0, or None if the user chose none.
        row_count: The number of rows in the file.

    Raises:
        InputError: There is no such element, or the result is not one value for each row.
    """
    if index is not None:
        if values.ndim != 2 or not 0 <= index < values.shape[1]:
            raise file.error(f"'{name}' has no element {index} in each row")
        values = values[:, index]
    if values.shape != (row_count,):
        raise file.error(
            f"'{name}' has shape {values.shape} for {row_count} rows. Choose one element, with "
            f'index = 0 in a filter, or as "{name}[0]" in a list of variables'
        )
    return values


def _meets(reader: VariableAccess, name: str, condition: Condition, row_count: int) -> Flags:
    file = reader.file
    if condition.compares_text:
        if not file.is_text(name):
            raise file.error(f"'{name}' holds numbers, but the filter compares it with text")
        texts = one_per_row(file, name, file.text(name), index=condition.index, row_count=row_count)
        return condition.passed_by_text(texts)
    numbers = _as_numbers(reader, name)
    numbers = one_per_row(file, name, numbers, index=condition.index, row_count=row_count)
    return condition.passed_by_numbers(reader.profile(name, numbers))


def _as_numbers(reader: VariableAccess, name: str) -> Array:
    """Read a variable for a filter. netCDF files may store flags such as 1 and 4 as text."""
    file = reader.file
    if isinstance(file, TextFile) or not file.is_text(name):
        return reader.per_row(name)
    texts = file.text(name)
    numbers = np.asarray(pd.to_numeric(texts.ravel(), errors="coerce"), dtype=float)
    if np.isnan(numbers).all() and (texts != "").any():
        raise file.error(f"'{name}' holds text. Put the values of its filter in quotes")
    return numbers.reshape(texts.shape)
