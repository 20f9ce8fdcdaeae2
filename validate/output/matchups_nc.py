"""The content of matchups.nc: several tables, each along a dimension of its own."""

from collections import defaultdict
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ghgval.collocation.pair_table import VARIABLE_PREFIX
from ghgval.products.base.arrays import Array, Floats, Ints
from ghgval.products.base.pieces import (
    array_pieces,
    computed_column,
    count_labels,
    joined_array,
    sorted_table,
    stacked_tables,
    with_columns,
)
from ghgval.products.datamodel.sounding_ids import id_texts, with_like_ids
from ghgval.products.result.files import SEASONS
from ghgval.validate.output.matchups_layout import (
    FLAG_MEANINGS,
    GAS_UNIT,
    OPTIONAL_COLUMNS,
    STANDARD_NAMES,
    TABLES,
    Metadata,
)
from ghgval.validate.pipeline.matchups import Pairing
from ghgval.validate.pipeline.pair_tables import further_variables


def matchup_dataset(
    pairings: Sequence[Pairing], file_names: Sequence[str], summary: dict[str, Any]
) -> xr.Dataset:
    """Make the content of matchups.nc.

    Args:
        pairings: Each product against each reference.
        file_names: The names that the numbers in the pairs' `file` column stand for.
        summary: The summary of the run, for the unit, the latitude bands and the attributes.

    Returns:
        The tables that `matchups_layout` declares, without those that have no row. The name of a
        variable begins with its dimension, unless that is `matchup`.
    """
    edges = np.array(summary["study"]["statistics"]["latitude_edges"], dtype=float)
    variables: dict[str, xr.Variable] = {}
    for dimension, parts in _tables_by_dimension(pairings, edges).items():
        if all(part.empty for part in parts):
            continue
        table = stacked_tables(with_like_ids(parts) if dimension == "sounding" else parts)
        if dimension == "sounding":
            # Only the files that have a sounding in a match-up are listed, and numbered anew.
            used = count_labels(table, itemgetter("file"))[0]
            table = _renumbered(table, "file", used).rename(columns={"sounding_id": "id"})
            names = np.array(file_names)[used]
            variables["file_name"] = xr.Variable(
                "file", names, {"long_name": "file of the product"}
            )
        variables |= _variables(table, dimension, summary["unit"])
    coordinates = [name for name in ("time", "latitude", "longitude") if name in variables]
    return xr.Dataset(variables, attrs=_global_attributes(summary)).set_coords(coordinates)


def _tables_by_dimension(
    pairings: Sequence[Pairing], edges: Floats
) -> dict[str, list[pd.DataFrame]]:
    """Gather the tables of all pairings, and the flight tracks of their references."""
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for pairing in pairings:
        first_row = sum(len(table) for table in parts["matchup"])
        if pairing.areas is not None:
            parts["area"].append(_with_names(pairing.areas, pairing, edges))
        if pairing.matchups is None:
            continue
        matchups = _matchup_table(pairing.matchups, pairing, edges)
        parts["matchup"].append(matchups)
        if pairing.pairs is not None:
            variables = [VARIABLE_PREFIX + name for name in further_variables(pairing.pairs)]
            stored = [*TABLES["sounding"], "sounding_id", "time_ms", *variables]
            soundings = pairing.pairs.filter(stored)
            parts["sounding"].append(_linked_to_matchups(soundings, matchups, first_row))
        if pairing.layers is not None:
            layers = pairing.layers.rename(columns={"layer": "number"})
            parts["layer"].append(_linked_to_matchups(layers, matchups, first_row))

    references = {pairing.reference.source.name: pairing.reference for pairing in pairings}
    for name, reference in references.items():
        if reference.tracks is not None:
            renamed = {"latitude": "reference_latitude", "longitude": "reference_longitude"}
            parts["track"].append(reference.tracks.rename(columns=renamed).assign(reference=name))
    return parts


def _with_names(table: pd.DataFrame, pairing: Pairing, edges: Floats) -> pd.DataFrame:
    """Add the names of the product and the reference, and spell out each season and band."""
    return table.assign(
        product=pairing.product.name,
        reference=pairing.reference.source.name,
        season=np.array(SEASONS)[table["season"]],
        latitude_band_south=edges[table["band"]],
        latitude_band_north=edges[table["band"] + 1],
    )


