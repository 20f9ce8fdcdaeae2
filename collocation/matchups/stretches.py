"""Cutting a long table of pairs into pieces that no match-up and no repeated sounding crosses."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ghgval.products.base.arrays import Ints
from ghgval.products.base.pieces import RowFunction, pieces, whole_groups
from ghgval.products.base.spill import is_long
from ghgval.products.datamodel.times import MS_PER_DAY

#: The labels of days are this far apart from one series to the next, which no record can fill.
_DAYS_OF_A_SERIES = 2**32


def whole_stretches(
    pairs: pd.DataFrame, series_of: RowFunction, gap_ms: int
) -> Iterator[pd.DataFrame]:
    """Cut pairs between series, and between two days that a gap in time parts.

    Args:
        pairs: The pair table of all products against one reference.
        series_of: Numbers each pair's series, which is a site, or a product at a site.
        gap_ms: Successive pairs of a series that are no further apart stay together.

    Yields:
        Pieces in order of series and time. Within each, the pairs keep their order. There is
        only one if the pairs are few, or if a site has several targets or instruments, since
        match-ups are then numbered across the sites.
    """
    if not is_long(len(pairs)) or not _has_one_series_at_each_site(pairs):
        yield pairs
        return
    first_days = _first_days(pairs, series_of, gap_ms)
    yield from whole_groups(pairs, partial(_stretch, first_days, series_of))


def _has_one_series_at_each_site(pairs: pd.DataFrame) -> bool:
    if "instrument" in pairs:
        return False
    return all((piece["target"] == piece["site"]).all() for piece in pieces(pairs))


def _series_day(pairs: pd.DataFrame, series_of: RowFunction) -> Ints:
    """Label each pair by its series and day, so that the labels rise in that order."""
    series = np.asarray(series_of(pairs), dtype=np.int64)
    day = pairs["time_ms"].to_numpy() // MS_PER_DAY
    return np.asarray(series * _DAYS_OF_A_SERIES + _DAYS_OF_A_SERIES // 2 + day)


def _first_days(pairs: pd.DataFrame, series_of: RowFunction, gap_ms: int) -> Ints:
    """List the `_series_day` with which each stretch begins."""
    spans = pd.concat(
        piece["time_ms"].groupby(_series_day(piece, series_of)).agg(["min", "max"])
        for piece in pieces(pairs)
    )
    spans = spans.groupby(level=0).agg({"min": "min", "max": "max"})
    days: Ints = spans.index.to_numpy()
    follows_gap = spans["min"].to_numpy()[1:] - spans["max"].to_numpy()[:-1] > gap_ms
    is_new_series = np.diff(days // _DAYS_OF_A_SERIES) > 0
    return np.extract(np.append(True, follows_gap | is_new_series), days)


def _stretch(first_days: Ints, series_of: RowFunction, pairs: pd.DataFrame) -> Ints:
    return np.searchsorted(first_days, _series_day(pairs, series_of), side="right")
