"""Long tables kept in a temporary file, so that only the columns in use take memory.

Against a model every sounding is in a pair, and a retrieval keeps the spectra of every sounding.
Such tables may be larger than the memory. Their columns are therefore ordinary numpy arrays that
are mapped from a file without a name, which the system deletes however the process ends.
"""

import math
import mmap
import tempfile
import weakref
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from ghgval.products.base.array_table import ArrayTable, length
from ghgval.products.base.arrays import Array, Ints
from ghgval.products.base.errors import InputError

#: A store of unknown size keeps this much in memory, so that a small one never touches the disk.
BYTES_IN_MEMORY = 8_000_000
#: A long table is worked through in pieces of about this many rows.
ROWS_IN_A_PIECE = 100_000
#: A table is long if it makes more than this many pieces. A shorter one is not worth cutting.
_PIECES_HELD_WHOLE = 2.5
#: Each array begins at a multiple of this, as numpy expects for every type.
_ALIGNMENT_BYTES = 64

_open_maps: "weakref.WeakSet[mmap.mmap]" = weakref.WeakSet()


class Place(NamedTuple):
    """Where an array lies in the file of a `Scratch`."""

    offset: int
    dtype: np.dtype[Any]
    shape: tuple[int, ...]


#: What `Scratch.keep` gives for an array: its place, or the array itself if it stays in memory.
Kept = Place | Array


def is_long(row_count: int) -> bool:
    """Tell whether a table with so many rows is kept on disk, and worked through in pieces."""
    return row_count > _PIECES_HELD_WHOLE * ROWS_IN_A_PIECE