def _matchup_table(matchups: pd.DataFrame, pairing: Pairing, edges: Floats) -> pd.DataFrame:
    table = _with_names(matchups, pairing, edges).rename(columns={"target": "profile"})
    if pairing.reference.kind != "aircraft":
        table = table.assign(flight=-1, profile=-1, measured_fraction=np.nan)
    return table.assign(site=np.array(pairing.site_names)[table["site"]])


def _linked_to_matchups(
    members: pd.DataFrame, matchups: pd.DataFrame, first_row: int
) -> pd.DataFrame:
    """Make the `matchup` of each sounding or layer the row of its match-up in the file.

    `matchups` are those of one pairing, in rising order of `matchup`, and begin at `first_row`.
    """
    linked = _renumbered(members, "matchup", matchups["matchup"].to_numpy(), first_row)
    return sorted_table(linked, "matchup")


def _renumbered(table: pd.DataFrame, name: str, labels: Ints, first: int = 0) -> pd.DataFrame:
    """Replace the labels in a column by their places among all `labels`, which are in order."""
    places = computed_column(
        table, lambda piece: first + labels.searchsorted(piece[name]), np.int32
    )
    return with_columns(table, **{name: places})


def _variables(table: pd.DataFrame, dimension: str, gas_unit: str) -> dict[str, xr.Variable]:
    """Turn the declared columns of a table, and the product's further variables, into netCDF's."""
    prefix = "" if dimension == "matchup" else f"{dimension}_"
    variables = {}
    for name, metadata in TABLES[dimension].items():
        if name in OPTIONAL_COLUMNS and name not in table:
            continue
        if name in OPTIONAL_COLUMNS:
            values = _storable(table[name].fillna(OPTIONAL_COLUMNS[name]))
        elif name == "time":
            values = table["time_ms"].to_numpy(dtype=np.int64).view("datetime64[ms]")
        elif name == "id":
            values = id_texts(table[name].to_numpy())
        else:
            values = _storable(table[name])
        attributes = _attributes(name, metadata, gas_unit)
        variables[prefix + name] = xr.Variable(dimension, values, attributes)
    # These are numbered because a name such as "Retrieval/dp" is not allowed in netCDF.
    for number, name in enumerate(further_variables(table), 1):
        values = _storable(table[VARIABLE_PREFIX + name])
        attributes = {"long_name": name}
        variables[f"{prefix}variable_{number}"] = xr.Variable(dimension, values, attributes)
    return variables


def _storable(column: "pd.Series[Any]") -> Array:
    """Narrow 64-bit integers to 32 bits, which are the most that CF-1.8 allows."""
    values = column.to_numpy()
    if values.dtype != np.int64:
        return values
    return joined_array(array_pieces(values), len(values), np.int32)


def _attributes(name: str, metadata: Metadata, gas_unit: str) -> dict[str, Any]:
    attributes: dict[str, Any] = {"long_name": metadata.long_name}
    if metadata.unit == GAS_UNIT:
        attributes["units"] = gas_unit
    elif metadata.unit is not None:
        attributes["units"] = metadata.unit
    if name in STANDARD_NAMES:
        attributes["standard_name"] = STANDARD_NAMES[name]
    if name in FLAG_MEANINGS:
        meanings = FLAG_MEANINGS[name]
        attributes["flag_values"] = np.arange(len(meanings), dtype=np.int8)
        attributes["flag_meanings"] = " ".join(meaning.replace(" ", "_") for meaning in meanings)
    return attributes


def _global_attributes(summary: dict[str, Any]) -> dict[str, Any]:
    attributes = {
        "Conventions": "CF-1.8",
        "title": summary["title"],
        "history": f"{summary['created']} ghgval {summary['ghgval_version']}",
        "format_version": np.int32(summary["format_version"]),
        "gas": summary["gas"],
    }
    if summary["simulated"]:
        attributes["comment"] = "SIMULATED: this result rests on simulated data"
    return attributes
