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
from ghgval.collocation.pairs import pair_file
from ghgval.validate.inputs import Provenance, find_files, read_path
from ghgval.validate.progress import Progress
from ghgval.validate.references import Reference
from ghgval.validate.study import Study


@dataclass
class Harvest:
    """What the files of one product gave against one reference."""

    #: Under "pairs", "layers" and "level": a table for each file, with the column `file`.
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
    file_names: list[str] = field(default_factory=list)


_Outcome = tuple[Provenance, list[tuple[str, list[Harvest]]]]


@dataclass(frozen=True)
class _Job:
    study: Study
    references: Sequence[Reference]

    def __call__(self, product: int, path: Path) -> _Outcome:
        provenance, found = Provenance(), []
        study = self.study
        for reader, records in read_path(path, study.products[product], study, provenance):
            if reader.kind != "soundings":
                raise reader.file.error(
                    f"it holds {reader.kind} data, and is no product. List it as a reference"
                )
            harvests = []
            for reference in self.references:
                paired = pair_file(reader, records, reference.sites, study.collocation)
                harvest = Harvest(dropped=paired.dropped)
                harvest.add("pairs", paired.pairs)
                harvest.add("layers", paired.layers)
                if reference.cruise and reader.holds_profiles:
                    near, harvest.dropped_from_level = layers_near_flight(
                        reader, records, reference.cruise
                    )
                    harvest.add("level", near)
                harvests.append(harvest)
            found.append((reader.file.label, harvests))
        return provenance, found


def scan(study: Study, references: Sequence[Reference], workers: int, progress: Progress) -> Scan:
    """Pair every file of every product with every reference. Only the pairs stay in memory."""
    result = Scan(
        [Provenance() for _ in study.products],
        [[Harvest() for _ in references] for _ in study.products],
    )
    tasks = [
        (product, path)
        for product, source in enumerate(study.products)
        for path in find_files(source.name, source.files, result.provenance[product].notes)
    ]
    job = _Job(study, references)
    outcomes = progress(_outcomes(job, tasks, workers), len(tasks), "Matching satellite files")
    for (provenance, found), (product, _) in zip(outcomes, tasks, strict=True):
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
