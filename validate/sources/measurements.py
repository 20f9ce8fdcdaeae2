"""Reading the good measurements out of the files of stations or aircraft."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import xarray as xr

from ghgval.collocation.drop_reasons import DropReason, tally
from ghgval.products.base.errors import InputError
from ghgval.products.datamodel.records import Status, rows_of
from ghgval.products.readers.base import Reader
from ghgval.validate.runtime.progress import Progress
from ghgval.validate.runtime.workers import Execution
from ghgval.validate.sources.instruments import StationPart, station_parts
from ghgval.validate.sources.provenance import Provenance
from ghgval.validate.sources.reading import read_path, seconds_to_read
from ghgval.validate.sources.station_files import station_file
from ghgval.validate.study.schema import Source, Study


@dataclass
class Measurements:
    """The good rows of some files of a reference.

    Attributes:
        kinds: The kind of each file, "station" or "aircraft".
        dropped: The count of the other rows.
        stations: The rows of each site in each station's file.
        aircraft: The rows of each aircraft's file.
    """

    kinds: list[str] = field(default_factory=list)
    dropped: Counter[DropReason] = field(default_factory=Counter)
    stations: list[StationPart] = field(default_factory=list)
    aircraft: list[xr.Dataset] = field(default_factory=list)


@dataclass(frozen=True)
class ReferenceReading:
    """The function from a path of a reference to its good measurements and its record.

    Attributes:
        source: The reference's table in the study.
        study: The study, which gives the gas, the period and the criteria.
        keep_going: Whether an unreadable file is listed and passed over, and not an error.
    """

    source: Source
    study: Study
    keep_going: bool

    def of_all(
        self,
        paths: Sequence[Path],
        provenance: Provenance,
        execution: Execution,
        progress: Progress,
    ) -> Measurements:
        """Read all paths, and add their records to `provenance`.

        Raises:
            InputError: A file cannot be used, or the files are not all of one kind.
        """
        name = self.source.name
        measurements = Measurements()
        results = execution.map(self, paths, seconds_to_read(paths))
        shown = progress(results, len(paths), f"Reading {name}")
        for path, (of_path, record) in zip(paths, shown, strict=True):
            provenance.merge(record)
            measurements.dropped += of_path.dropped
            measurements.kinds += of_path.kinds
            measurements.stations += of_path.stations
            measurements.aircraft += of_path.aircraft
            if any(kind != measurements.kinds[0] for kind in of_path.kinds):
                raise InputError(
                    f"'{name}' has files of stations and of aircraft, such as {path}. They are "
                    "never pooled: give each kind its own [[references]]."
                )
        if not measurements.kinds:
            raise InputError(provenance.why_empty(name))
        return measurements

    def __call__(self, path: Path) -> tuple[Measurements, Provenance]:
        """Read the data files in one path."""
        provenance = Provenance()
        try:
            return self._read(path, provenance), provenance
        except _NoReferenceError:
            raise
        except InputError as error:
            if not self.keep_going:
                raise
            return Measurements(), Provenance.of_unreadable(path, error)

    def _read(self, path: Path, provenance: Provenance) -> Measurements:
        measurements = Measurements()
        for reader, records in read_path(path, self.source, self.study, provenance):
            _check_is_reference(reader)
            status = records["status"].values
            good = np.flatnonzero(status == Status.GOOD)
            measurements.kinds.append(reader.kind)
            measurements.dropped += tally(status[status != Status.GOOD])
            if reader.kind == "station":
                profiles = station_file(path, reader, records, good)
                measurements.stations += station_parts(reader, records, good, profiles)
            else:
                measurements.aircraft.append(rows_of(records, good))
        return measurements


class _NoReferenceError(InputError):
    """A file is readable but is listed in the wrong place, which going on would not mend."""


def _check_is_reference(reader: Reader) -> None:
    label = reader.file.label
    if reader.kind == "soundings":
        raise _NoReferenceError(
            f"{label}: it holds satellite soundings, and is no reference. To compare with another "
            'satellite, set kind = "satellite"; otherwise list it as a product.'
        )
    if not reader.airborne:
        raise _NoReferenceError(
            f"{label}: it holds surface samples, which give no column. Leave it out."
        )
