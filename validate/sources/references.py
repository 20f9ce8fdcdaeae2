"""Reading a reference into the sites that soundings are matched with."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ghgval.collocation.aircraft.cruise import Cruise, gather_cruise
from ghgval.collocation.aircraft.profiles import gather_profiles
from ghgval.collocation.aircraft.site import aircraft_sites
from ghgval.collocation.aircraft.tracks import join_tracks
from ghgval.collocation.drop_reasons import DropReason, tally
from ghgval.collocation.geometry import distance_between_km, unit_vectors
from ghgval.collocation.grids.model_sites import model_sites
from ghgval.collocation.sites import Site, StationSite
from ghgval.collocation.stations import StationRecord, join_station
from ghgval.products.atmosphere.gas_fields import open_model
from ghgval.products.atmosphere.gridded import Grid
from ghgval.products.base.arrays import Ints
from ghgval.products.base.errors import InputError
from ghgval.products.result.summary_types import AircraftCounts
from ghgval.validate.runtime.progress import Progress
from ghgval.validate.runtime.workers import Execution
from ghgval.validate.sources import site_doubts
from ghgval.validate.sources.files import find_files
from ghgval.validate.sources.instruments import StationPart, group_into_sites
from ghgval.validate.sources.measurements import ReferenceReading
from ghgval.validate.sources.provenance import Provenance, file_record
from ghgval.validate.study.schema import Source, Study

_MS_PER_HOUR = 3.6e6
#: A station may stand on a ship or a truck, but these go no faster.
_FASTEST_STATION_KM_H = 150.0
#: The stated position of a fixed station may jitter by this much.
_POSITION_JITTER_KM = 0.1
#: A few fast steps may be faulty positions, or an instrument that was moved.
_MAX_SHARE_OF_FAST_STEPS = 0.25
#: Of a long record, about this many steps are enough to tell.
_STEPS_JUDGED = 100_000
#: The weather alone does not change the pressure at one place by as much.
_MAX_STATION_PRESSURE_RANGE_HPA = 200.0
#: The map of the flights needs no finer detail, and about this many points.
_TRACK_STEP_DEGREES = 0.5
_TRACK_POINTS = 20_000


@dataclass
class Reference:
    """One reference of a study, in memory and ready to be matched.

    Attributes:
        source: Its table in the study.
        kind: "station", "aircraft" or "model".
        sites: The places that soundings are matched with.
        drop_reasons: The count of its measurements. USED counts those that are open to matching.
        provenance: The record of its files.
        cruise: For aircraft, the samples in level flight, if the study compares them.
        counts: For aircraft, the numbers of flights and profiles.
        tracks: For aircraft, the `flight`, `latitude` and `longitude` of points for the map.
    """

    source: Source
    kind: str = "station"
    sites: list[Site] = field(default_factory=list)
    drop_reasons: Counter[DropReason] = field(default_factory=Counter)
    provenance: Provenance = field(default_factory=Provenance)
    cruise: Cruise | None = None
    counts: AircraftCounts = field(default_factory=AircraftCounts)
    tracks: pd.DataFrame | None = None

    @property
    def site_names(self) -> list[str]:
        """The names of the sites, in the order of their numbers."""
        return [site.series.name for site in self.sites]

    @property
    def former_site_names(self) -> list[str]:
        """The other names by which a study may know the sites."""
        return [name for site in self.sites for name in site.series.former_names]

    @property
    def min_soundings(self) -> Ints:
        """The least number of soundings in a match-up, with shape (site,)."""
        return np.array([site.limits.min_soundings for site in self.sites], dtype=np.int64)


def load_reference(
    source: Source,
    study: Study,
    meteorology: Grid | None,
    progress: Progress,
    *,
    keep_going: bool = False,
    execution: Execution | None = None,
) -> Reference:
    """Read all files of a reference, and form its sites.

    Args:
        source: The reference's table in the study.
        study: The study, which gives the gas, the period and the criteria.
        meteorology: Gridded temperatures, for the tropopause above aircraft.
        progress: Shows how many files have been read.
        keep_going: Whether an unreadable file is listed and passed over, and not an error.
        execution: Where the files are read. By default that is in this process.

    Raises:
        InputError: A file cannot be used, or the files are not all of stations or all of aircraft.
    """
    kind_is_guessed = source.format == "table" and source.kind is None
    if kind_is_guessed:
        source = source.model_copy(update={"kind": _guess_kind_of_table(source)})
    reference = Reference(source)
    paths = find_files(source.name, source.files, reference.provenance.notes)
    if source.kind == "model":
        _add_model(reference, paths, study)
        return reference

    reading = ReferenceReading(source, study, keep_going)
    measurements = reading.of_all(paths, reference.provenance, execution or Execution(), progress)
    reference.kind = measurements.kinds[0]
    reference.drop_reasons += measurements.dropped
    if reference.kind == "station":
        stations = _join_stations(reference, measurements.stations)
        if kind_is_guessed:
            _refuse_moving_stations(source.name, stations)
        reference.sites = _station_sites(reference, stations, study)
    else:
        _add_aircraft(reference, measurements.aircraft, study, meteorology)
    duplicates = reference.drop_reasons[DropReason.DUPLICATE]
    if duplicates:
        text = "Measurements are given twice, in different files. Each was used once."
        reference.provenance.notes.add(text, rows=duplicates)
    return reference


def _guess_kind_of_table(source: Source) -> str:
    if source.columns and (source.columns.flight or source.columns.profile):
        return "aircraft"
    return "station"


def _add_model(reference: Reference, paths: list[Path], study: Study) -> None:
    source = reference.source
    provenance = reference.provenance
    model = open_model(paths, study.gas, source.variable, source.scale or "", provenance.notes)
    reference.kind = "model"
    reference.sites = model_sites(model, study.statistics.latitude_edges, study.collocation)
    provenance.files = [file_record(path) for path in paths]
    provenance.formats = {"CF grid"}
    provenance.scales = {model.scale}
    provenance.citations = {(source.doi or "", "")}
    provenance.simulated = source.simulated


def _join_stations(reference: Reference, parts: list[StationPart]) -> list[StationRecord]:
    """Join each site's measurements over the files, and count them in `reference`.

    `parts` is emptied on the way, so that a large network is not in memory twice.
    """
    notes = reference.provenance.notes
    groups = group_into_sites(parts, notes)
    parts.clear()
    site_doubts.note_names_alike([group.name for group in groups], notes)
    stations = []
    while groups:
        group = groups.pop(0)
        files = [(part.records, part.profiles) for part in group.parts]
        station, duplicates = join_station(group.name, files, group.former_names)
        site_doubts.note_files_of_other_places(group, notes)
        site_doubts.note_repeats_within_files(station, notes)
        counts = {DropReason.DUPLICATE: duplicates, DropReason.USED: len(station.value)}
        reference.drop_reasons += Counter(counts)
        stations.append(station)
    return stations


def _station_sites(reference: Reference, stations: list[StationRecord], study: Study) -> list[Site]:
    """Make a site of each station, with the criteria that apply there."""
    sites: list[Site] = []
    for number, station in enumerate(stations):
        latitude, _ = station.position
        limits = study.collocation.at_site(_name_in_study(reference, station, study), latitude)
        sites.append(StationSite(number=number, series=station, limits=limits))
    return sites


def _name_in_study(reference: Reference, station: StationRecord, study: Study) -> str:
    """Find the name under which the study gives a station limits of its own, if it does."""
    own_limits = study.collocation.sites
    names = [name for name in (station.name, *station.former_names) if name in own_limits]
    if not names:
        return station.name
    for name in names[1:]:
        if own_limits[name] != own_limits[names[0]]:
            raise InputError(
                f"collocation.sites gives '{names[0]}' and '{name}' different limits, but they are "
                f"one instrument, the site '{station.name}'. Give that name one entry."
            )
    if names[0] != station.name:
        reference.provenance.notes.add(
            f"The limits that the study gives '{names[0]}' hold for all of the site "
            f"'{station.name}'.",
            warning=False,
        )
    return names[0]


def _refuse_moving_stations(reference_name: str, stations: list[StationRecord]) -> None:
    for station in stations:
        if _moves_like_an_aircraft(station):
            raise InputError(
                f"'{reference_name}' was read as stations, but {station.name} moves like an "
                'aircraft. Set kind = "aircraft", with a column for the pressure or the altitude; '
                'or kind = "station", with a column for the site.'
            )


def _moves_like_an_aircraft(station: StationRecord) -> bool:
    """Tell whether a station often moves too fast, or spans too wide a range of pressure."""
    pressure_hpa = station.surface_pressure_hpa[station.surface_pressure_hpa > 0]
    if pressure_hpa.size > 0 and np.ptp(pressure_hpa) > _MAX_STATION_PRESSURE_RANGE_HPA:
        return True
    south, north, west, east = station.bounds
    if south == north and west == east:
        return False
    step_count = len(station.time_ms) - 1
    before = np.arange(0, step_count, step_count // _STEPS_JUDGED + 1)
    ends = np.stack([before, before + 1])
    latitude = station.latitude[ends].astype(float)
    longitude = station.longitude[ends].astype(float)
    start, end = map(unit_vectors, latitude, longitude)
    step_km = distance_between_km(start, end)
    reach_km = _FASTEST_STATION_KM_H * np.diff(station.time_ms[ends], axis=0)[0] / _MS_PER_HOUR
    too_fast = step_km > reach_km + _POSITION_JITTER_KM
    return bool(np.count_nonzero(too_fast) > _MAX_SHARE_OF_FAST_STEPS * len(too_fast))


def _add_aircraft(
    reference: Reference, records: list[xr.Dataset], study: Study, meteorology: Grid | None
) -> None:
    """Give `reference` the profiles, the level flight and the counts of its files' records."""
    tracks = join_tracks(records)
    if tracks.joins_files:
        text = "Some flights are in several files. Each counts once, with the samples of all."
        reference.provenance.notes.add(text)
    profiles = gather_profiles(tracks, study.collocation, meteorology)
    accepted = profiles.table["accepted"].to_numpy()
    reference.sites = aircraft_sites(profiles, study.collocation)
    if study.level_flight.enabled:
        reference.cruise = gather_cruise(tracks, profiles, study.level_flight, meteorology)

    # A sample may belong to two profiles, and is used if either of them is accepted.
    profile_of_member, sample_of_member = tracks.members.T
    drop_reason = np.full(len(tracks.samples), DropReason.IN_NO_PROFILE)
    drop_reason[sample_of_member] = DropReason.PROFILE_TOO_SHORT
    drop_reason[sample_of_member[accepted[profile_of_member]]] = DropReason.USED
    reference.drop_reasons += tally(drop_reason)
    reference.drop_reasons += Counter({DropReason.DUPLICATE: tracks.repeats})

    reference.tracks = _thin_for_map(tracks.samples)
    reference.counts = AircraftCounts(
        flights=tracks.flight_count,
        profiles=tracks.profile_count,
        profiles_accepted=accepted.sum(),
        level_samples=len(reference.cruise.samples) if reference.cruise else 0,
        flights_drawn=reference.tracks["flight"].nunique(),
    )


def _thin_for_map(samples: pd.DataFrame) -> pd.DataFrame:
    """Keep one point in each small cell that a flight crosses, and every nth flight if need be."""
    points = samples[["flight", "latitude", "longitude"]]
    cells = points.assign(
        latitude=(points["latitude"] / _TRACK_STEP_DEGREES).round(),
        longitude=(points["longitude"] / _TRACK_STEP_DEGREES).round(),
    )
    points = points[~cells.duplicated()]
    flight_stride = max(1, round(len(points) / _TRACK_POINTS))
    return points[points["flight"] % flight_stride == 0]
