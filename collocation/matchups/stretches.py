"""Cutting a long table of pairs into pieces that no match-up and no repeated sounding crosses."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ghgval.products.base.arrays import Ints
from ghgval.products.base.pieces import pieces, whole_groups
from ghgval.products.base.spill import is_long
from ghgval.products.datamodel.times import MS_PER_DAY

#: The labels of days are this far apart from one site to the next, which no record can fill.
_DAYS_OF_A_SITE = 2**32


def whole_stretches(pairs: pd.DataFrame, site_count: int, gap_ms: int) -> Iterator[pd.DataFrame]:
    """Cut pairs between products, between sites, and between two days that a gap in time parts.

    Args:
        pairs: The pair table of all products against one reference.
        site_count: The number of the reference's sites.
        gap_ms: Successive pairs of a product and a site that are no further apart stay together.

    Yields:
        Pieces in order of product, site and time. Within each, the pairs keep their order. There is
        only one if the pairs are few, or if a site has several targets or instruments, since
        match-ups are then numbered across the sites.
    """
    if not is_long(len(pairs)) or not _has_one_series_at_each_site(pairs):
        yield pairs
        return
    first_days = _first_days(pairs, site_count, gap_ms)
    yield from whole_groups(pairs, partial(_stretch, first_days, site_count))


def _has_one_series_at_each_site(pairs: pd.DataFrame) -> bool:
    if "instrument" in pairs:
        return False
    return all((piece["target"] == piece["site"]).all() for piece in pieces(pairs))


def _site_day(pairs: pd.DataFrame, site_count: int) -> Ints:
    """Label each pair by its product, site and day, so that the labels rise in that order."""
    series = pairs["product"].to_numpy(dtype=np.int64) * site_count + pairs["site"].to_numpy()
    day = pairs["time_ms"].to_numpy() // MS_PER_DAY
    return np.asarray(series * _DAYS_OF_A_SITE + _DAYS_OF_A_SITE // 2 + day)


def _first_days(pairs: pd.DataFrame, site_count: int, gap_ms: int) -> Ints:
    """List the `_site_day` with which each stretch begins."""
    spans = pd.concat(
        piece["time_ms"].groupby(_site_day(piece, site_count)).agg(["min", "max"])
        for piece in pieces(pairs)
    )
    spans = spans.groupby(level=0).agg({"min": "min", "max": "max"})
    days: Ints = spans.index.to_numpy()
    follows_gap = spans["min"].to_numpy()[1:] - spans["max"].to_numpy()[:-1] > gap_ms
    is_new_site = np.diff(days // _DAYS_OF_A_SITE) > 0
    return np.extract(np.append(True, follows_gap | is_new_site), days)


def _stretch(first_days: Ints, site_count: int, pairs: pd.DataFrame) -> Ints:
    return np.searchsorted(first_days, _site_day(pairs, site_count), side="right")
