"""The match-ups as data for the page's script, and the plotting library that draws them."""

import base64
import gzip
import json
import math
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ghgval.products.base.arrays import Array, Ints
from ghgval.products.base.errors import InputError
from ghgval.products.base.pieces import array_pieces, slices
from ghgval.products.result.files import SEASONS
from ghgval.reports.figures.style import product_look
from ghgval.reports.formatting import band_name
from ghgval.reports.view import PairingView, View

#: A page holds no more match-ups than this, which make about 15 MB.
MAX_MATCHUPS = 200_000
#: The ids of about this many soundings are held. A match-up always has its first and its last.
_MAX_IDS = 200_000
_MAX_IDS_OF_A_MATCHUP = 50
_BOKEH_FILES = ("bokeh.min.js", "bokeh-api.min.js")
_ADJUSTED = ("product_value", "reference_value", "difference")
_AS_READ = ("product_unadjusted", "reference_unadjusted", "difference_unadjusted")


@cache
def plotting_library() -> str:
    """Read BokehJS from the package bokeh, which is not imported, since that takes a second.

    Raises:
        InputError: The package is not installed, or lacks its JavaScript.
    """
    spec = find_spec("bokeh")
    found = None
    if spec is not None and spec.origin is not None:
        found = next(Path(spec.origin).parent.glob(f"**/js/{_BOKEH_FILES[0]}"), None)
    if found is None:
        raise InputError("The report needs the package bokeh. Run `pip install bokeh`.")
    return "\n".join(found.with_name(name).read_text(encoding="utf-8") for name in _BOKEH_FILES)


def thinning(view: View) -> int:
    """Give the n for which the page holds every nth match-up. It is 1 unless they are too many."""
    return max(math.ceil(sum(len(each.matchups) for each in view.pairings) / MAX_MATCHUPS), 1)


def packed_matchups(view: View) -> str:
    """Pack what explorer.js shows as JSON, gzip and base64. No name can end the page's script."""
    step = thinning(view)
    held = sum(len(pairing.matchups) for pairing in view.pairings) // step
    most_ids = int(np.clip(_MAX_IDS // max(held, 1), 2, _MAX_IDS_OF_A_MATCHUP))
    decimals = view.amounts.decimals + 1
    edges = view.summary["study"]["statistics"]["latitude_edges"]
    pairings = []
    for pairing in view.pairings:
        matchups = pairing.matchups.iloc[::step]
        columns = _matchup_columns(pairing, matchups, decimals)
        columns |= _sounding_columns(view.dataset, matchups.index.to_numpy(), most_ids)
        pairings.append(_names(view, pairing) | {"columns": columns})
    data = {
        "unit": view.unit,
        "decimals": decimals,
        "bands": [band_name(edges[band : band + 2]) for band in range(len(edges) - 1)],
        "seasons": SEASONS,
        "files": [Path(name).name for name in view.dataset["file_name"].values],
        "pairings": pairings,
    }
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=2, mtime=0)).decode()


def _names(view: View, pairing: PairingView) -> dict[str, Any]:
    return {
        "product": pairing.product_index,
        "reference": view.summary["references"].index(pairing.reference),
        "productName": pairing.product["name"],
        "referenceName": pairing.reference["name"],
        "noun": pairing.noun,
        "sites": [site["site"] for site in pairing.reference["sites"]],
        "colour": product_look(pairing)["color"],
    }


def _matchup_columns(pairing: PairingView, matchups: pd.DataFrame, decimals: int) -> dict[str, Any]:
    """List each match-up's row in the result, its cell, its time in seconds and its values."""
    edges = np.array(pairing.latitude_edges, dtype=float)
    seconds = matchups["time"].dt.round("ms").to_numpy().astype("datetime64[s]").astype(np.int64)
    columns = {
        "row": matchups.index.tolist(),
        "site": matchups["site"].map(pairing.site_numbers).tolist(),
        "band": np.searchsorted(edges, matchups["latitude_band_south"]).tolist(),
        "season": pd.Index(SEASONS).get_indexer(pd.Index(matchups["season"])).tolist(),
        "time": seconds.tolist(),
        "count": matchups["n_soundings"].tolist(),
        "distance_km": _rounded(matchups["distance_km"].to_numpy(), 1),
    }
    if pairing.product_kind == "station":
        columns["instrument"] = matchups["instrument"].tolist()
    if pairing.sampling:
        columns["sampled_percent"] = _rounded(100 * matchups["sampled_share"].to_numpy(), 0)
    for name in _ADJUSTED + (_AS_READ if pairing.unadjusted_statistics else ()):
        columns[name] = _rounded(matchups[name].to_numpy(), decimals)
    return columns


def _rounded(values: Array, decimals: int) -> list[float | None]:
    rounded = values.astype(float).round(decimals).astype(object)
    rounded[~np.isfinite(values)] = None
    return list(rounded)


def _sounding_columns(dataset: xr.Dataset, rows: Ints, most_ids: int) -> dict[str, Any]:
    """List the files and the first and last ids of some match-ups, one match-up after another.

    Args:
        dataset: The content of matchups.nc.
        rows: The rows of the match-ups, in rising order.
        most_ids: The greatest number of ids that are listed for one match-up.
    """
    # The soundings are stored in order of match-up. There may be millions, so few are copied.
    owner = dataset["sounding_matchup"].values
    wanted = rows.astype(owner.dtype)
    first = np.zeros(len(rows), dtype=np.int64)
    stop = np.zeros(len(rows), dtype=np.int64)
    for part in array_pieces(owner):
        first += part.searchsorted(wanted)
        stop += part.searchsorted(wanted, side="right")
    counts = stop - first
    id_counts = np.minimum(counts, most_ids)
    ends = np.cumsum(id_counts)
    listed = np.arange(ends[-1]) + np.repeat(first - (ends - id_counts), id_counts)
    listed[ends - 1] = first + counts - 1
    ids = _picked(dataset["sounding_id"].values, listed).astype(object)
    # A sounding without an id goes by its row in its file, which is a number and not text.
    has_no_id = ids == ""
    ids[has_no_id] = _picked(dataset["sounding_row"].values, listed[has_no_id]).tolist()

    n_files = dataset.sizes["file"]
    distinct = _files_of_matchups(owner, dataset["sounding_file"].values, rows, n_files)
    return {
        "soundings": counts.tolist(),
        "id_count": id_counts.tolist(),
        "ids": ids.tolist(),
        "file_count": np.bincount(distinct // n_files, minlength=len(rows)).tolist(),
        "files": (distinct % n_files).tolist(),
    }


def _picked(values: Array, places: Ints) -> Array:
    """Take the entries at some rising places out of an array, one piece of it at a time."""
    found = []
    for piece in slices(len(values)):
        first, stop = places.searchsorted([piece.start, piece.stop])
        found.append(values[places[first:stop]])
    return np.concatenate(found)


def _files_of_matchups(owner: Array, file: Array, rows: Ints, n_files: int) -> Ints:
    """List each match-up's files, as its place among the `rows` times `n_files`, plus the file."""
    found = [
        pd.unique(owner[piece].astype(np.int64) * n_files + file[piece])
        for piece in slices(len(owner))
    ]
    matchup, file_number = np.divmod(np.unique(np.concatenate(found)), n_files)
    places = np.searchsorted(rows, matchup) * n_files + file_number
    return np.extract(np.isin(matchup, rows), places)
