"""Deciding which pairs are used, and which of them make one match-up."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from operator import itemgetter
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ghgval.collocation.criteria import Criteria
from ghgval.collocation.drop_reasons import DropReason, tally
from ghgval.collocation.duplicates import (
    SAME_INSTANT_MS,
    clusters,
    repeats_from_other_files,
    sounding_key,
)
from ghgval.collocation.matchups.stretches import whole_stretches
from ghgval.collocation.same_sounding import SAME_ID_MS, label_soundings
from ghgval.products.base.arrays import Array, Flags, Floats, Ints
from ghgval.products.base.pieces import (
    array_pieces,
    count_labels,
    joined_array,
    joined_by_label,
    joined_table,
    pieces,
    take_rows,
    whole_groups,
    with_columns,
)
from ghgval.products.datamodel.sounding_ids import has_number_ids, lacks_id
from ghgval.products.datamodel.times import MS_PER_DAY

#: Soundings of one target belong to one overpass until there is a gap longer than this.
OVERPASS_GAP_MS = 30 * 60_000
#: Whether each product keeps all its pairs, or only the soundings or match-ups that all have.
Sample = Literal["own", "common soundings", "common match-ups"]

#: Sorting by these makes the result independent of the order in which the files were read.
_SORT_ORDER = ("product", "site", "target", "time_ms")
_SORT_ORDER_OF_TIES = ("latitude", "longitude", "product_unadjusted", "file")
#: The columns that decide which pairs are averaged together.
_GROUPED_BY = ("product", "target", "time_ms", "instrument", "sounding")


class _Rules(NamedTuple):
    """The arguments of `select_pairs`, and what a piece cannot tell of the whole table."""

    file_names: Sequence[str]
    min_soundings: Ints
    criteria: Criteria
    common_to: Sequence[int]
    product_count: int
    products_without_ids: set[int]


def select_pairs(
    pairs: pd.DataFrame,
    file_names: Sequence[str],
    min_soundings: Ints,
    criteria: Criteria,
    common_to: Sequence[int] = (),
) -> tuple[pd.DataFrame, Sample]:
    """Decide which pairs are used, and group them into match-ups.

    A pair is dropped at the first of these tests that it fails: an exclusion covers it; it repeats
    a sounding of an earlier file; not every product has its sounding; its match-up has too few
    soundings; not every product has its match-up; it is not the nearest of its match-up, if only
    that one is wanted.

    Args:
        pairs: The pair table of all products against one reference, with `product` and `file`.
        file_names: The name of the file that each number in `file` stands for.
        min_soundings: For each site, the least number of soundings in a match-up.
        criteria: The study's criteria.
        common_to: The numbers of the products that are put on a common sample, if two or more.

    Returns:
        All the pairs, sorted, with the columns that `pair_table` declares for the selection; and
        the kind of sample that was taken.

    Raises:
        InputError: Two files of a product give different values for the same sounding.
    """
    product_count = max(piece["product"].max() for piece in pieces(pairs)) + 1
    without_ids = _products_without_ids(pairs)
    rules = _Rules(file_names, min_soundings, criteria, common_to, product_count, without_ids)
    if len(common_to) > 1:
        return _select_common(pairs, rules)
    series_of = partial(_product_at_site, len(min_soundings))
    stretches = whole_stretches(pairs, series_of, _gap_ms(criteria))
    screened = (_screened(piece, rules) for piece in stretches)
    return joined_table(_grouped_pieces(screened, rules, "own"), len(pairs)), "own"


def _product_at_site(site_count: int, pairs: pd.DataFrame) -> Ints:
    return np.asarray(pairs["product"].to_numpy(np.int64) * site_count + pairs["site"].to_numpy())


def _gap_ms(criteria: Criteria) -> int:
    """Give the longest time across which two days' pairs may be one match-up, or one sounding."""
    return OVERPASS_GAP_MS if criteria.average == "overpass" else SAME_INSTANT_MS


def _products_without_ids(pairs: pd.DataFrame) -> set[int]:
    """Find the products of which some sounding has no id."""
    products: set[int] = set()
    for piece in pieces(pairs):
        products.update(np.unique(piece["product"].to_numpy()[lacks_id(piece)]))
    return products


def _select_common(pairs: pd.DataFrame, rules: _Rules) -> tuple[pd.DataFrame, Sample]:
    """Select a common sample. Its kind is decided on all pieces, before any of them is grouped."""
    products, counts = count_labels(pairs, itemgetter("product"))
    pairs = joined_table(_screened_together(pairs, rules), len(pairs))
    labels, can_be_told_apart = label_soundings(pairs)
    pairs = with_columns(pairs, sounding=labels)

    sample: Sample = "common match-ups"
    if can_be_told_apart:
        shared_by = joined_array(_products_by_sounding(pairs, rules), len(pairs), np.int64)
        if any(part.max() >= len(rules.common_to) for part in array_pieces(shared_by)):
            sample = "common soundings"
            pairs = with_columns(pairs, shared_by=shared_by)
    grouped = _grouped_pieces(whole_groups(pairs, itemgetter("piece")), rules, sample)
    parts = (piece.drop(columns="piece") for piece in grouped)
    return joined_by_label(parts, "product", products, counts), sample


