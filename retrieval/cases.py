"""A sounding with all that is expected of it: its weather and its prior gases."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ghgval.products import climatology
from ghgval.products.arrays import Floats, Ints
from ghgval.products.cache import file_stamp
from ghgval.products.errors import InputError
from ghgval.products.gas_models import Model, names_in_model, open_model
from ghgval.products.grids import holds_any
from ghgval.products.notes import Notes
from ghgval.products.readers.level1 import open_spectra
from ghgval.products.spectra import Sounding, soundings
from ghgval.products.units import GASES, MOLE_FRACTION, Gas
from ghgval.products.weather import GriddedWeather, Weather, acos_weather, climatological_weather
from ghgval.retrieval.layers import Profile
from ghgval.retrieval.verdicts import RejectedError

_MODEL_EDGES_HPA = np.append(np.arange(1100.0, 100, -10), np.geomspace(100, 0.05, 60))


@dataclass(frozen=True)
class Case:
    """Without `forecast` the climatology serves, as it does for a gas that is not in `models`."""

    sounding: Sounding
    forecast: Weather | None = None
    models: Mapping[str, Profile] = field(default_factory=dict)

    def weather(self) -> Weather:
        """The weather; a surface pressure that is given for the sounding takes precedence."""
        s = self.sounding
        weather = self.forecast or climatological_weather(
            s["latitude"], s.time_ms, s["surface_altitude_m"]
        )
        if not np.isnan(s["surface_pressure_hpa"]):
            weather = replace(weather, surface_hpa=s["surface_pressure_hpa"])
        if not weather.physical:
            raise RejectedError("no meteorology")
        return weather

    def gases(self) -> dict[str, Profile]:
        """The priors of CO2 and CH4."""
        s = self.sounding
        if not all((profile(_MODEL_EDGES_HPA[:-20]) > 0).all() for profile in self.models.values()):
            raise RejectedError("outside the prior's model")
        return {
            gas: self.models.get(gas) or climatological(gas, s["latitude"], s.time_ms)
            for gas in GASES
        }


def climatological(gas: Gas, latitude: float, time_ms: int) -> Profile:
    """The built-in prior."""
    return profile_at(partial(climatology.profile, gas), gas, latitude, time_ms)


def profile_at(
    field: Callable[[Floats, Floats, Ints], Floats], gas: Gas, latitude: float, time_ms: int
) -> Profile:
    """One profile of a field like `climatology.profile`. It can be sent to another process."""
    return partial(_sampled, field, MOLE_FRACTION[gas].factors["mol/mol"], latitude, time_ms)


def _sampled(
    field: Callable[[Floats, Floats, Ints], Floats],
    per_unit: float,
    latitude: float,
    time_ms: int,
    hpa: Floats,
) -> Floats:
    return (
        field(hpa.reshape(1, -1), np.array([latitude]), np.array([time_ms])).reshape(hpa.shape)
        / per_unit
    )


@dataclass(frozen=True)
class Batch:
    """Some rows of a file of spectra, and the files that go with them."""

    path: Path
    rows: slice
    ancillary: pd.DataFrame
    acos_met: Path | None = None
    gridded_met: tuple[Path, ...] = ()
    priors: tuple[Path, ...] = ()

    def read(self) -> tuple[xr.Dataset, list[Case]]:
        """The spectra, completed from the ancillary table, and a case for each."""
        with open_spectra(self.path) as reader:
            spectra = reader.read(self.rows)
        given = self.ancillary.reindex(spectra["sounding_id"].values)
        for name in given:
            spectra[name] = "row", np.where(given[name].isna(), spectra[name].values, given[name])
        forecasts: Sequence[Weather | None] = [None] * spectra.sizes["row"]
        if self.acos_met:
            forecasts = acos_weather(self.acos_met, self.rows, spectra)
        elif self.gridded_met:
            forecasts = list(gridded_weather(self.gridded_met)(spectra))
        time_ms = spectra["time"].values.astype("datetime64[ms]").astype(np.int64)
        place = spectra["latitude"].values, spectra["longitude"].values
        edges = np.tile(_MODEL_EDGES_HPA, (len(time_ms), 1))
        sampled = {
            gas: model.layer_means(time_ms, *place, edges) / MOLE_FRACTION[gas].factors["mol/mol"]
            for gas, model in prior_models(self.priors)[0].items()
        }
        return spectra, [
            Case(sounding, forecast, {gas: partial(_between, x[row]) for gas, x in sampled.items()})
            for row, (sounding, forecast) in enumerate(
                zip(soundings(spectra), forecasts, strict=True)
            )
        ]


def _between(values: Floats, hpa: Floats) -> Floats:
    return np.asarray(np.interp(-hpa, -(_MODEL_EDGES_HPA[1:] + _MODEL_EDGES_HPA[:-1]) / 2, values))


def gridded_weather(paths: Sequence[Path]) -> GriddedWeather:
    """Opened once in each process, for as long as the files do not change."""
    return _gridded_weather(tuple(paths), tuple(map(file_stamp, paths)))


def prior_models(paths: Sequence[Path]) -> tuple[dict[Gas, Model], Notes]:
    """The gases in a model's files, likewise, and what should be said of them."""
    return _prior_models(tuple(paths), tuple(map(file_stamp, paths)))


@cache
def _gridded_weather(paths: tuple[Path, ...], _: object) -> GriddedWeather:
    return GriddedWeather(paths)


@cache
def _prior_models(paths: tuple[Path, ...], _: object) -> tuple[dict[Gas, Model], Notes]:
    files = {gas: [path for path in paths if holds_any(path, names_in_model(gas))] for gas in GASES}
    if idle := [path for path in paths if not any(path in held for held in files.values())]:
        raise InputError(
            f"{idle[0]}: it has no variable named co2 or ch4, nor their CF standard names."
        )
    notes = Notes()
    return {
        gas: open_model(held, gas, None, "", notes) for gas, held in files.items() if held
    }, notes
