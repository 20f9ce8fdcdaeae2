"""Building the pair table of one file of a product against the sites of a reference."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from ghgval.collocation.coincidence import Matches, Soundings
from ghgval.collocation.criteria import Criteria
from ghgval.collocation.drop_reasons import DropReason, tally
from ghgval.collocation.kernels import formulas
from ghgval.collocation.pair_table import (
    LAYER_COLUMNS,
    PAIR_COLUMNS,
    VARIABLE_PREFIX,
    check_columns,
)
from ghgval.collocation.shorter_window import shortened
from ghgval.collocation.sites import Matching, PairBatch, Site, StationSite, refuse_too_many_pairs
from ghgval.collocation.stations import Series
from ghgval.collocation.tropopause import lapse_rate_tropopause
from ghgval.products.base.array_table import ArrayTable, as_array_table, length, stack
from ghgval.products.base.arrays import Array, Floats, Ints
from ghgval.products.base.errors import InputError
from ghgval.products.datamodel.longitudes import wrap_longitude
from ghgval.products.datamodel.records import MODES, SURFACES, Status, rows_of
from ghgval.products.readers.base import Reader

_UNKNOWN_SURFACE = SURFACES.index("unknown")
_UNKNOWN_MODE = MODES.index("unknown")


@dataclass(frozen=True)
class FilePairs:
    """What one file of a product gives against one reference.

    Attributes:
        pairs: The pair table (`pair_table.PAIR_COLUMNS`), or None if it would be empty.
        layers: For a profile product, the table of layers (`pair_table.LAYER_COLUMNS`), or None.
        dropped: How many soundings are in no pair, for each reason.
        with_stations: If the sites are stations and some were met, what `pairs_within` needs.
    """

    pairs: ArrayTable | None
    layers: ArrayTable | None
    dropped: Counter[DropReason]
    with_stations: "StationPairs | None" = None


class ProductFile:
    """An open file of a product, which keeps the kernels that were last read from it.

    Attributes:
        reader: The reader of the file.
        records: All its soundings, good or not, as `Reader.read` gives them.
    """

    def __init__(self, reader: Reader, records: xr.Dataset) -> None:
        self.reader = reader
        self.records = records
        self._kernel_rows: Ints = np.zeros(0, dtype=np.int64)
        self._kernels: xr.Dataset | None = None

    def kernels(self, rows: Ints) -> xr.Dataset:
        """Return the kernels of some rows, given in ascending order, reading them if need be."""
        if self._kernels is None or not np.isin(rows, self._kernel_rows).all():
            self._kernels = self.reader.kernels(rows)
            self._kernel_rows = rows
        return _rows_of(self._kernels, np.searchsorted(self._kernel_rows, rows))

    def variable(self, name: str) -> Floats | None:
        """Read a variable that the study names, with a value for each row.

        Products differ in their names, so one that cannot be read gives a note and None.
        """
        try:
            return self.reader.user_variable(name, self.records.sizes["row"])
        except InputError as error:
            cause = str(error).removeprefix(f"{self.reader.file.label}: ")
            self.reader.note(f"The variable '{name}' was left out: {cause}")
            return None


class Candidates(NamedTuple):
    """The soundings of a file that are fit to be matched, and their rows in that file."""

    rows: Ints
    soundings: Soundings


class MatchedRows(NamedTuple):
    """The rows of a file that are in some pair, in ascending order, and what was read of them."""

    rows: Ints
    records: xr.Dataset
    kernels: xr.Dataset | None


class StationPairs(NamedTuple):
    """The one batch in which a file meets stations, and all that was read for it."""

    batch: PairBatch
    candidates: Candidates
    read: MatchedRows
    required_surface: Ints


class ComparedBatch(NamedTuple):
    """The usable pairs of a batch and its layers, and the `DropReason` of each of its pairs."""

    pairs: ArrayTable
    layers: ArrayTable | None
    drop_reason: Array


def pair_file(
    file: ProductFile, sites: Sequence[Site], criteria: Criteria, variables: Sequence[str] = ()
) -> FilePairs:
    """Match a file's soundings with the sites of a reference, and compare each pair.

    Kernels are the bulk of a file, so they are read only for the rows that matched.

    Args:
        file: The file of a satellite, or of a station that is the product.
        sites: All sites of one reference, in the order of their numbers.
        criteria: The study's criteria.
        variables: Variables of the product to copy into columns "variable:<name>" of the pairs.

    Returns:
        The tables of pairs and layers, and the count of all other soundings by drop reason.

    Raises:
        InputError: The file gives more pairs than can be held, or its kernels cannot be read.
    """
    rows, soundings = candidates(file.records)
    if file.reader.holds_profiles and not all(site.measures_profiles for site in sites):
        drop_reason = np.full(len(rows), DropReason.NOT_A_COLUMN, dtype=np.int8)
        return FilePairs(None, None, _count_dropped(file.records, drop_reason))

    drop_reason = np.full(len(rows), DropReason.TOO_FAR, dtype=np.int8)
    if not sites:
        return FilePairs(None, None, _count_dropped(file.records, drop_reason))

    kind_of_site = type(sites[0])
    matching = Matching(
        label=file.reader.file.label,
        soundings=soundings,
        criteria=criteria,
        drop_reason=drop_reason,
        note=file.reader.note,
        sounding_ids=sounding_ids(file.records)[rows],
    )
    required_surface = np.array([_required_surface(site) for site in sites])
    compared_batches = []
    pair_count = 0
    with_stations = None
    for batches in kind_of_site.meet(sites, matching):
        in_some_pair = np.zeros(len(rows), dtype=bool)
        in_some_pair[np.concatenate([batch.matches.sounding for batch in batches])] = True
        read = _read_matched_rows(file, rows[in_some_pair], kind_of_site, criteria)
        if kind_of_site is StationSite:
            chosen = Candidates(rows, soundings)
            with_stations = StationPairs(batches[0], chosen, read, required_surface)
        for batch in batches:
            pair_rows = rows[batch.matches.sounding]
            compared = compare_batch(batch, pair_rows, read, required_surface, criteria)
            np.maximum.at(drop_reason, batch.matches.sounding, compared.drop_reason)
            compared_batches.append(compared)
            pair_count += length(compared.pairs)
            refuse_too_many_pairs(matching.label, pair_count)
            if "surface" not in file.records and required_surface[batch.site_numbers].any():
                matching.note(
                    "The criterion surface was not applied: the product lacks that variable."
                )

    pairs = stack([compared.pairs for compared in compared_batches])
    if pairs is not None:
        pairs |= _variable_columns(file, variables, pairs["row"])
        check_columns(pairs, PAIR_COLUMNS)
    layers = stack([each.layers for each in compared_batches if each.layers is not None])
    if layers is not None:
        check_columns(layers, LAYER_COLUMNS)
    dropped = _count_dropped(file.records, drop_reason)
    return FilePairs(pairs, layers, dropped, with_stations)


def pairs_within(
    earlier: FilePairs, window_ms: int, min_reference: Ints, criteria: Criteria
) -> ArrayTable | None:
    """Find a file's pairs with stations under a shorter time window, and read nothing again.

    Args:
        earlier: What `pair_file` gave for the file. Its pairs must hold all the measurements that
            count towards `min_reference`.
        window_ms: The window, which is no longer than that of any station.
        min_reference: For each site, the least number of measurements in a pair.
        criteria: The study's criteria.

    Returns:
        The table that `pair_file` would give with that window, without further variables.
    """
    if earlier.with_stations is None:
        return None
    batch, (rows, soundings), read, required_surface = earlier.with_stations
    needed = min_reference[batch.site_numbers]
    kept, matches = shortened(batch.matches, soundings, batch.site.series, window_ms, needed)
    if kept.size == 0:
        return None
    batch = PairBatch(batch.site, matches, batch.site_numbers[kept])
    return stack(
        [compare_batch(batch, rows[matches.sounding], read, required_surface, criteria).pairs]
    )


def _rows_of(dataset: xr.Dataset, positions: Ints) -> xr.Dataset:
    """Pick rows, unless they are all the rows in their order."""
    is_whole = np.array_equal(positions, np.arange(dataset.sizes["row"]))
    return dataset if is_whole else rows_of(dataset, positions)


def candidates(records: xr.Dataset) -> Candidates:
    """Pick the good soundings out of a file's records."""
    rows = np.flatnonzero(records["status"].values == Status.GOOD.value)
    optional = {
        name: records[name].values[rows]
        for name in ("surface_altitude_m", "temperature_700_k")
        if name in records
    }
    soundings = Soundings(
        time_ms=records["time"].values[rows].view(np.int64),
        latitude=records["latitude"].values[rows],
        longitude=records["longitude"].values[rows],
        **optional,
    )
    return Candidates(rows, soundings)


