"""Which files of stations are one instrument, and so one site.

Files are joined by what they say of their instrument. Position alone joins nothing, because
instruments do stand side by side.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ghgval.collocation.geometry import distance_between_km, unit_vectors
from ghgval.collocation.stations import StationFile, rounding_of
from ghgval.products.base.arrays import Floats, Ints
from ghgval.products.base.narrow import narrowed, packed, unpacked
from ghgval.products.base.notes import Notes
from ghgval.products.datamodel.records import dataset_of_rows
from ghgval.products.readers.base import Reader
from ghgval.products.readers.stations.base import StationReader
from ghgval.products.readers.stations.instruments import Instrument

#: GGG's text files round a position to 0.01°, which moves it by less than this.
_SAME_PLACE_KM = 1.0
#: A spectrometer is at work between two of its spectra that are no further apart than this.
_AT_WORK_MS = 15 * 60_000
_NAMES_IN_A_NOTE = 3
_NOT_KEPT = ("site", "status", "prior_index", "solar_zenith_deg", "sounding_id")


class StationPart(NamedTuple):
    """The measurements of one site in one file.

    Attributes:
        site: The name that the file gives them.
        records: At least one good row, with its `file_row`. The arrays are `narrowed`.
        instrument: What the file says of its instrument, or None if its format says nothing.
        named_by_stem: Whether nothing but the file's name tells the site.
        profiles: Where the file's priors and kernels are, if it has any.
    """

    site: str
    records: xr.Dataset
    instrument: Instrument | None
    named_by_stem: bool
    profiles: StationFile | None

    def __reduce__(self) -> tuple[Any, ...]:
        """Keep the arrays narrow on their way from a worker process."""
        arrays = {name: packed(each.values) for name, each in self.records.variables.items()}
        return _unpacked_part, (self.site, arrays, self.records.attrs, *self[2:])


def _unpacked_part(
    site: str, arrays: dict[str, Any], attrs: dict[str, Any], *others: Any
) -> StationPart:
    records = dataset_of_rows({name: unpacked(each) for name, each in arrays.items()}, attrs)
    return StationPart(site, records, *others)


class SiteGroup(NamedTuple):
    """The files of one site.

    Attributes:
        name: The name that its files give it if they agree, and otherwise the instrument's.
        former_names: The other names that its files give it.
        parts: Its files. Of two that hold one measurement, the better one comes first.
    """

    name: str
    former_names: list[str]
    parts: list[StationPart]


def station_parts(
    reader: Reader, records: xr.Dataset, good: Ints, profiles: StationFile | None = None
) -> list[StationPart]:
    """Divide the good rows of a station's file by their sites.

    Args:
        reader: The reader of the file, which is still open.
        records: All records of the file.
        good: The rows to keep, in ascending order.
        profiles: Where the file's priors and kernels are.
    """
    attributes = dict(records.attrs)
    if isinstance(reader, StationReader):
        attributes["time_rounding_ms"] = reader.time_rounding_ms
        attributes["value_rounding"] = reader.value_rounding
    sites = records["site"].values
    # A long record is of one site as a rule, whose name is then not copied for each row.
    is_one_site = good.size > 0 and bool(np.all(sites == sites[0]))
    parts = []
    for name in sites[:1] if is_one_site else np.unique(sites[good]):
        rows = good if is_one_site else good[sites[good] == name]
        keys = [key for key in records if key not in _NOT_KEPT]
        variables = {key: narrowed(records[key].values[rows]) for key in keys}
        variables["file_row"] = narrowed(rows)
        instrument = reader.instrument_at(str(name)) if isinstance(reader, StationReader) else None
        by_stem = instrument.by_stem if instrument else name == reader.file.stem
        kept = dataset_of_rows(variables, attributes)
        parts.append(StationPart(str(name), kept, instrument, bool(by_stem), profiles))
    return parts


def group_into_sites(parts: Sequence[StationPart], notes: Notes) -> list[SiteGroup]:
    """Gather the files of each instrument.

    Files are one site if they have the same name for it, or the same serial number at the same
    place. A file with only a label joins the one instrument that has this label too. A file that is
    known only by its stem also joins a site whose very measurements it repeats. A table's site is
    its name, and nothing else.

    Args:
        parts: What `station_parts` gave for all files.
        notes: Receives what was joined, and what may have been left apart or joined wrongly.

    Returns:
        The sites, in the order of their names, which differ.
    """
    with_serial = [part for part in parts if part.instrument and part.instrument.serial]
    groups = _joined_by_serial(_by_name(with_serial))
    left: list[StationPart] = []
    for part in parts:
        if part.instrument and part.instrument.serial:
            continue
        owner = _owner_of_label(part, groups)
        (owner.joined if owner else left).append(part)
    groups = [_Group([*group.parts, *group.joined]) for group in groups] + _by_name(left)
    groups = _without_copies(groups)
    sites = _named(groups)
    _note_joined(groups, sites, notes)
    _note_neighbours(groups, sites, notes)
    return sorted(sites, key=lambda site: site.name)


@dataclass(eq=False)
class _Group:
    """Some files that are taken for one instrument, and others that are about to join them."""

    parts: list[StationPart]
    joined: list[StationPart] = field(default_factory=list)

    @cached_property
    def instruments(self) -> list[Instrument]:
        return list({part.instrument for part in self.parts if part.instrument})

    @cached_property
    def has_serial(self) -> bool:
        return any(each.serial for each in self.instruments)

    @cached_property
    def named_by_stem(self) -> bool:
        return all(part.named_by_stem for part in self.parts)

    @cached_property
    def place(self) -> Floats:
        """The unit vector (1, 3) of the first file's median position."""
        records = self.parts[0].records
        middle = [
            np.median(records[name].values, keepdims=True) for name in ("latitude", "longitude")
        ]
        return unit_vectors(*(degrees.astype(np.float64) for degrees in middle))

    @cached_property
    def span_ms(self) -> tuple[int, int]:
        time_ms = self._joined("time").astype(np.int64)
        return int(time_ms.min()), int(time_ms.max())

    @cached_property
    def series(self) -> tuple[Ints, Floats]:
        """The times in ascending order, and their values."""
        time_ms = self._joined("time").astype(np.int64)
        order = np.argsort(time_ms, kind="stable")
        return time_ms[order], self._joined("value")[order]

    def stands_by(self, other: "_Group") -> bool:
        return bool(distance_between_km(self.place, other.place)[0] <= _SAME_PLACE_KM)

    def _joined(self, name: str) -> Floats:
        return np.concatenate([part.records[name].values for part in self.parts])


