"""What several versions have in common with one reference, lined up row for row."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter

import numpy as np
import pandas as pd

from ghgval.collocation.drop_reasons import DropReason
from ghgval.collocation.duplicates import position_key
from ghgval.collocation.matchups import Sample, average, select_pairs
from ghgval.products.base.arrays import Array, Ints
from ghgval.products.base.long_arrays import extremes, median
from ghgval.products.base.pieces import (
    each_group,
    repeated,
    rows_where,
    stacked_tables,
    whole_groups,
    with_columns,
)
from ghgval.products.datamodel.sounding_ids import with_like_ids
from ghgval.validate.compare.series import LEVEL_FLIGHT, PairedSeries
from ghgval.validate.compare.versions import Matched
from ghgval.validate.stats.grouped import classify
from ghgval.validate.study.schema import Study

#: What tells one row of level flight from another.
_AREA_KEYS = ["name", "period", "layer"]
#: What a layer has of its own. It takes everything else from its match-up.
_OF_LAYER = ["layer", "product_value", "reference_value", "difference", "sensitivity"]
_OF_UNSHARED = ["file", "row", "difference"]


@dataclass(frozen=True, kw_only=True)
class Share:
    """One version's part in a common sample. Its tables have `site` as in `own.pairs`."""

    own: Matched
    #: Its match-ups, averaged anew over the common soundings. They match the other versions'.
    matchups: pd.DataFrame
    #: The soundings in those match-ups, and those that no other version has. The latter have only
    #: `file`, `row` and `difference`.
    pairs: pd.DataFrame
    alone: pd.DataFrame


@dataclass(frozen=True)
class CommonSample:
    """Each version's share in what all have, with the way in which that was decided."""

    sample: Sample
    site_names: list[str]
    shares: list[Share]

    def series(self) -> list[PairedSeries]:
        """Line up a sample of two versions: their match-ups, each layer, and level flight."""
        first, other = self.shares
        return [*self._collocated(first, other), *_level_flight(first.own.areas, other.own.areas)]

    def _collocated(self, first: Share, other: Share) -> Iterator[PairedSeries]:
        if first.matchups.empty or other.matchups.empty:
            return
        tables = [(None, first.matchups, other.matchups)]
        if not first.own.layers.empty and not other.own.layers.empty:
            before, after = _lined_up(_layers(first), _layers(other), ["group", "layer"])
            for layer in before["layer"].unique().tolist():
                rows = before["layer"] == layer
                tables.append((layer, before[rows], after[rows]))
        for layer, before, after in tables:
            yield PairedSeries(
                comparison=first.own.record["comparison"],
                layer=layer,
                before=before.reset_index(drop=True),
                after=after.reset_index(drop=True),
                site_names=self.site_names,
                has_kernels=not (first.own.without_kernel or other.own.without_kernel),
            )


def common_sample(versions: Sequence[Matched], study: Study) -> CommonSample:
    """Find the soundings, or else the match-ups, that all versions have with one reference."""
    nothing = pd.DataFrame()
    shares = [Share(own=v, matchups=nothing, pairs=nothing, alone=nothing) for v in versions]
    # A version that has only level flight takes no part here.
    numbers = [number for number, version in enumerate(versions) if not version.pairs.empty]
    if len(numbers) < 2:
        return CommonSample("common match-ups", [], shares)

    site_names = sorted({name for number in numbers for name in versions[number].site_names})
    own = {number: versions[number].with_sites_numbered(site_names) for number in numbers}
    tables = [with_columns(v.pairs, product=repeated(n, len(v.pairs))) for n, v in own.items()]
    pairs = stacked_tables(with_like_ids(tables)).rename(columns={"matchup": "own_row"})
    first = versions[numbers[0]]
    pairs = with_columns(pairs, target=_targets(pairs, first))

    selected, sample = select_pairs(
        pairs,
        [str(number) for number in range(extremes(pairs["file"].to_numpy())[1] + 1)],
        _soundings_needed(pairs, site_names, first.present_names, study),
        study.collocation,
        numbers,
    )
    for number in numbers:
        start, stop = selected["product"].searchsorted([number, number + 1])
        shares[number] = _share(own[number], selected.iloc[start:stop], study)
    return CommonSample(sample, site_names, shares)


