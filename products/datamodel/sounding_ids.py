"""The ids of a table of soundings, as whole numbers wherever those give their text back.

Numbers can be mapped from a file, while each text is a Python object that stays in memory. A
sounding without an id has `NO_ID` among numbers, and "" among texts.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ghgval.products.base.arrays import Array, Flags, Ints
from ghgval.products.base.pieces import array_pieces, joined_array

NO_ID = np.iinfo(np.int64).min
_LARGEST_ID = np.iinfo(np.int64).max


class _NotNumbersError(Exception):
    """Some id is no whole number, or would not be written again as it is, like 007."""


def has_number_ids(table: pd.DataFrame) -> bool:
    """Tell whether a table's `sounding_id` holds whole numbers, and not text."""
    return table["sounding_id"].dtype.kind == "i"


def lacks_id(table: pd.DataFrame) -> Flags:
    """Tell for each row of a table whether its `sounding_id` is missing."""
    return np.asarray(table["sounding_id"] == (NO_ID if has_number_ids(table) else ""))


def number_ids(parts: Iterable[Array], count: int) -> Ints | None:
    """Join so many ids of any type as whole numbers, or return None if some must stay text."""
    try:
        return joined_array(map(_as_numbers, parts), count, np.int64)
    except _NotNumbersError:
        return None


def _as_numbers(ids: Array) -> Ints:
    if ids.dtype.kind in "iu":
        if ((ids <= NO_ID) | (ids > _LARGEST_ID)).any():
            raise _NotNumbersError
        return ids.astype(np.int64)
    texts = ids.astype(str)
    is_given = texts != ""
    numbers = np.full(len(texts), NO_ID)
    try:
        numbers[is_given] = texts[is_given].astype(np.int64)
    except (ValueError, OverflowError) as error:
        raise _NotNumbersError from error
    if (_as_texts(numbers) != texts).any():
        raise _NotNumbersError
    return numbers


def id_texts(ids: Array) -> Array:
    """Write ids as text. That of numbers has a fixed width, and is mapped if it is long."""
    if ids.dtype.kind != "i":
        return ids
    width = max(_width(part) for part in array_pieces(ids))
    return joined_array(map(_as_texts, array_pieces(ids)), len(ids), f"U{width}")


def _as_texts(numbers: Ints) -> Array:
    is_given = numbers != NO_ID
    texts = np.zeros(len(numbers), dtype=f"U{_width(numbers)}")
    texts[is_given] = numbers[is_given]
    return texts


def _width(numbers: Ints) -> int:
    given = np.append(numbers[numbers != NO_ID], 0)
    return max(len(str(number)) for number in (given.min(), given.max()))


def with_like_ids(tables: Sequence[pd.DataFrame]) -> list[pd.DataFrame]:
    """Turn the ids of all tables into text if those of any are, so that they can be joined."""
    if all(map(has_number_ids, tables)):
        return list(tables)
    return [_with_text_ids(table) if has_number_ids(table) else table for table in tables]


def _with_text_ids(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(sounding_id=id_texts(table["sounding_id"].to_numpy()).astype(object))
