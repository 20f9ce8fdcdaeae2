"""The batches of a retrieval cover every row of every file once."""

from pathlib import Path

import numpy as np
import pandas as pd

from ghgval.retrieval.batches import Batch
from ghgval.validate.engine.planning import Batches


def test_batches_follow_the_files_each_with_its_own_ancillary_rows():
    ancillary = pd.DataFrame({"cloud_flag": [0.0, 1.0, 0.0]}, index=[3, 14, 20])
    batches = Batches()
    for name, ids in (("a", np.arange(10, 15)), ("b", np.array([20, 21, 3, 3]))):
        batches.add_file(Batch(Path(name), slice(0, 16), ancillary), ids)
    found = [(each.path.name, each.rows, each.ancillary.index.tolist()) for each in batches]
    assert found == [("a", slice(0, 4), []), ("a", slice(4, 8), [14]), ("b", slice(0, 4), [3, 20])]