def _targets(pairs: pd.DataFrame, matched: Matched) -> Ints:
    """Number the targets. A station, or a region of a model, is a single one."""
    if matched.reference_kind != "satellite" and extremes(pairs["flight"].to_numpy())[1] < 0:
        return pairs["site"].to_numpy()
    targets = pairs.groupby([pairs["site"], _target_key(pairs, matched)]).ngroup()
    return np.asarray(targets, dtype=np.int64)


def _target_key(pairs: pd.DataFrame, matched: Matched) -> Array:
    """Tell the targets of one site apart by their time or place, as each run numbers them anew."""
    if matched.reference_kind == "satellite":
        places = pairs[["reference_latitude", "reference_longitude"]]
        return position_key(places.set_axis(["latitude", "longitude"], axis="columns"))
    reference_ms = (pairs["time_ms"] - 1e3 * pairs["time_difference_s"]).round()
    return reference_ms.where(pairs["flight"] >= 0, 0).to_numpy()


def _soundings_needed(
    pairs: pd.DataFrame, site_names: list[str], present_names: Mapping[str, str], study: Study
) -> Ints:
    """Give the smallest match-up at each site, which is one if only the nearest was stored."""
    criteria = study.collocation
    if criteria.nearest_sounding:
        return np.ones(len(site_names), dtype=np.int64)
    by_site = each_group(pairs[["site", "reference_latitude"]], itemgetter("site"))
    latitudes = [median(here["reference_latitude"].to_numpy()) for here in by_site.values()]
    # The study may know a site by a former name.
    in_study = {present_names.get(name, name): name for name in criteria.sites}
    in_study |= {name: name for name in criteria.sites}
    sites = zip([in_study.get(name, name) for name in site_names], latitudes, strict=True)
    return np.array([criteria.at_site(name, latitude).min_soundings for name, latitude in sites])


def _share(own: Matched, selected: pd.DataFrame, study: Study) -> Share:
    used = rows_where(selected, lambda piece: piece["drop_reason"] == DropReason.USED)
    matchups = classify(average(used), study.statistics.latitude_edges)
    parts = whole_groups(used[["matchup", "own_row"]], itemgetter("matchup"))
    own_rows = [part.groupby("matchup")["own_row"].first().to_numpy() for part in parts]
    matchups["own_row"] = np.concatenate(own_rows)
    if not own.layers.empty:
        matchups["sensitivity"] = matchups["own_row"].map(own.matchups["sensitivity"])
    alone = rows_where(selected[[*_OF_UNSHARED, "drop_reason", "shared_by"]], _is_unshared)
    return Share(own=own, matchups=matchups, pairs=used, alone=alone[_OF_UNSHARED])


def _is_unshared(pairs: pd.DataFrame) -> "pd.Series[bool]":
    return (pairs["drop_reason"] == DropReason.NOT_IN_COMMON_SAMPLE) & (pairs["shared_by"] == 1)


def _layers(share: Share) -> pd.DataFrame:
    """Give each common match-up its layers. A result holds these only for the whole match-up."""
    inherited = share.matchups.drop(columns=_OF_LAYER, errors="ignore")
    return inherited.merge(share.own.layers[["own_row", *_OF_LAYER]], on="own_row")


def _lined_up(
    first: pd.DataFrame, second: pd.DataFrame, keys: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Keep the rows whose keys are in both tables, in one order."""
    common = first[keys].merge(second[keys]).sort_values(keys)
    return common.merge(first, on=keys), common.merge(second, on=keys)


def _level_flight(first: pd.DataFrame, second: pd.DataFrame) -> Iterator[PairedSeries]:
    if first.empty or second.empty:
        return
    before, after = _lined_up(first, second, _AREA_KEYS)
    site_names, site = np.unique(before["name"].to_numpy(dtype=str), return_inverse=True)
    # An area weighs the same in both versions, or a change of weight would pass for one of bias.
    common = {"site": site, "n_soundings": np.minimum(before["n_soundings"], after["n_soundings"])}
    before = before.assign(**common)
    after = after.assign(**common)
    for layer in before["layer"].unique():
        rows = before["layer"] == layer
        yield PairedSeries(
            comparison=LEVEL_FLIGHT,
            layer=layer,
            before=before[rows].reset_index(drop=True),
            after=after[rows].reset_index(drop=True),
            site_names=site_names.tolist(),
            has_kernels=bool(before["dofs"].notna().all() and after["dofs"].notna().all()),
        )
