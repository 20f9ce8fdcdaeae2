"""Each product against each reference: from the pairs of all files to match-ups."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ghgval.collocation.aircraft.cruise import Cruise
from ghgval.collocation.aircraft.level_flight import compare_areas
from ghgval.collocation.drop_reasons import DESCRIPTIONS, DropReason
from ghgval.collocation.matchups import Sample, average, count_drop_reasons, select_pairs
from ghgval.collocation.near_miss import Proximity
from ghgval.collocation.pairs import candidates
from ghgval.products.base.array_table import as_array_table
from ghgval.products.base.arrays import Ints
from ghgval.products.base.pieces import (
    computed_column,
    each_group,
    pieces,
    row_numbers,
    rows_where,
    stacked_tables,
    whole_groups,
    with_columns,
)
from ghgval.products.base.spill import GrowingTable, is_long, release_memory
from ghgval.products.datamodel.sounding_ids import with_like_ids
from ghgval.products.result.intercomparison_types import ProductKind
from ghgval.products.result.summary_types import Comparison, PairingNames, SweepRow
from ghgval.validate.pipeline.criteria_sweep import has_own_criteria, sweep_rows, sweep_windows
from ghgval.validate.pipeline.exclusions import NOT_EXCLUDED, first_exclusion
from ghgval.validate.pipeline.pair_tables import (
    LAYERS,
    LEVEL_FLIGHT,
    PAIRS,
    GatheredTables,
    sweep_table_name,
)
from ghgval.validate.pipeline.per_file import CollocatedFiles
from ghgval.validate.sources.provenance import Provenance
from ghgval.validate.sources.reading import read_path
from ghgval.validate.sources.references import Reference
from ghgval.validate.sources.satellite_reference import describe_period
from ghgval.validate.stats.grouped import classify
from ghgval.validate.study.schema import Source, Study


@dataclass
class Pairing:
    """One product against one reference. A table is None if it would be empty.

    Attributes:
        product: The product's table in the study.
        kind: What the product is: "satellite", "station" or "grid".
        provenance: The record of the product's files.
        reference: The reference, as read.
        sample: Whether the product keeps all its data, or only what all products have.
        drop_reasons: The count of the product's soundings, used or dropped.
        pairs: A row for each sounding in a match-up.
        matchups: A row for each match-up, with the numbers of its latitude `band` and `season`.
        near_miss: If there is no match-up, a sentence that says how near the two came.
        left_out: The pairs that only the common sample removed.
        sweep: The bias under other coincidence criteria.
        layers: For a profile product, a row for each match-up and retrieval layer.
        areas: For a profile product against level flight, a row for each area, season and side of
            the tropopause.
        level_drop_reasons: The count of the soundings in the comparison with level flight.
        level_tropopause: For the sides "aircraft" and "product" of that comparison, the count of
            each `TropopauseSource`.
        excluded: For the number of each exclusion, the count of the matched soundings that it
            left out at some site.
    """

    product: Source
    kind: ProductKind
    provenance: Provenance
    reference: Reference
    sample: Sample
    drop_reasons: Counter[DropReason]
    pairs: pd.DataFrame | None = None
    matchups: pd.DataFrame | None = None
    near_miss: str | None = None
    left_out: pd.DataFrame | None = None
    sweep: list[SweepRow] = field(default_factory=list)
    layers: pd.DataFrame | None = None
    areas: pd.DataFrame | None = None
    level_drop_reasons: Counter[DropReason] = field(default_factory=Counter)
    level_tropopause: dict[str, Ints] = field(default_factory=dict)
    excluded: Counter[int] = field(default_factory=Counter)

    @property
    def names(self) -> PairingNames:
        """The keys that mark its rows in the result."""
        return PairingNames(product=self.product.name, reference=self.reference.source.name)

    @property
    def site_names(self) -> list[str]:
        """The names that the numbers in the `site` columns stand for."""
        return self.reference.site_names

    @property
    def comparison(self) -> Comparison:
        """Whether its match-ups compare columns or profiles."""
        return "column" if self.layers is None else "profile"

    def why_unmatched(self) -> str:
        """Word the error for a pairing without match-ups: how near it came, and its counts."""
        return (
            f"No match-up between '{self.product.name}' and '{self.reference.source.name}'. "
            f"{self.near_miss} Soundings read: {_counts_in_words(self.drop_reasons)}. "
            f"Reference measurements read: {_counts_in_words(self.reference.drop_reasons)}. "
            "Widen the criteria in [collocation], or give files that overlap."
        )


def _counts_in_words(counts: Counter[DropReason]) -> str:
    reasons = [
        f"{DESCRIPTIONS[reason]}: {count:,}"
        for reason, count in sorted(counts.items())
        if reason != DropReason.USED
    ]
    if not reasons:
        return f"{counts.total():,}"
    return f"{counts.total():,} ({'; '.join(reasons)})"


class _Selection(NamedTuple):
    """The pairs of all products with one reference, as `select_pairs` returns them."""

    pairs: pd.DataFrame | None
    sample: Sample

    def of_product(self, product: int) -> pd.DataFrame | None:
        if self.pairs is None:
            return None
        first, stop = self.pairs["product"].searchsorted([product, product + 1])
        return self.pairs.iloc[first:stop]


def pairings_with(
    study: Study, collocated: CollocatedFiles, number: int, reference: Reference
) -> Iterator[Pairing]:
    """Form the match-ups of each product with one reference.

    Args:
        study: The study that is being run.
        collocated: What the satellite files gave. The tables of this reference are taken out of
            it, so that their memory is freed.
        number: The reference's place in the study, from 0.
        reference: That reference, as read.

    Yields:
        A pairing for each product, in the order of the study.
    """
    by_product = [by_reference[number] for by_reference in collocated.pair_tables]
    file_names = collocated.file_names
    selection = _select(PAIRS, by_product, file_names, reference, study)
    # A grid takes no part in the sweep, so the study's own selection is then another.
    own = None if "grid" in collocated.kinds.values() else selection
    sweeps = _sweeps(by_product, own, file_names, reference, study)
    for product, pair_tables in enumerate(by_product):
        pairing = Pairing(
            product=study.products[product],
            kind=collocated.kinds[product],
            provenance=collocated.provenance[product],
            reference=reference,
            sample=selection.sample,
            drop_reasons=pair_tables.dropped,
            sweep=[] if collocated.kinds[product] == "grid" else sweeps[product],
        )
        pairs = selection.of_product(product)
        if pairs is not None:
            _add_matchups(pairing, pairs, pair_tables, study)
        if pairing.matchups is None:
            pairing.near_miss = _near_miss(pairing, study)
        if reference.cruise:
            _add_areas(pairing, reference.cruise, pair_tables, file_names, study)
        yield pairing


def _select(
    table_name: str,
    by_product: list[GatheredTables],
    file_names: list[str],
    reference: Reference,
    study: Study,
) -> _Selection:
    """Select from the pairs of all products at once, since a common sample depends on them all."""
    tables = []
    for product, pair_tables in enumerate(by_product):
        pairs = pair_tables.pop(table_name, product=product)
        if pairs is None:
            continue
        if study.exclusions:
            find = partial(first_exclusion, study=study, product=product, reference=reference)
            pairs = with_columns(pairs, exclusion=computed_column(pairs, find, np.int64))
        tables.append(pairs)
    if not tables:
        return _Selection(pairs=None, sample="own")
    common_to = []
    if study.statistics.common_sample:
        # A profile product cannot meet a station, and would leave the common sample empty.
        common_to = [
            product
            for product, pair_tables in enumerate(by_product)
            if pair_tables.dropped[DropReason.NOT_A_COLUMN] == 0
        ]
    selected, sample = select_pairs(
        pairs=stacked_tables(with_like_ids(tables)),
        file_names=file_names,
        min_soundings=reference.min_soundings,
        criteria=study.collocation,
        common_to=common_to,
    )
    return _Selection(selected, sample)


def _sweeps(
    by_product: list[GatheredTables],
    own: _Selection | None,
    file_names: list[str],
    reference: Reference,
    study: Study,
) -> list[list[SweepRow]]:
    """Compute each product's bias under every time window and distance of the sweep.

    `own` is the study's own selection, if it may serve for the study's own criteria.
    """
    sweeps: list[list[SweepRow]] = [[] for _ in by_product]
    for window in sweep_windows(study, reference):
        name = sweep_table_name(window)
        if own is not None and has_own_criteria(window, study):
            selection = own
            for pair_tables in by_product:
                pair_tables.tables.pop(name, None)
        else:
            selection = _select(name, by_product, file_names, reference, study)
        for product, rows in enumerate(sweeps):
            rows.extend(sweep_rows(selection.of_product(product), window, study, reference))
    return sweeps


def _add_matchups(
    pairing: Pairing, pairs: pd.DataFrame, pair_tables: GatheredTables, study: Study
) -> None:
    """Count a product's selected pairs, and average the used ones into the pairing's match-ups."""
    counts = count_drop_reasons(pairs)
    pairing.drop_reasons += counts
    if study.exclusions:
        pairing.excluded = _count_excluded(pairs)
    used = _rows_with(DropReason.USED, pairs)
    replicates = sum(piece["replicate"].sum() for piece in pieces(used))
    _note_repeats(pairing, counts[DropReason.DUPLICATE], replicates)
    pairing.left_out = _rows_with(DropReason.NOT_IN_COMMON_SAMPLE, pairs)
    if used.empty:
        return
    pairing.pairs = used
    pairing.matchups = classify(average(used), study.statistics.latitude_edges)
    layers = pair_tables.pop(LAYERS)
    if layers is not None:
        pairing.layers = _average_layers(layers, used, pairing.matchups)


def _rows_with(reason: DropReason, pairs: pd.DataFrame) -> pd.DataFrame:
    return rows_where(pairs, lambda piece: piece["drop_reason"] == reason)


def _count_excluded(table: pd.DataFrame) -> Counter[int]:
    """Count the soundings that each exclusion covers, once each however many rows they have."""
    counts: Counter[int] = Counter()
    columns = table[["file", "row", "exclusion"]]
    covered = rows_where(columns, lambda piece: piece["exclusion"] != NOT_EXCLUDED)
    for piece in whole_groups(covered, itemgetter("file")):
        counts.update(piece.drop_duplicates()["exclusion"].tolist())
    return counts


def _note_repeats(pairing: Pairing, across_files: int, within_files: int) -> None:
    notes = pairing.provenance.notes
    subject = f"Soundings that match {pairing.reference.source.name}"
    if across_files:
        text = f"{subject} are given twice, in different files. The duplicates were left out."
        notes.add(text, rows=across_files)
    if within_files:
        text = f"{subject} stand twice within a file, with the same value. Both were kept."
        notes.add(text, rows=within_files)


def _average_layers(
    layers: pd.DataFrame, used_pairs: pd.DataFrame, matchups: pd.DataFrame
) -> pd.DataFrame:
    """Average each retrieval layer over each match-up, whose other columns it then inherits."""
    used_layers = _layers_of_pairs(layers, used_pairs)
    parts = []
    for piece in whole_groups(used_layers, itemgetter("matchup")):
        # The order of the terms decides the rounding, and must not depend on that of the files.
        in_order = piece.sort_values("pair", kind="stable").drop(columns="pair")
        grouped = in_order.groupby(["matchup", "layer"])
        parts.append(grouped.mean().assign(n_soundings=grouped.size()).reset_index())
    means = pd.concat(parts, ignore_index=True)
    inherited = matchups.columns.difference(means.columns)
    return means.merge(matchups[["matchup", *inherited]])


def _layers_of_pairs(layers: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """Keep the layers of some pairs, each with its pair's `matchup` and position, `pair`."""
    pair_key = ["file", "row", "target"]
    keys = with_columns(pairs[[*pair_key, "matchup"]], pair=row_numbers(len(pairs)))
    if not is_long(len(layers)):
        return keys.merge(layers).drop(columns=pair_key)
    layers_by_file = each_group(layers, itemgetter("file"))
    found = GrowingTable()
    for piece in whole_groups(keys, itemgetter("file")):
        for file, of_file in each_group(piece, itemgetter("file")).items():
            if file in layers_by_file:
                merged = of_file.merge(layers_by_file[file]).drop(columns=pair_key)
                found.append(as_array_table(merged))
                release_memory()
    if not found.row_count:
        return keys.iloc[:0].merge(layers.iloc[:0]).drop(columns=pair_key)
    return pd.DataFrame(found.joined(), copy=False)


