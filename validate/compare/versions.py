"""Versions of a product, taken out of results."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import itemgetter
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ghgval.collocation.kernels.station import Method
from ghgval.collocation.pair_table import AVERAGED_COLUMNS
from ghgval.products.base.arrays import Array, Floats, Ints
from ghgval.products.base.errors import InputError
from ghgval.products.base.long_arrays import extremes
from ghgval.products.base.pieces import (
    computed_column,
    count_labels,
    joined_array,
    joined_table,
    repeated,
    rows_where,
    slices,
    stacked_tables,
    with_columns,
)
from ghgval.products.datamodel.sounding_ids import number_ids, with_like_ids
from ghgval.products.datamodel.times import seasons_since_1970
from ghgval.products.result.files import Result, open_result
from ghgval.validate.compare.comparable import check_comparable
from ghgval.validate.stats.cell import numbered_names
from ghgval.validate.stats.grouped import classify

ResultLike = Result | str | os.PathLike[str]

#: What a comparison needs of a stored sounding, beside its id. Its match-up averages the rest.
_OF_SOUNDING = ["matchup", "file", "row", "time", "method", *AVERAGED_COLUMNS]
#: What a stored sounding takes over from its match-up.
_FROM_MATCHUP = [
    "site",
    "flight",
    "reference_latitude",
    "reference_longitude",
    "reference_uncertainty",
    "instrument",
]
_BRIEF = ["matchup", "time_ms", "difference", "product_uncertainty"]
#: What tells one pair of a product and a reference from another.
_PAIR_KEYS = ["site", "sounding_id", "time_ms", "latitude", "longitude"]


@dataclass(frozen=True, kw_only=True)
class Matched:
    """What one product has with one reference. A table that it lacks is empty.

    Every table has `time_ms`. All but `pairs` also have `site` as a name, `band`, `season`,
    `sensitivity` and `own_row`, which numbers the match-ups, or the areas, within the result.
    """

    #: Its entry in `pairings` of summary.json.
    record: dict[str, Any]
    #: Its single soundings. `matchup` is the `own_row` of their match-up.
    pairs: pd.DataFrame
    #: The names for which the soundings' `site` stands, in alphabetical order.
    site_names: Sequence[str]
    #: The names for which the `file` of a sounding in a match-up stands.
    file_names: Sequence[str]
    matchups: pd.DataFrame
    #: For a profile product, a row for each match-up and `layer`.
    layers: pd.DataFrame
    #: For level flight, a row for each area, season and `layer`. `site` is the area's name.
    areas: pd.DataFrame
    #: The `kind` of its product and of its reference in summary.json, where that states them.
    product_kind: str | None = None
    reference_kind: str | None = None
    #: The present name of each site of the reference that has had another, by that other name.
    present_names: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_empty(self) -> bool:
        """Whether there is nothing that could be compared."""
        return self.pairs.empty and self.areas.empty

    @property
    def cannot_be_compared(self) -> bool:
        """Whether this kind of reference cannot validate this kind of product.

        Columns cannot validate profiles, and a grid is compared only with sites on the ground and
        with aircraft.
        """
        if self.product_kind == "grid" and self.reference_kind in ("model", "satellite"):
            return True
        reasons = [entry["reason"] for entry in self.record["accounting"]["dropped"]]
        return "not_a_column" in reasons

    @property
    def without_kernel(self) -> bool:
        """Whether any of its soundings was compared without a kernel."""
        return bool(self.record.get("methods", {}).get("no_kernel", 0) > 0)

    def with_sites_numbered(self, site_names: Sequence[str]) -> "Matched":
        """Number the sites of its soundings by another list of names, which has all of them."""
        pairs = _renumbered(self.pairs, self.site_names, site_names)
        return replace(self, pairs=pairs, site_names=site_names)


class LeftOut(NamedTuple):
    """Pairs that a run kept out of its result, and the names for which their `site` stands."""

    pairs: pd.DataFrame
    site_names: Sequence[str]


@dataclass(frozen=True)
class Version:
    """One product, with what it has with each reference, by the reference's name."""

    name: str
    references: dict[str, Matched]