class Scratch:
    """A store of arrays, which moves to a temporary file once it has grown large.

    Args:
        row_count: The length of the table that it is for, if that is known. All columns then go
            to the file if the table is long, and none if it is not.
    """

    def __init__(self, row_count: int | None = None) -> None:
        self._bytes_left: float = BYTES_IN_MEMORY
        if row_count is not None:
            self._bytes_left = 0 if is_long(row_count) else math.inf
        self._file: IO[bytes] | None = None
        self._size = 0
        self._map: mmap.mmap | None = None

    def keep(self, values: Array) -> Kept:
        """Store an array. One of Python objects always stays in memory."""
        if self._stays_in_memory(values.dtype, values.nbytes):
            return values
        return self.keep_joined([values], values.dtype, values.shape)

    def keep_joined(
        self, pieces: Iterable[Array], dtype: np.dtype[Any], shape: tuple[int, ...]
    ) -> Kept:
        """Store arrays end to end, as one of this type and shape, and hold only one at a time.

        Raises:
            InputError: The temporary file cannot be written.
        """
        kept = self.reserve(dtype, shape)
        first_row = 0
        for piece in pieces:
            self.write(kept, first_row, piece)
            first_row += len(piece)
        assert first_row == shape[0]
        return kept

    def reserve(self, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Kept:
        """Make room for an array, all of whose rows must then be given to `write`."""
        size = dtype.itemsize * math.prod(shape)
        if self._stays_in_memory(dtype, size):
            return np.empty(shape, dtype)
        place = Place(self._size, dtype, shape)
        self._size += size + -size % _ALIGNMENT_BYTES
        return place

    def write(self, kept: Kept, first_row: int, values: Array) -> None:
        """Fill some rows of a stored array.

        Raises:
            InputError: The temporary file cannot be written.
        """
        if not isinstance(kept, Place):
            kept[first_row : first_row + len(values)] = values
            return
        try:
            file = self._opened()
            file.seek(kept.offset + first_row * kept.dtype.itemsize * math.prod(kept.shape[1:]))
            file.write(np.ascontiguousarray(values, kept.dtype).reshape(-1).view(np.uint8).data)
            file.flush()
        except OSError as error:
            raise InputError(
                f"{tempfile.gettempdir()}: a long table cannot be kept there ({error.strerror}). "
                "Free some space, or name another folder in the environment variable TMPDIR."
            ) from error

    def read(self, kept: Kept) -> Array:
        """Give a stored array in memory."""
        if not isinstance(kept, Place):
            return kept
        file = self._opened()
        file.seek(kept.offset)
        content = bytearray(file.read(kept.dtype.itemsize * math.prod(kept.shape)))
        return np.frombuffer(content, kept.dtype).reshape(kept.shape)

    def view(self, kept: Kept) -> Array:
        """Give a stored array without reading it. It outlives the store, which may not grow now."""
        if not isinstance(kept, Place):
            return kept
        if self._map is None:
            self._map = mmap.mmap(self._opened().fileno(), 0)
            _open_maps.add(self._map)
        count = math.prod(kept.shape)
        return np.frombuffer(self._map, kept.dtype, count, kept.offset).reshape(kept.shape)

    def _stays_in_memory(self, dtype: np.dtype[Any], size: int) -> bool:
        """Tell whether an array of so many bytes stays in memory, and count it if so."""
        if size > self._bytes_left and not dtype.hasobject:
            return False
        self._bytes_left = max(self._bytes_left - size, 0)
        return True

    def _opened(self) -> IO[bytes]:
        if self._file is None:
            self._file = tempfile.TemporaryFile(prefix="ghgval-")  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        return self._file


def release_memory() -> None:
    """Give back the memory of all that was read from mapped arrays. Their values are kept."""
    if hasattr(mmap, "MADV_DONTNEED"):
        for mapped in _open_maps:
            mapped.madvise(mmap.MADV_DONTNEED)


def joined_columns(
    columns: Mapping[str, tuple[Iterable[Array], DTypeLike]], row_count: int
) -> ArrayTable:
    """Put the parts of each column end to end, as one array of the type that comes with them."""
    scratch = Scratch(row_count)
    places = {
        name: scratch.keep_joined(parts, np.dtype(dtype), (row_count,))
        for name, (parts, dtype) in columns.items()
    }
    return {name: scratch.view(kept) for name, kept in places.items()}


class GrowingTable:
    """A table that is gathered part by part, and then read column by column.

    Attributes:
        row_count: The number of rows so far.
    """

    def __init__(self) -> None:
        self.row_count = 0
        self._scratch = Scratch(self.row_count)
        self._parts: list[tuple[int, dict[str, Kept]]] = []

    def __contains__(self, name: str) -> bool:
        return any(name in part for _, part in self._parts)

    def append(self, table: ArrayTable) -> None:
        """Add rows at the end. A table without rows is ignored, and so are its columns."""
        count = length(table)
        if count == 0:
            return
        becomes_long = is_long(self.row_count + count) and not is_long(self.row_count)
        self.row_count += count
        if becomes_long:
            self._scratch = Scratch(self.row_count)
            self._parts = [(size, self._kept(part)) for size, part in self._parts]
        self._parts.append((count, self._kept(table)))

    def joined(self, leave_out: Collection[str] = ()) -> ArrayTable:
        """Give the whole columns, but for those to leave out."""
        names = dict.fromkeys(name for _, part in self._parts for name in part)
        parts = {n: (self.parts_of(n), self.dtype_of(n)) for n in names if n not in leave_out}
        return joined_columns(parts, self.row_count)

    def parts_of(self, name: str) -> Iterator[Array]:
        """Yield a column part by part. It has NaN in the rows of a part that lacks it."""
        for count, part in self._parts:
            yield self._scratch.read(part[name]) if name in part else np.full(count, np.nan)

    def dtype_of(self, name: str) -> np.dtype[Any]:
        """Give the type that holds a column's values in all parts."""
        dtypes = {part[name].dtype if name in part else np.dtype(float) for _, part in self._parts}
        return np.result_type(*dtypes)

    def _kept(self, table: Mapping[str, Any]) -> dict[str, Kept]:
        return {name: self._scratch.keep(values) for name, values in table.items()}


class PlacedTable:
    """A table of known length, whose rows are put into their places in any order."""

    def __init__(self, row_count: int) -> None:
        self._row_count = row_count
        self._scratch = Scratch(row_count)
        self._columns: dict[str, Kept] = {}
        self._dtypes: dict[str, Any] = {}

    def put(self, piece: pd.DataFrame, runs: Sequence[tuple[int, Ints | slice]]) -> None:
        """Put in rows of a piece, which has the same columns and types as all others.

        Args:
            piece: The table from which the rows are taken.
            runs: For each run of rows, where it begins in this table, and which of the piece's
                rows it holds.
        """
        for name in piece.columns:
            column = piece[name].array
            values = column.codes if isinstance(column, pd.Categorical) else np.asarray(column)
            if name not in self._columns:
                self._columns[name] = self._scratch.reserve(values.dtype, (self._row_count,))
                self._dtypes[name] = piece[name].dtype
            for first_row, rows in runs:
                self._scratch.write(self._columns[name], first_row, values[rows])

    def finished(self) -> pd.DataFrame:
        """Give the table, once every row has been put in."""
        return pd.DataFrame({name: self._column(name) for name in self._columns}, copy=False)

    def _column(self, name: str) -> Any:
        values = self._scratch.view(self._columns[name])
        dtype = self._dtypes[name]
        if isinstance(dtype, pd.CategoricalDtype):
            return pd.Categorical.from_codes(values, dtype=dtype, validate=False)
        return pd.Series(values, dtype=dtype, copy=False)


def spilled_table(columns: Iterable[tuple[str, Any]]) -> pd.DataFrame:
    """Make a table of named arrays or series, of which only one need be in memory at a time."""
    scratch = Scratch()
    places = {}
    table = {}
    for name, values in columns:
        table[name] = getattr(values, "array", values)
        if isinstance(values.dtype, np.dtype):
            places[name] = scratch.keep(np.asarray(values))
            table[name] = None
        release_memory()
    table |= {name: scratch.view(kept) for name, kept in places.items()}
    return pd.DataFrame(table, copy=False)
