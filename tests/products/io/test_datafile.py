"""What `DataFile` promises to the author of a reader."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ghgval.products import InputError
from ghgval.products.io.opening import open_single


@pytest.fixture
def file(tmp_path):
    with h5py.File(tmp_path / "day.h5", "w") as written:
        written["packed"] = np.array([50, -1, 100], dtype=np.int16)
        written["packed"].attrs.update(scale_factor=np.float32(0.01), add_offset=400, _FillValue=-1)
        written["long"] = np.arange(10_000)
        written["Sounding_altitude"] = [0]
        written["Retrieval/psurf"] = [0]
        written["Retrieval/wind"] = [0]
        written["Meteorology/wind"] = [0]
        written["site"] = np.array([list("ab "), list("cde")], dtype="S1")
    with open_single(tmp_path / "day.h5") as opened:
        yield opened


def test_numbers_are_unpacked_exactly_and_fills_are_missing(file):
    assert_array_equal(file.numbers("packed"), [400.5, np.nan, 401])


def test_rows_that_lie_far_apart_are_read_in_order(file):
    rows = [3, 5, 4000, 9998, 9999]
    assert file.rows("long", np.array(rows)).tolist() == rows


def test_characters_are_joined_into_labels(file):
    assert file.text("site").tolist() == ["ab", "cde"]


def test_a_variable_is_found_with_its_groups_flattened(file):
    assert file.find("absent", "Sounding/altitude") == "Sounding_altitude"
    assert file.find("Retrieval") is None


def test_a_user_may_leave_out_the_group_unless_that_is_ambiguous(file):
    assert file.lookup("PSurf") == "Retrieval/psurf"
    with pytest.raises(InputError, match="may be any of Meteorology/wind, Retrieval/wind"):
        file.lookup("wind")
    with pytest.raises(InputError, match=r"Did you mean 'packed'\?$"):
        file.lookup("pecked")


def test_unsigned_numbers_in_a_signed_type_and_a_fill_that_is_given_as_text(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as written:
        written["unsigned"] = np.array([41_000, 65_535, 7], dtype=np.uint16).view(np.int16)
        written["unsigned"].attrs.update(_Unsigned="true", _FillValue=np.int16(-1))
        written["filled"] = [410.0, 500.0]
        written["filled"].attrs["missing_value"] = "500.0"
    with open_single(tmp_path / "a.h5") as file:
        assert_array_equal(file.numbers("unsigned"), [41_000, np.nan, 7])
        assert_array_equal(file.numbers("filled"), [410, np.nan])


@pytest.mark.parametrize("fill", [np.inf, -np.inf, np.nan, 409.0, 412.0, -999.99])
def test_a_fill_masks_itself_and_nothing_else(tmp_path, fill):
    with h5py.File(tmp_path / "a.h5", "w") as written:
        written["xco2"] = np.array([410, fill, 411], dtype=np.float32)
        written["xco2"].attrs["_FillValue"] = fill
    with open_single(tmp_path / "a.h5") as file:
        assert_array_equal(file.numbers("xco2"), [410, np.nan, 411])
