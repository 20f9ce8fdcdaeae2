"""The soundings that changed most between two versions, for a developer to look up."""

from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from ghgval.products.base.pieces import (
    row_numbers,
    stacked_tables,
    whole_groups,
    whole_keys,
    with_columns,
)
from ghgval.products.datamodel.sounding_ids import NO_ID
from ghgval.products.datamodel.times import iso
from ghgval.validate.compare.common_sample import CommonSample
from ghgval.validate.compare.series import LEVEL_FLIGHT, PairedSeries
from ghgval.validate.compare.versions import Matched

MAX_LISTED = 10
#: The columns of the pairs by which a sounding is looked up.
_NAMING = ["file", "row", "sounding_id", "time_ms", "site", "own_row"]


def largest_changes(
    common: CommonSample, all_series: Sequence[PairedSeries], resolution: float
) -> list[dict[str, Any]]:
    """List the soundings of one version whose difference from the reference changed most.

    Where versions share only match-ups, and for the layers of a profile, the change is known only
    for a whole match-up. It is then listed under its sounding that is furthest off.

    Args:
        common: The common sample of the baseline and that version.
        all_series: The two lined up.
        resolution: A smaller change, in ppm or ppb, is not listed.
    """
    collocated = [series for series in all_series if series.comparison != LEVEL_FLIGHT]
    if not collocated:
        return []
    first, other = common.shares
    if len(collocated) == 1 and common.sample == "common soundings":
        parts = _sounding_changes(first.pairs, other.pairs)
        table = pd.concat(_largest(part, resolution) for part in parts).sort_values("position")
    else:
        changes = pd.concat(map(_matchup_changes, collocated))
        table = _furthest_off(other.pairs).merge(changes, on="group")
    return [_entry(row, other.own) for row in _largest(table, resolution).to_dict("records")]


def _largest(changes: pd.DataFrame, resolution: float) -> pd.DataFrame:
    """Keep the largest changes, one for each sounding. Of equal ones the first is taken."""
    table = changes.assign(size=(changes["value"] - changes["baseline"]).abs())
    table = table[table["size"] > resolution].sort_values("size", ascending=False, kind="stable")
    return table.drop_duplicates(["file", "row"]).head(MAX_LISTED)


def _sounding_changes(before: pd.DataFrame, after: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Yield the later pairs in pieces, each with its `baseline` and a `position` for its order."""
    names = [*_NAMING, "sounding", "difference"]
    both = stacked_tables([before[names], after[names]])
    for piece in whole_keys(with_columns(both, position=row_numbers(len(both))), "sounding"):
        is_earlier = piece["position"] < len(before)
        earlier = piece[is_earlier].groupby("sounding")["difference"].mean()
        later = piece[~is_earlier].rename(columns={"difference": "value"})
        yield later.assign(baseline=later["sounding"].map(earlier), layer=None)


def _furthest_off(pairs: pd.DataFrame) -> pd.DataFrame:
    """Pick the pair with the largest difference in each match-up."""
    parts = whole_groups(pairs[[*_NAMING, "group", "difference"]], itemgetter("group"))
    return pd.concat(p.loc[p["difference"].abs().groupby(p["group"]).idxmax()] for p in parts)


def _matchup_changes(series: PairedSeries) -> pd.DataFrame:
    table = pd.DataFrame(
        {"group": series.after["group"], "baseline": series.old, "value": series.new}
    )
    return table.assign(layer=pd.Series([series.layer] * len(table), dtype=object))


def _entry(row: dict[Any, Any], version: Matched) -> dict[str, Any]:
    is_stored = row["own_row"] >= 0
    return {
        "file": version.file_names[row["file"]] if is_stored else None,
        "row": row["row"],
        "sounding_id": None if row["sounding_id"] in (NO_ID, "") else str(row["sounding_id"]),
        "time": iso(np.datetime64(row["time_ms"], "ms")),
        "site": version.site_names[row["site"]],
        "layer": row["layer"],
        "baseline": row["baseline"],
        "value": row["value"],
        "change": row["value"] - row["baseline"],
    }
