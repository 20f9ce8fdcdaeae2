"""The scatter of single soundings within their match-ups, which a match-up's mean hides."""

from collections.abc import Iterator
from operator import itemgetter

import numpy as np
import pandas as pd

from ghgval.products.base.long_arrays import median, rms
from ghgval.products.base.pieces import (
    computed_array,
    each_group,
    joined_table,
    rows_where,
    whole_groups,
)
from ghgval.validate.compare.changes import Row, size_row
from ghgval.validate.compare.common_sample import Share
from ghgval.validate.stats.metrics import MAD_TO_SD

#: The factors by which the robust scatter, or the plain one, may grow: overall, and at one site.
_MAX_GROWTH = {"robust": 1.25, "plain": 2.0}
_MAX_GROWTH_AT_SITE = {"robust": 1.5, "plain": 4.0}
#: The robust scatter of n values is uncertain by about 1.2 / √n. This many of those are added.
_Z_THRESHOLD = 5.0
_MIN_SOUNDINGS = 20


def changed_sounding_scatter(first: Share, other: Share, resolution: float) -> Iterator[Row]:
    """Yield the parts of a row of `changes` wherever the soundings scatter much more, or less."""
    if first.pairs.empty or other.pairs.empty:
        return
    old = _anomalies(first.pairs)
    new = _anomalies(other.pairs)
    whole = _changed(old, new, _MAX_GROWTH, resolution)
    if whole:
        yield whole
    old_at = each_group(old, itemgetter("site"))
    new_at = each_group(new, itemgetter("site"))
    for site in sorted(old_at.keys() & new_at.keys()):
        row = _changed(old_at[site], new_at[site], _MAX_GROWTH_AT_SITE, resolution)
        if row and not (whole and whole["verdict"] == row["verdict"]):
            yield row | {"site": first.own.site_names[site]}


def _anomalies(pairs: pd.DataFrame) -> pd.DataFrame:
    """Give the `site` and the `anomaly` of the soundings that are not alone in their match-up."""
    parts = whole_groups(pairs[["matchup", "site", "difference"]], itemgetter("matchup"))
    table = joined_table(map(_without_means, parts), len(pairs))
    return rows_where(table, lambda piece: piece["count"] > 1)


def _without_means(pairs: pd.DataFrame) -> pd.DataFrame:
    """Subtract each match-up's mean from its soundings."""
    by_matchup = pairs.groupby("matchup")["difference"]
    count = by_matchup.transform("size")
    anomaly = pairs["difference"] - by_matchup.transform("mean")
    # Taking out the mean of n soundings leaves them (n - 1) / n of their variance.
    unbiased = anomaly * np.sqrt(count / (count - 1).clip(lower=1))
    return pd.DataFrame({"site": pairs["site"], "anomaly": unbiased, "count": count})


def _changed(
    old: pd.DataFrame, new: pd.DataFrame, max_growth: dict[str, float], resolution: float
) -> Row | None:
    count = min(len(old), len(new))
    if count < _MIN_SOUNDINGS:
        return None
    sides = [table["anomaly"].to_numpy() for table in (old, new)]
    plain = [rms(side) for side in sides]
    robust = [MAD_TO_SD * median(computed_array(side, np.abs)) for side in sides]
    by_chance = 1 + _Z_THRESHOLD * 1.2 / np.sqrt(count)
    for kind, (before, after) in (("robust", robust), ("plain", plain)):
        limit = max_growth[kind] * by_chance * max(min(before, after), resolution)
        if max(before, after) > limit:
            return size_row("sounding_sd", count, before, after, is_worse=after > before)
    return None
