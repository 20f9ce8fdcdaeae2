import numpy as np
import pandas as pd
import pytest

from ghgval.validate.stats.bootstrap import RESAMPLES, mean_interval
from ghgval.validate.stats.cell import Cell, numbered_names, rows_by


def test_cells_hold_the_rows_that_pandas_groups_in_the_same_order():
    random = np.random.default_rng(0)
    columns = {"layer": random.choice(["UT", "LS"], 60), "band": random.choice([5, 0, 2], 60)}
    table = pd.DataFrame(columns | {"value": random.random(60)}, index=random.permutation(60))
    whole = Cell(table)
    ours = [whole.part(rows)["value"].tolist() for rows in rows_by(whole, ["layer", "band"])]
    assert ours == [group["value"].tolist() for _, group in table.groupby(["layer", "band"])]


def test_names_are_numbered_in_alphabetical_order():
    names, numbers = numbered_names(pd.Series(["paris", "bremen", "paris", "lauder"]))
    assert names == ["bremen", "lauder", "paris"]
    assert numbers.tolist() == [2, 0, 2, 1]


@pytest.mark.parametrize("count", [6, 128, 129, 300])
def test_kept_resamples_are_those_that_the_seed_gives(count):
    random = np.random.default_rng(count)
    values = random.normal(size=count)
    weights = random.integers(1, 9, count).astype(float)
    effective = weights.sum() ** 2 / np.sum(weights**2)
    for seed in (1, 2, 1):
        drawn = np.random.default_rng(seed).integers(count, size=(RESAMPLES, count))
        means = np.average(values[drawn], weights=weights[drawn], axis=1)
        expected = means.std() * np.sqrt(effective / (effective - 1))
        interval = mean_interval(values, np.arange(count), np.zeros(count), 1.0, seed, weights)
        assert interval.standard_error == pytest.approx(expected, rel=1e-10)
