"""The pass over the products' files. Each is read once, and what it yields is saved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ghgval.collocation.aircraft.level_flight import layers_near_flight
from ghgval.collocation.pairs import ProductFile, pair_file
from ghgval.products.base import limits
from ghgval.products.base.array_table import as_array_table
from ghgval.products.base.errors import InputError
from ghgval.products.readers.base import Reader
from ghgval.products.readers.stations.base import StationReader
from ghgval.products.result.intercomparison_types import ProductKind
from ghgval.products.result.summary_types import FileRecord
from ghgval.validate.pipeline.checkpoint_keys import product_checkpoints
from ghgval.validate.pipeline.criteria_sweep import SweepWindow, plan_sweep
from ghgval.validate.pipeline.exclusions import excluded_rows, exclusions_from_maps
from ghgval.validate.pipeline.grid_product import GridProduct, open_if_grid
from ghgval.validate.pipeline.monthly_maps import add_sums, cell_sums
from ghgval.validate.pipeline.pair_tables import (
    LAYERS,
    LEVEL_FLIGHT,
    PAIRS,
    DataFileResult,
    FileResult,
    GatheredTables,
    PairTables,
    sweep_table_name,
)
from ghgval.validate.pipeline.saved_work import FileJob, RunOptions, Task
from ghgval.validate.runtime.checkpoints import Checkpoints, Saved
from ghgval.validate.sources.files import find_files
from ghgval.validate.sources.provenance import Provenance
from ghgval.validate.sources.reading import read_path
from ghgval.validate.sources.references import Reference
from ghgval.validate.study.schema import Explain, Source, Study


@dataclass
class CollocatedFiles:
    """What all files of the products gave. Products and references go by their number in the study.

    Attributes:
        provenance: The record of each product's files.
        pair_tables: The pairs, indexed as `pair_tables[product][reference]`.
        map_sums: For each product, the partial sums from which its monthly maps are made.
        file_names: The names that the numbers in the tables' `file` columns stand for.
        kinds: What the files of each product hold.
    """

    provenance: list[Provenance]
    pair_tables: list[list[GatheredTables]]
    map_sums: list[list[pd.DataFrame]]
    file_names: list[str] = field(default_factory=list)
    kinds: dict[int, ProductKind] = field(default_factory=dict)
    _pair_count: int = 0

    def add(self, product: int, result: FileResult) -> None:
        """Add what one path of a product gave.

        Raises:
            InputError: The study now has more pairs than a run may hold, or the product has files
                of two kinds.
        """
        if result.map_sums:
            self._add_to_maps_unless_a_copy(product, result)
        self.provenance[product].merge(result.provenance)
        for label, by_reference, kind in result.data_files:
            if self.kinds.setdefault(product, kind) != kind:
                raise InputError(
                    f"{label}: it holds {kind} data, and the product's other files do not. They "
                    "are never pooled: give each kind its own [[products]]."
                )
            for all_files, this_file in zip(self.pair_tables[product], by_reference, strict=True):
                all_files.merge(this_file, file_number=len(self.file_names))
                self._pair_count += this_file.pair_count
            self.file_names.append(label)
            remedy = "Narrow its criteria or its period"
            limits.refuse_above(
                "The study", self._pair_count, limits.PAIRS_IN_A_RUN, "pairs", remedy
            )

    def _add_to_maps_unless_a_copy(self, product: int, result: FileResult) -> None:
        # Duplicate pairs are found later, one by one. In a sum that would be too late.
        (file,) = result.provenance.files
        if any(file["sha256"] == earlier["sha256"] for earlier in self.provenance[product].files):
            text = "A file is a copy of another, and was left out of the maps."
            self.provenance[product].notes.add(text, file=file["file"])
        else:
            self.map_sums[product] = add_sums(self.map_sums[product], result.map_sums)


def collocate_files(
    study: Study,
    references: Sequence[Reference],
    meteorology: list[FileRecord],
    options: RunOptions,
) -> CollocatedFiles:
    """Pair every file of every product with every reference. Only the pairs are kept.

    Args:
        study: The study that is being run.
        references: Its references, as read.
        meteorology: The record of its files of gridded meteorology.
        options: Where to run, and whether to use saved work.

    Raises:
        InputError: A file cannot be used, or a product has no file that can.
    """
    collocated = CollocatedFiles(
        provenance=[Provenance() for _ in study.products],
        pair_tables=[[GatheredTables() for _ in references] for _ in study.products],
        map_sums=[[] for _ in study.products],
    )
    tasks = []
    grids = {}
    for product, source in enumerate(study.products):
        provenance = collocated.provenance[product]
        paths = find_files(source.name, source.files, provenance.notes)
        tasks += [Task(product, path) for path in paths]
        grid = open_if_grid(paths, source, study, provenance)
        if grid is not None:
            grids[product] = grid
    checkpoints = [
        _checkpoints_of(product, study, references, meteorology, options)
        for product in range(len(study.products))
    ]
    job = _CollocationJob(
        checkpoints, options.keep_going, study, references, grids, options.hash_products
    )
    for task, result in zip(tasks, job.run(tasks, options, "Matching files"), strict=True):
        collocated.add(task.source, result)

    for source, provenance in zip(study.products, collocated.provenance, strict=True):
        if not provenance.files:
            raise InputError(provenance.why_empty(source.name))
    return collocated


def _checkpoints_of(
    product: int,
    study: Study,
    references: Sequence[Reference],
    meteorology: list[FileRecord],
    options: RunOptions,
) -> Checkpoints:
    """Open a product's saved pairs. They outlast a change of what acts only after the pairing."""
    deciding = {
        "products": [study.products[product]],
        "exclusions": exclusions_from_maps(study, product),
        "explain": study.explain.model_copy(update={"triple": None}),
    }
    alone = study.model_copy(update=deciding)
    (checkpoints,) = product_checkpoints(alone, references, meteorology, enabled=options.cache)
    return checkpoints


