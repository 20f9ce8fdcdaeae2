"""The content of matchups.nc: the match-ups, and the soundings in each as a CF ragged array."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ghgval.collocation.adjustment import Method
from ghgval.products.model import MODES, SURFACES
from ghgval.products.result import SEASONS
from ghgval.validate.summary import Pairing

_GAS = "the gas's unit"
_VARIABLES = {
    "product": ("name of the product", None),
    "reference": ("name of the reference", None),
    "site": ("name of the site", None),
    "time": ("time of the soundings", None),
    "season": ("season", None),
    "latitude_band_south": ("southern edge of the latitude band", "degree"),
    "latitude_band_north": ("northern edge of the latitude band", "degree"),
    "n_soundings": ("number of soundings", "1"),
    "latitude": ("latitude of the soundings", "degrees_north"),
    "longitude": ("longitude of the soundings", "degrees_east"),
    "reference_latitude": ("latitude of the reference", "degrees_north"),
    "reference_longitude": ("longitude of the reference", "degrees_east"),
    "n_reference": ("number of reference measurements for each sounding", "1"),
    "distance_km": ("distance from the reference", "km"),
    "time_difference_s": ("time of the soundings minus time of the reference", "s"),
    "product_value": ("product, adjusted", _GAS),
    "reference_value": ("reference, adjusted", _GAS),
    "difference": ("product minus reference, adjusted", _GAS),
    "product_unadjusted": ("product, as read", _GAS),
    "reference_unadjusted": ("reference, as read", _GAS),
    "difference_unadjusted": ("product minus reference, as read", _GAS),
    "product_uncertainty": ("reported uncertainty of one sounding", _GAS),
    "reference_uncertainty": ("reported uncertainty of one reference measurement", _GAS),
    "step_scale": ("change of the difference by the calibration scale", _GAS),
    "step_altitude": ("change of the difference by the altitude correction", _GAS),
    "step_regridding": ("change of the difference by moving to the satellite's grid", _GAS),
    "step_prior": ("change of the difference by the common prior", _GAS),
    "step_kernel": ("change of the difference by the averaging kernel", _GAS),
    "drying_effect": ("difference minus what it would be with the station prior left wet", _GAS),
}
_OF_SOUNDINGS = {
    "matchup": ("index of the match-up that holds the sounding", None),
    "file": ("index of its file in file_name", None),
    "row": ("its row in that file, from 0", None),
    "id": ("its id in the product, if any", None),
    "surface": ("surface type", None),
    "mode": ("observing mode", None),
    "method": ("how the kernel was applied", None),
} | {
    name: _VARIABLES[name]
    for name in (
        "time",
        "latitude",
        "longitude",
        "distance_km",
        "time_difference_s",
        "product_value",
        "reference_value",
        "difference",
        "product_unadjusted",
        "difference_unadjusted",
        "product_uncertainty",
    )
}
_FLAGS = {"surface": SURFACES, "mode": MODES, "method": [m.name.lower() for m in Method]}


def matchup_dataset(
    pairings: Sequence[Pairing], file_names: Sequence[str], summary: dict[str, Any]
) -> xr.Dataset:
    """All pairings' match-ups along `matchup`, and their soundings along `sounding`."""
    edges = np.array(summary["study"]["statistics"]["latitude_edges"], dtype=float)
    matchups, soundings, offset = [], [], 0
    for pairing in pairings:
        if pairing.matchups is None or pairing.pairs is None:
            continue
        table = pairing.matchups
        matchups.append(
            table.assign(
                **pairing.names,
                site=np.array(pairing.site_names)[table["site"]],
                season=np.array(SEASONS)[table["season"]],
                latitude_band_south=edges[table["band"]],
                latitude_band_north=edges[table["band"] + 1],
            )
        )
        index = offset + np.searchsorted(table["matchup"], pairing.pairs["matchup"])
        soundings.append(pairing.pairs.assign(matchup=index).rename(columns={"sounding_id": "id"}))
        offset += len(table)
    all_soundings = pd.concat(soundings).sort_values("matchup", kind="stable")
    used_files, all_soundings["file"] = np.unique(all_soundings["file"], return_inverse=True)

    variables = _variables(pd.concat(matchups), _VARIABLES, "matchup", summary["unit"])
    of_soundings = _variables(all_soundings, _OF_SOUNDINGS, "sounding", summary["unit"])
    variables |= {f"sounding_{name}": variable for name, variable in of_soundings.items()}
    variables["sounding_matchup"].attrs["instance_dimension"] = "matchup"
    names = np.array(file_names)[used_files]
    variables["file_name"] = xr.Variable("file", names, {"long_name": "satellite file"})
    attrs = {
        "Conventions": "CF-1.8",
        "title": summary["title"],
        "history": f"{summary['created']} ghgval {summary['ghgval_version']}",
        "format_version": np.int32(summary["format_version"]),
        "gas": summary["gas"],
    }
    if summary["simulated"]:
        attrs["comment"] = "SIMULATED: this result rests on simulated data"
    return xr.Dataset(variables, attrs=attrs).set_coords(["time", "latitude", "longitude"])


def _variables(
    table: pd.DataFrame, wanted: dict[str, tuple[str, str | None]], dimension: str, unit: str
) -> dict[str, xr.Variable]:
    table = table.assign(time=table["time_ms"].to_numpy().astype("datetime64[ms]"))
    variables = {}
    for name, (long_name, units) in wanted.items():
        values = table[name].to_numpy()
        attrs: dict[str, Any] = {"long_name": long_name}
        if units:
            attrs["units"] = unit if units == _GAS else units
        if name.removeprefix("reference_") in ("time", "latitude", "longitude"):
            attrs["standard_name"] = name.removeprefix("reference_")
        if name in _FLAGS:
            attrs["flag_values"] = np.arange(len(_FLAGS[name]), dtype=np.int8)
            attrs["flag_meanings"] = " ".join(m.replace(" ", "_") for m in _FLAGS[name])
        narrowed = values.astype(np.int32) if values.dtype == np.int64 else values
        variables[name] = xr.Variable(dimension, narrowed, attrs)
    return variables
