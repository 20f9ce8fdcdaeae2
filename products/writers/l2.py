"""The engine's Level 2 files: CF netCDF with one row for each sounding."""

import pickle
from collections.abc import Hashable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ghgval.products.base.arrays import Array
from ghgval.products.base.cache import appearing_whole
from ghgval.products.base.errors import InputError
from ghgval.products.base.spill import Scratch
from ghgval.products.io.netcdf_writing import write_in_pieces
from ghgval.products.io.opening import open_single
from ghgval.products.writers import l2_profile

#: The attribute `ghgval_format` of a file of columns, and the version of its layout.
COLUMN_FORMAT = "ghgval column L2"
FORMAT_VERSION = 1
_BATCHES_IN_A_GROUP = 32
#: The values of each variable in one batch of soundings.
_Arrays = dict[Hashable, Array]


class _Layout:
    """The variables that the joined file needs in order to hold all the batches seen so far."""

    def __init__(self) -> None:
        self.attributes: dict[Hashable, Any] = {}
        self.templates: dict[Hashable, xr.Variable] = {}
        self.dtypes: dict[Hashable, np.dtype[Any]] = {}
        self.sizes: dict[Hashable, int] = {}

    def add(self, batch: xr.Dataset) -> _Arrays:
        """Make room for one more batch, and give its arrays."""
        if not self.templates:
            self.attributes = batch.attrs
        for dimension, size in batch.sizes.items():
            known = self.sizes.get(dimension, 0)
            self.sizes[dimension] = known + size if dimension == "sounding" else max(known, size)
        for name, variable in batch.variables.items():
            if name not in self.templates:
                self.templates[name] = variable[:0].copy()
            self.dtypes[name] = np.result_type(
                self.dtypes.get(name, variable.dtype), variable.dtype
            )
        return {name: variable.values for name, variable in batch.variables.items()}

    def shape(self, name: Hashable) -> tuple[int, ...]:
        return tuple(self.sizes[dimension] for dimension in self.templates[name].dims)


def join_level2(parts: Iterable[xr.Dataset]) -> xr.Dataset:
    """Join batches of retrieved soundings, one after another. Each goes to disk as it comes.

    Args:
        parts: The batches, in which the first dimension of every variable is `sounding`. They may
            differ in their variables, and in the lengths of their other dimensions.

    Returns:
        All the soundings, with the attributes of the first batch. NaN fills the end of a shorter
        axis, and stands for a variable that a batch lacks. The arrays of a long record are mapped
        from a temporary file.
    """
    layout = _Layout()
    gathered = Scratch()
    groups = [
        gathered.keep(np.frombuffer(pickle.dumps(group), np.uint8))
        for group in _in_groups(map(layout.add, parts))
    ]
    whole = Scratch()
    places = {
        name: whole.reserve(dtype, layout.shape(name)) for name, dtype in layout.dtypes.items()
    }
    first_row = 0
    for kept in groups:
        # These bytes never left the process and its nameless file.
        group: list[_Arrays] = pickle.loads(gathered.read(kept).data)
        for name, place in places.items():
            padded = [_padded(batch, name, place.dtype, place.shape[1:]) for batch in group]
            whole.write(place, first_row, np.concatenate(padded))
        first_row += sum(len(batch["time"]) for batch in group)
    joined = {
        name: xr.Variable(template.dims, whole.view(places[name]), template.attrs)
        for name, template in layout.templates.items()
    }
    return xr.Dataset(joined, attrs=layout.attributes).set_coords(["time", "latitude", "longitude"])


def _in_groups(batches: Iterator[_Arrays]) -> Iterator[list[_Arrays]]:
    """Gather a few batches at a time, which are then written together."""
    group = list(islice(batches, _BATCHES_IN_A_GROUP))
    while group:
        yield group
        group = list(islice(batches, _BATCHES_IN_A_GROUP))


def _padded(
    batch: _Arrays, name: Hashable, dtype: np.dtype[Any], row_shape: tuple[int, ...]
) -> Array:
    """Give one batch's values of a variable the shape that they have in the joined file."""
    shape = (len(batch["time"]), *row_shape)
    if name in batch and batch[name].shape == shape:
        return batch[name]
    padded = np.empty(shape, dtype)
    padded.fill(np.nan)  # unlike np.full, this refuses whole numbers
    if name in batch:
        padded[tuple(map(slice, batch[name].shape))] = batch[name]
    return padded


def check_overwritable(path: Path) -> None:
    """Raise an InputError unless a destination is new, or is a Level 2 file of ours."""
    if not path.exists():
        return
    try:
        open_level2(path).close()
    except InputError as error:
        raise InputError(
            f"{path}: it exists and is no L2 file of ghgval. Choose another --out."
        ) from error


def write_level2(path: Path, soundings: xr.Dataset) -> None:
    """Write a Level 2 file in one step, so that an earlier one stays whole on any failure.

    Args:
        path: The destination. If it exists, it must be a Level 2 file of ours.
        soundings: The variables and attributes, under the names that they have in the file.

    Raises:
        InputError: If the destination is another file, or cannot be written.
    """
    check_overwritable(path)
    encoding: dict[Hashable, dict[str, Any]] = {
        name: {"zlib": True, "complevel": 1}
        for name, variable in soundings.variables.items()
        if variable.ndim > 1
    }
    encoding["time"] = dict(l2_profile.TIME_ENCODING)
    try:
        with appearing_whole(path.resolve()) as scratch:
            write_in_pieces(soundings, scratch, encoding)
    except OSError as error:
        raise InputError(
            f"{path}: it cannot be written ({error}). Any earlier file is unchanged. Free some "
            "space or choose another --out."
        ) from error


def open_level2(path: Path) -> xr.Dataset:
    """Open a file of columns or of profiles that the engine wrote.

    Args:
        path: The Level 2 file.

    Returns:
        A Dataset that reads its values on demand. The caller closes it.

    Raises:
        InputError: If it is any other file.
    """
    with open_single(path) as file:
        if file.attribute(None, "ghgval_format") not in (COLUMN_FORMAT, l2_profile.L2_FORMAT):
            raise file.error("it is no L2 file of ghgval. Give one that `ghgval retrieve` wrote")
    return xr.open_dataset(path, engine="netcdf4")
