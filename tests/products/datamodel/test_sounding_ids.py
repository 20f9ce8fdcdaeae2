"""Ids become numbers only where nothing of their text is lost."""

import numpy as np
import pandas as pd
import pytest

from ghgval.products.datamodel.sounding_ids import id_texts, lacks_id, number_ids, with_like_ids


@pytest.mark.parametrize("dtype", [str, bytes, object])
def test_whole_numbers_and_missing_ids_give_their_text_back(dtype):
    texts = ["2015010112345678", "", "0", "-12", "9223372036854775807"]
    numbers = number_ids([np.array(texts[:2], dtype), np.array(texts[2:], dtype)], 5)
    assert numbers[[0, 2, 3]].tolist() == [2015010112345678, 0, -12]
    assert id_texts(numbers).tolist() == texts
    assert np.flatnonzero(lacks_id(pd.DataFrame({"sounding_id": numbers}))).tolist() == [1]


@pytest.mark.parametrize(
    "odd", ["007", "+7", " 7", "1_0", "7.0", "a7", "-0", str(2**63), str(-(2**63)), 2**63, 7.0]
)
def test_any_other_id_must_stay_text(odd):
    assert number_ids([np.array([1]), np.array([odd])], 2) is None


def test_numbers_become_text_beside_text():
    numbers = pd.DataFrame({"sounding_id": number_ids([np.array(["12", ""])], 2)})
    tables = with_like_ids([numbers, pd.DataFrame({"sounding_id": ["a"]})])
    assert pd.concat(tables)["sounding_id"].tolist() == ["12", "", "a"]