def _screened_together(pairs: pd.DataFrame, rules: _Rules) -> Iterator[pd.DataFrame]:
    """Screen pieces that hold all products, and number them in the column `piece`."""
    gap_ms = max(_gap_ms(rules.criteria), SAME_ID_MS)
    stretches = whole_stretches(pairs, itemgetter("site"), gap_ms)
    # Single soundings are numbered in the order in which their ids first appear in the whole table.
    for number, piece in enumerate([pairs] if rules.criteria.average == "none" else stretches):
        yield with_columns(_screened(piece, rules), piece=np.full(len(piece), number))


def _products_by_sounding(pairs: pd.DataFrame, rules: _Rules) -> Iterator[Ints]:
    """Count, piece by piece, the products that have each pair's sounding."""
    for piece in whole_groups(pairs, itemgetter("piece")):
        sounding = piece["sounding"].to_numpy()
        product = piece["product"].to_numpy()
        drop_reason = piece["drop_reason"].to_numpy()
        yield _count_products(sounding - sounding.min(), product, drop_reason, rules.common_to)


def _screened(pairs: pd.DataFrame, rules: _Rules) -> pd.DataFrame:
    """Sort a piece, and drop the pairs that are excluded or repeat a sounding."""
    pairs = take_rows(pairs, _sorted_rows(pairs))
    drop_reason = np.full(len(pairs), DropReason.USED, dtype=np.int8)
    is_duplicate, is_replicate = _duplicates_and_replicates(pairs, rules)
    if "exclusion" in pairs:
        _drop(drop_reason, pairs["exclusion"].to_numpy() >= 0, DropReason.EXCLUDED)
    _drop(drop_reason, is_duplicate, DropReason.DUPLICATE)
    return with_columns(pairs, replicate=is_replicate, drop_reason=drop_reason)


def _grouped_pieces(
    screened: Iterable[pd.DataFrame], rules: _Rules, sample: Sample
) -> Iterator[pd.DataFrame]:
    """Group the pairs of each piece, and number the groups throughout."""
    first_group = 0
    for piece in screened:
        grouped, first_group = _grouped(piece, rules, sample, first_group)
        yield grouped


def _grouped(
    pairs: pd.DataFrame, rules: _Rules, sample: Sample, first_group: int
) -> tuple[pd.DataFrame, int]:
    """Group a piece into match-ups, drop those that fail, and give the next piece's first group."""
    criteria = rules.criteria
    common_to = rules.common_to
    product = pairs["product"].to_numpy()
    drop_reason = pairs["drop_reason"].to_numpy(copy=True)
    if sample == "common soundings":
        is_lacking = pairs["shared_by"].to_numpy() < len(common_to)
        _drop(drop_reason, is_lacking, DropReason.NOT_IN_COMMON_SAMPLE)

    in_use = drop_reason == DropReason.USED
    group = _groups(pairs, in_use, criteria, sample)
    counts = _count_soundings(group * rules.product_count + product, in_use)
    is_too_small = counts < rules.min_soundings[pairs["site"]]
    _drop(drop_reason, is_too_small, DropReason.TOO_FEW_SOUNDINGS)

    if sample != "own":
        shared_by = _count_products(group, product, drop_reason, common_to)
        _drop(drop_reason, shared_by < len(common_to), DropReason.NOT_IN_COMMON_SAMPLE)
        if sample == "common match-ups":
            pairs = with_columns(pairs, shared_by=shared_by)
    group[in_use] += first_group
    next_group = int(group[in_use].max(initial=first_group - 1)) + 1
    matchup = group * rules.product_count + product
    if criteria.nearest_sounding:
        in_use = drop_reason == DropReason.USED
        nearest = pairs["distance_km"][in_use].groupby(matchup[in_use]).idxmin()
        _drop(drop_reason, ~pairs.index.isin(nearest), DropReason.NOT_NEAREST)
    return with_columns(pairs, drop_reason=drop_reason, matchup=matchup, group=group), next_group


def count_drop_reasons(pairs: pd.DataFrame) -> Counter[DropReason]:
    """Count the soundings of selected pairs by drop reason, once each however many sites it met."""
    counts: Counter[DropReason] = Counter()
    for piece in whole_groups(pairs[["file", "row", "drop_reason"]], itemgetter("file")):
        furthest = piece.groupby(["file", "row"])["drop_reason"].max()
        counts += tally(furthest.to_numpy(dtype=np.int64))
    return counts


