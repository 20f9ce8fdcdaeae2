"""Work on a long table in pieces gives what pandas and numpy give for the whole."""

from operator import itemgetter

import numpy as np
import pandas as pd
import pytest

from ghgval.products.base import long_arrays, pieces, spill


@pytest.fixture(autouse=True)
def _everything_is_long(monkeypatch):
    monkeypatch.setattr(spill, "BYTES_IN_MEMORY", 0)
    monkeypatch.setattr(spill, "ROWS_IN_A_PIECE", 3)


@pytest.fixture
def table():
    key = [5, 1, 5, 5, 2, 5, 5, 9, 1, 7]
    names = list("abcdefghij")
    return pd.DataFrame(
        {"key": key, "row": range(10), "name": names, "kind": pd.Categorical(names)}
    )


def test_a_group_is_never_cut(table):
    rows = [piece["row"].tolist() for piece in pieces.whole_groups(table, itemgetter("key"))]
    assert rows == [[1, 4, 8], [0, 2, 3, 5, 6], [9], [7]]


def test_keys_that_fall_only_between_two_pieces_are_sorted():
    table = pd.DataFrame({"key": [4, 5, 6, 1, 2, 3]})
    assert pieces.sorted_table(table, "key")["key"].tolist() == [1, 2, 3, 4, 5, 6]


def test_tables_are_sorted_filtered_and_stacked_as_by_pandas(table):
    expected = table.sort_values("key", kind="stable", ignore_index=True)
    pd.testing.assert_frame_equal(pieces.sorted_table(table, "key"), expected)
    expected = table[table["key"] != 5].reset_index(drop=True)
    pd.testing.assert_frame_equal(pieces.rows_where(table, lambda p: p["key"] != 5), expected)
    assert pieces.rows_where(table, lambda p: p["key"] < 0).empty
    tables = [table, pd.DataFrame({"key": [0.5], "flag": [True]})]
    pd.testing.assert_frame_equal(
        pieces.stacked_tables(tables), pd.concat(tables, ignore_index=True)
    )


@pytest.mark.parametrize("decimals", [0, 9])
def test_statistics_are_those_of_numpy_to_the_last_digit(decimals, monkeypatch):
    monkeypatch.setattr(spill, "ROWS_IN_A_PIECE", 150)
    random = np.random.default_rng(0)
    values = random.normal(0, 3, 3001).round(decimals)
    weights = random.uniform(0, 1, len(values))
    shares = np.array([0, 1e-4, 1 / 8, 1 / 3, 0.5, 0.9999, 1])
    assert long_arrays.weighted_mean(values, weights) == np.average(values, weights=weights)
    assert long_arrays.sd(values) == values.std(ddof=1)
    assert long_arrays.quantiles(values, shares).tolist() == np.quantile(values, shares).tolist()
    assert long_arrays.rms(values) == np.sqrt(np.mean(values**2))
    assert long_arrays.median(values) == np.median(values)
    assert long_arrays.median(values[1:]) == np.median(values[1:])
    assert long_arrays.largest(values, 151).tolist() == np.sort(values)[-151:].tolist()
    values[::7] = np.nan
    assert long_arrays.mean_of_known(values) == np.nanmean(values)
