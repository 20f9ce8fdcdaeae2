"""A long table is written in pieces, which must not show in the file."""

import numpy as np
import pandas as pd

from ghgval.products.result import tables


def test_pieces_give_what_pandas_writes_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_CSV_ROWS_AT_A_TIME", 3)
    values = [0.0, -0.0, np.nan, 1 / 3, 1 / 3, np.inf, 4e-20]
    table = pd.DataFrame({"site": list("ab,defé"), "value": values, "n": range(7)})
    table["remark"] = ['say "no"', None, "two\nlines", "", " ", "x", "x"]
    table["mixed"] = pd.Series([1, True, 1.0, None, "1", [1, 2], 1 / 3], dtype=object)
    table["flag"] = table["n"] > 3
    tables.write_csv(table, tmp_path / "t.csv")
    expected = table.to_csv(index=False, float_format="%.10g", lineterminator="\n")
    assert (tmp_path / "t.csv").read_text(encoding="utf-8") == expected
