"""Statistics of match-ups, cell by cell."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ghgval.products.result import SEASONS
from ghgval.products.times import MS_PER_DAY
from ghgval.validate import metrics
from ghgval.validate.bootstrap import mean_interval
from ghgval.validate.study import Statistics

GROUPINGS: tuple[tuple[str, ...], ...] = (
    (),
    ("site",),
    ("band",),
    ("season",),
    ("band", "season"),
    ("site", "season"),
)


def classify(matchups: pd.DataFrame, edges: Sequence[float]) -> pd.DataFrame:
    """Add the numbers of each match-up's `band` and `season`. A band includes its southern edge."""
    latitude = matchups["reference_latitude"].to_numpy().round(7)
    months = matchups["time_ms"].to_numpy().astype("datetime64[ms]").astype("datetime64[M]")
    return matchups.assign(
        band=np.searchsorted(edges[1:-1], latitude, side="right"),
        season=(months.astype(np.int64) + 1) % 12 // 3,
    )


def cells(
    matchups: pd.DataFrame, site_names: Sequence[str], edges: Sequence[float]
) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """The keys and the match-ups of each cell of the standard groupings that has any."""
    for grouping in GROUPINGS:
        for numbers, cell in matchups.groupby(list(grouping)) if grouping else [((), matchups)]:
            at: dict[str, Any] = dict(zip(grouping, numbers, strict=True))
            keys = {
                "site": site_names[at["site"]] if "site" in at else None,
                "latitude_band": list(edges[at["band"] : at["band"] + 2]) if "band" in at else None,
                "season": SEASONS[at["season"]] if "season" in at else None,
                "layer": None,
            }
            yield keys, cell


def describe(cell: pd.DataFrame, settings: Statistics) -> dict[str, Any]:
    """All figures for one cell. Each match-up counts once, however many soundings it has."""
    difference, reference, product = (
        cell[name].to_numpy() for name in ("difference", "reference_value", "product_value")
    )
    day = cell["time_ms"].to_numpy() / MS_PER_DAY
    interval = mean_interval(
        difference, cell["site"].to_numpy(), day, settings.block_days, settings.seed
    )
    errors = (cell[["product_uncertainty", "reference_uncertainty"]] ** 2).mean().to_numpy()
    ratio = errors[0] / errors[1] if (errors > 0).all() else 1.0
    slope, intercept = metrics.deming(reference, product, ratio)
    return {
        "n": len(cell),
        "n_soundings": cell["n_soundings"].sum(),
        "bias": difference.mean(),
        "bias_ci": interval.bounds,
        "median": np.median(difference),
        "sd": metrics.sd(difference),
        "robust_sd": metrics.robust_sd(difference),
        "rmse": metrics.rmse(difference),
        "r": metrics.correlation(reference, product),
        "slope": slope,
        "intercept": intercept,
        "bias_unadjusted": cell["difference_unadjusted"].mean(),
        "n_sites": cell["site"].nunique(),
        "n_blocks": interval.blocks,
        "block_days": interval.block_days,
    }
