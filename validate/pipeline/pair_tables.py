"""What satellite files yield against a reference, and its form in a checkpoint."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ghgval.collocation.drop_reasons import DropReason
from ghgval.collocation.pair_table import VARIABLE_PREFIX
from ghgval.products.base.array_table import ArrayTable, length
from ghgval.products.base.arrays import Array
from ghgval.products.base.pieces import repeated
from ghgval.products.base.spill import GrowingTable
from ghgval.products.datamodel.sounding_ids import number_ids
from ghgval.products.result.intercomparison_types import ProductKind
from ghgval.validate.runtime.checkpoints import Saved
from ghgval.validate.sources.provenance import Provenance

#: The table with a row for each sounding and each station or aircraft profile that it matches.
PAIRS = "pairs"
#: For a profile product, the table with a row for each of those pairs and each retrieval layer.
LAYERS = "layers"
#: For a profile product, the table with a row for each retrieval layer near level flight.
LEVEL_FLIGHT = "level"
_ID = "sounding_id"


def sweep_table_name(window: str) -> str:
    """Name the table of the pairs under one time window of the sweep, such as "30min"."""
    return f"sweep:{window}"


def further_variables(pairs: pd.DataFrame) -> list[str]:
    """List the further variables of the product that a table of pairs holds, by their names."""
    columns = [column for column in pairs.columns if column.startswith(VARIABLE_PREFIX)]
    return [column.removeprefix(VARIABLE_PREFIX) for column in columns]


@dataclass
class PairTables:
    """What one file of a product gave against one reference.

    Attributes:
        tables: Under `PAIRS`, `LAYERS`, `LEVEL_FLIGHT` and each `sweep_table_name`, the table
            that the file has.
        dropped: The count of the soundings that are in no pair, by reason.
        dropped_from_level: The count of the soundings that are not near level flight, by reason.
    """

    tables: dict[str, ArrayTable] = field(default_factory=dict)
    dropped: Counter[DropReason] = field(default_factory=Counter)
    dropped_from_level: Counter[DropReason] = field(default_factory=Counter)

    @property
    def pair_count(self) -> int:
        """The number of pairs under the study's own criteria."""
        return length(self.tables[PAIRS]) if PAIRS in self.tables else 0

    def add(self, name: str, table: ArrayTable | None) -> None:
        """Keep the file's table under a name. None, for a file without such rows, is ignored."""
        if table is not None:
            self.tables[name] = table


@dataclass
class GatheredTables:
    """The `PairTables` of all files of a product, joined. Long tables are kept on disk."""

    tables: dict[str, GrowingTable] = field(default_factory=dict)
    dropped: Counter[DropReason] = field(default_factory=Counter)
    dropped_from_level: Counter[DropReason] = field(default_factory=Counter)

    def merge(self, other: PairTables, file_number: int) -> None:
        """Add the tables and counts of one file, and mark its rows with a column `file`."""
        self.dropped += other.dropped
        self.dropped_from_level += other.dropped_from_level
        for name, table in other.tables.items():
            marked = table | {"file": np.full(length(table), file_number)}
            self.tables.setdefault(name, GrowingTable()).append(marked)

    def pop(self, name: str, *, product: int | None = None) -> pd.DataFrame | None:
        """Remove the table of one name, so that its memory is freed.

        Args:
            name: The table's name.
            product: A number for the further column `product`, which `select_pairs` needs. The ids
                then become whole numbers if they can. Otherwise they become text.

        Returns:
            The rows of all files, or None if there is no row.
        """
        table = self.tables.pop(name, GrowingTable())
        if not table.row_count:
            return None
        if product is None:
            ids = {_ID: _text_ids(table)} if _ID in table else {}
            return pd.DataFrame(table.joined(leave_out=ids) | ids, copy=False)
        count = table.row_count
        further = {"product": repeated(product, count)}
        dtype = table.dtype_of(_ID)
        numbers = number_ids((part.astype(dtype) for part in table.parts_of(_ID)), count)
        further[_ID] = _text_ids(table) if numbers is None else numbers
        return pd.DataFrame(table.joined(leave_out=further) | further, copy=False)