def _sorted_rows(pairs: pd.DataFrame) -> Ints:
    """Give the positions of the pairs in their sorted order. Few need more than the first keys."""
    keys = [pairs[name].to_numpy() for name in _SORT_ORDER]
    order = np.lexsort(keys[::-1])
    is_new = np.zeros(len(order) + 1, dtype=bool)
    is_new[[0, -1]] = True
    for key in keys:
        is_new[1:-1] |= np.diff(key[order]) != 0
    tied = np.flatnonzero(~(is_new[:-1] & is_new[1:]))
    rows = order[tied]
    further_keys = [pairs[name].to_numpy()[rows] for name in _SORT_ORDER_OF_TIES]
    order[tied] = rows[np.lexsort([*further_keys[::-1], np.cumsum(is_new[tied])])]
    return order


def _count_soundings(matchup: Ints, in_use: Flags) -> Floats:
    """Count, for each pair, the pairs in use that its match-up has."""
    return np.asarray(np.bincount(matchup, weights=in_use)[matchup], dtype=float)


def _drop(drop_reason: Array, failed: Flags, reason: DropReason) -> None:
    """Give a reason to the pairs that failed a test, unless they were dropped before."""
    drop_reason[failed & (drop_reason == DropReason.USED)] = reason


def _duplicates_and_replicates(pairs: pd.DataFrame, rules: _Rules) -> tuple[Flags, Flags]:
    """Flag the pairs that repeat a sounding of an earlier file, or of their own file."""
    time_ms = pairs["time_ms"].to_numpy()
    if has_number_ids(pairs) and not rules.products_without_ids:
        key = pairs["sounding_id"].to_numpy()
    else:
        key = sounding_key(pairs, rules.products_without_ids)
    identity = [pairs["product"].to_numpy(), pairs["target"].to_numpy(), key]
    identity += _instrument_keys(pairs)
    same = clusters(identity, time_ms, SAME_INSTANT_MS)
    # Only the few pairs that share their label need a closer look.
    rows = np.flatnonzero((np.bincount(same) > 1)[same])
    same = np.unique(same[rows], return_inverse=True)[1]
    file = pairs["file"].to_numpy()[rows]
    value = pairs["product_unadjusted"].to_numpy()[rows]
    is_duplicate = np.zeros(len(pairs), dtype=bool)
    is_duplicate[rows] = repeats_from_other_files(
        same, file, value, time_ms[rows], rules.file_names
    )
    is_replicate = np.zeros(len(pairs), dtype=bool)
    is_replicate[rows] = pd.DataFrame({"same": same, "file": file, "value": value}).duplicated()
    return is_duplicate, is_replicate


def _instrument_keys(pairs: pd.DataFrame) -> list[Ints]:
    """Give a key that keeps a product's stations apart, if any product has more than one.

    Products of one station each need no key, and so correspond whatever their stations are called.
    """
    if "instrument" not in pairs or pairs.groupby("product")["instrument"].nunique().max() <= 1:
        return []
    numbers: Ints = pd.factorize(pairs["instrument"], sort=True)[0]
    return [numbers]


def _count_products(
    label: Ints, product: Ints, drop_reason: Array, common_to: Sequence[int]
) -> Ints:
    """Count, for each pair, the products of `common_to` that have a pair in use with its label."""
    in_use = drop_reason == DropReason.USED
    has_label = np.zeros((label.max() + 1, max(common_to) + 1), dtype=bool)
    has_label[label[in_use], product[in_use]] = True
    products_by_label: Ints = has_label[:, common_to].sum(axis=1)
    return products_by_label[label]


def _groups(pairs: pd.DataFrame, in_use: Flags, criteria: Criteria, sample: Sample) -> Ints:
    """Label the pairs in use that are averaged together. All others get 0."""
    if in_use.all():
        return _groups_of_all(pairs, criteria, sample)
    used = take_rows(pairs.filter(_GROUPED_BY), np.flatnonzero(in_use))
    group = np.zeros(len(pairs), dtype=np.int64)
    group[in_use] = _groups_of_all(used, criteria, sample)
    return group


def _groups_of_all(pairs: pd.DataFrame, criteria: Criteria, sample: Sample) -> Ints:
    """Label the pairs that are averaged together.

    On a common sample the products are labelled together, so that their match-ups correspond.
    """
    time_ms = pairs["time_ms"].to_numpy()
    product = pairs["product"].to_numpy()
    target = pairs["target"].to_numpy()
    keys = [product, target] if sample == "own" else [target]
    keys += _instrument_keys(pairs)
    if criteria.average == "overpass":
        return clusters(keys, time_ms, OVERPASS_GAP_MS)
    if criteria.average == "day":
        return clusters(keys, time_ms // MS_PER_DAY, 0)
    if sample == "own":
        return np.arange(len(pairs))
    sounding = pairs["sounding"].to_numpy()
    # If a product has a sounding twice, its second copy corresponds to the others' second copy.
    copy_number = pairs.groupby([sounding, product]).cumcount().to_numpy()
    return clusters([sounding], copy_number.astype(np.int64), 0)
