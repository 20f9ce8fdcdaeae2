"""Checking the files of a retrieval, cutting them into batches, and saying what is assumed."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ghgval.products.atmosphere.acos_meteorology import acos_names_its_soundings, acos_rows
from ghgval.products.base.arrays import Array
from ghgval.products.base.errors import InputError
from ghgval.products.datamodel.gases import GASES
from ghgval.products.readers.spectra.l1b import open_spectra
from ghgval.retrieval.batches import Batch, gridded_meteorology, prior_models
from ghgval.retrieval.engine import Engine
from ghgval.retrieval.inputs import RetrievalInput
from ghgval.retrieval.swir.settings import SwirAlgorithm

#: A batch is small, so that workers share the load evenly and an interruption loses little.
ROWS_PER_BATCH = 4
#: So many rows at the start of each file are read to check it.
_ROWS_CHECKED = 16
_SEA_BELOW_LAND_PERCENT = 50


@dataclass(frozen=True, kw_only=True)
class InputFiles:
    """The files of one run of the engine.

    Attributes:
        spectra: The Level 1B files.
        meteorology: One ACOS file for each of those, or any number of gridded files.
        priors: The files of a gridded model of CO2, CH4 or both.
        ancillary: The fields of all ancillary files, by sounding id.
    """

    spectra: Sequence[Path]
    meteorology: Sequence[Path]
    priors: Sequence[Path]
    ancillary: pd.DataFrame


class Batches(Sequence[Batch]):
    """The batches of all files. Each is made when it is asked for, as there may be millions."""

    def __init__(self) -> None:
        self._starts: list[Batch] = []
        self._first_batches = [0]
        self._ancillary_rows: list[Array] = []

    def add_file(self, start: Batch, ids: Array) -> None:
        """Add the batches of a file, given its first rows and the ids of all its soundings."""
        self._starts.append(start)
        self._first_batches.append(len(self) + math.ceil(len(ids) / ROWS_PER_BATCH))
        known = start.ancillary.index
        self._ancillary_rows.append(known.get_indexer(pd.Index(ids if len(known) else [])))

    @property
    def has_ancillary_data(self) -> bool:
        """Whether the ancillary table has any of the soundings."""
        return any((rows >= 0).any() for rows in self._ancillary_rows)

    def __len__(self) -> int:
        return self._first_batches[-1]

    def __getitem__(self, number: Any) -> Any:
        """Make one batch, with only its own rows of the ancillary table."""
        number = range(len(self))[number]
        file = bisect_right(self._first_batches, number) - 1
        first_row = (number - self._first_batches[file]) * ROWS_PER_BATCH
        rows = slice(first_row, first_row + ROWS_PER_BATCH)
        places = np.unique(self._ancillary_rows[file][rows])
        start = self._starts[file]
        return replace(start, rows=rows, ancillary=start.ancillary.iloc[places[places >= 0]])


class Plan(NamedTuple):
    """The tasks of a run, the notes for its user, and whether any of its spectra are simulated."""

    batches: Batches
    notes: list[str]
    simulated: bool


def plan_retrieval(engine: Engine, files: InputFiles) -> Plan:
    """Check every file before any sounding is fitted, and cut the files into batches.

    Raises:
        InputError: The files do not belong together, or the engine cannot fit one of them.
    """
    starts = _file_starts(files)
    notes = _assumptions(engine, files)
    simulated = False
    batches = Batches()
    id_ranges: dict[Path, tuple[int, int]] = {}
    for start in starts:
        with open_spectra(start.path) as reader:
            ids = reader.ids()
            notes += [f"{start.path.name}: {text}" for text in reader.time_warnings()]
        _check_row_count(start, len(ids))
        if len(ids) > 0:
            spectra, inputs = start.read()
            _check_meteorology(start, inputs)
            notes += _file_assumptions(start, inputs, several_files=len(starts) > 1)
            notes += engine.check(spectra)
            simulated |= spectra.attrs["simulated"]
            # Ids that were made up from times may repeat, unless ancillary data goes by them.
            if reader.has_ids or len(files.ancillary) > 0:
                _check_ids_are_new(start.path, ids, id_ranges)
            id_ranges[start.path] = (ids.min(), ids.max())
            batches.add_file(start, ids)
    if not batches:
        names = ", ".join(map(str, files.spectra)) or "No spectra"
        raise InputError(f"{names}: there is no sounding.")
    if len(files.ancillary) > 0 and not batches.has_ancillary_data:
        raise InputError(
            f"{batches[0].path}: no sounding id in the ancillary data is one of its own. Its "
            f"first is {_ids_in(batches[0].path)[0]}."
        )
    return Plan(batches, notes, simulated)


def _file_starts(files: InputFiles) -> list[Batch]:
    """Pair each file of spectra with its meteorology, as a batch of its first rows."""
    is_acos = [acos_rows(path) is not None for path in files.meteorology]
    by_rows = any(is_acos)
    if by_rows and not (all(is_acos) and len(files.meteorology) == len(files.spectra)):
        raise InputError(
            f"{files.meteorology[0]}: ACOS meteorology follows the rows of one file of spectra. "
            "Give one --met for each, in the same order."
        )
    return [
        Batch(
            path=path,
            rows=slice(0, _ROWS_CHECKED),
            ancillary=files.ancillary,
            acos_met=files.meteorology[number] if by_rows else None,
            gridded_met=() if by_rows else tuple(files.meteorology),
            priors=tuple(files.priors),
        )
        for number, path in enumerate(files.spectra)
    ]


def _check_row_count(start: Batch, soundings: int) -> None:
    if start.acos_met is None:
        return
    rows = acos_rows(start.acos_met)
    if rows != soundings:
        raise InputError(
            f"{start.acos_met}: it has {rows} soundings, and {start.path} has {soundings}. "
            "Give the meteorology that belongs to those spectra."
        )


def _check_ids_are_new(path: Path, ids: Array, id_ranges: dict[Path, tuple[int, int]]) -> None:
    """Refuse an id of an earlier file. Only a file whose range of ids overlaps is read again."""
    least = ids.min()
    greatest = ids.max()
    for earlier, (low, high) in id_ranges.items():
        if high < least or low > greatest:
            continue
        repeated = ids[np.isin(ids, _ids_in(earlier))]
        if repeated.size:
            raise InputError(
                f"{earlier} and {path} both have a sounding {repeated[0]}. "
                "Leave one out, or retrieve them apart."
            )


def _ids_in(path: Path) -> Array:
    with open_spectra(path) as reader:
        return reader.ids()


def _check_meteorology(start: Batch, inputs: Sequence[RetrievalInput]) -> None:
    """Refuse ACOS meteorology that is unusable for most of a file's first rows."""
    given = [one.given_meteorology for one in inputs if one.given_meteorology is not None]
    unusable = [meteorology for meteorology in given if not meteorology.physical]
    if start.acos_met and len(unusable) > len(given) / 2:
        raise InputError(
            f"{start.acos_met}: most of its first rows are of another place or time, or are "
            f"incomplete. Give the meteorology that belongs to {start.path}, in Pa and K."
        )