def as_result(result: ResultLike) -> Result:
    """Open a result of `run` if a folder is given, and refuse the output of `compare`."""
    opened = result if isinstance(result, Result) else open_result(result)
    if not opened.summary["products"]:
        raise InputError("This is the output of `compare`. Give the results that `run` wrote.")
    return opened


def versions_of_result(
    result: Result,
    edges: Sequence[float],
    reference_names: Sequence[str] | None = None,
    *,
    brief: bool = False,
) -> list[Version]:
    """Take each product out of a result.

    Args:
        result: A result of `run`.
        edges: The edges of the latitude bands into which the match-ups are sorted.
        reference_names: Names to replace those of its references, in their order.
        brief: Whether the soundings need only `matchup`, `time_ms`, `difference` and
            `product_uncertainty`. They are then read faster, but cannot be compared.
    """
    own_names = [reference["name"] for reference in result.summary["references"]]
    renamed = dict(zip(own_names, reference_names or own_names, strict=True))
    matchups, layers = _collocated_tables(result, edges)
    file_names = result.dataset["file_name"].values.tolist() if len(matchups) else []
    areas = _areas(result, edges)
    products = {product["name"]: product for product in result.summary["products"]}
    versions = {name: Version(name, {}) for name in products}
    references = {reference["name"]: reference for reference in result.summary["references"]}
    for record in result.summary["pairings"]:
        reference = references[record["reference"]]
        own_matchups = _rows_of(matchups, record)
        site_names, pairs = _soundings_of(own_matchups, result, brief=brief)
        versions[record["product"]].references[renamed[record["reference"]]] = Matched(
            record=record,
            pairs=pairs,
            site_names=site_names,
            file_names=file_names,
            matchups=own_matchups,
            layers=_rows_of(layers, record),
            areas=_rows_of(areas, record),
            product_kind=products[record["product"]].get("kind"),
            reference_kind=reference["kind"],
            present_names=_present_site_names(reference),
        )
    return list(versions.values())


def _present_site_names(reference: Mapping[str, Any]) -> dict[str, str]:
    """Map the former names of sites to their present ones, for a reference of summary.json."""
    return {
        former: site["site"]
        for site in reference["sites"]
        for former in site.get("former_names", [])
    }


def with_present_site_names(versions: Sequence[Version]) -> list[Version]:
    """Rename the sites that one version knows by a name which another lists as a former one.

    An older result may have each daily file of one instrument as a site of its own.
    """
    names: dict[str, dict[str, str]] = defaultdict(dict)
    for version in versions:
        for reference, matched in version.references.items():
            names[reference] |= matched.present_names
    renamed = []
    for version in versions:
        references = {
            reference: _with_site_names(matched, names[reference])
            for reference, matched in version.references.items()
        }
        renamed.append(replace(version, references=references))
    return renamed


def _with_site_names(matched: Matched, names: Mapping[str, str]) -> Matched:
    matched = replace(matched, present_names=names)
    if matched.pairs.empty or not matched.matchups["site"].isin(names).any():
        return matched
    renamed = [names.get(name, name) for name in matched.site_names]
    site_names = sorted(set(renamed))
    # A sounding that met the instrument under two names is now the same pair twice.
    pairs = _renumbered(matched.pairs, renamed, site_names).drop_duplicates(_PAIR_KEYS)
    matchups = matched.matchups[matched.matchups["own_row"].isin(pairs["matchup"])]
    matchups = matchups.assign(site=matchups["site"].astype(str).replace(dict(names)))
    return replace(matched, pairs=pairs, site_names=site_names, matchups=matchups)


def _renumbered(pairs: pd.DataFrame, before: Sequence[str], after: Sequence[str]) -> pd.DataFrame:
    """Make the `site` of some pairs an index into another list of names."""
    if list(before) == list(after):
        return pairs
    numbers = pd.Index(after).get_indexer(pd.Index(before))
    site = computed_column(pairs, lambda piece: numbers[piece["site"]], np.int64)
    return with_columns(pairs, site=site)


