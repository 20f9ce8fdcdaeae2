"""Telling which soundings of different products are the same. Ids alone cannot be trusted.

Some products number their rows, so that one lost row shifts every later id to another sounding.
"""

from collections import Counter
from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ghgval.collocation.duplicates import SAME_INSTANT_MS, clusters, position_key
from ghgval.collocation.geometry import arc_km, unit_vectors
from ghgval.products.base.arrays import Flags, Ints
from ghgval.products.base.pieces import joined_array, joined_table, pieces, whole_groups, whole_keys
from ghgval.products.datamodel.sounding_ids import lacks_id

#: Products may time and place one sounding a little differently, as by leap seconds or by a
#: correction of the pointing. Equal ids are one sounding only within these limits.
SAME_ID_MS = 60_000
_SAME_ID_KM = 20.0
#: Ids are not trusted at all if time or place contradicts more than this share of them.
_MAX_CONTRADICTED = 0.01
_NEEDED = ["piece", "product", "target", "time_ms", "latitude", "longitude", "sounding_id"]


class Labels(NamedTuple):
    """A label for each pair, which the products' copies of one sounding and target share."""

    labels: Ints
    #: Whether the labels can be relied on to find the soundings that the products have in common.
    reliable: bool


def label_soundings(pairs: pd.DataFrame) -> Labels:
    """Label soundings by their ids where time and place agree, and else by time and place alone.

    Args:
        pairs: The pair table of several products against one reference. Its further column `piece`
            never falls, and is equal for pairs of one target that are `SAME_ID_MS` apart or less.

    Returns:
        The labels. They are not reliable if a product lacks ids, or if neither the ids nor the
        exact times and places tell which soundings are the same.
    """
    pairs = pairs[_NEEDED]
    if any(lacks_id(piece).any() for piece in pieces(pairs)):
        places = (labels for _, labels in _pieces_by_place(pairs))
        return Labels(joined_array(places, len(pairs), np.int64), reliable=False)

    found: Counter[str] = Counter()
    labels = joined_table(_labels_of_both_kinds(pairs, found), len(pairs))
    claimed = _count_shared_ids(pairs)
    contradicted = claimed - found["confirmed"]
    if contradicted <= _MAX_CONTRADICTED * claimed and found["by_id"] >= found["by_place"]:
        return Labels(labels["by_id"].to_numpy(), reliable=True)
    finds_most = found["by_place"] >= found["by_id"] and found["in_one_place"] >= claimed / 2
    return Labels(labels["by_place"].to_numpy(), reliable=finds_most)


def _pieces_by_place(pairs: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, Ints]]:
    """Yield each piece, with labels by target, time and place that no other piece has."""
    first_label = 0
    for piece in whole_groups(pairs, itemgetter("piece")):
        keys = [piece["target"].to_numpy(), position_key(piece)]
        labels = first_label + clusters(keys, piece["time_ms"].to_numpy(), SAME_INSTANT_MS)
        first_label = labels.max() + 1
        yield piece, labels


def _labels_of_both_kinds(pairs: pd.DataFrame, found: Counter[str]) -> Iterator[pd.DataFrame]:
    """Yield the labels `by_id` and `by_place` piece by piece, and count what they find.

    Args:
        pairs: The pairs, all of which have ids.
        found: The counts that are added to. `confirmed` and `in_one_place` are the pairs that share
            their label of that kind with another product. `by_id` and `by_place` are the first
            product's soundings among those.
    """
    first_product = min(piece["product"].min() for piece in pieces(pairs))
    first_label = 0
    for piece, by_place in _pieces_by_place(pairs):
        product = piece["product"].to_numpy()
        keys = [piece["target"].to_numpy(), pd.factorize(piece["sounding_id"])[0]]
        by_id = _split_by_place(clusters(keys, piece["time_ms"].to_numpy(), SAME_ID_MS), piece)
        is_confirmed = _is_shared(by_id, product)
        is_in_one_place = _is_shared(by_place, product)
        found["confirmed"] += int(is_confirmed.sum())
        found["in_one_place"] += int(is_in_one_place.sum())
        # Soundings at one time and place count once, since only their ids could tell them apart.
        found["by_id"] += len(np.unique(by_place[is_confirmed & (product == first_product)]))
        found["by_place"] += len(np.unique(by_place[is_in_one_place & (product == first_product)]))
        yield pd.DataFrame({"by_id": first_label + by_id, "by_place": by_place})
        first_label += by_id.max() + 1


def _count_shared_ids(pairs: pd.DataFrame) -> int:
    """Count the pairs whose id another product has too, at whatever time and place."""
    count = 0
    for piece in whole_keys(pairs[["sounding_id", "product"]], "sounding_id"):
        ids = pd.factorize(piece["sounding_id"])[0]
        count += int(_is_shared(ids, piece["product"].to_numpy()).sum())
    return count


def _split_by_place(labels: Ints, pairs: pd.DataFrame) -> Ints:
    """Give a label of its own to each pair that lies far from the first with its label."""
    position = unit_vectors(pairs["latitude"].to_numpy(), pairs["longitude"].to_numpy())
    first = np.unique(labels, return_index=True)[1][labels]
    is_far = arc_km(np.linalg.norm(position - position[first], axis=1)) > _SAME_ID_KM
    return np.where(is_far, labels.max() + np.cumsum(is_far), labels)


def _is_shared(labels: Ints, product: Ints) -> Flags:
    """Tell for each pair whether another product has its label too."""
    labels = labels - labels.min()
    has_label = np.zeros((labels.max() + 1, product.max() + 1), dtype=bool)
    has_label[labels, product] = True
    return np.asarray(has_label.sum(axis=1)[labels] > 1)