class _Overlap(NamedTuple):
    """How many of some measurements were made while another instrument was at work."""

    meanwhile: int
    at_same_instant: int
    with_same_value: int

    @property
    def is_copy(self) -> bool:
        return 2 * self.with_same_value > self.meanwhile

    @property
    def is_other_instrument(self) -> bool:
        """One instrument cannot take two runs of spectra at once."""
        return 2 * self.at_same_instant < self.meanwhile


def _overlap(group: _Group, other: _Group) -> _Overlap:
    rounding = rounding_of([group.parts[0].records, other.parts[0].records])
    first_ms, last_ms = other.span_ms
    if (
        group.span_ms[0] > last_ms + rounding.time_ms
        or group.span_ms[1] < first_ms - rounding.time_ms
    ):
        return _Overlap(0, 0, 0)
    time_ms, value = group.series
    other_ms, other_value = other.series
    after = np.minimum(np.searchsorted(other_ms, time_ms), len(other_ms) - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.where(other_ms[after] - time_ms <= time_ms - other_ms[before], after, before)
    same_instant = np.abs(other_ms[nearest] - time_ms) <= rounding.time_ms
    between = (other_ms[before] < time_ms) & (time_ms < other_ms[after])
    at_work = between & (other_ms[after] - other_ms[before] <= _AT_WORK_MS)
    same_value = np.abs(other_value[nearest] - value) <= rounding.value_share * value
    return _Overlap(
        meanwhile=int(np.count_nonzero(at_work | same_instant)),
        at_same_instant=int(np.count_nonzero(same_instant)),
        with_same_value=int(np.count_nonzero(same_instant & same_value)),
    )


def _by_name(parts: Sequence[StationPart]) -> list[_Group]:
    """Group files by the name of their instrument, or of their site if they name no instrument."""
    by_key = defaultdict(list)
    for part in parts:
        instrument = part.instrument
        key = (instrument.software, instrument.name) if instrument else ("", part.site)
        by_key[key].append(part)
    return [_Group(by_key[key]) for key in sorted(by_key)]


def _joined_by_serial(groups: list[_Group]) -> list[_Group]:
    """Join the names under which one instrument stood at one place. Elsewhere it is a new site."""
    joined: list[_Group] = []
    for group in groups:
        for number, earlier in enumerate(joined):
            same_serial = _marks(group, "serial") & _marks(earlier, "serial")
            if same_serial and group.stands_by(earlier):
                joined[number] = _Group(earlier.parts + group.parts)
                break
        else:
            joined.append(group)
    return joined


def _marks(group: _Group, kind: str) -> set[tuple[str, str]]:
    """List the labels or the serial numbers of a group, each with its software."""
    return {(each.software, getattr(each, kind).casefold()) for each in group.instruments}


def _owner_of_label(part: StationPart, with_serial: list[_Group]) -> _Group | None:
    """Find the instrument that a file without a serial number belongs to, if that is clear."""
    alone = _Group([part])
    labels = _marks(alone, "label")
    candidates = [group for group in with_serial if labels & _marks(group, "label")]
    overlaps = [_overlap(alone, group) for group in candidates]
    for group, overlap in zip(candidates, overlaps, strict=True):
        if overlap.is_copy:
            return group
    if len(candidates) == 1 and not overlaps[0].is_other_instrument:
        return candidates[0]
    return None


def _without_copies(groups: list[_Group]) -> list[_Group]:
    """Join the files that are known only by their stems to the sites that they repeat."""
    kept = [group for group in groups if not (group.named_by_stem and group.instruments)]
    for group in groups:
        if not (group.named_by_stem and group.instruments):
            continue
        for number, other in enumerate(kept):
            if _overlap(group, other).is_copy and group.stands_by(other):
                kept[number] = _Group(other.parts + group.parts)
                break
        else:
            kept.append(group)
    return kept


def _named(groups: list[_Group]) -> list[SiteGroup]:
    """Give each group a name of its own, and the other names that no site has."""
    names: list[str] = []
    for group in groups:
        names.append(next(name for name in _possible_names(group) if name not in names))
    sites = []
    for name, group in zip(names, groups, strict=True):
        known_as = {part.site for part in group.parts} | {each.name for each in group.instruments}
        parts = sorted(group.parts, key=_rank_among_copies)
        sites.append(SiteGroup(name, sorted(known_as - set(names)), parts))
    return sites


def _possible_names(group: _Group) -> Iterator[str]:
    own_names = {part.site for part in group.parts}
    best = min(
        group.instruments,
        key=lambda each: (not each.serial, each.by_stem, each.name not in own_names, each.name),
        default=None,
    )
    name = min(own_names) if best is None or len(own_names) == 1 else best.name
    yield name
    number = 2
    while True:
        yield f"{name} ({number})"
        number += 1


def _rank_among_copies(part: StationPart) -> tuple[bool, int]:
    """Prefer the copy of a measurement that has a prior, and then the more exact one."""
    return part.profiles is None, part.records.attrs.get("time_rounding_ms", 0)


def _note_joined(groups: list[_Group], sites: list[SiteGroup], notes: Notes) -> None:
    for group, site in zip(groups, sites, strict=True):
        own_names = sorted({part.site for part in group.parts})
        if len(own_names) > 1:
            notes.add(
                f"The files of {_some(own_names)} are one instrument, and so the one site "
                f"'{site.name}'.",
                warning=False,
            )
        if group.instruments and not group.has_serial and _alternates_between_files(group):
            notes.add(
                f"The files of the site '{site.name}' hold different measurements of the same "
                "hours. If they are of two instruments, begin their names differently."
            )


def _alternates_between_files(group: _Group) -> bool:
    """Tell whether successive spectra go back and forth between files, as two instruments' do."""
    files = [part.records for part in group.parts]
    if len(files) < 2:
        return False
    time_ms = np.concatenate([records["time"].values for records in files]).astype(np.int64)
    file = np.repeat(np.arange(len(files)), [records.sizes["row"] for records in files])
    order = np.argsort(time_ms, kind="stable")
    step_ms = np.diff(time_ms[order])
    is_copy = step_ms <= rounding_of(files).time_ms
    switches = (np.diff(file[order]) != 0) & (step_ms <= _AT_WORK_MS) & ~is_copy
    return bool(np.count_nonzero(switches) >= len(files) + 2 * np.count_nonzero(is_copy))


def _note_neighbours(groups: list[_Group], sites: list[SiteGroup], notes: Notes) -> None:
    """Warn of sites at one place that may well be one instrument."""
    for numbers in _at_one_place(groups):
        names = sorted(sites[number].name for number in numbers)
        if any(groups[number].named_by_stem for number in numbers):
            notes.add(
                f"{_some(names)} are named after their files and share a position, but count as "
                f"{len(names)} sites. If they are one instrument, the statistics over sites and "
                "the intervals are wrong: join the files, or give the tables a column `site`."
            )
            continue
        for first, second in combinations(numbers, 2):
            pair = f"'{sites[first].name}' and '{sites[second].name}'"
            overlap = _overlap(groups[first], groups[second])
            if overlap.is_copy or _are_versions(groups[first], groups[second], overlap):
                notes.add(
                    f"{pair} measured at the same instants and position, but are named as two "
                    "instruments, and both count. If they are one, leave one out of `files`."
                )
            elif _is_unassigned(groups[first], groups[second]):
                notes.add(
                    f"{pair} share a label and a position, but count as two sites, since the files "
                    "of one give no serial number. If they are one instrument, name them alike."
                )


def _are_versions(first: _Group, second: _Group, overlap: _Overlap) -> bool:
    """Tell whether two sites may be two retrievals of the same spectra."""
    same_instants = 2 * overlap.at_same_instant > overlap.meanwhile
    return same_instants and first.has_serial != second.has_serial


def _is_unassigned(first: _Group, second: _Group) -> bool:
    same_label = bool(_marks(first, "label") & _marks(second, "label"))
    return same_label and first.has_serial != second.has_serial


def _at_one_place(groups: list[_Group]) -> Iterator[list[int]]:
    """Yield the numbers of each two or more groups that stand together."""
    if not groups:
        return
    places = np.concatenate([group.place for group in groups])
    left = np.arange(len(groups))
    while left.size:
        near = distance_between_km(places[left], places[left[:1]]) <= _SAME_PLACE_KM
        if np.count_nonzero(near) > 1:
            yield left[near].tolist()
        left = left[~near]


def _some(names: Sequence[str]) -> str:
    """List the first few names, as in "'a', 'b', 'c' and 9 more"."""
    quoted = [f"'{name}'" for name in names[:_NAMES_IN_A_NOTE]]
    if len(names) > _NAMES_IN_A_NOTE:
        quoted.append(f"{len(names) - _NAMES_IN_A_NOTE} more")
    return f"{', '.join(quoted[:-1])} and {quoted[-1]}"
