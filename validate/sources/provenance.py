"""The record of what was read for a product or a reference."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import xarray as xr

from ghgval.products.base.errors import InputError
from ghgval.products.base.notes import Notes
from ghgval.products.datamodel.units import unit_named
from ghgval.products.readers.base import Reader
from ghgval.products.result.summary_types import (
    Citation,
    FileRecord,
    Note,
    SourceRecord,
    UnreadableFile,
)
from ghgval.validate.study.schema import Source


@dataclass
class Provenance:
    """What was read for one product or reference, or for some of its files.

    Each set holds the distinct values over the files, with "" for a file that states none.

    Attributes:
        files: The files that were read.
        unreadable: The files that were passed over because they could not be read.
        notes: The remarks about the files.
        formats: The names of their formats.
        variables: The variables that the values were read from.
        versions: The product versions that they state.
        scales: Their calibration scales.
        citations: What they ask to be cited, as pairs of a DOI and a text.
        units: Pairs of a name and a unit, for the further variables that the study had read.
        simulated: Whether any of the files is simulated.
    """

    files: list[FileRecord] = field(default_factory=list)
    unreadable: list[UnreadableFile] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)
    formats: set[str] = field(default_factory=set)
    variables: set[str] = field(default_factory=set)
    versions: set[str] = field(default_factory=set)
    scales: set[str] = field(default_factory=set)
    citations: set[tuple[str, str]] = field(default_factory=set)
    units: set[tuple[str, str]] = field(default_factory=set)
    simulated: bool = False

    @classmethod
    def of_unreadable(cls, path: Path, error: InputError) -> "Provenance":
        """Make the record of a file that is passed over because of an error."""
        provenance = cls(unreadable=[UnreadableFile(file=str(path), error=str(error))])
        provenance.notes.add(f"An unreadable file was left out. {error}", file=str(path))
        return provenance

    @property
    def unit_by_variable(self) -> dict[str, str]:
        """The unit of each further variable. If files disagree, it is the last in the alphabet."""
        return dict(sorted(self.units))

    def add_reading(self, reader: Reader, records: xr.Dataset) -> None:
        """Record what a data file states about itself, and what its reader has noted so far."""
        attributes = records.attrs
        self.notes.merge(reader.notes)
        self.formats.add(attributes.get("format", ""))
        self.variables.add(attributes.get("variable", ""))
        self.versions.add(attributes.get("version", ""))
        self.scales.add(attributes.get("scale", ""))
        self.citations.add((attributes["doi"], attributes.get("citation", "")))
        self.units.update(reader.units_seen.items())
        if attributes.get("simulated"):
            self.simulated = True

    def merge(self, other: "Provenance") -> None:
        """Add the record of more files to this one."""
        self.files += other.files
        self.unreadable += other.unreadable
        self.notes.merge(other.notes)
        self.formats |= other.formats
        self.variables |= other.variables
        self.versions |= other.versions
        self.scales |= other.scales
        self.citations |= other.citations
        self.units |= other.units
        self.simulated |= other.simulated

    def why_empty(self, name: str) -> str:
        """Word the error for the product or reference `name`, of which no file was read."""
        if self.unreadable:
            return f"No file of '{name}' could be read. {self.unreadable[0]['error']}"
        return (
            f"No match-up: every file of '{name}' lies outside the study's period. Check start "
            "and end."
        )

    def record(self, source: Source) -> SourceRecord:
        """Make the entry of summary.json, with a warning if the files are not all alike."""
        versions = _stated(self.versions)
        scales = _stated(self.scales)
        variables = _stated(self.variables)
        for what, values in (("version", versions), ("scale", scales), ("variable", variables)):
            if len(values) > 1:
                self.notes.add(f"The files are of more than one {what}: {', '.join(values)}.")
        self._note_mixed_units()
        citations = [
            Citation(doi=doi or None, text=text or None)
            for doi, text in sorted(self.citations)
            if doi or text
        ]
        return SourceRecord(
            name=source.name,
            formats=_stated(self.formats),
            variables=variables,
            versions=versions,
            scales=scales,
            simulated=self.simulated,
            citations=citations,
            notes=cast(list[Note], self.notes.records()),
            inputs=self.files,
            unreadable=self.unreadable,
            correction=file_record(Path(source.correction)) if source.correction else None,
        )

    def _note_mixed_units(self) -> None:
        """Warn of a further variable whose unit differs between files, since none is converted."""
        labels: dict[str, dict[str, str]] = defaultdict(dict)
        for name, label in sorted(self.units):
            if label:
                # Two spellings of one unit are no difference.
                labels[name][unit_named(label) or label.lower().removesuffix("s")] = label
        for name, by_unit in labels.items():
            if len(by_unit) > 1:
                self.notes.add(
                    f"The files give '{name}' in different units: {', '.join(by_unit.values())}. "
                    "Filters and fits take its numbers as each file stores them, so list the files "
                    "of each unit under a name of their own."
                )

    def saved(self) -> dict[str, Any]:
        """Turn the record into data that JSON can hold, for a checkpoint."""
        return {
            "files": self.files,
            "unreadable": self.unreadable,
            "notes": self.notes.saved(),
            "formats": list(self.formats),
            "variables": list(self.variables),
            "versions": list(self.versions),
            "scales": list(self.scales),
            "citations": list(self.citations),
            "units": list(self.units),
            "simulated": self.simulated,
        }

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> "Provenance":
        """Rebuild a record from what its method `saved` returned."""
        return cls(
            files=saved["files"],
            unreadable=saved["unreadable"],
            notes=Notes.restored(saved["notes"]),
            formats=set(saved["formats"]),
            variables=set(saved["variables"]),
            versions=set(saved["versions"]),
            scales=set(saved["scales"]),
            citations={(doi, text) for doi, text in saved["citations"]},
            units={(name, unit) for name, unit in saved["units"]},
            simulated=saved["simulated"],
        )


def _stated(values: set[str]) -> list[str]:
    return sorted(values - {""})


def file_record(path: Path, *, with_hash: bool = True) -> FileRecord:
    """Give a file's path, size and hash for the record of inputs. The hash takes a whole read."""
    digest = ""
    if with_hash:
        with path.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
    return FileRecord(file=str(path), size=path.stat().st_size, sha256=digest)