def sounding_ids(records: xr.Dataset) -> Array:
    """Return each row's id as the product stores it, or "" if the product has none."""
    return _values_or(records, "sounding_id", "")


def tropopause_of(reader: Reader, rows: Ints) -> Floats:
    """Find the tropopause of some rows in hPa, from the product's temperatures or else as NaN."""
    profiles = reader.temperature_profiles(rows)
    if profiles is None:
        return np.full(len(rows), np.nan)
    pressure_hpa, temperature_k = profiles
    return lapse_rate_tropopause(pressure_hpa, temperature_k)


def _depends_on_kernels(kind_of_site: type[Site], criteria: Criteria) -> bool:
    """Say whether the comparison rests on the product's kernels or layers, if it has any."""
    return criteria.kernels or kind_of_site.measures_profiles


def _read_matched_rows(
    file: ProductFile, rows: Ints, kind_of_site: type[Site], criteria: Criteria
) -> MatchedRows:
    """Read what the comparison needs of the rows that matched."""
    reader = file.reader
    of_use = _depends_on_kernels(kind_of_site, criteria) or criteria.altitude_correction
    kernels = None
    if (of_use and reader.has_kernel()) or reader.holds_profiles:
        kernels = file.kernels(rows)
    records = rows_of(file.records, rows)
    if kind_of_site.measures_profiles:
        records["tropopause_hpa"] = ("row", tropopause_of(reader, rows))
        if reader.kind == "station" and kernels is not None:
            kernels = about_the_retrieved_prior(kernels, records["value"].values)
    return MatchedRows(rows, records, kernels)