def _text_ids(table: GrowingTable) -> Array:
    return np.concatenate(list(table.parts_of(_ID))).astype(str).astype(object)


class DataFileResult(NamedTuple):
    """What one data file gave.

    Attributes:
        label: Its path, followed by its name inside the archive if it is in one.
        by_reference: Its tables against each reference, in the order of the study.
        kind: What it holds: "satellite", "station" or "grid".
    """

    label: str
    by_reference: list[PairTables]
    kind: ProductKind


@dataclass
class FileResult:
    """Everything that a run needs of one path, which is a data file or an archive of several.

    Attributes:
        provenance: The record of what was read.
        data_files: The pairs of each data file.
        map_sums: If the study has maps, the sums over the grid cells for each data file.
    """

    provenance: Provenance = field(default_factory=Provenance)
    data_files: list[DataFileResult] = field(default_factory=list)
    map_sums: list[ArrayTable] = field(default_factory=list)

    def saved(self) -> Saved:
        """Split the result into data that JSON can hold and arrays, for a checkpoint.

        The JSON mirrors the result, with the key of each array standing in that array's place.
        """
        arrays: dict[str, Array] = {}
        data_files = []
        for label, by_reference, kind in self.data_files:
            saved_tables = [_save_pair_tables(tables, arrays) for tables in by_reference]
            data_files.append({"label": label, "by_reference": saved_tables, "kind": kind})
        plain = {
            "provenance": self.provenance.saved(),
            "data_files": data_files,
            "map_sums": [_save_table(table, arrays) for table in self.map_sums],
        }
        return Saved(plain, arrays)

    @classmethod
    def restored(cls, saved: Saved) -> "FileResult":
        """Rebuild a result from what its method `saved` returned."""
        plain, arrays = saved
        data_files = []
        for entry in plain["data_files"]:
            by_reference = [_restore_pair_tables(part, arrays) for part in entry["by_reference"]]
            data_files.append(DataFileResult(entry["label"], by_reference, entry["kind"]))
        return cls(
            provenance=Provenance.restored(plain["provenance"]),
            data_files=data_files,
            map_sums=[_restore_table(keys, arrays) for keys in plain["map_sums"]],
        )


def _save_table(table: ArrayTable, arrays: dict[str, Array]) -> dict[str, str]:
    """Add each column to `arrays` under a new key, and return the keys by column."""
    keys = {}
    for column, values in table.items():
        key = str(len(arrays))
        arrays[key] = values
        keys[column] = key
    return keys


def _restore_table(keys: dict[str, str], arrays: Mapping[str, Array]) -> ArrayTable:
    return {column: arrays[key] for column, key in keys.items()}


def _save_pair_tables(pair_tables: PairTables, arrays: dict[str, Array]) -> dict[str, Any]:
    tables = {name: _save_table(table, arrays) for name, table in pair_tables.tables.items()}
    return {
        "tables": tables,
        "dropped": _save_counts(pair_tables.dropped),
        "dropped_from_level": _save_counts(pair_tables.dropped_from_level),
    }


def _restore_pair_tables(plain: dict[str, Any], arrays: Mapping[str, Array]) -> PairTables:
    tables = {name: _restore_table(keys, arrays) for name, keys in plain["tables"].items()}
    return PairTables(
        tables=tables,
        dropped=_restore_counts(plain["dropped"]),
        dropped_from_level=_restore_counts(plain["dropped_from_level"]),
    )


def _save_counts(counts: Counter[DropReason]) -> dict[str, int]:
    return {DropReason(reason).name: int(count) for reason, count in counts.items()}


def _restore_counts(counts: dict[str, int]) -> Counter[DropReason]:
    return Counter({DropReason[name]: count for name, count in counts.items()})