def _file_assumptions(
    start: Batch, inputs: Sequence[RetrievalInput], *, several_files: bool
) -> list[str]:
    """Say what is assumed of one file, judging by its first rows."""
    notes = []
    if start.acos_met and several_files and not acos_names_its_soundings(start.acos_met):
        notes.append(
            f"{start.acos_met} was taken for {start.path.name} by their order alone. Check that "
            "it is."
        )
    if any(_is_glint_without_wind(one) for one in inputs):
        notes.append(
            "No wind was given, so its prior over the sea comes from the glint's brightness."
        )
    no_meteorology = all(one.given_meteorology is None for one in inputs)
    if no_meteorology and any(_lacks_ground(one) for one in inputs):
        notes.append(
            "No altitude was given: the ground is at surface.pressure_hpa, else at sea level."
        )
    return notes


def _is_glint_without_wind(inputs: RetrievalInput) -> bool:
    sounding = inputs.sounding
    if not (sounding["land_percent"] < _SEA_BELOW_LAND_PERCENT and "o2" in sounding.bands):
        return False
    meteorology = inputs.given_meteorology
    return meteorology is None or bool(np.isnan(meteorology.wind_m_per_s))


def _lacks_ground(inputs: RetrievalInput) -> bool:
    sounding = inputs.sounding
    return bool(np.isnan([sounding["surface_altitude_m"], sounding["surface_pressure_hpa"]]).all())


def _assumptions(engine: Engine, files: InputFiles) -> list[str]:
    """Say what is assumed of the whole run."""
    algorithm = engine.algorithm
    notes = []
    if engine.folder is None:
        notes.append(
            "The spectroscopy is the built-in idealised set, which serves only simulation."
        )
    if not files.meteorology:
        notes.append(
            "No meteorology was given, so temperature, water and surface pressure come from the "
            "climatology."
        )
        if isinstance(algorithm, SwirAlgorithm) and not algorithm.state.surface_pressure:
            notes.append(
                "This algorithm does not retrieve the surface pressure: each 10 hPa of error is "
                "1 % of a column."
            )
    elif acos_rows(files.meteorology[0]) is None:
        notes += [note["text"] for note in gridded_meteorology(files.meteorology).notes.records()]
    models = prior_models(files.priors)
    notes += [note["text"] for note in models.notes.records()]
    gases = GASES if isinstance(algorithm, SwirAlgorithm) else ("co2",)
    without_model = [gas.upper() for gas in gases if gas not in models.by_gas]
    if without_model:
        notes.append(f"The prior of {' and '.join(without_model)} is the built-in climatology.")
    dropped = [gas.upper() for gas in algorithm.dropped_absorbers]
    dropped += [f"window {window}" for window in algorithm.dropped_windows]
    if dropped:
        notes.append(f"Left out on request: {', '.join(dropped)}.")
    return notes
