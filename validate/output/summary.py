"""The content of summary.json, whose keys `products.result.summary_types` declares."""

import math
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from operator import itemgetter
from typing import Any, cast

import numpy as np
import pandas as pd

import ghgval
from ghgval.collocation.aircraft.extension import DOMAIN_ERRORS
from ghgval.collocation.matchups import average
from ghgval.collocation.presets import PRESETS
from ghgval.products.base.pieces import count_labels
from ghgval.products.datamodel.gases import GAS_TABLE
from ghgval.products.datamodel.records import MODES, SURFACES
from ghgval.products.result.files import FORMAT_VERSION
from ghgval.products.result.summary_types import (
    Comparison,
    IntervalSettings,
    Network,
    ProductRecord,
    SceneRow,
    Stamp,
    StatisticsRow,
    SummaryBody,
)
from ghgval.validate.intercompare.entries import intercomparison_entries
from ghgval.validate.output import patterns
from ghgval.validate.output.bias_dependence import explain
from ghgval.validate.output.records import pairing_record, reference_record
from ghgval.validate.pipeline.matchups import Pairing
from ghgval.validate.pipeline.per_file import CollocatedFiles
from ghgval.validate.sources.references import Reference
from ghgval.validate.stats.bootstrap import MIN_BLOCKS, RESAMPLES
from ghgval.validate.stats.cell import Cell
from ghgval.validate.stats.grouped import (
    GROUPINGS,
    LAYER_GROUPINGS,
    cells,
    describe,
    describe_areas,
    describe_layer,
)
from ghgval.validate.stats.network import network_statistics
from ghgval.validate.study.schema import Statistics, Study

_CONFIDENCE_LEVEL = 0.95
#: The columns of the pairs that describe the scene, with the names that their codes stand for.
_SCENE_COLUMNS = {"surface": SURFACES, "mode": MODES}
_UNKNOWN_SCENE_CODE = 0


def summarise(
    study: Study,
    collocated: CollocatedFiles,
    references: Sequence[Reference],
    pairings: Sequence[Pairing],
) -> dict[str, Any]:
    """Compute all statistics of a run, and gather them with the record of its inputs.

    Args:
        study: The study that was run.
        collocated: The record and the kind of each product's files.
        references: The references, as read.
        pairings: Each product against each reference.

    Returns:
        The keys of `Stamp`, `SummaryBody` and `Intercomparison`, as data that JSON can hold. The
        caller adds the keys that make it a whole `Summary`.
    """
    further_entries = intercomparison_entries(study, pairings)
    product_records = [
        ProductRecord(**collocated.provenance[number].record(source), kind=collocated.kinds[number])
        for number, source in enumerate(study.products)
    ]
    reference_records = [reference_record(reference) for reference in references]
    matched = [pairing for pairing in pairings if pairing.matchups is not None]
    settings = study.statistics
    preset = study.collocation.preset
    body = SummaryBody(
        title=study.title or f"X{study.gas.upper()} validation",
        gas=study.gas,
        unit=GAS_TABLE[study.gas].unit,
        simulated=any(record["simulated"] for record in [*product_records, *reference_records]),
        statistics=[row for pairing in pairings for row in _statistics(pairing, settings)],
        statistics_by_scene=[row for pairing in matched for row in _by_scene(pairing, study)],
        statistics_unadjusted=[row for each in matched for row in _unadjusted(each, settings)],
        statistics_by_month=[row for pairing in matched for row in patterns.by_month(pairing)],
        seasonal_cycles=[
            row for pairing in matched for row in patterns.seasonal_cycles(pairing, settings)
        ],
        averaging=[row for pairing in matched for row in patterns.averaging(pairing)],
        network=[_network(pairing, settings) for pairing in matched],
        explanations=[explain(pairing, number, study) for number, pairing in enumerate(matched, 1)],
        pairings=[pairing_record(pairing) for pairing in pairings],
        products=product_records,
        references=reference_records,
        study=study.resolved(),
        preset_source=PRESETS[preset].source if preset else None,
        completion_errors=list(DOMAIN_ERRORS[study.gas]),
        intervals=IntervalSettings(
            level=_CONFIDENCE_LEVEL, min_blocks=MIN_BLOCKS, resamples=RESAMPLES
        ),
    )
    return {**stamp(), **as_json_data(body), **as_json_data(further_entries)}


