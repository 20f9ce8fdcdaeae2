"""Writing a dataset as netCDF piece by piece, so that it need not fit in memory."""

import math
from collections.abc import Hashable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr
from xarray.backends import NetCDF4DataStore

from ghgval.products.base.spill import release_memory

#: A variable is written, and compressed, in pieces of about this size.
_BYTES_IN_A_PIECE = 1_000_000


def write_in_pieces(
    dataset: xr.Dataset, path: Path, encoding: Mapping[Hashable, Mapping[str, Any]]
) -> None:
    """Write the file that `xarray.Dataset.to_netcdf` would.

    Args:
        dataset: The variables, which may be mapped from a `spill.Scratch`.
        path: The file.
        encoding: The encoding of each variable that needs one, as xarray takes it.

    Raises:
        OSError: The file cannot be written.
    """
    open_store: Any = NetCDF4DataStore.open
    try:
        # Without a lock of its own choosing, xarray does not import Dask to ask for one.
        with small_chunk_cache(), closing(open_store(path, "w", lock=False)) as store:
            dataset.dump_to_store(
                store, writer=_PieceWriter(), encoding=_chunked(dataset, encoding)
            )
    except RuntimeError as error:  # this is how the netCDF library reports a full disk
        raise OSError(str(error)) from error


def _chunked(
    dataset: xr.Dataset, encoding: Mapping[Hashable, Mapping[str, Any]]
) -> dict[Hashable, dict[str, Any]]:
    """Make each piece of a long compressed variable one chunk, which is then written only once."""
    chunked = {name: dict(keys) for name, keys in encoding.items()}
    for name, keys in chunked.items():
        variable = dataset.variables[name]
        if keys.get("zlib") and variable.ndim > 0 and variable.dtype.kind not in "OU":
            rows = _rows_in_a_piece(variable)
            characters = (variable.dtype.itemsize,) if variable.dtype.kind == "S" else ()
            if rows < variable.shape[0]:
                keys["chunksizes"] = (rows, *variable.shape[1:], *characters)
    return chunked


def _rows_in_a_piece(values: Any) -> int:
    row_bytes = values.dtype.itemsize * math.prod(values.shape[1:])
    return int(max(_BYTES_IN_A_PIECE // max(row_bytes, 1), 1))


class _PieceWriter:
    """Takes the place of xarray's writer, which hands each variable to netCDF whole."""

    def add(self, source: Any, target: Any) -> None:
        if source.ndim == 0:
            target[...] = source
            return
        rows = _rows_in_a_piece(source)
        for first in range(0, len(source), rows):
            piece = source[first : first + rows]
            target[first : first + len(piece)] = piece
            release_memory()


@contextmanager
def small_chunk_cache() -> Iterator[None]:
    """Keep netCDF from holding many megabytes of each variable until the file is closed."""
    before = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(_BYTES_IN_A_PIECE)
    try:
        yield
    finally:
        netCDF4.set_chunk_cache(*before)
