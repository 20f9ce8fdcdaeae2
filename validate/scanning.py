"""The pass over the satellite files, one file at a time, in one process or several."""

from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from multiprocessing import get_context
from pathlib import Path

import pandas as pd

from ghgval.collocation.accounting import Fate
from ghgval.collocation.pairs import FilePairs, Site, pair_file
from ghgval.validate.inputs import Provenance, find_files, read_path
from ghgval.validate.progress import Progress
from ghgval.validate.references import Reference
from ghgval.validate.study import Study


@dataclass
class Scan:
    """What the satellite files gave. Products and references go by their number in the study."""

    provenance: list[Provenance]
    #: For each reference, the pairs of each file, with `product` and `file` added.
    pairs: list[list[pd.DataFrame]]
    #: For each product and reference, the fates of the soundings that are in no pair.
    dropped: list[list[Counter[Fate]]]
    file_names: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Job:
    study: Study
    networks: list[list[Site]]

    def __call__(self, product: int, path: Path) -> tuple[Provenance, dict[str, list[FilePairs]]]:
        provenance, found = Provenance(), {}
        study = self.study
        for reader, records in read_path(path, study.products[product], study, provenance):
            if reader.kind != "soundings":
                raise reader.file.error(
                    f"it holds {reader.kind} data, and is no product. List it as a reference"
                )
            label = reader.file.label
            while label in found:  # an archive can hold two members of one name
                label += " (again)"
            found[label] = [pair_file(reader, records, n, study.collocation) for n in self.networks]
        return provenance, found


def scan(study: Study, references: Sequence[Reference], workers: int, progress: Progress) -> Scan:
    """Pair every file of every product with every reference. Only the pairs stay in memory."""
    result = Scan(
        [Provenance() for _ in study.products],
        [[] for _ in references],
        [[Counter() for _ in references] for _ in study.products],
    )
    tasks = [
        (product, path)
        for product, source in enumerate(study.products)
        for path in find_files(source, result.provenance[product].notes)
    ]
    job = _Job(study, [reference.sites for reference in references])
    outcomes = progress(_outcomes(job, tasks, workers), len(tasks), "Matching satellite files")
    for (provenance, found), (product, _) in zip(outcomes, tasks, strict=True):
        result.provenance[product].merge(provenance)
        for label, by_reference in found.items():
            for reference, outcome in enumerate(by_reference):
                result.dropped[product][reference] += outcome.dropped
                if outcome.pairs is not None:
                    numbered = outcome.pairs.assign(product=product, file=len(result.file_names))
                    result.pairs[reference].append(numbered)
            result.file_names.append(label)
    return result


_job_of_this_worker: list[_Job] = []


def _adopt(job: _Job) -> None:
    _job_of_this_worker.append(job)


def _work(task: tuple[int, Path]) -> tuple[Provenance, dict[str, list[FilePairs]]]:
    return _job_of_this_worker[0](*task)


def _outcomes(
    job: _Job, tasks: list[tuple[int, Path]], workers: int
) -> Iterator[tuple[Provenance, dict[str, list[FilePairs]]]]:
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