@dataclass(frozen=True)
class _CollocationJob(FileJob[FileResult]):
    """The function from a path of a product to its pairs with every reference."""

    study: Study
    references: Sequence[Reference]
    #: The products that are grids, by their numbers.
    grids: Mapping[int, GridProduct]
    hash_products: bool

    @cached_property
    def sweeps(self) -> list[list[SweepWindow]]:
        """The windows of the sweep against each reference."""
        return [plan_sweep(self.study, reference) for reference in self.references]

    def key(self, task: Task) -> str:
        if task.source in self.grids:
            return self.grids[task.source].key(task.path)
        # A run must never take over work whose record lacks the hash.
        return super().key(task) + ("" if self.hash_products else "-unhashed")

    def restore(self, saved: Saved) -> FileResult:
        return FileResult.restored(saved)

    def nothing(self, provenance: Provenance) -> FileResult:
        return FileResult(provenance)

    def compute(self, task: Task) -> FileResult:
        study = self.study
        if task.source in self.grids:
            return self.grids[task.source].collocate(task.path, self.references, study)
        source = study.products[task.source]
        result = FileResult()
        read = read_path(task.path, source, study, result.provenance, with_hash=self.hash_products)
        for reader, records in read:
            kind = _kind_of_product(reader, source)
            if isinstance(reader, StationReader):
                # A file may be named after its day, and one instrument has one factor.
                records["site"] = ("row", np.full(records.sizes["row"], reader.instrument().name))
            file = ProductFile(reader, records)
            by_reference = [
                _pair_with(file, reference, sweep, study)
                for reference, sweep in zip(self.references, self.sweeps, strict=True)
            ]
            result.data_files.append(DataFileResult(reader.file.label, by_reference, kind))
            if study.maps:
                excluded = excluded_rows(records, exclusions_from_maps(study, task.source))
                result.map_sums.append(cell_sums(file, study.maps, study, excluded))
        return result


def _kind_of_product(reader: Reader, source: Source) -> ProductKind:
    if reader.kind == "aircraft":
        raise reader.file.error("it holds aircraft data, and is no product. List it as a reference")
    kind: ProductKind = "station" if reader.kind == "station" else "satellite"
    if source.kind not in (None, kind):
        raise reader.file.error(f'it holds {kind} data. Leave out kind = "{source.kind}"')
    return kind


def _pair_with(
    file: ProductFile, reference: Reference, sweep: Sequence[SweepWindow], study: Study
) -> PairTables:
    """Form all tables of one satellite file against one reference."""
    variables = _variables_to_keep(file.reader, study.explain)
    paired = pair_file(file, reference.sites, study.collocation, variables)
    tables = PairTables(dropped=paired.dropped)
    tables.add(PAIRS, paired.pairs)
    tables.add(LAYERS, paired.layers)
    for window in sweep:
        tables.add(sweep_table_name(window.name), window.pairs(file, paired, study.collocation))
    if reference.cruise and file.reader.holds_profiles:
        layers, dropped = layers_near_flight(file, reference.cruise)
        tables.dropped_from_level = dropped
        if layers is not None:
            tables.add(LEVEL_FLIGHT, as_array_table(layers))
    return tables


def _variables_to_keep(reader: Reader, explain: Explain) -> list[str]:
    """List the further variables of a file on which the bias is binned or a correction fitted."""
    binned = explain.variables
    if binned is None:
        binned = [name for name in reader.customary if reader.file.find(name)]
    return list(dict.fromkeys([*binned, *explain.correction]))
