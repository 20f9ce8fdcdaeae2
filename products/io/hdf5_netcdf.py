"""HDF5 and netCDF files.

netCDF-4 goes through h5py, which touches only the variables asked for and needs no dimension
names. Neither class decodes anything, so a misspelt calendar cannot stop a file from opening.
"""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np

from ghgval.products.base.arrays import Array
from ghgval.products.io.datafile import DataFile

_BARE_DIMENSION = b"This is a netCDF dimension but not a netCDF variable"
#: Stretches of rows often share a compressed chunk, which should be unpacked only once.
_CHUNK_CACHE_BYTES = 32 * 2**20


class Hdf5File(DataFile):
    """An HDF5 or netCDF-4 file, on disk or in memory."""

    SIGNATURE = b"\x89HDF\r\n\x1a\n"

    def __init__(self, label: str, content: Path | bytes) -> None:
        super().__init__(label)
        source = io.BytesIO(content) if isinstance(content, bytes) else content
        self._file = h5py.File(source, "r", rdcc_nbytes=_CHUNK_CACHE_BYTES)
        self._variables: dict[str, Any] = {}
        self._file_bytes = self._file.id.get_filesize()

    def holds(self, name: str) -> bool:
        return self._variable(name) is not None

    def names(self) -> Iterable[str]:
        paths: list[str] = []
        self._file.visit(paths.append)
        return [path for path in paths if self.holds(path)]

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(self._variable(name).shape)

    def stored(self, name: str, index: Any = ...) -> Array:
        variable = self._variable(name)
        self.check_size(name, index, variable.dtype.itemsize, self._file_bytes)
        try:
            return np.asarray(variable[index])
        except OSError as error:
            raise self.error(f"'{name}' is damaged ({error}). Get the file again") from error

    def is_text(self, name: str) -> bool:
        return self._variable(name).dtype.kind in "OSU"

    def raw_attribute(self, name: str | None, key: str) -> Any:
        owner = self._file if name is None else self._variable(name)
        attributes = owner.attrs
        # For an absent key, h5py's `get` is far slower than this test.
        if key not in attributes:
            return None
        value = attributes[key]
        return None if isinstance(value, h5py.Empty) else value

    def close(self) -> None:
        self._file.close()

    def _variable(self, name: str) -> Any:
        """Return the h5py Dataset at a path, or None if no variable is there."""
        if name not in self._variables:
            item = self._item_at(name)
            self._variables[name] = item if _is_variable(item) else None
        return self._variables[name]

    def _item_at(self, path: str) -> Any:
        """Return the group or Dataset at a path, or None.

        Links are not followed, since they may name other files.
        """
        item = self._file
        for part in path.split("/"):
            if not _has_own_member(item, part):
                return None
            item = item[part]
        if isinstance(item, h5py.Dataset) and (item.is_virtual or item.external):
            raise self.error(f"'{path}' is kept in another file. Save it as one netCDF file")
        return item


def _has_own_member(item: Any, name: str) -> bool:
    """Tell whether an item is a group that itself holds a member, and not merely a link to one."""
    if not name or not isinstance(item, h5py.Group):
        return False
    links = item.id.links
    if not links.exists(name.encode()):
        return False
    return bool(links.get_info(name.encode()).type == h5py.h5l.TYPE_HARD)


def _is_variable(item: Any) -> bool:
    """Tell a variable from a group, and from the Dataset that netCDF-4 keeps for a dimension."""
    if not isinstance(item, h5py.Dataset):
        return False
    description = item.attrs.get("NAME")
    return not (isinstance(description, bytes) and description.startswith(_BARE_DIMENSION))


class ClassicNetcdfFile(DataFile):
    """A netCDF-3 file. It is read from memory, where the library notices if it is cut short."""

    SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05")

    def __init__(self, label: str, content: Path | bytes) -> None:
        super().__init__(label)
        data = content if isinstance(content, bytes) else content.read_bytes()
        self._file = netCDF4.Dataset("in-memory", memory=data)
        self._file_bytes = len(data)
        self._attributes: dict[str | None, dict[str, Any]] = {}
        self._file.set_auto_maskandscale(False)
        self._file.set_auto_chartostring(False)

    def names(self) -> Iterable[str]:
        return self._file.variables

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(self._file.variables[name].shape)

    def stored(self, name: str, index: Any = ...) -> Array:
        variable = self._file.variables[name]
        self.check_size(name, index, variable.dtype.itemsize, self._file_bytes)
        try:
            return np.asarray(variable[index])
        except (OSError, RuntimeError) as error:
            raise self.error(f"'{name}' is cut short or damaged. Get the file again") from error

    def raw_attribute(self, name: str | None, key: str) -> Any:
        if name not in self._attributes:
            owner = self._file if name is None else self._file.variables[name]
            self._attributes[name] = vars(owner)
        return self._attributes[name].get(key)

    def is_text(self, name: str) -> bool:
        return bool(self._file.variables[name].dtype.kind == "S")

    def close(self) -> None:
        self._file.close()
