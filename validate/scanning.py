"""The pass over the satellite files, one file at a time, in one process or several."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from multiprocessing import get_context
from pathlib import Path

import pandas as pd

from ghgval.collocation.accounting import Fate
from ghgval.collocation.level_flight import layers_near_flight
from ghgval.collocation.pairs import SatelliteFile, pair_file
from ghgval.validate.inputs import Provenance, find_files, read_path
from ghgval.validate.maps import add_sums, cell_sums
from ghgval.validate.progress import Progress
from ghgval.validate.references import Reference
from ghgval.validate.study import Study
from ghgval.validate.sweep import SWEEP_COLUMNS, sweep_passes


@dataclass
class Harvest:
    """What the files of one product gave against one reference."""

    #: Under "pairs", "layers", "level" and "sweep:<window>": a table for each file, with `file`.
    tables: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    #: The fates of the soundings that are not in those tables.
    dropped: Counter[Fate] = field(default_factory=Counter)
    dropped_from_level: Counter[Fate] = field(default_factory=Counter)

    def add(self, name: str, table: pd.DataFrame | None) -> None:
        """Keep a table, if there is one."""
        if table is not None:
            self.tables[name].append(table)

    def merge(self, other: "Harvest", file: int) -> None:
        """Take over the harvest of one file."""
        self.dropped += other.dropped
        self.dropped_from_level += other.dropped_from_level
        for name, tables in other.tables.items():
            self.tables[name] += [table.assign(file=file) for table in tables]

    def take(self, name: str) -> pd.DataFrame | None:
        """All files' tables as one, which leaves the harvest."""
        tables = self.tables.pop(name, None)
        return pd.concat(tables, ignore_index=True) if tables else None


@dataclass
class Scan:
    """Products and references go by their number in the study: `harvests[product][reference]`."""

    provenance: list[Provenance]
    harvests: list[list[Harvest]]
    map_sums: list[list[pd.DataFrame]]
    file_names: list[str] = field(default_factory=list)


_Outcome = tuple[Provenance, list[tuple[str, list[Harvest]]], list[pd.DataFrame]]


@dataclass(frozen=True)
class _Job:
    study: Study
    references: Sequence[Reference]

    def __call__(self, product: int, path: Path) -> _Outcome:
        provenance, found, sums = Provenance(), [], []
        study = self.study
        for reader, records in read_path(path, study.products[product], study, provenance):
            if reader.kind != "soundings":
                raise reader.file.error(
                    f"it holds {reader.kind} data, and is no product. List it as a reference"
                )
            file = SatelliteFile(reader, records)
            found.append((reader.file.label, [self._harvest(file, r) for r in self.references]))
            if study.maps:
                sums.append(cell_sums(file, study.maps, study))
        return provenance, found, sums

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
            harvest.add(f"sweep:{window}", None if pairs is None else pairs.filter(SWEEP_COLUMNS))
        if reference.cruise and reader.holds_profiles:
            near, harvest.dropped_from_level = layers_near_flight(file, reference.cruise)
            harvest.add("level", near)
        return harvest


def scan(study: Study, references: Sequence[Reference], workers: int, progress: Progress) -> Scan:
    """Pair every file of every product with every reference. Only the pairs stay in memory."""
    result = Scan(
        [Provenance() for _ in study.products],
        [[Harvest() for _ in references] for _ in study.products],
        [[] for _ in study.products],
    )
    tasks = [
        (product, path)
        for product, source in enumerate(study.products)
        for path in find_files(source.name, source.files, result.provenance[product].notes)
    ]
    job = _Job(study, references)
    outcomes = progress(_outcomes(job, tasks, workers), len(tasks), "Matching satellite files")
    for (provenance, found, sums), (product, _) in zip(outcomes, tasks, strict=True):
        known = {entry["sha256"] for entry in result.provenance[product].files} if sums else ()
        if provenance.files[0]["sha256"] in known:
            text = "A file is a copy of another, and was left out of the maps."
            provenance.notes.add(text, file=provenance.files[0]["file"])
        else:
            result.map_sums[product] = add_sums(result.map_sums[product], sums)
        result.provenance[product].merge(provenance)
        for label, harvests in found:
            for total, harvest in zip(result.harvests[product], harvests, strict=True):
                total.merge(harvest, len(result.file_names))
            result.file_names.append(label)
    return result


_job_of_this_worker: list[_Job] = []


def _adopt(job: _Job) -> None:
    _job_of_this_worker.append(job)


def _work(task: tuple[int, Path]) -> _Outcome:
    return _job_of_this_worker[0](*task)


def _outcomes(job: _Job, tasks: list[tuple[int, Path]], workers: int) -> Iterator[_Outcome]:
    """In the order of `tasks`, so that the number of workers changes nothing."""
    if workers == 1:
        yield from (job(*task) for task in tasks)
        return
    # Forking would copy the progress bar's thread and the HDF5 library's locks.
    pool = ProcessPoolExecutor(workers, get_context("spawn"), _adopt, (job,))
    try:
        yield from pool.map(_work, tasks)
    finally:
        pool.shutdown(cancel_futures=True)