def versions_of_results(
    results: Sequence[Result],
    labels: Sequence[str],
    names: Sequence[str] | None,
    edges: Sequence[float],
) -> list[Version]:
    """Take all products out of results that are fit to be compared, under names that differ.

    Args:
        results: Results of `run`.
        labels: The path of each, or other words for it.
        names: The user's name for each version, if any.
        edges: The edges of the latitude bands into which the match-ups are sorted.
    """
    versions = []
    folders = []
    for result, label in zip(results, labels, strict=True):
        references = check_comparable(results[0], result, f"{labels[0]} and {label}")
        for version in versions_of_result(result, edges, references):
            versions.append(version)
            folders.append(PurePath(label).name)
    versions = with_present_site_names(versions)
    if names is None:
        names = _distinct_names([version.name for version in versions], folders)
    if len(set(names)) != len(versions) or len(names) != len(versions):
        raise InputError(f"There are {len(versions)} versions. Give a different name for each.")
    return [replace(version, name=name) for version, name in zip(versions, names, strict=True)]


def with_left_out_pairs(version: Version, left_out: Mapping[tuple[str, str], LeftOut]) -> Version:
    """Give a version back the pairs that a run kept out of its result as not being common to all.

    Args:
        version: A product of that run.
        left_out: Those pairs, by the names of product and reference.
    """
    references = dict(version.references)
    for reference, matched in version.references.items():
        extra = left_out.get((version.name, reference))
        if extra is not None and not extra.pairs.empty and not matched.pairs.empty:
            references[reference] = _with_further_pairs(matched, extra)
    return replace(version, references=references)


def _with_further_pairs(matched: Matched, extra: LeftOut) -> Matched:
    sites = count_labels(extra.pairs, itemgetter("site"))[0]
    site_names = sorted({*matched.site_names, *(extra.site_names[site] for site in sites)})
    matched = matched.with_sites_numbered(site_names)
    pairs = _renumbered(extra.pairs, extra.site_names, site_names)
    # They belong to no stored match-up, and their files are numbered after the stored ones.
    first_file = extremes(matched.pairs["file"].to_numpy())[1] + 1
    file = computed_column(pairs, lambda piece: piece["file"] + first_file, np.int64)
    none = repeated(-1, len(pairs))
    pairs = with_columns(pairs, matchup=none, file=file)
    if "flight" not in pairs:
        pairs = with_columns(pairs, flight=none)
    tables = [matched.pairs, pairs.filter(matched.pairs.columns)]
    return replace(matched, pairs=stacked_tables(with_like_ids(tables)))


def _distinct_names(products: list[str], folders: list[str]) -> list[str]:
    """Name versions by their products, else by their folders, else by both, else by number."""
    both = [f"{folder}/{product}" for folder, product in zip(folders, products, strict=True)]
    for names in (products, folders, both):
        if len(set(names) - {""}) == len(products):
            return names
    return [f"{number}: {product}" for number, product in enumerate(products, 1)]


def _rows_of(table: pd.DataFrame, record: dict[str, Any]) -> pd.DataFrame:
    if table.empty:
        return table
    of_product = table["product"].to_numpy() == record["product"]
    of_reference = table["reference"].to_numpy() == record["reference"]
    return table.iloc[np.flatnonzero(of_product & of_reference)]


