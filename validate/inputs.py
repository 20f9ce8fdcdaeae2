"""Finding the files of a product or reference, and keeping a record of them."""

import glob
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ghgval.collocation.accounting import Fate
from ghgval.products.arrays import Flags, Times
from ghgval.products.errors import InputError
from ghgval.products.model import Status
from ghgval.products.notes import Notes
from ghgval.products.periods import stated_period
from ghgval.products.readers.base import Reader
from ghgval.products.readers.registry import open_readers
from ghgval.validate.correction import apply_correction, load_correction
from ghgval.validate.study import Source, Study

_LISTED = ("format", "variable", "version", "scale")


@dataclass
class Provenance:
    """What was read for one product or reference."""

    files: list[dict[str, Any]] = field(default_factory=list)
    #: The distinct values of the records' attributes.
    seen: dict[str, set[Any]] = field(default_factory=dict)
    notes: Notes = field(default_factory=Notes)
    #: The files that were passed over, each with its `file` and the `error`.
    unreadable: list[dict[str, str]] = field(default_factory=list)

    @classmethod
    def of_unreadable(cls, path: Path, error: InputError) -> "Provenance":
        """The record of a file that is passed over."""
        record = cls(unreadable=[{"file": str(path), "error": str(error)}])
        record.notes.add(f"An unreadable file was left out. {error}", file=str(path))
        return record

    def why_empty(self, name: str) -> str:
        """For a product or reference of which no file was read."""
        if self.unreadable:
            return f"No file of '{name}' could be read. {self.unreadable[0]['error']}"
        return (
            f"No match-up: every file of '{name}' lies outside the study's period. Check start "
            "and end."
        )

    def merge(self, other: "Provenance") -> None:
        """Take over the record of more files."""
        self.files += other.files
        self.unreadable += other.unreadable
        self.notes.merge(other.notes)
        for key, values in other.seen.items():
            self.seen.setdefault(key, set()).update(values)

    def record(self, source: Source) -> dict[str, Any]:
        """The entry for summary.json."""
        listed = {key: sorted(self.seen.get(key, set()) - {""}) for key in _LISTED}
        for key in ("version", "scale", "variable"):
            if len(listed[key]) > 1:
                self.notes.add(f"The files are of more than one {key}: {', '.join(listed[key])}.")
        cited = sorted(pair for pair in self.seen.get("citation", ()) if any(pair))
        return {
            "name": source.name,
            **{f"{key}s": values for key, values in listed.items()},
            "simulated": True in self.seen.get("simulated", ()),
            "citations": [{"doi": doi or None, "text": text or None} for doi, text in cited],
            "notes": self.notes.records(),
            "inputs": self.files,
            "unreadable": self.unreadable,
            "correction": source.correction and fingerprint(Path(source.correction)),
        }


def find_files(name: str, patterns: list[str], notes: Notes) -> list[Path]:
    """The files that some globs name, each once, in an order that depends on nothing else."""
    found: dict[Path, Path] = {}
    for pattern in patterns:
        paths = expand(pattern)
        if not paths:
            raise InputError(f"{pattern}: no file matches, for '{name}'. Check the path.")
        for path in paths:
            if path.resolve() in found:
                notes.add("A file is given twice, and was read once.", file=str(path))
            found.setdefault(path.resolve(), path)
    return [found[real] for real in sorted(found)]


def expand(pattern: str) -> list[Path]:
    """The files for a path, a folder or a glob. A part that exists as written is no pattern."""
    path = Path(pattern)
    base = next(part for part in (path, *path.parents) if part.exists() or part == part.parent)
    if base == path and not path.is_dir():
        return [base.parent.resolve() / base.name]
    rest = "*" if base == path else str(path.relative_to(base))
    names = sorted(glob.glob(rest, root_dir=base, recursive=True))  # noqa: PTH207
    return [
        base.resolve() / name
        for name in names
        if (base / name).is_file() or (base / name).is_symlink()
    ]


def read_path(
    path: Path, source: Source, study: Study, provenance: Provenance
) -> Iterator[tuple[Reader, xr.Dataset]]:
    """Yield the reader and the records of each data file in `path`, and record what was read.

    Good rows outside the study's period get the status `Fate.OUTSIDE_PERIOD`.
    """
    limits = (study.collocation, *study.collocation.sites.values())
    temperature = any(limit.max_t700_difference_k is not None for limit in limits)
    correction = load_correction(Path(source.correction), study.gas) if source.correction else None
    used = False
    for reader in open_readers(path, study.gas, source):
        if (
            reader.kind == "soundings"
            and (study.start or study.end)
            and _lies_outside(reader, study)
        ):
            text = "Files outside the study's period were skipped, and are not counted."
            provenance.notes.add(text, file=reader.file.label, warning=False)
            continue
        used = True
        records = reader.read(temperature=temperature)
        if study.start or study.end:
            status = records["status"].values
            outside = outside_period(records["time"].values, study)
            status[outside & (status == Status.GOOD)] = Fate.OUTSIDE_PERIOD
        if correction:
            apply_correction(correction, reader, records)
        yield reader, records
        attrs = records.attrs
        seen = {key: {attrs.get(key, "")} for key in (*_LISTED, "simulated")}
        seen["citation"] = {(attrs["doi"], attrs.get("citation", ""))}
        seen["units"] = set(reader.units_seen.items())
        provenance.merge(Provenance([], seen, reader.notes))
    if used:
        provenance.files.append(fingerprint(path))


def _lies_outside(reader: Reader, study: Study) -> bool:
    span = stated_period(reader.file) if reader.options.format != "table" else None
    if span is None:
        return False
    first, last = span.astype("datetime64[D]")
    return bool(last < np.datetime64(study.start, "D") or first > np.datetime64(study.end, "D"))


def outside_period(time: Times, study: Study) -> Flags:
    """Which times lie before the study's first day or after its last."""
    day = time.astype("datetime64[D]")
    return (day < np.datetime64(study.start, "D")) | (day > np.datetime64(study.end, "D"))


def fingerprint(path: Path) -> dict[str, Any]:
    """A file's entry in the record of inputs."""
    with path.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    return {"file": str(path), "size": path.stat().st_size, "sha256": digest}