def about_the_retrieved_prior(kernels: xr.Dataset, column: Floats) -> xr.Dataset:
    """Scale the priors of a station's kernels, so that they can smooth a known profile."""
    prior = formulas.retrieved_prior(
        column=column, prior=kernels["prior"].values, weight=kernels["weight"].values
    )
    return kernels.assign(prior=kernels["prior"].copy(data=prior))


def _required_surface(site: Site) -> int:
    """Return the index of the surface that a site asks for, or of "unknown" if any will do."""
    if site.limits.surface is None:
        return _UNKNOWN_SURFACE
    return SURFACES.index(site.limits.surface)


def compare_batch(
    batch: PairBatch,
    pair_rows: Ints,
    read: MatchedRows,
    required_surface: Ints,
    criteria: Criteria,
) -> ComparedBatch:
    """Compare the pairs of one batch, and keep those that pass the remaining tests.

    `pair_rows` has each pair's row in the file, and `required_surface` an entry for each site.
    """
    site = batch.site
    positions = np.searchsorted(read.rows, pair_rows)
    soundings = _rows_of(read.records, positions)
    kernels = None if read.kernels is None else _rows_of(read.kernels, positions)
    compared = site.compare(soundings, kernels, batch.matches, criteria)
    columns = _describe_pairs(soundings, site.series, batch.matches)
    columns |= {"row": pair_rows, "site": batch.site_numbers, "target": batch.site_numbers}
    if "site" in soundings:  # only the records of a station have it
        columns["instrument"] = soundings["site"].values.astype(str)
        columns["solar_zenith_deg"] = _values_or(soundings, "solar_zenith_deg", np.nan)
    columns |= compared.columns

    # Where several reasons hold, the one that is tested first is written last.
    drop_reason = np.full(len(pair_rows), DropReason.USED, dtype=np.int8)
    drop_reason[np.isnan(columns["difference"])] = site.reason_without_difference
    if kernels is not None and _depends_on_kernels(type(site), criteria):
        drop_reason[~kernels["usable"].values] = DropReason.UNUSABLE_KERNEL
    if "surface" in soundings:
        required = required_surface[batch.site_numbers]
        is_other = (required != _UNKNOWN_SURFACE) & (columns["surface"] != required)
        drop_reason[is_other] = DropReason.OTHER_SURFACE

    layers = None
    if compared.layers is not None:
        layers = as_array_table(compared.layers)
        pair = layers.pop("pair")
        layers |= {"row": pair_rows[pair], "target": columns["target"][pair]}
    used = drop_reason == DropReason.USED
    pairs = {name: values[used] for name, values in columns.items()}
    return ComparedBatch(pairs, layers, drop_reason)


def _describe_pairs(soundings: xr.Dataset, series: Series, matches: Matches) -> ArrayTable:
    """Fill the columns that say which sounding is in each pair, and how near the reference is."""
    time_ms = soundings["time"].values.astype(np.int64)
    return {
        "sounding_id": sounding_ids(soundings),
        "time_ms": time_ms,
        "latitude": soundings["latitude"].values,
        "longitude": soundings["longitude"].values,
        "surface": _values_or(soundings, "surface", np.int8(_UNKNOWN_SURFACE)),
        "mode": _values_or(soundings, "mode", np.int8(_UNKNOWN_MODE)),
        "product_uncertainty": _values_or(soundings, "uncertainty", np.nan),
        "reference_latitude": matches.mean(series.latitude),
        "reference_longitude": wrap_longitude(matches.mean(series.longitude)),
        "n_reference": matches.n_reference(),
        "distance_km": matches.distance_km,
        "time_difference_s": (time_ms - matches.mean(series.time_ms)) / 1e3,
    }


def _values_or(records: xr.Dataset, name: str, default: object) -> Array:
    """Return an optional variable of the records, or else `default` for each row."""
    if name in records:
        return records[name].values
    return np.full(records.sizes["row"], default)


def _variable_columns(file: ProductFile, names: Sequence[str], rows: Ints) -> ArrayTable:
    """Read those of the named variables that the file has, at the given rows."""
    columns = {}
    for name in names:
        values = file.variable(name)
        if values is not None:
            columns[VARIABLE_PREFIX + name] = values[rows]
    return columns


def _count_dropped(records: xr.Dataset, of_candidates: Array) -> Counter[DropReason]:
    """Count the soundings that the reader rejected, and the candidates that are in no pair."""
    status = records["status"].values
    # Nearly all are too far, and counting those apart is much quicker.
    got_further = of_candidates[of_candidates != DropReason.TOO_FAR.value]
    counts = tally(status[status != Status.GOOD.value]) + tally(got_further)
    counts += Counter({DropReason.TOO_FAR: len(of_candidates) - len(got_further)})
    del counts[DropReason.USED]
    return Counter(dict(sorted(counts.items())))