def soundings_in(matchups: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """Pick the soundings of some match-ups, with only the columns that `brief` promises."""
    labels = pd.Index(matchups["matchup"])
    return rows_where(pairs[_BRIEF], lambda piece: labels.get_indexer(piece["matchup"]) >= 0)


def _soundings_of(
    matchups: pd.DataFrame, result: Result, *, brief: bool
) -> tuple[list[str], pd.DataFrame]:
    """Read the soundings of some match-ups, and list the names for which their `site` stands."""
    if matchups.empty:
        return [], pd.DataFrame()
    site_names, site = numbered_names(matchups["site"])
    inherited = matchups.filter(_FROM_MATCHUP).assign(site=site)
    # For each match-up of the result, this is its place among those asked for, or -1.
    place = matchups.index.get_indexer(pd.RangeIndex(result.dataset.sizes["matchup"]))
    count = sum(map(len, _stored_pieces(result, "matchup", place)))
    if brief:
        names = ["matchup", "time", "difference", "product_uncertainty"]
        return site_names, joined_table(_stored_tables(result, names, place), count)

    tables = _stored_tables(result, _OF_SOUNDING, place)
    pairs = joined_table((_completed(table, inherited) for table in tables), count)
    ids: Array | None = number_ids(_stored_pieces(result, "id", place), count)
    if ids is None:
        ids = joined_array(_stored_pieces(result, "id", place), count, object)
    return site_names, with_columns(pairs, sounding_id=ids)


def _stored_pieces(result: Result, name: str, place: Ints) -> Iterator[Array]:
    """Yield one variable piece by piece, for the soundings of the match-ups that have a place."""
    matchup = result.dataset.variables["sounding_matchup"].values
    values = result.dataset.variables[f"sounding_{name}"].values
    for rows in slices(len(values)):
        yield values[rows][place[matchup[rows]] >= 0]


def _stored_tables(result: Result, names: Sequence[str], place: Ints) -> Iterator[pd.DataFrame]:
    """Do as `_stored_pieces` does for those of several variables that are stored."""
    stored = [name for name in names if f"sounding_{name}" in result.dataset]
    for parts in zip(*(_stored_pieces(result, name, place) for name in stored), strict=True):
        table = pd.DataFrame(dict(zip(stored, parts, strict=True)), copy=False)
        yield _with_time_ms(table).drop(columns="time")


def _completed(soundings: pd.DataFrame, inherited: pd.DataFrame) -> pd.DataFrame:
    """Give soundings the columns that they take over from their match-ups."""
    if "sensitivity" not in soundings:
        soundings = soundings.assign(sensitivity=_sensitivity_by_method(soundings["method"]))
    return soundings.drop(columns="method").join(inherited, on="matchup")


def _sensitivity_by_method(method: ArrayLike) -> Floats:
    """Stand in for what the first release did not store. It is known only without a kernel."""
    return np.where(np.equal(method, Method.NO_KERNEL), 1.0, np.nan)


def _with_time_ms(table: pd.DataFrame) -> pd.DataFrame:
    time = np.asarray(table["time"].dt.round("ms"), dtype="datetime64[ms]")
    return table.assign(time_ms=time.astype(np.int64))


def _collocated_tables(result: Result, edges: Sequence[float]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Read the match-ups and the layers of all products."""
    if result.matchups.empty:
        return pd.DataFrame(), pd.DataFrame()
    matchups = classify(_with_time_ms(result.matchups), edges)
    matchups["own_row"] = matchups.index
    matchups["matchup"] = matchups.index

    if "sounding_sensitivity" not in result.dataset:
        known = pd.Series(_sensitivity_by_method(result.dataset["sounding_method"].values))
        matchups["sensitivity"] = known.groupby(result.dataset["sounding_matchup"].values).mean()

    layers = result.table("layer").rename(columns={"number": "layer"})
    if not layers.empty:
        layers["sensitivity"] = layers["dofs"].fillna(1.0)
        matchups.update(layers.groupby("matchup")["sensitivity"].sum())
        inherited = ["matchup", *matchups.columns.difference(layers.columns)]
        layers = layers.merge(matchups[inherited])
    return matchups, layers


def _areas(result: Result, edges: Sequence[float]) -> pd.DataFrame:
    """Read the level flight of all products."""
    areas = result.table("area")
    if areas.empty:
        return areas
    areas = classify(_with_time_ms(areas), edges)
    return areas.assign(
        own_row=areas.index,
        site=areas["name"],
        area=pd.factorize(areas["name"], sort=True)[0],
        period=seasons_since_1970(areas["time_ms"].to_numpy()),
        sensitivity=areas["dofs"].fillna(1.0),
    )
