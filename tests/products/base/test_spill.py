"""Tables that are kept on disk hold what was put into them."""

import tempfile

import numpy as np
import pandas as pd
import pytest

from ghgval.products import InputError
from ghgval.products.base import spill


@pytest.fixture(autouse=True)
def _everything_is_long(monkeypatch):
    monkeypatch.setattr(spill, "BYTES_IN_MEMORY", 0)
    monkeypatch.setattr(spill, "ROWS_IN_A_PIECE", 3)


def test_parts_of_different_types_and_columns_are_joined():
    table = spill.GrowingTable()
    table.append({"id": np.array(["a"]), "flag": np.array([1], np.int8)})
    table.append({"id": np.array([], int), "unseen": np.array([])})
    table.append({"id": np.array(["long", "b"]), "value": np.array([2.5, 3.5])})
    joined = pd.DataFrame(table.joined(), copy=False)
    spill.release_memory()
    expected = {"id": ["a", "long", "b"], "flag": [1, np.nan, np.nan], "value": [np.nan, 2.5, 3.5]}
    pd.testing.assert_frame_equal(joined, pd.DataFrame(expected))


def test_a_temporary_folder_that_cannot_be_written_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    with pytest.raises(InputError, match=r"absent: a long table .* TMPDIR"):
        spill.Scratch().keep(np.zeros(3))