def _add_areas(
    pairing: Pairing,
    cruise: Cruise,
    pair_tables: GatheredTables,
    file_names: list[str],
    study: Study,
) -> None:
    """Give a pairing its comparison with level flight, area by area."""
    pairing.level_drop_reasons = pair_tables.dropped_from_level
    layers = pair_tables.pop(LEVEL_FLIGHT)
    if layers is not None and study.exclusions:
        layers = _without_excluded_layers(pairing, layers, study)
    if layers is None or layers.empty:
        return
    areas, counts, tropopause_sources = compare_areas(cruise, layers, file_names)
    pairing.level_drop_reasons += counts
    pairing.level_tropopause = tropopause_sources
    if areas.empty:
        return
    numbers = areas["area"].tolist()
    named_areas = cruise.settings.areas
    if named_areas:
        # A route that the study states for an area takes the place of those found in the flights.
        areas["routes"] = [
            named_areas[number].route or flown
            for number, flown in zip(numbers, areas["routes"], strict=True)
        ]
    pairing.areas = classify(areas, study.statistics.latitude_edges).assign(
        layer=np.where(areas["stratospheric"], "LS", "UT"),
        name=[cruise.settings.area_name(number) for number in numbers],
    )


def _without_excluded_layers(pairing: Pairing, layers: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Take the excluded soundings out of the comparison with level flight, and count them."""
    product = study.products.index(pairing.product)
    exclusion = first_exclusion(layers, study, product, pairing.reference)
    counts = _count_excluded(layers.assign(exclusion=exclusion))
    pairing.level_drop_reasons += Counter({DropReason.EXCLUDED: counts.total()})
    # A sounding may be in both comparisons, so the larger of the two counts is kept.
    pairing.excluded |= counts
    return layers.iloc[np.flatnonzero(exclusion == NOT_EXCLUDED)]


def _near_miss(pairing: Pairing, study: Study) -> str:
    """Say why a pairing has no match-up, or how near it came to one."""
    if pairing.drop_reasons[DropReason.NOT_A_COLUMN]:
        return "The product holds profiles, which the reference's columns cannot validate."
    if pairing.drop_reasons[DropReason.EXCLUDED]:
        return "The study's exclusions leave out the soundings that coincide."
    if pairing.kind == "grid" and pairing.reference.kind in ("model", "satellite"):
        return (
            "A grid is sampled where stations or aircraft measured. To compare a model with a "
            'satellite, list the satellite as the product and the model with kind = "model".'
        )
    if pairing.reference.kind == "model":
        return "No usable sounding lies within the model's grid and period."
    if pairing.reference.kind == "aircraft" and not pairing.reference.sites:
        profiles = pairing.reference.counts["profiles"]
        return f"None of {profiles:,} profiles reaches both max_ceiling_hpa and min_floor_hpa."
    if pairing.drop_reasons[DropReason.NOT_IN_COMMON_SAMPLE]:
        return (
            "It has match-ups, but none that every product has; common_sample = false keeps them."
        )
    if pairing.kind == "grid":
        return "The grid has no value at any time and place at which the reference measured."
    if pairing.reference.kind == "satellite":
        return describe_period(pairing.reference)
    return _closest_approach(pairing, study).describe()


def _closest_approach(pairing: Pairing, study: Study) -> Proximity:
    """Find how near the soundings came to the sites.

    The product is read again for this, so that a run that has match-ups never pays for it.
    """
    proximity = Proximity()
    if not pairing.reference.sites:
        return proximity
    for file in pairing.provenance.files:
        for _, records in read_path(Path(file["file"]), pairing.product, study, Provenance()):
            _, soundings = candidates(records)
            for site in pairing.reference.sites:
                proximity.update(soundings, site)
    return proximity
