"""What a file holds."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ghgval.collocation.tracks import join_tracks
from ghgval.products.model import Status
from ghgval.products.readers.base import Reader
from ghgval.products.readers.registry import open_readers
from ghgval.products.times import iso
from ghgval.products.units import Gas


def inspect_files(paths: Iterable[str | os.PathLike[str]], gas: Gas | None = None) -> pd.DataFrame:
    """One row for each file, or for each data file in a tar archive.

    Columns: file, format, kind, gas, unit, n, n_good, mean (of the good values, in `unit`), start
    and end (ISO text, of all rows), has_kernel, variable, scale, version, sites, simulated, notes.
    Aircraft files add flights and profiles.
    """
    rows = [_describe(reader) for path in paths for reader in open_readers(path, gas)]
    return pd.DataFrame(rows)


def _describe(reader: Reader) -> dict[str, Any]:
    records = reader.read()
    attrs = records.attrs
    good = records["value"].values[records["status"].values == Status.GOOD]
    time = records["time"].values
    time = time[~np.isnat(time)]
    counts = {"flights": 0, "profiles": 0} if reader.kind == "aircraft" else {}
    if counts and reader.airborne:
        tracks = join_tracks([records.isel(row=records["status"].values == Status.GOOD)])
        counts = {"flights": tracks.flight_count, "profiles": tracks.profile_count}
    return {
        **{key: attrs[key] for key in ("file", "format", "kind", "gas", "unit")},
        "n": records.sizes["row"],
        "n_good": good.size,
        "mean": good.mean() if good.size else np.nan,
        "start": iso(time.min()) if time.size else None,
        "end": iso(time.max()) if time.size else None,
        "has_kernel": reader.has_kernel(),
        **counts,
        **{key: attrs.get(key) or None for key in ("variable", "scale", "version")},
        "sites": np.unique(records["site"].values).tolist() if "site" in records else [],
        "simulated": attrs["simulated"],
        "notes": [note["text"] for note in reader.notes.records()],
    }
