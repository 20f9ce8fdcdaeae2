"""What several versions have in common with one reference, lined up row for row."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ghgval.collocation.drop_reasons import DropReason
from ghgval.collocation.duplicates import position_key
from ghgval.collocation.matchups import Sample, average, select_pairs
from ghgval.products.base.arrays import Array, Ints
from ghgval.validate.compare.series import LEVEL_FLIGHT, PairedSeries
from ghgval.validate.compare.versions import Matched
from ghgval.validate.stats.cell import numbered_names
from ghgval.validate.stats.grouped import classify
from ghgval.validate.study.schema import Study

#: What tells one row of level flight from another.
_AREA_KEYS = ["name", "period", "layer"]
#: What a layer has of its own. It takes everything else from its match-up.
_OF_LAYER = ["layer", "product_value", "reference_value", "difference", "sensitivity"]


@dataclass(frozen=True, kw_only=True)
class Share:
    """One version's part in a common sample. Its tables have `site` as a number.

    The tables of soundings also have `site_name`.
    """

    own: Matched
    #: Its match-ups, averaged anew over the common soundings. They match the other versions'.
    matchups: pd.DataFrame
    #: The soundings in those match-ups, and those that no other version has.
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

    tables = [versions[number].pairs.assign(product=number) for number in numbers]
    pairs = pd.concat(tables, ignore_index=True).rename(columns={"matchup": "own_row"})
    pairs["site_name"] = pairs["site"]
    site_names, pairs["site"] = numbered_names(pairs["site"])
    first = versions[numbers[0]]
    pairs["target"] = pairs.groupby([pairs["site"], _target_key(pairs, first)]).ngroup()

    selected, sample = select_pairs(
        pairs,
        [str(number) for number in range(pairs["file"].max() + 1)],
        _soundings_needed(pairs, site_names, first.present_names, study),
        study.collocation,
        numbers,
    )
    for number in numbers:
        shares[number] = _share(versions[number], selected[selected["product"] == number], study)
    return CommonSample(sample, site_names, shares)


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
    latitudes = pairs.groupby("site")["reference_latitude"].median()
    # The study may know a site by a former name.
    in_study = {present_names.get(name, name): name for name in criteria.sites}
    in_study |= {name: name for name in criteria.sites}
    sites = zip([in_study.get(name, name) for name in site_names], latitudes, strict=True)
    return np.array([criteria.at_site(name, latitude).min_soundings for name, latitude in sites])


def _share(own: Matched, selected: pd.DataFrame, study: Study) -> Share:
    used = selected[selected["drop_reason"] == DropReason.USED]
    left_out = selected[selected["drop_reason"] == DropReason.NOT_IN_COMMON_SAMPLE]
    matchups = classify(average(used), study.statistics.latitude_edges)
    by_matchup = used.groupby("matchup")
    matchups["own_row"] = by_matchup["own_row"].first().to_numpy()
    if own.layers.empty:
        matchups["sensitivity"] = by_matchup["sensitivity"].mean().to_numpy()
    else:
        matchups["sensitivity"] = matchups["own_row"].map(own.matchups["sensitivity"])
    return Share(own=own, matchups=matchups, pairs=used, alone=left_out[left_out["shared_by"] == 1])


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
