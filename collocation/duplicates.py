"""Telling when two rows are the same measurement."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from ghgval.products.base.arrays import Array, Flags, Floats, Ints
from ghgval.products.base.errors import InputError
from ghgval.products.datamodel.sounding_ids import lacks_id
from ghgval.products.datamodel.times import iso

#: Times this close are the same instant, since one file may round to seconds and another not.
SAME_INSTANT_MS = 500
#: Two encodings of one number, such as float32 and six digits of text, differ by a smaller share.
SAME_VALUE_SHARE = 3e-6
# Positions are compared in steps of 1e-4 degrees, which is about 10 m.
_POSITION_STEPS_PER_DEGREE = 1e4


def clusters(keys: Sequence[Array], time_ms: Ints, max_gap_ms: int) -> Ints:
    """Label the rows that have equal keys and follow each other closely in time.

    Args:
        keys: Arrays with an entry for each row. Rows that differ in any get different labels.
        time_ms: The time of each row, in any order.
        max_gap_ms: The longest gap between successive rows with one label.

    Returns:
        A label from 0 for each row. Labels ascend with the keys, the first key leading, and then
        with time.
    """
    order = np.lexsort([time_ms, *reversed(keys)])
    starts_cluster = np.diff(time_ms[order]) > max_gap_ms
    for key in keys:
        sorted_key = key[order]
        starts_cluster |= sorted_key[1:] != sorted_key[:-1]
    labels = np.zeros(len(order), dtype=np.int64)
    labels[order[1:]] = np.cumsum(starts_cluster)
    return labels


def position_key(table: pd.DataFrame) -> Array:
    """Compute a key that is equal for rows whose `latitude` and `longitude` agree to about 10 m."""
    steps = table[["latitude", "longitude"]] * _POSITION_STEPS_PER_DEGREE
    return pd.util.hash_pandas_object(steps.round().astype(np.int64), index=False).to_numpy()


def sounding_key(table: pd.DataFrame, without_ids: Collection[int] = ()) -> Array:
    """Compute a key that tells a sounding from others taken at the same instant.

    The key is made from the id if all soundings of the product have one, and otherwise from the
    position. If ids served wherever they exist, a copy of a file without them would go unnoticed.

    Args:
        table: Rows with `sounding_id`, `latitude`, `longitude` and, if of several, `product`.
        without_ids: The products that are known to lack an id in rows outside the table.

    Returns:
        A hash for each row.
    """
    product = table["product"].to_numpy() if "product" in table else np.zeros(len(table))
    lacks_ids = np.isin(product, [*np.unique(product[lacks_id(table)]), *without_ids])
    if lacks_ids.all():
        return position_key(table)
    id_key = pd.util.hash_array(table["sounding_id"].to_numpy())
    return np.where(lacks_ids, position_key(table), id_key)


def repeats_from_other_files(
    same: Ints,
    file: Ints,
    value: Floats,
    time_ms: Ints,
    file_names: Sequence[str],
    same_value_share: float = SAME_VALUE_SHARE,
) -> Flags:
    """Find the rows that repeat a measurement of an earlier file.

    Repeats within one file are replicates, and are not flagged.

    Args:
        same: For each row, a label that all copies of its measurement share, from `clusters`.
        file: For each row, the number of its file.
        value: The measured value of each row.
        time_ms: The time of each row, for the error message.
        file_names: The name of the file that each number stands for.
        same_value_share: The share of a value by which its copies may differ through rounding.

    Returns:
        True for each row that is a repeat.

    Raises:
        InputError: A repeat has another value. The files are then two versions of the data, and
            only the user can say which one is meant.
    """
    label_count = int(same.max(initial=-1)) + 1
    first_file = np.full(label_count, len(file_names))
    np.minimum.at(first_file, same, file)
    is_repeat: Flags = file != first_file[same]

    # The first file may hold replicates, so a repeat must lie within the range of their values.
    lowest = np.full(label_count, np.inf)
    highest = np.full(label_count, -np.inf)
    np.minimum.at(lowest, same[~is_repeat], value[~is_repeat])
    np.maximum.at(highest, same[~is_repeat], value[~is_repeat])
    slack = same_value_share * value
    differs = (value < lowest[same] - slack) | (value > highest[same] + slack)
    if differs.any():
        row = differs.argmax()
        label = same[row]
        time = iso(np.datetime64(int(time_ms[row]), "ms"))
        raise InputError(
            f"{file_names[first_file[label]]} and {file_names[file[row]]} give the same "
            f"measurement twice with different values ({lowest[label]:.6g} and "
            f"{value[row]:.6g} at {time}), so they are two versions of the same data. "
            "Narrow `files` to one version, or list each under its own name."
        )
    return is_repeat