def stamp() -> dict[str, Any]:
    """Give the keys of `Stamp`, which say what wrote a result and when."""
    keys = Stamp(
        format_version=FORMAT_VERSION,
        ghgval_version=ghgval.__version__,
        created=datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
    )
    return dict(keys)


def as_json_data(item: Any) -> Any:
    """Copy nested data into a form that JSON can hold.

    Tuples become lists, numpy's numbers become Python's, and NaN and infinity become None.
    """
    if isinstance(item, dict):
        return {key: as_json_data(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [as_json_data(value) for value in item]
    if isinstance(item, np.generic):
        item = item.item()
    if isinstance(item, float) and not math.isfinite(item):
        return None
    return item


def _statistics(pairing: Pairing, settings: Statistics) -> list[StatisticsRow]:
    """Compute the rows of a pairing's match-ups, its retrieval layers and its level flight."""
    rows = []
    if pairing.matchups is not None:
        rows += _cell_rows(
            pairing,
            pairing.matchups,
            settings,
            comparison=pairing.comparison,
            groupings=GROUPINGS,
            describe_cell=describe,
        )
    if pairing.layers is not None:
        rows += _cell_rows(
            pairing,
            pairing.layers,
            settings,
            comparison=pairing.comparison,
            groupings=LAYER_GROUPINGS,
            describe_cell=describe_layer,
        )
    if pairing.areas is not None:
        rows += _cell_rows(
            pairing,
            pairing.areas,
            settings,
            comparison="level flight",
            groupings=LAYER_GROUPINGS,
            describe_cell=describe_areas,
        )
    return rows


def _unadjusted(pairing: Pairing, settings: Statistics) -> list[StatisticsRow]:
    """Compute the rows of the match-ups as read, unless they are the same as the adjusted."""
    matchups = pairing.matchups
    assert matchups is not None
    if (matchups["difference"] == matchups["difference_unadjusted"]).all():
        return []
    as_read = matchups.assign(
        product_value=matchups["product_unadjusted"],
        reference_value=matchups["reference_unadjusted"],
        difference=matchups["difference_unadjusted"],
    )
    return _cell_rows(
        pairing,
        as_read,
        settings,
        comparison=pairing.comparison,
        groupings=[grouping for grouping in GROUPINGS if grouping != ("site", "season")],
        describe_cell=describe,
    )


def _cell_rows(
    pairing: Pairing,
    table: pd.DataFrame,
    settings: Statistics,
    *,
    comparison: Comparison,
    groupings: Sequence[tuple[str, ...]],
    describe_cell: Callable[[Cell, Statistics], Any],
) -> list[StatisticsRow]:
    """Split one of a pairing's tables into cells by each grouping, and describe every cell."""
    rows = []
    for keys, cell in cells(table, groupings, pairing.site_names, settings.latitude_edges):
        row = {**pairing.names, **keys, "comparison": comparison, **describe_cell(cell, settings)}
        rows.append(cast(StatisticsRow, row))
    return rows


def _network(pairing: Pairing, settings: Statistics) -> Network:
    assert pairing.matchups is not None
    assert pairing.pairs is not None
    statistics = network_statistics(pairing.matchups, pairing.pairs, pairing.site_names, settings)
    return cast(Network, {**pairing.names, **statistics})


def _by_scene(pairing: Pairing, study: Study) -> list[SceneRow]:
    """Compute the statistics for each type of surface, and for each observing mode.

    An overpass across a coast gives one match-up over land and one over the ocean. Each of the two
    needs as many soundings as a whole match-up.
    """
    pairs = pairing.pairs
    assert pairs is not None
    assert pairing.matchups is not None
    rows = []
    for column, names in _SCENE_COLUMNS.items():
        codes = count_labels(pairs, itemgetter(column))[0]
        if (codes == _UNKNOWN_SCENE_CODE).all():
            continue
        if len(codes) == 1:
            matchups = pairing.matchups.assign(**{column: codes[0]})
        else:
            matchups = average(pairs, ("matchup", column))
        if not study.collocation.nearest_sounding:
            needed = pairing.reference.min_soundings[matchups["site"]]
            matchups = matchups[matchups["n_soundings"] >= needed]
        for _, cell in matchups.groupby(column):
            scene: dict[str, str | None] = dict.fromkeys(_SCENE_COLUMNS)
            scene[column] = names[cell[column].iloc[0]]
            row = {**pairing.names, **scene, **describe(cell, study.statistics)}
            rows.append(cast(SceneRow, row))
    return rows
