"""The pass over the satellite files. Each is read once, and what it yields is saved."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ghgval.collocation.level_flight import layers_near_flight
from ghgval.collocation.pairs import SatelliteFile, pair_file
from ghgval.products import limits
from ghgval.products.cache import file_stamp, settled
from ghgval.products.cache import fingerprint as hash_of
from ghgval.products.columns import as_columns, length
from ghgval.products.errors import InputError
from ghgval.products.readers.registry import formats
from ghgval.validate.execution import Execution
from ghgval.validate.harvest import FileYield, Harvest
from ghgval.validate.inputs import Provenance, find_files, read_path
from ghgval.validate.maps import add_sums, cell_sums
from ghgval.validate.progress import Progress, silent
from ghgval.validate.references import Reference
from ghgval.validate.store import Store
from ghgval.validate.study import Source, Study
from ghgval.validate.sweep import SWEEP_COLUMNS, sweep_passes

_SECONDS_A_FILE, _SECONDS_A_BYTE = 0.02, 5e-9
#: What a study says that changes nothing in what a file yields.
_AFTERWARDS = {"title", "gates", "statistics", "products", "references"}


@dataclass(frozen=True)
class Scanning:
    """How the files are gone through."""

    execution: Execution = field(default_factory=Execution)
    keep_going: bool = False
    cache: bool = True
    progress: Progress = silent


@dataclass
class Scan:
    """Products and references go by their number in the study: `harvests[product][reference]`."""

    provenance: list[Provenance]
    harvests: list[list[Harvest]]
    map_sums: list[list[pd.DataFrame]]
    file_names: list[str] = field(default_factory=list)
    _pairs: int = 0

    def add(self, product: int, one: FileYield) -> None:
        """Take over what one path gave."""
        ours, theirs = self.provenance[product], one.provenance
        if one.map_sums and theirs.files[0]["sha256"] in {entry["sha256"] for entry in ours.files}:
            text = "A file is a copy of another, and was left out of the maps."
            theirs.notes.add(text, file=theirs.files[0]["file"])
        elif one.map_sums:
            self.map_sums[product] = add_sums(self.map_sums[product], one.map_sums)
        ours.merge(theirs)
        for label, harvests in one.found:
            for total, harvest in zip(self.harvests[product], harvests, strict=True):
                total.merge(harvest, len(self.file_names))
            self.file_names.append(label)
            self._pairs += sum(
                length(table) for h in harvests for table in h.tables.get("pairs", ())
            )
            limits.refuse_above(
                "The study",
                self._pairs,
                limits.PAIRS_IN_A_RUN,
                "pairs",
                "Narrow its criteria or its period",
            )


def scan(
    study: Study, references: Sequence[Reference], meteorology: list[dict[str, Any]], how: Scanning
) -> Scan:
    """Pair every file of every product with every reference. Only the pairs stay in memory."""
    result = Scan(
        [Provenance() for _ in study.products],
        [[Harvest() for _ in references] for _ in study.products],
        [[] for _ in study.products],
    )
    shared = _settings_of(study, references, meteorology) if how.cache else ()
    stores = [
        Store("pairs", (shared, _reading_of(source)), used=how.cache) for source in study.products
    ]
    tasks = [
        (product, path)
        for product, source in enumerate(study.products)
        for path in find_files(source.name, source.files, result.provenance[product].notes)
    ]
    job = _Job(study, references, stores, how.keep_going)
    # Workers get only the files that are not saved yet. Both kinds are merged in one order.
    to_do = [task for task in tasks if not job.is_saved(task)]
    size = sum(path.stat().st_size for _, path in to_do if path.is_file())
    fresh = how.execution.map(job, to_do, _SECONDS_A_FILE * len(to_do) + _SECONDS_A_BYTE * size)
    label = "Matching satellite files" + f", {len(tasks) - len(to_do)} of them saved" * (
        len(to_do) < len(tasks)
    )
    waiting = set(to_do)
    for task in how.progress(tasks, len(tasks), label):
        result.add(task[0], next(fresh) if task in waiting else job(task))
    next(fresh, None)  # lets the workers go
    for source, provenance in zip(study.products, result.provenance, strict=True):
        if not provenance.files:
            raise InputError(provenance.why_empty(source.name))
    return result


def _settings_of(
    study: Study, references: Sequence[Reference], meteorology: list[dict[str, Any]]
) -> tuple[object, ...]:
    """All that decides what a file yields, apart from the file and how it is read."""
    regions = (
        study.statistics.latitude_edges if any(r.kind == "model" for r in references) else None
    )
    # A station without a name in its file is named after the file.
    contents = [
        [(Path(f["file"]).name, f["sha256"]) for f in files]
        for files in (meteorology, *(r.provenance.files for r in references))
    ]
    modules = {
        getattr(sys.modules.get(reader.__module__), "__file__", None)
        for reader in formats().values()
        if not reader.__module__.startswith("ghgval.")
    }
    added = [Path(module).read_bytes() for module in sorted(filter(None, modules))]
    reading = [_reading_of(reference.source) for reference in references]
    return study.model_dump_json(exclude=_AFTERWARDS), regions, contents, reading, *added


def _reading_of(source: Source) -> str:
    correction = Path(source.correction or "")
    content = correction.read_bytes() if source.correction and correction.is_file() else b""
    return hash_of(source.model_dump_json(exclude={"name", "files"}), content)


@dataclass(frozen=True)
class _Job:
    study: Study
    references: Sequence[Reference]
    stores: Sequence[Store]
    keep_going: bool

    def is_saved(self, task: tuple[int, Path]) -> bool:
        return self.stores[task[0]].has(_key(task[1]))

    def __call__(self, task: tuple[int, Path]) -> FileYield:
        product, path = task
        store, key = self.stores[product], _key(path)
        if saved := store.load(key):
            return FileYield.restored(saved)
        trusted = store.used and settled(path)
        try:
            found = self._read(product, path)
        except InputError as error:
            if not self.keep_going:
                raise
            return FileYield(Provenance.of_unreadable(path, error))
        if trusted and key == _key(path):
            store.save(key, found.saved())
        return found

    def _read(self, product: int, path: Path) -> FileYield:
        one, study = FileYield(), self.study
        for reader, records in read_path(path, study.products[product], study, one.provenance):
            if reader.kind != "soundings":
                raise reader.file.error(
                    f"it holds {reader.kind} data, and is no product. List it as a reference"
                )
            file = SatelliteFile(reader, records)
            one.found.append((reader.file.label, [self._harvest(file, r) for r in self.references]))
            if study.maps:
                one.map_sums.append(cell_sums(file, study.maps, study))
        return one

    def _harvest(self, file: SatelliteFile, reference: Reference) -> Harvest:
        criteria, explain, reader = self.study.collocation, self.study.explain, file.reader
        variables = explain.variables
        if variables is None:
            variables = [name for name in reader.customary if reader.file.find(name)]
        wanted = list(dict.fromkeys([*variables, *explain.correction]))
        paired = pair_file(file, reference.sites, criteria, wanted)
        harvest = Harvest(dropped=paired.dropped)
        harvest.add("pairs", paired.pairs)
        harvest.add("layers", paired.layers)
        for window, sites in sweep_passes(self.study, reference):
            pairs = (
                paired.pairs if sites is reference.sites else pair_file(file, sites, criteria).pairs
            )
            harvest.add(
                f"sweep:{window}", pairs and {k: pairs[k] for k in SWEEP_COLUMNS if k in pairs}
            )
        if reference.cruise and reader.holds_profiles:
            near, harvest.dropped_from_level = layers_near_flight(file, reference.cruise)
            harvest.add("level", None if near is None else as_columns(near))
        return harvest


def _key(path: Path) -> str:
    return hash_of(str(path), file_stamp(path))
