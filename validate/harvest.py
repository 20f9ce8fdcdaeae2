"""What satellite files yield against a reference, and its form on disk."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ghgval.collocation.accounting import Fate
from ghgval.products.arrays import Array
from ghgval.products.columns import Columns, length, stack
from ghgval.products.notes import Notes
from ghgval.validate.inputs import Provenance
from ghgval.validate.store import Saved


@dataclass
class Harvest:
    """What the files of one product gave against one reference."""

    #: Under "pairs", "layers", "level" and "sweep:<window>": a table for each file.
    tables: dict[str, list[Columns]] = field(default_factory=lambda: defaultdict(list))
    #: The fates of the soundings that are not in those tables.
    dropped: Counter[Fate] = field(default_factory=Counter)
    dropped_from_level: Counter[Fate] = field(default_factory=Counter)

    def add(self, name: str, table: Columns | None) -> None:
        """Keep a table, if there is one."""
        if table is not None:
            self.tables[name].append(table)

    def merge(self, other: "Harvest", file: int) -> None:
        """Take over the harvest of one file."""
        self.dropped += other.dropped
        self.dropped_from_level += other.dropped_from_level
        for name, tables in other.tables.items():
            self.tables[name] += [t | {"file": np.full(length(t), file)} for t in tables]

    def take(self, name: str) -> pd.DataFrame | None:
        """All files' tables as one, with the number of the `file`. It leaves the harvest."""
        table = stack(self.tables.pop(name, []))
        if table is None:
            return None
        if "sounding_id" in table:
            table["sounding_id"] = table["sounding_id"].astype(str).astype(object)
        return pd.DataFrame(table, copy=False)


@dataclass
class FileYield:
    """Of one path: each data file in it, by its label, with a harvest for each reference."""

    provenance: Provenance = field(default_factory=Provenance)
    found: list[tuple[str, list[Harvest]]] = field(default_factory=list)
    map_sums: list[Columns] = field(default_factory=list)

    def saved(self) -> Saved:
        """As plain data and arrays."""
        arrays: dict[str, Array] = {}

        def kept(table: Columns) -> dict[str, str]:
            keys = {name: str(len(arrays) + n) for n, name in enumerate(table)}
            arrays.update(zip(keys.values(), table.values(), strict=True))
            return keys

        def plain(harvest: Harvest) -> list[Any]:
            tables = {name: list(map(kept, parts)) for name, parts in harvest.tables.items()}
            counts = (harvest.dropped, harvest.dropped_from_level)
            return [tables, *([[int(f), int(n)] for f, n in c.items()] for c in counts)]

        return {
            "files": self.provenance.files,
            "seen": {key: list(values) for key, values in self.provenance.seen.items()},
            "notes": self.provenance.notes.saved(),
            "found": [[label, list(map(plain, harvests))] for label, harvests in self.found],
            "map_sums": list(map(kept, self.map_sums)),
        }, arrays

    @classmethod
    def restored(cls, saved: Saved) -> "FileYield":
        """The inverse of `saved`."""
        plain, arrays = saved

        def table(keys: dict[str, str]) -> Columns:
            return {name: arrays[key] for name, key in keys.items()}

        def harvest(tables: dict[str, Any], *counts: list[list[int]]) -> Harvest:
            dropped, from_level = (Counter({Fate(f): n for f, n in c}) for c in counts)
            return Harvest({k: list(map(table, v)) for k, v in tables.items()}, dropped, from_level)

        seen = {
            k: {tuple(v) if isinstance(v, list) else v for v in values}
            for k, values in plain["seen"].items()
        }
        return cls(
            Provenance(plain["files"], seen, Notes.restored(plain["notes"])),
            [(label, [harvest(*h) for h in harvests]) for label, harvests in plain["found"]],
            list(map(table, plain["map_sums"])),
        )
